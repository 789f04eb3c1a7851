#' The interval columns of some rows, from their predictors' normals at each integration point
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @param type String.
#' @param probs Numeric vector of two probabilities.
#' @noRd
mixture_intervals <- function(fit, target, type, probs) {
  frame <- target$frame
  outputs <- unlist(target$donors)
  rule <- thin_rule(fit, length(with_sides(fit$spec, target$model, outputs)), forecast_draws(fit, target))
  components <- row_normals(fit, outputs, target$model, rule, wide = target[["wide"]])
  rule <- components$rule
  components <- pool_donors(components, lengths(target$donors))
  if (type == "observation") {
    by_family(fit, frame, seq_len(frame$rows), components, rule, function(p, rows) predictive_intervals(p, probs))
  } else {
    by_link <- function(k) {
      own <- predictive_rows(new_predictive(fit, 0L, components[c("mean", "sd")], rule), frame$links == k)
      new_table(predictor_intervals(own, probs, if (type == "link") "identity" else fit$spec$families[[k]]$link))
    }
    do.call(rbind, lapply(sort(unique(frame$links)), by_link))[order(order(frame$links)), ]
  }
}

#' The most draws that a prediction takes from a sampled fit: all that it keeps by default, where they are cheap
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @noRd
forecast_draws <- function(fit, target) {
  if (is.null(target$whole$fitted)) 1000 else min(max(2e6 %/% sum(target$model$sizes), 1000), 4000)
}

#' The table of `predict()`
#' @param fit,new As in `prediction_target()`.
#' @param type String: as in `predict()`.
#' @param probs Numeric vector: the two ends.
#' @noRd
predict_rows <- function(fit, new, type, probs) UseMethod("predict_rows")

#' @export
predict_rows.dynla <- function(fit, new, type, probs) {
  if (feeds_back(fit, new)) {
    return(prediction_table(fit, new, feedback_intervals(fit, new, type, probs)))
  }
  target <- if (is.null(new) && has_spans(fit$frame)) step_target(fit) else prediction_target(fit, new)
  outputs <- unlist(target$donors)
  if (type == "response" && has_own_mean(fit$spec)) {
    return(prediction_table(fit, target$frame, mean_intervals(fit, target, probs)))
  }
  # A sample has no draws of new rows.
  undrawn <- !is.null(target$whole$fitted) && !is.null(fit$sample)
  if (type == "observation" || length(outputs) > target$frame$rows || undrawn) {
    columns <- mixture_intervals(fit, target, type, probs)
    if (has_unbounded_tails(fit$spec) && !is_nonlinear(fit$spec)) {
      linear <- type == "link" | family_links(fit$spec$families)[target$frame$links] == "identity"
      columns$sd[linear & target$frame$position > max(fit$frame$position)] <- Inf
    }
    return(prediction_table(fit, target$frame, columns))
  }
  groups <- predictor_groups(fit$spec, target$frame$links)
  groups <- lapply(groups, function(group) with_fields(group, outputs = as.integer(outputs[group$outputs])))
  query <- new_query(groups, probs, wide = target[["wide"]])
  summaries <- join_predictors(query_fit(fit, query, target$model), groups)
  prediction_table(fit, target$frame, as_intervals(summaries[[type]] %||% summaries$link))
}

#' @export
predict_rows.dynla_joint <- function(fit, new, type, probs) {
  if (type == "link") {
    return(NextMethod())
  }
  target <- prediction_target(fit, new)
  components <- joint_components(fit, target)
  summarise <- function(components, ...) summarise_joint(fit, target$frame, components, ...)
  columns <- summarise(components, function(at) joint_intervals(at, type == "observation", probs))
  if (type == "response" && fit$strategy == "mode") {
    at_mode <- with_fields(components, sd = 0 * components$sd)
    columns$estimate <- summarise(at_mode, function(at) joint_moments(at, FALSE))$estimate
  }
  joint_table(fit, target$frame, columns)
}

#' @export
predict_rows.dynla_auto <- function(fit, new, type, probs) {
  frame <- new %||% fit$frame
  columns <- if (type == "observation") {
    known <- setdiff(seq_len(frame$rows), unknown_rows(fit$spec, frame))
    p <- pool_predictives(lapply(fit$members, row_predictives, new), fit$weights)
    lapply(predictive_intervals(predictive_rows(p, known), probs), function(x) replace(NA * frame$y, known, x))
  } else {
    pool_intervals(lapply(fit$members, predict_rows, new, type, probs), fit$weights, probs)
  }
  prediction_table(fit, frame, columns)
}

#' @export
predict_rows.dynla_recursion <- function(fit, new, type, probs) {
  prediction_table(fit, new %||% fit$frame, recursion_intervals(fit, new, type, probs))
}

#' @param fit Fit.
#' @param frame Frame: the rows that are predicted. One with a missing covariate gets no prediction.
#' @param columns List of the `interval_columns`.
#' @noRd
prediction_table <- function(fit, frame, columns) {
  new_table(c(row_labels(fit, frame), lapply(columns, replace, unknown_rows(fit$spec, frame), NA)))
}

#' What is predicted: a `frame`, a `model` with the `whole` of the fit's rows and those, and each row's `donors`, the
#' predictors of that model that stand for it; and which of the fit's own rows are `wide`
#' @param fit Fit.
#' @param new Frame from `new_data()`, or `NULL`.
#' @noRd
prediction_target <- function(fit, new) {
  if (!is.null(new)) {
    return(c(extend_model(fit, new), list(frame = new)))
  }
  own <- list(whole = fit$frame, frame = fit$frame, donors = seq_len(fit$frame$rows), wide = fit$summaries$wide)
  c(own, list(model = model_of(fit, "none")))
}

#' The same for the rows of a fit with totals, each as one step
#' @param fit Fit.
#' @noRd
step_target <- function(fit) {
  frame <- unobserved_rows(fit)
  if (!is_nonlinear(fit$spec)) {
    return(prediction_target(fit, frame))
  }
  # A row's own step is the first argument of its predictor.
  model <- model_of(fit)
  donors <- matrix(argument_outputs(model)[[1L]], ncol = frame$rows)[1L, ]
  list(whole = fit$frame, frame = frame, donors = as.integer(donors), model = model)
}

#' @param fit Fit; must not have `control.predictor$A`.
#' @param task String.
#' @noRd
check_unprojected <- function(fit, task) {
  if (!is.null(fit$spec$projection)) {
    abort(
      "A fit with {.code control.predictor$A} cannot {task}.",
      "Use {.fn fitted} and {.fn criteria}; to predict, add rows to {.arg A} with a missing response."
    )
  }
}

#' One normal for each row from those of its donors: that of a further draw from where they came
#' @param components List from `normals_at()`.
#' @param counts Integer vector: the donors of each row.
#' @noRd
pool_donors <- function(components, counts) {
  if (all(counts == 1L)) {
    return(components)
  }
  row <- rep(seq_along(counts), counts)
  average <- function(x) unname(rowsum(t(x), row)) / counts
  for (sd in intersect(names(component_fields), names(components))) {
    own <- components[[component_fields[[sd]]]]
    mean <- t(average(own))
    between <- average((own - mean[, row, drop = FALSE])^2) * (counts + 1) / pmax(counts - 1, 1)
    components[c(component_fields[[sd]], sd)] <- list(mean, t(sqrt(average(components[[sd]]^2) + between)))
  }
  components
}

#' The interval columns of predictors, through an inverse link
#' @param p List from `new_predictive()`, for the predictors themselves.
#' @param probs Numeric vector of two probabilities.
#' @param link String.
#' @noRd
predictor_intervals <- function(p, probs, link) {
  probs <- sort(probs, decreasing = link_sign(link) < 0)
  ends <- lapply(predictive_intervals(p, probs)[c("lower", "upper")], link_functions[[link]]$inverse)
  c(mix_moments(inverse_moments(`[[<-`(p, "link", link)), p$weights), ends)
}

#' The new rows of a call, as from `read_new_data()`; or `NULL` if it is about the fit's own
#' @param fit Fit.
#' @param newdata,h,type,sum_by As in `predict()`.
#' @noRd
new_data <- function(fit, newdata, h, type, sum_by = NULL) {
  if (!is.null(newdata) || !is.null(h)) {
    check_unprojected(fit, "predict new rows")
    read_new_data(fit, newdata, h, type == "observation" || "hurdle" %in% fit$spec$wrapping$sides, by = sum_by)
  }
}
