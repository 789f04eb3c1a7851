# Times that a file's reader has left as text. The package clock parses them; which of its readings is meant is
# settled here, by the series that each would give.

#' Numbers, dates or date-times from text
#'
#' A week, a month or a quarter becomes its first day.
#' @param text Character vector.
#' @param what String.
#' @param zone String: the time zone of date-times that name none.
#' @param known Vector of dates: those that the first values are known to have, or `NULL`.
#' @param strict Flag: is it an error if several readings serve?
#' @noRd
read_text_time <- function(text, what, zone = "UTC", known = NULL, strict = TRUE) {
  clean <- by_distinct(text, function(x) tolower(trimws(gsub("[^ -~]+", " ", x, useBytes = TRUE))))
  check_known(replace(clean, !nzchar(clean), NA), what)
  if (are_split_years(clean)) {
    return(as.double(substr(clean, 1L, 4L)))
  } else if (all(grepl(compact_date, clean)) && !is_yearly_code(as.double(clean), 4)) {
    clean <- paste(substr(clean, 1L, 4L), substr(clean, 5L, 6L), substr(clean, 7L, 8L))
  } else if (all(grepl("^-?[0-9]+$", clean))) {
    return(check_uncoded(as.double(clean), what))
  }
  day <- sub("[ t]+[0-9]{1,2}:[0-9]{2}.*", "", clean, perl = TRUE)
  if (all(day == clean)) {
    return(choose_dates(day, 0, text, what, known, strict))
  }
  hours <- parse_hours(substring(clean, nchar(day) + 2L), text, what)
  dates <- choose_dates(day, hours$second, text, what, known, strict)
  wall <- wall_seconds(dates) + hours$second
  zoned <- !is.na(hours$offset)
  if (all(zoned, hours$second == 0, any(hours$offset != 0))) {
    return(dates)
  } else if (all(zoned)) {
    return(.POSIXct(wall - hours$offset, offsets_zone(wall, hours$offset, what)))
  }
  times <- from_wall(wall, zone)
  check_rows(!zoned & abs(wall_seconds(times) - wall) > 1, dQuote(text, FALSE), what, "a time that exists")
  replace(times, zoned, .POSIXct(wall - hours$offset)[zoned])
}

#' `read_text_time()`, or `NULL` if the text holds no times
#' @param text Character vector.
#' @param ... Its other arguments.
#' @noRd
as_time <- function(text, ...) {
  tryCatch(suppressMessages(read_text_time(text, "", ...)), dynla_error = function(error) NULL)
}

#' Enough of some times, as they were written, to settle how others like them are read; `NULL` if they were not read
#' @param written,time Vectors: the user's times, and what they were read as.
#' @return A character vector, with the `dates` of those that have them.
#' @noRd
time_spelling <- function(written, time) {
  if (is_text(written) || (is.numeric(written) && !isTRUE(as.double(written[1L]) == as.double(time[1L])))) {
    rows <- order(time)[unique(round(seq(1, length(time), length.out = 11L)))]
    structure(as.character(written[rows]), dates = if (is_calendar(time)) as.Date(as.POSIXlt(time[rows])))
  }
}

#' `read_text_time()`, as if the text followed some that has been read before
#' @param spelling Character vector from `time_spelling()`, or `NULL`.
#' @inheritParams read_text_time
#' @noRd
read_like <- function(text, spelling, what, zone = "UTC") {
  together <- if (length(spelling)) as_time(c(spelling, text), zone, attr(spelling, "dates"))
  if (is.null(together)) read_text_time(text, what, zone) else together[-seq_along(spelling)]
}

#' Matches a year and a month, and perhaps a day, with nothing between
#' @noRd
compact_date <- "^(1[89]|20)[0-9]{2}(0[1-9]|1[0-2])([0-3][0-9])?$"

#' Whether text names years that straddle two, as `2011/12` does
#' @param clean Character vector.
#' @noRd
are_split_years <- function(clean) {
  second <- if (all(grepl("^(1[89]|20)[0-9]{2}[-/]?([0-9]{2}){1,2}$", clean))) as.double(sub("^.{4}\\D?", "", clean))
  following <- if (length(second)) as.double(substr(clean, 1L, 4L)) + 1
  # One value alone, such as 2011-12, may well be a month.
  month <- length(unique(second)) == 1L && second[1L] %in% 1:12
  length(second) > 0L && !month && all(second == following | second == following %% 100)
}

#' The `second` of the day that each time names, and its `offset` from UTC or `NA`
#' @param clean Character vector in lower case: times of day, where an empty one is midnight.
#' @param text Character vector: the whole, as the user wrote it.
#' @param what String.
#' @noRd
parse_hours <- function(clean, text, what) {
  distinct <- unique(clean)
  hours <- sub("(z|utc|gmt)$", "+00", sub("^(24:00|$)", "00:00", sub("(utc|gmt)([-+])", "\\2", distinct)))
  zoned <- grepl("[-+]", hours)
  forms <- outer(c("%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p"), c("%Ez|", "%z|"), paste)
  seconds <- function(parse) {
    text <- paste0("1970-01-01 ", hours, ifelse(zoned, "|", "+00|"))
    times <- parse(text, format = paste("%F", forms), precision = "nanosecond")
    as.double(clock::as_duration(times)) / 1e9
  }
  second <- suppressWarnings(seconds(clock::naive_time_parse))
  offset <- ifelse(zoned, round(second - suppressWarnings(seconds(clock::sys_time_parse))), NA)
  rows <- match(clean, distinct)
  remedy <- "Convert it with {.code as.POSIXct(tz = )}; such abbreviations do not say which zone they mean."
  named <- is.na(second) & grepl("[a-z]{3,5}$", hours)
  check_rows(named[rows], dQuote(text, FALSE), what, "in UTC, or have an offset such as +01:00", remedy)
  check_rows(is.na(second[rows]), dQuote(text, FALSE), what, "a time that exists")
  list(second = (second + 86400 * startsWith(distinct, "24:00"))[rows], offset = offset[rows])
}

#' A time zone whose clock shows some times as they were written, so that seasons and forecasts can follow it
#' @param wall,offset Numeric vectors of seconds.
#' @param what String.
#' @noRd
offsets_zone <- function(wall, offset, what) {
  rows <- order(wall - offset)
  changes <- which(diff(offset[rows]) != 0)
  rows <- rows[c(utils::head(c(rbind(changes, changes + 1L)), 200L), round(seq(1, length(rows), length.out = 50L)))]
  shows <- function(zone) all(abs(wall_seconds(.POSIXct(wall[rows] - offset[rows], zone)) - wall[rows]) < 1)
  # Of the zones that fit, one with a fixed offset assumes least, and then one that most people keep.
  likely <- c(
    sprintf("Etc/GMT%+.0f", -offset[1L] / 3600),
    paste0("Europe/", c("London", "Berlin", "Athens")),
    paste0("America/", c("New_York", "Chicago", "Denver", "Los_Angeles")),
    "Australia/Sydney"
  )
  zone <- if (all(offset == 0)) "UTC" else Find(shows, union(intersect(likely, OlsonNames()), OlsonNames()))
  if (is.null(zone)) {
    inform("{what} has offsets that no one time zone has, so its days are those of UTC.")
  }
  zone %||% "UTC"
}
