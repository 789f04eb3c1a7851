# Data that are valid, but probably do not mean what the fit will take them to.

#' Check rows whose order stands in for time, and say what will become of them
#' @param spec,frame Lists: the model and its data, before any frame is made long.
#' @param data List or environment.
#' @noRd
report_untimed_rows <- function(spec, frame, data) {
  if (!counts_rows(spec, frame)) {
    return()
  }
  subset <- spec$predvars[["subset"]]
  columns <- if (is.data.frame(data) && nrow(data) == (subset$count %||% frame$rows)) {
    lapply(Filter(is_plain_column, lapply(data, without_fields)), in_subset, subset)
  }
  response <- all.vars(spec$formula[[2L]])
  seasonal <- "season" %in% unlist(lapply(spec$terms, `[[`, "type"))
  check_unused_time(columns[!names(columns) %in% response], frame$position, seasonal)
  group <- row_groups(spec, frame)
  if (nlevels(group) > 1L && length(rle(as.integer(group))$lengths) == nlevels(group)) {
    inform(
      "Without {.arg time}, the rows are one series, in which each group follows the last. For a panel, give
       {.arg time}."
    )
  } else if (length(columns)) {
    report_blank_rows(columns, which(is.na(frame$y)), response)
  }
}

#' Whether a model's time is the order of its rows
#' @param spec,frame Lists: the model and its data.
#' @noRd
counts_rows <- function(spec, frame) is.null(spec$clock[["code"]]) && is.integer(frame$time)

#' @param columns Named list of vectors.
#' @param rows Integer vector: those with no response.
#' @param response Character vector: the response's own columns, in which a gap is usual.
#' @noRd
report_blank_rows <- function(columns, rows, response) {
  empty <- function(x) is.na(x[rows]) | (is_text(x) & grepl("^\\s*$", x[rows], useBytes = TRUE))
  blank <- if (length(rows) && !all(names(columns) %in% response)) rows[Reduce(`&`, lapply(columns, empty))]
  if (length(blank)) {
    inform(
      "Row {blank[1L]} of {.arg data} is blank{and_more(blank)}. Without {.arg time}, a blank row is a step with no
       response; remove any that is not."
    )
  }
}

#' Stop at rows whose order disagrees with the data's one column of times
#' @param columns Named list of vectors.
#' @param position Numeric vector: those that the rows' order gives them.
#' @param seasonal Flag: has the model a season?
#' @noRd
check_unused_time <- function(columns, position, seasonal) {
  dated <- vapply(columns, is_time_column, NA)
  faults_of <- function(columns) unlist(Map(time_fault, columns, names(columns), list(position), seasonal))
  # A year beside a date only repeats it.
  faults <- faults_of(columns[dated]) %||% faults_of(columns[tolower(names(columns)) %in% time_names])
  if (length(faults) && all(nzchar(faults))) {
    name <- names(faults)[1L] # nolint: object_usage_linter.
    sure <- all(faults == "out of order") || identical(unname(faults), "not evenly spaced")
    (if (sure) abort else inform)(
      "Without {.arg time}, each row is one step after the last, but the column {.var {name}} is {faults[1L]}.",
      "If that is the time, give it as {.arg time}. To count the rows instead, give {.arg time} their numbers, as
       {.fn seq_along} does."
    )
  }
}

#' The names that mark a column of numbers as a time
#' @noRd
time_names <- c("year", "time", "date")

#' Whether a column is of the calendar's times, or starts as text or numbers that spell those would
#' @param x Vector.
#' @noRd
is_time_column <- function(x) {
  spelling <- if (is_text(x)) "[0-9]{4}|[0-9a-z][-/. ][0-9]{2}|[1-4]q[0-9]" else compact_date
  written <- is_text(x) || (is.numeric(x) && isTRUE(x[1L] > 1e5))
  spelled <- written && grepl(spelling, x[1L], ignore.case = TRUE, useBytes = TRUE)
  spelled || is_calendar(x) || inherits(x, c("yearmon", "yearqtr"))
}

#' The times in a column, as far as their order goes; or `NULL`
#' @param x Vector with no missing value.
#' @noRd
column_times <- function(x) {
  if (length(x) && (is_text(x) || (is.numeric(x) && is_time_column(x)))) {
    # Neither the name of a zone nor the choice between readings that are both regular changes the order.
    as_time(sub("(:[0-9]{2}) [A-Z]{3,5}$", "\\1", x, useBytes = TRUE), strict = FALSE)
  } else if (is.numeric(unclass(x))) {
    x
  }
}

#' How a column disagrees with the order of the rows: an empty string if it agrees, and `NULL` if it is not their time
#' @param x Vector.
#' @param name String.
#' @inheritParams check_unused_time
#' @noRd
time_fault <- function(x, name, position, seasonal) {
  known <- if (is_text(x)) grepl("[0-9]", x, useBytes = TRUE) else is.finite(x)
  time <- column_times(x[known])
  named <- !inherits(time, c("Date", "POSIXct", "yearmon", "yearqtr"))
  if (length(unique(time)) < 3L || (named && !tolower(name) %in% time_names)) {
    return()
  }
  clock <- tryCatch(read_clock(check_time(time, length(time), name)), dynla_error = function(error) NULL)
  steps <- if (!is.null(clock)) clock_positions(clock, time)
  # Dates that are neither regular nor sorted, such as those of birth, are not the series' time.
  regular <- length(steps) > 0L && stats::median(diff(sort(unique(steps)))) <= 1
  if (is.unsorted(time) && (regular || !is.unsorted(rev(time)))) {
    "out of order"
  } else if (regular && !named && any(abs(diff(steps) - diff(position[known])) > 1e-6)) {
    # Trading days are often counted as rows on purpose, and a holiday then shifts only a season.
    harmless <- all(!is.null(clock[["open"]]), !seasonal, !anyDuplicated(steps))
    if (harmless) "not at every working day" else "not evenly spaced"
  } else if (regular) {
    ""
  }
}

#' Say which priors and settings a point estimate has no use for
#' @param spec Spec.
#' @param method String.
#' @param control List from `dynla_control()`.
#' @param priors List: the user's.
#' @noRd
report_idle_settings <- function(spec, method, control, priors) {
  if (method %in% c("inla", "mcmc")) {
    return()
  }
  has_prior <- function(x) {
    if (is_prior(x)) x$form != "flat" else is.list(x) && !is.object(x) && any(vapply(x, has_prior, NA))
  }
  # A first state keeps its prior, and that of a parameter of `state()` gives its range.
  kept <- c("initial", "parameters")
  own <- function(term) is_special(term) && has_prior(term$options[!names(term$options) %in% kept])
  given <- c(
    sprintf("`priors$%s`", names(Filter(has_prior, priors))),
    vapply(Filter(own, spec$terms), `[[`, "", "where")
  )
  if (length(given)) {
    inform("The method {.val {method}} ignores the priors in {given}. A number in a prior's place fixes that value.")
  }
  settings <- c("integration", "chains", if (control$likelihood != "eis") "draws")
  idle <- settings[!mapply(identical, control[settings], dynla_control()[settings])]
  if (length(idle)) {
    inform("The method {.val {method}} ignores {.arg {idle}} in {.arg control}.")
  }
}

#' Look at the rows of a call to `dynla()` for what they probably do not mean
#' @param read List from `read_native()`.
#' @param data,priors Lists: those of the call.
#' @noRd
report_pitfalls <- function(read, data, priors) {
  spec <- read$spec
  if (has_timed_terms(spec) || any(have(spec$variables, "lagged"))) {
    report_untimed_rows(spec, read$frame, data)
  }
  # Categories agree by their nature, and a fixed noise cannot collapse.
  if (length(spec$terms) && !isTRUE(spec$responses$factor) && !is.numeric(priors[["observation"]])) {
    y <- replace(read$columns$y[, 1L] %||% read$frame$y, are_censored(read$frame), NA)
    counting_subset(check_repeats(spec, read$frame, y), spec$predvars[["subset"]])
  }
}
