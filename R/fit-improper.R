# Flat priors can leave a posterior with no finite mass, which the core does not always notice.

#' Stop if the summaries of a fit's states are not numbers
#' @param fit Fit.
#' @noRd
check_finite_states <- function(fit) {
  summaries <- fit$summaries
  total <- sum(vapply(summaries$reports, function(own) sum(own$mean, own$sd), 0))
  if (!is.finite(total) || any(is.nan(summaries$link$mean), is.nan(summaries$response$mean))) {
    abort("The posterior of the states has no finite mean or sd.", flat_remedy(fit), kind = "numerical")
  }
}

#' Stop if the mode is only the place where a likelihood that levels off was lost in rounding
#'
#' The curvature there is about the machine's precision, so a predictor with no units has an sd in the millions.
#' @param fit Fit by the approximation.
#' @noRd
check_real_mode <- function(fit) {
  unitless <- all(family_links(fit$spec$families) %in% c("log", "logit", "probit", "cloglog"))
  sds <- fit$summaries$link$sd
  if (unitless && !is_joint(fit$spec) && any(fit$spec$fixed$precision == 0) && any(sds > 1e6, na.rm = TRUE)) {
    for (row in utils::head(intersect(which(sds > 1e6), real_rows(fit)), 1L)) {
      raise_failure(list(tag = "no_mode", row = row), NULL, NULL)
    }
  }
}

#' Raise a numerical failure of a posterior again, if a hyperparameter's flat prior may be its cause
#' @param task List from `new_task()`.
#' @param error Condition.
#' @noRd
explain_flat_priors <- function(task, error) {
  if (task$method %in% c("inla", "mcmc") && length(improper_hypers(task$model))) {
    abort("{conditionMessage(error)}", flat_remedy(task$model), kind = "numerical")
  }
}

#' What to do about a posterior that may be improper, as text for `abort()`
#' @param model Model or fit.
#' @noRd
flat_remedy <- function(model) {
  if (length(improper_hypers(model))) {
    "A flat prior on a hyperparameter leaves no posterior unless the data bound it on both sides. Give it a proper one."
  } else {
    "Firmer priors may help, or smaller units for the response and the covariates."
  }
}
