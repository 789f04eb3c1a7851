# An observation-driven model, as the core reads it.

#' The covariates of an observation-driven model. Only GLARMA has an intercept of its own.
#' @param spec,frame Lists: the model and its data.
#' @noRd
recursion_design <- function(spec, frame) {
  level <- list(absorbs = if (spec$recursion$model != "glarma") "(Intercept)")
  design <- fixed_design(revise_spec(spec, terms = c(spec$terms, list(level))), frame)
  if (length(spec$recursion[["centres"]])) design - rep(spec$recursion$centres, each = nrow(design)) else design
}

#' An offset below this is the log of no exposure, and its row says nothing
#' @noRd
no_exposure <- -600

#' The core's series: the rows in time order, with mean covariates in the gaps
#' @param spec Spec.
#' @param frames List of frames: the fit's, and perhaps new rows.
#' @param designs List of their model matrices.
#' @noRd
recursion_series <- function(spec, frames, designs = lapply(frames, recursion_design, spec = spec)) {
  own <- spec$recursion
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
    family = spec$families[[1L]]$name,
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

#' A function of a model's parameters that gives the core's answer, with its gradient in them
#' @param series List from `recursion_series()`.
#' @param count Number of parameters: the coefficients, any `omega`, the weights of the lags, and the response's own.
#' @noRd
recursion_runner <- function(series, count) {
  shared <- series$kind %in% c("pearson", "score")
  counts <- c(
    ncol(series$x),
    series$kind == "multiplicative",
    length(series$input_lags),
    length(series$state_lags) * !shared
  )
  parts <- c("coefficients", "constant", "inputs", "states", "response")
  places <- split(seq_len(count), factor(rep(parts, c(counts, count - sum(counts))), parts))
  # An autoregressive weight of GLARMA multiplies both an input and a state.
  places$states <- if (shared) places$inputs[seq_along(series$state_lags)] else places$states
  uses <- 1 * outer(seq_len(count), unlist(`[[<-`(places, "constant", sum(places$constant)), use.names = FALSE), `==`)
  weights <- c(places$inputs, places$states)
  # An anchored recursion has the constant that keeps it at its start, which so depends on its weights.
  anchor <- series$anchored * series$start
  uses[weights, ncol(series$x) + 1L] <- -anchor
  function(values, task = list(tag = "likelihood")) {
    parameters <- lapply(places, function(own) values[own])
    parameters$constant <- sum(parameters$constant) + anchor * (1 - sum(values[weights]))
    result <- call_rust(wrap__recursion_, list(series = series, parameters = parameters, task = task))
    if (task$tag == "likelihood") {
      result$gradient <- c(uses %*% unlist(result$gradient[parts], use.names = FALSE))
    }
    result
  }
}

#' Read one series of counts at regular times
#' @param formula,data As for `fit_acp()`.
#' @param arguments List of the call's other arguments.
#' @param time,exposure Expressions.
#' @return A list of `spec` and `frame`.
#' @noRd
read_counts <- function(formula, data, arguments, time, exposure) {
  parts <- read_formula(formula, data, term_names())
  data <- parts$data
  families <- read_families(arguments[["family"]] %||% "poisson", NULL, "dynla")
  check_choice(family_names(families), c("poisson", "nbinomial"), "`family`")
  for (code in Filter(function(code) !call_name(code) %in% fixed_terms(), parts$latent)) {
    abort("An observation-driven model has no latent term, such as {.code {deparse1(code)}}.", "Use {.fn dynla}.")
  }
  read <- read_native(parts, data, families, list(exposure = exposure, time = time), arguments$step)
  frame <- read$frame
  if (!is.null(read$columns)) {
    abort("An observation-driven model takes one series, but the response has several columns.", "Use {.fn dynla}.")
  }
  check_rows(
    duplicated(frame$position) | frame$position != round(frame$position),
    frame$time,
    "In an observation-driven model, which takes one series, each time",
    "a new one, at a whole step",
    "Remove any repeated rows. For several series or irregular times, use {.fn dynla}."
  )
  report_untimed_rows(read$spec, frame, data)
  check_span(max(frame$position), "The series", frame$rows)
  if (length(unique(stats::na.omit(frame$y))) == 1L && any(frame$y > 0, na.rm = TRUE)) {
    abort("The response {.var {read$spec$response}} is constant, so it says nothing about its own dynamics.")
  }
  clock <- with_fields(read$spec$clock, discrete = TRUE)
  list(spec = with_fixed_terms(revise_spec(read$spec, clock = clock, arguments = arguments), frame), frame = frame)
}

#' The predictor at each step of a series
#' @param series List from `recursion_series()`.
#' @param values Numeric vector: the parameters.
#' @noRd
recursion_predictors <- function(series, values) {
  recursion_runner(series, length(values))(values, list(tag = "predictors"))
}

#' The terms that can be written as covariates, and so serve a model with no states
#' @noRd
fixed_terms <- function() Filter(function(type) !is.null(definition("special_", type)$design), definition("special_"))

#' A spec whose terms are prepared as covariates
#' @param spec Spec.
#' @param frame Frame.
#' @noRd
with_fixed_terms <- function(spec, frame) {
  fix <- function(term) {
    given <- names(Filter(Negate(is.null), c(term$options[c("initial", "graph", "phi")], term["by"])))
    if (length(given) || !(is.null(term$options[["sd"]]) || identical(term$options$sd, 0))) {
      abort(
        "In an observation-driven model {term$where} is a fixed pattern, with no {.arg {c(given, 'sd')[1L]}}.",
        "For one that drifts, use {.fn dynla}."
      )
    }
    `[[<-`(term, c("options", "sd"), 0)
  }
  name <- function(term) {
    design <- definition("special_", term$type)$design
    with_fields(term, columns = term[["columns"]] %||% colnames(design(term, NULL, frame)))
  }
  terms <- if (length(spec$terms)) {
    prepare_terms(revise_spec(spec, terms = lapply(spec$terms, fix)), frame, data_scales(spec, frame))
  }
  revise_spec(spec, terms = lapply(terms, name))
}
