# The mean, sd and 95% interval of `x`, whose values have these log weights.
weighted_summary <- function(x, log_weights) {
  masses <- tapply(exp(log_weights - max(log_weights)), x, sum)
  masses <- masses / sum(masses)
  x <- sort(unique(x))
  mean <- sum(masses * x)
  ends <- approx(cumsum(masses) - masses / 2, x, c(0.025, 0.975), ties = "ordered")$y
  c(mean, sqrt(sum(masses * (x - mean)^2)), ends)
}

# Each row of a table must be within `tolerance` sds of that row of `exact`, which is from `weighted_summary()`.
expect_posterior <- function(table, exact, tolerance = 0.15) {
  exact <- matrix(exact, ncol = 4)
  expect_lt(max(abs(as.matrix(table[c("estimate", "sd", "lower", "upper")]) - exact) / exact[, 2]), tolerance)
}

# The exact filter and smoother of a walk on the grid `x`, from a flat start. `likelihoods` has a column for each time.
grid_smoother <- function(x, step_density, likelihoods) {
  moves <- step_density(outer(x, x, "-")) * (x[2] - x[1])
  filtered <- likelihoods
  totals <- numeric(ncol(filtered))
  for (t in seq_along(totals)) {
    own <- likelihoods[, t] * if (t > 1) c(moves %*% filtered[, t - 1]) else x[2] - x[1]
    totals[t] <- sum(own)
    filtered[, t] <- own / totals[t]
  }
  smoothed <- filtered
  for (t in rev(seq_along(totals))[-1]) {
    smoothed[, t] <- filtered[, t] * c(crossprod(moves, smoothed[, t + 1] / c(moves %*% filtered[, t])))
  }
  summarise <- function(masses) t(apply(log(masses), 2, weighted_summary, x = x))
  list(filtered = summarise(filtered), smoothed = summarise(smoothed), log_likelihood = sum(log(totals)))
}
