# Are forecasts calibrated under the default priors? Rscript calibration.R [SERIES]
#
# Each series is a random walk plus a quarterly season, with sds drawn afresh. The model is fitted to 60
# times, and the randomised PIT of the next four is taken. Nine in ten should fall in (0.05, 0.95).

calibration_models <- list(
  gaussian = function(eta) stats::rnorm(length(eta), eta, 0.3),
  poisson = function(eta) stats::rpois(length(eta), exp(1.5 + eta)),
  binomial = function(eta) stats::rbinom(length(eta), 10, stats::plogis(eta))
)

# A matrix of PITs, with one column a series and one row a step ahead.
forecast_pits <- function(family, series, past = 60, ahead = 4) {
  one <- function() {
    n <- past + ahead
    shocks <- stats::rnorm(n, 0, stats::runif(1, 0, 0.06))
    season <- stats::filter(shocks, rep(-1, 3), "recursive", init = stats::rnorm(3, 0, 0.3))
    y <- calibration_models[[family]](cumsum(stats::rnorm(n, 0, stats::runif(1, 0.02, 0.2))) + c(season))
    trials <- if (family == "binomial") 10
    fit <- dynla::dynla(y ~ level() + season(4), list(y = y[seq_len(past)]), family, trials = trials)
    # The rank among simulated futures, with ties broken at random.
    futures <- as.matrix(stats::simulate(fit, 400, h = ahead))
    future <- y[past + seq_len(ahead)]
    (rowSums(futures < future) + stats::runif(ahead) * (1 + rowSums(futures == future))) / 401
  }
  replicate(series, one())
}

if (sys.nframe() == 0L) {
  series <- as.integer(c(commandArgs(trailingOnly = TRUE), 2000)[1L])
  set.seed(1)
  for (family in names(calibration_models)) {
    pits <- forecast_pits(family, series)
    inside <- colMeans(pits > 0.05 & pits < 0.95)
    cat(sprintf(
      "%-9s %.1f%% inside (standard error %.1f)\n",
      family,
      100 * mean(inside),
      100 * stats::sd(inside) / sqrt(series)
    ))
  }
}
