# The typical variance of an intrinsic model at unit precision: the geometric mean of its marginal
# variances, once its null space is projected out. Each is computed from the model's recursion, in
# linear time and without the ill-conditioned precision matrix.

#' The typical variance of `x = K e` after projecting out the columns of `null`
#' @param variances Numeric vector: the variances of `x`.
#' @param covariance_times Function of a vector `v`, giving `Cov(x) v`.
#' @param null Matrix whose columns span the null space.
#' @param constraints Matrix with as many columns, to which the projected `x` is orthogonal.
#' @param weights Numeric vector: each node's weight in the mean.
#' @noRd
projected_variance <- function(variances, covariance_times, null, constraints, weights) {
  dual <- constraints %*% solve(crossprod(null, constraints))
  covariances <- apply(dual, 2L, covariance_times)
  projected <- variances - 2 * rowSums(null * covariances) + rowSums((null %*% crossprod(dual, covariances)) * null)
  # Beside a gap that is thousands of times the others, that difference is all rounding error.
  for (i in which(projected < 1e-9 * variances)) {
    contrast <- (seq_along(variances) == i) - c(dual %*% null[i, ])
    projected[i] <- sum(contrast * covariance_times(contrast))
  }
  exp(sum(weights * log(projected)) / sum(weights))
}

#' @param gaps Numeric vector: the distances between neighbours.
#' @param variances Numeric vector: those of the innovations.
#' @param order 1 or 2.
#' @param second Function of the nodes' weights and a straight line, which gives a second-order walk's second
#'   constraint. R-INLA's is the running total of the weights, which is a straight line if the gaps are equal.
#' @noRd
walk_variance <- function(gaps, variances, order,
                          second = function(weights, line) cumsum(weights) / sum(cumsum(weights))) {
  from_end <- function(v) rev(cumsum(rev(v)))
  weights <- (c(gaps[1L], gaps) + c(gaps, gaps[length(gaps)])) / 2
  if (order == 1L) {
    times <- function(v) cumsum(c(0, variances * from_end(v)[-1L]))
    return(projected_variance(cumsum(c(0, variances)), times, matrix(1, length(weights)), cbind(weights), weights))
  }
  if (max(gaps) > 3e4 * (sum(gaps) - max(gaps))) {
    abort(
      "The index of a second-order walk has a gap over 30,000 times the rest of its range, so it cannot be scaled.",
      "Look for a wrong value there, or group the index by {.fn inla.group}."
    )
  }
  # The first node and the first slope are zero; each innovation changes the slope.
  times <- function(v) cumsum(c(0, gaps * cumsum(c(0, variances * from_end(gaps * from_end(v)[-1L])[-1L]))))
  slope_variances <- cumsum(c(0, variances))
  with_slope <- cumsum(c(0, gaps * slope_variances))[seq_along(gaps)]
  node_variances <- cumsum(c(0, gaps * (2 * with_slope + gaps * slope_variances)))
  line <- scale(cumsum(c(0, gaps)))
  constraints <- cbind(weights / sum(weights), second(weights, line))
  projected_variance(node_variances, times, cbind(1, line), constraints, weights)
}

#' Uses as many whole periods as there are
#' @param n Count of states.
#' @param period Whole number.
#' @noRd
season_variance <- function(n, period) {
  # Each phase's running sums are a walk, and a state is a difference of neighbouring phases. With
  # whole periods, the null space is the phases' means less their own mean.
  cycles <- n %/% period
  steps <- function(t) t %/% period
  shared <- function(lead) {
    # The covariance of a phase's sums with their total over the cycles.
    k <- seq_len(cycles) - 1 + lead
    rev(cumsum(rev(rep(1, cycles))) - 1) * k + cumsum(k)
  }
  ordinary <- shared(0)
  last <- shared(1)
  # Covariances of a state with its phase's total, and with the grand total, which is the last sum.
  with_phase <- rbind(matrix(2 * ordinary, period - 1L, cycles, byrow = TRUE), last + ordinary)
  with_total <- matrix(0, period, cycles)
  with_total[1L, ] <- -(seq_len(cycles) - 1)
  with_total[period, ] <- seq_len(cycles)
  time <- seq_len(cycles * period)
  with_null <- with_phase / cycles - with_total / (cycles * period)
  null_variance <- rowSums(with_phase) / cycles^2 - 2 * rowSums(with_total) / (cycles^2 * period) +
    1 / (cycles * period^2)
  exp(mean(log(steps(time) + steps(time - 1L) - 2 * with_null + null_variance)))
}
