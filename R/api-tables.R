#' Posterior summaries of the states
#'
#' @param fit Fit from [dynla()] or [inla()].
#' @param term Character vector: the states wanted; by default all. An [f()] term is named by its index.
#' @param prob Number: the probability of the equal-tailed interval.
#' @param type String: `"smoothed"` for the states given all the data, or `"filtered"` for each given the
#'   data up to its own time. Both average over the hyperparameters' posterior given all the data. A
#'   filtered state that is still diffuse has the estimate `NA` and an infinite sd.
#' @return A data frame with one row for each state at each time: `term`, `group` (`NA` without `by`),
#'   `time` (for an [f()] term, the index value), `estimate` (the posterior mean), `sd`, `lower` and `upper`.
#' @examples
#' fit <- dynla(Nile ~ level())
#' head(states(fit))
#' head(states(fit, "level", type = "filtered"))
#' @export
states <- function(fit, term = NULL, prob = 0.95, type = "smoothed") {
  fit <- open_fit(fit)
  reports <- select_reports(fit, term)
  type <- check_choice(type, c("smoothed", "filtered"), "`type`")
  times <- lapply(fit$reports[reports], report_times, fit)
  if (length(unique(lapply(times, oldClass))) > 1L) {
    times <- lapply(times, as.character)
  }
  group <- function(report, n) rep_len(as.character(report[["group"]] %||% NA), n)
  groups <- Map(group, fit$reports[reports], lengths(times))
  leading <- list(
    term = rep(as.character(names(reports)), lengths(times)),
    group = as.character(unlist(groups)),
    time = do.call(c, times) %||% numeric()
  )
  intervals <- if (type == "smoothed") report_intervals else filtered_intervals
  new_table(c(leading, intervals(fit, reports, prob)))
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
