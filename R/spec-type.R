#' A spec: all that a call says of its model, settled for its data.  It holds no caller's environment.
#' @param formula,response Call and string: the formula, and the name of its response.
#' @param entry String: the function that was called, such as "dynla" or "inla".
#' @param families,terms Lists from `read_families()` and `read_terms()`.
#' @param variables Named list from `new_variable()`.
#' @param fixed List: the fixed effects' `formula`, `keys` and `contrasts`, and their normal prior.
#' @param clock List from `read_clock()`.
#' @param projection Sparse matrix: R-INLA's `A`. This and the rest may be `NULL`.
#' @param responses List: see `spec-columns.R`.
#' @param nonlinear List: see `spec-predictors.R`.
#' @param wrapping List: see `spec-wrapping.R`, and for its `totals`, `spec-span.R`.
#' @param recursion List: the `model`, `kind` and `lags` of an observation-driven model.
#' @param concentration List: the prior of a Dirichlet's concentration.
#' @param flattened Named list: the `param` of default priors that gave way to the data.
#' @param pinned List: the `theta` at which `control.mode` holds the free hyperparameters, and their `labels`.
#' @param predvars List from `record_predvars()`: what new rows need.
#' @param arguments,unsettled Lists: the call's arguments and the terms as they were read, for fitting again.
#' @noRd
new_spec <- function(formula, response, entry, families, terms, variables, fixed, clock, projection = NULL,
                     responses = NULL, recursion = NULL, concentration = NULL, flattened = NULL, pinned = NULL,
                     predvars = NULL, arguments = NULL, unsettled = NULL, nonlinear = NULL, wrapping = NULL) {
  constructed(
    formula = is.call(formula),
    families = length(families) > 0L,
    variables = all(fixed$keys %in% names(variables))
  )
}

#' @param spec Spec.
#' @param ... Arguments of `new_spec()`.
#' @noRd
revise_spec <- function(spec, ...) do.call(new_spec, with_fields(spec, ..., formula = enquote(spec$formula)))

#' Whether R-INLA's conventions hold: a missing covariate is zero, and an exposure is no part of the predictor
#' @param spec Spec.
#' @noRd
follows_inla <- function(spec) spec$entry == "inla"
