quiet_criteria <- function(...) suppressMessages(criteria(...))

test_that("CPO and PIT match real leave-one-out refits", {
  cases <- list(
    gaussian = list(y = c(Nile)[1:24], sd = prior_pc(200), priors = list(observation = prior_pc(500)), density = dnorm),
    poisson = list(y = c(discoveries)[1:24], sd = prior_pc(0.7), priors = list())
  )
  for (family in names(cases)) {
    case <- cases[[family]]
    fit_to <- function(y) dynla(y ~ level(case$sd), list(y = y), family, priors = case$priors)
    ours <- quiet_criteria(fit_to(case$y), pointwise = TRUE)
    refits <- vapply(
      1:24,
      function(i) {
        without <- fit_to(replace(case$y, i, NA))
        eta <- withr::with_seed(i, simulate(without, 2e4, type = "link"))[i, ] |> unlist()
        below <- if (family == "poisson") {
          mean(ppois(case$y[i], exp(eta)))
        } else {
          mean(withr::with_seed(i, simulate(without, 2e4))[i, ] < case$y[i])
        }
        c(exp(fit_to(case$y)$posterior$log_evidence - without$posterior$log_evidence), below)
      },
      numeric(2)
    )
    expect_lt(max(abs(ours$cpo / refits[1, ] - 1)), 0.03)
    expect_lt(max(abs(ours$pit - refits[2, ])), 0.015)
    expect_equal(quiet_criteria(fit_to(case$y))$lcpo, -mean(log(ours$cpo)))
  }
})

test_that("the marginal likelihood, DIC and WAIC of small proper models match quadrature", {
  y <- c(0, 2, 1, 5, 0, 3)
  x <- c(-1, 0.5, 0, 1.5, -0.5, 0.2)
  b <- expand.grid(a = seq(-4, 4, by = 0.04), x = seq(-4, 5, by = 0.04))
  for (family in c("poisson", "binomial")) {
    density <- function(eta) {
      if (family == "poisson") dpois(y, exp(eta), log = TRUE) else dbinom(y, 6, plogis(eta), log = TRUE)
    }
    logs <- pmax(matrix(density(outer(x, b$x) + rep(b$a, each = 6)), 6), -700)
    weights <- exp(colSums(logs)) * dnorm(b$a) * dnorm(b$x) * 0.04^2
    expect <- function(values) drop(values %*% weights) / sum(weights)
    fit <- dynla(
      y ~ x,
      family = family,
      trials = if (family == "binomial") 6,
      priors = list(fixed = prior_normal(0, 1))
    )
    exact <- c(
      log(sum(weights)),
      2 * sum(density(expect(b$a) + x * expect(b$x))) - 4 * sum(expect(logs)),
      2 * sum(expect(logs^2) - expect(logs)^2 - log(expect(exp(logs)))),
      mean(log(expect(exp(-logs))))
    )
    expect_no_message(ours <- criteria(fit))
    expect_lt(max(abs(unlist(ours[1:4]) - exact) / c(1, 4, 4, 1)), 0.025)
  }
})

test_that("the marginal likelihood has the constants that mlik leaves out, or says what is flat", {
  withr::local_seed(1)
  d <- data.frame(y = rnorm(12), i = 1:12)
  ring <- crossprod(running(12, c(-1, 1), TRUE))
  cases <- list(
    list(list(model = "rw1", scale.model = TRUE), crossprod(running(12, c(-1, 1))), TRUE),
    list(list(model = "besag", graph = ring), ring, FALSE),
    list(list(model = "generic0", Cmatrix = ring + diag(12)), ring + diag(12), FALSE)
  )
  for (case in cases) {
    formula <- eval(bquote(y ~ f(i, param = c(3, 2), ..(case[[1]])), splice = TRUE))
    fit <- inla(formula, data = d, control.family = fixed_at(0), control.fixed = list(prec.intercept = 1))
    e <- eigen(case[[2]] * if (case[[3]]) pseudo_inverse_scale(case[[2]]) else 1)
    covariance <- e$vectors %*% (ifelse(e$values > 1e-9, 1 / e$values, 0) * t(e$vectors))
    joint <- function(tau) {
      total <- covariance / tau + 1 + diag(12)
      dgamma(tau, 3, 2) * exp(-sum(d$y * solve(total, d$y)) / 2) / sqrt(det(2 * pi * total))
    }
    expect_equal(
      quiet_criteria(fit)$log_marginal_likelihood,
      log(integrate(Vectorize(joint), 0, 30, abs.tol = 0)$value),
      tolerance = 1e-4
    )
  }
  expect_message(
    flat <- criteria(inla(y ~ f(i, model = "rw2"), data = d, control.family = fixed_at(0))),
    "improper.*Intercept.*f\\(i\\)"
  )
  expect_equal(flat$improper, "(Intercept), f(i)")
  expect_message(criteria(dynla(Nile ~ level())), "improper for `level\\(\\)`")
})

test_that("faked zeros count in no criterion", {
  y <- c(Nile)[1:30] / 100
  rest <- rep(NA, 29)
  d <- list(
    y = cbind(c(y, rest), c(rep(NA, 30), numeric(29))),
    i = c(1:30, 2:30),
    j = c(rep(NA, 30), 1:29),
    w = c(rep(NA, 30), 1:29)
  )
  augmented <- inla(
    y ~ f(i, initial = -12, fixed = TRUE) + f(j, -1, copy = "i") + f(w, param = c(2, 1)) - 1,
    c("gaussian", "gaussian"),
    data = d,
    control.compute = list(dic = TRUE, waic = TRUE, cpo = TRUE),
    control.family = list(list(param = c(2, 2)), fixed_at(12))
  )
  direct <- dynla(
    y ~ level(prior_invgamma(2, 1), initial = prior_normal(0, exp(6) / sqrt(30))),
    priors = list(observation = prior_invgamma(2, 2))
  )
  expect_equal(quiet_criteria(augmented)[1:4], quiet_criteria(direct)[1:4], tolerance = 0.003)
  expect_equal(
    c(augmented$dic$dic, augmented$waic$waic),
    unlist(quiet_criteria(direct)[2:3]),
    tolerance = 0.003,
    ignore_attr = TRUE
  )
  expect_equal(is.na(augmented$cpo$cpo), 1:59 > 30)
})

test_that("leave-future-out scores match refits to the past, and loo() can be compared", {
  fit_to <- function(y) dynla(y ~ level(prior_pc(0.7)), list(y = y), "poisson")
  y <- c(discoveries)
  evidence <- vapply(c(59, 60, 89, 90), function(last) fit_to(y[1:last])$posterior$log_evidence, 0)
  scores <- leave_future_out(fit_to(y), from = 60)
  expect_equal(scores$time, 60:100)
  expect_equal(scores$log_score[c(1, 31)], diff(evidence)[c(1, 3)], tolerance = 0.01)
  fits <- list(dynla(Nile ~ level()), dynla(Nile ~ 1))
  comparison <- loo::loo_compare(lapply(fits, loo::loo))
  expect_equal(comparison[2, "elpd_diff"], 100 * (quiet_criteria(fits[[1]])$lcpo - quiet_criteria(fits[[2]])$lcpo))
  messages <- capture_messages(exact <- criteria(dynla(lh ~ ar(1), priors = list(observation = 0))))
  expect_match(messages[1], "no error of their own")
  expect_true(is.na(exact$dic) && is.finite(exact$log_marginal_likelihood))
})

test_that("every influential row is really left out, and a WAIC that fails gives way", {
  y <- replace(c(LakeHuron)[1:40], c(4, 9, 15, 21, 27, 33, 38), 580 + c(9, -7, 30, 8, -8, 7, -9))
  for (y in list(y, c(log(AirPassengers))[1:40])) {
    fit_to <- function(y) dynla(y ~ level(prior_pc(1)), list(y = y), priors = list(observation = prior_pc(1)))
    fit <- fit_to(y)
    exact <- fit$posterior$log_evidence -
      vapply(1:40, function(i) fit_to(replace(y, i, NA))$posterior$log_evidence, 0)
    expect_no_warning(ours <- loo::loo(fit))
    expect_lt(max(abs(ours$pointwise[, "elpd_loo"] - exact)), 0.05)
    expect_lt(abs(quiet_criteria(fit)$waic + 2 * sum(exact)), 2.5)
  }
})

test_that("a joint family that is far sharper than its prediction has the scores of quadrature", {
  withr::local_seed(1)
  d <- data.frame(t = 1:12)
  d$y <- t(replicate(12, c(rmultinom(1, 2000, exp(c(0, rnorm(2, 0, 0.8)))))))
  fit <- dynla(y ~ 0 + noise(0.8), d, "multinomial")
  grid <- seq(-0.5, 0.5, by = 0.01)
  exact <- apply(d$y, 1, function(y) {
    eta <- cbind(0, as.matrix(expand.grid(log(y[2] / y[1]) + grid, log(y[3] / y[1]) + grid)))
    logs <- eta %*% y - 2000 * log(rowSums(exp(eta))) + lgamma(2001) - sum(lgamma(y + 1))
    log(sum(exp(logs) * dnorm(eta[, 2], 0, 0.8) * dnorm(eta[, 3], 0, 0.8)) * 1e-4)
  })
  expect_equal(scores(fit)$log_score, exact, tolerance = 1e-3)
  expect_equal(log(quiet_criteria(fit, pointwise = TRUE)$cpo), exact, tolerance = 1e-3)
  expect_equal(leave_future_out(fit, from = 5)$log_score, exact[5:12], tolerance = 1e-3)
})

test_that("loo can check, weight and refuse its objects", {
  fits <- lapply(list(Nile ~ level(), Nile ~ 1, log(Nile) ~ level()), function(formula) loo::loo(dynla(formula)))
  expect_warning(loo::loo_compare(fits[c(1, 3)]), "same y")
  expect_no_warning(loo::loo_compare(fits[1:2]))
  expect_equal(
    c(loo::loo_model_weights(fits[1:2])),
    c(loo::stacking_weights(sapply(fits[1:2], function(one) one$pointwise[, "elpd_loo"]))),
    ignore_attr = TRUE
  )
  expect_length(loo::pareto_k_ids(fits[[1]]), 0)
  expect_input_error(loo::loo(dynla(Nile ~ 1), moment_match = TRUE), "moment_match")
})

test_that("our scores() and surveillance's each serve the other's objects", {
  skip_if_not_installed("surveillance")
  fit <- fit_acp(discoveries ~ 1)
  expect_equal(surveillance::scores(fit), scores(fit))
  expect_input_error(scores(fit, which = "rps"), "which")
  suppressPackageStartupMessages(withr::local_package("surveillance"))
  expect_equal(dynla::scores(1:3, mu = 2), surveillance::scores(1:3, mu = 2))
  expect_equal(dynla::scores(x = 1:3, mu = 2), surveillance::scores(1:3, mu = 2))
})

test_that("the ranked probability score holds under a long tail", {
  y <- c(3, 40, 0, 900)
  fit <- dynla(y ~ 0 + noise(2.5), family = "poisson", exposure = rep(20, 4))
  counts <- 0:3e5
  means <- 20 * exp(2.5 * qnorm(ppoints(2000)))
  below <- c(rowMeans(outer(0:2000, means, ppois)), plnorm(counts[-(1:2001)], log(20), 2.5))
  expect_equal(scores(fit)$rps, vapply(y, function(y) sum((below - (y <= counts))^2), 0), tolerance = 0.02)
})

test_that("zeros are left out as quadrature leaves them out, and raise no false alarm", {
  fit <- dynla(y ~ level(0, initial = prior_normal(0, 10)), list(y = numeric(20)), "poisson")
  eta <- seq(-60, 10, by = 0.01)
  evidence <- function(count) log(sum(dnorm(eta, 0, 10) * exp(-count * exp(eta))))
  ours <- quiet_criteria(fit)
  expect_lt(abs(ours$lcpo - (evidence(19) - evidence(20))), 0.001)
  expect_lt(abs(ours$waic - 40 * (evidence(19) - evidence(20))), 0.05)
  expect_equal(check_fit(fit)$tests$p_value[1:2], c(NA_real_, NA_real_))
})
