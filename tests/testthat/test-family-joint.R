random_shares <- function(eta) {
  sizes <- matrix(rgamma(length(eta), exp(eta)), nrow(eta), dimnames = list(NULL, letters[seq_len(ncol(eta))]))
  sizes / rowSums(sizes)
}

graded <- withr::with_seed(1, {
  d <- data.frame(t = rep(1:30, each = 10), x = rnorm(300), g = gl(2, 1, 300))
  latent <- 0.8 * d$x + sin(d$t / 5) + rlogis(300)
  transform(d, y = cut(latent, c(-Inf, -1, 0.3, 1.5, Inf), c("none", "low", "mid", "high"), ordered_result = TRUE))
})

test_that("static ML equals polr and multinom", {
  for (link in c("logit", "probit")) {
    fit <- dynla(y ~ x + g + offset(t / 30), graded, "ordinal", link = link, method = "ml")
    method <- c(logit = "logistic", probit = "probit")[[link]]
    theirs <- MASS::polr(
      y ~ x + g + offset(t / 30),
      graded,
      Hess = TRUE,
      method = method,
      control = list(reltol = 1e-13)
    )
    expect_equal(coef(fit), c(coef(theirs), theirs$zeta), tolerance = 1e-5)
    expect_equal(list(vcov(fit), AIC(fit)), list(vcov(theirs), AIC(theirs)), tolerance = 1e-4)
    expect_equal(fitted(fit), fitted(theirs), tolerance = 1e-5, ignore_attr = TRUE)
  }
  fit <- dynla(y ~ x, graded, "multinomial", method = "ml")
  theirs <- nnet::multinom(y ~ x, graded, trace = FALSE, Hess = TRUE, reltol = 1e-14)
  expect_equal(unname(coef(fit)), c(t(coef(theirs))), tolerance = 1e-5)
  expect_equal(list(vcov(fit), AIC(fit)), list(vcov(theirs), AIC(theirs)), tolerance = 1e-4)
})

test_that("static ML equals a direct Dirichlet fit, and with two parts the beta", {
  set.seed(2)
  x <- rnorm(50)
  y <- random_shares(cbind(1 + 0.5 * x, 2, 0.3 - x))
  likelihood <- function(at) {
    shapes <- exp(cbind(1, x) %*% matrix(at, 2))
    sum(lgamma(rowSums(shapes)), -lgamma(shapes), (shapes - 1) * log(y))
  }
  best <- optim(numeric(6), likelihood, method = "BFGS", hessian = TRUE, control = list(fnscale = -1, reltol = 1e-14))
  fit <- dynla(y ~ x, family = "dirichlet", method = "ml")
  expect_equal(unname(c(coef(fit), logLik(fit))), c(best$par, best$value), tolerance = 1e-5)
  expect_equal(unname(vcov(fit)), solve(-best$hessian), tolerance = 1e-3)

  two <- dynla(cbind(y[, 1], 1 - y[, 1]) ~ 1, family = "dirichlet", method = "ml")
  beta <- dynla(y[, 1] ~ 1, family = "beta", method = "ml")
  ours <- c(-diff(coef(two)), sum(exp(coef(two))), logLik(two))
  expect_equal(unname(ours), unname(c(coef(beta), hyperparameters(beta)$estimate, logLik(beta))), tolerance = 1e-5)
})

test_that("two categories equal the binomial family", {
  d <- transform(graded, y = ordered(y > "low"))
  binary <- dynla(y ~ x + level(), d, "binomial", time = t)
  for (family in c("multinomial", "ordinal")) {
    fit <- dynla(y ~ x + level(), d, family, time = t)
    expect_equal(states(fit)[4:7], states(binary)[4:7], tolerance = 1e-3)
    expect_equal(
      unname(c(coef(fit), hyperparameters(fit)$estimate)),
      unname(c(coef(binary), hyperparameters(binary)$estimate)),
      tolerance = 1e-3
    )
    expect_equal(unname(fitted(fit)[, 2]), fitted(binary), tolerance = 2e-3)
  }
})

test_that("Laplace and MCMC agree on each family", {
  set.seed(3)
  shares <- random_shares(3 + apply(matrix(rnorm(120, 0, 0.05), 40), 2, cumsum))
  models <- list(
    list(y ~ x + level(by = .category), graded, "ordinal", time = quote(t)),
    list(y ~ x + level(), graded, "multinomial", time = quote(t)),
    list(shares ~ level(by = .category), family = "dirichlet")
  )
  for (model in models) {
    tables <- lapply(c("inla", "mcmc"), function(method) {
      fit <- do.call(dynla, c(model, list(method = method, control = dynla_control(draws = 500))))
      columns <- c("estimate", "sd")
      rbind(states(fit)[columns], summary(fit)$coefficients[columns], hyperparameters(fit)[columns])
    })
    expect_lt(max(abs(tables[[1]]$estimate - tables[[2]]$estimate) / tables[[2]]$sd), 0.25, label = deparse(model[[1]]))
    expect_lt(max(abs(tables[[1]]$sd / tables[[2]]$sd - 1)), 0.15, label = deparse(model[[1]]))
  }
})

test_that("a factor model's gradient matches finite differences, and it recovers its loading", {
  set.seed(4)
  factor <- arima.sim(list(ar = 0.8), 80, sd = 0.3)
  y <- random_shares(4 + outer(c(factor), c(1, -0.7, 0)))
  loading <- function(second) cbind(c(1, second, 0))
  formula <- y ~ state(
    loading,
    0.8,
    0.09,
    initial = prior_normal(0, 0.5),
    parameters = list(second = prior_normal(0, 2))
  )
  fit <- dynla(formula, family = "dirichlet")
  expect_lt(abs(hyperparameters(fit)$estimate + 0.7), 3 * hyperparameters(fit)$sd)
  around <- log_joint(fit, cbind(-0.4 + c(0, 1e-4, -1e-4)))
  expect_equal(around$gradient[1], -diff(around$log_density[2:3]) / 2e-4, tolerance = 1e-4)
})

test_that("predictions match simulations, shares sum to one, and a missing row is predicted", {
  withr::local_pdf(NULL)
  set.seed(5)
  y <- random_shares(3 + apply(matrix(rnorm(120, 0, 0.1), 40), 2, cumsum))
  y[20, ] <- NA
  counts <- round(50 * y)
  fits <- list(
    dynla(y ~ level(by = .category), family = "dirichlet"),
    dynla(counts ~ level(), family = "multinomial"),
    dynla(y ~ level(0.3, by = .category), graded, "ordinal", time = t)
  )
  for (fit in fits) {
    new <- data.frame(trials = 50)
    far <- cbind(new, t = 45, time = 45)
    table <- predict(fit, far, type = "response")
    expect_equal(sum(table$estimate), 1)
    drawn <- as.matrix(simulate(fit, 2000, newdata = far, type = "response"))
    expect_gte(min(drawn), 0)
    expect_lt(max(abs(rowMeans(drawn) - table$estimate) / table$sd), 0.2)
    expect_equal(apply(drawn, 1, sd), table$sd, tolerance = 0.07)
    expect_equal(unname(rowSums(fitted(fit))[20]), 1)
    for (type in c("fit", "forecast", "residuals")) {
      expect_invisible(plot(fit, type, newdata = new))
    }
  }
  table <- predict(fits[[2]], new, h = 2)
  drawn <- as.matrix(simulate(fits[[2]], 2000, newdata = new, h = 2))
  expect_identical(unique(colSums(drawn)), 100)
  expect_equal(cbind(rowMeans(drawn), apply(drawn, 1, sd)), cbind(table$estimate, table$sd), tolerance = 0.03)
  expect_identical(levels(simulate(fits[[3]], h = 1)$sim_1), levels(graded$y))
})

test_that("a one-step prediction equals the forecast of a fit to the past", {
  set.seed(6)
  y <- random_shares(4 + apply(matrix(rnorm(90, 0, 0.05), 30), 2, cumsum))
  run <- function(y) dynla(y ~ level(0.05, initial = prior_normal(4, 0.3)), family = "dirichlet")
  expect_equal(tail(one_step(run(y)), 3)[4:5], predict(run(y[-30, ]), h = 1)[3:4], tolerance = 0.03, ignore_attr = TRUE)
})

test_that("shares are rescaled with a message, and bad responses name the row and the remedy", {
  set.seed(7)
  y <- random_shares(matrix(2, 20, 3))
  run <- function(y, family = "dirichlet", ...) dynla(y ~ 1, family = family, ...)
  expect_message(fit <- run(100 * y), "percent")
  expect_equal(coef(fit), coef(run(y)))
  expect_message(run(round(y, 2)), "nearly one")
  refused <- function(code, words) expect_error(code, words, class = "dynla_error_input")
  refused(run(`[<-`(y, 4, , c(0.5, 0.5, 0))), "`c` is 0 in row 4.*Merge")
  refused(run(`[<-`(y, 6, , 0.2)), "row 6 sums to 0.6.*Add a column")
  refused(run(`[<-`(y, 3, 2, NA)), "some columns of row 3")
  refused(run(y, "multinomial"), "a count")
  refused(run(factor(1:3), "ordinal"), "ordered factor")
  refused(run(y, control = dynla_control(strategy = "laplace")), "mcmc")
  refused(run(1:3, "pom"), "ordinal")
})

test_that("pom equals polr when its prior is light, and has R-INLA's names and Dirichlet prior", {
  d <- transform(graded, k = as.integer(y))
  fit <- inla(k ~ x - 1, family = "pom", data = d)
  theirs <- MASS::polr(y ~ x, d)
  expect_identical(rownames(fit$summary.hyperpar), sprintf("theta%d for POM", 1:3))
  ours <- rbind(fit$summary.fixed[1:2], fit$summary.hyperpar[1:2])
  expect_lt(max(abs(ours$mean - c(coef(theirs), theirs$zeta[1], log(diff(theirs$zeta)))) / ours$sd), 0.25)
  expect_equal(predict(fit)$estimate, unname(c(fitted(theirs) %*% 1:4)), tolerance = 0.01)
  # With the predictor at zero the prior is conjugate.
  fit <- inla(k ~ 1, family = "pom", data = d[1:12, ], control.fixed = list(prec.intercept = 1e10))
  counts <- tabulate(d$k[1:12])
  expect_equal(fit$mlik[1], sum(lgamma(3 + counts) - lgamma(3)) + lgamma(12) - lgamma(24), tolerance = 1e-3)
})

test_that("tiny Dirichlet concentrations are fitted, by Laplace and by chains alike", {
  set.seed(8)
  y <- random_shares(rep(c(-1.5, -0.5, 1), each = 60) + apply(matrix(rnorm(180, 0, 0.1), 60), 2, cumsum))
  run <- function(method) states(dynla(y ~ level(0.1), family = "dirichlet", method = method))
  exact <- run("mcmc")
  expect_lt(max(abs(run("inla")$estimate - exact$estimate) / exact$sd), 0.3)
})

test_that("under the true model the quantile residuals are standard normal", {
  set.seed(6)
  walks <- apply(matrix(rnorm(1800, 0, 0.03), 600), 2, cumsum)
  shares <- random_shares(3 + walks)
  counts <- t(apply(exp(cbind(0, walks[, 1:2])), 1, rmultinom, n = 1, size = 50))
  grade <- cut(rep(walks[, 3], each = 3) + rlogis(1800), c(-Inf, -1, 0.5, Inf), ordered_result = TRUE)
  gaussian <- dynla_control(strategy = "gaussian")
  fits <- list(
    dynla(shares ~ level(0.03), family = "dirichlet", control = gaussian),
    dynla(counts ~ level(0.03), family = "multinomial", control = gaussian),
    dynla(grade ~ level(0.03), family = "ordinal", time = rep(1:600, each = 3), control = gaussian)
  )
  for (fit in fits) {
    # Each has 1,800 residuals, so their sd has a standard error of about 0.02.
    expect_equal(sd(residuals(fit, "quantile"), na.rm = TRUE), 1, tolerance = 0.05)
  }
})
