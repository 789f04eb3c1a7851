# A walk with one covariate, whose sds are known: its data, its fit, and its posterior by dense algebra.
walk_data <- function(n = 40, seed = 1) {
  withr::with_seed(seed, {
    d <- data.frame(t = seq_len(n), x = rnorm(n))
    d$y <- cumsum(rnorm(n, 0, 0.3)) + 0.5 * d$x + rnorm(n, 0, 0.7)
    d
  })
}

fit_walk <- function(d) dynla(y ~ x + level(0.3), d, time = "t", priors = list(observation = 0.7, fixed = prior_flat()))

# The levels and then the coefficient, given the rows that have a response; and the `design` of every row.
dense_walk <- function(d) {
  design <- cbind(diag(nrow(d)), d$x)
  seen <- !is.na(d$y)
  covariance <- solve(crossprod(cbind(diff(diag(nrow(d))), 0)) / 0.3^2 + crossprod(design[seen, ]) / 0.7^2)
  list(mean = c(covariance %*% crossprod(design[seen, ], d$y[seen])) / 0.7^2, covariance = covariance, design = design)
}

# The four columns of some linear forms in those, plus constants and independent noise.
dense_intervals <- function(exact, forms, constant = 0, noise = 0) {
  estimate <- constant + c(forms %*% exact$mean)
  sd <- sqrt(rowSums((forms %*% exact$covariance) * forms) + noise)
  data.frame(estimate, sd, lower = qnorm(0.025, estimate, sd), upper = qnorm(0.975, estimate, sd))
}

# Two tables' estimates, sds and ends agree within a share of the second's sds.
expect_intervals <- function(table, exact, tolerance = 1e-5) {
  expect_identical(nrow(table), nrow(exact))
  apart <- as.matrix(table[interval_columns]) - as.matrix(exact[interval_columns])
  expect_lt(max(abs(apart) / pmax(exact$sd, 1e-6)), tolerance)
}

# One small fit of each kind of response, predictor and method, with the covariates of some later rows.
varied_fits <- function() {
  d <- withr::with_seed(3, {
    d <- data.frame(t = 1:36, g = rep(c("a", "b"), each = 36), x = rnorm(72), n = 20)
    eta <- 0.3 * d$x + sin(d$t / 6) / 2
    d$y <- eta + rnorm(72, 0, 0.3)
    d$z <- exp(d$y)
    d$k <- rpois(72, exp(2.5 + eta))
    d$s <- rbinom(72, 20, plogis(eta))
    d$r <- rbinom(72, 20 - d$s, 0.5)
    d$o <- cut(eta + rlogis(72), c(-Inf, -0.7, 0.7, Inf), c("low", "mid", "high"), ordered_result = TRUE)
    d
  })
  past <- d[d$t <= 32, ]
  plain <- dynla_control(strategy = "gaussian")
  fit <- function(formula, ..., control = plain) {
    suppressWarnings(dynla(formula, past, time = "t", control = control, ...))
  }
  fits <- list(
    panel = fit(y ~ x + level(by = g)),
    reml = fit(y ~ x + level(by = g), method = "reml"),
    chains = withr::with_seed(
      1, fit(k ~ x + level(by = g), "poisson", method = "mcmc", control = dynla_control(draws = 200))
    ),
    logged = fit(z ~ x + level(by = g), transform = "log"),
    binomial = fit(cbind(s, n - s) ~ x + level(by = g), "binomial"),
    varying = fit(k ~ x + level(by = g), "nbinomial", dispersion = ~ 1),
    vector = fit(cbind(y, k) ~ x + level(by = g), c("gaussian", "poisson")),
    multinomial = fit(cbind(s, r, rest = n - s - r) ~ x + level(by = g), "multinomial"),
    ordinal = fit(o ~ x + level(by = g), "ordinal")
  )
  list(fits = fits, past = past, later = d[d$t > 32, ])
}

# The model of one of those, fitted to other rows.
fit_like <- function(fit, rows) {
  own <- fit$spec$arguments
  suppressWarnings(dynla(
    formula(fit), rows, own$family, "t",
    method = sub("mcmc", "inla", fit$method), control = fit$control, transform = own$transform,
    dispersion = eval(own$dispersion)
  ))
}

varied <- local({
  kept <- NULL
  function() kept <<- kept %||% varied_fits()
})
