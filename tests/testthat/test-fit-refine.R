few_events <- replace(numeric(100), c(20, 55, 70), 1)
fit_few <- function(...) dynla(few_events ~ 1, family = "poisson", priors = list(fixed = prior_flat()), ...)

test_that("after few events the interval, the rate and the density are those of a gamma", {
  fit <- fit_few()
  expect_s3_class(fit, "dynla_refined")
  sd <- sqrt(trigamma(3))
  for (prob in c(0.5, 0.95)) {
    expect_lt(max(abs(confint(fit, level = prob) - log(qgamma(0.5 + c(-prob, prob) / 2, 3, 100)))), 0.1 * sd)
  }
  rate <- unlist(predict(fit, type = "response")[1, c("estimate", "sd")])
  expect_equal(rate * 100, c(estimate = 3, sd = sqrt(3)), tolerance = 0.04)
  expect_equal(predict(fit, h = 1)$estimate / 0.03, 1, tolerance = 0.06)
  result <- inla(y ~ 1, "poisson", data = list(y = few_events))
  expect_lt(abs(result$summary.fixed$mode - log(0.03)), 0.2 * sd)
  at <- log(c(0.01, 0.03, 0.06))
  expect_equal(inla.dmarginal(at, result$marginals.fixed[[1]]), dgamma(exp(at), 3, 100) * exp(at), tolerance = 0.08)
  expect_equal(inla.emarginal(identity, result$marginals.fitted.values[[1]]) / 0.03, 1, tolerance = 0.04)
})

test_that("the chains give the same fit every time, on any threads, and leave R's seed alone", {
  withr::local_seed(1)
  before <- .Random.seed
  fits <- lapply(1:2, function(threads) fit_few(control = dynla_control(threads = threads)))
  expect_identical(.Random.seed, before)
  expect_identical(fits[[1]]$sample, fits[[2]]$sample)
  expect_identical(predict(fits[[1]], h = 2), predict(fits[[2]], h = 2))
})

test_that("a fit that used chains answers as any other default fit does", {
  fit <- fit_few()
  expect_output(print(summary(fit)), "chains found it")
  expect_equal(dim(draws(fit)), c(1000, 1))
  many <- withr::with_seed(1, draws(fit, 9000))
  expect_equal(mean(many), digamma(3) - log(100), tolerance = 0.02)
  expect_false(identical(many, withr::with_seed(2, draws(fit, 9000))))
  expect_equal(sqrt(c(vcov(fit))), summary(fit)$coefficients$sd)
})

test_that("a strategy that was asked for stands, and the check says that it misses", {
  fit <- fit_few(control = dynla_control(strategy = "gaussian"))
  expect_s3_class(fit, "dynla_laplace")
  expect_warning(check <- check_fit(fit), class = "dynla_warning_approximation")
  expect_equal(check$quality, "poor")
  missed <- max(abs(confint(fit) - log(qgamma(c(0.025, 0.975), 3, 100)))) / sqrt(trigamma(3))
  expect_gt(check$error, missed / 2)
  expect_equal(check_fit(fit_few())$quality, "good")
})

test_that("a fit too large for the chains says how rough it is", {
  cramped <- dynla_control(memory = 1e-3)
  expect_warning(fit <- fit_few(control = cramped), "may be off", class = "dynla_warning_approximation")
  expect_s3_class(fit, "dynla_laplace")
})

test_that("joint families agree with quadrature", {
  counts <- rbind(c(6, 2, 1))
  grid <- expand.grid(b = seq(-12, 5, by = 0.05), c = seq(-16, 5, by = 0.05))
  mass <- proportions(with(grid, exp(2 * b + c) / (1 + exp(b) + exp(c))^9))
  fit <- dynla(counts ~ 1, family = "multinomial", priors = list(fixed = prior_flat()))
  for (k in 1:2) {
    margin <- tapply(mass, grid[[k]], sum)
    at <- as.numeric(names(margin))
    exact <- c(sum(margin * at), approx(cumsum(margin), at + 0.025, c(0.025, 0.975), ties = mean)$y)
    expect_lt(max(abs(c(coef(fit)[k], confint(fit)[k, ]) - exact)) / sqrt(sum(margin * (at - exact[1])^2)), 0.15)
  }
})

test_that("the band of an output gap has the ends of a fine grid", {
  skip_if_not_installed("AER")
  y <- 100 * log(get(data("USMacroG", package = "AER", envir = environment()))[, "gdp"])
  gap <- subset(states(dynla(y ~ trend(sd = 0) + cycle()), "cycle"), time == 1960.5)
  expect_lt(max(abs(c(gap$lower, gap$upper) - c(-3.07, 1.79))), 0.2)
})

test_that("the ends of an sd's interval are right beside a long tail", {
  y <- withr::with_seed(14, cumsum(rnorm(30)) + rnorm(30, 0, 0.5))
  fit <- dynla(y ~ level(prior_pc(3)), priors = list(observation = prior_pc(3)))
  sds <- seq(0.005, 2.5, by = 0.01)
  steps <- eigen(toeplitz(c(2, -1, numeric(27))))
  squares <- c(crossprod(steps$vectors, diff(y)))^2
  density <- function(observation, level) {
    variances <- level^2 + observation^2 * steps$values
    exp(log(0.01) / 3 * (observation + level) - sum(log(variances) + squares / variances) / 2)
  }
  mass <- proportions(outer(sds, sds, Vectorize(density)))
  table <- hyperparameters(fit)
  for (k in 1:2) {
    exact <- approx(cumsum(c(0, apply(mass, k, sum))), c(0, sds + 0.005), c(0.025, 0.975), ties = mean)$y
    expect_lt(max(abs(c(table$lower[k], table$upper[k]) - exact)) / table$sd[k], 0.08)
  }
})

test_that("the mode that is reported is the highest, even one that no start leads to", {
  t <- 1:60
  y <- withr::with_seed(1, 0.5 * (-1)^t + 0.6 * sin(t / 6) + rnorm(60, 0, 0.6))
  fit <- inla(
    y ~ f(t, model = "ar1", hyper = list(prec = list(initial = 4, fixed = TRUE))),
    data = data.frame(y, t),
    control.family = list(initial = 1, fixed = TRUE)
  )
  expect_lt(abs(fit$mode$theta + 5.12), 0.1)
  task <- with_fields(new_task(fit$spec, fit$frame, fit$control, NULL, 1, "inla"), starts = matrix(2))
  expect_lt(abs(run_inla(task)$posterior$modes[1, 1] + 5.12), 0.1)
})

test_that("an arm on which one of three competing terms vanishes gets its mass", {
  fit <- dynla(Solar.R ~ level() + ar(1), airquality, time = seq_along(Day))
  # By importance sampling from the whole ring of the two sds, with 23,000 effective draws. Without the arm, the
  # interval starts at 9.9.
  exact <- data.frame(estimate = 51.1, sd = 28, lower = 2.5, upper = 93.7)
  expect_intervals(hyperparameters(fit)[3, ], exact, 0.15)
})

test_that("an arm is followed to its tip, however short the first guess of a margin", {
  fit <- dynla(Solar.R ~ ar(1), airquality, time = seq_along(Day))
  # Found in the same way. Without the tip, where the sd vanishes, the interval starts at -0.29.
  exact <- data.frame(estimate = 0.298, sd = 0.284, lower = -0.43, upper = 0.82)
  expect_intervals(hyperparameters(fit)[3, ], exact, 0.15)
})

test_that("a thin arm that no chains refine counts in a fit's error", {
  control <- dynla_control(strategy = "gaussian")
  fit <- dynla(Solar.R ~ level() + ar(1), airquality, time = seq_along(Day), control = control)
  expect_gte(check_fit(fit)$error, refinement$ends * fit$posterior$integration_error)
})

test_that("where noise and an autoregression compete, the answer is the posterior in any order of the rows", {
  d <- transform(airquality, day = seq_along(Ozone))
  for (rows in list(1:153, withr::with_seed(3, sample(153)))) {
    fit <- suppressMessages(dynla(Ozone ~ Temp + Solar.R + ar(1), d[rows, ], time = day, transform = "log"))
    # From a long run of the exact sampler.
    exact <- data.frame(estimate = 0.266, sd = 0.182, lower = 0.01, upper = 0.57)
    expect_intervals(hyperparameters(fit)[2, ], exact, 0.15)
  }
})

test_that("a likelihood that levels off under a flat prior is refused, and not answered by chains that never moved", {
  d <- data.frame(y = rep(c(0, 0, 0, 1), 6), x = sin(1:24))
  for (family in c("zeroinflatedpoisson0", "zeroinflatednbinomial0")) {
    expect_error(inla(y ~ x, family, data = d), "has no mode", class = "dynla_error_numerical")
  }
  separated <- list(y = rep(0:1, each = 10))
  expect_error(dynla(y ~ level(prior_flat()), separated, "binomial"), "flat prior", class = "dynla_error_numerical")
})

test_that("a Gaussian strategy that the user chose says when its correction is too large", {
  d <- data.frame(y = c(1:10, rep(0, 10)), g = gl(2, 10))
  expect_warning(
    inla(y ~ g, "poisson", data = d, control.inla = list(strategy = "gaussian")),
    "too far from normal", class = "dynla_warning_approximation"
  )
})
