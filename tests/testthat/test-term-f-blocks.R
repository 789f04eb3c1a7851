# A ring of five, a pair and an island.
adjacency <- block_diagonal(running(5, c(0, 1, 0, 0, 1), TRUE), 1 - diag(2), 0)
laplacian <- diag(rowSums(adjacency)) - adjacency
scaled <- block_diagonal(laplacian[1:5, 1:5] * pseudo_inverse_scale(laplacian[1:5, 1:5]), laplacian[6:7, 6:7] / 4, 1)
parts <- rbind(rep(1:0, c(5, 3)), rep(c(0, 1, 0), c(5, 2, 1)))

# Fits y ~ f(...) - 1 with unit noise, and compares its states with those of the precision `q`, or of `map` times them.
expect_field <- function(options, d, q, index = d$i, constraints = NULL, map = diag(nrow(q))) {
  d$y <- withr::with_seed(1, rnorm(nrow(d)))
  fit <- inla(eval(bquote(y ~ f(i, ..(options)) - 1, splice = TRUE)), data = d, control.family = fixed_at(0))
  basis <- if (is.null(constraints)) diag(nrow(q)) else null_space(constraints)
  values <- eigen(crossprod(basis, q %*% basis))$values
  exact <- dense_posterior(
    d$y,
    indicator(index, nrow(map)) %*% map,
    q,
    1,
    sum(log(values[values > 1e-9] / (2 * pi))) / 2,
    constraints
  )
  expect_equal(states(fit)$estimate, drop(map %*% exact$mean))
  expect_equal(states(fit)$sd^2, diag(map %*% exact$covariance %*% t(map)))
  expect_equal(suppressMessages(criteria(fit))$log_marginal_likelihood, exact$evidence, tolerance = 1e-5)
  invisible(c(mlik = fit$mlik[1], exact = exact$evidence))
}

fixed_hypers <- function(...) list(hyper = lapply(list(...), fixed_at))
once <- data.frame(i = c(1:8, 3:8))

test_that("the graph models equal dense algebra, with islands and several parts", {
  tau <- exp(0.7)
  expect_field(c(list(model = "besag", graph = adjacency), fixed_at(0.7)), once, tau * laplacian, constraints = parts)
  expect_field(
    c(list(model = "besag", graph = adjacency, scale.model = TRUE), fixed_at(0.7)),
    once,
    tau * scaled,
    constraints = parts
  )
  proper <- expect_field(
    c(list(model = "besagproper", graph = adjacency), fixed_at(c(0.7, -1))),
    once,
    tau * (laplacian + diag(exp(-1), 8))
  )
  expect_equal(proper[[1]], proper[[2]])
  mix <- rbind(cbind(diag(sqrt(plogis(-0.4) / tau), 8), diag(sqrt(plogis(0.4) / tau), 8)), cbind(diag(0, 8), diag(8)))
  bym2 <- c(list(model = "bym2", graph = adjacency), fixed_at(c(0.7, 0.4)))
  expect_field(bym2, once, block_diagonal(diag(8), scaled), constraints = cbind(0 * parts, parts), map = mix)
})

test_that("the priors of bym2 and ar have their stated tails", {
  fit <- inla(
    y ~ f(i, model = "bym2", graph = adjacency, hyper = list(phi = list(param = c(0.3, 0.6)))) +
      f(j, model = "ar", order = 2, initial = 0, fixed = c(TRUE, FALSE, TRUE)),
    "poisson",
    data = list(y = 1:8, i = 1:8, j = 1:8)
  )
  mass <- function(k, from, to) integrate(function(theta) exp(log_prior(fit$hypers[[k]], theta)), from, to)$value
  expect_equal(
    c(mass(2, -40, qlogis(0.3)), 2 * mass(4, log(3), Inf), 2 * mass(4, 0, log(3))),
    c(0.6, 0.5, 0.5),
    tolerance = 0.005
  )
  expect_equal(rownames(fit$summary.hyperpar), c("Precision for i", "Phi for i", "PACF1 for j"))
})

test_that("ar, z and extra constraints equal dense algebra", {
  partial <- tanh(c(1.2, -0.6) / 2)
  correlation <- toeplitz(ARMAacf(c(partial[1] * (1 - partial[2]), partial[2]), lag.max = 7))
  ar <- expect_field(c(list(model = "ar", order = 2), fixed_at(c(0.7, 1.2, -0.6))), once, exp(0.7) * solve(correlation))
  expect_equal(ar[[1]], ar[[2]])
  z <- withr::with_seed(1, matrix(rnorm(24) * rbinom(24, 1, 0.7), 8))
  expect_field(
    c(list(model = "z", Z = z, Cmatrix = diag(1:3), constr = TRUE), fixed_at(0)),
    once,
    diag(1:3),
    constraints = rbind(rep(1, 3)),
    map = rbind(z, diag(3))
  )
  extra <- list(A = rbind(1:8), e = 0)
  expect_field(
    c(list(model = "rw2", extraconstr = extra), fixed_at(0)),
    once,
    crossprod(running(8, c(1, -2, 1))),
    constraints = rbind(1, 1:8)
  )
  seasonal <- c(list(model = "seasonal", season.length = 3, extraconstr = extra), fixed_at(0))
  expect_field(seasonal, once, crossprod(running(8, rep(1, 3))), constraints = rbind(1:8))
  y <- c(3, 1, 4, 1)
  fit <- inla(
    y ~ f(1:4, initial = 0, fixed = TRUE, extraconstr = list(A = rbind(rep(1, 4)), e = 2)) - 1,
    control.family = fixed_at(0)
  )
  expect_equal(fitted(fit), (y - mean(y)) / 2 + 0.5)
  expect_input_error(inla(y ~ f(1:4, model = "rw1", extraconstr = list(A = rep(2, 4), e = 1))), "contradict each other")
})

test_that("groups and replicates are Kronecker products", {
  d <- expand.grid(i = 1:5, g = 1:4, r = 1:2)
  within <- list(
    list(c(list(model = "ar1"), fixed_at(c(0.7, 1))), exp(0.7) * solve(toeplitz(tanh(0.5)^(0:4))), NULL),
    list(
      c(list(model = "rw1"), fixed_at(0.7)),
      exp(0.7) * crossprod(running(5, c(-1, 1))),
      kronecker(diag(8), t(rep(1, 5)))
    )
  )
  walk <- crossprod(running(4, c(-1, 1)))
  rho <- expm1(0.8) / (exp(0.8) + 3)
  between <- list(
    list(fixed_hypers(rho = 0.8), solve(diag(1 - rho, 4) + rho)),
    list(c(model = "ar1", fixed_hypers(rho = 0.8)), solve(toeplitz(tanh(0.4)^(0:3)))),
    list(list(model = "iid"), diag(4)),
    list(list(model = "rw1"), walk * pseudo_inverse_scale(walk)),
    list(list(model = "besag", graph = walk, scale.model = FALSE), walk)
  )
  for (own in within) {
    for (k in seq_along(between)) {
      options <- c(own[[1]], list(group = quote(g), replicate = quote(r), control.group = between[[k]][[1]]))
      evidence <- expect_field(options, d, kronecker(diag(2), kronecker(between[[k]][[2]], own[[2]])), 1:40, own[[3]])
      expect_equal(
        evidence[[1]] == evidence[[2]] || abs(diff(evidence)) < 1e-8,
        is.null(own[[3]]) && k <= 3,
        ignore_attr = TRUE
      )
    }
  }
  d$y <- withr::with_seed(1, rnorm(40) + d$i)
  fit <- inla(y ~ f(i, group = g, param = c(1, 1)), data = d, control.family = list(param = c(1, 1)))
  expect_equal(fit$summary.random$i$ID, rep(1:5, 4))
  expect_equal(
    fit$summary.hyperpar["GroupRho for i", "0.5quant"],
    (\(x) expm1(x) / (exp(x) + 3))(fit$internal.summary.hyperpar[3, "0.5quant"])
  )
  expect_input_error(inla(y ~ f(i, group = g - 1), data = d), "`group`.*row 1 is 0")
})

test_that("a copy's free beta matches quadrature, within its range or not", {
  withr::local_seed(1)
  x <- rnorm(15)
  d <- list(y = rnorm(30, c(x, -1.5 * x), 0.5), i = c(1:15, rep(NA, 15)), j = c(rep(NA, 15), 1:15))
  evidence <- function(beta) exp(dense_posterior(d$y, rbind(diag(15), diag(beta, 15)), diag(15), 4)$evidence)
  theta <- seq(-4, 4, by = 0.01)
  for (range in list(NULL, c(-3, 0))) {
    fit <- inla(
      y ~ f(i, initial = 0, fixed = TRUE) + f(j, copy = "i", fixed = FALSE, param = c(0, 1), range = range) - 1,
      data = d,
      control.family = fixed_at(log(4))
    )
    beta <- if (is.null(range)) theta else -3 + 3 * plogis(theta)
    expect_equal(
      fit$summary.hyperpar["Beta for j", "mean"],
      weighted.mean(beta, vapply(beta, evidence, 0) * dnorm(theta)),
      tolerance = 2e-3
    )
  }
})

test_that("a space-time interaction with its full set of constraints can be drawn from and checked", {
  structure <- kronecker(crossprod(running(4, c(-1, 1))), laplacian[1:5, 1:5])
  sums <- rbind(kronecker(t(rep(1, 4)), diag(5)), kronecker(diag(4), t(rep(1, 5))))
  options <- c(list(model = "generic0", Cmatrix = structure, extraconstr = list(A = sums, e = numeric(9))), fixed_at(0))
  expect_field(options, data.frame(i = 1:20), structure, constraints = sums[-1, ])
  d <- data.frame(i = 1:20, y = withr::with_seed(1, rpois(20, 30)))
  fit <- inla(eval(bquote(y ~ f(i, ..(options)), splice = TRUE)), "poisson", data = d)
  x <- withr::with_seed(1, draws(fit, 4000))[, -1]
  expect_lt(max(abs(apply(x, 2, sd) / states(fit)$sd - 1)), 0.05)
  expect_lt(max(abs(x %*% t(sums))), 1e-8)
  expect_equal(check_fit(fit)$quality, "good")
  expect_length(inla.posterior.sample(1, fit)[[1]]$hyperpar, 0)
})

test_that("a fixed copy's default is 1 on the internal scale of its range", {
  for (case in list(list(c(0, 3), 3 * plogis(1)), list(c(2, Inf), 2 + exp(1)), list(c(5, 5), 1))) {
    fit <- inla(
      y ~ f(i, initial = 0, fixed = TRUE) + f(j, copy = "i", range = case[[1]]) - 1,
      data = list(y = 1:4, i = 1:4, j = 4:1),
      control.family = fixed_at(0)
    )
    expect_equal(fit$summary.random$j$mean, case[[2]] * fit$summary.random$i$mean)
  }
})

test_that("the first hyperparameter between groups is a precision, unless they have only a correlation", {
  d <- expand.grid(i = 1:3, g = 1:4)
  ar <- function(theta) solve(toeplitz(tanh(theta / 2)^(0:3)))
  between <- list(
    list(list(model = "ar", order = 1, fixed = c(TRUE, TRUE)), ar(2)),
    list(list(model = "ar", order = 1, hyper = list(theta2 = fixed_at(-1))), ar(-1)),
    list(list(model = "ar", order = 1, initial = c(0.5, 1), fixed = c(TRUE, TRUE)), exp(0.5) * ar(1)),
    list(list(model = "iid", cyclic = FALSE, hyper = list(prec = list(initial = 1))), diag(exp(1), 4))
  )
  for (case in between) {
    options <- c(fixed_at(0), list(group = quote(g), control.group = case[[1]]))
    evidence <- expect_field(options, d, kronecker(case[[2]], diag(3)), 1:12)
    expect_equal(evidence[[1]], evidence[[2]])
  }
  fit <- inla(
    sin(1:12) ~ f(i, group = g, initial = 0, fixed = TRUE, control.group = list(model = "ar", order = 1)),
    data = d,
    control.family = fixed_at(0)
  )
  expect_equal(rownames(fit$summary.hyperpar), "Group PACF1 for i")
})

test_that("a constrained proper field has the determinant of the space that is left", {
  options <- c(list(model = "besagproper", graph = adjacency, constr = TRUE), fixed_at(c(0.7, -1)))
  q <- exp(0.7) * (laplacian + diag(exp(-1), 8))
  for (extra in list(NULL, list(A = rbind((1:8)^2), e = 0))) {
    evidence <- expect_field(c(options, list(extraconstr = extra)), once, q, constraints = rbind(rep(1, 8), extra$A))
    expect_equal(evidence[[1]], evidence[[2]])
  }
})
