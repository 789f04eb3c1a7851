# Autoregressions, and the damped paths that cycles share. `term-definitions.R` says what a term's list holds.

special_ar <- list(
  arguments = function(order = NULL, sd = NULL, coef = NULL, df = NULL) NULL,
  graph = TRUE,
  carries = function(term) TRUE,
  prepare = function(term, context) {
    coef <- term$options$coef
    implied <- if (is.null(coef) || is_prior(coef)) 1 else length(coef)
    order <- term_option(term, "order", check_number, implied, min = 1, max = 60, whole = TRUE)
    term$states <- term$name %||% "ar"
    term$firsts <- sprintf("%s[%d]", term$states, seq_len(order))
    term$continuous <- order == 1 && !context$clock$discrete
    gap <- if (term$continuous) context$scales$gap else 1
    hypers <- c(single_sd(term, default_shares[["ar"]] / sqrt(gap)), ar_hypers(term, order, gap))
    c(term, list(hypers = hypers, lags = order, times = if (order == 1) "either" else "grid", stationary = TRUE))
  },
  path = function(term, grid, theta, values) {
    if (is.null(theta[[1L]]) && is.null(term$initial)) {
      return(zero_path(grid))
    }
    precision <- precision_of(theta[[1L]])
    if (term$continuous) {
      damped_path(term, grid, precision, decay_of(theta[[2L]]))
    } else {
      ar_path(term, grid, precision, theta[-1L])
    }
  }
)

#' The hyperparameters of an autoregression's partial autocorrelations
#'
#' The last is the last coefficient. Each other has the name of the coefficient that is `derived` from
#' them all, and its `lag` among the `order`.
#' @param term List from `read_special()`.
#' @param order Whole number.
#' @param gap Number: the typical steps between observations.
#' @param argument String: the term's own name for `coef`.
#' @param sign Number: -1 for a moving average, whose coefficients are the opposite of an autoregression's.
#' @noRd
ar_hypers <- function(term, order, gap, argument = "coef", sign = 1) {
  names <- paste0(term$states, seq_len(order))
  what <- paste(quoted(argument), "in", term$where)
  coef <- term$options$coef
  if (is.numeric(coef)) {
    if (length(coef) != order || !all(is.finite(coef))) {
      abort("{what} must be {order} finite number{?s}, but is {describe(coef)}.")
    }
    coef <- as.list(sign * partial_autocorrelations(sign * as.double(coef), what))
  } else if (order > 1 && !all(vapply(one_each(coef, names, what), function(one) is.null(one) || is_prior(one), NA))) {
    abort("{what} must be numbers for all the lags, or priors for all.")
  }
  one <- function(given, lag) {
    if (term$continuous) {
      return(c(new_hyper("proportion", names, given %||% prior_beta(gap, 1), what), list(starts = log(2 * gap))))
    }
    name <- if (lag < order) sprintf("partial(%s)", names[lag]) else names[lag]
    hyper <- new_hyper("correlation", name, given %||% default_partial(lag), what)
    c(
      hyper,
      list(starts = if (lag > 1L) 0 else if (sign > 0) c(1, 3.5, -1) else c(0, 2, -2)),
      if (lag < order) list(derived = names[lag], lag = lag, order = order, sign = sign)
    )
  }
  Map(one, one_each(coef, names, what), seq_len(order))
}

#' @param coef Numeric vector; must be the coefficients of a stationary autoregression.
#' @param what String.
#' @noRd
partial_autocorrelations <- function(coef, what) {
  for (k in rev(seq_along(coef))) {
    if (abs(coef[k]) >= 1) {
      abort(
        "{what} must give a stationary, invertible process.",
        "For a unit root, use {.fn level}, {.fn trend} or {.fn state}."
      )
    }
    lower <- seq_len(k - 1L)
    coef[lower] <- (coef[lower] + coef[k] * rev(coef[lower])) / (1 - coef[k]^2)
  }
  coef
}

#' An autoregression, each of whose first states is regressed on those before it
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param precision Traced number, or `Inf`.
#' @param theta List of traced numbers: the partial autocorrelations, on their internal scale.
#' @noRd
ar_path <- function(term, grid, precision, theta) {
  disturbances <- ar_disturbances(grid$depth, precision, theta, is.null(term$initial))
  new_path(grid$size, list(stencil(list(seq_len(grid$size)))), disturbances, function(k) {
    stencil(list(which(grid$depth == k)))
  })
}

#' The equations of an autoregression, as `new_path()` takes them
#' @param depth Integer vector: each node's place in its path.
#' @inheritParams ar_path
#' @param stationary Flag: do the first states have their stationary distribution, or none?
#' @noRd
ar_disturbances <- function(depth, precision, theta, stationary) {
  order <- length(theta)
  coefs <- Reduce(next_order, lapply(theta, function(one) tanh(one / 2)), list(), accumulate = TRUE)
  rows <- function(cells, lags) {
    stencil(lapply(0:lags, function(lag) cells - lag), c(list(1), if (lags) lapply(coefs[[lags + 1L]], `-`)))
  }
  disturbances <- list(list(rows(which(depth > order), order), precision))
  for (first in rev(seq_len(order * stationary))) {
    precision <- precision / cosh(theta[[first]] / 2)^2
    disturbances <- c(list(list(rows(which(depth == first), first - 1L), precision)), disturbances)
  }
  disturbances
}

#' A state that decays, or a pair that decays and turns, over gaps of any length
#' @inheritParams ar_path
#' @param decay Traced number from `decay_of()`, or 0.
#' @param frequency Traced number of radians a step, or `NULL` for a single state.
#' @noRd
damped_path <- function(term, grid, precision, decay, frequency = NULL) {
  gap <- grid$gaps
  count <- 1L + !is.null(frequency)
  nodes <- function(k, cells) cells + (k - 1L) * grid$size
  states <- lapply(seq_len(count), function(k) stencil(list(nodes(k, seq_len(grid$size)))))
  firsts <- function(k) take_rows(states[[k]], grid$first)
  kept <- exp(-decay * gap)
  turn <- if (count == 1L) list(kept) else list(kept * cos(frequency * gap), kept * sin(frequency * gap))
  turn <- lapply(turn, by_gap, grid = grid)
  steps <- if (is_traced(decay)) expm1(-2 * decay * gap) / expm1(-2 * decay) else gap
  disturbances <- lapply(seq_len(count), function(k) {
    sources <- lapply(c(k, 3L - k)[seq_len(count)], nodes, grid$later - 1L)
    values <- Map(`*`, turn, c(-1, if (k == 1L) -1 else 1)[seq_len(count)])
    rows <- stencil(c(list(nodes(k, grid$later)), sources), c(list(1), values))
    list(rows, if (identical(precision, Inf)) Inf else by_gap(grid, precision / steps))
  })
  if (is.null(term$initial) && is_traced(decay)) {
    disturbances <- c(lapply(seq_len(count), function(k) list(firsts(k), -precision * expm1(-2 * decay))), disturbances)
  }
  new_path(count * grid$size, states, disturbances, firsts)
}
