# Text files of numbers, such as sparse matrices.

#' The words on each line of a text file that has any
#' @param path,what Strings.
#' @return A list of character vectors, named by their lines.
#' @noRd
read_words <- function(path, what) {
  if (length(path) != 1L || !utils::file_test("-f", path)) {
    abort("{what} must be the name of a file, but there is none at {describe(path)}.")
  }
  lines <- user_code(readLines(path, warn = FALSE, skipNul = TRUE), what)
  # Comments, quotes and any mark of the byte order go.
  lines <- gsub("^(\\xef\\xbb\\xbf|\\xff\\xfe|\\xfe\\xff)|\"|#.*", "", lines, perl = TRUE, useBytes = TRUE)
  if (!all(validUTF8(lines))) {
    abort("Line {which(!validUTF8(lines))[1L]} of {.file {path}}, for {what}, is not text. Save it as UTF-8.")
  }
  # A spreadsheet ends a row with separators if its last cells, or all of them, are empty.
  lines <- sub("[[:space:],;]+$", "", trimws(`Encoding<-`(lines, "UTF-8")))
  words <- strsplit(lines, "[[:space:]]*[,;][[:space:]]*|[[:space:]]+")
  Filter(length, stats::setNames(words, seq_along(words)))
}

#' Those words as numbers
#' @param words List from `read_words()`.
#' @inheritParams read_words
#' @param header Flag: may the first line be names?
#' @noRd
as_number_lines <- function(words, path, what, header = FALSE) {
  numbers <- lapply(words, function(line) suppressWarnings(as.double(line)))
  if (header && length(numbers) && all(is.na(numbers[[1L]]))) {
    numbers <- numbers[-1L]
  }
  for (line in names(Filter(function(x) !all(is.finite(x)), numbers))) {
    word <- strtrim(words[[line]][!is.finite(numbers[[line]])][1L], 30L) # nolint: object_usage_linter.
    abort("Line {line} of {.file {path}}, for {what}, has {.val {word}} where a number should be.")
  }
  if (!length(numbers)) {
    abort("The file {.file {path}}, for {what}, has no numbers.")
  }
  numbers
}
