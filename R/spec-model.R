# From a spec and a frame to a model.

#' The model of a spec and a frame
#' @param spec Spec.
#' @param frame Frame.
#' @param keep String: which reports, as in `assemble()`.
#' @param design Numeric matrix from `fixed_design()`.
#' @noRd
build_model <- function(spec, frame, keep = "shown", design = fixed_design(spec, frame)) {
  steps <- step_frame(spec, frame)
  design <- if (has_spans(frame)) fixed_design(spec, steps) else design
  components <- c(lower_terms(spec, steps), lower_fixed(design, spec$fixed))
  model <- join_components(spec, frame, components, linear_offset(spec, steps), keep)
  if (!is.null(spec$projection)) {
    model <- project_predictors(model, spec$projection, total_offset(spec, frame, inner = TRUE))
  }
  if (!is.null(spec$concentration)) {
    model <- with_concentration(model, spec$concentration, frame)
  }
  model <- with_empty_categories(model, spec, frame)
  if (!is.null(spec$fixed[["carried"]])) {
    model <- with_carried_prior(model, spec$fixed$carried)
  }
  if (length(c(spec$flattened, spec$pinned))) with_set_hypers(model, spec) else model
}

#' `build_model()` for a fit, whose terms have already given their warnings
#' @param ... Its arguments.
#' @noRd
rebuild_model <- function(...) suppressWarnings(build_model(...), classes = "dynla_warning_input")

#' Make each observation's predictor a combination of the formula's, which become the last outputs
#' @param model Model.
#' @param projection Sparse matrix: `control.predictor$A`.
#' @param offset Numeric vector: that of the formula's predictors.
#' @noRd
project_predictors <- function(model, projection, offset) {
  inner <- sparse_rows(ncol(projection), model$outputs[[1L]]$entries, offset)
  entries <- Matrix::mat2triplet(projection)
  project <- function(one) {
    values <- entries_at(one$value, entries$j) * entries$x
    with_fields(one, row = entries$i, node = entries_at(one$node, entries$j), value = values)
  }
  outer <- with_fields(model$outputs[[1L]], entries = lapply(inner$entries, project))
  revise_model(model, outputs = c(list(outer), model$outputs[-1L], list(inner)))
}

#' A model with the spec's `flattened` priors and `pinned` values
#' @param model Model.
#' @param spec Spec.
#' @noRd
with_set_hypers <- function(model, spec) {
  hypers <- model$hypers
  for (k in which(hyper_names(hypers) %in% names(spec$flattened))) {
    hypers[[k]]$param <- spec$flattened[[hypers[[k]]$name]]
  }
  free <- which(!have(hypers, "fixed"))[seq_along(spec$pinned$theta)]
  hypers[free] <- Map(`[[<-`, hypers[free], "fixed", spec$pinned$theta)
  revise_model(model, hypers = hypers)
}

#' @param spec Spec.
#' @noRd
rooted_spec <- function(spec) {
  root <- function(term) {
    if (!is.null(term[["graph"]][["complement"]])) {
      term$graph$complement$rooted <- TRUE
    }
    c(term, list(rooted = TRUE))
  }
  revise_spec(spec, terms = lapply(spec$terms, root))
}

#' A model whose penalties are all squares, if its draws need them to be
#'
#' A graph's penalties may have negative weights. Constraints, exact equations and chains need a root in their place.
#' @param model Model.
#' @param spec,frame Its spec and frame.
#' @param always Flag: even without constraints or exact equations?
#' @noRd
with_squares <- function(model, spec, frame, always = FALSE) {
  exact <- any(vapply(model$penalties, `[[`, "", "tag") == "exact", have(model$likelihoods, "exact"))
  negative <- vapply(model$penalties, function(one) any(one$value < 0), NA)
  if (!any(negative) || !(always || exact || length(model$constraints))) {
    return(model)
  }
  revise_model(model, penalties = rebuild_model(rooted_spec(spec), frame, "none")$penalties)
}

#' Settle all of a model that depends on the response: the default priors, and the form of the terms
#' @param spec,frame Lists: the model, with its terms as they were read, and its data.
#' @param priors List: the user's.
#' @return A list of the `spec`, the data's `scales` and the `design`.
#' @noRd
settle_model <- function(spec, frame, priors) {
  scales <- model_scales(spec, frame)
  families <- set_native_hypers(spec, frame, priors[["observation"]], row_groups(spec, frame))
  spec <- revise_spec(spec, families = families)
  for (settle in c(if (has_arithmetic(spec)) settle_predictors, if (length(spec$wrapping$sides)) settle_sides)) {
    settled <- settle(spec, frame, scales)
    spec <- settled$spec
    scales <- settled$scales
  }
  spec <- settle_terms(spec, frame, scales)
  check_empty_categories(spec)
  design <- mean_design(spec, frame)
  defaults <- (if (is.null(spec$nonlinear)) coefficient_defaults else stacked_priors)(spec, frame, design, scales)
  priors$coef <- if (is_prior(priors[["coef"]])) priors$coef else c(priors[["coef"]], linear_priors(spec))
  dated <- gather(Filter(function(term) !is.null(term[["window"]]), spec$terms), "columns")
  own <- read_coefficient_priors(priors, defaults$sd, defaults$mean, dated)
  own <- c(list(contrasts = attr(design, "contrasts")), own)
  spec <- revise_spec(spec, terms = defaults$terms, fixed = replace(spec$fixed, names(own), own))
  if (spec$families[[1L]]$name == "ordinal") {
    check_fixed_thresholds(spec, design)
  }
  if (spec$families[[1L]]$name == "dirichlet") {
    spec <- revise_spec(spec, concentration = concentration_prior(spec, frame, priors[["observation"]], design))
  }
  list(spec = spec, scales = scales, design = design)
}

#' The `terms`, and the `mean` and `sd` of each coefficient's default prior
#' @inheritParams weak_intercepts
#' @noRd
coefficient_defaults <- function(spec, frame, design, scales) {
  sds <- model_coefficient_sds(design, spec, frame, scales)
  if (any(vapply(scales[["parts"]] %||% list(scales), `[[`, NA, "one_sided"))) {
    weak_intercepts(spec, frame, design, scales, sds)
  } else {
    list(terms = spec$terms, mean = numeric(ncol(design)), sd = sds)
  }
}
