# The criteria of a sampled fit, from its own draws of the predictors.
#
# Chains are run where no normal describes a predictor, as after a run of zeros. Then neither does one describe it
# without its own observation, so the draws are reweighted instead, wherever an observation says little enough for that.

#' Reweighted draws leave an observation out if their `weight_influence()` is below this
#' @noRd
max_drawn_influence <- 1.3

#' `score_rows()`, with all that a sampled fit's draws give more exactly
#' @param fit Sampled fit.
#' @param scores List of columns, from normal approximations.
#' @noRd
with_drawn_scores <- function(fit, scores) {
  rows <- intersect(real_rows(fit), which(!is.na(scores$dic)))
  frame <- observation_frame(fit)
  draws <- unique(systematic_points(hyper_points(fit)$weights, min(max(max_components %/% fit$frame$rows, 200), 4000)))
  rule <- list(weights = rep(1 / length(draws), length(draws)))
  plain <- !length(c(fit$spec$wrapping$censored, fit$spec$wrapping$sides))
  for (k in setdiff(frame$links[rows], which(family_names(fit$spec$families) == "gaussian" & plain))) {
    own <- rows[frame$links[rows] == k]
    at <- drawn_observations(fit, k, own, draws)
    values <- at$log_density
    exact <- drawn_deviance_scores(scores$p_dic[own] - scores$dic[own] / 2, values)
    scores[names(exact)] <- Map(function(all, new) replace(all, own, new), scores[names(exact)], exact)
    even <- which(weight_influence(-values, rule) < max_drawn_influence)
    total <- column_log_sums(-values)
    scores$log_cpo[own[even]] <- log(length(draws)) - total[even]
    scores$doubtful[own[even]] <- 0
    if (!all(is.na(scores$pit))) {
      scores$pit[own[even]] <- colSums(exp(-values - rep(total, each = length(draws))) * at$cdf())[even]
    }
  }
  scores
}

#' Some observations of one family, at some draws
#' @param fit Sampled fit.
#' @param k Integer: which family.
#' @param rows,draws Integer vectors.
#' @return A list of the matrix of each one's `log_density`, with one row a draw; and for a family of one predictor, a
#'   function that gives its `cdf` likewise.
#' @noRd
drawn_observations <- function(fit, k, rows, draws) {
  own <- fit$spec$families[[k]]
  family <- family_definition(own)
  spread <- function(x) rep(x, each = length(draws))
  if (is_joint(fit$spec)) {
    outputs <- as_wide(seq_len(fit$frame$rows), fit$spec$responses$parts)[rows, , drop = FALSE]
    eta <- lapply(asplit(outputs, 2L), function(outputs) c(fit$sample$outputs[draws, outputs]))
    y <- lapply(asplit(observed_responses(fit)[match(rows, real_rows(fit)), , drop = FALSE], 2L), spread)
    densities <- family$log_density(y, family$shares(eta, own$link), eta)
    return(list(log_density = matrix(densities * spread(joint_weights(fit)[rows]), length(draws))))
  }
  model <- if (length(fit$spec$wrapping$sides)) model_of(fit)
  values <- fit$sample$outputs[draws, with_sides(fit$spec, model, rows), drop = FALSE]
  p <- drawn_predictive(fit, fit$frame, k, rows, values, hyper_points(fit)$points[draws, , drop = FALSE])
  y <- fit$frame$y[rows]
  list(log_density = component_log_densities(p, y), cdf = function() component_cdfs(p, y))
}
