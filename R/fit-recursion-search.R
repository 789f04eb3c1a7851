# The search for the maximum of an observation-driven model's likelihood.

#' The highest peak of a likelihood
#'
#' Other starts are tried unless the series is long, and the first peak is clear and inside the bounds.
#' @param evaluate Function from `recursion_objective()`.
#' @param whole List from `join_blocks()`.
#' @param series List from `recursion_series()`.
#' @param count Number of observations.
#' @return A list from `describe_peak()`.
#' @noRd
highest_peak <- function(evaluate, whole, series, count) {
  acp <- series$kind == "multiplicative"
  lags <- lengths(list(series$input_lags, if (!series$kind %in% c("pearson", "score")) series$state_lags))
  weights <- ncol(series$x) + acp + seq_len(sum(lags))
  peak_from <- function(start, bounds = whole) {
    peak <- describe_peak(evaluate, climb(evaluate, start, bounds, count), whole)
    # With no weight on past counts, an ACP model's weights on past means have nothing to carry.
    idle <- acp && all(peak$point[utils::head(weights, lags[1L])] == 0) && any(peak$point[weights] > 0)
    still <- hold(whole, seq_along(start) %in% weights, 0)
    if (idle) peak_from(still$start, still) else peak
  }
  best <- peak_from(whole$start)
  movable <- weights[whole$lower[weights] < whole$upper[weights]]
  if (best$clear && all(movable %in% best$free) && (count > 200L || !length(movable))) {
    return(best)
  }
  # The weights of the first lag of the inputs and of the states: short memories and long, weak and strong.
  for (pair in list(c(0.01, 0), c(0.02, 0.95), c(0.5, 0.1), c(0.3, 0.95), c(-0.1, 0.5))) {
    start <- replace(whole$start, weights, rep(pair, lags) / sequence(lags)^3)
    if (acp) {
      start[ncol(series$x) + 1L] <- log(series$start * prod(1 - start[weights]))
    }
    start <- pmin(pmax(start, whole$lower), whole$upper)
    other <- if (is.finite(evaluate(start)$value)) peak_from(start) else best
    best <- if (other$value + 1e-4 * other$clear > best$value + 1e-4 * best$clear) other else best
  }
  if (best$clear) best else peak_from(best$point)
}

#' The highest point that one search reaches
#' @inheritParams highest_peak
#' @param start Numeric vector.
#' @param bounds List of `lower` and `upper`.
#' @noRd
climb <- function(evaluate, start, bounds, count) {
  best <- first <- evaluate(start)
  loss <- function(point) {
    # The search may end on a trial point that has no likelihood.
    best <<- if (isTRUE(evaluate(point)$value > best$value)) evaluate(point) else best
    (first$value - evaluate(point)$value) / count
  }
  stats::nlminb(
    start,
    loss,
    function(point) -evaluate(point)$slopes / count,
    lower = bounds$lower,
    upper = bounds$upper,
    control = list(iter.max = 500L, eval.max = 1000L, rel.tol = 1e-10)
  )
  # On a log scale a bound is approached but never reached.
  for (k in which(bounds$lower > -Inf & bounds$upper == Inf & best$point > bounds$lower)) {
    loss(replace(best$point, k, bounds$lower[k]))
  }
  best$point
}

#' The shape of a likelihood at a point. A coordinate on its bound is held there.
#' @inheritParams highest_peak
#' @param point Numeric vector.
#' @return A list of the `point`, its `value`, the `free` coordinates, the `inverse` of their information (`NA` if it
#'   has none), how far the log-likelihood may still `rise`, and whether the peak is `clear`.
#' @noRd
describe_peak <- function(evaluate, point, whole) {
  top <- evaluate(point)
  free <- which(point > whole$lower & point < whole$upper)
  if (!length(free)) {
    return(list(point = point, value = top$value, free = free, inverse = diag(0), rise = 0, clear = TRUE))
  }
  # A step that leaves the stationary region has no slopes, so the other side is tried.
  change <- function(k) {
    step <- if (is.finite(evaluate(replace(point, k, point[k] - 1e-6))$value)) 1e-6 else -1e-6
    (evaluate(replace(point, k, point[k] - step))$slopes - top$slopes)[free] / step
  }
  information <- matrix(vapply(free, change, numeric(length(free))), length(free))
  # Where the recursion is on the edge of overflowing, a slope may be lost on both sides.
  information[!is.finite(information)] <- 0
  axes <- eigen((information + t(information)) / 2, symmetric = TRUE)
  # Along a flat axis, the rise is that of a move of one unit, which is a large one in these coordinates.
  slopes <- abs(c(top$slopes[free] %*% axes$vectors))
  rise <- sum(pmin(slopes^2 / pmax(axes$values, 1e-300), slopes))
  curved <- all(axes$values > 0)
  inverse <- if (curved) axes$vectors %*% (t(axes$vectors) / axes$values) else NA * information
  list(point = point, value = top$value, free = free, inverse = inverse, rise = rise, clear = curved && rise < 1e-3)
}
