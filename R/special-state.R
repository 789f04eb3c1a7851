# Any linear system. `special.R` says what a term's list holds.
#
# Its parts may be R functions, which no tape can record, so the engine calls `system_law()` instead.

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
    for (part in c("loading", "transition", "covariance")[
      !lengths(options[c("loading", "transition", "covariance")])
    ]) {
      abort("{term$where} needs a {.arg {part}}.")
    }
    parameters <- options$parameters
    check_options(
      if (is_prior(parameters)) list(parameters) else parameters,
      names(parameters),
      paste("`parameters` in", term$where)
    )
    term$hypers <- unname(Map(parameter_hyper, parameters, names(parameters), term$where))
    parts <- lapply(options[c("loading", "transition", "covariance", "intercept", "initial")], freeze_function)
    term$system <- list(
      parts = parts,
      hypers = term$hypers,
      where = term$where,
      columns = max(length(term[["parts"]]), 1L)
    )
    term$probes <- system_probes(term$hypers, term$scale)
    probed <- lapply(term$probes, system_parts, system = term$system)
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
    loading <- system_values(
      system_probes(hypers, 1)[[1L]],
      list(parts = list(loading = loading), hypers = hypers, where = term$where)
    )$loading
  }
  term$type != "state" || isTRUE(nrow(loading) == length(term$parts))
}

#' The hyperparameter of one of `parameters`; its prior says what values it takes
#' @param given Any object.
#' @param name,where Strings.
#' @noRd
parameter_hyper <- function(given, name, where) {
  form <- if (is_prior(given)) given$form else "normal"
  kind <- switch(form, normal = , flat = "real", beta = "proportion", "log_precision")
  hyper <- new_hyper(kind, name, given, sprintf("The parameter `%s` of %s", name, where))
  if (is.numeric(given)) {
    hyper[c("fixed", "centre", "width")] <- list(0, as.double(given), 1)
  }
  if (kind == "log_precision") {
    hyper$initial <- prior_mode(hyper)
  }
  hyper
}

#' Three ordinary values of the hyperparameters, which show what in a system depends on them
#' @param hypers List of hyperparameters.
#' @param scale Number: that of the data.
#' @noRd
system_probes <- function(hypers, scale) {
  lapply(seq_len(if (length(hypers)) 3L else 1L), function(probe) {
    value <- function(hyper, k) hyper[["fixed"]] %||% (0.3 * sin(k * sqrt(2 + probe)) + hyper$initial %||% 0.1)
    as.double(unlist(Map(value, hypers, seq_along(hypers))))
  })
}

#' A system's parts at some hyperparameters, as the user gives them
#' @param theta Numeric vector.
#' @param system List of the user's `parts`, the `hypers`, `where`, and the number of `columns` that it loads on.
#' @noRd
system_values <- function(theta, system) {
  values <- Map(function(hyper, theta) natural_scale(hyper)(theta), system$hypers, theta)
  names(values) <- vapply(system$hypers, `[[`, "", "name")
  what <- function(name) paste(quoted(name), "in", system$where)
  Map(
    function(part, name) {
      if (!is.function(part)) {
        return(part)
      }
      arguments <- names(formals(part))
      whole <- length(arguments) == 1L && !arguments %in% c(names(values), "...")
      wanted <- if (whole) list(values) else values["..." %in% arguments | names(values) %in% arguments]
      user_code(do.call(part, wanted), what(name))
    },
    system$parts,
    names(system$parts)
  )
}

#' Those parts as checked arrays with time last. The loading of each column follows that of the one before.
#' @inheritParams system_values
#' @noRd
system_parts <- function(theta, system) {
  parts <- system_values(theta, system)
  what <- function(name) paste(quoted(name), "in", system$where)
  count <- if (is.null(dim(parts$transition))) length(parts$transition) else nrow(parts$transition)
  shaped <- function(name, rows, columns) system_array(parts[[name]], rows, columns, what(name))
  list(
    names = names(parts$loading) %||% colnames(parts$loading) %||% rownames(parts$transition),
    transition = shaped("transition", count, count),
    covariance = shaped("covariance", count, count),
    loading = matrix(aperm(shaped("loading", system$columns, count), c(2L, 1L, 3L)), count * system$columns),
    intercept = matrix(if (identical(parts$intercept, 0)) numeric(count) else shaped("intercept", count, 1L), count),
    mean = (initial <- system_initial(parts$initial, count, what("initial")))$mean,
    initial = initial$covariance
  )
}

#' @param x Any object; must be a finite matrix of that shape, or an array of them with time last. A
#'   vector stands for a single row or column, or for a diagonal.
#' @param rows,columns Counts.
#' @param what String.
#' @noRd
system_array <- function(x, rows, columns, what) {
  if (inherits(x, "Matrix")) {
    x <- as.matrix(x)
  }
  if (!is.numeric(x) || !length(x) || !all(is.finite(x))) {
    abort("{what} must be finite numbers, but is {describe(x)}.")
  }
  shape <- dim(x) %||% length(x)
  if (length(shape) == 1L && rows == columns && shape == rows) {
    return(array(diag(as.double(x), rows), c(rows, rows, 1L)))
  }
  as_vector <- min(rows, columns) == 1L && (shape[1L] == rows * columns || length(x) == rows * columns)
  if (!(as_vector && length(shape) < 3L) && !(length(shape) %in% 2:3 && all(shape[1:2] == c(rows, columns)))) {
    abort("{what} must be {rows} by {columns}, with any times last, but is {paste(shape, collapse = ' by ')}.")
  }
  array(as.double(x), c(rows, columns, length(x) / (rows * columns)))
}

#' The `mean` and `covariance` of the first state, with an infinite variance where it is flat
#' @param x Any object; must be `NULL`, a prior, a covariance matrix, or a list of `mean` and `covariance`.
#' @param count Number of states.
#' @param what String.
#' @noRd
system_initial <- function(x, count, what) {
  if (is.matrix(x)) {
    x <- list(covariance = x)
  }
  if (!is.list(x) || is_prior(x) || is.null(x[["covariance"]])) {
    normal <- read_normal(x %||% prior_flat(), paste0("state", seq_len(count)), what)
    return(list(mean = normal$mean, covariance = diag(normal$sd^2, count)))
  }
  check_options(x, c("mean", "covariance"), what)
  list(
    mean = system_array(x[["mean"]] %||% numeric(count), count, 1L, what)[, , 1L],
    covariance = matrix(system_array(x$covariance, count, count, what)[, , 1L], count)
  )
}

#' Whether a system's flat first states can give the predictor any constant, as an intercept would
#' @param parts List from `system_parts()`.
#' @param flat Logical vector.
#' @noRd
spans_constant <- function(parts, flat) {
  slices <- c(ncol(parts$loading), dim(parts$transition)[3L])
  times <- if (all(slices == 1L)) 2L * length(flat) + 2L else min(slices[slices > 1L])
  response <- diag(length(flat))[, flat, drop = FALSE]
  columns <- nrow(parts$loading) / length(flat)
  design <- matrix(0, times * columns, sum(flat))
  for (time in seq_len(times)) {
    if (time > 1L) {
      response <- matrix(parts$transition[, , min(time, slices[2L])], length(flat)) %*% response
    }
    design[(time - 1L) * columns + seq_len(columns), ] <- crossprod(
      matrix(parts$loading[, min(time, slices[1L])], length(flat)),
      response
    )
  }
  any(flat) && all(is.finite(design)) && max(abs(qr.resid(qr(design), rep(1, times) %x% diag(columns)))) < 1e-8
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
  probed <- lapply(term$probes, function(theta) system_equations(system_parts(theta, term$system)))
  if (anyNA(unlist(probed, use.names = FALSE))) {
    abort("The covariances of {term$where} must be symmetric and positive semidefinite.")
  }
  equations <- probed[[1L]]
  constants <- unlist(equations, use.names = FALSE)
  varies <- Reduce(`|`, lapply(probed, function(other) differs(unlist(other, use.names = FALSE), constants)))
  factors <- cumsum(varies) * varies
  places <- utils::relist(seq_along(constants), lapply(equations, as.vector))
  places <- Map(function(place, part) array(place, dim(part)), places, equations)
  scaled <- function(at) list(value = replace(constants[at], varies[at], 1), factor = factors[at])
  used <- function(at) any(varies[at] | constants[at] != 0)

  count <- nrow(equations$precisions)
  cells <- seq_len(grid$size)
  slice <- ifelse(grid$depth == 1L, 1L, 1L + system_slices(term, grid, ncol(equations$precisions) - 1L))
  nodes <- lapply(seq_len(count), function(k) cells + (k - 1L) * grid$size)
  # The intercepts multiply one more node, which is exactly one.
  size <- check_size(count * as.double(grid$size), term$where) + used(places$coefficients[, 2L * count + 1L, ])
  columns <- c(nodes, lapply(nodes, function(own) replace(own - 1L, grid$first, NA)), list(rep(size, grid$size)))
  penalties <- if (size > count * grid$size) list(exact_rows(`[[<-`(stencil(list(size)), "offset", -1), 1))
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
  law <- list(
    system = term$system,
    hypers = seq_along(term$hypers),
    factors = sum(varies),
    varies = varies,
    constants = constants
  )
  c(
    path,
    list(penalties = penalties, law = if (any(varies)) c(law, list(uses = tabulate(factors[weights], sum(varies)))))
  )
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

#' The log normalising constant and the factors of a `state()` term; `NaN` where a covariance is not valid
#' @param law List from `system_path()`.
#' @param theta Numeric vector.
#' @noRd
system_law <- function(law, theta) {
  values <- unlist(system_equations(system_parts(theta, law$system)), use.names = FALSE)
  if (
    length(values) != length(law$varies) ||
      any(differs(values, law$constants) & !law$varies, na.rm = TRUE) && !anyNA(values)
  ) {
    abort(
      "The parts of {law$system$where} must keep their size and their zeros, and change smoothly with its parameters."
    )
  }
  factors <- values[law$varies]
  c(if (anyNA(values)) NaN else sum((law$uses * log(abs(factors)))[law$uses > 0L]) / 2, factors)
}
