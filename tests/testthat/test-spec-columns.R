# The posterior of two states that are each observed, by `dense_system()` with the observations of one time in turn.
dense_pair <- function(y, transition, covariance, noise, intercept = 0, ...) {
  moves <- function(part, idle) function(t) if (t %% 2 == 1) part else idle
  loading <- diag(2)[rep(1:2, nrow(y)), ]
  parts <- list(moves(transition, diag(2)), moves(covariance, diag(0, 2)), noise, intercept = moves(intercept, 0))
  exact <- do.call(dense_system, c(list(c(t(y)), loading), parts, list(...)))
  kept <- c(TRUE, FALSE)
  sds <- matrix(sqrt(diag(exact$covariance)), ncol = 2, byrow = TRUE)
  list(estimate = c(exact$mean[kept, ]), sd = c(sds[kept, ]), evidence = exact$evidence)
}

pair <- withr::with_seed(1, cbind(a = cumsum(rnorm(15)), b = replace(cumsum(rnorm(15)), 4, NA)))

test_that("a vector response with copies of each term equals separate fits", {
  d <- data.frame(a = log(mdeaths), b = c(fdeaths), x = sin(1:72))
  d$a[5] <- NA
  fit <- dynla(cbind(a, b) ~ x + level() + season(12, sd = 0), d, c("gaussian", "poisson"))
  for (k in 1:2) {
    alone <- dynla(d[[k]] ~ x + level() + season(12, sd = 0), d, c("gaussian", "poisson")[k])
    own <- states(fit, "level")
    expect_equal(own[own$group == names(d)[k], 4:5], states(alone, "level")[4:5], tolerance = 0.005, ignore_attr = TRUE)
    expect_equal(fitted(fit)[, k], fitted(alone), tolerance = 1e-3)
    forecast <- predict(fit, data.frame(x = 0), h = 2)
    expect_equal(
      forecast$sd[forecast$category == names(d)[k]],
      predict(alone, data.frame(x = 0), h = 2)$sd,
      tolerance = 0.02
    )
  }
  expect_identical(names(coef(fit)), c("a:x", "b:x"))
  expect_identical(hyperparameters(fit)$name, c("sd(observation[a])", "sd(level[a])", "sd(level[b])"))
})

test_that("correlated terms equal dense algebra", {
  theta <- c(0.5, -0.4, 1.2)
  sds <- exp(-theta[1:2] / 2)
  covariance <- outer(sds, sds) * cbind(c(1, tanh(0.6)), c(tanh(0.6), 1))
  likelihood <- function(formula) {
    fit <- dynla(formula, priors = list(observation = 0.5))
    log_joint(fit, rbind(theta))$log_density - sum(unlist(Map(log_prior, free_hypers(fit), theta)))
  }
  expect_equal(likelihood(pair ~ level(correlated = TRUE)), dense_pair(pair, diag(2), covariance, 0.25)$evidence)
  exact <- dense_pair(pair, diag(0.6, 2), covariance, 0.25, initial = covariance / 0.64)
  expect_equal(likelihood(pair ~ 0 + ar(1, coef = 0.6, correlated = TRUE)), exact$evidence)
})

test_that("three correlated groups recover their correlations", {
  set.seed(2)
  truth <- rbind(c(1, 0.7, -0.5), c(0.7, 1, 0), c(-0.5, 0, 1))
  steps <- matrix(rnorm(600), 200) %*% chol(truth)
  d <- data.frame(y = c(apply(steps, 2, cumsum)), t = 1:200, g = gl(3, 200, labels = c("a", "b", "c")))
  table <- hyperparameters(dynla(y ~ level(by = g, correlated = TRUE), d, time = t, priors = list(observation = 0.01)))
  expect_identical(table$name[4:6], c("cor(level[a,b])", "cor(level[a,c])", "cor(level[b,c])"))
  expect_lt(max(abs(table$estimate[4:6] - cov2cor(crossprod(steps[-1, ]))[upper.tri(truth)])), 0.03)
  expect_error(dynla(Nile ~ level(correlated = TRUE)), "several groups", class = "dynla_error_input")
})

test_that("var1 with given parts equals dense algebra, stationary or not", {
  transition <- rbind(c(0.5, 0.3), c(-0.2, 0.8))
  precision <- rbind(c(2, 0.5), c(0.5, 1))
  intercept <- c(0.3, -1)
  start <- list(
    initial = matrix(solve(diag(4) - transition %x% transition, c(solve(precision))), 2),
    mean = solve(diag(2) - transition, intercept)
  )
  for (stationary in c(FALSE, TRUE)) {
    fit <- dynla(pair ~ var1(intercept, transition, precision, stationary), priors = list(observation = 0.5))
    exact <- do.call(dense_pair, c(list(pair, transition, solve(precision), 0.25, intercept), if (stationary) start))
    expect_equal(c(as.list(states(fit)[4:5]), evidence = c(logLik(fit))), exact)
  }
})

test_that("var1's sampler matches importance sampling from the prior", {
  set.seed(3)
  count <- 3e5
  long <- dynla_control(draws = 4000)
  y <- cbind(a = c(1, 0, 3), b = c(0, 2, 1))
  normal <- function(mean, sd) rnorm(count, mean, sd)
  at <- c(list(normal(0, 0.3), normal(0, 0.3)), lapply(c(0.5, 0, 0, 0.5), normal, 0.2))
  precision <- matrix(rWishart(count, 8, diag(0.3, 2)), 4)
  determinant <- precision[1, ] * precision[4, ] - precision[2, ]^2
  at <- c(at, list(sqrt(precision[4, ] / determinant), sqrt(precision[1, ] / determinant)))
  at[[9]] <- -precision[2, ] / sqrt(precision[1, ] * precision[4, ])
  move <- function(x) {
    z <- list(normal(0, 1), normal(0, 1))
    z[[2]] <- at[[9]] * z[[1]] + sqrt(1 - at[[9]]^2) * z[[2]]
    lapply(1:2, function(k) at[[k]] + at[[2 + k]] * x[[1]] + at[[4 + k]] * x[[2]] + at[[6 + k]] * z[[k]])
  }
  trace <- at[[3]] + at[[6]]
  product <- at[[3]] * at[[6]] - at[[4]] * at[[5]]
  for (stationary in c(FALSE, TRUE)) {
    x <- list(normal(0, 1), normal(0, 1))
    for (step in seq_len(30 * stationary)) {
      x <- lapply(move(x), function(own) pmax(pmin(own, 50), -50))
    }
    weights <- !stationary | (abs(product) < 1 & abs(trace) < 1 + product)
    for (t in 1:3) {
      x <- if (t > 1) move(x) else x
      weights <- weights * dpois(y[t, 1], exp(x[[1]])) * dpois(y[t, 2], exp(x[[2]]))
    }
    exact <- cov.wt(do.call(cbind, at), weights)
    formula <- y ~ var1(
      prior_normal(0, 0.3),
      prior_normal(diag(0.5, 2), 0.2),
      prior_wishart(8, 0.3),
      stationary,
      initial = first
    )
    first <- if (!stationary) prior_normal(0, 1)
    ours <- hyperparameters(dynla(formula, family = "poisson", method = "mcmc", control = long))
    expect_lt(max(abs(ours$estimate - exact$center) / ours$sd), 0.08)
    expect_lt(max(abs(ours$sd / sqrt(diag(exact$cov)) - 1)), 0.08)
  }
})

test_that("var1 says which method serves it, and checks its parts", {
  refused <- function(formula, words, ...) expect_error(dynla(formula, ...), words, class = "dynla_error_input")
  refused(pair ~ var1(), "method = \"mcmc\"")
  refused(pair ~ var1(), "method = \"mcmc\"", method = "ml")
  refused(pair ~ var1(0, diag(2), 1, stationary = TRUE), "eigenvalue")
  refused(pair ~ var1(transition = 1:3), "2 by 2")
  refused(pair ~ var1(precision = rbind(1:2, 2:1)), "positive definite")
  refused(pair ~ var1(precision = prior_wishart(1, 1)), "above 1")
})

test_that("each column of a response gets its own field on a graph", {
  withr::local_seed(1)
  chain <- 1 * (abs(outer(1:8, 1:8, `-`)) == 1)
  d <- data.frame(a = rpois(16, 9), b = rpois(16, 30), i = 1:8)
  fit <- function(response) {
    formula <- as.formula(paste(response, "~ f(i, model = 'besag', graph = chain, initial = 2, fixed = TRUE)"))
    fitted(dynla(formula, d, "poisson", control = dynla_control(strategy = "gaussian")))
  }
  expect_equal(fit("cbind(a, b)"), cbind(a = fit("a"), b = fit("b")), tolerance = 1e-6)
})
