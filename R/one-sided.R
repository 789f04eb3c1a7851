# A count of zero bounds its predictor from above and no more. If little else bounds it, the marginal has a long
# tail below and a cliff above. No few normals have that cliff, and under a log link the mean depends on it.

#' Give each wide predictor under a log link the mean and sd of the response that its own likelihood implies
#' @param fit Fit.
#' @return The fit, with those rows in `summaries$wide`.
#' @noRd
mend_wide_rows <- function(fit) {
  logged <- vapply(fit$spec$families, `[[`, "", "link") == "log"
  wide <- if (any(logged) && !is_joint(fit$spec) && !isTRUE(fit$control[["brief"]])) {
    which(fit$summaries$link[[2L]] > 1 & logged[fit$frame$links] & !is.na(fit$frame$y))
  }
  if (!length(wide)) {
    return(fit)
  }
  rows <- unlist(lapply(noisy_likelihoods(fit), `[[`, "rows"))
  rule <- thin_rule(fit, max(100 * length(wide), 3 * length(rows)))
  values <- leave_out_values(fit, rule)
  part <- function(k) `[<-`(matrix(0, nrow(values), fit$frame$rows), , wide, values[, 6L * match(wide, rows) - 6L + k])
  moments <- by_family(fit, fit$frame, wide, list(mean = part(1L), sd = part(2L)), rule, function(p, rows) {
    tilted_moments(p, fit$frame$y[rows])
  })
  wide <- wide[is.finite(moments$sd[wide])]
  fit$summaries$response[1:2] <- Map(
    function(all, own) replace(all, wide, own[wide]),
    fit$summaries$response[1:2],
    moments
  )
  fit$summaries$wide <- wide
  fit
}

#' The moments of the exponential of each predictor, given its normal without its observation
#' @param p List from `new_predictive()`; a missing sd means that nothing else is known.
#' @param y Numeric vector: the observations.
#' @noRd
tilted_moments <- function(p, y) {
  y <- rep(y, each = nrow(p$mean))
  size <- rep(p$size, each = nrow(p$mean))
  edge <- link_edge(p, y, size)
  mean <- ifelse(is.na(p$sd), edge$at, p$mean)
  sd <- replace(p$sd, is.na(p$sd), 1e3)
  reach <- asinh((abs(mean - edge$at) + 6 * sd) / edge$width)
  sums <- list(0, 0, 0)
  for (node in seq(-1, 1, by = 0.02)) {
    eta <- edge$at + edge$width * sinh(node * reach)
    mu <- exp(pmax(pmin(eta, 300), -300))
    mass <- cosh(node * reach) *
      stats::dnorm(eta, mean, sd) *
      exp(definition("family_", p$family)$log_density(y, mu, size, p$theta))
    sums <- Map(function(sum, power) sum + mass * mu^power, sums, 0:2)
  }
  first <- sums[[2L]] / sums[[1L]]
  mix_moments(list(first, pmax(sums[[3L]] / sums[[1L]] - first^2, 0)), p$weights)
}

#' The `mean` and `sd` of the normals whose exponentials have the moments of the wide rows
#' @param fit Fit.
#' @noRd
matched_normals <- function(fit) {
  moments <- lapply(fit$summaries$response[1:2], `[`, fit$summaries[["wide"]])
  variance <- log1p((moments[[2L]] / moments[[1L]])^2)
  list(mean = log(moments[[1L]]) - variance / 2, sd = sqrt(variance))
}
