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
      lapply(seq_len(ncol(x)), function(k) cbind(x = x[, k], y = y[, k]))
    },
    query_fit(fit, new_query(plain, marginal_probs, densities = TRUE)),
    groups
  )
}

#' The probability that each of some outputs is at most each of some values, as a list with a vector for each value
#'
#' A marginal's quantiles are nearly linear in their normal scores, so a few of them serve for interpolation.
#' @param fit Fit.
#' @param outputs Integer vector.
#' @param at Numeric vector.
#' @noRd
output_cdfs <- function(fit, outputs, at) {
  scores <- seq(-4.5, 4.5, by = 0.25)
  query <- new_query(list(list(outputs = outputs, link = "identity")), stats::pnorm(scores))
  quantiles <- query_fit(fit, query)[[1L]]$link$quantiles
  lapply(at, function(value) {
    passed <- rowSums(quantiles <= value)
    inside <- which(passed > 0L & passed < length(scores))
    ends <- lapply(0:1, function(side) quantiles[cbind(inside, passed[inside] + side)])
    score <- scores[passed[inside]] + 0.25 * (value - ends[[1L]]) / (ends[[2L]] - ends[[1L]])
    replace(as.double(passed > 0L), inside, stats::pnorm(score))
  })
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
