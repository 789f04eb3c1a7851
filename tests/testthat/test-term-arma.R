test_that("the estimates of an ARMA model are arima's", {
  fit <- dynla(LakeHuron ~ arma(1, 1), method = "ml")
  expect_equal(round(hyper_estimates(fit)[c("ar1", "ma1")], 3), c(ar1 = 0.745, ma1 = 0.321))
  expect_equal(round(c(logLik(fit)), 3), -103.245)
  y <- replace(log(lynx), c(20, 50:53), NA)
  for (order in list(c(0, 2), c(2, 0), c(2, 2))) {
    fit <- dynla(y ~ arma(order[1], order[2]), method = "ml")
    peer <- arima(y, c(order[1], 0, order[2]), method = "ML")
    expect_equal(hyper_estimates(fit)[-1], head(coef(peer), -1), tolerance = 5e-3)
    expect_equal(c(logLik(fit)), peer$loglik, tolerance = 1e-5)
    expect_equal(predict(fit, h = 3)$estimate, c(predict(peer, 3)$pred), tolerance = 1e-3)
  }
})

test_that("in groups and beside noise it has its own autocovariances", {
  set.seed(1)
  d <- data.frame(t = c(1:12, 3:10), g = rep(1:2, c(12, 8)), y = rnorm(20))
  fit <- fit_known(y ~ arma(1, 2, sd = 0.8, ar = 0.5, ma = c(0.9, 0.4), by = g), d, time = t)
  weights <- 0.8 * c(1, ARMAtoMA(0.5, c(0.9, 0.4), 200))
  covariance <- sum(weights^2) * ARMAacf(0.5, c(0.9, 0.4), 12)[abs(outer(d$t, d$t, `-`)) + 1] * outer(d$g, d$g, `==`)
  exact <- dense_gls(d$y, diag(20), matrix(1, 20), covariance, 0.49)
  expect_equal(predict(fit, type = "link")[c("estimate", "sd")], data.frame(estimate = exact$mean, sd = exact$sd))
  expect_input_error(dynla(y ~ arma(0, 1, ma = 2), d), "invertible")
})

test_that("a posterior with no other error has residuals and criteria", {
  fit <- dynla(LakeHuron ~ arma(1, 1))
  expect_gt(cor(residuals(fit)[-1], resid(arima(LakeHuron, c(1, 0, 1)))[-1]), 0.97)
  expect_simulated(fit, h = 3)
  y <- c(lh)[1:30]
  fit <- dynla(y ~ 0 + arma(1, 1, sd = 0.5, ar = 0.9, ma = 0.3))
  precision <- solve(toeplitz(ARMAacf(0.9, 0.3, 29))) / (0.25 * sum(c(1, ARMAtoMA(0.9, 0.3, 400))^2))
  cpo <- dnorm(c(precision %*% y) / diag(precision), 0, diag(precision)^-0.5)
  expect_equal(suppressMessages(criteria(fit, pointwise = TRUE))$cpo, unname(cpo))
})
