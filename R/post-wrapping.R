# The distribution of a new observation whose family is wrapped (see `spec-wrapping.R`), from that of the family itself.
#
# Beside its predictor, a component has a normal for each side: the matrices `zero` and `zero_sd`, or `dispersion` and
# `dispersion_sd`. Within a component they count as independent of the predictor, which costs an observation little.

#' Each field of a component that is a mean, by the name of its sd; and each field that has one value a row
#' @noRd
component_fields <- c(sd = "mean", zero_sd = "zero", dispersion_sd = "dispersion")
row_fields <- c("size", "power", "variance", "lower", "upper")

#' @param x List, whose matrices of components are wanted. Any `tilt` multiplies their weights, in each row its own way.
#' @noRd
components_of <- function(x) x[intersect(c(rbind(component_fields, names(component_fields)), "tilt"), names(x))]

#' Some predictors' outputs, followed by those of each of their sides
#' @param spec Spec.
#' @param model Model.
#' @param outputs Integer vector.
#' @noRd
with_sides <- function(spec, model, outputs) {
  count <- length(spec[["wrapping"]]$sides)
  if (!count) {
    return(outputs)
  }
  arguments <- matrix(argument_outputs(model)[[1L]], ncol(model$nonlinear[[1L]]$starts))
  as.integer(c(outputs, t(arguments[nrow(arguments) - count + seq_len(count), outputs, drop = FALSE])))
}

#' The components of those outputs, with a matrix for the predictors and one for each side
#' @param normals List of the matrices `mean` and `sd`.
#' @param spec Spec.
#' @noRd
split_sides <- function(normals, spec) {
  sides <- sub("hurdle", "zero", spec[["wrapping"]]$sides)
  rows <- seq_len(ncol(normals$mean) / (1L + length(sides)))
  for (k in rev(seq_len(length(sides) + 1L)[length(sides) > 0L]) - 1L) {
    own <- lapply(normals[c("mean", "sd")], function(x) x[, k * length(rows) + rows, drop = FALSE])
    sign <- if (identical(sides[k], "dispersion")) sign(dispersion_power(spec)) else 1
    normals[if (k) paste0(sides[k], c("", "_sd")) else names(own)] <- list(sign * own$mean, own$sd)
  }
  normals
}

#' `normals_at()` of some predictors and their sides, with the `rule` of `split_normals()`
#' @inheritParams normals_at
#' @noRd
row_normals <- function(fit, outputs, model, rule, ...) {
  split_sides(split_normals(normals_at(fit, with_sides(fit$spec, model, outputs), model, rule, ...), rule), fit$spec)
}

#' What some rows of a frame add to their predictive distributions
#' @inheritParams row_sizes
#' @noRd
row_wrapping <- function(spec, frame, k, rows) {
  each <- function(x) rep_len(entries_at(x, rows), length(rows))
  se <- frame$values[["se"]]
  c(
    list(size = rep_len(row_sizes(spec, frame, k, rows), length(rows))),
    if (!is.null(frame$values[["weights"]])) list(power = rep_len(row_powers(spec, frame, k, rows), length(rows))),
    if (!is.null(se)) list(variance = each(replace(se, is.na(se), 0))^2),
    if (isTRUE(spec[["wrapping"]]$censored)) lapply(frame$values[c("lower", "upper")], each)
  )
}

#' Distributions with one component for each of some draws of their predictors and sides
#' @param fit Fit.
#' @param values Numeric matrix with one row a draw, whose columns are those of `with_sides()`.
#' @param points Numeric matrix: the hyperparameters of each draw.
#' @inheritParams row_sizes
#' @noRd
drawn_predictive <- function(fit, frame, k, rows, values, points) {
  components <- split_sides(list(mean = values, sd = array(0, dim(values))), fit$spec)
  rule <- list(points = points, weights = rep(1 / nrow(points), nrow(points)))
  new_predictive(fit, k, components, rule, row_wrapping(fit$spec, frame, k, rows))
}

#' Even nodes for a standard normal that is to be multiplied by some sds, and their `weights`
#' @param sd Numeric array.
#' @noRd
normal_nodes <- function(sd) {
  widest <- max(sd, 0, na.rm = TRUE)
  if (widest < 0.3) {
    return(if (widest < 0.04) list(nodes = 0, weights = 1) else list(nodes = -1:1 * sqrt(3), weights = c(1, 4, 1) / 6))
  }
  spacing <- max(min(1.2, 1.2 / widest), 0.5)
  nodes <- spacing * seq(-round(4 / spacing), round(4 / spacing))
  list(nodes = nodes, weights = stats::dnorm(nodes) / sum(stats::dnorm(nodes)))
}

#' A function's value for each of some dispersions that stand for each component's own
#' @param p List from `new_predictive()`.
#' @param f Function of such a list, whose `theta` allows for its dispersion and any known variance.
#' @return A list of the `values` and their `weights`.
#' @noRd
over_dispersions <- function(p, f) {
  rule <- normal_nodes(p[["dispersion_sd"]])
  at <- function(node) {
    if (!is.null(p[["dispersion"]])) {
      p$theta[[1L]] <- c(p$dispersion + node * p$dispersion_sd)
    }
    if (!is.null(p[["variance"]])) {
      p$theta[[1L]] <- -log(rep(p$variance, each = nrow(p$mean)) + exp(-p$theta[[1L]]))
    }
    f(p)
  }
  list(values = lapply(rule$nodes, at), weights = rule$weights)
}

#' @param rule List of `values` and `weights`, whose weighted sum is wanted.
#' @noRd
weighted_sum <- function(rule) {
  if (length(rule$weights) == 1L) rule$values[[1L]] else Reduce(`+`, Map(`*`, rule$values, rule$weights))
}

#' The probability of an extra zero under each component
#' @inheritParams over_dispersions
#' @noRd
zero_chances <- function(p) {
  rule <- normal_nodes(p$zero_sd)
  weighted_sum(c(rule, list(values = lapply(rule$nodes, function(z) stats::plogis(p$zero + z * p$zero_sd)))))
}

#' Responses on the scale of the family itself, with a harmless value for those `below` and `above` all of its own
#' @inheritParams predictive_cdf
#' @noRd
family_values <- function(p, y) {
  own <- p$definition
  support <- if (isTRUE(own$discrete)) "count" else own[["scale"]] %||% own$links[1L]
  support <- if (p$family == "stochvol") "identity" else support
  z <- if (is.null(p[["transform"]])) y else replace(transform_link(p$transform)$link(y), y < 0, -Inf)
  below <- which(z == -Inf | switch(support, identity = FALSE, count = z < 0, z <= 0))
  above <- which(z == Inf | (support == "logit" & z >= 1))
  list(y = replace(z, c(below, above), if (support == "count") 1 else 0.5), below = below, above = above)
}

#' The probability that each new observation is at most `y`, under each component
#' @inheritParams predictive_cdf
#' @noRd
component_cdfs <- function(p, y) {
  own <- family_values(p, y)
  cdf <- weighted_sum(over_dispersions(p, function(p) matrix(family_cdfs(p, own$y), nrow(p$mean))))
  cdf[, own$below] <- 0
  cdf[, own$above] <- 1
  if (is.null(p[["zero"]])) cdf else cdf + zero_chances(p) * (rep(y >= 0, each = nrow(cdf)) - cdf)
}

#' The log-likelihood of each observation under each component, which for a censored one is that of its interval
#' @inheritParams predictive_cdf
#' @noRd
component_log_densities <- function(p, y) {
  own <- family_values(p, y)
  rule <- over_dispersions(p, function(p) family_log_densities(p, own$y))
  top <- do.call(pmax, c(rule$values, -1e300))
  spread <- function(x) rep(x, each = nrow(top))
  densities <- top + log(weighted_sum(with_fields(rule, values = lapply(rule$values, function(x) exp(x - top)))))
  densities <- densities + if (is.null(p[["transform"]])) 0 else spread(log_jacobian(p$transform, y))
  power <- p[["power"]] %||% rep(1, length(y))
  if (!is.null(p[["zero"]])) {
    chances <- zero_chances(p)
    densities <- densities + spread(power) * log1p(-chances)
    zeros <- which(y == 0)
    rest <- if (isTRUE(p$definition$discrete)) exp(densities[, zeros] / spread(power[zeros])) else 0
    densities[, zeros] <- spread(power[zeros]) * log(chances[, zeros] + rest)
  }
  censored <- which(!is.na(p[["lower"]]))
  if (length(censored)) {
    own <- predictive_rows(p, censored)
    inside <- component_cdfs(own, own$upper) - component_cdfs(own, own$lower)
    densities[, censored] <- spread(power[censored]) * log(pmax(inside, 1e-16))
  }
  densities
}

#' The mean and the variance of a new observation under each component
#' @inheritParams over_dispersions
#' @noRd
component_moments <- function(p) {
  mu <- inverse_moments(p)
  rule <- over_dispersions(p, function(p) {
    own <- p$definition$moments(mu[[1L]], mu[[2L]], rep(p$size, each = nrow(p$mean)), p$theta)
    if (is.null(p[["transform"]])) own else untransformed_moments(p, own[[1L]], own[[2L]])
  })
  moments <- rule$values[[1L]]
  if (length(rule$weights) > 1L) {
    mix <- function(f) weighted_sum(with_fields(rule, values = lapply(rule$values, f)))
    mean <- mix(function(own) own[[1L]])
    moments <- list(mean, mix(function(own) own[[2L]] + (own[[1L]] - mean)^2))
  }
  if (is.null(p[["zero"]])) {
    return(moments)
  }
  chances <- zero_chances(p)
  list((1 - chances) * moments[[1L]], (1 - chances) * (moments[[2L]] + chances * moments[[1L]]^2))
}

#' The moments of the inverse transform of normals
#' @inheritParams over_dispersions
#' @param mean,variance Numeric matrices.
#' @noRd
untransformed_moments <- function(p, mean, variance) {
  # A t with no variance has its centre for its mean.
  unbounded <- is.infinite(variance)
  variance <- array(replace(variance, unbounded, 0), dim(mean))
  moments <- if (p$transform$power == 0) {
    capped_moments(with_fields(p, mean = mean, sd = sqrt(variance)))
  } else {
    first <- untransformed_mean(p$transform, mean, variance)
    list(first, pmax(untransformed_mean(p$transform, mean, variance, 2) - first^2, 0))
  }
  list(moments[[1L]], replace(moments[[2L]], unbounded, Inf))
}

#' One new observation for each component of each row, whose predictors and sides are known
#' @inheritParams over_dispersions
#' @noRd
component_draws <- function(p) {
  # A component's rows are drawn together.
  by_row <- function(x) c(t(array(x, dim(p$mean))))
  draw <- function(p) {
    mu <- link_functions[[p$link]]$inverse(by_row(p$mean))
    # A row with no known size or predictor gets NA, of which R would warn.
    y <- suppressWarnings(p$definition$random(mu, p$size, lapply(p$theta, by_row)))
    matrix(y, nrow(p$mean), byrow = TRUE)
  }
  y <- over_dispersions(p, draw)$values[[1L]]
  y <- if (is.null(p[["transform"]])) y else transform_link(p$transform)$inverse(y)
  if (is.null(p[["zero"]])) y else replace(y, stats::runif(length(y)) < stats::plogis(p$zero), 0)
}
