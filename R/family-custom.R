# A user's own family. Its `custom` is a list from `custom_family()`, whose `program` gives the log density of the mean,
# the response and the hyperparameters. All else about its distribution comes from quadrature of that.

#' For each support of a response: the link on whose scale it is unbounded, and the rule that its values follow
#' @noRd
supports <- list(
  real = list(scale = "identity", rule = "finite", outside = function(y) is.infinite(y)),
  positive = list(scale = "log", rule = "positive", outside = function(y) y <= 0),
  unit = list(scale = "logit", rule = "between 0 and 1", outside = function(y) y <= 0 | y >= 1),
  count = list(scale = "identity", rule = "a count (0, 1, 2, ...)", outside = function(y) y < 0 | y != round(y))
)

#' The definition of a user's family, as `family-definitions.R` describes it
#' @param custom List from `custom_family()`.
#' @noRd
define_custom <- function(custom) {
  support <- supports[[custom$support]]
  link <- link_functions[[custom$link]]
  discrete <- custom$support == "count"
  # A mean near a response, which the link can reach.
  inside <- function(y) {
    mu <- if (custom$link == "identity") y + 0.5 * discrete else larger(y + 0.5 * discrete, 1e-8)
    if (custom$link == "logit") -larger(-mu, 1e-8 - 1) else mu
  }
  cdf <- function(y, mu, size, theta) custom_cdf(custom_rows(custom, mu, theta, length(y)), y)
  list(
    links = custom$link,
    scale = support$scale,
    size = "none",
    discrete = if (discrete) TRUE,
    one_sided = discrete,
    hypers = function() custom$hypers,
    unit = function(y, size) 1,
    check = function(y, size, what, size_what) check_rows(support$outside(y), y, what, support$rule),
    linked = function(y, size) (if (custom$link == "logit") arithmetic_functions$qlogis else link$link)(inside(y)),
    log_density = function(y, mu, size, theta) custom_log_density(custom, y, mu, theta),
    arithmetic = function(eta, y, size, theta) {
      inverse <- if (custom$link == "logit") arithmetic_functions$plogis else link$inverse
      replay(custom$program, c(list(inverse(eta), y), theta))
    },
    log_zero = function(mu, size, theta) replay(custom$program, c(list(mu, 0), theta)),
    moments = function(mean, variance, size, theta) mixed_custom_moments(custom, mean, variance, theta),
    cdf = cdf,
    random = function(mu, size, theta) custom_quantile(custom_rows(custom, mu, theta), stats::runif(length(mu))),
    edge = function(y, size, theta) {
      rows <- custom_rows(custom, inside(y), theta)
      width <- rows$width * link_functions[[support$scale]]$slope(rows$centre) / link$slope(link$link(rows$mu))
      lowest <- if (custom$link != "identity" && custom$support == "real") cdf(y, 1e-12 * rows$width, size, theta)
      list(mu = rows$mu, width = width, limits = list(lowest, NULL))
    }
  )
}

#' The log density, which is minus infinity wherever the arithmetic is undefined
#' @param custom List from `custom_family()`.
#' @param y,mu Numeric arrays.
#' @param theta List of numeric vectors.
#' @noRd
custom_log_density <- function(custom, y, mu, theta) {
  value <- suppressWarnings(replay(custom$program, c(list(mu, y), theta)))
  replace(value, is.na(value) & !is.na(y + mu), -Inf)
}

#' Some distributions of the family, with their `centre` and `width` on the scale of their support, and their `density`
#' there as a function of places and of which distributions
#' @inheritParams custom_log_density
#' @param count Number: the least length to which `mu` is recycled.
#' @noRd
custom_rows <- function(custom, mu, theta, count = 0L) {
  count <- max(count, length(mu), lengths(theta))
  mu <- rep_len(mu, count)
  theta <- lapply(theta, rep_len, count)
  scale <- link_functions[[supports[[custom$support]]$scale]]
  discrete <- custom$support == "count"
  density <- function(at, which = TRUE) {
    value <- exp(custom_log_density(custom, scale$inverse(at), mu[which], lapply(theta, `[`, which))) * scale$slope(at)
    replace(value, !is.finite(value) | (discrete & at < 0), 0)
  }
  centre <- if (discrete) round(pmin(pmax(mu, 0), 1e15)) else suppressWarnings(scale$link(mu))
  # No density is much wider than the reciprocal of its height, and most are about that wide.
  width <- if (discrete) sqrt(centre + 0.6) else 0.4 / pmin(pmax(density(centre), 1e-100), 1e100)
  list(mu = mu, centre = centre, width = width, density = density, discrete = discrete, scale = scale)
}

#' The most blocks of counts that are summed on one side of a distribution
#' @noRd
max_summed <- 20000L

#' Sums over one tail of each distribution
#'
#' A density is integrated by the trapezoid rule in `s`, where the distance is `exp(pi sinh(s) / 2)` widths. Large
#' counts are summed in blocks of a sixteenth of a width, each by its middle. A count of zero is added apart, since it
#' may be a spike.
#' @param rows List from `custom_rows()`.
#' @param from Numeric vector: where the tail starts, which for counts is included.
#' @param side Numeric vector of -1 and 1.
#' @param powers Numeric vector: the powers of the response's distance from `mu` to sum.
#' @return A matrix with a column for each power.
#' @noRd
custom_tails <- function(rows, from, side, powers = 0) {
  sums <- matrix(0, length(from), length(powers))
  side <- rep_len(side, length(from))
  open <- which(is.finite(from))
  block <- 2 * (rows$width %/% 32) + 1
  for (s in if (rows$discrete) 0:max_summed else seq(-2.8, 3, by = 0.2)) {
    distance <- if (rows$discrete) (s + 0.5) * block[open] - 0.5 else rows$width[open] * exp(pi / 2 * sinh(s))
    at <- from[open] + side[open] * distance
    mass <- rows$density(at, open) * if (rows$discrete) block[open] * (at > 0) else distance * pi / 10 * cosh(s)
    apart <- replace(rows$scale$inverse(at) - rows$mu[open], mass == 0, 0)
    sums[open, ] <- sums[open, ] + mass * outer(apart, powers, `^`)
    open <- open[s <= 0 | mass > 1e-10 * sums[open, 1L]]
    if (!length(open)) {
      break
    }
  }
  if (rows$discrete && length(open)) {
    abort("A count of the custom family is spread over too many values to sum.", kind = "limit")
  }
  if (rows$discrete) {
    zero <- which(is.finite(from) & side * from <= 0)
    sums[zero, ] <- sums[zero, ] + rows$density(0 * zero, zero) * outer(-rows$mu[zero], powers, `^`)
  }
  sums
}

#' @param rows List from `custom_rows()`.
#' @param y Numeric vector, the probability of at most which is wanted.
#' @noRd
custom_cdf <- function(rows, y) {
  at <- rep_len(suppressWarnings(rows$scale$link(y)), length(rows$mu))
  upper <- at >= rows$centre
  tail <- c(custom_tails(rows, if (rows$discrete) floor(at) + upper else at, 2 * upper - 1))
  pmin(pmax(ifelse(upper, 1 - tail, tail), 0), 1)
}

#' The total probability of each distribution, and its first two moments about `mu`, as a matrix
#' @param rows List from `custom_rows()`.
#' @noRd
custom_moments <- function(rows) {
  custom_tails(rows, rows$centre, -1, 0:2) + custom_tails(rows, rows$centre + rows$discrete, 1, 0:2)
}

#' The response's mean and variance, given those of `mu`, by Gauss and Hermite's rule on the scale of the link
#' @param mean,variance Numeric arrays.
#' @inheritParams custom_log_density
#' @noRd
mixed_custom_moments <- function(custom, mean, variance, theta) {
  link <- link_functions[[custom$link]]
  spread <- if (custom$link == "log") log1p(variance / mean^2) else variance / link$slope(link$link(mean))^2
  centre <- link$link(mean) - (custom$link == "log") * spread / 2
  first <- second <- 0 * mean
  for (k in seq_along(part_nodes)) {
    rows <- custom_rows(custom, link$inverse(centre + part_nodes[k] * sqrt(spread)), theta)
    own <- custom_moments(rows)
    own <- own / pmax(own[, 1L], 1e-300)
    first <- first + part_weights[k] * own[, 2L]
    second <- second + part_weights[k] * (own[, 3L] + 2 * own[, 2L] * (rows$mu - mean))
  }
  list(mean + first, pmax(variance + second - first^2, 0))
}

#' A quantile of each distribution
#' @param rows List from `custom_rows()`.
#' @param prob Numeric vector.
#' @noRd
custom_quantile <- function(rows, prob) {
  known <- which(!is.na(rows$centre))
  excess <- function(x, which) {
    own <- known[which]
    some <- with_fields(rows, mu = rows$mu[own], centre = rows$centre[own], width = rows$width[own])
    some$density <- function(at, open) rows$density(at, own[open])
    stats::qnorm(pmin(pmax(custom_cdf(some, rows$scale$inverse(x)), 1e-16), 1 - 1e-16)) - stats::qnorm(prob[own])
  }
  centre <- rows$centre[known]
  found <- if (rows$discrete) {
    whole_root(excess, -1 + 0 * centre, centre + max_summed * (1 + rows$width[known] %/% 32), centre)
  } else {
    rows$scale$inverse(real_root(excess, centre, rows$width[known], stats::qnorm(prob[known])))
  }
  replace(rows$centre, known, found)
}
