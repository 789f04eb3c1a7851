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
  table <- coefficient_table(check_result(object))
  stats::setNames(table$estimate, rownames(table))
}

#' @rdname coef.dynla
#' @importFrom stats vcov
#' @export
vcov.dynla <- function(object, ...) {
  check_unused(list(...), "vcov", idle = "complete")
  table <- coefficient_table(check_result(object))
  if (!is.null(.subset2(object, "estimate")[["vcov"]])) {
    return(object$estimate$vcov)
  }
  if (is_sampled(object) && nrow(table)) {
    values <- sampled_outputs(object, outputs_of(object$layout$reports[[coefficient_report(object)]]))
    # A fit may have kept fewer draws than gave its sds.
    scale <- table$sd / pmax(describe_draws(values)[[2L]], 1e-300)
    return(stats::cov(`colnames<-`(values, rownames(table))) * outer(scale, scale))
  }
  correlation <- diag(nrow(table))
  pairs <- which(upper.tri(correlation) & outer(table$sd, table$sd) > 0, arr.ind = TRUE)
  if (nrow(pairs)) {
    # The variance of a sum of two standardised coefficients gives their correlation.
    rows <- object$model$outputs[[1L + coefficient_report(object)]]
    part <- function(j) {
      replace(rows$strands[[1L]], c("row", "node", "value"), list(seq_along(j), unname(j), 1 / table$sd[j]))
    }
    assembled <- without_reports(object)
    assembled$model$outputs[[2L]] <- sheet(nrow(pairs), list(part(pairs[, 1L]), part(pairs[, 2L])))
    query <- moment_query(object$frame$rows + seq_len(nrow(pairs)))
    correlation[rbind(pairs, pairs[, 2:1])] <- pmin(revisit(object, query, assembled)[[1L]]$link[[2L]]^2 / 2 - 1, 1)
  }
  `dimnames<-`(correlation * outer(table$sd, table$sd), rep(list(rownames(table)), 2L))
}

#' @rdname coef.dynla
#' @importFrom stats confint
#' @export
confint.dynla <- function(object, parm = NULL, level = 0.95, ...) {
  check_unused(list(...), "confint")
  table <- coefficient_table(check_result(object), level)
  parm <- if (is.factor(parm)) as.character(parm) else parm
  if (!all(parm %in% if (is.numeric(parm)) seq_len(nrow(table)) else rownames(table))) {
    abort("{.arg parm} must be among the coefficients, {.val {rownames(table)}}, but is {describe(parm)}.")
  }
  names <- paste(format(100 * interval_probs(level), trim = TRUE, digits = 4L), "%")
  matrix(c(table$lower, table$upper), ncol = 2L, dimnames = list(rownames(table), names))[
    parm %||% seq_len(nrow(table)),
    ,
    drop = FALSE
  ]
}

#' @rdname coef.dynla
#' @export
fitted.dynla <- function(object, type = "response", ...) {
  check_unused(list(...), "fitted")
  summaries <- check_result(object)$summaries
  spec <- object$spec
  if ((check_choice(type, c("response", "link"), "`type`") == "response" && is_joint(spec)) || is_driven(object)) {
    return(widen(predict.dynla(object, type = type)$estimate, spec$responses$columns))
  }
  widen(
    replace((summaries[[type]] %||% summaries$link)[[1L]], unknown_rows(spec, object$frame), NA),
    spec$responses$parts
  )
}

#' @rdname coef.dynla
#' @importFrom stats logLik
#' @export
logLik.dynla <- function(object, ...) {
  check_unused(list(...), "logLik")
  hypers <- free_hypers(check_result(object)$model)
  mode <- object$posterior$modes[1L, , drop = FALSE]
  estimate <- .subset2(object, "estimate")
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
  length(real_rows(check_result(object)))
}

#' @rdname coef.dynla
#' @importFrom stats formula
#' @export
formula.dynla <- function(x, ...) {
  check_unused(list(...), "formula", idle = "env")
  fit_formula(check_result(x), parent.frame())
}

#' A fit's formula, whose variables are sought in an environment and then among the fit's own constants
#' @param fit Fit.
#' @param env Environment.
#' @noRd
fit_formula <- function(fit, env) {
  constants <- fit$spec$sources$constants
  found <- function(name) exists(name, env) && is.function(get(name, env)) == is.function(constants[[name]])
  lost <- constants[!vapply(names(constants), found, NA)]
  eval(fit$spec$formula, if (length(lost)) list2env(lost, parent = env) else env)
}
