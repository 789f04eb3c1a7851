# Time. A clock maps the user's times to positions: 1 for the first time, and 1 more for each step.
#
# It has an `origin` and a `step` in its `unit`: "number"; "second" of elapsed time; "wall", a second of
# the local calendar, in which every day is equally long; or "month", counted from the `day` and `second`
# of a month at which the series is observed. Its `template` is an empty vector of the user's class.

#' The clock of some times
#' @param time Vector from `check_time()`.
#' @param step Any object: the user's `step`, or `NULL`.
#' @param frequency Number: that of a `ts`, or `NULL`.
#' @noRd
read_clock <- function(time, step = NULL, frequency = NULL) {
  distinct <- if (is.unsorted(time, strictly = TRUE)) sort(unique(time)) else time
  clock <- list(unit = "number", template = time[0L], frequency = frequency)
  if (is_calendar(time)) {
    return(calendar_clock(clock, distinct, step))
  }
  if (is.null(step)) {
    return(set_step(clock, distinct, if (!is.null(frequency)) 1 / frequency))
  }
  if (inherits(step, "difftime") && inherits(time, "difftime")) {
    step <- as.double(step, units = units(time))
  }
  step <- check_number(step, "`step`, for numeric times,", min = 0, open = TRUE)
  clock$frequency <- if (!is.null(frequency)) 1 / step
  set_step(clock, distinct, step)
}

#' @param time Vector.
#' @noRd
is_calendar <- function(time) inherits(time, c("Date", "POSIXct"))

#' @param x Any object; must be a vector of known times.
#' @param rows Count of rows.
#' @param what String.
#' @noRd
check_time <- function(x, rows, what) {
  if (inherits(x, "POSIXlt")) {
    x <- as.POSIXct(x)
  }
  if (is.character(x) || is.factor(x)) {
    x <- read_text_time(as.character(x), what)
  }
  if (!is_calendar(x) && !inherits(x, c("difftime", "yearmon", "yearqtr"))) {
    if (!is.numeric(x) || NCOL(x) != 1L) {
      abort("{what} must be numeric, {.cls Date} or {.cls POSIXct}, but is {describe(x)}.")
    }
    x <- if (is.object(x)) as.double(x) else as.vector(x)
  }
  unname(check_rows(!is.finite(unclass(check_length(x, rows, what))), x, what, "known and finite"))
}

#' Give a clock its origin and step, and say whether all the times are on its grid
#' @param clock List.
#' @param distinct Vector of increasing times.
#' @param step Number in the clock's unit, or `NULL` for the smallest spacing.
#' @noRd
set_step <- function(clock, distinct, step) {
  value <- measure_time(clock, distinct)
  elapsed <- value - value[1L]
  # Many times that all lie this near to a grid were rounded from it.
  tolerance <- if (length(value) >= 10L && clock$unit == "number") 0.02 else 1e-5
  is_whole <- function(x) all(abs(x - round(x)) < tolerance)
  if (is.null(step)) {
    gaps <- value[-1L] - value[-length(value)]
    # Times that differ only by rounding are one time.
    gaps <- gaps[gaps > 16 * .Machine$double.eps * max(abs(value[c(1L, length(value))]))]
    step <- if (length(gaps)) min(gaps) else c(number = 1, second = 1, wall = 86400, month = 1)[[clock$unit]]
    refined <- sum(gaps) / sum(round(gaps / step))
    step <- if (length(gaps) && is_whole(elapsed / refined)) refined else step
  }
  on_grid <- is_whole(elapsed / step)
  c(clock, list(origin = value[1L], step = step, on_grid = on_grid, tolerance = if (on_grid) tolerance else 1e-9))
}

#' The clock of dates or date-times: the coarsest on which they are regular
#' @param clock List with the `template`.
#' @param distinct Vector of increasing times.
#' @param step Any object.
#' @noRd
calendar_clock <- function(clock, distinct, step) {
  step <- read_calendar_step(step, inherits(distinct, "Date"))
  local <- as.POSIXlt(distinct)
  wall <- wall_seconds(distinct)
  ends <- local$mday == month_length(12 * local$year + local$mon)
  monthly <- c(
    list(unit = "month", day = if (all(ends)) 31L else max(local$mday), second = wall[1L] %% 86400),
    clock[-1L]
  )
  months <- measure_time(monthly, distinct)
  if (!is.null(step$months) || (is.null(step) && length(months) > 1L && all(months == round(months)))) {
    clock <- set_step(monthly, distinct, step$months)
    return(`[[<-`(clock, "frequency", 12 / clock$step))
  }
  # An hour that the end of summer time repeats is one hour on the wall.
  units <- c(if (inherits(distinct, "POSIXct")) "second", if (!is.unsorted(wall, strictly = TRUE)) "wall")
  if (all(wall %% 86400 == wall[1L] %% 86400)) {
    units <- rev(units)
  }
  clocks <- lapply(units, function(unit) set_step(`[[<-`(clock, "unit", unit), distinct, step$seconds))
  clock <- clocks[[which.max(vapply(clocks, function(one) one$on_grid * one$step, 0))]]
  cycle <- if (clock$step < 86400) {
    86400
  } else if (clock$step < 7 * 86400) {
    7 * 86400
  } else {
    365.25 * 86400
  }
  `[[<-`(clock, "frequency", cycle / clock$step)
}

#' A step as a list of `months` or of `seconds`
#' @param step Any object; must be `NULL`, a number, a `difftime` or a string such as `"2 weeks"`.
#' @param dates Flag: is a bare number a count of days, rather than of seconds?
#' @noRd
read_calendar_step <- function(step, dates) {
  if (!is.character(step) || length(step) != 1L) {
    seconds <- if (inherits(step, "difftime")) as.double(step, units = "secs") else step
    day <- if (dates && is.numeric(step)) 86400 else 1
    return(if (!is.null(step)) list(seconds = day * check_number(seconds, "`step`", min = 0, open = TRUE)))
  }
  sizes <- c(second = 1, minute = 60, hour = 3600, day = 86400, week = 604800, month = 1, quarter = 3, year = 12)
  words <- regmatches(step, regexec("^\\s*([1-9][0-9]*)?\\s*([a-z]+?)s?\\s*$", tolower(step)))[[1L]]
  unit <- pmatch(tolower(words[3L]), names(sizes))
  if (is.na(unit)) {
    abort("{.arg step} must be a count of a {.or {names(sizes)}}, such as {.val 2 weeks}, but is {describe(step)}.")
  }
  size <- sizes[[unit]] * if (nzchar(words[2L])) as.double(words[2L]) else 1
  if (unit > 5L) list(months = size) else list(seconds = size)
}

#' @param time Vector of dates or date-times.
#' @noRd
wall_seconds <- function(time) {
  if (inherits(time, "Date")) {
    return(86400 * as.double(time))
  }
  local <- as.POSIXlt(time)
  86400 * as.double(as.Date(local)) + 3600 * local$hour + 60 * local$min + local$sec
}

#' The day, counted from 1970, on which each month starts
#' @param month Numeric vector of months since January 1900.
#' @noRd
month_start <- function(month) {
  local <- as.POSIXlt(.Date(numeric(length(month))))
  local$year <- as.integer(month %/% 12)
  local$mon <- as.integer(month %% 12)
  as.double(as.Date(local))
}

#' @inheritParams month_start
#' @noRd
month_length <- function(month) month_start(month + 1) - month_start(month)

#' The second, on the wall, at which a monthly series is observed in each month
#' @param clock List.
#' @param month Numeric vector of months since January 1900.
#' @noRd
month_anchor <- function(clock, month) {
  86400 * (month_start(month) + pmin(clock$day, month_length(month)) - 1) + clock$second
}

#' Times in a clock's unit
#' @param clock List.
#' @param time Vector of the clock's class.
#' @noRd
measure_time <- function(clock, time) {
  if (clock$unit != "month") {
    return(if (clock$unit == "wall") wall_seconds(time) else as.double(time))
  }
  local <- as.POSIXlt(time)
  wall <- wall_seconds(time)
  month <- 12 * local$year + local$mon
  distinct <- unique(c(month - 1, month, month + 1))
  anchors <- month_anchor(clock, distinct)
  anchor <- function(month) anchors[match(month, distinct)]
  month <- month - (wall < anchor(month))
  month + (wall - anchor(month)) / (anchor(month + 1) - anchor(month))
}

#' The positions of times
#' @param clock List from `read_clock()`.
#' @param time Vector of the clock's class.
#' @noRd
clock_positions <- function(clock, time) {
  position <- 1 + (measure_time(clock, time) - clock$origin) / clock$step
  whole <- round(position)
  near <- abs(position - whole) < clock$tolerance
  if (all(near)) whole else ifelse(near, whole, position)
}

#' The times at positions
#' @param clock List from `read_clock()`.
#' @param position Numeric vector.
#' @noRd
clock_times <- function(clock, position) {
  value <- clock$origin + (position - 1) * clock$step
  if (clock$unit == "month") {
    anchor <- month_anchor(clock, floor(value))
    value <- anchor + value %% 1 * (month_anchor(clock, floor(value) + 1) - anchor)
  }
  if (inherits(clock$template, "Date")) {
    value <- value / 86400
  } else if (clock$unit %in% c("wall", "month")) {
    local <- as.POSIXlt(.POSIXct(value, "UTC"))
    zone <- c(attr(clock$template, "tzone"), "")[1L]
    value <- as.double(ISOdatetime(
      1900 + local$year,
      1 + local$mon,
      local$mday,
      local$hour,
      local$min,
      local$sec,
      zone
    ))
  } else if (is.integer(clock$template) && all(value == round(value) & abs(value) < 2e9)) {
    value <- as.integer(value)
  }
  attributes(value) <- attributes(clock$template)
  value
}

#' New times, in a clock's own class
#' @param clock List from `read_clock()`.
#' @param time Any object. Text and dates are read in the clock's time zone.
#' @param what String.
#' @noRd
match_clock <- function(clock, time, what) {
  template <- clock$template
  zone <- c(attr(template, "tzone"), "")[1L]
  if (is.character(time) || is.factor(time)) {
    time <- read_text_time(as.character(time), what, zone)
  }
  if (inherits(template, "POSIXct") && inherits(time, "Date")) {
    time <- user_code(as.POSIXct(format(time), zone), what)
  }
  time <- check_time(time, NROW(time), what)
  if (
    !identical(inherits(time, c("Date", "POSIXct"), TRUE) > 0L, inherits(template, c("Date", "POSIXct"), TRUE) > 0L)
  ) {
    abort("{what} must be of class {.cls {class(template)[1L]}}, like the fit's times, but is {describe(time)}.")
  }
  if (inherits(time, "difftime") && inherits(template, "difftime")) {
    units(time) <- units(template)
  }
  `attributes<-`(unclass(time), attributes(template))
}
