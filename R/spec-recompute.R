# The value in new rows of a variable that the formula computes.
#
# Its code may read a whole column, as `cumsum(x)` and `rank(x)` do, or the rows' places, as `seq_along(y)` does. So it
# is run on the fit's rows and the new ones together, and is believed only if it gives the fit's rows their old values.

#' A computed variable's value in new rows
#' @param variable List from `record_predvars()`.
#' @param new List, as for `read_new_variable()`.
#' @noRd
recompute_variable <- function(variable, new) {
  response <- whole_names(new$spec$formula[[2L]])
  for (code in variable_codes(variable)) {
    used <- intersect(all.vars(code), new$spec$predvars$columns)
    lacking <- setdiff(used, names(new$data))
    check_supplied(setdiff(lacking, response), variable)
    if (!all(used %in% names(new$past))) {
      break
    }
    task <- c(new, list(code = code, variable = variable, columns = stack_columns(new, used), lacking = lacking))
    value <- (if (!length(lacking)) unordered_value(task)) %||% ordered_value(task)
    if (!is.null(value)) {
      return(value)
    }
  }
  refuse_recomputing(variable)
}

#' The times of new rows under a fit's `time`, or `NULL` if that only counts rows, as `seq_along(date)` does
#' @param code Expression: the fit's time.
#' @param used Character vector: the columns that it reads.
#' @param new List of the new `data`, the count of its `rows`, the `env` of constants and the fit's `past` columns.
#' @noRd
recompute_time <- function(code, used, new) {
  if (!is.call(code) || !all(used %in% names(new$past))) {
    return(eval_in_data(code, new$data, new$env))
  }
  new$data <- lapply(new$data[used], take_values, seq_len(new$rows))
  count <- NROW(new$past[[used[1L]]])
  task <- c(new, list(code = code, variable = list(what = "The time"), columns = stack_columns(new, used)))
  task[c("fitted", "old")] <- list(list(rows = count), value_on(task, seq_len(count)))
  # Code that fails on the new values is to say why.
  eval_in_data(code, task$columns, new$env)
  unordered_value(task)
}

#' @param variable List from `new_variable()`.
#' @noRd
refuse_recomputing <- function(variable) {
  abort(
    "{variable$what} cannot be worked out for new rows alone, and the fit's rows do not settle it.",
    "Make it a column of the data, and of {.arg newdata}; or append the rows with a missing response."
  )
}

#' Some of the fit's columns, each followed by any new values
#' @param new List of the new `data` and the fit's `past` columns.
#' @param used Character vector: their names.
#' @noRd
stack_columns <- function(new, used) {
  Map(stack_column, new$past[used], lapply(used, function(name) new$data[[name]]), quoted(used))
}

#' A column of the fit, followed by its new values in the same type
#' @param old Vector or matrix.
#' @param new Any object, or `NULL` if there are none.
#' @param what String.
#' @noRd
stack_column <- function(old, new, what) {
  old <- without_time(old)
  if (is.null(new)) {
    return(old)
  }
  if (is.character(old)) {
    new <- as_labels(new, unique(old))
  } else if (is_calendar(old) && is_text(new)) {
    new <- read_like(as.character(new), NULL, paste(what, "in `newdata`"), time_zone(old))
  } else if (is.numeric(old) && is_text(new)) {
    numbers <- suppressWarnings(as.numeric(as.character(new)))
    new <- if (identical(is.na(numbers), is.na(new))) numbers else refuse_text(new, paste(what, "in `newdata`"))
  }
  # A label depends on the type: 1e5 is not written as 100000L is, nor 1 as TRUE.
  if (is.numeric(new) && typeof(old) %in% c("integer", "logical") && !is.object(old)) {
    narrow <- suppressWarnings(`storage.mode<-`(new, typeof(old)))
    new <- if (identical(as.double(narrow), as.double(new))) narrow else new
  }
  join_values(old, match_units(new, old, what), c(NROW(old), NROW(new)), what)
}

#' The value of a variable on some rows, or `NULL` if it has none for each
#' @param task List from `recompute_variable()`.
#' @param rows Integer vector: rows of its `columns`, where `NA` is one whose values are not known.
#' @param places List from `place_rows()`, if the rows are its table.
#' @param guess Function of a column's first values, which picks the row that stands in for an unknown one.
#' @noRd
value_on <- function(task, rows, places = list(rows = rows, old = 1L), guess = function(x) NA_integer_) {
  column <- function(x, name) {
    # A column that the new rows lack keeps the fit's values at the fit's times.
    own <- if (name %in% task$lacking) replace(places$rows, places$rows > NROW(x), NA) else rows
    x <- take_values(x, if (anyNA(own)) replace(own, is.na(own), guess(xtfrm(x[seq_len(NROW(x))]))[1L]) else own)
    times <- if (stats::is.ts(task$past[[name]])) stats::tsp(task$past[[name]])
    if (is.null(times)) x else stats::ts(x, times[1L] - (places$old[1L] - 1L) / times[3L], frequency = times[3L])
  }
  value <- tryCatch(
    without_fields(suppressWarnings(eval(task$code, Map(column, task$columns, names(task$columns)), task$env))),
    error = function(error) NULL
  )
  if (is.atomic(value) && NROW(value) == length(rows)) clean_text(without_time(value), task$variable$what)
}

#' Whether some rows of one value equal another
#' @param x,y Vectors or matrices, or `NULL`.
#' @param rows Integer vector: rows of `x`.
#' @noRd
agrees <- function(x, rows, y) {
  if (is.null(x) || is.null(y)) {
    return(FALSE)
  }
  x <- take_values(x, rows)
  if (is_text(x) || is_text(y)) {
    return(identical(as.character(x), as.character(y)))
  }
  x <- as.double(x)
  y <- as.double(y)
  # A basis that is built again from its constants differs by rounding.
  finite <- y[is.finite(y)]
  slack <- if (length(finite)) 1e-7 * diff(range(finite)) + 1e-13 * max(abs(finite)) else 0
  identical(is.na(x), is.na(y)) && all(x == y | abs(x - y) <= slack, na.rm = TRUE)
}

#' The new values of a variable that does not depend on the order of the rows, or `NULL` for any other
#' @inheritParams value_on
#' @noRd
unordered_value <- function(task) {
  old <- seq_len(task$fitted$rows)
  all <- seq_len(length(old) + task$rows)
  value <- value_on(task, all)
  follows <- function(rows) agrees(value, rows, value_on(task, rows))
  if (agrees(value, old, task$old) && follows(rev(all)) && follows(c(all[-1L], 1L))) {
    # Once more, for its warnings: a spline has one for a value beyond its knots.
    eval_in_data(task$code, task$columns, task$env)
    take_values(value, all[-old])
  }
}

#' The new values of a variable when each new row is put at its own time, or `NULL` if that does not settle them
#' @inheritParams value_on
#' @noRd
ordered_value <- function(task) {
  count <- task$fitted$rows
  places <- place_rows(task$fitted, task$placed)
  if (is.null(places) || !agrees(value_on(task, places$rows, places), places$old, task$old)) {
    return()
  }
  # A new row at one of the fit's times replaces the row there. Scenarios at one time must be alike in these columns.
  first <- count + match(places$new, places$new)
  alike <- function(x) identical(take_values(x, first), take_values(x, count + seq_along(first)))
  rows <- replace(places$rows, places$new, first)
  whole <- value_on(task, rows, places)
  if (is.null(whole) || !all(vapply(task$columns[setdiff(names(task$columns), task$lacking)], alike, NA))) {
    return()
  }
  value <- take_values(whole, places$new)
  guesses <- if (length(task$lacking) || anyNA(rows)) c(which.min, which.max)
  known <- all(vapply(guesses, function(guess) agrees(value_on(task, rows, places, guess), places$new, value), NA))
  if (!known || anyNA(value)) {
    check_supplied(task$lacking, task$variable)
  }
  # Code that looks ahead, or that knows how many rows the fit had, serves for the fit's own rows alone.
  earlier <- seq_len(count - 1L)
  causal <- agrees(task$old, earlier, value_on(task, earlier))
  if (known && (causal || agrees(whole, seq_along(rows), task$old))) value
}

#' The fit's rows and new ones as one table, sorted as the fit's are
#'
#' If the fit has a row at every step then so has the table, since a row's place stands for its time.
#' @param old,new Lists of the `position` and any `group` of each row.
#' @return `NULL` if there is no such table. Otherwise a list of its `rows`, numbered through the old and then the new,
#'   with `NA` for a step that neither has; and the place in it of each `old` and `new` row.
#' @noRd
place_rows <- function(old, new) {
  own <- seq_along(old$position)
  position <- c(old$position, new$position)
  group <- c(as.character(old$group), as.character(new$group))
  group <- if (length(group) == length(position)) match(group, group) else rep(1L, length(position))
  key <- match(position, position) + (group - 1) * length(position)
  sorted <- function(rows) {
    rows[if (is.unsorted(old$position)) order(group[rows], position[rows]) else order(position[rows])]
  }
  steps <- function(rows) unlist(lapply(split(position[rows], group[rows]), diff), use.names = FALSE)
  if (anyDuplicated(key[own]) || !identical(sorted(own), own)) {
    return()
  }
  rows <- sorted(which(!duplicated(key)))
  if (all(steps(own) == 1) && any(steps(rows) != 1)) {
    if (any(group > 1L) || any(position != round(position))) {
      return()
    }
    check_size(diff(range(position)) + 1, "The forecast", length(own))
    rows <- match(seq(min(position), max(position)), position)
  }
  places <- match(key, key[rows])
  list(rows = rows, old = places[own], new = places[-own])
}
