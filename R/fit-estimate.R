# Point estimates. `fit$estimate` holds the hyperparameters' `theta`, each one's `sides` (the sign of a boundary, 0
# inside, `NA` if any value fits), their `covariance`, the `log_likelihood`, and perhaps the `coefficients` with their
# `vcov`, the Monte Carlo `errors`, or the `minima` and `profiles` of GCV.

#' The fit of a task by "ml", "reml", "em" or "gcv"
#' @param task List from `new_task()`.
#' @noRd
run_estimate <- function(task) {
  method <- task$method
  control <- task$control
  strategy <- if (control$strategy == "auto") "gaussian" else control$strategy
  # No expansion at a mode describes a heavy-tailed innovation, and EM's fixed point is then the likelihood's maximum.
  heavy <- has_tails(task$spec)
  strategy <- if (heavy) "simplified" else strategy
  search <- task
  simulation <- if (control$likelihood == "eis") {
    search$model <- with_squares(task$model, task$spec, task$frame, always = TRUE)
    search$spec <- rooted_spec(task$spec)
    list(pairs = ceiling((control[["draws"]] %||% 1000) / 2), seed = draw_seeds(1L))
  }
  stateless <- !length(state_reports(task$model))
  # A dynamic Dirichlet model may have no joint mode, so its adjusted one serves.
  adjusted <- (task$spec$families[[1L]]$name == "dirichlet" && !stateless) || has_adjusted_dispersion(task$spec)
  adjusted <- adjusted && !(stateless && method == "ml")
  mode <- if (adjusted) "gaussian" else "mode"
  flat <- any(task$spec$fixed$precision == 0)
  maximised <- method == "ml" && flat
  estimate <- maximise(search, strategy, if (!maximised) simulation, em = method == "em" && !adjusted && !heavy)
  if (method == "gcv") {
    estimate <- cross_validate(task, estimate)
  } else if (method != "em" && flat) {
    at_mode <- estimated_fit(with_fields(search, summarised = "coefficients"), estimate, mode)
    estimate[c("coefficients", "vcov")] <- list(coefficient_values(at_mode), coefficient_vcov(at_mode, search$model))
  }
  if (maximised) {
    estimate <- maximise_coefficients(search, estimate, strategy, simulation)
  }
  estimated_fit(task, estimate, if (method %in% c("em", "gcv") || stateless) mode else strategy)
}

#' The fit whose states are those at an estimate
#' @param task List from `new_task()`.
#' @param estimate List.
#' @param strategy String.
#' @noRd
estimated_fit <- function(task, estimate, strategy) {
  if (has_tails(task$spec)) {
    sample <- sample_at(task, estimate$theta)
    return(task_fit(task, "gaussian", sample_summaries(task, sample), sample = sample, estimate = estimate))
  }
  fit <- task_fit(task, strategy, estimate = estimate)
  query <- task_query(task)
  revise_fit(fit, summaries = summarise_tables(revisit(fit, query, task$model), task, query))
}

#' Draws of the states at given hyperparameters, from a seed of their own
#' @inheritParams estimated_fit
#' @param theta Numeric vector.
#' @noRd
sample_at <- function(task, theta) {
  task$model <- with_set_hypers(task$model, list(pinned = list(theta = theta)))
  settings <- chain_settings(task, draws_a_chain(with_fields(task$control, draws = NULL), draw_width(task$model)), 1)
  chains <- call_chains(wrap__sample_, task, settings = settings, starts = matrix(0, 1L, 0L))
  checked_sample(task$model, chains$sample, settings)
}

#' Maximise the likelihood of a task's free hyperparameters
#' @param task List from `new_task()`.
#' @param strategy String.
#' @param simulation List: the `pairs` of draws and the `seed` of a simulated likelihood; or `NULL`.
#' @param em Flag: go on by EM?
#' @noRd
maximise <- function(task, strategy, simulation, em = FALSE) {
  hypers <- lapply(task$model$hypers, replace, c("prior", "param"), flat_prior)
  model <- revise_model(task$model, hypers = hypers, outputs = task$model$outputs[1L])
  call_core(
    wrap__estimate_, model, task$control,
    starts = task$starts, em = em, simulation = simulation, student_rows = TRUE, strategy = strategy
  )
}

#' Go on from the REML estimate to that of ML
#'
#' The coefficients become hyperparameters, in coordinates in which their REML estimate is standard normal. Each
#' multiplies a node that is exactly one.
#' @inheritParams estimated_fit
#' @param strategy,simulation As in `maximise()`.
#' @noRd
maximise_coefficients <- function(task, estimate, strategy, simulation) {
  spec <- task$spec
  steps <- step_frame(spec, task$frame)
  x <- if (has_spans(task$frame)) fixed_design(spec, steps) else task$design
  # A dispersion without states is then `held`, so the states' own mode serves.
  if ("dispersion" %in% spec$wrapping$sides && !any(have(predictor_specs(spec)$dispersion$terms, "states"))) {
    spec <- revise_spec(spec, wrapping = c(spec$wrapping, list(held = TRUE)))
  }
  free <- which(spec$fixed$precision == 0)
  centre <- estimate$coefficients
  covariance <- estimate$vcov[free, free, drop = FALSE]
  collinear <- function(error) {
    abort(
      "The covariates are too nearly collinear, with each other or the intercept, for the method {.val ml}.",
      "Centre any that vary little about a large value, or use {.val reml}.",
      kind = "numerical"
    )
  }
  # Whitening would fill in a wide, sparse design, such as that of many columns' intercepts. It is only scaled.
  sparse <- length(free) > 12L && mean(x != 0) < 0.1
  root <- if (sparse) diag(sqrt(diag(covariance))) else t(tryCatch(chol(covariance), error = collinear))
  whitened <- x[, free, drop = FALSE] %*% root
  tape <- new_tape()
  own <- seq_along(free)
  load <- function(j, theta) {
    rows <- which(whitened[, j] != 0)
    triplets(rows, j, theta * whitened[rows, j])
  }
  loading <- Map(load, own, trace_hypers(tape, length(own)))
  coefficients <- new_component(
    name = "the coefficients",
    size = length(own),
    loading = loading,
    reports = list(),
    penalties = list(unit_nodes(own)),
    hypers = rep(list(list(kind = "plain")), length(own)),
    parametrisation = tape_parametrisation(tape, 0, length(own))
  )
  terms <- suppressWarnings(lower_terms(spec, steps), classes = "dynla_warning_input")
  offset <- linear_offset(spec, steps) + c(x %*% centre)
  model <- join_components(spec, task$frame, c(terms, list(coefficients)), offset, "none")
  starts <- rbind(matrix(estimate$theta, 1L), task$starts)
  starts <- unique(cbind(starts, matrix(0, nrow(starts), length(own))))
  joint <- maximise(with_fields(task, model = model, starts = starts), strategy, simulation)

  hypers <- seq_along(estimate$theta)
  own <- length(hypers) + own
  if (!all(joint$sides[own] %in% 0)) {
    abort(
      "The likelihood has no maximum in the coefficients.",
      "A covariate may mark rows whose responses are all zero, or all successes.",
      kind = "numerical"
    )
  }
  estimate$coefficients[free] <- centre[free] + c(root %*% joint$theta[own])
  estimate$vcov[free, free] <- root %*% joint$covariance[own, own, drop = FALSE] %*% t(root)
  joint[c("theta", "sides")] <- lapply(joint[c("theta", "sides")], `[`, hypers)
  joint$covariance <- joint$covariance[hypers, hypers, drop = FALSE]
  if (!is.null(joint$errors)) {
    joint$errors$theta <- joint$errors$theta[hypers]
  }
  c(joint, estimate[c("coefficients", "vcov")])
}

#' Choose the terms' sds by generalised cross-validation, with all else at its REML estimate
#' @inheritParams estimated_fit
#' @noRd
cross_validate <- function(task, estimate) {
  hypers <- free_hypers(task$model)
  likelihood <- task$model$likelihoods[[1L]]
  served <- Filter(function(name) isTRUE(definition("family_", name)$gcv), definition("family_"))
  single <- is.null(task$spec$responses) && length(task$model$likelihoods) == 1L
  if (!single || !likelihood$family %in% served || !is.null(likelihood$exact)) {
    abort(
      "{.val gcv} needs one response with an error, of the family {.or {.val {setdiff(served, 't_scale')}}}.",
      "Use {.val reml}."
    )
  }
  noise <- vapply(hypers, function(hyper) isTRUE(hyper[["noise"]]), NA)
  axes <- which(vapply(hypers, is_precision, NA) & !noise)
  if (!length(axes)) {
    abort("{.val gcv} chooses the sds of terms, and the model has none that is free.", "Use {.val reml}.")
  }
  base <- task$starts[1L, ]
  # The criterion depends only on the ratios of Gaussian variances, so their scale is set afterwards.
  fixed <- Filter(function(hyper) !is.null(hyper[["fixed"]]) && is.null(hyper[["static"]]), task$model$hypers)
  scaled <- likelihood$family == "gaussian" && !any(vapply(fixed, is_precision, NA))
  theta <- ifelse(noise & scaled | is.na(estimate$sides), base, estimate$theta)
  high <- base[axes] + 4 * log(length(likelihood$y)) + 4
  found <- call_core(
    wrap__validate_, revise_model(task$model, outputs = task$model$outputs[1L]), task$control,
    theta = theta, axes = axes, low = base[axes] - 10, high = high, strategy = "mode"
  )
  sides <- replace(estimate$sides, is.na(estimate$sides) | noise & scaled, 0)
  sides <- matrix(sides, nrow(found$theta), length(theta), byrow = TRUE)
  sides[, axes] <- sweep(found$theta[, axes, drop = FALSE], 2L, high - 0.01, `>`)
  unit <- if (likelihood$family == "gaussian") exp(-(task$model$hypers[[1L]][["fixed"]] %||% theta[1L])) else 1
  found$gcv <- found$gcv * unit
  shifts <- -log(found$dispersion) * scaled
  found$theta <- found$theta + outer(shifts, vapply(hypers, is_precision, NA))
  values <- natural_values(hypers, ifelse(sides == 0, found$theta, sides * Inf))
  columns <- stats::setNames(lapply(axes, function(j) values[, j]), reported_names(hypers)[axes])
  list(
    theta = found$theta[1L, ],
    sides = sides[1L, ],
    covariance = matrix(NA_real_, length(theta), length(theta)),
    converged = TRUE,
    minima = new_table(c(columns, found[c("gcv", "trace", "edge")])),
    profiles = lapply(found$profiles, function(profile) list(x = profile$x + shifts[1L], y = profile$y * unit))
  )
}
