test_that("in any zone, step and spelling, and with any gaps, the fit is that of plain whole numbers", {
  withr::local_seed(1)
  zones <- c("UTC", "Europe/Berlin", "America/New_York", "Australia/Sydney", "Asia/Kolkata", "America/Sao_Paulo")
  # Each gives 160 regular times, and its spellings.
  stamps <- c("%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y %H:%M %z")
  dates <- c("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d")
  every <- function(by, spellings, dated = FALSE) {
    function(start) list(seq(if (dated) as.Date(format(start)) else start, by = by, length.out = 160), spellings)
  }
  open <- function(by, days, hours, spellings) {
    function(start) {
      all <- seq(start, by = by, length.out = 2000)
      list(all[format(all, "%u") %in% days & as.POSIXlt(all)$hour %in% hours][1:160], spellings)
    }
  }
  calendars <- list(
    every("15 min", stamps), every("hour", stamps), every("DSTday", c(stamps, dates)), every("7 DSTdays", stamps),
    every("week", c(dates, "%G-W%V"), TRUE), every("month", c(dates, "%Y-%m", "%m/%Y"), TRUE), every("month", stamps),
    every("quarter", dates, TRUE), open("DSTday", 1:5, 0:23, c(stamps, dates)), open("DSTday", c(1, 3, 5), 0:23, dates),
    open("hour", 1:5, 9:16, c(stamps, "%Y-%m-%d %H:%M")), open("hour", 1:7, c(7, 14, 21), stamps)
  )
  formula <- y ~ trend(0.2, 0.05) + ar(2, 0.3, c(0.5, 0.2)) + season(11, sd = 0.1)
  for (k in 1:48) {
    day <- sample(c("2016-03-08", "2016-03-26", "2016-04-02", "2016-10-13", "2016-10-28", "2016-11-05"), 1)
    start <- as.POSIXct(paste(day, sample(c("09:00", "12:00", "23:00"), 1)), sample(zones, 1))
    made <- calendars[[k %% 12 + 1]](start)
    steps <- sort(c(1, 150, sample(2:149, sample(120:148, 1))))
    spelling <- sample(c(NA, made[[2]]), 1)
    spell <- function(time) if (is.na(spelling)) time else format(time, spelling)
    d <- data.frame(y = cumsum(rnorm(length(steps))), steps, at = spell(made[[1]][steps]))
    d <- d[if (k %% 5) seq_along(steps) else rev(seq_along(steps)), ]
    fit <- suppressMessages(fit_known(formula, d, time = at))
    exact <- fit_known(formula, d, time = steps)
    label <- paste(k, format(start, usetz = TRUE), spelling)
    expect_equal(states(fit)[interval_columns], states(exact)[interval_columns], label = label)
    forecast <- predict(fit, h = 10)
    expect_equal(forecast[interval_columns], predict(exact, h = 10)[interval_columns], label = label)
    expect_equal(predict(fit, list(at = spell(made[[1]][153])))$estimate, forecast$estimate[3], label = label)
    if (is.na(spelling)) {
      expect_equal(forecast$time, made[[1]][151:160], label = label)
    }
  }
})

test_that("days are days, however they are stamped", {
  for (hour in c("00:00", "09:30")) {
    at <- seq(as.POSIXct(paste("2024-03-01", hour), "Europe/Berlin"), by = "DSTday", length.out = 70)
    for (text in list(format(at, "%Y-%m-%dT%H:%M:%S%z"), format(at, "%Y-%m-%dT%H:%MZ", tz = "UTC"))) {
      expect_equal(fit_known(y ~ level(1), list(y = 1:70), time = text)$frame$position, 1:70)
    }
  }
  expect_equal(as_time(c("2024-03-30T00:00+01:00", "2024-04-01T00:00+02:00")), as.Date("2024-03-30") + c(0, 2))
  # In Sao Paulo, 4 November 2018 began at one.
  at <- as.POSIXct(format(as.Date("2018-10-25") + 0:9), "America/Sao_Paulo")
  forecast <- predict(fit_known(y ~ level(1), list(y = 1:10), time = at), h = 2)
  expect_equal(format(forecast$time, "%d %H"), c("04 01", "05 00"))
})

test_that("one stray time, or a little jitter, does not change the step", {
  hours <- as.POSIXct("2024-01-01", "UTC") + 3600 * 0:99
  weeks <- as.Date("2024-01-01") + 7 * 0:99
  months <- seq(weeks[1], by = "month", length.out = 100)
  weekdays <- weeks[1] + 0:99 + 0:99 %/% 5 * 2
  strays <- list(list(hours, 1800), list(weeks, 3), list(months, 14), list(weekdays, 1), list(5 * 1:100, 1))
  for (own in strays) {
    times <- own[[1]]
    for (stray in list(times[50] + own[[2]], times[1] - own[[2]])) {
      clock <- read_clock(c(times, stray))
      expect_equal(diff(clock_positions(clock, times)), rep(1, 99))
      expect_false(clock$on_grid)
    }
    at <- c(times, times[50] + own[[2]])
    expect_input_error(dynla(y ~ level() + season(4), list(y = sin(1:101)), time = at), format(at[101]))
  }
  late <- withr::with_seed(1, list(hours + round(runif(100, -40, 40)), weeks + (1:100 %in% c(1, 9, 52))))
  for (times in late) {
    expect_equal(clock_positions(read_clock(times), times), 1:100)
  }
})

test_that("gaps that fall at random are not taken for closed days or hours", {
  withr::local_seed(1)
  closed <- replicate(300, {
    count <- sample(10:100, 1)
    steps <- sort(sample(count, round(count * runif(1, 0.6, 0.95))))
    times <- list(.Date(19000 + steps), .POSIXct(3600 * steps, "UTC"))
    vapply(times, function(time) !is.null(read_clock(time)$open), NA)
  })
  expect_lt(mean(closed), 0.01)
})

test_that("a horizon may be in words", {
  count <- function(time, h) nrow(predict(fit_known(y ~ level(1), list(y = seq_along(time)), time = time), h = h))
  days <- as.Date("2024-01-31") - 29:0
  expect_identical(count(days, "1 month"), 29L)
  expect_identical(count(days, "1 Year"), 366L)
  expect_identical(count(days, as.difftime(2, units = "weeks")), 14L)
  expect_identical(count(days[format(days, "%u") < 6], "2 weeks"), 10L)
  expect_identical(count(days[format(days, "%u") < 6 & days < "2024-01-27"], "1 day"), 1L)
  expect_identical(count(seq(days[1], by = "quarter", length.out = 9), "18 months"), 6L)
  expect_identical(count(1871:1970, "10 years"), 10L)
  hours <- as.POSIXct("2024-03-30 12:00", "Europe/Berlin") - 3600 * 29:0
  expect_identical(c(count(hours, "day"), count(hours, "24 hours"), count(hours, "90 min")), c(23L, 24L, 1L))
  expect_identical(nrow(predict(dynla(UKgas ~ level()), h = "2 years")), 8L)
  expect_input_error(count(days, "3 hours"), "does not reach")
  expect_input_error(count(days, "a while"), "`h` must be a count of")
  expect_input_error(count(1:30, "1 year"), "plain numbers")
  expect_error(count(days, "999999999999 years"), class = "dynla_error_limit")
})
