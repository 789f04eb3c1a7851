# Responses with several predictors a row: vectors, shares and categories.
#
# Their frame is *long*: each row of the data becomes one row for each *part*, which `frame$part` names.
# `spec$responses` holds the names of the `parts` and of the response's `columns`, and whether it was a `factor`;
# and if an ordinal one has inner categories that are `empty`, their numbers and the `count` of its observations.

#' The most parts that a joint family takes
#' @noRd
max_parts <- 15L

#' Read a response that has several predictors a row
#' @param y Any object.
#' @param parts List from `read_formula()`.
#' @param families List from `read_families()`.
#' @return `NULL` for any other response. Otherwise a list of `responses`, the `families`, the matrix `y` with one
#'   column a part, and for a joint family its `linked` values and its `trials`.
#' @noRd
read_columns <- function(y, parts, families) {
  name <- deparse1(parts$response)
  joint <- vapply(families, function(family) isTRUE(definition("family_", family$name)$joint), NA)
  if (any(joint)) {
    return(read_joint(y, name, families))
  }
  count <- if (is.list(y)) length(y) else NCOL(y)
  if (count == 1L || !length(families) %in% c(1L, count)) {
    return()
  }
  y <- response_matrix(y, name)
  # With `f()` terms and one value a row, the columns share their terms, as in R-INLA.
  if (length(families) == 1L || !"f" %in% vapply(parts$latent, call_name, "") || any(rowSums(!is.na(y)) > 1L)) {
    list(responses = list(parts = colnames(y), columns = colnames(y)), families = rep_len(families, count), y = y)
  }
}

#' @inheritParams read_columns
#' @param name String: the response's expression.
#' @noRd
read_joint <- function(y, name, families) {
  if (length(families) > 1L) {
    abort("A Dirichlet, multinomial or ordinal response takes all the columns, so it must be the only family.")
  }
  what <- response_label(name, 1L, 1L)
  count <- if (is_text(y)) nlevels(as.factor(y)) else length(response_columns(y))
  # Categories need one predictor fewer than shares do.
  most <- max_parts + (families[[1L]]$name != "dirichlet")
  if (count > most) {
    abort("{what} has {count} categories; the limit is {most}.", kind = "limit")
  }
  read <- definition("family_", families[[1L]]$name)$read(y, name, what)
  responses <- list(parts = colnames(read$y), columns = read$columns, factor = !is.matrix(y) && !is.list(y))
  c(read, list(responses = c(responses, read[["unseen"]]), families = families))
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

#' The long form of a frame
#' @param frame List: the data, with one row for each of its own.
#' @param spec List: the model.
#' @param columns List from `read_columns()`, or `NULL` for rows with no response.
#' @noRd
lengthen_frame <- function(frame, spec, columns = NULL) {
  parts <- spec$responses$parts
  if (is.null(parts)) {
    return(frame)
  }
  frame <- frame_rows(frame, rep(seq_len(frame$rows), each = length(parts)))
  frame$part <- factor(parts, parts)[rep_len(seq_along(parts), frame$rows)]
  frame$links <- if (is_joint(spec)) frame$links else as.integer(frame$part)
  for (field in intersect(c("y", "linked"), names(columns))) {
    frame[[field]] <- c(t(columns[[field]]))
  }
  `[[<-`(frame, "columns", parts)
}

#' Some rows of a frame
#' @param frame List: the data.
#' @param rows Integer vector.
#' @noRd
frame_rows <- function(frame, rows) {
  fields <- intersect(c("y", "linked", "links", "time", "position", "part"), names(frame))
  frame[fields] <- lapply(frame[fields], `[`, rows)
  frame$values <- lapply(frame$values, take_values, rows)
  frame$fitted <- if (!is.null(frame[["fitted"]])) sum(rows <= frame$fitted)
  `[[<-`(frame, "rows", length(rows))
}

#' @param frame List: long data.
#' @param k Integer: which part.
#' @noRd
part_rows <- function(frame, k) which(as.integer(frame$part) == k)

#' The rows of a frame as they were before it was made long
#' @param frame List: the data.
#' @noRd
wide_frame <- function(frame) {
  if (is.null(frame[["part"]])) frame else `[[<-`(frame_rows(frame, part_rows(frame, 1L)), "part", NULL)
}

#' The values of a long frame as a matrix with one column a part; those of any other as they are
#' @param x Vector.
#' @param names Character vector: the columns' names, or `NULL`.
#' @noRd
widen <- function(x, names) {
  if (is.null(names)) x else matrix(x, ncol = length(names), byrow = TRUE, dimnames = list(NULL, names))
}

#' Whether the parts of a row are the predictors of one observation
#' @param spec List: the model.
#' @noRd
is_joint <- function(spec) isTRUE(definition("family_", spec$families[[1L]]$name)$joint)

#' Whether the parts are thresholds, from each of which the same terms are taken
#' @param spec List: the model.
#' @noRd
is_ordinal <- function(spec) spec$families[[1L]]$name == "ordinal"
