calendar_design <- function(formula, time) {
  fit <- dynla(
    update(formula, y ~ 0 + .), data.frame(y = cos(seq_along(time)), time = time), time = time, method = "ml"
  )
  fixed_design(fit$spec, fit$frame)
}

test_that("Easter falls on its known dates", {
  dates <- c("1818-03-22", "1943-04-25", "1954-04-18", "1981-04-19", "2000-04-23", "2024-03-31", "2038-04-25")
  expect_identical(format(.Date(easter_sunday(as.double(substr(dates, 1, 4))))), dates)
})

test_that("days have a coefficient for each day of the window, and months its share", {
  days <- as.Date("2023-01-01") + 0:730
  x <- calendar_design(~ holidays(list(xmas = c("2023-12-25", "2024-12-25"), may = as.Date("2024-05-01")), 1), days)
  expect_identical(lapply(asplit(x, 2), function(own) format(days[own == 1])) |> c(), list(
    "xmas[-1]" = c("2023-12-24", "2024-12-24"), xmas = c("2023-12-25", "2024-12-25"),
    "may[-1]" = "2024-04-30", may = "2024-05-01"
  ))
  hours <- as.POSIXct("2024-03-29", "Europe/Vienna") + 3600 * 0:119
  expect_identical(colSums(calendar_design(~ easter(0, 1), hours)), c(easter = 23, "easter[+1]" = 24))
  # A series of weekdays has no Saturday or Sunday.
  expect_identical(
    colnames(calendar_design(~ easter(), days[as.POSIXlt(days)$wday %in% 1:5])), c("easter[-2]", "easter[+1]")
  )
  starts <- seq(as.Date("2023-01-01"), by = "month", length.out = 25)
  for (months in list(starts[-25], starts[-1] - 1, 2023 + 0:23 / 12)) {
    expect_equal(c(calendar_design(~ easter(), months)), replace(numeric(24), c(4, 15, 16), c(1, 0.75, 0.25)))
  }
})

test_that("trading days are counted, and a forecast needs no new data", {
  days <- as.POSIXlt(seq(as.Date("1949-01-01"), as.Date("1961-12-31"), "day"))
  counts <- unclass(table(12 * days$year + days$mon, days$wday))
  d <- data.frame(y = c(log(AirPassengers)))
  x <- unname(counts[, -1] - counts[, 1])
  fit <- dynla(log(AirPassengers) ~ trading_days() + level(0.03) + season(sd = 0), method = "reml")
  plain <- dynla(y ~ x + level(0.03) + season(12, sd = 0), list(y = d$y, x = x[1:144, ]), method = "reml")
  expect_equal(predict(fit, h = 12)[-1], predict(plain, list(x = x[145:156, ]))[-1], tolerance = 1e-5)
  weekdays <- calendar_design(~ trading_days("weekdays"), 1949 + 0:47 / 4)
  expect_equal(c(weekdays), colSums(matrix(counts[1:144, ] %*% c(-2.5, 1, 1, 1, 1, 1, -2.5), 3)))
})

test_that("times that are no dates are refused, and a forecast past the holidays says so", {
  d <- data.frame(day = as.Date("2024-01-01") + 0:99, y = cos(1:100))
  expect_input_error(dynla(y ~ easter(), d["y"]), "times of the calendar")
  expect_input_error(dynla(y ~ trading_days(), d, time = day), "needs months")
  expect_input_error(dynla(y ~ holidays(1:3), d, time = day), "must be dates")
  expect_input_error(dynla(y ~ holidays("2020-01-01"), d, time = day), "none of the observed times")
  fit <- dynla(y ~ holidays(c("2024-01-31", "2024-02-29", "2024-03-31")), d, time = day)
  expect_message(predict(fit, h = 30), "end on 2024-03-31")
})
