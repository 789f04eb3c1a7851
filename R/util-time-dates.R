# The readings of a column of dates, and the choice between them.

#' The ways to read a column, named by what one value names. Each has the formats that its values may mix.
#'
#' `%j` holds the number of a week or a quarter. A `fragment` is a day with no year.
#' @noRd
date_readings <- local({
  plain <- c("%Y-%m-%d", "%Y-%b-%d", "%d-%b-%Y", "%b-%d-%Y")
  list(
    day = c(plain, "%d-%m-%Y"),
    day = c(plain, "%m-%d-%Y"),
    day = c("%d-%m-%y", "%d-%b-%y", "%b-%d-%y"),
    day = "%m-%d-%y",
    day = "%y-%m-%d",
    week = "%Y-w-%j",
    sunday_week = "%Y-w-%j",
    month = c("%Y-%m", "%Y-m-%m", "%Y-%b", "%m-%Y", "%b-%Y"),
    month = c("%b-%y", "%y-%b"),
    quarter = c("%Y-q-%j", "q-%j-%Y", "%j-q-%Y"),
    quarter = c("q-%j-%y", "%j-q-%y"),
    fragment = c("%b-%d", "%d-%b")
  )
})

#' The dates that one reading gives, with `NA` where it gives none
#' @param k Integer: which of `date_readings`.
#' @param words Character vector in lower case, whose parts are joined by hyphens.
#' @noRd
parse_dates <- function(k, words) {
  unit <- names(date_readings)[k]
  formats <- date_readings[[k]]
  # What the text lacks is added to it. The bar makes a format take the whole of a value.
  ending <- switch(unit, month = c("|1", "|%d"), fragment = c("|2000", "|%Y"), c("|", "|"))
  dates <- suppressWarnings(clock::date_parse(paste0(words, ending[1L]), format = paste0(formats, ending[2L])))
  year <- clock::get_year(dates)
  dates[year < 1000L] <- NA
  number <- as.POSIXlt(dates)$yday + 1L
  if (endsWith(formats[1L], "%y") || startsWith(formats[1L], "%y")) {
    year <- whole_years(year %% 100L)
    dates <- clock::set_year(dates, replace(year, is.na(dates), NA), invalid = "NA")
  }
  if (unit == "quarter") {
    dates <- clock::date_build(year, replace(3L * number - 2L, number > 4L, NA))
  } else if (endsWith(unit, "week")) {
    # Week 1 holds 4 January, and a week belongs to the year of its middle day.
    fourth <- dates - number + 4L
    dates <- fourth - (as.POSIXlt(fourth)$wday - (unit == "week")) %% 7L + 7L * (number - 1L)
    dates[clock::get_year(dates + 3L) != year] <- NA
  }
  dates
}

#' Years of two digits as the shortest run of whole years, in the latest century in which it has begun
#' @param short Integer vector.
#' @noRd
whole_years <- function(short) {
  seen <- sort(unique(short))
  first <- seen[which.max(diff(c(utils::tail(seen, 1L) - 100L, seen)))][1L]
  now <- clock::get_year(Sys.Date())
  now - (now - first) %% 100L + (short - first) %% 100L
}

#' The dates of a column, by the one reading that suits it
#' @param clean Character vector in lower case, with no times of day.
#' @param second Numeric vector: the time of day of each, or one for all.
#' @param text Character vector: the column as the user wrote it.
#' @inheritParams read_text_time
#' @noRd
choose_dates <- function(clean, second, text, what, known, strict) {
  distinct <- unique(clean)
  rows <- match(clean, distinct)
  # Ordinals' endings, the end of "Sept" and the names of weekdays say nothing.
  idle <- "(?<=[0-9])(st|nd|rd|th)\\b|(?<=sep)t\\b|\\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*"
  words <- gsub(idle, "", distinct, perl = TRUE)
  words <- gsub("[-/.,' ]+|(?<=[0-9])(?=[a-z])|(?<=[a-z])(?=[0-9])", "-", words, perl = TRUE)
  words <- trimws(words, whitespace = "-")
  # Over several years, 2010.1 to 2010.4 are quarters.
  if (all(grepl("^[0-9]{4}-[1-4]$", words)) && length(words) > 4L) {
    words <- sub("-", "-q-", words, fixed = TRUE)
  }
  possible <- readings_of(words[1L])
  readings <- lapply(possible, function(k) parse_dates(k, words)[rows])
  whole <- !vapply(readings, anyNA, NA)
  if (!any(whole)) {
    refuse_dates(readings, words[rows], text, what)
  }
  # Nobody writes months as one day of each with no year, nor years as one date with a short year first.
  unlikely <- function(k, dates) {
    fields <- c("%b-%d" = "%d", "%y-%m-%d" = "%m %d")[date_readings[[k]][1L]]
    !is.na(fields) && length(unique(format(unique(dates), fields))) == 1L
  }
  likely <- whole & !mapply(unlikely, possible, readings)
  readings <- readings[if (any(likely)) likely else whole]
  readings <- readings[!duplicated(readings)]
  if (!is.null(known)) {
    return(readings[[which.min(vapply(readings, function(one) sum(abs(as.double(one[seq_along(known)] - known))), 0))]])
  }
  best <- if (length(readings) > 1L) most_regular(readings, second) else 1L
  dates <- readings[[best[1L]]]
  remedy <- "Convert it with {.code as.Date(format = )}."
  if (length(best) > 1L && !strict) {
    return(dates)
  } else if (length(best) > 1L) {
    row <- which(dates != readings[[best[2L]]])[1L]
    forms <- ifelse(names(readings) == "fragment", "%d %b of some year", "%F")
    shown <- mapply(function(dates, form) format(dates[row], form), readings, forms) # nolint: object_usage_linter.
    abort("{what} is ambiguous: {.val {text[row]}} could be {.or {shown[best]}}.", remedy)
  }
  check_rows(names(readings)[best] == "fragment", dQuote(text, FALSE), what, "a date with a year", remedy)
  if (names(readings)[best] == "sunday_week") {
    inform("{what} ends its years as weeks that start on Sunday do, so {.val {text[1L]}} is {format(dates[1L])}.")
  } else if (!grepl("[0-9]{4}", words[1L])) {
    inform("{what} has years of two digits, and is read as {format(min(dates))} to {format(max(dates))}.")
  }
  dates
}

#' The numbers of the readings that give one value a date, named by their units
#' @param word String, as for `parse_dates()`.
#' @noRd
readings_of <- function(word) {
  all <- stats::setNames(seq_along(date_readings), names(date_readings))
  if (grepl("[0-9]", word)) Filter(function(k) !is.na(parse_dates(k, word)), all)
}

#' Stop at the first value that the best reading of a column fails on
#' @param readings Named list of vectors of dates: those that read the first value.
#' @param words,text Character vectors: the column as `parse_dates()` takes it, and as the user wrote it.
#' @param what String.
#' @noRd
refuse_dates <- function(readings, words, text, what) {
  best <- which.min(vapply(readings, function(one) sum(is.na(one)), 0L))
  failed <- if (length(best)) is.na(readings[[best]]) else TRUE
  row <- which(failed)[1L]
  units <- sub("sunday_", "", c(names(best), setdiff(names(readings_of(words[row])), "fragment")))
  if (length(best) && length(units) > 1L && !units[1L] %in% c(units[-1L], "fragment")) {
    abort(
      "{what} mixes {units[1L]}s and {units[2L]}s: row 1 is {.val {text[1L]}}, and row {row} is {.val {text[row]}}.",
      "Bring the rows to one frequency."
    )
  }
  rule <- "a number, or a date that exists and is spelled as the others are, such as 2024-01-31 or 31 Jan 2024"
  check_rows(failed, dQuote(text, FALSE), what, rule, "Convert it with {.code as.Date(format = )} or {.fn as.numeric}.")
}

#' The reading that makes a series regular; or all those between which that does not decide
#' @param readings Named list of vectors of dates.
#' @param second Numeric vector of times of day.
#' @noRd
most_regular <- function(readings, second) {
  times <- lapply(readings, function(dates) unique(.POSIXct(wall_seconds(dates) + second, "UTC")))
  # The share of its steps at which a series has a time.
  fill <- vapply(times, function(time) {
    clock <- read_clock(time)
    if (clock$steady) min(length(time) / (diff(range(clock_positions(clock, time))) + 1), 1) else 0
  }, 0)
  if (names(readings)[1L] == "week") {
    return(which.max(fill))
  }
  best <- which(if (max(fill) < 0.5) fill >= 0 else if (max(fill) == 1) fill == 1 else fill > max(fill) / 2)
  in_order <- vapply(times[best], function(time) !is.unsorted(time) || !is.unsorted(rev(time)), NA)
  if (max(fill) >= 0.5 && any(in_order)) best[in_order] else best
}
