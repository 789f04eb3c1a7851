# Columns that a file's reader has left as text.

#' @param x Any object.
#' @noRd
is_text <- function(x) is.character(x) || is.factor(x)

#' Text or a factor without spaces at its ends, and with its blank cells missing; anything else as it is
#' @param x Any object; if it is text, it must be valid in its encoding.
#' @param what String.
#' @noRd
clean_text <- function(x, what) {
  if (!is_text(x)) {
    return(x)
  }
  labels <- if (is.factor(x)) levels(x) else unique(x)
  if (!all(validEnc(labels))) {
    shown <- iconv(as.character(x), "latin1", "ASCII", "byte")
    remedy <- "Give the file's encoding when reading it, as in {.code read.csv(fileEncoding = \"latin1\")}."
    check_rows(x %in% labels[!validEnc(labels)], dQuote(shown, FALSE), what, "valid text", remedy)
  }
  trimmed <- trim_labels(labels)
  trimmed[!nzchar(trimmed)] <- NA
  if (identical(trimmed, as.vector(labels))) {
    x
  } else if (is.factor(x)) {
    levels <- unique(trimmed[!is.na(trimmed)])
    factor(trimmed[as.integer(x)], if (isFALSE(is.unsorted(labels))) sort(levels) else levels, ordered = is.ordered(x))
  } else {
    replace(x, TRUE, trimmed[match(x, labels)])
  }
}

#' @param labels Character vector, wanted without spaces of any kind at its ends.
#' @noRd
trim_labels <- function(labels) trimws(as.vector(labels), whitespace = "[\\s\u00a0]")

#' Whether most of some labels are numbers, perhaps with separators, a currency or a unit
#' @param labels Character vector.
#' @noRd
are_numerals <- function(labels) {
  plain <- gsub("[^ -~]+", "$", labels[!is.na(labels)], useBytes = TRUE)
  numeral <- "^[-+(<>=~$ ]*[.,]?[0-9][0-9.,'$ ]*(e[-+]?[0-9]+)?([-%)*]|(?<=[$ ])[a-z]{1,3})? *$"
  # A decimal is a number whatever unit or mark it has, unless it ends a code such as J45.9.
  decimal <- "^([^0-9]*[^0-9a-z])?[0-9]+[.,][0-9]+[^0-9]*$"
  matches <- function(pattern) grepl(pattern, plain, ignore.case = TRUE, perl = TRUE)
  isTRUE(if (length(plain) > 12L) mean(matches(numeral) | matches(decimal)) > 0.5 else mean(matches(numeral)) > 0.8)
}

#' Stop at text where numbers should be, with the first value that is no number
#' @param x Character vector or factor.
#' @param what String.
#' @param otherwise String: a cli template of what to do if they are not meant to be numbers, or `NULL`.
#' @noRd
refuse_text <- function(x, what, otherwise = NULL) {
  text <- as.character(clean_text(x, what))
  shown <- dQuote(text, FALSE)
  censored <- grepl("^([<>\u2264\u2265]|(n[./]?d[.]?|bdl|b?lo[dq]|below .*|not detected)$)", text, ignore.case = TRUE)
  if (any(censored) && !all(is.na(suppressWarnings(as.numeric(text))))) {
    check_rows(censored, shown, what, "numeric", c(
      "Such a value lies beyond a limit of detection. Keep its row: without the smallest or largest values, the fit
       would be biased.",
      "There is no model for censored values. Put a number in its place, such as half the limit, and see how much that
       choice matters; or cut a response into classes, for the ordinal family.",
      otherwise
    ))
  }
  remedy <- c(
    if (are_numerals(text) || is.null(otherwise)) {
      "Read the file with its own {.arg dec} and {.arg na.strings}, or remove any separators and units and use
       {.code as.numeric(as.character())}."
    },
    otherwise
  )
  check_rows(!is.na(text) & is.na(suppressWarnings(as.numeric(text))), shown, what, "numeric", remedy)
  abort("{what} must be numeric, but is {class(x)[1L]}, with values such as {c(shown[!is.na(text)], NA)[1L]}.", remedy)
}

#' Stop at a covariate whose text is numbers or dates, each of which would get a coefficient
#' @param x Character vector or factor.
#' @param what String.
#' @noRd
check_categories <- function(x, what) {
  labels <- unique(as.character(x[!is.na(x)]))
  # A factor of plain numbers was made on purpose; a reader makes one only of what it could not convert.
  plain <- is.factor(x) && !anyNA(suppressWarnings(as.numeric(levels(x))))
  # Leading zeros mark codes, such as those of places.
  coded <- any(grepl("^0[0-9]+$", labels)) && length(unique(nchar(labels))) == 1L
  absent <- tolower(trimws(labels)) %in% c("n/a", "#n/a", "na", "nan", "null", "-", ".", "?")
  many <- length(labels) > 12L
  otherwise <- "If its values are categories, write {.fn factor} around it in the formula."
  numbers <- !is.na(suppressWarnings(as.numeric(labels)))
  # Among five or more numbers, a word or a limit is a value that could not be read, but "6+" is a class.
  unread <- all(sum(numbers) >= 5L, sum(!numbers) <= 2L, any(grepl("^[<a-z]", labels[!numbers], ignore.case = TRUE)))
  suspect <- any(many, absent, grepl("[0-9][.,][0-9]", labels))
  if (!plain && !coded && (unread || (suspect && are_numerals(labels[!absent])))) {
    refuse_text(x, what, otherwise)
  }
  if (many && length(labels) > length(x) / 2 && grepl("[0-9]", labels[1L]) && is_calendar(as_time(labels))) {
    abort("{what} is text with dates, such as {.val {labels[1L]}}. Give it as {.arg time}, or convert it.", otherwise)
  }
  x
}

#' A binomial response of two labels as zeros and ones; any that is not text as it is
#' @param y Any object.
#' @param what String.
#' @noRd
read_successes <- function(y, what) {
  if (!is_text(y) || !is.null(dim(y))) {
    return(y)
  }
  labels <- if (is.factor(y)) levels(y) else sort(unique(y), method = "radix")
  labels <- if (length(labels) > 2L) intersect(labels, y) else labels
  if (length(labels) != 2L || (is.character(y) && are_numerals(labels) && !identical(labels, c("0", "1")))) {
    refuse_text(y, what, sprintf("Labels of success and failure must be two, but it has %d.", length(labels)))
  }
  if (is.character(y)) {
    inform("{what} counts {.val {labels[2L]}} as a success. To choose, make it a factor with the success second.")
  }
  structure(match(y, labels) - 1L, outcomes = labels)
}

#' Values as labels, where a number takes the label that has its value, as 1e5 does "100000", and text one that
#' differs only by spaces at its ends
#' @param x Vector.
#' @param levels Character vector: the labels so far.
#' @noRd
as_labels <- function(x, levels) {
  known <- if (is.numeric(x)) match(x, suppressWarnings(as.numeric(levels)), incomparables = NA) else match(x, levels)
  if (is_text(x) && anyNA(known) && all(validEnc(c(as.character(x), levels)))) {
    known[is.na(known)] <- match(trim_labels(x[is.na(known)]), trim_labels(levels), incomparables = NA)
  }
  ifelse(rep_len(is.na(known), length(x)), as.character(x), levels[known])
}

#' Values as a factor with the levels of another, and then any of their own
#' @param x Vector.
#' @param example Factor.
#' @noRd
with_levels <- function(x, example) {
  labels <- as_labels(x, levels(example))
  factor(labels, union(levels(example), labels[!is.na(labels)]), ordered = is.ordered(example))
}

#' Names as some `known` ones spell them, so that a name with a space needs no backticks of its own
#' @param names,known Character vectors.
#' @noRd
with_ticks <- function(names, known) {
  ticked <- !names %in% known & quoted(names) %in% known
  replace(names, ticked, quoted(names)[ticked])
}
