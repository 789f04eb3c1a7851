asthma_formula <- count ~ sunday + monday + waves

# Counts from an ACP(1, 1) model.
acp_series <- function(n, omega, alpha, beta, random = function(mean) rpois(1, mean)) {
  y <- numeric(n)
  mean <- omega / (1 - alpha - beta)
  for (t in seq_len(n)) {
    y[t] <- random(mean)
    mean <- omega + alpha * y[t] + beta * mean
  }
  y
}

test_that("the three models give the asthma figures", {
  d <- asthma_data()
  fit <- fit_acp(asthma_formula, d)
  expect_lt(abs(logLik(fit) + 2443.158), 1e-3)
  printed <- c(2464, 2364, -1031, 2451, -458, 211, -562, 119, -1177, -146, 2132, 576, 8110) / 1e4
  errors <- c(516, 512, 322, 367, 293, 268, 282, 279, 282, 290, 799, 141, 566) / 1e4
  expect_lt(max(abs(coef(fit) - printed)), 1e-4)
  expect_lt(max(abs(sqrt(diag(vcov(fit))) / errors - 1)), 0.01)
  expect_lt(abs(logLik(fit_glarma(asthma_formula, d, ar = c(1, 3, 7, 10))) + 2444.892), 1e-3)
  expect_lt(abs(logLik(fit_glarma(asthma_formula, d)) + 2464.268), 1e-3)
  fit <- fit_acop(asthma_formula, d, top = 7)
  expect_lt(abs(logLik(fit) + 2409.170), 1e-3)
  printed <- c(3010, 3262, -1399, 3337, -635, 289, -716, 104, -1440, -253, 550, 7608)
  printed <- c(printed, -4969, 4182, 11473, 17047, 21763, 25497, 29997) / 1e4
  expect_lt(max(abs(coef(fit) - printed)), 0.0035)
  expect_equal(sum(scores(fit)$log_score), c(logLik(fit)))
})

test_that("likelihoods equal a plain recursion, with exposures, gaps and the negative binomial", {
  set.seed(1)
  d <- data.frame(t = 1:150, x = rnorm(150), size = runif(150, 1, 3))
  d$y <- rnbinom(150, 4, mu = d$size * exp(1 + 0.3 * d$x + arima.sim(list(ar = 0.7), 150, sd = 0.3)))
  d$y[c(20, 21, 90)] <- NA
  acp <- function(at) {
    mu <- rate <- rep(mean(d$y / d$size, na.rm = TRUE), 152)
    for (t in 3:152) {
      mu[t] <- if (t > 3) sum(at[2:5] * c(1, rate[t - 1:2], mu[t - 1])) else mu[t]
      rate[t] <- if (is.na(d$y[t - 2])) mu[t] * exp(at[1] * d$x[t - 2]) else d$y[t - 2] / d$size[t - 2]
    }
    sum(dnbinom(d$y, at[6], mu = mu[-(1:2)] * d$size * exp(at[1] * d$x), log = TRUE), na.rm = TRUE)
  }
  glarma <- function(at) {
    z <- e <- mean <- numeric(153)
    for (t in 4:153) {
      z[t] <- at[3] * (z[t - 1] + e[t - 1]) + at[4] * e[t - 3]
      mean[t] <- d$size[t - 3] * exp(at[1] + at[2] * d$x[t - 3] + z[t])
      e[t] <- if (is.na(d$y[t - 3])) 0 else (d$y[t - 3] - mean[t]) / (mean[t] + mean[t]^2 / at[5])
    }
    sum(dnbinom(d$y, at[5], mu = mean[-(1:3)], log = TRUE), na.rm = TRUE)
  }
  shuffled <- d[sample(150), ]
  fits <- list(
    fit_acp(y ~ x, shuffled, c(2, 1), "nbinomial", time = t, exposure = size),
    fit_glarma(y ~ x + offset(log(size)), shuffled, 1, 3, "score", "nbinomial", time = t)
  )
  for (k in 1:2) {
    plain <- list(acp, glarma)[[k]]
    expect_equal(c(logLik(fits[[k]])), plain(coef(fits[[k]])))
    expect_equal(vcov(fits[[k]]), solve(-optimHess(coef(fits[[k]]), plain)), tolerance = 0.01)
    expect_equal(sum(scores(fits[[k]])$log_score, na.rm = TRUE), plain(coef(fits[[k]])))
  }
  expect_equal(coef(fit_acp(y ~ 1, d[!is.na(d$y), ], time = t)), coef(fit_acp(y ~ 1, d)))
})

test_that("forecasts follow the ACP recursion, match simulations and leave the seed alone", {
  set.seed(2)
  y <- acp_series(300, 1, 0.4, 0.4)
  fit <- fit_acp(y ~ 1)
  at <- unname(coef(fit))
  first <- sum(at * c(1, y[300], fitted(fit)[300]))
  seed <- .Random.seed
  table <- predict(fit, h = 6)
  expect_identical(.Random.seed, seed)
  expect_equal(unlist(table[1, -1], use.names = FALSE), c(first, sqrt(first), qpois(c(0.025, 0.975), first)))
  expect_equal(
    table$estimate,
    Reduce(function(mu, k) at[1] + sum(at[2:3]) * mu, 1:5, first, accumulate = TRUE),
    tolerance = 0.02
  )
  for (fit in list(fit, fit_glarma(y ~ 1, ar = 1), fit_acop(y ~ 1, top = 8))) {
    drawn <- as.matrix(simulate(fit, 4000, h = 6))
    table <- predict(fit, h = 6)
    expect_equal(cbind(rowMeans(drawn), apply(drawn, 1, sd)), cbind(table$estimate, table$sd), tolerance = 0.04)
    expect_lte(max(abs(apply(drawn, 1, quantile, 0.975, type = 1) - table$upper)), 1)
  }
})

test_that("the generics and plots work, and boundaries and bad input are named", {
  withr::local_pdf(NULL)
  fit <- fit_acp(discoveries ~ 1)
  expect_equal(residuals(fit), c(discoveries - fitted(fit)) / sqrt(fitted(fit)))
  expect_equal(coef(update(fit, order = c(1, 0))), coef(fit_acp(discoveries ~ 1, order = c(1, 0))))
  expect_identical(generics::tidy(fit)$term, c("omega", "alpha1", "beta1"))
  expect_output(print(summary(fit)), "alpha1")
  for (type in c("fit", "forecast", "residuals")) {
    expect_invisible(plot(fit, type))
  }
  expect_invisible(plot(check_fit(fit)))
  expect_message(
    edge <- fit_acp(rep(c(1, 4, 2, 3), 20) ~ 1, family = "nbinomial"),
    "alpha1 = 0.*beta1 = 0.*size = Inf"
  )
  expect_true(is.na(vcov(edge)[2, 2]))
  refused <- function(code, words) expect_error(code, words, class = "dynla_error_input")
  refused(fit_acp(discoveries ~ level()), "no latent term")
  refused(fit_acp(lh ~ 1), "a count")
  refused(fit_acp(rep(2, 30) ~ 1), "constant")
  refused(fit_glarma(discoveries ~ 1, ar = 0), "`ar`")
  refused(fit_glarma(discoveries ~ I(1:100) + I(2 * 1:100), ar = 1), "sum of the others")
  refused(fit_acop(discoveries + 3 ~ 1, top = 3), "Every count is in the top category")
  refused(fit_acp(discoveries ~ 1, time = rep(1:50, 2)), "one series")
  refused(predict(fit, data.frame(time = 1900)), "after its last time")
})

test_that("the tests equal base R's, hold their size, and reject wrong models", {
  fit <- fit_acp(discoveries ~ 1)
  theirs <- Box.test(residuals(fit), 12, "Ljung-Box", fitdf = 2)
  expect_equal(
    unlist(check_fit(fit, lags = 12)$tests[1, -1], use.names = FALSE),
    unname(c(theirs$statistic, 10, theirs$p.value))
  )
  set.seed(3)
  p_values <- function(fit) check_fit(fit, lags = 10)$tests$p_value
  rates <- rowMeans(replicate(100, p_values(fit_acp(acp_series(300, 1, 0.4, 0.4) ~ 1))) < 0.05)
  expect_lt(max(rates), 0.13)
  y <- acp_series(500, 1, 0.4, 0.4)
  expect_lt(p_values(fit_glarma(y ~ 1))[1], 1e-6)
  expect_lt(p_values(fit_acop(y ~ 1, top = 5, order = 0))[4], 1e-6)
  spread <- acp_series(500, 1, 0.2, 0.6, function(mean) rnbinom(1, 1, mu = mean))
  expect_lt(p_values(fit_acp(spread ~ 1))[3], 1e-3)
})

test_that("scores equal their closed forms", {
  fit <- dynla(Nile ~ level(40), priors = list(observation = 120))
  with(one_step(fit)[-1, ], {
    z <- (observed - estimate) / sd
    expect_equal(scores(fit)$log_score[-1], dnorm(z, log = TRUE) - log(sd))
    expect_equal(scores(fit)$rps[-1], sd * (z * (2 * pnorm(z) - 1) + 2 * dnorm(z) - 1 / sqrt(pi)), tolerance = 0.005)
  })
  fit <- fit_acp(discoveries ~ 1)
  exact <- mapply(function(y, mean) sum((ppois(0:60, mean) - (y <= 0:60))^2), discoveries, fitted(fit))
  expect_equal(scores(fit)$rps, exact, tolerance = 1e-3)
})

test_that("compare_models gives only what is comparable, and refuses other data", {
  acp <- fit_acp(discoveries ~ 1)
  latent <- function(formula, ...) dynla(formula, family = "poisson", ...)
  table <- compare_models(acp, ar = latent(discoveries ~ ar(1), method = "ml"))
  expect_identical(table$model, c("acp", "ar"))
  expect_equal(table$AIC[1], AIC(acp))
  expect_equal(table$log_score[1], mean(leave_future_out(acp, from = 1885)$log_score))
  bayesian <- latent(discoveries ~ level())
  columns <- function(...) {
    intersect(names(compare_models(...)), c("log_score", "AIC", "waic", "log_marginal_likelihood"))
  }
  expect_identical(columns(acp, bayesian), "log_score")
  expect_identical(columns(acp, latent(discoveries ~ level(), method = "ml")), "log_score")
  expect_identical(columns(bayesian, latent(discoveries ~ ar(1))), c("log_score", "waic"))
  expect_identical(columns(bayesian, dynla(discoveries ~ level())), character())
  table <- compare_models(acp, fit_acop(discoveries ~ 1, top = 5))
  expect_null(table$logLik)
  # A count of five or more is scored as that category, which is likelier than the count itself.
  plain <- leave_future_out(acp, from = 1885)$log_score
  censored <- score_future(acp, 26:100, top = 5)$log_score[26:100]
  expect_equal(table$log_score[1], mean(censored))
  expect_equal(censored > plain + 1e-9, discoveries[26:100] >= 5)
  early <- predict(suppressMessages(fit_acp(y ~ 1, list(y = discoveries[1:25]))), h = 1)
  expect_equal(censored[1], ppois(4, early$estimate, lower.tail = FALSE, log.p = TRUE), tolerance = 1e-4)
  expect_error(compare_models(acp, fit_acp(discoveries[-1] ~ 1)), "different data", class = "dynla_error_input")
})

test_that("an ACP model's forecast means follow its recursion exactly", {
  fit <- fit_acp(discoveries ~ 1)
  own <- as.list(coef(fit))
  first <- own$omega + own$alpha1 * discoveries[100] + own$beta1 * fitted(fit)[100]
  exact <- Reduce(function(mean, step) own$omega + (own$alpha1 + own$beta1) * mean, 2:20, first, accumulate = TRUE)
  expect_equal(predict(fit, h = 20)$estimate, exact)
})

test_that("a series of zeros fits, and forecasts half a count in its own length", {
  d <- data.frame(y = 0, x = sin(1:80), e = 2)
  fits <- suppressMessages(list(
    fit_acp(y ~ 1, d),
    fit_acp(y ~ x, d, family = "nbinomial", exposure = e),
    fit_glarma(y ~ x, d, ar = 1, ma = 2),
    fit_glarma(y ~ 1, d, ar = 1, residuals = "score", family = "nbinomial"),
    fit_acop(y ~ x, d, top = 3)
  ))
  for (fit in fits) {
    forecast <- suppressMessages(predict(fit, list(x = mean(d$x), e = 2), h = 5))
    expect_equal(forecast$estimate * 80, rep(0.5, 5), tolerance = 0.02)
    expect_equal(forecast$upper, numeric(5))
    expect_equal(c(logLik(fit)), -sum(fitted(fit)), tolerance = 0.01)
  }
})

test_that("a weekday of zeros forecasts near zero, and leaves the other days as they were", {
  set.seed(4)
  d <- data.frame(day = gl(7, 1, 140), count = acp_series(140, 1.5, 0.3, 0.4))
  for (closed in list(7, 1, 6:7)) {
    open <- !d$day %in% closed
    d$y <- d$count * open
    means <- unname(c(tapply(d$y, d$day, mean)))
    expect_message(fit <- fit_glarma(y ~ day, d), "half a count")
    # Half a count moves from the open days to the closed ones.
    exact <- means + ifelse(1:7 %in% closed, 0.5 / sum(!open), -0.5 / sum(open))
    expect_equal(fitted(fit)[1:7], exact, tolerance = 1e-4)
    expect_no_warning(fits <- suppressMessages(list(
      fit_acp(y ~ day, d),
      fit_acp(y ~ day, d, family = "nbinomial"),
      fit_glarma(y ~ day, d, ar = 1),
      fit_acop(y ~ day, d)
    )))
    for (fit in fits) {
      forecast <- predict(fit, list(day = rep(1:7, 3)))[15:21, ]
      expect_lt(max(forecast$estimate[closed]), 0.05)
      expect_equal(forecast$estimate[-closed], means[-closed], tolerance = 0.1)
      expect_lte(max(forecast$upper[closed]), 1)
    }
  }
})

test_that("an ordered probit gives no probability to a count that never occurs", {
  set.seed(5)
  d <- data.frame(x = rnorm(200))
  d$y <- c(2, 3, 5, 6)[findInterval(d$x + rnorm(200), -1:1) + 1]
  exact <- MASS::polr(factor(y) ~ x, d, method = "probit", Hess = TRUE)
  expect_message(fit <- fit_acop(y ~ x, d, top = 8, order = 0), "0\\|1 = -Inf")
  seen <- c("x", "2|3", "3|4", "5|6")
  expect_equal(unname(coef(fit)[seen]), unname(c(coef(exact), exact$zeta + mean(d$y))), tolerance = 1e-4)
  expect_equal(unname(vcov(fit)[seen, seen]), unname(vcov(exact)), tolerance = 0.01)
  expect_equal(c(logLik(fit)), c(logLik(exact)))
  chances <- predict(exact, list(x = 0.5), type = "probs")
  expect_equal(predict(fit, list(x = 0.5))$estimate, sum(chances * c(2, 3, 5, 6)), tolerance = 1e-4)
  expect_setequal(unlist(simulate(fit, 5)), c(2, 3, 5, 6))
})

test_that("an ACP model does not depend on the origin of a covariate", {
  set.seed(6)
  d <- data.frame(year = 1821:2020)
  d$y <- rpois(200, exp(1.5 - 0.005 * (d$year - 1920) + arima.sim(list(ar = 0.7), 200, sd = 0.3)))
  centred <- fit_acp(y ~ I(year - 1920.5), d)
  expect_message(fit <- fit_acp(y ~ year, d), "measured from year = 1920.5")
  expect_equal(unname(coef(fit)), unname(coef(centred)))
  expect_lt(abs(coef(fit)[["year"]] + 0.005), 2 * sqrt(vcov(fit)[1, 1]))
  expect_equal(predict(fit, list(year = 2021:2022)), predict(centred, list(year = 2021:2022)))
})

test_that("at the edge of stationarity the estimate is the highest point of that edge", {
  set.seed(7)
  y <- rpois(300, exp(0.5 + 1:300 / 100))
  expect_warning(fit <- fit_acp(y ~ 1), "edge of stationarity", class = "dynla_warning_convergence")
  integrated <- function(at) {
    inputs <- exp(at[1]) + plogis(at[2]) * y[-300]
    sum(dpois(y, c(mean(y), stats::filter(inputs, plogis(-at[2]), "recursive", init = mean(y))), log = TRUE))
  }
  expect_equal(c(logLik(fit)), optim(c(-2, -1), integrated, control = list(fnscale = -1))$value, tolerance = 1e-6)
})

test_that("the dynamics of an ordered probit do not depend on the level of the counts", {
  set.seed(8)
  y <- acp_series(300, 1, 0.4, 0.4)
  fit <- suppressMessages(fit_acop(y ~ 1, top = 9))
  plain <- function(at) {
    mu <- mean(y) + c(0, stats::filter(at[1] * (y[-300] - mean(y)), at[2], "recursive"))
    cuts <- c(-Inf, at[-(1:2)], Inf)
    sum(log(pnorm(cuts[pmin(y, 9) + 2] - mu) - pnorm(cuts[pmin(y, 9) + 1] - mu)))
  }
  expect_equal(c(logLik(fit)), plain(coef(fit)))
  expect_equal(vcov(fit), solve(-optimHess(coef(fit), plain)), tolerance = 0.01)
  higher <- suppressMessages(fit_acop(y + 20 ~ 1, top = 29))
  expect_equal(coef(higher)[1:2], coef(fit)[1:2], tolerance = 1e-4)
  expect_equal(predict(higher, h = 3)$estimate, predict(fit, h = 3)$estimate + 20, tolerance = 1e-4)
})

test_that("a rare count above a tiny mean does not make a GLARMA forecast explode", {
  set.seed(9)
  d <- data.frame(day = gl(7, 1, 140), y = acp_series(140, 1, 0.4, 0.4) * (1:7 > 1))
  fit <- suppressMessages(fit_glarma(y ~ day, d, ma = 1, residuals = "score"))
  forecast <- predict(fit, list(day = rep(1:7, 2)))[8:14, ]
  expect_equal(forecast$estimate, unname(c(tapply(d$y, d$day, mean))), tolerance = 0.15)
})

test_that("seasons and level shifts equal their covariates, in the fit and in its forecasts", {
  d <- data.frame(t = 1:204, y = c(Seatbelts[, "VanKilled"], rep(NA, 12)))
  d <- transform(d, month = factor(t %% 12), law = as.double(t >= 170), sine = sinpi(t / 6), cosine = cospi(t / 6))
  past <- d[1:192, ][-c(30, 31), ]
  pairs <- list(
    list(y ~ season(12) + level_shift(170), y ~ month + law),
    list(y ~ season(12, 1), y ~ cosine + sine),
    list(y ~ season(4) + season(12), y ~ month)
  )
  for (pair in pairs) {
    for (run in list(function(...) fit_glarma(..., ar = 1), fit_acop)) {
      fits <- lapply(pair, function(formula) suppressMessages(run(formula, past, time = t)))
      expect_equal(c(logLik(fits[[1]])), c(logLik(fits[[2]])), tolerance = 1e-7)
      forecasts <- list(predict(fits[[1]], h = 12), suppressMessages(predict(fits[[2]], d[193:204, ])))
      expect_equal(forecasts[[1]]$estimate, forecasts[[2]]$estimate, tolerance = 1e-3)
    }
  }
  effects <- coef(glm(y ~ factor((t - 1) %% 12), poisson, past, contrasts = list("factor((t - 1)%%12)" = "contr.sum")))
  expect_equal(unname(coef(fit_glarma(y ~ season(12), past, time = t))), unname(effects), tolerance = 1e-5)
  expect_input_error(fit_acp(y ~ season(12, sd = 0.1), past), "fixed pattern")
  expect_input_error(fit_acp(y ~ season(12, by = law), past), "no `by`")
})

test_that("an ordered probit's whitened residuals follow their definition", {
  y <- c(discoveries)
  fit <- fit_acop(y ~ 1, top = 4)
  eta <- fitted(fit, "link")
  exact <- vapply(seq_along(y), function(t) {
    chances <- diff(c(0, pnorm(tail(coef(fit), 4) - eta[t])))
    forwardsolve(t(chol(diag(chances) - tcrossprod(chances))), (y[t] == 0:3) - chances)
  }, numeric(4))
  expect_equal(residuals(fit, "whitened"), `colnames<-`(t(exact), 0:3))
  expect_input_error(residuals(fit_acp(y ~ 1), "whitened"), "Only categories")
})

test_that("GLARMA forecasts equal those of paths that are simulated from the model's equations", {
  set.seed(3)
  y <- c(discoveries)
  for (family in c("poisson", "nbinomial")) {
    fit <- fit_glarma(y ~ 1, ar = 1, ma = 2, family = family)
    at <- c(coef(fit), Inf)
    error <- function(y, mean) (y - mean) / sqrt(mean + mean^2 / at[4])
    z <- fitted(fit, "link")[100] - at[1]
    errors <- as.list(error(y[100:99], fitted(fit)[100:99]))
    paths <- matrix(0, 1e5, 6)
    for (h in 1:6) {
      z <- at[2] * (z + errors[[1]]) + at[3] * errors[[2]]
      mean <- exp(at[1] + z)
      paths[, h] <- rnbinom(1e5, min(at[4], 1e9), mu = mean)
      errors <- list(error(paths[, h], mean), errors[[1]])
    }
    table <- predict(fit, h = 6)
    expect_equal(table$estimate, colMeans(paths), tolerance = 0.01)
    expect_equal(table$sd, apply(paths, 2, sd), tolerance = 0.015)
  }
})

test_that("one wild residual does not hide the autocorrelation of the rest", {
  y <- withr::with_seed(4, c(arima.sim(list(ar = 0.5), 400)))
  run <- function(y) check_fit(dynla(y ~ 1, priors = list(observation = 1), method = "ml"))$tests$statistic[1]
  expect_gt(run(replace(y, 9, 60)), 0.6 * run(y))
})

test_that("a model of ordered counts takes new rows, whose counts it caps as it does its own", {
  counts <- c(discoveries)
  fit <- fit_acop(y ~ 1, list(y = counts[1:90]), top = 4)
  expect_equal(coef(update(fit, append = counts[91:100])), coef(fit_acop(counts ~ 1, top = 4)), tolerance = 1e-4)
  expect_equal(impact(fit, 9)$estimate[1], 4 - predict(fit, h = 1)$estimate)
  expect_input_error(update(fit, append = -1), "count")
})
