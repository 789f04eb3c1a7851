# Finding the step of a clock (see `util-time-clock.R`).

#' A time of the calendar that is within this share of a step from its grid is on it: five days, for months
#' @noRd
calendar_slack <- 0.18

#' Give a clock its `origin`, `step` and `tolerance`
#'
#' It also says whether all the times are `on_grid`, and whether it is `steady`, as it is if only a few are not.
#' @param clock List.
#' @param distinct Vector of increasing times.
#' @param step Number in the clock's unit, or `NULL` to find one.
#' @noRd
set_step <- function(clock, distinct, step) {
  value <- measure_time(clock, distinct)
  gaps <- value[-1L] - value[-length(value)]
  # Times that differ only by rounding are one time.
  gaps <- gaps[gaps > 16 * .Machine$double.eps * max(abs(value[c(1L, length(value))]))]
  # Many numbers that all lie this near to a grid were rounded from it.
  tolerance <- if (length(value) >= 10L && clock$unit == "number") 0.02 else 1e-5
  is_whole <- function(x) all(abs(x - round(x)) < tolerance)
  least <- step %||% if (length(gaps)) min(gaps) else c(number = 1, second = 1, wall = 86400, month = 1)[[clock$unit]]
  refined <- sum(gaps) / sum(round(gaps / least))
  least <- if (is.null(step) && length(gaps) && is_whole((value - value[1L]) / refined)) refined else least
  on_grid <- is_whole((value - value[1L]) / least)
  grid <- list(origin = value[1L], step = least, on_grid = on_grid, steady = on_grid)
  grid$tolerance <- if (on_grid) tolerance else 1e-9
  if (length(gaps) && (!on_grid || (is.null(step) && mean(gaps < 1.5 * least) < 0.5))) {
    near <- lapply(step %||% usual_gaps(gaps, clock$unit), near_grid, value, clock$unit, tolerance)
    grid <- Find(function(own) !is.null(own) && (!on_grid || own$step > 1.5 * least), near) %||% grid
  }
  c(clock, grid)
}

#' The steps that some gaps suggest, the longest first
#' @param gaps Numeric vector.
#' @param unit String: a clock's.
#' @noRd
usual_gaps <- function(gaps, unit) {
  usual <- stats::quantile(gaps, c(0.5, 0.2), names = FALSE, type = 1L)
  if (unit == "number") {
    return(unique(vapply(usual, function(gap) mean(gaps[abs(gaps / gap - 1) < 0.03]), 0)))
  } else if (unit == "month") {
    return(unique(pmax(round(usual), 1)))
  }
  # Readings that are a little early or late were meant to be a round time apart.
  round_steps <- c(outer(c(1, 2, 5, 10, 15, 20, 30), c(1, 60)), 3600 * c(1:4, 6, 8, 12))
  rounded <- function(gap) {
    steps <- c(round_steps, 86400 * max(round(gap / 86400), 1))
    c(steps[abs(steps / gap - 1) < 0.1], gap)
  }
  unique(unlist(lapply(usual, rounded)))
}

#' The grid of a step that all but a few times are on or near, as for `set_step()`; or `NULL`
#' @param step Number.
#' @param value Numeric vector of increasing times.
#' @param unit String: a clock's.
#' @param tolerance Number: the share of a step within which a time is exactly on the grid.
#' @noRd
near_grid <- function(step, value, unit, tolerance) {
  count <- length(value)
  from_whole <- function(x) x - round(x)
  # The grid goes through the time whose phase is the median one.
  turns <- (value - value[1L]) / step
  anchor <- value[order(from_whole(turns - Arg(mean(exp(2i * pi * turns))) / (2 * pi)))[ceiling(count / 2)]]
  place <- (value - anchor) / step
  off <- abs(from_whole(place))
  # A few times could lie near any grid, so they get slack only if that is five days in a month or more.
  few <- count < 8L
  slack <- calendar_slack * if (unit == "month" && few) (count >= 4L) / step else unit != "number" && !few
  # Among a few whole numbers, an odd one is as likely to show the true step.
  allowed <- if (few || (unit == "number" && count < 20L && all(value == round(value)))) {
    0L
  } else {
    max(count %/% 20L, 1L)
  }
  if (any(off >= tolerance & off < slack) && sum(off >= slack | duplicated(round(place))) <= count %/% 20L) {
    tolerance <- slack
  } else if (sum(off >= tolerance) > allowed) {
    return()
  }
  origin <- anchor + step * floor(place[1L] + tolerance)
  list(origin = origin, step = step, on_grid = all(off < tolerance), steady = TRUE, tolerance = tolerance)
}
