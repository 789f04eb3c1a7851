#' Work with a marginal density
#'
#' R-INLA's functions on a marginal: an entry of a `marginals.*` field of an [inla()] fit, or any table of
#' increasing values `x` and their density `y`. The log density is interpolated by a spline.
#'
#' @param marginal Matrix of two columns, or list of `x` and `y`.
#' @param fun Vectorised function. For `inla.tmarginal()` it must be monotone; for `inla.emarginal()` it may
#'   return several values for each of its argument's, one set after another.
#' @param x,q,p Numeric vectors: values, and probabilities.
#' @param n Whole number: of draws, or of points in the new table.
#' @param log,silent Flags: give the log density; do not print?
#' @param factor Whole number: how many times as many points to give.
#' @param extrapolate Number. It must be 0: a table is never extended beyond its ends.
#' @param keep.type Flag: give a matrix if `marginal` is one?
#' @param normalize,len,h.diff,method R-INLA's settings of its own numerics, which are accepted and not needed.
#' @param ... Further arguments of `fun`.
#' @return
#' * `inla.dmarginal()`, `inla.pmarginal()`, `inla.qmarginal()` and `inla.rmarginal()`: the density, distribution
#'   function, quantiles and draws. `inla.mmarginal()`: the mode.
#' * `inla.emarginal()`: the expectation of `fun`. `inla.tmarginal()`: the marginal of `fun`, as a matrix, or as a
#'   data frame if `marginal` is a list.
#' * `inla.smarginal()`: a finer table, as a list. `inla.zmarginal()`: a list of the mean, sd and quantiles.
#' * `inla.hpdmarginal()`: a matrix of the shortest intervals, one row for each of `p`.
#' @examples
#' fit <- inla(dist ~ speed, data = cars)
#' sd <- inla.tmarginal(function(precision) 1 / sqrt(precision), fit$marginals.hyperpar[[1]])
#' inla.zmarginal(sd)
#'
#' speed <- fit$marginals.fixed$speed
#' plot(inla.smarginal(speed), type = "l")
#' inla.dmarginal(inla.mmarginal(speed), speed)
#' 1 - inla.pmarginal(3, speed)
#' inla.qmarginal(c(0.05, 0.95), speed)
#' inla.hpdmarginal(0.9, speed)
#' inla.emarginal(function(x) x^2, speed)
#' inla.rmarginal(3, speed)
#' @name inla.marginal
NULL

# nolint start: object_name_linter. These are R-INLA's names.

#' @rdname inla.marginal
#' @export
inla.smarginal <- function(marginal, log = FALSE, factor = 15L, extrapolate = 0, keep.type = FALSE) {
  if (check_number(extrapolate, "`extrapolate`") != 0) {
    abort("{.fn inla.smarginal} does not support {.arg extrapolate}.")
  }
  table <- read_marginal(marginal)
  count <- length(table$x)
  places <- seq(1, count, length.out = (count - 1) * check_number(factor, "`factor`", 1, 1000, whole = TRUE) + 1)
  # Both coordinates are smooth in the points' own numbers, however unevenly they are spaced.
  x <- stats::splinefun(seq_len(count), table$x, "hyman")(places)
  y <- exp(stats::splinefun(seq_len(count), base::log(table$y), if (count > 3L) "fmm" else "natural")(places))
  distinct <- c(TRUE, diff(x) > 0)
  y <- y[distinct] / sum(trapezoid_weights(x[distinct]) * y[distinct])
  finer <- list(x = x[distinct], y = if (check_flag(log, "`log`")) base::log(y) else y)
  if (check_flag(keep.type, "`keep.type`") && is.matrix(marginal)) do.call(cbind, finer) else finer
}

#' @rdname inla.marginal
#' @export
inla.dmarginal <- function(x, marginal, log = FALSE) {
  table <- inla.smarginal(marginal, log = TRUE)
  density <- stats::approx(table, xout = check_values(x, "`x`"), yleft = -Inf, yright = -Inf)$y
  if (check_flag(log, "`log`")) density else exp(density)
}

#' @rdname inla.marginal
#' @export
inla.pmarginal <- function(q, marginal, normalize = TRUE, len = NULL) {
  table <- inla.smarginal(marginal)
  stats::approx(table$x, cumulative_mass(table), check_values(q, "`q`"), yleft = 0, yright = 1)$y
}

#' @rdname inla.marginal
#' @export
inla.qmarginal <- function(p, marginal, len = NULL) {
  table <- inla.smarginal(marginal)
  p <- check_rows(check_values(p, "`p`") < 0 | p > 1, p, "`p`", "between 0 and 1")
  stats::approx(cumulative_mass(table), table$x, p, rule = 2L, ties = "ordered")$y
}

#' @rdname inla.marginal
#' @export
inla.rmarginal <- function(n, marginal) {
  inla.qmarginal(stats::runif(check_number(n, "`n`", 0, max_drawn, whole = TRUE)), marginal)
}

#' @rdname inla.marginal
#' @export
inla.mmarginal <- function(marginal) do.call(density_mode, inla.smarginal(marginal))

#' @rdname inla.marginal
#' @export
inla.emarginal <- function(fun, marginal, ...) {
  table <- inla.smarginal(marginal)
  values <- user_code(match.fun(fun)(table$x, ...), "`fun`")
  # A function of one value at a time, such as `mean()`.
  if (length(values) == 1L) {
    values <- user_code(unlist(lapply(table$x, match.fun(fun), ...)), "`fun`")
  }
  if (!(is.numeric(values) || is.logical(values)) || !length(values) || length(values) %% length(table$x)) {
    abort("{.arg fun} must return one number, or several, for each value of its argument.")
  }
  colSums(trapezoid_weights(table$x) * table$y * matrix(values, length(table$x)))
}

#' @rdname inla.marginal
#' @export
inla.tmarginal <- function(fun, marginal, n = 1024L, ..., h.diff = NULL, method = NULL) {
  table <- inla.smarginal(marginal)
  places <- seq(1, length(table$x), length.out = check_number(n, "`n`", 8, 1e6, whole = TRUE) + 2)
  at <- function(places) stats::splinefun(seq_along(table$x), table$x, "hyman")(places)
  inner <- places[-c(1L, length(places))]
  step <- 0.01 * (places[2L] - 1)
  mapped <- lapply(c(0, -step, step), function(shift) user_code(match.fun(fun)(at(inner + shift), ...), "`fun`"))
  slope <- if (is.numeric(mapped[[1L]]) && length(mapped[[1L]]) == length(inner)) {
    (mapped[[3L]] - mapped[[2L]]) / (at(inner + step) - at(inner - step))
  }
  if (!length(slope) || !all(is.finite(slope)) || min(slope) * max(slope) < 0 || all(slope == 0)) {
    abort(
      "{.arg fun} must be vectorised, finite and monotone from {signif(table$x[1L], 3L)} to {signif(max(table$x), 3L)}."
    )
  }
  kept <- which(slope != 0)[order(mapped[[1L]][slope != 0])]
  result <- cbind(x = mapped[[1L]], y = exp(stats::approx(table$x, log(table$y), at(inner))$y) / abs(slope))[kept, ]
  if (is.matrix(marginal)) result else as.data.frame(result)
}

#' @rdname inla.marginal
#' @export
inla.zmarginal <- function(marginal, silent = FALSE) {
  probs <- c(0.025, 0.25, 0.5, 0.75, 0.975)
  values <- summarise_density(inla.smarginal(marginal), identity, probs)
  if (!check_flag(silent, "`silent`")) {
    cat(sprintf("%-15s %s\n", c("Mean", "Stdev", paste("Quantile ", probs)), signif(values, 6L)), sep = "")
  }
  invisible(as.list(stats::setNames(values, c("mean", "sd", paste0("quant", probs)))))
}

#' @rdname inla.marginal
#' @export
inla.hpdmarginal <- function(p, marginal, len = NULL) {
  table <- inla.smarginal(marginal)
  quantile <- stats::approxfun(cumulative_mass(table), table$x, rule = 2L, ties = "ordered")
  shortest <- function(p) {
    below <- seq(0, 1 - check_number(p, "`p`", 0, 1, open = TRUE), length.out = 4001L)
    quantile(below[which.min(quantile(below + p) - quantile(below))] + c(0, p))
  }
  t(`dimnames<-`(vapply(p, shortest, numeric(2L)), list(c("low", "high"), paste0("level:", format(p, digits = 6L)))))
}

# nolint end

#' @param marginal Any object; must be a table of a density. Points where it is zero are dropped.
#' @noRd
read_marginal <- function(marginal) {
  table <- if (is.matrix(marginal) && ncol(marginal) == 2L) list(x = marginal[, 1L], y = marginal[, 2L]) else marginal
  valid <- is.list(table) && is.numeric(table[["x"]]) && is.numeric(table[["y"]]) && length(table$x) == length(table$y)
  kept <- if (valid) which(is.finite(table$x) & is.finite(table$y) & table$y > 0 & !duplicated(table$x))
  if (length(kept) < 3L) {
    abort(
      "{.arg marginal} must hold at least three values {.var x} with a positive density {.var y}, but is
       {describe(marginal)}."
    )
  }
  lapply(table[c("x", "y")], function(column) unname(column[kept[order(table$x[kept])]]))
}
