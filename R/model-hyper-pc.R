# R-INLA's penalised-complexity priors, as tables for the core.

#' A prior that is exponential in the distance from a simpler model (Simpson et al. 2017)
#' @param distance Function of `theta`, monotone, and zero for that model.
#' @param rate Number.
#' @param range Numeric vector: beyond it, the log density is straight.
#' @param words String that describes it.
#' @param taper Function of `theta`, which is added to the log density.
#' @noRd
distance_prior <- function(distance, rate, range, words, taper = function(theta) 0) {
  theta <- seq(range[1L], range[2L], by = 0.125)
  slope <- abs(distance(theta - 0.01) - distance(theta + 0.01)) / 0.02
  values <- log(rate * slope) - rate * distance(theta) + taper(theta)
  list(name = "table", param = c(range[1L], 0.125, values), words = words)
}

#' R-INLA's `pc.mgamma`: a gamma multiplier of this shape, against none
#' @param rate Number.
#' @noRd
size_prior <- function(rate) {
  distance <- function(theta) sqrt(2 * (theta - digamma(exp(theta))))
  distance_prior(distance, rate, c(-6, 14), sprintf("pc.mgamma(%.3g)", rate))
}

#' R-INLA's `pc.dof`: a t of unit variance, against the normal
#' @param param Numeric vector `c(u, a)`, where the degrees of freedom are below `u` with probability `a`.
#' @noRd
dof_prior <- function(param) {
  distance <- function(theta) {
    half <- 1 + exp(theta) / 2
    entropy <- (half + 0.5) * (digamma(half + 0.5) - digamma(half)) + theta / 2 + lbeta(half, 0.5)
    sqrt(log(2 * pi) + 1 - 2 * entropy)
  }
  words <- sprintf("pc.dof, with P(df < %.3g) = %.3g", param[1L], param[2L])
  distance_prior(distance, -log(param[2L]) / distance(log(param[1L] - 2)), c(-12, 7), words)
}

#' R-INLA's `pc.cor0`: a correlation, against none
#' @param param Numeric vector `c(u, a)`, where its size is above `u` with probability `a`.
#' @noRd
correlation_prior <- function(param) {
  theta <- seq(-20, 20, by = 1 / 32)
  distance <- sqrt(2 * log(cosh(theta / 2)))
  slope <- ifelse(theta == 0, 0.5, abs(tanh(theta / 2)) / (2 * distance))
  rate <- -log(param[2L]) / sqrt(-log1p(-param[1L]^2))
  words <- sprintf("pc.cor0, with P(|it| > %.3g) = %.3g", param[1L], param[2L])
  list(name = "table", param = c(-20, 1 / 32, log(rate / 2 * slope) - rate * distance), words = words)
}

#' The rate of R-INLA's `pc.cor1`, under which a correlation is above `u` with probability `a`
#' @param param Numeric vector `c(u, a)`.
#' @noRd
unit_correlation_rate <- function(param) {
  least <- sqrt((1 - param[1L]) / 2)
  if (param[2L] <= least) {
    abort("Under {.val pc.cor1} with {.arg u} of {param[1L]}, the probability must be above {signif(least, 3L)}.")
  }
  excess <- function(x) expm1(-exp(x) * sqrt(1 - param[1L])) / expm1(-exp(x) * sqrt(2)) - param[2L]
  exp(stats::uniroot(excess, c(-40, 40), tol = 1e-12)$root)
}

#' R-INLA's `pc.cor1`: a correlation, against one
#' @inheritParams unit_correlation_rate
#' @noRd
unit_correlation_prior <- function(param) {
  rate <- unit_correlation_rate(param)
  words <- sprintf("pc.cor1, with P(it > %.3g) = %.3g", param[1L], param[2L])
  distance <- function(theta) sqrt(2 * stats::plogis(-theta))
  distance_prior(distance, rate, c(-16, 40), words, function(theta) -log(-expm1(-rate * sqrt(2))))
}

#' R-INLA's `pc.alphaw`: a Weibull's shape, against the exponential
#' @param rate Number.
#' @noRd
weibull_prior <- function(rate) {
  # It has a sign, so that it is monotone.
  distance <- function(theta) {
    shape <- exp(theta / 10)
    sign(theta) * sqrt(2 * pmax(gamma(1 + 1 / shape) + log(shape) + digamma(1) * (1 - 1 / shape) - 1, 0))
  }
  theta <- seq(-18, 60, by = 1 / 32)
  slope <- (distance(theta + 0.01) - distance(theta - 0.01)) / 0.02
  values <- log(rate / 2 * slope) - rate * abs(distance(theta))
  list(name = "table", param = c(-18, 1 / 32, values), words = sprintf("pc.alphaw(%.3g)", rate))
}
