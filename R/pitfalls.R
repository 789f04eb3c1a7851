# Data that are valid, but probably do not mean what the fit will take them to.

#' Say what will become of rows whose order stands in for time
#' @param spec,frame Lists: the model and its data, before any frame is made long.
#' @param data List or environment.
#' @noRd
report_untimed_rows <- function(spec, frame, data) {
  if (!counts_rows(spec, frame)) {
    return()
  }
  group <- row_groups(spec, frame)
  if (nlevels(group) > 1L && length(rle(as.integer(group))$lengths) == nlevels(group)) {
    return(inform(
      "Without {.arg time}, the rows are one series, in which each group follows the last. For a panel, give
       {.arg time}."
    ))
  }
  if (is.data.frame(data) && nrow(data) == frame$rows) {
    columns <- Filter(is_plain_column, as.list(data))
    report_blank_rows(columns, which(is.na(frame$y)), all.vars(spec$formula[[2L]]))
    report_unused_time(columns[setdiff(names(columns), all.vars(spec$formula))])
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

#' @param columns Named list of vectors: those that the formula does not use.
#' @noRd
report_unused_time <- function(columns) {
  for (name in names(columns)) {
    x <- columns[[name]]
    time <- if (is_text(x) && grepl("[0-9]{4}", x[1L], useBytes = TRUE)) as_time(as.character(x)) else x
    named <- is.numeric(time) && tolower(name) %in% c("year", "time", "date")
    steps <- if (is_calendar(time) || named) {
      tryCatch(clock_positions(read_clock(check_time(time, length(time), name)), time), dynla_error = function(e) NULL)
    }
    # Dates that are not mostly one step apart, such as those of birth, are not the series' time.
    if (length(steps) > 2L && stats::median(diff(sort(steps))) <= 1 && any(steps != steps[1L])) {
      fault <- if (is.unsorted(time)) "out of order" else if (!named && any(diff(steps) != 1)) "not evenly spaced"
      return(if (!is.null(fault)) {
        inform(
          "Without {.arg time}, each row is one step after the last, but the column {.var {name}} is {fault}. If that is
           the time, give it as {.arg time}."
        )
      })
    }
  }
}

#' Warn of rows that were entered twice
#'
#' They count double. Worse, with no two observations at one time that differ, nothing shows any noise.
#' @param spec,frame Lists: the model and its data, before any frame is made long.
#' @param y Numeric vector: the response, or its first column.
#' @noRd
warn_about_repeats <- function(spec, frame, y = frame$y) {
  roles <- vapply(spec$variables, `[[`, "", "role")
  times <- c(if (!counts_rows(spec, frame)) list(frame$position), frame$values[roles == "index"])
  rising <- function(x) is.numeric(x) && isFALSE(is.unsorted(x, strictly = TRUE))
  if (!length(times) || !is.null(spec[["projection"]]) || any(vapply(times, rising, NA))) {
    return()
  }
  rows <- which(!is.na(y))
  join <- function(key, x) {
    key <- key + as.double(length(rows)) * match(x[rows], x[rows])
    match(key, key)
  }
  others <- Filter(function(x) NROW(x) > 1L, frame$values[roles != "index"])
  first <- Reduce(join, c(times, others, list(frame$links)), 0)
  again <- which(first != seq_along(rows) & y[rows] != 0)
  if (!length(again) || any(y[rows] != y[rows[first]])) {
    return()
  }
  counted <- is_counted(spec$families[[1L]])
  # Counts agree by chance, as often as two taken at random do.
  chance <- if (counted) sum((tabulate(match(y[rows], y[rows])) / length(rows))^2)^length(again) else 0
  if (chance < 0.02) {
    warn(
      "Row {rows[again[1L]]} has the same time, variables and response as row
       {rows[first[again[1L]]]}{and_more(again)}.",
      paste0(
        "A repeated row counts twice",
        if (!counted) ", and makes the observations look free of noise",
        ". Remove repeats with {.fn unique}."
      ),
      kind = "input"
    )
  }
}

#' Say which priors and settings a point estimate has no use for
#' @param spec List: the model, whose terms still have their options.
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
