# Lengths of time in the calendar's words.

#' The seconds in each word, of which the last three are averages
#' @noRd
word_seconds <- c(
  c(second = 1, minute = 60, hour = 3600, day = 86400, week = 7 * 86400),
  365.25 * 86400 / c(month = 12, quarter = 4, year = 1)
)

#' A length of time as a list of its `seconds`, whether it is `daily` or longer in its unit, and any whole `months`
#' @param x Any object; must be a `difftime` or a string such as `"2 weeks"`.
#' @param what String.
#' @noRd
read_duration <- function(x, what) {
  if (inherits(x, "difftime")) {
    seconds <- check_number(as.double(x, units = "secs"), what, min = 0, open = TRUE)
    return(list(seconds = seconds, daily = units(x) %in% c("days", "weeks")))
  }
  words <- regmatches(tolower(x), regexec("^\\s*([1-9][0-9]*)?\\s*([a-z]+?)s?\\s*$", tolower(x)))
  unit <- if (length(x) == 1L) pmatch(words[[1L]][3L], names(word_seconds)) else NA
  if (is.na(unit)) {
    abort("{what} must be a count of a {.or {names(word_seconds)}}, such as {.val 2 weeks}, but is {describe(x)}.")
  }
  seconds <- word_seconds[[unit]] * max(as.double(words[[1L]][2L]), 1, na.rm = TRUE)
  list(seconds = seconds, daily = unit > 3L, months = if (unit > 5L) round(seconds / word_seconds[["month"]]))
}

#' The frequencies of a `ts` that by custom make its unit a day, a week or a year
#' @noRd
customary_frequencies <- list(
  day = c(24, 48, 96, 144, 288, 1440),
  week = c(5, 7, 168, 336),
  year = c(1:4, 6, 12, 13, 26, 52, 365)
)

#' The average number of a clock's steps in some seconds
#' @param clock List from `read_clock()`.
#' @param seconds Number.
#' @param what String: what asks.
#' @noRd
steps_in <- function(clock, seconds, what) {
  open <- clock[["open"]]
  if (!is.null(open)) {
    return(seconds / 86400 * open$per_day * if (seconds > 86400) open$days / 7 else 1)
  }
  unit <- if (clock$unit != "number") {
    if (clock$unit == "month") "month" else "second"
  } else if (inherits(clock$template, "difftime")) {
    pmatch(sub("s$", "", units(clock$template)), names(word_seconds))
  } else if (!is.null(clock$frequency)) {
    names(Filter(function(own) floor(clock$frequency + 1e-6) %in% own, customary_frequencies))
  } else if (!is.null(clock[["code"]]) && clock$origin > 1500 && clock$origin < 2200) {
    "year"
  }
  if (!length(unit)) {
    abort(
      "{what} is in the calendar's words, but the times are plain numbers.",
      "Give dates as {.arg time}, or count in steps."
    )
  }
  seconds / word_seconds[[unit]] / clock$step
}

#' The number of steps that a forecast takes
#' @param h Any object; must be a count of steps, or a length of time.
#' @param clock List from `read_clock()`.
#' @param last Number: the position that it starts from.
#' @noRd
read_horizon <- function(h, clock, last) {
  # A period of lubridate's passes for a number, which is its seconds.
  if (!is.character(h) && !inherits(h, "difftime") && !isS4(h)) {
    return(check_number(h, "`h`", min = 1, whole = TRUE))
  }
  span <- read_duration(h, "`h`")
  steps <- check_size(steps_in(clock, span$seconds, "`h`"), "The forecast")
  if (!is.null(clock[["open"]]) && span$seconds <= 86400) {
    steps <- if (span$daily) steps else span$seconds / clock$step
  } else if (clock$unit != "number" && (clock$unit != "month" || is.null(span$months))) {
    steps <- clock_positions(clock, time_after(clock_times(clock, last), span)) - last
  }
  if (steps < 1 - 1e-6) {
    abort("{.arg h} is {format(h)}, which does not reach the next step of {describe_step(clock)}.")
  }
  floor(steps + 1e-6)
}

#' A time, some while later. Days are the local clock's, and a month's end stays one.
#' @param time A date or date-time.
#' @param span List from `read_duration()`.
#' @noRd
time_after <- function(time, span) {
  wall <- wall_seconds(time)
  if (!is.null(span$months)) {
    monthly <- list(day = anchor_day(wall), second = wall %% 86400)
    wall <- month_anchor(monthly, wall_fields(wall)$month + span$months)
  } else if (span$daily || inherits(time, "Date")) {
    wall <- wall + span$seconds
  } else {
    return(time + span$seconds)
  }
  if (inherits(time, "Date")) .Date(wall / 86400) else from_wall(wall, time_zone(time))
}

#' The start of the calendar's period that holds each of some times. Weeks start on Monday.
#' @param time Vector of the clock's class.
#' @param span List from `read_duration()`: the period's length.
#' @inheritParams steps_in
#' @noRd
calendar_starts <- function(time, span, clock, what) {
  if (!is_calendar(time)) {
    length <- steps_in(clock, span$seconds, what) * clock$step
    return(`attributes<-`(floor(as.double(time) / length + 1e-6) * length, attributes(time)))
  }
  wall <- wall_seconds(time)
  monday <- -3 * 86400
  wall <- if (is.null(span$months)) {
    monday + (wall - monday) %/% span$seconds * span$seconds
  } else {
    86400 * month_start(wall_fields(wall)$month %/% span$months * span$months)
  }
  if (inherits(time, "Date")) .Date(wall %/% 86400) else from_wall(wall, time_zone(time))
}
