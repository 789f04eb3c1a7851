pair <- scale(cbind(m = log(mdeaths), f = log(fdeaths)))[1:24, ]

test_that("a loading gives the likelihood of the same linear system", {
  loading <- cbind(common = c(1, 0.8))
  likelihood <- function(formula) c(logLik(dynla(formula, priors = list(observation = 0.3), method = "ml")))
  named <- cbind(common = c(f = 0.8, m = 1))
  expected <- likelihood(pair ~ var1(0, 0.7, 4, TRUE, loading = loading))
  expect_equal(likelihood(pair ~ var1(0, 0.7, 4, TRUE, loading = named)), expected)
  expect_equal(likelihood(pair ~ state(named, 0.7, 0.25, initial = prior_normal(0, sqrt(0.25 / 0.51)))), expected)
  expect_input_error(dynla(pair ~ var1(loading = cbind(1:2, 0))), "all zero")
})

test_that("states that cannot replace the intercepts do not trade off against them", {
  set.seed(1)
  fit <- dynla(pair ~ var1(loading = cbind(c(1, 1))), method = "mcmc")
  expect_lt(max(sqrt(diag(vcov(fit)))), 2)
})

test_that("a Wishart prior on the first state's precision has the posterior of quadrature", {
  set.seed(2)
  y <- c(3, 2.5)
  formula <- y ~ var1(0, 0.5, 1, initial = prior_normal(0, 0.5), initial_precision = prior_wishart(6, 0.5))
  fit <- dynla(formula, priors = list(observation = 0.5), method = "mcmc", control = dynla_control(draws = 1000))
  precision <- qgamma(ppoints(2000), 3, scale = 1)
  weights <- sapply(0.25 + 1 / precision, function(first) {
    covariance <- first * tcrossprod(c(1, 0.5)) + diag(c(0.25, 1.25))
    -(determinant(covariance)$modulus + y %*% solve(covariance, y)) / 2
  })
  exact <- weighted_summary(1 / sqrt(precision), weights)
  expect_lt(abs(hyperparameters(fit)$estimate - exact[1]) / exact[2], 0.08)
  expect_input_error(dynla(y ~ var1(initial_precision = 1)), "needs `initial`")
})

test_that("the model of McCausland and Lgui mixes", {
  set.seed(3)
  states <- apply(matrix(rnorm(140, 0, 0.03), 35), 2, cumsum) + rep(c(7.5, 7.2, 5, 4.5), each = 35)
  shares <- proportions(matrix(rgamma(140, exp(states)), 35), 1)
  shares[c(5, 9, 20, 21), ] <- NA
  formula <- shares ~ var1(
    prior_normal(0, 0.05), prior_normal(diag(4), 0.05), prior_wishart(100, 10),
    initial = prior_normal(7, 2), initial_precision = prior_wishart(10, 500)
  )
  chains <- check_chains(dynla(formula, family = "dirichlet", method = "mcmc"))
  expect_gt(min(chains$ess), 400)
})
