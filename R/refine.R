# The default method's last step. Where its approximation may be off, chains with a fixed seed take over, and run until
# they are accurate. Such a fit is a sampled one. It keeps few of its draws, and beside them all the draws of the
# `hypers`, a `table` of each output's mean, sd and quantiles at some normal `scores`, and their `standard_error`.

#' The settings of that step, with errors in posterior sds, and work in the engine's units
#'
#' * `tolerance`: the most that an approximation may be thought to be off in a mean or an end of an interval.
#' * `doubt`: past this, chains take over if they can, since that estimate of the error is itself rough.
#' * `error`: the standard error of those that the chains aim at, and `rough`, the one that earns a warning.
#' * `failures`: the largest share of their proposals at which the model may have no solution.
#' * `budget`: the work after which they stop anyway, which is some seconds'. A large model may take `sweeps` instead,
#'   up to the `limit` of some minutes. Chains that are still far from their aim go on to the `reserve`.
#' * `kept`, `held`: the most draws that the fit keeps, and that the run holds at once; and `bytes`, the room for those.
#' @noRd
refinement <- list(
  tolerance = 0.135,
  doubt = 0.1,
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
#' @noRd
approximation_error <- function(posterior) {
  max(posterior[["strategy_error"]], posterior$integration_error, if (!posterior$converged) 1)
}

#' The work that the chains may take
#' @param posterior List: the Laplace posterior. A sweep costs about four of its evaluations.
#' @noRd
refinement_budget <- function(posterior) {
  max(refinement$budget, min(refinement$sweeps * 4 * posterior$cost, refinement$limit))
}

#' Whether the chains should take over: the user left the choice open, and they would do better
#' @param task List from `fit_model()`.
#' @param posterior List: the Laplace posterior.
#' @noRd
needs_refinement <- function(task, posterior) {
  error <- approximation_error(posterior)
  if (task$control$strategy != "auto" || task$control$integration == "eb" || error <= refinement$doubt) {
    return(FALSE)
  }
  # If a third of the draws are effective, the worst of many ends is off by about this over the root of their number.
  draws <- min(refinement_budget(posterior) / (4 * posterior$cost), refinement_room(task))
  14 / sqrt(draws) < error
}

#' @param task List from `fit_model()`, the most draws that whose chains may hold is wanted.
#' @noRd
refinement_room <- function(task) {
  min(refinement$held, min(refinement$bytes, task$control$memory * 1e9 / 4) / (8 * draw_width(task$model)))
}

#' Refine a Laplace fit by chains
#' @param task List from `fit_model()`.
#' @param posterior List: the Laplace posterior.
#' @return A list of the `posterior`, the `tables` of the task's groups, and the `sample`; or `NULL` if the chains fail.
#' @noRd
run_refinement <- function(task, posterior) {
  chains <- task$control$chains
  room <- refinement_room(task) / chains
  kept <- min(max(2e6 / draw_width(task$model), 1000), refinement$kept) / chains
  draws <- if (is.null(task$control[["draws"]])) {
    ceiling(max(min(kept, room / 2), 20))
  } else {
    draws_a_chain(task$control, draw_width(task$model))
  }
  budget <- refinement_budget(posterior)
  settings <- c(
    chain_settings(task, draws, 1),
    posterior[c("modes", "densities", "points", "weights")],
    list(error = refinement$error, budget = budget, reserve = max(budget, refinement$reserve), room = ceiling(room))
  )
  result <- tryCatch(
    call_engine(wrap__refine_, for_chains(task), task$control, settings),
    dynla_error_numerical = function(error) NULL,
    dynla_error_limit = function(error) NULL
  )
  if (is.null(result) || !all(is.finite(result$table)) || result$sample$rates[3L] > refinement$failures) {
    return()
  }
  sample <- c(result$sample, result[c("table", "scores", "standard_error")])
  sample$hypers <- if (length(result$hypers)) t(result$hypers)
  fit <- sampled_fit(task, posterior, sample, settings)
  c(fit, list(tables = sample_tables(fit, task$query)))
}

#' Answer one group of a query from a run's table, in the form of `revisit()`
#' @param group List of `outputs` and `link`.
#' @param sample List: that of a refined fit.
#' @param query List from `new_query()`.
#' @noRd
tabulated_summaries <- function(group, sample, query) {
  table <- sample$table[group$outputs, , drop = FALSE]
  quantiles <- table[, -(1:2), drop = FALSE]
  at <- function(scores) quantiles %*% interpolation_weights(sample$scores, scores)
  # The slope of a quantile in its score, smoothed, since neighbouring quantiles are noisy.
  slopes <- function(scores) {
    middles <- sample$scores[-1L] - diff(sample$scores) / 2
    kernel <- stats::dnorm(outer(middles, scores, `-`), sd = 0.5)
    rises <- quantiles[, -1L, drop = FALSE] - quantiles[, -ncol(quantiles), drop = FALSE]
    rises %*% (kernel / diff(sample$scores) / rep(colSums(kernel), each = length(middles)))
  }
  grid <- seq(-4.5, 4.5, by = 0.075)
  values <- at(grid)
  heights <- rep(stats::dnorm(grid), each = nrow(table)) / pmax(slopes(grid), 1e-300)
  mode <- function(heights) values[cbind(seq_len(nrow(table)), max.col(heights, "first"))]
  columns <- function(x) lapply(seq_len(ncol(x)), function(j) x[, j])
  link <- link_functions[[group$link]]
  response <- if (group$link != "identity") {
    ceiling <- if (group$link == "log") c(at(stats::qnorm(mean_ceiling$prob))) + mean_ceiling$log_multiple else Inf
    masses <- stats::dnorm(grid) / sum(stats::dnorm(grid))
    moments <- mix_moments(list(t(link$inverse(pmin(values, ceiling))), 0), masses)
    tops <- mode(heights / pmax(link$slope(values), 1e-300))
    c(unname(moments), lapply(c(columns(at(query$scores)), list(tops)), link$inverse))
  }
  list(
    link = c(columns(cbind(table[, 1:2, drop = FALSE], at(query$scores))), list(mode(heights))),
    response = response,
    correction = table[, 1L] - mode(heights),
    density = if (isTRUE(query[["densities"]])) stats::dnorm(query$scores) / c(t(slopes(query$scores)))
  )
}

#' The matrix that takes values at some knots to the line through them, continued beyond its ends
#' @param knots Increasing numeric vector.
#' @param at Numeric vector.
#' @noRd
interpolation_weights <- function(knots, at) {
  cell <- findInterval(at, knots, all.inside = TRUE)
  share <- (at - knots[cell]) / (knots[cell + 1L] - knots[cell])
  weights <- matrix(0, length(knots), length(at))
  weights[cbind(c(cell, cell + 1L), rep(seq_along(at), 2L))] <- c(1 - share, share)
  weights
}

#' How far a fit's means and the ends of its intervals may be off: for chains, by two standard errors
#' @param fit Fit that is not by `"mcmc"`.
#' @noRd
fit_error <- function(fit) if (is_sampled(fit)) 2 * fit$sample$standard_error else approximation_error(fit$posterior)

#' @param fit Fit that is not by `"mcmc"`; is it less accurate than the default method aims to be?
#' @noRd
is_rough <- function(fit) fit_error(fit) > if (is_sampled(fit)) 2 * refinement$rough else refinement$tolerance

#' Warn of a fit that is too large, or whose chains are too slow, to be made accurate unasked
#' @param fit Fit that is not by `"mcmc"`.
#' @noRd
warn_about_accuracy <- function(fit) {
  if (is_rough(fit)) {
    warn(
      "The posterior is far from normal, and some means or intervals may be off by {signif(fit_error(fit), 1L)} sd.",
      "{.code method = \"mcmc\"} with more {.arg draws} takes longer and is exact. Firmer priors would help too.",
      kind = "approximation"
    )
  }
}
