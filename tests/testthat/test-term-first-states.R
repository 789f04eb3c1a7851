# Parts of the data that are all zero, and series too short for their season.
quick <- dynla_control(strategy = "simplified")

test_that("a weekday of zeros forecasts near zero, and leaves the other days as they are", {
  d <- data.frame(day = as.Date("2024-01-01") + 0:69)
  d$y <- withr::with_seed(1, rpois(70, 20)) * (format(d$day, "%u") != "7")
  expect_no_warning(fit <- dynla(y ~ level() + season(7), d, "poisson", time = day))
  forecast <- predict(fit, h = 7)
  expect_lt(max(abs(forecast$estimate[1:6] - 20)), 4)
  expect_lt(forecast$estimate[7], 0.3)
  expect_equal(forecast$upper[7], 0)
})

test_that("a series of zeros has the posterior that quadrature gives", {
  fit <- dynla(y ~ 1, list(y = numeric(50)), "poisson")
  expect_equal(summary(fit)$priors[["(Intercept)"]], "normal(mean -0.693, sd 10)")
  eta <- seq(-70, 3, by = 0.01)
  mass <- proportions(dnorm(eta, log(0.5), 10) * exp(-50 * exp(eta)))
  sd <- sqrt(sum(mass * eta^2) - sum(mass * eta)^2)
  exact <- c(sum(mass * eta), approx(cumsum(mass), eta, c(0.025, 0.975), ties = mean)$y)
  expect_lt(max(abs(c(coef(fit), confint(fit)) - exact)) / sd, 0.15)
  expect_equal(fitted(fit)[1] / sum(mass * exp(eta)), 1, tolerance = 0.15)
})

test_that("every term fits a group of zeros, or of successes, under every link", {
  d <- withr::with_seed(1, transform(expand.grid(t = 1:16, g = c("a", "b")), x = rnorm(32), year = 2000 + t))
  d$y <- withr::with_seed(1, rbinom(32, 8, 0.4)) * (d$g == "a")
  terms <- alist(
    g,
    g + year,
    level(by = g),
    year + level(by = g),
    trend(by = g),
    level(by = g) + season(4, by = g),
    level(by = g) + season(8, 1, by = g),
    level(by = g) + dynamic(x, by = g),
    level(by = g) + cycle(6, 1, by = g)
  )
  control <- dynla_control(strategy = "gaussian", integration = "eb")
  for (term in terms) {
    formula <- eval(bquote(y ~ .(term)))
    fits <- suppressWarnings(classes = "dynla_warning_approximation", list(
      dynla(formula, d, "poisson", time = t, control = control),
      dynla(formula, d, "nbinomial", time = t, control = control),
      dynla(formula, d, "binomial", time = t, trials = 8, link = "probit", control = control),
      dynla(update(formula, 8 - y ~ .), d, "binomial", time = t, trials = 8, control = control)
    ))
    predictors <- vapply(fits, function(fit) max(predict(fit, type = "link")$estimate[d$g == "b"]), 0)
    expect_true(all(predictors[1:3] < -2) && predictors[4] > 2, label = deparse1(term))
  }
})

test_that("a category that never occurs is forecast near zero", {
  labels <- withr::with_seed(1, sample(c("a", "c", "d"), 60, TRUE))
  seen <- proportions(table(factor(labels, letters[1:5])))
  for (family in c("multinomial", "ordinal")) {
    fit <- dynla(y ~ 1, list(y = factor(labels, letters[1:5], ordered = family == "ordinal")), family)
    shares <- predict(fit, h = 1, type = "response")$estimate
    expect_lt(max(abs(shares - seen)), 0.025, label = family)
  }
  expect_input_error(dynla(ordered(labels, letters[1:4]) ~ level(by = .category), family = "ordinal"), "never occurs")
})

test_that("a season that the series is too short for has the same prior at every phase", {
  y <- c(50, 54, 49, 52, 55, 51, 53, 50, 52)
  effects <- (1.5 * sd(y))^2 * (diag(12) - 1 / 12)
  for (sd in c(0, 0.3)) {
    fit <- dynla(y ~ level(0) + season(12, sd = sd), priors = list(observation = 1))
    # The twelfth effect is the first to have an innovation.
    covariance <- effects + diag(c(numeric(11), sd^2))
    weights <- solve(covariance[1:9, 1:9] + diag(9))
    level <- sum(weights %*% y) / sum(weights)
    gain <- covariance[10:12, 1:9] %*% weights
    variance <- diag(covariance[10:12, 10:12] - gain %*% covariance[1:9, 10:12]) + (1 - rowSums(gain))^2 / sum(weights)
    forecast <- predict(fit, h = 3, type = "link")
    expect_equal(forecast$estimate, level + c(gain %*% (y - level)))
    expect_equal(forecast$sd, sqrt(variance))
    log_dets <- determinant(weights)$modulus - log(sum(weights))
    exact <- (c(log_dets) - c((y - level) %*% weights %*% (y - level)) - 8 * log(2 * pi)) / 2
    expect_equal(c(logLik(fit)), exact)
  }
  counts <- predict(dynla(y ~ trend() + season(12), family = "poisson", control = quick), h = 6)
  expect_true(all(counts$estimate > 40 & counts$estimate < 70))
})

test_that("point estimates keep their flat first states", {
  expect_error(dynla(numeric(30) ~ level(), family = "poisson", method = "reml"), "all zero", class = "dynla_error")
})

test_that("returns of exactly zero leave the volatility as it is, and prices are refused", {
  y <- withr::with_seed(1, replace(rnorm(300, 0, 0.01), sample(300, 60), 0))
  expect_equal(predict(dynla(y ~ ar(1), family = "stochvol", control = quick), h = 1)$sd / sd(y), 1, tolerance = 0.25)
  rounded <- withr::with_seed(1, round(rnorm(2000)))
  expect_equal(exp(coef(dynla(rounded ~ 1, family = "stochvol"))[[1]] / 2), 1.04, tolerance = 0.05)
  expect_input_error(dynla(Nile ~ level(), family = "stochvol"), "100 of its 100 values are positive")
  expect_input_error(dynla(I(y - 0.01) ~ level(), family = "stochvol"), "negative")
})
