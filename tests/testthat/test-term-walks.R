d <- holed()
growth <- function(damping = 1) matrix(c(1, 0, 1, damping), 2)

test_that("a level equals dense algebra, static or not, from any first state", {
  for (sd in c(0.4, 0)) {
    expect_system(fit_known(y ~ level(sd), d), dense_system(d$y, 1, 1, sd^2, 0.49), c(level = 1))
    for (spread in c(2, 0)[c(TRUE, sd > 0)]) {
      fit <- fit_known(y ~ level(sd, initial = prior_normal(1, spread)), d)
      expect_system(fit, dense_system(d$y, 1, 1, sd^2, 0.49, spread^2, 1), c(level = 1))
    }
  }
})

test_that("a trend equals dense algebra, whichever parts are static or damped", {
  for (case in asplit(expand.grid(level = c(0.4, 0), slope = c(0.1, 0), damping = c(1, 0.8)), 1)) {
    system <- function(...) dense_system(d$y, 1:0, growth(case[[3]]), diag(case[1:2]^2), 0.49, ...)
    expect_system(fit_known(y ~ trend(case[[1]], case[[2]], case[[3]]), d), system(), c(level = 1, slope = 2))
    fit <- fit_known(y ~ trend(case[[1]], case[[2]], case[[3]], initial = list(slope = prior_normal(1, 0.3))), d)
    expect_system(fit, system(diag(c(Inf, 0.09)), 0:1), c(level = 1, slope = 2))
  }
})

test_that("off the grid, levels and trends take their continuous-time form", {
  d$t <- withr::with_seed(2, cumsum(rexp(25)))
  gap <- function(t) d$t[t] - d$t[t - 1]
  exact <- dense_system(d$y, 1, 1, function(t) 0.16 * gap(t), 0.49)
  expect_system(fit_known(y ~ level(0.4), d, time = t, step = 1), exact, c(level = 1))
  for (case in asplit(expand.grid(level = c(0.4, 0), slope = c(0.1, 0), damping = c(1, 0.8)), 1)) {
    move <- function(s) as.matrix(Matrix::expm(s * matrix(c(0, 0, 1, log(case[[3]])), 2)))
    # Simpson's rule for the covariance that builds up over a gap.
    covariance <- function(t) {
      parts <- lapply(seq(0, gap(t), length.out = 41), function(s) move(s) %*% diag(case[1:2]^2) %*% t(move(s)))
      Reduce(`+`, Map(`*`, parts, c(1, rep(c(4, 2), 19), 4, 1) * gap(t) / 120))
    }
    exact <- dense_system(d$y, 1:0, function(t) move(gap(t)), covariance, 0.49)
    fit <- fit_known(y ~ trend(case[[1]], case[[2]], case[[3]]), d, time = t, step = 1)
    expect_system(fit, exact, c(level = 1, slope = 2), tolerance = 1e-6)
  }
})

test_that("dynamic coefficients equal dense algebra, and absorb the fixed ones", {
  exact <- dense_system(d$y, cbind(1, d$x), diag(2), diag(c(0.16, 0.04)), 0.49)
  expect_system(fit_known(y ~ level(0.4) + dynamic(x, sd = 0.2), d), exact, c(level = 1, x = 2))
  expect_system(fit_known(y ~ x + level(0.4) + dynamic(x, sd = 0.2, name = "b"), d), exact, c(b = 2))
  exact <- dense_system(d$y, cbind(d$x, 0), growth(), diag(c(0, 0.04)), 0.49)
  expect_system(fit_known(y ~ dynamic(x, 2, 0.2) - 1, d), exact, c(x = 1))
  d$g <- rep_len(c("a", "b", "c"), 25)
  exact <- dense_system(d$y, cbind(1, d$g == "b", d$g == "c"), diag(3), diag(c(0, 0.04, 0.09)), 0.49)
  expect_system(fit_known(y ~ dynamic(g, sd = list(gc = 0.3, gb = 0.2)), d), exact, c(gb = 2, gc = 3))
  expect_equal(hyperparameters(dynla(y ~ dynamic(g), d))$name, c("sd(observation)", "sd(gb)", "sd(gc)"))
})

test_that("leading missing rows do not move a damped trend", {
  y <- c(BJsales)[1:60]
  # A design adapts to its own points, and so magnifies rounding.
  grid <- dynla_control(integration = "grid")
  fits <- lapply(list(y, c(rep(NA, 10), y)), function(y) dynla(y ~ trend(damping = TRUE), control = grid))
  expect_equal(hyperparameters(fits[[1]]), hyperparameters(fits[[2]]), tolerance = 1e-3)
})
