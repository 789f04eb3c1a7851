#' Fit a model
#' @param spec,frame Spec and frame.
#' @param control List from `dynla_control()`.
#' @param call Call to record.
#' @param scale Number, as for `search_starts()`.
#' @param method String.
#' @param ... Further arguments of `new_task()`.
#' @noRd
fit_model <- function(spec, frame, control, call, scale, method = "inla", ...) {
  spec <- if (is.null(spec$flattened)) spec else revise_spec(spec, flattened = NULL)
  bayesian <- method %in% c("inla", "mcmc")
  if (!bayesian) {
    spec <- without_weak_priors(spec, spec$fixed$precision < Inf)
  }
  task <- new_task(spec, frame, control, plain_call(call), scale, method, ...)
  check_served(task)
  fit <- withCallingHandlers(
    if (bayesian) run_posterior(task) else run_estimate(task),
    dynla_error_numerical = function(error) {
      check_inexact(task, scale)
      explain_sides(task, error)
      explain_flat_priors(task, error)
    }
  )
  if (any(top_mode(fit) > task$starts[1L, ] + 25)) {
    check_inexact(task, scale)
  }
  check_finite_states(fit)
  warn_about_method(fit)
  warn_about_coefficients(fit)
  fit
}

#' What a method is to do: the model to fit, the points to search from, and what to summarise
#' @inheritParams fit_model
#' @param design Matrix from `fixed_design()`.
#' @param probs Numeric vector: the quantiles to keep, beside those of a 95% interval.
#' @param start Numeric matrix: the modes of an earlier fit, as `search_starts()` takes them; or `NULL`.
#' @param summarised String: "all" the outputs, or the "coefficients" alone for a fit that no user will see.
#' @param build Function that builds the model.
#' @noRd
new_task <- function(spec, frame, control, call, scale, method, design = fixed_design(spec, frame), probs = numeric(),
                     start = NULL, summarised = "all", build = build_model) {
  probs <- if (length(probs)) sort(unique(c(probs, 0.025, 0.975))) else c(0.025, 0.975)
  model <- build(spec, frame, design = design)
  list(
    spec = spec, frame = frame, control = control, call = call, method = method, design = design, model = model,
    starts = search_starts(model, scale, start), probs = probs, summarised = summarised
  )
}

#' The fit that ends a task
#' @param task List from `new_task()`.
#' @param ... Arguments of `new_fit()`: what the method found.
#' @noRd
task_fit <- function(task, ...) {
  new_fit(task$call, task$method, task$control, task$spec, task$frame, task$model$hypers, task$model$reports, ...)
}

#' Refuse a method or a strategy that cannot serve a model
#' @param task List from `new_task()`.
#' @noRd
check_served <- function(task) {
  if (task$method != "mcmc" && has_conjugates(task$model)) {
    abort(
      "A {.fn var1} term with unknown parts has too many hyperparameters for the method {.val {task$method}}.",
      "Use {.code method = \"mcmc\"}, or give each part a value."
    )
  }
  several <- has_several_predictors(task$spec)
  subject <- if (is_joint(task$spec)) "the {task$spec$families[[1L]]$name} family" else "several predictors a row"
  if (several && task$control$strategy %in% c("simplified", "laplace")) {
    abort(
      paste0("The strategy {.val {task$control$strategy}} does not serve ", subject, "."),
      "Use {.val gaussian}, or {.code method = \"mcmc\"} for the exact posterior."
    )
  }
  if (task$method == "gcv" && any(have(task$model$likelihoods, "wrapped"))) {
    abort("{.val gcv} has no criterion for censoring, {.arg se}, extra zeros or {.arg dispersion}.", "Use {.val reml}.")
  }
  if (has_tails(task$spec) && (task$method == "gcv" || (several && !task$method %in% c("inla", "mcmc")))) {
    abort(
      paste0(
        "The method {.val {task$method}} cannot integrate out innovations with {.arg df}",
        if (several) paste(" under", subject), "."
      ),
      "Use the default method."
    )
  }
}

#' The most hyperparameters that the core integrates over by a rule. It takes more by Hamiltonian chains.
#' @noRd
max_integrated <- 24L

#' The fit of a task whose method gives a posterior
#' @param task List from `new_task()`.
#' @noRd
run_posterior <- function(task) {
  if (task$method == "inla") {
    laplace <- run_widening(task)
    check_real_mode(laplace$fit)
    posterior <- laplace$fit$posterior
    refined <- if (needs_refinement(laplace$task, posterior)) run_refinement(laplace$task, posterior)
    if (is.null(refined) && has_tails(task$spec)) {
      abort("The chains that {.arg df} needs could not run.", "{.code method = \"mcmc\"} says why.", kind = "numerical")
    }
    # Where the chains cannot run, the approximation stands, and the fit says how rough it is.
    return(refined %||% laplace$fit)
  }
  # The chains take the priors that the default method would.
  if (!has_conjugates(task$model)) {
    integration <- if (length(free_hypers(task$model)) > max_integrated) "eb" else "auto"
    control <- with_fields(task$control, integration = integration, strategy = "auto")
    pilot <- run_widening(with_fields(task, control = control, summarised = "coefficients"))
    task[c("spec", "model")] <- pilot$task[c("spec", "model")]
  }
  run_mcmc(task)
}

#' Integrate over the hyperparameters
#' @param task List from `new_task()`.
#' @return A list of the `posterior`, the `summaries`, and the default priors that were `flattened`.
#' @noRd
run_inla <- function(task) {
  query <- task_query(task)
  interface <- if (task$summarised == "all") with_interface(task$model, task$spec, task$frame)
  asked <- if (is.null(interface)) query else with_fields(query, groups = c(query$groups, list(interface$group)))
  result <- call_core(
    wrap__fit_, interface$model %||% task$model, task$control,
    query = asked, starts = task$starts, integration = task$control$integration,
    wanted_strategy = task$control$strategy, defaults = which(have(free_hypers(task$model), "default")),
    differenced = differenced_series(task)
  )
  if (result$posterior$integration == "quick") {
    result$posterior <- with_solvable_points(result$posterior, free_hypers(task$model))
  }
  if (!is.null(interface)) {
    result$posterior$carried <- carried_prior(result$answer$tables[[length(asked$groups)]]$link, task$frame)
    result$answer$tables <- result$answer$tables[seq_along(query$groups)]
  }
  with_fields(result, summaries = summarise_tables(result$answer, task, query))
}

#' A posterior in which no point's sd is so far below the modes' that the model could not be solved again. That changes
#' no answer, since such an sd has long vanished; but among few points, one out there has weight.
#' @param posterior List.
#' @param hypers List: the free ones.
#' @noRd
with_solvable_points <- function(posterior, hypers) {
  for (j in which(vapply(hypers, is_precision, NA))) {
    posterior$points[, j] <- pmin(posterior$points[, j], max(posterior$modes[, j]) + 20)
  }
  posterior
}

#' Raise a failure of a point estimate again, with the side that is its likeliest cause
#' @param task List from `new_task()`.
#' @param error Condition.
#' @noRd
explain_sides <- function(task, error) {
  causes <- c( # nolint: object_usage_linter.
    zero = "no more zeros than the family itself gives",
    hurdle = "no zeros, or only zeros",
    dispersion = "no variation beyond what the rest of the model explains"
  )
  sides <- task$spec$wrapping$sides
  if (length(sides) && !task$method %in% c("inla", "mcmc")) {
    abort(
      "{conditionMessage(error)}",
      "{.or {.arg {sides}}} has no finite estimate if the data, or a group of them, have {.or {causes[sides]}}. Simplify
       it, or use the default method.",
      kind = "numerical"
    )
  }
}

#' Stop if the static part of a model reproduces the response, which sends every sd to zero
#' @param task List from `new_task()`.
#' @param scale Number: that of the data.
#' @noRd
check_inexact <- function(task, scale) {
  likelihood <- task$model$likelihoods[[1L]]
  own <- task$model$hypers[likelihood$hypers]
  if (!length(own) || !is.null(own[[1L]][["fixed"]]) || likelihood$family %in% c("nbinomial", "pom", "custom")) {
    return()
  }
  point <- task$starts[1L, ] + 20 * vapply(free_hypers(task$model), is_precision, NA)
  fitted <- try_normals(task$model, task$control, rbind(point), likelihood$rows)
  errors <- suppressWarnings(link_functions[[task$spec$families[[1L]]$link]]$link(likelihood$y)) - fitted$mean[1L, ]
  if (length(errors) && isTRUE(max(abs(errors)) < 1e-8 * scale)) {
    abort(
      "The model reproduces the response {.var {task$spec$response}} exactly, so the data cannot say how much it
       varies.",
      "Is the response computed from a covariate, or from time? If that is meant, fix the observation's sd.",
      kind = c("exact", "input")
    )
  }
}
