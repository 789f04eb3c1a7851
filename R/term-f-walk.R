# Random walks of the first and second order. `lower_f()` says what a model's list holds.

#' @param order 1 or 2.
#' @noRd
walk_model <- function(order) {
  list(
    title = sprintf("RW%d model", order),
    options = c("cyclic", "scale.model"),
    constr = TRUE,
    even = function(term) term_option(term, "cyclic", check_flag, FALSE),
    extend = function(ids, new) if (is.character(ids)) c(ids, as.character(new)) else sort(c(ids, new)),
    build = function(term, ids, theta) {
      cyclic <- term_option(term, "cyclic", check_flag, FALSE)
      positions <- node_positions(term, ids, least = order + 1L + cyclic)
      walk <- if (cyclic) cyclic_walk(length(ids), order) else open_walk(diff(sort(positions)), order)
      scale <- 1
      if (term_option(term, "scale.model", check_flag, FALSE)) {
        # A forecast's nodes must not change the scale.
        fitted <- if (cyclic) walk else open_walk(diff(sort(positions[match(term$ids, ids)])), order)
        scale <- term[["typical_variance"]] %||% fitted$typical_variance()
      }
      list(
        penalties = list(penalty(walk$rows, exp(theta[[1L]]) * (scale / walk$variances))),
        deficiency = if (cyclic) 1 else order,
        unit = walk$unit / scale,
        states = if (!cyclic && is.unsorted(positions)) stencil(list(rank(positions)))
      )
    }
  )
}

latent_rw1 <- walk_model(1L)
latent_rw2 <- walk_model(2L)

#' The innovations of a walk through given positions
#'
#' The second order is Lindgren and Rue's (2008): changes of slope, with a variance of half the
#' two gaps beside them.
#' @param gaps Numeric vector: the distances between neighbours.
#' @param order 1 or 2.
#' @return A list of the sparse `rows`, their `variances` at unit precision, the `unit` variance of
#'   one step, and the function `typical_variance()`.
#' @noRd
open_walk <- function(gaps, order) {
  n <- length(gaps) + 1L
  even <- all(gaps == gaps[1L])
  before <- if (even) gaps[1L] else gaps[seq_len(n - order)]
  after <- if (even) gaps[1L] else gaps[-1L]
  nodes <- lapply(0:order, function(lag) (1L + lag):(n - order + lag))
  values <- if (order == 1L) list(-1, 1) else list(1 / before, -1 / before - 1 / after, 1 / after)
  variances <- if (order == 1L) before else (before + after) / 2
  list(
    rows = stencil(nodes, values),
    variances = variances,
    unit = mean(gaps)^(2L * order - 1L),
    typical_variance = function(...) walk_variance(gaps, rep_len(variances, n - order), order, ...)
  )
}

#' The innovations of a walk round a circle
#' @param n Count of nodes.
#' @param order 1 or 2.
#' @noRd
cyclic_walk <- function(n, order) {
  values <- if (order == 1L) c(-1, 1) else c(1, -2, 1)
  list(rows = cyclic_stencil(n, values), variances = 1, unit = 1, typical_variance = function() {
    sum((2 * sinpi(seq_len(n - 1L) / n))^(-2L * order)) / n
  })
}

#' The rows that apply `values` to each run of neighbours round a circle
#' @param n Count of nodes.
#' @param values Numeric vector.
#' @noRd
cyclic_stencil <- function(n, values) {
  stencil(lapply(seq_along(values), function(lag) (seq_len(n) + lag - 2L) %% n + 1L), values)
}
