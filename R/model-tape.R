# Tracing. A term writes its coefficients and precisions as ordinary arithmetic on its
# hyperparameters. A tape records that arithmetic, and the core replays it as the term's parametrisation.

#' An empty tape
#' @noRd
new_tape <- function() {
  list2env(list(calls = character(), operands = integer(), constants = list(), sizes = integer(), results = integer()))
}

#' Add a step to a tape
#' @param tape Environment from `new_tape()`.
#' @param call String: `"theta"`, `"constant"`, or a function that the core knows.
#' @param operands Integer vector of two earlier steps, with 0 for none.
#' @param size Integer: the length of the result.
#' @return A traced vector: `scale` times the entries `index` (by default all) of the result of `step`.
#' @noRd
record <- function(tape, call, operands, size = max(tape$sizes[operands])) {
  force(operands) # They may add steps of their own.
  tape$sizes <- c(tape$sizes, size)
  tape$calls <- c(tape$calls, call)
  tape$operands <- c(tape$operands, operands)
  `class<-`(list(tape = tape, step = length(tape$calls), scale = 1, index = NULL), "dynla_traced")
}

#' A component's hyperparameters on their internal scale, as a list of traced numbers
#' @param tape Environment from `new_tape()`.
#' @param count Number of hyperparameters.
#' @noRd
trace_hypers <- function(tape, count) lapply(seq_len(count), function(k) record(tape, "theta", c(k, 0L), 1L))

#' @param x Any object.
#' @noRd
is_traced <- function(x) inherits(x, "dynla_traced")

#' The step whose result is `x`
#' @param x Numeric vector, or a traced one that has not been indexed.
#' @param tape Environment from `new_tape()`.
#' @noRd
step_of <- function(x, tape) {
  if (!is_traced(x)) {
    tape$constants <- c(tape$constants, list(as.double(x)))
    return(record(tape, "constant", c(0L, 0L), length(x))$step)
  }
  x <- unclass(x)
  if (!is.null(x$index)) {
    abort("An indexed vector cannot be traced further.", kind = "internal")
  }
  if (identical(x$scale, 1)) x$step else record(tape, "*", c(x$step, step_of(x$scale, tape)))$step
}

#' Apply one of the core's functions
#' @param call String.
#' @param x Traced vector.
#' @param ... The `size` of the result, if not that of `x`.
#' @noRd
trace_call <- function(call, x, ...) record(x$tape, call, c(step_of(x, x$tape), 0L), ...)

#' @param x Traced vector.
#' @param ... The base of a logarithm.
#' @noRd
#' @export
Math.dynla_traced <- function(x, ...) {
  call <- get(".Generic")
  base <- switch(call, log = c(...), log2 = 2, log10 = 10)
  if (length(base)) log(x) / log(base) else if (call == "gamma") exp(lgamma(x)) else trace_call(call, x)
}

#' @param e1,e2 Numeric or traced vectors.
#' @noRd
#' @export
Ops.dynla_traced <- function(e1, e2) {
  call <- get(".Generic")
  if (missing(e2)) {
    return(if (call == "!") 1 - e1 else e1 * get(call)(1))
  }
  if (call %in% c(">", ">=", "<=", "==", "!=", "&", "|")) {
    # Each is one where it holds, and zero elsewhere.
    return(switch(
      call,
      ">" = e2 < e1, ">=" = !(e1 < e2), "<=" = !(e2 < e1), "==" = !(e1 != e2), "!=" = (e1 < e2) + (e2 < e1),
      "&" = e1 * e2, "|" = e1 + e2 - e1 * e2
    ))
  }
  tape <- (if (is_traced(e1)) e1 else e2)$tape
  # A product with numbers stays outside the tape, however long they are.
  if (call == "*" && !is_traced(e1)) {
    return(e2 * e1)
  }
  if (call %in% c("*", "/") && !is_traced(e2)) {
    e1 <- unclass(e1)
    e1$scale <- if (call == "*") e1$scale * e2 else e1$scale / e2
    return(`class<-`(e1, "dynla_traced"))
  }
  record(tape, call, c(step_of(e1, tape), step_of(e2, tape)))
}

#' Entries of a vector that may be traced, where a single value stands for all
#' @param x Numeric or traced vector.
#' @param index Integer vector.
#' @noRd
entries_at <- function(x, index) {
  if (!is_traced(x)) {
    return(if (length(x) == 1L) x else x[index])
  }
  x$scale <- entries_at(x$scale, index)
  if (x$tape$sizes[x$step] > 1L) {
    x$index <- if (is.null(x$index)) index else x$index[index]
  }
  x
}

#' A vector as constants times parameters of the parametrisation, where parameter 0 is one
#' @param x Numeric or traced vector, or a list of `value` and `parameter` already.
#' @noRd
as_scaled <- function(x) {
  if (!is_traced(x)) {
    return(if (is.list(x)) x else list(value = as.double(x), parameter = 0L))
  }
  tape <- x$tape
  x <- unclass(x)
  tape$results <- c(tape$results, x$step[!x$step %in% tape$results])
  before <- sum(tape$sizes[tape$results[seq_len(match(x$step, tape$results) - 1L)]])
  list(value = as.double(x$scale), parameter = before + (x$index %||% seq_len(tape$sizes[x$step])))
}

#' The parameters that are the products of some with one that is a single number
#' @param a,b Integer vector and integer: parameters from `as_scaled()`.
#' @param tape Environment from `new_tape()`.
#' @noRd
parameter_product <- function(a, b, tape) {
  force(c(a, b)) # They may add results of their own.
  results <- tape$results
  before <- cumsum(c(0L, tape$sizes[results]))
  own <- findInterval(a - 1L, before)
  product <- if (b) replace(a, TRUE, b) else a
  for (k in unique(own[a > 0L & b > 0L])) {
    products <- as_scaled(record(tape, "*", results[c(k, findInterval(b - 1L, before))]))$parameter
    product[own == k] <- products[a[own == k] - before[k]]
  }
  product
}

#' The sum of the logarithms of a positive vector, as a list of its `constant` part and any `traced` one
#' @param x Numeric or traced vector.
#' @param count Number: its length, to which a single value is recycled.
#' @noRd
sum_log <- function(x, count) {
  if (!is_traced(x)) {
    return(list(constant = sum(log(x)) * count / max(length(x), 1L)))
  }
  x <- unclass(x)
  size <- x$tape$sizes[x$step]
  logs <- record(x$tape, "log", c(x$step, 0L)) * if (is.null(x$index)) count / size else tabulate(x$index, size)
  c(sum_log(x$scale, count), list(traced = if (size > 1L) trace_call("sum", logs, 1L) else logs))
}

#' The parametrisation that a tape has recorded
#' @param tape Environment from `new_tape()`.
#' @param normaliser Number, traced or not: the prior's log normalising constant.
#' @param count Number of hyperparameters.
#' @noRd
tape_parametrisation <- function(tape, normaliser, count) {
  normaliser <- step_of(normaliser, tape)
  steps <- mget(c("calls", "operands", "constants", "results"), tape)
  c(steps, list(tag = "program", normaliser = normaliser, hypers = seq_len(count)))
}
