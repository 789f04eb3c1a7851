# Default priors give way to the data: one that moves a well-determined estimate is widened until it does not.
# The core does that for the hyperparameters during its search, and the coefficients are assessed here, after it.

#' The most `rounds` in which the coefficients' priors are widened, and the `factor` of each. An estimate whose sd then
#' grows by over the `growth` rests on its prior after all.
#' @noRd
widening <- list(rounds = 3L, factor = 10, growth = 3)

#' Integrate, widening the default priors that pull
#' @param task List from `new_task()`.
#' @return A list of the `fit`, and of the `task` with the priors that it used.
#' @noRd
run_widening <- function(task) {
  result <- run_inla(task)
  rounds <- 0L
  held <- FALSE
  while (rounds < widening$rounds) {
    pulled <- pulled_coefficients(task, result$summaries) & !held
    centre <- pulled_concentration(task, result$summaries)
    if (!any(pulled) && is.null(centre)) {
      break
    }
    wider <- with_wider_priors(task, pulled, centre)
    tried <- run_inla(wider)
    # Where no event follows a shift, say, the approximation is too narrow to show that the data bound it on one side
    # only.
    sds <- function(result) result$summaries$reports[[coefficient_report(task$model)]]$sd
    loose <- if (any(pulled)) pulled & sds(tried) > widening$growth * sds(result)
    if (any(loose)) {
      held <- held | loose
    } else {
      task <- wider
      result <- tried
      rounds <- rounds + 1L
    }
  }
  if (length(result$flattened)) {
    names <- hyper_names(free_hypers(task$model))[vapply(result$flattened, `[[`, 0, "axis")]
    task$spec <- revise_spec(task$spec, flattened = stats::setNames(lapply(result$flattened, `[[`, "param"), names))
    task$model <- with_set_hypers(task$model, task$spec)
  }
  list(task = task, fit = task_fit(task, result$posterior$strategy, result$summaries, result$posterior))
}

#' A task whose priors have given way
#' @param task List from `new_task()`.
#' @param pulled Logical vector from `pulled_coefficients()`.
#' @param centre Number from `pulled_concentration()`, or `NULL`.
#' @noRd
with_wider_priors <- function(task, pulled, centre) {
  spec <- if (any(pulled)) widen_coefficients(task$spec, pulled, task$design) else task$spec
  if (!is.null(centre)) {
    spec <- revise_spec(spec, concentration = with_fields(spec$concentration, mean = centre))
  }
  with_fields(task, spec = spec, model = rebuild_model(spec, task$frame, design = task$design))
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
