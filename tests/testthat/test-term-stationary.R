d <- holed()
stationary <- function(transition, covariance) {
  matrix(solve(diag(length(transition)) - kronecker(transition, transition), c(covariance)), NROW(transition))
}

test_that("an autoregression equals dense algebra", {
  for (coef in list(-0.6, c(1.1, -0.4), c(0.3, 0.2, -0.5, 0.1))) {
    m <- length(coef)
    transition <- rbind(coef, diag(m)[-m, , drop = FALSE])
    covariance <- diag(c(0.25, numeric(m - 1)), m)
    exact <- dense_system(d$y, diag(m)[1, ], transition, covariance, 0.49, stationary(transition, covariance))
    expect_system(fit_known(y ~ ar(sd = 0.5, coef = coef) - 1, d), exact, c(ar = 1))
  }
  exact <- dense_system(d$y, 1, 0.6, 0.25, 0.49)
  expect_system(fit_known(y ~ ar(1, 0.5, 0.6, initial = prior_flat()) - 1, d), exact, c(ar = 1))
  expect_input_error(dynla(y ~ ar(coef = c(0.7, 0.4)), d), "stationary")
})

test_that("without observation error, the posterior sits on arima's estimates", {
  y <- withr::with_seed(1, arima.sim(list(ar = c(0.9, -0.4, 0.2)), 2000)) + 5
  fit <- dynla(y ~ ar(3), priors = list(observation = 0))
  exact <- arima(y, c(3, 0, 0))
  hypers <- hyperparameters(fit)
  expect_equal(hypers$name, c("sd(ar)", "ar1", "ar2", "ar3"))
  expect_equal(hypers$estimate, unname(c(sqrt(exact$sigma2), coef(exact)[1:3])), tolerance = 0.005)
  expect_equal(hypers$sd[-1], unname(sqrt(diag(vcov(exact)))[1:3]), tolerance = 0.04)
  expect_equal(predict(fit, h = 5)$sd, c(predict(exact, 5)$se), tolerance = 0.01)
})

test_that("a cycle and an autoregression equal dense algebra, on the grid and off it", {
  for (times in list(1:25, withr::with_seed(2, cumsum(rexp(25))))) {
    gap <- function(t) times[t] - times[t - 1]
    for (damping in c(0.9, 1)) {
      variance <- function(gap) 0.25 * if (damping < 1) (1 - damping^(2 * gap)) / (1 - damping^2) else gap
      transition <- function(t) damping^gap(t) * rotation(2 * pi * gap(t) / 8.5)
      exact <- dense_system(d$y, 1:0, transition, function(t) diag(variance(gap(t)), 2), 0.49, diag(variance(Inf), 2))
      expect_system(fit_known(y ~ cycle(8.5, damping, 0.5) - 1, d, time = times, step = 1), exact, c(cycle = 1))
    }
    exact <- dense_system(d$y, 1, function(t) 0.6^gap(t), function(t) (1 - 0.36^gap(t)) / 2.56, 0.49, 1 / 2.56)
    expect_system(fit_known(y ~ ar(1, 0.5, 0.6) - 1, d, time = times, step = 1), exact, c(ar = 1))
  }
})

test_that("a cycle finds its period", {
  period <- function(fit) hyperparameters(fit)[hyperparameters(fit)$name == "period(cycle)", ]
  expect_equal(period(dynla(log(lynx) ~ cycle()))$estimate, 10, tolerance = 0.12)
  for (truth in c(3.3, 17, 60)) {
    y <- withr::with_seed(3, sinpi(2 * (1:300) / truth) + cumsum(rnorm(300, 0, 0.05)) + rnorm(300, 0, 0.5))
    expect_equal(period(dynla(y ~ level() + cycle(sd = 0)))$estimate, truth, tolerance = 0.02)
  }
})

test_that("noise without observation error is the observation error, exactly", {
  prior <- prior_pc(400)
  usual <- dynla(Nile ~ level(), priors = list(observation = prior))
  exact <- dynla(Nile ~ level() + noise(prior), priors = list(observation = 0))
  expect_equal(states(exact, "level"), states(usual), tolerance = 1e-3)
  expect_equal(predict(exact, h = 3), predict(usual, h = 3), tolerance = 1e-3)
  expect_equal(residuals(exact), residuals(usual), tolerance = 1e-3)
  expect_equal(fitted(exact), c(Nile))
})

test_that("a stationary term without noise is zero", {
  fit <- fit_known(y ~ level(0.4) + noise(0) + ar(1, 0, 0.5), d)
  expect_equal(states(fit, c("noise", "ar"))$upper, numeric(50))
  expect_equal(fitted(fit), fitted(fit_known(y ~ level(0.4), d)))
})
