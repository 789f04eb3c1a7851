# The posterior by simulation. A sampled fit's points are its draws of the hyperparameters, and `fit$sample$values`
# holds those with the draws of every output.

#' Run the chains
#' @param task List from `fit_model()`.
#' @return A list of the `posterior`, the `tables` of the task's groups, and the `sample`.
#' @noRd
run_mcmc <- function(task) {
  control <- task$control
  settings <- c(
    chain_settings(task, draws_a_chain(control, draw_width(task$model)), draw_seeds(1L)),
    list(starts = task$starts)
  )
  result <- call_engine(wrap__sample_, for_chains(task), control, settings)
  fit <- sampled_fit(task, result$posterior, result$sample, settings)
  if (length(settings$conjugates)) {
    # The Laplace fit held some hyperparameters, so the most central draw stands in for its mode.
    theta <- fit$posterior$points
    central <- which.min(rowSums(scale(theta)^2, na.rm = TRUE))
    fit$posterior[c("modes", "masses")] <- list(theta[central, , drop = FALSE], 1)
    fit$posterior$log_evidence <- c(NA_real_, NA_real_)
  }
  c(fit, list(tables = sample_tables(fit, task$query)))
}

#' What the engine needs to know of any run
#' @param task List from `fit_model()`.
#' @param draws Count of the draws to keep from each chain.
#' @param seed Number.
#' @noRd
chain_settings <- function(task, draws, seed) {
  list(
    sampler = if (task$control$sampler == "auto") "block" else task$control$sampler,
    chains = task$control$chains,
    draws = draws,
    seed = seed,
    watched = unname(watched_outputs(task$layout)),
    precisions = which(vapply(free_hypers(task$model), is_term_precision, NA)),
    conjugates = conjugate_blocks(task)
  )
}

#' @param task List from `fit_model()`, whose model is wanted in the form that chains need.
#' @noRd
for_chains <- function(task) with_squares(task, task, always = !is_gaussian(task$spec))

#' @param model List from `assemble()`, the count of the numbers in one of whose draws is wanted.
#' @noRd
draw_width <- function(model) length(free_hypers(model)) + output_count(model)

#' The `posterior` and the `sample` of a run
#' @param task List from `fit_model()`.
#' @param posterior List: the Laplace posterior that guided it.
#' @param sample List from the engine.
#' @param settings List from `chain_settings()`.
#' @noRd
sampled_fit <- function(task, posterior, sample, settings) {
  hypers <- free_hypers(task$model)
  watched <- watched_outputs(task$layout)
  values <- sample$values
  theta <- values[, seq_along(hypers), drop = FALSE]
  checked <- cbind(natural_values(hypers, theta), values[, length(hypers) + watched, drop = FALSE])
  diagnostics <- describe_draws(checked, chains = settings$chains)
  all <- sample[["hypers"]] %||% theta
  posterior[c("points", "weights", "densities", "strategy")] <- list(
    theta,
    rep(1 / nrow(values), nrow(values)),
    lapply(seq_along(hypers), function(j) unclass(stats::density(all[, j], n = 256L))[c("x", "y")]),
    "gaussian"
  )
  sample$rates <- stats::setNames(sample$rates, c("hyperparameters", "states", "failures"))
  sample$diagnostics <- new_table(c(
    list(name = c(reported_names(hypers), names(watched))),
    stats::setNames(diagnostics[3:5], c("rhat", "ess", "mcse"))
  ))
  list(posterior = posterior, sample = c(sample, settings[c("sampler", "chains")]))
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
#' @param layout List from `assemble()`.
#' @noRd
watched_outputs <- function(layout) {
  each <- max(min(25L, 200L %/% max(length(layout$reports), 1L)), 2L)
  spaced <- function(report) {
    outputs <- outputs_of(report)
    if (is.null(report[["name"]])) outputs else unique(as.integer(seq(outputs[1L], max(outputs), length.out = each)))
  }
  outputs <- unlist(lapply(layout$reports, spaced))
  stats::setNames(outputs, output_names(layout$reports)[outputs - layout$rows])
}

#' Answer a query from the draws themselves, in the form of `revisit()`
#' @param fit Sampled fit.
#' @param query List from `new_query()`.
#' @noRd
sample_tables <- function(fit, query) {
  if (!is.null(fit$sample[["table"]])) {
    return(lapply(query$groups, tabulated_summaries, fit$sample, query))
  }
  values <- fit$sample$values
  lapply(query$groups, function(group) {
    columns <- ncol(fit$posterior$points) + group$outputs
    unknown <- rep(NA_real_, length(columns))
    inverse <- link_functions[[group$link]]$inverse
    list(
      link = c(describe_draws(values, query$probs, columns), list(unknown)),
      response = if (group$link != "identity") {
        own <- values[, columns, drop = FALSE]
        quantiles <- describe_draws(inverse(own), query$probs)[-(1:2)]
        c(describe_draws(capped_draws(own, group$link)), quantiles, list(unknown))
      },
      correction = unknown
    )
  })
}

#' @param fit Fit.
#' @noRd
is_sampled <- function(fit) !is.null(.subset2(fit, "sample"))

#' Whether the user asked for chains, and so is given their own draws
#' @param fit Fit.
#' @noRd
has_chains <- function(fit) identical(.subset2(fit, "method"), "mcmc")

#' Some draws of some outputs of a sampled fit, with one row a draw
#' @param fit Sampled fit.
#' @param outputs Integer vector.
#' @param draws Integer vector, or `TRUE` for all.
#' @noRd
sampled_outputs <- function(fit, outputs, draws = TRUE) {
  fit$sample$values[draws, ncol(fit$posterior$points) + outputs, drop = FALSE]
}

#' The predictors that the engine must condition on at some of a fit's points, or `NULL` if the points suffice
#' @param fit Fit.
#' @param draws Integer vector, or `NULL`.
#' @noRd
given_predictors <- function(fit, draws) {
  if (is_sampled(fit) && !is_gaussian(fit$spec)) {
    sampled_outputs(fit, seq_len(fit$frame$rows), draws)
  }
}

#' The diagnostics of the value that has mixed least, in a table of no rows if all have mixed well
#' @param fit Sampled fit.
#' @noRd
worst_chain <- function(fit) {
  table <- fit$sample$diagnostics
  stuck <- is.na(table$ess) & seq_len(nrow(table)) <= ncol(fit$posterior$points)
  table[stuck, c("rhat", "ess")] <- list(Inf, 1)
  poor <- which(table$rhat > 1.02 | table$ess < 400)
  table[poor[which.min(table$ess[poor])], ]
}

#' Warn of chains that have not mixed
#' @param fit Sampled fit.
#' @noRd
warn_about_chains <- function(fit) {
  worst <- worst_chain(fit)
  if (nrow(worst)) {
    # Chains that disagree this much have no answer, unless the user chose to run them so briefly.
    lost <- any(fit$sample$diagnostics$rhat > 1.1, worst$rhat > 1.1, na.rm = TRUE) && is.null(fit$control[["draws"]])
    (if (lost) abort else warn)(
      "The chains have not mixed well: {worst$name} has an R-hat of {round(worst$rhat, 3L)} and
       {round(worst$ess)} effective draws, where at most 1.02 and at least 400 are wanted.",
      paste0(
        "Ask for more {.arg draws} in {.fn dynla_control}",
        if (fit$sample$sampler != "block") ", or for the sampler {.val block}",
        if (lost) "." else ". {.fn check_fit} lists them all."
      ),
      kind = if (lost) "numerical" else "convergence"
    )
  }
  failures <- fit$sample$rates[["failures"]]
  if (failures > 0.002) {
    lost <- failures > refinement$failures
    (if (lost) abort else warn)(
      "The chains often tried hyperparameters at which the model could not be solved, so part of the posterior may be
       missing.",
      "Firmer priors would keep them away from there.",
      kind = if (lost) "numerical" else "convergence"
    )
  }
}

#' @param fit Sampled fit, all of whose draws of the hyperparameters are wanted.
#' @noRd
hyper_draws <- function(fit) fit$sample[["hypers"]] %||% fit$posterior$points
