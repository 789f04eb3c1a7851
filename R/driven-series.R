# An observation-driven model, as the engine reads it.

#' The covariates of an observation-driven model. Only GLARMA has an intercept of its own.
#' @param spec,frame Lists: the model and its data.
#' @noRd
driven_design <- function(spec, frame) {
  spec$terms <- list(list(absorbs = if (spec$driven$model != "glarma") "(Intercept)"))
  design <- fixed_design(spec, frame)
  if (length(spec$driven[["centres"]])) design - rep(spec$driven$centres, each = nrow(design)) else design
}

#' An offset below this is the log of no exposure, and its row says nothing
#' @noRd
no_exposure <- -600

#' The engine's series: the rows in time order, with mean covariates in the gaps
#' @param spec List: the model.
#' @param frames List of frames: the fit's, and perhaps new rows.
#' @param designs List of their model matrices.
#' @noRd
driven_series <- function(spec, frames, designs = lapply(frames, driven_design, spec = spec)) {
  own <- spec$driven
  position <- unlist(lapply(frames, `[[`, "position"))
  offset <- unlist(lapply(frames, function(frame) rep_len(total_offset(spec, frame), frame$rows)))
  y <- unlist(lapply(frames, `[[`, "y"))
  y[offset < no_exposure] <- NA
  x <- do.call(rbind, designs)
  filled <- matrix(colMeans(designs[[1L]]), max(position), ncol(x), byrow = TRUE)
  filled[position, ] <- x
  seen <- !is.na(y)
  rate <- if (any(y[seen] > 0)) mean(y[seen] / exp(offset[seen])) else 0.5 / sum(exp(offset[seen]))
  start <- switch(own$model, acp = rate, glarma = 0, acop = mean(y[seen]))
  list(
    kind = own$kind,
    y = replace(rep(NA_real_, max(position)), position, y),
    x = filled,
    offset = replace(rep(mean(offset[seen]), max(position)), position, offset),
    start = start,
    input_lags = if (own$model == "glarma") unlist(own$lags) else own$lags[[1L]],
    state_lags = own$lags[[if (own$model == "glarma") 1L else 2L]],
    excess = own[["excess"]],
    anchored = isTRUE(own[["anchored"]])
  )
}

#' A function of a model's parameters that gives the engine's answer, with its gradient in them
#' @param series List from `driven_series()`.
#' @param count Number of parameters: the coefficients, any `omega`, the weights of the lags, and the response's own.
#' @noRd
driven_runner <- function(series, count) {
  shared <- series$kind %in% c("pearson", "score")
  counts <- c(
    ncol(series$x),
    series$kind == "multiplicative",
    length(series$input_lags),
    length(series$state_lags) * !shared
  )
  parts <- c("coefficients", "constant", "inputs", "states", "own")
  places <- split(seq_len(count), factor(rep(parts, c(counts, count - sum(counts))), parts))
  # An autoregressive weight of GLARMA multiplies both an input and a state.
  places$states <- if (shared) places$inputs[seq_along(series$state_lags)] else places$states
  uses <- 1 * outer(seq_len(count), unlist(`[[<-`(places, "constant", sum(places$constant)), use.names = FALSE), `==`)
  weights <- c(places$inputs, places$states)
  # An anchored recursion has the constant that keeps it at its start, which so depends on its weights.
  anchor <- series$anchored * series$start
  uses[weights, ncol(series$x) + 1L] <- -anchor
  function(values) {
    parameters <- lapply(places, function(own) values[own])
    parameters$constant <- sum(parameters$constant) + anchor * (1 - sum(values[weights]))
    result <- raise_failure(call_rust(wrap__driven_, series, parameters))
    `[[<-`(result, "gradient", if (!is.null(result[["gradient"]])) c(uses %*% result$gradient))
  }
}

#' That answer at some `values`
#' @inheritParams driven_runner
#' @param values Numeric vector.
#' @noRd
run_driven <- function(series, values) driven_runner(series, length(values))(values)
