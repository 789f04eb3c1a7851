# Tests of DYNLA() against fable itself, which Debian lacks. tools/test-conda runs them.
library(dynla)
suppressMessages(library(fable))
deaths <- tsibble::as_tsibble(cbind(mdeaths, fdeaths))
men <- tsibble::as_tsibble(mdeaths)
men$women <- c(fdeaths)

test_that("forecasts, fitted values and parts are dynla's own", {
  fits <- model(men[1:60, ], DYNLA(value ~ women + level() + season()))
  own <- dynla(mdeaths ~ fdeaths + level() + season(), window(cbind(mdeaths, fdeaths), end = c(1978, 12)))
  table <- predict(own, data.frame(fdeaths = men$women[61:72]))
  forecasts <- forecast(fits, men[61:72, ])
  expect_equal(forecasts$.mean, table$estimate, tolerance = 1e-4)
  expect_equal(sqrt(distributional::variance(forecasts$value)), table$sd, tolerance = 1e-3)
  expect_equal(accuracy(forecasts, men)$MAE, mean(abs(table$estimate - men$value[61:72])), tolerance = 1e-3)
  expect_equal(fitted(fits)$.fitted, one_step(own)$estimate, tolerance = 1e-4)
  parts <- components(fits)
  expect_equal(parts$level, states(own, "level")$estimate, tolerance = 1e-4)
  expect_equal(parts$women + parts$level + parts$season + parts$remainder, men$value[1:60])
  paths <- withr::with_seed(1, generate(fits, men[61:62, ], times = 1000))
  expect_lt(max(abs(tapply(paths$.sim, paths$index, mean) - table$estimate[1:2]) / table$sd[1:2]), 0.15)
  expect_identical(tidy(fits)$term[1], "women")
})

test_that("stream() and refit() equal a fit to all the rows", {
  for (definition in list(DYNLA(log(value) ~ level() + season()), DYNLA(value))) {
    early <- model(men[1:66, ], definition)
    whole <- forecast(model(men, definition), h = 3)$.mean
    expect_equal(forecast(stream(early, men[67:72, ]), h = 3)$.mean, whole, tolerance = 1e-3)
    expect_equal(forecast(refit(early, men), h = 3)$.mean, whole, tolerance = 1e-3)
  }
})

test_that("a response alone is automatic, and its forecasts reconcile", {
  fits <- model(aggregate_key(deaths, key, value = sum(value)), auto = DYNLA(value))
  forecasts <- forecast(reconcile(fits, auto = min_trace(auto, "wls_var")), h = 2)
  total <- is_aggregated(forecasts$key)
  expect_equal(forecasts$.mean[total], rowSums(matrix(forecasts$.mean[!total], 2)), ignore_attr = TRUE)
  own <- predict(dynla_auto(ldeaths ~ 1), h = 2, type = "response")$estimate
  expect_equal(forecast(fits, h = 2)$.mean[total], own, tolerance = 0.01)
  expect_true(all(accuracy(fits)$MASE < 1.2))
  expect_output(report(fits[1, ]), "average these models")
  expect_s3_class(components(fits), "dcmp_ts")
})
