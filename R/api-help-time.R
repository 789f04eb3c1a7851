#' Times and calendars
#'
#' [dynla()] turns each row's `time` into a count of steps, in which periods, horizons and sds are stated.
#' `summary()` shows the step.
#'
#' @section The step:
#' | Times | Default step |
#' |---|---|
#' | A `ts` | `1 / frequency` |
#' | Dates on or near one day of the month | A month, or several |
#' | Dates on two or three fixed days of each month | A half or a third of a month |
#' | Date-times at one time of day | Calendar days, whatever summer time does |
#' | Other date-times | Elapsed time |
#' | Times that keep to some weekdays or some hours | A working day or hour |
#' | Any others | The smallest spacing |
#'
#' Stray times, up to one in twenty, do not change the step. That takes 8 times, or 20 whole numbers. Dates and
#' date-times that are all within 0.18 of a step from a grid, which for months is five days, count as on it.
#'
#' Where times are not whole steps apart, or are typically more than ten steps apart, terms take their continuous-time
#' form and have states only at the times of the data. A term that has no such form names the time that is off its grid.
#' If the times are irregular throughout, give a `step` that means something.
#'
#' @section Business days and office hours:
#' If some weekdays or times of day never have a row, over enough weeks or days to rule out chance, they are closed and
#' are not steps. Monday then follows Friday, `season()` has five phases, and `h = 5` gives next week. A holiday is a
#' gap, and a horizon of a day or less counts open time.
#'
#' A season's period still means a day, a week or a year if it is one in plain steps, such as 24, 7 or 365.25.
#' Only terms with a continuous-time form can predict a closed time, and a daily or weekly season cannot.
#'
#' To make every day or hour a step, give `step`. Rows with a missing response count as open times too.
#'
#' @section Lengths of time:
#' `step`, and `h` in [predict.dynla()] and the functions like it, take a `difftime` or a count of seconds, minutes,
#' hours, days, weeks, months, quarters or years: `"month"`, `"15 min"`, `"2 years"`. The horizon has every step up to
#' that long after the last time. For `h` and for a season's period, a `ts` counts in days if its frequency is 24, 48,
#' 96, 144, 288 or 1440; in weeks if 5, 7, 168 or 336; and in years if 1 to 4, 6, 12, 13, 26, 52 or 365. Plain numbers
#' from 1500 to 2200 are years.
#'
#' @section Times as text:
#' | Unit | Examples |
#' |---|---|
#' | Day | `2024-01-31`, `31/01/2024`, `1/31/24`, `Jan 31, 2024`, `31JAN2024`, `20240131` |
#' | Week | `2024-W05` |
#' | Month | `2024-01`, `01/2024`, `Jan 2024`, `Jan-24`, `2024M01`, `202401` |
#' | Quarter | `2024 Q1`, `Q1 2024`, `1Q24` |
#' | Year | `2024`, `2023/24` |
#' | Time of day, after a day | `09:30`, `9:30:15 AM`, `T09:30Z`, `T09:30+01:00` |
#'
#' * A week, month or quarter becomes its first day. A column that mixes units is an error.
#' * Where the order of day, month and year is open, the one reading that makes the series regular is taken. If there is
#'   none, or more than one, it is an error.
#' * Years of two digits are read as the shortest run of years, in the latest century in which it has begun.
#' * Weeks are ISO weeks, unless the years that have a week 53 show that they start on Sunday, as surveillance weeks do.
#' * A time of day with no offset is taken as it is written, in UTC. Times with offsets get a zone that has those
#'   offsets, and are dates if all are at midnight. If the data span no change of the clocks, their offset is taken to
#'   last; for a forecast across a change, give `POSIXct` times in their own zone.
#' * Numbers such as `20240131` and `202401` are dates too, unless they are inside [I()].
#' @examples
#' days <- as.Date("2024-01-01") + 0:139
#' sales <- data.frame(day = days[format(days, "%u") < "6"], y = 20 + c(4, 1, 0, -1, -4) + rnorm(100))
#' predict(dynla(y ~ level() + season("week"), sales, time = day), h = "1 week")
#' @name dynla-time
NULL
