# The calls into Rust.

#' Call the engine, and turn its failure into a condition
#' @param routine Registered routine.
#' @param assembled List with the `model` and `layout` of `assemble()`; a fit is one.
#' @param control List from `dynla_control()`.
#' @param settings List of the routine's own settings.
#' @param ... The routine's further arguments.
#' @noRd
call_engine <- function(routine, assembled, control, settings, ...) {
  watcher <- new_watcher(control$progress, assembled$model$blocks)
  on.exit(watcher$close())
  settings$strategy <- settings[["strategy"]] %||% .subset2(assembled, "posterior")$strategy %||% "gaussian"
  settings <- c(
    settings,
    list(threads = thread_count(control), kernel = control$kernel, memory = control$memory),
    watcher[c("poll", "law")]
  )
  raise_failure(call_rust(routine, assembled$model, settings, ...), assembled$layout, watcher)
}

#' Call Rust with interrupts held back, except within the watcher's own functions
#'
#' R takes a pending interrupt at any garbage collection. That would jump out of Rust while its threads still ran.
#' @param routine Registered routine.
#' @param ... Its arguments.
#' @noRd
call_rust <- function(routine, ...) {
  arguments <- list(routine, ...)
  suspendInterrupts(do.call(.Call, arguments))
}

#' The number of threads, where 0 asks for one a core
#' @param control List from `dynla_control()`.
#' @noRd
thread_count <- function(control) {
  limited <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  threads <- control$threads %||% getOption("dynla.threads")
  if (is.null(threads)) 2 * limited else check_threads(threads, "The option `dynla.threads`")
}

#' What the engine calls while it works: shows progress, notices an interrupt, and computes
#' the laws of `state()` terms
#' @param progress Flag.
#' @param blocks List: the model's laws.
#' @noRd
new_watcher <- function(progress, blocks) {
  state <- new.env()
  state$polls <- 0L
  watch <- function(evaluations) {
    Sys.sleep(0) # Lets R notice an interrupt or a time limit.
    state$polls <- state$polls + 1L
    if (progress && state$polls >= 20L) {
      format <- "{cli::pb_spin} Fitting: {cli::pb_current} evaluations [{cli::pb_elapsed}]"
      state$bar <- state$bar %||% cli::cli_progress_bar(format = format, .auto_close = FALSE, .envir = state)
      cli::cli_progress_update(id = state$bar, set = evaluations, force = TRUE, .envir = state)
    }
    TRUE
  }
  halt <- function(condition) {
    state$cause <- condition
    FALSE
  }
  list(
    poll = function(evaluations) tryCatch(allowInterrupts(watch(evaluations)), interrupt = halt, error = halt),
    law = function(block, theta) {
      tryCatch(allowInterrupts(system_law(blocks[[block]], theta)), interrupt = halt, error = halt)
    },
    cause = function() state$cause,
    close = function() if (!is.null(state$bar)) cli::cli_progress_done(state$bar, .envir = state)
  )
}

#' Return the engine's result, or raise its failure
#' @param result List from the engine.
#' @param layout List from `assemble()`.
#' @param watcher List from `new_watcher()`.
#' @noRd
raise_failure <- function(result, layout = NULL, watcher = NULL) {
  switch(
    result[["error"]] %||% "none",
    none = result,
    interrupted = pass_on(watcher$cause()),
    singular = abort(
      "The model is not identified: the data and priors leave part of {owner_of(result$index, layout)} free.",
      "Terms with flat priors may overlap, as two levels do, or a random walk without {.code constr = TRUE} and an
       intercept; or there may be too few observations. Remove a term, constrain it, or give it an
       {.arg initial} prior.",
      kind = "numerical"
    ),
    no_mode = abort(
      "The posterior has no mode: the linear predictor of row {result$index} runs off without limit.",
      "Responses that are all zero, or all successes, in the data or in that row's group, do that to a term
       with a flat prior. Give it a proper one, as the default method of {.fn dynla} does to its own terms.",
      kind = "numerical"
    ),
    internal = abort("dynla failed internally: {result$message}", "Please report this as a bug.", kind = "internal"),
    abort("{result$message}", kind = result$error)
  )
}

#' Raise again what stopped the engine
#' @param cause Condition, or `NULL` for an interrupt that R has already taken.
#' @noRd
pass_on <- function(cause) {
  if (inherits(cause, "error")) {
    stop(cause)
  }
  signalCondition(cause %||% structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

#' The name of the component that holds a node
#' @param node Number.
#' @param layout List from `assemble()`.
#' @noRd
owner_of <- function(node, layout) {
  c(names(layout$sizes), "a constraint or an exact equation")[sum(cumsum(layout$sizes) < node) + 1L]
}

#' What to summarise
#' @param groups List of `list(outputs, link)`.
#' @param probs Numeric vector of probabilities.
#' @param densities Flag: also give the density at each quantile?
#' @param components Flag: also give the mean and sd at each integration point?
#' @noRd
new_query <- function(groups, probs, densities = FALSE, components = FALSE) {
  extras <- list(densities = if (densities) TRUE, components = if (components) TRUE)
  c(list(groups = groups, probs = probs, scores = stats::qnorm(probs)), extras)
}

#' A query for the mean and sd of some outputs
#' @param outputs Integer vector.
#' @inheritParams new_query
#' @noRd
moment_query <- function(outputs, components = FALSE) {
  new_query(list(list(outputs = outputs, link = "identity")), numeric(), components = components)
}

#' The query's group for each of some reports
#' @param reports List of reports in a layout.
#' @noRd
report_groups <- function(reports) {
  lapply(reports, function(report) list(outputs = outputs_of(report), link = "identity"))
}

#' Answer a new query from a fit's own integration points
#' @param fit Fit.
#' @param query List from `new_query()`.
#' @param assembled List from `build_model()`: the fit's model, perhaps with more outputs.
#' @param rule List from `thin_rule()`.
#' @noRd
revisit <- function(fit, query, assembled = fit, rule = thin_rule(fit, 1)) {
  settings <- list(
    mode = fit$posterior$modes[1L, ],
    points = rule$points,
    weights = rule$weights,
    given = given_predictors(fit, rule[["draws"]]),
    strategy = fit$posterior$strategy
  )
  call_engine(wrap__revisit_, assembled, fit$control, settings, query)$tables
}

#' Answer a query on a fit's own outputs
#' @inheritParams revisit
#' @noRd
query_fit <- function(fit, query, assembled = fit) {
  if (is_sampled(fit)) sample_tables(fit, query) else revisit(fit, query, assembled)
}

#' The log density of a hyperparameter's prior
#' @param hyper Hyperparameter.
#' @param theta Numeric vector.
#' @noRd
log_prior <- function(hyper, theta) {
  raise_failure(call_rust(wrap__prior_, list(prior = hyper$prior, param = hyper$param, theta = theta)))$log_density
}

#' The Laplace approximation to `log p(y, theta)`, and its gradient
#' @param fit Fit.
#' @param points Numeric matrix with one row for each value of the free hyperparameters.
#' @noRd
log_joint <- function(fit, points) call_engine(wrap__evaluate_, fit, fit$control, list(points = points))

#' The first node of each node's connected component
#' @param nodes Count.
#' @param from,to Integer vectors: the edges.
#' @noRd
graph_components <- function(nodes, from, to) {
  raise_failure(call_rust(wrap__components_, list(nodes = nodes, from = from, to = to)))$labels
}

#' Columns of the mean, the sd and each quantile of draws; and of R-hat, the effective size and the Monte Carlo error
#' @param values Numeric matrix with one row a draw, chain after chain.
#' @param probs Numeric vector.
#' @param columns Integer vector: those wanted.
#' @param chains Count, or `NULL` for no diagnostics.
#' @noRd
describe_draws <- function(values, probs = numeric(), columns = seq_len(ncol(values)), chains = NULL) {
  draws <- list(values = values, rows = nrow(values), probs = probs, chains = chains)
  describe <- function(own) raise_failure(call_rust(wrap__describe_, c(draws, list(columns = own))))$table
  # In pieces, between which R can be interrupted.
  pieces <- split(as.integer(columns), (seq_along(columns) * as.double(nrow(values))) %/% 1e7)
  table <- do.call(rbind, lapply(pieces, describe))
  lapply(seq_len(2L + length(probs) + 3L * length(chains)), function(j) replace(table[, j], is.nan(table[, j]), NA))
}
