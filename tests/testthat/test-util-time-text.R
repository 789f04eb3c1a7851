test_that("dates in common spellings are read, in any locale", {
  withr::local_seed(1)
  dates <- as.Date("1990-01-01") + c(12, sample(20000, 200))
  day <- as.integer(format(dates, "%d"))
  month <- as.integer(format(dates, "%m"))
  year <- format(dates, "%Y")
  spellings <- c(
    lapply(c("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", " %d-%m-%Y "), format, x = dates),
    list(
      paste(month, day, year, sep = "/"),
      paste(day, month.abb[month], year, sep = "-"),
      paste0(day, toupper(month.abb[month]), year),
      sprintf("Monday, %s %dth, %s", month.name[month], day, year)
    )
  )
  for (text in spellings) {
    expect_equal(read_text_time(text, "It"), dates, label = text[1])
  }
  quarters <- as.Date(c("2019-10-01", "2020-01-01"))
  for (text in list(
    c("2019-10", "2020-01"), c("201910", "202001"), c("10/2019", "1/2020"), c("Oct 2019", "January 2020"),
    c("2019 Q4", "2020Q1"), c("Q4 2019", "Q1-2020"), c("2019M10", "2020M01"), c("4Q2019", "1Q 2020")
  )) {
    expect_equal(read_text_time(text, "It"), quarters, label = text[1])
  }
  expect_identical(read_text_time(c("1999", " 2000"), "It"), c(1999, 2000))
  expect_identical(read_text_time(c("1999/00", "2000/01", "2001-2002"), "It"), c(1999, 2000, 2001))
  mondays <- as.Date("2015-12-21") + 7 * 0:300
  expect_equal(read_text_time(format(mondays, "%G-W%V"), "It"), mondays)
})

test_that("date-times keep their instant", {
  times <- as.POSIXct("2021-03-28", "UTC") + c(0, 1800, 45000, 86399.5)
  spellings <- list(
    c("2021-03-28", "2021-03-28 00:30", "2021-03-28 12:30:00", "2021-03-28 23:59:59.5"),
    c("2021-03-28T00:00Z", "2021-03-28T01:30+01:00", "2021-03-28T07:00-0530", "2021-03-29T01:59:59.500+02"),
    c("3/28/2021 12:00 AM", "3/28/2021 12:30 AM", "3/28/2021 12:30 PM", "3/28/2021 11:59:59.5 PM")
  )
  for (text in spellings) {
    expect_identical(as.double(as_time(text)), as.double(times), label = text[2])
  }
  expect_equal(read_text_time("2021-07-01 12:00", "It", "Europe/Oslo"), as.POSIXct("2021-07-01 12:00", "Europe/Oslo"))
})

test_that("nothing is guessed", {
  fit <- function(when) dynla(y ~ level(), data.frame(y = c(1, 3, 2), when = when), time = when)
  expect_input_error(fit(c("01/01/2020", "01/02/2020", "01/03/2020")), "`when` is ambiguous: \"01/02/2020\"")
  expect_input_error(fit(c("13/01/2020", "14/01/2020", "01/15/2020")), "row 3 is \"01/15/2020\"")
  expect_input_error(fit(c("20/01/13", "20/01/14", "20/01/15")), "could be 2013-01-20 or 2020-01-13")
  expect_input_error(fit(c("Jan-01", "Jan-02", "Jan-03")), "2001-01-01 or 01 Jan of some year")
  expect_input_error(fit(c("30-Jan", "31-Jan", "1-Feb")), "a date with a year")
  expect_input_error(fit(c("2020 Q3", "2020 Q4", "2021 JAN")), "mixes quarters and months.*row 3")
  expect_input_error(fit(c("2020-01", "2020-02", "2020-03-15")), "mixes months and days")
  expect_input_error(fit(c("2013-W52", "2013-W53", "2014-W01")), "row 2 is \"2013-W53\"")
  expect_input_error(fit(c("2021-02-27", "2021-02-28", "2021-02-29")), "row 3 is \"2021-02-29\"")
  expect_input_error(fit(c("2021-02-27 10:00", "2021-02-27 25:00", "2021-02-28")), "exists, but row 2")
  expect_input_error(fit(c("2021-02-27", " ", "2021-02-28")), "row 2 is NA")
  expect_input_error(fit(paste0("2021-02-27 1", 1:3, ":00 EST")), "offset such as")
  expect_input_error(fit(c("1,5", "2,5", "3,5")), "row 1 is \"1,5\"")
})

test_that("a fit and its forecast are the same for text as for dates", {
  d <- data.frame(y = c(Nile), day = as.Date("2020-01-01") + 0:99)
  clean <- dynla(y ~ level(), d, time = day)
  fit <- dynla(y ~ level(), transform(d, day = factor(format(day, "%d.%m.%Y"))), time = day)
  expect_identical(states(fit), states(clean))
  expect_identical(predict(fit, h = 2), predict(clean, h = 2))
  expect_equal(predict(fit, data.frame(day = "20/4/2020")), predict(clean, data.frame(day = as.Date("2020-04-20"))))
  expect_input_error(predict(clean, data.frame(day = "01/05/2020")), "ambiguous")
})

test_that("new times are read as the fit's were, and a covariate never sees them in another form", {
  days <- as.Date("2020-01-01") + 0:59
  d <- data.frame(y = c(Nile)[1:60], first = format(days, "%d/%m/%Y"), second = format(days, "%m/%d/%Y"))
  new <- data.frame(first = "02/03/2020", second = "02/03/2020")
  expect_equal(predict(dynla(y ~ level(), d, time = first), new)$time, as.Date("2020-03-02"))
  expect_equal(predict(dynla(y ~ level(), d, time = second), new)$time, as.Date("2020-02-03"))
  split <- dynla(y ~ level(), data.frame(y = d$y[1:10], t = sprintf("%d/%02d", 2000:2009, 1:10)), time = t)
  expect_equal(predict(split, data.frame(t = "2010/11")), predict(split, h = 1))

  d$t <- paste0(rep(2001:2015, each = 4), " Q", 1:4)
  fit <- dynla(y ~ grepl("Q1", t) + level(), d, time = t)
  expect_input_error(predict(fit, h = 1), "needs `t`")
  exact <- dynla(y ~ first + level(), transform(d, first = 1:4 == 1))
  expect_equal(predict(fit, data.frame(t = "2016 Q1"))[-1], predict(exact, data.frame(first = TRUE))[-1])
})

test_that("the one reading that makes a series regular is taken, for its new times too", {
  months <- seq(as.Date("1949-01-01"), by = "month", length.out = 300)[-c(7, 100)]
  days <- as.Date("2020-01-01") + 0:365
  for (spelling in c("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d")) {
    expect_equal(as_time(format(months, spelling)), months, label = spelling)
    expect_equal(as_time(format(rev(days), spelling)), rev(days), label = spelling)
  }
  text <- paste0(month.abb[as.POSIXlt(months)$mon + 1], format(months, "-%y"))
  expect_message(expect_equal(read_text_time(text, "It"), months), "1949-01-01 to 1973-12-01")
  expect_equal(as_time(text[1:6]), months[1:6])
  expect_equal(as_time(paste0(month.abb, "-20")), seq(days[1], by = "month", length.out = 12))
  expect_equal(as_time(format(days[1:31], "%d.%m.%y")), days[1:31])
  expect_equal(as_time(paste0(rep(2020:2021, each = 4), ".", 1:4)), seq(days[1], by = "quarter", length.out = 8))
  expect_equal(as.double(as_time("1970-01-01 01:00 UTC+1")), 0)
  d <- data.frame(y = c(Nile)[1:24], at = format(seq(days[1], by = "month", length.out = 24), "%d/%m/%Y"))
  fit <- dynla(y ~ level(), d, time = at)
  expect_equal(predict(fit, data.frame(at = "01/02/2022"))$time, as.Date("2022-02-01"))
})

test_that("weeks that start on Sunday have their own week 53", {
  sundays <- as.Date("2013-12-29") + 7 * 0:156
  # Such a week is numbered by its Wednesday.
  text <- sprintf("%s-W%02d", format(sundays + 3, "%Y"), as.POSIXlt(sundays + 3)$yday %/% 7 + 1)
  expect_message(expect_equal(read_text_time(text, "It"), sundays), "start on Sunday")
  # From 2015 on, only the lack of an ISO week 53 shows them.
  expect_equal(as_time(text[-(1:53)]), sundays[-(1:53)])
})
