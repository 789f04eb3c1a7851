test_that("an input past a limit is refused before anything large is made", {
  d <- data.frame(y = c(Nile), i = 1:100, far = c(1:99, 1e12), gap = c(1:99, 1e9), matrix(sin((1:3000)^2), 100))
  wide <- reformulate(sprintf("dynamic(X%d)", 1:29), "y")
  native <- dynla(y ~ level() + season(4), d)
  chained <- inla(y ~ f(i, model = "ar1"), "poisson", data = d)
  path <- withr::local_tempfile(lines = "4e7 4e7 1")
  cases <- alist(
    "f\\(i\\).*1e\\+12" = inla(y ~ f(i, n = 1e12), data = d),
    "so few rows" = inla(y ~ f(i, n = 4e7), data = d),
    "`values`" = inla(y ~ f(i, values = 1:1e9), data = d),
    "1e\\+14" = inla(y ~ f(i, replicate = far), data = d),
    "1e\\+11" = inla(y ~ f(i, group = gap, control.group = list(model = "ar1")), data = d),
    "`Cmatrix`" = inla(y ~ f(i, model = "generic1", Cmatrix = path), data = d),
    "wrong time" = dynla(y ~ level() + season(4), d, time = gap),
    "wrong time" = dynla(y ~ ar(2), d, time = far),
    "wrong time" = fit_acp(y ~ 1, d, time = gap),
    "30 free.*grid" = dynla(wide, d, control = dynla_control(integration = "grid")),
    "30 free.*24" = dynla(wide, d, control = dynla_control(integration = "qmc")),
    "free.*600" = dynla(matrix(sin((1:2000)^2), 10) ~ level() + noise() + factors(1)),
    "401 states" = dynla(y ~ state(rep(1, 401), diag(401), diag(401)), d),
    "coefficients" = dynla(y ~ factor(y), list(y = 1:1e5)),
    "coefficients" = dynla(y ~ a * b, list(y = 1:1e4, a = gl(1000, 10), b = gl(1000, 1, 1e4))),
    "separate sets" = dynla(y ~ level(by = g, shared = FALSE), list(y = sin(1:1e4), g = 1:1e4 %% 5000)),
    "separate sets" = dynla(matrix(1:2e4, 2) ~ level()),
    "100000 categories" = dynla(factor(1:1e5) ~ level(), family = "multinomial"),
    "forecast" = predict(native, h = 4e7),
    "wrong time" = predict(native, data.frame(time = 1e9)),
    "forecast" = predict(chained, data.frame(i = 1e12)),
    "would draw" = simulate(native, 1e12)
  )
  withr::defer(mem.maxVSize(Inf))
  # R will not cap its heap below the size that it has, which each collection shrinks.
  for (round in 1:30) {
    if (gc()[2, 4] < 300) break
  }
  # The packages that earlier tests loaded can keep it a little larger.
  cap <- max(300, ceiling(gc()[2, 4]) + 1)
  expect_equal(mem.maxVSize(cap), cap)
  expect_lt(cap, 1000)
  for (k in seq_along(cases)) {
    expect_error(eval(cases[[k]]), names(cases)[k], class = "dynla_error_limit")
  }
})

test_that("a far time or index that needs no states between is no limit, and leaves the rest alone", {
  d <- data.frame(y = c(Nile), far = c(1:99, 1e12))
  given <- list(observation = 120)
  walk <- function(d, model) {
    fitted(dynla(y ~ f(far, model = model, constr = FALSE, initial = -7, fixed = TRUE) - 1, d, priors = given))
  }
  for (model in c("rw1", "rw2")) {
    expect_equal(walk(d, model), c(walk(d[1:99, ], model), d$y[100]), tolerance = 1e-6)
  }
  expect_equal(fitted(dynla(y ~ level(exp(3.5)), d, time = far, priors = given)), walk(d, "rw1"), tolerance = 1e-6)
})
