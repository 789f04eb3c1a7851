# Priors in words.

#' Every prior in force, in words
#' @param fit Fit.
#' @noRd
describe_priors <- function(fit) {
  hypers <- fit$hypers[!have(fit$hypers, "unlisted")]
  priors <- stats::setNames(vapply(hypers, describe_prior, ""), hyper_names(hypers))
  if (length(coefficient_report(fit))) {
    words <- describe_normal(fit$spec$fixed$mean, 1 / sqrt(fit$spec$fixed$precision))
    priors <- c(stats::setNames(words, coefficient_names(fit)), priors)
  }
  has_firsts <- function(term) is_special(term) && length(term[["states"]]) && !is_timeless(term)
  for (term in Filter(has_firsts, fit$spec$terms)) {
    words <- if (!is.null(first_prior(term))) describe_normal(first_prior(term)$mean, first_prior(term)$sd)
    words <- words %||% if (term$proper) c("stationary", "as given")[1L + isTRUE(term$anchored)] else "flat"
    names <- if (length(unique(words)) > 1L) term$firsts else paste(term$states, collapse = ", ")
    priors[paste("first", names)] <- if (length(names) > 1L) words else words[1L]
  }
  prior <- fit$spec$concentration
  if (!is.null(prior)) {
    name <- if (isTRUE(prior[["spread"]])) "mean log concentration" else "first mean log concentration"
    priors[name] <- describe_normal(prior$mean, prior$sd)
  }
  priors
}

#' @param hyper Hyperparameter.
#' @noRd
describe_prior <- function(hyper) {
  if (!is.null(hyper[["fixed"]])) {
    return(sprintf("fixed at %.3g", hyper[["static"]] %||% natural_scale(hyper)(hyper$fixed)))
  }
  if (!is.null(hyper[["words"]]) && !is.null(hyper[["width"]])) {
    return(hyper$words)
  }
  exp_theta <- hyper_kinds[[hyper$kind]]$exp_theta
  param <- hyper$param
  sd <- if (hyper$kind == "log_size") "1 / sqrt(it)" else "sd"
  on <- if (hyper$kind == "correlation") " on (it + 1) / 2" else if (isTRUE(param[2L] < 0)) paste(", on", sd)
  switch(
    hyper$prior,
    loggamma = sprintf("gamma(shape %.3g, rate %.3g) on %s", param[1L], param[2L], exp_theta),
    normal = paste0(
      describe_normal(param[1L], 1 / sqrt(param[2L])),
      if (hyper$kind != "plain") paste(" on the log of", exp_theta)
    ),
    pc.prec = sprintf("exponential, with P(%s > %.3g) = %.3g", sd, param[1L], param[2L]),
    normal_above = paste0(describe_normal(param[3L], param[4L]), ", above ", param[1L], on),
    flat_above = "flat",
    logitbeta = paste0(sprintf("beta(%.3g, %.3g)", param[1L], param[2L]), on),
    hyper$words
  )
}
