test_that("zero-inflated counts with a random intercept are glmmTMB's", {
  skip_if_not_installed("glmmTMB")
  d <- glmmTMB::Salamanders
  fit <- dynla(count ~ spp + mined + (1 | site), d, "poisson", zero = ~1, method = "ml")
  expect_peer(fit, 2.159, 0.275, names = "minedno")
  expect_equal(plogis(coef(fit)[["zero.(Intercept)"]]), 0.290, tolerance = 2e-3)
  expect_equal(hyper_estimates(fit), c("sd(site)" = 0.541), tolerance = 2e-3)

  formula <- count ~ mined + (1 | site)
  fit <- dynla(formula, d, "nbinomial", zero = ~mined, dispersion = ~DOY, method = "ml")
  peer <- glmmTMB::glmmTMB(formula, d, glmmTMB::nbinom2, ziformula = ~mined, dispformula = ~DOY)
  errors <- lapply(summary(peer)$coefficients, function(table) table[, 2])
  order <- c("cond", "disp", "zi")
  expect_peer(fit, unlist(glmmTMB::fixef(peer)[order]), unlist(errors[order]), logLik(peer))
})

test_that("hurdles and extra zeros are pscl's, with their means", {
  skip_if_not_installed("pscl")
  d <- pscl::bioChemists
  for (family in c("poisson", "nbinomial")) {
    dist <- sub("nbinomial", "negbin", family)
    fit <- dynla(art ~ fem + ment, d, family, hurdle = ~ kid5 + ment, method = "ml")
    peer <- pscl::hurdle(art ~ fem + ment | kid5 + ment, d, dist = dist)
    # Its hurdle is the probability of a count above zero.
    expect_peer(fit, coef(peer) * rep(c(1, -1), each = 3), sqrt(diag(vcov(peer))), logLik(peer))
    expect_equal(fitted(fit), unname(fitted(peer)), tolerance = 1e-3)
    fit <- dynla(art ~ fem + ment, d, family, zero = ~ment, method = "ml")
    peer <- pscl::zeroinfl(art ~ fem + ment | ment, d, dist = dist)
    expect_model(fit, peer)
    expect_equal(fitted(fit), unname(fitted(peer)), tolerance = 1e-3)
  }
})

test_that("a positive response with a hurdle is a logistic regression beside one of the rest", {
  set.seed(1)
  d <- data.frame(x = rnorm(200))
  d$y <- rgamma(200, 3) * exp(0.5 * d$x) * (runif(200) > plogis(d$x - 1))
  zeros <- glm(y == 0 ~ x, binomial, d)
  rest <- lm(log(y) ~ x, d, y > 0)
  fit <- dynla(y ~ x, d, hurdle = ~x, transform = "log", method = "ml")
  expect_equal(unname(coef(fit)), unname(c(coef(rest), coef(zeros))), tolerance = 1e-3)
  expect_equal(c(logLik(fit)), c(logLik(zeros) + logLik(rest)) - sum(log(d$y[d$y > 0])), tolerance = 1e-6)
  expect_equal(
    fitted(fit), unname((1 - fitted(zeros)) * exp(predict(rest, d) + mean(resid(rest)^2) / 2)), tolerance = 1e-3
  )
  fit <- dynla(y ~ x, d, "gamma", hurdle = ~x, method = "ml")
  expect_equal(
    unname(coef(fit)), unname(c(coef(glm(y ~ x, Gamma("log"), d, subset = y > 0)), coef(zeros))), tolerance = 1e-3
  )
  expect_simulated(fit, data.frame(x = c(-3, 0, 1)))
})

test_that("a modelled sd is that of generalised least squares, by either likelihood", {
  skip_if_not_installed("nlme")
  for (method in c("ml", "reml")) {
    fit <- dynla(dist ~ speed, cars, dispersion = ~speed, method = method)
    peer <- nlme::gls(dist ~ speed, cars, weights = nlme::varExp(form = ~speed), method = toupper(method))
    expected <- c(coef(peer), log(peer$sigma), coef(peer$modelStruct$varStruct))
    expect_equal(unname(coef(fit)), unname(expected), tolerance = 1e-3)
  }
})

test_that("the posterior of a few zero-inflated counts is that of quadrature", {
  y <- c(0, 0, 3, 0, 1, 0, 0, 4, 2, 0, 0, 0, 1, 0, 2)
  priors <- list(fixed = prior_normal(0, 1.5))
  grid <- expand.grid(eta = seq(-4, 3, 0.02), zero = seq(-8, 4, 0.04))
  chance <- function(y) (y == 0) * plogis(grid$zero) + plogis(-grid$zero) * dpois(y, exp(grid$eta))
  log_weights <- rowSums(log(sapply(y, chance))) - rowSums(grid^2) / 4.5
  weights <- proportions(exp(log_weights))
  margin <- function(x) weighted_summary(sort(unique(x)), log(c(rowsum(weights, x))))
  fit <- dynla(y ~ 1, family = "poisson", zero = ~1, priors = priors)
  expect_posterior(summary(fit)$coefficients, rbind(margin(grid$eta), margin(grid$zero)))
  mean <- sum(weights * exp(grid$eta) * plogis(-grid$zero))
  expect_equal(fitted(fit)[1], mean, tolerance = 0.03)
  expect_equal(predict(fit, h = 1)$estimate, mean, tolerance = 0.03)
  expect_equal(predict(fit, h = 1, type = "response")$estimate, mean, tolerance = 0.03)
  left_out <- -sapply(y, function(y) log(sum(weights / chance(y))))
  expect_equal(criteria(fit)$lcpo, -mean(left_out), tolerance = 0.03)
})

test_that("the likelihood and the one-step scores of a changing sd are those of a grid", {
  set.seed(1)
  y <- rnorm(80, 0, exp(arima.sim(list(ar = 0.9), 80, sd = 0.3)))
  fit <- dynla(y ~ 1, dispersion = ~ 0 + ar(1, 0.3, 0.9), priors = list(fixed = 0), method = "reml")
  x <- seq(-4, 4, 0.02)
  step <- outer(x, 0.9 * x, dnorm, sd = 0.3)
  update <- function(mass, y) proportions(c(step %*% (mass * dnorm(y, 0, exp(x)))))
  ahead <- Reduce(update, y[-80], proportions(dnorm(x, 0, 0.3 / sqrt(0.19))), accumulate = TRUE)
  exact <- log(mapply(function(mass, y) sum(mass * dnorm(y, 0, exp(x))), ahead, y))
  expect_lt(abs(c(logLik(fit)) - sum(exact)), 0.5)
  expect_lt(mean(abs(scores(fit)$log_score - exact)), 0.03)
})

test_that("sides take states, and every verb serves them", {
  set.seed(2)
  d <- data.frame(t = 1:60, x = rnorm(60))
  d$count <- rpois(60, exp(2 + cumsum(rnorm(60, 0, 0.1)))) * (runif(60) > plogis(d$t / 20 - 2))
  d$y <- cumsum(rnorm(60, 0, 0.3)) + rnorm(60, 0, exp(sinpi(d$t / 30)))
  control <- dynla_control(strategy = "gaussian")
  fits <- list(
    zero.level = dynla(count ~ level(), d, "poisson", zero = ~ level(), control = control),
    hurdle.level = dynla(count ~ level(), d, "nbinomial", hurdle = ~ level(), method = "reml"),
    dispersion.ar = dynla(y ~ level(), d, dispersion = ~ ar(1, coef = 0.9), control = control)
  )
  expect_warning(suppressMessages(update(fits[[3]], method = "reml")), "both have states")
  for (name in names(fits)) {
    fit <- fits[[name]]
    expect_setequal(states(fit)$term, c("level", name))
    expect_simulated(fit, h = 2, tolerance = 0.2)
    expect_simulated(fit, h = 2, type = "response", tolerance = 0.2)
    expect_equal(sd(withr::with_seed(1, residuals(fit, "quantile")), na.rm = TRUE), 1, tolerance = 0.2)
    expect_true(all(is.finite(unlist(tail(scores(fit), 40)[c("log_score", "rps")]))))
    expect_named(coef(update(fit, . ~ . + x))[1], "x")
  }
})

test_that("a side that has no meaning is refused", {
  d <- data.frame(y = c(0, 1, 3, 0, 2, 5), x = 1:6)
  expect_input_error(dynla(y ~ 1, d, zero = ~1), "`zero` does not apply to the gaussian")
  expect_input_error(dynla(y ~ 1, d, "poisson", dispersion = ~1), "nbinomial")
  expect_input_error(dynla(y ~ 1, d, "poisson", zero = ~1, hurdle = ~1), "not both")
  expect_input_error(dynla(y ~ 1, d, "poisson", zero = y ~ 1), "one-sided")
  expect_input_error(dynla(cbind(y, x) ~ 1, d, "poisson", zero = ~1), "one column")
  expect_input_error(dynla(y ~ 1, d, dispersion = ~1, priors = list(observation = 1)), "dispersion.\\(Intercept\\)")
  expect_input_error(dynla(y ~ level(), d, "poisson", zero = ~1, method = "gcv"), "no criterion")
  expect_error(dynla(x ~ 1, d, "poisson", zero = ~1, method = "ml"), "no more zeros", class = "dynla_error_numerical")
})

test_that("sides go with arithmetic on predictors", {
  set.seed(1)
  d <- data.frame(x = rexp(150))
  d$y <- rpois(150, 8 * d$x / (0.7 + d$x)) * rbinom(150, 1, 0.7)
  fit <- dynla(y ~ log(a * x / (b + x)), d, "poisson", predictors = list(a = ~1, b = ~1), zero = ~1, method = "ml")
  means <- function(p) p[1] * d$x / (abs(p[2]) + d$x)
  loss <- function(p) -sum(log((d$y == 0) * plogis(p[3]) + plogis(-p[3]) * dpois(d$y, means(p))))
  peer <- optim(c(8, 0.7, -1), loss, hessian = TRUE, control = list(reltol = 1e-14))
  expect_peer(fit, peer$par, sqrt(diag(solve(peer$hessian))), -peer$value)
  expect_equal(fitted(fit), means(peer$par) * plogis(-peer$par[3]), tolerance = 1e-3)
  # A mean is corrected by the slope of the log determinant.
  priors <- list(fixed = prior_flat())
  rough <- update(fit, method = "inla", priors = priors, control = dynla_control(strategy = "gaussian"))
  log_det <- function(by) c(determinant(optimHess(peer$par + by, loss))$modulus)
  slopes <- apply(diag(0.01, 3), 1, function(step) log_det(step) - log_det(-step)) / 0.02
  expect_equal(unname(coef(rough)) - peer$par, -solve(peer$hessian, slopes) / 2, tolerance = 0.02)
})
