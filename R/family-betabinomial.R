# A binomial whose probability is beta distributed. The hyperparameter is the logit of the correlation between two
# trials, so the beta's two shapes sum to `exp(-theta)`. `family-definitions.R` says what a family's list holds.
family_betabinomial <- list(
  entry = "inla",
  links = "logit",
  discrete = TRUE,
  one_sided = TRUE,
  size = "trials",
  subject = "the betabinomial observations",
  hypers = function() {
    labels <- c("overdispersion for %s", "intern overdispersion for %s")
    rho <- hyper_default("proportion", "rho", "correlation(%s)", labels, "normal", c(0, 0.4), 0)
    list(c(rho, list(scale = list(starts = c(-1, -4)))))
  },
  unit = function(y, size) 1,
  check = function(...) family_binomial$check(...),
  linked = function(...) family_binomial$linked(...),
  arithmetic = function(eta, y, size, theta) {
    shape <- function(side) exp(-theta[[1L]] - softplus(-side * eta))
    rising <- log_rising(shape(1), y) + log_rising(shape(-1), size - y) - log_rising(exp(-theta[[1L]]), size)
    count_arithmetic$binomial(eta, y, size, theta) + rising
  },
  moments = function(mean, variance, size, theta) {
    between <- variance + (mean * (1 - mean) - variance) * stats::plogis(theta[[1L]])
    family_binomial$moments(mean, between, size, theta)
  },
  cdf = function(y, mu, size, theta) betabinomial_cdf(y, mu, size, theta[[1L]]),
  log_density = function(y, mu, size, theta) {
    shapes <- beta_shapes(mu, theta[[1L]])
    lchoose(size, y) + lbeta(shapes[[1L]] + y, shapes[[2L]] + pmax(size - y, 0)) - lbeta(shapes[[1L]], shapes[[2L]])
  },
  random = function(mu, size, theta) {
    shapes <- beta_shapes(mu, theta[[1L]])
    stats::rbinom(length(mu), size, stats::rbeta(length(mu), shapes[[1L]], shapes[[2L]]))
  },
  edge = function(y, size, theta) {
    own <- family_binomial$edge(y, size, theta)
    with_fields(own, width = pmin(own$width * sqrt(1 + (size - 1) * stats::plogis(theta[[1L]])), 2))
  }
)

#' @param mu,theta Numeric arrays: the mean of a beta, and the logit of that correlation.
#' @noRd
beta_shapes <- function(mu, theta) list(pmax(mu, 1e-300) * exp(-theta), pmax(1 - mu, 1e-300) * exp(-theta))

#' The distribution function, by adding up each count's probability
#' @param y,size Numeric arrays.
#' @inheritParams beta_shapes
#' @noRd
betabinomial_cdf <- function(y, mu, size, theta) {
  total <- 0 * (y + mu + size + theta)
  all <- lapply(list(y = y, mu = mu, size = size, theta = theta), rep_len, length(total))
  open <- which(all$y >= 0 & all$y < all$size)
  count <- 0
  while (length(open)) {
    own <- family_betabinomial$log_density(count, all$mu[open], all$size[open], list(all$theta[open]))
    total[open] <- total[open] + exp(own)
    count <- count + 1
    open <- open[all$y[open] >= count]
  }
  replace(total, which(all$y >= all$size), 1)
}
