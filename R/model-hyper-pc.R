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
