# A fit's model, fitted again to some of its observations.

#' The terms of a formula as they were read, in a form that a fit may keep
#' @param terms List from `read_terms()`.
#' @param settled List from `prepare_terms()`.
#' @noRd
keep_unsettled <- function(terms, settled) {
  lapply(terms, function(term) {
    term$options <- lapply(term$options, freeze_function)
    # A map may have many more columns than the model uses.
    if (inherits(term$options[["graph"]], "sf")) {
      own <- Find(function(other) identical(other[["keys"]], term[["keys"]]) && is_special(other), settled)
      term$options$graph <- layer_neighbours(term$options$graph, own$levels, term$where)
    }
    term
  })
}

#' A spec whose default priors and terms are settled for other data
#' @param spec,frame Spec, with its `unsettled` terms, and frame.
#' @noRd
settle_again <- function(spec, frame) {
  families <- lapply(spec$families, function(family) family[names(family) %in% c("name", "link", "custom")])
  spec <- revise_spec(spec, terms = spec$unsettled, families = families, flattened = NULL)
  settle_model(spec, frame, spec$arguments$priors)$spec
}

#' The hyperparameters of a model, given other data
#' @param fit Fit, whose method is used; but chains are run only if the model needs them.
#' @param frame,spec Lists: the data and the model.
#' @param widen Flag: may default priors give way to these data, or must they stay as they are?
#' @return As much of a fit as can be filtered or evaluated.
#' @noRd
refit_model <- function(fit, frame, spec = fit$spec, widen = FALSE) {
  control <- replace(fit$control, c("likelihood", "progress"), list("laplace", FALSE))
  scale <- model_scales(spec, frame)$change
  if (is.null(fit$posterior) || needs_chains(spec, fit)) {
    return(with_seed(1L, fit_model(spec, frame, control, NULL, scale, fit$method)))
  }
  task <- new_task(spec, frame, control, NULL, scale, "inla", summarised = "coefficients", build = rebuild_model)
  if (!widen) {
    task$model <- revise_model(task$model, hypers = lapply(task$model$hypers, `[[<-`, "default", NULL))
  }
  integrate <- function(strategy) {
    task$control$strategy <- strategy
    result <- if (!widen) run_inla(task)
    if (widen) run_widening(task)$fit else task_fit(task, result$posterior$strategy, posterior = result$posterior)
  }
  # The Laplace strategy would add only the shapes of the states.
  plain <- is_gaussian(spec) || has_several_predictors(spec) || control$strategy == "gaussian"
  (if (!plain) quiet_refit(integrate("simplified"))) %||% integrate("gaussian")
}

#' The log density of an observation given some others, as a ratio of marginal likelihoods
#'
#' This holds however far the observation moves the hyperparameters, which one set of points would not.
#' @param with,without Fits from `refit_model()`, with the same priors.
#' @noRd
evidence_gain <- function(with, without) {
  if (with$strategy != without$strategy) {
    control <- with_fields(with$control, strategy = "gaussian")
    plain <- function(fit) refit_model(revise_fit(fit, control = control), fit$frame)
    return(evidence_gain(plain(with), plain(without)))
  }
  log_evidence(with) - log_evidence(without)
}

#' Whether `evidence_gain()` serves a fit
#' @param fit Fit.
#' @noRd
has_evidence <- function(fit) !is_joint(fit$spec) && !is.na(log_evidence(fit))

#' A fit whose priors and parameters know nothing of some later observations
#' @param fit Fit.
#' @param later Integer vector: their rows.
#' @param diffuse Integer vector: rows that each fix a state that is flat before it. The model needs them, and they
#'   say nothing of its parameters.
#' @return As for `refit_model()`, with the frame that it was fitted to.
#' @noRd
refit_to_past <- function(fit, later, diffuse) UseMethod("refit_to_past")

#' @export
refit_to_past.dynla <- function(fit, later, diffuse) {
  frame <- hide_rows(fit, setdiff(later, diffuse))
  spec <- fit$spec
  if (!is.null(spec$unsettled)) {
    # A covariate or a group that the past has not seen takes its scale from the rows that first show it.
    spec <- quiet_refit(settle_again(spec, hide_rows(fit, later))) %||% settle_again(spec, frame)
  }
  refit_model(fit, frame, spec, widen = !is.null(spec$unsettled))
}

#' @export
refit_to_past.dynla_auto <- function(fit, later, diffuse) {
  frame <- hide_rows(fit, later)
  if (sum(!is.na(frame$y)) >= 3L) run_search(with_fields(fit$search, frame = frame))
}

# The parameters are those of the past, but the predictors go on through all the counts.
#' @export
refit_to_past.dynla_recursion <- function(fit, later, diffuse) {
  frame <- revise_frame(fit$frame, y = replace(fit$frame$counts, later, NA))
  own <- fit$spec$recursion
  if (own$model == "acop" && any(tabulate(pmin(frame$y, own$top) + 1, own$top + 1) == 0L)) {
    return()
  }
  past <- refit_whole(fit, fit$spec, frame)
  predictors <- recursion_predictors(with_fields(fitted_series(past), y = fitted_series(fit)$y), past$estimate$values)
  revise_fit(past, estimate = with_fields(past$estimate, predictors = predictors[frame$position]))
}
