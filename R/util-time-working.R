# Working calendars, such as business days and office hours, in which only the open times are steps.
#
# Such a clock has an `open`: a list of the `slots` that are open in the week from its origin, counted in its plain
# steps from 0; the `cycle` of plain steps in a week; and the numbers of open `days` a week and of slots `per_day`.
# If some days are shorter than others, `even` holds the slots that there would be if none were.

#' The clock of times that keep to some weekdays or some times of day, or `NULL` if they do not
#' @param clock List with the `template`, whose unit is the wall's.
#' @param distinct Vector of increasing times.
#' @param step Number of seconds: the step that they would otherwise have.
#' @noRd
working_clock <- function(clock, distinct, step) {
  steps <- unique(c(step[86400 %% step == 0 && step >= 1], 86400, 3600, 1800))
  clock <- Find(function(one) one$steady, lapply(steps, set_step, clock = clock, distinct = distinct))
  if (is.null(clock)) {
    return()
  }
  each <- 86400 / clock$step
  # Slots count from a Monday's midnight, of which the third day before 1970 is one.
  shift <- (clock$origin + 3 * 86400) %/% clock$step
  position <- clock_positions(clock, distinct)
  slot <- unique(position[position == round(position)]) - 1 + shift
  day <- slot %/% each
  hours <- open_slots((match(day, unique(day)) - 1) * each + slot %% each, each)
  days <- open_slots(unique(day), 7)
  slots <- c(outer(hours, each * days, `+`))
  cycle <- 7 * each
  if (length(unique(diff(c(slots, slots[1L] + cycle)))) == 1L) {
    return()
  }
  rank <- slot %/% cycle * length(slots) + match(slot %% cycle, slots) - 1
  short <- min(length(hours), length(days)) > 1L && length(hours) < each
  used <- if (short) slots[open_slots(rank[!is.na(rank)], length(slots)) + 1] else slots
  back <- min((shift - used) %% cycle)
  clock$origin <- clock$origin - back * clock$step
  clock$on_grid <- clock$on_grid && all(slot %% cycle %in% used)
  from_origin <- function(slots) sort((slots - shift + back) %% cycle)
  open <- list(slots = from_origin(used), cycle = cycle, days = length(days), per_day = length(hours))
  open$even <- if (length(used) < length(slots)) from_origin(slots)
  c(clock, list(open = open, frequency = if (open$per_day > 1L) open$per_day else open$days))
}

#' The slots of a cycle, from 0, that some times keep to; all of them, unless the others are clearly closed
#' @param index Numeric vector of increasing whole numbers.
#' @param cycle Whole number.
#' @noRd
open_slots <- function(index, cycle) {
  phase <- index %% cycle + 1
  counts <- tabulate(phase, cycle)
  open <- counts > max(counts) / 5
  # A slot with a few stray times is still closed.
  open <- if (sum(counts[!open]) <= max(length(index) / 20, 1)) open else counts > 0
  rank <- (index %/% cycle * sum(open) + cumsum(open)[phase])[open[phase]]
  missed <- (sum(diff(rank) > 1) + 1) / (length(rank) + 2)
  # The chance that gaps as frequent as the others would empty these slots in every cycle. A weekend needs the least
  # evidence, and slots that are closed one by one the most.
  weekend <- identical(open, 1:7 < 6L)
  in_runs <- any(!open & !c(open[-1L], open[1L]))
  ways <- if (weekend) 0.5 else if (max(counts) < 3L) Inf else if (in_runs) 7 else 10 * cycle
  chance <- ways * missed^(max(counts) - 1)
  which(open | missed > 0.5 | chance > 0.05) - 1
}

#' Plain steps from the origin as open ones, or the reverse. A closed time lies between two open ones.
#' @param open List: a clock's, or `NULL` if it is always open.
#' @param steps Numeric vector.
#' @param reverse Flag.
#' @noRd
open_steps <- function(open, steps, reverse = FALSE) {
  if (is.null(open)) {
    return(steps)
  }
  scales <- list(c(open$slots, open$cycle), seq(0, length(open$slots)))[if (reverse) 2:1 else 1:2]
  week <- vapply(scales, max, 0)
  steps %/% week[1L] * week[2L] + stats::approx(scales[[1L]], scales[[2L]], steps %% week[1L], ties = "ordered")$y
}
