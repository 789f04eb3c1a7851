# What is doubtful about a fit.

#' Say what is doubtful about what a fit's method found
#' @param fit Fit.
#' @noRd
warn_about_method <- function(fit) UseMethod("warn_about_method")

#' @export
warn_about_method.dynla <- function(fit) {
  if (is.null(fit$sample) && fit$control$strategy == "gaussian" && !is_gaussian(fit$spec)) {
    warn_about_correction(fit)
  }
  warn_about_modes(fit)
  if (fit$control$strategy == "auto" && !fit$control$integration %in% c("quick", "eb")) {
    warn_about_accuracy(fit)
  } else if (!fit$posterior$converged) {
    warn(
      "The search did not reach the top of the hyperparameters' posterior.",
      "The data may say little about one of them; give it a firmer prior, or fix it.",
      kind = "convergence"
    )
  }
}

#' Say where the Gaussian strategy, which the user chose, has moved a mean too far for a correction of first order
#' @param fit Fit by the approximation.
#' @noRd
warn_about_correction <- function(fit) {
  moved <- function(own) abs(own[["correction"]] %||% 0) / (own$sd + 1e-8)
  largest <- max(0, unlist(lapply(fit$summaries$reports, moved)), na.rm = TRUE)
  if (largest > 2) {
    warn(
      "The posterior is too far from normal for the Gaussian strategy, which puts a mean {signif(largest, 2L)} sds from
       its mode.",
      "Leave {.arg strategy} at its default.",
      kind = "approximation"
    )
  }
}

#' @export
warn_about_method.dynla_mcmc <- function(fit) {
  worst <- worst_chain(fit)
  if (nrow(worst)) {
    # Chains that disagree this much have no answer, unless the user chose to run them so briefly.
    lost <- any(fit$sample$diagnostics$rhat > 1.1, worst$rhat > 1.1, na.rm = TRUE) && is.null(fit$control[["draws"]])
    (if (lost) abort else warn)(
      "The chains have not mixed well: {worst$name} has an R-hat of {round(worst$rhat, 3L)} and
       {round(worst$ess)} effective draws, where at most 1.02 and at least 400 are wanted.",
      paste0(
        "Ask for more {.arg draws} in {.fn dynla_control}",
        if (fit$sample$sampler != "block") ", or for the sampler {.val block}",
        if (lost) "." else ". {.fn check_fit} lists them all."
      ),
      kind = if (lost) "numerical" else "convergence"
    )
  }
  failures <- fit$sample$rates[["failures"]]
  if (failures > 0.002) {
    lost <- failures > refinement$failures
    (if (lost) abort else warn)(
      "The chains often tried hyperparameters at which the model could not be solved, so part of the posterior may be
       missing.",
      "Firmer priors would keep them away from there.",
      kind = if (lost) "numerical" else "convergence"
    )
  }
}

#' @export
warn_about_method.dynla_estimated <- function(fit) {
  estimate <- fit$estimate
  table <- hyper_table(fit)
  report_boundary(table$name, table$estimate, table$boundary)
  if (anyNA(estimate$sides)) {
    inform(
      "The likelihood does not depend on {table$name[is.na(estimate$sides)]} there, so {?it has/they have} no estimate."
    )
  }
  if (has_adjusted_dispersion(fit$spec) && "dispersion" %in% unlist(lapply(fit$spec$terms, `[[`, "predictor"))) {
    warn(
      "The mean and the dispersion both have states, so the likelihood is rough, and understates how the dispersion
       varies.",
      "The default method corrects for that.",
      kind = "approximation"
    )
  }
  loose <- which(diag(estimate$covariance) > 30^2)
  remedy <- "Two terms may do the same job. Remove one, or fix one of its parameters."
  if (length(loose)) {
    warn("The likelihood is all but flat in {table$name[loose]}.", remedy, kind = "convergence")
  } else if (!estimate$converged) {
    abort("The search found no maximum of the likelihood.", remedy, kind = "numerical")
  }
  # A tenth of the draws must be effective, or a hundred of them.
  if (isTRUE(estimate$errors$efficiency < min(0.1, 100 / (fit$control[["draws"]] %||% 1000)))) {
    abort(
      "The importance weights are uneven: their effective size is {signif(100 * estimate$errors$efficiency, 2L)}%, which
       is too few draws for the simulated likelihood or its Monte Carlo error.",
      "Ask for more {.arg draws}. On a long series, {.code likelihood = \"laplace\"} may be the better estimate.",
      kind = "numerical"
    )
  }
  minima <- estimate[["minima"]]
  if (isTRUE(minima$edge[1L])) {
    abort(
      "The cross-validation criterion has no minimum: it falls as the fit comes nearer to the data.",
      "Use {.val reml} or {.val em}.",
      kind = "numerical"
    )
  } else if (sum(!minima$edge %||% TRUE) > 1L) {
    warn(
      "The cross-validation criterion has {sum(!minima$edge)} local minima, and the fit takes the lowest.",
      "{.fn summary} lists them.",
      kind = "multimodal"
    )
  }
}

#' Warn of a fit that is too large, or whose chains are too slow, to be made accurate unasked
#' @param fit Fit that is not by `"mcmc"`.
#' @noRd
warn_about_accuracy <- function(fit) {
  if (is_rough(fit)) {
    warn(
      "The posterior is far from normal, and some means or intervals may be off by {signif(fit_error(fit), 1L)} sd.",
      "{.code method = \"mcmc\"} with more {.arg draws} takes longer and is exact. Firmer priors would help too.",
      kind = "approximation"
    )
  }
}

#' Say which estimates are on their boundary
#' @param names,values Character vector, and numeric vector of their estimates.
#' @param boundary Logical vector.
#' @noRd
report_boundary <- function(names, values, boundary) {
  if (any(boundary)) {
    inform("On the boundary, with no standard error: {paste(names, '=', values)[boundary]}.")
  }
}

#' Warn of coefficients that only their default prior holds in place
#' @param fit Fit.
#' @noRd
warn_about_coefficients <- function(fit) {
  prior <- fit$spec$fixed
  k <- coefficient_report(fit)
  loose <- if (length(k) && !follows_inla(fit$spec)) {
    slopes <- !is_intercept(coefficient_names(fit), fit$spec)
    own <- fit$summaries$reports[[k]]
    # One that marks rows of zeros is wide too, but clearly negative.
    slopes & prior$vague & own$sd^2 * prior$precision > 0.09 & abs(own$mean - prior$mean) < own$sd
  }
  if (any(loose, na.rm = TRUE)) {
    warn(
      "The data say almost nothing about {.var {coefficient_names(fit)[which(loose)]}}, so the default prior
       decides the answer.",
      "Covariates may be collinear, with each other or with a term (as time is with a trend). Remove one, or give it
       a prior of your own.",
      kind = "input"
    )
  }
}
