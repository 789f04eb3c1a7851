# A fit's integration points, and what is computed at each.

#' Points in proportion to their weights, without randomness
#' @param weights Numeric vector.
#' @param count Number of points.
#' @noRd
systematic_points <- function(weights, count) {
  findInterval((seq_len(count) - 0.5) / count, cumsum(c(0, weights)), all.inside = TRUE)
}

#' Values of the hyperparameters near some integration points
#'
#' Each point stands for a slice of each hyperparameter's marginal, and is moved to a place within it. So the
#' values have the smooth marginals, and the points' dependence.
#' @param fit Fit.
#' @param points Integer vector: which points.
#' @param random Flag: choose the places at random, or evenly?
#' @noRd
spread_points <- function(fit, points, random = FALSE) {
  posterior <- fit$posterior
  spread <- function(j) {
    sorted <- order(posterior$points[, j])
    below <- replace(posterior$weights, sorted, cumsum(posterior$weights[sorted]) - posterior$weights[sorted])
    place <- if (random) stats::runif(length(points)) else (seq_along(points) * sqrt(j^2 + 1)) %% 1
    density_quantiles(posterior$densities[[j]], pmin(below[points] + place * posterior$weights[points], 1 - 1e-9))
  }
  matrix(vapply(seq_along(posterior$densities), spread, numeric(length(points))), length(points))
}

#' The most components, over all rows, that are held at once
#' @noRd
max_components <- 4e6

#' A fit's integration points, thinned if there are too many rows for them all
#' @param fit Fit.
#' @param rows Count of rows.
#' @param draws Count: the most draws of a sampled fit.
#' @return A list of `points` and `weights`, and for a sampled fit which `draws` they are.
#' @noRd
thin_rule <- function(fit, rows, draws = 1000) UseMethod("thin_rule")

#' @export
thin_rule.dynla <- function(fit, rows, draws = 1000) {
  rule <- hyper_points(fit)[c("points", "weights")]
  count <- max(max_components %/% rows, 8)
  if (length(rule$weights) <= count) {
    return(rule)
  }
  uses <- tabulate(systematic_points(rule$weights, count), length(rule$weights))
  list(points = rule$points[uses > 0L, , drop = FALSE], weights = uses[uses > 0L] / count)
}

#' @export
thin_rule.dynla_sampled <- function(fit, rows, draws = 1000) {
  rule <- hyper_points(fit)
  draws <- unique(systematic_points(rule$weights, min(max(max_components %/% rows, 8), draws)))
  weights <- rep(1 / length(draws), length(draws))
  list(points = rule$points[draws, , drop = FALSE], weights = weights, draws = draws)
}

#' A family's hyperparameters at some points, as a list of vectors
#' @param fit Fit.
#' @param k Integer: which family.
#' @param points Matrix of the free hyperparameters.
#' @noRd
family_thetas <- function(fit, k, points) UseMethod("family_thetas")

#' @export
family_thetas.dynla <- function(fit, k, points) {
  hyper_values(fit, which(hyper_families(fit$spec) == k), points)
}

#' Some hyperparameters at some points, as a list of vectors, in which one that is static is infinite
#' @inheritParams family_thetas
#' @param places Integer vector: theirs among all of the fit's.
#' @noRd
hyper_values <- function(fit, places, points) {
  column <- cumsum(!have(fit$hypers, "fixed"))
  lapply(places, function(j) {
    hyper <- fit$hypers[[j]]
    rep_len(if (!is.null(hyper[["static"]])) Inf else hyper[["fixed"]] %||% points[, column[j]], nrow(points))
  })
}

#' @export
family_thetas.dynla_recursion <- function(fit, k, points) lapply(fit$estimate$family, rep_len, nrow(points))

#' The family of each of a model's first hyperparameters, which are the families' own
#' @param spec Spec.
#' @noRd
hyper_families <- function(spec) rep(seq_along(spec$families), lengths(lapply(spec$families, `[[`, "hypers")))

#' The `modes` of the hyperparameters with their `masses`, and the `points` and `weights` that average over them
#' @param fit Fit.
#' @noRd
hyper_points <- function(fit) UseMethod("hyper_points")

#' @export
hyper_points.dynla <- function(fit) fit$posterior[c("modes", "masses", "points", "weights")]

#' @export
hyper_points.dynla_estimated <- function(fit) {
  point <- matrix(fit$estimate$theta, 1L)
  count <- nrow(fit$sample$outputs) %||% 1L
  list(modes = point, masses = 1, points = point[rep(1L, count), , drop = FALSE], weights = rep(1 / count, count))
}

#' The highest mode, as a matrix of one row
#' @param fit Fit.
#' @noRd
top_mode <- function(fit) hyper_points(fit)$modes[1L, , drop = FALSE]
