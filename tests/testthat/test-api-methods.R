test_that("coefficients, their covariance and their intervals match lm and glm", {
  d <- data.frame(Seatbelts)
  exact <- lm(drivers ~ law + kms + PetrolPrice, d)
  fit <- dynla(formula(exact), d, priors = list(observation = prior_invgamma(1e-6, 1e-6), fixed = prior_flat()))
  expect_equal(confint(fit, level = 0.9), confint(exact, level = 0.9), tolerance = 1e-4)
  expect_equal(vcov(fit) / vcov(exact), matrix(188 / 186, 4, 4), tolerance = 1e-3, ignore_attr = TRUE)
  expect_equal(c(logLik(fit)), c(logLik(exact, REML = TRUE)), tolerance = 1e-5)
  expect_equal(confint(fit, "law"), confint(fit)[2, , drop = FALSE])
  for (link in c("logit", "probit", "cloglog")) {
    exact <- glm(cbind(DriversKilled, drivers - DriversKilled) ~ law + kms, binomial(link), d)
    fit <- dynla(formula(exact), d, binomial(link))
    expect_equal(coef(fit), coef(exact), tolerance = 1e-4)
    expect_equal(cov2cor(vcov(fit)), cov2cor(vcov(exact)), tolerance = 1e-3)
    expect_equal(fitted(fit), unname(fitted(exact)), tolerance = 1e-4)
  }
  expect_equal(nobs(dynla(y ~ level(), holed())), 21)
})

test_that("an update equals a new fit, from wherever the old one was made", {
  make <- function(d, prior = prior_pc(0.5), own = "poisson") dynla(VanKilled ~ level(prior) + season(12), d, own)
  old <- unserialize(serialize(make(window(Seatbelts, end = c(1982, 12))), NULL))
  expect_same_fit(update(old, data = Seatbelts), make(Seatbelts), 0.01) # The accuracy of the integration.
  expect_same_fit(update(old, Seatbelts), update(old, data = Seatbelts))
  changed <- update(old, . ~ . + law, data = Seatbelts, family = "nbinomial")
  expect_equal(c(names(coef(changed)), hyperparameters(changed)$name[1]), c("law", "size(observation)"))
  expect_equal(changed$call$data, quote(Seatbelts))
  expect_input_error(update(old, newdata = Seatbelts), "does not support `newdata`")
})

test_that("the tidiers and forecast() agree with the fit", {
  fit <- dynla(VanKilled ~ law + level(), Seatbelts, "poisson")
  tidied <- generics::tidy(fit, conf.level = 0.9)
  expect_equal(tidied$term, c("law", "sd(level)"))
  expect_equal(tidied$conf.low, c(confint(fit, level = 0.9)[1], hyperparameters(fit, 0.9)$lower))
  expect_equal(generics::glance(fit)$nobs, 192)
  augmented <- generics::augment(fit)
  expect_equal(augmented$.fitted, fitted(fit), tolerance = 1e-4)
  expect_equal(augmented$.std.resid, residuals(fit), tolerance = 1e-3)
  expect_named(generics::augment(fit, newdata = data.frame(law = 1)), c("time", "law", ".fitted", ".lower", ".upper"))
  fit <- dynla(window(log10(UKgas), end = 1984.75) ~ trend(0) + season(4))
  forecast <- generics::forecast(fit, h = 8)
  expect_equal(c(forecast$upper[, "80%"]), predict(fit, h = 8, prob = 0.8)$upper)
  expect_equal(tsp(forecast$mean), c(1985, 1986.75, 4))
  expect_lt(suppressMessages(forecast::accuracy(forecast, log10(UKgas)))["Test set", "RMSE"], 0.08)
})

test_that("every method is registered, and none is exported by name", {
  expect_equal(grep("[.]dynla", getNamespaceExports("dynla"), value = TRUE), character())
})

test_that("a size with no mean is reported by its median", {
  size <- hyperparameters(dynla(discoveries ~ level(), family = "nbinomial"))[1, ]
  expect_true(size$lower < size$estimate && size$estimate < size$upper / 10 && size$sd == Inf)
})

test_that("an update can give a fit its first hyperparameter", {
  d <- data.frame(y = c(discoveries), x = sin(1:100))
  updated <- update(dynla(y ~ x, d, "poisson"), . ~ . + level())
  expect_equal(coef(updated), coef(dynla(y ~ x + level(), d, "poisson")))
})
