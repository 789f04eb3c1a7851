# The density of a joint family's observation when its predictors are normal.
#
# Shares, or many trials, can be far sharper than that normal, so few of its own points would count. The points come
# instead from the normal at the mode of the product. All is done at once for each component of each row, in
# coordinates in which its predictors are standard normal.

#' The log densities of some rows, with a row for each component; `NA` where there is no observation or no prediction
#' @param fit Fit.
#' @param components List from `joint_components()`, perhaps with which rows are `diffuse`.
#' @param rows Integer vector.
#' @noRd
joint_log_densities <- function(fit, components, rows) {
  known <- setdiff(intersect(rows, real_rows(fit)), which(components[["diffuse"]] %||% FALSE))
  family <- family_of(fit$spec)
  count <- nlevels(fit$frame$part)
  each <- seq_len(nrow(components$mean))
  densities <- matrix(NA_real_, length(each), length(rows))
  if (!length(known)) {
    return(densities)
  }
  y <- lapply(asplit(observed_columns(fit$spec, fit$frame)[known, , drop = FALSE], 2L), rep, each = length(each))
  at <- function(z) lapply(joint_points(components, known, matrix(z, length(each), count, TRUE), each), c)
  weights <- rep(joint_weights(fit)[known], each = length(each))
  mean <- at(0)
  axes <- lapply(asplit(diag(count), 1L), function(z) Map(`-`, at(z), mean))
  predictors <- function(u) {
    Reduce(function(eta, k) Map(function(a, b) a + b * u[[k]], eta, axes[[k]]), seq_len(count), mean)
  }
  log_density <- function(u) {
    eta <- predictors(u)
    value <- weights * family$log_density(y, family$shares(eta, fit$spec$families[[1L]]$link), eta) - sum_squares(u) / 2
    replace(value, is.na(value) | (if (is_ordinal(fit$spec)) crossed(eta) else FALSE), -1e300)
  }
  mode <- rep(list(0 * mean[[1L]]), count)
  z <- asplit(normal_points(32 * max(count, 8), count), 1L)
  # One category is never sharp; and thresholds that have crossed are no part of the prediction.
  proposal <- if (is_ordinal(fit$spec)) {
    list(mode = mode, root = cholesky_each(count, function(i, j) mode[[1L]] + (i == j)))
  } else {
    climb_each(log_density, mode)
  }
  allowed <- if (is_ordinal(fit$spec)) Reduce(function(sum, z) sum + !crossed(predictors(z)), z, 0) else length(z)
  top <- log_density(proposal$mode)
  total <- 0
  for (point in z) {
    value <- log_density(Map(`+`, proposal$mode, solve_upper_each(proposal$root, as.list(point)))) + sum(point^2) / 2
    total <- total * exp(top - pmax(top, value)) + exp(value - pmax(top, value))
    top <- pmax(top, value)
  }
  log_det <- Reduce(`+`, lapply(diag(proposal$root), log))
  `[<-`(densities, , match(known, rows), pmax(top + log(total / pmax(allowed, 1)) - log_det, -1e6))
}

#' @param x List of numeric arrays, the sum of whose squares is wanted.
#' @noRd
sum_squares <- function(x) Reduce(`+`, lapply(x, `^`, 2))

#' Newton's method for each element, with derivatives by differences
#' @param f Function of a list of numeric vectors: log densities, each a standard normal's plus a log-likelihood.
#' @param x Such a list, to start from.
#' @return A list of the `mode`, and the `root` of the precision there, as from `cholesky_each()`.
#' @noRd
climb_each <- function(f, x) {
  each <- seq_along(x)
  reach <- 1
  step <- 1e-3
  for (round in 1:40) {
    moved <- function(i, j = 0L, by = step) f(Map(function(x, k) x + by * ((k == i) + (k == j)), x, each))
    value <- f(x)
    up <- lapply(each, moved)
    down <- lapply(each, moved, by = -step)
    precision <- function(i, j) {
      own <- function(k) up[[k]] + down[[k]] - 2 * value
      -(if (i == j) own(i) else (moved(i, j) + moved(i, j, -step) - 2 * value - own(i) - own(j)) / 2) / step^2
    }
    # Where the density is not concave, half the prior's own precision stands in.
    root <- cholesky_each(length(x), precision, 0.5)
    slopes <- Map(function(up, down) (up - down) / (2 * step), up, down)
    slopes <- solve_lower_each(root, slopes)
    if (all(sum_squares(slopes) < 0.01 | reach < 1e-4, na.rm = TRUE)) {
      break
    }
    trial <- Map(function(x, change) x + reach * change, x, solve_upper_each(root, slopes))
    better <- (f(trial) >= value) %in% TRUE
    x <- Map(function(new, old) ifelse(better, new, old), trial, x)
    reach <- ifelse(better, pmin(2 * reach, 1), reach / 4)
  }
  list(mode = x, root = root)
}

#' @param fit Fit, the multiplier of each of whose joint observations' log-likelihoods is wanted.
#' @noRd
joint_weights <- function(fit) {
  frame <- wide_frame(fit$frame)
  rep_len(row_powers(fit$spec, frame, 1L, seq_len(frame$rows)), frame$rows)
}
