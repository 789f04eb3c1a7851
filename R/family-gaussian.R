# `family-definitions.R` says what a family's list holds.
family_gaussian <- list(
  links = "identity",
  other_links = c("log", "inverse"),
  gcv = TRUE,
  size = "scale",
  subject = "the Gaussian observations",
  hypers = function() list(precision_default()),
  defaults = function(scale, y, size) list(sd = default_sd(default_shares[["observation"]] * scale)),
  unit = function(y, size) 1 / mean(size),
  check = function(y, size, what, size_what) {
    check_rows(!is.na(y) & size == 0, size, size_what, "positive")
    check_rows(abs(y) > 1e100, y, what, "smaller than 1e100", "Change its units.")
  },
  linked = function(y, size) y,
  moments = function(mean, variance, size, theta) list(mean, variance + exp(-theta[[1L]]) / size),
  cdf = function(y, mu, size, theta) stats::pnorm(y, mu, exp(-theta[[1L]] / 2) / sqrt(size)),
  # Only its other links need an edge, and their means are positive.
  edge = function(y, size, theta) {
    sd <- exp(-theta[[1L]] / 2) / sqrt(size)
    list(mu = pmax(y, sd), width = sd, limits = list(stats::pnorm(y / sd), 0))
  },
  log_density = function(y, mu, size, theta) stats::dnorm(y, mu, exp(-theta[[1L]] / 2) / sqrt(size), log = TRUE),
  random = function(mu, size, theta) stats::rnorm(length(mu), mu, exp(-theta[[1L]] / 2) / sqrt(size))
)
