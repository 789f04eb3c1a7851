# Families that the core reads as arithmetic: those under one of their `other_links`, those that have `arithmetic`, and
# a user's own.

#' Whether a family is one of those
#' @param family List: a family of a spec.
#' @noRd
is_traced_family <- function(family) {
  own <- family_definition(family)
  !is.null(own[["arithmetic"]]) || family$link %in% own$other_links
}

#' A rough value of each response's predictor, under a family's link
#' @param family List: a family of a spec.
#' @param y,size Numeric vectors, or traced numbers.
#' @param least Number: a small mean, in the place of a response that no mean could be.
#' @noRd
rough_predictors <- function(family, y, size, least = least_mean(y)) {
  own <- family_definition(family)
  linked <- own$linked(y, size)
  if (!family$link %in% own$other_links) {
    return(link_sign(family$link) * linked)
  }
  mean <- switch(own$links[1L], identity = larger(linked, least), log = exp(linked), logit = 1 / (1 + exp(-linked)))
  link_functions[[family$link]]$link(mean)
}

#' @param y Numeric vector, a positive value near the bottom of whose range is wanted.
#' @noRd
least_mean <- function(y) {
  if (any(y > 0, na.rm = TRUE)) stats::quantile(y[y > 0], 0.05, names = FALSE, na.rm = TRUE) else 1
}

#' What the core needs of such a family, beside its observations: the programs of its `arithmetic`, its `start` and any
#' `tails`, and its `length` scale
#' @param family List: a family of a spec, with its `hypers`.
#' @param y,size Numeric vectors: its observations.
#' @noRd
trace_family <- function(family, y, size) {
  link <- link_functions[[family$link]]
  least <- least_mean(y)
  # A row with no exposure has no weight, but its start must be finite.
  start <- record_arithmetic(function(x) 1 * rough_predictors(family, x[[1L]], larger(x[[2L]], 1e-100), least), 2L)
  own <- family_definition(family)
  if (!is.null(own[["arithmetic"]])) {
    program <- function(f) {
      of_inputs <- function(x) f(link_sign(family$link) * x[[1L]], x[[2L]], x[[3L]], x[-(1:3)])
      record_arithmetic(of_inputs, 3L + length(own$hypers()))
    }
    if (!is.null(own[["peak"]])) {
      peak <- function(x) link_sign(family$link) * own$peak(x[[1L]], x[[2L]], x[-(1:2)])
      start <- record_arithmetic(peak, 2L + length(own$hypers()))
    }
    tails <- if (!is.null(own[["tails"]])) lapply(own$tails, program)
    length <- if (family$link == "identity") family[["scale"]] %||% 1 else 1
    return(list(arithmetic = program(own$arithmetic), tails = tails, start = start, length = length))
  }
  rough <- c(rough_predictors(family, y, size, least), if (!length(y)) 1)
  own_predictor <- function(x) {
    log_mean <- link$log_mean(x[[1L]], link[["softness"]] %||% (1e-3 * min(abs(rough))))
    switch(own$links[1L], identity = exp(log_mean), log = log_mean, log_mean - log(-expm1(log_mean)))
  }
  length <- stats::quantile(abs(link$length(rough)), 0.25, names = FALSE, na.rm = TRUE)
  list(arithmetic = record_arithmetic(own_predictor, 3L), start = start, length = length)
}
