test_that("a setting that changes the answer is honoured, and one that is unknown is refused", {
  d <- data.frame(y = c(scale(Nile)), t = 1:100)
  scaled <- inla(y ~ f(t, model = "rw2", scale.model = TRUE, param = c(1, 0.01)), data = d)
  old <- inla.setOption(scale.model.default = TRUE, smtp = "taucs")
  withr::defer(do.call(inla.setOption, old))
  expect_identical(inla.getOption("smtp"), "taucs")
  fit <- inla(y ~ f(t, model = "rw2", param = c(1, 0.01)), data = d, inla.call = "remote")
  expect_identical(fit$summary.hyperpar, scaled$summary.hyperpar)
  do.call(inla.setOption, old)
  expect_identical(fit$summary.random, scaled$summary.random)
  expect_input_error(inla.setOption(scale.model = TRUE), "does not support")
  expect_input_error(inla.setOption("num.threads", "many"), "num.threads")
  expect_input_error(inla(y ~ 1, data = d, inla.arg = "-b"), "inla.arg")
  hyper <- inla.models()$latent$ar1$hyper$theta2
  expect_equal(c(hyper$to.theta(0.9), hyper$from.theta(log(19)), hyper$param), c(log(19), 0.9, 0, 0.15))
})

test_that("a graph is the same in each of its forms", {
  graph <- inla.read.graph("5 1 1 2 2 2 1 3 3 1 2 4 0 5 0")
  expect_identical(graph$nbs[1:4], list(2L, c(1L, 3L), 2L, integer()))
  expect_identical(graph$cc$id, c(1L, 1L, 1L, 2L, 3L))
  path <- inla.write.graph(graph, withr::local_tempfile(), "binary")
  expect_identical(inla.read.graph(inla.graph2matrix(path)), graph)
  expect_identical(inla.read.graph(5, c(1, 1, 2), "2 2 1 3 3 1 2 4 0 5 0"), graph)
  fits <- lapply(c("graph", "graph.file"), function(name) {
    term <- as.call(c(quote(f), quote(i), model = "besagproper", setNames(list(path), name)))
    inla(eval(call("~", quote(y), term)), data = list(y = c(1, 2, 4, 3, 1), i = 1:5), control.family = fixed_at(0))
  })
  expect_identical(fits[[1]]$mlik, fits[[2]]$mlik)
  expect_equal(inla.node2lattice(inla.lattice2node(2, 3, 5, 4), 5, 4), list(irow = 2, icol = 3))
  expect_identical(inla.vector2matrix(1:20, 5, 4)[2, 3], as.integer(inla.lattice2node(2, 3, 5, 4)))
  expect_input_error(inla.lattice2node(6, 1, 5, 4), "from 1 to 5")
})

test_that("each part of a scaled matrix has a typical variance of one", {
  adjacent <- as.matrix(inla.graph2matrix("7 1 2 2 3 2 2 1 3 3 3 1 2 7 4 1 5 5 1 4 6 0 7 1 3")) - diag(7)
  laplacian <- diag(rowSums(adjacent)) - adjacent
  typical <- function(q) c(tapply(log(diag(MASS::ginv(as.matrix(q)))), c(1, 1, 1, 2, 2, 3, 1), mean))
  expect_lt(max(abs(typical(inla.scale.model(laplacian, list(A = matrix(1, 1, 7), e = 0))))), 1e-7)
  expect_lt(max(abs(typical(inla.scale.model(laplacian + diag(1:7))))), 1e-7)
  expect_input_error(inla.scale.model(laplacian), "leaves a direction free")
})

test_that("draws from a precision matrix have its moments and density, under constraints too", {
  q <- toeplitz(c(3, -1, 0, 0.5))
  mean <- 1:4 + solve(q, c(1, 0, 0, 2))
  drawn <- inla.qsample(20000, q, c(1, 0, 0, 2), 1:4, seed = 1, logdens = TRUE)
  expect_equal(list(drawn$mean, cov(t(drawn$sample))), list(mean, solve(q)), tolerance = 0.03, ignore_attr = TRUE)
  expect_equal(
    drawn$logdens, (log(det(q / (2 * pi))) - mahalanobis(t(drawn$sample), mean, q, TRUE)) / 2, ignore_attr = TRUE
  )
  basis <- MASS::Null(rep(1, 4))
  drawn <- inla.qsample(20000, q, constr = list(A = rep(1, 4), e = 0), seed = 1, logdens = TRUE)
  within <- crossprod(basis, q %*% basis)
  expect_equal(cov(t(drawn$sample)), basis %*% solve(within, t(basis)), tolerance = 0.03, ignore_attr = TRUE)
  exact <- (log(det(within / (2 * pi))) - mahalanobis(t(drawn$sample), numeric(4), q, TRUE)) / 2
  expect_equal(drawn$logdens, exact, ignore_attr = TRUE)
  pieces <- c(inla.qsample(1, q, seed = 5), inla.qsample(2, q, seed = -1))
  expect_identical(pieces, c(inla.qsample(3, q, seed = 5)))
  expect_input_error(inla.qsample(1, matrix(1, 2, 2)), "positive definite")
})

test_that("bins, links and autoregressions are R-INLA's and base R's", {
  x <- c(1, 2, 2, 3, 5, 8, 13, 21, NA, 34)
  expect_identical(inla.group(x, 4), c(rep(2.5, 6), 13, 21, NA, 34))
  expect_identical(inla.group(x, 4, "quantile"), c(2, 2, 2, 4, 4, 10.5, 10.5, 27.5, NA, 27.5))
  expect_identical(inla.group(x, 9, idx.only = TRUE), c(1L, 1L, 1L, 1L, 2L, 2L, 4L, 6L, NA, 9L))
  expect_equal(inla.link.invcloglog(0.3), binomial("cloglog")$linkinv(0.3))
  expect_identical(inla.link.logit(0.3, inverse = TRUE), plogis(0.3))
  phi <- inla.ar.pacf2phi(c(0.5, -0.3, 0.2))
  expect_equal(ARMAacf(phi, pacf = TRUE), c(0.5, -0.3, 0.2))
  expect_equal(inla.ar.phi2acf(phi, 6), unname(ARMAacf(phi, lag.max = 6)))
})

test_that("combinations and the coefficients' correlations are those of least squares", {
  at <- inla.make.lincombs("(Intercept)" = c(1, 1), speed = c(10, 20))
  fit <- inla(
    dist ~ speed, data = cars, lincomb = c(at, inla.make.lincomb(Predictor = c(-1, NA, 1))),
    control.fixed = list(prec = 0, correlation.matrix = TRUE), control.family = fixed_at(-2 * log(15))
  )
  peer <- lm(dist ~ speed, cars)
  weights <- rbind(c(1, 10), c(1, 20), c(0, 3), diag(2))
  covariance <- weights %*% vcov(peer) %*% t(weights) * (15 / sigma(peer))^2
  table <- fit$summary.lincomb.derived
  expect_identical(rownames(table), c("lc1", "lc2", "lc", "(Intercept)", "speed"))
  expect_equal(table$`0.975quant`, qnorm(0.975, c(weights %*% coef(peer)), sqrt(diag(covariance))), tolerance = 1e-6)
  expect_equal(unname(fit$misc$lincomb.derived.correlation.matrix), cov2cor(covariance), tolerance = 1e-6)
  expect_equal(inla.emarginal(mean, fit$marginals.lincomb.derived$lc2), table$mean[2], tolerance = 1e-4)
  expect_output(print(summary(fit)), "Linear combinations")
  expect_input_error(inla(dist ~ speed, data = cars, lincomb = inla.make.lincomb(sped = 1)), "Each name")
  expect_input_error(inla(dist ~ speed, data = cars, lincomb = inla.make.lincomb(speed = 1:2)), "at most the 1 node")
})

test_that("a fit describes its call, and its draws can be evaluated and conditioned", {
  d <- transform(cars, g = 1:5, unused = 0)
  fit <- inla(dist ~ speed + f(g, initial = -4, fixed = TRUE), data = d, control.compute = list(po = TRUE))
  expect_named(fit$.args$data, c("speed", "dist", "g"))
  expect_identical(do.call(inla, fit$.args)$summary.fixed, fit$summary.fixed)
  expect_equal(fit$cpu.used[["Total"]], sum(fit$cpu.used[1:3]))
  expect_equal(sqrt(c(fit$misc$cov.intern)), fit$internal.summary.hyperpar$sd, tolerance = 0.03)
  expect_identical(inla.rerun(fit), fit)
  drawn <- inla.posterior.sample(4000, fit, seed = 1)
  density <- inla.posterior.sample.eval(function(y) dnorm(y, Intercept + 4 * speed + g[1], theta^-0.5), drawn, y = 2)
  expect_equal(mean(density), fit$po$po[1], tolerance = 0.02)
  contents <- fit$misc$configs$contents
  a <- replace(numeric(sum(contents$length)), contents$start[contents$tag %in% c("g", "speed")], c(1, 2))
  fit$misc$configs$constr <- list(nc = 1, A = rbind(a), e = 7)
  sums <- inla.posterior.sample.eval(function() g[1] + 2 * speed, inla.posterior.sample(20, fit, seed = 1))
  expect_equal(c(sums), rep(7, 20), tolerance = 1e-6)
  files <- plot(fit, pdf = TRUE, single = TRUE, prefix = file.path(withr::local_tempdir(), "a", "100%-"))
  expect_identical(file.exists(files), rep(TRUE, 6))
})

test_that("with no data and no intercept, a fit is the prior", {
  constraints <- list(A = rbind(1, 1:20), e = c(0, 0))
  formula <- y ~ 0 + f(i, model = "rw2", constr = FALSE, extraconstr = constraints, initial = 0, fixed = TRUE)
  expect_message(fit <- inla(formula, data = data.frame(y = NA, i = 1:20), control.family = fixed_at(0)), "the prior")
  expect_equal(fit$summary.random$i$sd^2, diag(MASS::ginv(crossprod(diff(diag(20), differences = 2)))))
})

test_that("a reordering puts a star's hub last, where it causes no fill", {
  found <- inla.qreordering("6  1 1 3  2 1 3  3 5 1 2 4 5 6  4 1 3  5 1 3  6 1 3")
  expect_gte(found$reordering[3], 5)
  expect_identical(found$reordering[found$ireordering], 1:6)
})
