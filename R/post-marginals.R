# Tabulated marginal densities and distribution functions.

#' The probabilities at whose quantiles a latent marginal is tabulated
#' @noRd
marginal_probs <- stats::pnorm(seq(-4.5, 4.5, by = 0.125))

#' The marginals of groups of outputs
#' @param fit Fit.
#' @param groups List of `list(outputs, link)`; each marginal is mapped through the inverse link.
#' @return For each group, a list of matrices with columns `x` and `y`.
#' @noRd
output_marginals <- function(fit, groups) {
  plain <- lapply(groups, function(group) list(outputs = group$outputs, link = "identity"))
  Map(
    function(table, group) {
      x <- t(table$link$quantiles)
      y <- t(table$densities)
      if (group$link != "identity") {
        link <- link_functions[[group$link]]
        y <- y / link$slope(x)
        x <- link$inverse(x)
      }
      rising <- sort(seq_len(nrow(x)), decreasing = link_sign(group$link) < 0)
      lapply(seq_len(ncol(x)), function(k) cbind(x = x[rising, k], y = abs(y[rising, k])))
    },
    query_fit(fit, new_query(plain, marginal_probs, densities = TRUE)),
    groups
  )
}

#' The probability that each of some outputs is at most each of some values, as a list with a vector for each value
#' @param fit Fit.
#' @param outputs Integer vector.
#' @param at Numeric vector.
#' @noRd
output_cdfs <- function(fit, outputs, at) {
  query <- new_query(list(list(outputs = outputs, link = "identity")), stats::pnorm(cdf_scores))
  lapply(at, interpolated_cdf, quantiles = query_fit(fit, query)[[1L]]$link$quantiles)
}

#' A marginal's quantiles are nearly linear in their normal scores, so those at these serve for interpolation
#' @noRd
cdf_scores <- seq(-4.5, 4.5, by = 0.25)

#' The probability that each of some outputs is at most a value
#' @param quantiles Numeric matrix with a row for each, and a column for each of `cdf_scores`.
#' @param value Number.
#' @noRd
interpolated_cdf <- function(quantiles, value) {
  passed <- rowSums(quantiles <= value)
  inside <- which(passed > 0L & passed < length(cdf_scores))
  ends <- lapply(0:1, function(side) quantiles[cbind(inside, passed[inside] + side)])
  score <- cdf_scores[passed[inside]] + diff(cdf_scores[1:2]) * (value - ends[[1L]]) / (ends[[2L]] - ends[[1L]])
  replace(as.double(passed > 0L), inside, stats::pnorm(score))
}

#' The summary of some outputs that the fit itself does not have, with the `probability` that each is `above` a value
#' @param fit,model As in `revisit()`.
#' @param donors List or integer vector: the outputs that stand for each, as in `prediction_target()`.
#' @param probs Numeric vector.
#' @param above Number, or `NULL`.
#' @noRd
summarise_outputs <- function(fit, model, donors, probs, above = NULL) {
  outputs <- as.integer(unlist(donors))
  if (is.null(fit$sample) && length(outputs) == length(donors)) {
    asked <- c(probs, if (!is.null(above)) stats::pnorm(cdf_scores))
    own <- revisit(fit, new_query(list(list(outputs = outputs, link = "identity")), asked), model)$tables[[1L]]$link
    below <- if (!is.null(above)) interpolated_cdf(own$quantiles[, -seq_along(probs), drop = FALSE], above)
    return(with_fields(own, probability = 1 - below))
  }
  rule <- thin_rule(fit, 10 * length(outputs), 4000)
  normals <- pool_donors(split_normals(normals_at(fit, outputs, model, rule), rule), lengths(donors))
  summarise_normals(normals$mean, normals$sd, normals$rule$weights, probs, above)
}

#' The same for mixtures of normals
#' @inheritParams normal_mixture_quantile
#' @inheritParams summarise_outputs
#' @noRd
summarise_normals <- function(mean, sd, weights, probs, above) {
  moments <- mix_moments(list(mean, sd^2), weights)
  quantiles <- do.call(
    cbind, lapply(probs, normal_mixture_quantile, mean = mean, sd = pmax(sd, 1e-300), weights = weights)
  )
  probability <- if (!is.null(above)) colSums(weights * array(stats::pnorm(above, mean, sd, FALSE), dim(mean)))
  list(mean = moments$estimate, sd = moments$sd, quantiles = quantiles, probability = probability)
}

#' @param fit Fit.
#' @param reports List of reports.
#' @noRd
report_marginals <- function(fit, reports) output_marginals(fit, report_groups(reports))

#' @param fit Fit.
#' @param response Flag: on the scale of the response?
#' @noRd
predictor_marginals <- function(fit, response) {
  groups <- if (response) {
    predictor_groups(fit$spec, fit$frame$links)
  } else {
    list(list(outputs = seq_len(fit$frame$rows), link = "identity"))
  }
  groups <- c(groups, report_groups(inner_reports(fit)))
  unlist(output_marginals(fit, groups), recursive = FALSE)[order(unlist(lapply(groups, `[[`, "outputs")))]
}
