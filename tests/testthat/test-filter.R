test_that("Gaussian filtered states and residuals equal R's Kalman filter", {
  y <- replace(c(log10(UKgas)), c(20, 41:43), NA)
  transition <- block_diagonal(matrix(c(1, 0, 1, 1), 2), season_transition(4))
  model <- list(
    T = transition,
    Z = c(1, 0, 1, 0, 0),
    h = 0.03^2,
    V = diag(c(0.02, 0.003, 0.04, 0, 0)^2),
    a = numeric(5)
  )
  # Its start is only nearly diffuse, and that limits the tolerance.
  exact <- KalmanRun(y, c(model, list(P = diag(1e5, 5), Pn = diag(1e5, 5))))
  fit <- fit_known(y ~ trend(0.02, 0.003) + season(4, sd = 0.04), NULL, 0.03)
  filtered <- matrix(states(fit, type = "filtered")$estimate, 108)
  expect_equal(filtered[-(1:4), ], exact$states[-(1:4), 1:3], tolerance = 1e-6)
  expect_equal(residuals(fit), replace(exact$resid, 1:5, NA), tolerance = 1e-5)
  expect_equal(residuals(fit, "quantile"), residuals(fit))
  steps <- one_step(fit)
  expect_equal(which(steps$diffuse), 1:5)
  expect_equal(residuals(fit, "response"), y - steps$estimate)
  expect_equal(
    sum(dnorm(y, steps$estimate, steps$sd, log = TRUE), na.rm = TRUE),
    c(logLik(fit) - logLik(update(fit, data = list(y = y[1:5]))))
  )
  expect_equal(
    unlist(states(fit, "slope", type = "filtered")[1, 4:7]),
    c(estimate = NA, sd = Inf, lower = -Inf, upper = Inf)
  )
})

test_that("filtering to a time equals smoothing the data up to it, for every kind of term", {
  d <- transform(holed(30), i = t, j = t, k = t %% 5 + 1, late = t > 15)
  at <- fixed_at(1)
  formulas <- list(
    y ~ x + late + trend(0, 0.1, 0.9) + season(5.5, 2, 0.1) + cycle(9, 0.8, 0.3),
    y ~ dynamic(x, 2, 0.1) + ar(sd = 0.4, coef = c(0.5, 0.2)) + season(4, sd = 0),
    y ~ f(i, model = "rw1", hyper = list(prec = at)) + f(j, model = "ar1", hyper = list(prec = at, rho = at)),
    y ~ level(0.3) + f(k, model = "rw2", cyclic = TRUE, hyper = list(prec = at))
  )
  for (formula in formulas) {
    fit <- fit_known(formula, d)
    for (last in c(17, 26)) {
      past <- dynla(
        formula,
        transform(d, y = replace(y, t > last, NA)),
        priors = list(observation = 0.7, fixed = prior_flat())
      )
      expect_equal(
        one_step(fit)[last + 1, interval_columns],
        predict(past)[last + 1, interval_columns],
        tolerance = 1e-6
      )
      for (term in intersect(c("level", "slope", "season", "cycle", "ar", "x", "j"), states(fit)$term)) {
        expect_equal(states(fit, term, type = "filtered")[last, ], states(past, term)[last, ], tolerance = 1e-6)
      }
    }
  }
  expect_input_error(states(fit, "k", type = "filtered"), "no filtered states")
  expect_equal(which(one_step(fit_known(y ~ late + level(1), d))$diffuse), c(1, 16))
})

test_that("one-step predictions of counts match a filter on a fine grid", {
  y <- withr::with_seed(1, rpois(40, exp(0.5 + cumsum(rnorm(40, 0, 0.3)))))
  fit <- dynla(y ~ level(0.3, initial = prior_normal(0.5, 1)), family = "poisson")
  grid <- seq(-6, 6, by = 0.02)
  move <- outer(grid, grid, dnorm, sd = 0.3)
  belief <- dnorm(grid, 0.5, 1)
  exact <- matrix(0, 40, 2)
  for (t in 1:40) {
    belief <- belief / sum(belief)
    mean <- sum(belief * exp(grid))
    exact[t, ] <- c(mean, sqrt(mean + sum(belief * (exp(grid) - mean)^2)))
    belief <- drop(move %*% (belief * dpois(y[t], exp(grid))))
  }
  expect_lt(max(abs(one_step(fit)$estimate - exact[, 1]) / exact[, 2]), 0.03)
  expect_equal(residuals(fit), (y - exact[, 1]) / exact[, 2], tolerance = 0.02)
})
