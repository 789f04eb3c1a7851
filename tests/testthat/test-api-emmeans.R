trial <- withr::with_seed(1, {
  d <- data.frame(day = rep(1:40, 3), arm = gl(3, 40, labels = c("a", "b", "c")), x = rexp(120), days = 1:2)
  d$y <- rpois(120, d$days * exp(1.5 + sinpi(d$day / 20) + c(0, 0.4, -0.3)[d$arm] + 0.2 * log(d$x)))
  transform(d, y = replace(y, c(3, 50), NA))
})

test_that("rate ratios between levels, beside a dynamic level, are those of the coefficients", {
  for (method in c("inla", "ml", "reml", "mcmc")) {
    fit <- withr::with_seed(
      1, dynla(y ~ arm + log(x) + level(), trial, "poisson", day, exposure = days, method = method)
    )
    means <- emmeans::emmeans(fit, ~arm, type = "response")
    pairs <- summary(emmeans::contrast(means, "revpairwise"))
    contrasts <- rbind(c(1, 0, 0), c(0, 1, 0), c(-1, 1, 0))
    sd <- sqrt(diag(contrasts %*% vcov(fit) %*% t(contrasts)))
    expect_lt(max(abs(log(pairs$ratio) - contrasts %*% coef(fit)) / sd), 0.05, label = method)
    expect_equal(pairs$SE / pairs$ratio, sd, tolerance = 0.03, label = method)
    rows <- transform(trial[!is.na(trial$y), ], arm = "b", x = mean(x), days = 1, y = NULL)
    expect_equal(log(summary(means)$rate[2]), mean(predict(fit, rows, type = "link")$estimate), tolerance = 0.003)
  }
})

test_that("with no states, marginal means are those of glm()", {
  both <- function(own, peer, specs) {
    tables <- lapply(list(own, peer), function(fit) summary(emmeans::emmeans(fit, specs, type = "response")))
    expect_equal(unname(tables[[1]][-(4:6)]), unname(tables[[2]][-(4:6)]), tolerance = 2e-3, ignore_attr = TRUE)
  }
  formula <- breaks ~ wool * tension
  both(dynla(formula, warpbreaks, "poisson", method = "ml"), glm(formula, poisson, warpbreaks), ~ wool * tension)
  peer <- lm(log(breaks) ~ wool + tension, warpbreaks)
  both(dynla(breaks ~ wool + tension, warpbreaks, transform = "log", method = "reml"), peer, ~tension)
  both(dynla(log(breaks) ~ wool + tension, warpbreaks, method = "reml"), peer, ~tension)
})

test_that("they follow a coefficient that moves, a smooth, and the mean beside extra zeros", {
  fit <- dynla(y ~ dynamic(x) + level(), trial, "poisson", day)
  slope <- summary(emmeans::emtrends(fit, ~1, var = "x"))
  expect_equal(slope$x.trend, mean(states(fit, "x")$estimate[trial$day[!is.na(trial$y)]]), tolerance = 0.02)
  fit <- dynla(dist ~ s(speed), cars)
  means <- summary(emmeans::emmeans(fit, ~speed, at = list(speed = c(10, 20))))
  own <- predict(fit, data.frame(speed = c(10, 20)), type = "link")
  expect_equal(c(means$emmean, means$SE), c(own$estimate, own$sd), tolerance = 1e-3)
  fit <- dynla(art ~ fem, pscl::bioChemists, "poisson", zero = ~1, method = "ml")
  expect_equal(summary(emmeans::emmeans(fit, ~fem))$emmean, unname(cumsum(coef(fit)[1:2])), tolerance = 1e-3)
  expect_input_error(emm_basis.dynla(dynla(y ~ lag(y) + level(), list(y = c(Nile)))), "feeds back")
})

test_that("insight, parameters and bayestestR describe a fit", {
  fit <- dynla(y ~ arm + log(x) + level(), trial, "poisson", day)
  expect_identical(insight::find_predictors(fit, flatten = TRUE), c("arm", "x"))
  expect_equal(
    insight::get_data(fit)[c("y", "arm", "x", "day")], na.omit(trial)[c("y", "arm", "x", "day")], ignore_attr = TRUE
  )
  expect_equal(insight::get_response(fit), c(na.omit(trial$y)))
  expect_identical(insight::n_obs(fit), 118L)
  info <- insight::model_info(fit)
  expect_identical(c(info$is_bayesian, info$is_poisson, info$is_linear), c(TRUE, TRUE, FALSE))
  expect_equal(insight::link_inverse(fit)(1), exp(1))
  expect_equal(cov(insight::get_parameters(fit)), insight::get_varcov(fit), tolerance = 0.05)
  table <- parameters::model_parameters(fit, exponentiate = TRUE)
  expect_equal(cbind(table$CI_low, table$CI_high), unname(exp(confint(fit))))
  expect_output(print(table), "armb")
  expect_equal(bayestestR::describe_posterior(fit, test = NULL)$Median, unname(coef(fit)), tolerance = 0.02)
})

test_that("emmeans sees factors made in the formula, interactions and polynomials, as it does for glm()", {
  d <- transform(warpbreaks, n = as.integer(tension), x = sqrt(1:54), kind = as.character(wool))
  for (formula in c(breaks ~ kind * factor(n), breaks ~ poly(x, 2) + wool * factor(n), breaks ~ factor(n) + log(x))) {
    fits <- list(dynla(formula, d, "poisson", method = "ml"), glm(formula, poisson, d))
    answers <- lapply(fits, function(fit) {
      means <- suppressMessages(lapply(c(~n, ~1), function(specs) summary(emmeans::emmeans(fit, specs))))
      tests <- emmeans::joint_tests(fit)
      list(lapply(means, `[[`, "emmean"), lapply(means, `[[`, "SE"), tests[["model term"]], tests$F.ratio)
    })
    expect_equal(answers[[1]], answers[[2]], tolerance = 2e-3, label = deparse(formula))
  }
})

test_that("survival families give hazard ratios and medians", {
  lung <- transform(survival::lung, sex = factor(sex), years = time / 365)
  expect_warning(with(lung, inla.surv(years, status)), "1 or 2 throughout", class = "dynla_warning_input")
  fit <- inla(inla.surv(years, status - 1) ~ sex, "exponentialsurv", data = lung)
  rates <- with(lung, tapply(status - 1, sex, sum) / tapply(years, sex, sum))
  means <- summary(emmeans::emmeans(fit, pairwise ~ sex, type = "response"))
  expect_equal(c(means$emmeans$rate, means$contrasts$ratio), unname(c(rates, rates[1] / rates[2])), tolerance = 0.02)
  fit <- inla(breaks ~ wool, "lognormal", data = warpbreaks)
  medians <- with(warpbreaks, exp(tapply(log(breaks), wool, mean)))
  expect_equal(summary(emmeans::emmeans(fit, ~wool, type = "response"))$median, unname(c(medians)), tolerance = 0.01)
})

test_that("insight's predictions are of the observed rows", {
  fit <- dynla(y ~ arm + log(x) + level(), trial, "poisson", day, exposure = days)
  own <- as.data.frame(insight::get_predicted(fit, ci = 0.9))
  expect_equal(own$Predicted, unname(c(fitted(fit)))[!is.na(trial$y)], tolerance = 0.01)
  expect_true(all(own$CI_low < own$Predicted & own$Predicted < own$CI_high))
})
