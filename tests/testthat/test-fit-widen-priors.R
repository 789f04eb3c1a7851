test_that("a skewed covariate's coefficient is that of glm()", {
  withr::local_seed(1)
  wild <- c(rnorm(199), 500)
  dose <- exp(rnorm(1000, 0, 1.5))
  steep <- rnorm(2000)
  cases <- list(
    list(x = wild, y = rbinom(200, 1, plogis(1.5 * wild)), family = "binomial"),
    list(x = dose, y = rbinom(1000, 1, plogis(-2 + 1.5 * dose)), family = "binomial"),
    list(x = dose^1.5, y = rpois(1000, exp(2 - 0.8 * dose^1.5)), family = "poisson"),
    list(x = steep, y = rbinom(2000, 1, plogis(30 * steep)), family = "binomial"),
    list(x = 1991:2020, y = rpois(30, exp(0.4 * 1:30)), family = "poisson")
  )
  for (case in cases) {
    exact <- coef(summary(suppressWarnings(glm(y ~ x, case$family, case[1:2]))))
    fit <- dynla(y ~ x, case[1:2], case$family, control = dynla_control(strategy = "simplified"))
    expect_lt(max(abs(coef(fit) - exact[, 1]) / exact[, 2]), 0.25)
  }
})

test_that("no default prior moves a well-determined hyperparameter", {
  withr::local_seed(1)
  flat <- prior_flat()
  x <- c(rnorm(149), 500)
  cases <- list(
    list(log(lynx), y ~ trend(), y ~ trend(flat, flat), "sd(slope)"),
    list(WWWusage, y ~ trend(sd = 0), y ~ trend(0, flat), "sd(slope)"),
    list(cumsum(rnorm(30)), y ~ level(), y ~ level(flat), "sd(level)"),
    list(1000 * 1:80 + cumsum(rnorm(80)), y ~ trend(slope_sd = 0), y ~ trend(flat, 0), "sd(level)"),
    list(1e4 * sinpi(1:60 / 2) + cumsum(rnorm(60)), y ~ level() + season(4), y ~ level(flat) + season(4), "sd(level)"),
    list(stats::filter(rnorm(24), rep(-1, 3), "recursive"), y ~ season(4), y ~ season(4, sd = flat), "sd(season)"),
    list(arima.sim(list(ar = c(1.2, -0.9)), 80), y ~ ar(2), y ~ ar(2, flat, flat), "ar2"),
    list(x * cumsum(rnorm(150)) + rnorm(150), y ~ dynamic(x), y ~ dynamic(x, sd = flat), "sd(x)")
  )
  for (case in cases) {
    tables <- lapply(case[2:3], function(formula) {
      table <- hyperparameters(suppressWarnings(dynla(formula, list(y = c(case[[1]])))))
      table[table$name == case[[4]], ]
    })
    expect_lt(abs(tables[[1]]$estimate - tables[[2]]$estimate) / tables[[2]]$sd, 0.25, label = deparse1(case[[2]]))
  }
  y <- rnbinom(500, size = 0.05, mu = 0.5)
  exact <- MASS::glm.nb(y ~ 1)
  expect_lt(abs(hyperparameters(dynla(y ~ 1, family = "nbinomial"))$estimate - exact$theta) / exact$SE.theta, 0.25)
})

test_that("a widened prior is shown, and serves forecasts and chains; a user's prior stands", {
  fit <- dynla(WWWusage ~ trend(sd = 0))
  words <- summary(fit)$priors[["sd(slope)"]]
  sampled <- withr::with_seed(1, dynla(WWWusage ~ trend(sd = 0), method = "mcmc"))
  expect_equal(summary(sampled)$priors[["sd(slope)"]], words)
  expect_equal(hyperparameters(sampled)$estimate[2], hyperparameters(fit)$estimate[2], tolerance = 0.02)
  stated <- dynla(WWWusage ~ trend(0, prior_pc(free_hypers(fit)[[2]]$param[1], 0.05)))
  expect_equal(summary(stated)$priors[["sd(slope)"]], words)
  expect_equal(c(logLik(stated)), c(logLik(fit)), tolerance = 1e-4)
  expect_equal(predict(stated, h = 3), predict(fit, h = 3), tolerance = 2e-3)
  given <- dynla(WWWusage ~ trend(0, prior_pc(0.3)))
  expect_match(summary(given)$priors[["sd(slope)"]], "sd > 0.3) = 0.01", fixed = TRUE)
})

test_that("a prior does not give way to a coefficient that the data bound on one side only", {
  d <- data.frame(y = c(0, 1, 1, 0, 1, 1, 1, 0, numeric(52)), x = rep(0:1, c(8, 52)))
  fit <- dynla(y ~ x, d, "binomial")
  sd <- 1 / sqrt(fit$spec$fixed$precision[2])
  expect_lt(sd, 30)
  # The intercept is near 0.5, so this is all but the posterior under that prior.
  density <- function(b) dnorm(b, 0, sd) * plogis(-0.5 - b)^52
  exact <- integrate(function(b) b * density(b), -200, 0)$value / integrate(density, -200, 0)$value
  expect_equal(coef(fit)[["x"]], exact, tolerance = 0.1)
})
