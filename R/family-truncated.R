# The counts beyond a hurdle: any discrete family, given that it is not zero.

#' The definition of such a family, as `family-definitions.R` describes it
#' @param family List: the definition of the whole family.
#' @noRd
truncated_family <- function(family) {
  # Below this mean the count is as good as always one, and rounding would spoil the ratios.
  least <- function(mu) if (identical(family$links[1L], "identity")) mu else pmax(mu, 1e-8)
  beyond <- function(mu, size, theta) -expm1(family$log_zero(mu, size, theta))
  cdf <- function(y, mu, size, theta) {
    pmax(1 - (1 - family$cdf(y, least(mu), size, theta)) / beyond(least(mu), size, theta), 0) * (y >= 1)
  }
  with_fields(
    family,
    cdf = cdf,
    log_density = function(y, mu, size, theta) {
      family$log_density(y, least(mu), size, theta) - log(beyond(least(mu), size, theta)) + log(y >= 1)
    },
    edge = function(y, size, theta) {
      edge <- family$edge(y, size, theta)
      with_fields(edge, limits = list(1 * (y >= 1), edge$limits[[2L]]))
    },
    moments = function(mean, variance, size, theta) {
      # What the hurdle adds to the two raw moments is bounded, so a few values of a lognormal `mu` give it.
      whole <- family$moments(mean, variance, size, theta)
      spread <- sqrt(pmin(log1p(variance / least(mean)^2), 50))
      added <- list(0, 0)
      for (k in seq_along(part_nodes)) {
        mu <- least(mean * exp(part_nodes[k] * spread - spread^2 / 2))
        mu <- if (family$links[1L] == "logit") pmin(mu, 1) else mu
        own <- family$moments(mu, 0, size, theta)
        odds <- part_weights[k] * (1 / beyond(mu, size, theta) - 1)
        added <- Map(function(sum, moment) sum + odds * moment, added, list(own[[1L]], own[[2L]] + own[[1L]]^2))
      }
      list(
        whole[[1L]] + added[[1L]], pmax(whole[[2L]] + added[[2L]] - added[[1L]] * (2 * whole[[1L]] + added[[1L]]), 0)
      )
    },
    random = function(mu, size, theta) {
      y <- family$random(mu, size, theta)
      again <- which(y == 0 & size > 0)
      own <- function(x, rows) rep_len(x, length(y))[again[rows]]
      prob <- stats::runif(length(again))
      excess <- function(x, rows) cdf(x, own(mu, rows), own(size, rows), lapply(theta, own, rows)) - prob[rows]
      each <- rep(1, length(again))
      if (length(again)) replace(y, again, whole_root(excess, 0 * each, 2^53 * each, each)) else y
    }
  )
}
