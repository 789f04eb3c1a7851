test_that("states() gives any interval", {
  fit <- fit_vans(quantiles = c(0.1, 0.9))
  expect_named(states(fit), c("term", "group", "time", "estimate", "sd", "lower", "upper"))
  expect_identical(states(fit)$term, rep(c("i", "j"), each = 192))
  expect_identical(states(fit, "j", prob = 0.8)$lower, fit$summary.random$j$`0.1quant`)
  expect_equal(states(fit_vans(), "j", prob = 0.8), states(fit, "j", prob = 0.8), tolerance = 1e-3)
  expect_input_error(states(fit, "k"), "It has \"i\" and \"j\"")
  expect_input_error(states(fit, prob = 95), "`prob`")
  expect_input_error(states(lm(y ~ 1, vans)), "must come from")
  expect_identical(nrow(states(inla(y ~ 1, data = nile))), 0L)
})

test_that("hyperparameters() matches the conjugate posterior of a variance", {
  y <- c(0.3, -1.2, 2.1, 0.8, -0.4)
  fit <- inla(y ~ 1, control.family = list(param = c(2, 3)))
  shape <- 2 + 4 / 2
  rate <- 3 + sum((y - mean(y))^2) / 2
  natural <- hyperparameters(fit, prob = 0.9)
  expect_identical(natural$name, "sd(observation)")
  expect_equal(natural$estimate, sqrt(rate) * gamma(shape - 0.5) / gamma(shape), tolerance = 2e-3)
  expect_equal(c(natural$lower, natural$upper), qgamma(c(0.95, 0.05), shape, rate)^-0.5, tolerance = 5e-3)
  logged <- hyperparameters(fit, scale = "log_precision")
  expect_equal(logged$sd, sqrt(trigamma(shape)), tolerance = 5e-3)
  expect_equal(fit$summary.hyperpar$mode, (shape - 1) / rate, tolerance = 0.02)
  expect_equal(
    fit$summary.fixed$`0.975quant`,
    mean(y) + qt(0.975, 2 * shape) * sqrt(rate / shape / 5),
    tolerance = 2e-3
  )
})
