# The calls into Rust.

#' Call the engine, and turn its failure into a condition
#' @param routine Registered routine.
#' @param assembled List with the `model` and `layout` of `assemble()`; a fit is one.
#' @param control List from `dynla_control()`.
#' @param settings List of the routine's own settings.
#' @param ... The routine's further arguments.
#' @noRd
call_engine <- function(routine, assembled, control, settings, ...) {
  watcher <- new_watcher(control$progress)
  on.exit(watcher$close())
  settings <- c(settings, list(threads = thread_count(control), kernel = control$kernel, poll = watcher$poll))
  raise_failure(.Call(routine, assembled$model, settings, ...), assembled$layout, watcher)
}

#' The number of threads, where 0 asks for one a core
#' @param control List from `dynla_control()`.
#' @noRd
thread_count <- function(control) {
  limited <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  threads <- control$threads %||% getOption("dynla.threads")
  if (is.null(threads)) 2 * limited else check_threads(threads, "The option `dynla.threads`")
}

#' What the engine calls while it works: shows progress, and notices an interrupt
#' @param progress Flag.
#' @noRd
new_watcher <- function(progress) {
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
    poll = function(evaluations) tryCatch(watch(evaluations), interrupt = halt, error = halt),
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
      "Terms with flat priors may overlap, as a random walk without {.code constr = TRUE} does with an intercept,
       or there may be too few observations. Remove or constrain a term.",
      kind = "numerical"
    ),
    no_mode = abort(
      "The posterior has no mode: the linear predictor of row {result$index} runs off without limit.",
      "Responses that are all zero, or all successes, do that to a term with a flat prior. Give it a proper one.",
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
  c(names(layout$sizes), "a constraint")[sum(cumsum(layout$sizes) < node) + 1L]
}

#' What to summarise
#' @param groups List of `list(outputs, link)`.
#' @param probs Numeric vector of probabilities.
#' @param densities Flag: also give the density at each quantile?
#' @noRd
new_query <- function(groups, probs, densities = FALSE) {
  list(groups = groups, probs = probs, scores = stats::qnorm(probs), densities = if (densities) TRUE)
}

#' Answer a new query from a fit's own integration points
#' @param fit Fit.
#' @param query List from `new_query()`.
#' @noRd
revisit <- function(fit, query) {
  posterior <- fit$posterior
  settings <- list(mode = posterior$modes[1L, ], points = posterior$points, weights = posterior$weights)
  call_engine(wrap__revisit_, fit, fit$control, settings, query)$tables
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
  raise_failure(.Call(wrap__components_, list(nodes = nodes, from = from, to = to)))$labels
}
