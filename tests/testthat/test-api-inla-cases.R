# The answers are those of R-INLA 26.06.08. The `mlik` is the one by a Gaussian at the mode.
peer <- read.csv(test_path("reference", "inla-cases.csv"))
scope <- list2env(inla_case_scope(), parent = environment())

test_that("each model, family and prior has R-INLA's names and answers", {
  # Where R-INLA is the one that is off, a test below has the right value.
  settled <- list(
    iid3d = "Rho_internal1:2 for pair", lognormalsurv = "Log precision for the lognormalsurv observations"
  )
  # R-INLA's `pc.alphaw` has its rate where the log of that belongs.
  excess <- c(weibull = 5 - log(5), weibullsurv = 5 - log(5), joint = 5 - log(5))
  for (name in names(inla_cases)) {
    own <- inla_case_answers(eval(inla_cases[[name]], scope))
    theirs <- peer[peer$case == name, ]
    expect_identical(own$name, theirs$name)
    compared <- !own$name %in% c(settled[[name]], "mlik")
    expect_lt(max(abs(own$mean - theirs$mean)[compared] / theirs$sd[compared]), 0.25, label = name)
    expect_lt(max(abs(own$sd / theirs$sd - 1)[compared]), 0.15, label = name)
    if (name != "lognormalsurv") {
      expect_lt(abs(sum(tail(own$mean - theirs$mean, 1), excess[name], na.rm = TRUE)), 0.1, label = name)
    }
  }
})

test_that("a censored lognormal has the posterior that quadrature gives", {
  d <- scope$d
  lower <- ifelse(d$event == 2, 0, d$time)
  upper <- ifelse(d$event == 0, Inf, ifelse(d$event == 3, d$end, d$time))
  log_density <- function(p) {
    at <- list(p[1] + p[2] * d$x, exp(-p[3] / 2))
    between <- log(do.call(plnorm, c(list(upper), at)) - do.call(plnorm, c(list(lower), at)))
    sum(ifelse(d$event == 1, do.call(dlnorm, c(list(d$time), at, log = TRUE)), between)) + p[3]
  }
  grid <- as.matrix(expand.grid(seq(-1, -0.4, 0.05), seq(-0.86, -0.26, 0.05), seq(-0.2, 0.9, 0.1)))
  weights <- exp(apply(grid, 1, log_density) + 220)
  own <- inla_case_answers(eval(inla_cases$lognormalsurv, scope))[1:3, ]
  expect_lt(max(abs(own$mean - colSums(grid * weights) / sum(weights)) / own$sd), 0.03)
  same <- inla(survival::Surv(ifelse(lower > 0, lower, NA), upper, type = "interval2") ~ d$x, "lognormalsurv")
  expect_equal(same$summary.fixed$mean, own$mean[1:2], tolerance = 1e-4)
})

test_that("the Wishart models have the likelihood and the prior of dense algebra", {
  withr::local_seed(1)
  scale <- matrix(c(2, 0.3, -0.2, 0.3, 1, 0.1, -0.2, 0.1, 1.5), 3)
  precisions <- list(
    iid3d = function(theta) {
      correlation <- replace(diag(3) / 2, lower.tri(scale), tanh(theta[4:6] / 2))
      solve((correlation + t(correlation)) * tcrossprod(exp(-theta[1:3] / 2)))
    },
    iidkd = function(theta) tcrossprod(replace(diag(exp(theta[1:3])), lower.tri(scale), theta[4:6]))
  )
  y <- rnorm(15)
  for (model in names(precisions)) {
    param <- c(6, diag(scale), scale[lower.tri(scale)])
    fit <- inla(
      y ~ 0 + f(i, model = model, order = if (model == "iidkd") 3, n = 15, param = param), data = list(i = 1:15),
      control.family = fixed_at(1), control.inla = list(int.strategy = "eb")
    )
    theta <- rnorm(6, 0, 0.5)
    entries <- function(theta) precisions[[model]](theta)[lower.tri(scale, TRUE)]
    jacobian <- apply(diag(1e-5, 6), 1, function(step) (entries(theta + step) - entries(theta - step)) / 2e-5)
    w <- precisions[[model]](theta)
    prior <- log(det(w)) - sum(w * scale) / 2 + 3 * log(det(scale) / 8) - 1.5 * log(pi) - sum(lgamma((7 - 1:3) / 2))
    covariance <- solve(w) %x% diag(5) + diag(exp(-1), 15)
    likelihood <- -(c(determinant(2 * pi * covariance)$modulus) + sum(y * solve(covariance, y))) / 2
    expect_equal(
      log_joint(fit, rbind(theta))$log_density, likelihood + prior + log(abs(det(jacobian))), tolerance = 1e-7
    )
  }
  drawn <- inla.iidkd.sample(2000, fit, "i", return.cov = TRUE)
  theta <- inla.hyperpar.sample(2000, fit, intern = TRUE)
  expect_equal(rowMeans(sapply(drawn, solve)), rowMeans(apply(theta, 1, precisions$iidkd)), tolerance = 0.1)
  expect_input_error(inla(y ~ f(i, model = "iid2d"), data = list(i = 1:15)), "needs `n`")
  expect_input_error(inla(y ~ f(i, model = "iid2d", n = 15), data = list(i = 1:15)), "share equally")
})

test_that("a lattice is scaled to a typical variance of one", {
  differences <- function(n, k) diff(diag(n), differences = k)
  rows <- rbind(
    diag(6) %x% differences(5, 2), differences(6, 2) %x% diag(5), sqrt(2) * differences(6, 1) %x% differences(5, 1)
  )
  term <- eval(inla_cases$rw2d_scaled, scope)$spec$terms[[1]]
  expect_equal(term$typical_variance, exp(mean(log(diag(MASS::ginv(crossprod(rows)))))), tolerance = 1e-6)
})

test_that("each interaction sums to zero where it should", {
  d <- transform(scope$d, year = rep(1:8, each = 30))
  prior <- list(prec = scope$pc)
  fits <- inla.knmodels(
    mapped ~ f(year, hyper = prior) + f(area, hyper = prior), family = "poisson", data = d,
    control.st = list(time = year, space = area, spacetime = step, graph = scope$grid, type = 1:4, hyper = prior)
  )
  vanishing <- sapply(fits, function(fit) {
    x <- matrix(fit$summary.random$step$mean, 30)
    c(abs(sum(x)), max(abs(rowSums(x))), max(abs(colSums(x)))) < 0.02 * max(abs(x))
  })
  expect_identical(unname(vanishing), rbind(TRUE, c(FALSE, TRUE, FALSE, TRUE), c(FALSE, FALSE, TRUE, TRUE)))
  expect_input_error(
    inla.knmodels(
      y ~ 1, data = d, control.st = list(time = year, space = area, spacetime = rev(step), graph = scope$grid)
    ),
    "earlier times"
  )
})

test_that("the new families forecast and are scored like the rest", {
  for (name in c("nbinomial0", "nbinomial1", "betabinomial", "weibull", "weibullsurv", "lognormal")) {
    fit <- eval(inla_cases[[name]], scope)
    scores <- inla.cpo(fit)$cpo
    expect_true(all(scores$cpo > 0 & scores$pit >= 0 & scores$pit <= 1), label = name)
    # With no states, leaving rows out costs about one unit for each parameter.
    lost <- sum(log(inla_criteria(fit, "po")$po$po / scores$cpo))
    expect_equal(lost, 2 + fit$nhyper, tolerance = 0.5, label = name)
    sizes <- as.character(c(fit$call$E, fit$call$Ntrials))
    expect_simulated(fit, newdata = data.frame(x = 0:1, w = 2, size = 8)[c("x", sizes)])
  }
  expect_input_error(inla(inla.surv(1:3, 1) ~ 1), "weibullsurv")
  expect_input_error(inla(inla.surv(1:3, 1, truncation = 0.5) ~ 1, "weibullsurv"), "truncation")
  expect_input_error(inla(1:3 ~ 1, "nbinomial", control.family = list(variant = 2)), "variant")
  expect_input_error(dynla(1:3 ~ 1, family = "zeroinflatedpoisson0"), "hurdle = ~ 1")
})

test_that("a zero with no exposure says nothing of a zero-inflated count's mean", {
  d <- data.frame(y = c(0, 0, 0, 3, 1, 0, 4, 2, 5, 0, 2, 3), E = c(0, rep(1, 11)))
  for (family in c("zeroinflatedpoisson0", "zeroinflatedpoisson1", "zeroinflatednbinomial1")) {
    fits <- lapply(list(d, d[-1, ]), function(data) {
      quick <- list(strategy = "simplified.laplace")
      inla(y ~ 1, family, E = E, data = data, control.inla = quick, control.compute = list(dic = TRUE))
    })
    expect_equal(coef(fits[[1]]), coef(fits[[2]]), tolerance = 1e-3, label = family)
    expect_true(is.finite(fits[[1]]$dic$dic), label = family)
  }
})

test_that("a Weibull's shape and slopes do not depend on the unit of time", {
  d <- airquality[1:60, ]
  fits <- lapply(c(80, 1, 1e-6), function(unit) inla(inla.surv(Temp / unit, Temp < 90) ~ Wind, "weibullsurv", data = d))
  peer <- survival::survreg(survival::Surv(Temp, Temp < 90) ~ Wind, d)
  for (fit in fits) {
    expect_equal(fit$summary.fixed["Wind", 1:5], fits[[1]]$summary.fixed["Wind", 1:5], tolerance = 0.03)
    expect_equal(fit$summary.hyperpar[1:5], fits[[1]]$summary.hyperpar[1:5], tolerance = 0.01)
    # The prior draws the shape in a little.
    expect_equal(fit$summary.hyperpar$mean, 1 / peer$scale, tolerance = 0.2)
  }
})
