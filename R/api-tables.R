#' Posterior summaries of the states
#'
#' @param fit Fit from [dynla()] or [inla()].
#' @param term Character vector: the states wanted; by default all. An [f()] term is named by its index.
#' @param prob Number: the probability of the equal-tailed interval.
#' @param type String: `"smoothed"` for the states given all the data, or `"filtered"` for each given the
#'   data up to its own time. Both average over the hyperparameters' posterior given all the data. A
#'   filtered state that is still diffuse has the estimate `NA` and an infinite sd.
#' @param h Whole number of steps, or a [length of time][dynla-time], by which the states are carried past the last
#'   time;
#'   or `NULL`. It needs no covariates.
#' @param above Number, or `NULL`. With 0, the slope of a trend says how likely it is that the series is growing.
#' @return A data frame with one row for each state at each time: `term`, `group` (`NA` without `by`),
#'   `time` (for an [f()] term, the index value), `estimate` (the posterior mean), `sd`, `lower` and `upper`; and with
#'   `above`, the `probability` of lying above it.
#' @examples
#' fit <- dynla(Nile ~ level())
#' head(states(fit))
#' head(states(fit, "level", type = "filtered"))
#' tail(states(fit, h = 3, above = 800))
#' @export
states <- function(fit, term = NULL, prob = 0.95, type = "smoothed", h = NULL, above = NULL) {
  fit <- open_fit(fit)
  reports <- select_reports(fit, term)
  type <- check_choice(type, c("smoothed", "filtered"), "`type`")
  above <- if (!is.null(above)) check_number(above, "`above`")
  h <- if (!is.null(h)) read_horizon(h, fit$spec$clock, max(fit$frame$position))
  table <- state_table(fit, reports, prob, type, above)
  if (is.null(h) || !length(reports)) table else with_later_states(table, fit, prob, above, h)
}

#' Posterior summaries of the hyperparameters
#'
#' @inheritParams states
#' @param scale String: `"natural"`, or `"log_precision"` to give each standard deviation `s` as
#'   `log(1 / s^2)`, under the same name.
#' @return A data frame with one row for each hyperparameter that is not fixed: `name`, `estimate`
#'   (the posterior mean), `sd`, `lower` and `upper`. Where the data allow a size or a shape to be infinite,
#'   its mean does not exist: the estimate is then its median, and its sd is `Inf`.
#'
#'   For a point estimate, `sd` is its standard error, and one more column says whether it is on its `boundary`.
#' @examples
#' hyperparameters(dynla(Nile ~ level()))
#' @export
hyperparameters <- function(fit, prob = 0.95, scale = "natural") {
  hyper_table(open_fit(fit), prob, check_choice(scale, c("natural", "log_precision"), "`scale`"))
}
