# Maximum likelihood for the observation-driven models.
#
# The search has coordinates of its own, in blocks. A block has a `start`, `lower` and `upper` bounds, `names`, the
# function `values` that gives its parameters, and `slopes(point, gradient)`, which turns their gradient into its own.

#' @param names Character vector.
#' @param start,lower,upper Numeric vectors, recycled.
#' @param values,slopes Functions.
#' @noRd
search_block <- function(names, start, values, slopes, lower = -Inf, upper = Inf) {
  bounds <- lapply(list(start = start, lower = lower, upper = upper), rep_len, length(names))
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

#' The coefficients, in coordinates in which the covariates are orthonormal, from a regression of a rough predictor
#' @param series List from `driven_series()`.
#' @param names Character vector.
#' @noRd
coefficient_block <- function(series, names) {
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
  weight <- if (series$kind == "additive") 1 else mean(y)
  rough <- if (series$kind == "additive") y / stats::sd(y) else log(y + 0.5 + weight / 4) - series$offset[seen]
  start <- qr.qty(
    decomposition,
    rough - if (series$kind == "additive") 0 else log(mean(exp(rough + series$offset[seen])) / weight)
  )[own]
  linear_block(
    names,
    start * sqrt(weight / length(y)),
    backsolve(qr.R(decomposition)[own, own], diag(length(own))) * sqrt(length(y) / weight)
  )
}

#' `omega` and the weights of an ACP model: the log of the long-run mean, and each weight's share of what is left of one
#' @param names Character vector.
#' @param lags List of the two kinds of lag.
#' @param mean Number: the mean count.
#' @noRd
acp_block <- function(names, lags, mean) {
  values <- function(point) {
    left <- cumprod(c(1, 1 - point[-1L]))
    c(exp(point[1L]) * left[length(left)], point[-1L] * left[-length(left)])
  }
  slopes <- function(point, gradient) {
    effects <- gradient * values(point)
    later <- sum(effects) - cumsum(effects[-1L])
    c(effects[1L], gradient[-1L] * cumprod(c(1, 1 - point[-1L]))[-length(point)] - later / (1 - point[-1L]))
  }
  start <- c(log(mean), 0.15 / lags[[1L]]^2, 0.7 / lags[[2L]]^3)
  search_block(
    c("omega", names),
    start,
    values,
    slopes,
    c(-Inf, numeric(length(names))),
    c(Inf, rep(1 - 1e-6, length(names)))
  )
}

#' The blocks of a model, in the engine's order
#' @param series List from `driven_series()`.
#' @param spec List: the model.
#' @param names Character vector: the coefficients'.
#' @noRd
driven_blocks <- function(series, spec, names) {
  own <- spec$driven
  y <- series$y[!is.na(series$y)]
  lagged <- unlist(
    Map(sprintf, if (own$model == "glarma") c("ar%d", "ma%d") else c("alpha%d", "beta%d"), own$lags),
    use.names = FALSE
  )
  counts <- lengths(own$lags)
  dynamics <- switch(
    own$model,
    acp = acp_block(lagged, own$lags, series$start),
    glarma = linear_block(lagged, 0, diag(if (own$kind == "pearson") 1 / sqrt(mean(y)) else 1, sum(counts))),
    acop = linear_block(
      lagged,
      c(0.15 / own$lags[[1L]]^2, 0.5 / own$lags[[2L]]^3),
      diag(rep(c(1 / stats::sd(y), 1), counts), sum(counts))
    )
  )
  blocks <- list(coefficient_block(series, names), dynamics)
  if (own$model == "acop") {
    weights <- dynamics$values(dynamics$start)
    level <- mean(y) * sum(weights[seq_len(counts[1L])]) / (1 - sum(weights[-seq_len(counts[1L])]))
    level <- level + mean(series$x %*% blocks[[1L]]$values(blocks[[1L]]$start) + series$offset)
    cuts <- level + stats::qnorm(cumsum(tabulate(y + 1, own$top)) / length(y))
    sums <- 1 * lower.tri(diag(own$top), diag = TRUE)
    blocks[[3L]] <- linear_block(
      sprintf("%d|%d", seq_along(cuts) - 1L, seq_along(cuts)),
      diff(c(0, cuts)),
      sums,
      c(-Inf, rep(1e-8, own$top - 1))
    )
  } else if (spec$families[[1L]]$name == "nbinomial") {
    guess <- max(mean(diff(y)^2) / 2 - mean(y), 0.1 * mean(y)) / mean(y)^2
    blocks[[3L]] <- linear_block("size", guess / (guess + 1 / mean(y)), matrix(guess + 1 / mean(y)), 1e-6)
  }
  blocks
}

#' Whether a linear recursion dies away
#' @param lags Integer vector, and `weights` their numeric weights.
#' @noRd
is_stable <- function(lags, weights) {
  sum(abs(weights)) < 1 ||
    !is.null(tryCatch(
      partial_autocorrelations(replace(numeric(max(lags)), lags, weights), ""),
      dynla_error = function(error) NULL
    ))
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
  search_block(field("names"), field("start"), values, slopes, field("lower"), field("upper"))
}

#' A function of a point that gives the log-likelihood's `value` and `slopes`, and remembers its last answer
#' @param series List from `driven_series()`.
#' @param whole List from `join_blocks()`.
#' @param model String. The bounds keep ACP stationary, and any other model has no likelihood where it is not.
#' @noRd
driven_objective <- function(series, whole, model) {
  run <- driven_runner(series, length(whole$names))
  states <- ncol(series$x) + (model == "acop") * length(series$input_lags) + seq_along(series$state_lags)
  last <- NULL
  function(point) {
    if (!identical(point, last$point)) {
      values <- whole$values(point)
      result <- if (model == "acp" || isTRUE(is_stable(series$state_lags, values[states]))) run(values)
      last <<- if (is.finite(sum(result$log_likelihood %||% NA, result$gradient))) {
        list(point = point, value = result$log_likelihood, slopes = whole$slopes(point, result$gradient))
      } else {
        list(point = point, value = -Inf, slopes = 0 * point)
      }
    }
    last
  }
}

#' The estimate of an observation-driven model
#' @inheritParams driven_blocks
#' @return A list as for `run_estimate()`, with the engine's own `values` and their `information`'s inverse, `spread`.
#' @noRd
maximise_driven <- function(series, spec, names) {
  whole <- join_blocks(driven_blocks(series, spec, names))
  names <- whole$names
  count <- sum(!is.na(series$y))
  if (!length(names) || count <= length(names) || max(series$input_lags, series$state_lags, 0L) >= length(series$y)) {
    abort("The model must have a parameter, and fewer parameters and lags than the {count} observation{?s}.")
  }
  values <- whole$values
  evaluate <- driven_objective(series, whole, spec$driven$model)
  level <- evaluate(whole$start)$value
  if (!is.finite(level)) {
    abort("The likelihood overflows where the search starts.", "Centre and scale the covariates.", kind = "numerical")
  }
  search <- function(start, upper) {
    stats::nlminb(
      start,
      function(point) (level - evaluate(point)$value) / count,
      function(point) -evaluate(point)$slopes / count,
      lower = whole$lower,
      upper = upper,
      control = list(iter.max = 500L, eval.max = 1000L, rel.tol = 1e-9)
    )$par
  }
  point <- search(whole$start, whole$upper)
  # With no weight on past counts, an ACP model's weights on past means have nothing to carry.
  weights <- which(is.finite(whole$upper))
  if (length(weights) && all(point[weights[seq_along(series$input_lags)]] == 0)) {
    point <- search(replace(whole$start, weights, 0), replace(whole$upper, weights, 0))
  }
  # A coordinate on its bound is held there, and the information is that of the others.
  free <- which(point > whole$lower & point < whole$upper)
  top <- evaluate(point)
  moved <- lapply(free, function(k) replace(point, k, point[k] - 1e-6))
  information <- matrix(
    vapply(moved, function(near) (evaluate(near)$slopes - top$slopes)[free] / 1e-6, numeric(length(free))),
    length(free)
  )
  slopes <- matrix(vapply(moved, function(near) (values(point) - values(near)) / 1e-6, point), length(point))
  inverse <- tryCatch(chol2inv(chol((information + t(information)) / 2)), error = function(error) NA * information)
  converged <- isTRUE(sum(top$slopes[free] * inverse %*% top$slopes[free]) < 1e-3)
  estimate <- list(values = values(point), spread = slopes %*% inverse %*% t(slopes), converged = converged)
  constant <- if (series$kind != "additive") -sum(lgamma(series$y + 1), na.rm = TRUE)
  estimate$log_likelihood <- sum(top$value, constant)
  describe_driven(estimate, series, names, point <= whole$lower, any(point >= whole$upper))
}

#' Give an estimate its parameters as the user sees them, and say what is doubtful about it
#' @param estimate List of `values`, their `spread`, `converged` and `log_likelihood`.
#' @param series List from `driven_series()`.
#' @param names Character vector.
#' @param lowest Logical vector: the parameters on their lower bounds.
#' @param integrated Flag: do the weights of an ACP model sum to one?
#' @noRd
describe_driven <- function(estimate, series, names, lowest, integrated) {
  values <- estimate$values
  size <- seq_along(names) == length(names) & names == "size" & seq_along(names) > ncol(series$x)
  coefficients <- ifelse(size, ifelse(lowest, Inf, 1 / values), values)
  slopes <- replace(ifelse(size, -1 / values^2, 1), lowest, NA)
  names <- make.unique(names)
  if (any(lowest)) {
    inform("On the boundary, with no standard error: {paste(names, '=', coefficients)[lowest]}.")
  }
  if (series$kind == "multiplicative") {
    weights <- values[ncol(series$x) + 1L + seq_along(c(series$input_lags, series$state_lags))]
    factor <- exp(mean(series$x %*% values[seq_len(ncol(series$x))]))
    integrated <- integrated || sum(weights * rep(c(factor, 1), lengths(series[c("input_lags", "state_lags")]))) > 1
  }
  if (integrated) {
    warn(
      "The fitted process is at or past the edge of stationarity, so its standard errors and far forecasts are unsafe.",
      "Centre the covariates. A series with a trend needs one among them, or {.fn level} in {.fn dynla}.",
      kind = "convergence"
    )
  } else if (!estimate$converged) {
    warn(
      "The search found no clear maximum of the likelihood, so the standard errors are missing or unsafe.",
      "Some lags may be redundant, or the process may be at the edge of stationarity. Try fewer.",
      kind = "convergence"
    )
  }
  vcov <- `dimnames<-`(estimate$spread * outer(slopes, slopes), list(names, names))
  c(
    estimate,
    list(
      theta = numeric(),
      sides = numeric(),
      covariance = diag(0),
      coefficients = stats::setNames(coefficients, names),
      vcov = vcov
    )
  )
}
