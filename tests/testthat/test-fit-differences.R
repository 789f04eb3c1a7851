long_season <- function(n = 400, period = 64) {
  d <- data.frame(t = seq_len(n), x = rexp(n))
  pattern <- rep_len(rnorm(period), n) * (1 + cumsum(rnorm(n, 0, 0.01))) + rep_len(rnorm(8), n)
  d$y <- 50 + cumsum(rnorm(n, 0, 0.2)) + pattern + 0.5 * d$x + rnorm(n, 0, 0.3)
  d
}

series_of <- function(fit) differenced_series(new_task(fit$spec, fit$frame, fit$control, NULL, 1, "inla"))

test_that("a differenced series has the model's own likelihood, up to a constant", {
  withr::local_seed(1)
  d <- long_season(200)
  formulas <- list(
    y ~ x + level() + season(8) + season(64),
    y ~ offset(x) + t + trend() + season(64, sd = 0) + noise(),
    y ~ x + season(7) + season(64)
  )
  for (formula in formulas) {
    fit <- suppressWarnings(dynla(formula, d, priors = list(fixed = prior_normal(0, 1e4)), control = dynla_control(
      integration = "eb"
    )))
    series <- series_of(revise_fit(fit, control = dynla_control()))
    free <- !have(fit$hypers, "fixed")
    points <- matrix(runif(3 * sum(free), 0, 5), 3)
    dense <- apply(points, 1L, function(theta) {
      lags <- Reduce(`+`, Map(`*`, series$autocovariances[free], exp(-theta)))
      columns <- do.call(cbind, series$columns)
      root <- chol(toeplitz(c(lags, numeric(200))[seq_len(nrow(columns))]))
      sizes <- abs(diag(qr.R(qr(backsolve(root, columns, transpose = TRUE)))))
      priors <- unlist(Map(log_prior, fit$hypers[free], theta))
      sum(priors) - sum(log(c(diag(root), head(sizes, -1L)))) - tail(sizes, 1L)^2 / 2
    })
    exact <- call_core(wrap__density_, model_of(fit), fit$control, points = points)$log_density
    expect_equal(diff(dense), diff(exact), tolerance = 1e-4)
  }
})

test_that("a fit through the differences agrees with one without, whatever they leave out", {
  withr::local_seed(2)
  d <- long_season()
  gaps <- transform(d, y = replace(y, c(100, 333), NA))[-200, ]
  cases <- list(
    list(y ~ x + level() + season(8) + season(64), d),
    list(y ~ x + level() + season(64), gaps[sample(nrow(gaps)), ]),
    list(y ~ level(initial = prior_normal(0, 0.1)) + season(64, initial = prior_normal(0, 0.01)), d)
  )
  points <- vapply(cases, function(case) {
    fit <- function(kernel) dynla(case[[1L]], case[[2L]], time = t, control = dynla_control(kernel = kernel))
    fits <- suppressWarnings(lapply(c("auto", "lanes"), fit))
    future <- data.frame(t = 401:470, x = 1)[c("t", intersect("x", all.vars(case[[1L]])))]
    for (answer in list(hyperparameters, states, function(fit) predict(fit, future))) {
      tables <- lapply(fits, answer)
      ends <- lapply(tables, function(table) as.matrix(table[c("estimate", "lower", "upper")]))
      expect_lt(max(abs(ends[[1L]] - ends[[2L]]) / tables[[2L]]$sd), 0.15)
    }
    expect_lt(abs(fits[[1L]]$posterior$log_evidence - fits[[2L]]$posterior$log_evidence), 0.1)
    nrow(fits[[1L]]$posterior$points) < nrow(fits[[2L]]$posterior$points)
  }, NA)
  # The priors of the last case are too strong to be left out.
  expect_equal(points, c(TRUE, TRUE, FALSE))
})

test_that("only a Gaussian model that is the same at all times is differenced", {
  withr::local_seed(3)
  d <- transform(long_season(200), count = rpois(200, 5), g = rep(1:2, each = 100))
  served <- function(formula, ...) {
    fit <- suppressWarnings(dynla(formula, d, ..., control = dynla_control(integration = "eb", strategy = "gaussian")))
    !is.null(series_of(revise_fit(fit, control = dynla_control())))
  }
  expect_true(served(y ~ level() + season(64)))
  expect_false(served(y ~ level() + season(12)))
  expect_false(served(count ~ level() + season(64), family = "poisson"))
  expect_false(served(y ~ trend(damping = TRUE) + season(64)))
  expect_false(served(y ~ level(by = g) + season(64)))
  expect_false(served(y ~ dynamic(x) + season(64)))
})
