# Each term's part in the predictor. The entries of a model's predictors carry the name of their `term`.

#' The sparse rows of a model's linear predictors. A nonlinear one has one for each of its arguments.
#' @param model Model.
#' @return A list of sparse rows, each with the `predictor` that each of its rows belongs to, and that row's `scale`.
#' @noRd
linear_rows <- function(model) {
  arguments <- function(own) {
    labels <- list(predictor = rep(own$outputs, each = length(own$lengths)))
    c(own$arguments, labels, list(scale = rep(own$lengths, length(own$outputs))))
  }
  own <- model$outputs[[1L]]
  if (length(model$nonlinear)) {
    lapply(model$nonlinear, arguments)
  } else {
    list(c(own, list(predictor = seq_len(own$count), scale = rep(1, own$count))))
  }
}

#' The names of a model's terms, those of its coefficients first
#' @param model Model.
#' @noRd
term_labels <- function(model) {
  entries <- gather(linear_rows(model), "entries")
  labels <- vapply(entries, `[[`, "", "term")
  fixed <- vapply(entries, `[[`, 0, "base") >= sum(model$sizes[names(model$sizes) != "the coefficients"])
  unique(labels[order(!fixed)])
}

#' The terms that some names mean: each is a term's own, or else the type, a state or the code of one or more
#' @param fit Fit.
#' @param names Any object; must be such names.
#' @param what String.
#' @param whole Flag: must a state be all that its term adds to the predictor, as a trend's level is?
#' @noRd
read_term_names <- function(fit, names, what, whole = FALSE) {
  known <- term_labels(model_of(fit, "none"))
  meant <- function(name) {
    states <- function(term) {
      own <- term[["states"]]
      if (!whole || length(own) == 1L) own else own[identical(term[["type"]], "trend") & seq_along(own) == 1L]
    }
    answers <- function(term) name %in% c(term[["type"]], states(term), gsub("`", "", term$where))
    labels <- if (name %in% known) name else vapply(Filter(answers, fit$spec$terms), term_label, "")
    intersect(labels, known)
  }
  labels <- if (is.character(names)) lapply(with_ticks(names, known), meant)
  if (!is.character(names) || any(lengths(labels) == 0L)) {
    wrong <- if (is.character(names)) names[lengths(labels) == 0L][1L] else names # nolint: object_usage_linter.
    abort(
      "{what} must name {if (whole) 'whole ' else ''}terms of the fit, but is {describe(wrong)}.",
      "It has {.val {known}}."
    )
  }
  unique(unlist(labels))
}

#' New rows in which some terms are switched off
#' @param frame Frame.
#' @param labels Character vector from `read_term_names()`.
#' @noRd
excluding <- function(frame, labels) {
  revise_frame(frame, values = replace(frame$values, sprintf("without %s", labels), list(1)))
}

#' A model without each term in the rows that switch it off
#' @param model Model.
#' @param frame Frame: the model's.
#' @noRd
without_terms <- function(model, frame) {
  if (!any(startsWith(as.character(names(frame$values)), "without "))) {
    return(model)
  }
  kept <- function(rows) {
    lapply(rows$entries, function(one) {
      off <- frame$values[[paste("without", one$term)]]
      if (is.null(off)) one else with_fields(one, value = one$value * is.na(off[rows$predictor[one$row]]))
    })
  }
  entries <- lapply(linear_rows(model), kept)
  if (length(model$nonlinear)) {
    revise_model(model, nonlinear = Map(`[[<-`, model$nonlinear, list(c("arguments", "entries")), entries))
  } else {
    revise_model(model, outputs = `[[<-`(model$outputs, 1L, with_fields(model$outputs[[1L]], entries = entries[[1L]])))
  }
}

#' A target whose outputs are each term's part in each of its rows, term after term, with the `terms`' names
#' @param fit,new As in `prediction_target()`.
#' @noRd
terms_target <- function(fit, new) {
  check_unprojected(fit, "give its terms")
  target <- prediction_target(fit, new %||% if (has_spans(fit$frame)) unobserved_rows(fit))
  predictors <- unlist(target$donors)
  linear <- linear_rows(target$model)
  part <- function(label) {
    moved <- function(rows) {
      from <- which(rows$predictor %in% predictors)
      own <- Filter(function(one) one$term == label, rows$entries)
      move_entries(own, from, match(rows$predictor[from], predictors), rows$scale[from])
    }
    sparse_rows(length(predictors), unlist(lapply(linear, moved), recursive = FALSE))
  }
  labels <- term_labels(target$model)
  labels <- labels[!sprintf("without %s", labels) %in% names(target$frame$values)]
  parts <- lapply(labels, part)
  offset <- if (is.null(fit$spec$nonlinear)) total_offset(fit$spec, target$whole) else 0
  if (any(offset != 0)) {
    labels <- c(labels, "offset")
    parts <- c(parts, list(sparse_rows(length(predictors), list(), entries_at(offset, predictors))))
  }
  counts <- rep(lengths(target$donors), length(labels))
  donors <- unname(split(row_count(target$model$outputs) + seq_len(sum(counts)), rep(seq_along(counts), counts)))
  model <- revise_model(target$model, outputs = c(target$model$outputs, parts))
  with_fields(target, model = model, donors = donors, terms = labels)
}

#' The table of `predict(type = "terms")`
#' @inheritParams terms_target
#' @param probs Numeric vector: the two ends.
#' @noRd
predict_terms <- function(fit, new, probs) {
  target <- terms_target(fit, new)
  frame <- target$frame
  unknown <- rep(seq_len(frame$rows) %in% unknown_rows(fit$spec, frame), length(target$terms))
  columns <- as_intervals(summarise_outputs(fit, target$model, target$donors, probs))
  labels <- lapply(row_labels(fit, frame), rep, length(target$terms))
  new_table(c(list(term = rep(target$terms, each = frame$rows)), labels, lapply(columns, replace, unknown, NA)))
}

#' A fit's responses, one for each row of `predict()`, without the effect of some terms on their means
#'
#' That effect is subtracted where the terms add to the mean, and divided out where they do not.
#' @param fit Fit.
#' @param labels Character vector from `read_term_names()`.
#' @noRd
adjusted_responses <- function(fit, labels) {
  steps <- unobserved_steps(fit)
  mean <- function(new) predict_rows(fit, new, "response", c(0.25, 0.75))$estimate
  means <- lapply(list(steps$frame, excluding(steps$frame, labels)), mean)
  y <- observed_values(fit)
  if (is_joint(fit$spec)) {
    return(ifelse(y == 0, 0, y * means[[2L]] / means[[1L]]))
  }
  means <- lapply(means, function(x) c(unname(tapply(x, factor(steps$owner, seq_along(y)), sum))))
  additive <- family_links(fit$spec$families)[fit$frame$links] == "identity" & is.null(fit$spec$wrapping$transform)
  ifelse(additive, y - means[[1L]] + means[[2L]], y * means[[2L]] / means[[1L]])
}
