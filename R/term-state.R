# Any linear system. `term-definitions.R` says what a term's list holds.
#
# Its parts may be R functions, which no tape can record, so the core calls `system_parameters()` instead.

special_state <- list(
  arguments = function(
    loading = NULL,
    transition = NULL,
    covariance = NULL,
    intercept = 0,
    initial = NULL,
    parameters = list()
  ) {
    NULL
  },
  spans = TRUE,
  prepare = function(term, context) {
    options <- term$options
    needed <- c("loading", "transition", "covariance")
    for (part in needed[!lengths(options[needed])]) {
      abort("{term$where} needs a {.arg {part}}.")
    }
    parameters <- options$parameters
    listed <- if (is_prior(parameters)) list(parameters) else parameters
    check_options(listed, names(parameters), paste("`parameters` in", term$where))
    term$hypers <- unname(Map(parameter_hyper, parameters, names(parameters), term$where))
    parts <- lapply(options[c(needed, "intercept", "initial")], freeze_function)
    term$system <- list(
      parts = parts,
      hypers = term$hypers,
      where = term$where,
      responses = term[["parts"]],
      columns = max(length(term[["parts"]]), 1L)
    )
    term$probes <- system_probes(term$hypers)
    probed <- lapply(term$probes, system_parts, system = term$system)
    # A function may not give the same again, and then the model must stay as it is now.
    term$probed <- if (any(vapply(parts, is.function, NA))) probed
    count <- nrow(probed[[1L]]$transition)
    term$states <- probed[[1L]]$names %||% paste0(term$name %||% "state", if (count > 1L) seq_len(count))
    term$options$initial <- NULL
    flat <- is.infinite(diag(probed[[1L]]$initial))
    constant <- all(vapply(probed, spans_constant, NA, flat))
    c(term, list(times = "grid", stationary = !any(flat), anchored = TRUE, absorbs = if (constant) "(Intercept)"))
  },
  path = function(term, grid, theta, values) system_path(term, grid, values[["part"]])
)

#' Whether a term that may span the parts of a long frame does: a `state()` does if its loading has a row for each
#' @param term List from `read_special()`, with its `parts`.
#' @noRd
spans_parts <- function(term) {
  loading <- term$options[["loading"]]
  if (is.function(loading)) {
    parameters <- if (is_choices(term$options$parameters)) term$options$parameters
    hypers <- unname(Map(parameter_hyper, parameters, names(parameters), term$where))
    system <- list(parts = list(loading = loading), hypers = hypers, where = term$where)
    loading <- system_values(system_probes(hypers)[[1L]], system)$loading
  }
  term$type != "state" || isTRUE(nrow(loading) == length(term$parts))
}

#' A system's equations with independent errors
#'
#' Elimination factorises each covariance as `L D L'`, and applies the inverse of `L` to the equation
#' `x[t] - transition x[t - 1] - intercept`. Slice 1 is the first state's, and slice `t + 1` that of time `t`.
#' @param parts List from `system_parts()`.
#' @return A list of `coefficients` (by equation, column and slice), `precisions` (by equation and slice;
#'   `NaN` if a covariance is not valid) and `loading`.
#' @noRd
system_equations <- function(parts) {
  count <- nrow(parts$transition)
  lengths <- c(dim(parts$transition)[3L], dim(parts$covariance)[3L], ncol(parts$intercept))
  slices <- if (all(lengths == 1L)) 1L else min(lengths[lengths > 1L])
  stack <- function(first, rest, columns) {
    array(c(first, rep_len(rest, count * columns * slices)), c(count, columns, slices + 1L))
  }
  rows <- array(0, c(count, 3L * count + 1L, slices + 1L))
  own <- seq_len(count)
  rows[, own, ] <- covariance <- stack(parts$initial, parts$covariance, count)
  rows[, count + own, ] <- diag(count)
  rows[, 2L * count + own, ] <- -stack(numeric(count^2), parts$transition, count)
  rows[, 3L * count + 1L, ] <- -stack(parts$mean, parts$intercept, 1L)
  precisions <- matrix(0, count, slices + 1L)
  valid <- all(
    covariance == aperm(covariance, c(2L, 1L, 3L)) | abs(covariance / aperm(covariance, c(2L, 1L, 3L)) - 1) < 1e-8
  )
  for (j in own) {
    pivot <- rows[j, j, ]
    zero <- is.finite(pivot) & abs(pivot) <= 1e-11 * covariance[j, j, ]
    precisions[j, ] <- ifelse(zero, Inf, 1 / pivot)
    valid <- valid && all(zero | pivot > 0)
    for (i in own[own > j & rowSums(matrix(rows[, j, ] != 0, count)) > 0]) {
      valid <- valid && all(!zero | rows[i, j, ]^2 <= 1e-10 * covariance[i, i, ] * covariance[j, j, ])
      change <- rep(ifelse(zero | rows[i, j, ] == 0, 0, rows[i, j, ] / pivot), each = 3L * count + 1L)
      rows[i, , ] <- rows[i, , ] - ifelse(change == 0, 0, change * rows[j, , ])
    }
  }
  list(
    coefficients = rows[, -own, , drop = FALSE],
    precisions = precisions * if (isTRUE(valid)) 1 else NaN,
    loading = parts$loading
  )
}

#' Which of two sets of a system's numbers differ by more than rounding
#' @param a,b Numeric vectors.
#' @noRd
differs <- function(a, b) a != b & !(abs(a / b - 1) < 1e-9) %in% TRUE

#' The equations of a `state()` term
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param part Factor: the part of each row, or `NULL`.
#' @noRd
system_path <- function(term, grid, part) {
  probed <- lapply(term[["probed"]] %||% lapply(term$probes, system_parts, term$system), system_equations)
  if (anyNA(unlist(probed, use.names = FALSE))) {
    abort("The covariances of {term$where} must be symmetric and positive semidefinite.")
  }
  equations <- probed[[1L]]
  constants <- unlist(equations, use.names = FALSE)
  varies <- Reduce(`|`, lapply(probed, function(other) differs(unlist(other, use.names = FALSE), constants)))
  parameters <- cumsum(varies) * varies
  places <- utils::relist(seq_along(constants), lapply(equations, as.vector))
  places <- Map(function(place, part) array(place, dim(part)), places, equations)
  scaled <- function(at) list(value = replace(constants[at], varies[at], 1), parameter = parameters[at])
  used <- function(at) any(varies[at] | constants[at] != 0)

  count <- nrow(equations$precisions)
  cells <- seq_len(grid$size)
  slice <- ifelse(grid$depth == 1L, 1L, 1L + system_slices(term, grid, ncol(equations$precisions) - 1L))
  nodes <- lapply(seq_len(count), function(k) cells + (k - 1L) * grid$size)
  # The intercepts multiply one more node, which is exactly one.
  size <- check_size(count * as.double(grid$size), term$where) + used(places$coefficients[, 2L * count + 1L, ])
  columns <- c(nodes, lapply(nodes, function(own) replace(own - 1L, grid$first, NA)), list(rep(size, grid$size)))
  penalties <- if (size > count * grid$size) list(unit_nodes(size))
  weights <- integer()
  for (i in seq_len(count)) {
    present <- Filter(function(j) used(places$coefficients[i, j, ]), seq_along(columns))
    rows <- stencil(columns[present], lapply(present, function(j) scaled(places$coefficients[i, j, slice])))
    weight <- places$precisions[i, slice]
    exact <- constants[weight] == Inf
    noisy <- which(!exact & constants[weight] > 0)
    penalties <- c(
      penalties,
      list(
        penalty(take_rows(rows, noisy), scaled(weight[noisy])),
        exact_rows(take_rows(rows, which(exact)), term$scale)
      )
    )
    weights <- c(weights, weight[noisy])
  }
  loading <- places$loading[, system_slices(term, grid, ncol(equations$loading)), drop = FALSE]
  load <- function(column) {
    total <- stencil(nodes, lapply((column - 1L) * count + seq_len(count), function(k) scaled(loading[k, ])))
    list(total, if (is.null(part)) 1 else as.double(as.integer(part) == column))
  }
  log_constant <- (sum(log(constants[weights[!varies[weights]]])) - length(weights) * log(2 * pi)) / 2
  path <- new_path(
    size,
    lapply(nodes, function(own) stencil(list(own))),
    NULL,
    NULL,
    lapply(seq_len(term$system$columns), load),
    log_constant
  )
  evaluate <- system_parameters(term$system, constants, varies, tabulate(parameters[weights], sum(varies)))
  callback <- list(tag = "callback", hypers = seq_along(term$hypers), parameters = sum(varies), evaluate = evaluate)
  c(path, list(penalties = penalties, parametrisation = if (any(varies)) callback))
}

#' The slice of an array that each cell takes
#' @param term,grid As for `system_path()`.
#' @param slices Count of the array's slices.
#' @noRd
system_slices <- function(term, grid, slices) {
  if (slices > 1L && max(grid$position) > slices) {
    abort(
      "An array in {term$where} has {slices} times, but {max(grid$position)} are needed.",
      "It needs one for each step from the first time to the last, including any that are forecast."
    )
  }
  if (slices > 1L) grid$position else rep(1L, grid$size)
}

#' The function of `theta` that gives the core a system's `parameters` and the `log_constant` that depends on them
#' @param system List: the term's parts.
#' @param constants Numeric vector: all the numbers of `system_equations()`, at the first probe.
#' @param varies Logical vector: which of them are parameters.
#' @param uses Integer vector: how many equations have each parameter as their precision.
#' @noRd
system_parameters <- function(system, constants, varies, uses) {
  function(theta) {
    values <- unlist(system_equations(system_parts(theta, system)), use.names = FALSE)
    if (length(values) != length(varies) || !anyNA(values) && any(differs(values, constants) & !varies, na.rm = TRUE)) {
      abort("The parts of {system$where} must keep their size and their zeros, and change smoothly with its
             parameters.")
    }
    log_det <- if (anyNA(values)) NaN else sum((uses * log(abs(values[varies])))[uses > 0L])
    list(log_constant = log_det / 2, parameters = values[varies])
  }
}
