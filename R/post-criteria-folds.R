# The criteria of a model whose observations have no site to divide out, since its predictors are nonlinear or its
# innovations are drawn. As for a joint family, rows that lie far apart are left out together.

#' `pointwise_scores()` of such a fit
#' @param fit Fit.
#' @param pit Flag: is the PIT wanted?
#' @noRd
score_by_folds <- function(fit, pit) {
  frame <- fit$frame
  rule <- thin_rule(fit, max(frame$rows * length(part_weights), max_components / if (is.null(fit$sample)) 40 else 200))
  # Each fold fits the states again at every point, so it does without the corrections.
  fit <- revise_fit(fit, strategy = if (fit$strategy == "mode") "mode" else "gaussian")
  real <- real_rows(fit)
  predictive <- function(model, rows, summarise) {
    normals <- split_normals(normals_at(fit, seq_len(frame$rows), model, rule), rule)
    by_family(fit, frame, rows, normals[c("mean", "sd")], normals$rule, summarise)
  }
  scores <- predictive(model_of(fit, "none"), real, function(p, rows) posterior_deviances(fit, p, rows))
  left_out <- list(log_cpo = NA * frame$y, pit = NA * frame$y, doubtful = logical(frame$rows))
  without <- function(p, rows) {
    log_weights <- log(rule$weights) - join_parts(component_log_densities(p, frame$y[rows]), length(rule$weights))
    log_cpo <- -column_log_sums(log_weights)
    weights <- exp(log_weights + rep(log_cpo, each = nrow(log_weights))) / rule$weights
    p$weights <- p$weights * weights[rep(seq_len(nrow(weights)), each = p[["parts"]] %||% 1L), , drop = FALSE]
    doubtful <- weight_influence(log_weights, rule) > max_influence(rule)
    list(log_cpo = log_cpo, pit = if (pit) predictive_cdf(p, frame$y[rows]) else NA, doubtful = doubtful)
  }
  for (rows in split(real[order(frame$position[real])], seq_along(real) %% joint_folds)) {
    own <- quiet_refit(predictive(rebuild_model(fit$spec, hide_rows(fit, rows), "none"), rows, without))
    left_out[names(own)] <- Map(function(all, own) replace(all, rows, own[rows]), left_out[names(own)], own)
  }
  c(scores, left_out)
}

#' `deviance_scores()` of some rows, by Gauss and Hermite's rule on each normal of their predictors
#' @param fit Fit.
#' @param p List from `new_predictive()`: those of the rows, given all the data.
#' @param rows Integer vector.
#' @noRd
posterior_deviances <- function(fit, p, rows) {
  y <- fit$frame$y[rows]
  log_density <- function(eta, times, theta) {
    mu <- link_functions[[p$link]]$inverse(eta)
    p$definition$log_density(rep(y, each = times), mu, rep(p$size, each = times), theta)
  }
  at <- function(z) matrix(log_density(p$mean + z * p$sd, nrow(p$mean), p$theta), nrow(p$mean))
  values <- do.call(rbind, lapply(c(-1, 0, 1) * sqrt(3), at))
  expected <- mix_moments(list(values, 0), c(outer(p$weights, c(1, 4, 1) / 6)))
  at_mode <- family_thetas(fit, fit$frame$links[rows[1L]], top_mode(fit))
  at_mean <- log_density(fit$summaries$link$mean[rows], 1L, at_mode)
  deviance_scores(at_mean, expected, column_log_sums(log(p$weights) + component_log_densities(p, y)))
}
