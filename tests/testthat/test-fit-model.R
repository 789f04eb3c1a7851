test_that("integration matches quadrature of the exact Gaussian posterior", {
  withr::local_seed(1)
  y <- cumsum(rnorm(25, 0, 0.3)) + rnorm(25, 0, 0.5)
  i <- 1:25
  fit <- inla(
    y ~ f(i, model = "rw1", constr = FALSE, prior = "pc.prec", param = c(1, 0.05)) - 1,
    control.family = list(param = c(1, 0.1)),
    quantiles = c(0.01, 0.3, 0.975)
  )
  grid <- expand.grid(noise = seq(-1, 7, by = 0.125), walk = seq(-2, 24, by = 0.25))
  structure <- crossprod(diff(diag(25)))
  exact <- Map(
    function(noise, walk) {
      dense_posterior(y, diag(25), exp(walk) * structure, exp(noise), 12 * (walk - log(2 * pi)))
    },
    grid$noise,
    grid$walk
  )
  log_prior <- dgamma(exp(grid$noise), 1, 0.1, log = TRUE) +
    grid$noise +
    dexp(exp(-grid$walk / 2), -log(0.05), log = TRUE) -
    grid$walk / 2 -
    log(2)
  joint <- exp(vapply(exact, `[[`, 0, "evidence") + log_prior)
  weights <- joint / sum(joint)
  expect_lt(abs(fit$mlik[1] - log(sum(joint) * 0.125 * 0.25)), 0.01)

  for (k in 1:2) {
    ours <- fit$internal.summary.hyperpar[k, ]
    mean <- sum(weights * grid[[k]])
    sd <- sqrt(sum(weights * (grid[[k]] - mean)^2))
    expect_lt(max(abs(c(ours$mean - mean, ours$sd - sd))) / sd, 0.05)
    masses <- tapply(weights, grid[[k]], sum)
    edges <- unique(grid[[k]]) + c(0.125, 0.25)[k] / 2
    expect_lt(
      max(abs(spline(edges, cumsum(masses), xout = unlist(ours[3:5]))$y - fit$quantiles) / c(0.01, 0.1, 0.025)),
      0.2
    )
  }
  for (node in c(1, 13, 25)) {
    means <- vapply(exact, function(one) one$mean[node], 0)
    sds <- vapply(exact, function(one) one$sd[node], 0)
    ours <- fit$summary.random$i[node, ]
    quantiles <- vapply(
      fit$quantiles,
      function(p) uniroot(function(x) sum(weights * pnorm(x, means, sds)) - p, c(-9, 9))$root,
      0
    )
    mode <- optimize(function(x) sum(weights * dnorm(x, means, sds)), ours$mean + c(-1, 1), maximum = TRUE)$maximum
    expect_lt(max(abs(unlist(ours[c(2, 4:7)]) - c(sum(weights * means), quantiles, mode))) / ours$sd, 0.02)
  }
})

test_that("the mean correction and the marginal likelihood match quadrature for counts", {
  y <- c(2, 0, 3, 1, 4)
  trials <- c(5, 4, 6, 9, 30)
  eta <- seq(-8, 5, by = 0.001)
  likelihoods <- list(poisson = function(eta) dpois(y, trials * exp(eta)), binomial = function(eta) {
    dbinom(y, trials, plogis(eta))
  })
  for (family in names(likelihoods)) {
    fit <- if (family == "poisson") inla(y ~ 1, family, E = trials) else inla(y ~ 1, family, Ntrials = trials)
    joint <- vapply(eta, function(one) prod(likelihoods[[family]](one)), 0)
    expect_lt(abs(coef(fit) - weighted.mean(eta, joint)) / fit$summary.fixed$sd, 0.01)
    expect_lt(abs(fit$mlik[1] - log(sum(joint) * 0.001)), 0.02)
  }
})

test_that("the design agrees with the grid", {
  design <- fit_market_share(control.inla = list(int.strategy = "ccd"))
  expect_identical(design$posterior$integration, "qmc")
  expect_agreement(design, "market_share", market_share_names)
  expect_lt(abs(design$mlik[1] - fit_market_share()$mlik[1]), 0.05)
})

test_that("the few points that a long series gets agree with the grid", {
  withr::local_seed(1)
  n <- 4000
  d <- data.frame(y = rpois(n, exp(2 + cumsum(rnorm(n, 0, 0.02)) + arima.sim(list(ar = 0.6), n, sd = 0.3))))
  fits <- lapply(c("auto", "grid"), function(rule) {
    dynla(y ~ level() + ar(1), d, "poisson", control = dynla_control(integration = rule))
  })
  expect_lte(length(fits[[1]]$posterior$weights), 13)
  for (summarise in list(hyperparameters, states)) {
    few <- summarise(fits[[1]])
    many <- summarise(fits[[2]])
    expect_lt(max(abs(few$estimate - many$estimate) / many$sd), 0.03)
    expect_lt(max(abs(few$sd / many$sd - 1)), 0.02)
    expect_lt(max(abs(few$upper - many$upper) / many$sd), 0.08)
  }
})

test_that("the few points give skewed hyperparameters the grid's intervals", {
  few <- native_cases$mumps()
  expect_lte(length(few$posterior$weights), 25)
  ours <- hyperparameters(few)
  many <- hyperparameters(native_cases$mumps(control = dynla_control(integration = "grid")))
  expect_lt(max(abs(c(ours$lower - many$lower, ours$upper - many$upper)) / many$sd), 0.2)
})

test_that("empirical Bayes equals a fit fixed at the mode", {
  eb <- fit_nile(control.inla = list(int.strategy = "eb"))
  mode <- eb$posterior$modes[1, ]
  fixed <- inla(
    y ~ f(i, model = "rw1", constr = FALSE, initial = mode[2], fixed = TRUE) - 1,
    data = nile,
    control.family = fixed_at(mode[1])
  )
  expect_equal(eb$summary.random, fixed$summary.random)
  expect_lt(max(abs(log_joint(eb, eb$posterior$modes)$gradient)), 0.3)
})

test_that("a fit is deterministic and leaves the seed alone", {
  withr::local_seed(1)
  seed <- .Random.seed
  expect_identical(fit_vans()$summaries, fit_vans()$summaries)
  expect_identical(.Random.seed, seed)
})
