# How the default priors compare with others. Rscript priors.R [SERIES]
#
# Each series has 40 or 120 times, Gaussian noise of sd 1 times a random unit, and true sds drawn over two
# orders of magnitude, with one in five exactly zero. Each choice of prior is scored on the next eight
# observations and on the smoothed predictor. Errors and scores are relative to those of the defaults.
library(dynla)

true_sd <- function(top) top * 10^-stats::runif(1, 0, 2) * (stats::runif(1) > 0.2)
walk <- function(n, top) cumsum(stats::rnorm(n, 0, true_sd(top)))

# Each model's truth, and its formula given the function that turns a default's share into a prior.
models <- list(
  level = list(function(n, x) walk(n, 3), function(p) y ~ level(p(0.5))),
  trend = list(function(n, x) walk(n, 1) + cumsum(walk(n, 0.3)), function(p) y ~ trend(p(0.5), p(0.05))),
  season = list(
    function(n, x) {
      walk(n, 1) + stats::filter(stats::rnorm(n, 0, true_sd(1)), rep(-1, 3), "recursive", init = stats::rnorm(3))
    },
    function(p) y ~ level(p(0.5)) + season(4, sd = p(0.2))
  ),
  harmonic = list(
    function(n, x) walk(n, 1) + (2 + walk(n, 0.5)) * cospi(seq_len(n) / 6) + walk(n, 0.5) * sinpi(seq_len(n) / 6),
    function(p) y ~ level(p(0.5)) + season(12, 1, p(0.5 / sqrt(12)))
  ),
  dynamic = list(function(n, x) (1 + walk(n, 1)) * x, function(p) y ~ dynamic(x, sd = p(0.2)))
)

times_default <- function(multiple) function(share, scale) prior_pc(-log(0.05) * multiple * share * scale, 0.05)
choices <- list(
  default = function(share, scale) NULL,
  "a tenth" = times_default(0.1),
  "a third" = times_default(1 / 3),
  "three times" = times_default(3),
  "ten times" = times_default(10),
  "R-INLA's" = function(share, scale) prior_invgamma(1, 5e-5)
)

score_series <- function(model, ahead = 8) {
  n <- sample(c(40, 120), 1)
  past <- seq_len(n)
  x <- stats::rnorm(n + ahead)
  unit <- 10^stats::runif(1, -2, 2)
  eta <- unit * c(model[[1]](n + ahead, x))
  y <- stats::rnorm(n + ahead, eta, unit)
  scale <- sqrt(mean(diff(y[past])^2) / 2)
  score <- function(choice) {
    formula <- model[[2]](function(share) choice(share, scale))
    fit <- suppressWarnings(dynla(formula, list(y = y[past], x = x[past])))
    forecast <- suppressMessages(predict(fit, list(x = x[-past]), prob = 0.9))
    smoothed <- predict(fit, type = "link", prob = 0.9)
    miss <- pmax(forecast$lower - y[-past], y[-past] - forecast$upper, 0)
    c(
      state_coverage = mean(smoothed$lower < eta[past] & eta[past] < smoothed$upper),
      forecast_coverage = mean(miss == 0),
      state_error = log(mean((smoothed$estimate - eta[past])^2)) / 2,
      forecast_error = log(mean((forecast$estimate - y[-past])^2)) / 2,
      interval_score = log(mean(forecast$upper - forecast$lower + 20 * miss))
    )
  }
  t(vapply(choices, score, numeric(5)))
}

set.seed(1)
series <- as.integer(c(commandArgs(trailingOnly = TRUE), 200)[1])
means <- lapply(models, function(model) rowMeans(replicate(series, score_series(model)), dims = 2))
means$all <- Reduce(`+`, means) / length(means)
print(lapply(means, function(table) round(cbind(table[, 1:2], exp(sweep(table[, 3:5], 2, table[1, 3:5]))), 3)))
