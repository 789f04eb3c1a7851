smooth_data_set <- function(n = 150) {
  set.seed(1)
  d <- data.frame(x = runif(n), z = rexp(n), g = gl(2, 1, n), t = seq_len(n))
  d$lags <- matrix(0:5, n, 6, byrow = TRUE)
  d$past <- matrix(rnorm(6 * n), n)
  d$y <- sinpi(2 * d$x) * (1 + (d$g == 2)) + sqrt(d$z) * d$x + c(d$past %*% dnorm(0:5, 2)) + rnorm(n, 0, 0.3)
  d$count <- rpois(n, exp(2 + sinpi(2 * d$x)))
  d
}

test_that("smooths are gam's, in the data and beyond", {
  skip_if_not_installed("mgcv")
  d <- smooth_data_set()
  new <- transform(d[1:4, ], y = NULL, x = c(-0.05, 0.3, 0.7, 1.05))
  formulas <- c(
    y ~ s(x) + s(log(z), bs = "cr", k = 6), y ~ g + s(x, by = g), y ~ te(x, z),
    y ~ s(x, bs = "cc") + s(z, fx = TRUE, k = 4), y ~ s(x) + s(lags, by = past, k = 5), y ~ s(x, z, k = 20)
  )
  for (formula in formulas) {
    fit <- dynla(formula, d, method = "reml")
    peer <- mgcv::gam(formula, data = d, method = "REML")
    exact <- predict(peer, d[1:4, ], se.fit = TRUE)
    table <- predict(fit, type = "response")[1:4, ]
    expect_equal(fitted(fit), unname(fitted(peer)), tolerance = 2e-3, label = deparse1(formula))
    expect_equal(table$sd, as.vector(exact$se.fit), tolerance = 0.01)
    expect_equal(predict(fit, new)$estimate, as.vector(predict(peer, new)), tolerance = 5e-3)
  }
  fit <- dynla(count ~ s(x), d, "poisson", method = "reml", control = dynla_control(strategy = "gaussian"))
  peer <- mgcv::gam(count ~ s(x), poisson, d, method = "REML")
  expect_equal(predict(fit, type = "link")$sd, as.vector(predict(peer, se.fit = TRUE)$se.fit), tolerance = 0.01)
})

test_that("a smooth's state is its curve, against any reference value", {
  skip_if_not_installed("mgcv")
  d <- smooth_data_set()
  for (formula in c(y ~ s(x), y ~ s(x, pc = 0.4))) {
    curve <- states(dynla(formula, d, method = "reml"), "s(x)")
    exact <- predict(mgcv::gam(formula, data = d, method = "REML"), list(x = curve$time), "terms", se.fit = TRUE)
    expect_equal(
      curve[c("estimate", "sd")], data.frame(estimate = c(exact$fit), sd = c(exact$se.fit)), tolerance = 2e-3
    )
  }
})

test_that("a smooth goes with states, gaps and sides", {
  skip_if_not_installed("mgcv")
  d <- smooth_data_set(80)
  d$x[5] <- NA
  fit <- suppressMessages(dynla(y ~ s(x) + level(), d, time = t))
  expect_identical(which(is.na(fitted(fit))), 5L)
  expect_simulated(fit, data.frame(x = c(0.2, 0.8)))
  expect_equal(sd(residuals(fit), na.rm = TRUE), 1, tolerance = 0.2)
  expect_identical(attr(plot_panels(fit, NULL, "s(x)", NULL, 0.95, NULL, NULL)[[1]], "across"), "x")
  fit <- dynla(y ~ z, d[-5, ], dispersion = ~ s(x, k = 5), method = "reml")
  expect_identical(unique(states(fit)$term), "dispersion.s(x)")
  expect_input_error(dynla(y ~ s(x, k = 200), d[-5, ]), "s\\(x, k = 200\\)")
})

test_that("mgcv's warnings name their term", {
  d <- data.frame(y = c(lh), x = 1:48)
  for (k in c(4.5, 2)) {
    expect_warning(dynla(y ~ s(x, k = k), d), "says of `s\\(x, k = k\\)`", class = "dynla_warning_input")
  }
})
