#' Marginal means and effects, by other packages
#'
#' A fit works with emmeans, with insight and so parameters and bayestestR, and with marginaleffects. Its methods are
#' registered when those are loaded. An automatic fit answers with its best model.
#'
#' @section emmeans:
#' A marginal mean is the linear predictor with the covariates set to the grid's values in every observed row, averaged
#' over those rows. So levels, seasons and random effects count at their average, and [dynamic()] coefficients and
#' smooths follow the covariates. The groups of terms stay as they are. Offsets and exposures are left out, so that a
#' mean on the scale of the response is a rate. With `zero` or `hurdle` it is the mean of the family itself.
#'
#' The means have their posterior's mean and covariance, and emmeans takes them to be normal on the scale of the link.
#' The model must have one response and one linear predictor, with no feedback.
#'
#' @section insight:
#' `get_parameters()` gives 4,000 joint draws of the coefficients under a fixed seed, or the estimates of a fit that has
#' no posterior. `get_data()` gives the columns that the model names. `find_formula()` gives the response and the
#' covariates, without the terms that have states.
#'
#' @section marginaleffects:
#' Its predictions, comparisons and slopes come from 2,000 joint draws under a fixed seed, so they are posterior medians
#' and intervals. `type` is `"response"` or `"link"`. The time is a column of the data like any other.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' vans <- data.frame(killed = c(Seatbelts[, "VanKilled"]), law = factor(Seatbelts[, "law"], labels = c("off", "on")))
#' fit <- dynla(killed ~ law + level() + season(12), vans, "poisson")
#' emmeans::emmeans(fit, revpairwise ~ law, type = "response")
#' @name dynla-interfaces
NULL

# nolint start: object_name_linter, object_length_linter. These are the generics' own names.

#' @exportS3Method emmeans::recover_data
recover_data.dynla <- function(object, data = NULL, ...) {
  fit <- open_fit(object)
  check_one_predictor(fit, "give marginal means")
  terms <- stats::terms(eval(sum_formula(lapply(covariate_columns(fit), as.name)), baseenv()))
  data <- data %||% fit_columns(fit)[real_rows(fit), , drop = FALSE]
  # From the call's formula it learns of a response such as `log(y)`.
  emmeans::recover_data(call("dynla", fit$spec$formula), terms, NULL, data = data, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.dynla <- function(object, trms, xlev, grid, ...) {
  fit <- open_fit(object)
  means <- marginal_means(fit, grid)
  list(
    X = diag(nrow(grid)),
    bhat = means$mean,
    nbasis = matrix(NA),
    V = means$covariance,
    dffun = function(k, dfargs) Inf,
    dfargs = list(),
    misc = emmeans_scale(fit$spec)
  )
}

#' @exportS3Method marginaleffects::get_predict
get_predict.dynla <- function(model, newdata, type = "response", ...) {
  fit <- open_fit(model)
  check_one_predictor(fit, "serve marginaleffects")
  new <- as.data.frame(newdata)
  new <- new[setdiff(intersect(names(new), names(fit_columns(fit))), response_names(fit$spec))]
  type <- check_choice(type %||% "response", c("response", "link"), "`type`")
  frame <- new_data(fit, new, NULL, type)$frame
  draws <- with_seed(1L, simulate_rows(fit, frame, type, 2000L))
  table <- data.frame(rowid = newdata[["rowid"]] %||% seq_len(nrow(draws)), estimate = apply(draws, 1L, stats::median))
  structure(table, posterior_draws = draws)
}

#' @exportS3Method marginaleffects::get_coef
get_coef.dynla <- function(model, ...) coef.dynla(model)

# The draws carry the uncertainty.
#' @exportS3Method marginaleffects::get_vcov
get_vcov.dynla <- function(model, ...) NULL

# nolint end

#' The call of a formula that adds some expressions
#' @param codes List.
#' @param response Expression, or `NULL`.
#' @noRd
sum_formula <- function(codes, response = NULL) {
  as.call(c(quote(`~`), response, Reduce(function(a, b) call("+", a, b), codes) %||% 1))
}

#' How emmeans is to reach the scale of the response: the `tran`, and the label `inv.lbl`
#' @param spec Spec.
#' @noRd
emmeans_scale <- function(spec) {
  family <- spec$families[[1L]]
  transform <- spec$wrapping$transform
  link <- if (is.null(transform)) link_name(family$link) else transform_name(transform)
  own <- scale_functions(spec)
  # It gives ratios only for links that it knows by name.
  tran <- if (link %in% c("log", "logit", "probit", "cloglog", "cauchit", "sqrt", "inverse")) {
    link
  } else {
    list(linkfun = own$link, linkinv = own$inverse, mu.eta = own$slope, valideta = function(eta) TRUE, name = link)
  }
  label <- switch(family_of(spec)$size, exposure = "rate", trials = "prob", "response")
  if (link == "identity") list() else list(tran = tran, inv.lbl = label)
}
