# A fixed season must forecast as a regression on the calendar's own fields does.
expect_regression <- function(term, time, ahead, covariates, tolerance = 1e-6) {
  d <- data.frame(at = time, y = withr::with_seed(1, rnorm(length(time))))
  past <- seq_len(length(time) - ahead)
  fit <- fit_known(reformulate(term, "y"), d[past, ], time = "at")
  forecast <- predict(fit, h = ahead)
  expect_equal(forecast$time, time[-past])
  exact <- lm(reformulate(covariates, "y"), d[past, ])
  exact <- unname(suppressWarnings(predict(exact, d[-past, ])))
  expect_equal(forecast$estimate, exact, tolerance = tolerance, label = term)
}
days <- as.Date("2021-01-04") + 0:1199
weekdays <- days[format(days, "%u") < 6]

test_that("daily and weekly seasons follow the local clock through summer time", {
  for (start in c("2024-03-08", "2024-03-20", "2024-10-04", "2024-10-16")) {
    hours <- as.POSIXct(start, "Europe/Berlin") + 3600 * 0:599
    expect_regression("season(24, sd = 0)", hours, 96, "format(at, '%H')")
    expect_regression("season('day', sd = 0) + season('week', sd = 0)", hours, 96, "format(at, '%u %H')")
    expect_regression("season('day', 1, 0)", hours, 96, sprintf("%spi(as.POSIXlt(at)$hour / 12)", c("sin", "cos")))
  }
  d <- data.frame(at = format(hours, "%Y-%m-%dT%H:%M%z"), y = 10 * (format(hours, "%H") == "08") + sin(1:600))
  fit <- fit_known(y ~ level(0.1) + season(sd = 0.1), d, time = at)
  expect_identical(format(with(predict(fit, h = "1 day"), time[which.max(estimate)]), "%H"), "08")
  expect_equal(nrow(states(fit, "season", type = "filtered")), 600)
})

test_that("months and years are the calendar's own", {
  day <- c("format(at, '%d')", "I(format(at + 1, '%d') == '01')")
  # The effect of a month's last day has a vague prior, where the others are flat.
  expect_regression("season('month', sd = 0)", days, 70, day, 1e-3)
  expect_regression("season('Month', sd = 0) + season('week', sd = 0)", weekdays, 70, c(day, "weekdays(at)"), 1e-3)
  expect_regression("season('year', 183, 0)", days, 40, "format(at, '%m %d')")
  waves <- sprintf("%spi(as.POSIXlt(as.Date(format(at, '2000-%%m-%%d')))$yday / 183)", c("sin", "cos"))
  expect_regression("season('year', 1, 0)", days, 70, waves)
  expect_regression("season('year', 1, 0)", days[7 * 1:170], 20, waves)
  expect_regression("season('year', sd = 0)", seq(days[1], by = "month", length.out = 50), 12, "format(at, '%m')")
  expect_same_fit(dynla(log(UKgas) ~ level() + season("year")), dynla(log(UKgas) ~ level() + season(4)))
  expect_input_error(dynla(log(UKgas) ~ season("week")), "at least two steps in a week")
  expect_input_error(dynla(c(UKgas) ~ season("year")), "plain numbers")
  expect_input_error(dynla(UKgas ~ season("fortnight")), "`period`")
})

test_that("business days and office hours have only their own phases", {
  for (period in c("", "5,", "7,", "'week',", "7, 2,", "7, 3,")) {
    expect_regression(sprintf("season(%s sd = 0)", period), weekdays[1:105][-c(8, 31)], 5, "format(at, '%u')")
  }
  hours <- as.POSIXct("2024-03-04", "Europe/Berlin") + 3600 * 0:799
  hours <- hours[format(hours, "%u") < 6 & as.POSIXlt(hours)$hour %in% 9:16]
  expect_regression("season(sd = 0)", hours, 48, "format(at, '%H')")
  expect_regression("season(24, sd = 0) + season(168, sd = 0)", hours, 48, "format(at, '%u %H')")
  fit <- fit_known(y ~ level(1) + season(24, 2), list(y = sin(seq_along(hours))), time = hours)
  expect_input_error(predict(fit, list(time = "2024-04-08 03:00")), "Monday 2024-04-08 03:00.*never")
  expect_input_error(predict(fit, list(time = "2024-04-13 10:00")), "Saturday")
  # A shop that closes at noon on Saturdays.
  hours <- as.POSIXct("2024-03-04", "UTC") + 3600 * 0:999
  hours <- hours[as.POSIXlt(hours)$hour %in% 9:16 & format(hours, "%u %H") < "6 13"]
  expect_regression("season(sd = 0)", hours, 48, "format(at, '%H')")
})

test_that("a phase that was never observed is forecast as widely as the others differ", {
  withr::local_seed(1)
  d <- data.frame(at = days[1:140], y = 20 + c(4, 1, 0, -1, -4, NA, NA) + rnorm(140, 0, 0.5))
  for (term in c("season()", "season(7, 2)")) {
    fit <- dynla(reformulate(c("level()", term), "y"), d, time = at)
    forecast <- predict(fit, h = 7)
    expect_lt(max(abs(forecast$estimate[1:5] - c(24, 21, 20, 19, 16))), 0.5)
    expect_lt(max(forecast$sd[1:5]), 0.8)
    expect_gt(min(forecast$sd[6:7]), sd(d$y, na.rm = TRUE))
    expect_equal(sd(residuals(fit), na.rm = TRUE), 1, tolerance = 0.2)
  }
  hour <- 0:479 %% 24
  counts <- data.frame(y = ifelse(hour %in% 9:16, rpois(480, 20 + 10 * sin(hour)), NA), g = gl(2, 240), t = 1:240)
  for (term in c("season(24, 3)", "season(24, 3, by = g)", "season(24)")) {
    forecast <- predict(dynla(reformulate(term, "y"), counts, "poisson", time = t), h = 24)
    expect_lt(max(forecast$upper), 200)
    expect_gt(forecast$sd[2], 2 * forecast$sd[12])
  }
})
