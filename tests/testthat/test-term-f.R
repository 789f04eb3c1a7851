# Each case gives a term's options, its precision at tau = 1, its rank deficiency without and with
# the constraint, and any determinant that its constant includes.
term_cases <- function(n) {
  positions <- cumsum(sample(1:3, n, replace = TRUE)) / 2
  gaps <- diff(positions)
  slopes <- diff(diag(n)) / gaps
  graph <- as.matrix(Matrix::rsparsematrix(n, n, 0.2, symmetric = TRUE))
  scale <- runif(n, 0.5, 2)
  walk <- function(values, cyclic = FALSE) crossprod(running(n, values, cyclic))
  scaled <- function(r) r * pseudo_inverse_scale(r)
  ar1 <- solve(tanh(0.6)^abs(outer(1:n, 1:n, "-")))
  proper <- diag(n) - plogis(1.2) * graph / max(eigen(graph)$values)
  half_log_det <- function(q) c(determinant(q)$modulus) / 2
  list(
    list(list(model = "iid", scale = scale), diag(scale), 0:1, (n - 0:1) * mean(log(scale)) / 2),
    list(list(model = "rw1"), walk(c(-1, 1)), c(1, 1)),
    list(list(model = "rw2"), walk(c(1, -2, 1)), c(2, 2)),
    list(list(model = "rw1", values = positions), crossprod(slopes * sqrt(gaps)), c(1, 1)),
    list(list(model = "rw2", values = positions), crossprod(diff(slopes) / sqrt(diff(positions, 2) / 2)), c(2, 2)),
    list(list(model = "rw1", cyclic = TRUE), walk(c(-1, 1), TRUE), c(1, 1)),
    list(list(model = "rw2", cyclic = TRUE), walk(c(1, -2, 1), TRUE), c(1, 1)),
    list(list(model = "rw1", scale.model = TRUE), scaled(walk(c(-1, 1))), c(1, 1)),
    list(list(model = "rw2", scale.model = TRUE), scaled(walk(c(1, -2, 1))), c(2, 2)),
    list(list(model = "rw2", scale.model = TRUE, cyclic = TRUE), scaled(walk(c(1, -2, 1), TRUE)), c(1, 1)),
    list(list(model = "seasonal", season.length = 4), walk(rep(1, 4)), c(3, 3)),
    list(
      list(model = "seasonal", season.length = 4, scale.model = TRUE),
      walk(rep(1, 4)) * pseudo_inverse_scale(crossprod(running(n %/% 4 * 4, rep(1, 4)))),
      c(3, 3)
    ),
    list(
      list(model = "seasonal", season.length = 4, cyclic = TRUE, scale.model = TRUE),
      scaled(walk(rep(1, 4), TRUE)),
      pmax(0:1, n - qr(walk(rep(1, 4), TRUE))$rank)
    ),
    list(list(model = "generic0", Cmatrix = crossprod(graph) + diag(n)), crossprod(graph) + diag(n), 0:1),
    list(list(model = "generic0", Cmatrix = Matrix::Matrix(walk(c(-1, 1))), rankdef = 1), walk(c(-1, 1)), c(1, 1)),
    list(list(model = "generic1", Cmatrix = graph), proper, 0:1, half_log_det(proper)),
    list(list(model = "ar1"), ar1, 0:1, half_log_det(ar1) - c(0, log(cosh(0.6))))
  )
}

test_that("every model equals dense algebra at fixed hyperparameters, on both factorisations", {
  withr::local_seed(1)
  for (n in c(12, 15, 22)) {
    for (case in term_cases(n)) {
      for (constr in c(FALSE, TRUE)) {
        node <- sample(c(1:n, sample(c(1:n, NA, NA), 2 * n, replace = TRUE)))
        d <- data.frame(
          i = (case[[1]]$values %||% 1:n)[node],
          w = runif(3 * n, 0.5, 2),
          x = rnorm(3 * n),
          y = rnorm(3 * n)
        )
        d$y[sample(3 * n, 3)] <- NA
        options <- c(case[[1]], constr = constr, fixed_at(c(0.7, 1.2[case[[1]]$model %in% c("ar1", "generic1")])))
        formula <- eval(bquote(y ~ x + f(i, w, ..(options)) - 1, splice = TRUE))
        constant <- (n - case[[3]][1 + constr]) /
          2 *
          (0.7 - log(2 * pi)) +
          log(0.001 / (2 * pi)) / 2 +
          if (length(case) > 3) rep_len(case[[4]], 2)[1 + constr] else 0
        exact <- dense_posterior(
          d$y,
          cbind(indicator(node, n, d$w), d$x),
          block_diagonal(exp(0.7) * case[[2]], 0.001),
          exp(0.3),
          constant,
          if (constr) rbind(c(rep(1, n), 0))
        )
        fit <- inla(formula, data = d, control.family = fixed_at(0.3))
        wide <- refit(fit, dynla_control(kernel = "supernodal"))
        for (one in list(fit, wide)) {
          ours <- rbind(states(one)[c("estimate", "sd")], summary(one)$coefficients[c("estimate", "sd")])
          evidence <- unlist(one$posterior[c("log_evidence", "gaussian_log_evidence")])
          errors <- c(ours$estimate - exact$mean, ours$sd - exact$sd, evidence - exact$evidence)
          expect_lt(max(abs(errors), abs(fitted(one) - exact$predictor)), 1e-8, label = deparse1(options[1]))
        }
        expect_lt(max(abs(fit$summary.linear.predictor$sd - exact$predictor_sd)), 1e-8)
      }
    }
  }
})

test_that("constraints alone can identify walks beside a flat intercept", {
  withr::local_seed(2)
  d <- data.frame(a = rep(1:8, 5), b = rep(1:5, each = 8), y = rnorm(40, 100))
  fit <- inla(
    y ~ f(a, model = "rw2", initial = 1, fixed = TRUE) + f(b, model = "rw1", initial = 2, fixed = TRUE),
    data = d,
    control.family = fixed_at(0)
  )
  exact <- dense_posterior(
    d$y,
    cbind(indicator(d$a, 8), indicator(d$b, 5), 1),
    block_diagonal(exp(1) * crossprod(running(8, c(1, -2, 1))), exp(2) * crossprod(running(5, c(-1, 1))), 0),
    1,
    constraints = rbind(rep(1:0, c(8, 6)), rep(c(0, 1, 0), c(8, 5, 1)))
  )
  expect_equal(c(states(fit)$estimate, coef(fit)), exact$mean, tolerance = 1e-10, ignore_attr = TRUE)
  expect_equal(c(states(fit)$sd, fit$summary.fixed$sd), exact$sd, tolerance = 1e-9)
})

test_that("a copy shares its source's nodes exactly, times a fixed beta", {
  withr::local_seed(3)
  d <- data.frame(i = 1:12, j = c(NA, 1:11), w = rnorm(12), y = rnorm(12))
  fit <- inla(
    y ~ f(j, w, copy = "i", initial = 2) +
      f(i, model = "seasonal", season.length = 3, diagonal = 0.5, initial = 0, fixed = TRUE) -
      1,
    data = d,
    control.family = fixed_at(1)
  )
  exact <- dense_posterior(
    d$y,
    diag(12) + indicator(d$j, 12, 2 * d$w),
    crossprod(running(12, rep(1, 3))) + diag(0.5, 12),
    exp(1)
  )
  expect_equal(fit$summary.random$i$mean, exact$mean, tolerance = 1e-10)
  expect_equal(fit$summary.random$j$sd, 2 * exact$sd, tolerance = 1e-10)
})

test_that("scaling a walk with unequal spacing matches the weighted definition and ignores the unit of time", {
  gaps <- c(1, 3, 0.5, 2, 2, 1, 4)
  weights <- (c(1, gaps) + c(gaps, 4)) / 2
  slopes <- diff(diag(8)) / gaps
  structures <- list(crossprod(slopes * sqrt(gaps)), crossprod(diff(slopes) / sqrt((gaps[-1] + gaps[-7]) / 2)))
  for (order in 1:2) {
    basis <- null_space(rbind(weights, cumsum(weights))[seq_len(order), , drop = FALSE])
    variances <- diag(basis %*% solve(crossprod(basis, structures[[order]] %*% basis), t(basis)))
    expect_equal(open_walk(gaps, order)$typical_variance(), exp(weighted.mean(log(variances), weights)))
  }
  fit <- function(t) fitted(inla(y ~ f(t, model = "rw2", scale.model = TRUE), "poisson", data = list(y = 8:1, t = t)))
  expect_equal(fit(cumsum(c(0, gaps))), fit(1000 * cumsum(c(5, gaps))), tolerance = 1e-4)
})

test_that("a long smooth walk is accurate where ordinary precision is not", {
  t <- 1:20000
  y <- sin(t / 3000) + cos(0.7 * t^2)
  kalman <- rbind(c(1e-10, -0.2126783, 0.0257835), c(1e-14, -0.1333847, 0.0082892), c(1e-16, 0.0010095, 0.0052305))
  log_likelihoods <- c(-21521.89636, -24113.48076, -26508.73512)
  for (k in 1:3) {
    fit <- inla(
      y ~ f(t, model = "rw2", constr = FALSE, initial = -log(kalman[k, 1]), fixed = TRUE) - 1,
      control.family = fixed_at(log(2))
    )
    state <- states(fit)[10000, ]
    expect_lt(max(abs(c(state$estimate, state$sd) - kalman[k, 2:3])) / kalman[k, 3], 0.01)
    expect_lt(abs(fit$mlik[1] - log_likelihoods[k]), 1e-3)
  }
})

test_that("nodes follow values, n and factor levels", {
  d <- data.frame(y = c(1, 2, 4, 3), i = c(5, 2, 9, 2), g = factor(c("b", "a", "b", "z"), c("z", "b", "a", "unused")))
  ids <- function(formula) inla(formula, data = d, family = "poisson")$summary.random[[1]]$ID
  expect_equal(ids(y ~ f(i)), c(2, 5, 9))
  expect_equal(ids(y ~ f(i, n = 10)), 1:10)
  expect_equal(ids(y ~ f(i, values = c(9, 7, 5, 2))), c(9, 7, 5, 2))
  expect_equal(ids(y ~ f(g)), c("z", "b", "a", "unused"))
  expect_warning(ids(y ~ f(i, model = "ar1")), "jumps from 5 to 9", class = "dynla_warning_input")
})

test_that("hyper and the older options mean the same", {
  old <- inla(y ~ f(i, model = "ar1", prior = c("pc.prec", "normal"), param = c(1, 0.01, 0, 1)), "poisson", data = vans)
  hyper <- list(theta2 = list(param = c(0, 1)), prec = list(prior = "pc.prec", param = c(1, 0.01)))
  new <- inla(y ~ f(i, model = "ar1", hyper = hyper), "poisson", data = vans)
  expect_identical(old$summary.hyperpar, new$summary.hyperpar)
  expect_identical(rownames(new$summary.hyperpar), c("Precision for i", "Rho for i"))
})

test_that("a bad term is refused with its cause", {
  d <- list(
    y = c(1, 0, 2, 4),
    i = 1:4,
    j = 1:4,
    text = letters[1:4],
    short = 1:3,
    none = rep(NA, 4),
    w = c(1, Inf, 1, 1)
  )
  refuse <- function(formula, pattern) expect_input_error(inla(formula, "poisson", data = d), pattern)
  refuse(y ~ f(i, model = "rw3"), "`model` in `f\\(i\\)` must be one of")
  refuse(y ~ f(i, model = "iid", scale.model = TRUE), "does not support `scale.model`")
  refuse(y ~ f(i, sesaon.length = 2), "does not support `sesaon.length`")
  refuse(y ~ f(i, model = "seasonal"), "`season.length` in `f\\(i\\)` must be a whole number")
  refuse(y ~ f(i, model = "seasonal", season.length = 12), "at least 12 nodes")
  refuse(y ~ f(i, values = 1:3), "row 4 is 4")
  refuse(y ~ f(short), "has 3 values, but the response has 4 rows")
  refuse(y ~ f(none), "all missing")
  refuse(y ~ f(absent), "absent")
  refuse(y ~ f(text, model = "rw1"), "is text")
  refuse(y ~ f(i, w), "weights of `f\\(i\\)` must be finite, but row 2")
  refuse(y ~ f(i) + f(i, model = "rw1"), "Two terms have the index `i`")
  refuse(y ~ f(i):j, "interaction")
  refuse(y ~ f(i) + f(j, copy = "k"), "`copy` in `f\\(j\\)`")
  refuse(y ~ f(i) + f(j, copy = "i", constr = TRUE), "does not support `constr`")
  refuse(y ~ f(i, param = c(1, -1)), "`param\\[2\\]`")
  refuse(y ~ f(i, param = sum), "`param` in `f\\(i\\)` must be a vector")
  refuse(y ~ f(i, prior = "pc.prec"), "needs two numbers")
  refuse(y ~ f(i, hyper = list(rho = list())), "does not support `rho`")
  refuse(y ~ f(i, model = "generic0", Cmatrix = matrix(1:16, 4)), "must be symmetric, but entry \\[2, 1\\]")
  refuse(y ~ f(i, model = "generic0", Cmatrix = 1 - diag(4)), "positive semidefinite")
  refuse(y ~ f(i, model = "generic1"), "`Cmatrix` in `f\\(i\\)` must be a square")
  expect_error(inla(y ~ f(i, n = 1e12), data = d), "limit", class = "dynla_error_limit")
})

test_that("the older vectors are shared out by what each prior takes, and NA keeps a default", {
  hypers <- function(...) {
    term <- prepare_f(f(i, model = "ar1", ...), list(index = 1:5))
    lapply(term$hypers, `[`, c("prior", "param", "fixed"))
  }
  expect_equal(hypers(prior = c("flat", "normal"), param = c(1, 4))[[2]]$param, c(1, 4))
  expect_equal(hypers(param = c(NA, 2, 3))[[1]]$param, c(1, 2))
  expect_equal(hypers(param = c(NA, 2, 3))[[2]]$param, c(3, 0.15))
  expect_equal(hypers(fixed = c(NA, TRUE)), hypers(hyper = list("Logit lag one correlation" = list(fixed = TRUE))))
  expect_input_error(hypers(prior = c("flat", "normal"), param = 1:4), "too many values")
})

test_that("two constraints that alone identify a walk's level and slope give the variances of dense algebra", {
  withr::local_seed(1)
  for (sizes in list(c(12, 7), c(4, 11), c(7, 10), c(13, 10))) {
    d <- expand.grid(age = seq_len(sizes[1]), period = seq_len(sizes[2]))
    d <- transform(d, cohort = period - age + sizes[1], x = age, z = period, y = rnorm(nrow(d)))
    counts <- c(sizes, sum(sizes) - 1)
    line <- function(k) list(A = rbind(seq_len(counts[k])), e = 0)
    fit <- inla(
      y ~ x + z + f(age, model = "rw2", extraconstr = line(1), initial = 0, fixed = TRUE) +
        f(period, model = "rw2", extraconstr = line(2), initial = 0, fixed = TRUE) +
        f(cohort, model = "rw2", extraconstr = line(3), initial = 0, fixed = TRUE),
      data = d, control.fixed = list(prec = 0), control.family = fixed_at(0)
    )
    blocks <- function(of, fixed) as.matrix(Matrix::bdiag(c(lapply(counts, of), list(fixed))))
    x <- cbind(do.call(cbind, Map(function(n, index) diag(n)[index, ], counts, d[1:3])), 1, d$x, d$z)
    precision <- crossprod(x) + blocks(function(n) crossprod(diff(diag(n), differences = 2)), diag(0, 3))
    basis <- blocks(function(n) MASS::Null(cbind(1, 1:n)), diag(3))
    covariance <- basis %*% solve(crossprod(basis, precision %*% basis), t(basis))
    own <- do.call(rbind, c(lapply(fit$summary.random, `[`, -1), list(fit$summary.fixed)))
    expect_equal(
      cbind(own$mean, own$sd), cbind(covariance %*% crossprod(x, d$y), sqrt(diag(covariance))), tolerance = 1e-7
    )
  }
})

test_that("a second-order walk's scale survives one long gap, and refuses an absurd one", {
  typical <- function(gap) open_walk(c(rep(1, 10), gap), 2L)$typical_variance()
  # By rational arithmetic.
  expect_equal(c(typical(100), typical(1e4)), c(840.5751793241668, 7.968103006926864), tolerance = 1e-7)
  expect_equal(typical(1e5), 0.768711798, tolerance = 1e-3)
  expect_error(typical(1e9), "cannot be scaled", class = "dynla_error_input")
})
