test_that("a method refuses an argument that it does not take, without evaluating it", {
  fit <- dynla(Nile ~ level())
  generics <- list(
    coef, vcov, confint, fitted, logLik, nobs, formula, predict, simulate, update, plot, ggplot2::autoplot,
    generics::tidy, generics::glance, generics::augment, generics::forecast, posterior::as_draws
  )
  for (generic in generics) {
    expect_input_error(generic(fit, wrong = 1), "`wrong`")
  }
  for (entry in list(dynla, fit_acp, fit_glarma, fit_acop)) {
    expect_input_error(entry(discoveries ~ 1, na.action = no_such_function), "does not take `na.action`")
  }
  expect_input_error(coef(fit, TRUE), "that many arguments")
  # R and other packages pass these to any model.
  expect_identical(nobs(fit, use.fallback = TRUE), 100L)
  expect_identical(vcov(fit, complete = FALSE), vcov(fit))
})

test_that("tidy() gives rate ratios, and leaves all that is not a regression coefficient", {
  d <- data.frame(Seatbelts)
  exact <- glm(drivers ~ law, poisson, d)
  ratios <- generics::tidy(dynla(drivers ~ law, d, "poisson"), exponentiate = TRUE, conf.int = TRUE)
  expect_equal(ratios$estimate, unname(exp(coef(exact))), tolerance = 1e-4)
  expect_equal(cbind(ratios$conf.low, ratios$conf.high), unname(exp(confint.default(exact))), tolerance = 1e-4)
  expect_equal(ratios$std.error, unname(sqrt(diag(vcov(exact)))), tolerance = 1e-3)
  for (fit in list(dynla(VanKilled ~ law + level(), d, "poisson"), fit_acp(VanKilled ~ law, d))) {
    plain <- generics::tidy(fit)
    expect_equal(generics::tidy(fit, exponentiate = TRUE)$estimate, c(exp(plain$estimate[1]), plain$estimate[-1]))
    expect_equal(generics::tidy(fit, conf.int = FALSE), plain[1:4])
  }
  expect_input_error(generics::augment(fit, data = d, newdata = d), "not both")
})

test_that("censored values and series at other times are refused", {
  d <- data.frame(x = c(lh), seen = c(lh) > 2)
  d$y <- survival::Surv(d$x, d$seen)
  for (family in list("multinomial", c("gaussian", "binomial"))) {
    expect_input_error(dynla(y ~ 1, d, family), "[Cc]ensor")
  }
  expect_input_error(dynla(cbind(x, y) ~ 1, d), "censored")
  expect_input_error(fit_acp(y ~ 1, d), "censored")
  expect_input_error(inla(y ~ 1, family = c("gaussian", "binomial"), data = d), "censored")
  expect_input_error(dynla(x ~ y, d), "censoring")
  y <- zoo::zoo(d$x, as.Date("2024-01-01") + 1:48)
  x <- zoo::zoo(1:48, as.Date("2024-01-02") + 1:48)
  expect_input_error(dynla(y ~ x), "times are not the response's")
})

test_that("a plot names an argument that its type ignores, and uses the style of lines and points", {
  withr::local_pdf(NULL)
  fit <- dynla(Nile ~ level())
  expect_message(plot(fit, "states", h = 5), "`h` does not apply")
  expect_message(plot(fit, term = "level", h = 5), "`term` does not apply")
  expect_message(plot(fit, group = "a"), "no groups")
  expect_input_error(plot(fit, h = 2, group = "a"), "`group` must be among")
  drawn <- function(...) {
    path <- withr::local_tempfile()
    withr::with_pdf(path, plot(fit, "fit", ...), compress = FALSE)
    grep("Date", readLines(path), value = TRUE, invert = TRUE, useBytes = TRUE)
  }
  expect_identical(drawn(lty = 1, pch = 20), drawn())
  expect_false(identical(drawn(lty = 3), drawn()))
  expect_false(identical(drawn(pch = 3), drawn()))
})

test_that("data, priors and settings that would have no effect are named", {
  d <- data.frame(y = c(Nile), x = sin(1:100))
  expect_input_error(update(dynla(Nile ~ level()), data = d), "takes nothing from the new `data`")
  expect_input_error(update(dynla(d$y ~ d$x), data = d[1:50, ]), "takes nothing")
  expect_message(
    dynla(y ~ x + level(prior_pc(10)), d, priors = list(fixed = prior_normal(0, 1)), method = "ml"),
    "ignores the priors in `priors\\$fixed` and `level"
  )
  expect_message(dynla(y ~ x, d, method = "reml", control = dynla_control(draws = 50)), "ignores `draws`")
  expect_silent(dynla(y ~ level(40, initial = prior_normal(1000, 99)), d, method = "ml"))
  d$shop <- rep(c("a", "b"), each = 50)
  many <- function(newdata) dynla_many(y ~ x, d, shop, newdata = newdata, control = dynla_control(threads = 1))
  new <- data.frame(shop = c("b", "a", "c"), x = 1:3)
  expect_message(table <- many(new), "no series \"c\"")
  expect_equal(many(as.list(new[1:2, ])), table)
})

test_that("offsets, arrays and contrasts that a model matrix would misread are refused", {
  d <- data.frame(y = c(discoveries), x = sin(1:100), g = factor(c("a", "b"), c("a", "b", "c")))
  for (formula in list(y ~ stats::offset(x), y ~ g:offset(x), y ~ g - offset(x), y ~ offset(x, x))) {
    expect_input_error(dynla(formula, d, "poisson"), "offset must be added alone")
  }
  expect_equal(coef(dynla(y ~ (x + offset(x)) - 1, d, method = "ml")), coef(lm(y ~ x + offset(x) - 1, d)))
  expect_input_error(dynla(y ~ array(1:200, c(100, 1, 2)), d), "3 dimensions")
  expect_input_error(dynla(y ~ C(g, sum), d), "contrasts for levels")
})

test_that("augment() and the formats of draws use what they are given", {
  d <- data.frame(y = c(Nile), .fitted = 0)
  fit <- dynla(y ~ level(), d)
  expect_equal(generics::augment(fit, d)$.fitted, fitted(fit), tolerance = 1e-4)
  expect_input_error(generics::augment(fit, d[100:1, ]), "must be the fit's own")
  for (format in c("array", "df", "list", "matrix", "rvars")) {
    expect_equal(posterior::ndraws(getExportedValue("posterior", paste0("as_draws_", format))(fit, n = 7)), 7)
  }
})
