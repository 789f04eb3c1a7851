sampled <- function(sampler = "auto", ...) list(method = "mcmc", control = dynla_control(sampler = sampler, ...))
quietly <- function(code) suppressWarnings(code, classes = "dynla_warning_convergence")

test_that("the block sampler matches the reference posteriors", {
  set.seed(1)
  for (case in setdiff(names(native_cases), c("tokyo_rw1", "linz_seniors"))) {
    fit <- do.call(native_cases[[case]], sampled(draws = 250))
    expect_lt(max(abs(reference_scores(fit, case))), 4, label = case)
  }
})

test_that("the other samplers match theirs, and auxmix gives the Linz level shifts", {
  set.seed(2)
  expect_lt(max(abs(reference_scores(do.call(native_cases$tokyo_rw1, sampled("eis", draws = 250)), "tokyo_rw1"))), 4)
  for (case in c("linz_children", "linz_seniors")) {
    fit <- quietly(do.call(native_cases[[case]], sampled("auxmix", draws = 125)))
    expect_lt(max(abs(reference_scores(fit, case))), 4, label = case)
    error <- with(check_chains(fit), mcse[name == "shift"])
    expect_lt(abs(coef(fit)[["shift"]] - c(linz_children = -0.404, linz_seniors = 0.038)[[case]]), 4 * error)
  }
})

test_that("every sampler is exact where the Gaussian approximation is poor, and so are its forecasts", {
  set.seed(3)
  count <- 4e5
  sd <- abs(rnorm(count, 0, 1.5))
  states <- do.call(cbind, Reduce(function(x, k) x + sd * rnorm(count), 1:4, rnorm(count, 0, 2), accumulate = TRUE))
  cases <- list(
    list("poisson", c(0, 0, 3, 0), function(y, x) dpois(y, exp(x)), c("block", "eis", "auxmix")),
    list("binomial", c(1, 1, 1, 0), function(y, x) dbinom(y, 1, plogis(x)), c("block", "eis", "auxmix")),
    list("nbinomial", c(0, 5, 1, 0), function(y, x) dnbinom(y, 2, mu = exp(x)), "auxmix", 2),
    list("stochvol", c(0.1, -2, 0.05, 1), function(y, x) dnorm(y, 0, exp(x / 2)), "block"),
    list("t", c(0, 0.3, 4, 0), function(y, x) dt((y - x) * sqrt(3), 3), "block", list(sd = 1, df = 3)),
    list("beta", c(0.1, 0.5, 0.9, 0.2), function(y, x) dbeta(y, 3 * plogis(x), 3 * plogis(-x)), "eis", 3)
  )
  for (case in cases) {
    y <- case[[2]]
    weights <- Reduce(`*`, lapply(1:4, function(t) case[[3]](y[t], states[, t])))
    exact <- cov.wt(cbind(sd, states), weights)
    scales <- sqrt(diag(exact$cov))
    for (sampler in case[[4]]) {
      formula <- y ~ level(prior_halfnormal(1.5), initial = prior_normal(0, 2))
      priors <- list(observation = case[5][[1]])
      fit <- do.call(dynla, c(list(formula, family = case[[1]], priors = priors), sampled(sampler, draws = 1000)))
      ours <- rbind(hyperparameters(fit)[2:3], states(fit)[4:5], predict(fit, h = 1, type = "link")[2:3])
      expect_lt(max(abs(ours$estimate - exact$center) / scales), 0.1, label = paste(case[[1]], sampler))
      expect_lt(max(abs(ours$sd / scales - 1)), 0.1, label = paste(case[[1]], sampler))
      # Beyond this log precision the posterior has no mass, and rounding makes the density meaningless.
      expect_lt(max(fit$posterior$points), 35, label = paste(case[[1]], sampler))
    }
  }
})

test_that("the block sampler mixes on a long series, where an independent path is never accepted", {
  set.seed(4)
  y <- rpois(3000, exp(-0.5 + arima.sim(list(ar = 0.5), 3000, sd = 0.7)))
  run <- function(sampler, draws) {
    quietly(do.call(
      dynla,
      c(list(y ~ ar(1, 0.7, 0.5), family = "poisson"), sampled(sampler, draws = draws, chains = 4))
    ))
  }
  fit <- run("block", 50)
  expect_gt(fit$sample$rates[["states"]], 0.6)
  expect_gt(min(check_chains(fit)$ess), 40)
  expect_lt(check_fit(dynla(y ~ ar(1, 0.7, 0.5), family = "poisson"), 2000)$approximation$effective_size[1], 0.02)
})

test_that("asthma under the paper's priors gives its Table 2", {
  set.seed(5)
  formula <- count ~ sunday + monday + waves + ar(1, prior_invgamma(5, 0.05), prior_beta(20, 1.5))
  arguments <- list(formula, asthma_data(), "poisson", priors = list(fixed = prior_normal(0, 10)))
  fit <- do.call(dynla, c(arguments, sampled("eis", draws = 250)))
  ours <- rbind(hyperparameters(fit)[2:3], summary(fit)$coefficients[1:2])
  means <- c(995, 9110, 5141, 2279, 2313, -1631, 3602, -639, 159, -755, 46, -1398, -513) / 1e4
  sds <- c(153, 279, 402, 513, 510, 518, 526, 506, 491, 464, 471, 430, 434) / 1e4
  errors <- c(18, 24, 8, 4, 4, 16, 13, 14, 11, 12, 9, 8, 9) / 1e4
  expect_lt(max(abs(ours$estimate - means) / sqrt(errors^2 + sds^2 / min(check_chains(fit)$ess))), 3.5)
  expect_lt(max(abs(ours$sd / sds - 1)), 0.15)
})

test_that("chains serve constraints, exact rows, general structures and both kernels", {
  set.seed(6)
  d <- data.frame(i = 1:20, y = rpois(20, 30 * exp(sin(1:20 / 3))))
  structure <- crossprod(matrix(rnorm(400), 20)) + diag(20)
  formulas <- list(
    y ~ f(i, model = "rw2", param = c(2, 0.1)),
    y ~ f(i, model = "generic0", Cmatrix = structure, param = c(2, 2)),
    y ~ state(c(1, 0), rbind(c(1, 1), c(0, 1)), c(0, 0.01))
  )
  for (k in 1:4) {
    formula <- formulas[[c(1:3, 1)[k]]]
    fit <- do.call(
      dynla,
      c(list(formula, d, "poisson"), sampled(draws = 250, kernel = if (k < 4) "auto" else "supernodal"))
    )
    ours <- states(fit)
    laplace <- states(dynla(formula, d, "poisson"))
    expect_lt(max(abs(ours$estimate - laplace$estimate) / laplace$sd), 0.15)
    expect_lt(max(abs(ours$sd / laplace$sd - 1)), 0.1)
  }
})

test_that("chains follow the seed at any thread count, and their diagnostics are the posterior package's", {
  run <- function(threads, seed) {
    set.seed(seed)
    do.call(
      dynla,
      c(list(discoveries ~ level(), family = "poisson"), sampled(threads = threads, draws = 200, chains = 6))
    )
  }
  fit <- run(1, 1)
  expect_identical(draws(run(2, 1)), draws(fit))
  expect_false(identical(draws(run(2, 2)), draws(fit)))
  all <- posterior::as_draws(fit)
  expect_identical(dim(all), c(200L, 6L, 101L))
  table <- check_fit(fit)$chains
  for (k in c(1, 2, 10)) {
    x <- posterior::extract_variable_matrix(all, table$name[k])
    theirs <- c(posterior::rhat(x), posterior::ess_bulk(x), posterior::mcse_mean(x))
    expect_equal(unlist(table[k, -1]) / theirs, c(1, 1, 1), tolerance = 0.02, ignore_attr = TRUE)
  }
  x <- draws(fit)
  expect_equal(states(fit, prob = 0.8)$lower, unname(apply(x[, -1], 2, quantile, 0.1)))
  expect_equal(fitted(fit), unname(colMeans(exp(x[, -1]))))
  shortest <- hpd(fit, 0.9)
  expect_equal(mean(x[, 1] >= shortest$lower & x[, 1] <= shortest$upper), 0.9, tolerance = 0.01)
  expect_lt(shortest$upper - shortest$lower, diff(quantile(x[, 1], c(0.05, 0.95))))
})

test_that("poor chains warn, and what a sampler cannot serve is refused", {
  set.seed(7)
  run <- function(y, family, ...) do.call(dynla, c(list(y ~ level(), family = family), sampled(...)))
  expect_warning(run(Nile, "gaussian", draws = 20, chains = 2), "effective", class = "dynla_warning_convergence")
  expect_error(run(Nile, "gaussian", "auxmix"), "counts under the log link", class = "dynla_error_input")
  expect_error(run(Nile * 100, "poisson", "auxmix"), "\"block\"", class = "dynla_error_limit")
  expect_error(run(Nile, "gaussian", draws = 1e7), "GB", class = "dynla_error_limit")
  expect_error(dynla(Nile ~ level(), control = dynla_control(sampler = "eis")), "mcmc", class = "dynla_error_input")
})

test_that("no chain is caught where rounding is all that is left of the density", {
  # The heavy tails of the proposal reach precisions of exp(50), with a correlation within 1e-8 of one.
  y <- as.integer(strsplit("10011010110100001111010001001111", "")[[1]])
  d <- data.frame(y = c(y[1:16], NA, NA, y[17:32], NA, NA), t = 1:18, g = rep(1:2, each = 18))
  control <- dynla_control(chains = 8, draws = 2000)
  for (seed in 1:3) {
    set.seed(seed)
    fit <- dynla(y ~ level(by = g, correlated = TRUE), d, "binomial", time = t, method = "mcmc", control = control)
    expect_lt(max(abs(fit$posterior$points)), 35)
  }
})
