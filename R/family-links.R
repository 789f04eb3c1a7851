# Families that the core reads as arithmetic: those under one of their `other_links`, and a user's own.

#' Whether a family is one of those
#' @param family List: a family of a spec.
#' @noRd
is_traced_family <- function(family) family$name == "custom" || family$link %in% family_definition(family)$other_links

#' A rough value of each response's predictor, under a family's link
#' @param family List: a family of a spec.
#' @param y,size Numeric vectors, or traced numbers.
#' @param least Number: a small mean, in the place of a response that no mean could be.
#' @noRd
rough_predictors <- function(family, y, size, least = least_mean(y)) {
  own <- family_definition(family)
  linked <- own$linked(y, size)
  if (!family$link %in% own$other_links) {
    return(linked)
  }
  mean <- switch(own$links[1L], identity = larger(linked, least), log = exp(linked), logit = 1 / (1 + exp(-linked)))
  link_functions[[family$link]]$link(mean)
}

#' @param y Numeric vector, a positive value near the bottom of whose range is wanted.
#' @noRd
least_mean <- function(y) {
  if (any(y > 0, na.rm = TRUE)) stats::quantile(y[y > 0], 0.05, names = FALSE, na.rm = TRUE) else 1
}

#' What the core needs of such a family, beside its observations: the programs of its `arithmetic` and its `start`, and
#' its `length` scale
#' @param family List: a family of a spec, with its `hypers`.
#' @param y,size Numeric vectors: its observations.
#' @noRd
trace_family <- function(family, y, size) {
  link <- link_functions[[family$link]]
  least <- least_mean(y)
  start <- record_arithmetic(function(x) 1 * rough_predictors(family, x[[1L]], x[[2L]], least), 2L)
  if (family$name == "custom") {
    inverse <- if (family$link == "logit") arithmetic_functions$plogis else link$inverse
    density <- function(x) replay(family$custom$program, c(list(inverse(x[[1L]])), x[-1L]))
    arithmetic <- record_arithmetic(density, family$custom$program$inputs)
    return(list(arithmetic = arithmetic, start = start, length = if (family$link == "identity") family$scale else 1))
  }
  rough <- c(rough_predictors(family, y, size, least), if (!length(y)) 1)
  own_predictor <- function(x) {
    log_mean <- link$log_mean(x[[1L]], link[["softness"]] %||% (1e-3 * min(abs(rough))))
    own <- family_definition(family)$links[1L]
    switch(own, identity = exp(log_mean), log = log_mean, log_mean - log(-expm1(log_mean)))
  }
  length <- stats::quantile(abs(link$length(rough)), 0.25, names = FALSE, na.rm = TRUE)
  list(arithmetic = record_arithmetic(own_predictor, 2L), start = start, length = length)
}
