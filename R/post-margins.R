# Marginal means: the predictor under some values of the covariates, averaged over the fit's observed rows.

#' The columns that a fit's model names, as a data frame with a row for each of its own
#' @param fit Fit.
#' @noRd
fit_columns <- function(fit) {
  spec <- fit$spec
  frame <- wide_frame(fit$frame)
  named <- c(spec$predvars$columns, if (is.null(spec$clock[["code"]]) && !spec$predvars$has_time) "time")
  plain <- row_columns(fit, frame)
  columns <- c(
    if (is.null(spec$responses) && is.name(spec$formula[[2L]])) stats::setNames(list(frame$y), spec$response),
    lapply(spec$predvars[["past"]], without_time),
    plain[names(plain) %in% named]
  )
  columns <- Filter(function(x) is.atomic(x) && NROW(x) == frame$rows, columns[!duplicated(names(columns))])
  structure(columns, class = "data.frame", row.names = .set_row_names(frame$rows))
}

#' Some new rows with only those columns, and without the response
#' @param fit Fit.
#' @param data Data frame.
#' @noRd
known_columns <- function(fit, data) {
  data[setdiff(intersect(names(data), names(fit_columns(fit))), response_names(fit$spec))]
}

#' The names of the columns from which a fit's covariates come
#' @param fit Fit.
#' @noRd
covariate_columns <- function(fit) {
  covariates <- Filter(function(one) one$role == "covariate", fit$spec$variables)
  intersect(unlist(lapply(covariates, function(one) all.vars(one$code))), fit$spec$predvars$columns)
}

#' @param fit Fit; must have one linear predictor a row.
#' @param task String.
#' @noRd
check_one_predictor <- function(fit, task) {
  spec <- fit$spec
  check_unprojected(fit, task)
  reason <- c(
    "several responses or categories" = !is.null(spec$responses) || length(spec$families) > 1L,
    "arithmetic on its predictors" = has_arithmetic(spec),
    "totals" = has_spans(fit$frame),
    "a response that feeds back" = inherits(fit, "dynla_recursion") || !is.null(epidemic_term(spec)) ||
      any(response_names(spec) %in% covariate_columns(fit))
  )
  if (any(reason)) {
    abort("A fit with {names(reason)[reason][1L]} cannot {task}.", "Use {.fn predict} or {.fn impact}.")
  }
}

#' `joint_sum_moments()` of the marginal means, on the scale of the link and without offsets
#' @param fit Fit.
#' @param grid Data frame with a row for each mean, and some of the `covariate_columns()`.
#' @noRd
marginal_means <- function(fit, grid) {
  check_one_predictor(fit, "give marginal means")
  rows <- real_rows(fit)
  if (nrow(grid) > max_correlated || nrow(grid) * length(rows) > 5e6) {
    abort(
      "That is {nrow(grid)} marginal means of {length(rows)} rows; the limits are {max_correlated}, and five million in
       all.",
      "Leave factors out with {.arg nuisance}, or give fewer values {.arg at}.",
      kind = "limit"
    )
  }
  own <- unobserved_rows(fit)
  columns <- as.list(fit_columns(fit))
  grid <- grid[intersect(names(grid), covariate_columns(fit))]
  under <- function(k) {
    frame_rows(if (length(grid)) set_covariates(fit, own, grid[k, , drop = FALSE], columns)$frame else own, rows)
  }
  frames <- lapply(seq_len(nrow(grid)), under)
  target <- prediction_target(fit, Reduce(function(a, b) join_frames(a, b, fit$spec), frames))
  # Beside any sides, the mean's predictor is a row's first argument.
  linear <- linear_rows(target$model)[[1L]]
  places <- match(unlist(target$donors), linear$predictor)
  outputs <- if (is_nonlinear(fit$spec)) argument_outputs(target$model)[[1L]][places] else places
  weights <- linear$scale[places] / length(rows)
  cell <- rep(seq_along(frames), each = length(rows))
  offsets <- c(rowsum(weights * entries_at(linear$offset, places), cell))
  joint_sum_moments(fit, target$model, new_sums(outputs, cell, length(frames), weights, -offsets))
}
