# The coordinates in which an observation-driven model is estimated.
#
# They come in blocks. A block has a `start`, `lower` and `upper` bounds, `names`, the function `values` that gives its
# parameters, and `slopes(point, gradient)`, which turns their gradient into its own. Its `pull` is that of
# `find_separation()`, in those coordinates.

#' @param names Character vector.
#' @param start,lower,upper,pull Numeric vectors, recycled.
#' @param values,slopes Functions.
#' @noRd
search_block <- function(names, start, values, slopes, lower = -Inf, upper = Inf, pull = 0) {
  bounds <- lapply(list(start = start, lower = lower, upper = upper, pull = pull), rep_len, length(names))
  c(bounds, list(names = names, values = values, slopes = slopes))
}

#' A block whose parameters are its coordinates times a matrix
#' @inheritParams search_block
#' @param map Square matrix.
#' @param ... The bounds.
#' @noRd
linear_block <- function(names, start, map, ...) {
  search_block(names, start, function(point) c(map %*% point), function(point, gradient) c(gradient %*% map), ...)
}

#' A block with some coordinates fixed
#' @param block List from `search_block()`.
#' @param held Logical vector, recycled: which.
#' @param value Numeric vector, recycled over all the coordinates.
#' @noRd
hold <- function(block, held, value) {
  count <- length(block$names)
  held <- rep_len(held, count)
  block$start[held] <- block$lower[held] <- block$upper[held] <- rep_len(value, count)[held]
  block
}

#' The coefficients, in coordinates in which the covariates are orthonormal, from a regression of a rough predictor
#' @param series List from `recursion_series()`.
#' @param names Character vector.
#' @param pull Numeric vector from `find_separation()`.
#' @noRd
coefficient_block <- function(series, names, pull) {
  if (!length(names)) {
    return(linear_block(names, 0, diag(0)))
  }
  seen <- !is.na(series$y)
  y <- series$y[seen]
  absorbed <- !series$kind %in% c("pearson", "score")
  x <- cbind(if (absorbed) 1, series$x[seen, , drop = FALSE])
  decomposition <- qr(x)
  if (decomposition$rank < ncol(x)) {
    abort(
      "The covariate {.var {names[decomposition$pivot[ncol(x)] - absorbed]}} is constant, or a sum of the others.",
      "Remove it."
    )
  }
  own <- seq_along(names) + absorbed
  weight <- if (series$kind == "additive") 1 else typical_count(y)
  rough <- if (series$kind == "additive") y / count_spread(y) else log(y + 0.5 + weight / 4) - series$offset[seen]
  start <- qr.qty(
    decomposition,
    rough - if (series$kind == "additive") 0 else log(mean(exp(rough + series$offset[seen])) / weight)
  )[own]
  map <- backsolve(qr.R(decomposition)[own, own], diag(length(own))) * sqrt(length(y) / weight)
  linear_block(names, start * sqrt(weight / length(y)), map, pull = c(pull %*% map))
}

#' The mean of some counts, as a unit that is never zero
#' @param y Numeric vector.
#' @noRd
typical_count <- function(y) max(mean(y), 0.5 / length(y))

#' Their sd, likewise
#' @inheritParams typical_count
#' @noRd
count_spread <- function(y) if (any(y != y[1L])) stats::sd(y) else 1

#' `omega` and the weights of an ACP model: the log of `omega`, and each weight's share of what is left of one
#' @param names Character vector.
#' @param lags List of the two kinds of lag.
#' @param mean Number: the mean count.
#' @noRd
acp_block <- function(names, lags, mean) {
  values <- function(point) c(exp(point[1L]), point[-1L] * cumprod(c(1, 1 - point[-1L]))[-length(point)])
  slopes <- function(point, gradient) {
    effects <- gradient * values(point)
    later <- sum(effects[-1L]) - cumsum(effects[-1L])
    c(effects[1L], gradient[-1L] * cumprod(c(1, 1 - point[-1L]))[-length(point)] - later / (1 - point[-1L]))
  }
  shares <- c(0.15 / lags[[1L]]^2, 0.7 / lags[[2L]]^3)
  search_block(
    c("omega", names),
    c(log(mean * prod(1 - shares)), shares),
    values,
    slopes,
    c(log(1e-9 * mean), numeric(length(names))),
    c(Inf, rep(stationary_edge, length(names)))
  )
}

#' The largest weight that a stationary recursion may have
#' @noRd
stationary_edge <- 1 - 1e-6

#' The blocks of a model, in the core's order
#' @param series List from `recursion_series()`.
#' @param spec Spec.
#' @param names Character vector: the coefficients'.
#' @noRd
recursion_blocks <- function(series, spec, names) {
  own <- spec$recursion
  y <- series$y[!is.na(series$y)]
  lagged <- unlist(
    Map(sprintf, if (own$model == "glarma") c("ar%d", "ma%d") else c("alpha%d", "beta%d"), own$lags),
    use.names = FALSE
  )
  counts <- lengths(own$lags)
  dynamics <- switch(
    own$model,
    acp = acp_block(lagged, own$lags, series$start),
    glarma = linear_block(lagged, 0, diag(if (own$kind == "pearson") 1 / sqrt(typical_count(y)) else 1, sum(counts))),
    acop = linear_block(
      lagged,
      c(0.15 / own$lags[[1L]]^2, 0.5 / own$lags[[2L]]^3),
      diag(rep(c(1 / count_spread(y), 1), counts), sum(counts))
    )
  )
  if (own$model != "acp" && length(series$state_lags) == 1L) {
    # With one lag of the state, stationarity is a pair of bounds, on which the search can settle.
    k <- if (own$model == "acop") counts[1L] + 1L else 1L
    dynamics$upper[k] <- stationary_edge / dynamics$values(rep(1, sum(counts)))[k]
    dynamics$lower[k] <- -dynamics$upper[k]
  }
  # It takes two counts to show dynamics, and one to show dispersion.
  silent <- all(y == 0)
  dynamics <- hold(dynamics, sum(y > 0) < 2L & dynamics$names != "omega", 0)
  dynamics$pull[dynamics$names == "omega"] <- silent
  blocks <- list(hold(coefficient_block(series, names, own$pull), silent && own$model == "acop", 0), dynamics)
  if (own$model == "acop") {
    weights <- dynamics$values(dynamics$start)
    level <- mean(y) * sum(weights[seq_len(counts[1L])]) / (1 - sum(weights[-seq_len(counts[1L])]))
    level <- if (series$anchored) series$start else level
    level <- level + mean(series$x %*% blocks[[1L]]$values(blocks[[1L]]$start) + series$offset)
    blocks[[3L]] <- threshold_block(tabulate(pmin(y, own$top) + 1, own$top + 1), level)
  } else if (spec$families[[1L]]$name == "nbinomial") {
    mean <- typical_count(y)
    guess <- max(mean(diff(y)^2) / 2 - mean, 0.1 * mean) / mean^2
    size <- linear_block("size", guess / (guess + 1 / mean), matrix(guess + 1 / mean), 1e-6)
    blocks[[3L]] <- hold(size, silent, 1e-6)
  }
  blocks
}

#' A gap between thresholds that no probit crosses
#' @noRd
endless_gap <- 1000

#' The thresholds of an ordered probit: the one above the lowest category that occurs, and the gaps outwards from it
#'
#' A category that never occurs has no width if it is between two that do, and is out of reach otherwise.
#' @param counts Integer vector: how often each category occurs.
#' @param level Number: the mean predictor.
#' @noRd
threshold_block <- function(counts, level) {
  k <- seq_len(length(counts) - 1L)
  ends <- range(which(counts > 0L))
  cuts <- level + stats::qnorm(pmin(cumsum(counts)[k], sum(counts) - 0.5) / sum(counts))
  first <- k == ends[1L]
  map <- outer(k, k, function(cut, gap) {
    (gap == ends[1L]) + (gap > ends[1L] & gap <= cut) - (gap < ends[1L] & gap >= cut)
  })
  start <- ifelse(first, cuts, diff(c(0, cuts)))
  block <- linear_block(sprintf("%d|%d", k - 1L, k), start, map, ifelse(first, -Inf, 1e-8))
  block <- hold(block, counts[k] == 0L, 1e-8)
  hold(block, k < ends[1L] | k >= ends[2L], ifelse(first, cuts, endless_gap))
}

#' Several blocks as one
#' @param blocks List from `search_block()`.
#' @noRd
join_blocks <- function(blocks) {
  field <- function(name) unlist(lapply(blocks, `[[`, name))
  owner <- rep(seq_along(blocks), lengths(lapply(blocks, `[[`, "names")))
  places <- lapply(seq_along(blocks), function(k) which(owner == k))
  values <- function(point) {
    for (k in seq_along(blocks)) {
      point[places[[k]]] <- blocks[[k]]$values(point[places[[k]]])
    }
    point
  }
  slopes <- function(point, gradient) {
    for (k in seq_along(blocks)) {
      gradient[places[[k]]] <- blocks[[k]]$slopes(point[places[[k]]], gradient[places[[k]]])
    }
    gradient
  }
  search_block(field("names"), field("start"), values, slopes, field("lower"), field("upper"), field("pull"))
}
