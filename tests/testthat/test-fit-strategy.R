# A random walk under sparse binary data, whose exact marginals come from a forward-backward pass on a grid.
sparse <- withr::with_seed(4, rbinom(60, 1, plogis(-2.5 + cumsum(rnorm(60, 0, 0.4)))))
grid <- seq(-25, 30, by = 0.1)
grid_posterior <- function(sd) {
  move <- outer(grid, grid, dnorm, sd = sd)
  move <- move / max(rowSums(move))
  likelihood <- outer(grid, sparse, function(eta, y) dbinom(y, 1, plogis(eta)))
  forward <- backward <- 0 * likelihood + 1
  forward[, 1] <- 0.1 * likelihood[, 1]
  for (t in 2:60) {
    forward[, t] <- drop(move %*% forward[, t - 1]) * likelihood[, t]
    backward[, 61 - t] <- drop(move %*% (backward[, 62 - t] * likelihood[, 62 - t]))
  }
  forward * backward
}

# The largest error of the 95% limits, in posterior sds.
limit_error <- function(fit, masses) {
  exact <- apply(masses, 2, function(mass) {
    approx(cumsum(mass) / sum(mass), grid + 0.05, c(0.025, 0.975), ties = mean)$y
  })
  table <- states(fit)
  max(abs(cbind(table$lower, table$upper) - t(exact)) / table$sd)
}

fit_sparse <- function(sd, strategy) {
  dynla(sparse ~ level(sd, initial = prior_flat()), family = "binomial", control = dynla_control(strategy = strategy))
}

test_that("on sparse binary data each strategy improves on the last, and the Laplace strategy is right", {
  masses <- grid_posterior(0.7)
  fits <- lapply(c("gaussian", "simplified", "laplace", "auto"), fit_sparse, sd = 0.7)
  errors <- vapply(fits, limit_error, 0, masses)
  expect_gt(errors[1], 0.3)
  expect_lt(errors[2], 0.7 * errors[1])
  expect_lt(errors[3], 0.05)
  expect_lt(errors[4], 0.15)
  expect_lt(abs(logLik(fits[[3]]) - log(sum(masses[, 1]))), abs(logLik(fits[[1]]) - log(sum(masses[, 1]))) / 2)
  expect_equal(states(fits[[3]], prob = 0.950001), states(fits[[3]]), tolerance = 1e-3)
})

test_that("the hyperparameter's posterior is corrected too", {
  sds <- seq(0.06, 2.5, by = 0.12)
  masses <- lapply(sds, function(sd) grid_posterior(sd) * dexp(sd, -log(0.01)))
  weights <- vapply(masses, function(mass) sum(mass[, 1]), 0)
  fit <- fit_sparse(prior_pc(1), "laplace")
  expect_equal(hyperparameters(fit)$estimate, weighted.mean(sds, weights), tolerance = 0.04)
  expect_lt(limit_error(fit, Reduce(`+`, masses)), 0.08)
})

test_that("the corrected density has the right gradient, to the accuracy of its quadrature", {
  withr::local_seed(1)
  responses <- list(
    nbinomial = rpois(40, 0.7),
    gamma = rgamma(40, 0.8),
    beta = rbeta(40, 1, 2),
    t = rt(40, 5),
    stochvol = rnorm(40)
  )
  for (family in names(responses)) {
    fit <- dynla(
      responses[[family]] ~ ar(1),
      family = family,
      control = dynla_control(strategy = "simplified", integration = "eb")
    )
    at <- fit$posterior$modes[1, ] - 0.2
    steps <- diag(1e-3, length(at))
    values <- log_joint(fit, rbind(at, t(at + steps), t(at - steps)))
    differences <- -drop(diff(t(matrix(values$log_density[-1], ncol = 2)))) / 2e-3
    expect_lt(max(abs(values$gradient[1, ] - differences)), 0.02, label = family)
  }
})

test_that("a long series shares its solves and keeps its skewness, in any order of rows", {
  d <- data.frame(y = withr::with_seed(1, rpois(300, 0.15)), t = 1:300)
  fit_to <- function(d, strategy) {
    states(dynla(y ~ level(0.2), d, "poisson", time = t, control = dynla_control(strategy = strategy)))
  }
  shared <- fit_to(d, "simplified")
  full <- fit_to(d, "laplace")
  lean <- function(table) (2 * table$estimate - table$lower - table$upper) / table$sd
  expect_gt(max(lean(full)), 0.2)
  expect_lt(max(abs(lean(shared) - lean(full))), 0.06)
  expect_equal(fit_to(d[300:1, ], "simplified"), shared, tolerance = 1e-5)
})

test_that("ample data need no correction", {
  expect_equal(fit_mumps()$posterior$strategy, "gaussian")
})

test_that("the check passes good approximations of any length, and warns of a poor one", {
  withr::local_seed(1)
  long <- dynla(rpois(2e4, exp(1 + cumsum(rnorm(2e4, 0, 0.01)) / 5)) ~ level(0.1), family = "poisson")
  before <- .Random.seed
  check <- check_fit(long, 400)
  expect_identical(.Random.seed, before)
  expect_equal(check$quality, "good")
  expect_lt(check$approximation["whole series", "effective_size"], 0.3)
  expect_gt(check_fit(fit_vans())$approximation["whole series", "effective_size"], 0.8)
  expect_output(print(check_fit(fit_nile())), "good")
  expect_output(print(check_fit(dynla(Nile ~ level(40), priors = list(observation = 120)))), "exact")
  control <- dynla_control(strategy = "gaussian")
  expect_warning(poor <- dynla(rbinom(150, 1, 0.2) ~ noise(3.5), family = "binomial", control = control), "too far")
  expect_warning(check_fit(poor), "poor between.*auto", class = "dynla_warning_approximation")
})

test_that("Pareto k is that of the loo package", {
  for (sd in c(0.3, 1, 3)) {
    x <- withr::with_seed(1, rnorm(2000, 0, sd))
    expect_equal(pareto_k(exp(x)), suppressWarnings(loo::psis(x, r_eff = 1))$diagnostics$pareto_k, tolerance = 1e-6)
  }
})

test_that("a zero count with a wide prior keeps a small mean without chains, and the check says that it is rough", {
  for (sd in c(3, 10)) {
    fit <- dynla(c(0, 3) ~ noise(sd) - 1, family = "poisson", control = dynla_control(strategy = "simplified"))
    moment <- function(power) integrate(function(eta) exp(power * eta - exp(eta)) * dnorm(eta, 0, sd), -90, 10)$value
    exact <- moment(1) / moment(0)
    expect_equal(
      c(fitted(fit)[1], predict(fit)$estimate[1], predict(fit, type = "response")$estimate[1]),
      rep(exact, 3),
      tolerance = 0.03
    )
    expect_equal(mean(unlist(simulate(fit, 2e4, 1)[1, ])), exact, tolerance = 0.04)
  }
  expect_warning(expect_equal(check_fit(fit)$quality, "poor"), class = "dynla_warning_approximation")
})

test_that("a return of zero with a wide volatility has the variance that a tiny one has", {
  y <- replace(withr::with_seed(1, rnorm(30)), 4, 0)
  run <- function(y) fitted(dynla(y ~ noise(1.5), family = "stochvol", control = dynla_control(strategy = "gaussian")))
  # A zero is read as a return too small to record, and says only that the variance is not large.
  expect_equal(run(y)[4], run(replace(y, 4, family_stochvol$zero(y)))[4], tolerance = 1e-6)
})
