# Noise, autoregressions and cycles. `special.R` says what a term's list holds.

special_noise <- list(
  arguments = function(sd = NULL) NULL,
  prepare = function(term, context) {
    term$states <- term$name %||% "noise"
    c(term, list(hypers = single_sd(term, default_shares[["noise"]]), times = "any", stationary = TRUE))
  },
  path = function(term, grid, theta, values) {
    if (is.null(theta[[1L]])) {
      return(zero_path(grid))
    }
    state <- stencil(list(seq_len(grid$size)))
    new_path(grid$size, list(state), list(list(state, exp(theta[[1L]]))), NULL)
  }
)

special_ar <- list(
  arguments = function(order = NULL, sd = NULL, coef = NULL) NULL,
  prepare = function(term, context) {
    coef <- term$options$coef
    implied <- if (is.null(coef) || is_prior(coef)) 1 else length(coef)
    order <- term_option(term, "order", check_number, implied, min = 1, max = 60, whole = TRUE)
    term$states <- term$name %||% "ar"
    term$firsts <- sprintf("%s[%d]", term$states, seq_len(order))
    term$continuous <- order == 1 && !context$clock$discrete
    gap <- if (term$continuous) context$scales$gap else 1
    hypers <- c(single_sd(term, default_shares[["ar"]] / sqrt(gap)), ar_hypers(term, order, gap))
    c(term, list(hypers = hypers, times = if (order == 1) "either" else "grid", stationary = TRUE))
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

special_cycle <- list(
  arguments = function(period = NULL, damping = NULL, sd = NULL) NULL,
  prepare = function(term, context) {
    term$states <- term$name %||% "cycle"
    term$firsts <- paste0(term$states, c("", "_conjugate"))
    scales <- context$scales
    sd <- single_sd(term, default_shares[["ar"]] / sqrt(scales$gap))
    given <- term$options$period %||% default_period(scales)
    period <- new_hyper("above_two", sprintf("period(%s)", term$states), given, paste("`period` in", term$where))
    if (is.null(period[["fixed"]])) {
      period$starts <- c(log(spectral_peaks(scales) - 2), prior_mode(period))
    }
    damping <- damping_hyper(term, term$options$damping %||% if (!is.null(sd[[1L]]$static)) 1, term$states, scales$gap)
    term$weak <- if (!is.null(damping$static)) weak_swing(term, weak_scales(scales)$width)
    c(term, list(hypers = c(sd, list(period, damping)), times = "any", stationary = is.null(damping$static)))
  },
  path = function(term, grid, theta, values) {
    if (is.null(theta[[1L]]) && term$stationary && is.null(term$initial)) {
      return(zero_path(grid))
    }
    damped_path(term, grid, precision_of(theta[[1L]]), decay_of(theta[[3L]]), 2 * pi / (2 + exp(theta[[2L]])))
  }
)

#' A state that is always zero, as a stationary one without noise is
#' @param grid List from `new_grid()`.
#' @noRd
zero_path <- function(grid) new_path(0L, list(stencil(list(rep(NA, grid$size)))), NULL, NULL)

#' The hyperparameters of an autoregression's partial autocorrelations
#'
#' The last is the last coefficient. Each other has the name of the coefficient that is `derived` from
#' them all, and its `lag` among the `order`.
#' @param term List from `read_special()`.
#' @param order Whole number.
#' @param gap Number: the typical steps between observations.
#' @noRd
ar_hypers <- function(term, order, gap) {
  names <- paste0(term$states, seq_len(order))
  what <- paste("`coef` in", term$where)
  coef <- term$options$coef
  if (is.numeric(coef)) {
    if (length(coef) != order || !all(is.finite(coef))) {
      abort("{what} must be {order} finite number{?s}, but is {describe(coef)}.")
    }
    coef <- as.list(partial_autocorrelations(as.double(coef), what))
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
      list(starts = if (lag == 1L) c(1, 3.5, -1) else 0),
      if (lag < order) list(derived = names[lag], lag = lag, order = order)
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
      abort("{what} must give a stationary process.", "For a unit root, use {.fn level}, {.fn trend} or {.fn state}.")
    }
    lower <- seq_len(k - 1L)
    coef[lower] <- (coef[lower] + coef[k] * rev(coef[lower])) / (1 - coef[k]^2)
  }
  coef
}

#' One step of Durbin and Levinson's recursion
#' @param coef List of the coefficients of one order, each a numeric or traced vector.
#' @param partial Numeric or traced vector: the next partial autocorrelation.
#' @noRd
next_order <- function(coef, partial) {
  c(Map(function(own, mirror) own - partial * mirror, coef, rev(coef)), list(partial))
}

#' An autoregression, each of whose first states is regressed on those before it
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param precision Traced number, or `Inf`.
#' @param theta List of traced numbers: the partial autocorrelations, on their internal scale.
#' @noRd
ar_path <- function(term, grid, precision, theta) {
  noises <- ar_noises(grid$depth, precision, theta, is.null(term$initial))
  new_path(grid$size, list(stencil(list(seq_len(grid$size)))), noises, function(k) {
    stencil(list(which(grid$depth == k)))
  })
}

#' The equations of an autoregression, as `new_path()` takes them
#' @param depth Integer vector: each node's place in its path.
#' @inheritParams ar_path
#' @param stationary Flag: do the first states have their stationary distribution, or none?
#' @noRd
ar_noises <- function(depth, precision, theta, stationary) {
  order <- length(theta)
  coefs <- Reduce(next_order, lapply(theta, function(one) tanh(one / 2)), list(), accumulate = TRUE)
  rows <- function(cells, lags) {
    stencil(lapply(0:lags, function(lag) cells - lag), c(list(1), lapply(coefs[[lags + 1L]], `-`)))
  }
  noises <- list(list(rows(which(depth > order), order), precision))
  for (first in rev(seq_len(order * stationary))) {
    precision <- precision / cosh(theta[[first]] / 2)^2
    noises <- c(list(list(rows(which(depth == first), first - 1L), precision)), noises)
  }
  noises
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
  noises <- lapply(seq_len(count), function(k) {
    sources <- lapply(c(k, 3L - k)[seq_len(count)], nodes, grid$later - 1L)
    values <- Map(`*`, turn, c(-1, if (k == 1L) -1 else 1)[seq_len(count)])
    rows <- stencil(c(list(nodes(k, grid$later)), sources), c(list(1), values))
    list(rows, if (identical(precision, Inf)) Inf else by_gap(grid, precision / steps))
  })
  if (is.null(term$initial) && is_traced(decay)) {
    noises <- c(lapply(seq_len(count), function(k) list(firsts(k), -precision * expm1(-2 * decay))), noises)
  }
  new_path(count * grid$size, states, noises, firsts)
}

#' The periods at which the data's changes have their highest peaks, in steps
#' @param scales List from `data_scales()`.
#' @noRd
spectral_peaks <- function(scales) {
  series <- scales$series()
  if (length(series$value) < 8L) {
    return(numeric())
  }
  count <- min(round(scales$span / scales$gap) + 1, 2^16)
  even <- stats::approx(series$position, series$value, n = count, ties = mean)
  padded <- stats::nextn(4 * count)
  frequency <- seq_len((padded - 1L) %/% 2L) / padded
  changes <- diff(even$y) - mean(diff(even$y))
  power <- Mod(stats::fft(c(changes, numeric(padded - count + 1L))))[1L + seq_along(frequency)]^2
  # Differencing favours short periods and undoing it favours long ones, so take the best of each.
  peaks <- which(diff(sign(diff(power))) < 0) + 1L
  best <- lapply(c(1, 0, 2), function(tilt) peaks[order(-power[peaks] / sinpi(frequency[peaks])^tilt)])
  periods <- (even$x[2L] - even$x[1L]) / frequency[unique(c(best[[1L]][1:3], best[[2L]][1L], best[[3L]][1L]))]
  periods[!is.na(periods) & periods > 2]
}
