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
