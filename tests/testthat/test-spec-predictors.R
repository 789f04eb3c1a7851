treated <- subset(Puromycin, state == "treated")
constants <- function(...) sapply(c(...), function(name) ~1, simplify = FALSE)

test_that("with no states, maximum likelihood is nls, from no starting values", {
  doses <- data.frame(dose = c(0, 0.5, 1, 2, 4, 8), y = c(10.1, 9.7, 9, 4.9, 1.2, 0.1))
  cases <- list(
    list(rate ~ top * conc / (half + conc), treated, c(top = 200, half = 0.05)),
    list(density ~ top / (1 + exp((mid - log(conc)) / width)), DNase[1:16, ], c(top = 3, mid = 0, width = 1)),
    list(y ~ top / (1 + (dose / half)^slope), doses, c(top = 10, half = 2, slope = 3)),
    list(demand ~ top * (1 - exp(-exp(rate) * Time)), BOD, c(top = 20, rate = -1))
  )
  for (case in cases) {
    peer <- nls(case[[1]], case[[2]], case[[3]], nls.control(tol = 1e-7))
    fit <- dynla(case[[1]], case[[2]], predictors = constants(names(case[[3]])), method = "ml")
    expect_equal(coef(fit), coef(peer), tolerance = 1e-4, ignore_attr = TRUE)
    expect_equal(c(logLik(fit)), c(logLik(peer)), tolerance = 1e-6)
  }
})

test_that("arithmetic that is linear gives the linear model, with factors, offsets and an exposure", {
  d <- transform(MASS::Insurance, old = as.numeric(Age), shift = sin(seq_along(Age)) / 10)
  peer <- glm(Claims ~ District + old + offset(shift + log(Holders)), poisson, d)
  parts <- list(a = ~ District + offset(shift), b = ~1)
  fit <- dynla(Claims ~ a + b * old, d, "poisson", exposure = Holders, predictors = parts, method = "ml")
  expect_equal(coef(fit), coef(peer), tolerance = 1e-4, ignore_attr = TRUE)
  expect_named(coef(fit), c(paste0("a.", names(coef(peer))[1:4]), "b.(Intercept)"))
  new <- d[c(3, 40), names(d) != "Claims"]
  expected <- predict(peer, new)
  expect_equal(predict(fit, new, type = "link")$estimate, expected, tolerance = 1e-3, ignore_attr = TRUE)
})

test_that("the default method agrees with quadrature, and so do its forecasts", {
  priors <- list(
    observation = 20,
    coef = list("top.(Intercept)" = prior_normal(200, 100), "half.(Intercept)" = prior_normal(0.1, 0.1))
  )
  fit <- dynla(rate ~ top * conc / (half + conc), treated, predictors = constants("top", "half"), priors = priors)
  grid <- expand.grid(top = seq(140, 300, 0.5), half = seq(0.005, 0.25, 0.001))
  curve <- function(conc) grid$top * conc / (grid$half + conc)
  weights <- dnorm(grid$top, 200, 100, TRUE) + dnorm(grid$half, 0.1, 0.1, TRUE) +
    Reduce(`+`, Map(function(conc, rate) dnorm(rate, curve(conc), 20, TRUE), treated$conc, treated$rate))
  expect_posterior(coefficient_table(fit), t(sapply(grid, weighted_summary, weights)))
  expected <- weighted_summary(round(curve(0.04), 1), weights)
  expect_posterior(predict(fit, data.frame(conc = 0.04), type = "link"), expected)
})

test_that("a state seen through a curve has the posterior, filter and likelihood of a grid", {
  set.seed(1)
  y <- 10 * plogis(cumsum(rnorm(30, 0, 0.25))) + rnorm(30, 0, 0.5)
  x <- seq(-6, 6, 0.02)
  likelihoods <- outer(x, y, function(x, y) dnorm(y, 10 * plogis(x), 0.5))
  likelihoods[, 1] <- likelihoods[, 1] * dnorm(x)
  exact <- grid_smoother(x, function(step) dnorm(step, 0, 0.25), likelihoods)
  walk <- list(a = ~ level(0.25, initial = prior_normal(0, 1)))
  for (method in c("inla", "mcmc")) {
    fit <- dynla(y ~ 10 * plogis(a), predictors = walk, priors = list(observation = 0.5), method = method)
    expect_posterior(states(fit), exact$smoothed, if (method == "inla") 0.15 else 0.2)
  }
  expect_posterior(states(fit, type = "filtered"), exact$filtered, 0.4)
  expect_equal(c(logLik(fit)), exact$log_likelihood, tolerance = 0.005)
})

test_that("a season multiplies the trend of AirPassengers", {
  parts <- list(a = ~ trend(), s = ~ 0 + season(12))
  past <- window(AirPassengers, end = c(1959, 12))
  fit <- dynla(past ~ a * (1 + s), predictors = parts)
  season <- states(fit, "s.season")$estimate
  # The errors add, so each month's multiple of the moving average is found by least squares.
  classical <- coef(lm(c(past) ~ 0 + factor(cycle(past)):c(decompose(past)$trend))) - 1
  expect_lt(max(abs(rowMeans(matrix(season, 12)) - classical)), 0.02)
  ahead <- predict(fit, h = 12)
  last <- tail(c(AirPassengers), 12)
  expect_lt(mean(abs(ahead$estimate / last - 1)), 0.05)
  expect_gte(sum(last > ahead$lower & last < ahead$upper), 10)
  expect_lt(abs(sd(residuals(fit), na.rm = TRUE) - 1), 0.15)
  set.seed(1)
  expect_lt(max(abs(rowMeans(simulate(fit, 1000, h = 12)) - ahead$estimate) / ahead$sd), 0.15)
  expect_identical(predict(unserialize(serialize(fit, NULL)), h = 12), ahead)
})

test_that("a covariate with gaps can be a state, which keeps its rows' responses", {
  set.seed(2)
  true <- cumsum(rnorm(40))
  d <- data.frame(y = 2 * true + rnorm(40), x = replace(true + rnorm(40, 0, 0.5), 11:20, NA))
  arguments <- list(d, priors = list(observation = list(1, 0.5)), method = "ml")
  parts <- list(b = ~1, z = ~ level(1, initial = prior_normal(0, 1)))
  fit <- do.call(dynla, c(cbind(y, x) ~ cbind(b * z, z), arguments, list(predictors = parts)))
  seen <- !is.na(unlist(d))
  dense <- function(b) {
    covariance <- kronecker(tcrossprod(c(b, 1)), outer(1:40, 1:40, pmin)) + diag(rep(c(1, 0.25), each = 40))
    root <- chol(covariance[seen, seen])
    sum(dnorm(backsolve(root, unlist(d)[seen], transpose = TRUE), log = TRUE) - log(diag(root)))
  }
  best <- optimize(dense, c(0, 4), maximum = TRUE, tol = 1e-8)
  expect_equal(coef(fit)[[1]], best$maximum, tolerance = 1e-3)
  expect_equal(c(logLik(fit)), best$objective, tolerance = 1e-5)
  expect_lt(max(states(fit, "z.level")$sd[11:20]), 0.6)
})

test_that("a default prior does not put the posterior where the arithmetic has levelled off", {
  set.seed(3)
  d <- data.frame(after = rep(0:1, each = 30), y = rpois(60, rep(c(10, 7), each = 30)))
  fit <- dynla(y ~ a + log1p(-after * plogis(r)), d, "poisson", predictors = constants("a", "r"))
  expect_lt(abs(coef(fit)[[2]] - qlogis(1 - mean(d$y[31:60]) / mean(d$y[1:30]))), 0.5)
})

test_that("bad predictors are refused by name", {
  refused <- function(formula, parts, words, ...) {
    expect_input_error(dynla(formula, treated, predictors = parts, ...), words)
  }
  refused(rate ~ a, list(~1), "distinct names")
  refused(rate ~ a, list(a = rate ~ 1), "one-sided")
  refused(rate ~ a, constants("a", "b"), "does not use.*b")
  refused(rate ~ conc, constants("conc"), "both a predictor and a column")
  refused(rate ~ a + level(), constants("a"), "belongs in a predictor")
  refused(rate ~ a * b, list(a = ~b, b = ~1), "only the main formula")
  refused(rate ~ a * state, constants("a"), "state.*numeric")
  refused(rate ~ besselJ(a, 1), constants("a"), "differentiate")
  refused(rate ~ lag(a * conc), constants("a"), "lags a predictor")
  refused(rate ~ a / length(a), constants("a"), "one row at a time")
  refused(rate ~ cumsum(a), constants("a"), "differentiate")
  refused(rate ~ log(-exp(a)), constants("a"), "undefined")
  refused(rate ~ cbind(a, a), constants("a"), "2 columns")
})
