# Densities that are tabulated as lists of `x` and `y`.

#' The mean, sd and quantiles of a monotone function of a tabulated variable
#' @param density List of the increasing numeric vector `x` and the density `y` there.
#' @param transform Vectorised function.
#' @param probs Numeric vector.
#' @noRd
summarise_density <- function(density, transform, probs) {
  x <- density$x
  n <- length(x)
  widths <- diff(x)
  weights <- density$y * trapezoid_weights(x)
  weights <- weights / sum(weights)
  values <- transform(x)
  mean <- sum(weights * values)
  cumulative <- cumulative_mass(density)
  targets <- cumulative[n] * if (values[n] < values[1L]) 1 - probs else probs
  cell <- findInterval(targets, cumulative, all.inside = TRUE)
  quantiles <- x[cell] + widths[cell] * (targets - cumulative[cell]) / (cumulative[cell + 1L] - cumulative[cell])
  c(mean, sqrt(sum(weights * (values - mean)^2)), transform(quantiles))
}

#' The quantiles of a tabulated variable
#' @inheritParams summarise_density
#' @noRd
density_quantiles <- function(density, probs) summarise_density(density, identity, probs)[-(1:2)]

#' The top of the parabola through the logarithms of the three highest neighbours
#' @param x,y Numeric vectors.
#' @noRd
density_mode <- function(x, y) {
  k <- which.max(y)
  if (k == 1L || k == length(x) || min(y[k + -1:1]) <= 0) {
    return(x[k])
  }
  slopes <- diff(log(y[k + -1:1])) / diff(x[k + -1:1])
  (x[k - 1L] + x[k]) / 2 + (x[k + 1L] - x[k - 1L]) / 2 * slopes[1L] / (slopes[1L] - slopes[2L])
}

#' @param x Increasing numeric vector.
#' @noRd
trapezoid_weights <- function(x) (c(0, diff(x)) + c(diff(x), 0)) / 2

#' @param table List of `x` and the density `y`.
#' @noRd
cumulative_mass <- function(table) cumsum(c(0, diff(table$x) * (table$y[-1L] + table$y[-length(table$y)]) / 2))

#' Gauss and Hermite's rule of five nodes. Its weights are also those of the normals in which the core gives a skewed
#' output at each point.
#' @noRd
part_nodes <- c(-2.856970013872806, -1.355626179974266, 0, 1.355626179974266, 2.856970013872806)
part_weights <- c(0.011257411327721, 0.222075922005613, 0.533333333333332, 0.222075922005613, 0.011257411327721)
