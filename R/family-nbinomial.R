# A Poisson count whose mean has a gamma multiplier. `family-definitions.R` says what the list holds.
family_nbinomial <- list(
  links = "log",
  other_links = c("count", "sqrt"),
  discrete = TRUE,
  one_sided = TRUE,
  gcv = TRUE,
  size = "exposure",
  subject = "the nbinomial observations",
  hypers = function() {
    labels <- c("size for %s (1/overdispersion)", "log size for %s (1/overdispersion)")
    list(hyper_default("log_size", "size", "size(%s)", labels, "pc.mgamma", 7, log(10)))
  },
  defaults = function(scale, y, size) list(size = default_sd(default_shares[["observation"]] * scale)),
  unit = function(y, size) 1,
  check = function(...) family_poisson$check(..., family = "nbinomial"),
  linked = function(...) family_poisson$linked(...),
  moments = function(mean, variance, size, theta) {
    list(size * mean, size * mean + size^2 * (variance + (mean^2 + variance) * exp(-theta[[1L]])))
  },
  cdf = function(y, mu, size, theta) stats::pnbinom(y, exp(theta[[1L]]), mu = size * mu),
  log_density = function(y, mu, size, theta) stats::dnbinom(y, exp(theta[[1L]]), mu = size * mu, log = TRUE),
  log_zero = function(mu, size, theta) -exp(theta[[1L]]) * log1p(size * mu * exp(-theta[[1L]])),
  random = function(mu, size, theta) stats::rnbinom(length(mu), exp(theta[[1L]]), mu = size * mu),
  edge = function(y, size, theta) {
    list(mu = (y + 0.6) / pmax(size, 1e-300), width = sqrt(1 / (y + 0.6) + exp(-theta[[1L]])))
  },
  # The size is in proportion to the exposure.
  variants = list("1" = function() sized_variant(family_nbinomial, count_arithmetic$nbinomial))
)
