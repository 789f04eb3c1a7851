# The observations of a joint family against their predictions.

#' The observed columns of some rows, as a matrix
#' @inheritParams joint_moments
#' @noRd
joint_observed <- function(at) do.call(cbind, lapply(at$y, `[`, 1L, ))

#' The randomised PIT of each column, or of an ordinal response's category
#' @param fit Fit.
#' @param moments List from `joint_moments()`.
#' @inheritParams joint_moments
#' @noRd
joint_pit <- function(fit, at, moments) {
  y <- joint_observed(at)
  if (is_ordinal(fit$spec)) {
    below <- moments$estimate %*% upper.tri(diag(ncol(y)))
    return(rowSums(y * (below + stats::runif(nrow(y)) * moments$estimate)))
  }
  tails <- joint_tails(fit, at)
  pit <- tails$at_most
  if (is_counted(fit$spec$families[[1L]])) pit - stats::runif(length(y)) * (pit + tails$at_least - 1) else pit
}

#' The probability that each column is `at_most` what was observed, and that it is `at_least` that, as matrices
#' @inheritParams joint_pit
#' @noRd
joint_tails <- function(fit, at) {
  cdf <- function(less) {
    unlist(Map(function(y, share) colMeans(at$family$cdf(y - less, share, at$eta, at$size)), at$y, at$shares))
  }
  at_most <- cdf(0)
  list(at_most = at_most, at_least = 1 - if (is_counted(fit$spec$families[[1L]])) cdf(1) else at_most)
}

#' `score_rows()` for a joint family, from the log-likelihood at points of each row's posterior
#' @param fit Fit.
#' @noRd
score_joint_rows <- function(fit) {
  score <- function(at) {
    weights <- joint_weights(fit)[at$rows]
    values <- at$family$log_density(at$y, at$shares, at$eta) * rep(weights, each = nrow(at$size))
    eta <- lapply(at$eta, colMeans)
    at_mean <- at$family$log_density(lapply(at$y, `[`, 1L, ), at$family$shares(eta, fit$spec$families[[1L]]$link), eta)
    c(drawn_deviance_scores(weights * at_mean, values), list(pit = NA * at_mean))
  }
  target <- prediction_target(fit, NULL)
  scores <- lapply(summarise_joint(fit, fit$frame, joint_components(fit, target), score), c)
  rule <- filter_rule(fit)
  real <- real_rows(fit)
  real <- real[order(observation_frame(fit)$position[real])]
  densities <- matrix(NA_real_, length(rule$weights), length(scores$dic))
  for (rows in split(real, seq_along(real) %% joint_folds)) {
    densities[, rows] <- left_out_densities(fit, rows, rule)
  }
  left_out <- log(rule$weights) - densities
  doubtful <- weight_influence(left_out, rule) > max_influence(rule)
  c(scores, list(log_cpo = -column_log_sums(left_out), doubtful = doubtful))
}

#' A joint family has no site to divide out, so rows this far apart are left out together; few seasons share it
#' @noRd
joint_folds <- 31L

#' The log densities of some rows of a joint family given all the others, with a row for each point
#' @param fit Fit.
#' @param rows Integer vector.
#' @param rule List of `points` and `weights`.
#' @noRd
left_out_densities <- function(fit, rows, rule) {
  outputs <- as_wide(seq_len(fit$frame$rows), fit$spec$responses$parts)
  normals <- quiet_refit({
    joint <- with_differences(rebuild_model(fit$spec, hide_rows(fit, rows), "none"), outputs)
    normals_at(fit, joint$outputs, joint$model, rule)
  })
  if (!is.null(normals)) {
    joint_log_densities(fit, normals, rows)
  } else if (length(rows) > 1L) {
    do.call(cbind, lapply(rows, left_out_densities, fit = fit, rule = rule))
  } else {
    matrix(NA_real_, length(rule$weights))
  }
}

#' `assess_one_step()` for a joint family
#' @param fit Fit.
#' @param normals List from `one_step_normals()`.
#' @param scored Flag: with the log scores?
#' @noRd
assess_joint_rows <- function(fit, normals, scored) {
  assessed <- with_seed(1L, summarise_joint(fit, fit$frame, normals, function(at) assess_joint(fit, at)))
  assessed$rps <- c(assessed$rps)
  if (scored) {
    densities <- joint_log_densities(fit, normals, seq_along(assessed$rps))
    assessed$log_score <- column_log_sums(log(normals$rule$weights) + densities)
  }
  assessed
}

#' `assess_one_step()` for some rows of a joint family
#' @param fit Fit.
#' @param at List, as `summarise_joint()` gives it.
#' @noRd
assess_joint <- function(fit, at) {
  moments <- joint_moments(at, TRUE)
  errors <- joint_observed(at) - moments$estimate
  # Two shares' covariance is a multiple of their product, which the variance at a share of a half gives.
  scale <- at$size^2 - 4 * at$family$variance(0.5, at$eta, at$size)
  covariance <- function(i, j) {
    if (i == j) {
      moments$sd[, i]^2
    } else {
      colMeans(scale * at$shares[[i]] * at$shares[[j]]) - moments$estimate[, i] * moments$estimate[, j]
    }
  }
  ranks <- rowSums((errors %*% upper.tri(diag(ncol(errors)), diag = TRUE))^2)
  list(
    pearson = pearson_residuals(joint_observed(at), moments),
    pit = joint_pit(fit, at, moments),
    whitened = do.call(cbind, whiten(lapply(seq_len(ncol(errors) - 1L), function(k) errors[, k]), covariance)),
    rps = ranks * if (is_ordinal(fit$spec)) 1 else NA
  )
}
