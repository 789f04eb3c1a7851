# The numbers that are called R-INLA's are from its version 26.06.08.
fit_sids <- function(...) {
  skip_if_not_installed("spData")
  births <- spData::nc.sids$BIR74
  d <- data.frame(y = spData::nc.sids$SID74, x = spData::nc.sids$NWBIR74 / births, i = 1:100)
  d$e <- births * sum(d$y) / sum(births)
  options <- list(graph = spData::ncCR85.nb, ...)
  inla(eval(bquote(y ~ x + f(i, ..(options)), splice = TRUE)), "poisson", data = d, E = d$e)
}

test_that("a precision with no mean is summarised without its far tail, and keeps its quantiles", {
  fit <- fit_sids(model = "besag", scale.model = TRUE, prior = "pc.prec", param = c(1, 0.01))
  row <- fit$summary.hyperpar
  # R-INLA gives 25.1 and 36.3.
  expect_equal(c(row$mean, row$sd), c(25.1, 36.3), tolerance = 0.25)
  expect_equal(inla.emarginal(identity, fit$marginals.hyperpar[[1]]), row$mean, tolerance = 0.01)
  expect_equal(row$`0.975quant`, hyperparameters(fit)$lower^-2)
  expect_gt(max(fit$marginals.hyperpar[[1]][, "x"]), row$`0.975quant`)
})

test_that("a precision that is well determined loses nothing to that rule", {
  fit <- inla(dist ~ 1, data = cars, control.family = list(prior = "flat"))
  rate <- 49 * var(cars$dist) / 2
  expect_equal(unlist(fit$summary.hyperpar[c("mean", "sd")]) * rate, c(mean = 24.5, sd = sqrt(24.5)), tolerance = 0.005)
})

test_that("bym2 has R-INLA's prior, share and marginal likelihood", {
  hyper <- list(prec = list(param = c(0.5 / 0.31, 0.01)), phi = list(param = c(0.5, 2 / 3)))
  fit <- fit_sids(model = "bym2", hyper = hyper)
  prior <- log_prior(fit$hypers[[2]], c(-5.958042, -1.4685315, 3.020979, 9.7552448))
  expect_lt(max(abs(prior - c(-4.155569, -1.566102, -4.090493, -6.554703))), 0.01)
  expect_equal(integrate(function(x) exp(log_prior(fit$hypers[[2]], x)), -30, 30)$value, 1, tolerance = 1e-3)
  share <- unlist(fit$summary.hyperpar[2, ])
  expect_lt(max(abs(share - c(0.235, 0.214, 0.008, 0.164, 0.776, 0.014))), 0.1)
  # The whole posterior, by R-INLA's log density on a fine grid, reaches higher.
  expect_equal(hyperparameters(fit)$upper[2], 0.883, tolerance = 0.04)
  expect_lt(abs(fit$mlik[2] + 170.814), 0.2)
})

test_that("draws of the hyperparameters are correlated, also after a fit at their mode", {
  withr::local_seed(1)
  whole <- fit_nile()$joint.hyper
  drawn <- inla.hyperpar.sample(4000, fit_nile(control.inla = list(int.strategy = "eb")), intern = TRUE)
  expect_lt(abs(cor(drawn)[1, 2] - cov.wt(whole[1:2], whole[[4]], cor = TRUE)$cor[1, 2]), 0.1)
})

test_that("the chains' marginal of a precision keeps a narrow mode that lies far from another", {
  withr::local_seed(1)
  y <- rnorm(100)
  fit <- suppressWarnings(inla(y ~ 0 + f(i), data = list(y = y, i = 1:100), method = "mcmc", draws = 1000))
  # The data see only the sum of the two variances, so either may be nearly all of it.
  at <- seq(-1, 14, by = 0.02)
  log_prior <- at - 5e-5 * exp(at)
  variance <- outer(exp(-at), exp(-at), `+`)
  mass <- proportions(rowSums(exp(outer(log_prior, log_prior, `+`) - 50 * log(variance) - sum(y^2) / 2 / variance)))
  ends <- at[findInterval(c(0.025, 0.975), cumsum(mass))]
  expect_lt(max(abs(unlist(fit$internal.summary.hyperpar[1, c("0.025quant", "0.975quant")]) - ends)), 0.1)
  expect_equal(fit$summary.hyperpar$mean[1], sum(mass * exp(at)), tolerance = 0.1)
  expect_equal(inla.qmarginal(0.025, fit$marginals.hyperpar[[1]]), exp(ends[1]), tolerance = 0.1)
})
