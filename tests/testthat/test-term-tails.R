test_that("the level of the Nile falls in 1899", {
  fit <- dynla(Nile ~ level(df = 3))
  level <- states(fit)
  falls <- -diff(level$estimate)
  expect_equal(level$time[which.max(falls) + 1], 1899)
  expect_gt(max(falls), 2 * sort(falls, TRUE)[2])
})

test_that("a walk that jumps has the posterior, filter and likelihood of a grid", {
  set.seed(1)
  y <- rep(c(0, 4, 2.5), c(12, 10, 8)) + rnorm(30, 0, 0.7)
  x <- seq(-6, 10, 0.04)
  for (df in c(1, 3)) {
    scale <- if (df > 2) 0.4 * sqrt((df - 2) / df) else 0.4
    exact <- grid_smoother(x, function(step) dt(step / scale, df) / scale, outer(x, y, dnorm, 0.7))
    fit <- dynla(y ~ level(0.4, df = df), priors = list(observation = 0.7))
    expect_posterior(states(fit), exact$smoothed)
    expect_identical(is.finite(predict(fit, h = 1)$sd), df > 2)
    filtered <- states(fit, type = "filtered")
    expect_lt(max(abs(filtered$estimate - exact$filtered[, 1]) / exact$filtered[, 2]), 0.3)
    estimated <- update(fit, method = "reml")
    expect_lt(abs(logLik(estimated) - exact$log_likelihood), 1)
  }
})

test_that("counts whose level jumps have the posterior of a grid, and a forecast has the tails of a t", {
  y <- c(1, 0, 2, 1, 0, 1, 9, 12, 8, 11, 10, 9, NA)
  x <- seq(-8, 12, 0.02)
  likelihoods <- outer(x, y, function(x, y) ifelse(is.na(y), 1, dpois(y, exp(x))))
  likelihoods[, 1] <- likelihoods[, 1] * dnorm(x, 0, 2)
  scale <- 0.3 * sqrt(2 / 4)
  exact <- grid_smoother(x, function(step) dt(step / scale, 4) / scale, likelihoods)$smoothed
  fit <- dynla(y[-13] ~ level(0.3, df = 4, initial = prior_normal(0, 2)), family = "poisson")
  expect_posterior(states(fit), exact[-13, ])
  expect_posterior(predict(fit, h = 1, type = "link"), exact[13, ])
})

test_that("the filter stays near the data where many innovations could each be the jump", {
  y <- window(log(UKgas), 1966, 1974)
  formula <- y ~ trend(0.005, 0.003, df = list(4, NULL)) + season(4, sd = 0.05)
  ahead <- one_step(dynla(formula, priors = list(observation = 0.003), method = "reml"))[-(1:8), ]
  expect_lt(max(abs(ahead$estimate - ahead$observed)), 1)
  expect_lt(max(ahead$sd), 0.5)
})

test_that("with many degrees of freedom each term is its normal self", {
  d <- data.frame(y = c(lh), x = cos(1:48))
  for (term in alist(trend(0.2, 0.05), ar(2, 0.3, c(0.5, 0.2)), dynamic(x, sd = 0.2), dynamic(x, 2, 0.05))) {
    likelihood <- function(term) {
      logLik(dynla(reformulate(deparse1(term), "y"), d, priors = list(observation = 0.3), method = "reml"))
    }
    expect_lt(abs(likelihood(`[[<-`(term, "df", 1e4)) - likelihood(term)), 0.01, label = deparse1(term))
  }
})

test_that("df is refused where it cannot apply", {
  expect_input_error(dynla(Nile ~ level(0, df = 3)), "no innovations")
  expect_input_error(dynla(Nile ~ level(df = -1)), "`df`")
  expect_input_error(dynla(Nile ~ level(df = 3), method = "gcv"), "default method")
  expect_input_error(dynla(cbind(mdeaths, fdeaths) ~ level(df = 3, correlated = TRUE)), "correlated")
})
