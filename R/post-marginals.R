# Tabulated marginal densities.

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
