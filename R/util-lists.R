#' A default for `NULL`
#' @param x,default Any objects.
#' @noRd
`%||%` <- function(x, default) if (is.null(x)) default else x

#' One field of each list in a list, joined
#' @param lists List of lists, whose `field` is a list or `NULL`.
#' @param field String.
#' @noRd
gather <- function(lists, field) {
  unlist(lapply(lists, `[[`, field), recursive = FALSE, use.names = FALSE) %||% list()
}

#' Which of some lists have a field
#' @param lists List of lists.
#' @param field String.
#' @noRd
have <- function(lists, field) vapply(lists, function(one) !is.null(one[[field]]), NA)

#' A data frame, without the checks of `data.frame()`
#' @param columns Named list of equally long vectors.
#' @param row_names Character vector, or `NULL` for row numbers.
#' @noRd
new_table <- function(columns, row_names = NULL) {
  attr(columns, "row.names") <- row_names %||% .set_row_names(length(columns[[1L]])) # nolint: object_name_linter.
  `class<-`(columns, "data.frame")
}

#' The definitions whose names start with `prefix`
#'
#' Families and terms are found by name, so a new one needs no entry in any list.
#' @param prefix String.
#' @param name String, or `NULL` for the names of all the definitions.
#' @noRd
definition <- function(prefix, name = NULL) {
  package <- environment(definition)
  if (!is.null(name)) {
    return(package[[paste0(prefix, name)]])
  }
  if (is.null(defined_names[[prefix]])) {
    names <- ls(package, pattern = paste0("^", prefix))
    defined_names[[prefix]] <- substring(names[vapply(mget(names, package), is.list, NA)], nchar(prefix) + 1L)
  }
  defined_names[[prefix]]
}

#' The names that `definition()` has found, by prefix
#' @noRd
defined_names <- new.env(parent = emptyenv())

#' Some rows of a variable's value
#' @param x Vector or matrix; a single value stands for all rows.
#' @param rows Integer vector.
#' @noRd
take_values <- function(x, rows) {
  if (is.matrix(x)) x[rows, , drop = FALSE] else x[if (length(x) > 1L) rows else rep(1L, length(rows))]
}

#' The values of a function that works on each value alone, computed once for each that is distinct
#' @param x Vector.
#' @param f Function of a vector.
#' @noRd
by_distinct <- function(x, f) {
  distinct <- unique(x)
  f(distinct)[match(x, distinct)]
}

#' The arguments of the constructor that calls this, as a list
#' @param ... Flags, each named by the argument that it says is valid.
#' @noRd
constructed <- function(...) {
  valid <- c(...)
  if (!all(valid)) {
    abort("A constructor was given an invalid {.arg {names(valid)[!valid]}}.", kind = "internal")
  }
  mget(names(formals(sys.function(-1L))), parent.frame())
}

#' A list with some fields set. One that is set to `NULL` stays, so that `$` cannot complete its name to another's.
#' @param .list List.
#' @param ... Named values.
#' @noRd
with_fields <- function(.list, ...) `[<-`(.list, ...names(), list(...))

#' The columns that some tables share, each joined end to end
#' @param tables List of lists of vectors and matrices.
#' @noRd
bind_rows <- function(tables) {
  join <- function(name) {
    columns <- unname(lapply(tables, `[[`, name))
    do.call(if (is.matrix(columns[[1L]])) rbind else c, columns)
  }
  if (length(tables) == 1L) tables[[1L]] else sapply(Reduce(intersect, lapply(tables, names)), join, simplify = FALSE)
}

#' The least of the values in each of some groups, or `Inf`
#' @param values,groups Numeric vector, and integer vector of their groups.
#' @param count Number of groups.
#' @noRd
least_by <- function(values, groups, count) {
  falling <- order(values, decreasing = TRUE)
  replace(rep(Inf, count), groups[falling], values[falling])
}
