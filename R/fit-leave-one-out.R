# Criteria, with a fit of its own for each row that is too influential to be left out of the whole fit's points.

#' Each row's share of the criteria, as a list of columns with `NA` where it has none
#' @param fit Fit.
#' @param pit Flag: with the PITs, which cost more than all the rest?
#' @noRd
score_rows <- function(fit, pit = FALSE) {
  count <- observation_frame(fit)$rows
  scores <- pointwise_scores(fit, pit)
  real <- intersect(real_rows(fit), which(!is.na(scores$dic) | !is.na(scores$log_cpo)))
  scores$doubtful <- as.double(scores$doubtful & !is.na(scores$log_cpo))
  influential <- intersect(which(scores$doubtful > 0), real)
  whole <- if (length(influential) && has_evidence(fit)) quiet_refit(refit_model(fit, fit$frame))
  for (row in influential) {
    exact <- quiet_refit(refit_without(fit, row, whole))
    scores$log_cpo[row] <- exact$log_cpo %||% NA
    scores$waic[row] <- if (is.na(scores$dic[row])) -2 * scores$log_cpo[row] else scores$waic[row]
    scores$pit[row] <- exact$pit %||% NA
    scores$doubtful[row] <- is.null(exact)
  }
  replace_failed_waic(lapply(scores, function(x) replace(rep(NA_real_, count), real, x[real])))
}

#' One row's `log_cpo` and `pit`, from a fit without it
#' @param fit Fit.
#' @param row Integer.
#' @param whole Fit from `refit_model()` to all the rows, or `NULL` if its marginal likelihood does not serve.
#' @noRd
refit_without <- function(fit, row, whole) {
  frame <- hide_rows(fit, row)
  other <- refit_model(fit, frame)
  if (is_joint(fit$spec)) {
    rule <- filter_rule(other)
    densities <- left_out_densities(revise_fit(other, frame = fit$frame), row, rule)
    return(list(log_cpo = column_log_sums(log(rule$weights) + densities)))
  }
  rule <- thin_rule(other, 1)
  k <- frame$links[row]
  normals <- row_normals(other, row, model_of(other, "none"), rule)
  p <- new_predictive(other, k, normals, normals$rule, row_wrapping(fit$spec, fit$frame, k, row))
  y <- fit$frame$y[row]
  log_cpo <- if (!is.null(whole)) {
    evidence_gain(whole, other)
  } else {
    column_log_sums(log(p$weights) + component_log_densities(p, y))
  }
  list(log_cpo = log_cpo, pit = predictive_cdf(p, y))
}
