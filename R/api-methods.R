#' Coefficients, fitted values and other parts of a fit
#'
#' @param object,x Fit of any kind.
#' @param type String: `"link"` for the linear predictor, or `"response"` for its inverse link: a mean, the
#'   probability of a success, or the variance under `"stochvol"`. As in [stats::glm()] it includes offsets
#'   and so `exposure`; it leaves out the `E` of [inla()], as R-INLA does.
#' @param parm Character or integer vector: the coefficients wanted; by default all.
#' @param level Number: the probability of the equal-tailed intervals.
#' @param ... Must be empty, but for `complete`, `use.fallback` and `env`, which R passes to any model's methods.
#' @return
#' * `coef()`, `vcov()` and `confint()`: the coefficients' posterior means or estimates, covariance and intervals.
#' * `fitted()`: the posterior mean in each row of the data, including rows whose response is missing;
#'   a matrix, if the response has several columns.
#' * `logLik()`: the log-likelihood at the hyperparameters' posterior mode, with the states and coefficients
#'   integrated out. Its degrees of freedom count the free hyperparameters. It compares only models with the
#'   same flat priors. For a point estimate it is that method's own likelihood, the degrees of freedom count the
#'   coefficients too, and [stats::AIC()] and [stats::BIC()] follow; a simulated one has the attribute `mcse`.
#' * `nobs()`: the number of observed responses, without any faked zeros. `formula()`: the formula.
#' @examples
#' fit <- dynla(VanKilled ~ law + PetrolPrice + level(), Seatbelts, family = "poisson")
#' coef(fit)
#' confint(fit)
#' head(fitted(fit))
#' @export
coef.dynla <- function(object, ...) {
  check_unused(list(...), "coef", idle = "complete")
  coefficient_values(open_fit(object))
}

#' @rdname coef.dynla
#' @importFrom stats vcov
#' @export
vcov.dynla <- function(object, ...) {
  check_unused(list(...), "vcov", idle = "complete")
  coefficient_vcov(open_fit(object))
}

#' @rdname coef.dynla
#' @importFrom stats confint
#' @export
confint.dynla <- function(object, parm = NULL, level = 0.95, ...) {
  check_unused(list(...), "confint")
  table <- coefficient_table(open_fit(object), level)
  parm <- if (is_text(parm)) with_ticks(as.character(parm), rownames(table)) else parm
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(table)) else rownames(table))) {
    abort("{.arg parm} must be among the coefficients, {.val {rownames(table)}}, but is {describe(parm)}.")
  }
  names <- paste(format(100 * interval_probs(level), trim = TRUE, digits = 4L), "%")
  ends <- matrix(c(table$lower, table$upper), ncol = 2L, dimnames = list(rownames(table), names))
  ends[parm %||% seq_len(nrow(table)), , drop = FALSE]
}

#' @rdname coef.dynla
#' @export
fitted.dynla <- function(object, type = "response", ...) {
  check_unused(list(...), "fitted")
  fit <- open_fit(object, averaged = identical(type, "response"))
  type <- check_choice(type, c("response", "link"), "`type`")
  # The summaries hold only the inverse links of the rows' own predictors.
  own <- is_joint(fit$spec) || has_own_mean(fit$spec)
  if ((type == "response" && own) || is.null(fit$summaries) || has_spans(fit$frame)) {
    return(as_wide(predict.dynla(fit, type = type)$estimate, fit$spec$responses$columns))
  }
  means <- (fit$summaries[[type]] %||% fit$summaries$link)$mean
  as_wide(replace(means, unknown_rows(fit$spec, fit$frame), NA), fit$spec$responses$parts)
}

#' @rdname coef.dynla
#' @importFrom stats logLik
#' @export
logLik.dynla <- function(object, ...) {
  check_unused(list(...), "logLik")
  object <- open_fit(object)
  hypers <- free_hypers(object)
  mode <- top_mode(object)
  estimate <- object$estimate
  value <- estimate[["log_likelihood"]] %||%
    (log_joint(object, mode)$log_density - sum(unlist(Map(log_prior, hypers, c(mode)))))
  for (k in which(family_names(object$spec$families) == "pom")) {
    value <- value - pom_log_prior(family_thetas(object, k, mode), object$spec$families[[k]]$concentration)
  }
  df <- length(hypers) +
    if (is.null(estimate)) 0L else length(estimate[["values"]]) + sum(object$spec$fixed[["precision"]] == 0)
  structure(value, df = df, nobs = nobs.dynla(object), mcse = estimate$errors$log_likelihood, class = "logLik")
}

#' @rdname coef.dynla
#' @importFrom stats nobs
#' @export
nobs.dynla <- function(object, ...) {
  check_unused(list(...), "nobs", idle = "use.fallback")
  length(real_rows(open_fit(object)))
}

#' @rdname coef.dynla
#' @importFrom stats formula
#' @export
formula.dynla <- function(x, ...) {
  check_unused(list(...), "formula", idle = "env")
  fit_formula(open_fit(x), parent.frame())
}

#' A fit's formula, whose variables are sought in an environment and then among the fit's own constants
#' @param fit Fit.
#' @param env Environment.
#' @noRd
fit_formula <- function(fit, env) {
  constants <- fit$spec$predvars$constants
  found <- function(name) exists(name, env) && is.function(get(name, env)) == is.function(constants[[name]])
  lost <- constants[!vapply(names(constants), found, NA)]
  eval(fit$spec$formula, if (length(lost)) list2env(lost, parent = env) else env)
}
