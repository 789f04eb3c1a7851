# A normal with mean zero, whose variance is `mu`. `family.R` says what the list holds.
family_stochvol <- list(
  links = "log",
  size = "none",
  hypers = function() list(),
  check = function(y, size, what, size_what) {
    if (any(!is.na(y)) && all(y == 0, na.rm = TRUE)) {
      abort("{what} is all zero, so it has no volatility to estimate.")
    }
    family_gaussian$check(y, size, what, size_what)
  },
  # The logarithm of a square alone is far noisier than the predictor, and may not be finite.
  linked = function(y, size) log(y^2 + mean(y^2) / 4),
  moments = function(mean, variance, size, theta) list(0 * mean, mean),
  cdf = function(y, mu, size, theta) stats::pnorm(y / sqrt(mu)),
  log_density = function(y, mu, size, theta) stats::dnorm(y, 0, sqrt(mu), log = TRUE),
  random = function(mu, size, theta) stats::rnorm(length(mu), 0, sqrt(mu)),
  edge = function(y, size, theta) list(mu = pmax(2 * y^2, 1e-300), width = 2, limits = list((1 + sign(y)) / 2, 0.5))
)
