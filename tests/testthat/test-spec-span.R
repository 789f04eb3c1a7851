quarters <- function() {
  set.seed(1)
  d <- data.frame(t = 1:36, x = cumsum(rnorm(36)))
  monthly <- 10 + 2 * d$x + c(arima.sim(list(ar = 0.7), 36))
  transform(d, y = ifelse(t %% 3 == 0, c(stats::filter(monthly, rep(1, 3), sides = 1)), NA))
}

test_that("quarterly totals from a monthly indicator are generalised least squares", {
  d <- quarters()
  sums <- diag(12) %x% t(rep(1, 3))
  for (sd in c(0.5, 0)) {
    fit <- dynla(y ~ x + ar(1, 1, 0.7), d, time = t, span = 3, priors = list(observation = sd, fixed = prior_flat()))
    exact <- dense_gls(na.omit(d$y), sums, cbind(1, d$x), 0.7^abs(outer(1:36, 1:36, `-`)) / 0.51, 3 * sd^2)
    expect_peer(fit, exact$beta, exact$errors, tolerance = 1e-6)
    expect_equal(fitted(fit), exact$mean)
    expect_equal(predict(fit)$sd^2, exact$sd^2 + sd^2)
  }
  expect_equal(c(sums %*% fitted(fit)), c(na.omit(d$y)))
  expect_identical(which(!is.na(residuals(fit))), 3L * 3:12)
  expect_equal(predict(fit, data.frame(x = 0, t = 100), type = "response")$estimate, exact$beta[1], tolerance = 1e-6)
})

test_that("steps with no covariates need no rows, and frequencies can mix", {
  d <- quarters()
  d$n <- ifelse(d$t > 30, 1, 3)
  d$y[31:36] <- 15:20
  fit <- function(d) dynla(y ~ level(), d, time = t, step = 1, span = n, method = "reml")
  expect_equal(states(fit(na.omit(d))), states(fit(d)), tolerance = 1e-4)
  both <- dynla(cbind(x, y) ~ level(1), d[1:30, ], time = t, span = cbind(1, 3), priors = list(observation = 0.5))
  alone <- dynla(y ~ level(1), d[1:30, ], time = t, span = 3, priors = list(observation = 0.5))
  expect_equal(fitted(both)[, "y"], fitted(alone))
})

test_that("the mean of a total of counts is the sum of its steps' means", {
  set.seed(1)
  d <- data.frame(t = 1:70, x = rnorm(70), days = runif(70, 1, 2))
  totals <- rpois(10, colSums(matrix(d$days * exp(2 + 0.7 * d$x), 7)))
  d$y <- replace(rep(NA, 70), 7 * 1:10, totals)
  fit <- dynla(y ~ x, d, "poisson", time = t, span = 7, exposure = days, method = "ml")
  loss <- function(beta) -sum(dpois(totals, colSums(matrix(d$days * exp(beta[1] + beta[2] * d$x), 7)), log = TRUE))
  peer <- optim(c(2, 0.7), loss, method = "BFGS", hessian = TRUE)
  expect_peer(fit, peer$par, sqrt(diag(solve(peer$hessian))), -peer$value)
  expect_equal(fitted(fit), d$days * exp(peer$par[1] + peer$par[2] * d$x), tolerance = 1e-3)
})

test_that("spans that overlap or lack covariates are refused", {
  d <- quarters()
  expect_input_error(dynla(y ~ level(), d, time = t, span = 4), "rows 3 and 6 overlap")
  expect_input_error(dynla(y ~ x, d[-8, ], time = t, span = 3), "Row 8 is a total.*no covariates\\s+at 8")
  expect_input_error(dynla(y ~ x, d, time = t, span = 2.5), "whole number.*row 3")
  expect_input_error(dynla(y ~ x, d, time = t, span = 3, transform = "log"), "cannot be joined")
})
