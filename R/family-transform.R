# `transform =`: the terms and the errors act on a power of the response, and all that users see is on its own scale.

#' The `power` of a transform, and whether it is `plain` or Box and Cox's; or `NULL`
#' @param transform Any object: the user's.
#' @noRd
read_transform <- function(transform) {
  if (is.numeric(transform)) {
    list(power = check_number(transform, "`transform`", min = -2, max = 2), plain = FALSE)
  } else if (!is.null(transform)) {
    root <- check_choice(transform, c("log", "sqrt"), "`transform`, unless it is a Box-Cox power,") == "sqrt"
    list(power = root / 2, plain = root)
  }
}

#' @param transform List from `read_transform()`, whose name is wanted.
#' @noRd
transform_name <- function(transform) {
  if (transform$plain) "sqrt" else if (transform$power == 0) "log" else sprintf("Box-Cox %g", transform$power)
}

#' A transform as a link, with the functions that `link_functions` have. A value below its range gives a response of
#' zero, and one above it an infinite response.
#' @param transform List from `read_transform()`.
#' @noRd
transform_link <- function(transform) {
  power <- transform$power
  if (power == 0) {
    return(with_fields(link_functions$log, link = function(y) log(pmax(y, 0))))
  }
  base <- function(z) larger(if (transform$plain) z else 1 + power * z, 0)
  list(
    link = function(y) if (transform$plain) sqrt(pmax(y, 0)) else expm1(power * log(pmax(y, 0))) / power,
    inverse = function(z) base(z)^(1 / power),
    slope = function(z) base(z)^(1 / power - 1) * (1 + transform$plain)
  )
}

#' The log of a transform's derivative. At zero that is infinite, so a zero counts as the transform's `least` value.
#' @inheritParams transform_link
#' @param y Numeric vector.
#' @noRd
log_jacobian <- function(transform, y) {
  (transform$power - 1) * log(ifelse(y > 0, y, transform$least)) - transform$plain * log(2)
}

#' The mean of the inverse transform of a normal, in arithmetic that can be traced
#'
#' Under a negative power that is infinite, so there the five nodes of the rule stay inside the transform's range.
#' @inheritParams transform_link
#' @param mean,variance Numeric or traced arrays.
#' @param order Number: 2 for the mean square.
#' @noRd
untransformed_mean <- function(transform, mean, variance, order = 1) {
  if (transform$power == 0) {
    return(exp(order * mean + order^2 * variance / 2))
  }
  inverse <- transform_link(transform)$inverse
  at <- function(node, weight) {
    z <- mean + node * sqrt(variance)
    weight * inverse(if (transform$power < 0) -larger(-z, 0.9 / transform$power - 0.1 * mean) else z)^order
  }
  Reduce(`+`, Map(at, part_nodes, part_weights))
}

#' Responses on the scale on which the terms act
#' @param spec Spec.
#' @param y Numeric vector.
#' @noRd
transformed <- function(spec, y) {
  transform <- spec[["wrapping"]]$transform
  if (is.null(transform)) y else transform_link(transform)$link(y)
}
