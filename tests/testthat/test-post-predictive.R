# Each family and link, with its hyperparameters, its size, and a predictor at which it is ordinary.
family_cases <- list(
  list("gaussian", "identity", list(1), 2, 1),
  list("t", "identity", list(1, 0.5), 2, 1),
  list("poisson", "log", list(), 2, 0),
  list("poisson", "log", list(), 1, 12),
  list("nbinomial", "log", list(1), 2, 1.5),
  list("binomial", "logit", list(), 1, 0.5),
  list("binomial", "probit", list(), 400, -0.5),
  list("binomial", "cloglog", list(), 12, -0.5),
  list("gamma", "log", list(1), 1, 1),
  list("beta", "logit", list(3), 1, -1),
  list("stochvol", "log", list(), 1, 1)
)

# The same for those that only `inla()` takes.
inla_family_cases <- list(
  list("weibull", "log", list(6), 1, 0.5),
  list("exponential", "neglog", list(), 1, 0.5),
  list("lognormal", "identity", list(2), 1, 0.5),
  list("betabinomial", "logit", list(-2), 12, 0.5),
  list("zeroinflatedpoisson0", "log", list(-1), 2, 0.5),
  list("zeroinflatedpoisson1", "log", list(-1), 2, 0.5),
  list("zeroinflatedbinomial0", "logit", list(-1), 8, -0.5),
  list("zeroinflatedbinomial1", "logit", list(-1), 8, -0.5),
  list("zeroinflatednbinomial0", "log", list(1, -1), 2, 0.5),
  list("zeroinflatednbinomial1", "log", list(12, -1), 2, 0.5)
)

test_that("predictive distributions match quadrature, however narrow the predictor or the family", {
  for (case in c(family_cases, inla_family_cases)) {
    family <- definition("family_", case[[1]])
    cdf <- if (case[[1]] == "gaussian") function(y, mu, size, theta) pnorm(y, mu, exp(-0.5) / sqrt(2)) else family$cdf
    for (sd in c(0, 0.05, 0.5, 1.5)) {
      p <- list(
        family = case[[1]],
        definition = family,
        link = case[[2]],
        weights = 1,
        theta = case[[3]],
        size = case[[4]],
        mean = cbind(case[[5]]),
        sd = matrix(sd)
      )
      mu <- link_functions[[p$link]]$inverse(case[[5]] + sd * qnorm(ppoints(2e4)))
      exact <- function(y) mean(cdf(y, mu, p$size, p$theta))
      moments <- predictive_moments(p)
      for (prob in c(0.025, 0.4, 0.975)) {
        y <- predictive_quantile(p, prob, moments)
        expect_lt(abs(predictive_cdf(p, y) - exact(y)), 5e-4, label = paste(case[[1]], case[[2]], sd, prob))
        expect_gt(exact(y), prob - 5e-4)
        expect_lt(exact(y - isTRUE(family$discrete)), prob + 5e-4)
      }
      if (sd < 1) {
        y <- withr::with_seed(1, family$random(rep(mu, 5), p$size, p$theta))
        expect_lt(abs(moments$estimate - mean(y)) / sd(y), 0.015)
        expect_equal(moments$sd, sd(y), tolerance = 0.04)
      }
    }
  }
})

test_that("each family's likelihood in the core is its density in R", {
  withr::local_seed(1)
  for (case in c(family_cases[-1], inla_family_cases)) {
    family <- definition("family_", case[[1]])
    eta <- case[[5]] + rnorm(30, 0, 0.3)
    inverse <- link_functions[[case[[2]]]]$inverse
    d <- data.frame(y = family$random(inverse(eta), case[[4]], case[[3]]), eta = eta, size = case[[4]])
    size <- switch(family$size, scale = "scale", exposure = "E", trials = "Ntrials")
    options <- c(list(link = case[[2]]), if (length(case[[3]])) fixed_at(unlist(case[[3]])))
    arguments <- list(
      y ~ offset(eta),
      case[[1]],
      data = d,
      control.family = options,
      control.fixed = list(prec.intercept = 1e14)
    )
    fit <- do.call(inla, c(arguments, setNames(list(d$size), size)[!is.null(size)]))
    expect_equal(c(logLik(fit)), sum(family$log_density(d$y, inverse(eta), case[[4]], case[[3]])), tolerance = 1e-6)
  }
})

test_that("each family recovers its parameter and states, under both entry points, with normal residuals", {
  withr::local_seed(2)
  for (case in family_cases[-4]) {
    family <- definition("family_", case[[1]])
    eta <- case[[5]] + c(scale(cumsum(rnorm(600, 0, 0.08)), scale = FALSE))
    size <- if (family$size == "trials") case[[4]]
    d <- data.frame(y = family$random(link_functions[[case[[2]]]]$inverse(eta), max(size, 1), case[[3]]), i = 1:600)
    fit <- dynla(y ~ level(), d, case[[1]], trials = size, link = case[[2]])
    other <- inla(
      y ~ f(i, model = "rw1", param = c(1, 0.005)),
      case[[1]],
      data = d,
      Ntrials = size,
      control.family = list(link = case[[2]])
    )
    for (one in list(fit, other)) {
      link <- predict(one, type = "link", prob = 0.99)
      expect_gt(mean(link$lower < eta & eta < link$upper), 0.9, label = case[[1]])
      hypers <- hyperparameters(one, 0.999)
      for (k in seq_along(case[[3]])) {
        truth <- natural_scale(one$hypers[[k]])(case[[3]][[k]])
        expect_true(hypers$lower[k] < truth && truth < hypers$upper[k], label = hypers$name[k])
      }
    }
    expect_equal(nrow(other$summary.hyperpar), length(case[[3]]) + 1)
    expect_gt(ks.test(residuals(fit, "quantile"), "pnorm")$p.value, 0.01, label = case[[1]])
  }
})

test_that("merging components hardly moves a distribution", {
  fit <- dynla(y ~ level(), list(y = c(discoveries)[1:25] * 20), "nbinomial")
  target <- prediction_target(fit, new_data(fit, NULL, 6, "observation")$frame)
  p <- new_predictive(fit, 1, normals_at(fit, unlist(target$donors), target$model, fit$posterior), fit$posterior)
  expect_lt(length(merge_components(p)$weights), length(p$weights) / 2)
  for (y in c(2, 30, 250)) {
    expect_lt(max(abs(predictive_cdf(merge_components(p), rep(y, 6)) - predictive_cdf(p, rep(y, 6)))), 0.003)
  }
})

test_that("R-INLA's priors on a size and on degrees of freedom are proper, with the stated tail", {
  mass <- function(prior, to) {
    integrate(function(theta) exp(log_prior(list(prior = "table", param = prior$param), theta)), -30, to)$value
  }
  expect_equal(
    c(mass(size_prior(7), 40), mass(dof_prior(c(15, 0.5)), log(13)), mass(dof_prior(c(15, 0.5)), 40)),
    c(1, 0.5, 1),
    tolerance = 1e-3
  )
})

test_that("a response outside its family is named", {
  expect_input_error(dynla(c(1, 0, 2) ~ 1, family = "gamma"), "positive.*row 2")
  expect_input_error(dynla(c(0.1, 40, 0.2) ~ 1, family = "beta"), "below 1.*row 2")
  expect_input_error(dynla(c(1, 1.5) ~ 1, family = "nbinomial"), "count.*nbinomial")
  expect_input_error(dynla(c(1, 2) ~ 1, family = "gamma", link = "sqrt"), "link.*sqrt")
  expect_input_error(dynla(c(1, 2) ~ 1, family = "poisson", priors = list(observation = 1)), "no parameter")
})
