test_that("the functions on a marginal match a gamma's own", {
  x <- qgamma(pnorm(seq(-5, 5, by = 0.25)), 4, 2)
  marginal <- cbind(x = x, y = 3 * dgamma(x, 4, 2))
  at <- c(-1, 0.4, 2, 5, 99)
  expect_equal(inla.dmarginal(at, marginal), dgamma(at, 4, 2), tolerance = 1e-4)
  expect_equal(inla.pmarginal(at, marginal), pgamma(at, 4, 2), tolerance = 1e-4)
  expect_equal(inla.qmarginal(c(0.01, 0.5, 0.99), marginal), qgamma(c(0.01, 0.5, 0.99), 4, 2), tolerance = 1e-4)
  expect_equal(inla.emarginal(function(x, k) c(x, x^k), marginal, k = 2), c(2, 5), tolerance = 1e-4)
  expect_equal(inla.mmarginal(marginal), 1.5, tolerance = 1e-3)
  expect_output(summary <- inla.zmarginal(inla.tmarginal(function(x) 1 / x, marginal)), "Quantile  0.975")
  expect_equal(
    unlist(summary[c(1, 2, 7)]),
    c(mean = 2 / 3, sd = sqrt(2) / 3, quant0.975 = 1 / qgamma(0.025, 4, 2)),
    tolerance = 3e-3
  )
  interval <- inla.hpdmarginal(0.9, marginal)
  expect_equal(
    c(diff(pgamma(c(interval), 4, 2)), dgamma(interval[1], 4, 2)),
    c(0.9, dgamma(interval[2], 4, 2)),
    tolerance = 3e-3
  )
  expect_gt(withr::with_seed(1, ks.test(inla.rmarginal(2000, marginal), "pgamma", 4, 2))$p.value, 0.05)
  expect_input_error(inla.tmarginal(function(x) (x - 2)^2, marginal), "monotone")
  expect_input_error(inla.qmarginal(2, marginal), "`p`")
  expect_input_error(inla.smarginal(NULL), "`marginal`")
})

test_that("they agree with a fit's own summaries", {
  fit <- fit_vans(control.fixed = list(cdf = 0), control.predictor = list(cdf = 2))
  expect_equal(
    unlist(inla.zmarginal(fit$marginals.fixed$belt, TRUE))[c(1:3, 7)],
    unlist(fit$summary.fixed)[c(1:3, 5)],
    tolerance = 1e-3,
    ignore_attr = TRUE
  )
  sd <- inla.tmarginal(function(x) 1 / sqrt(x), fit$marginals.hyperpar[[1]])
  expect_equal(inla.emarginal(identity, sd), hyperparameters(fit)$estimate[1], tolerance = 1e-3)
  samples <- inla.posterior.sample(3000, inla.hyperpar(fit), list(belt = 1, Predictor = 150), seed = 1)
  expect_equal(rownames(samples[[1]]$latent), c("Predictor:150", "belt:1"))
  below <- rowMeans(vapply(samples, function(one) c(one$latent) < c(2, 0), logical(2)))
  expect_equal(below, c(fit$summary.linear.predictor[150, "2cdf"], fit$summary.fixed[["0cdf"]]), tolerance = 0.02)
  expect_equal(
    colMeans(withr::with_seed(1, inla.hyperpar.sample(5000, fit, intern = TRUE))),
    fit$internal.summary.hyperpar$mean,
    tolerance = 0.005,
    ignore_attr = TRUE
  )
  expect_equal(nrow(inla.posterior.sample(1, fit)[[1]]$latent), 3 * 192 + 1)
})

test_that("they take R-INLA's other arguments, and keep a list a list", {
  x <- seq(-5, 5, by = 0.25)
  marginal <- cbind(x = x, y = dnorm(x))
  expect_equal(inla.qmarginal(0.9, marginal, len = 100), qnorm(0.9), tolerance = 1e-3)
  expect_equal(inla.smarginal(marginal, keep.type = TRUE)[, "y"], inla.smarginal(marginal)$y)
  doubled <- inla.tmarginal(function(x) 2 * x, inla.smarginal(marginal), method = "linear")
  expect_equal(doubled$y, dnorm(doubled$x, 0, 2), tolerance = 1e-3)
  expect_equal(rownames(inla.hpdmarginal(c(0.9, 0.95), marginal)), c("level:0.90", "level:0.95"))
  expect_input_error(inla.smarginal(marginal, extrapolate = 0.1), "extrapolate")
})
