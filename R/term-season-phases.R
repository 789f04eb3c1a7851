# Where each time falls in a season's period, and which parts of the period the data never show.
#
# A season that follows the calendar has a `calendar`: a list of the `clock` and the `unit` in which it counts phases.

#' The period of a season
#' @param term List from `read_special()`.
#' @param clock List from `read_clock()`.
#' @return A list of its length in `steps`; its length in phases, `period`; its `label`; any `calendar`; whether it was
#'   `translated` from plain steps to open ones; and whether it has no phase for a `closed` time.
#' @noRd
season_period <- function(term, clock) {
  given <- term$options$period
  what <- paste("`period` in", term$where)
  if (is.null(given) && !isTRUE(clock$frequency >= 2)) {
    abort("{term$where} needs a {.arg period}, in steps.")
  }
  if (is.character(given)) {
    label <- word <- check_choice(tolower(given), c("day", "week", "month", "year"), what)
  } else {
    steps <- check_number(given %||% clock$frequency, what, min = 2, max = max_nodes)
    label <- signif(steps, 6L)
    word <- period_word(steps, clock)
  }
  steps <- if (length(word)) steps_in(clock, word_seconds[[word]], term$where) else steps
  steps <- if (abs(steps - round(steps)) < 1e-9) round(steps) else steps
  if (steps < 2) {
    abort("{term$where} needs at least two steps in a {word}, but a step is {describe_step(clock)}.")
  }
  uneven <- clock$unit %in% c("second", "wall") && isTRUE(word %in% c("month", "year"))
  zoned <- clock$unit == "second" && time_zone(clock$template) != "UTC"
  local <- zoned && abs((steps * clock$step + 1) %% 86400 - 1) < 1e-3
  closed <- !is.null(clock[["open"]]) && isTRUE(word %in% c("day", "week"))
  own <- uneven || local || (closed && !is.null(clock$open[["even"]]))
  list(
    steps = steps,
    period = if (uneven) c(month = 31, year = 366)[[word]] else steps,
    label = label,
    calendar = if (own) list(unit = if (uneven) word else "step", clock = `[[<-`(clock, "code", NULL)),
    translated = length(word) > 0L && !is.character(given),
    closed = closed
  )
}

#' The word for a period on a working calendar, which may be counted in plain steps or in open ones; or none
#' @param steps Number.
#' @param clock List from `read_clock()`.
#' @noRd
period_word <- function(steps, clock) {
  open <- clock[["open"]]
  if (!is.null(open)) {
    days <- steps * clock$step / 86400
    plain <- c(day = days == 1, week = days == 7, year = days >= 364 && days <= 366)
    utils::head(names(which(c(plain, day = steps == open$per_day, week = steps == open$per_day * open$days))), 1L)
  }
}

#' The places of some times in a season, counted so that its phases recur every `term$period`
#' @param term List with any `calendar`.
#' @param position Numeric vector.
#' @noRd
season_places <- function(term, position) {
  clock <- term[["calendar"]]$clock
  if (is.null(clock)) {
    return(position)
  } else if (term$calendar$unit == "step" && !is.null(clock[["open"]])) {
    even <- `[[<-`(clock$open, "slots", clock$open$even)
    return(1 + open_steps(even, open_steps(clock$open, position - 1, reverse = TRUE)))
  }
  wall <- by_distinct(position, function(position) wall_seconds(clock_times(clock, position)))
  if (term$calendar$unit == "step") {
    return(round(1 + (wall - wall_seconds(clock_times(clock, 1))) / clock$step, 6L))
  }
  date <- wall_fields(wall)
  if (term$calendar$unit == "month") {
    return(31 * date$month + date$day)
  }
  # The days of every year are numbered as those of a leap year, such as 1904.
  start <- function(month) 366 * (month %/% 12) + month_start(48 + month %% 12) - month_start(month)
  wall / 86400 + by_distinct(date$month, start) - month_start(48)
}

#' Whether some places of a monthly season are the last days of their months
#' @param places Numeric vector from `season_places()`.
#' @noRd
is_month_end <- function(places) {
  month <- (places - 1) %/% 31
  places - 31 * month == by_distinct(month, function(month) month_start(month + 1) - month_start(month))
}

#' The places at which each of a season's groups is observed, as a list
#' @param term List with the season's `period` and any `calendar`.
#' @param context List, as for `prepare_special()`.
#' @noRd
observed_places <- function(term, context) {
  seen <- !is.na(context$frame$y)
  places <- season_places(term, context$frame$position[seen])
  if (is.null(context$values$by)) list(places) else split(places, context$values$by[seen])
}

#' The stretches of a period that a group never shows, although it lasts a period, and that harmonics cannot bridge
#' @param places Numeric vector: those at which it is observed.
#' @param shape List from `season_shape()`.
#' @return A list of the phases `from` and `to` at which each is last and next observed.
#' @noRd
phase_holes <- function(places, shape) {
  step <- shape$period / shape$steps
  lasts <- length(places) > 0L && diff(range(places)) + step >= shape$period
  from <- sort(unique(round(places[lasts] %% shape$period, 6L)))
  to <- c(from[-1L], from[1L] + shape$period)[seq_along(from)]
  wide <- to - from > max(1.5 * step, shape$period / max(2 * length(shape$harmonics), 8))
  list(from = from[wide], to = to[wide])
}

#' Where the cells of a season of harmonics lie in its holes
#' @param term List with the `period`, and the `holes` of each group.
#' @param places Numeric vector: those of the cells.
#' @param path Integer vector: the path of each.
#' @param groups Integer vector: the group of each path, or `NA` for a new one.
#' @return A list of the number of each cell's `hole`, or `NA`; the places `from` and `to` of that hole's ends, or
#'   its own place; and the `share` of the way from one to the other.
#' @noRd
locate_holes <- function(term, places, path, groups) {
  found <- list(hole = NA * path, from = places, to = places, share = 0 * places)
  cells <- if (length(term[["holes"]])) split(seq_along(path), path)
  count <- 0L
  for (k in seq_along(cells)) {
    holes <- term$holes[groups[k]][[1L]]
    if (length(holes$from)) {
      phase <- holes$from[1L] + (places[cells[[k]]] - holes$from[1L]) %% term$period
      at <- findInterval(phase, holes$from)
      inside <- phase > holes$from[at] + 1e-5 & phase < holes$to[at] - 1e-5
      own <- list(count + at, holes$from[at], holes$to[at], (phase - holes$from[at]) / (holes$to - holes$from)[at])
      found <- Map(function(all, own) replace(all, cells[[k]][inside], own[inside]), found, own)
      count <- count + length(holes$from)
    }
  }
  found
}
