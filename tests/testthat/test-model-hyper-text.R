under <- function(prior, ...) {
  inla(dist ~ speed, data = cars[1:12, ], control.family = list(hyper = list(prec = list(prior = prior, ...))))
}

test_that("an expression, a table and a function give the posterior of the prior that they spell", {
  exact <- under("loggamma", param = c(2, 30))
  theta <- seq(-12, 2, length.out = 200)
  log_density <- function(theta) dgamma(exp(theta), 2, 30, log = TRUE) + theta
  priors <- list(
    "expression: a = 2; b = 30; prec = exp(log_prec);
       density = log(pow(b; a)) - lgamma(a)
         + a * log_prec - b * prec; return(density);",
    paste(c("TABLE:", rev(theta), rev(log_density(theta))), collapse = " "),
    inla.rprior.define(function(x) dgamma(exp(x), a, 30, log = TRUE) + x, a = 2)
  )
  for (prior in priors) {
    fit <- under(prior)
    expect_equal(fit$internal.summary.hyperpar, exact$internal.summary.hyperpar, tolerance = 1e-3)
    expect_equal(fit$mlik, exact$mlik, tolerance = 1e-4)
  }
})

test_that("a prior has no mass beyond its table, or where its expression is undefined", {
  # The likelihood peaks near -4.2.
  for (prior in c("table: -4 -3 -2 -1 0 0 0 0", "expression: log(x > -4)")) {
    expect_equal(under(prior)$internal.summary.hyperpar$`0.025quant`, -4, tolerance = 0.01)
  }
})

test_that("an expression is never run as code", {
  path <- withr::local_tempfile()
  for (code in c("file.create('%s')", "base::file.create('%s')", "(file.create)('%s')", "exp(x = '%s')", "a <- '%s'")) {
    expect_input_error(under(paste("expression:", sprintf(code, path))), "not arithmetic")
  }
  expect_false(file.exists(path))
  expect_input_error(under("expression: 1 +; {x}"), "cannot read")
  expect_input_error(under("expression: log(-1)"), "finite log density")
  expect_input_error(under("table: 1 2 3"), "at least four")
  expect_error(under(paste("expression:", strrep("1+", 500), "1")), class = "dynla_error_limit")
})

test_that("any text is read as a prior or refused by name", {
  withr::local_seed(1)
  for (k in random_seeds(400)) {
    text <- random_prior_text()
    read <- tryCatch(read_text_prior(text, "here")$param, dynla_error = function(error) 0)
    expect_true(all(is.finite(read)), label = text)
  }
})

test_that("the penalised-complexity distributions agree with each other, and with the priors of a fit", {
  kinds <- list(prec = hyper_kinds$log_precision, cor0 = hyper_kinds$correlation, cor1 = hyper_kinds$correlation)
  for (name in names(kinds)) {
    call <- function(letter, x) get(paste0("inla.pc.", letter, name))(x, u = 0.5, alpha = 0.75)
    ends <- call("q", c(0.2, 0.7))
    expect_equal(call("p", ends), c(0.2, 0.7))
    expect_equal(integrate(call, ends[1], ends[2], letter = "d")$value, 0.5, tolerance = 1e-4)
    expect_gt(ks.test(call("p", withr::with_seed(1, call("r", 100))), "punif")$p.value, 0.001)
    default <- list(kind = if (name == "prec") "log_precision" else "correlation", prior = "normal")
    prior <- read_prior(paste0("pc.", name), c(0.5, 0.75), default, "")
    theta <- c(-1.3, 0.7, 2.1)
    own <- exp(log_prior(list(prior = prior$name, param = prior$param), theta))
    expect_equal(own, call("d", kinds[[name]]$inla(theta)) * kinds[[name]]$slope(theta), tolerance = 1e-4)
  }
  expect_equal(inla.pc.pcor1(0.5, u = 0.5, alpha = 0.75), 0.25)
  expect_input_error(inla.pc.dcor1(0, u = 0.5, alpha = 0.3), "above 0.5")
  shape <- list(prior = "table", param = weibull_prior(5)$param)
  expect_equal(sum(exp(log_prior(shape, seq(-30, 200, 0.01)))) * 0.01, 1, tolerance = 1e-4)
})
