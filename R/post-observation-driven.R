# Predictions of the observation-driven models. Given the past their predictor is known, so it is a normal component
# with no variance, and the predictive distributions are those of `post-predictive.R`.

#' The paths that a forecast averages over
#' @noRd
forecast_paths <- 4000L

#' The `rule`, and the `mean` and `sd` of equally likely predictors
#' @param predictors Matrix with one row a path.
#' @noRd
known_components <- function(predictors) {
  count <- nrow(predictors)
  list(
    mean = predictors,
    sd = 0 * predictors,
    rule = list(points = matrix(0, count, 0L), weights = rep(1 / count, count), draws = seq_len(count))
  )
}

#' The core's series of a fit
#' @param fit Observation-driven fit.
#' @param new List: the frame of new rows, or `NULL`.
#' @noRd
fitted_series <- function(fit, new = NULL) {
  recursion_series(fit$spec, c(list(revise_frame(fit$frame, y = fit$frame$counts)), list(new)[!is.null(new)]))
}

#' Simulated `predictors` and `counts` of some rows, as matrices with one row a path
#' @param fit Observation-driven fit.
#' @param new List: the frame of new rows, or `NULL` for new series like the fit's own.
#' @param paths Count.
#' @param seed Number.
#' @noRd
recursion_paths <- function(fit, new, paths, seed) {
  from <- if (is.null(new)) 0 else max(fit$frame$position)
  position <- (new %||% fit$frame)$position
  if (anyDuplicated(position) || any(position <= from | position != round(position))) {
    abort("An observation-driven model predicts one path, at whole steps after its last time.")
  }
  if (paths * (max(position) - from) > max_drawn / 10) {
    abort(
      "That would draw {format(paths * (max(position) - from))} counts; the limit is {format(max_drawn / 10)}.",
      kind = "limit"
    )
  }
  run <- recursion_runner(fitted_series(fit, new), length(fit$estimate$values))
  drawn <- run(fit$estimate$values, list(tag = "simulation", from = from, paths = paths, seed = seed))
  if (!all(is.finite(drawn$counts))) {
    abort(
      "Some simulated paths explode, so the model gives no forecast that far.",
      "Try fewer steps, or other residuals.",
      kind = "numerical"
    )
  }
  lapply(drawn, function(x) t(x[position - from, , drop = FALSE]))
}

#' The mean count at some predictors
#' @param fit Observation-driven fit.
#' @param eta Numeric vector or matrix.
#' @noRd
recursion_means <- function(fit, eta) {
  top <- fit$spec$recursion[["top"]]
  if (is.null(top)) {
    exp(eta)
  } else {
    Reduce(`+`, lapply(utils::tail(fit$estimate$values, top), function(cut) stats::pnorm(eta - cut)))
  }
}

#' The standard error of each row's predictor, by the delta method
#' @param fit Observation-driven fit.
#' @noRd
predictor_errors <- function(fit) {
  series <- fitted_series(fit)
  values <- fit$estimate$values
  spread <- replace(fit$estimate$spread, is.na(fit$estimate$spread), 0)
  slope <- function(k) {
    step <- 1e-4 * sqrt(spread[k, k]) + 1e-100
    moved <- recursion_predictors(series, replace(values, k, values[k] + step))
    (moved[fit$frame$position] - fit$estimate$predictors) / step
  }
  slopes <- vapply(seq_along(values), slope, fit$estimate$predictors)
  sqrt(pmax(rowSums((slopes %*% spread) * slopes), 0))
}

#' The `interval_columns` of an observation-driven fit
#' @inheritParams predict_rows
#' @noRd
recursion_intervals <- function(fit, new, type, probs) {
  frame <- new %||% fit$frame
  eta <- if (is.null(new)) rbind(fit$estimate$predictors) else recursion_paths(fit, new, forecast_paths, 1)$predictors
  scale <- function(eta) if (type == "link") eta else recursion_means(fit, eta)
  columns <- if (type == "observation") {
    own <- known_components(eta)
    by_family(fit, frame, seq_len(frame$rows), own[1:2], own$rule, function(p, rows) predictive_intervals(p, probs))
  } else if (is.null(new)) {
    eta <- c(eta)
    sd <- predictor_errors(fit)
    slope <- (scale(eta + 1e-5) - scale(eta - 1e-5)) / 2e-5
    as_intervals(list(mean = scale(eta), sd = sd * slope, quantiles = scale(eta + outer(sd, stats::qnorm(probs)))))
  } else {
    as_intervals(describe_draws(scale(eta), probs))
  }
  if (!is.null(new) && fit$spec$recursion$model == "acp" && type != "link") {
    # This recursion is linear, so with each count at its own mean it gives the exact one.
    columns$estimate <- exp(recursion_predictors(fitted_series(fit, new), fit$estimate$values)[new$position])
  }
  columns
}
