# The data as users give them.

#' Check the data, and give it a form that `eval()` takes
#' @param data Data frame, list, environment, `ts`, `zoo`, matrix with column names, or `NULL`.
#' @param name String: the name that a series without one takes, or `NULL`.
#' @param what String.
#' @return A list or environment. That of a series has the attribute `series`, from `own_time()`.
#' @noRd
read_data <- function(data, name = NULL, what = "`data`") {
  series <- own_time(user_code(data, what))
  if (!is.null(colnames(data)) && is.atomic(data)) {
    columns <- lapply(stats::setNames(nm = colnames(data)), function(column) data[, column])
    return(structure(new_table(if (stats::is.ts(data)) columns else lapply(columns, as.vector)), series = series))
  }
  if (!is.null(series) && NCOL(data) == 1L && length(name) == 1L) {
    return(structure(stats::setNames(list(data), name), series = series))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("{what} must be a data frame, a list or a series with named columns, but is {describe(data)}.")
  }
  tidy_columns(data) %||% list()
}

#' The `time` and `frequency` of a series, or `NULL` for anything else
#' @param x Any object.
#' @noRd
own_time <- function(x) {
  if (stats::is.ts(x)) {
    return(list(time = as.vector(stats::time(x)), frequency = stats::frequency(x)))
  }
  if (inherits(x, "zoo") && requireNamespace("zoo", quietly = TRUE)) {
    time <- zoo::index(x)
    frequency <- usual_frequency(time) %||% attr(x, "frequency")
    list(time = time, frequency = if (!is_calendar(time)) frequency)
  }
}

#' The frequency that a vector of times implies, or `NULL`
#' @param time Vector.
#' @noRd
usual_frequency <- function(time) {
  if (inherits(time, "yearmon")) {
    12
  } else if (inherits(time, "yearqtr")) {
    4
  } else {
    attr(time, "tsp")[3L]
  }
}

#' Evaluate one of a user's expressions among the data
#' @param code Expression.
#' @param data List or environment.
#' @param env Environment to search next.
#' @noRd
eval_in_data <- function(code, data, env) {
  # Most of a term's options are constants.
  if (!is.language(code)) {
    return(plain_values(code))
  }
  explain <- function(error) if (!inherits(error, "dynla_error")) explain_failure(code, data, env, error)
  # Columns that are not among the data are in codes too, until they are read.
  outside <- setdiff(all.vars(code), if (is.list(data)) names(data))
  found <- lapply(stats::setNames(nm = outside), get0, if (is.environment(data)) data else env)
  found <- Filter(function(x) is.data.frame(x) || inherits(x, c("integer64", "haven_labelled")), found)
  if (length(found)) {
    env <- if (is.environment(data)) data else env
    data <- c(if (is.list(data)) as.list(data), lapply(found, tidy_columns))
  }
  plain_values(withCallingHandlers(eval(code, data, env), error = explain))
}

#' Raise the failure of an expression, with its likeliest cause
#' @inheritParams eval_in_data
#' @param error Condition.
#' @noRd
explain_failure <- function(code, data, env, error) {
  variables <- intersect(all.vars(code), names(data))
  for (name in Filter(function(name) is_text(data[[name]]) && are_numerals(as.character(data[[name]])), variables)) {
    refuse_text(data[[name]], sprintf("The column `%s`, in `%s`,", name, deparse1(code)))
  }
  absent <- Filter(function(name) !exists(name, env), setdiff(all.names(code), variables))[1L]
  terms <- setdiff(definition("special_"), c("random", if (is.call(code)) absent))
  meant <- if (!is.na(absent)) {
    known <- c(names(data), terms)
    distance <- c(utils::adist(absent, known, ignore.case = TRUE))
    c(names(data), paste0(terms, "()"))[distance == min(distance) & distance <= nchar(absent) / 3]
  }
  abort(
    "Could not evaluate {.code {deparse1(code)}}: {conditionMessage(error)}",
    if (length(meant)) "Did you mean {.or {.code {meant}}}?"
  )
}

#' The code of an argument that is sought among the data. A variable that holds a column's name means that column.
#' @inheritParams eval_in_data
#' @noRd
column_code <- function(code, data, env) {
  if (is.symbol(code) && !as.character(code) %in% names(data)) read_argument(code, data, env)$code else code
}

#' An argument that is sought among the data, where a column's name in quotes means the column
#' @inheritParams eval_in_data
#' @return A list of its `code` and its `value`.
#' @noRd
read_argument <- function(code, data, env) {
  value <- eval_in_data(code, data, env)
  named <- is.character(value) && length(value) == 1L && value %in% names(data)
  if (named) list(code = as.name(value), value = plain_values(data[[value]])) else list(code = code, value = value)
}

#' @param x Any object.
#' @noRd
is_plain_column <- function(x) is.atomic(x) && is.null(dim(x))

#' The values of a series without their times; anything else as it is
#' @param x Any object.
#' @noRd
without_time <- function(x) {
  if (stats::is.ts(x)) `attr<-`(unclass(x), "tsp", NULL) else if (is.null(own_time(x))) x else zoo::coredata(x)
}

#' Date-times that are a list of fields as a plain vector; anything else as it is
#' @param x Any object.
#' @noRd
without_fields <- function(x) if (inherits(x, "POSIXlt")) as.POSIXct(x) else x

#' Refuse two columns of one name, of which R would read only the first
#' @param names Character vector: those of the columns.
#' @param used Character vector: those that matter.
#' @param what String.
#' @noRd
check_distinct <- function(names, used, what) {
  for (name in intersect(names[duplicated(names)], used)) {
    abort("{what} has two columns named {.var {name}}.", "Remove or rename one.")
  }
}
