# `family-definitions.R` says what a family's list holds.
family_binomial <- list(
  links = c("logit", "probit", "cloglog"),
  other_links = c("cauchit", "log_chance"),
  discrete = TRUE,
  one_sided = TRUE,
  gcv = TRUE,
  size = "trials",
  hypers = function() list(),
  check = function(y, size, what, size_what) {
    check_counts(y, what, "binomial")
    check_rows(size != round(size), size, size_what, "whole numbers")
    check_rows(y > size, y, what, paste("at most the number of trials,", size_what))
  },
  linked = function(y, size) log((y + 0.5) / (size - y + 0.5)),
  moments = function(mean, variance, size, theta) list(size * mean, size * (mean * (1 - mean) + (size - 1) * variance)),
  cdf = function(y, mu, size, theta) stats::pbinom(y, size, mu),
  log_density = function(y, mu, size, theta) stats::dbinom(y, size, mu, log = TRUE),
  log_zero = function(mu, size, theta) size * log1p(larger(-mu, 1e-15 - 1)),
  random = function(mu, size, theta) stats::rbinom(length(mu), size, mu),
  edge = function(y, size, theta) {
    above <- pmax(size - y - 0.4, 0.6)
    list(mu = (y + 0.6) / (y + 0.6 + above), width = sqrt(1 / (y + 0.6) + 1 / above), limits = list(1, y >= size))
  },
  # The trials went on until that many successes, so the last was one. Only a constant differs.
  variants = list("1" = function() {
    list(
      links = "logit",
      check = function(y, size, what, size_what) {
        family_binomial$check(y, size, what, size_what)
        check_rows(y < 1, y, what, "at least 1 under `variant = 1`")
      },
      arithmetic = function(eta, y, size, theta) count_arithmetic$binomial(eta, y, size, theta) + log(y / size),
      log_density = function(y, mu, size, theta) stats::dnbinom(size - y, y, mu, log = TRUE)
    )
  })
)
