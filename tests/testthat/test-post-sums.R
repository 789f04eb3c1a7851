test_that("Gaussian totals, parts and later states equal dense algebra", {
  d <- walk_data()
  new <- cbind(d[31:40, c("t", "x")], half = rep(c("first", "second"), each = 5))
  fit <- fit_walk(d[1:30, ])
  exact <- dense_walk(transform(d, y = ifelse(t > 30, NA, y)))
  halves <- rbind(d$t %in% 31:35, d$t > 35) %*% exact$design
  totals <- predict(fit, new, sum_by = ~half)
  expect_identical(totals[1:2], data.frame(half = c("first", "second"), rows = 5L))
  expect_intervals(totals, dense_intervals(exact, halves, noise = 5 * 0.7^2))
  expect_intervals(predict(fit, new, type = "response", sum_by = "half"), dense_intervals(exact, halves))
  expect_intervals(predict(fit, type = "link", sum_by = ~1), dense_intervals(exact, (d$t <= 30) %*% exact$design))

  new$half <- NULL
  parts <- predict(fit, new, type = "terms")
  expect_identical(parts$term, rep(c("x", "level"), each = 10))
  forms <- rbind(cbind(matrix(0, 10, 40), new$x), cbind(diag(40), 0)[31:40, ])
  expect_intervals(parts, dense_intervals(exact, forms))
  expect_intervals(
    predict(fit, new, type = "terms", sum_by = ~1), dense_intervals(exact, rowsum(forms, rep(1:2, each = 10)))
  )
  expect_intervals(predict(fit, new, exclude = "x"), dense_intervals(exact, forms[11:20, ], noise = 0.7^2))
  expect_intervals(
    predict(fit, type = "link", exclude = "level"), dense_intervals(exact, cbind(matrix(0, 30, 40), d$x[1:30]))
  )

  later <- states(fit, h = 10, above = 1)
  expect_identical(later$time, 1:40)
  expect_intervals(later, dense_intervals(exact, cbind(diag(40), 0)))
  expect_equal(later$probability, pnorm(1, later$estimate, later$sd, FALSE), tolerance = 1e-4)
  filtered <- states(fit, type = "filtered", above = 1)[-1, ]
  expect_equal(filtered$probability, pnorm(1, filtered$estimate, filtered$sd, FALSE), tolerance = 1e-4)
})

test_that("a total of counts has its exact distribution, within 0.06 sd, on every call", {
  # The draws take the log of the mean to be normal, and its skew here is worth 0.05 sd at an end.
  # Under a flat prior on its log, a Poisson mean is gamma, and a total of new counts is negative binomial.
  y <- c(discoveries)
  fit <- dynla(y ~ 1, family = "poisson", priors = list(fixed = prior_flat()))
  size <- sum(y)
  chance <- 100 / (100 + 400)
  exact <- data.frame(
    estimate = size * (1 - chance) / chance, sd = sqrt(size * (1 - chance)) / chance,
    lower = qnbinom(0.025, size, chance), upper = qnbinom(0.975, size, chance)
  )
  set.seed(1)
  before <- .Random.seed
  total <- predict(fit, h = 400, sum_by = ~1)
  expect_identical(.Random.seed, before)
  expect_identical(predict(fit, h = 400, sum_by = ~1), total)
  expect_intervals(total, exact, 0.06)
  gamma <- data.frame(estimate = size, sd = sqrt(size), lower = qgamma(0.025, size), upper = qgamma(0.975, size))
  expect_intervals(predict(fit, type = "response", sum_by = ~1), gamma, 0.06)
})

test_that("totals are coherent, and match simulations, for each kind of fit", {
  new <- varied()$later[c("t", "g", "x", "n")]
  for (fit in varied()$fits) {
    own <- if (is.null(fit$frame$values[["trials"]])) new else cbind(new, trials = 20)
    rows <- predict(fit, own)
    by_time <- predict(fit, own, sum_by = ~t)
    whole <- predict(fit, own, sum_by = ~1)
    expect_equal(c(sum(by_time$estimate), sum(whole$estimate)), rep(sum(rows$estimate), 2))
    drawn <- withr::with_seed(2, simulate_rows(fit, new_data(fit, own, NULL, "observation")$frame, "observation", 3000))
    drawn <- rowsum(drawn, if (is_joint(fit$spec)) match(rows$category, rows$category) else rep(1, nrow(rows)))
    expect_equal(whole$sd, unname(apply(drawn, 1, sd)), tolerance = 0.08)

    parts <- predict(fit, own, type = "terms")
    link <- predict(fit, own, type = "link")$estimate
    parts <- parts[!startsWith(parts$term, "dispersion."), ]
    expect_equal(rowSums(matrix(parts$estimate, length(link))), link, tolerance = 0.01)
    expect_equal(
      predict(fit, own, type = "link", exclude = "x"),
      predict(fit, transform(own, x = 0), type = "link"),
      tolerance = 1e-4
    )
    expect_identical(tail(states(fit, "level", h = 2, above = 0), 2)$time, 33:34)
  }
})

test_that("totals follow the calendar, and the labels of the rows", {
  days <- data.frame(day = as.Date("2023-11-01") + 0:59, y = walk_data(60)$y)
  fit <- dynla(y ~ level(), days, time = day)
  months <- predict(fit, h = 70, sum_by = "month")
  expect_identical(months$time, as.Date(c("2023-12-01", "2024-01-01", "2024-02-01", "2024-03-01")))
  expect_identical(months$rows, c(1L, 31L, 29L, 9L))
  expect_equal(months[-1], predict(fit, h = 70, sum_by = ~ format(day, "%Y-%m"))[-1])
  expect_identical(format(predict(fit, h = 9, sum_by = "week")$time, "%u"), rep("1", 3))
  years <- predict(dynla(log10(UKgas) ~ trend() + season(4)), h = 6, sum_by = "year")
  expect_identical(years[1:2], data.frame(time = c(1987, 1988), rows = c(4L, 2L)))
  expect_input_error(predict(fit, h = 3, sum_by = ~region), "neither a column nor a unit")
  expect_input_error(predict(fit, h = 3, sum_by = y ~ 1), "one-sided")
  expect_input_error(predict(fit, h = 3, exclude = "season"), "It has \"level\"")
})

test_that("a season is excluded by its type, and seasadj() takes it from the data", {
  fit <- dynla(AirPassengers ~ trend() + season(12, name = "months"), transform = "log")
  season <- states(fit, "months")$estimate
  expect_equal(
    predict(fit, type = "link", exclude = "season")[-1], states(fit, "level")[interval_columns], tolerance = 1e-3
  )
  expect_equal(forecast::seasadj(fit), AirPassengers / exp(season), tolerance = 1e-3)
  fit <- dynla(nottem ~ level() + season(12))
  expect_equal(forecast::seasadj(fit), nottem - states(fit, "season")$estimate, tolerance = 1e-4)
  expect_input_error(forecast::seasadj(dynla(Nile ~ level())), "no `season\\(\\)`")
})

test_that("totals, sizes, effects and adjustments count each step of a span", {
  d <- data.frame(t = 1:72, x = c(fdeaths), y = c(rbind(NA, NA, colSums(matrix(mdeaths, 3)))))
  quarters <- dynla(y ~ level() + season(12, 1), na.omit(d), time = t, step = 1, span = 3)
  whole <- predict(quarters, type = "response", sum_by = ~1)
  expect_identical(whole$rows, 72L)
  expect_lt(abs(whole$estimate - sum(mdeaths)), 0.1 * whole$sd)
  season <- c(rowsum(states(quarters, "season")$estimate, (0:71) %/% 3))
  expect_equal(forecast::seasadj(quarters), na.omit(d)$y - season, tolerance = 1e-4)
  fit <- dynla(y ~ x + level(), d, time = t, span = 3)
  expect_output(print(impact(fit, set = list(x = 0))), format(sum(mdeaths), big.mark = ","))
  steps <- predict(update(fit, data = d[1:66, ]), d[70:72, 1:2], sum_by = ~1)
  expect_intervals(tail(subset(backtest(fit, 6, 66), origin == 66), 1), steps, 0.02)
  d$y[30] <- d$y[30] + 2000
  expect_equal(anomalies(update(fit, data = d))$estimate, 2000, tolerance = 0.1)
})
