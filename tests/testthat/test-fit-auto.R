chosen <- function(fit) summary(fit)$description[1]

test_that("an automatic forecast is the mixture of its models, each of which dynla() fits alike", {
  fit <- unserialize(serialize(dynla_auto(UKgas ~ 1), NULL))
  models <- summary(fit)
  expect_output(print(fit), "%  a level.* a season of 4 steps.*on the log scale")
  table <- predict(fit, h = 4, prob = 0.8)
  paths <- lapply(models$fits, function(one) as.matrix(simulate(one, 8000, seed = 1, h = 4)))
  below <- function(x) c(sapply(paths, function(own) rowMeans(own <= x)) %*% models$weight)
  expect_lt(max(abs(sapply(table[c("lower", "estimate", "upper")], below) - rep(c(0.1, 0.5, 0.9), each = 4))), 0.015)
  means <- c(sapply(models$fits, function(one) predict(one, h = 4)$estimate) %*% models$weight)
  expect_equal(predict(fit, h = 4, type = "response")$estimate, means, tolerance = 1e-3)
  expect_equal(predict(fit, h = 4, sum_by = ~1)$estimate, sum(means), tolerance = 1e-3)
  expect_simulated(fit, h = 4, type = "response")
  for (k in c(1, length(paths))) {
    expect_intervals(predict(models$fits[[k]], h = 4), predict(eval(models$call[[k]]), h = 4), 0.15)
  }
  expect_equal(c(forecast::forecast(fit, 4)$mean), table$estimate, tolerance = 1e-6)
  expect_identical(states(fit), states(models$fits[[1]]))
})

test_that("it finds the structure that was planted", {
  withr::local_preserve_seed()
  set.seed(1)
  y <- 50 + rnorm(120)
  expect_no_match(chosen(dynla_auto(ts(y, frequency = 12) ~ 1)), "season|autoreg|break|outlier")
  expect_match(chosen(dynla_auto(I(y + 15 * (1:120 >= 80)) ~ 1)), "a break at 80")
  expect_match(chosen(dynla_auto(I(y + 15 * (1:120 == 80)) ~ 1)), "an outlier at 80")
  expect_match(chosen(dynla_auto(window(forecast::gold, 700, 850) ~ 1)), "an outlier at 770")
  expect_match(chosen(dynla_auto(lynx ~ 1)), "an autoregression")
  expect_match(chosen(dynla_auto(rpois(100, 4) ~ 1)), "Poisson")
  d <- data.frame(day = format(as.Date("2024-01-01") + 0:119), x = rnorm(120), size = 1:3)
  d$k <- rpois(120, d$size * exp(2 + 0.5 * d$x + 0.6 * (1:120 %% 7 < 2))) * rbinom(120, 1, 0.7)
  fit <- dynla_auto(k ~ x, d[-(30:35), ], day, exposure = size)
  expect_match(chosen(fit), "a season of a week.*extra zeros")
  expect_equal(coef(fit)[["x"]], 0.5, tolerance = 0.15)
  new <- data.frame(x = 0, size = 2)
  expect_intervals(predict(open_fit(fit), new), predict(eval(summary(fit)$call[[1]]), new), 0.15)
})

test_that("short, constant and exact series are forecast, and others are refused by name", {
  table <- predict(dynla_auto(c(1.2, 3, 2) ~ 1), h = 2)
  expect_true(all(table$lower < 1.2 & table$upper > 3 & is.finite(table$sd)))
  expect_equal(predict(dynla_auto(rep(5.5, 4) ~ 1), h = 1)$upper, 5.5, tolerance = 1e-5)
  expect_equal(predict(dynla_auto(I(1:10 + 0.5) ~ 1), h = 2)$estimate, c(11.5, 12.5), tolerance = 1e-5)
  expect_lt(predict(dynla_auto(numeric(30) ~ 1), h = 1)$estimate, 1 / 30)
  expect_input_error(dynla_auto(c(1.5, NA, 2) ~ 1), "three observations")
  expect_input_error(dynla_auto(Nile ~ level()), "chooses terms")
  expect_input_error(dynla_auto(Nile ~ 1, time = rep(1:50, 2)), "one series")
})

test_that("a backtest and an update choose again, from the data that they may see", {
  withr::local_pdf(NULL)
  early <- window(Nile, end = 1966)
  fit <- dynla_auto(early ~ 1)
  whole <- update(fit, append = window(Nile, 1967))
  expect_intervals(predict(whole, h = 2), predict(dynla_auto(Nile ~ 1), h = 2))
  tested <- backtest(whole, h = 2, from = 1966)
  expect_intervals(tested[1:2, ], predict(fit, h = 2), 0.1)
  expect_equal(
    monitor(whole, 1967)$p_value[1], mean(as.matrix(simulate(fit, 8000, 1, h = 1)) >= Nile[97]), tolerance = 0.05
  )
  expect_equal(sd(residuals(whole), na.rm = TRUE), 1, tolerance = 0.15)
  expect_identical(plot(whole), whole)
  expect_match(summary(update(fit, transform = "sqrt"))$description, "scale$")
})

test_that("many series are fitted alike on a plan's workers", {
  d <- data.frame(y = c(mdeaths[1:30], fdeaths[1:30], 1, 2), g = rep(c("m", "f", "short"), c(30, 30, 2)))
  expect_warning(table <- dynla_many(y ~ 1, d, g, h = 2, auto = TRUE), "1 of 3 series failed")
  own <- table[table$series == "m", ]
  expect_intervals(own[own$type == "forecast", ], predict(dynla_auto(mdeaths[1:30] ~ 1), h = 2))
  expect_equal(sum(own$estimate[own$type == "model"]), 1)
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_equal(suppressWarnings(dynla_many(y ~ 1, d, g, h = 2, auto = TRUE)), table)
})

test_that("a shift of some steps is a covariate that is one in those", {
  during <- time(Nile) %in% 1913:1915
  shifted <- dynla(Nile ~ level_shift(1913, steps = 3) + level())
  expect_equal(unname(coef(shifted)), unname(coef(dynla(Nile ~ during + level()))))
})

test_that("a quick rule's point at which an sd all but vanishes still forecasts", {
  series <- shared_data("tourism")[390, ]
  y <- ts(scan(text = series$train, quiet = TRUE), frequency = series$frequency)
  table <- predict(dynla_auto(y ~ 1), h = 4)
  expect_equal(table$estimate, c(tail(y, 4)), tolerance = 0.1)
})

test_that("a quantile that falls on the zeros of the square-root models is zero", {
  fit <- dynla_auto(c(50, 40, 42, 25, 28, 12, 9, 4, 2.5, 1.2) ~ 1)
  paths <- unlist(simulate(fit, 4000, seed = 1, h = 4)[4, ])
  expect_identical(c(predict(fit, h = 4)$estimate[4], median(paths)), c(0, 0))
})

test_that("bursts of counts are forecast on the scale of the data", {
  measles <- c(4, 9, 9, 30, 58, 94, 85, 21, 2, 5, 3, 3, 1, 2, 10, 18, 12, 9, 13, 3, 1, 0, 0, 0, 0, 3)
  for (y in list(measles, 100 * c(0, 0, 5, 0, 0, 0, 3, 0, 0, 0, 0, 8))) {
    fit <- dynla_auto(y ~ 1)
    table <- predict(fit, h = 13)
    expect_lt(max(table$estimate, fitted(fit)), max(y))
    expect_true(all(table$estimate < table$upper & table$upper < 4 * max(y)))
  }
})

test_that("zeros and gross values do not hide a season, and a last one may or may not last", {
  past <- window(AirPassengers, end = c(1959, 12))
  spoilt <- list(ts(c(numeric(12), past), frequency = 12), replace(past, 16 * 1:8, 0), replace(past, 100, 99999))
  for (y in spoilt) {
    expect_gt(cor(predict(dynla_auto(y ~ 1), h = 12)$estimate, tail(c(AirPassengers), 12)), 0.95)
  }
  table <- predict(dynla_auto(replace(AirPassengers, 144, 4320) ~ 1), h = 12)[12, ]
  expect_true(table$lower < 450 && table$estimate < 600 && table$upper > 4320)
  expect_match(chosen(dynla_auto(rep(c(9.99, 10.99), c(20, 15)) ~ 1)), "a break at 21")
  backwards <- data.frame(date = format(as.Date("2020-01-30") - 0:29), y = Nile[1:30])
  expect_input_error(dynla_auto(y ~ 1, backwards), "out of order")
})

test_that("zeros that rounding has left positive are forecast as zeros are", {
  series <- c(Nile)[1:24] + 0.5
  forecast <- function(zero) predict(dynla_auto(y ~ 1, list(y = replace(series, c(7, 21, 23), zero))), h = 1)
  expect_equal(forecast(1e-200), forecast(0), tolerance = 1e-6)
})
