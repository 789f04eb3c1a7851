# The clocks of dates and date-times (see `util-time-clock.R`). The *wall* is the local clock, in seconds from 1970.

#' The clock of dates or date-times: the coarsest on which they are regular
#' @param clock List with the `template`.
#' @param distinct Vector of increasing times.
#' @param step Any object; must be `NULL`, a number of days (for dates) or seconds, or a length of time.
#' @noRd
calendar_clock <- function(clock, distinct, step) {
  if (is.numeric(step)) {
    units <- if (inherits(distinct, "Date")) "days" else "secs"
    step <- .difftime(check_number(step, "`step`", min = 0, open = TRUE), units)
  }
  step <- if (!is.null(step)) read_duration(step, "`step`")
  clock$frequency <- NULL
  in_unit <- function(unit) `[[<-`(clock, "unit", unit)
  wall <- wall_seconds(distinct)
  monthly <- if (is.null(step) || !is.null(step$months)) monthly_clock(in_unit("month"), distinct, step$months)
  if (!is.null(monthly)) {
    return(`[[<-`(monthly, "frequency", 12 / monthly$step))
  }
  # An hour that the end of summer time repeats is one hour on the wall.
  units <- c(if (inherits(distinct, "POSIXct")) "second", if (!is.unsorted(wall, strictly = TRUE)) "wall")
  clocks <- lapply(lapply(units, in_unit), set_step, distinct, step$seconds)
  # The longer step wins. Then so does the grid that the times are exactly on; and then the wall's, for whole days.
  field <- function(name) vapply(clocks, function(one) as.double(one[[name]]), 0)
  by_wall <- (units == "wall") == (field("step") >= 86400)
  best <- clocks[[order(-field("step") * field("steady"), field("tolerance") > 1e-5, -field("on_grid"), !by_wall)[1L]]]
  full <- best$steady && (best$step > 86400 || diff(range(wall)) < (length(wall) - 0.5) * best$step)
  working <- if (is.null(step) && !full && "wall" %in% units) working_clock(in_unit("wall"), distinct, best$step)
  cycle <- word_seconds[c("day", "week", "year")][[1L + (best$step >= 86400) + (best$step >= 7 * 86400)]]
  working %||% `[[<-`(best, "frequency", cycle / best$step)
}

#' The clock of times that are on or near one day of the month, as first working days are; or `NULL`
#' @param clock List whose unit is the month.
#' @param distinct Vector of increasing times.
#' @param step Number of months, or `NULL`.
#' @noRd
monthly_clock <- function(clock, distinct, step) {
  wall <- wall_seconds(distinct)
  days <- round(diff(wall) / 86400)
  if (is.null(step) && !isTRUE(stats::median(days) >= 25)) {
    return(if (isTRUE(min(days, Inf) >= 7)) split_month_clock(clock, distinct))
  }
  middle <- function(x) stats::quantile(x, 0.5, names = FALSE, type = 1L)
  mday <- as.POSIXlt(distinct)$mday
  clocks <- lapply(unique(c(31L, middle(mday))), function(day) c(clock, day = day, second = middle(wall %% 86400)))
  off <- vapply(clocks, function(one) mean(abs((measure_time(one, distinct) + 0.5) %% 1 - 0.5)), 0)
  clock <- set_step(clocks[[which.min(off)]], distinct, step)
  # Times that are whole numbers of some days apart, such as every fourth week, have that step.
  by_days <- min(off) > 0 && isTRUE(min(days, Inf) > 7 && all(days %% min(days, Inf) == 0))
  fits <- clock$steady && clock$step == round(clock$step) && min(off) < calendar_slack * clock$step
  if (!is.null(step) || (fits && !by_days)) clock
}

#' The clock of times on two or three fixed days of each month, as pay days and dekads are; or `NULL`
#' @inheritParams monthly_clock
#' @noRd
split_month_clock <- function(clock, distinct) {
  wall <- wall_seconds(distinct)
  days <- sort(unique(anchor_day(wall)))
  if (length(days) %in% 2:3 && length(wall) >= 3L * length(days)) {
    clock <- set_step(c(clock, list(day = days, second = wall[1L] %% 86400)), distinct, 1 / length(days))
    if (clock$on_grid) clock
  }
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

#' The date-times at which a zone's clock shows some seconds. One that summer time skips comes just after the change.
#' @param wall Numeric vector.
#' @param zone String.
#' @noRd
from_wall <- function(wall, zone) {
  if (zone == "UTC") {
    return(.POSIXct(wall, zone))
  }
  time <- as.POSIXct(format(.POSIXct(floor(wall), "UTC"), "%F %T"), zone, "%F %T")
  time + pmax(floor(wall) - wall_seconds(time), 0) + wall %% 1
}

#' @param time Vector of times, whose zone is wanted as a string.
#' @noRd
time_zone <- function(time) c(attr(time, "tzone"), "")[1L]

#' The `month` since January 1900 of some seconds on the wall, and the `day` within it
#' @param wall Numeric vector.
#' @noRd
wall_fields <- function(wall) {
  date <- as.POSIXlt(.Date(wall %/% 86400))
  list(month = 12 * date$year + date$mon, day = date$mday)
}

#' The day of the month as a monthly clock has it, which is 31 for any month's last
#' @inheritParams wall_fields
#' @noRd
anchor_day <- function(wall) replace(wall_fields(wall)$day, wall_fields(wall + 86400)$day == 1L, 31L)

#' The day, counted from 1970, on which each month starts
#' @param month Numeric vector of months since January 1900.
#' @noRd
month_start <- function(month) {
  local <- as.POSIXlt(.Date(numeric(length(month))))
  local$year <- as.integer(month %/% 12)
  local$mon <- as.integer(month %% 12)
  as.double(as.Date(local))
}

#' The second, on the wall, at which a monthly series is observed
#' @param clock List with its `day` or days of the month, and its `second`.
#' @param count Numeric vector: the number of such days since January 1900.
#' @noRd
month_anchor <- function(clock, count) {
  month <- count %/% length(clock$day)
  day <- clock$day[count %% length(clock$day) + 1]
  86400 * (pmin(month_start(month) + day, month_start(month + 1)) - 1) + clock$second
}
