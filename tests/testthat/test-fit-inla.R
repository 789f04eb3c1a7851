test_that("a model that is proper only with a diagonal gives the sums that the data determine, in any units", {
  d <- transform(expand.grid(a = 1:4, t = 1:5), z = sin(1:20))
  walk <- crossprod(running(5, c(-1, 1)))
  exact <- dense_posterior(d$z, diag(20), kronecker(walk * pseudo_inverse_scale(walk), diag(4)), 1)
  for (unit in c(1e-5, 1, 1e5)) {
    theta <- -2 * log(unit)
    expect_warning(
      fit <- inla(
        I(z * unit) ~ f(a, group = t, control.group = list(model = "rw1"), initial = theta, fixed = TRUE),
        data = d,
        control.family = fixed_at(theta)
      ),
      "`f\\(a\\)` has been given `diagonal",
      class = "dynla_warning_input"
    )
    table <- fit$summary.linear.predictor / unit
    expect_lt(max(abs(c(table$mean - exact$mean, table$sd - exact$sd))), 0.005)
  }
})

test_that("age, period and cohort can all be walks", {
  d <- transform(expand.grid(a = 1:5, p = 1:4), k = p - a + 5, y = sin(1:20))
  one <- list(prec = fixed_at(0))
  formula <- y ~ f(a, model = "rw2", hyper = one) + f(p, model = "rw2", hyper = one) + f(k, model = "rw2", hyper = one)
  expect_warning(fit <- inla(formula, data = d, control.family = fixed_at(0)), "diagonal = 1e-04")
  q <- do.call(block_diagonal, lapply(c(5, 4, 8), function(n) crossprod(running(n, c(1, -2, 1))) + diag(1e-8, n)))
  exact <- dense_posterior(d$y, cbind(indicator(d$a, 5), indicator(d$p, 4), indicator(d$k, 8)), q, 1)
  expect_lt(max(abs(fitted(fit) - exact$predictor)), 1e-3)
})

test_that("restart = FALSE takes the values as the mode", {
  at <- function(theta, integration = "auto", ...) {
    control <- list(int.strategy = integration)
    inla(dist ~ speed, data = cars, control.mode = list(theta = theta, ...), control.inla = control)
  }
  sds <- function(theta) sqrt(diag(solve(exp(theta) * crossprod(cbind(1, cars$speed)) + diag(c(0, 0.001)))))
  expect_equal(at(-5, "eb", restart = FALSE)$summary.fixed$sd, sds(-5))
  expect_warning(far <- at(-2, restart = FALSE), "held at them", class = "dynla_warning_input")
  expect_equal(far$summary.fixed$sd, sds(-2))
  expect_equal(far$mode$theta, c("Log precision for the Gaussian observations" = -2))
  free <- at(-2, restart = TRUE)
  expect_equal(at(-5.3, restart = FALSE)$summary.fixed, free$summary.fixed, tolerance = 1e-3)
  expect_equal(nrow(at(free$mode$theta, "eb", restart = FALSE)$summary.hyperpar), 1)
  expect_equal(inla.hyperpar(at(-2, "eb"))$summary.fixed, free$summary.fixed, tolerance = 1e-3)
  expect_input_error(at(-2, restart = "no"), "restart")
})

test_that("an augmented model is the plain one, in any units", {
  index <- list(i = c(1:100, 2:100), j = c(rep(NA, 100), 1:99))
  for (unit in c(1, 1 / 5000, 1e-9)) {
    y <- c(Nile) * unit
    prior <- list(prior = "pc.prec", param = c(3 * sd(y), 0.01))
    d <- c(index, list(y = cbind(c(y, rep(NA, 99)), rep(c(NA, 0), c(100, 99))), w = index$j))
    formula <- y ~ f(i, initial = -10, fixed = TRUE) + f(j, -1, copy = "i") + f(w, hyper = list(prec = prior)) - 1
    expect_warning(
      long <- inla(formula, rep("gaussian", 2), data = d, control.family = list(prior, fixed_at(10))),
      if (unit == 1) "fixed at -10, is not low enough" else "fixed at 10, is not high enough"
    )
    formula <- y ~ f(i, model = "rw1", constr = FALSE, hyper = list(prec = prior)) - 1
    plain <- inla(formula, data = list(y = y, i = 1:100), control.family = prior)$summary.random$i
    expect_lt(max(abs(long$summary.random$i[c("mean", "sd")] - plain[c("mean", "sd")]) / plain$sd), 0.05)
  }
})

test_that("a known variance in an augmented model is left as it is", {
  y <- c(Nile)[1:30] / 5000
  d <- list(y = cbind(c(y, rep(NA, 29)), rep(c(NA, 0), c(30, 29))), i = c(1:30, 2:30), j = c(rep(NA, 30), 1:29))
  known <- lapply(-log(c(6e-4, 6e-5)), fixed_at)
  fit <- suppressWarnings(inla(
    y ~ f(i, initial = -10, fixed = TRUE) + f(j, -1, copy = "i") - 1,
    rep("gaussian", 2),
    data = d,
    control.family = known
  ))
  exact <- dense_posterior(y, diag(30), crossprod(running(30, c(-1, 1))) / 6e-5, 1 / 6e-4)
  expect_equal(fit$summary.random$i$sd, exact$sd, tolerance = 1e-6)
})
