test_that("draws have the fit's marginals, and follow the seed", {
  fit <- dynla(VanKilled ~ law + level() + season(12, sd = 0), Seatbelts, "poisson")
  x <- withr::with_seed(1, draws(fit, 4000))
  expect_identical(x, withr::with_seed(1, draws(fit, 4000)))
  table <- rbind(hyperparameters(fit)[interval_columns], summary(fit)$coefficients, states(fit)[interval_columns])
  expect_lt(max(abs(colMeans(x) - table$estimate) / table$sd), 0.07)
  expect_lt(max(abs(apply(x, 2, sd) / table$sd - 1)), 0.06)
  expect_equal(
    posterior::variables(posterior::as_draws(x))[c(1:3, 195)],
    c("sd(level)", "law", "level[1]", "season[1]")
  )
  expect_equal(ncol(draws(fit, 1, "level")), 194)
  # Rougher paths go with larger sds.
  expect_gt(cor(x[, 1], apply(x[, 3:194], 1, function(path) sd(diff(path)))), 0.9)
})

test_that("draws have the exact joint covariance, with exact equations too", {
  d <- holed(12)
  for (sd in c(0.4, 0)) {
    exact <- dense_system(d$y, 1:0, matrix(c(1, 0, 1, 0.9), 2), diag(c(sd^2, 0.04)), 0.49)$covariance
    x <- withr::with_seed(1, draws(fit_known(y ~ state(1:0, matrix(c(1, 0, 1, 0.9), 2), c(sd^2, 0.04)), d), 2e4))
    expect_lt(max(abs(cov(x[, c(rbind(1:12, 13:24))]) - exact) / sqrt(outer(diag(exact), diag(exact)))), 0.04)
  }
})

test_that("simulated futures match the forecast, and a seed leaves R's own alone", {
  fit <- dynla(discoveries ~ level(), family = "nbinomial")
  withr::local_seed(1)
  before <- .Random.seed
  futures <- as.matrix(simulate(fit, 8000, seed = 2, h = 5))
  expect_identical(.Random.seed, before)
  forecast <- predict(fit, h = 5)
  expect_equal(rowMeans(futures), forecast$estimate, tolerance = 0.03, ignore_attr = TRUE)
  expect_equal(apply(futures, 1, sd), forecast$sd, tolerance = 0.05, ignore_attr = TRUE)
  expect_gt(cor(futures[4, ], futures[5, ]), 0.15)
  expect_equal(dim(simulate(fit, 3)), c(100, 3))
  expect_error(draws(fit, 1e8), "limit", class = "dynla_error_limit")
})
