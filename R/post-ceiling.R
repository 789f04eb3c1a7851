# Under a log link, rare and huge values can decide a mean and an sd, or make them infinite. So in those two no value of
# the response's mean counts as more than ten times its own 97.5% point. The core's summaries follow the same rule.

#' The log of that multiple, and the probability of that point
#' @noRd
mean_ceiling <- list(log_multiple = log(10), prob = 0.975)

#' The mean and the variance of the exponential of each component, below its row's ceiling
#' @param p List from `new_predictive()`.
#' @noRd
capped_moments <- function(p) {
  mean <- exp(p$mean + p$sd^2 / 2)
  moments <- list(mean, mean^2 * expm1(p$sd^2))
  # A row whose normals all end far below any possible ceiling is left as it is.
  least <- rep(colSums(p$weights * p$mean), each = nrow(mean)) + mean_ceiling$log_multiple
  rows <- which(colSums(p$mean + p$sd * (2 * p$sd + 6) > least) > 0L)
  if (!length(rows)) {
    return(moments)
  }
  location <- p$mean[, rows, drop = FALSE]
  sd <- pmax(p$sd[, rows, drop = FALSE], 1e-12)
  weights <- if (is.matrix(p$weights)) p$weights[, rows, drop = FALSE] else p$weights
  ceiling <- rep(normal_mixture_quantile(location, sd, weights, mean_ceiling$prob), each = nrow(sd))
  ceiling <- ceiling + mean_ceiling$log_multiple
  z <- (ceiling - location) / sd
  above <- stats::pnorm(-z, log.p = TRUE)
  raw <- lapply(1:2, function(k) {
    exp(k * location + (k * sd)^2 / 2 + stats::pnorm(z - k * sd, log.p = TRUE)) + exp(k * ceiling + above)
  })
  variance <- ifelse(is.finite(raw[[2L]]), pmax(raw[[2L]] - raw[[1L]]^2, 0), Inf)
  felt <- z < 2 * sd + 6
  Map(function(all, own) `[<-`(all, , rows, ifelse(felt, own, all[, rows])), moments, list(raw[[1L]], variance))
}

#' A quantile of each of some mixtures of normals
#' @param mean,sd Matrices with one row a component, and one column a mixture.
#' @param weights Numeric vector or matrix.
#' @param prob Number.
#' @noRd
normal_mixture_quantile <- function(mean, sd, weights, prob) {
  moments <- mix_moments(list(mean, sd^2), if (is.matrix(weights)) rowMeans(weights) else weights)
  excess <- function(x, rows) {
    z <- (rep(x, each = nrow(mean)) - mean[, rows, drop = FALSE]) / sd[, rows, drop = FALSE]
    below <- colSums((if (is.matrix(weights)) weights[, rows, drop = FALSE] else weights) * stats::pnorm(z))
    stats::qnorm(pmin.int(pmax.int(below, 1e-16), 1 - 1e-16)) - stats::qnorm(prob)
  }
  real_root(excess, moments$estimate, moments$sd, rep(stats::qnorm(prob), ncol(mean)))
}

#' Draws of a response's mean, each held to its column's ceiling
#' @param values Matrix of the predictors, with one row a draw.
#' @param link String.
#' @noRd
capped_draws <- function(values, link) {
  quantile <- function(prob) rep(describe_draws(values, prob)$quantiles, each = nrow(values))
  link_functions[[link]]$inverse(below_ceiling(values, link, quantile))
}

#' Predictors whose means are held to their ceiling, which the inverse link has too
#' @param eta Numeric array.
#' @param link String.
#' @param quantile Function of a probability: that quantile of each one's distribution.
#' @noRd
below_ceiling <- function(eta, link, quantile) {
  switch(
    link,
    log = pmin(eta, quantile(mean_ceiling$prob) + mean_ceiling$log_multiple),
    inverse = pmax(eta, quantile(1 - mean_ceiling$prob) / exp(mean_ceiling$log_multiple)),
    eta
  )
}

#' Say when a few paths of a wandering state have carried a forecast's mean far above all the data
#' @param fit Fit.
#' @param table Data frame from `predict_rows()` or `predict_means()`.
#' @noRd
report_runaway <- function(fit, table) {
  y <- fit$frame$y[!is.na(fit$frame$y)]
  # Growth raises the lower end too, and a larger exposure raises everything.
  far <- which(table$estimate > 3 * max(y, 1) & table[["lower"]] >= 0 & table[["lower"]] < table$estimate / 100)
  if (length(far)) {
    inform(
      "From {format(table$time[far[1L]])} the forecast's mean is over three times any observation, because a few paths
       grow without bound. Most are far lower: {.code predict(prob = 0.01)} gives about the median.",
      "If the series returns to a usual level, as it does after an outbreak, model that by {.fn ar}."
    )
  }
}

#' @param table Data frame from `predict_rows()`, whose means must be numbers, if only infinite ones.
#' @noRd
check_overflow <- function(table) {
  for (k in utils::head(which(is.nan(table$estimate)), 1L)) {
    abort(
      "The forecast for {format(table$time[k])} overflows, since its predictor is so large or so uncertain.",
      "See it with {.code type = \"link\"}. Check that the new covariates are in the units of the old.",
      kind = "numerical"
    )
  }
}
