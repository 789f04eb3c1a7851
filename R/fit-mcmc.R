# The posterior by simulation. A sampled fit's points are its draws of the hyperparameters, and `fit$sample$outputs`
# holds the draws of every output.

#' The fit of a task by chains
#' @param task List from `new_task()`.
#' @noRd
run_mcmc <- function(task) {
  settings <- chain_settings(task, draws_a_chain(task$control, draw_width(task$model)), draw_seeds(1L))
  result <- call_chains(wrap__sample_, task, settings = settings, starts = task$starts)
  sampled_fit(task, result$posterior, result$sample, settings)
}

#' Run one of the core's samplers
#' @param routine Registered routine.
#' @param task List from `new_task()`.
#' @param ... Named values: the rest of its request.
#' @noRd
call_chains <- function(routine, task, ...) {
  call_core(routine, with_squares(task$model, task$spec, task$frame, !is_gaussian(task$spec)), task$control, ...)
}

#' What the core needs to know of any run
#' @param task List from `new_task()`.
#' @param draws Count of the draws to keep from each chain.
#' @param seed Number.
#' @noRd
chain_settings <- function(task, draws, seed) {
  list(
    sampler = if (task$control$sampler == "auto") "block" else task$control$sampler,
    chains = task$control$chains,
    draws = draws,
    seed = seed,
    monitored = as.integer(monitored_outputs(task$model)),
    precisions = which(vapply(free_hypers(task$model), is_term_precision, NA)),
    conjugates = conjugate_blocks(task$model)
  )
}

#' @param model Model, the count of the numbers in one of whose draws is wanted.
#' @noRd
draw_width <- function(model) length(free_hypers(model)) + output_count(model)

#' The `posterior` and the `sample` of a run
#' @param task List from `new_task()`.
#' @param posterior List: the Laplace posterior that guided it.
#' @param sample List from the core.
#' @param settings List from `chain_settings()`.
#' @noRd
sampled_fit <- function(task, posterior, sample, settings) {
  theta <- sample$theta
  if (needs_chains(task$spec, task$model)) {
    # The Laplace fit was of a simpler model, so the most central draw stands in for its mode.
    central <- theta[which.min(rowSums(scale(theta)^2, na.rm = TRUE)), , drop = FALSE]
    posterior <- with_fields(posterior, modes = central, masses = 1, log_evidence = NULL)
  }
  weights <- rep(1 / nrow(theta), nrow(theta))
  densities <- lapply(seq_len(ncol(theta)), function(j) density_of_draws((sample[["hypers"]] %||% theta)[, j]))
  posterior <- with_fields(posterior, points = theta, weights = weights, densities = densities)
  sample <- checked_sample(task$model, sample, settings)
  task_fit(task, "gaussian", sample_summaries(task, sample), posterior, sample)
}

#' A kernel estimate of a hyperparameter's density, as a list of `x` and `y`
#'
#' The usual bandwidth follows the spread of all the draws, and so blurs a narrow mode that lies far from another. This
#' one follows the narrowest interval that holds a quarter of them, which for a normal is 0.637 sds wide.
#' @param draws Numeric vector.
#' @noRd
density_of_draws <- function(draws) {
  points <- 256L
  spread <- min(diff(stats::quantile(draws, seq(0, 1, by = 0.025), names = FALSE), lag = 10L)) / 0.637
  # A kernel narrower than the grid's step would fall between its points.
  bandwidth <- max(0.9 * spread * length(draws)^-0.2, diff(range(draws)) / points, 1e-6)
  unclass(stats::density(draws, bandwidth, n = points))[c("x", "y")]
}

#' Whether only chains can give a model's posterior
#' @param spec Spec.
#' @param model Model or fit.
#' @noRd
needs_chains <- function(spec, model) has_conjugates(model) || has_tails(spec)

#' A fit's `sample`, with its `diagnostics`, and the keys of any heavy-tailed `innovations`, which are its last outputs
#' @param model Model.
#' @inheritParams sampled_fit
#' @noRd
checked_sample <- function(model, sample, settings) {
  hypers <- free_hypers(model)
  monitored <- monitored_outputs(model)
  checked <- cbind(natural_values(hypers, sample$theta), sample$outputs[, monitored, drop = FALSE])
  diagnostics <- describe_draws(checked, chains = sample$chains)[c("rhat", "ess", "mcse")]
  sample$innovations <- innovation_keys(model)
  with_fields(
    c(sample[names(sample) != "theta"], settings["sampler"]),
    rates = unlist(sample$rates),
    diagnostics = new_table(c(list(name = c(reported_names(hypers), names(monitored))), diagnostics))
  )
}

#' The `summaries` of a task, from a sample
#' @inheritParams sampled_fit
#' @noRd
sample_summaries <- function(task, sample) {
  query <- task_query(task)
  summarise_tables(list(tables = sample_tables(sample, query)), task, query)
}

#' The draws that each chain keeps
#' @param control List from `dynla_control()`.
#' @param width Count of the numbers in a draw.
#' @noRd
draws_a_chain <- function(control, width) {
  room <- control$memory * 1e9 / (8 * width * control$chains)
  draws <- control[["draws"]] %||% min(max(floor(room / 16), 100), 500)
  if (draws > room / 3) {
    abort(
      "The draws would need about {signif(3 * control$memory * draws / room, 2L)} GB of memory, and the limit is
       {control$memory} GB.",
      "Use fewer {.arg draws} or {.arg chains}, or raise {.arg memory}, in {.fn dynla_control}.",
      kind = "limit"
    )
  }
  draws
}

#' The outputs whose convergence is checked, by name: the coefficients, and each state at evenly spaced times
#' @param model Model.
#' @noRd
monitored_outputs <- function(model) {
  each <- max(min(25L, 200L %/% max(length(model$reports), 1L)), 2L)
  spaced <- function(report) {
    outputs <- outputs_of(report)
    if (is.null(report[["name"]])) outputs else unique(as.integer(seq(outputs[1L], max(outputs), length.out = each)))
  }
  outputs <- unlist(lapply(model$reports, spaced))
  stats::setNames(outputs, output_names(model$reports)[outputs - model$outputs[[1L]]$count])
}
