#' Forecasts and alarms from the past alone
#'
#' `backtest()` forecasts from each of many origins, as if the data had ended there. `monitor()` asks of each
#' observation whether it is higher than the earlier ones allow.
#'
#' Nothing in either has seen a later response: not the states, the coefficients or the hyperparameters, nor the scales
#' of the default priors. Covariates are taken as known. The model is fitted again to the past whenever that has grown
#' by a quarter, or has moved the priors' scale or the hyperparameters. In between, a filter carries the states on, and
#' each observation reweights the integration points. A point estimate is made again after every 0.5% more data, and a
#' fit by `"mcmc"` is judged by the default method. Times whose past is too short to fit have no rows, and an
#' observation that its past cannot [yet predict][one_step] has `NA`.
#'
#' `monitor()` leaves each alarm out of the past of later times, so that an outbreak does not become the baseline. A
#' lasting rise therefore goes on raising alarms, until the states could have drifted that far. All that is before
#' `from` is baseline, so start before any known outbreak, or make its responses missing. A lag of the response, or an
#' [epidemic()], still reads an alarm's value, and so expects more after it: for a baseline, use [ar()] instead.
#'
#' @param fit Fit of any kind.
#' @param h Whole number of steps, or a [length of time][dynla-time]. It must be 1 if the responses feed back, as they
#'   do with [epidemic()], a lag of the response, or an [observation-driven][fit_acp()] model.
#' @param from One time: the first origin, or the first time to judge. By default the middle of the observations.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @param alpha Number: the chance of an alarm in each observation where there is no outbreak, or less for small counts.
#'   False alarms are left out too, which narrows the baseline and can raise that chance slightly.
#' @return A data frame that [plots][plot.dynla_answer], with any `group` and `category` after its `time`.
#'   * `backtest()` has a row for each `origin`, which is a time with an observation, and each of the data's rows up to
#'     `h` steps later (among irregular times, at least the next): its `horizon` in steps, `time`, `observed`,
#'     `estimate`, `sd`, `lower`, `upper`, and the `log_score` and `rps` of [scores()].
#'   * `monitor()` has a row for each observation: `time`, `observed`, the `estimate` and the `upper` threshold from its
#'     past, the `p_value` of a value at least as high, and whether that is an `alarm`.
#' @examples
#' fit <- dynla(VanKilled ~ level() + season(12), Seatbelts, family = "poisson")
#' tested <- backtest(fit, h = 3, from = 1983)
#' aggregate(cbind(log_score, rps) ~ horizon, tested, mean)
#'
#' plot(monitor(fit, from = 1980))
#' @export
backtest <- function(fit, h = 1, from = NULL, prob = 0.95) {
  fit <- open_fit(fit, averaged = TRUE)
  probs <- interval_probs(prob)
  from <- read_start(fit, from)
  h <- read_horizon(h, fit$spec$clock, round(from))
  if (h > 1 && (inherits(fit, "dynla_recursion") || !is.null(epidemic_term(fit$spec)) || lags_response(fit$spec))) {
    abort("The model's responses feed back, so {.fn backtest} serves it only with {.code h = 1}.")
  }
  new_answer(backtest_table(fit, h, from, probs), "backtest", fit)
}

#' @rdname backtest
#' @export
monitor <- function(fit, from = NULL, alpha = 0.01) {
  fit <- open_fit(fit, averaged = TRUE)
  alpha <- check_probability(alpha, "`alpha`")
  new_answer(monitor_table(fit, read_start(fit, from), alpha), "monitor", fit)
}

#' The position of a user's `from`
#' @inheritParams backtest
#' @noRd
read_start <- function(fit, from) {
  check_unprojected(fit, "be filtered")
  observed <- sort(unique(observation_frame(fit)$position[real_rows(fit)]))
  if (is.null(from)) {
    return(observed[ceiling(length(observed) / 2)])
  }
  position <- first_position(read_one_time(from, fit$spec$clock, "`from`"), fit$spec$clock)
  if (position > max(observed)) {
    abort("{.arg from} is {format(from)}, after the last observation at {format(position_times(fit, max(observed)))}.")
  }
  if (position < min(fit$frame$position)) {
    abort("{.arg from} is {format(from)}, before the first time, {format(min(fit$frame$time))}.", "Give it as a time.")
  }
  position
}
