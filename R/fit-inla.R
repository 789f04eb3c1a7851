# Fitting the model of an `inla()` call. Some calls take more than one fit to mean what they do in R-INLA.

#' @param task List of the arguments of `fit_model()`.
#' @param mode List from `read_mode_options()`.
#' @param scales List from `data_scales()`.
#' @return A fit. Only its own warnings are raised, and none of the fits before it.
#' @noRd
fit_inla <- function(task, mode, scales) {
  task$start <- mode$start
  if (mode$fixed) {
    task$spec <- pin_hypers(task$spec, mode)
  }
  retry <- function(error) fit_with_diagonal(task, scales, error)
  result <- tryCatch(hold_warnings(task), dynla_error_numerical = retry)
  if (!mode$fixed && !mode$restart && !is_at_mode(result$fit, mode$theta)) {
    result$task$spec <- pin_hypers(result$task$spec, mode)
    result$task$start <- NULL
    result <- hold_warnings(result$task, result$notes)
    if (task$control$integration != "eb") {
      result$notes <- c(result$notes, list(off_mode_warning()))
    }
  }
  result <- fit_with_strict_constants(result)
  lapply(c(result$notes, result$warnings), warning)
  result$fit
}

#' A list of a `task`, its `fit`, that fit's `model` and `warnings`, with `notes` on how the task was changed
#' @inheritParams fit_inla
#' @param notes List of warnings.
#' @noRd
hold_warnings <- function(task, notes = list()) {
  held <- new.env()
  arguments <- c(task, list(build = function(...) held$model <- build_model(...)))
  fit <- withCallingHandlers(do.call(fit_model, arguments, quote = TRUE), dynla_warning = function(condition) {
    held$warnings <- c(held$warnings, list(condition))
    invokeRestart("muffleWarning")
  })
  list(task = task, fit = fit, model = held$model, warnings = held$warnings, notes = notes)
}

#' Fit a model that is improper unless some terms get a `diagonal`
#'
#' R-INLA gives one to every constrained term, which lets overlapping walks be fitted. An intrinsic model between groups
#' leaves a direction free that no `constr` removes. The sums that the data do determine do not depend on the amount.
#' @inheritParams fit_inla
#' @param error Condition: the failure without one, which is raised if this does not help.
#' @return A list as from `hold_warnings()`.
#' @noRd
fit_with_diagonal <- function(task, scales, error) {
  takes <- function(term) {
    constrained <- isTRUE(term[["constr"]]) || length(term$options[["extraconstr"]]) > 0L
    is.null(term$options[["diagonal"]]) && (constrained || isTRUE(term$groups$model %in% c("rw1", "rw2", "besag")))
  }
  chosen <- which(vapply(task$spec$terms, takes, NA))
  if (!length(chosen)) {
    stop(error)
  }
  # R-INLA's amount is an sd of 100, which suits a log or a logit. It must be 10 to 10,000 times the size of other data.
  in_units <- any(family_links(task$spec$families) == "identity") && any(scales$range != 0)
  size <- if (in_units) max(abs(scales$range)) else 1
  diagonal <- min(max(100, 10 * size), 1e4 * size)^-2
  loaded <- lapply(task$spec$terms[chosen], `[[<-`, c("options", "diagonal"), diagonal)
  task$spec <- revise_spec(task$spec, terms = replace(task$spec$terms, chosen, loaded))
  terms <- vapply(task$spec$terms[chosen], `[[`, "", "where") # nolint: object_usage_linter.
  message <- c(
    "The data and priors leave part of the model free, so {terms} {?has/have} been given
     {.code diagonal = {signif(diagonal, 2L)}}.",
    "The predictors do not depend on that. How they are split between terms that overlap does, so constrain those
     terms before reading them one by one."
  )
  notes <- list(new_condition("warning", "input", message, environment()))
  tryCatch(hold_warnings(task, notes), dynla_error_numerical = function(later) stop(error))
}

#' A model whose free hyperparameters are fixed at the values of `control.mode`
#' @param spec Spec.
#' @inheritParams fit_inla
#' @noRd
pin_hypers <- function(spec, mode) revise_spec(spec, pinned = mode[c("theta", "labels")])

#' Whether a search that stopped at some values would have given a fit's own answer
#'
#' The mode alone must be those very values. An integration around them need only start within the posterior.
#' @param fit Fit.
#' @param theta Numeric vector.
#' @noRd
is_at_mode <- function(fit, theta) {
  within <- function(density, given, mode) {
    ends <- summarise_density(density, identity, c(0.005, 0.995))
    if (fit$control$integration == "eb") abs(given - mode) < 0.1 * ends[2L] else given > ends[3L] && given < ends[4L]
  }
  all(unlist(Map(within, fit$posterior$densities, theta, c(top_mode(fit)))))
}

off_mode_warning <- function() {
  message <- c(
    "{.code control.mode} has {.code restart = FALSE}, but its values are far from the posterior's mode, so the
     hyperparameters are held at them.",
    "Use {.code restart = TRUE} to estimate them."
  )
  new_condition("warning", "input", message, environment())
}
