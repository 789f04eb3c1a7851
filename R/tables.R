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
  reports <- select_reports(check_result(fit), term)
  type <- check_choice(type, c("smoothed", "filtered"), "`type`")
  times <- lapply(fit$layout$reports[reports], report_times, fit)
  if (length(unique(lapply(times, oldClass))) > 1L) {
    times <- lapply(times, as.character)
  }
  groups <- Map(
    function(report, n) rep_len(as.character(report[["group"]] %||% NA), n),
    fit$layout$reports[reports],
    lengths(times)
  )
  leading <- list(
    term = rep(as.character(names(reports)), lengths(times)),
    group = as.character(unlist(groups)),
    time = do.call(c, times) %||% numeric()
  )
  new_table(c(
    leading,
    if (type == "smoothed") report_intervals(fit, reports, prob) else filtered_intervals(fit, reports, prob)
  ))
}

#' The reports of some states, as a named vector of their places in the layout
#' @param fit Fit.
#' @param term Any object; must be `NULL` for all, or names of states.
#' @noRd
select_reports <- function(fit, term) {
  reports <- state_reports(fit)
  if (!is.null(term) && (!is.character(term) || !length(term) || !all(term %in% names(reports)))) {
    abort(
      "{.arg term} must name states of the fit, but is {describe(term)}.",
      "It has {.val {unique(names(reports))}}."
    )
  }
  reports[order(match(names(reports), term %||% names(reports)), na.last = NA)]
}

#' The time of each of a report's outputs
#' @param report Report in a layout.
#' @param fit Fit.
#' @noRd
report_times <- function(report, fit) report[["time"]] %||% position_times(fit, report$position)

#' The times at positions: the data's own wherever it has them
#' @param fit Fit.
#' @param position Numeric vector.
#' @noRd
position_times <- function(fit, position) {
  rows <- match(position, fit$frame$position)
  time <- fit$frame$time[rows]
  if (anyNA(rows)) {
    time[is.na(rows)] <- clock_times(fit$spec$clock, position[is.na(rows)])
  }
  time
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
  hypers <- free_hypers(check_result(fit)$model)
  scale <- check_choice(scale, c("natural", "log_precision"), "`scale`")
  probs <- interval_probs(prob)
  kept <- vapply(hypers, `[[`, "", "kind") == scale
  transform <- function(theta) `[<-`(natural_values(hypers, theta), , kept, theta[, kept])
  if (is_estimated(fit)) {
    return(new_table(c(list(name = reported_names(hypers)), estimated_hypers(fit, transform, probs))))
  }
  probs <- c(probs, 0.5, 0.975)
  of_draws <- function(theta) do.call(rbind, describe_draws(transform(theta), probs))
  of_density <- function(j) {
    summarise_density(fit$posterior$densities[[j]], if (kept[j]) identity else natural_scale(hypers[[j]]), probs)
  }
  rows <- if (is_sampled(fit)) of_draws(hyper_draws(fit)) else vapply(seq_along(hypers), of_density, numeric(6L))
  derived <- have(hypers, "derived")
  if (any(derived) && !is_sampled(fit)) {
    rows[, derived] <- of_draws(spread_points(fit, systematic_points(fit$posterior$weights, 4000L)))[, derived]
  }
  for (j in which(vapply(hypers, `[[`, "", "kind") %in% c("log_size", "above_two"))) {
    rows[1:2, j] <- if (rows[2L, j] > rows[6L, j]) c(rows[5L, j], Inf) else rows[1:2, j]
  }
  columns <- stats::setNames(lapply(1:4, function(j) as.double(rows[j, ])), interval_columns)
  new_table(c(list(name = reported_names(hypers)), columns))
}

#' @param hypers List of hyperparameters.
#' @noRd
reported_names <- function(hypers) vapply(hypers, function(hyper) hyper[["derived"]] %||% hyper$name, "")

interval_columns <- c("estimate", "sd", "lower", "upper")

#' The two tail probabilities of an interval
#' @param prob Any object; must be a probability.
#' @noRd
interval_probs <- function(prob) {
  prob <- check_number(prob, "`prob`", min = 0, max = 1 - 2e-6, open = TRUE)
  round(c(1 - prob, 1 + prob) / 2, 12L)
}

#' The reports that hold states, as a named vector of their places in the layout
#' @param fit Fit.
#' @noRd
state_reports <- function(fit) {
  names <- lapply(fit$layout$reports, `[[`, "name")
  stats::setNames(which(lengths(names) > 0L), unlist(names))
}

#' The place of the report that holds the coefficients, or nothing if there are none
#' @param fit Fit.
#' @noRd
coefficient_report <- function(fit) setdiff(seq_along(fit$layout$reports), state_reports(fit))

#' The four interval columns of some reports, end to end
#' @param fit Fit.
#' @param reports Integer vector: their places in the layout.
#' @param prob Number.
#' @noRd
report_intervals <- function(fit, reports, prob) {
  probs <- interval_probs(prob)
  stored <- match(probs, fit$summaries$probs)
  if (!anyNA(stored) || !length(reports)) {
    tables <- lapply(fit$summaries$reports[reports], `[`, c(1L, 2L, 2L + stored))
  } else {
    fresh <- query_fit(fit, new_query(report_groups(fit$layout$reports[reports]), probs))
    tables <- Map(function(old, new) c(old[1:2], new$link[3:4]), fit$summaries$reports[reports], fresh)
  }
  join_intervals(tables)
}

#' @param tables List of lists, whose first four columns are joined.
#' @noRd
join_intervals <- function(tables) {
  stats::setNames(lapply(1:4, function(j) as.double(unlist(lapply(tables, `[[`, j)))), interval_columns)
}

#' The summary of the coefficients, with their names as row names
#' @param fit Fit.
#' @param prob Number.
#' @noRd
coefficient_table <- function(fit, prob = 0.95) {
  k <- coefficient_report(fit)
  estimate <- .subset2(fit, "estimate")[["coefficients"]]
  if (!is.null(estimate)) {
    sd <- unname(sqrt(diag(fit$estimate$vcov)))
    ends <- lapply(stats::qnorm(interval_probs(prob)), function(score) unname(estimate) + score * sd)
    return(new_table(stats::setNames(c(list(unname(estimate), sd), ends), interval_columns), names(estimate)))
  }
  new_table(report_intervals(fit, k, prob), if (length(k)) fit$layout$reports[[k]]$coefficients)
}
