test_that("fixed effects match lm and glm", {
  flat <- list(prec = 0)
  reference <- lm(mpg ~ wt * factor(cyl) + poly(hp, 2) + offset(qsec), mtcars)
  fit <- inla(
    formula(reference),
    data = mtcars,
    control.fixed = flat,
    control.family = fixed_at(-2 * log(sigma(reference)))
  )
  expect_equal(coef(fit), coef(reference), tolerance = 1e-8)
  expect_equal(fit$summary.fixed$sd, unname(sqrt(diag(vcov(reference)))), tolerance = 1e-8)

  reference <- glm(breaks ~ wool * tension, poisson, warpbreaks)
  fit <- inla(breaks ~ wool * tension, "poisson", data = warpbreaks, control.fixed = flat)
  expect_equal(fit$summary.fixed$sd, unname(sqrt(diag(vcov(reference)))), tolerance = 1e-5)
  expect_equal(fitted(fit), unname(fitted(reference)), tolerance = 1e-4)
})

test_that("control.fixed sets each coefficient's prior, and scale each row's precision", {
  options <- list(mean = list(wt = -2), prec = list(wt = 4, default = 0.5), mean.intercept = 30, prec.intercept = 1)
  fit <- inla(mpg ~ wt + hp, data = mtcars, scale = gear, control.fixed = options, control.family = fixed_at(-1))
  x <- cbind(1, mtcars$wt, mtcars$hp)
  exact <- dense_posterior(
    mtcars$mpg - x %*% c(30, -2, 0),
    x,
    diag(c(1, 4, 0.5)),
    mtcars$gear / exp(1),
    log(2 / (2 * pi)^3) / 2
  )
  expect_equal(unname(coef(fit)), exact$mean + c(30, -2, 0))
  expect_equal(fit$mlik[1], exact$evidence)
})

test_that("E equals an offset, and a missing response is predicted through the link", {
  d <- transform(vans, e = 1 + i %% 3, y = replace(y, 190:192, NA))
  exposure <- inla(y ~ f(i, model = "rw1"), "poisson", data = d, E = e)
  offset <- inla(y ~ f(i, model = "rw1"), "poisson", data = d, offset = log(e))
  expect_equal(fitted(exposure) * d$e, fitted(offset), tolerance = 1e-3)
  expect_equal(exposure$mlik[1], offset$mlik[1], tolerance = 1e-5)
  expect_equal(exposure$summary.fitted.values$`0.5quant`, exp(exposure$summary.linear.predictor$`0.5quant`))
  expect_true(all(diff(exposure$summary.linear.predictor$sd[189:192]) > 0))
})

test_that("with several families each row has its own link", {
  d <- list(y = cbind(c(3, 5, NA, NA, NA, NA), c(NA, NA, 1, 0, NA, NA)), x = c(1, 2, 1, 2, 1, 1))
  fit <- inla(y ~ x, c("poisson", "binomial"), data = d, control.predictor = list(link = c(2, 2, 1, 1, NA, 2)))
  medians <- fit$summary.linear.predictor$`0.5quant`
  expect_equal(fit$summary.fitted.values$`0.5quant`, ifelse(c(1, 1, 0, 0, 1, 0), exp(medians), plogis(medians)))
  as_list <- inla(y ~ x, c("poisson", "binomial"), data = list(y = list(d$y[, 1], d$y[, 2]), x = d$x))
  expect_identical(as_list$summary.fixed, fit$summary.fixed)
})

test_that("a later family's number ends its labels", {
  y <- cbind(c(1, 4, 2, NA, NA, NA), c(NA, NA, NA, 3, 9, 1))
  fit <- inla(y ~ 1, c("poisson", "nbinomial"), control.family = list(list(), list(prior = "normal", param = c(1, 1))))
  expect_equal(rownames(fit$summary.hyperpar), "size for the nbinomial observations (1/overdispersion)[2]")
})

test_that("a missing covariate counts as zero, with a message", {
  d <- transform(vans, x = replace(belt, belt == 0, NA))
  expect_message(fit <- inla(y ~ x, "poisson", data = d), "`x` count as 0")
  expect_equal(unname(coef(fit)), unname(coef(inla(y ~ belt, "poisson", data = d))))
})

test_that("terms are read inside the formula, whatever f means outside it", {
  f <- function(...) stop("not this one")
  expect_identical(
    inla(y ~ f(i, model = "rw1"), "poisson", data = vans)$mlik,
    inla(as.formula("y ~ INLA::f(i, model = 'rw1')"), "poisson", data = vans)$mlik
  )
})

test_that("bad input is refused with its cause", {
  d <- list(y = c(1, 0, 2), x = 1:3, text = c("1", "2,5", "3"), g = factor(c("a", NA, "b")), both = cbind(1:3, 1:3))
  expect_input_error(inla(~x, data = d), "formula with a response")
  expect_input_error(inla(y ~ 0, data = d), "no terms")
  expect_input_error(inla(y ~ z, data = d), "Could not evaluate `z`")
  expect_input_error(inla(y ~ x, data = 3), "`data` must be")
  expect_input_error(inla(y ~ x, "coxph", data = d), "`family` must be one of")
  expect_input_error(inla(text ~ x, data = d), "must be numeric, but row 2 is \"2,5\"")
  expect_input_error(inla(I(y - 1) ~ x, "poisson", data = d), "must be a count.*row 2 is -1")
  expect_input_error(inla(I(y / 2) ~ x, "poisson", data = d), "must be a count.*row 1 is 0.5")
  expect_input_error(inla(log(y) ~ x, data = d), "must be finite, but row 2")
  expect_input_error(inla(y ~ log(y), data = d), "covariate `log\\(y\\)` must be finite")
  expect_input_error(inla(y ~ x, "binomial", data = d), "at most the number of trials, `Ntrials`, but row 3")
  expect_input_error(inla(y ~ x, "poisson", data = d, E = c(1, NA, 1)), "`E` must be known")
  expect_input_error(inla(y ~ x, data = d, E = x), "`E` does not apply")
  expect_input_error(inla(I(y * NA) ~ x, data = d), "no observed values")
  expect_input_error(inla(y ~ g, data = d), "`g` is missing in row 2")
  expect_input_error(inla(both ~ x, data = d), "has 2 columns, but `family` names 1")
  expect_input_error(inla(both ~ x, c("gaussian", "poisson"), data = d), "Row 1 .* several columns")
  expect_input_error(inla(y ~ x, data = d, strata = x), "does not support `strata`")
  expect_input_error(inla(y ~ x, data = d, control.family = list(beta.censor.value = 0.1)), "one family \"beta\"")
  expect_input_error(inla(y ~ x, data = d, quantiles = 2), "`quantiles`")
  expect_input_error(inla(y ~ x, data = d, control.family = list(link = "log")), "link of the gaussian family")
  expect_input_error(inla(y ~ x, data = d, control.family = list(), control.data = list()), "not both")
  expect_input_error(inla(y ~ x, data = d, control.fixed = list(prec = list(z = 1))), "does not support `z`")
  expect_input_error(inla(y ~ x, data = d, num.threads = 0), "`num.threads`")
})

test_that("control.predictor$A makes each observation a combination of the predictors", {
  withr::local_seed(1)
  a <- matrix(rbinom(40, 1, 0.5) * runif(40), 5)
  d <- list(y = rnorm(5), i = 1:8, x = rnorm(8), inner = rnorm(8), outer = rnorm(5))
  formula <- y ~ f(i, model = "rw1", constr = FALSE, initial = 0, fixed = TRUE) +
    f(x, model = "linear", prec.linear = 2) +
    offset(inner) -
    1
  fit <- inla(formula, data = d, offset = outer, control.family = fixed_at(0), control.predictor = list(A = a))
  design <- cbind(diag(8), d$x)
  exact <- dense_posterior(
    d$y - d$outer - drop(a %*% d$inner),
    a %*% design,
    block_diagonal(crossprod(running(8, c(-1, 1))), 2),
    1
  )
  inner <- drop(design %*% exact$mean) + d$inner
  table <- fit$summary.linear.predictor
  expect_equal(table$mean, c(a %*% inner + d$outer, inner))
  expect_equal(rownames(table)[5:6], c("APredictor.5", "Predictor.1"))
  expect_equal(lengths(fit[c("marginals.fitted.values", "marginals.linear.predictor")]), c(13, 13), ignore_attr = TRUE)
  expect_equal(fit$summary.fixed["x", "sd"], exact$sd[9])
  expect_input_error(predict(fit, h = 1), "control.predictor\\$A")
})

test_that("control.mode starts or fixes the hyperparameters", {
  fit <- fit_nile()
  expect_equal(
    fit_nile(control.mode = list(result = fit, restart = TRUE))$summary.hyperpar,
    fit$summary.hyperpar,
    tolerance = 0.01
  )
  pinned <- fit_nile(control.mode = list(theta = fit$mode$theta, fixed = TRUE))
  expect_equal(states(pinned), states(fit_nile(control.inla = list(int.strategy = "eb"))))
  expect_equal(predict(pinned, h = 1)$sd^2, tail(states(pinned)$sd, 1)^2 + sum(exp(-fit$mode$theta)))
  expect_input_error(fit_nile(control.mode = list(theta = 1)), "each of the 2")
})

test_that("factors can be expanded in full", {
  d <- transform(warpbreaks, wool = replace(wool, 1, NA))
  fit <- suppressMessages(inla(
    breaks ~ wool,
    "poisson",
    data = d,
    control.fixed = list(expand.factor.strategy = "inla")
  ))
  expect_named(coef(fit), c("(Intercept)", "woolA", "woolB"))
  expect_equal(fitted(fit, "link")[1], coef(fit)[[1]])
  d <- transform(warpbreaks, tension = as.character(tension))
  full <- function(...) {
    inla(breaks ~ wool + tension, "poisson", data = d, control.fixed = list(expand.factor.strategy = "inla"), ...)
  }
  expect_named(coef(full()), c("(Intercept)", "woolA", "woolB", "tensionL", "tensionM"))
  expect_input_error(full(contrasts = list(wool = "contr.sum")), "`wool`.*`contrasts`")
})

test_that("every option is honoured, harmless or refused", {
  fit <- function(...) inla(I(dist > 40) ~ speed, "binomial", data = cars, ...)
  idle <- fit(
    weights = NULL,
    control.expert = list(),
    control.inla = list(diagonal = 0, tolerance.f = 1e-8, int.design = NULL),
    control.fixed = list(correlation.matrix = FALSE),
    control.family = list(variant = 0)
  )
  expect_equal(coef(idle), coef(fit()))
  probit <- fit(control.family = list(link = "default", control.link = list(model = "probit")))
  expect_equal(coef(probit), coef(fit(control.family = list(link = "probit"))))
  expect_input_error(fit(control.family = list(link = "logit", control.link = list(model = "probit"))), "another")
  expect_input_error(fit(control.family = list(variant = 1)), "variant")
  expect_input_error(fit(control.inla = list(diagonal = 1)), "diagonal")
  expect_input_error(fit(control.predictor = list(precision = 10)), "low `precision`")
  expect_input_error(fit(control.expert = list(jp = 1)), "control.expert")
  expect_input_error(
    inla(dist ~ f(speed, model = "linear"), data = cars, control.fixed = list(prec = list(speed = 1))),
    "does not support `speed`"
  )
  expect_warning(f(j, model = "rw1", copy = "i"), "not \"rw1\"", class = "dynla_warning_input")
})
