# A response that has several columns.

#' @param y Vector, matrix, data frame or list, whose columns are wanted as a list.
#' @noRd
response_columns <- function(y) {
  if (is.matrix(y) && !is.list(y)) {
    lapply(seq_len(ncol(y)), function(j) y[, j])
  } else if (is.list(y)) {
    as.list(y)
  } else {
    list(y)
  }
}

#' @param name String: the response's expression.
#' @param k,count Numbers: which column, of how many.
#' @noRd
response_label <- function(name, k, count) {
  paste0(if (count > 1L) sprintf("Column %d of the", k) else "The", " response ", quoted(name))
}

#' A response's columns as a numeric matrix with distinct names
#' @param y Matrix, data frame or list.
#' @param name String: the response's expression.
#' @noRd
response_matrix <- function(y, name) {
  columns <- response_columns(y)
  count <- length(columns)
  check_copies(count, sprintf("The columns of the response `%s`", name))
  values <- lapply(seq_len(count), function(k) {
    check_column(columns[[k]], NROW(columns[[1L]]), response_label(name, k, count))
  })
  for (k in which(vapply(values, function(column) all(is.na(column)), NA))) {
    abort("{response_label(name, k, count)} has no observed values.")
  }
  names <- (if (is.list(y)) names(y) else colnames(y)) %||% character(count)
  `colnames<-`(do.call(cbind, values), make.unique(ifelse(nzchar(names), names, paste0("y", seq_len(count)))))
}

#' The matrix of a joint response, each of whose rows is whole or missing
#' @inheritParams response_matrix
#' @param what String.
#' @noRd
whole_rows <- function(y, name, what) {
  y <- response_matrix(y, name)
  if (ncol(y) < 2L) {
    abort("{what} must have a column for each category, as {.code cbind(a, b, c)} has.")
  }
  for (row in utils::head(which(rowSums(is.na(y)) %% ncol(y) > 0L), 1L)) {
    abort("{what} is missing in only some columns of row {row}.", "Fill them in, or make the whole row missing.")
  }
  y
}

#' A matrix with a one in the column of each row's category
#' @param y Factor.
#' @param what String.
#' @noRd
category_dummies <- function(y, what) {
  if (nlevels(y) < 2L) {
    abort("{what} must have at least two levels.")
  }
  `colnames<-`(diag(nlevels(y))[as.integer(y), , drop = FALSE], levels(y))
}
