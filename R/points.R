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
thin_rule <- function(fit, rows, draws = 1000) {
  rule <- fit$posterior[c("points", "weights")]
  count <- max(max_components %/% rows, 8)
  if (is_sampled(fit)) {
    draws <- unique(systematic_points(rule$weights, min(count, draws)))
    return(list(
      points = rule$points[draws, , drop = FALSE],
      weights = rep(1 / length(draws), length(draws)),
      draws = draws
    ))
  }
  if (length(rule$weights) <= count) {
    return(rule)
  }
  uses <- tabulate(systematic_points(rule$weights, count), length(rule$weights))
  list(points = rule$points[uses > 0L, , drop = FALSE], weights = uses[uses > 0L] / count)
}

#' The `mean` and `sd` of outputs, as matrices with one row for each integration point
#' @param table List: the engine's answer to a query for components.
#' @param rule List of `points` and `weights`.
#' @noRd
read_components <- function(table, rule) {
  lapply(list(mean = c(TRUE, FALSE), sd = c(FALSE, TRUE)), function(part) {
    matrix(table$components[part], length(rule$weights))
  })
}

#' A family's hyperparameters at some points, as a list of vectors
#' @param fit Fit.
#' @param k Integer: which family.
#' @param points Matrix of the free hyperparameters.
#' @noRd
family_thetas <- function(fit, k, points) {
  column <- cumsum(!have(fit$model$hypers, "fixed"))
  lapply(fit$model$likelihoods[[k]]$hypers, function(j) {
    hyper <- fit$model$hypers[[j]]
    rep_len(if (!is.null(hyper[["static"]])) Inf else hyper[["fixed"]] %||% points[, column[j]], nrow(points))
  })
}
