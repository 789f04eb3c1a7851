# R-INLA's fields `misc` and `.args`.

#' @param fit Fit of `inla()`.
#' @noRd
inla_misc <- function(fit) {
  hypers <- free_hypers(fit)
  tags <- hyper_labels(hypers, TRUE)
  covariance <- hyper_covariance(fit)
  links <- family_links(fit$spec$families)
  sizes <- lengths(latent_parts(fit))
  contents <- list(tag = names(sizes), start = unname(cumsum(sizes) - sizes + 1L), length = unname(sizes))
  combined <- if (isTRUE(fit[["lincombs"]]$correlated)) {
    `dimnames<-`(joint_sum_moments(fit, model_of(fit), fit$lincombs$sums)$covariance, rep(list(fit$lincombs$names), 2L))
  }
  list(
    cov.intern = covariance,
    cor.intern = if (length(hypers)) stats::cov2cor(covariance),
    theta.tags = tags,
    theta.mode = c(top_mode(fit)),
    log.posterior.mode = log_joint(fit, top_mode(fit))$log_density,
    from.theta = stats::setNames(lapply(hypers, function(hyper) inla_scale(hyper)$value), tags),
    mode.status = as.double(!fit$posterior$converged),
    lincomb.derived.covariance.matrix = combined,
    lincomb.derived.correlation.matrix = if (!is.null(combined)) suppressWarnings(stats::cov2cor(combined)),
    configs = list(contents = contents),
    linkfunctions = list(names = unique(links), link = match(links, unique(links))[fit$frame$links]),
    family = replace(fit$frame$links, is.na(fit$frame$y), NA)
  )
}

#' The inverse of the curvature at the hyperparameters' mode, or `NULL` if none is free
#' @inheritParams inla_misc
#' @noRd
hyper_covariance <- function(fit) {
  mode <- top_mode(fit)
  if (!length(mode)) {
    return()
  }
  steps <- vapply(fit$posterior$densities, function(one) min(summarise_density(one, identity, 0.5)[2L] / 10, 0.05), 0)
  gradient <- function(side) log_joint(fit, diag(side * steps, length(mode)) + mode[rep(1L, length(mode)), ])$gradient
  curvature <- (gradient(-1) - gradient(1)) / (2 * steps)
  solve((curvature + t(curvature)) / 2, tol = 0)
}

#' The arguments of the call, as values
#' @inheritParams inla_misc
#' @noRd
inla_arguments <- function(fit) c(list(formula = fit_formula(fit, globalenv())), fit[["given"]])

#' The values of a call's arguments. Of the data it has only the columns that the model names, and of an earlier fit
#' only the mode.
#' @param values Named list: those that are not sought in the data.
#' @param spec,frame Spec and frame.
#' @param data List or environment.
#' @noRd
given_arguments <- function(values, spec, frame, data) {
  if (!is.null(values$control.mode[["result"]])) {
    values$control.mode$theta <- values$control.mode[["theta"]] %||% unname(values$control.mode$result$mode$theta)
    values$control.mode$result <- NULL
  }
  values$family <- family_names(spec$families)
  columns <- stats::setNames(frame$values[names(inla_columns)], inla_columns)
  used <- if (is.list(data)) data[intersect(names(data), all.vars(spec$formula))]
  Filter(length, c(values, list(data = used), columns))
}

#' The seconds that a call took
#' @param times Numeric vector: the elapsed time at its start, around its fit, and at its end.
#' @noRd
inla_seconds <- function(times) {
  stats::setNames(c(diff(times), times[4L] - times[1L]), c("Pre", "Running", "Post", "Total"))
}
