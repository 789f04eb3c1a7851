# A fit with more rows.

#' Rows are appended without a pass through the past until they are this `share` of it, or `least` if that is more; and
#' while the points' new weights have at most this `weight_influence()`
#' @noRd
appending <- list(share = 0.005, least = 100, influence = 1.1)

#' A fit with some rows appended
#' @param fit Fit, which may lack summaries.
#' @param rows List from `read_observed_rows()`.
#' @noRd
append_fit <- function(fit, rows) {
  longer <- append_rows(if (is_auto(fit)) c(fit$search["spec"], fit["frame"]) else fit, rows)
  carried <- fit$posterior[["carried"]]
  short <- isTRUE(longer$frame$rows - carried$rows <= max(appending$share * carried$rows, appending$least))
  same <- identical(longer$spec$wrapping, fit$spec$wrapping) &&
    identical(longer$spec$predvars$groups, fit$spec$predvars$groups)
  quick <- if (short && same && longer$follow) quiet_refit(reweight_fit(fit, longer))
  quick %||% refit_whole(fit, longer$spec, longer$frame)
}

#' A fit that carries its past, with its points weighted by the rows since; or `NULL` if they no longer serve
#' @param fit Fit.
#' @param longer List from `append_rows()`.
#' @noRd
reweight_fit <- function(fit, longer) {
  posterior <- fit$posterior
  carried <- posterior$carried
  # Each append starts again from the posterior at the anchor, so no error builds up.
  base <- carried[["base"]] %||% posterior[c("weights", "densities", "modes", "log_evidence")]
  fit <- revise_fit(fit, spec = longer$spec, frame = longer$frame, reports = list(), summaries = NULL)
  priors <- Reduce(`+`, Map(log_prior, free_hypers(fit), lapply(asplit(posterior$points, 2L), c)), 0)
  gains <- log(base$weights) + log_joint(recent_fit(fit), posterior$points)$log_density - priors
  if (!isTRUE(weight_influence(cbind(gains), base) <= appending$influence)) {
    return()
  }
  gain <- column_log_sums(matrix(gains))
  weights <- exp(gains - gain)
  shift <- colSums((weights - base$weights) * posterior$points)
  posterior <- with_fields(
    posterior,
    weights = weights, log_evidence = base$log_evidence + gain,
    modes = base$modes + rep(shift, each = nrow(base$modes)),
    densities = Map(function(density, shift) with_fields(density, x = density$x + shift), base$densities, shift),
    carried = with_fields(carried, base = base)
  )
  revise_fit(fit, posterior = posterior)
}

#' A fit's model, fitted by its own method to some other rows, as a new call would
#' @param fit Fit.
#' @param spec,frame Spec and frame.
#' @noRd
refit_whole <- function(fit, spec, frame) UseMethod("refit_whole")

#' @export
refit_whole.dynla <- function(fit, spec, frame) {
  if (is.null(spec$unsettled) && !identical(spec$predvars$groups, fit$spec$predvars$groups)) {
    abort("A fit that release 0.1.0 saved cannot take a new group.", "Give all the rows as {.arg data}.")
  }
  spec <- if (is.null(spec$unsettled)) spec else settle_again(spec, frame)
  fit_model(spec, frame, fit$control, fit$call, model_scales(spec, frame)$change, fit$method, start = named_modes(fit))
}

#' @export
refit_whole.dynla_auto <- function(fit, spec, frame) {
  run_search(with_fields(fit$search, spec = revise_spec(fit$search$spec, predvars = spec$predvars), frame = frame))
}

#' @export
refit_whole.dynla_recursion <- function(fit, spec, frame) {
  own <- spec$recursion[!names(spec$recursion) %in% c("centres", "pull")]
  if (own$model == "acop") {
    own$excess <- mean(frame$y[frame$y >= own$top], na.rm = TRUE) - own$top
  }
  fit_recursion(list(spec = spec, frame = frame), own, fit$call)
}
