# The workers of `dynla_many()`.

#' All that a worker needs to fit any one series, with no reference to the caller's environments
#' @param formula Formula.
#' @param arguments List: the `...`, as expressions for `row_arguments` and otherwise as values.
#' @param columns Character vector: the data's names.
#' @param caller Environment.
#' @param control Any object; must come from `dynla_control()`.
#' @param forecast List of `h`, `prob` and `auto`.
#' @noRd
new_job <- function(formula, arguments, columns, caller, control, forecast) {
  check_control(control)
  by_row <- names(arguments) %in% row_arguments
  formulas <- unlist(arguments[c("predictors", "zero", "hurdle", "dispersion")])
  others <- lapply(Filter(function(one) inherits(one, "formula"), formulas), function(one) one[[length(one)]])
  code <- as.call(c(quote(list), formula[[2L]], formula[[length(formula)]], arguments[by_row], unname(others)))
  holder <- as.function(
    c(stats::setNames(rep(list(NULL), length(columns)), columns), code),
    environment(formula) %||% caller
  )
  environment(formula) <- environment(freeze_function(holder))
  control[c("threads", "progress")] <- list(1, FALSE)
  names <- c(all.vars(code), unlist(Filter(is.character, c(arguments[by_row], as.list(formula[[length(formula)]])))))
  c(
    list(call = as.call(c(quote(dynla), formula, quote(data), arguments, list(control = control))), names = names),
    forecast
  )
}

#' The most series in a chunk, which bounds what a worker holds at once
#' @noRd
max_chunk <- 250

#' Run a job on every series, and give a list from `fit_chunk()` for each chunk
#' @param job List from `new_job()`.
#' @param task Function of a series' number, which gives its `data` and `newdata`.
#' @param count Number of series.
#' @param threads Number of local cores, or 0 for all.
#' @noRd
run_chunks <- function(job, task, count, threads) {
  workers <- if (isNamespaceLoaded("future")) future::nbrOfWorkers() else 1
  # Forking is not safe everywhere, as in RStudio.
  cores <- if (!parallelly::supportsMulticore()) 1L else if (threads > 0) threads else parallelly::availableCores()
  at_once <- if (workers > 1) min(4 * workers, 200) else cores
  pieces <- min(at_once * ceiling(count / (at_once * max_chunk)), count)
  chunks <- unname(split(seq_len(count), ceiling(seq_len(count) * pieces / count)))
  lost <- function(why) {
    abort(
      "A worker was lost, so the series are not all fitted: {why}",
      "It may have run out of memory.",
      kind = "worker"
    )
  }
  if (workers > 1) {
    start <- function(chunk) {
      globals <- list(run = fit_chunk, tasks = lapply(chunk, task), job = job)
      future::future(quote(run(tasks, job)), substitute = FALSE, globals = globals, packages = "dynla", seed = NULL)
    }
    # One at a time: given a list, `value()` starts a lost future again, for ever if it always dies.
    run_round <- function(chunks) lapply(lapply(chunks, start), future::value)
    # A future holds its data until it is dropped, so only one round of them exists at a time.
    rounds <- split(chunks, ceiling(seq_along(chunks) / at_once))
    results <- tryCatch(lapply(rounds, run_round), FutureError = function(error) lost(conditionMessage(error)))
    return(unlist(results, recursive = FALSE, use.names = FALSE))
  }
  run <- function(chunk) fit_chunk(lapply(chunk, task), job)
  results <- suppressWarnings(parallel::mclapply(chunks, run, mc.cores = cores, mc.set.seed = FALSE))
  if (!all(vapply(results, is.list, NA))) {
    lost("its process ended.")
  }
  results
}

#' The `rows` of some series as a list of columns, the `counts` of each one's, and a `template` of their times
#' @param tasks List of lists, as `fit_series()` takes them.
#' @inheritParams fit_series
#' @noRd
fit_chunk <- function(tasks, job) {
  tables <- lapply(tasks, fit_series, job)
  rows <- lapply(tables, `[[`, "rows")
  template <- Find(Negate(is.null), lapply(tables, `[[`, "template"))
  list(rows = bind_rows(rows), counts = lengths(lapply(rows, `[[`, "type")), template = template)
}

#' The `rows` of one series as a list of columns, and a `template` of its times
#' @param task List of `data`, `newdata` and any `seed`.
#' @param job List from `new_job()`.
#' @noRd
fit_series <- function(task, job) {
  parts <- list()
  template <- NULL
  add <- function(type, name = NA, table = list(), time = NA, message = NA) {
    count <- if (length(table)) length(table$estimate) else 1L
    labels <- list(type = type, name = as.character(name), time = as.double(time), message = as.character(message))
    columns <- c(labels, sapply(interval_columns, function(own) table[[own]] %||% NA_real_, simplify = FALSE))
    parts[[length(parts) + 1L]] <<- lapply(columns, rep_len, count)
  }
  work <- function() {
    # The times were decoded for all the series together, and no state is reported.
    entry <- if (job$auto) auto_with(decode = FALSE) else dynla_with(summarised = "coefficients", decode = FALSE)
    scope <- list(data = task$data, dynla = entry)
    run <- function(call) with_seed(task$seed, eval(call, scope, topenv()))
    dropped <- NULL
    fit <- tryCatch(run(job$call), dynla_error_constant = function(error) {
      reduced <- drop_constants(job$call, task$data, task$newdata) %||% stop(error)
      dropped <<- reduced$dropped
      run(reduced$call)
    })
    coefficients <- coefficient_table(open_fit(fit), job$prob)
    add("coefficient", rownames(coefficients), coefficients)
    lapply(dropped, add, type = "coefficient")
    if (job$auto) {
      add("model", vapply(fit$choices, describe_member, ""), list(estimate = fit$weights))
    } else {
      hypers <- hyperparameters(fit, job$prob)
      add("hyperparameter", hypers$name, hypers)
    }
    if (!is.null(job$h) || !is.null(task$newdata)) {
      forecast <- predict.dynla(fit, task$newdata, job$h, prob = job$prob)
      add("forecast", series_labels(forecast) %||% NA, forecast, forecast$time)
      template <<- forecast$time[0L]
    }
  }
  note <- function(condition) {
    warned <- inherits(condition, "warning")
    add(if (warned) "warning" else "message", message = trimws(conditionMessage(condition)))
    invokeRestart(if (warned) "muffleWarning" else "muffleMessage")
  }
  tryCatch(withCallingHandlers(work(), warning = note, message = note), error = function(error) {
    add("error", message = conditionMessage(error))
  })
  list(rows = bind_rows(parts), template = template)
}
