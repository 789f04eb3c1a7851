test_that("the other links give the estimates of glm", {
  cases <- list(
    list(Volume ~ Girth, gaussian("log"), trees),
    list(mpg ~ wt, gaussian("inverse"), mtcars),
    list(breaks ~ wool + tension, poisson("identity"), warpbreaks),
    list(breaks ~ wool + tension, poisson("sqrt"), warpbreaks),
    list(mpg ~ wt, Gamma(), mtcars),
    list(mpg ~ wt, Gamma("identity"), mtcars),
    list(vs ~ mpg, binomial("cauchit"), mtcars),
    list(case ~ education, binomial("log"), infert)
  )
  for (case in cases) {
    peer <- glm(case[[1]], case[[2]], case[[3]], control = list(epsilon = 1e-13, maxit = 200))
    fit <- dynla(case[[1]], case[[3]], case[[2]], method = "ml")
    expect_equal(coef(fit), coef(peer), tolerance = 1e-4, label = case[[2]]$link)
  }
})

test_that("a falling link keeps intervals in order, and its posterior is that of quadrature", {
  y <- c(2.1, 3.4, 1.2, 5, 2.8, 3.3, 1.9, 4.1)
  fit <- dynla(y ~ 1, family = Gamma(), priors = list(observation = 5, fixed = prior_normal(0, 1)))
  eta <- seq(0.1, 0.8, 0.001)
  weights <- dnorm(eta, log = TRUE) + sapply(eta, function(eta) sum(dgamma(y, 5, 5 * eta, log = TRUE)))
  expect_posterior(coefficient_table(fit), weighted_summary(eta, weights))
  expect_posterior(predict(fit, type = "response")[1, ], weighted_summary(1 / eta, weights))
})

test_that("a mean at its bound stays possible", {
  y <- c(9, 7, 4, 3, 1, rep(0, 8))
  fit <- dynla(y ~ seq_along(y), family = poisson("identity"), method = "ml")
  expect_true(all(fitted(fit) >= 0))
  expect_equal(predict(fit, h = 3)$upper, c(0, 0, 0))
  expect_input_error(dynla(-Nile ~ 1, family = gaussian("log")), "negative on average")
})

test_that("a user's density gives what the same built-in family gives", {
  density <- function(y, mu, sd) dnorm(y, mu, sd, log = TRUE)
  y <- Nile[1:25]
  own <- dynla(y ~ level(prior_pc(100)), family = custom_family(density, parameters = list(sd = prior_pc(300))))
  known <- dynla(y ~ level(prior_pc(100)), priors = list(observation = prior_pc(300)))
  columns <- c("estimate", "sd", "lower", "upper")
  expect_posterior(hyperparameters(own), as.matrix(hyperparameters(known)[columns]), 0.05)
  expect_posterior(states(own), as.matrix(states(known)[columns]), 0.05)
  expect_posterior(predict(own, h = 2), as.matrix(predict(known, h = 2)[columns]), 0.05)

  counts <- custom_family(function(y, mu) y * log(mu) - mu - lgamma(y + 1), "log", support = "count")
  fit <- dynla(breaks ~ tension, warpbreaks, counts, method = "ml")
  expect_equal(c(logLik(fit)), c(logLik(glm(breaks ~ tension, poisson, warpbreaks))), tolerance = 1e-6)
})

test_that("a user's counts may be large, or have a spike at zero", {
  set.seed(1)
  counts <- custom_family(function(y, mu) y * log(mu) - mu - lgamma(y + 1), "log", support = "count")
  y <- rpois(15, 1e4 * exp(cumsum(rnorm(15, 0, 0.5))))
  ahead <- function(family) predict(dynla(y ~ level(0.5), family = family, method = "ml"), h = 3)
  expect_equal(ahead(counts), ahead("poisson"), tolerance = 1e-3)

  density <- function(y, mu, p) log((y == 0) * p + (1 - p) * exp(y * log(mu) - mu - lgamma(y + 1)))
  y <- rpois(80, 40) * rbinom(80, 1, 0.7)
  fit <- dynla(y ~ 1, family = custom_family(density, "log", list(p = prior_beta(1, 1)), "count"), method = "ml")
  expect_equal(hyperparameters(fit)$estimate, mean(y == 0), tolerance = 1e-3)
  expect_equal(unlist(predict(fit, h = 1)[c("estimate", "lower")]), c(estimate = mean(y), lower = 0), tolerance = 0.01)
})

test_that("under the inverse link, a forecast whose predictor may reach zero is infinite", {
  set.seed(2)
  x <- runif(60, 1, 3)
  y <- rgamma(60, 5, 5 * (1 - x / 4))
  for (family in list(Gamma(), gaussian("inverse"))) {
    fit <- dynla(y ~ x, data.frame(x, y), family, method = "ml")
    new <- data.frame(x = c(2, -coef(fit)[[1]] / coef(fit)[[2]], 20))
    for (type in c("observation", "response")) {
      ahead <- predict(fit, new, type = type)
      expect_false(anyNA(ahead))
      expect_identical(is.finite(ahead$upper), c(TRUE, FALSE, FALSE))
      expect_identical(is.finite(ahead$lower), c(TRUE, TRUE, FALSE))
    }
  }
})

test_that("a density that is not one is refused", {
  expect_input_error(dynla(Nile ~ 1, family = custom_family(function(y, mu) -(y - mu)^2 / 2e4)), "not to one")
  expect_input_error(custom_family(function(y, mu, sd) -(y - mu)^2 / sd), "no prior or value for.*sd")
  expect_input_error(custom_family(function(y, mu) dlogis(y, mu, log = TRUE)), "differentiate")
  counts <- custom_family(function(y, mu) y * log(mu) - mu - lgamma(y + 1), "log", support = "count")
  expect_input_error(dynla(c(1, 2.5) ~ 1, family = counts), "row 2")
})

test_that("a t may have two or fewer degrees of freedom, and be smoothed by GCV", {
  for (df in 1:2) {
    fit <- dynla(stack.loss ~ Air.Flow, stackloss, "t", priors = list(observation = list(df = df)), method = "ml")
    loss <- function(p) -sum(dt((stack.loss - p[1] - p[2] * stackloss$Air.Flow) / exp(p[3]), df, log = TRUE) - p[3])
    best <- optim(c(-44, 1, 0.5), loss, control = list(reltol = 1e-14, maxit = 5000))
    expect_equal(c(logLik(fit)), -best$value, tolerance = 1e-5)
    expect_identical(hyperparameters(fit)$name, "scale(observation)")
  }
  set.seed(1)
  true <- sin(1:80 / 8)
  y <- replace(true + rnorm(80, 0, 0.1), c(20, 50), 5)
  smooth <- function() dynla(y ~ trend(sd = 0), family = "t", priors = list(observation = list(df = 3)), method = "gcv")
  expect_warning(fit <- smooth(), "local minima")
  expect_lt(max(abs(fitted(fit) - true)), 0.2)
})
