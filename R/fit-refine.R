# The default method's last step. Where its approximation may be off, chains with a fixed seed take over, and run until
# they are accurate. Such a fit is a sampled one. It keeps few of its draws, and beside them all the draws of the
# `hypers`, a `table` of each output's mean, sd and quantiles at some normal `scores`, and their `standard_error`.

#' The settings of that step, with errors in posterior sds, and work in the core's units
#'
#' * `tolerance`: the most that an approximation may be thought to be off in a mean or an end of an interval.
#' * `doubt`: past this, chains take over if they can, since that estimate of the error is itself rough.
#' * `uneven`: a rule takes this many evaluations only if it has met a thin arm. Its error is then a mean's standard
#'   error, and that of the `ends` of an interval is so many times as large. The probability beyond an end is off by
#'   at least `slip`, which moves the end far if it lies on an arm.
#' * `error`: the standard error of those that the chains aim at, and `rough`, the one that earns a warning.
#' * `failures`: the largest share of their proposals at which the model may have no solution.
#' * `budget`: the work after which they stop anyway, which is some seconds'. A large model may take `sweeps` instead,
#'   up to the `limit` of some minutes. Chains that are still far from their aim go on to the `reserve`.
#' * `kept`, `held`: the most draws that the fit keeps, and that the run holds at once; and `bytes`, the room for those.
#' @noRd
refinement <- list(
  tolerance = 0.135,
  doubt = 0.1,
  uneven = 5000,
  ends = 2.5,
  slip = 0.0015,
  error = 0.04,
  rough = 0.15,
  failures = 0.02,
  budget = 4e10,
  reserve = 1.2e11,
  sweeps = 8000,
  limit = 1e12,
  kept = 4000,
  held = 48000,
  bytes = 4e8
)

#' How far a Laplace posterior may be off
#' @param posterior List.
#' @param hypers List: the free ones.
#' @noRd
approximation_error <- function(posterior, hypers) {
  integration <- max(posterior$integration_error, arm_error(posterior, hypers))
  max(posterior[["strategy_error"]], integration, if (!posterior$converged) 1)
}

#' How far the end of a hyperparameter's interval may be off, if a rule has met a thin arm
#' @param posterior List: the Laplace posterior.
#' @param hypers List: the free ones.
#' @noRd
arm_error <- function(posterior, hypers) {
  if (posterior$integration != "qmc" || posterior$evaluations <= refinement$uneven) {
    return(0)
  }
  probs <- rep(c(0.025, 0.975), each = 2L) + c(-1, 1) * refinement$slip
  moved <- function(hyper, density) {
    # A size may have no sd, but one over its root is like an sd.
    scale <- if (is_precision(hyper)) hyper_kinds$log_precision$natural else natural_scale(hyper)
    own <- summarise_density(density, scale, probs)
    abs(own[c(4L, 6L)] - own[c(3L, 5L)]) / (2 * own[2L])
  }
  max(refinement$ends * posterior$integration_error, unlist(Map(moved, hypers, posterior$densities)), na.rm = TRUE)
}

#' The work that the chains may take
#' @param posterior List: the Laplace posterior. A sweep costs about four of its evaluations.
#' @noRd
refinement_budget <- function(posterior) {
  max(refinement$budget, min(refinement$sweeps * 4 * posterior$cost, refinement$limit))
}

#' Whether the chains should take over: the user left the choice open, and they would do better
#' @param task List from `new_task()`.
#' @param posterior List: the Laplace posterior.
#' @noRd
needs_refinement <- function(task, posterior) {
  # The approximation takes heavy-tailed innovations to be normal.
  if (has_tails(task$spec)) {
    return(TRUE)
  }
  error <- approximation_error(posterior, free_hypers(task$model))
  if (task$control$strategy != "auto" || task$control$integration %in% c("quick", "eb") || error <= refinement$doubt) {
    return(FALSE)
  }
  # If a third of the draws are effective, the worst of many ends is off by about this over the root of their number.
  draws <- min(refinement_budget(posterior) / (4 * posterior$cost), refinement_room(task))
  14 / sqrt(draws) < error
}

#' The most draws that the chains may hold
#' @param task List from `new_task()`.
#' @noRd
refinement_room <- function(task) {
  min(refinement$held, min(refinement$bytes, task$control$memory * 1e9 / 4) / (8 * draw_width(task$model)))
}

#' Refine a Laplace fit by chains
#' @param task List from `new_task()`.
#' @param posterior List: the Laplace posterior.
#' @return The fit, or `NULL` if the chains fail.
#' @noRd
run_refinement <- function(task, posterior) {
  chains <- task$control$chains
  room <- refinement_room(task)
  kept <- min(max(2e6 / draw_width(task$model), 1000), refinement$kept) / chains
  draws <- if (is.null(task$control[["draws"]])) {
    ceiling(max(min(kept, room / (2 * chains)), 20))
  } else {
    draws_a_chain(task$control, draw_width(task$model))
  }
  budget <- refinement_budget(posterior)
  settings <- chain_settings(task, draws, 1)
  reserve <- max(budget, refinement$reserve)
  rule <- list(error = refinement$error, budget = budget, max_budget = reserve, max_draws = ceiling(room))
  result <- tryCatch(
    call_chains(wrap__refine_, task, settings = settings, posterior = posterior, rule = rule),
    dynla_error_numerical = function(error) NULL,
    dynla_error_limit = function(error) NULL
  )
  finite <- all(vapply(result$table, function(x) all(is.finite(x)), NA))
  if (!is.null(result) && finite && result$sample$rates$failures <= refinement$failures) {
    sample <- c(result$sample, result[c("hypers", "table", "scores", "standard_error")])
    fit <- sampled_fit(task, posterior, sample, settings)
    if (!has_stuck_states(fit)) fit
  }
}

#' How far a fit's means and the ends of its intervals may be off: for chains, by two standard errors
#' @param fit Fit that is not by `"mcmc"`.
#' @noRd
fit_error <- function(fit) UseMethod("fit_error")

#' @export
fit_error.dynla <- function(fit) approximation_error(fit$posterior, free_hypers(fit))

#' @export
fit_error.dynla_refined <- function(fit) 2 * fit$sample$standard_error

#' @export
fit_error.dynla_estimated <- function(fit) as.double(!fit$estimate$converged)

#' @param fit Fit that is not by `"mcmc"`; is it less accurate than the default method aims to be?
#' @noRd
is_rough <- function(fit) fit_error(fit) > if (is.null(fit$sample)) refinement$tolerance else 2 * refinement$rough
