trapezoid <- function(x, y) sum(diff(x) * (y[-1] + y[-length(y)])) / 2

test_that("summaries have R-INLA's names", {
  fit <- fit_vans(quantiles = c(0.1, 0.9))
  columns <- c("mean", "sd", "0.1quant", "0.9quant", "mode")
  expect_s3_class(fit, c("dynla_inla", "dynla_laplace", "dynla"), exact = TRUE)
  expect_identical(dimnames(fit$summary.fixed), list("belt", c(columns, "kld")))
  expect_named(fit$summary.random$j, c("ID", columns, "kld"))
  expect_identical(rownames(fit$summary.linear.predictor)[c(1, 192)], c("Predictor.001", "Predictor.192"))
  expect_identical(dimnames(fit$summary.fitted.values[2, ]), list("fitted.Predictor.002", columns))
  expect_identical(dimnames(fit$summary.hyperpar), list(c("Precision for i", "Precision for j"), columns))
  expect_identical(rownames(fit$mlik), c("log marginal-likelihood (integration)", "log marginal-likelihood (Gaussian)"))
  expect_identical(rownames(fit_nile()$internal.summary.hyperpar)[1], "Log precision for the Gaussian observations")
})

test_that("each marginal is a density with the moments and mode of its summary", {
  binary <- inla(y ~ f(i, model = "ar1", param = c(2, 2, 2, 1)), "binomial", data = transform(vans, y = y > 9))
  for (fit in list(fit_vans(), binary)) {
    pairs <- list(
      list(fit$marginals.fixed, fit$summary.fixed),
      list(fit$marginals.random$i, fit$summary.random$i),
      list(fit$marginals.linear.predictor, fit$summary.linear.predictor),
      list(fit$marginals.fitted.values, fit$summary.fitted.values),
      list(fit$marginals.hyperpar, fit$summary.hyperpar),
      list(fit$internal.marginals.hyperpar, fit$internal.summary.hyperpar)
    )
    for (pair in pairs) {
      expect_length(pair[[1]], nrow(pair[[2]]))
      for (k in unique(c(1, nrow(pair[[2]])))) {
        x <- pair[[1]][[k]][, "x"]
        y <- pair[[1]][[k]][, "y"]
        row <- pair[[2]][k, ]
        expect_lt(abs(trapezoid(x, y) - 1), 0.015)
        mean <- trapezoid(x, x * y) / trapezoid(x, y)
        expect_lt(max(abs(c(mean - row$mean, sqrt(trapezoid(x, (x - mean)^2 * y)) - row$sd))) / row$sd, 0.015)
        expect_lt(abs(x[which.max(y)] - row$mode) / row$sd, 0.1)
      }
    }
  }
})

test_that("lazy fields can be read in every usual way, also after saving", {
  fit <- fit_nile()
  other <- fit_vans()
  random <- fit$summary.random
  expect_identical(nrow(other$summary.random$i), 192L)
  expect_identical(fit[["summary.random"]], random)
  expect_identical(fit[[c("summary.random", "i")]], random$i)
  expect_identical(fit$summary.ran, random)
  expect_identical(fit["summary.random"], list(summary.random = random))
  expect_identical(with(fit, summary.random), random)
  expect_null(fit$marginals.fixed)
  expect_null(fit$absent)
  expect_identical(unserialize(serialize(fit, NULL))$marginals.random, fit$marginals.random)
})

test_that("the fields are in R-INLA's places, and copies come last", {
  d <- transform(expand.grid(a = 1:4, g = 1:3), y = sin(1:12), x = cos(1:12))
  fit <- inla(
    y ~ f(I(a), x, copy = "a", fixed = FALSE) + x + f(a, param = c(2, 2)) + f(g, model = "rw1", param = c(2, 2)),
    data = d,
    offset = g,
    control.family = fixed_at(0)
  )
  places <- c(summary.fixed = 2, mlik = 10, summary.random = 17, summary.fitted.values = 22, summary.hyperpar = 25)
  expect_equal(match(c(names(places), "dic", "ok", "call"), names(fit)), c(unname(places), 40, 47, 52))
  expect_named(fit[[17]], c("a", "g", "I(a)"))
  expect_equal(rownames(fit$summary.hyperpar), c("Precision for a", "Precision for g", "Beta for I(a)"))
  expect_equal(fit$model.random, c("IID model", "RW1 model", "Copy"))
  expect_equal(fit$size.random[[2]], list(n = 3, N = 3, Ntotal = 3, ngroup = 1, nrep = 1))
  expect_equal(fit[c("names.fixed", "nhyper", "ok")], list(names.fixed = c("(Intercept)", "x"), nhyper = 3, ok = TRUE))
  expect_equal(fit$offset.linear.predictor, d$g)
  expect_equal(fit$model.matrix, model.matrix(~x, d), ignore_attr = TRUE)
  means <- unname(colSums(fit$joint.hyper[1:3] * fit$joint.hyper[[5]]))
  expect_equal(means, fit$internal.summary.hyperpar$mean, tolerance = 0.01)
})

test_that("the distribution function of a skewed predictor is that of quadrature, and of a known one a step", {
  at <- c(-9, 1.7, 2.2, 2.7, 9)
  fit <- inla(
    y ~ 0 + x, "poisson",
    data = list(y = c(12, 1), x = c(1, 0)),
    control.fixed = list(prec = 1, cdf = at), control.predictor = list(cdf = at)
  )
  mass <- function(end) integrate(function(eta) dnorm(eta) * dpois(12, exp(eta)), -10, end, abs.tol = 0)$value
  below <- as.matrix(fit$summary.linear.predictor[paste0(at, "cdf")])
  expect_lt(max(abs(below[1, ] - sapply(at, mass) / mass(9))), 0.01)
  expect_equal(below[2, ], as.double(at >= 0), ignore_attr = TRUE)
  expect_equal(unlist(fit$summary.fixed[paste0(at, "cdf")]), below[1, ], tolerance = 1e-4)
})

test_that("the saturated deviance is glm's, and the distribution function follows the link", {
  fit <- inla(
    I(breaks - 10) ~ wool + tension,
    "poisson",
    data = warpbreaks,
    control.compute = list(dic = TRUE),
    control.predictor = list(cdf = 3)
  )
  deviance <- deviance(glm(I(breaks - 10) ~ wool + tension, poisson, warpbreaks))
  expect_lt(max(abs(unlist(fit$dic[c("deviance.mean.sat", "dic.sat")]) - deviance - c(0, 8))), 0.1)
  expect_equal(fit$dic$family.dic, fit$dic$dic)
  expect_equal(tail(names(fit$summary.linear.predictor), 2), c("3cdf", "kld"))
  expect_equal(fit$summary.fitted.values$`20.0855cdf`, fit$summary.linear.predictor$`3cdf`)
})

test_that("a summary has R-INLA's fields and layout, and dynla's", {
  fit <- fit_vans(control.compute = list(dic = TRUE, waic = TRUE))
  result <- summary(fit, digits = 2)
  expect_equal(result$fixed, round(as.matrix(fit$summary.fixed), 2))
  expect_equal(result$hyperpar, round(fit$summary.hyperpar, 2))
  expect_equal(result$waic$waic, round(fit$waic$waic, 2))
  expect_equal(result$coefficients$estimate, fit$summary.fixed$mean)
  parts <- c("Fixed effects:", "j +Seasonal model", "Precision for i", "\\(DIC\\)", "\\(WAIC\\)", "log-Likelihood")
  expect_output(print(result), paste(parts, collapse = ".*"))
  bare <- summary(inla(y ~ 1, "poisson", data = vans))
  expect_null(bare$hyperpar)
  expect_output(print(bare), "Fixed effects")
  expect_input_error(summary(fit, level = 0.9), "level")
})

test_that("the sampler that a rough fit's warning names fills the same fields", {
  withr::local_seed(1)
  # Under a flat prior, the rate of three events in eight rows is a gamma of shape 3 and rate 8.
  rough <- inla(y ~ 1, "poisson", data = list(y = c(0, 1, 0, 0, 2, 0, 0, 0)), control.fixed = list(cdf = -1))
  fit <- update(rough, method = "mcmc", draws = 2000)
  expect_s3_class(fit, "dynla_mcmc")
  expect_identical(nrow(fit$sample$outputs), 16000L)
  exact <- c(digamma(3) - log(8), sqrt(trigamma(3)), pgamma(exp(-1), 3, 8))
  expect_lt(max(abs(unlist(fit$summary.fixed[c("mean", "sd", "-1cdf")]) - exact)), 0.025)
  rate <- fit$marginals.fitted.values[[1]]
  expect_lt(trapezoid(rate[, "x"], abs(rate[, "y"] - dgamma(rate[, "x"], 3, 8))), 0.06)
  expect_s3_class(do.call(inla, fit$.args), "dynla_mcmc")

  walk <- inla(y ~ f(i, model = "rw1"), "poisson", data = vans[1:40, ], control.inla = list(int.strategy = "eb"))
  sampled <- update(walk, method = "mcmc")
  filled <- function(fit) Filter(function(name) !is.null(fit[[name]]), inla_field_order)
  expect_identical(filled(sampled), filled(walk))
  expect_s3_class(inla.hyperpar(sampled), "dynla_mcmc")
  expect_input_error(update(rough, method = "ml"), "`method` must be one of")
  expect_input_error(update(rough, draws = 0), "`draws`")
})
