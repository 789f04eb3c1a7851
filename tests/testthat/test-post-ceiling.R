test_that("a mean and an sd count no value as more than ten times the 97.5% point", {
  for (sd in c(0.2, 1.5, 6)) {
    fit <- dynla(y ~ noise(sd) - 1, list(y = c(1, 2)), "poisson", control = dynla_control(strategy = "gaussian"))
    ceiling <- log(10) + qnorm(0.975, 0, sd)
    moment <- function(power) {
      integrate(function(eta) exp(power * eta) * dnorm(eta, 0, sd), -10 * sd, ceiling, rel.tol = 1e-9)$value +
        exp(power * ceiling) * pnorm(-ceiling / sd)
    }
    exact <- c(estimate = moment(1), sd = sqrt(moment(2) - moment(1)^2))
    forecast <- function(...) unlist(suppressMessages(predict(fit, h = 1, ...))[names(exact)])
    expect_equal(forecast(type = "response"), exact, tolerance = 1e-5)
    exact[["sd"]] <- sqrt(sum(exact^(1:2)))
    expect_equal(forecast(), exact, tolerance = 1e-5)
  }
})

test_that("after a run of zeros a forecast's mean agrees with its interval", {
  y <- c(3, 5, 9, 14, 8, 4, 1, rep(0, 25))
  for (strategy in c("auto", "gaussian")) {
    control <- dynla_control(strategy = strategy)
    fit <- suppressWarnings(dynla(y ~ trend(), family = "poisson", control = control), "dynla_warning_approximation")
    forecast <- suppressMessages(predict(fit, h = 8))
    expect_true(all(forecast$estimate <= pmax(forecast$upper, 1) & is.finite(forecast$sd)), label = strategy)
  }
})

test_that("the ranked score of a log t is finite, and near that of a lognormal of its width", {
  d <- data.frame(y = exp(c(Nile)[1:30] / 150))
  score <- function(...) mean(scores(dynla(y ~ 1, d, transform = "log", ...))$rps[11:30])
  expect_equal(score("t", priors = list(observation = list(0.2, 1))), score(), tolerance = 0.5)
})

test_that("a forecast that overflows is refused", {
  fit <- inla(time ~ x, "exponential", data = data.frame(time = c(lh)[1:20], x = cos(1:20)))
  expect_error(suppressMessages(predict(fit, data.frame(x = 1e9))), "overflows", class = "dynla_error_numerical")
})

test_that("under the inverse link a ranked score is a number, though the predictor may be below zero", {
  d <- data.frame(y = 0.25 + sin(1:16) / 2)
  control <- dynla_control(strategy = "gaussian", integration = "eb")
  fit <- suppressWarnings(dynla(y ~ 1, d, link = "inverse", control = control), "dynla_warning_approximation")
  rps <- scores(fit)$rps[-(1:3)]
  expect_true(all(rps > 0))
  expect_equal(rps[13], scores(dynla(y ~ 1, d))$rps[16], tolerance = 0.25)
})
