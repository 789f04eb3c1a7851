#' Forecast, or predict new rows
#'
#' `predict()` never refits. It carries the states on to the new times at each of the fit's integration
#' points, so its intervals include the uncertainty of the hyperparameters, and equal those of a fit with the
#' same rows appended and their response missing.
#'
#' @section New data:
#' `newdata` holds the covariates, exposure and trials of the new rows. If it holds the fit's time variable
#' (or a column `time`), its rows may be at any times: in the future, in a gap, or several scenarios at one
#' time. Without times its rows continue the series, one step each, within each group. Without the `by`
#' variable they apply to every group.
#'
#' A column with the name of a [level_shift()]'s coefficient, such as `shift`, sets that term: 0 switches it off, and 1
#' on. A column `exposure` or `trials` stands in for that argument. A message names any column that is neither used nor
#' one of the data's own. A response in `newdata` does not inform the forecast, and a message says so: to forecast from
#' new observations, add them to the data with [update.dynla()].
#'
#' What the formula computes from a whole column goes on from the fit's rows, so `seq_along(y)`, `cumsum(x)` and
#' `forecast::fourier(y, 2)` do not start again, and `mean(x)`, `scale(x)` and `poly(x, 2)` keep the fit's constants. It
#' is an error if the new rows would change the values in the fit's own, as they do for `rank(x)`.
#'
#' A group that the fit has not seen starts from the term's prior if that is proper, as for `ar()` or with
#' `initial`. Otherwise its predictor is normal, with the mean and the spread of the groups that were seen.
#'
#' @section Totals and parts:
#' `sum_by` adds up the rows within each combination of some labels: `~ 1` gives one total, `~ time` one over the groups
#' at each time, and `"year"` one for each year, under the `time` at which it starts. A label is `time`, `group`,
#' `category`, a column of `newdata`, an expression in those, or a unit of the calendar; `c("year", "region")` joins
#' two. The column `rows` counts what went into each total, and so shows a year that is only partly there. Terms stay
#' apart, and so do the categories of shares and factors. A fit's own rows with a `span` count each of their steps.
#'
#' A total's interval allows for all that its rows have in common, and its estimate is the sum of theirs. With normal
#' errors it is exact. Otherwise it comes from 20,000 to 60,000 joint draws under a fixed seed, so it is the same on
#' every call, with an error of under 0.02 sd.
#'
#' `type = "terms"` gives each term's part in the linear predictor. The parts add up to it, with any `"offset"`; under
#' `predictors`, to each of those. `exclude` predicts without some of them, as for a baseline. It takes their names, or
#' a type such as `"season"` for every term of that type. A covariate that has a term's name is `"season (covariate)"`.
#' The fit itself is not changed.
#'
#' @section Rare, huge values:
#' Under a log link, an uncertain predictor has a few paths so high that they would decide the mean and the sd, or make
#' them infinite. So in `estimate` and `sd`, here and in [fitted.dynla()] and [one_step()], no value of the response's
#' mean counts as more than ten times its own 97.5% point. That changes the mean by under 0.1% while the predictor's sd
#' is below 1.1. Intervals and simulations are not affected.
#'
#' @param object Fit of any kind.
#' @param newdata Data frame, list or series; `NULL` with no `h` gives the rows of the fit itself.
#' @param h Whole number of steps past the last time, or a [length of time][dynla-time] such as `"1 year"`. With it, one
#'   row of `newdata` stands for every step.
#' @param type String: `"observation"` for a new observation; `"response"` for its mean, as in
#'   [fitted.dynla()]; `"link"` for the linear predictor; or `"terms"` for its parts.
#' @param prob Number: the probability of the equal-tailed interval. For counts its ends are whole numbers,
#'   so it holds at least that much.
#' @param sum_by One-sided formula or character vector: the labels to give totals by; or `NULL`.
#' @param exclude Character vector: the terms to leave out; or `NULL`.
#' @param ... Must be empty.
#' @return A data frame of `time`, `group` if there are groups, `category` if the response has [several
#'   columns][dynla-columns], `estimate` (the mean), `sd`, `lower` and `upper`. Terms have a first column `term`, and
#'   totals have their own labels.
#' @seealso [simulate.dynla()] for whole future paths, and [one_step()] for forecasts within the data.
#' @examples
#' predict(dynla(log10(UKgas) ~ trend() + season(4)), h = 4)
#'
#' fit <- dynla(VanKilled ~ law + level() + season(12), Seatbelts, family = "poisson")
#' predict(fit, data.frame(law = 0:1, time = 1985), type = "response")
#' predict(fit, data.frame(law = 1), h = 24, sum_by = "year")
#' head(predict(fit, type = "response", exclude = "season"))
#' @export
predict.dynla <- function(object, newdata = NULL, h = NULL, type = "observation", prob = 0.95, sum_by = NULL,
                          exclude = NULL, ...) {
  check_unquoted(type = "\"%s\"", sum_by = "\"%s\"", exclude = "\"%s\"")
  fit <- open_fit(object, summarised = FALSE, averaged = !any(type %in% c("link", "terms")) && !length(exclude))
  check_unused(list(...), "predict")
  type <- check_choice(type, c("observation", "response", "link", "terms"), "`type`")
  probs <- interval_probs(prob)
  rows <- new_data(fit, newdata, h, type, sum_by)
  if (is.null(rows) && !is.null(sum_by) && has_spans(fit$frame)) {
    rows <- unobserved_steps(fit)["frame"]
  }
  new <- rows$frame
  fit <- forecasting_fit(fit, new)
  if (type == "terms" || length(exclude)) {
    check_latent(fit, if (length(exclude)) "`exclude`" else "`type = \"terms\"`")
  }
  if (length(exclude)) {
    check_unprojected(fit, "leave out terms")
    new <- excluding(new %||% unobserved_rows(fit), read_term_names(fit, exclude, "`exclude`", whole = TRUE))
  }
  rows_of <- if (is.null(sum_by)) predict_rows else predict_means
  table <- if (type == "terms") predict_terms(fit, new, probs) else rows_of(fit, new, type, probs)
  if (!is.null(rows) && type %in% c("observation", "response")) {
    check_overflow(table)
    report_runaway(fit, table)
  }
  if (is.null(rows) && length(exclude)) {
    unknown <- seq_len(fit$frame$rows) %in% rows_without_history(fit$spec, fit$frame)
    table[rep_len(unknown, nrow(table)), interval_columns] <- NA
  }
  if (is.null(sum_by)) {
    return(table)
  }
  total_table(fit, new, type, probs, table, read_grouping(sum_by, "`sum_by`", fit, table, rows))
}
