# Default priors give way to the data: one that moves a well-determined estimate is widened until it does not.
# The core does that for the hyperparameters during its search, and the coefficients are assessed here, after it.

#' The most times that the coefficients' priors are widened, and by how much each time
#' @noRd
widening <- list(rounds = 3L, factor = 10)

#' Integrate, widening the default priors that pull
#' @param task List from `new_task()`.
#' @return A list of the `fit`, and of the `task` with the priors that it used.
#' @noRd
run_widening <- function(task) {
  for (round in 0:widening$rounds) {
    result <- run_inla(task)
    pulled <- pulled_coefficients(task, result$summaries)
    centre <- pulled_concentration(task, result$summaries)
    if ((!any(pulled) && is.null(centre)) || round == widening$rounds) {
      break
    }
    if (any(pulled)) {
      task$spec <- widen_coefficients(task$spec, pulled, task$design)
    }
    if (!is.null(centre)) {
      task$spec <- revise_spec(task$spec, concentration = with_fields(task$spec$concentration, mean = centre))
    }
    task$model <- rebuild_model(task$spec, task$frame, design = task$design)
  }
  if (length(result$flattened)) {
    names <- hyper_names(free_hypers(task$model))[vapply(result$flattened, `[[`, 0, "axis")]
    task$spec <- revise_spec(task$spec, flattened = stats::setNames(lapply(result$flattened, `[[`, "param"), names))
    task$model <- with_set_hypers(task$model, task$spec)
  }
  list(task = task, fit = task_fit(task, result$posterior$strategy, result$summaries, result$posterior))
}

#' Which coefficients their default priors move, where the data alone would decide them
#' @param task List from `new_task()`.
#' @param summaries List from `summarise_tables()`.
#' @noRd
pulled_coefficients <- function(task, summaries) {
  k <- coefficient_report(task$model)
  prior <- task$spec$fixed
  if (!length(k) || follows_inla(task$spec)) {
    return(FALSE)
  }
  link <- summaries$reports[[k]]
  prior$vague & is_pulled(abs(link$mean - prior$mean) * sqrt(prior$precision), link$sd * sqrt(prior$precision))
}

#' Where the data put a Dirichlet's mean log concentration, if its default prior moves it from there; or `NULL`
#'
#' That prior is moved, not widened, since only its width keeps the concentration from running away.
#' @inheritParams pulled_coefficients
#' @noRd
pulled_concentration <- function(task, summaries) {
  prior <- task$spec$concentration
  if (!isTRUE(prior[["spread"]])) {
    return()
  }
  predictors <- lapply(summaries$link[c("mean", "sd")], `[`, !is.na(task$frame$y))
  centre <- mean(predictors$mean)
  # It acts twice, on the first time and on them all.
  if (is_pulled(abs(centre - prior$mean) * sqrt(2) / prior$sd, mean(predictors$sd) * sqrt(2) / prior$sd)) centre
}

#' Whether a normal prior moves an estimate that the data alone would decide
#'
#' A posterior that the data bound on one side only is about as wide as its prior, and lies within two of its sds,
#' however wide that is.
#' @param distance,width Numeric vectors, in prior sds: the estimate's distance from the prior's mean, and its sd. Their
#'   product is the prior's pull, in posterior sds.
#' @noRd
is_pulled <- function(distance, width) distance * width > 0.15 & distance > 3.5 * width

#' A model with wider priors on some coefficients, and on the levels that allow for them
#' @param spec Spec.
#' @param chosen Logical vector, one for each coefficient.
#' @param design Matrix from `fixed_design()`.
#' @noRd
widen_coefficients <- function(spec, chosen, design) {
  if (any(apply(design[, chosen, drop = FALSE], 2L, distance_from_zero) > 0)) {
    chosen <- chosen | (spec$fixed$vague & is_intercept(colnames(design), spec))
    spec <- revise_spec(spec, terms = widen_levels(spec$terms, function(sd) widening$factor * sd))
  }
  precision <- spec$fixed$precision / ifelse(chosen, widening$factor^2, 1)
  revise_spec(spec, fixed = with_fields(spec$fixed, precision = precision))
}
