# A normal with mean zero, whose variance is `mu`. `family-definitions.R` says what the list holds.
family_stochvol <- list(
  links = "log",
  scale = "identity",
  size = "none",
  hypers = function() list(),
  check = function(y, size, what, size_what) {
    if (any(!is.na(y)) && all(y == 0, na.rm = TRUE)) {
      abort("{what} is all zero, so it has no volatility to estimate.")
    }
    check_centred(y[!is.na(y)], what)
    family_gaussian$check(y, size, what, size_what)
  },
  # The density of an exact zero grows without limit as the variance falls, so it is read as a change too small to
  # record. It gets the geometric mean of as many of the smallest other returns, if those were evenly spread; and
  # less if most returns are zero, so that it adds little to the variance.
  zero = function(y) {
    share <- mean(y == 0)
    if (isTRUE(share > 0)) stats::quantile(abs(y[y != 0]), min(share, 0.5), names = FALSE) * sqrt(1 - share) / exp(1)
  },
  # The logarithm of a square alone is far noisier than the predictor, and may not be finite.
  linked = function(y, size) log(y^2 + mean(y^2) / 4),
  moments = function(mean, variance, size, theta) list(0 * mean, mean),
  cdf = function(y, mu, size, theta) stats::pnorm(y / sqrt(mu)),
  log_density = function(y, mu, size, theta) stats::dnorm(y, 0, sqrt(mu), log = TRUE),
  random = function(mu, size, theta) stats::rnorm(length(mu), 0, sqrt(mu)),
  edge = function(y, size, theta) list(mu = pmax(2 * y^2, 1e-300), width = 2, limits = list((1 + sign(y)) / 2, 0.5))
)

#' Refuse a series whose mean is plainly not zero
#' @param y Numeric vector, without missing values.
#' @param what String.
#' @noRd
check_centred <- function(y, what) {
  moves <- sum(y != 0)
  # Under any volatility the signs are those of a fair coin. These bounds take 4.5 standard errors, and a clear tilt.
  tilt <- abs(sum(sign(y)))
  if ((tilt == moves && moves >= 12L) || tilt > max(4.5 * sqrt(moves), moves / 3)) {
    abort(
      "{what} must vary about zero under the stochvol family, but {(moves + tilt) / 2} of its {length(y)} values are
       {if (sum(sign(y)) > 0) 'positive' else 'negative'}.",
      "That family is for returns or other changes, such as {.code diff(log(price))}, less any mean."
    )
  }
}
