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
      past <- suppressMessages(dynla(
        formula,
        transform(d, y = replace(y, t > last, NA)),
        priors = list(observation = 0.7, fixed = prior_flat())
      ))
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

# The moments of each filtered state of a random walk, and of its next mean, by a filter on a fine grid.
grid_filter <- function(y, likelihood, sd, first_sd) {
  grid <- seq(-45, 15, by = 0.05)
  move <- if (sd > 0) outer(grid, grid, dnorm, sd = sd)
  belief <- dnorm(grid, 0, first_sd)
  step <- function(y) {
    ahead <- sum(belief * exp(grid)) / sum(belief)
    belief <<- belief * likelihood(y, grid) / sum(belief * likelihood(y, grid))
    mean <- sum(belief * grid)
    upper <- grid[cumsum(belief) > 0.975][1]
    own <- c(mean = mean, sd = sqrt(sum(belief * (grid - mean)^2)), upper = upper, ahead = ahead)
    belief <<- if (sd > 0) drop(move %*% belief) else belief
    own
  }
  as.data.frame(t(vapply(y, step, numeric(4))))
}

test_that("the filter follows the exact one through runs of zeros, and through a level that is wrongly static", {
  counts <- function(y, eta) exp(dpois(y, exp(eta), log = TRUE))
  cases <- list(
    list(y = c(numeric(12), 1, 0, 2, numeric(70), 4, 0, 1), sd = 0.3, family = "poisson", likelihood = counts),
    list(y = c(numeric(150), rep(c(0, 1, 0, 2), 25)), sd = 0, family = "poisson", likelihood = counts),
    list(y = c(1, 0, 2, 1, 9, 12, 8, 14, 10, 11), sd = 0, family = "poisson", likelihood = counts),
    list(y = c(numeric(8), 1, numeric(20), 1, 1), sd = 0.5, family = "binomial", likelihood = function(y, eta) {
      dbinom(y, 1, plogis(eta))
    })
  )
  for (case in cases) {
    fit <- dynla(y ~ level(case$sd, initial = prior_normal(0, 6)), case["y"], case$family)
    exact <- grid_filter(case$y, case$likelihood, case$sd, 6)
    ours <- states(fit, type = "filtered")
    expect_lt(max(abs(ours$estimate - exact$mean) / exact$sd), 0.1)
    expect_lt(max(abs(ours$sd / exact$sd - 1)), 0.1)
    expect_lt(max(abs(ours$upper - exact$upper) / exact$sd), 0.2)
    if (case$family == "poisson") {
      expect_lt(max(abs(one_step(fit)$estimate - exact$ahead)[-1] / sqrt(exact$ahead[-1])), 0.1)
    }
  }
})

test_that("a growth rate after sparse counts, and a coefficient, are learnt as a refit would learn them", {
  # By quadrature, the slope of these counts under flat priors is 0.805, with sd 0.293.
  y <- c(1, 0, 0, 0, 0, 2, 6)
  slope <- states(dynla(y ~ trend(0, 0, initial = prior_flat()), family = "poisson"), "slope", type = "filtered")[7, ]
  expect_lt(max(abs(c(slope$estimate, slope$sd) - c(0.805, 0.293))), 0.02)
  withr::local_seed(1)
  d <- data.frame(x = rnorm(30))
  d$y <- rbinom(30, 1, plogis(2 * d$x - 1))
  b <- expand.grid(a = seq(-12, 12, by = 0.1), x = seq(-12, 12, by = 0.1))
  weights <- dnorm(b$a, 0, 3) * dnorm(b$x, 0, 3)
  ours <- one_step(dynla(y ~ x, d, "binomial", priors = list(fixed = prior_normal(0, 3))))
  for (t in 1:30) {
    chance <- plogis(b$a + b$x * d$x[t])
    expect_lt(abs(ours$estimate[t] - weighted.mean(chance, weights)), 0.03)
    weights <- weights * dbinom(d$y[t], 1, chance)
  }
})

test_that("a first observation can turn out to be the outlier", {
  y <- c(8, 0.3, -0.5, 0.1, 0.6, -0.2)
  fit <- dynla(y ~ level(0.3), family = "t", priors = list(observation = list(1, 4)))
  exact <- grid_filter(y, function(y, eta) dt((y - eta) * sqrt(2), 4), 0.3, 1e3)
  expect_lt(max((abs(states(fit, type = "filtered")$estimate - exact$mean) / exact$sd)[-2]), 0.15)
})

test_that("a joint family's filter matches quadrature", {
  y <- factor(c("a", "a", "a", "b", "a", "a", "c", "b", "b", "b", "c", "b"))
  ours <- states(dynla(y ~ level(0, initial = prior_normal(0, 4)), family = "multinomial"), type = "filtered")
  eta <- cbind(0, as.matrix(expand.grid(seq(-20, 15, by = 0.2), seq(-20, 15, by = 0.2))))
  weights <- dnorm(eta[, 2], 0, 4) * dnorm(eta[, 3], 0, 4)
  for (t in 1:12) {
    weights <- weights * exp(eta[, as.integer(y[t])]) / rowSums(exp(eta))
    exact <- cov.wt(eta[, -1], weights, method = "ML")
    own <- ours[ours$time == t, ]
    expect_lt(max(abs(own$estimate - exact$center) / sqrt(diag(exact$cov))), 0.1)
    expect_lt(max(abs(own$sd / sqrt(diag(exact$cov)) - 1)), 0.15)
  }
})

test_that("predictions stay of a usable size at early times and after zeros", {
  withr::local_seed(1)
  d <- data.frame(x = c(1, 1.001, rnorm(58)), y = c(0, 3, rpois(58, rep_len(c(4, 2, 0, 3), 58))) * (1:60 < 35))
  for (method in c("inla", "reml")) {
    formula <- if (method == "inla") y ~ x + trend() + season(4, sd = 0) else y ~ x + level(0.2)
    steps <- one_step(suppressWarnings(dynla(formula, d, "poisson", method = method)))
    expect_lt(max(steps[c("estimate", "upper")], na.rm = TRUE), 1e6)
    expect_lt(sum(steps$diffuse), 12)
    expect_lt(steps$estimate[60], 0.2)
  }
})

test_that("covariates that are nearly collinear at first do not spoil the later predictions", {
  withr::local_seed(1)
  d <- data.frame(y = rpois(400, 5))
  d$x <- cbind(cospi(outer(1:400, 1:4) * 2 / 365), sinpi(outer(1:400, 1:4) * 2 / 365))
  for (family in c("gaussian", "poisson")) {
    fit <- suppressMessages(dynla(y ~ x, d, family, method = "reml"))
    exact <- vapply(c(330, 400), function(t) predict(glm(y ~ x, family, d[1:(t - 1), ]), d[t, ], "response"), 0)
    expect_lt(max(abs(one_step(fit)$estimate[c(330, 400)] - exact)), 0.1)
  }
})

panel <- function(groups, times) {
  d <- expand.grid(t = seq_len(times), g = seq_len(groups))
  d$x <- rnorm(nrow(d))
  d$eta <- 0.4 * d$x + c(replicate(groups, cumsum(rnorm(times, 0, 0.3))))
  d
}

test_that("a panel that is filtered group by group equals smoothing the data up to each time", {
  withr::local_seed(1)
  d <- transform(panel(70, 7), late = x * (t > 3))
  d$y <- replace(d$eta + rnorm(490), sample(141:490, 40), NA)
  formulas <- list(
    y ~ level(0.3, by = g),
    y ~ x + late + level(0.3, by = g),
    y ~ x + trend(0, 0.1, by = g) + season(3, sd = 0.2),
    y ~ dynamic(x, sd = 0.1) + level(0.2) + ar(sd = 0.4, coef = 0.5, by = g),
    y ~ x + noise(0.5, by = g)
  )
  fit_to <- function(formula, d) dynla(formula, d, time = t, priors = list(observation = 0.7, fixed = prior_flat()))
  for (formula in formulas) {
    fit <- fit_to(formula, d)
    past <- suppressMessages(fit_to(formula, transform(d, y = replace(y, t > 5, NA))))
    expect_equal(one_step(fit)[d$t == 6, interval_columns], predict(past)[d$t == 6, interval_columns], tolerance = 1e-6)
    expect_equal(subset(states(fit, type = "filtered"), time == 5), subset(states(past), time == 5), tolerance = 1e-6)
  }
  # A gap in a group's first times would leave it diffuse for longer.
  whole <- transform(d, y = replace(y, is.na(y), 0))
  expect_equal(one_step(fit_to(formulas[[2L]], whole))$diffuse, d$t %in% c(1, 2, 4))
})

test_that("a panel of counts is filtered as a refit would have it, and may have more groups than one filter holds", {
  withr::local_seed(2)
  d <- panel(60, 6)
  d$y <- rpois(360, exp(d$eta + 0.5))
  formula <- y ~ x + level(0.3, by = g, initial = prior_normal(0, 1))
  control <- dynla_control(strategy = "simplified")
  fit_to <- function(d) dynla(formula, d, "poisson", time = t, priors = list(fixed = vague()), control = control)
  ours <- states(fit_to(d), type = "filtered")
  for (last in c(1, 4)) {
    past <- states(fit_to(transform(d, y = replace(y, t > last, NA))))[d$t == last, ]
    expect_lt(max(abs(ours$estimate[d$t == last] - past$estimate) / past$sd), 0.05)
    expect_lt(max(abs(ours$sd[d$t == last] / past$sd - 1)), 0.05)
  }
  d <- transform(panel(2000, 3), y = eta + rnorm(6000))
  residuals <- residuals(dynla(y ~ x + level(0.3, by = g), d, time = t, priors = list(observation = 1)))
  expect_equal(sd(residuals[d$t == 3]), 1, tolerance = 0.05)
})
