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

#' A matrix, or the one in a file of rows, columns and values, which need hold only one triangle
#' @param x Any object.
#' @param what String.
#' @noRd
read_matrix <- function(x, what) {
  if (!is.character(x) || is.matrix(x)) {
    return(check_square(x, what))
  }
  lines <- as_number_lines(read_words(x, what), x, what, header = TRUE)
  placed <- function(line) length(line) == 3L && all(line[1:2] >= 0 & line[1:2] == round(line[1:2]))
  for (line in names(Filter(Negate(placed), lines))) {
    abort("Line {line} of {.file {x}}, for {what}, must hold a row number, a column number and a value.")
  }
  entries <- do.call(rbind, lines)
  at <- entries[, 1:2, drop = FALSE] + (min(entries[, 1:2]) == 0)
  size <- check_size(max(at), what, length(lines))
  for (line in names(lines)[duplicated(at[, 1L] + size * at[, 2L])]) {
    abort("Line {line} of {.file {x}}, for {what}, repeats an entry.")
  }
  if (all(at[, 1L] <= at[, 2L]) || all(at[, 1L] >= at[, 2L])) {
    return(sparseMatrix(
      pmin(at[, 1L], at[, 2L]),
      pmax(at[, 1L], at[, 2L]),
      x = entries[, 3L],
      dims = c(size, size),
      symmetric = TRUE
    ))
  }
  sparseMatrix(at[, 1L], at[, 2L], x = entries[, 3L], dims = c(size, size))
}
