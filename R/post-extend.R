# A fit's model, continued to new rows.

#' The model of a fit with new rows after its own
#'
#' A group that the fit has not seen gets a new path if its prior is proper. Otherwise nothing is known of
#' it but that it is like the others, so its rows are repeated with each of those as a *donor*.
#' @param fit Fit.
#' @param new List from `read_new_rows()`.
#' @return A list from `build_model()`, with `donors`: for each new row, its outputs.
#' @noRd
extend_model <- function(fit, new) {
  terms <- Filter(
    function(term) is_special(term) && !(term$proper && term$shared && is.null(term[["graph"]])) && length(term$levels),
    fit$spec$terms
  )
  unseen <- lapply(terms, function(term) !values_of(term, new)$by %in% term$levels)
  pooled <- Reduce(`|`, unseen, logical(new$rows))
  counts <- ifelse(pooled, min(max(lengths(lapply(terms, `[[`, "levels")), 1L), 200L), 1L)
  rows <- rep(seq_len(new$rows), counts)
  values <- lapply(new$values, take_values, rows)
  for (k in which(vapply(unseen, any, NA))) {
    levels <- terms[[k]]$levels
    labels <- as.character(values[[terms[[k]]$keys[["by"]]]])
    if (length(levels) < 2L) {
      abort(
        "{terms[[k]]$where} has one group, so it can say nothing of the new group {.val {setdiff(labels, levels)}}."
      )
    }
    donors <- levels[ceiling((sequence(counts) - 0.5) / max(counts) * length(levels))]
    values[[terms[[k]]$keys[["by"]]]] <- ifelse(labels %in% levels, labels, donors)
  }
  if (any(pooled)) {
    inform(
      "The fit has not seen {.val {unique(as.character(row_groups(fit$spec, new)[pooled]))}}, so it predicts
       from the spread of the groups that it has."
    )
  }
  report_unseen_labels(fit$spec, new)
  old <- fit$frame
  fields <- c("y", "links", "time", "position", "part")
  # The switch of a level shift is in the new rows alone.
  sizes <- c(old$rows, length(rows))
  join <- function(b, key) join_values(old$values[[key]] %||% NA_real_, b, sizes, fit$spec$variables[[key]]$what)
  whole <- do.call(new_frame, c(
    Map(function(a, b) c(a, b[rows]), old[fields], new[fields]),
    list(rows = sum(sizes), values = Map(join, values, names(values)), fitted = old$rows)
  ))
  check_anchors(fit$spec, whole)
  donors <- unname(split(old$rows + seq_along(rows), rows))
  list(model = rebuild_model(fit$spec, whole, "none"), whole = whole, donors = donors)
}

#' Refuse times before a first state that has a prior of the user's
#' @param spec,frame Lists: the model, and its data with new rows.
#' @noRd
check_anchors <- function(spec, frame) {
  for (term in Filter(function(term) !is.null(term[["initial"]]) || isTRUE(term[["anchored"]]), spec$terms)) {
    group <- values_of(term, frame)[["by"]] %||% factor(integer(frame$rows))
    fitted <- seq_len(frame$fitted)
    starts <- tapply(frame$position[fitted], group[fitted], min)
    first <- pmax(starts[as.integer(group)], if (isTRUE(term[["anchored"]])) 1 else -Inf, na.rm = TRUE)
    if (any(frame$position < first, na.rm = TRUE)) {
      abort("{term$where} starts from a given first state, so it cannot predict earlier times.")
    }
  }
}

#' Say which labels in the index of an `f()` term are new, since one may be mistyped
#' @param spec,new Lists: the model, and the frame of its new rows.
#' @noRd
report_unseen_labels <- function(spec, new) {
  for (term in Filter(function(term) is.character(term[["ids"]]) && term$model == "iid", spec$terms)) {
    unseen <- setdiff(as.character(values_of(term, new)$index), c(term$ids, NA))
    if (length(unseen)) {
      inform("{term$where} has not seen {.val {unseen}}, so it predicts from the spread of the values that it has.")
    }
  }
}
