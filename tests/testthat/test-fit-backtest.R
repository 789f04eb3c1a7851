test_that("with known sds a backtest equals dense algebra, across gaps", {
  d <- walk_data()
  d$y[c(31, 34:35)] <- NA
  tested <- backtest(fit_walk(d[-37, ]), h = 4, from = 28)
  expect_equal(unique(tested$origin), c(28:30, 32:33, 36, 38:39))
  expect_equal(tested$time, tested$origin + tested$horizon)
  d$y[37] <- NA
  for (origin in unique(tested$origin)) {
    own <- tested[tested$origin == origin, ]
    expect_equal(own$time, setdiff(origin + 1:4, c(37, 41:43)))
    exact <- dense_walk(transform(d, y = ifelse(t > origin, NA, y)))
    exact <- dense_intervals(exact, exact$design[own$time, , drop = FALSE], noise = 0.7^2)
    expect_intervals(own, exact, 1e-4)
    z <- (d$y[own$time] - exact$estimate) / exact$sd
    expect_equal(own$log_score, dnorm(z, log = TRUE) - log(exact$sd), tolerance = 1e-5)
    expect_equal(own$rps, exact$sd * (z * (2 * pnorm(z) - 1) + 2 * dnorm(z) - 1 / sqrt(pi)), tolerance = 0.01)
  }
})

test_that("100 origins agree with refits within 0.1 sd, and know nothing of the future", {
  d <- data.frame(t = 1:192, y = c(Seatbelts[, "VanKilled"]), z = log(c(Seatbelts[, "front"])))
  for (case in list(list(z ~ level() + season(12), "gaussian"), list(y ~ level() + season(12), "poisson"))) {
    fit <- function(rows) dynla(case[[1]], rows, case[[2]], t)
    tested <- backtest(fit(d), h = 3, from = 92)
    expect_identical(unique(tested$origin), 92:191)
    for (origin in seq(92, 189, by = 4)) {
      own <- tested[tested$origin == origin, ]
      again <- predict(fit(d[1:origin, ]), h = 3)
      # The ends for counts are whole numbers, so any difference at all can move them by one.
      own[c("lower", "upper")] <- lapply(
        c("lower", "upper"),
        function(end) ifelse(case[[2]] == "poisson" & abs(own[[end]] - again[[end]]) <= 1, again[[end]], own[[end]])
      )
      expect_intervals(own, again, 0.1)
    }
    changed <- backtest(
      fit(transform(d, y = ifelse(t > 150, 9 * y, y), z = ifelse(t > 150, 9 * z, z))), h = 3, from = 92
    )
    expect_intervals(changed[changed$origin <= 150, ], tested[tested$origin <= 150, ], 1e-3)
  }
})

test_that("each kind of fit can be backtested and monitored", {
  withr::local_pdf(NULL)
  for (fit in varied()$fits) {
    tested <- backtest(fit, h = 2, from = 29)
    past <- varied()$past
    again <- suppressMessages(predict(fit_like(fit, past[past$t <= 30, ]), past[past$t > 30, ][c(1, 3, 2, 4), ]))
    own <- tested[tested$origin == 30, ]
    expect_lt(max(abs(own$estimate - again$estimate) / again$sd, abs(own$sd / again$sd - 1)), 0.1)
    expect_true(all(is.finite(own$log_score)))
    watched <- monitor(fit, from = 30)
    expect_equal(watched$estimate[watched$time == 30], tested$estimate[tested$time == 30], tolerance = 0.02)
    expect_no_error(suppressMessages(plot(tested)))
    expect_s3_class(ggplot2::ggplotGrob(ggplot2::autoplot(watched)), "gtable")
  }
  counts <- fit_acp(discoveries ~ 1)
  expect_equal(
    backtest(counts, from = 1958)$estimate,
    predict(fit_acp(window(discoveries, end = 1958) ~ 1), h = 1)$estimate,
    tolerance = 1e-3
  )
  expect_input_error(backtest(counts, h = 2), "feed back")
  expect_input_error(monitor(counts, from = 2000), "after the last observation")
})

test_that("a monitor judges each time without the alarms before it", {
  d <- walk_data(60)
  d$y[45:48] <- d$y[45:48] + 5
  watched <- monitor(fit_walk(d), from = 41)
  expect_identical(watched$time[watched$alarm], 45:48)
  for (time in 41:60) {
    exact <- dense_walk(transform(d, y = ifelse(t >= time | t %in% 45:48, NA, y)))
    exact <- dense_intervals(exact, exact$design[time, , drop = FALSE], noise = 0.7^2)
    expected <- c(
      exact$estimate, qnorm(0.99, exact$estimate, exact$sd), pnorm(d$y[time], exact$estimate, exact$sd, FALSE)
    )
    expect_equal(unlist(watched[time - 40, 3:5], use.names = FALSE), expected, tolerance = 1e-4)
  }
})

test_that("Salmonella Newport raises 2011's weeks 44 to 47, and 51, as farringtonFlexible does", {
  data("salmNewport", package = "surveillance", envir = environment())
  d <- data.frame(week = surveillance::epoch(salmNewport), cases = rowSums(surveillance::observed(salmNewport)))
  watched <- monitor(dynla(cases ~ level() + season("year", 1), d, "nbinomial", week), from = "2011-01-01")
  weeks <- format(watched$time[watched$alarm], "%G-%V")
  expect_identical(weeks[startsWith(weeks, "2011")], paste0("2011-", c(44:47, 51)))
  expect_identical(watched$alarm, watched$observed > watched$upper)
})

test_that("with no outbreak the alarm rate is at most alpha", {
  alarms <- lapply(1:20, function(seed) {
    y <- withr::with_seed(seed, rpois(200, exp(2 + cumsum(rnorm(200, 0, 0.03)))))
    monitor(dynla(y ~ level(), family = "poisson"), alpha = 0.05)$alarm
  })
  expect_lte(mean(unlist(alarms)), 0.05)
  expect_gt(mean(unlist(alarms)), 0.02)
})
