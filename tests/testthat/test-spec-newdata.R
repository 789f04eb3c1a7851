rows <- withr::with_seed(1, data.frame(t = 1:66, x = rnorm(66), y = rnorm(66, 5), k = rpois(66, 4)))
past <- rows[1:60, ]
future <- rows[61:66, c("t", "x")]

# The mean of some rows, from a fit by least squares.
regress <- function(formula, data = past, ...) dynla(formula, data, ..., method = "ml")
link <- function(fit, ...) suppressMessages(predict(fit, ..., type = "link"))$estimate

# What `lm()` predicts for some rows from the first 60, given the covariate's values in all the rows.
by_lm <- function(z, wanted = 61:66, y = rows$y) {
  z <- cbind(1, z)
  c(z[wanted, , drop = FALSE] %*% lm.fit(z[1:60, ], y[1:60])$coefficients)
}

test_that("a covariate made from positions or from a whole column goes on from the fit's rows", {
  n <- 60
  before <- function(x, k) c(rep(0, k), head(x, -k))
  codes <- alist(
    seq_along(y),
    I(seq_along(y) > 28),
    I(seq_along(x) != 2),
    I(1:length(y)), # nolint: seq_linter.
    cumsum(x),
    cummax(x),
    c(0, diff(x)),
    c(0, x[-length(x)]),
    before(x, 2),
    rep(1:4, length.out = length(y)),
    c(stats::filter(x, 0.5, "recursive")),
    sinpi(seq_along(y) / 3.5)
  )
  for (code in codes) {
    fit <- regress(eval(bquote(y ~ .(code))), time = t)
    z <- eval(code, rows)
    expect_equal(link(fit, future), by_lm(z), tolerance = 1e-6, label = deparse1(code))
    expect_equal(link(fit, future[6:1, ]), by_lm(z, 66:61), tolerance = 1e-6)
    expect_equal(link(fit, future["x"]), by_lm(z), tolerance = 1e-6)
    expect_equal(link(fit, rows[58:62, c("t", "x")]), by_lm(z, 58:62), tolerance = 1e-6)
  }
  centred <- rows$x - mean(past$x)
  expect_equal(link(regress(y ~ cumsum(x - mean(x))), future["x"]), by_lm(cumsum(centred)), tolerance = 1e-6)
  expect_equal(link(regress(y ~ I(scale(x)^2)), future["x"]), by_lm(centred^2), tolerance = 1e-6)
  expect_equal(link(regress(y ~ poly(x, 4)[, 1:2]), future["x"]), by_lm(cbind(centred, centred^2)), tolerance = 1e-6)
  for (code in alist(rank(x), rev(x), c(x[-1], 0), c(0, x[-n]), I(x * 1:60), ave(x, t > 30), I(1:60), jitter(x))) {
    expect_input_error(predict(regress(eval(bquote(y ~ .(code))), time = t), future), "cannot be worked out")
  }
  expect_equal(link(regress(y ~ rank(x), time = t), past[5:9, ]), by_lm(rank(past$x), 5:9), tolerance = 1e-6)
})

test_that("such a covariate follows the new rows' times, and guesses no value", {
  fit <- regress(y ~ x + seq_along(y), time = t)
  expect_equal(link(fit, future[c(5, 2, 5), ]), by_lm(cbind(rows$x, 1:66), c(65, 62, 65)), tolerance = 1e-6)
  expect_input_error(predict(fit, list(x = 0, t = 0)), "cannot be worked out")
  fit <- regress(y ~ cumsum(x), time = t)
  expect_input_error(predict(fit, future[3, ]), "cumsum")
  expect_input_error(predict(fit, data.frame(t = 61, x = 0:1)), "cannot be worked out")
  expect_equal(diff(link(fit, transform(past[59:60, c("t", "x")], x = 0))), 0)
  expect_input_error(predict(regress(y ~ cumsum(x), past[60:1, ], time = t), future), "cannot be worked out")
  fit <- regress(y ~ c(5, head(y, -1)))
  expect_equal(link(fit, h = 1), by_lm(c(5, rows$y[-66]), 61), tolerance = 1e-6)
  expect_equal(link(fit, rows[61:66, ]), by_lm(c(5, rows$y[-66])), tolerance = 1e-6)
  expect_input_error(predict(fit, h = 2), "needs `y`")
  expect_input_error(predict(regress(k ~ I(c(0, head(k, -1)) %in% 0:2)), h = 2), "needs `k`")
})

test_that("it goes on within each group of a panel, and in a series' own cycle", {
  panel <- transform(rows, g = rep(c("a", "b"), each = 33), t = rep(1:33, 2))
  panel$z <- ave(panel$x, panel$g, FUN = cumsum)
  for (order in list(1:66, order(panel$t))) {
    parts <- split(panel[order, ], panel$t[order] > 30)
    fit <- function(formula) fit_known(formula, parts[[1]], time = t)
    new <- parts[[2]][c("t", "g", "x", "z")]
    expect_equal(
      predict(fit(y ~ ave(x, g, FUN = cumsum) + level(1, by = g)), new),
      predict(fit(y ~ z + level(1, by = g)), new)
    )
  }
  y <- window(log(AirPassengers), end = c(1960, 6))
  waves <- forecast::fourier(y, 2)
  fit <- dynla(y ~ forecast::fourier(y, 2) + level())
  exact <- predict(dynla(y ~ waves + level()), list(waves = forecast::fourier(y, 2, h = 6)))
  expect_equal(predict(fit, h = 6), exact, tolerance = 1e-6)
  expect_equal(suppressMessages(predict(fit, list(y = 1:6))), exact, tolerance = 1e-6)
  fit <- dynla(nottem ~ factor(cycle(nottem)), method = "ml")
  means <- unname(c(tapply(nottem, cycle(nottem), mean)))
  expect_equal(link(fit, list(time = c(1950.5, 1919.75))), means[c(7, 10)], tolerance = 1e-6)
  # A fit of format 1 kept no more than the series' times.
  series <- list(nottem = list(type = "series", tsp = tsp(nottem)))
  kept <- with_fields(fit$spec$predvars, past = NULL, continued = series)
  fit$spec <- migrate_spec(c(fit$spec, list(sources = kept, lenient = FALSE)))
  expect_equal(link(fit, h = 3), means[1:3], tolerance = 1e-6)
})

test_that("new values are read in the fit's own units, columns and levels", {
  d <- transform(past, wait = as.difftime(x, units = "days"), day = as.Date("2024-01-01") + t)
  exact <- by_lm(rows$x)
  for (formula in list(y ~ wait, y ~ as.numeric(wait))) {
    expect_equal(link(regress(formula, d), list(wait = as.difftime(24 * future$x, units = "hours"))), exact)
  }
  noon <- as.POSIXct("2024-01-01 12:00", "UTC") + 86400 * 61:66
  expect_equal(link(regress(y ~ day, d, time = t), list(t = 61:66, day = noon)), by_lm(1:66), tolerance = 1e-6)
  d$both <- cbind(a = d$x, b = d$t)
  expect_equal(link(regress(y ~ both, d), list(both = cbind(b = 61:66, a = future$x))), by_lm(cbind(rows$x, 1:66)))
  d$g <- c("a", "b", "c")
  fit <- fit_glarma(k ~ g, d)
  means <- c(mean(d$k[d$g == "c"]), mean(d$k[d$g == "b"]))
  expect_equal(predict(fit, list(g = c("c", "b")))$estimate, means, tolerance = 1e-4)
  other <- list(x = past$t)
  expect_equal(
    link(regress(y ~ x + other$x), list(x = future$x, `other$x` = 61:66)),
    by_lm(cbind(rows$x, 1:66)),
    tolerance = 1e-6
  )
})

test_that("a level shift can be set in new rows", {
  d <- data.frame(Seatbelts, t = 1:192)
  fit <- dynla(log(drivers) ~ level_shift(170) + level() + season(12), d, time = t)
  plain <- dynla(log(drivers) ~ law + level() + season(12), d, time = t)
  new <- data.frame(t = c(100, 180, 195), shift = c(1, 0, 0.5))
  expect_equal(predict(fit, new), predict(plain, data.frame(t = new$t, law = new$shift)), tolerance = 1e-4)
  expect_equal(link(fit, h = 2) - link(fit, list(shift = 0), h = 2), rep(coef(fit)[["shift"]], 2), tolerance = 1e-5)
  expect_input_error(predict(fit, list(shift = "off")), "`shift`.*numeric")
  fit <- dynla(cbind(front, rear) ~ level_shift(60, name = "oil") + level_shift(170) + offset(kms / 1e4), d, time = t)
  expect_equal(
    link(fit, list(kms = 0), h = 1) - link(fit, list(kms = 0, oil = FALSE), h = 1),
    unname(coef(fit)[c("front:oil", "rear:oil")]),
    tolerance = 1e-5
  )
  d$shift <- 1
  expect_message(predict(dynla(drivers ~ level_shift(170), d), list(shift = 0)), "does not set the level shift")
})

test_that("no column of new data is dropped without a word", {
  fit <- dynla(y ~ x + level(), past, time = t)
  expect_message(predict(fit, rows[61:62, ]), "response `y`.*is not used")
  expect_message(simulate(fit, newdata = transform(past, y = 0)), "response `y`")
  expect_message(predict(fit, list(x = 1, level = 0, X = 2)), "does not use `level` and `X`")
  expect_silent(predict(fit, past))
  expect_silent(predict(fit, transform(rows[61:62, ], y = NA)))
  expect_input_error(predict(fit, cbind(future, x = 0)), "two columns named `x`")
  expect_input_error(dynla(y ~ x, cbind(past, x = 0)), "two columns named `x`")
  expect_input_error(predict(fit, list(x = 1:2, t = 61:63)), "`x` in `newdata` has 2 values")
  fit <- dynla(y ~ level(), transform(past, year = t %/% 4, quarter = t %% 4), time = year + quarter / 4)
  expect_message(predict(fit, list(year = 20)), "does not have the fit's time, `quarter`")
  power <- 2
  expect_input_error(predict(regress(y ~ I(x^power)), list(x = 1, power = 3)), "cannot change `power`")
  fit <- dynla(k ~ 1, past, "binomial", trials = 20)
  expect_equal(predict(fit, list(trials = 200))$estimate, 10 * predict(fit, h = 1)$estimate)
  fit <- dynla(k ~ 1, past, "poisson", exposure = t)
  expect_equal(predict(fit, list(exposure = 7)), predict(fit, list(t = 7)))
})

test_that("a time that is computed from a whole column does not start again", {
  d <- transform(past, day = as.Date("2024-01-01") + 2 * t, g = c("a", "b"), text = format(as.Date("2024-01-01") + t))
  new <- data.frame(day = as.Date("2024-06-01") + 0:1, g = "a")
  fit <- dynla(y ~ level(), d, time = as.integer(factor(day)))
  expect_equal(predict(fit, new), predict(fit, h = 2))
  expect_equal(predict(fit, d[7, "day", drop = FALSE])$time, 7)
  fit <- dynla(y ~ level(by = g), d, time = ave(as.numeric(day), g, FUN = seq_along))
  expect_message(table <- predict(fit, new), "continue the series")
  expect_equal(table$time, 31:32)
  fit <- dynla(y ~ level(), d, time = as.Date(text))
  expect_equal(predict(fit, list(text = new$day)), predict(fit, list(text = format(new$day))))
  expect_equal(predict(fit, list(text = new$day))$time, new$day)
})
