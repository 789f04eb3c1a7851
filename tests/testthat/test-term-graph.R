# A ring of four, a pair and an island.
areas <- c("d", "a", "c", "b", "f", "e", "island")
neighbours <- `dimnames<-`(block_diagonal(running(4, c(0, 1, 0, 1), TRUE), 1 - diag(2), 0), list(areas, areas))
spatial <- function(sd, phi) sd^2 * solve(diag(7) - phi * neighbours / 2)
cells <- withr::with_seed(
  1,
  transform(expand.grid(t = 1:6, area = areas, stringsAsFactors = FALSE), y = rnorm(42), x = rnorm(42))
)
general <- dynla_control(kernel = "lanes")

test_that("terms on a graph equal dense algebra, with missing cells or without", {
  walk <- function(values) crossprod(running(6, values))
  fields <- list(
    list(y ~ level(0.5, by = area, graph = neighbours, phi = 0.7), walk(c(-1, 1)), 5),
    list(y ~ trend(0, 0.5, by = area, graph = neighbours, phi = 0.7), walk(c(1, -2, 1)), 4),
    list(y ~ dynamic(x, sd = 0.5, by = area, graph = neighbours, phi = 0.7) - 1, walk(c(-1, 1)), 5, cells$x),
    list(y ~ ar(1, 0.5, 0.6, by = area, graph = neighbours, phi = 0.7) - 1, solve(toeplitz(0.6^(0:5)) / 0.64), 6),
    list(y ~ noise(0.5, by = area, graph = neighbours, phi = 0.7) - 1, diag(6), 6)
  )
  for (field in fields) {
    for (missing in list(integer(), c(3, 7, 20))) {
      d <- transform(cells, y = replace(y, missing, NA))
      constant <- -field[[3]] /
        2 *
        log(det(2 * pi * spatial(0.5, 0.7))) +
        if (field[[3]] == 6) 3.5 * log(det(field[[2]])) else 0
      exact <- dense_posterior(
        d$y,
        diag(unlist(field[4]) %||% 1, 42),
        kronecker(solve(spatial(0.5, 0.7)), field[[2]]),
        1 / 0.49,
        constant
      )
      fit <- fit_known(field[[1]], d, time = t)
      expect_equal(
        predict(fit, type = "link")[c("estimate", "sd")],
        data.frame(estimate = exact$predictor, sd = exact$predictor_sd)
      )
      expect_equal(c(logLik(fit)), exact$evidence)
    }
  }
})

test_that("the eigenvector shortcut equals the general path", {
  d <- transform(cells, y = replace(y, t == 4, NA))[42:1, ]
  formula <- y ~ offset(x) +
    trend(slope_sd = 0.2, by = area, graph = neighbours, phi = list(0.6, 0.3)) +
    noise(0.4, by = area, graph = neighbours)
  fits <- lapply(list(dynla_control(), general), function(control) {
    fit_known(formula, d, 0, time = t, control = control)
  })
  expect_false(identical(fits[[1]]$summaries, fits[[2]]$summaries))
  expect_same_fit(fits[[1]], fits[[2]], 1e-4)
  expect_equal(predict(fits[[1]], list(x = 1), h = 2), predict(fits[[2]], list(x = 1), h = 2), tolerance = 1e-4)
  expect_equal(residuals(fits[[1]]), residuals(fits[[2]]), tolerance = 1e-4)
  x <- withr::with_seed(1, draws(fits[[1]], 4000, "level"))[, -(1:2)]
  expect_lt(max(abs(apply(x, 2, sd) / states(fits[[2]], "level")$sd - 1)), 0.06)
})

test_that("a graph is matched by name, and one that does not match is refused", {
  fit_on <- function(graph) fit_known(y ~ level(0.5, by = area, graph = graph, phi = 0.7), cells, time = t)
  nb <- structure(apply(neighbours[7:1, 7:1] > 0, 1, which, simplify = FALSE), class = "nb", region.id = rev(areas))
  expect_equal(states(fit_on(nb)), states(fit_on(neighbours)))
  expect_input_error(fit_on(unname(neighbours)), "no names")
  exact <- fitted(fit_on(neighbours))
  relabelled <- function(labels, graph) {
    cells$area <- labels[match(cells$area, areas)]
    fitted(fit_known(y ~ level(0.5, by = area, graph = graph, phi = 0.7), cells, time = t))
  }
  expect_message(expect_equal(relabelled(factor(areas, areas), unname(neighbours)), exact), "factor's levels")
  expect_equal(relabelled(0:6, unname(neighbours)), exact)
  expect_input_error(relabelled(10 * 1:7, unname(neighbours)), "no names")
  # GeoDa's header, with codes that have lost their zero; and spdep's older one, with names. Islands have a blank line.
  gal <- function(header, ids) {
    path <- tempfile(fileext = ".gal")
    lines <- function(k) c(paste(ids[k], sum(neighbours[k, ])), paste(ids[neighbours[k, ] > 0], collapse = " "))
    writeLines(c(header, unlist(lapply(1:7, lines))), path, sep = "\r\n")
    path
  }
  codes <- 1e4 * c(10, 3, 5, 1, 7, 2, 4)
  expect_equal(relabelled(codes, gal("0 7 towns CODE", sprintf("%07.0f", codes))), exact)
  expect_equal(relabelled(areas, gal("7", areas)), exact)
  expect_equal(relabelled(7:1, gal("0 7 NULL NULL", 7:1)), exact)
  expect_input_error(fit_on(neighbours[-1, -1]), "lacks \"d\"")
  expect_input_error(fit_on(replace(neighbours, 2, 0)), "not symmetric")
  expect_input_error(dynla(y ~ level(graph = neighbours), cells), "with `by`")
  expect_input_error(dynla(y ~ level(by = area, phi = 0.5), cells, time = t), "no `graph`")
  expect_error(
    fit_known(y ~ level(by = area), cells, time = t, control = dynla_control(memory = 1e-6)),
    "needs about.*GB",
    class = "dynla_error_limit"
  )
})

# Both of the paper's space-time examples, at full size, in one line and with faked zeros.
spatial_errors <- function(graph, times, tau, phi) {
  matrix(rnorm(times * nrow(graph)), times) %*%
    chol(solve(tau * (diag(nrow(graph)) - phi * graph / max(eigen(graph)$values))))
}

expect_forms_agree <- function(short, long, pairs, truth) {
  for (term in names(pairs)) {
    ours <- states(short, term)
    theirs <- states(long, pairs[[term]])
    expect_lt(max(abs(ours$estimate - theirs$estimate) / ours$sd, abs(theirs$sd / ours$sd - 1)), 0.1)
    expect_equal(mean(ours$lower < c(truth[[term]]) & c(truth[[term]]) < ours$upper), 0.95, tolerance = 0.04)
  }
}

test_that("example 6, on North Carolina, agrees between its two forms and covers the truth", {
  source(shared_file("bench", "workloads.R"), local = TRUE)
  truth <- environment(workloads$spacetime())
  faked <- list(initial = 10, fixed = TRUE)
  own <- list(prec = list(param = c(2, 0.04)), beta = list(prior = "logitbeta", param = c(1, 1)))
  formula <- Y ~ f(e, model = "generic1", Cmatrix = truth$K, hyper = own) +
    f(x1, initial = -10, fixed = TRUE) +
    f(x1b, m1, copy = "x1") +
    f(x2, values = 1:3000, initial = -10, fixed = TRUE) +
    f(x2b, m2, copy = "x2") +
    f(u, m3, model = "generic1", Cmatrix = truth$K, hyper = own) +
    f(v, m4, model = "generic1", Cmatrix = truth$K, hyper = own) -
    1
  long <- inla(formula, rep("gaussian", 3), data = truth$d, control.family = rep(list(faked), 3))
  d <- data.frame(y = truth$d$Y[1:3000, 1], t = 1:30, area = rep(1:100, each = 30))
  prior <- prior_invgamma(2, 0.04)
  short <- fit_known(
    y ~ trend(prior, prior, by = area, graph = truth$C) + noise(prior, by = area, graph = truth$C),
    d,
    0,
    time = t
  )
  expect_forms_agree(short, long, c(level = "x1", slope = "x2"), truth)
})

test_that("example 5, on Eire, agrees between its two forms, covers the truth, and is mapped", {
  withr::local_seed(1)
  eire <- sf::st_read(
    list.files(system.file("shapes", package = "spData"), "^eire[.](shp|gpkg)$", full.names = TRUE)[1],
    quiet = TRUE
  )
  eire <- eire[order(eire$names, method = "radix"), "names"]
  graph <- sf::st_intersects(sf::st_set_crs(eire, NA), sparse = FALSE) - diag(26)
  truth <- list(
    level = apply(spatial_errors(graph, 100, 50, 0.9), 2, cumsum),
    z = apply(spatial_errors(graph, 100, 70, 0.9), 2, cumsum)
  )
  d <- data.frame(t = 1:100, area = factor(rep(eire$names, each = 100), eire$names), z = rnorm(2600))
  d$y <- c(truth$level + d$z * truth$z + spatial_errors(graph, 100, 30, 0.8))
  prior <- prior_invgamma(2, 0.04)
  mode <- dynla_control(integration = "eb")
  formula <- y ~ level(prior, by = area, graph = eire) +
    dynamic(z, sd = prior, by = area, graph = eire) +
    noise(prior, by = area, graph = eire)
  short <- fit_known(formula, d, 0, time = t, control = mode)

  now <- which(d$t > 1)
  stack <- function(...) unlist(Map(function(x, n) x %||% rep(NA, n), list(...), c(2600, 2574, 2574)))
  augmented <- list(
    y = cbind(stack(d$y, NULL, NULL), stack(NULL, 0 * now, NULL), stack(NULL, NULL, 0 * now)),
    e = stack(1:2600, NULL, NULL),
    x = stack(1:2600, now, NULL),
    xb = stack(NULL, now - 1, NULL),
    u = stack(NULL, now, NULL),
    b = stack(1:2600, NULL, now),
    w = stack(d$z, NULL, 0 * now + 1),
    bb = stack(NULL, NULL, now - 1),
    v = stack(NULL, NULL, now)
  )
  k <- kronecker(Matrix::Matrix(graph, sparse = TRUE), Matrix::Diagonal(100))
  own <- list(prec = list(param = c(2, 0.04)), beta = list(prior = "logitbeta", param = c(1, 1)))
  formula <- y ~ f(e, model = "generic1", Cmatrix = k, hyper = own) +
    f(x, initial = -10, fixed = TRUE) +
    f(xb, -1, copy = "x") +
    f(b, w, initial = -10, fixed = TRUE) +
    f(bb, -1, copy = "b") +
    f(u, model = "generic1", Cmatrix = k, hyper = own) +
    f(v, model = "generic1", Cmatrix = k, hyper = own) -
    1
  long <- inla(
    formula,
    rep("gaussian", 3),
    data = augmented,
    control.family = rep(list(fixed_at(10)), 3),
    control.inla = list(int.strategy = "eb")
  )
  expect_forms_agree(short, long, c(level = "x", z = "b"), truth)

  withr::local_pdf(NULL)
  expect_equal(
    map_states(short, eire[26:1, ], c(18, 51))[["51"]],
    rev(subset(states(short, "level"), time == 51)$estimate)
  )
  expect_input_error(map_states(short, eire, 200), "no states at the time 200")
})

test_that("a spatial observation error can be simulated, on a graph whose areas differ in degree", {
  chain <- `dimnames<-`(abs(outer(1:7, 1:7, "-")) == 1, list(areas, areas))
  fit <- fit_known(y ~ x + noise(1, by = area, graph = chain, phi = 0.9), cells, 0, time = t)
  futures <- as.matrix(simulate(fit, 4000, 1, list(x = 0), h = 1))
  expect_lt(max(abs(apply(futures, 1, sd) / predict(fit, list(x = 0), h = 1)$sd - 1)), 0.05)
})
