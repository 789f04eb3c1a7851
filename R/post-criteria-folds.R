# The criteria of a model whose observations have no site to divide out, since its predictors are nonlinear, its
# innovations are drawn or it has no error. As for a joint family,
# rows that lie far apart are left out together.

#' `pointwise_scores()` of such a fit
#' @param fit Fit.
#' @param pit Flag: is the PIT wanted?
#' @param deviances Flag: has the model a DIC and a WAIC? If not, that WAIC is what it would estimate.
#' @noRd
score_by_folds <- function(fit, pit, deviances = TRUE) {
  frame <- fit$frame
  rule <- thin_rule(fit, max(frame$rows * length(part_weights), max_components / if (is.null(fit$sample)) 40 else 200))
  # Each fold fits the states again at every point, so it does without the corrections.
  fit <- revise_fit(fit, strategy = if (fit$strategy == "mode") "mode" else "gaussian")
  real <- real_rows(fit)
  predictive <- function(model, rows, summarise) {
    normals <- row_normals(fit, seq_len(frame$rows), model, rule)
    by_family(fit, frame, rows, normals, normals$rule, summarise)
  }
  scores <- if (deviances) predictive(model_of(fit, "none"), real, function(p, rows) posterior_deviances(fit, p, rows))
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
  unknown <- NA * frame$y
  c(scores %||% list(dic = unknown, p_dic = unknown, waic = -2 * left_out$log_cpo, p_waic = unknown), left_out)
}

#' `deviance_scores()` of some rows, by Gauss and Hermite's rule on each normal of their predictors
#' @param fit Fit.
#' @param p List from `new_predictive()`: those of the rows, given all the data.
#' @param rows Integer vector.
#' @noRd
posterior_deviances <- function(fit, p, rows) {
  y <- fit$frame$y[rows]
  sds <- intersect(names(component_fields), names(p))
  nodes <- as.matrix(expand.grid(rep(list(c(-1, 0, 1)), length(sds))))
  at <- function(z) {
    p[component_fields[sds]] <- Map(function(mean, sd, z) mean + sqrt(3) * z * sd, p[component_fields[sds]], p[sds], z)
    component_log_densities(replace(p, sds, list(0 * p$sd)), y)
  }
  values <- do.call(rbind, lapply(asplit(nodes, 1L), at))
  expected <- mix_moments(list(values, 0), c(outer(p$weights, 4^rowSums(nodes == 0) / 6^length(sds))))
  at_mean <- log_densities_at_mean(fit, p, rows)
  deviance_scores(at_mean, expected, column_log_sums(log(p$weights) + component_log_densities(p, y)))
}
