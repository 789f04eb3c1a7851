# A fit's coefficients, their standard errors and its log-likelihood against a peer's, each within a share of its error.
expect_peer <- function(fit, estimates, errors, log_likelihood = NULL, names = seq_along(estimates), tolerance = 0.01) {
  table <- summary(fit)$coefficients[names, ]
  expect_lt(max(abs(table$estimate - estimates) / errors), tolerance)
  expect_lt(max(abs(table$sd / errors - 1)), 2 * tolerance)
  if (!is.null(log_likelihood)) {
    expect_lt(abs(c(logLik(fit)) - c(log_likelihood)), 2e-3)
  }
}

expect_model <- function(fit, peer, ...) expect_peer(fit, coef(peer), sqrt(diag(vcov(peer))), logLik(peer), ...)

hyper_estimates <- function(fit) with(hyperparameters(fit), stats::setNames(estimate, name))

# Generalised least squares for observations `y` of `sums %*% eta`, where `eta` is `x %*% beta` plus a process.
dense_gls <- function(y, sums, x, covariance, noise) {
  weights <- solve(sums %*% covariance %*% t(sums) + diag(noise, length(y)))
  design <- sums %*% x
  vcov <- solve(t(design) %*% weights %*% design)
  beta <- vcov %*% t(design) %*% weights %*% y
  gain <- covariance %*% t(sums) %*% weights
  rest <- x - gain %*% design
  list(
    beta = c(beta),
    errors = sqrt(diag(vcov)),
    mean = c(x %*% beta + gain %*% (y - design %*% beta)),
    sd = sqrt(diag(covariance - gain %*% sums %*% covariance + rest %*% vcov %*% t(rest)))
  )
}

# A forecast's moments and interval against many simulations of it.
expect_simulated <- function(fit, newdata = NULL, h = NULL, type = "observation", tolerance = 0.12) {
  table <- suppressMessages(predict(fit, newdata, h, type, prob = 0.8))
  paths <- suppressMessages(as.matrix(simulate(fit, 8000, seed = 1, newdata = newdata, h = h, type = type)))
  expect_lt(max(abs(rowMeans(paths) - table$estimate) / table$sd), tolerance)
  expect_lt(max(abs(apply(paths, 1, sd) / table$sd - 1)), tolerance)
  slack <- 1e-9 * table$sd
  expect_true(all(rowMeans(paths < table$lower - slack) < 0.125 & rowMeans(paths <= table$lower + slack) > 0.075))
  expect_true(all(rowMeans(paths > table$upper + slack) < 0.125 & rowMeans(paths >= table$upper - slack) > 0.075))
}
