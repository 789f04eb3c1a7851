# The mean of a response where that is not the inverse link of its predictor: with extra zeros, or under a transform.

#' @param spec Spec; is its mean one of those?
#' @noRd
has_own_mean <- function(spec) {
  any(c("zero", "hurdle") %in% spec[["wrapping"]]$sides, !is.null(spec[["wrapping"]]$transform))
}

#' That mean, for one trial, in arithmetic that can be traced
#' @param spec Spec.
#' @param k Integer: which family.
#' @param at List of the predictor's `mean`, the `size`, the `theta`, and any `zero` and `dispersion`.
#' @noRd
response_mean <- function(spec, k, at) {
  family <- family_of(spec, k)
  theta <- if (is.null(at[["dispersion"]])) at$theta else replace(at$theta, 1L, list(at$dispersion))
  link <- spec$families[[k]]$link
  mu <- switch(
    link,
    log = exp(-larger(-at$mean, -300)),
    logit = arithmetic_functions$plogis(at$mean),
    probit = arithmetic_functions$pnorm(at$mean),
    link_functions[[link]]$inverse(at$mean)
  )
  if (!is.null(spec$wrapping$transform)) {
    mu <- untransformed_mean(spec$wrapping$transform, mu, if (isTRUE(family[["unbounded"]])) 0 else exp(-theta[[1L]]))
  } else if ("hurdle" %in% spec$wrapping$sides && isTRUE(family$discrete)) {
    mu <- larger(mu, 1e-8)
    mu <- -mu / expm1(family$log_zero(mu, at$size, theta))
  }
  if (is.null(at[["zero"]])) mu else mu * arithmetic_functions$plogis(-at$zero)
}

#' `response_mean()` of each component of each row, where the predictor has moved by so many of its sds
#' @inheritParams response_mean
#' @param p List from `new_predictive()`.
#' @param z Number.
#' @noRd
component_means <- function(spec, k, p, z = 0) {
  response_mean(spec, k, with_fields(p, mean = p$mean + z * p$sd, size = rep(p$size, each = nrow(p$mean))))
}

#' The link on whose scale such a mean is nearly normal
#' @param spec Spec.
#' @noRd
mean_link <- function(spec) if (family_of(spec)$links[1L] == "logit") "logit" else "log"

#' A model whose predictors show the mean on the scale of that link. Only the core knows how they covary with the sides.
#' @param model Model with sides.
#' @param spec,frame Its spec and frame.
#' @noRd
showing_means <- function(model, spec, frame) {
  own <- model$nonlinear[[1L]]
  inputs <- own$arithmetic$inputs
  count <- ncol(own$starts)
  known <- count + length(own$columns) / nrow(own$starts)
  hypers <- model$likelihoods[[1L]]$hypers
  mean <- function(x) {
    size <- x[[known + 1L]]
    x <- x[-(known + 1L)]
    sides <- stats::setNames(rev(rev(x[seq_len(count)])[seq_along(spec$wrapping$sides)]), spec$wrapping$sides)
    dispersion <- if (!is.null(sides[["dispersion"]])) sign(dispersion_power(spec)) * sides$dispersion
    at <- list(size = size, theta = x[-seq_len(inputs)], zero = sides[["zero"]] %||% sides[["hurdle"]])
    mu <- response_mean(spec, 1L, c(at, list(mean = replay(own$arithmetic, x), dispersion = dispersion)))
    mu <- larger(mu, 1e-300)
    if (mean_link(spec) == "log") log(mu) else log(mu) - log(larger(1 - mu, 1e-300))
  }
  size <- rep_len(row_sizes(spec, frame, 1L, seq_len(frame$rows)), frame$rows)
  own$shown <- list(
    arithmetic = record_arithmetic(mean, inputs + 1L + length(hypers)),
    columns = cbind(own$columns, replace(size, is.na(size) | size == 0, 1)),
    hypers = c(own$hypers, hypers)
  )
  revise_model(model, nonlinear = list(own))
}

#' The `interval_columns` of such means
#' @inheritParams mixture_intervals
#' @noRd
mean_intervals <- function(fit, target, probs) {
  spec <- fit$spec
  frame <- target$frame
  rows <- seq_len(frame$rows)
  outputs <- unlist(target$donors)
  if (!is.null(fit$sample) && is.null(target$whole$fitted)) {
    return(sampled_mean_intervals(fit, probs))
  }
  rule <- thin_rule(fit, length(part_weights) * length(outputs), forecast_draws(fit, target))
  if (is.null(spec$wrapping$sides)) {
    normals <- split_normals(normals_at(fit, outputs, target$model, rule), rule)
    summarise <- function(p, rows) transformed_mean_intervals(fit, frame$links[rows[1L]], p, probs)
    return(by_family(fit, frame, rows, pool_donors(normals, lengths(target$donors)), normals$rule, summarise))
  }
  normals <- split_normals(normals_at(fit, outputs, showing_means(target$model, spec, target$whole), rule), rule)
  p <- new_predictive(fit, 0L, pool_donors(normals, lengths(target$donors)), normals$rule)
  columns <- predictor_intervals(p, probs, mean_link(spec))
  if (fit$strategy == "mode") {
    columns$estimate <- link_functions[[mean_link(spec)]]$inverse(colSums(p$weights * p$mean))
  }
  columns
}

#' The same under a transform alone, on whose scale each component's mean is nearly normal
#' @param fit Fit.
#' @inheritParams component_means
#' @param probs Numeric vector: the two ends.
#' @noRd
transformed_mean_intervals <- function(fit, k, p, probs) {
  link <- transform_link(p$transform)
  at <- lapply(-1:1 * sqrt(3), function(z) link$link(component_means(fit$spec, k, p, z)))
  mean <- (at[[1L]] + 4 * at[[2L]] + at[[3L]]) / 6
  normals <- list(mean = mean, sd = abs(at[[3L]] - at[[1L]]) / sqrt(12))
  rule <- list(weights = p$weights, parts = p$parts, draws = if (p$drawn) TRUE)
  own <- new_predictive(fit, 0L, normals, rule)
  ends <- lapply(predictive_intervals(own, probs)[c("lower", "upper")], link$inverse)
  moments <- mix_moments(untransformed_moments(with_fields(own, transform = p$transform), mean, own$sd^2), p$weights)
  if (fit$strategy == "mode") {
    moments$estimate <- colSums(p$weights * link$inverse(at[[2L]]))
  }
  c(moments, ends)
}

#' The same in a sampled fit's own rows, from its draws
#' @inheritParams transformed_mean_intervals
#' @noRd
sampled_mean_intervals <- function(fit, probs) {
  frame <- fit$frame
  model <- if (!is.null(fit$spec$wrapping$sides)) model_of(fit)
  means <- matrix(0, nrow(fit$sample$outputs), frame$rows)
  for (k in unique(frame$links)) {
    rows <- which(frame$links == k)
    values <- fit$sample$outputs[, with_sides(fit$spec, model, rows), drop = FALSE]
    p <- drawn_predictive(fit, frame, k, rows, values, hyper_points(fit)$points)
    means[, rows] <- component_means(fit$spec, k, p)
  }
  means[is.na(means)] <- 0
  summary <- describe_draws(capped_draws(log(pmax(means, 1e-300)), "log"))
  as_intervals(with_fields(summary, quantiles = describe_draws(means, probs)$quantiles))
}
