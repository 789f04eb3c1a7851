# Each observation beside its prediction from the past.

#' The table of `one_step()`
#' @param fit Fit.
#' @param probs Numeric vector: the two ends.
#' @noRd
one_step_table <- function(fit, probs) UseMethod("one_step_table")

#' @export
one_step_table.dynla <- function(fit, probs) {
  columns <- summarise_one_step(fit, seq_len(fit$frame$rows), function(p, rows) predictive_intervals(p, probs))
  intervals <- sapply(interval_columns, function(name) columns[[name]] %||% (NA * fit$frame$y), simplify = FALSE)
  new_table(c(row_labels(fit, fit$frame), list(observed = fit$frame$y), intervals, columns["diffuse"]))
}

#' @export
one_step_table.dynla_joint <- function(fit, probs) {
  normals <- one_step_normals(fit)
  columns <- summarise_joint(fit, fit$frame, normals, function(at) joint_intervals(at, TRUE, probs))
  observed <- observed_columns(fit$spec, fit$frame)
  diffuse <- array(normals$diffuse, dim(observed))
  joint_table(fit, fit$frame, c(list(observed = observed), columns, list(diffuse = diffuse)))
}

#' The one-step-ahead residuals, as a vector or with a column for each of the response's
#' @param fit Fit.
#' @param type String: as in `residuals()`.
#' @noRd
one_step_residuals <- function(fit, type) UseMethod("one_step_residuals")

#' @export
one_step_residuals.dynla <- function(fit, type) {
  compare <- function(p, rows) {
    y <- fit$frame$y[rows]
    type <- if (type == "pearson" && lacks_variance(fit, p)) "quantile" else type
    p <- if (type == "quantile" || is_pooled(p) || !p$link %in% c("identity", "log")) merge_components(p) else p
    residual <- residuals_of(type, y, predictive_moments(p), randomised_pit(p, y))
    list(residual = if (type == "quantile") residual else with_censored_residuals(residual, p, type))
  }
  residuals <- summarise_one_step(fit, real_rows(fit), compare)$residual
  as_wide(residuals %||% rep(NA_real_, fit$frame$rows), fit$spec$responses$parts)
}

#' @export
one_step_residuals.dynla_joint <- function(fit, type) {
  compare <- function(at) {
    moments <- joint_moments(at, TRUE)
    list(residuals_of(type, joint_observed(at), moments, joint_pit(fit, at, moments)))
  }
  residuals <- summarise_joint(fit, fit$frame, one_step_normals(fit), compare)[[1L]]
  if (ncol(residuals) == 1L) c(residuals) else `colnames<-`(residuals, fit$spec$responses$columns)
}

#' Whether a t with two or fewer degrees of freedom leaves some predictions no variance. Their quantile residuals then
#' stand for the Pearson ones.
#' @param fit Fit.
#' @param p List from `new_predictive()`.
#' @noRd
lacks_variance <- function(fit, p) isTRUE(p$definition[["unbounded"]]) || has_unbounded_tails(fit$spec)

#' Residuals of a type, which evaluates only the arguments that it needs
#' @param type String.
#' @param y,pit Numeric vectors or matrices: the observations, and their probability integral transforms.
#' @param moments List: the predictions' `estimate` and `sd`.
#' @noRd
residuals_of <- function(type, y, moments, pit) {
  switch(type, quantile = pit_scores(pit), pearson = pearson_residuals(y, moments), response = y - moments$estimate)
}

#' Observations less their means, over their sds
#' @param y Numeric vector or matrix.
#' @param moments List of the `estimate` and the `sd` of each.
#' @noRd
pearson_residuals <- function(y, moments) {
  # A mean too large to hold is still small beside its sd.
  replace((y - moments$estimate) / pmax(moments$sd, 1e-300), is.infinite(moments$sd) & !is.na(y), 0)
}

#' @param pit Numeric vector of probabilities, whose normal scores are wanted.
#' @noRd
pit_scores <- function(pit) pmax(pmin(stats::qnorm(pmin(pit, 1)), 8), -8)

#' The probability of falling below each observation, with a uniform share of its own if it has any
#' @param p List from `new_predictive()`.
#' @param y Numeric vector.
#' @noRd
randomised_pit <- function(p, y) {
  censored <- which(!is.na(p[["lower"]]))
  upper <- replace(y, censored, p[["upper"]][censored])
  pit <- predictive_cdf(p, upper)
  atoms <- isTRUE(p$definition$discrete) | (y == 0 & length(c(p[["zero"]], p[["transform"]])) > 0L)
  lower <- replace(y - atoms, censored, p[["lower"]][censored])
  if (any(lower < upper)) pit - stats::runif(length(y)) * (pit - predictive_cdf(p, lower)) else pit
}

#' Residuals in which a censored row has the mean normal score of its interval, or none on the scale of the response
#' @param residuals Numeric vector.
#' @param p List from `new_predictive()`.
#' @param type String.
#' @noRd
with_censored_residuals <- function(residuals, p, type) {
  rows <- which(!is.na(p[["lower"]]))
  if (!length(rows) || type == "response") {
    return(replace(residuals, rows, NA))
  }
  p <- predictive_rows(p, rows)
  ends <- lapply(p[c("lower", "upper")], function(y) pit_scores(predictive_cdf(p, y)))
  mass <- stats::pnorm(ends$upper) - stats::pnorm(ends$lower)
  nearer <- pmin(pmax(0, ends$lower), ends$upper)
  replace(residuals, rows, ifelse(mass > 1e-10, (stats::dnorm(ends$lower) - stats::dnorm(ends$upper)) / mass, nearer))
}

#' The errors of each category but the last, made uncorrelated and of variance one
#' @param fit Fit.
#' @noRd
whitened_residuals <- function(fit) {
  whitened <- assess_one_step(fit)[["whitened"]]
  if (is.null(whitened)) {
    abort("Only categories and shares have {.val whitened} residuals.", "Use {.val pearson}.")
  }
  names <- fit$spec$responses$columns %||% (family_of(fit$spec)$lowest + seq_len(ncol(whitened)) - 1)
  `colnames<-`(whitened, names[seq_len(ncol(whitened))])
}
