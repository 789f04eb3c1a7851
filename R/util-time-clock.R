# Time. A clock maps the user's times to positions: 1 for the first time, and 1 more for each step.
#
# It has an `origin` and a `step` in its `unit`: "number"; "second" of elapsed time; "wall", a second of
# the local calendar, in which every day is equally long; or "month", counted from the `day`, or days, and the `second`
# of a month at which the series is observed. Its `template` is an empty vector of the user's class,
# and any `spelling` holds a few of the times as they were written. `util-time-step.R` finds its step, and
# `util-time-working.R` says how it may skip the times that are closed.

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
  if (is_text(x)) {
    x <- read_text_time(as.character(x), what)
  }
  if (is.complex(x) || (!is_calendar(x) && !inherits(x, c("difftime", "yearmon", "yearqtr")))) {
    if (!is.numeric(x) || NCOL(x) != 1L) {
      abort("{what} must be numeric, {.cls Date} or {.cls POSIXct}, but is {describe(x)}.")
    }
    x <- if (is.object(x)) as.double(x) else as.vector(x)
  }
  check_known(check_length(x, rows, what), what)
  # Further off than this, a date has no year that R can hold.
  far <- if (is_calendar(x)) 1e6 * 365 * if (inherits(x, "Date")) 1 else 86400 else 1e100
  check_rows(abs(unclass(x)) > far, as.double(x), what, "a finite time")
  unname(x)
}

#' Times in a clock's unit
#' @param clock List.
#' @param time Vector of the clock's class.
#' @noRd
measure_time <- function(clock, time) {
  if (clock$unit != "month") {
    return(if (clock$unit == "wall") wall_seconds(time) else as.double(time))
  }
  wall <- wall_seconds(time)
  parts <- length(clock$day)
  near <- sort(unique(c(outer(unique(wall_fields(wall)$month) * parts, seq(-parts, parts), `+`))))
  anchors <- month_anchor(clock, near)
  at <- findInterval(wall, anchors)
  (near[at] + (wall - anchors[at]) / (anchors[at + 1L] - anchors[at])) / parts
}

#' The positions of times
#' @param clock List from `read_clock()`.
#' @param time Vector of the clock's class.
#' @noRd
clock_positions <- function(clock, time) {
  steps <- (measure_time(clock, time) - clock$origin) / clock$step
  whole <- round(steps)
  near <- abs(steps - whole) < clock$tolerance
  1 + open_steps(clock[["open"]], if (all(near)) whole else ifelse(near, whole, steps))
}

#' The times at positions
#' @param clock List from `read_clock()`.
#' @param position Numeric vector.
#' @noRd
clock_times <- function(clock, position) {
  value <- clock$origin + open_steps(clock[["open"]], position - 1, reverse = TRUE) * clock$step
  if (clock$unit == "month") {
    part <- round(value * length(clock$day), 9L)
    anchor <- month_anchor(clock, floor(part))
    value <- anchor + part %% 1 * (month_anchor(clock, floor(part) + 1) - anchor)
  }
  if (inherits(clock$template, "Date")) {
    value <- value / 86400
  } else if (clock$unit %in% c("wall", "month")) {
    value <- as.double(from_wall(value, time_zone(clock$template)))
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
  zone <- time_zone(template)
  coded <- is.numeric(time) && !is.object(time) && (is_calendar(template) || length(clock[["spelling"]]))
  if (is_text(time) || (coded && all(grepl("^[0-9]{6}([0-9]{2})?$", time)))) {
    time <- read_like(as.character(time), clock[["spelling"]], what, zone)
  }
  if (inherits(template, "POSIXct") && inherits(time, "Date")) {
    time <- user_code(from_wall(wall_seconds(time), zone), what)
  } else if (inherits(template, "Date") && inherits(time, "POSIXct") && isTRUE(all(wall_seconds(time) %% 86400 == 0))) {
    time <- .Date(wall_seconds(time) / 86400)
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

#' One time, in a clock's own class. That of a `ts` may be a year and a period.
#' @inheritParams match_clock
#' @param remedy String, or `NULL`.
#' @noRd
read_one_time <- function(time, clock, what, remedy = NULL) {
  if (is.numeric(time) && length(time) == 2L && clock$unit == "number" && !is.null(clock$frequency)) {
    check_number(time[2L], paste("The period within the year of", what), min = 1, max = ceiling(clock$frequency))
    time <- time[1L] + (time[2L] - 1) / clock$frequency
  }
  if (length(time) != 1L) {
    abort("{what} must be one time, but is {describe(time)}.", remedy)
  }
  match_clock(clock, time, what)
}

#' The least position that counts as being from a time on. A time typed with a few decimals still means its own step.
#' @inheritParams read_one_time
#' @noRd
first_position <- function(time, clock) clock_positions(clock, time) - if (clock$on_grid) 0.01 else 1e-7

#' A clock's step in words
#' @param clock List from `read_clock()`.
#' @noRd
describe_step <- function(clock) {
  sizes <- switch(
    clock$unit,
    number = 1,
    month = c(month = 1, year = 12),
    word_seconds[c("second", "minute", "hour", "day")]
  )
  size <- sizes[max(1L, which(clock$step / sizes == round(clock$step / sizes)))]
  count <- clock$step / size
  working <- if (!is.null(clock[["open"]])) " working"
  unit <- if (!is.null(names(size))) paste0(working, " ", names(size), if (count != 1) "s")
  paste0(signif(count, 4L), unit)
}

#' The clock whose times are the rows' numbers
#' @noRd
row_clock <- list(
  unit = "number", template = integer(), origin = 1, step = 1, on_grid = TRUE, tolerance = 1e-5, discrete = TRUE
)
