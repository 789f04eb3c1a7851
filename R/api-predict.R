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
#'   [fitted.dynla()]; or `"link"` for the linear predictor.
#' @param prob Number: the probability of the equal-tailed interval. For counts its ends are whole numbers,
#'   so it holds at least that much.
#' @param ... Must be empty.
#' @return A data frame of `time`, `group` if there are groups, `category` if the response has [several
#'   columns][dynla-columns], `estimate` (the mean), `sd`, `lower` and `upper`.
#' @seealso [simulate.dynla()] for whole future paths, and [one_step()] for forecasts within the data.
#' @examples
#' predict(dynla(log10(UKgas) ~ trend() + season(4)), h = 4)
#'
#' fit <- dynla(VanKilled ~ law + level() + season(12), Seatbelts, family = "poisson")
#' predict(fit, data.frame(law = 0:1, time = 1985), type = "response")
#' @export
predict.dynla <- function(object, newdata = NULL, h = NULL, type = "observation", prob = 0.95, ...) {
  fit <- open_fit(object)
  check_unused(list(...), "predict")
  type <- check_choice(type, c("observation", "response", "link"), "`type`")
  probs <- interval_probs(prob)
  predict_rows(fit, new_rows(fit, newdata, h, type), type, probs)
}
