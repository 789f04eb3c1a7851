test_that("censored responses are survreg's", {
  skip_if_not_installed("survival")
  d <- transform(na.omit(airquality[c("Ozone", "Temp", "Wind")]), low = pmax(Ozone, 20), seen = Ozone >= 20)
  formula <- survival::Surv(log(low), seen, type = "left") ~ Temp + Wind
  fit <- dynla(formula, d, method = "ml")
  expect_peer(fit, 0.0532, 0.0059, names = "Temp")
  peer <- survival::survreg(formula, d, dist = "gaussian")
  expect_peer(fit, coef(peer), sqrt(diag(vcov(peer)))[1:3], logLik(peer))

  d <- transform(
    d, from = ifelse(seen, 10 * Ozone %/% 10, NA), to = ifelse(Ozone > 90, NA, 10 * pmax(Ozone %/% 10 + 1, 2))
  )
  d[1:30, c("from", "to")] <- d$Ozone[1:30]
  formula <- survival::Surv(from, to, type = "interval2") ~ Temp + Wind
  peer <- survival::survreg(formula, d, dist = "lognormal")
  expect_peer(
    dynla(formula, d, transform = "log", method = "ml"), coef(peer), sqrt(diag(vcov(peer)))[1:3], logLik(peer)
  )
  peer <- survival::survreg(formula, d, dist = "t", parms = 4)
  fit <- dynla(formula, d, "t", priors = list(observation = list(df = 4)), method = "ml")
  expect_peer(fit, coef(peer), sqrt(diag(vcov(peer)))[1:3], logLik(peer))
})

test_that("each family's censored likelihood is that of its distribution function", {
  skip_if_not_installed("survival")
  set.seed(1)
  x <- rnorm(60)
  for (name in c("poisson", "nbinomial", "binomial", "gamma", "beta", "stochvol")) {
    family <- definition("family_", name)
    inverse <- link_functions[[family$links[1]]]$inverse
    size <- if (name == "binomial") 10 else 1
    y <- family$random(inverse(0.5 * x + (name != "beta")), size, list(1.5))
    cuts <- quantile(y, c(0.2, 0.45, 0.7, 0.85), type = 1, names = FALSE)
    bin <- findInterval(y, cuts, left.open = TRUE) + 1
    from <- ifelse(bin %% 2 == 0, y, c(NA, cuts)[bin])
    to <- ifelse(bin %% 2 == 0, y, c(cuts, NA)[bin])
    fit <- dynla(survival::Surv(from, to, type = "interval2") ~ x, NULL, name, trials = if (size > 1) 10, method = "ml")
    at <- list(inverse(cbind(1, x) %*% coef(fit)), size, as.list(log(hyper_estimates(fit))))
    below <- function(y, beyond) replace(do.call(family$cdf, c(list(y), at)), is.na(y), beyond)
    each <- ifelse(bin %% 2 == 0, do.call(family$log_density, c(list(y), at)), log(below(to, 1) - below(from, 0)))
    expect_equal(c(logLik(fit)), sum(each), tolerance = 1e-6, label = name)
  }
})

test_that("a level below a detection limit is that of a grid, as are its one-step scores", {
  skip_if_not_installed("survival")
  y <- c(1.2, 0.7, 0, 0, 0, 0, 0.4, 0, 0, 1.5, 0.9, 0)
  fit <- dynla(
    survival::Surv(y, y > 0, type = "left") ~ level(0.6, initial = prior_normal(0, 1)),
    priors = list(observation = 0.5)
  )
  x <- seq(-6, 4, 0.02)
  likelihoods <- sapply(y, function(y) if (y > 0) dnorm(y, x, 0.5) else pnorm(0, x, 0.5))
  step <- outer(x, x, dnorm, sd = 0.6) * 0.02
  ahead <- Reduce(
    function(mass, t) c(step %*% proportions(mass * likelihoods[, t])), 1:11, dnorm(x) * 0.02, accumulate = TRUE
  )
  behind <- Reduce(function(t, mass) c(step %*% (mass * likelihoods[, t])), 2:12, x^0, right = TRUE, accumulate = TRUE)
  exact <- t(sapply(1:12, function(t) weighted_summary(x, log(ahead[[t]] * likelihoods[, t] * behind[[t]]))))
  expect_posterior(states(fit), exact)
  expect_equal(scores(fit)$log_score, log(colSums(do.call(cbind, ahead) * likelihoods)), tolerance = 0.02)
  expect_true(all(residuals(fit)[y == 0] < 0))
  expect_identical(is.na(residuals(fit, "response")), y == 0)
})

test_that("weights are glm's", {
  set.seed(1)
  d <- data.frame(x = rnorm(50), w = c(0, sample(1:6, 49, TRUE)))
  d <- transform(
    d, y = rgamma(50, 4) * exp(x / 2), count = rpois(50, exp(1 + x)), share = rbinom(50, w, plogis(x)) / pmax(w, 1)
  )
  expect_model(dynla(count ~ x, d, poisson, weights = w, method = "ml"), glm(count ~ x, poisson, d, w))
  expect_model(dynla(share ~ x, d, binomial, weights = w, method = "ml"), glm(share ~ x, binomial, d, w))
  expect_model(dynla(count > 2 ~ x, d, binomial, weights = w, method = "ml"), glm(count > 2 ~ x, binomial, d, w))
  fit <- dynla(y ~ x, d, weights = w, method = "reml")
  peer <- lm(y ~ x, d, weights = w)
  expect_peer(fit, coef(peer), sqrt(diag(vcov(peer))), logLik(peer, REML = TRUE))
  expect_identical(nobs(fit), nobs(peer))
  expect_equal(vcov(dynla(y ~ x, d, weights = 1e-6 * w)), vcov(dynla(y ~ x, d, weights = 1e6 * w)), tolerance = 1e-3)
  expect_equal(
    coef(dynla(y ~ x, d, "gamma", weights = w, method = "ml")), coef(glm(y ~ x, Gamma("log"), d, w)), tolerance = 1e-4
  )
  sds <- predict(fit, data.frame(x = 0, w = c(1, 4)))$sd
  expect_equal(-diff(sds^2), 0.75 * sigma(peer)^2, tolerance = 1e-4)
  expect_message(expect_equal(predict(fit, data.frame(x = 0))$sd, sds[1]), "weight of one")
})

test_that("the weights of two copies of a row add up, with states and in every kind of family", {
  set.seed(1)
  d <- data.frame(t = 1:30, w = sample(c(1, 3, 4), 30, TRUE), y = rnbinom(30, 3, mu = 4) * rbinom(30, 1, 0.8))
  d$grade <- ordered(pmin(d$y %/% 3, 2))
  copies <- rbind(transform(d, w = 1), transform(d[d$w > 1, ], w = w - 1))
  fit <- function(formula, family, data, ...) {
    dynla(formula, data, family, time = t, weights = w, method = "reml", ...)
  }
  for (case in list(
    list(y ~ level(0.1), "nbinomial"), list(y ~ level(0.1), "poisson", zero = ~1),
    list(grade ~ level(0.1), "ordinal"), list(grade ~ level(0.1), "multinomial")
  )) {
    weighted <- do.call(fit, c(case, list(data = d)))
    copied <- do.call(fit, c(case, list(data = copies)))
    expect_equal(c(logLik(weighted)), c(logLik(copied)), tolerance = 1e-5)
    expect_equal(states(weighted), states(copied), tolerance = 1e-3)
    expect_equal(
      tail(states(weighted, type = "filtered"), 1), tail(states(copied, type = "filtered"), 1), tolerance = 0.1
    )
  }
})

test_that("polls with known errors are generalised least squares", {
  set.seed(1)
  d <- data.frame(day = sort(c(1, 40, sample(40, 23, TRUE))), se = runif(25, 0.5, 2), phone = rbinom(25, 1, 0.5))
  d$y <- rnorm(25, 40 + d$day / 10 + d$phone, d$se)
  for (sd in c(0.7, 0)) {
    priors <- list(observation = sd, fixed = prior_flat())
    fit <- dynla(y ~ phone + level(0.3), d, time = day, se = se, priors = priors)
    exact <- dense_gls(d$y, diag(25), cbind(1, d$phone), 0.09 * outer(d$day, d$day, pmin), d$se^2 + sd^2)
    expect_equal(predict(fit, type = "response")[c("estimate", "sd")], data.frame(estimate = exact$mean, sd = exact$sd))
    expect_equal(predict(fit)$sd^2, exact$sd^2 + d$se^2 + sd^2)
    expect_equal(tail(states(fit, type = "filtered"), 1), tail(states(fit), 1))
  }
  expect_simulated(fit, data.frame(phone = 1, se = 3), h = 1)
})

test_that("a transform changes only the scale of the answers", {
  y <- window(AirPassengers, end = c(1954, 12))
  box_cox <- list(-0.5, function(y) 2 - 2 / sqrt(y), function(z) (1 - z / 2)^-2)
  for (case in list(list("log", log, exp), list("sqrt", sqrt, function(z) z^2), box_cox)) {
    fit <- dynla(y ~ level() + season(), transform = case[[1]])
    z <- case[[2]](y)
    plain <- dynla(z ~ level() + season())
    ends <- c("lower", "upper")
    expect_equal(states(fit), states(plain), tolerance = 1e-5)
    expect_equal(predict(fit, h = 3)[ends], case[[3]](predict(plain, h = 3)[ends]), tolerance = 1e-5)
    slopes <- log((case[[2]](c(y) + 1e-4) - case[[2]](c(y) - 1e-4)) / 2e-4)
    expect_equal(c(logLik(fit)), c(logLik(plain)) + sum(slopes), tolerance = 1e-5)
    expect_equal(scores(fit)$log_score, scores(plain)$log_score + slopes, tolerance = 1e-5)
    expect_equal(criteria(fit)$lcpo, criteria(plain)$lcpo - mean(slopes), tolerance = 1e-4)
    expect_equal(fitted(fit), c(y), tolerance = 0.03)
    expect_simulated(fit, h = 12)
    expect_simulated(fit, h = 12, type = "response")
  }
  fit <- dynla(dist ~ speed, cars, transform = "log", method = "ml")
  peer <- lm(log(dist) ~ speed, cars)
  expect_equal(fitted(fit), unname(exp(fitted(peer) + mean(resid(peer)^2) / 2)), tolerance = 1e-5)
  expect_length(compare_models(fit, dynla(dist ~ speed, cars, method = "ml"))$AIC, 2)
})

test_that("bad rows are named", {
  skip_if_not_installed("survival")
  d <- data.frame(y = c(2, 3, 0, 5, 4), to = c(3, 1, 2, 6, 5), w = c(1, 1, 1, -2, 1))
  expect_input_error(dynla(y ~ 1, d, weights = w), "`weights` must be.*row 4 is -2")
  expect_input_error(dynla(y ~ 1, d, se = c(1, NA, 1, 1, 1)), "`se` must be known.*row 2")
  expect_input_error(dynla(y ~ 1, d, transform = "log"), "positive for the log transform, but row 3 is 0")
  expect_input_error(
    suppressWarnings(dynla(survival::Surv(y, to, type = "interval2") ~ 1, d)), "before it starts.*row 2"
  )
  expect_input_error(dynla(survival::Surv(y, y + 1, y > 2) ~ 1, d), "counting")
  expect_input_error(dynla(y ~ 1, d, "poisson", se = to), "`se` does not apply")
  expect_input_error(dynla(y ~ 1, d, "poisson", transform = "log"), "`transform` does not apply")
  expect_input_error(dynla(y ~ 1, d, se = to, weights = to), "not both")
})
