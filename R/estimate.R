# Point estimates. Such a fit's one point is its estimate of the hyperparameters, and `fit$estimate` holds the rest:
# each one's `sides` (the sign of a boundary, 0 inside, `NA` if idle), their `covariance`, the `log_likelihood`, and
# perhaps the `coefficients` with their `vcov`, the Monte Carlo `errors`, or the `minima` and `profiles` of GCV.

#' Estimate the hyperparameters, and smooth at the estimate
#' @param task List from `fit_model()`.
#' @param method String.
#' @return A list of the `posterior`, the `tables` of the task's groups, and the `estimate`.
#' @noRd
run_estimate <- function(task, method) {
  control <- task$control
  strategy <- if (control$strategy == "auto") "gaussian" else control$strategy
  settings <- list(starts = task$starts, strategy = strategy)
  simulated <- if (control$likelihood == "eis") {
    list(pairs = ceiling((control[["draws"]] %||% 1000) / 2), seed = draw_seeds(1L))
  }
  if (!is.null(simulated)) {
    task$model <- with_squares(task, task, always = TRUE)$model
    task$spec <- rooted_spec(task$spec)
  }
  # A dynamic Dirichlet model may have no joint mode, so its adjusted one serves.
  adjusted <- task$spec$families[[1L]]$name == "dirichlet" && length(state_reports(task)) > 0L
  mode <- if (adjusted) "gaussian" else "mode"
  settings$em <- if (method == "em" && !adjusted) TRUE
  maximised <- method == "ml" && any(task$spec$fixed$precision == 0)
  estimate <- maximise(task, task, c(settings, if (!maximised) simulated))
  if (method == "gcv") {
    estimate <- cross_validate(task, estimate)
  } else if (method != "em" && any(task$spec$fixed$precision == 0)) {
    at_mode <- point_fit(task, estimate, mode)
    at_mode$summaries <- summarise_tables(revisit(at_mode, task$query), task)
    estimate[c("coefficients", "vcov")] <- list(coef.dynla(at_mode), vcov.dynla(at_mode))
  }
  if (maximised) {
    estimate <- maximise_coefficients(task, estimate, c(settings, simulated))
  }
  smoothed <- method %in% c("em", "gcv") || !length(state_reports(task))
  fit <- point_fit(task, estimate, if (smoothed) mode else strategy)
  list(posterior = fit$posterior, tables = revisit(fit, task$query), estimate = estimate)
}

#' Maximise a model's likelihood, whatever the priors of its hyperparameters
#' @param task List from `fit_model()`.
#' @param assembled List from `assemble()`.
#' @param settings List of the engine's settings.
#' @noRd
maximise <- function(task, assembled, settings) {
  assembled$model$hypers <- lapply(
    assembled$model$hypers,
    replace,
    c("prior", "param"),
    flat_prior
  )
  assembled$model$outputs <- assembled$model$outputs[1L]
  call_engine(wrap__estimate_, assembled, task$control, settings)
}

#' As much of a fit as can be evaluated at an estimate
#' @param task List from `fit_model()`.
#' @param estimate List from the engine.
#' @param strategy String.
#' @noRd
point_fit <- function(task, estimate, strategy) {
  point <- matrix(estimate$theta, 1L)
  posterior <- list(
    modes = point,
    masses = 1,
    points = point,
    weights = 1,
    log_evidence = c(NA_real_, NA_real_),
    integration = "eb",
    integration_error = 0,
    converged = estimate$converged,
    strategy = strategy
  )
  fields <- c(list(format = fit_format), task[c("control", "spec", "frame", "model", "layout")])
  structure(c(fields, list(posterior = posterior)), class = "dynla")
}

#' Go on from the REML estimate to that of ML
#'
#' The coefficients become hyperparameters, in coordinates in which their REML estimate is standard normal. Each
#' multiplies a node that is exactly one.
#' @inheritParams point_fit
#' @param settings List of the engine's settings.
#' @noRd
maximise_coefficients <- function(task, estimate, settings) {
  spec <- task$spec
  x <- task$design
  free <- which(spec$fixed$precision == 0)
  centre <- estimate$coefficients
  root <- t(chol(estimate$vcov[free, free, drop = FALSE]))
  whitened <- x[, free, drop = FALSE] %*% root
  tape <- new_tape()
  own <- seq_along(free)
  loading <- Map(
    function(j, theta) strand(seq_len(nrow(x)), j, theta * whitened[, j]),
    own,
    trace_hypers(tape, length(own))
  )
  coefficients <- component(
    name = "the coefficients",
    size = length(own),
    loading = loading,
    reports = list(),
    penalties = list(unit_nodes(own)),
    hypers = rep(list(list(kind = "plain")), length(own)),
    law = tape_law(tape, 0, length(own))
  )
  terms <- suppressWarnings(lower_terms(spec, task$frame), classes = "dynla_warning_input")
  offset <- total_offset(spec, task$frame) + c(x %*% centre)
  assembled <- assemble(lower_response(spec, task$frame), c(terms, list(coefficients)), offset, nrow(x), is.null)
  starts <- rbind(matrix(estimate$theta, 1L), task$starts)
  settings$starts <- unique(cbind(starts, matrix(0, nrow(starts), length(own))))
  joint <- maximise(task, assembled, settings)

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
#' @inheritParams point_fit
#' @noRd
cross_validate <- function(task, estimate) {
  hypers <- free_hypers(task$model)
  likelihood <- task$model$likelihoods[[1L]]
  served <- c("gaussian", "poisson", "binomial", "nbinomial", "gamma")
  if (
    !is.null(task$spec$responses) ||
      length(task$model$likelihoods) > 1L ||
      !likelihood$family %in% served ||
      !is.null(likelihood[["exact"]])
  ) {
    abort("{.val gcv} needs one response with an error, of the family {.or {.val {served}}}.", "Use {.val reml}.")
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
  settings <- list(theta = theta, axes = axes, low = base[axes] - 10, high = high, strategy = "mode")
  found <- call_engine(wrap__validate_, without_reports(task), task$control, settings)
  sides <- matrix(
    replace(estimate$sides, is.na(estimate$sides) | noise & scaled, 0),
    nrow(found$theta),
    length(theta),
    TRUE
  )
  sides[, axes] <- sweep(found$theta[, axes, drop = FALSE], 2L, high - 0.01, `>`)
  unit <- if (likelihood$family == "gaussian") exp(-family_thetas(task, 1L, rbind(theta))[[1L]]) else 1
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
    minima = new_table(c(columns, found[c("gcv", "trace")], list(edge = found$edge > 0))),
    profiles = lapply(found$profiles, function(profile) list(x = profile$x + shifts[1L], y = profile$y * unit))
  )
}

#' @param fit Fit.
#' @noRd
is_estimated <- function(fit) !is.null(.subset2(fit, "estimate"))

#' The interval columns of estimated hyperparameters, and whether each is on its `boundary`
#'
#' Intervals are normal on the internal scale, and standard errors come from the delta method.
#' @param fit Fit with an estimate.
#' @param transform Function of a matrix with one column for each hyperparameter.
#' @param probs Numeric vector of two probabilities.
#' @noRd
estimated_hypers <- function(fit, transform, probs) {
  estimate <- fit$estimate
  count <- length(estimate$theta)
  inside <- estimate$sides %in% 0
  around <- function(steps) transform(steps + rep(estimate$theta, each = nrow(steps)))
  slopes <- (around(diag(1e-5, count)) - around(diag(-1e-5, count))) / 2e-5
  value <- c(transform(rbind(ifelse(inside | is.na(estimate$sides), estimate$theta, estimate$sides * Inf))))
  sd <- sqrt(pmax(colSums(slopes * (estimate$covariance %*% slopes)), 0))
  ends <- around(outer(stats::qnorm(probs), sqrt(diag(estimate$covariance))))
  derived <- have(free_hypers(fit$model), "derived")
  ends[, derived] <- rep(value[derived], each = 2L) + outer(stats::qnorm(probs), sd[derived])
  errors <- lapply(list(sd, pmin(ends[1L, ], ends[2L, ]), pmax(ends[1L, ], ends[2L, ])), replace, !inside, NA)
  c(
    stats::setNames(c(list(replace(value, is.na(estimate$sides), NA)), errors), interval_columns),
    list(boundary = !inside & !is.na(estimate$sides))
  )
}

#' Say which estimates are on their boundary
#' @param names Character vector, and `values` their numeric estimates.
#' @param boundary Logical vector.
#' @noRd
report_boundary <- function(names, values, boundary) {
  if (any(boundary)) {
    inform("On the boundary, with no standard error: {paste(names, '=', values)[boundary]}.")
  }
}

#' Say what is doubtful about an estimate
#' @param fit Fit with an estimate.
#' @noRd
warn_about_estimate <- function(fit) {
  estimate <- fit$estimate
  table <- hyperparameters(fit)
  report_boundary(table$name, table$estimate, table$boundary)
  if (anyNA(estimate$sides)) {
    inform(
      "The likelihood does not depend on {table$name[is.na(estimate$sides)]} there, so {?it has/they have} no estimate."
    )
  }
  loose <- which(diag(estimate$covariance) > 30^2)
  remedy <- "Two terms may do the same job. Remove one, or fix one of its parameters."
  if (length(loose)) {
    warn("The likelihood is all but flat in {table$name[loose]}.", remedy, kind = "convergence")
  } else if (!estimate$converged) {
    abort("The search found no maximum of the likelihood.", remedy, kind = "numerical")
  }
  # A tenth of the draws must be effective, or a hundred of them.
  if (isTRUE(estimate$errors$efficiency < min(0.1, 100 / (fit$control[["draws"]] %||% 1000)))) {
    abort(
      "The importance weights are uneven: their effective size is {signif(100 * estimate$errors$efficiency, 2L)}%, which
       is too few draws for the simulated likelihood or its Monte Carlo error.",
      "Ask for more {.arg draws}. On a long series, {.code likelihood = \"laplace\"} may be the better estimate.",
      kind = "numerical"
    )
  }
  minima <- estimate[["minima"]]
  if (isTRUE(minima$edge[1L])) {
    abort(
      "The cross-validation criterion has no minimum: it falls as the fit comes nearer to the data.",
      "Use {.val reml} or {.val em}.",
      kind = "numerical"
    )
  } else if (sum(!minima$edge %||% TRUE) > 1L) {
    warn(
      "The cross-validation criterion has {sum(!minima$edge)} local minima, and the fit takes the lowest.",
      "{.fn summary} lists them.",
      kind = "multimodal"
    )
  }
}
