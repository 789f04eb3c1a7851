# `family-definitions.R` says what a family's list holds.
family_poisson <- list(
  links = "log",
  other_links = c("count", "sqrt"),
  discrete = TRUE,
  one_sided = TRUE,
  gcv = TRUE,
  size = "exposure",
  hypers = function() list(),
  check = function(y, size, what, size_what, family = "poisson") {
    check_counts(y, what, family)
    check_rows(y > 0 & size == 0, size, size_what, "positive where the count is")
  },
  linked = function(y, size) log((y + 0.5) / size),
  moments = function(mean, variance, size, theta) list(size * mean, size * mean + size^2 * variance),
  cdf = function(y, mu, size, theta) stats::ppois(y, size * mu),
  log_density = function(y, mu, size, theta) stats::dpois(y, size * mu, log = TRUE),
  log_zero = function(mu, size, theta) -size * mu,
  random = function(mu, size, theta) stats::rpois(length(mu), size * mu),
  edge = function(y, size, theta) list(mu = (y + 0.6) / pmax(size, 1e-300), width = 1 / sqrt(y + 0.6))
)
