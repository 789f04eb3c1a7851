deaths <- data.frame(date = seq(as.Date("1974-01-01"), by = "month", length.out = 72), y = c(ldeaths), x = sin(1:72))
forecast_of <- function(d, ...) predict(dynla(y ~ level() + season(12), d, time = date, ...), h = 3)
# The first warning of some code, which then stops.
first_warning <- function(code) tryCatch(code, dynla_warning_input = conditionMessage)

test_that("numbers that spell dates are dates, and other yearly codes are refused", {
  exact <- forecast_of(deaths)
  for (spelling in c("%Y%m", "%Y%m%d")) {
    d <- transform(deaths, date = as.integer(format(date, spelling)))
    expect_equal(suppressMessages(forecast_of(d)), exact)
  }
  expect_equal(predict(dynla(y ~ level(), d, time = date), data.frame(date = 19800301))$time, exact$time[3])
  year <- 1974 + 0:71 %/% 4
  codes <- list(year + 1:4 / 10, 10 * year + 1:4, 100 * year + 1:4)
  codes <- c(codes, list(1974 + 0:71 %/% 12 + 1:12 / 100, c(202101:202152, 202201:202220)))
  for (code in codes) {
    expect_input_error(dynla(y ~ level(), deaths, time = code), "`code`.*a year and a period")
    expect_equal(dynla(y ~ level(), deaths, time = I(code))$frame$time, code)
  expect_input_error(inla(y ~ f(code, model = "rw1"), data = deaths), "codes for dates")
  }
  hours <- as.POSIXct("2021-12-30", "UTC") + 3600 * 0:71
  days <- as.Date("2021-12-01") + 0:71
  for (code in list(format(hours, "%Y%m%d%H"), format(days, "%y%m%d"), format(days, "%Y%j"), 202101 + 0:71 %/% 2)) {
    expect_input_error(dynla(y ~ level(), deaths, time = as.double(code)), "a year and a period")
    expect_input_error(dynla(y ~ level(), deaths, time = as.character(code)), "a year and a period")
  }
  expect_message(years <- decode_time(100 * 2001:2010 + 2:11, "It"), "200102 is 2001")
  expect_equal(years, 2001:2010)
  counted <- lapply(c(110101, 1901, 197401, 19741), `+`, 0:71)
  for (plain in c(counted, list(1.9e9 + 3600 * 0:71, 1974 + 0:71 / 12, 1974 + 0:71 / 10))) {
    expect_identical(decode_time(plain, "It"), plain)
  }
})

test_that("dates near one day of the month are monthly", {
  exact <- forecast_of(deaths)[-1]
  weekday <- function(date) as.POSIXlt(date)$wday + 1
  ends <- seq(as.Date("1974-02-01"), by = "month", length.out = 72) - 1
  late <- deaths$date + (1:72 == 30)
  first_working <- deaths$date + c(1, 0, 0, 0, 0, 0, 2)[weekday(deaths$date)]
  last_working <- ends - c(2, 0, 0, 0, 0, 0, 1)[weekday(ends)]
  for (dates in list(late, first_working, last_working)) {
    expect_equal(forecast_of(transform(deaths, date = dates))[-1], exact)
    expect_equal(forecast_of(transform(deaths, date = dates), step = "month")[-1], exact)
  }
  for (days in c(28, 30, 364)) {
    expect_identical(describe_step(read_clock(deaths$date[1] + days * 0:4)), paste(days, "days"))
  }
})

test_that("a period in steps that the user did not choose gets a warning", {
  expect_match(first_warning(forecast_of(deaths, step = "day")), "period of 12 steps")
  irregular <- deaths$date[1] + cumsum(rep(c(7, 3, 11, 8, 5, 9), 12))
  expect_match(first_warning(dynla(y ~ level() + season(13, 2), deaths, time = irregular)), "a step is 3 days")
  weekdays <- as.Date("2024-01-01") + 0:71 + 0:71 %/% 5 * 2
  expect_input_error(dynla(y ~ level() + season(5), deaths, time = weekdays, step = "day"), "weekends")
})

test_that("without a time, blank rows are pointed out, and dates that disagree with the rows are refused", {
  fit <- function(d) dynla(y ~ level(), d)
  expect_input_error(fit(deaths[72:1, ]), "`date` is out of order")
  expect_input_error(fit(transform(deaths, date = date[1] - cumsum(1:72))), "`date` is out of order")
  expect_input_error(fit(transform(deaths, date = format(date))[-9, ]), "`date` is not evenly spaced")
  expect_input_error(dynla(y ~ months(date) + level(), deaths[72:1, ]), "`date` is out of order")
  newest <- rev(deaths$date)
  spellings <- list(
    paste(1, month.abb[12:1], format(newest, "%y")), as.integer(format(newest, "%Y%m")), as.POSIXlt(newest),
    format(newest, "%F 09:00 CET"), c(format(newest[-72]), "Total"), format(newest[1] - 0:71 %/% 6, "%d/%m/%y")
  )
  for (spelling in spellings) {
    d <- data.frame(y = deaths$y, year = as.POSIXlt(newest)$year + 1900)
    d$when <- spelling
    expect_input_error(fit(d), "`when` is out of order")
  }
  expect_no_message(dynla(y ~ level(), deaths[72:1, ], time = seq_along(y)))
  expect_no_message(fit(cbind(deaths, paid = rev(deaths$date))))
  trading <- transform(deaths, date = as.Date("2024-01-01") + 0:71 + 0:71 %/% 5 * 2)
  expect_no_message(fit(trading))
  expect_message(fit(trading[-9, ]), "not at every working day")
  expect_input_error(dynla(y ~ level() + season(5), trading[-9, ]), "not evenly spaced")
  expect_input_error(fit_acp(y ~ 1, data.frame(y = c(discoveries), Year = 1959:1860)), "`Year` is out of order")
  blank <- utils::read.csv(text = c("date,y", paste(deaths$date, deaths$y, sep = ","), ",", ","))
  expect_message(fit(blank), "Row 73 of `data` is blank \\(and 1 more\\)")
  expect_input_error(dynla(y ~ level(), blank, time = date), "`date` must be known, but row 73.*blank")
  expect_no_message(fit(transform(deaths, y = replace(y, 9, NA))))
  expect_no_message(fit(transform(deaths, date = date[1] - (1:72)^3 %% 9001)))
})

test_that("slips that would change the model are named", {
  expect_input_error(dynla(y ~ stats::lag(x, 1) + level(), deaths), "lag\\(x, 1\\)` is not a series")
  expect_input_error(dynla(y ~ ar(p = 2), deaths), "does not take p.*`order`")
  expect_input_error(inla(y ~ (1 | x), data = deaths), "f\\(x, model")
  expect_input_error(dynla(y ~ trend, deaths), "Did you mean `trend\\(\\)`")
  expect_input_error(dynla(y ~ seasonal(12), deaths), "Did you mean `season\\(\\)`")
  expect_input_error(dynla(y ~ level(), deaths, time = Date), "Did you mean `date`")
  expect_input_error(dynla(deaths, y ~ level()), "`formula` must be a formula")
  expect_input_error(inla(y ~ x, deaths), "data = ")
  expect_input_error(dynla_many(deaths$y ~ level(), deaths, by = x > 0), "rows of all the series")
  labelled <- transform(deaths, date = factor(format(date, "%m/%Y")))
  expect_input_error(inla(y ~ f(date, model = "rw1"), data = labelled), "alphabetical order")

  fit <- (function(lost) dynla(y ~ level(), lost))(deaths)
  expect_input_error(update(fit), "`lost`.*Give them as `data`")
  expect_input_error(predict(fit, n.ahead = 2), "`n.ahead`.*`h`")
  expect_input_error(compare_models(fit, line = lm(y ~ x, deaths)), "`line` must come from")
  expect_input_error(plot(fit, plot.fixed.effects = TRUE), "no graphical parameter")
})

test_that("a forecast whose mean would be decided by its tail stays within its interval", {
  fit <- dynla(discoveries ~ trend(), family = "poisson")
  far <- predict(fit, h = 100)
  expect_true(all(is.finite(far$upper) & far$estimate < far$upper))
  drawn <- suppressMessages(plot_panels(fit, NULL, NULL, NULL, 0.95, NULL, 100))
  expect_lte(max(unlist(lapply(drawn[[1]], `[[`, "y")), na.rm = TRUE), 2 * max(far$upper) + 1)

  # The predictor has an sd of 1,000 times 0.04, beside which the gamma's own spread is nothing.
  prior <- list(observation = 100, coef = list(x = prior_normal(0, 0.04)))
  vague <- dynla(y ~ x - 1, list(y = c(0.9, 1.1), x = c(0, 0)), "gamma", priors = prior)
  ends <- suppressMessages(predict(vague, list(x = 1000)))
  expect_equal(log(c(ends$lower, ends$upper)), qnorm(c(0.025, 0.975), 0, 40), tolerance = 1e-3)
})
