# Where a fit's variables came from. A fit holds no environment, so it keeps what new rows will need.

#' Record a model's `predvars`, and settle the summaries in its variables' code
#' @param spec,frame Lists: the model and its data.
#' @param data List or environment.
#' @param env,caller Environments of the formula and of the arguments.
#' @param subset List from `read_subset()`, or `NULL`. The result keeps it.
#' @return `spec`, with `predvars`: a list of `columns` (the names that have one value a row, which new rows
#'   must supply), `constants` (the values of the other names), `continued` (how to go on with those columns
#'   that only count time), `groups` (a table of the distinct values of the columns behind `by`), `past` (the columns
#'   from which variables are computed), `factors` (an empty copy of each of those that has levels) and `offered` (the
#'   names of all the data's columns).
#' @noRd
record_predvars <- function(spec, frame, data, env, caller, subset = NULL) {
  found <- new.env()
  found$columns <- found$constants <- list()
  scope <- list(data = data, env = env, rows = subset$count %||% frame$rows, found = found, summaries = TRUE)
  for (name in setdiff(whole_names(spec$formula), names(spec$nonlinear$predictors))) {
    note_name(name, scope)
  }
  settle <- function(one) {
    scope$env <- if (one$argument) caller else env
    unsettled <- if (is.call(one$code)) settle_code(one$code, `[[<-`(scope, "summaries", FALSE))
    one$code <- settle_code(one$code, scope)
    # What looked like a summary may be a part of a column, as in `c(NA, head(x, -1))`, or the count of its rows.
    `[[<-`(one, "unsettled", if (is.call(one$code) && !identical(unsettled, one$code)) unsettled)
  }
  variables <- lapply(spec$variables, settle)
  clock <- `[[<-`(spec$clock, "code", settle_code(spec$clock[["code"]], scope))
  spec <- revise_spec(spec, variables = variables, clock = clock)
  check_distinct(names(data), names(found$columns), "`data`")
  columns <- lapply(found$columns, in_subset, subset)
  names_in <- function(role) {
    unlist(lapply(Filter(function(one) one$role == role, spec$variables), function(one) all.vars(one$code)))
  }
  continued <- Map(continuation, columns, names(columns), MoreArgs = list(spec, frame, names_in("index")))
  group <- row_groups(spec, frame)
  first <- which(!duplicated(group))
  computed <- lapply(columns[intersect(names(columns), computed_from(spec))], without_fields)
  groups <- Filter(is.atomic, columns[intersect(names_in("group"), names(columns))])
  predvars <- list(
    columns = names(columns),
    # The `lag()` of a formula is made anew for new rows.
    constants = found$constants[names(found$constants) != "lag" | !any(have(variables, "lagged"))],
    continued = Filter(Negate(is.null), continued),
    groups = lapply(groups, take_values, first[order(group[first])]),
    past = Filter(function(x) is.atomic(x) || (is.list(x) && !is.data.frame(x)), computed),
    factors = lapply(Filter(is.factor, computed), `[`, 0L),
    offered = as.character(if (is.list(data)) names(data)),
    has_time = "time" %in% names(data),
    subset = subset
  )
  revise_spec(spec, predvars = predvars)
}

#' The names from which a model's variables are computed, rather than taken as they are
#' @param spec Spec.
#' @noRd
computed_from <- function(spec) {
  unlist(lapply(c(spec$variables, list(spec$clock)), function(one) {
    if (is.call(one[["code"]])) lapply(variable_codes(one), all.vars)
  }))
}

#' A variable's code with its summaries settled, and then without if that differs
#' @param variable List from `record_predvars()`.
#' @noRd
variable_codes <- function(variable) c(list(variable$code), variable[["unsettled"]])

#' Code in which each summary of a column, such as `mean(x)`, is its value, and `d$x` is `x`
#' @param code Expression.
#' @param scope List of the `data`, the `env`, the count of `rows`, whether to settle `summaries`, and the environment
#'   `found`, to whose `columns` and `constants` the names that remain are added.
#' @param top Flag: is it the whole of a variable's code?
#' @noRd
settle_code <- function(code, scope, top = TRUE) {
  if (is.symbol(code) && nzchar(as.character(code))) {
    note_name(as.character(code), scope)
  }
  if (!is.call(code) || call_name(code) %in% c("function", "~", "::")) {
    return(code)
  }
  extracted <- is_extraction(code)
  value <- if (extracted || !top) {
    tryCatch(suppressWarnings(eval(code, scope$data, scope$env)), error = function(error) NULL)
  }
  filled <- is.atomic(value) && length(value) > 0L
  if (all(filled, NROW(value) != scope$rows, scope$summaries | extracted)) {
    return(value)
  }
  if (extracted && length(value)) {
    return(note_part(code, value, scope))
  }
  # A basis within other code, as in `scale(x)^2`, keeps the fit's centre or knots too.
  code <- if (filled) stats::makepredictcall(value, code) else code
  note_function(call_name(code), scope)
  as.call(c(code[[1L]], lapply(as.list(code)[-1L], settle_code, scope, FALSE)))
}

#' Add a part of a list to the columns, under its own name unless another column has that
#' @param code Call, such as `d$x`.
#' @param value Its value.
#' @inheritParams note_name
#' @return The name, as a symbol.
#' @noRd
note_part <- function(code, value, scope) {
  name <- as.character(code[[3L]])
  if (!identical(scope$found$columns[[name]] %||% value, value)) {
    name <- deparse1(code)
  }
  scope$found$columns[[name]] <- value
  as.name(name)
}

#' Add a function to the constants, unless every R has it
#' @inheritParams note_name
#' @noRd
note_function <- function(name, scope) {
  own <- get0(name, scope$env, mode = "function")
  if (!is.null(own) && !is.primitive(own) && !environmentName(environment(own)) %in% c("base", "stats")) {
    scope$found$constants[[name]] <- freeze_function(own)
  }
}

#' Add a name to the columns or to the constants
#' @param name String.
#' @param scope List, as for `settle_code()`.
#' @noRd
note_name <- function(name, scope) {
  value <- tidy_columns(if (name %in% names(scope$data)) scope$data[[name]] else get0(name, scope$env))
  if (is.function(value)) {
    scope$found$constants[[name]] <- if (!isNamespace(environment(value) %||% .BaseNamespaceEnv)) freeze_function(value)
  } else if (length(value) && !is.environment(value)) {
    by_row <- NROW(value) == scope$rows && !inherits(value, c("sf", "nb"))
    scope$found[[if (by_row) "columns" else "constants"]][[name]] <- value
  }
}

#' How a column goes on in time, or `NULL` if only the user can say
#' @param value Any object with one value a row.
#' @param name String.
#' @param spec,frame Lists: the model and its data.
#' @param indices Character vector: the columns that index `f()` terms.
#' @noRd
continuation <- function(value, name, spec, frame, indices) {
  if (identical(as.name(name), spec$clock[["code"]])) {
    # Times that were read from text or a code cannot be written back as the formula knows them.
    return(if (is.null(spec$clock[["spelling"]])) list(type = "time"))
  }
  if (all(name %in% indices, is.numeric(value) | inherits(value, "Date"), NCOL(value) == 1L)) {
    ends <- c(which.min(frame$position), which.max(frame$position))
    slope <- diff(as.double(value[ends])) / diff(frame$position[ends])
    line <- as.double(value[ends[1L]]) + slope * (frame$position - frame$position[ends[1L]])
    if (isTRUE(slope > 0 && max(abs(as.double(value) - line)) < 1e-8 * slope)) {
      list(type = "line", last = value[ends[2L]], slope = slope)
    }
  }
}
