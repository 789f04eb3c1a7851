#' Some new rows: a list of their `frame`, the `columns` that it was made from, and all that were `given`, row for row
#' @param fit Fit.
#' @param newdata Any object: the user's.
#' @param h Any object: the user's number of steps, or `NULL`.
#' @param sized Flag: are the trials and other sizes needed?
#' @param observed Flag: are the rows observations? They must then say how they were made, and may lack covariates.
#' @param by Any object: the labels that the rows will be grouped by, as in `read_grouping()`.
#' @noRd
read_new_data <- function(fit, newdata, h, sized, observed = FALSE, by = NULL) {
  spec <- fit$spec
  predvars <- spec$predvars
  data <- read_data(newdata, what = "`newdata`")
  series <- attr(data, "series")
  rows <- if (is.data.frame(data)) nrow(data) else max(vapply(as.list(data), NROW, 0L), 1L)
  if (!rows) {
    abort("{.arg newdata} has no rows.")
  }
  data <- given <- lapply(as.list(data), without_fields)
  for (name in intersect(names(predvars$factors), names(data))) {
    data[[name]] <- with_levels(data[[name]], predvars$factors[[name]])
  }
  env <- list2env(predvars$constants, parent = globalenv())
  time <- new_times(spec, data, env, series, rows)
  check_new_columns(spec, data, rows)
  if (!is.null(h)) {
    h <- read_horizon(h, spec$clock, max(fit$frame$position))
    check_size(h * max(NROW(predvars$groups[1L][[1L]]), 1), "The forecast", fit$frame$rows)
  }
  plan <- plan_rows(spec, data, rows, h, !is.null(time))
  wanted <- intersect(c(predvars$columns, argument_columns(spec)), names(data))
  data <- c(
    lapply(data[wanted], function(x) take_values(without_time(x), plan$rows)),
    lapply(predvars$groups, take_values, plan$groups)[length(plan$groups) > 0L]
  )
  timed <- !is.null(time)
  position <- if (timed) clock_positions(spec$clock, time)[plan$rows] else max(fit$frame$position) + plan$steps
  time <- if (timed) time[plan$rows] else position_times(fit, position)
  rows <- length(position)
  for (name in setdiff(names(predvars$continued), names(data))) {
    data[[name]] <- continue_column(predvars$continued[[name]], position, time, max(fit$frame$position))
  }
  frame <- new_frame(rows, rep(NA_real_, rows), rep(1L, rows), time = time, position = position)
  values <- read_new_values(fit, frame, list(data = data, env = env, sized = sized, observed = observed))
  frame <- revise_frame(frame, values = values)
  gaps <- if (!observed) missing_values(spec, frame)
  for (key in names(gaps)) {
    abort("{spec$variables[[key]]$what} is missing in row {plan$rows[gaps[[key]][1L]]} of {.arg newdata}.")
  }
  frame <- revise_frame(frame, values = c(frame$values, lapply(read_switches(spec, given), take_values, plan$rows)))
  report_unused_columns(spec, given, timed, if (is.character(by)) by else all.vars(by))
  if (!observed) {
    report_new_response(fit, given, plan$rows, position)
  }
  given <- lapply(Filter(is.atomic, given), function(x) take_values(without_time(x), plan$rows))
  list(frame = lengthen_frame(frame, spec), columns = data, given = given)
}

#' The values of all a fit's variables in new rows
#' @param fit Fit.
#' @param frame List: the new rows.
#' @param new List of the new `data`, the `env` of constants, `sized` and `observed`.
#' @param keys Character vector: the variables wanted, if the frame has the rest.
#' @noRd
read_new_values <- function(fit, frame, new, keys = names(fit$spec$variables)) {
  spec <- fit$spec
  old <- wide_frame(fit$frame)
  place <- function(frame, grouped) {
    list(rows = frame$rows, position = frame$position, group = if (grouped) row_groups(spec, frame))
  }
  read <- function(keys, grouped) {
    new <- c(new, list(spec = spec, rows = frame$rows, past = spec$predvars[["past"]]))
    new[c("fitted", "placed")] <- list(place(old, grouped), place(frame, grouped))
    lapply(stats::setNames(nm = keys), function(key) {
      read_new_variable(spec$variables[[key]], key, c(new, list(old = old$values[[key]])))
    })
  }
  # The groups come first, since they say where among the fit's rows a new one belongs.
  groups <- names(Filter(function(variable) variable$role == "group", spec$variables[keys]))
  frame <- revise_frame(frame, values = replace(frame$values, groups, read(groups, FALSE)))
  replace(frame$values, setdiff(keys, groups), read(setdiff(keys, groups), TRUE))[names(spec$variables)]
}

#' The arguments of a fit, such as `trials`, that a column of new data may give under their own name
#' @param spec Spec.
#' @noRd
argument_columns <- function(spec) {
  arguments <- Filter(function(variable) variable$argument, spec$variables)
  names <- gsub("`", "", vapply(arguments, `[[`, "", "what"))
  # A column of the fit that has such a name is that column.
  names[!names %in% c(spec$predvars$columns, spec$predvars[["offered"]]) | have(arguments, "paired")]
}

#' The times that new rows bring, or `NULL` if they continue the series
#' @param spec Spec.
#' @param data List of the new columns.
#' @param env Environment of the fit's constants.
#' @param series List from `own_time()`, or `NULL`.
#' @param rows Count of rows.
#' @noRd
new_times <- function(spec, data, env, series, rows) {
  code <- spec$clock[["code"]]
  needed <- intersect(all.vars(code), spec$predvars$columns)
  time <- if (length(needed) && all(needed %in% setdiff(names(data), all.vars(spec$formula[[2L]])))) {
    recompute_time(code, needed, list(data = data, rows = rows, env = env, past = spec$predvars[["past"]]))
  } else if (!spec$predvars$has_time && !"time" %in% spec$predvars$columns && !is.null(data[["time"]])) {
    data[["time"]]
  } else if (!is.integer(spec$clock$template) || !is.null(code)) {
    series$time
  }
  what <- "The time in `newdata`"
  if (!is.null(time)) check_length(match_clock(spec$clock, time, what), rows, what)
}

#' Which row of the new data, which of the fit's groups and which step ahead each new row is
#' @param spec Spec.
#' @param data List of the new columns.
#' @param rows Count of their rows.
#' @param h Number of steps, or `NULL`.
#' @param timed Flag: do they have times?
#' @noRd
plan_rows <- function(spec, data, rows, h, timed) {
  groups <- spec$predvars$groups
  given <- data[intersect(names(groups), names(data))]
  label <- if (length(given)) do.call(paste, lapply(unname(given), clean_text, "`newdata`")) else ""
  steps <- stats::ave(seq_len(rows), rep_len(label, rows), FUN = seq_along)
  plan <- list(rows = seq_len(rows), steps = steps)
  if (!is.null(h)) {
    if (max(steps) == 1L && !timed) {
      plan <- list(rows = rep(seq_len(rows), each = h), steps = rep(seq_len(h), rows))
    } else if (!all(table(rep_len(label, rows)) == h)) {
      abort(
        "{.arg newdata} must have one row, or one for each of the {h} step{?s}{if (length(given)) ', for each group'}."
      )
    }
  }
  if (length(groups) && !length(given)) {
    count <- NROW(groups[[1L]])
    plan <- c(lapply(plan, rep, count), list(groups = rep(seq_len(count), each = length(plan$rows))))
  }
  plan
}

#' @param rule List from `continuation()`.
#' @param position,time Vectors: those of the new rows.
#' @param last Number: the fit's last position.
#' @noRd
continue_column <- function(rule, position, time, last) {
  switch(rule$type, time = time, line = rule$last + rule$slope * (position - last))
}

#' The value of a variable in new rows
#' @param variable List from `learn_variable()`.
#' @param key String: its key.
#' @param new List of the `spec`, the variable's `old` value, the fit's `past` columns, the new `data`, the `env` of
#'   constants, the count of `rows`, `sized`, `observed`, and where the `fitted` rows are and the new ones are `placed`.
#' @noRd
read_new_variable <- function(variable, key, new) {
  unneeded <- variable$role == "size" && !new$sized && (key != "exposure" || follows_inla(new$spec))
  if (unneeded || variable$role == "history") {
    return(NA_real_)
  }
  used <- intersect(all.vars(variable$code), new$spec$predvars$columns)
  own <- argument_columns(new$spec)[key]
  if (variable$role == "response" && !is_observed_as(variable, key, new, own %in% names(new$data), used)) {
    return(NA_real_)
  }
  # The trials of `cbind(successes, failures)` are not known before the response is.
  unknown <- isTRUE(variable[["paired"]]) && (!all(used %in% names(new$data)) || anyNA(new$data[used], TRUE))
  value <- if (unknown || own %in% names(new$data)) {
    check_supplied(setdiff(own, names(new$data)), variable)
    new$data[[own]]
  } else {
    eval_new_variable(variable, used, new)
  }
  check_new_value(value, variable, key, new)
}

#' Whether new rows say how their responses will be observed. If not, each is one step, of weight one, with no `se`.
#' @inheritParams eval_new_variable
#' @param key String: the variable's key.
#' @param named Flag: have the new data a column with the argument's own name?
#' @noRd
is_observed_as <- function(variable, key, new, named, used) {
  if (new$observed) {
    return(TRUE)
  }
  precise <- any(vapply(new$spec$families, function(family) family_definition(family)$size == "scale", NA))
  if (key == "span" || !new$sized || !precise) {
    return(FALSE)
  }
  given <- named || all(used %in% names(new$data))
  if (!given) {
    inform(
      "{.arg newdata} has no {.var {used}}, so a new observation is taken to have
       {if (key == 'se') 'no known error' else 'a weight of one'}."
    )
  }
  given
}

#' The value of a variable's own code in new rows
#' @inheritParams read_new_variable
#' @param used Character vector: the columns that it reads.
#' @noRd
eval_new_variable <- function(variable, used, new) {
  if (isTRUE(variable[["lagged"]])) {
    return(lagged_value(variable, new))
  }
  if (is.call(variable$code) && !isTRUE(variable[["paired"]])) {
    if (NROW(new$old) == 1L) {
      return(new$old)
    }
    if (!isTRUE(variable[["rowwise"]])) {
      return(recompute_variable(variable, new))
    }
  }
  check_supplied(setdiff(used, names(new$data)), variable)
  eval_in_data(variable$code, new$data, new$env)
}

#' @param lacking Character vector: the columns that a variable needs and new data lack; must be empty.
#' @inheritParams read_new_variable
#' @noRd
check_supplied <- function(lacking, variable) {
  if (length(lacking)) {
    use <- if (variable$role == "size" && !variable$what %in% quoted(lacking)) ", for {variable$what}"
    abort(
      paste0("The forecast needs {.var {lacking}}", use, ", which {.arg newdata} does not have."),
      "Give {.arg newdata} one row for each time, or one row for all {.arg h} steps.",
      if (any(make.names(lacking) != lacking)) "{.fn data.frame} keeps such a name with {.code check.names = FALSE}."
    )
  }
}

#' @param value Any object: that of a variable in new rows.
#' @inheritParams read_new_variable
#' @noRd
check_new_value <- function(value, variable, key, new) {
  relabel <- function(x) if (is.factor(new$old) && (is.numeric(x) || is_text(x))) as_labels(x, levels(new$old)) else x
  value <- check_variable(variable, relabel(value), new$rows, TRUE)
  value <- if (variable$role %in% c("group", "label")) factor(relabel(value)) else value
  if (!is.factor(new$old) && !is_text(value)) {
    value <- match_units(value, new$old, variable$what)
  } else if (variable$role == "covariate") {
    value <- with_levels(value, new$old)
  }
  if (variable$role %in% c("size", "response") && !new$observed) {
    check_rows(is.na(value) | value < 0, value, paste(variable$what, "in `newdata`"), "known and not negative")
    check_rows(key == "trials" & value != round(value), value, paste(variable$what, "in `newdata`"), "whole numbers")
  }
  value
}

#' The times at positions: the data's own wherever it has them
#' @param fit Fit.
#' @param position Numeric vector.
#' @noRd
position_times <- function(fit, position) {
  rows <- match(position, fit$frame$position)
  time <- fit$frame$time[rows]
  if (anyNA(rows)) {
    time[is.na(rows)] <- clock_times(fit$spec$clock, position[is.na(rows)])
  }
  time
}
