trapezoid <- function(x, y) sum(diff(x) * (y[-1] + y[-length(y)])) / 2

test_that("summaries have R-INLA's names", {
  fit <- fit_vans(quantiles = c(0.1, 0.9))
  columns <- c("mean", "sd", "0.1quant", "0.9quant", "mode")
  expect_s3_class(fit, c("dynla_inla", "dynla"), exact = TRUE)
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
