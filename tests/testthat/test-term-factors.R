simulated_factors <- function(times, loadings, coefficients) {
  factors <- sapply(coefficients, function(ar) arima.sim(list(ar = ar), times))
  y <- tcrossprod(factors, loadings) + rnorm(times * nrow(loadings))
  `colnames<-`(y, paste0("s", seq_len(ncol(y))))
}

test_that("one factor of US growth has the estimates of KFAS", {
  skip_if_not_installed("AER")
  levels <- get(data("USMacroG", package = "AER", envir = environment()))
  growth <- scale(diff(log(levels[, c("gdp", "consumption", "invest", "dpi")])))
  estimates <- hyperparameters(suppressMessages(dynla(growth ~ 0 + factors(1), method = "ml")))
  expect_identical(estimates$name[c(5, 9)], c("loading(factor1,gdp)", "ar1(factor1)"))
  expect_lt(max(abs(estimates$estimate[5:9] - c(0.933, 0.564, 0.728, 0.499, 0.356))), 6e-4)
})

test_that("factors without dynamics are those of factanal, in any order of the columns", {
  set.seed(1)
  y <- simulated_factors(150, cbind(c(1, 1, 1, 0.5, 0, 0.3), c(0, 0.4, -0.5, 1, 1.2, 1)), c(0.01, 0.01))
  noise <- function(y) hyperparameters(dynla(y ~ factors(2, ar = 0), method = "ml"))$estimate[1:6]
  expected <- sqrt(factanal(y, 2)$uniquenesses * diag(cov.wt(y, method = "ML")$cov))
  expect_equal(noise(y), expected, tolerance = 1e-3, ignore_attr = TRUE)
  expect_equal(rev(noise(y[, 6:1])), expected, tolerance = 1e-3, ignore_attr = TRUE)
})

test_that("past 24 hyperparameters, and with gaps, the default agrees with the exact sampler", {
  set.seed(2)
  y <- simulated_factors(60, cbind(seq(0.5, 1.5, length.out = 13)), 0.7)
  y[sample(length(y), 40)] <- NA
  fit <- dynla(y ~ factors(1))
  expect_identical(fit$posterior$integration, "hmc")
  exact <- update(fit, method = "mcmc", control = dynla_control(draws = 1000))
  for (table in list(hyperparameters, states, function(fit) predict(fit, h = 1))) {
    expect_lt(max(abs(table(fit)$estimate - table(exact)$estimate) / table(exact)$sd), 0.15)
    expect_lt(max(abs(table(fit)$sd / table(exact)$sd - 1)), 0.15)
  }
})

test_that("factors need more columns than there are of them", {
  expect_input_error(dynla(Nile ~ factors(1)), "several columns")
  expect_input_error(dynla(cbind(mdeaths, fdeaths) ~ factors(2)), "`k`")
})
