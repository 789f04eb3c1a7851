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
#' `get_parameters()` gives 4,000 joint draws of the coefficients under a fixed seed, or the estimates of a fit that
#' has no posterior. `get_predicted()` is [predict()][predict.dynla], by default in the observed rows. `get_data()`
#' gives the columns that the model names. `find_formula()` gives the response and the covariates, without the terms
#' that have states.
#'
#' @section marginaleffects:
#' Its predictions, comparisons and slopes come from 2,000 joint draws under a fixed seed, so they are posterior medians
#' and intervals. `type` is `"response"` or `"link"`. The time is a column of the data like any other.
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' vans <- data.frame(killed = c(Seatbelts[, "VanKilled"]))
#' vans$law <- factor(Seatbelts[, "law"], labels = c("off", "on"))
#' fit <- dynla(killed ~ law + level() + season(12), vans, "poisson")
#' emmeans::emmeans(fit, revpairwise ~ law, type = "response")
#' @name dynla-interfaces
NULL

# nolint start: object_name_linter, object_length_linter. These are the generics' own names.

#' @exportS3Method emmeans::recover_data
recover_data.dynla <- function(object, data = NULL, ...) {
  fit <- open_fit(object)
  check_one_predictor(fit, "give marginal means")
  data <- data %||% fit_columns(fit)[real_rows(fit), , drop = FALSE]
  # From the call's formula it learns of a response such as `log(y)`. It would take `inla.surv()` for a transform too.
  formula <- if ("inla.surv" %in% all.names(fit$spec$formula[[2L]])) y ~ 1 else fit$spec$formula
  emmeans::recover_data(call("dynla", formula), emmeans_terms(fit), NULL, data = data, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.dynla <- function(object, trms, xlev, grid, ...) {
  fit <- open_fit(object)
  own <- list(nbasis = matrix(NA), dffun = function(k, dfargs) Inf, dfargs = list(), misc = emmeans_scale(fit$spec))
  c(principal_basis(marginal_means(fit, grid)), own)
}

#' @exportS3Method marginaleffects::get_predict
get_predict.dynla <- function(model, newdata, type = "response", ...) {
  fit <- open_fit(model)
  check_one_predictor(fit, "serve marginaleffects")
  new <- known_columns(fit, as.data.frame(newdata))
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
  as.call(c(quote(`~`), response, sum_code(codes) %||% 1))
}

#' Some means as `X` times their principal components, whose mean is `bhat` and covariance `V`
#'
#' Without interactions a grid has more means than the model has freedom. emmeans's joint tests learn that from `X`.
#' @param means List of a `mean` and a `covariance`.
#' @noRd
principal_basis <- function(means) {
  sd <- sqrt(pmax(diag(means$covariance), 0))
  sd[sd == 0] <- 1
  parts <- eigen(means$covariance / tcrossprod(sd), symmetric = TRUE)
  centre <- c(crossprod(parts$vectors, means$mean / sd))
  kept <- parts$values >= 1e-13 * parts$values[1L] | abs(centre) > 1e-9 * max(abs(centre))
  variances <- pmax(parts$values[kept], 0)
  list(X = sd * parts$vectors[, kept, drop = FALSE], bhat = centre[kept], V = diag(variances, sum(kept)))
}

#' The terms from which emmeans learns which columns are factors, and which interact. Each covariate gives way to its
#' bare columns, since emmeans would evaluate it without the fit's knots or constants.
#' @param fit Fit.
#' @noRd
emmeans_terms <- function(fit) {
  spec <- fit$spec
  columns <- fit_columns(fit)[covariate_columns(fit)]
  bare <- function(one) {
    own <- lapply(intersect(all.vars(one$code), names(columns)), function(name) {
      if (is.factor(one$example) && !is.factor(columns[[name]])) call("factor", as.name(name)) else as.name(name)
    })
    if (length(own)) call("(", sum_code(own))
  }
  covariates <- lapply(Filter(function(one) one$role == "covariate", spec$variables), bare)
  involved <- attr(stats::terms(eval(spec$fixed$formula, baseenv())), "factors")
  products <- lapply(colnames(involved), function(label) {
    Reduce(function(a, b) call(":", a, b), Filter(length, covariates[spec$fixed$keys[involved[, label] > 0L]]))
  })
  others <- covariates[!names(covariates) %in% spec$fixed$keys]
  stats::terms(eval(sum_formula(Filter(length, c(products, unname(others)))), baseenv()))
}

#' How emmeans is to reach the scale of the response: the `tran`, and the label `inv.lbl`
#' @param spec Spec.
#' @noRd
emmeans_scale <- function(spec) {
  family <- spec$families[[1L]]
  transform <- spec$wrapping$transform
  link <- if (is.null(transform)) link_name(family$link) else transform_name(transform)
  # The predictor of a lognormal is the log of its median, and that of the other times is the log of a rate.
  timed <- identical(family_of(spec)[["scale"]], "log") && follows_inla(spec) && !is.null(family_of(spec)[["tails"]])
  if (timed && link == "identity") {
    return(list(tran = "log", inv.lbl = "median"))
  }
  own <- scale_functions(spec)
  # It gives ratios only for links that it knows by name.
  tran <- if (link %in% c("log", "logit", "probit", "cloglog", "cauchit", "sqrt", "inverse")) {
    link
  } else {
    list(linkfun = own$link, linkinv = own$inverse, mu.eta = own$slope, valideta = function(eta) TRUE, name = link)
  }
  label <- switch(family_of(spec)$size, exposure = "rate", trials = "prob", if (timed) "rate" else "response")
  if (link == "identity") list() else list(tran = tran, inv.lbl = label)
}
