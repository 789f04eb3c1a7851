#' Scores of one-step-ahead predictions
#'
#' `scores()` judges each observation against its distribution given the earlier ones, as [one_step()] gives it, for
#' latent-state and observation-driven models alike. The hyperparameters come from all the data, and so do the
#' coefficients of a fit by maximum likelihood. That flatters a model with many of them, so to compare models use
#' [leave_future_out()] or [compare_models()], in which only the past informs them.
#'
#' The surveillance package has a `scores()` too. Either function serves the objects of both, whichever package was
#' attached last.
#'
#' @param fit Fit from [dynla()], [inla()], [fit_acp()], [fit_glarma()] or [fit_acop()]; or an object for another
#'   package's `scores()`.
#' @param ... Arguments of that other function. A fit takes none.
#' @return A data frame with one row an observation: `time`, any `group` and `category`, `log_score` (the log of its
#'   predictive density, so higher is better) and `rps` (its ranked probability score, or the continuous form of that,
#'   so lower is better). Both are `NA` while the prediction is diffuse. `rps` is also `NA` for a censored observation,
#'   and under the multinomial and Dirichlet families, whose outcomes have no order. Like a mean, it counts no value as
#'   more than ten times the 97.5% point.
#' @examples
#' colMeans(scores(dynla(discoveries ~ level(), family = "poisson"))[-1], na.rm = TRUE)
#' colMeans(scores(fit_acp(discoveries ~ 1))[-1])
#' @export
scores <- function(fit, ...) {
  other <- if (missing(fit) || !inherits(fit, "dynla")) other_scores()
  if (!is.null(other)) {
    return(if (missing(fit)) other(...) else other(fit, ...))
  }
  if (missing(fit)) {
    abort("{.fn scores} needs a {.arg fit}.")
  }
  check_unused(list(...), "scores")
  fit <- open_fit(fit)
  assessed <- assess_one_step(fit, scored = TRUE)
  new_table(c(row_labels(fit, observation_frame(fit)), assessed[c("log_score", "rps")]))
}

#' @param x Fit.
#' @param ... Not used.
#' @noRd
#' @exportS3Method surveillance::scores
# nolint start: object_name_linter. The generic's own names.
scores.dynla <- function(x, ...) scores(x, ...)
# nolint end

#' The `scores()` of another attached package, which ours would hide; or `NULL`
#' @noRd
other_scores <- function() {
  packages <- setdiff(grep("^package:", search(), value = TRUE), "package:dynla")
  Find(Negate(is.null), lapply(packages, function(name) get0("scores", as.environment(name), "function", FALSE)))
}

#' @rdname criteria
#' @export
leave_future_out <- function(fit, from = NULL) {
  fit <- open_fit(fit)
  frame <- observation_frame(fit)
  real <- real_rows(fit)
  if (!is.null(from) && (length(from) != 1L || is.na(from))) {
    abort("{.arg from} must be one time, but is {describe(from)}.")
  }
  first <- if (is.null(from)) {
    stats::median(frame$position[real])
  } else {
    clock_positions(fit$spec$clock, match_clock(fit$spec$clock, from, "`from`"))
  }
  rows <- real[frame$position[real] >= first]
  if (!length(rows)) {
    abort("{.arg from} is after the last observation, whose time is {format(max(frame$time[real]))}.")
  }
  rows <- rows[order(frame$position[rows])]
  new_table(lapply(c(row_labels(fit, frame), score_future(fit, rows)[c("log_score", "doubtful")]), `[`, rows))
}
