# The columns of new data that a forecast cannot use. None is dropped without a word.

#' The names that a model's variables read
#' @param spec Spec.
#' @noRd
variable_names <- function(spec) {
  variables <- Filter(function(one) one$role != "history", spec$variables)
  unique(unlist(lapply(variables, function(one) lapply(variable_codes(one), all.vars))))
}

#' Refuse new columns that would be misread
#' @param spec Spec.
#' @param data List of the new columns.
#' @param rows Count of their rows.
#' @noRd
check_new_columns <- function(spec, data, rows) {
  used <- c(spec$predvars$columns, argument_columns(spec), switch_columns(spec, names(data)))
  check_distinct(names(data), c(used, "time"), "`newdata`")
  for (name in intersect(used, names(data))) {
    if (!NROW(data[[name]]) %in% c(1L, rows)) {
      abort("{.var {name}} in {.arg newdata} has {NROW(data[[name]])} value{?s}, but another column has {rows}.")
    }
  }
  # Of `x[1:100]`, say, the fit has kept the whole of `x`.
  for (name in intersect(intersect(names(data), names(spec$predvars$constants)), variable_names(spec))) {
    if (!is.function(spec$predvars$constants[[name]]) && !name %in% used) {
      abort(
        "{.arg newdata} cannot change {.var {name}}, which did not have one value for each row of the fit.",
        "Make it a column of the data, or remove it from {.arg newdata}."
      )
    }
  }
}

#' Say which new columns have no effect, but for those that the fit's own data had as well
#' @inheritParams check_new_columns
#' @param timed Flag: did they give the rows their times?
#' @param labels Character vector: further columns that have a use.
#' @noRd
report_unused_columns <- function(spec, data, timed, labels) {
  predvars <- spec$predvars
  used <- c(predvars$columns, argument_columns(spec), switch_columns(spec, names(data)), setdiff(labels, "time"))
  clock <- intersect(all.vars(spec$clock[["code"]]), predvars$columns)
  by_name <- timed && !predvars$has_time && !(length(clock) && all(clock %in% names(data)))
  unknown <- setdiff(names(data), c(used, predvars[["offered"]], all.vars(spec$formula[[2L]]), if (by_name) "time"))
  dated <- vapply(data, function(x) is_calendar(x) || !is.null(own_time(x)), NA)
  meant <- !any(names(data) %in% used) || any(dated) || any(names(data) %in% c(clock, "time"))
  lacking <- setdiff(c(clock, if (!length(clock)) "time"), names(data))
  lines <- c(
    if (!timed && length(data) && meant) {
      cause <- if (length(lacking)) "does not have the fit's time, {.var {lacking[1L]}}" else "does not settle the time"
      paste0("{.arg newdata} ", cause, ", so its rows continue the series.")
    },
    if (length(unknown) && !is.null(predvars[["offered"]])) "The model does not use {.var {unknown}} in {.arg newdata}."
  )
  if (length(lines)) {
    inform(lines)
  }
}

#' Say that responses in new data do not inform the forecast, unless they are the fit's own
#' @param fit Fit.
#' @param data List of the new columns.
#' @param rows Integer vector: the row of `data` behind each new row.
#' @param position Numeric vector: those of the new rows.
#' @noRd
report_new_response <- function(fit, data, rows, position) {
  code <- fit$spec$formula[[2L]]
  columns <- data[setdiff(intersect(all.vars(code), names(data)), variable_names(fit$spec))]
  if (!length(columns)) {
    return()
  }
  observed <- Reduce(`|`, lapply(columns, function(x) take_values(rowSums(!is.na(as.matrix(x))) > 0L, rows)))
  y <- tryCatch(suppressWarnings(eval(code, data, baseenv())), error = function(error) NULL)
  old <- fit$frame
  seen <- if (is.numeric(y) && NCOL(y) == 1L && is.null(old[["part"]])) {
    paste(position, as.double(y)[rows]) %in% paste(old$position, fit$frame$counts %||% old$y)
  } else {
    position %in% old$position[!is.na(old$y)]
  }
  if (any(observed & !seen)) {
    inform(
      "The response {.var {names(columns)}} in {.arg newdata} is not used: each row is predicted from the fit's data
       alone. To forecast from new observations, add them to the data with {.fn update}."
    )
  }
}

#' The column of new data that sets each level shift
#' @param spec Spec.
#' @param names Character vector: the names of the new columns.
#' @return A character vector, named by the keys of those shifts that have one.
#' @noRd
switch_columns <- function(spec, names) {
  shifts <- Filter(function(term) identical(term[["type"]], "level_shift"), spec$terms)
  column <- function(term) {
    own <- c(shift_name(term), make.names(shift_name(term)), if (is.null(term[["name"]])) "shift")
    own[own %in% setdiff(names, spec$predvars$columns)][1L]
  }
  columns <- stats::setNames(vapply(shifts, column, ""), vapply(shifts, switch_key, ""))
  columns[!is.na(columns)]
}

#' The values that new data give to level shifts, by their keys
#' @inheritParams switch_columns
#' @param data List of the new columns.
#' @noRd
read_switches <- function(spec, data) {
  columns <- switch_columns(spec, names(data))
  theirs <- columns %in% spec$predvars[["offered"]]
  for (name in unique(columns[theirs])) {
    inform(
      "{.var {name}} in {.arg newdata} does not set the level shift, since the fit's data had a column of that name.",
      "To set the shift, give {.fn level_shift} another {.arg name}."
    )
  }
  lapply(columns[!theirs], function(name) {
    what <- sprintf("The level shift `%s` in `newdata`", name)
    check_known(check_column(without_time(data[[name]]), NULL, what), what)
  })
}
