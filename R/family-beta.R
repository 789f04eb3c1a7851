# `family-definitions.R` says what a family's list holds.
family_beta <- list(
  links = "logit",
  size = "none",
  subject = "the beta observations",
  hypers = function() {
    labels <- c("precision parameter for %s", "intern precision-parameter for %s")
    list(hyper_default("log_size", "phi", "precision(%s)", labels, "loggamma", c(1, 0.1), log(10)))
  },
  defaults = function(scale, y, size) {
    list(precision = default_sd(default_shares[["observation"]] * scale / sqrt(family_beta$unit(y))))
  },
  unit = function(y, size) 1 / mean(y * (1 - y)),
  check = function(y, size, what, size_what) {
    remedy <- "Percentages need dividing by 100, and counts of successes suit the binomial family."
    check_rows(y <= 0 | y >= 1, y, what, "above 0 and below 1 under the beta family", remedy)
  },
  linked = function(y, size) log(y / (1 - y)),
  moments = function(mean, variance, size, theta) {
    list(mean, variance + (mean * (1 - mean) - variance) * stats::plogis(-theta[[1L]]))
  },
  cdf = function(y, mu, size, theta) stats::pbeta(y, mu * exp(theta[[1L]]), (1 - mu) * exp(theta[[1L]])),
  log_density = function(y, mu, size, theta) {
    stats::dbeta(y, mu * exp(theta[[1L]]), (1 - mu) * exp(theta[[1L]]), log = TRUE)
  },
  random = function(mu, size, theta) stats::rbeta(length(mu), mu * exp(theta[[1L]]), (1 - mu) * exp(theta[[1L]])),
  edge = function(y, size, theta) {
    shapes <- list(y * exp(theta[[1L]]) + 0.5, (1 - y) * exp(theta[[1L]]) + 0.5)
    list(mu = shapes[[1L]] / (exp(theta[[1L]]) + 1), width = sqrt(1 / shapes[[1L]] + 1 / shapes[[2L]]))
  },
  # Under `inla()`, `scale` multiplies the precision.
  variants = list(scaled = function() {
    arithmetic <- function(eta, y, size, theta) {
      shape <- function(side) exp(theta[[1L]] - softplus(-side * eta))
      (shape(1) - 1) * log(y) + (shape(-1) - 1) * log1p(-y) - arithmetic_functions$lbeta(shape(1), shape(-1))
    }
    c(list(size = "scale"), sized_variant(family_beta, arithmetic))
  })
)
