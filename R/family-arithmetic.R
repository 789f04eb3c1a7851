# What the families that have `arithmetic` are built from (see `family-definitions.R`).

#' `lgamma(x + y) - lgamma(x) - y log(x)`. For a large `x` that would cancel, so it takes Stirling's series.
#' @param x,y Numeric or traced vectors.
#' @noRd
log_rising <- function(x, y) {
  series <- (x + y - 0.5) * log1p(y / x) - y - y / (12 * x * (x + y))
  arithmetic_functions$ifelse(x > 1e3, series, lgamma(x + y) - lgamma(x) - y * log(x))
}

#' The log densities of counts, each with the arguments of `arithmetic()`
#' @noRd
count_arithmetic <- list(
  poisson = function(eta, y, size, theta) mask(y, y * (eta + log(size))) - size * exp(eta) - lgamma(y + 1),
  binomial = function(eta, y, size, theta) arithmetic_functions$lchoose(size, y) + y * eta - size * softplus(eta),
  nbinomial = function(eta, y, size, theta) {
    shape <- exp(theta[[1L]])
    log_rising(shape, y) + mask(y, y * (eta + log(size))) - (y + shape) * log1p(size * exp(eta) / shape) - lgamma(y + 1)
  }
)

#' The fields of a variant in which a row's size also multiplies the exponential of the first hyperparameter
#' @param family List: the definition of the plain family.
#' @param arithmetic Function: that family's log density.
#' @noRd
sized_variant <- function(family, arithmetic) {
  sized <- function(f) {
    function(...) {
      given <- list(...)
      last <- length(given)
      do.call(f, replace(given, last, list(list(given[[last]][[1L]] + log(larger(given[[last - 1L]], 1e-100))))))
    }
  }
  lapply(c(family[c("moments", "cdf", "log_density", "random", "edge")], arithmetic = arithmetic), sized)
}
