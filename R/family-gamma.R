# `family-definitions.R` says what a family's list holds.
family_gamma <- list(
  links = "log",
  other_links = c("inverse", "positive"),
  gcv = TRUE,
  size = "scale",
  subject = "the Gamma observations",
  hypers = function() {
    labels <- c("Precision-parameter for %s", "Intern precision-parameter for %s")
    list(hyper_default("log_size", c("prec", "precision"), "shape(%s)", labels, "loggamma", c(1, 0.01), log(100)))
  },
  defaults = function(scale, y, size) list(shape = default_sd(default_shares[["observation"]] * scale)),
  unit = function(y, size) 1 / mean(size),
  check = function(y, size, what, size_what) {
    check_rows(y <= 0, y, what, "positive under the gamma family")
    family_gaussian$check(y, size, what, size_what)
  },
  linked = function(y, size) log(y),
  moments = function(mean, variance, size, theta) list(mean, variance + (mean^2 + variance) * exp(-theta[[1L]]) / size),
  cdf = function(y, mu, size, theta) stats::pgamma(y / mu, size * exp(theta[[1L]]), size * exp(theta[[1L]])),
  log_density = function(y, mu, size, theta) {
    stats::dgamma(y / mu, size * exp(theta[[1L]]), size * exp(theta[[1L]]), log = TRUE) - log(mu)
  },
  random = function(mu, size, theta) mu * stats::rgamma(length(mu), size * exp(theta[[1L]]), size * exp(theta[[1L]])),
  edge = function(y, size, theta) list(mu = y, width = exp(-theta[[1L]] / 2) / sqrt(size))
)
