two_shares <- function(a, b) {
  share <- rbeta(length(a), exp(a), exp(b))
  cbind(a = share, b = 1 - share)
}

test_that("a concentration that the states could explain has the posterior that quadrature gives", {
  withr::local_seed(2)
  y <- two_shares(3 + rnorm(30, 0, 0.5), 3 + rnorm(30, 0, 0.5))
  fit <- dynla(y ~ noise(0.5), family = "dirichlet")
  prior <- fit$spec$concentration$mean
  # The mean and the difference of the two intercepts, and likewise of one time's predictors.
  centres <- seq(0, 10, by = 0.1)
  gaps <- seq(-1, 1, by = 0.05)
  level <- seq(-2, 12, by = 0.1)
  likelihood <- function(t) {
    step <- pmin(0.1, exp(-level / 2) / 2)
    gap <- qlogis(y[t, 1]) + outer(step, -40:40)
    own <- dbeta(y[t, 1], exp(level + gap / 2), exp(level - gap / 2)) * step
    own <- own * exp(-(level - prior)^2 / (2 * 1.5^2) * (1 / 30 + (t == 1)))
    given_gap <- vapply(gaps, function(mean) rowSums(own * dnorm(gap, mean, sqrt(0.5))), level)
    log(dnorm(outer(centres, level, `-`), sd = sqrt(0.125)) %*% given_gap)
  }
  mass <- proportions(exp(Reduce(`+`, lapply(1:30, likelihood))))
  first <- outer(centres, gaps / 2, `+`)
  exact <- cov.wt(cbind(c(first)), c(mass))
  ends <- sort(first)[findInterval(c(0.025, 0.975), cumsum(mass[order(first)]))]
  found <- unlist(summary(fit)$coefficients[1L, c("estimate", "sd", "lower", "upper")])
  expect_lt(max(abs(found - c(exact$center, sqrt(exact$cov), ends))) / sqrt(c(exact$cov)), 0.15)
})

test_that("a slope cannot take the concentration to infinity", {
  withr::local_seed(3)
  walk <- function() 4 + cumsum(rnorm(20, 0, 0.3))
  y <- two_shares(walk(), walk())
  fit <- dynla(y ~ trend(0.3, slope_sd = 0), family = "dirichlet", method = "mcmc")
  expect_lt(max(states(fit, "level")$upper), 13)
})

test_that("the default prior does not move a concentration that the changes between rows misjudge", {
  withr::local_seed(4)
  x <- rep(c(-1.5, 1.5), 20)
  y <- two_shares(10 + x, 10 - x)
  flat <- summary(dynla(y ~ x, family = "dirichlet", priors = list(observation = prior_flat())))$coefficients
  expect_lt(max(abs(coef(dynla(y ~ x, family = "dirichlet")) - flat$estimate) / flat$sd), 0.25)
})

test_that("the future is scored under the default prior of the concentration", {
  sizes <- withr::with_seed(1, matrix(rgamma(90, 8), 30))
  y <- sizes / rowSums(sizes)
  fit <- dynla(y ~ level(0.05), family = "dirichlet", control = dynla_control(strategy = "gaussian"))
  future <- leave_future_out(fit, 29)
  expect_equal(future$log_score, scores(fit)$log_score[29:30], tolerance = 0.05)
})

test_that("the filter survives first rows that a regression fits exactly", {
  withr::local_seed(5)
  for (trial in 1:4) {
    d <- data.frame(x = rnorm(40))
    alpha <- 20 * exp(outer(d$x, c(0.5, 0.3, 0.1)))
    d$y <- proportions(matrix(rgamma(120, alpha), 40), 1)
    truth <- lgamma(rowSums(alpha)) - rowSums(lgamma(alpha) - (alpha - 1) * log(d$y))
    fit <- dynla(y ~ x, d, "dirichlet", control = dynla_control(strategy = "gaussian"))
    # Six coefficients, learnt from about thirty rows, cost about 0.1 a row.
    expect_lt(abs(mean(scores(fit)$log_score[21:40] - truth[21:40])), 0.4)
  }
})

test_that("the search for the mode of a predictive density leaves a start at which it is not concave", {
  f <- function(x) -(x[[1]] + x[[2]] - 4)^2 / (1 + (x[[1]] + x[[2]] - 4)^2 / 4) * 4 - (x[[1]]^2 + x[[2]]^2) / 2
  exact <- optim(c(1, 1), function(x) -f(as.list(x)), method = "BFGS")$par
  expect_equal(unlist(climb_each(f, list(0, 0))$mode), exact, tolerance = 0.02)
})
