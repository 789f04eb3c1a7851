# The calls into Rust.

#' Call Rust, and return its answer or raise its failure
#'
#' Interrupts are held back, except within the watcher's own functions. R takes a pending one at any garbage
#' collection, which would jump out of Rust while its threads still ran.
#' @param routine Registered routine: see `src/rust/bridge`.
#' @param request Named list: what the routine reads.
#' @param sizes Named numeric vector: those of the model's components, if the routine has a model.
#' @noRd
call_rust <- function(routine, request, sizes = NULL) {
  force(request)
  answer <- suspendInterrupts(do.call(.Call, list(routine, request)))
  for (condition in if (!is.null(request[["watcher"]])) request$watcher$heard()) {
    if (inherits(condition, "warning")) warning(condition) else message(condition)
  }
  if (identical(answer[["tag"]], "ok")) answer$value else raise_failure(answer, sizes, request[["watcher"]])
}

#' Run one of the core's routines on a model
#' @param routine Registered routine.
#' @param model Model.
#' @param control List from `dynla_control()`.
#' @param ... Named values: the rest of the routine's request.
#' @param strategy String: how the posterior of the nodes is approximated.
#' @noRd
call_core <- function(routine, model, control, ..., strategy = "gaussian") {
  watcher <- new_watcher(control$progress, model$blocks)
  on.exit(watcher$close())
  run <- list(threads = thread_count(control), kernel = control$kernel, memory = control$memory, strategy = strategy)
  call_rust(routine, c(list(model = encode_model(model), watcher = watcher, ...), run), model$sizes)
}

#' A model as `src/rust/bridge/src/model.rs` reads it
#' @param model Model.
#' @noRd
encode_model <- function(model) {
  encode <- function(hyper) {
    fixed <- hyper[["fixed"]]
    if (is.null(fixed)) list(tag = "free", prior = encode_prior(hyper)) else list(tag = "fixed", theta = fixed)
  }
  locate <- function(one, outputs) c(one, list(before = outputs[1L] - 1))
  nonlinear <- Map(locate, model$nonlinear, argument_outputs(model))
  with_fields(
    model,
    nodes = sum(model$sizes), hypers = lapply(model$hypers, encode), outputs = all_outputs(model), nonlinear = nonlinear
  )
}

#' A hyperparameter's prior, with a name for each of its `param`
#' @param hyper Hyperparameter.
#' @noRd
encode_prior <- function(hyper) {
  names <- switch(
    hyper$prior,
    loggamma = c("shape", "rate"),
    normal = c("mean", "precision"),
    pc.prec = c("bound", "tail"),
    normal_above = c("lower", "power", "mean", "sd"),
    flat_above = "power",
    logitbeta = c("a", "b"),
    table = c("first", "step")
  )
  own <- seq_along(names)
  c(list(tag = hyper$prior, values = hyper$param[-own]), stats::setNames(as.list(hyper$param[own]), names))
}

#' The number of threads
#' @param control List from `dynla_control()`.
#' @noRd
thread_count <- function(control) {
  threads <- control$threads %||% getOption("dynla.threads")
  if (!is.null(threads)) {
    return(check_threads(threads, "The option `dynla.threads`"))
  }
  # Zero has the core count the cores that this process may use.
  2 * !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
}

#' What the core calls while it works: shows progress, notices an interrupt, and computes
#' the parametrisations of `state()` terms
#' @param progress Flag.
#' @param blocks List: the model's parametrisations.
#' @noRd
new_watcher <- function(progress, blocks) {
  state <- list2env(list(polls = 0L, heard = list()))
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
  halt <- function(condition) is.null(state$cause <- condition)
  guard <- function(code) tryCatch(allowInterrupts(code), interrupt = halt, error = halt)
  # The user's handlers could jump out of Rust, so they hear of these once it has returned, and of the first ten only.
  hold <- function(condition) {
    if (length(state$heard) < 10L) {
      state$heard[[paste0(">", conditionMessage(condition))]] <- condition
    }
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  evaluate <- function(block, theta) {
    guard(withCallingHandlers(blocks[[block]]$evaluate(theta), warning = hold, message = hold))
  }
  list(
    poll = function(evaluations) guard(watch(evaluations)),
    evaluate = evaluate,
    heard = function() state$heard,
    cause = function() state$cause,
    close = function() if (!is.null(state$bar)) cli::cli_progress_done(state$bar, .envir = state)
  )
}

#' Raise a failure of the core
#' @param failure List: the variant that the core gave, or `NULL` if R had no room for the answer.
#' @param sizes Named numeric vector: those of the model's components.
#' @param watcher List from `new_watcher()`.
#' @noRd
raise_failure <- function(failure, sizes, watcher) {
  owners <- c(names(sizes), "a constraint or an exact equation") # nolint: object_usage_linter.
  switch(
    failure[["tag"]] %||% "memory",
    memory = abort("R has no room for the result.", "Ask for fewer draws or rows at a time.", kind = "limit"),
    interrupted = pass_on(watcher$cause()),
    singular = abort(
      "The model is not identified: the data and priors leave part of
       {owners[sum(cumsum(sizes) < failure$node) + 1L]} free.",
      "Terms with flat priors may overlap, as two levels do, or a random walk without {.code constr = TRUE} and an
       intercept; or there may be too few observations. Remove a term, constrain it, or give it an
       {.arg initial} prior.",
      kind = "numerical"
    ),
    no_mode = abort(
      "The posterior has no mode: the linear predictor of row {failure$row} runs off without limit.",
      "Responses that are all zero, all successes, or past a hurdle all one, in the data or in that row's group, do that
       to a term with a flat prior. Give it a proper one, as the default method of {.fn dynla} does to its own terms.
       Arithmetic on {.arg predictors} that levels off, or that cannot tell two of them apart, can do it too.",
      kind = "numerical"
    ),
    internal = abort("dynla failed internally: {failure$message}", "Please report this as a bug.", kind = "internal"),
    abort("{failure$message}", kind = failure$tag)
  )
}

#' Raise again what stopped the core
#' @param cause Condition, or `NULL` for an interrupt that R has already taken.
#' @noRd
pass_on <- function(cause) {
  if (inherits(cause, "error")) {
    stop(cause)
  }
  signalCondition(cause %||% structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

#' The log density of a hyperparameter's prior
#' @param hyper Hyperparameter.
#' @param theta Numeric vector.
#' @noRd
log_prior <- function(hyper, theta) call_rust(wrap__prior_, list(prior = encode_prior(hyper), theta = theta))

#' The first node of each node's connected component
#' @param nodes Count.
#' @param from,to Integer vectors: the edges.
#' @noRd
graph_components <- function(nodes, from, to) call_rust(wrap__components_, list(nodes = nodes, from = from, to = to))

#' The `mean`, `sd` and matrix of `quantiles` of each column of draws; and its `rhat`, `ess` and `mcse`
#' @param values Numeric matrix with one row a draw, chain after chain.
#' @param probs Numeric vector.
#' @param columns Integer vector: those wanted.
#' @param chains Count, or `NULL` for no diagnostics.
#' @noRd
describe_draws <- function(values, probs = numeric(), columns = seq_len(ncol(values)), chains = NULL) {
  draws <- list(values = values, rows = nrow(values), probs = probs, chains = chains)
  # In pieces, between which R can be interrupted.
  pieces <- split(as.integer(columns), (seq_along(columns) * as.double(nrow(values))) %/% 1e7)
  describe <- function(own) call_rust(wrap__describe_, c(draws, list(columns = own)))
  bind_rows(lapply(if (length(pieces)) pieces else list(integer()), describe))
}
