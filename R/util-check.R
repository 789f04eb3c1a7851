# Checks of arguments and columns. Each returns the value that it has checked, and takes `what`, a
# string that names the value in a message and is evaluated only for one.

#' A short description of any value
#' @param x Any object.
#' @noRd
describe <- function(x) {
  if (is.null(x) || (is.atomic(x) && !is.object(x) && length(x) %in% 1:4)) {
    return(deparse1(unname(as.vector(x)), control = NULL))
  }
  if (is.function(x)) "a function" else sprintf("of class %s and length %d", class(x)[1L], length(x))
}

#' Code, quoted for a message
#' @param ... Strings to paste.
#' @noRd
quoted <- function(...) paste0("`", ..., "`")

#' @param x Any object; must be `TRUE` or `FALSE`.
#' @param what String.
#' @noRd
check_flag <- function(x, what) {
  if (!(is.logical(x) || is.numeric(x)) || length(x) != 1L || !x %in% 0:1) {
    abort("{what} must be TRUE or FALSE, but is {describe(x)}.")
  }
  as.logical(x)
}

#' @param x Any object; must be one finite number in range.
#' @param what String.
#' @param min,max Numbers: the bounds.
#' @param whole,open Flags: must it be whole, and are the bounds excluded?
#' @noRd
check_number <- function(x, what, min = -Inf, max = Inf, whole = FALSE, open = FALSE) {
  valid <- is.numeric(x) && length(x) == 1L && is.finite(x)
  if (!valid || !all(x >= min, x <= max, !whole || x == round(x), !open || !x %in% c(min, max))) {
    words <- if (open) c("above", "below") else c("at least", "at most")
    bounds <- paste(paste(words, c(min, max))[is.finite(c(min, max))], collapse = " and ")
    rule <- paste0(if (whole) "a whole number" else "a finite number", if (nzchar(bounds)) ", ", bounds)
    abort(paste0("{what} must be ", rule, ", but is {describe(x)}."))
  }
  as.double(x)
}

#' @param x Any object; must be one of `choices`.
#' @param choices Character vector.
#' @param what String.
#' @noRd
check_choice <- function(x, choices, what) {
  if (!is.character(x) || length(x) != 1L || !x %in% choices) {
    abort("{what} must be one of {.val {choices}}, but is {describe(x)}.")
  }
  x
}

#' @param x Any object; must be `NULL` or a list whose names are all `known`.
#' @param known Character vector.
#' @param what String.
#' @noRd
check_options <- function(x, known, what) {
  if (is.null(x) || identical(x, list())) {
    return(list())
  }
  if (!is.list(x)) {
    abort("{what} must be a list, but is {describe(x)}.")
  }
  given <- names(x) %||% character(length(x))
  if (!all(nzchar(given)) || anyDuplicated(given)) {
    abort("Each entry of {what} must have a name of its own.")
  }
  if (!all(given %in% known)) {
    abort("{what} does not support {.arg {setdiff(given, known)}}.", if (length(known)) "It takes {.arg {known}}.")
  }
  x
}

#' Stop at the first row that breaks a rule
#' @param broken Logical vector; `NA` counts as `FALSE`.
#' @param x Vector of the values.
#' @param what,rule Strings: "`what` must be `rule`".
#' @param remedy String, or `NULL`.
#' @noRd
check_rows <- function(broken, x, what, rule, remedy = NULL) {
  if (any(broken, na.rm = TRUE)) {
    rows <- which(broken) # nolint: object_usage_linter.
    abort("{what} must be {rule}, but row {rows[1L]} is {format(x[rows[1L]], digits = 15L)}{and_more(rows)}.", remedy)
  }
  x
}

#' How many rows there are beside the first, for a message
#' @param rows Integer vector.
#' @noRd
and_more <- function(rows) if (length(rows) > 1L) sprintf(" (and %d more)", length(rows) - 1L) else ""

#' A numeric column, in which `NA` is allowed
#' @param x Any object.
#' @param rows Count of rows that it must have, or `NULL` for any.
#' @param what String.
#' @param recycle Flag: may it be one value for all rows?
#' @noRd
check_column <- function(x, rows, what, recycle = FALSE) {
  if (is_text(x)) {
    refuse_text(x, what)
  }
  if (!(is.numeric(x) || is.logical(x)) || NCOL(x) != 1L) {
    abort("{what} must be a numeric vector, but is {describe(x)}.")
  }
  x <- as.double(x)
  if (!is.null(rows) && !(recycle && length(x) == 1L)) {
    check_length(x, rows, what)
  }
  check_rows(is.infinite(x), x, what, "finite")
}

#' @param x Vector; must have no missing value.
#' @param what String.
#' @noRd
check_known <- function(x, what) check_rows(is.na(x), x, what, "known", "Fill it in, or remove the row if it is blank.")

#' @param x Vector, which must have one value a row.
#' @param rows Count.
#' @param what String.
#' @noRd
check_length <- function(x, rows, what) {
  if (NROW(x) != rows) {
    abort("{what} has {NROW(x)} value{?s}, but the response has {rows} row{?s}.")
  }
  x
}

#' @param x Any object; must be a probability whose quantile can be computed accurately.
#' @param what String.
#' @noRd
check_probability <- function(x, what) check_number(x, what, min = 1e-6, max = 1 - 1e-6)

#' @param x Any object; must be numeric.
#' @param what String.
#' @noRd
check_values <- function(x, what) if (is.numeric(x)) x else abort("{what} must be numeric, but is {describe(x)}.")

#' @param dots The code `list(...)`, of a function that takes no further arguments. They are never evaluated.
#' @param generic String: the function's name.
#' @param idle Character vector: the arguments that other packages pass to any model, and that ask nothing of this one.
#' @noRd
check_unused <- function(dots, generic, idle = character()) {
  given <- as.list(eval(call("substitute", substitute(dots)), parent.frame()))[-1L]
  names <- setdiff(names(given) %||% character(length(given)), idle)
  if (length(names)) {
    known <- setdiff(names(formals(sys.function(sys.parent()))), c("x", "object", "fit", "..."))
    extra <- if (any(nzchar(names))) "{.arg {names[nzchar(names)]}}." else "that many arguments."
    abort(paste("{.fn {generic}} does not take", extra), if (length(known)) "It takes {.arg {known}}.")
  }
}

#' Refuse a bare name that is no object, where some arguments of the caller take a string or a formula
#' @param ... Strings, named by those arguments: how to write such a name, as a format for `sprintf()`.
#' @noRd
check_unquoted <- function(...) {
  forms <- c(...)
  caller <- parent.frame()
  for (name in names(forms)) {
    code <- eval(call("substitute", as.name(name)), caller)
    if (is.symbol(code)) {
      withCallingHandlers(get(name, caller), error = function(error) {
        right <- paste(name, "=", sprintf(forms[[name]], deparse1(code))) # nolint: object_usage_linter.
        abort("Could not evaluate {.arg {name}}: {conditionMessage(error)}", "You may mean {.code {right}}.")
      })
    }
  }
}
