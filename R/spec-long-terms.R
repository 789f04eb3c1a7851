# The terms and coefficients of a long frame (see `spec-columns.R`). A term is copied for each part, unless it has
# `by = .category`, is correlated across the parts, or spans them.

#' `data_scales()` of a whole model, with those of its `parts` if it has any
#' @param spec,frame Lists: the model and its data.
#' @noRd
model_scales <- function(spec, frame) {
  if (is.null(frame$part)) {
    return(data_scales(spec, frame, row_groups(spec, frame)))
  }
  parts <- lapply(seq_len(nlevels(frame$part)), function(k) {
    own <- frame_rows(frame, part_rows(frame, k))
    data_scales(spec, own, row_groups(spec, own), own$links[1L])
  })
  field <- function(name) unlist(lapply(parts, `[[`, name))
  whole <- list(
    change = exp(mean(log(field("change")))),
    one_sided = all(field("one_sided")),
    range = range(field("range")),
    gap = min(field("gap")),
    span = max(field("span"))
  )
  c(replace(parts[[1L]], names(whole), whole), list(parts = parts))
}

#' The copies of a term: itself alone if it serves all the parts, and otherwise one with each `part`
#' @param term List from `read_terms()`.
#' @param spec Spec.
#' @noRd
term_copies <- function(term, spec) {
  parts <- spec$responses$parts
  if (is.null(parts) && isTRUE(term[["by_part"]])) {
    abort("{term$where} has {.code by = .category}, but the response has one column.")
  }
  if (is.null(parts)) {
    return(list(term))
  }
  if (all(is_special(term), isTRUE(term$options[["correlated"]] == 1), is.null(term[["by"]]))) {
    term$by_part <- TRUE
  }
  # Terms that are only coefficients are copied with the model matrix.
  own <- if (is_special(term)) definition("special_", term$type)
  fixed <- any(term[["model"]] == "linear", !is.null(own[["design"]]) && is.null(own[["path"]]))
  if (any(is_ordinal(spec), term[["by_part"]], fixed)) {
    return(list(term))
  }
  spanning <- c(term, list(parts = parts))
  if (is_special(term) && isTRUE(definition("special_", term$type)$spans) && spans_parts(spanning)) {
    return(list(spanning))
  }
  lapply(seq_along(parts), function(k) c(term, list(part = k)))
}

#' Prepare one part's copy of a term
#' @param term List from `term_copies()`.
#' @param context List, as for `prepare_special()`.
#' @param prepare Function of a term and a context.
#' @noRd
prepare_copy <- function(term, context, prepare) {
  k <- term[["part"]]
  if (is.null(k)) {
    return(prepare(term, context))
  }
  name <- levels(context$frame$part)[k]
  frame <- frame_rows(context$frame, part_rows(context$frame, k))
  context <- with_fields(context, frame = frame, scales = context$scales$parts[[k]])
  term$where <- sprintf("%s for \"%s\"", term$where, name)
  term <- prepare(term, context)
  own <- function(hypers) lapply(label_hypers(hypers, name), `[[<-`, "data_scale", context$scales$change)
  term$hypers <- own(term[["hypers"]])
  if (!is.null(term[["groups"]])) {
    term$groups$hypers <- own(term$groups$hypers)
  }
  term
}

#' The components of the terms of a long frame
#' @param terms List: those of the spec that have nodes.
#' @param spec,frame Lists: the model and its data.
#' @noRd
lower_parts <- function(terms, spec, frame) {
  part <- vapply(terms, function(term) term[["part"]] %||% 0L, 0L)
  lowered <- lower_each(terms[part == 0L], frame, spec$clock)
  # An ordinal response's terms are taken from each threshold, unless they are the threshold's own.
  taken <- is_ordinal(spec) & !vapply(terms[part == 0L], function(term) isTRUE(term[["by_part"]]), NA)
  negate <- function(one) `[[<-`(one, "loading", lapply(one$loading, function(own) `[[<-`(own, "value", -own$value)))
  lowered[taken] <- lapply(lowered[taken], lapply, negate)
  lowered <- replace(vector("list", length(part)), part == 0L, lowered)
  for (k in unique(part[part > 0L])) {
    rows <- part_rows(frame, k)
    name <- levels(frame$part)[k]
    relabel <- function(report) {
      group <- if (is.null(report[["group"]])) {
        factor(name)
      } else {
        factor(report$group, labels = paste0(name, ":", unique(sort(report$group))))
      }
      `[[<-`(report, "group", group)
    }
    move <- function(one) {
      one$loading <- lapply(one$loading, function(own) `[[<-`(own, "row", rows[own$row]))
      `[[<-`(one, "reports", lapply(one$reports, relabel))
    }
    lowered[part == k] <- lapply(lower_each(terms[part == k], frame_rows(frame, rows), spec$clock), lapply, move)
  }
  lowered
}

#' The model matrix of a long frame
#' @param x Matrix: that of one predictor, in every row.
#' @param spec,frame Lists: the model and its data.
#' @param own Logical vector: the columns that belong to one part already.
#' @return A matrix, whose attribute `part` gives each column's part, or 0 if it has several.
#' @noRd
long_design <- function(x, spec, frame, own) {
  parts <- levels(frame$part)
  dummies <- `colnames<-`(diag(length(parts))[as.integer(frame$part), , drop = FALSE], parts)
  labels <- attr(x, "labels")
  if (is_ordinal(spec)) {
    levelling <- Filter(function(term) "(Intercept)" %in% term[["absorbs"]], spec$terms)
    in_thresholds <- any(vapply(levelling, function(term) isTRUE(term[["by_part"]]), NA))
    # A level in the predictor takes the place of the first threshold.
    thresholds <- dummies[, !in_thresholds & (seq_along(parts) > 1L | !length(levelling)), drop = FALSE]
    kept <- colnames(x) != "(Intercept)"
    labels <- c(labels[kept], rep("(Intercept)", ncol(thresholds)))
    x <- cbind((x * rep(2 * own - 1, each = nrow(x)))[, kept, drop = FALSE], thresholds)
    return(structure(x, part = integer(ncol(x)), flat = colnames(thresholds), labels = labels))
  }
  copies <- lapply(parts, function(part) {
    `colnames<-`(x[, !own, drop = FALSE] * dummies[, part], sprintf("%s:%s", part, colnames(x)[!own]))
  })
  part <- c(rep(seq_along(parts), each = sum(!own)), integer(sum(own)))
  x <- do.call(cbind, c(copies, list(x[, own, drop = FALSE])))
  labels <- c(rep(labels[!own], length(parts)), labels[own])
  structure(x, part = part, flat = paste0(parts, ":(Intercept)"), labels = labels)
}

#' `default_coefficient_sds()` of a whole model
#' @param design Matrix from `fixed_design()`.
#' @param spec,frame Lists: the model and its data.
#' @param scales List from `model_scales()`.
#' @noRd
model_coefficient_sds <- function(design, spec, frame, scales) {
  part <- attr(design, "part") %||% integer(ncol(design))
  sds <- stats::setNames(numeric(ncol(design)), colnames(design))
  for (k in unique(part)) {
    rows <- if (k) intersect(part_rows(frame, k), which(!is.na(frame$y))) else !is.na(frame$y)
    own <- if (k) scales$parts[[k]] else scales
    link <- spec$families[[if (k) frame$links[k] else 1L]]$link
    x <- design[rows, part == k, drop = FALSE]
    sds[part == k] <- default_coefficient_sds(x, own, spec, link, attr(design, "flat") %||% "(Intercept)")
  }
  sds
}
