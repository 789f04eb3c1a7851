#' The core's criteria of each noisy observation at each point: see `criteria_` in the bridge
#' @param fit Fit.
#' @param model Model: the fit's.
#' @param points Numeric matrix.
#' @noRd
leave_out_values <- function(fit, model, points) {
  evaluate <- function(strategy) call_core(wrap__criteria_, model, fit$control, points = points, strategy = strategy)
  # Leaving an observation out needs its own site to be right, whatever sufficed for the fit.
  tryCatch(evaluate("simplified"), dynla_error_numerical = function(error) evaluate("gaussian"))
}

#' The deviance's part in DIC and WAIC, for each observation
#' @param at_mean Numeric vector: its log-likelihood at the posterior mean.
#' @param expected List from `mix_moments()`: the posterior mean and sd of its log-likelihood.
#' @param log_mean Numeric vector: the log of its mean likelihood.
#' @noRd
deviance_scores <- function(at_mean, expected, log_mean) {
  p_dic <- 2 * (at_mean - expected$estimate)
  list(dic = 2 * (p_dic - at_mean), p_dic = p_dic, waic = 2 * (expected$sd^2 - log_mean), p_waic = expected$sd^2)
}

#' The same from equally likely draws of the log-likelihoods
#' @param at_mean Numeric vector.
#' @param values Numeric matrix with one row a draw.
#' @noRd
drawn_deviance_scores <- function(at_mean, values) {
  count <- nrow(values)
  deviance_scores(at_mean, mix_moments(list(values, 0), rep(1 / count, count)), column_log_sums(values) - log(count))
}

#' `leave_out_values()`, where a Gaussian observation's own error may be vanishingly small
#'
#' Dividing such an observation out of its marginal leaves little but rounding error. But its prediction from the others
#' has long stopped changing by then, so that is taken where the error is 1e-5 of the prediction's variance.
#' @inheritParams leave_out_values
#' @noRd
steady_leave_out_values <- function(fit, model, points) {
  values <- leave_out_values(fit, model, points)
  likelihoods <- noisy_likelihoods(model)
  owner <- rep(seq_along(likelihoods), lengths(lapply(likelihoods, `[[`, "rows")))
  free <- which(!have(fit$hypers, "fixed"))
  given <- points
  has_free_noise <- function(own) own$family == "gaussian" && is.null(own$traced) && any(own$hypers %in% free)
  for (k in which(vapply(likelihoods, has_free_noise, NA))) {
    size <- stats::median(likelihoods[[k]]$size)
    variance <- stats::median(values$sd[, owner == k]^2, na.rm = TRUE)
    if (is.na(variance)) {
      variance <- model_scales(fit$spec, fit$frame)$change^2
    }
    j <- match(likelihoods[[k]]$hypers, free)
    points[, j] <- pmin(points[, j], -log(1e-5 * variance * size))
  }
  moved <- which(rowSums(points != given) > 0L)
  if (length(moved)) {
    without <- leave_out_values(fit, model, points[moved, , drop = FALSE])[c("mean", "sd", "log_predictive")]
    values[names(without)] <- Map(function(all, own) `[<-`(all, moved, , own), values[names(without)], without)
  }
  values
}

#' Put the leave-one-out scores in the place of a WAIC that misses them, with the attribute `replaced`
#' @param scores List of columns.
#' @noRd
replace_failed_waic <- function(scores) {
  rows <- which(!is.na(scores$log_cpo + scores$waic))
  error <- scores$waic[rows] + 2 * scores$log_cpo[rows]
  if (abs(sum(error)) <= max(2, 0.02 * length(rows))) {
    return(scores)
  }
  scores$waic[rows] <- -2 * scores$log_cpo[rows]
  scores$p_waic[rows] <- scores$p_waic[rows] - error / 2
  structure(scores, replaced = TRUE)
}

#' How uneven new weights are beside a rule's own: its number of points over their effective number
#' @param log_weights Numeric matrix with one column a set of weights, which need not sum to one.
#' @param rule List of `points` and `weights`.
#' @noRd
weight_influence <- function(log_weights, rule) {
  colSums(exp(2 * (log_weights - rep(column_log_sums(log_weights), each = nrow(log_weights)))) / rule$weights)
}

#' The most `weight_influence()` at which a rule still serves; a few points do not reach far
#' @inheritParams weight_influence
#' @noRd
max_influence <- function(rule) if (length(rule$weights) < 30L) 2 else 3

#' The log-likelihood of some rows at the means of their predictors and sides, and at the hyperparameters' mode
#' @param fit Fit.
#' @param p List from `new_predictive()`: those of the rows, given all the data if they have sides.
#' @param rows Integer vector.
#' @noRd
log_densities_at_mean <- function(fit, p, rows) {
  sides <- lapply(p[names(p) %in% component_fields[-1L]], function(x) colSums(p$weights * x))
  values <- rbind(c(fit$summaries$link$mean[rows], unlist(sides)))
  own <- drawn_predictive(fit, fit$frame, fit$frame$links[rows[1L]], rows, values, top_mode(fit))
  own[names(sides)] <- lapply(sides, rbind)
  c(component_log_densities(own, fit$frame$y[rows]))
}

#' Each row's part in DIC and WAIC; and its `log_cpo` and `pit` without it, with whether those are `doubtful`
#' @param fit Fit.
#' @param pit Flag: is the PIT wanted?
#' @noRd
pointwise_scores <- function(fit, pit) UseMethod("pointwise_scores")

#' @export
pointwise_scores.dynla <- function(fit, pit) {
  if (is_nonlinear(fit$spec) || has_tails(fit$spec)) {
    return(score_by_folds(fit, pit))
  }
  model <- model_of(fit)
  if (!follows_inla(fit$spec) && any(have(model$likelihoods, "exact"))) {
    return(score_by_folds(fit, pit, deviances = FALSE))
  }
  rows <- unlist(lapply(noisy_likelihoods(model), `[[`, "rows"))
  rule <- thin_rule(fit, 3 * max(length(rows), 1))
  weights <- rule$weights
  every_row <- function(own) `[<-`(matrix(NA_real_, length(weights), fit$frame$rows), , rows, own)
  values <- lapply(steady_leave_out_values(fit, model, rule$points), every_row)
  logs <- c("log_predictive", "log_likelihood", "log_mean_likelihood")
  values[logs] <- lapply(values[logs], `+`, rep(row_jacobians(fit$spec, fit$frame), each = length(weights)))
  left_out <- log(weights) - values$log_predictive
  lost <- colSums(weights * is.na(left_out))
  left_out[is.na(left_out)] <- -Inf
  log_cpo <- ifelse(lost < 0.01, log1p(-pmin(lost, 1)) - column_log_sums(left_out), NA)
  doubtful <- weight_influence(left_out, rule) > max_influence(rule)
  left_out <- exp(left_out - rep(column_log_sums(left_out), each = length(weights)))
  without <- lapply(values[c("mean", "sd")], function(x) replace(x, is.na(x), 0))
  own <- by_family(fit, fit$frame, intersect(real_rows(fit), rows), without, rule, function(p, rows) {
    y <- fit$frame$y[rows]
    pit <- if (pit) predictive_cdf(with_fields(p, weights = left_out[, rows, drop = FALSE]), y) else NA
    list(at_mean = log_densities_at_mean(fit, p, rows), pit = pit)
  })
  expected <- mix_moments(values[c("log_likelihood", "variance")], weights)
  scores <- deviance_scores(own$at_mean %||% NA, expected, column_log_sums(log(weights) + values$log_mean_likelihood))
  c(scores, list(log_cpo = log_cpo, pit = rep_len(own$pit %||% NA, length(log_cpo)), doubtful = doubtful))
}

#' @export
pointwise_scores.dynla_joint <- function(fit, pit) score_joint_rows(fit)

#' @export
pointwise_scores.dynla_sampled <- function(fit, pit) with_drawn_scores(fit, NextMethod())
