measles <- function() {
  skip_if_not_installed("surveillance")
  own <- get(data("measlesWeserEms", package = "surveillance", envir = environment()))
  areas <- colnames(own@observed)
  rows <- data.frame(y = c(own@observed), week = 1:104, area = rep(areas, each = 104), people = c(own@populationFrac))
  list(rows = rows, graph = 1 * (own@neighbourhood == 1))
}

test_that("measles has the estimates of hhh4, and fits with a level that drifts", {
  own <- measles()
  fit <- function(formula, ...) dynla(formula, own$rows, "nbinomial", time = week, exposure = people, ...)
  formula <- y ~ week + sinpi(week / 26) + cospi(week / 26) + epidemic(by = area, graph = own$graph)
  fixed <- fit(formula, method = "ml")
  expect_lt(max(abs(hyperparameters(fixed)$estimate[2:3] - c(0.645, 0.016))), 5e-4)
  expect_lt(abs(logLik(fixed) + 971.7), 0.05)
  formula <- y ~ level() + epidemic(by = area, graph = own$graph)
  drifting <- hyperparameters(fit(formula, control = dynla_control(strategy = "gaussian")))
  expect_gt(drifting$lower[drifting$name == "sd(level)"], 0.05)
  expect_lt(abs(drifting$estimate[drifting$name == "share(own)"] - 0.645), 0.1)
})

test_that("one series is a Poisson regression on its last count, and its forecasts feed back", {
  y <- c(discoveries)
  fit <- dynla(y ~ epidemic(), family = "poisson", method = "ml")
  peer <- glm(y[-1] ~ y[-100], poisson("identity"), start = c(2, 0.3), control = list(epsilon = 1e-12))
  expect_equal(c(exp(coef(fit)), hyperparameters(fit)$estimate), coef(peer), tolerance = 1e-4, ignore_attr = TRUE)
  expect_equal(nobs(fit), 99)
})

test_that("forecasts have the moments of the recursion among neighbours", {
  d <- data.frame(y = c(3, 5, 20, 1, 0, 2), t = 1:3, area = rep(1:2, each = 3))
  formula <- y ~ epidemic(by = area, graph = 1 - diag(2), own = 0.6, neighbours = 0.2)
  fit <- dynla(formula, d, "poisson", time = t, priors = list(fixed = prior_normal(0, 1e-4)))
  ahead <- predict(fit, h = 4)
  shares <- rbind(c(0.6, 0.2), c(0.2, 0.6))
  mean <- c(20, 2)
  covariance <- matrix(0, 2, 2)
  for (step in 1:4) {
    mean <- c(1 + shares %*% mean)
    covariance <- diag(mean) + shares %*% covariance %*% shares
    own <- ahead[ahead$time == 3 + step, ]
    expect_equal(c(own$estimate, own$sd), c(mean, sqrt(diag(covariance))), tolerance = 0.02)
  }
  expect_input_error(predict(fit, data.frame(t = 4:5, area = 1)), "area")
})

test_that("an epidemic needs counts, one for each time and area", {
  expect_input_error(dynla(Nile ~ epidemic()), "for counts under the log link")
  d <- data.frame(y = c(1, 4, 2, 7, 3, 0), t = 1:3)
  expect_input_error(dynla(y ~ epidemic(), d, "poisson", time = t), "row 4 is a second")
  expect_input_error(dynla(y ~ epidemic(neighbours = 0.1), d, "poisson"), "no `graph`")
})
