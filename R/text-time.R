# Times that a file's reader has left as text.

#' Numbers, dates or date-times from text
#'
#' A month or a quarter becomes its first day. Nothing is guessed: the order of a day and a month must follow from
#' the values, and a year has four digits.
#' @param text Character vector.
#' @param what String.
#' @param zone String: the time zone of date-times that name none.
#' @noRd
read_text_time <- function(text, what, zone = "UTC") {
  clean <- tolower(trimws(gsub("[^ -~]+", " ", text, useBytes = TRUE)))
  clean[!nzchar(clean)] <- NA
  check_rows(is.na(clean), clean, what, "known", "Remove any blank rows.")
  if (all(grepl("^(19|20)[0-9]{2}(0[1-9]|1[0-2])([0-3][0-9])?$", clean))) {
    clean <- paste(substr(clean, 1L, 4L), substr(clean, 5L, 6L), substr(clean, 7L, 8L))
  } else if (all(grepl("^-?[0-9]+$", clean))) {
    return(as.double(clean))
  }
  timed <- grepl(time_of_day, clean, perl = TRUE)
  dates <- read_text_dates(sub(time_of_day, "\\1", clean, perl = TRUE), text, what)
  if (!any(timed)) {
    return(dates)
  }
  part <- function(k) ifelse(timed, sub(time_of_day, paste0("\\", k), clean, perl = TRUE), "")
  number <- function(k) as.double(paste0("0", part(k)))
  hour <- ifelse(nzchar(part(5L)), number(2L) %% 12 + 12 * (part(5L) == "pm"), number(2L))
  wall <- sprintf("%s %02d:%02d:%09.6f", format(dates), hour, number(3L), number(4L))
  times <- as.POSIXct(wall, zone, "%Y-%m-%d %H:%M:%OS")
  ahead <- ifelse(part(7L) == "-", -60, 60) * (60 * number(8L) + number(9L))
  zoned <- nzchar(part(6L))
  times[zoned] <- as.POSIXct(wall[zoned], "UTC", "%Y-%m-%d %H:%M:%OS") - ahead[zoned]
  check_rows(is.na(times), dQuote(text, FALSE), what, "a time that exists")
  times
}

#' Captures a date; the hour, minute, second and half of the day; and a zone, with its sign, hours and minutes
#' @noRd
time_of_day <- paste0(
  "^(.*?)[ t]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.][0-9]+)?))? *([ap]m)? *",
  "(z|utc|gmt|([-+])([0-9]{2}):?([0-9]{2})?)?$"
)

#' @param clean Character vector in lower case, with no times of day.
#' @param text Character vector: the same as the user wrote it.
#' @param what String.
#' @noRd
read_text_dates <- function(clean, text, what) {
  distinct <- unique(clean)
  words <- gsub("(?<=[0-9])(st|nd|rd|th)\\b|\\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", distinct, perl = TRUE)
  words <- trimws(gsub("[-/., ]+|(?<=[0-9])(?=[a-z])|(?<=[a-z]{3})(?=[0-9])", " ", words, perl = TRUE))
  for (k in 1:12) {
    spellings <- tolower(c(month.name[k], month.abb[k], if (k == 9L) "sept"))
    words <- gsub(sprintf("\\b(%s)\\b", paste(spellings, collapse = "|")), paste0("m", k), words, perl = TRUE)
  }
  for (k in 1:4) {
    words <- sub(sprintf("^q%1$d ([0-9]+)$|^([0-9]+) q%1$d$", k), paste0("\\1\\2 m", 3L * k - 2L), words, perl = TRUE)
  }
  readings <- lapply(c("\\3-\\2-\\1", "\\3-\\1-\\2"), function(order) {
    forms <- c(
      "y m?n n" = "\\1-\\2-\\3",
      "n mn y" = "\\3-\\2-\\1",
      "mn n y" = "\\3-\\1-\\2",
      "n n y" = order,
      "y m?n" = "\\1-\\2-1",
      "m?n y" = "\\2-\\1-1"
    )
    patterns <- sprintf("^%s$", gsub("y", "([0-9]{4})", gsub("n", "([0-9]{1,2})", names(forms))))
    iso <- rep(NA_character_, length(words))
    for (k in seq_along(forms)) {
      matched <- grepl(patterns[k], words)
      iso[matched] <- sub(patterns[k], forms[[k]], words[matched])
    }
    as.Date(iso, "%Y-%m-%d")[match(clean, distinct)]
  })
  remedy <- "Convert it with {.code as.Date(format = )} or {.fn as.numeric}."
  dates <- readings[[which.min(vapply(readings, function(one) sum(is.na(one)), 0L))]]
  rule <- "a number, or a date with a year of four digits, such as 2024-01-31 or 31 Jan 2024"
  check_rows(is.na(dates), dQuote(text, FALSE), what, rule, remedy)
  differ <- readings[[1L]] != readings[[2L]]
  if (!anyNA(differ) && any(differ)) {
    abort("{what} is ambiguous: {.val {text[differ][1L]}} could have the day first, or the month.", remedy)
  }
  dates
}
