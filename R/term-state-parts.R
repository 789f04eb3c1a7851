# The parts of a `state()` term, read at given hyperparameters.

#' The most states that a system may have
#' @noRd
max_system_size <- 400L

#' Three ordinary values of the hyperparameters, which show what in a system depends on them
#' @param hypers List of hyperparameters.
#' @noRd
system_probes <- function(hypers) {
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
  names(values) <- hyper_names(system$hypers)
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
  parts$loading <- in_order_of(parts$loading, system[["responses"]])
  what <- function(name) paste(quoted(name), "in", system$where)
  count <- if (is.null(dim(parts$transition))) length(parts$transition) else nrow(parts$transition)
  if (count > max_system_size) {
    abort("{system$where} has {count} states; the limit is {max_system_size}.", kind = "limit")
  }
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

#' A loading whose rows, if they are named after the response's columns, are in their order
#' @param loading Any object.
#' @param parts Character vector of those names, or `NULL`.
#' @noRd
in_order_of <- function(loading, parts) {
  if (length(parts) < 2L || !identical(sort(rownames(loading)), sort(parts))) {
    return(loading)
  }
  array(matrix(loading, length(parts))[match(parts, rownames(loading)), ], dim(loading), list(parts, colnames(loading)))
}
