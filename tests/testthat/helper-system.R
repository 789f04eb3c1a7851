# The exact posterior of a Gaussian state-space model, by generalised least squares on its covariances.
#
# `loading` has one row a time. `transition`, `covariance` and `intercept` are fixed, or functions of the time
# that they lead into. `initial` is the first state's covariance, with Inf on the diagonal where it is flat.
dense_system <- function(y, loading, transition, covariance, noise, initial = NULL, mean = 0, intercept = 0) {
  at <- function(part, t) if (is.function(part)) part(t) else part
  n <- length(y)
  m <- NROW(at(transition, 2))
  loading <- if (is.matrix(loading)) loading else matrix(loading, n, m, byrow = TRUE)
  initial <- as.matrix(if (is.null(initial)) diag(Inf, m) else initial)
  flat <- is.infinite(diag(initial))
  own <- function(t) (t - 1) * m + seq_len(m)
  reach <- diag(n * m)
  shocks <- z <- matrix(0, n * m, n * m)
  shocks[own(1), own(1)] <- replace(initial, is.infinite(initial), 0)
  shifts <- replace(numeric(n * m), own(1), mean)
  for (t in seq_len(n)) {
    z[t, own(t)] <- loading[t, ]
    if (t > 1) {
      reach[own(t), ] <- reach[own(t), ] + as.matrix(at(transition, t)) %*% reach[own(t - 1), ]
      shocks[own(t), own(t)] <- at(covariance, t)
      shifts[own(t)] <- at(intercept, t)
    }
  }
  z <- z[which(!is.na(y)), , drop = FALSE]
  prior <- reach %*% shocks %*% t(reach)
  centre <- drop(reach %*% shifts)
  total <- z %*% prior %*% t(z) + diag(noise, nrow(z))
  residual <- y[!is.na(y)] - drop(z %*% centre)
  # The flat directions are the multipliers of one bordered system, which allows a singular `total`.
  free <- reach[, which(flat), drop = FALSE]
  bordered <- rbind(cbind(total, z %*% free), cbind(t(z %*% free), diag(0, sum(flat))))
  cross <- cbind(prior %*% t(z), free)
  weights <- solve(bordered, c(residual, numeric(sum(flat))))
  list(
    mean = matrix(centre + cross %*% weights, n, byrow = TRUE),
    covariance = prior - cross %*% solve(bordered, t(cross)),
    evidence = -(c(determinant(bordered)$modulus) +
      sum(residual * weights[seq_along(residual)]) +
      (length(residual) - sum(flat)) * log(2 * pi)) /
      2,
    loading = loading
  )
}

# Compares a fit with `dense_system()`. `states` names the fit's states, by their columns or their loadings.
expect_system <- function(fit, exact, states, evidence = TRUE, tolerance = 1e-7) {
  n <- nrow(exact$mean)
  m <- ncol(exact$mean)
  compare <- function(table, weights) {
    rows <- t(vapply(
      seq_len(n),
      function(t) replace(numeric(n * m), (t - 1) * m + seq_len(m), weights[t, ]),
      numeric(n * m)
    ))
    expect_equal(table$estimate, rowSums(exact$mean * weights), tolerance = tolerance)
    expect_equal(table$sd^2, rowSums((rows %*% exact$covariance) * rows), tolerance = tolerance)
  }
  for (name in names(states)) {
    weights <- states[[name]]
    compare(states(fit, name), matrix(if (length(weights) == 1) diag(m)[weights, ] else weights, n, m, byrow = TRUE))
  }
  compare(predict(fit, type = "link"), exact$loading)
  if (evidence) {
    expect_equal(c(logLik(fit)), exact$evidence, tolerance = tolerance)
  }
}

rotation <- function(angle) matrix(c(cos(angle), -sin(angle), sin(angle), cos(angle)), 2)

season_transition <- function(period) rbind(-1, diag(period - 1)[-(period - 1), , drop = FALSE])

# A short series with holes, and a fit to it whose observation sd is fixed at 0.7.
holed <- function(n = 25, seed = 1) {
  withr::with_seed(
    seed,
    data.frame(y = replace(cumsum(rnorm(n)) + 3, c(4, 11, 12, n), NA), x = rnorm(n), t = seq_len(n))
  )
}

fit_known <- function(formula, data, sd = 0.7, ...) dynla(formula, data, priors = list(observation = sd), ...)

expect_same_fit <- function(a, b, tolerance = 1e-6) {
  expect_equal(hyperparameters(a), hyperparameters(b), tolerance = tolerance)
  expect_equal(states(a), states(b), tolerance = tolerance)
  expect_equal(coef(a), coef(b), tolerance = tolerance)
}
