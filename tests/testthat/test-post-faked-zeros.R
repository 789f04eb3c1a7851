# A local linear trend, as one real and two faked families. The zeros come first, and their variances are the states'.
augmented_trend <- function(y, family, observation) {
  n <- length(y)
  known <- function(sd) list(initial = -2 * log(sd), fixed = TRUE)
  none <- rep(NA, n - 1)
  top <- rep(NA, n)
  d <- list(
    y = cbind(c(none, none, y), c(numeric(n - 1), none, top), c(none, numeric(n - 1), top)),
    x = c(2:n, none, 1:n),
    x_before = c(1:(n - 1), none, top),
    slope = c(none, 2:n, top),
    slope_before = c(1:(n - 1), 1:(n - 1), top)
  )
  inla(
    y ~ f(x, initial = -10, fixed = TRUE) +
      f(x_before, -1, copy = "x") +
      f(slope, values = 1:n, initial = -10, fixed = TRUE) +
      f(slope_before, -1, copy = "slope") -
      1,
    c(family, "gaussian", "gaussian"),
    data = d,
    control.family = list(observation, known(0.3), known(0.05))
  )
}

test_that("an augmented model has the predictions, filtered states and checks of the plain one", {
  y <- c(discoveries)[1:40]
  for (family in c("gaussian", "poisson")) {
    gaussian <- family == "gaussian"
    long <- augmented_trend(y, family, if (gaussian) fixed_at(0) else list())
    plain <- dynla(
      y ~ trend(0.3, 0.05, initial = prior_flat()),
      family = family,
      priors = if (gaussian) list(observation = 1) else list()
    )
    real <- 78 + 1:40
    expect_equal(nobs(long), 40)
    expect_equal(one_step(long)[real, -1], one_step(plain)[-1], tolerance = 0.01, ignore_attr = TRUE)
    expect_equal(residuals(long), c(rep(NA, 78), residuals(plain)), tolerance = 0.01)
    expect_equal(scores(long)$log_score[real], scores(plain)$log_score, tolerance = 0.01)
    expect_equal(
      states(long, "slope", type = "filtered")[interval_columns],
      states(plain, "slope", type = "filtered")[interval_columns],
      tolerance = 0.01
    )
    expect_equal(check_fit(long, 100)$tests[1:2, ], check_fit(plain, 100)$tests[1:2, ], tolerance = 0.01)
    expect_equal(leave_future_out(long)$log_score, leave_future_out(plain)$log_score, tolerance = 0.01)
    table <- compare_models(long, plain)
    expect_equal(table$log_score[1], table$log_score[2], tolerance = 0.01)
  }
})

test_that("noise with a large known variance is not taken for a state", {
  none <- rep(NA, 100)
  y <- c(Nile) / 2
  d <- list(y = cbind(c(y, none[-1]), c(none, numeric(99))), i = c(1:100, 2:100), j = c(none, 1:99), k = c(none, 2:100))
  long <- suppressWarnings(
    inla(
      y ~ f(i, initial = -25, fixed = TRUE) + f(j, -1, copy = "i") + f(k, initial = -log(400), fixed = TRUE) - 1,
      c("gaussian", "gaussian"),
      data = d,
      control.family = list(fixed_at(-log(3600)), fixed_at(10))
    ),
    classes = "dynla_warning"
  )
  plain <- dynla(y ~ level(20), priors = list(observation = 60))
  expect_equal(one_step(long)$estimate[1:100], one_step(plain)$estimate, tolerance = 1e-5)
})

test_that("a column of real zeros is no faked family", {
  d <- list(y = cbind(a = c(lh), b = 0))
  expect_equal(nobs(dynla(y ~ level(0.1), d, priors = list(observation = 1))), 96)
})
