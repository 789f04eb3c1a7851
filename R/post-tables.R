#' The reports of some states, as a named vector of their places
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
#' @param report Report of a model.
#' @param fit Fit.
#' @noRd
report_times <- function(report, fit) report[["time"]] %||% position_times(fit, report$position)

interval_columns <- c("estimate", "sd", "lower", "upper")

#' The two tail probabilities of an interval
#' @param prob Any object; must be a probability.
#' @noRd
interval_probs <- function(prob) {
  prob <- check_number(prob, "`prob`", min = 0, max = 1 - 2e-6, open = TRUE)
  round(c(1 - prob, 1 + prob) / 2, 12L)
}

#' The four interval columns of some reports, end to end
#' @param fit Fit.
#' @param reports Integer vector: their places.
#' @param prob Number.
#' @noRd
report_intervals <- function(fit, reports, prob) {
  probs <- interval_probs(prob)
  tables <- fit$summaries$reports[reports]
  ends <- match(probs, fit$summaries$probs)
  if (anyNA(ends) && length(reports)) {
    fresh <- query_fit(fit, new_query(report_groups(fit$reports[reports]), probs))
    tables <- Map(function(old, new) with_fields(old, quantiles = new$link$quantiles), tables, fresh)
    ends <- 1:2
  }
  join_intervals(lapply(tables, as_intervals, ends))
}

#' @param tables List of lists, whose first four columns are joined.
#' @noRd
join_intervals <- function(tables) {
  sapply(interval_columns, function(name) as.double(unlist(lapply(tables, `[[`, name))), simplify = FALSE)
}

#' The `interval_columns` of a summary
#' @param summary List: see `new_query()`.
#' @param ends Integer vector: the columns of its quantiles that are the ends.
#' @noRd
as_intervals <- function(summary, ends = 1:2) {
  ends <- lapply(ends, function(j) summary$quantiles[, j])
  list(estimate = summary$mean, sd = summary$sd, lower = ends[[1L]], upper = ends[[2L]])
}
