# R-INLA's fields `dic`, `waic`, `cpo` and `po`.

#' @param fit Fit.
#' @param compute Character vector: the fields wanted.
#' @noRd
inla_criteria <- function(fit, compute) {
  if (!length(compute)) {
    return(list())
  }
  scores <- score_rows(fit, "cpo" %in% compute)
  rows <- real_rows(fit)
  list(
    dic = if ("dic" %in% compute) inla_dic(fit, scores, rows),
    waic = list(
      waic = sum(scores$waic[rows]),
      p.eff = sum(scores$p_waic[rows]),
      local.waic = scores$waic,
      local.p.eff = scores$p_waic
    ),
    cpo = list(cpo = exp(scores$log_cpo), pit = scores$pit, failure = scores$doubtful),
    po = list(po = exp(scores$p_waic - scores$waic / 2))
  )[compute]
}

#' @param fit Fit.
#' @param scores List from `score_rows()`.
#' @param rows Integer vector: the rows that count.
#' @noRd
inla_dic <- function(fit, scores, rows) {
  family <- replace(rep(NA_real_, fit$frame$rows), rows, fit$frame$links[rows])
  saturated <- scores$dic + 2 * saturated_log_likelihood(fit)
  by_family <- function(x) vapply(seq_along(fit$spec$families), function(k) sum(x[which(family == k)]), 0)
  effective <- sum(scores$p_dic[rows])
  plain <- sum(scores$dic[rows]) - 0:2 * effective
  relative <- sum(saturated[rows]) - 0:2 * effective
  list(
    dic = plain[1L],
    p.eff = effective,
    mean.deviance = plain[2L],
    deviance.mean = plain[3L],
    dic.sat = relative[1L],
    mean.deviance.sat = relative[2L],
    deviance.mean.sat = relative[3L],
    family.dic = by_family(scores$dic),
    family.dic.sat = by_family(saturated),
    family.p.eff = by_family(scores$p_dic),
    family = family,
    local.dic = scores$dic,
    local.dic.sat = saturated,
    local.p.eff = scores$p_dic
  )
}

#' The highest log-likelihood that any predictor gives each row, at the hyperparameters' posterior mean
#' @param fit Fit.
#' @noRd
saturated_log_likelihood <- function(fit) {
  highest <- rep(NA_real_, fit$frame$rows)
  centre <- crossprod(fit$posterior$weights, fit$posterior$points)
  for (k in seq_along(fit$spec$families)) {
    family <- family_of(fit$spec, k)
    inverse <- link_functions[[fit$spec$families[[k]]$link]]$inverse
    rows <- observed_rows(fit$frame, k)
    y <- fit$frame$y[rows]
    size <- row_sizes(fit$spec, fit$frame, k, rows)
    theta <- family_thetas(fit, k, centre)
    at <- function(eta) family$log_density(y, inverse(eta), size, theta)
    # Each log-likelihood has one peak, or rises to a limit, so ever shorter steps uphill reach it.
    eta <- family$linked(y, size)
    best <- at(eta)
    for (step in rep(2^(3:-6), each = 4L) * c(1, -1)) {
      tried <- at(eta + step)
      better <- which(tried > best)
      eta[better] <- eta[better] + step
      best[better] <- tried[better]
    }
    highest[rows] <- best
  }
  highest
}

#' The criteria that a fit was asked for
#' @param fit Fit of `inla()`.
#' @noRd
computed_criteria <- function(fit) Filter(function(name) !is.null(fit[[name]]), c("dic", "waic", "cpo", "po"))
