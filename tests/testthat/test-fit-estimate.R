variances <- function(fit) hyperparameters(fit)$estimate^2

test_that("REML gives the reference likelihood fits, and flags variances of zero", {
  fit <- dynla(Nile ~ level(), method = "reml")
  expect_equal(variances(fit), c(15098.5, 1469.17), tolerance = 1e-5)
  expect_lt(abs(logLik(fit) + 632.5456), 1e-4)
  level <- states(fit)[c(1, 28, 100), ]
  expect_lt(max(abs(c(level$estimate, level$sd) - c(1111.669, 999.586, 798.367, 63.499, 48.237, 63.499))), 1e-3)

  expect_message(fit <- dynla(log10(UKgas) ~ trend() + season(4), method = "reml"), "boundary.*level")
  expect_identical(hyperparameters(fit)$boundary, c(FALSE, TRUE, FALSE, FALSE))
  expect_identical(variances(fit)[2], 0)
  expect_equal(variances(fit)[-2] / c(3.4374e-4, 1.4903e-6, 6.2404e-4), c(1, 1, 1), tolerance = 1e-3)
  expect_lt(abs(logLik(fit) - 169.6927), 1e-3)

  vans <- function(...) {
    dynla(VanKilled ~ law + level() + season(12, sd = 0), Seatbelts, "poisson", method = "reml", ...)
  }
  fit <- vans()
  expect_equal(variances(fit) / 5.952e-4, 1, tolerance = 1e-3)
  expect_lt(max(abs(c(logLik(fit), coef(fit), sqrt(vcov(fit))) - c(-488.871, -0.2764, 0.1480))), 5e-4)
  set.seed(1)
  expect_lt(abs(logLik(vans(control = dynla_control(likelihood = "eis"))) + 488.86), 0.008)

  expect_message(fit <- native_cases$mumps(method = "reml"), "slope.*cos1")
  expect_identical(variances(fit)[2:3], c(0, 0))
  expect_equal(variances(fit)[c(1, 4)] / c(0.05796, 1.912e-4), c(1, 1), tolerance = 1e-3)
  expect_lt(abs(logLik(fit) + 3179.787), 1e-3)
})

test_that("ML equals lm, glm and arima, with their standard errors and information criteria", {
  fit <- dynla(dist ~ speed, cars, method = "ml")
  theirs <- lm(dist ~ speed, cars)
  expect_equal(c(coef(fit), AIC(fit), BIC(fit)), c(coef(theirs), AIC(theirs), BIC(theirs)), tolerance = 1e-6)
  expect_equal(vcov(dynla(dist ~ speed, cars, method = "reml")), vcov(theirs), tolerance = 1e-4)

  fit <- dynla(breaks ~ wool * tension, warpbreaks, "poisson", method = "ml")
  theirs <- glm(breaks ~ wool * tension, poisson, warpbreaks)
  expect_equal(list(coef(fit), vcov(fit), AIC(fit)), list(coef(theirs), vcov(theirs), AIC(theirs)), tolerance = 1e-4)
  expect_equal(fitted(fit), unname(fitted(theirs)), tolerance = 1e-6)

  year <- c(time(LakeHuron))
  fit <- dynla(LakeHuron ~ year + ar(2), priors = list(observation = 0), method = "ml")
  theirs <- arima(LakeHuron, c(2, 0, 0), xreg = year - 1920, method = "ML")
  table <- rbind(hyperparameters(fit)[2:3, 2:3], summary(fit)$coefficients[2, 1:2])
  expect_equal(table$estimate, unname(coef(theirs)[-3]), tolerance = 1e-3)
  expect_equal(table$sd, unname(sqrt(diag(vcov(theirs)))[-3]), tolerance = 0.01)
  expect_equal(AIC(fit), AIC(theirs), tolerance = 1e-6)
})

test_that("ML with EIS gives the asthma figures, and its residuals their Ljung-Box statistics", {
  set.seed(2)
  control <- dynla_control(likelihood = "eis", draws = 200)
  fit <- dynla(count ~ sunday + monday + waves + ar(1), asthma_data(), "poisson", method = "ml", control = control)
  expect_lt(abs(logLik(fit) + 2440.573), 0.1)
  expect_lt(max(abs(hyperparameters(fit)$estimate - c(0.0972, 0.8979))), 1e-3)
  expect_true(all(abs(sqrt(diag(vcov(fit)))[4:11] - 0.043) < 0.003))
  expect_lt(max(abs(check_fit(fit, 100)$tests$statistic[1:2] - c(19.6, 27.9))), 0.5)
})

test_that("the simulated likelihood matches quadrature within its stated error", {
  y <- c(0, 0, 0, 1, 0, 6, 0, 2, 0, 0, 9, 1)
  exact <- function(at) {
    sum(log(vapply(y, function(y) integrate(function(x) dpois(y, exp(at[1] + at[2] * x)) * dnorm(x), -9, 9)$value, 0)))
  }
  best <- optim(c(0, 1), exact, control = list(fnscale = -1, reltol = 1e-12))
  set.seed(3)
  fit <- dynla(y ~ noise(), family = "poisson", method = "ml", control = dynla_control(likelihood = "eis", draws = 2e4))
  expect_lt(abs(logLik(fit) - best$value), 4 * attr(logLik(fit), "mcse"))
  expect_lt(attr(logLik(fit), "mcse"), 0.02)
  expect_equal(unname(c(coef(fit), hyperparameters(fit)$estimate)), best$par, tolerance = 0.05)
  expect_gt(abs(logLik(dynla(y ~ noise(), family = "poisson", method = "ml")) - best$value), 0.05)
})

test_that("EM and GCV give the Tokyo figures", {
  expect_lt(abs(variances(native_cases$tokyo_rw1(method = "em")) - 0.0374), 5e-5)
  expect_warning(fit <- native_cases$tokyo_rw2(method = "gcv"), "3 local minima", class = "dynla_warning_multimodal")
  minima <- summary(fit)$minima
  expect_identical(signif(minima[!minima$edge, 1]^2, 2), c(0.0077, 6.2e-5, 1.7e-7))
  expect_identical(signif(variances(fit), 2), 0.0077)
  expect_error(native_cases$tokyo_rw1(method = "gcv"), "no minimum", class = "dynla_error_numerical")
})

test_that("Gaussian GCV equals the dense criterion's minimum, and Gaussian EM equals REML", {
  penalty <- crossprod(diff(diag(100)))
  criterion <- function(log_ratio) {
    smoother <- solve(diag(100) + exp(log_ratio) * penalty)
    mean((Nile - smoother %*% Nile)^2) / (1 - mean(diag(smoother)))^2
  }
  best <- optimize(criterion, c(-2, 4), tol = 1e-6)
  fit <- dynla(Nile ~ level(), method = "gcv")
  expect_equal(variances(fit)[1] / variances(fit)[2], exp(best$minimum), tolerance = 5e-3)
  expect_equal(summary(fit)$minima$gcv[1], best$objective, tolerance = 1e-6)
  expect_equal(variances(dynla(Nile ~ level(), method = "em")), c(15098.5, 1469.17), tolerance = 1e-4)
})

test_that("what the likelihood cannot settle is said", {
  expect_warning(dynla(Nile ~ level() + noise(), method = "reml"), "flat", class = "dynla_warning_convergence")
  expect_error(dynla(Nile / 2000 ~ level(), family = "beta", method = "gcv"), "reml", class = "dynla_error_input")
  d <- data.frame(y = c(0, 0, 0, 2, 5, 3), x = rep(0:1, each = 3))
  expect_error(dynla(y ~ x, d, "poisson", method = "ml"), class = "dynla_error_numerical")
  expect_error(hpd(dynla(Nile ~ level(), method = "reml")), "no posterior", class = "dynla_error_input")
})

test_that("estimates that rounding has spoilt are refused", {
  d <- data.frame(y = c(discoveries)[1:24], x = sin(1:24))
  # Which of these are refused depends on the processor's rounding. The others must be right.
  slopes <- lapply(10^seq(5, 10, 0.5), function(far) {
    formula <- y ~ I(far + x) + I(far + x^2)
    tryCatch(coef(dynla(formula, d, "poisson", method = "ml"))[-1], dynla_error_numerical = conditionMessage)
  })
  expect_match(unlist(Filter(is.character, slopes)), "collinear")
  for (own in Filter(is.numeric, slopes)) {
    expect_equal(own, coef(glm(y ~ x + I(x^2), poisson, d))[-1], tolerance = 1e-4, ignore_attr = TRUE)
  }
  d$grade <- cut(d$y, c(-1, 1, 3, 20), ordered_result = TRUE)
  expect_error(
    dynla(grade ~ x + level(sd = 0), d, "ordinal", method = "reml", weights = 1e-300),
    "no finite mean or sd", class = "dynla_error_numerical"
  )
})

test_that("every method forecasts much as the default does, and plots", {
  withr::local_pdf(NULL)
  set.seed(4)
  run <- function(method) {
    formula <- VanKilled ~ law + level() + season(12, sd = 0)
    dynla(formula, Seatbelts, "poisson", method = method, control = dynla_control(draws = 125))
  }
  usual <- predict(run("inla"), data.frame(law = 1), h = 3)
  for (method in c("mcmc", "ml", "reml", "em", "gcv")) {
    fit <- suppressWarnings(run(method), classes = "dynla_warning_multimodal")
    expect_equal(predict(fit, data.frame(law = 1), h = 3)[2:3], usual[2:3], tolerance = 0.05, label = method)
    expect_identical(dim(simulate(fit, 2)), c(192L, 2L))
    expect_output(print(summary(fit)), if (method == "mcmc") "R-hat" else "log-likelihood")
    for (type in c("states", "fit", "hyperparameters")) {
      expect_invisible(plot(fit, type))
    }
  }
})
