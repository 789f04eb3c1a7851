# Seasons, in full or by harmonics. `term-definitions.R` says what a term's list holds.

special_season <- list(
  arguments = function(period = NULL, harmonics = NULL, sd = NULL, rotate = TRUE) NULL,
  carries = function(term) {
    !length(c(term[["end_sd"]], term[["holes"]])) && (
      !is.null(term[["waves"]]) || all(term[["calendar"]]$unit == "step")
    )
  },
  prepare = function(term, context) {
    seasons <- Filter(function(other) identical(other$type, "season"), context$terms)
    own <- season_shape(term, context$clock)
    # A season in each group covers what one for all the groups would, but not the other way round.
    rivals <- Filter(function(other) is.null(term[["by"]]) || identical(other[["by"]], term[["by"]]), seasons)
    shorter <- Filter(function(other) other$steps < own$steps, lapply(rivals, season_shape, context$clock))
    taken <- Reduce(`|`, lapply(shorter, has_frequency, own$harmonics / own$steps), logical(length(own$harmonics)))
    if (all(taken)) {
      abort("{term$where} has no frequency that a shorter season lacks.")
    }
    suffix <- if (length(seasons) > 1L) paste0("_", own$label)
    term$prefix <- if (!is.null(term$name)) {
      paste0(term$name, "_")
    } else if (!is.null(suffix)) {
      paste0("season", suffix, "_")
    }
    term$states <- term$name %||% paste0("season", suffix)
    term$period <- own$period
    term$calendar <- own$calendar
    places <- observed_places(term, context)
    check_period(term, own, places, context)
    # The phases that were not seen are taken to differ as much as those that were.
    unseen_sd <- function(unseen) if (any(unseen)) 1.5 * context$scales$spread()
    if (own$full) {
      term <- prepare_full_season(term, own$harmonics[taken])
      term$end_sd <- month_end_sd(term, unlist(places), context$scales)
      sd <- unseen_sd(vapply(places, lacks_phases, NA, term$period))
      `[[<-`(term, "weak", weak_swing(term, sd %||% weak_scales(context$scales)$width))
    } else {
      term <- prepare_harmonics(term, own, taken, context)
      holes <- lapply(places, phase_holes, own)
      term$hole_sd <- unseen_sd(lengths(lapply(holes, `[[`, "from")) > 0L)
      term$holes <- if (!is.null(term[["hole_sd"]])) holes
      sd <- unseen_sd(context$scales$span + 1 < own$steps)
      `[[<-`(term, "weak", weak_swing(term, (sd %||% weak_scales(context$scales)$width) / sqrt(sum(!taken))))
    }
  },
  path = function(term, grid, theta, values) {
    if (is.null(term$waves)) {
      calendar_season_path(term, grid, precision_of(theta[[1L]]))
    } else {
      groups <- if (is.null(values$by)) 1L else match(levels(droplevels(values$by)), term$levels)
      harmonic_path(term, grid, theta, groups)
    }
  },
  design = function(term, values, frame) season_design(term, frame$position),
  integrated = function(term, position) {
    if (is.null(term$waves) && diff(range(season_places(term, position) - position)) < 0.5) full_season_form(term)
  }
)

#' The harmonics of a season whose period is not a whole number, unless it is given others
#' @noRd
default_harmonics <- 6L

#' `season_period()`, with the season's `harmonics` and whether it is `full`
#' @param term List from `read_special()`.
#' @param clock List from `read_clock()`.
#' @noRd
season_shape <- function(term, clock) {
  shape <- season_period(term, clock)
  unit <- shape$calendar$unit %||% "step"
  # The phases of a month or a year are its days, if the steps are short enough to tell them apart.
  whole <- if (unit == "step") shape$steps == round(shape$steps) else clock$step <= 86400
  most <- floor(if (whole) shape$period / 2 else shape$steps / 2)
  count <- if (whole && unit != "year") most else min(most, default_harmonics)
  # Harmonics that were counted for the whole week may be more than its open days have.
  limit <- if (shape$translated) Inf else most
  count <- min(term_option(term, "harmonics", check_number, count, min = 1, max = limit, whole = TRUE), most)
  all <- if (unit == "year") count == most else is.null(term$options$harmonics)
  full <- whole && all && term_option(term, "rotate", check_flag)
  if (count > if (full) 1e6 else 500) {
    abort("{term$where} would have {count} harmonics; the limit is 500, or a period of 2e6 in full.", kind = "limit")
  }
  c(shape, list(full = full, harmonics = seq_len(count)))
}

#' Whether a group's observations are too few to show each phase of a full season, beside a level and a slope
#' @param places Numeric vector from `observed_places()`.
#' @param period Whole number.
#' @noRd
lacks_phases <- function(places, period) {
  places <- unique(floor(places + 0.5))
  length(places) > 0L && (length(places) <= period || length(unique(places %% period)) < period)
}

#' Stop at a period that the data cannot show
#' @param term List from `read_special()`.
#' @param shape List from `season_shape()`.
#' @param places List from `observed_places()`.
#' @param context List, as for `prepare_special()`.
#' @noRd
check_period <- function(term, shape, places, context) {
  scales <- context$scales
  clock <- context$clock
  if (scales$span > 2^52) {
    abort("The times span {signif(scales$span, 2L)} steps, too many for {term$where}.", "Give a longer {.arg step}.")
  }
  seen <- if (shape$full && clock$on_grid) length(unique(unlist(places) %% shape$period))
  alone <- identical(seen, 1L) && scales$span > 0 && is.null(term$options$initial)
  if (alone || (length(seen) && shape$period > max(1000, 2 * scales$span))) {
    abort(
      "{term$where} is not identified: the response is observed at only {seen} of its {shape$period} phases.",
      "Periods count in steps of {describe_step(clock)}, not in rows. If that is right, give it fewer
       {.arg harmonics}.",
      kind = "numerical"
    )
  }
  daily <- all(clock$unit == "wall", clock$step == 86400, is.null(clock[["open"]]))
  observed <- context$frame$time[!is.na(context$frame$y)]
  if (shape$steps == 5 && daily && scales$span > 5 && all(as.POSIXlt(observed)$wday %in% 1:5)) {
    abort("{term$where} has a period of 5 days, but the weekends are steps too.", "Write {.code season(\"week\")}.")
  }
  warn_about_period(term, shape, scales, clock)
}

#' Warn of a period that may have been counted in other units than steps
#' @inheritParams check_period
#' @param scales,clock Lists: those of the context.
#' @noRd
warn_about_period <- function(term, shape, scales, clock) {
  counted <- is.numeric(term$options$period)
  # Among a few times or irregular ones, the smallest spacing need not be the usual one.
  stray <- all(clock$guessed, counted, if (clock$on_grid || isTRUE(clock$steady)) scales$gap > 2 else !shape$full)
  if (stray || shape$steps < scales$gap || (!shape$full && counted && shape$steps > scales$span + 1)) {
    warn(
      "{term$where} has a period of {signif(shape$steps, 6L)} steps, where a step is {describe_step(clock)}, but the
       observations are typically {signif(scales$gap, 3L)} steps apart and span {signif(scales$span, 3L)}.",
      "Periods count in steps, and {.arg step} says what a step is.",
      kind = "input"
    )
  }
}

#' @param shape List from `season_shape()`.
#' @param frequency Numeric vector of cycles a step.
#' @noRd
has_frequency <- function(shape, frequency) {
  harmonic <- frequency * shape$steps
  abs(harmonic - round(harmonic)) < 1e-9 & round(harmonic) <= length(shape$harmonics)
}

#' A season's fixed pattern as covariates, for a model that has no states
#' @param term List: a prepared season.
#' @param position Numeric vector.
#' @noRd
season_design <- function(term, position) {
  places <- season_places(term, position)
  if (!is.null(term[["waves"]])) {
    angles <- outer(2 * places / term$period, term$waves$harmonic)
    sine <- array(term$waves$sine[col(angles)], dim(angles))
    return(`colnames<-`(ifelse(sine, sinpi(angles), cospi(angles)), term$firsts))
  }
  free <- length(term$firsts)
  check_width(max(length(position), term$period), free, term$where)
  places <- floor(places + if (isTRUE(term[["calendar"]]$unit %in% c("month", "year"))) 0 else 0.5)
  # Each coefficient is the effect of one phase, unless a shorter season has taken some frequencies.
  shifted <- function(phase, k) c(term$filter, numeric(term$period))[(phase - k) %% term$period + 1]
  basis <- if (free == term$period - 1) rbind(diag(free), -1) else outer(seq_len(term$period), seq_len(free), shifted)
  x <- `colnames<-`(basis[(places - 1) %% term$period + 1, , drop = FALSE], term$firsts)
  if (is.null(term[["end_sd"]])) x else cbind(x, month_end = is_month_end(places))
}
