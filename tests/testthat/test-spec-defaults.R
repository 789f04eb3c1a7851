test_that("the units of the response change only the units of the answer", {
  for (formula in list(y ~ level(), y ~ trend() + level_shift(1899), y ~ ar(1))) {
    fit_to <- function(y) dynla(formula, list(y = y))
    fit <- fit_to(Nile)
    for (change in list(c(1e-6, 0), c(1e6, 0), c(1, 1e9))) {
      other <- fit_to(Nile * change[1] + change[2])
      sds <- startsWith(hyperparameters(fit)$name, "sd")
      expect_equal(hyperparameters(other)[-1] / ifelse(sds, change[1], 1), hyperparameters(fit)[-1], tolerance = 1e-3)
      expect_equal((fitted(other) - change[2]) / change[1], fitted(fit), tolerance = 1e-5)
      expect_equal((predict(other, h = 3)$lower - change[2]) / change[1], predict(fit, h = 3)$lower, tolerance = 1e-4)
      expect_equal(residuals(other), residuals(fit), tolerance = 1e-4)
    }
  }
})

test_that("the units of a covariate change only the units of its coefficient", {
  d <- data.frame(y = vans$y, people = 1e6 * (1 + c(Seatbelts[, "kms"]) / 1e5))
  for (formula in list(y ~ people + level(), y ~ people, y ~ dynamic(people))) {
    raw <- dynla(formula, d, "poisson")
    scaled <- dynla(formula, transform(d, people = people / 1e6), "poisson")
    expect_equal(fitted(raw), fitted(scaled), tolerance = 1e-5)
    expect_equal(coef(raw) * ifelse(names(coef(raw)) == "people", 1e6, 1), coef(scaled), tolerance = 1e-4)
    expect_equal(residuals(raw), residuals(scaled), tolerance = 1e-4)
  }
})

test_that("default priors leave a regression as it is, however its covariates are written", {
  d <- data.frame(y = c(Nile), year = 1871:1970, era = gl(4, 25))
  for (formula in list(y ~ year + I(year^2), y ~ era, I(y + 1e7) ~ era - 1, y ~ year - 1)) {
    exact <- summary(lm(formula, d))$coefficients
    expect_lt(max(abs(coef(dynla(formula, d)) - exact[, 1]) / exact[, 2]), 0.03)
  }
})

test_that("an exposure is an offset", {
  d <- data.frame(Seatbelts)
  for (family in c("poisson", "nbinomial")) {
    fits <- list(
      dynla(VanKilled ~ law + level(), d, family, exposure = kms),
      dynla(VanKilled ~ law + level() + offset(log(kms)), d, family)
    )
    expect_same_fit(fits[[1]], fits[[2]], 1e-10)
    expect_equal(fitted(fits[[1]]), fitted(fits[[2]]))
    expect_equal(predict(fits[[1]], d[190:192, ]), predict(fits[[2]], d[190:192, ]))
  }
  none <- dynla(y ~ level(), list(y = c(vans$y, 0), e = c(rep(1, 192), 0)), "poisson", exposure = e)
  expect_equal(fitted(none), c(fitted(dynla(y ~ level(), vans, "poisson")), 0), tolerance = 1e-4)
})

test_that("hard but ordinary data gets a sensible fit", {
  withr::local_seed(1)
  truth <- 3e9 * exp(cumsum(rnorm(100, 0, 0.01)))
  for (family in c("poisson", "nbinomial")) {
    fit <- dynla(y ~ level(), list(y = rpois(100, truth)), family)
    expect_equal(fitted(fit), truth, tolerance = 0.003)
    expect_equal(
      unlist(predict(fit, h = 1)[c("lower", "upper")]),
      truth[100] * c(lower = 0.982, upper = 1.018),
      tolerance = 0.005
    )
    expect_equal(sd(residuals(fit, "quantile"), na.rm = TRUE), 1, tolerance = 0.1)
  }
  spiked <- replace(Nile, 50, 1e6)
  expect_equal(fitted(dynla(spiked ~ level(), family = "t"))[-50], fitted(dynla(Nile ~ level()))[-50], tolerance = 0.03)
  expect_equal(which.max(residuals(dynla(spiked ~ level()))), 50)
  expect_equal(fitted(dynla(replace(y, 50, 1e6) ~ level(), vans, "poisson"))[50], 1e6, tolerance = 1e-3)
  for (formula in list(y ~ level(), y ~ trend(), y ~ ar(1))) {
    forecast <- predict(dynla(formula, list(y = c(2, 5, 4))), h = 1)
    expect_true(forecast$lower < 3 && forecast$upper > 6 && forecast$sd < 10)
  }
  padded <- dynla(y ~ level(), list(y = c(NA, NA, Nile, NA)))
  expect_equal(fitted(padded)[3:102], fitted(dynla(Nile ~ level())), tolerance = 1e-6)
  expect_equal(fitted(dynla(rep(5, 30) ~ level(), family = "poisson")), rep(5, 30), tolerance = 0.02)
  expect_equal(fitted(fit_known(rep(5, 30) ~ level(), NULL)), rep(5, 30))
})

test_that("data that cannot be fitted gets a message that names the cause", {
  d <- holed()
  flat <- numeric(30) ~ level(initial = prior_flat())
  expect_error(dynla(flat, family = "poisson"), "all zero", class = "dynla_error")
  expect_input_error(dynla(rep(5, 30) ~ level()), "is constant")
  expect_input_error(dynla(I(2 * t) ~ trend(), d), "exactly")
  expect_input_error(dynla(I(2 * x) ~ x + level(), d), "exactly")
  expect_warning(
    dynla(y ~ x + I(2 * x) + level(), d),
    "`x` and `I\\(2 \\* x\\)`.*collinear",
    class = "dynla_warning_input"
  )
  expect_warning(dynla(y ~ t + trend(), d), "`t`.*collinear", class = "dynla_warning_input")
  expect_input_error(dynla(y ~ I(0 * x + 1) + level(), d), "does not vary")
  expect_error(dynla(y ~ level() + level(name = "other"), d), "not identified.*level", class = "dynla_error_numerical")
  expect_input_error(dynla(as.character(y) ~ level(), d), "response.*numeric")
  expect_input_error(dynla(y ~ x + level(), transform(d, x = format(x, decimal.mark = ","))), "`x` must be numeric")
  expect_message(dynla(y ~ x + level(), transform(d, x = replace(x, 2, NA))), "`x` is missing in row 2")
  expect_message(dynla(y ~ dynamic(x), transform(d, x = replace(x, 2, NA))), "`x` is missing in row 2")
  expect_message(fit <- dynla(y ~ x + level(), transform(d, x = replace(x, 4, NA))), "row 4")
  expect_equal(which(is.na(fitted(fit))), 4)
})
