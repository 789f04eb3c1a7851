d <- holed()

test_that("random systems equal dense algebra, with singular covariances and parts that vary in time", {
  withr::local_seed(1)
  for (case in 1:12) {
    m <- 1 + case %% 3
    slices <- function(rows, columns, varies) {
      array(rnorm(rows * columns * 25), c(rows, columns, 25))[, , if (varies) 1:25 else rep(1, 25), drop = FALSE]
    }
    transition <- slices(m, m, case > 8) / 2
    roots <- slices(m, max(m - case %% 2, 1), case > 4)
    covariance <- array(apply(roots, 3, tcrossprod), c(m, m, 25))
    loading <- slices(1, m, case %% 4 == 0)
    intercept <- slices(m, 1, case > 10) * (case > 2)
    initial <- if (case %% 2) diag(c(Inf, 1, 2)[1:m], m) else tcrossprod(slices(m, m, FALSE)[, , 1])
    first <- if (case %% 2) prior_normal(1:m, sqrt(diag(initial))) else list(mean = 1:m, covariance = initial)
    fit <- fit_known(y ~ state(loading, transition, covariance, intercept, first, name = "s") - 1, d)
    at <- function(part) function(t) matrix(part[, , t], m)
    exact <- dense_system(d$y, t(matrix(loading, m)), at(transition), at(covariance), 0.49, initial, 1:m, at(intercept))
    expect_system(fit, exact, setNames(1:m, if (m > 1) paste0("s", 1:m) else "s"), tolerance = 1e-6)
  }
})

test_that("a system with parameters gives the posterior of the term that it writes out", {
  priors <- list(level = prior_pc(100), slope = prior_invgamma(2, 10))
  own <- dynla(
    Nile ~ state(
      c(level = 1, slope = 0),
      matrix(c(1, 0, 1, 1), 2),
      function(level, slope) c(level, slope)^2,
      parameters = priors
    )
  )
  usual <- dynla(Nile ~ trend(priors))
  expect_equal(hyperparameters(own)[-1], hyperparameters(usual)[-1], tolerance = 0.01)
  expect_equal(states(own), states(usual), tolerance = 0.003)
  expect_equal(predict(own, h = 3), predict(usual, h = 3), tolerance = 0.003)
  expect_equal(residuals(own), residuals(usual), tolerance = 0.003)
})

test_that("parameters in the transition, loading and intercept match quadrature", {
  parts <- list(transition = 0.5, loading = 1, intercept = 1)
  for (name in names(parts)) {
    with_value <- function(value) replace(parts, name, list(value))
    own <- with_value(function(p) p$a)
    fit <- fit_known(
      y ~ state(own$loading, own$transition, 0.8, own$intercept, prior_normal(1, 2), list(a = prior_normal(0.8, 0.3))) -
        1,
      d
    )
    grid <- seq(-0.2, 2.6, by = 0.02)
    evidence <- function(p) dense_system(d$y, p$loading, p$transition, 0.8, 0.49, 4, 1, p$intercept)$evidence
    grid <- grid[name != "transition" | grid < 1.5]
    weights <- exp(vapply(lapply(grid, with_value), evidence, 0)) * dnorm(grid, 0.8, 0.3)
    mean <- weighted.mean(grid, weights)
    expect_equal(
      unlist(hyperparameters(fit)[2:3]),
      c(estimate = mean, sd = sqrt(weighted.mean((grid - mean)^2, weights))),
      tolerance = 0.005
    )
    expect_equal(summary(fit)$log_marginal_likelihood, log(sum(weights) * 0.02), tolerance = 1e-3)
  }
})

test_that("a system that is wrong is refused by name", {
  expect_input_error(dynla(y ~ state(1, 1), d), "needs a `covariance`")
  expect_input_error(dynla(y ~ state(1:3, diag(2), diag(2)), d), "`loading`.*1 by 2")
  expect_input_error(dynla(y ~ state(1:0, diag(2), matrix(c(1, 2, 2, 1), 2)), d), "positive semidefinite")
  expect_input_error(
    dynla(y ~ state(1, function(a) stop("no"), 1, parameters = list(a = prior_beta(1, 1))), d),
    "`transition`.*no"
  )
  expect_input_error(predict(dynla(y ~ state(1, array(1, c(1, 1, 25)), 1), d), h = 1), "25 times, but 26")
  late <- function(a) if (a > 0.99) stop("too late") else a
  expect_input_error(dynla(y ~ state(1, late, 1, parameters = list(a = prior_beta(9, 1))) - 1, d), "too late")
})
