# Numbers that only spell a date. Taken as numbers, they would jump at the end of each month or year.

#' Times such as 20240131 and 202401 as dates; any other code is refused
#' @param time Numeric vector from `check_time()`.
#' @param what String.
#' @noRd
decode_time <- function(time, what) {
  spelled <- function(x) all(grepl("^(1[89]|20)[0-9]{4}([0-9]{2})?$", x))
  read <- if (spelled(time[1L]) && spelled(unique(time))) as_time(as.character(time))
  if (is.null(read) || isTRUE(as.double(read[1L]) == time[1L])) {
    return(check_uncoded(time, what))
  }
  if (time[1L] < 1e6) {
    inform("{what} is read as a date, so {time[1L]} is {format(read[1L])}. For plain numbers, put {.fn I} around it.")
  }
  read
}

#' @param time Numeric vector; must not be in a code of the calendar.
#' @param what String.
#' @noRd
check_uncoded <- function(time, what) {
  if (length(time) && (is_yearly_code(time) || is_packed_date(time))) {
    abort(
      "{what} has values such as {format(time[1L], digits = 15L)}, which look like a year and a period within it. As
       numbers they would not be evenly spaced.",
      "Give dates, or text such as {.val 2024 Q1} or {.val 2024-W01}. If they are plain numbers, put {.fn I} around
       them."
    )
  }
  time
}

#' Whether numbers are a year and then the number of a period within it, as 202152, 2021365 and 2021.4 are
#' @param x Numeric vector.
#' @param counts Numeric vector: how many periods a year may have.
#' @noRd
is_yearly_code <- function(x, counts = c(4, 12, 52, 53, 365, 366)) {
  ends <- range(x)
  fits <- function(scale, width) {
    if (ends[1L] * scale < 1800 * width || ends[2L] * scale >= 2200 * width) {
      return(FALSE)
    }
    code <- x * scale
    period <- round(code) %% width
    years <- diff(round(ends * scale) %/% width)
    # Within one year, only weeks are told from plain numbers.
    weeks <- all(scale == 1, width == 100, 52 %in% counts, max(period) %in% 13:53)
    full <- if (years > 0) max(period) %in% counts else weeks
    full && min(period) == 1 && all(abs(code - round(code)) < 1e-6) && length(unique(period)) > min(max(period) / 2, 9)
  }
  any(mapply(fits, c(100, 10, 1, 1, 1), c(100, 10, 100, 10, 1000)))
}

#' Whether numbers are all dates with a year of two digits, or with a time of day, as 240131 and 2024013109 are
#' @param x Numeric vector.
#' @noRd
is_packed_date <- function(x) {
  day <- "(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
  pattern <- sprintf("^([0-9]{2}%1$s|(19|20)[0-9]{2}%1$s([01][0-9]|2[0-3])([0-5][0-9]){0,2})$", day)
  packed <- function(x) all(x == round(x) & grepl(pattern, sprintf("%.0f", x)))
  length(x) >= 10L && packed(x[1:10]) && packed(unique(x)) && diff(range(x)) > 100 && length(unique(x)) >= 10L
}
