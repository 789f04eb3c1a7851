y <- c(log10(UKgas))[1:40]
by_row <- fit_known(y ~ trend(0.02, 0.01) + season(4, sd = 0.02), NULL, 0.03)

# Times that must be one step apart, with three more for the forecast.
expect_regular <- function(times, ...) {
  d <- data.frame(y = y, when = times[1:40])
  fit <- fit_known(y ~ trend(0.02, 0.01) + season(4, sd = 0.02), d, 0.03, time = "when", ...)
  expect_equal(states(fit)[interval_columns], states(by_row)[interval_columns])
  expect_identical(states(fit, "level")$time, d$when)
  expect_equal(predict(fit, h = 3)$time, times[41:43])
  expect_equal(predict(fit, data.frame(when = times[42]))$estimate, predict(by_row, h = 2)$estimate[2])
}

test_that("numbers, days, weeks, months, quarters and years are regular", {
  expect_regular(seq(1960, by = 1 / 12, length.out = 43))
  expect_regular(seq(10L, by = 5L, length.out = 43))
  for (by in c("day", "week", "2 weeks", "month", "quarter", "year")) {
    expect_regular(seq(as.Date("2019-12-15"), by = by, length.out = 43))
    expect_regular(seq(as.Date("2019-12-15"), by = by, length.out = 43), step = by)
  }
  expect_regular(seq(as.Date("2019-03-01"), by = "month", length.out = 43) - 1)
  firsts <- seq(as.Date("2019-03-01"), by = "month", length.out = 22)
  for (days in list(c(0, 14), c(-1, 14), c(0, 10, 20))) {
    expect_regular(rep(firsts, each = length(days)) + days)
  }
  expect_regular(zoo::as.yearqtr(1960 + (0:42) / 4))
})

test_that("date-times are regular across both changes of summer time", {
  for (start in c("2021-03-27 09:00", "2021-10-30 09:00")) {
    first <- as.POSIXct(start, "Europe/Berlin")
    for (by in c("hour", "30 min", "DSTday", "day")) {
      expect_regular(seq(first, by = by, length.out = 43))
    }
    expect_regular(seq(first - 3 * 86400, by = "month", length.out = 43))
    shifts <- format(as.POSIXct(start, "UTC") + 6 * 3600 * (0:42))
    expect_regular(as.POSIXct(shifts, "Europe/Berlin"))
  }
})

test_that("a ts, a zoo and a tibble give one fit, on their own time", {
  fit <- dynla(log10(UKgas) ~ level() + season(4))
  expect_equal(states(fit, "level")$time, c(time(UKgas)))
  expect_equal(predict(fit, h = 2)$time, c(1987, 1987.25))
  quarters <- seq(as.Date("1960-01-01"), by = "quarter", length.out = 108)
  others <- list(
    dynla(y ~ level() + season(), log10(UKgas)),
    dynla(gas ~ level() + season(), zoo::zoo(cbind(gas = c(log10(UKgas))), quarters)),
    dynla(log10(zoo::as.zoo(UKgas)) ~ level() + season()),
    dynla(log10(gas) ~ level() + season(), tibble::tibble(gas = c(UKgas), quarter = quarters), time = quarter)
  )
  for (other in others) {
    expect_equal(states(other)[interval_columns], states(fit)[interval_columns], tolerance = 1e-6)
  }
  expect_equal(states(others[[2]], "season")$time, quarters)
})

test_that("a step changes only the units of the sds", {
  d <- data.frame(y = c(Nile), year = 1871:1970)
  fit <- dynla(y ~ level(), d, time = year)
  for (step in c(0.25, 0.01, 2)) {
    other <- dynla(y ~ level(), d, time = year, step = step)
    expect_equal(hyperparameters(other)$estimate, hyperparameters(fit)$estimate * c(1, sqrt(step)), tolerance = 1e-4)
    expect_equal(fitted(other), fitted(fit), tolerance = 1e-5)
  }
})

test_that("a gap equals missing rows, and the order of the rows changes nothing", {
  d <- data.frame(Seatbelts, month = seq(as.Date("1969-01-01"), by = "month", length.out = 192))
  gaps <- c(5, 30:47, 100)
  fit_to <- function(d) dynla(VanKilled ~ law + PetrolPrice + trend() + season(12), d, "poisson", time = month)
  fit <- fit_to(d[-gaps, ])
  missing <- fit_to(transform(d, VanKilled = replace(VanKilled, gaps, NA)))
  expect_same_fit(missing, fit)
  expect_equal(residuals(missing)[-gaps], residuals(fit), tolerance = 1e-6)
  shuffle <- withr::with_seed(1, sample(192 - length(gaps)))
  shuffled <- fit_to(d[-gaps, ][shuffle, ])
  expect_same_fit(shuffled, fit)
  expect_equal(fitted(shuffled), fitted(fit)[shuffle], tolerance = 1e-6)
  expect_equal(residuals(shuffled), residuals(fit)[shuffle], tolerance = 1e-6)
  expect_equal(predict(shuffled, d[1, 6:8], h = 3), predict(fit, d[1, 6:8], h = 3), tolerance = 1e-6)
})

test_that("bad times are named", {
  d <- holed()
  expect_input_error(dynla(y ~ level(), d, time = replace(t, 7, NA)), "time.*row 7")
  expect_input_error(dynla(y ~ level(), d, time = letters[t]), "must be a number, or a date")
  expect_input_error(dynla(y ~ level(), d, time = 1:3), "3 values")
  expect_input_error(dynla(y ~ level(), d, step = "month"), "`step`")
  expect_input_error(dynla(y ~ level(), d, time = .Date(t), step = "fortnight"), "`step`.*fortnight")
  expect_error(dynla(y ~ season(4), d, time = replace(t, 25, 1e9)), "limit", class = "dynla_error_limit")
  expect_input_error(predict(dynla(y ~ level(), d, time = .Date(t)), data.frame(time = 3)), "class <Date>")
})

test_that("times that are rounded, far apart, unaligned or left out get what was meant, or a word", {
  expect_equal(
    fitted(dynla(y ~ level() + season(12), list(y = c(nottem)), time = round(time(nottem), 3)[1:240])),
    fitted(dynla(nottem ~ level() + season(12)))
  )
  expect_equal(nrow(states(dynla(y ~ level(), holed(), time = replace(t, 24, 1e7)))), 25)
  expect_error(dynla(y ~ trend(), holed(), time = replace(t, 24, 1e7)), "wrong time", class = "dynla_error_limit")
  expect_input_error(dynla(Nile ~ stats::lag(Nile, -1)), "times are not the response's")
  expect_warning(dynla(Nile ~ level() + season(365.25, 1)), "period.*span", class = "dynla_warning_input")
  weeks <- as.Date("2024-01-01") + 7 * 0:99
  expect_error(dynla(c(Nile) ~ level() + season(7), time = weeks, step = "day"), "1 of its 7 phases")
  expect_message(dynla(c(Nile) ~ level(by = gl(2, 50))), "For a panel")
})
