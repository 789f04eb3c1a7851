# Arithmetic on rows. A tape (see `model-tape.R`) records a function of single numbers as a *program*, which the core
# runs for each row, with derivatives, and which `replay()` runs here on whole vectors.

#' The functions of one number that the core knows
#' @noRd
core_functions <- c(
  "exp", "expm1", "log", "log1p", "sqrt", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "lgamma",
  "plogis", "pnorm", "softplus", "log_softplus"
)

#' A function that the core knows but that R does not dispatch, for numbers that may be traced
#' @param name String.
#' @param plain Function: its form for plain numbers.
#' @noRd
traceable <- function(name, plain) {
  function(...) {
    traced <- Find(is_traced, list(...))
    if (is.null(traced)) {
      return(plain(...))
    }
    record(traced$tape, name, c(vapply(list(...), step_of, 0L, traced$tape), 0L)[1:2])
  }
}

#' `log(1 + exp(x))`, its logarithm, the larger of two numbers, and the second number where the first is not zero
#' @noRd
softplus <- traceable("softplus", function(x) pmax(x, 0) + log1p(exp(-abs(x))))
log_softplus <- traceable("log_softplus", function(x) ifelse(x < -30, x, log(softplus(x))))
larger <- traceable("pmax", pmax)
mask <- traceable("mask", function(keep, x) replace(x + 0 * keep, keep == 0, 0))

#' The functions that stand in for R's own while a user's arithmetic is recorded, or a program is replayed
#' @noRd
arithmetic_functions <- list(
  softplus = softplus,
  log_softplus = log_softplus,
  mask = mask,
  pmax = function(...) Reduce(larger, list(...)),
  pmin = function(...) -Reduce(larger, lapply(list(...), `-`)),
  ifelse = function(test, yes, no) mask(test, yes) + mask(1 - test, no),
  plogis = function(q, location = 0, scale = 1) traceable("plogis", stats::plogis)((q - location) / scale),
  qlogis = function(p) log(p) - log1p(-p),
  pnorm = function(q, mean = 0, sd = 1) traceable("pnorm", stats::pnorm)((q - mean) / sd),
  dnorm = function(x, mean = 0, sd = 1, log = FALSE) {
    value <- -((x - mean) / sd)^2 / 2 - base::log(sd * sqrt(2 * pi))
    if (log) value else exp(value)
  },
  lbeta = function(a, b) lgamma(a) + lgamma(b) - lgamma(a + b),
  lchoose = function(n, k) lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1),
  I = identity,
  offset = identity
)

#' An environment in which some code, and the user's functions that it calls, find the `arithmetic_functions`
#' @param code Expression.
#' @param env Environment to search next.
#' @param depth Count of the functions that led here.
#' @noRd
tracing_scope <- function(code, env, depth = 0L) {
  scope <- list2env(arithmetic_functions, parent = env)
  for (name in setdiff(all.names(code), all.vars(code))[depth < 5L]) {
    own <- get0(name, env, mode = "function")
    if (!is.null(own) && !is.primitive(own) && !isNamespace(environment(own))) {
      scope[[name]] <- `environment<-`(own, tracing_scope(body(own), environment(own), depth + 1L))
    }
  }
  scope
}

#' The program of a function
#' @param f Function of a list of traced numbers, which gives one.
#' @param count Their number.
#' @param what String that names the function in messages.
#' @noRd
record_arithmetic <- function(f, count, what = "Some arithmetic") {
  tape <- new_tape()
  remedy <- "It can use {.code + - * / ^}, comparisons, and what {.code ?\"dynla-predictors\"} lists."
  result <- tryCatch(f(trace_hypers(tape, count)), error = function(error) {
    name <- call_name(conditionCall(error))
    within <- if (grepl("^[[:alpha:]]", name)) " in {.fn {name}}"
    cause <- paste0("{what} is not arithmetic that dynla can differentiate", within, ": {conditionMessage(error)}")
    abort(cause, remedy)
  })
  if (!is_traced(result)) {
    abort("{what} must be arithmetic on its predictors, but gives {describe(result)}.", remedy)
  }
  result <- step_of(result, tape)
  known <- c(core_functions, "theta", "constant", "+", "-", "*", "/", "^", "<", "pmax", "mask")
  for (name in setdiff(tape$calls, known)) {
    abort("{what} uses {.code {name}}, which dynla cannot differentiate.", remedy)
  }
  if (any(lengths(tape$constants) != 1L) || anyNA(tape$constants)) {
    abort("{what} must work on one row at a time, but has a constant that is not one number.")
  }
  steps <- mget(c("calls", "operands"), tape)
  c(steps, list(constants = as.double(tape$constants), result = result, inputs = count))
}

#' `record_arithmetic()` of a user's code, which must give several rows what its program gives each
#' @inheritParams record_arithmetic
#' @noRd
record_user_arithmetic <- function(f, count, what) {
  program <- record_arithmetic(f, count, what)
  inputs <- with_seed(1L, replicate(count, stats::runif(7L), simplify = FALSE))
  agrees <- function() all.equal(f(inputs), replay(program, inputs), check.attributes = FALSE)
  if (!isTRUE(tryCatch(suppressWarnings(agrees()), error = identity))) {
    abort("{what} must work on one row at a time, but its value depends on the other rows.")
  }
  program
}

#' The inputs in which a program's result has a slope. A comparison has none, and nor has the test of a `mask`.
#' @param program List from `record_arithmetic()`.
#' @noRd
sloped_inputs <- function(program) {
  inputs <- vector("list", program$result)
  for (k in seq_len(program$result)) {
    operands <- program$operands[2L * k - 1:0]
    inputs[[k]] <- as.integer(switch(
      program$calls[k],
      theta = operands[1L],
      constant = ,
      "<" = NULL,
      mask = inputs[[operands[2L]]],
      unique(unlist(inputs[operands]))
    ))
  }
  inputs[[program$result]]
}

#' A program's result
#' @param program List from `record_arithmetic()`.
#' @param inputs List of numeric arrays, or of traced numbers.
#' @noRd
replay <- function(program, inputs) {
  values <- vector("list", length(program$calls))
  constant <- cumsum(program$calls == "constant")
  for (k in seq_len(program$result)) {
    name <- program$calls[k]
    operands <- program$operands[2L * k - 1:0]
    values[[k]] <- switch(
      name,
      theta = inputs[[operands[1L]]],
      constant = program$constants[constant[k]],
      do.call(arithmetic_functions[[name]] %||% get(name, baseenv()), values[operands])
    )
  }
  values[[program$result]]
}

#' A program's `value`, and the matrices of its `gradient` and `hessian` in its first inputs, with a row for each row
#' @param program List from `record_arithmetic()`.
#' @param predictors,columns Numeric matrices: those inputs, and the rest or `NULL`.
#' @noRd
differentiate <- function(program, predictors, columns) {
  call_rust(wrap__jets_, list(arithmetic = program, predictors = ncol(predictors), inputs = cbind(predictors, columns)))
}
