# A fit's model, continued to new rows.

#' The model of a fit with new rows after its own
#'
#' A group that the fit has not seen gets a new path if its prior is proper. Otherwise nothing is known of
#' it but that it is like the others, so its rows are repeated with each of those as a *donor*.
#' @param fit Fit.
#' @param new Frame from `read_new_data()`.
#' @param keep String: which reports, as in `assemble()`.
#' @return A list from `build_model()`, with `donors`: for each new row, its outputs.
#' @noRd
extend_model <- function(fit, new, keep = "none") {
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
  whole <- join_frames(fit$frame, revise_frame(frame_rows(new, rows), values = values), fit$spec)
  whole <- revise_frame(whole, fitted = fit$frame$rows)
  check_anchors(fit$spec, whole)
  donors <- unname(split(fit$frame$rows + seq_along(rows), rows))
  list(model = without_terms(rebuild_model(fit$spec, whole, keep), whole), whole = whole, donors = donors)
}

#' A fit's rows as new ones, each of one step and with no response
#' @param fit Fit.
#' @param frame Frame: some or all of the fit's rows.
#' @noRd
unobserved_rows <- function(fit, frame = fit$frame) {
  observed <- c(names(Filter(function(one) one$role == "history", fit$spec$variables)), "span")
  values <- replace(frame$values, intersect(observed, names(frame$values)), list(NA_real_))
  revise_frame(frame, y = NA * frame$y, linked = NULL, counts = NULL, values = values)
}

#' Each step of a fit's rows, as a new row of the `frame`; with the row whose response holds it, its `owner`, or `NA`
#' @param fit Fit.
#' @noRd
unobserved_steps <- function(fit) {
  frame <- fit$frame
  steps <- step_frame(fit$spec, frame)
  links <- if (has_spans(frame)) step_links(fit$spec, frame) else list(row = 1:frame$rows, step = 1:frame$rows)
  seen <- !is.na(frame$y[links$row])
  list(frame = unobserved_rows(fit, steps), owner = replace(rep(NA, steps$rows), links$step[seen], links$row[seen]))
}

#' The last row of each group of a fit, repeated with no response at some positions
#' @param fit Fit, or a list of its `spec` and `frame`.
#' @param position Numeric vector.
#' @noRd
repeated_last_rows <- function(fit, position) {
  frame <- wide_frame(fit$frame)
  group <- row_groups(fit$spec, frame)
  sorted <- if (!is.null(group)) order(frame$position)
  last <- if (is.null(group)) which.max(frame$position) else sorted[!duplicated(group[sorted], fromLast = TRUE)]
  rows <- unobserved_rows(fit, frame_rows(frame, rep(last, each = length(position))))
  position <- rep_len(position, rows$rows)
  rows <- revise_frame(rows, position = position, time = clock_times(fit$spec$clock, position))
  # The index of an `f()` term goes on, if it counts time.
  values <- rows$values
  for (key in names(Filter(function(one) one$role == "index" && is.symbol(one$code), fit$spec$variables))) {
    rule <- fit$spec$predvars$continued[[as.character(fit$spec$variables[[key]]$code)]]
    values[[key]] <- if (is.null(rule)) values[[key]] else continue_column(
      rule, position, rows$time, max(frame$position)
    )
  }
  lengthen_frame(revise_frame(rows, values = values), fit$spec)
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
