# The log density of each of some observations, from a real fit to those before it, under that fit's own priors.
refitted_scores <- function(formula, y, family, times) {
  score <- function(time) {
    past <- dynla(formula, list(y = replace(y[1:time], time, NA)), family)
    with <- `[[<-`(past$frame, "y", y[1:time])
    evidence_gain(refit_model(past, with), refit_model(past, past$frame))
  }
  vapply(times, score, 0)
}

test_that("scores equal those of fits to the past alone, also at an outlier and after it", {
  y <- replace(c(Nile)[1:50], 40, 3000)
  times <- c(12, 25, 39, 40, 41, 50)
  ours <- leave_future_out(dynla(y ~ level()), from = 12)
  expect_equal(ours$time, 12:50)
  expect_lt(max(abs(ours$log_score[times - 11] - refitted_scores(y ~ level(), y, "gaussian", times))), 0.1)
})

test_that("the priors follow the past when its first event changes their scale", {
  y <- rep(c(0, 1), c(25, 4))
  ours <- leave_future_out(dynla(y ~ level(), family = "binomial"), from = 24)
  expect_lt(max(abs(ours$log_score[4:6] - refitted_scores(y ~ level(), y, "binomial", 27:29))), 0.2)
})

test_that("later responses and covariates change no score, under any method", {
  withr::local_seed(1)
  d <- data.frame(y = rpois(40, 8), x = rnorm(40), group = c("a", "b"), t = rep(1:20, each = 2))
  later <- transform(d, y = y * ifelse(1:40 > 34, 40, 1), x = x * ifelse(1:40 > 34, 5, 1))
  fitters <- list(
    function(d) dynla(y ~ dynamic(x) + level(), d),
    function(d) dynla(y ~ x + level(by = group), d, "poisson", time = t),
    function(d) dynla(y ~ x + level(), d, method = "ml"),
    function(d) dynla(y ~ level(), d, method = "mcmc", control = dynla_control(draws = 20)),
    function(d) fit_glarma(y ~ x, d, ar = 1)
  )
  for (fitter in fitters) {
    score <- function(d) {
      fit <- suppressMessages(suppressWarnings(fitter(d)))
      leave_future_out(fit, from = fit$frame$time[25])$log_score[1:10]
    }
    scores <- score(d)
    expect_false(anyNA(scores))
    expect_equal(score(later), scores, tolerance = 1e-3)
  }
})

test_that("a covariate that the past has not seen costs one score", {
  fit <- dynla(Nile ~ level() + level_shift(1950))
  scores <- leave_future_out(fit, from = 1940)
  expect_equal(scores$time[is.na(scores$log_score)], 1950)
  expect_equal(scores[1:10, ], leave_future_out(dynla(Nile ~ level()), from = 1940)[1:10, ], tolerance = 1e-3)
  expect_input_error(leave_future_out(fit, from = 2000), "after the last observation")
})

test_that("noise does not win a comparison, under any method", {
  withr::local_seed(1)
  d <- data.frame(y = rpois(60, 10))
  d$x <- matrix(rnorm(600), 60)
  fitters <- list(
    function(formula) dynla(update(formula, ~ . + level()), d),
    function(formula) suppressMessages(dynla(formula, d, "poisson", method = "ml")),
    function(formula) fit_glarma(formula, d, ar = 1)
  )
  for (fitter in fitters) {
    table <- compare_models(fitter(y ~ 1), fitter(y ~ x))
    expect_gt(table$log_score[1], table$log_score[2])
    expect_lt(table$rps[1], table$rps[2])
  }
})

test_that("a model does not beat itself in other units", {
  withr::local_seed(1)
  d <- data.frame(y = c(Nile)[1:30], x = rnorm(30, 3), t = 1:30)
  fitters <- list(
    function(unit) dynla(y ~ level() + dynamic(x), transform(d, x = unit * x)),
    function(unit) dynla(y ~ dynamic(x), transform(d, x = unit * x), method = "ml"),
    function(unit) dynla(y ~ x + level(), transform(d, x = unit * x), method = "reml"),
    function(unit) dynla(y ~ x, transform(d, x = unit * x), priors = list(fixed = prior_flat())),
    function(unit) dynla(y ~ trend(0, 0), transform(d, t = unit * t), time = t, step = 1, method = "ml")
  )
  for (fitter in fitters) {
    table <- suppressMessages(compare_models(fitter(1), fitter(4)))
    table <- table[setdiff(names(table), c("model", "ljung_box", "ljung_box_squares"))]
    expect_equal(table[1, ], table[2, ], tolerance = 1e-3, ignore_attr = TRUE)
  }
  table <- compare_models(dynla(y ~ level(), d), dynla(y ~ x + level(sd = 30), d))
  expect_length(table$log_marginal_likelihood, 2)
})
