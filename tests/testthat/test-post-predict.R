belts <- data.frame(Seatbelts, month = 1:192, half = gl(2, 6, 192, c("early", "late")))

test_that("a forecast equals the fit with its rows appended", {
  formulas <- list(
    log(drivers) ~ trend() + season(12),
    log(drivers) ~ level() + season(12, 2) + dynamic(PetrolPrice, sd = 0.01),
    log(drivers) ~ half + law + poly(kms, 2) + ar(1, 0.05) + level_shift(60)
  )
  for (formula in formulas) {
    fit <- dynla(formula, belts[1:180, ])
    longer <- dynla(formula, transform(belts, drivers = replace(drivers, 181:192, NA)))
    for (type in c("observation", "link")) {
      expect_equal(
        predict(fit, transform(belts[181:192, ], drivers = NULL), type = type),
        predict(longer, type = type)[181:192, ],
        tolerance = 1e-4,
        ignore_attr = TRUE
      )
    }
  }
  fit <- dynla(log(drivers) ~ f(month, model = "rw2", scale.model = TRUE) + f(half, param = c(2, 0.1)), belts[1:180, ])
  expect_equal(
    predict(fit, belts[c(7, 100, 192), c("month", "half")], type = "link")[1:2, 2:3],
    predict(fit, type = "link")[c(7, 100), 2:3],
    tolerance = 1e-6,
    ignore_attr = TRUE
  )
  fit <- dynla(VanKilled ~ level() + season(12), belts, "poisson")
  longer <- dynla(y ~ level() + season(12), list(y = c(belts$VanKilled, rep(NA, 6))), "poisson")
  expect_equal(predict(fit, h = 6), predict(longer)[193:198, ], tolerance = 1e-4, ignore_attr = TRUE)
})

test_that("a fit of inla() forecasts too, and goes on with its indices", {
  d <- data.frame(y = c(vans$y, rep(NA, 5)), belt = c(vans$belt, rep(1, 5)), i = 1:197, j = 1:197)
  fit <- inla(y ~ belt + f(i, model = "rw1") + f(j, model = "seasonal", season.length = 12), "poisson", data = vans)
  longer <- update(fit, data = d)
  expect_equal(
    predict(fit, list(belt = 1), h = 5, type = "response")$estimate,
    longer$summary.fitted.values$mean[193:197],
    tolerance = 1e-3
  )
})

test_that("a new observation has the hyperparameters' uncertainty and its own noise", {
  # For a constant mean under a flat prior on the sd, that is Student's t with n - 2 degrees of freedom.
  y <- c(4.1, 5.3, 3.8, 6.0, 5.1, 4.4, 5.8, 4.9, 3.5, 5.2)
  forecast <- predict(dynla(y ~ 1, priors = list(observation = prior_flat())), h = 1, prob = 0.9)
  scale <- sqrt(var(y) * 9 / 8 * 1.1)
  expect_equal(
    unlist(forecast[-1]),
    c(mean(y), scale * sqrt(8 / 6), mean(y) + scale * qt(c(0.05, 0.95), 8)),
    tolerance = 1e-3,
    ignore_attr = TRUE
  )
})

test_that("newdata gives scenarios, exposures and trials", {
  fit <- dynla(VanKilled ~ law + level(), belts, "poisson", time = month, exposure = kms)
  both <- predict(fit, data.frame(law = 0:1, month = 195, kms = 1e4), type = "link")
  expect_equal(diff(both$estimate), coef(fit)[["law"]], tolerance = 1e-4)
  double <- predict(fit, data.frame(law = 1, month = 195, kms = c(1e4, 2e4)))
  expect_equal(double$estimate[2], 2 * double$estimate[1])
  expect_equal(predict(fit, list(law = 1, kms = 1e4), h = 3)[3, ], double[1, ], ignore_attr = TRUE)
  paired <- dynla(cbind(DriversKilled, drivers - DriversKilled) ~ level(), belts, "binomial")
  expect_equal(
    predict(paired, list(trials = 1000), h = 2)$estimate,
    1000 * predict(paired, h = 2, type = "response")$estimate,
    tolerance = 1e-5
  )
  expect_input_error(predict(paired, h = 2), "needs `trials`")
})

test_that("a forecast goes on with the time variable and the series' cycle, but guesses nothing else", {
  fit <- dynla(log(drivers) ~ level() + cospi(month / 6), belts, time = month)
  expect_equal(predict(fit, h = 4), predict(fit, data.frame(month = 193:196)))
  expect_equal(
    predict(dynla(nottem ~ factor(cycle(nottem))), h = 12)$estimate,
    c(tapply(nottem, cycle(nottem), mean)),
    tolerance = 1e-3,
    ignore_attr = TRUE
  )
  law <- rep(0, 3)
  fit <- dynla(VanKilled ~ law + half + level(), belts, "poisson", exposure = kms)
  new <- data.frame(law = 1, half = "late", kms = 1e4)
  expect_input_error(predict(fit, h = 3), "needs `law`")
  expect_input_error(predict(fit, new[-3]), "needs `kms`, for `exposure`")
  expect_input_error(predict(fit, transform(new, half = "middle")), "`half`.*levels.*middle")
  expect_input_error(predict(fit, transform(new, law = NA)), "`law` is missing in row 1")
  expect_input_error(predict(fit, transform(new, law = "1")), "`law` must be numeric")
  expect_input_error(predict(fit, new[c(1, 1), ], h = 3), "one for each of the 3 steps")
  expect_input_error(predict(fit, n.ahead = 3), "does not take `n.ahead`")
  expect_input_error(
    predict(dynla(Nile ~ level(initial = prior_normal(1000, 100))), list(time = 1860)),
    "earlier times"
  )
})

test_that("groups are forecast together, and a new one from its prior or from the others", {
  chicks <- subset(ChickWeight, Diet == 3 & Time < 21)
  fit <- dynla(log(weight) ~ trend(0, by = Chick), chicks, time = Time)
  forecast <- predict(fit, h = 2, type = "link")
  expect_equal(forecast[1:2], data.frame(time = c(22, 24), group = rep(levels(droplevels(chicks$Chick)), each = 2)))
  expect_equal(
    predict(fit, list(Chick = "33"), h = 2, type = "link"),
    forecast[forecast$group == "33", ],
    ignore_attr = TRUE
  )
  expect_message(new <- predict(fit, data.frame(Chick = c("new", "33"), Time = 22), type = "link"), "not seen \"new\"")
  others <- forecast[forecast$time == 22, ]
  expect_equal(new$estimate, c(mean(others$estimate), others$estimate[others$group == "33"]), tolerance = 1e-5)
  expect_equal(new$sd[1], sqrt(1.1 * var(others$estimate) + mean(others$sd^2)), tolerance = 0.01)
  fit <- fit_known(log(weight) ~ level(0.1) + ar(1, 0.3, 0.8, by = Chick), chicks, 0.1, time = Time)
  expect_equal(
    predict(fit, list(Chick = "new", Time = 20), type = "link")$sd^2,
    tail(states(fit, "level")$sd, 1)^2 + 0.25
  )
})

test_that("a saved fit forecasts with its own constants and functions, and holds no environment", {
  make <- function() {
    big <- numeric(1e6)
    period <- 12
    dynla(log(drivers) ~ level() + sinpi(2 * month / period), belts, time = month)
  }
  fit <- make()
  expect_lt(length(serialize(fit, NULL)), 2e5)
  expect_equal(predict(unserialize(serialize(fit, NULL)), h = 2), predict(fit, h = 2))
})

test_that("nine in ten forecasts fall in their 90% interval", {
  source(system.file("calibration.R", package = "dynla"), local = TRUE)
  for (family in names(calibration_models)) {
    pits <- withr::with_seed(1, forecast_pits(family, 400))
    expect_gt(mean(pits > 0.05 & pits < 0.95), 0.87)
    expect_lt(mean(pits > 0.05 & pits < 0.95), 0.93)
  }
})

test_that("new rows use the fit's own summaries and constants, or are refused", {
  d <- data.frame(t = 1:60, y = c(BJsales)[1:60])
  plain <- predict(dynla(y ~ t + ar(1, 1, 0.5), d, time = t), list(t = 70))
  expect_equal(predict(dynla(y ~ I(t - mean(t)) + ar(1, 1, 0.5), d, time = t), list(t = 70)), plain, tolerance = 1e-5)
  expect_equal(predict(dynla(d$y ~ d$t + ar(1, 1, 0.5), time = d$t), list(t = 70)), plain, tolerance = 1e-5)
  expect_input_error(predict(dynla(y ~ cut(t, 3) + level(), d, time = t), h = 1), "cannot be worked out")
  expect_message(predict(dynla(Nile ~ level()), list(year = 2000)), "continue the series")
  unit <- 10
  scaled <- function(q) q * unit
  fit <- dynla(Nile ~ state(1, 1, function(q) scaled(q)^2, parameters = list(q = prior_pc(10))))
  before <- predict(fit, h = 2)
  unit <- 1000
  expect_identical(predict(fit, h = 2), before)
})

test_that("a label in new rows finds its own group, or is refused, however the formula codes it", {
  withr::local_seed(1)
  d <- data.frame(g = rep(c("a", "b", "c"), each = 20), y = rnorm(60, rep(c(0, 10, 20), each = 20)))
  d <- transform(d, k = factor(g), id = 100000L * match(g, letters))
  given <- list(prec = list(initial = -5, fixed = TRUE))
  forecast <- function(index, new) {
    predict(dynla(eval(bquote(y ~ f(.(substitute(index)), hyper = given))), d), new)$estimate
  }
  exact <- forecast(g, list(g = "c"))
  expect_equal(exact, mean(d$y[41:60]), tolerance = 0.01)
  expect_equal(forecast(as.integer(k), list(k = factor("c"))), exact)
  expect_equal(forecast(as.integer(k), list(k = "c")), exact)
  expect_equal(forecast(factor(id), list(id = 300000L)), exact)
  expect_equal(forecast(as.integer(factor(g)), list(g = "c")), exact)
  expect_input_error(forecast(as.integer(factor(g)), list(g = "aa")), "cannot be worked out")
  expect_message(forecast(g, list(g = "C")), "has not seen \"C\"")
  panel <- dynla(y ~ level(by = id), d, time = rep(1:20, 3))
  expect_equal(predict(panel, list(id = 3e5)), predict(panel, list(id = 300000L)))
})
