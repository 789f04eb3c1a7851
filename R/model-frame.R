#' A frame: the data of a model, with one value a row in each of its vectors
#' @param rows Count.
#' @param y Numeric vector: the response.
#' @param links Integer vector: the family of each row.
#' @param columns Character vector: the names of the response's columns.
#' @param values Named list: those of `spec$variables`. One value may stand for all rows.
#' @param time,position Vectors: each row's time as it was given, and in steps of the clock.
#' @param part Factor: the part of a long frame that each row is of (see `spec-columns.R`); or `NULL`.
#' @param linked Numeric vector: a rough predictor for each response of a joint family; or `NULL`.
#' @param counts Numeric vector: the response of an observation-driven model before any cap; or `NULL`.
#' @param fitted Count of the rows that were fitted, if new ones follow them; or `NULL`.
#' @noRd
new_frame <- function(rows, y, links, columns = NULL, values = list(), time = seq_len(rows), position = seq_len(rows),
                      part = NULL, linked = NULL, counts = NULL, fitted = NULL) {
  lengths <- lengths(list(y = y, links = links, time = time, position = position))
  constructed(lengths == rows, values = is.list(values), part = length(part) %in% c(0L, rows))
}

#' The same with some fields changed. Each of the types has such a function, and is never assigned into.
#' @param frame Frame.
#' @param ... Arguments of `new_frame()`.
#' @noRd
revise_frame <- function(frame, ...) do.call(new_frame, with_fields(frame, ...))

#' Some rows of a frame
#' @param frame Frame.
#' @param rows Integer vector.
#' @noRd
frame_rows <- function(frame, rows) {
  own <- lapply(frame[c("y", "links", "time", "position", "part", "linked", "counts")], `[`, rows)
  fitted <- if (!is.null(frame$fitted)) sum(rows <= frame$fitted)
  values <- lapply(frame$values, take_values, rows)
  do.call(new_frame, c(own, list(rows = length(rows), columns = frame$columns, values = values, fitted = fitted)))
}

#' @param frame List: long data.
#' @param k Integer: which part.
#' @noRd
part_rows <- function(frame, k) which(as.integer(frame$part) == k)

#' The rows of a frame that some rows of its `wide_frame()` became
#' @param frame Frame.
#' @param rows Integer vector.
#' @noRd
long_rows <- function(frame, rows) {
  parts <- max(nlevels(frame$part), 1L)
  c(outer(seq_len(parts), (rows - 1L) * parts, `+`))
}

#' The rows of a frame as they were before it was made long
#' @param frame Frame.
#' @noRd
wide_frame <- function(frame) {
  if (is.null(frame$part)) frame else revise_frame(frame_rows(frame, part_rows(frame, 1L)), part = NULL)
}

#' The values of a long frame as a matrix with one column a part; those of any other as they are
#' @param x Vector.
#' @param names Character vector: the columns' names, or `NULL`.
#' @noRd
as_wide <- function(x, names) {
  if (is.null(names)) x else matrix(x, ncol = length(names), byrow = TRUE, dimnames = list(NULL, names))
}

#' The rows at which a family is observed
#' @param frame Frame.
#' @param k Integer: which family.
#' @noRd
observed_rows <- function(frame, k) {
  observed <- !is.na(frame$y) & frame$links == k
  if (all(observed)) seq_along(observed) else which(observed)
}

#' The values of a term's variables
#' @param term List from `read_terms()`.
#' @param frame Frame.
#' @noRd
values_of <- function(term, frame) {
  values <- lapply(term$keys, function(key) frame$values[[key]])
  c(values, if (isTRUE(term[["by_part"]])) list(by = frame$part), if (length(term[["parts"]])) list(part = frame$part))
}

#' A variable: an expression whose values a frame holds
#' @param code Expression.
#' @param role String: "covariate", "offset", "size", "weights", "index", "group", "label" or "history"; or
#'   "response" for one that says how a response was observed.
#' @param what String that names it in messages.
#' @param argument Flag: is it an argument of the call, rather than a part of the formula?
#' @noRd
new_variable <- function(code, role, what, argument = FALSE) {
  list(code = code, role = role, what = what, argument = argument)
}

#' The variables of the fixed effects, named as `model.matrix()` names them
#' @param fixed Call: a one-sided formula.
#' @noRd
fixed_variables <- function(fixed) {
  codes <- as.list(attr(stats::terms(eval(fixed, baseenv())), "variables"))[-1L]
  names <- vapply(codes, function(code) deparse1(code, backtick = is.call(code)), "")
  covariate <- function(code, name) new_variable(code, "covariate", paste("The covariate", quoted(name)))
  stats::setNames(Map(covariate, codes, names), sprintf("covariate %s", names))
}
