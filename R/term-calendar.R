# `holidays()`, `easter()` and `trading_days()`: coefficients of columns that follow from the rows' times alone.
#
# Days count from 1970. A row covers the calendar's month, quarter or year that holds its time; or else the days from
# its own date to the next step's.

#' The definition of a calendar effect
#' @param arguments Function, as in `term-definitions.R`.
#' @param settle Function of a term, which checks its options and returns it.
#' @param effects Function of a term and a list from `covered_days()`, which gives named columns.
#' @noRd
calendar_term <- function(arguments, settle, effects) {
  design <- function(term, values, frame) {
    x <- effects(term, covered_days(term$cover, frame$time))
    x <- x[, colnames(x) %in% (term[["effects"]] %||% colnames(x)), drop = FALSE]
    if (is.null(term$levels)) {
      return(x)
    }
    groups <- lapply(
      term$levels, function(level) `colnames<-`(x * (values$by == level), paste0(colnames(x), ":", level))
    )
    do.call(cbind, groups)
  }
  prepare <- function(term, context) {
    term$cover <- calendar_cover(context$clock, term$where)
    term <- settle(term)
    x <- effects(term, covered_days(term$cover, context$frame$time))
    check_width(nrow(x), ncol(x) * max(length(term$levels), 1L), term$where)
    # A day on which the series is always closed has no effect. A holiday that it never meets needs a prior, or is a
    # slip.
    seen <- colSums(x != 0) > 0L
    owner <- attr(x, "owner") %||% integer(ncol(x))
    term$effects <- colnames(x)[seen | (!owner %in% owner[seen] & !duplicated(owner))]
    c(term, list(columns = colnames(design(term, context$values, context$frame)), times = "any"))
  }
  list(
    arguments = arguments,
    prepare = prepare,
    design = function(term, values, frame) {
      if (!is.null(frame$fitted)) {
        report_last_holidays(term, frame)
      }
      design(term, values, frame)
    }
  )
}

special_holidays <- calendar_term(
  function(dates = NULL, before = 0, after = 0) NULL,
  function(term) with_fields(with_window(term), days = read_holidays(term)),
  function(term, cover) window_columns(term, term$days, cover)
)

special_easter <- calendar_term(
  function(before = 2, after = 1) NULL,
  function(term) with_window(term),
  function(term, cover) {
    years <- 1970 + seq(min(cover$first) %/% 365.2425 - 2, max(cover$last) %/% 365.2425 + 2)
    window_columns(term, stats::setNames(list(easter_sunday(years)), term$name %||% "easter"), cover)
  }
)

special_trading_days <- calendar_term(
  function(type = "each") NULL,
  function(term) {
    if (is.null(term$cover$months)) {
      abort("{term$where} needs months, quarters or years.", "Days can take {.code season(\"week\")}.")
    }
    type <- check_choice(term$options$type, c("each", "weekdays"), paste("`type` in", term$where))
    with_fields(term, each = type == "each")
  },
  function(term, cover) {
    # The first Monday is day 4.
    counts <- outer(cover$last, 4:10, `-`) %/% 7 - outer(cover$first - 1, 4:10, `-`) %/% 7
    contrasts <- if (term$each) rbind(diag(6L), -1) else cbind(rep(c(1, -2.5), c(5L, 2L)))
    days <- if (term$each) c("Mon", "Tue", "Wed", "Thu", "Fri", "Sat") else "weekdays"
    `colnames<-`(counts %*% contrasts, paste0(term$name %||% "trading", "[", days, "]"))
  }
)

#' How many `months`, or else `days`, each row covers
#' @param clock List: the clock.
#' @param where String.
#' @noRd
calendar_cover <- function(clock, where) {
  if (clock$unit %in% c("wall", "second")) {
    return(list(days = max(round(clock$step / 86400), 1)))
  }
  yearly <- clock$unit == "month" || isTRUE(clock$origin > 1500 && clock$origin < 2200)
  months <- clock$step * if (clock$unit == "month") 1 else 12
  if (!yearly || !any(abs(months - c(1:4, 6, 12)) < 1e-6)) {
    abort(
      "{where} needs times of the calendar.",
      "Give {.arg time} as dates, or use a monthly or quarterly series whose times are years."
    )
  }
  list(months = round(months))
}

#' The `first` and `last` day that each row covers
#' @param cover List from `calendar_cover()`.
#' @param time Vector.
#' @noRd
covered_days <- function(cover, time) {
  if (is.null(cover$months)) {
    first <- wall_seconds(time) %/% 86400
    return(list(first = first, last = first + cover$days - 1))
  }
  month <- if (is_calendar(time)) wall_fields(wall_seconds(time))$month else floor((as.double(time) - 1900) * 12 + 0.01)
  month <- month - month %% cover$months
  list(first = month_start(month), last = month_start(month + cover$months) - 1)
}

#' @param term List from `read_special()`, which is wanted with the `window` of days around each of its dates.
#' @noRd
with_window <- function(term) {
  reach <- function(name) term_option(term, name, check_number, min = 0, max = 100, whole = TRUE)
  with_fields(term, window = -reach("before"):reach("after"))
}

#' The days of each of a term's holidays, as a named list
#' @param term List from `read_special()`.
#' @noRd
read_holidays <- function(term) {
  dates <- term$options$dates
  what <- paste("`dates` in", term$where)
  dates <- if (is.list(dates) && !is.object(dates)) dates else stats::setNames(list(dates), term$name %||% "holiday")
  if (!length(names(dates)) || !all(nzchar(names(dates)), !duplicated(names(dates)))) {
    abort("{what} must be dates, or a list of them with distinct names.")
  }
  lapply(dates, function(own) {
    own <- if (length(own) && !is.data.frame(own)) check_time(own, length(own), what) else own
    if (!is_calendar(own) || !length(own)) {
      abort("{what} must be dates, or a named list of them, but one is {describe(own)}.")
    }
    sort(unique(wall_seconds(own) %/% 86400))
  })
}

#' The columns of some holidays. A row of a day or less has one for each day of the window. A longer row has one for the
#' whole window, which holds the share of it that the row covers.
#' @param term List with the `window` and the `cover`.
#' @param days Named list of numeric vectors.
#' @param cover List from `covered_days()`.
#' @noRd
window_columns <- function(term, days, cover) {
  window <- term$window
  columns <- Map(days, names(days), f = function(own, name) {
    count <- function(shift) findInterval(cover$last - shift, own) - findInterval(cover$first - shift - 1, own)
    x <- matrix(vapply(window, count, integer(length(cover$first))), ncol = length(window))
    if (!identical(term$cover$days, 1)) {
      return(matrix(rowMeans(x), dimnames = list(NULL, name)))
    }
    `colnames<-`(1 * x, ifelse(window == 0, name, sprintf("%s[%+d]", name, window)))
  })
  structure(do.call(cbind, unname(columns)), owner = rep(seq_along(days), vapply(columns, ncol, 0L)))
}

#' Say when a forecast passes the time at which a holiday would next be due
#' @param term List from `prepare_special()`.
#' @param frame Frame with new rows.
#' @noRd
report_last_holidays <- function(term, frame) {
  last <- max(covered_days(term$cover, frame$time[seq_len(frame$rows) > frame$fitted])$last)
  ended <- vapply(term[["days"]], function(own) length(own) > 1L && last >= max(own) + max(diff(own)), NA)
  for (name in names(ended)[ended]) {
    inform(
      "The dates of {.val {name}} end on {format(.Date(max(term$days[[name]])))}, so the forecast has no later one."
    )
  }
}

#' The day of Easter Sunday in the Gregorian calendar, by the anonymous computus of 1876
#' @param year Numeric vector.
#' @noRd
easter_sunday <- function(year) {
  golden <- year %% 19
  century <- year %/% 100
  moon <- (19 * golden + century - century %/% 4 - (century - (century + 8) %/% 25 + 1) %/% 3 + 15) %% 30
  sunday <- (32 + 2 * (century %% 4) + 2 * (year %% 100 %/% 4) - moon - year %% 4) %% 7
  month_start(12 * (year - 1900) + 2) + 21 + moon + sunday - 7 * ((golden + 11 * moon + 22 * sunday) %/% 451)
}
