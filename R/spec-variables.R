# Variables: the expressions that have one value a row. A model lists them in `spec$variables` and its data
# holds them in `frame$values`, under the same keys, so new rows are read exactly as the first were.

#' Read a model and its data, as far as that needs no priors
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @param families List from `read_families()`.
#' @param arguments Named list of expressions: the `exposure`, `trials`, `scale` and `offset`.
#' @param names Character vector: the caller's own name for each of them.
#' @param caller Environment in which they are sought after `data`.
#' @param entry String: as in `new_spec()`.
#' @param y The value of the response.
#' @param settings List of further entries of the spec: the `projection`, the `responses`, and whether to
#'   `expand` factors.
#' @return A list of `spec` and `frame`, whose time is the order of the rows.
#' @noRd
read_model <- function(parts, data, families, arguments, names, caller, entry, y = eval_response(parts, data, families),
                       settings = list()) {
  response <- deparse1(parts$response)
  # Scripts for R-INLA look at a prior by fitting no data, and no intercept.
  proper <- entry == "inla" && identical(parts$fixed[[2L]], 0)
  frame <- read_response(y, response, if (is.null(settings[["responses"]])) length(families) else 1L, proper)
  if (is.null(parts[["nonlinear"]])) {
    check_offsets(parts$formula[[3L]])
  }
  terms <- read_terms(parts, data)
  fixed <- fixed_variables(parts$fixed)
  offsets <- lapply(parts$offsets, function(code) new_variable(code, "offset", quoted("offset(", deparse1(code), ")")))
  for (k in seq_along(parts$owners$offsets)) {
    offsets[[k]]$predictor <- parts$owners$offsets[k]
  }
  argument <- function(code, kind) {
    code <- column_code(code, data, caller)
    role <- switch(kind, offset = kind, weights = , se = , span = "response", "size")
    new_variable(code, role, quoted(names[[kind]]), TRUE)
  }
  arguments <- Filter(Negate(is.null), arguments)
  variables <- c(
    fixed,
    parts[["columns"]],
    stats::setNames(offsets, sprintf("offset %d", seq_along(offsets))),
    Map(argument, arguments, names(arguments))
  )
  for (k in seq_along(terms)) {
    own <- Filter(Negate(is.null), terms[[k]]$variables)
    terms[[k]]$keys <- stats::setNames(sprintf("term %d %s", k, names(own)), names(own))
    terms[[k]]$variables <- NULL
    variables[terms[[k]]$keys] <- own
  }
  # A column's name in quotes means the column.
  quoted_name <- vapply(variables, function(one) is.character(one$code) && one$code[1L] %in% names(data), NA)
  variables[quoted_name] <- lapply(variables[quoted_name], function(one) `[[<-`(one, "code", as.name(one$code)))
  evaluated <- lapply(variables, function(one) eval_in_data(one$code, data, if (one$argument) caller else parts$env))
  check_aligned(variables, evaluated, parts[["series"]] %||% own_time(y) %||% attr(data, "series"))
  # An argument or weights whose value is NULL were not given.
  given <- !vapply(evaluated, is.null, NA) | !vapply(variables, function(one) one$argument || one$role == "weights", NA)
  projection <- settings[["projection"]]
  if (!is.null(projection) && nrow(projection) != frame$rows) {
    abort("{.code control.predictor$A} has {nrow(projection)} row{?s}, but the response has {frame$rows}.")
  }
  rows <- vapply(variables[given], function(one) if (one$argument) frame$rows else ncol(projection) %||% frame$rows, 0L)
  kept <- lapply(evaluated[given], in_subset, parts[["subset"]])
  frame <- revise_frame(frame, values = Map(check_variable, variables[given], kept, rows, entry == "inla"))
  Map(check_contrasts, variables[given], evaluated[given], frame$values)
  spec <- new_spec(
    formula = parts$formula,
    response = response,
    entry = entry,
    families = families,
    variables = Map(learn_variable, variables[given], evaluated[given], frame$values),
    terms = terms,
    fixed = list(formula = parts$fixed, keys = as.character(names(fixed)), expand = settings[["expand"]]),
    projection = projection,
    responses = settings[["responses"]],
    clock = row_clock,
    nonlinear = match_expressions(parts[["nonlinear"]], families)
  )
  report_missing(spec, frame, parts[["subset"]]$rows %||% seq_len(frame$rows))
  frame <- revise_frame(frame, y = replace(frame$y, incomplete_rows(spec, frame), NA))
  if (is.null(spec$responses)) {
    # A hurdle's zeros are no values of the family.
    hurdled <- "hurdle" %in% parts[["wrapping"]]$sides & frame$y %in% 0
    check_response(spec, if (any(hurdled)) revise_frame(frame, y = replace(frame$y, hurdled, NA)) else frame, names)
  }
  list(spec = spec, frame = frame)
}

#' A numeric vector, or a matrix with a column for each of the response's
#' @inheritParams check_column
#' @noRd
check_by_column <- function(x, rows, what) {
  if (isTRUE(x) || isFALSE(x) || (is.character(x) && length(x) == 1L && rows > 1L)) {
    abort("{what} must be a number for each row, or the name of a column of them, but is {describe(x)}.")
  }
  each <- function(j) rep_len(check_column(x[, j], rows, what, recycle = TRUE), rows)
  if (NCOL(x) == 1L) check_column(x, rows, what, recycle = TRUE) else do.call(cbind, lapply(seq_len(ncol(x)), each))
}

#' Refuse a series whose times are not the response's, since rows are matched by their order
#' @param variables List from `new_variable()`.
#' @param values List of their values.
#' @param series List from `own_time()`: the response's, or `NULL`.
#' @noRd
check_aligned <- function(variables, values, series) {
  for (key in names(values)[!is.null(series)]) {
    time <- as.double(own_time(values[[key]])$time)
    if (length(time) == length(series$time) && any(abs(time - as.double(series$time)) > getOption("ts.eps"))) {
      abort(
        "{variables[[key]]$what} is a series whose times are not the response's.",
        "Align them with {.fn ts.intersect} or {.fn merge}."
      )
    }
  }
}

#' The checked value of a variable
#' @param variable List from `new_variable()`.
#' @param x Any object.
#' @param rows Count of rows.
#' @param keep_levels Flag: keep levels that do not occur?
#' @noRd
check_variable <- function(variable, x, rows, keep_levels) {
  what <- variable$what
  x <- without_time(x)
  if (isTRUE(attr(x, "tsp")[1L] != 1)) {
    abort(
      "{what} is not a series, so {.fn stats::lag} has left its values where they were.",
      "Write {.code lag(x, 1)} in {.fn dynla}, or shift the column itself, as {.code c(NA, head(x, -1))} does."
    )
  }
  x <- clean_text(check_readable(x, what), what)
  switch(
    variable$role,
    covariate = check_covariate(x, rows, what, variable, keep_levels),
    index = check_length(check_index(x, what), rows, what),
    response = check_by_column(x, rows, what),
    label = ,
    group = factor(check_known(check_length(check_index(check_spellings(x, variable), what), rows, what), what)),
    check_column(x, rows, what, recycle = TRUE)
  )
}

#' Refuse a value of which a model matrix would keep only a part
#' @param x Any object.
#' @param what String.
#' @noRd
check_readable <- function(x, what) {
  if (inherits(x, c("Surv", "coxph.penalty"))) {
    abort("{what} is of class {.cls {class(x)[1L]}}, whose censoring or penalty would be lost.")
  }
  if (is.character(x) && inherits(x, c("Date", "POSIXct", "difftime"))) {
    abort("{what} is of class {.cls {class(x)[1L]}}, but holds text.", "Convert it from the text again.")
  }
  if (length(dim(x)) > 2L) {
    abort("{what} must be a vector or a matrix, but has {length(dim(x))} dimensions.")
  }
  x
}

#' Refuse a factor whose own contrasts went with its unused levels, which would change what its coefficients mean
#' @param variable List from `new_variable()`.
#' @param evaluated,value Its value, before and after checking.
#' @noRd
check_contrasts <- function(variable, evaluated, value) {
  if (variable$role == "covariate" && !is.null(attr(evaluated, "contrasts")) && is.null(attr(value, "contrasts"))) {
    abort("{variable$what} has contrasts for levels that it never takes.", "Set them after {.fn droplevels}.")
  }
}

#' Refuse an offset that R's formulas would misread
#' @param code Expression: a formula's right side, or a part of it.
#' @param added Flag: is that part simply added?
#' @noRd
check_offsets <- function(code, added = TRUE) {
  name <- call_name(code)
  if (name == "stats::offset" || (name == "offset" && (!added || length(code) != 2L))) {
    abort("The formula has {.code {deparse1(code)}}, but an offset must be added alone, as {.code + offset(x)}.")
  }
  for (k in seq_along(code)[-1L][name %in% c("+", "-", "(", ":", "*", "/", "^", "%in%")]) {
    check_offsets(code[[k]], added && (name %in% c("+", "(") || (name == "-" && k < length(code))))
  }
}

#' Keep what new rows need to know of a variable: its levels, and any basis that its code has built
#' @param variable List from `new_variable()`.
#' @param evaluated,value Its value, before and after checking.
#' @noRd
learn_variable <- function(variable, evaluated, value) {
  variable$code <- if (is.call(variable$code)) stats::makepredictcall(evaluated, variable$code) else variable$code
  if (variable$role == "covariate") {
    variable$example <- take_values(value, 1L)
  }
  variable
}

#' New values in the units, time zone and order of columns of the fit's
#' @param new,old Vectors or matrices.
#' @param what String.
#' @noRd
match_units <- function(new, old, what) {
  if (inherits(old, "difftime")) {
    new <- if (is.numeric(new)) .difftime(new, units(old)) else new
    new <- if (inherits(new, "difftime")) `units<-`(new, units(old)) else new
  } else if (is_calendar(old) && is_calendar(new)) {
    new <- if (inherits(old, "Date")) {
      as.Date(as.POSIXlt(new))
    } else {
      .POSIXct(if (inherits(new, "Date")) from_wall(wall_seconds(new), time_zone(old)) else new, attr(old, "tzone"))
    }
  }
  if (!all(is.na(new)) && (is_calendar(old) != is_calendar(new) || (inherits(new, "difftime") && is.numeric(old)))) {
    abort("{what} is {class(new)[1L]} in {.arg newdata}, but was {class(old)[1L]} in the fit.")
  }
  if (is.atomic(new) && NCOL(new) != NCOL(old)) {
    abort("{what} has {NCOL(new)} column{?s} in {.arg newdata}, which does not match the fit's {NCOL(old)}.")
  }
  named <- is.matrix(new) && length(colnames(old)) && !anyDuplicated(colnames(old))
  if (named && setequal(colnames(new), colnames(old))) new[, colnames(old), drop = FALSE] else new
}

#' The rows of one frame, and then those of another. A value that one lacks, such as a switch, is missing in its rows.
#' @param old,new Frames.
#' @param spec Spec.
#' @noRd
join_frames <- function(old, new, spec) {
  sizes <- c(old$rows, new$rows)
  join <- function(key) {
    join_values(old$values[[key]] %||% NA_real_, new$values[[key]] %||% NA_real_, sizes, spec$variables[[key]]$what)
  }
  values <- sapply(union(names(old$values), names(new$values)), join, simplify = FALSE)
  fields <- c("y", "links", "time", "position", "part")
  do.call(
    new_frame, c(Map(c, old[fields], new[fields]), list(rows = sum(sizes), values = values, columns = old$columns))
  )
}

#' A variable's values in the rows of two frames
#' @param old,new Vectors or matrices.
#' @param counts Integer vector: the rows of each frame.
#' @param what String.
#' @noRd
join_values <- function(old, new, counts, what) {
  old <- take_values(old, seq_len(counts[1L]))
  new <- take_values(new, seq_len(counts[2L]))
  if (is.factor(old)) {
    labels <- as.character(new)
    levels <- union(levels(old), labels[!is.na(labels)])
    return(`attributes<-`(c(as.integer(old), match(labels, levels)), `[[<-`(attributes(unname(old)), "levels", levels)))
  }
  new <- if (is.factor(new)) as.character(new) else new
  if (!all(is.na(new)) && is.character(old) != is.character(new)) {
    abort("{what} is {class(new)[1L]} in {.arg newdata}, but was {class(old)[1L]} in the fit.")
  }
  if (is.matrix(old)) rbind(old, new) else c(old, new)
}

#' Stop at labels that differ only in case, spacing or a final stop, as a slip of the hand makes them
#' @param x Any object.
#' @param variable List from `new_variable()`. In `factor()`, labels are taken as they are.
#' @noRd
check_spellings <- function(x, variable) {
  labels <- if (is_text(x) && !is_chosen_factor(variable)) unique(as.character(x[!is.na(x)]))
  keys <- spelling_keys(labels)
  for (k in utils::head(which(duplicated(keys, incomparables = NA)), 1L)) {
    abort(
      "{variable$what} has both {.val {labels[match(keys[k], keys)]}} and, in row {match(labels[k], x)},
       {.val {labels[k]}}.",
      "Spell them alike. If they do differ, write {.fn factor} around it."
    )
  }
  x
}

#' Labels without such slips. Codes as short as a genotype's differ in those ways on purpose, and get `NA`.
#' @param labels Character vector.
#' @noRd
spelling_keys <- function(labels) {
  replace(gsub("\\s+", " ", sub("[.,;]$", "", tolower(labels))), nchar(labels) <= 2L, NA)
}

#' @param variable List from `new_variable()`; does its code say that it is categories?
#' @noRd
is_chosen_factor <- function(variable) call_name(variable$code) %in% c("factor", "as.factor", "ordered")
