#' Fit one model to each of many series
#'
#' `dynla_many()` fits each series alone, with its own hyperparameters and default priors, and returns one table. A
#' series that fails is reported with its reason, and the others are unaffected. To let the series inform each other,
#' use `by` in the terms of one [dynla()] fit instead.
#'
#' A covariate that is constant in a series is dropped there, as [stats::lm()] drops it: its coefficient is `NA`, and
#' there is a warning if `newdata` gives it another value.
#'
#' The series are fitted in chunks of at most 250, so a worker's memory does not grow with their number. If a
#' [future::plan()] with several workers is in force, the chunks run there, so a
#' cluster or a batch scheduler works as it does for any future; its workers need dynla installed. Otherwise they run on
#' this machine's cores, as many as `threads` in [dynla_control()]; on Windows and in RStudio, where R cannot
#' safely fork, that needs a plan. The table is the same either way.
#' A worker that is lost gives an error of class `dynla_error_worker`.
#'
#' @inheritParams dynla
#' @param data Data frame with the rows of all the series.
#' @param by The column of `data`, bare or as a string, that names the series.
#' @param ... Further arguments of [dynla()].
#' @param h,newdata What to forecast, as for [predict.dynla()], or `NULL` for nothing. If `newdata` has the column `by`,
#'   each series takes its own rows.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @param auto Flag: fit each series by [dynla_auto()], whose arguments `...` then holds?
#' @return A data frame of `series`; `type` (`"coefficient"`, `"hyperparameter"`, `"forecast"`, `"message"`, `"warning"`
#'   or `"error"`); `name`; `time`; `estimate`, `sd`, `lower` and `upper`; and the `message` of the last three types.
#'   With `auto`, rows of type `"model"` take the place of the hyperparameters: each has its weight for an `estimate`.
#' @examples
#' deaths <- data.frame(y = c(mdeaths, fdeaths), month = 1:72, sex = rep(c("men", "women"), each = 72))
#' dynla_many(log(y) ~ level() + season(12, sd = 0), deaths, by = sex, time = month, h = 2)
#' @export
dynla_many <- function(formula, data, by, ..., h = NULL, newdata = NULL, prob = 0.95, control = dynla_control(),
                       auto = FALSE) {
  if (
    any(missing(formula), missing(data), missing(by)) ||
      !all(inherits(formula, "formula"), is.data.frame(data), NROW(data) > 0L)
  ) {
    abort("{.fn dynla_many} needs a {.arg formula}, a data frame with rows, and {.arg by}.")
  }
  caller <- parent.frame()
  data <- read_data(data)
  by <- read_argument(substitute(by), data, caller)
  code <- by$code
  series <- by$value
  group <- check_variable(new_variable(code, "group", "`by`"), series, nrow(data), FALSE)
  known <- setdiff(names(formals(if (check_flag(auto, "`auto`")) dynla_auto else dynla))[-(1:2)], c("control", "..."))
  arguments <- check_options(as.list(substitute(list(...)))[-1L], known, "`dynla_many()`")
  for (k in which(!names(arguments) %in% row_arguments)) {
    arguments[k] <- list(user_code(...elt(k), quoted(names(arguments)[k])))
  }
  by_row <- names(arguments) %in% row_arguments
  arguments[by_row] <- lapply(arguments[by_row], column_code, data, environment(formula) %||% caller)
  rows <- split(seq_len(nrow(data)), group)
  chosen <- read_subset(arguments[["subset"]], nrow(data), data, environment(formula) %||% caller)
  if (!is.null(chosen)) {
    data$.subset <- seq_len(nrow(data)) %in% chosen$rows
    arguments$subset <- quote(.subset)
    group <- factor(group, levels(droplevels(group[chosen$rows])))
    rows <- rows[levels(group)]
  }
  shared <- read_together(formula, as.data.frame(data), newdata, arguments, caller, rows)
  newdata <- if (is.data.frame(shared$newdata)) as.data.frame(shared$newdata) else shared$newdata
  forecast <- list(h = h, prob = diff(interval_probs(prob)), auto = auto)
  job <- new_job(formula, shared$arguments, names(shared$data), caller, control, forecast)
  data <- shared$data[names(shared$data) %in% c(job$names, "time", shared$dated) | "." %in% all.vars(formula)]
  new_rows <- split_new_rows(newdata, code, levels(group), caller)
  if (is.list(newdata)) {
    newdata[names(newdata) %in% setdiff(names(shared$data), names(data))] <- NULL
  }
  # Each series has its own seed, so that no plan changes its draws.
  seeds <- if (identical(job$call[["method"]], "mcmc") || control$likelihood == "eis") draw_seeds(length(rows)) %/% 2
  task <- function(k) {
    list(
      seed = seeds[k],
      data = take_table(data, rows[[k]]),
      newdata = if (is.null(new_rows)) newdata else take_table(newdata, new_rows[[k]])
    )
  }
  tables <- run_chunks(job, task, length(rows), thread_count(control))
  counts <- unlist(lapply(tables, `[[`, "counts"))
  column <- function(name) unlist(lapply(tables, function(table) table$rows[[name]]), use.names = FALSE)
  time <- column("time")
  attributes(time) <- attributes(Find(Negate(is.null), lapply(tables, `[[`, "template")))
  failed <- rep(levels(group), counts)[column("type") == "error"]
  if (length(failed)) {
    warn(
      "{length(failed)} of {length(rows)} series failed, such as {.val {failed[1L]}}. The rows of type
       {.val error} say why.",
      kind = "input"
    )
  }
  first <- vapply(rows, `[`, 0L, 1L, USE.NAMES = FALSE)
  series <- clean_text(series, "`by`")
  columns <- lapply(stats::setNames(nm = c("type", "name", interval_columns, "message")), column)
  new_table(c(list(series = rep(series[first], counts)), columns[1:2], list(time = time), columns[-(1:2)]))
}

#' Some rows of a list of columns, as a data frame
#' @param columns List, which may be empty.
#' @param rows Integer vector.
#' @noRd
take_table <- function(columns, rows) {
  structure(lapply(columns, take_values, rows), class = "data.frame", row.names = .set_row_names(length(rows)))
}

#' The rows of new data that belong to each series, or `NULL` if all belong to all
#' @param newdata Any object.
#' @param code Expression: the user's `by`.
#' @param series Character vector: the names of the series.
#' @param caller Environment.
#' @noRd
split_new_rows <- function(newdata, code, series, caller) {
  if (!is.list(newdata) || !all(all.vars(code) %in% names(newdata))) {
    return()
  }
  labels <- rep_len(as_labels(eval_in_data(code, newdata, caller), series), max(vapply(newdata, NROW, 0L)))
  if (!all(labels %in% series)) {
    inform("{.arg data} has no series {.val {setdiff(labels, series)}}, so its rows of {.arg newdata} get no forecast.")
  }
  split(seq_along(labels), factor(labels, series))
}

#' The arguments that are sought among each series' own rows
#' @noRd
row_arguments <- c("time", "exposure", "trials", "subset", "weights", "se", "span")

#' Read what only all the series together can settle: the spelling of times, and which label is a success
#' @param formula Formula.
#' @param data,newdata Data frame, and any object.
#' @param arguments List: the `...`, as expressions for `row_arguments` and otherwise as values.
#' @param caller Environment.
#' @param rows List of integer vectors: the rows of each series.
#' @return A list of the `data`, `newdata` and `arguments` that each series can then read alone, and the names of the
#'   columns that are `dated` although there is no `time`.
#' @noRd
read_together <- function(formula, data, newdata, arguments, caller, rows) {
  first <- data[rows[[1L]], , drop = FALSE]
  response <- tryCatch(suppressWarnings(eval(formula[[2L]], first, environment(formula))), error = function(e) NULL)
  name <- deparse1(formula[[2L]])
  if (length(rows) > 1L && NROW(response) == nrow(data)) {
    abort(
      "The response {.code {name}} has the rows of all the series, so it does not come from {.arg data}.",
      "Name the columns alone, as in {.code y ~ level()}."
    )
  }
  if (is_text(data[[name]])) {
    families <- read_families(arguments[["family"]] %||% "gaussian", NULL, "dynla")
    data[[name]] <- eval_response(list(response = as.name(name), env = caller), data, families)
  }
  time <- read_argument(arguments[["time"]], data, environment(formula) %||% caller)
  # Each series checks the order of its rows against these.
  dated <- if (is.null(time$value)) {
    plain <- Filter(is_plain_column, data)
    union(names(Filter(is_time_column, plain)), names(data)[tolower(names(data)) %in% time_names])
  }
  what <- paste("The time", quoted(deparse1(time$code)))
  written <- clean_text(time$value, what)
  known <- !is.na(written)
  if (length(written) == nrow(data) && any(known) && (is_text(written) || !is.object(written))) {
    # A missing time is left for its own series to report.
    written <- replace(written, !known, written[known][1L])
    read <- check_time(written, nrow(data), what)
    read <- if (is.numeric(written)) decode_time(read, what) else read
    spelling <- time_spelling(written, read)
    if (!is.null(spelling)) {
      data$.time <- replace(read, !known, NA)
      arguments$time <- quote(.time)
      if (is.list(newdata) && all(all.vars(time$code) %in% names(newdata))) {
        newdata$.time <- read_like(as.character(eval_in_data(time$code, newdata, caller)), spelling, what)
      }
    }
  }
  list(data = data, newdata = newdata, arguments = arguments, dated = dated)
}
