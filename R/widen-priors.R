# Default priors give way to the data: one that moves a well-determined estimate is widened until it does not.
# The engine does that for the hyperparameters during its search, and the coefficients are judged here, after it.

#' The most times that the coefficients' priors are widened, and by how much each time
#' @noRd
widening <- list(rounds = 3L, factor = 10)

#' Integrate over the hyperparameters, under default priors that are wide enough
#' @param task List from `fit_model()`.
#' @return A list of the `task`, with those priors, and the `result` of `run_inla()`.
#' @noRd
run_widening <- function(task) {
  for (round in 0:widening$rounds) {
    result <- run_inla(task)
    pulled <- pulled_coefficients(task, result$tables)
    centre <- pulled_concentration(task, result$tables)
    if ((!any(pulled) && is.null(centre)) || round == widening$rounds) {
      break
    }
    if (any(pulled)) {
      task$spec <- widen_coefficients(task$spec, pulled, task$design)
    }
    if (!is.null(centre)) {
      task$spec$concentration$mean <- centre
    }
    task$model <- rebuild_model(task$spec, task$frame, design = task$design)$model
  }
  if (length(result$flattened)) {
    axes <- vapply(result$flattened, `[[`, 0L, "axis")
    parameters <- lapply(result$flattened, `[[`, "param")
    task$spec$flattened <- stats::setNames(parameters, hyper_names(free_hypers(task$model))[axes])
    task$model <- with_flattened_priors(task$model, task$spec$flattened)
  }
  list(task = task, result = result[names(result) != "flattened"])
}

#' Which coefficients their default priors move, where the data alone would decide them
#' @param task List from `fit_model()`.
#' @param tables List: the answer to its query.
#' @noRd
pulled_coefficients <- function(task, tables) {
  k <- coefficient_report(task)
  prior <- task$spec$fixed
  if (!length(k) || task$spec$lenient) {
    return(FALSE)
  }
  link <- tables[[k]]$link
  prior$vague & is_pulled(abs(link[[1L]] - prior$mean) * sqrt(prior$precision), link[[2L]] * sqrt(prior$precision))
}

#' Where the data put a Dirichlet's mean log concentration, if its default prior moves it from there; or `NULL`
#'
#' That prior is moved, not widened, since only its width keeps the concentration from running away.
#' @inheritParams pulled_coefficients
#' @noRd
pulled_concentration <- function(task, tables) {
  prior <- task$spec[["concentration"]]
  if (!isTRUE(prior[["spread"]])) {
    return()
  }
  predictors <- lapply(tables[[length(tables)]]$link[1:2], `[`, !is.na(task$frame$y))
  centre <- mean(predictors[[1L]])
  # It acts twice, on the first time and on them all.
  if (is_pulled(abs(centre - prior$mean) * sqrt(2) / prior$sd, mean(predictors[[2L]]) * sqrt(2) / prior$sd)) centre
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
#' @param spec List: the model.
#' @param chosen Logical vector, one for each coefficient.
#' @param design Matrix from `fixed_design()`.
#' @noRd
widen_coefficients <- function(spec, chosen, design) {
  if (any(apply(design[, chosen, drop = FALSE], 2L, distance_from_zero) > 0)) {
    chosen <- chosen | (spec$fixed$vague & is_intercept(colnames(design), spec))
    spec$terms <- widen_levels(spec$terms, function(sd) widening$factor * sd)
  }
  spec$fixed$precision[chosen] <- spec$fixed$precision[chosen] / widening$factor^2
  spec
}

#' A model whose hyperparameters have the priors that the engine chose
#' @param model List from `assemble()`.
#' @param parameters List of the priors' parameters, named by their hyperparameters; or `NULL`.
#' @noRd
with_flattened_priors <- function(model, parameters) {
  for (k in which(hyper_names(model$hypers[length(parameters) > 0L]) %in% names(parameters))) {
    model$hypers[[k]]$param <- parameters[[model$hypers[[k]]$name]]
  }
  model
}
