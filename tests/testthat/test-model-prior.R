test_that("each prior on an sd gives the posterior that quadrature does", {
  y <- c(1.2, -0.4, 2.1, 0.3, -1.7, 0.8)
  densities <- list(
    list(prior_pc(2, 0.1), function(s) dexp(s, log(10) / 2)),
    list(prior_halfnormal(1.5), function(s) 2 * dnorm(s, 0, 1.5)),
    list(prior_invgamma(3, 2), function(s) dgamma(1 / s^2, 3, 2) * 2 / s^3),
    list(prior_normal(1, 0.7), function(s) dnorm(s, 1, 0.7) / pnorm(1 / 0.7))
  )
  for (case in densities) {
    fit <- dynla(y ~ 1, priors = list(observation = case[[1]], fixed = 0.5))
    moment <- function(power) {
      integrate(Vectorize(function(s) s^power * case[[2]](s) * prod(dnorm(y, 0.5, s))), 0, Inf, abs.tol = 0)$value
    }
    expect_equal(hyperparameters(fit)$estimate, moment(1) / moment(0), tolerance = 2e-3)
    expect_equal(summary(fit)$log_marginal_likelihood, log(moment(0)), tolerance = 1e-4)
  }
})

test_that("summary() prints every prior in force", {
  fit <- dynla(
    VanKilled ~ law + kms + trend(0, damping = 0.9) + ar(1, prior_halfnormal(0.1), initial = prior_normal(0, 2)),
    Seatbelts,
    "poisson",
    priors = list(coef = list(law = prior_normal(-1, 3))),
    control = dynla_control(strategy = "gaussian")
  )
  priors <- summary(fit)$priors
  firsts <- paste("first", c("level", "slope", "ar"))
  expect_named(priors, c("law", "kms", "sd(level)", "sd(slope)", "damping(slope)", "sd(ar)", "ar1", firsts))
  expect_match(priors[firsts], "^normal")
  expect_equal(summary(dynla(Nile ~ trend()))$priors[["first level, slope"]], "flat")
  expect_equal(
    unname(priors[c(1, 3, 5, 10)]),
    c("normal(mean -1, sd 3)", "fixed at 0", "fixed at 0.9", "normal(mean 0, sd 2)")
  )
  expect_output(print(prior_pc(2)), "prior_pc(u = 2, alpha = 0.01)", fixed = TRUE)
})

test_that("a bad prior is named", {
  expect_input_error(prior_pc(-1), "`u`")
  expect_input_error(prior_pc(), "`u`")
  expect_input_error(prior_normal(0, -1), "`sd`")
  expect_input_error(dynla(Nile ~ level(), priors = list(obs = 1)), "does not support `obs`")
  expect_input_error(dynla(Nile ~ level(), priors = prior_pc(1)), "`priors`")
  expect_input_error(dynla(drivers ~ law, Seatbelts, priors = list(coef = list(lwa = 1))), "`lwa`")
  expect_input_error(dynla(drivers ~ law, Seatbelts, priors = list(fixed = prior_pc(1))), "prior_normal")
})
