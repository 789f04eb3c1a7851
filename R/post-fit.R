# What a fit is.

#' The format of a fit: see `post-migrate.R`
#' @noRd
fit_format <- 2L

#' A fit. Its subclass is its kind, and the generics of the floors above have a method for each kind that needs one:
#' * `dynla_laplace`: a `posterior` of weighted points, at each of which the nodes are approximated;
#' * `dynla_sampled`: a `posterior` whose points are draws, and the `sample` of the outputs. It is a `dynla_mcmc`, or
#'   a `dynla_refined` if the default method chose to run the chains;
#' * `dynla_estimated`: an `estimate`, and no posterior. It is a `dynla_recursion` if it is observation-driven. If its
#'   innovations are heavy-tailed, it is sampled too, at that estimate.
#'
#' Any of them is a `dynla_joint` too if its family has several predictors a row.
#' @param call,method,control,spec,frame What was fitted, and how.
#' @param hypers,reports Lists: those of the model.
#' @param strategy String: how the nodes' posterior is approximated at each point.
#' @param summaries List from `summarise_tables()`. This and the rest may be `NULL`.
#' @param posterior,sample,estimate Lists: see `fit-model.R`, `fit-mcmc.R` and `fit-estimate.R`.
#' @param format Integer.
#' @noRd
new_fit <- function(call, method, control, spec, frame, hypers = list(), reports = list(), strategy = NULL,
                    summaries = NULL, posterior = NULL, sample = NULL, estimate = NULL, format = fit_format) {
  fields <- constructed(estimate = xor(is.null(posterior), is.null(estimate)), spec = !is.null(spec$entry))
  kind <- if (!is.null(estimate)) {
    c(if (!is.null(spec$recursion)) "recursion", "estimated", if (!is.null(sample)) "sampled")
  } else if (!is.null(sample)) {
    c(if (method == "mcmc") "mcmc" else "refined", "sampled")
  } else {
    "laplace"
  }
  structure(fields, class = c(paste0("dynla_", c(kind, if (is_joint(spec)) "joint")), "dynla"))
}

#' The same kind of fit with some fields changed. One of `inla()` keeps R-INLA's fields.
#' @param fit Fit.
#' @param ... Arguments of `new_fit()`.
#' @noRd
revise_fit <- function(fit, ...) {
  own <- do.call(new_fit, with_fields(.subset(fit, names(formals(new_fit))), ...), quote = TRUE)
  structure(replace(unclass(fit), names(own), unclass(own)), class = class(fit))
}

#' A user's fit, in the current format. Every exported function begins with this, and goes on with its result.
#' @param fit Any object.
#' @param what String that names it in a message.
#' @param summarised Flag: must it have its summaries, which a long fit lacks once rows are appended to it?
#' @param averaged Flag: may it be an automatic fit? If not, the best of its members stands for it.
#' @noRd
open_fit <- function(fit, what = "`fit`", summarised = TRUE, averaged = FALSE) {
  if (!inherits(fit, "dynla")) {
    abort("{what} must come from {.fn dynla} or {.fn inla}, but is {describe(fit)}.")
  }
  if (!isTRUE(.subset2(fit, "format") %in% seq_len(fit_format))) {
    abort("This fit has a format that this version of dynla does not read.", "Update dynla.")
  }
  fit <- if (.subset2(fit, "format") == 1L) migrate_format_1(fit) else fit
  fit <- if (is_auto(fit) && !averaged) fit$members[[1L]] else fit
  if (summarised && lacks_summaries(fit)) with_summaries(fit) else fit
}

#' A fit's model, built again
#' @param fit Fit.
#' @param keep String: which reports, as in `assemble()`.
#' @noRd
model_of <- function(fit, keep = "shown") rebuild_model(fit$spec, fit$frame, keep)

#' The report of the predictors before a projection, whose outputs come last; or nothing
#' @param fit Fit.
#' @noRd
inner_reports <- function(fit) {
  last <- max(fit$frame$rows, unlist(lapply(fit$reports, `[[`, "outputs")))
  lapply(ncol(fit$spec$projection), function(count) list(outputs = last + c(1L, count)))
}

#' The log marginal likelihood, or `NA` if the fit has none
#' @param fit Fit.
#' @noRd
log_evidence <- function(fit) fit$posterior[["log_evidence"]] %||% NA_real_

#' A user's fit, which must have latent states
#' @param fit Any object.
#' @param task String: the function that needs them.
#' @noRd
open_latent <- function(fit, task) check_latent(open_fit(fit), cli::format_inline("{.fn {task}}"))

#' @param fit Fit; must have latent states.
#' @param what String that names what needs them.
#' @noRd
check_latent <- function(fit, what) {
  if (inherits(fit, "dynla_recursion")) {
    abort(
      "{what} is for models with latent states.",
      "Use {.fn vcov}, {.fn simulate}, {.fn scores} or {.fn compare_models}."
    )
  }
  fit
}
