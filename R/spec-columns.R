# Responses with several predictors a row: vectors, shares and categories.
#
# Their frame is *long*: each row of the data becomes one row for each *part*, which `frame$part` names.
# `spec$responses` holds the names of the `parts` and of the response's `columns`, and whether it was a `factor`;
# and if an ordinal one has inner categories that are `empty`, their numbers and the `count` of its observations.

#' Read a response that has several predictors a row
#' @param y Any object.
#' @param parts List from `read_formula()`.
#' @param families List from `read_families()`.
#' @return `NULL` for any other response. Otherwise a list of `responses`, the `families`, the matrix `y` with one
#'   column a part, and for a joint family its `linked` values and its `trials`.
#' @noRd
read_columns <- function(y, parts, families) {
  name <- deparse1(parts$response)
  joint <- vapply(families, function(family) isTRUE(family_definition(family)$joint), NA)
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

#' The long form of a frame
#' @param frame List: the data, with one row for each of its own.
#' @param spec Spec.
#' @param columns List from `read_columns()`, or `NULL` for rows with no response.
#' @noRd
lengthen_frame <- function(frame, spec, columns = NULL) {
  parts <- spec$responses$parts
  wide <- Filter(is.matrix, frame$values[intersect(c("weights", "se", "span"), names(frame$values))])
  for (key in names(wide)[vapply(wide, ncol, 0L) != length(parts) | is_joint(spec)]) {
    abort("{.arg {key}} has {ncol(wide[[key]])} columns. It needs one, or one for each column of a vector response.")
  }
  if (is.null(parts)) {
    return(frame)
  }
  frame <- frame_rows(frame, rep(seq_len(frame$rows), each = length(parts)))
  frame <- revise_frame(frame, values = replace(frame$values, names(wide), lapply(wide, function(x) c(t(x)))))
  part <- factor(parts, parts)[rep_len(seq_along(parts), frame$rows)]
  links <- if (is_joint(spec)) frame$links else as.integer(part)
  long <- lapply(columns[intersect(c("y", "linked"), names(columns))], function(x) c(t(x)))
  revise_frame(frame, part = part, links = links, columns = parts, y = long$y %||% frame$y, linked = long$linked)
}

#' The response of a long frame, as a matrix of its own columns
#' @param spec,frame Lists: the model and its data.
#' @noRd
observed_columns <- function(spec, frame) {
  y <- as_wide(frame$y, spec$responses$parts)
  if (is_joint(spec)) {
    y <- family_of(spec)$observed(y, row_sizes(spec, frame, 1L, part_rows(frame, 1L)))
  }
  `colnames<-`(y, spec$responses$columns)
}
