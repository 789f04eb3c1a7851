# The mistakes of a first hour. Each is refused by its cause, and the remedy that the message gives works.

rivers <- data.frame(s = rep(c("north", "south"), each = 50), t = 1:50, x = cos(1:100), y = c(Nile))
nile <- dynla(Nile ~ level())
panel <- dynla(y ~ level(by = s), rivers, time = t)

test_that("a habit from another package is not read as some other model", {
  expect_input_error(dynla(Nile ~ arma(1, 0, 1)), "To difference a series")
  expect_input_error(dynla(Nile ~ level_shift(1899, 1910)), "by name `steps`")
  expect_input_error(dynla(carb ~ wt | hp, mtcars, "poisson"), "zero = ~ z")
  expect_input_error(dynla(y ~ x + (level() | s), rivers), "level\\(by = s\\)")
  expect_input_error(dynla(mpg ~ wt, mtcars, se = TRUE), "a number for each row")
  expect_input_error(dynla(mpg ~ s(hp / wt), mtcars), "`I\\(\\)` around")
  expect_input_error(dynla(mpg ~ s(wt, df = 4), mtcars), "`k`")
  expect_input_error(dynla(carb ~ 1, mtcars, "poisson", subset = am), "am == 1")
  expect_input_error(impact(nile, 1899), "looks like its time")
  expect_input_error(custom_family(function(mu, y) -(y - mu)^2), "in that order")
  expect_input_error(custom_family(function(y, mu) dpois(y, mu, log = TRUE)), "in `dpois\\(\\)`")
  expect_input_error(dynla(discoveries ~ epidemic()), "the family is gaussian")

  expect_identical(unique(states(dynla(mpg ~ s(I(hp / wt), k = 4), mtcars))$term), "s(I(hp/wt))")
  expect_equal(nobs(dynla(carb ~ 1, mtcars, "poisson", subset = am == 1)), 13)
  expect_equal(coef(dynla(mpg ~ 1 | cyl, mtcars)), coef(dynla(mpg ~ (1 | cyl), mtcars)))
  shifted <- dynla(Nile ~ level_shift(1899))
  expect_equal(min(impact(shifted, set = list(shift = 0))$estimate), 72 * coef(shifted)[["shift"]], tolerance = 0.01)
})

test_that("a bare name is refused with the form that works", {
  expect_input_error(dynla(carb ~ wt, mtcars, "poisson", zero = hp), "zero = ~ hp")
  expect_input_error(dynla(am ~ wt, mtcars, "binomial", link = probit), "link = \"probit\"")
  expect_input_error(dynla(carb ~ wt, mtcars, "poisson", link = log), "in quotes")
  expect_input_error(predict(panel, h = 2, sum_by = s), "sum_by = \"s\"")
  expect_identical(nrow(predict(panel, h = 2, sum_by = "s")), 2L)
})

test_that("a variable may hold the name of a column", {
  column <- "hp"
  expect_equal(coef(dynla(mpg ~ wt, mtcars, weights = column)), coef(dynla(mpg ~ wt, mtcars, weights = hp)))
  column <- "t"
  many <- function(...) dynla_many(y ~ level(), rivers, s, ..., h = 1, control = dynla_control(threads = 1))
  expect_equal(many(time = column), many(time = t))
})

test_that("a time that is out of range is refused", {
  expect_input_error(dynla(Nile ~ level_shift(c(1899, 10))), "at most 1")
  expect_input_error(backtest(nile, from = 80), "before the first time, 1871")
  expect_input_error(monitor(nile, 0.05), "before the first time")
  period <- methods::setClass("Hours", contains = "numeric", where = environment())
  expect_input_error(predict(nile, h = period(21600)), "2 weeks")
  d <- data.frame(t = as.Date("2024-01-01") + 0:49, y = Nile[1:50])
  expect_input_error(dynla(y ~ easter(), d, time = t), "none of the observed times")
  expect_input_error(predict(suppressMessages(dynla(Nile ~ lag(Nile))), h = 3), "still to be forecast")
})

test_that("an appended row cannot spoil a stored fit", {
  expect_input_error(update(nile, append = TRUE), "is logical")
  expect_input_error(update(nile, apend = 1), "It takes `append`")
  expect_input_error(update(panel, append = data.frame(s = "North", t = 51, y = 800)), "\"north\" in the fit")
  expect_message(update(panel, append = data.frame(s = "nroth", t = 51, y = 800)), "starts a series")
  fit <- dynla(y ~ x + level(), rivers)
  expect_equal(fitted(update(fit, append = c(y = 900, x = 1))), fitted(update(fit, append = list(y = 900, x = 1))))
})

test_that("`exclude` leaves out what it names and no more", {
  fit <- dynla(Nile ~ trend())
  expect_input_error(predict(fit, h = 1, exclude = "slope"), "whole terms")
  expect_equal(predict(fit, h = 1, exclude = "level"), predict(fit, h = 1, exclude = "trend"))

  d <- data.frame(y = c(Nile), season = cos(1:100), `a b` = sin(1:100), check.names = FALSE)
  fit <- dynla(y ~ season + `a b` + season(4), d)
  new <- data.frame(season = 1, `a b` = 2, check.names = FALSE)
  link <- function(...) predict(fit, new, type = "link", ...)$estimate
  without <- function(term) link() - link(exclude = term)
  expect_equal(without("season (covariate)"), coef(fit)[["season"]], tolerance = 1e-3)
  expect_equal(without("a b"), 2 * coef(fit)[["`a b`"]], tolerance = 1e-3)
  expect_identical(confint(fit, "a b"), confint(fit, "`a b`"))
})

test_that("two things of one name are not merged", {
  d <- data.frame(y = c(Nile)[1:99], a = c("x:y", "x", "w"), b = c("z", "y:z", "z"))
  expect_input_error(dynla(y ~ (1 | a:b), d), "hold colons")
  fit <- dynla(y ~ level(by = term), transform(rivers, term = s), time = t)
  expect_input_error(predict(fit, h = 2, sum_by = ~term, type = "terms"), "Rename the column")
})

test_that("what could not be estimated or tested is refused at once", {
  parts <- list(a = ~1, b = ~1, at = ~1)
  expect_input_error(dynla(dist ~ a + b * (speed > at), cars, predictors = parts), "`at` enters only a comparison")
  plain <- dynla(mpg ~ wt, mtcars, method = "ml")
  expect_input_error(anova(plain, dynla(mpg ~ wt + drat, mtcars, method = "ml", weights = hp)), "weights")
  prior <- list(hyper = list(prec = list(prior = "expression: mu = 5; return(-10 * (x - m)^2);")))
  expect_input_error(inla(dist ~ speed, data = cars, control.family = prior), "`x` and `m`")
  expect_message(inla.make.lincomb(feed = c(soybean = 1, sunflower = -1)), "in order")
})

test_that("a check says what to try, and that remedy satisfies it", {
  said <- function(fit) paste(capture.output(print(check_fit(fit))), collapse = " ")
  expect_match(said(dynla(USAccDeaths ~ level())), "Try season")
  expect_match(said(dynla(USAccDeaths ~ level() + season())), "No test speaks against")
  expect_match(said(dynla(Nile ~ 1, priors = list(observation = 80))), "too narrow: 3[0-9]%")
})

test_that("a forecast says when a few paths decide its mean", {
  d <- data.frame(y = c(0, 1, 9, 40, 31, 6, 1, 0, 0, 0, 2, 25, 47, 12, 3, 0, 0, 1, 0, 4))
  control <- dynla_control(strategy = "simplified")
  fit <- dynla(y ~ level(), d, "poisson", control = control)
  expect_message(predict(fit, h = 26), "a few paths")
  expect_message(impact(fit, numeric(26)), "a few paths")
  expect_silent(predict(dynla(y ~ ar(1, coef = 0.5), d, "poisson", control = control), h = 26))
  expect_silent(predict(dynla(AirPassengers ~ trend(sd = 0, slope_sd = 0), transform = "log"), h = 240))
})

test_that("odd data and settings that once reached R's own errors are refused by their cause", {
  d <- data.frame(y = c(discoveries)[1:24], x = sin(1:24), t = as.Date("2020-01-01") + 0:23)
  d$grade <- cut(d$y, c(-1, 1, 3, 20), ordered_result = TRUE)
  refused <- function(code, words) expect_error(suppressMessages(code), words, class = "dynla_error_input")
  refused(dynla(y ~ g, list(y = d$y, g = .Date(rep(c("a", "b"), 12)))), "holds text")
  refused(dynla(y ~ season(4), d, time = t, step = 1e-300), "too many for")
  refused(dynla(y ~ a + lag(x, 0:2), d, predictors = list(a = ~ level())), "must be one numeric column")
  refused(dynla(survival::Surv(y, x > 0) ~ 1, d[0, ], time = t), "has no values")
  refused(dynla(y ~ lag(x, 0:2), d[1, ]), "no observed|left|missing")
  refused(dynla(grade ~ x + level(), d, "ordinal", priors = list(fixed = 0)), "thresholds must\\s+rise from the first")
  refused(dynla(grade ~ x, d, "ordinal", priors = list(fixed = 1)), "thresholds must\\s+rise")
  expect_false(any(is.nan(generics::augment(dynla(replace(y, 3, NaN) ~ x, d))$.resid)))
})
