#' Fit a model
#' @param spec,frame Lists: the model in the user's terms, and its data.
#' @param control List from `dynla_control()`.
#' @param call Call to record.
#' @param scale Number, as for `search_starts()`.
#' @param design Matrix from `fixed_design()`.
#' @param probs Numeric vector: the quantiles to keep, beside those of a 95% interval.
#' @param method String.
#' @return A fit. docs/architecture.md lists its fields.
#' @noRd
fit_model <- function(
  spec,
  frame,
  control,
  call,
  scale,
  design = fixed_design(spec, frame),
  probs = numeric(),
  method = "inla"
) {
  spec$flattened <- NULL
  if (!method %in% c("inla", "mcmc")) {
    spec <- without_weak_priors(spec)
    spec$fixed$precision[spec$fixed$precision < Inf] <- 0
    spec$concentration <- NULL
  }
  assembled <- build_model(spec, frame, design = design)
  check_served(spec, assembled, method, control)
  reports <- report_groups(assembled$layout$reports)
  predictors <- predictor_groups(spec, frame$links)
  if (isTRUE(control[["brief"]])) {
    # `dynla_many()` reads only the coefficients, and never returns the fit.
    unread <- !have(assembled$layout$reports, "coefficients")
    reports[unread] <- list(list(outputs = 1L, link = "identity"))
    predictors <- if (is.null(spec[["concentration"]])) list(list(outputs = 1L, link = "identity")) else predictors
  }
  starts <- search_starts(assembled$model, scale, control[["start"]])
  control$start <- NULL
  fit <- c(
    list(format = fit_format, call = plain_call(call), method = method, control = control),
    list(spec = spec, frame = frame),
    assembled
  )
  query <- new_query(c(reports, predictors), sort(unique(c(probs, 0.025, 0.975))))
  task <- c(fit, list(design = design, starts = starts, query = query))
  result <- withCallingHandlers(
    if (method %in% c("inla", "mcmc")) run_posterior(task) else run_estimate(task, method),
    dynla_error_numerical = function(error) check_inexact(spec, assembled, control, starts, scale)
  )
  if (any(result$posterior$modes[1L, ] > starts[1L, ] + 25)) {
    check_inexact(spec, assembled, control, starts, scale)
  }
  fit[setdiff(names(result), "tables")] <- result[names(result) != "tables"]
  class(fit) <- "dynla"
  fit$summaries <- plug_in(fit, summarise_tables(result$tables, task), frame$links)
  if (!is_sampled(fit) && fit$posterior$strategy != "mode") {
    fit <- mend_wide_rows(fit)
  }
  switch(method, inla = warn_about_posterior(fit), mcmc = warn_about_chains(fit), warn_about_estimate(fit))
  warn_about_coefficients(fit)
  fit
}

#' Refuse a method or a strategy that cannot serve a model
#' @inheritParams fit_model
#' @param assembled List from `build_model()`.
#' @noRd
check_served <- function(spec, assembled, method, control) {
  if (method != "mcmc" && length(conjugate_blocks(assembled))) {
    abort(
      "A {.fn var1} term with unknown parts has too many hyperparameters for the method {.val {method}}.",
      "Use {.code method = \"mcmc\"}, or give each part a value."
    )
  }
  several <- have(assembled$model$likelihoods, "predictors")
  if (any(several) && control$strategy %in% c("simplified", "laplace")) {
    abort(
      "The strategy {.val {control$strategy}} does not serve the {spec$families[[1L]]$name} family.",
      "Use {.val gaussian}, or {.code method = \"mcmc\"} for the exact posterior."
    )
  }
}

#' The most hyperparameters that the engine integrates over
#' @noRd
max_integrated <- 24L

#' Find the posterior
#' @param task List from `fit_model()`.
#' @return A list of the `spec` and the `model` under the priors that were used, and the result of the method.
#' @noRd
run_posterior <- function(task) {
  if (task$method == "inla") {
    laplace <- run_widening(task)
    task <- laplace$task
    posterior <- laplace$result$posterior
    # Where the chains cannot run, the approximation stands, and the fit says how rough it is.
    result <- if (needs_refinement(task, posterior)) run_refinement(task, posterior)
    return(c(task[c("spec", "model")], result %||% laplace$result))
  }
  # The chains take the priors that the default method would.
  if (!length(conjugate_blocks(task))) {
    integration <- if (length(free_hypers(task$model)) > max_integrated) "eb" else "auto"
    pilot <- `[[<-`(task, "control", replace(task$control, c("integration", "strategy"), list(integration, "auto")))
    task[c("spec", "model")] <- run_widening(pilot)$task[c("spec", "model")]
  }
  c(task[c("spec", "model")], run_mcmc(task))
}

#' Integrate over the hyperparameters
#' @param task List from `fit_model()`: the start of a fit, with its `design`, `starts` and `query`.
#' @return A list of the `posterior`, the `tables` of the query's groups, and the default priors that were `flattened`.
#' @noRd
run_inla <- function(task) {
  settings <- list(
    starts = task$starts,
    integration = task$control$integration,
    wanted_strategy = task$control$strategy,
    defaults = which(have(free_hypers(task$model), "default"))
  )
  call_engine(wrap__fit_, task, task$control, settings, task$query)
}

#' The `summaries` of a fit
#' @param tables List: the answer to its task's query, which has a group for each report and then the predictors'.
#' @param task List from `fit_model()`.
#' @noRd
summarise_tables <- function(tables, task) {
  own <- seq_along(tables) <= length(task$layout$reports)
  c(
    list(probs = task$query$probs, reports = lapply(tables[own], function(one) c(one$link, list(one$correction)))),
    join_predictors(tables[!own], task$query$groups[!own])
  )
}

#' Under posterior-mode smoothing, make the estimate of each response the inverse link of its predictor's
#' @param fit Fit.
#' @param summaries List from `join_predictors()`.
#' @param links Integer vector: the family of each row.
#' @noRd
plug_in <- function(fit, summaries, links) {
  if (fit$posterior$strategy == "mode" && length(summaries$response[[1L]]) == length(links)) {
    for (group in predictor_groups(fit$spec, links)) {
      summaries$response[[1L]][group$outputs] <- link_functions[[group$link]]$inverse(summaries$link[[1L]][
        group$outputs
      ])
    }
  }
  summaries
}

#' Stop if the static part of a model reproduces the response, which sends every sd to zero
#' @param spec List: the model.
#' @param assembled List from `build_model()`.
#' @param control List from `dynla_control()`.
#' @param starts Matrix from `search_starts()`.
#' @param scale Number: that of the data.
#' @noRd
check_inexact <- function(spec, assembled, control, starts, scale) {
  likelihood <- assembled$model$likelihoods[[1L]]
  own <- assembled$model$hypers[likelihood$hypers]
  if (!length(own) || !is.null(own[[1L]][["fixed"]]) || likelihood$family %in% c("nbinomial", "pom")) {
    return()
  }
  point <- starts[1L, ] + 20 * vapply(free_hypers(assembled$model), is_precision, NA)
  query <- moment_query(likelihood$rows)
  settings <- list(mode = point, points = rbind(point), weights = 1)
  fitted <- tryCatch(
    call_engine(wrap__revisit_, assembled, control, settings, query),
    dynla_error_numerical = function(error) NULL
  )
  errors <- link_functions[[likelihood$link]]$link(likelihood$y) - fitted$tables[[1L]]$link[[1L]]
  if (length(errors) && max(abs(errors)) < 1e-8 * scale) {
    abort(
      "The model reproduces the response {.var {spec$response}} exactly, so the data cannot say how much it varies.",
      "Is the response computed from a covariate, or from time? If that is meant, fix the observation's sd."
    )
  }
}

#' A call that holds neither data nor environments, as one made by `do.call()` would
#' @param code Any expression.
#' @noRd
plain_call <- function(code) {
  if (is.call(code)) {
    return(if (call_name(code) == "function") drop_sources(code) else as.call(lapply(as.list(code), plain_call)))
  }
  small <- is.symbol(code) || is.null(code) || (is.atomic(code) && length(code) <= 10L)
  if (small) code else as.name(sprintf("<%s>", class(code)[1L]))
}

#' The data rows, grouped by link
#' @param spec List: the model.
#' @param families Integer vector: the family of each row.
#' @param before Number of outputs before the first row's.
#' @noRd
predictor_groups <- function(spec, families, before = 0L) {
  links <- if (is_joint(spec)) "identity" else vapply(spec$families, `[[`, "", "link")
  groups <- lapply(unique(links), function(link) list(outputs = before + which((links == link)[families]), link = link))
  Filter(function(group) length(group$outputs) > 0L, groups)
}

#' Put the summaries of the groups back in row order
#' @param tables List: the engine's answer for each group.
#' @param groups List from `predictor_groups()`.
#' @return A list of `link` and `response`, each a list of columns: the mean, sd, quantiles, mode
#'   and, for `link`, the mean's correction. `response` is `NULL` if every link is the identity.
#' @noRd
join_predictors <- function(tables, groups) {
  identity_link <- vapply(groups, function(group) group$link == "identity", NA)
  join <- function(parts) {
    if (length(parts) == 1L) {
      return(parts[[1L]])
    }
    rows <- order(unlist(lapply(groups, `[[`, "outputs")))
    lapply(do.call(Map, c(list(c), parts)), `[`, rows)
  }
  list(
    link = join(lapply(tables, function(one) c(one$link, list(one$correction)))),
    response = if (!all(identity_link)) join(Map(`[[`, tables, ifelse(identity_link, "link", "response")))
  )
}

#' Warn of what the engine found doubtful
#' @param fit Fit.
#' @noRd
warn_about_posterior <- function(fit) {
  warn_about_modes(fit)
  if (fit$control$strategy == "auto" && fit$control$integration != "eb") {
    warn_about_accuracy(fit)
  } else if (!fit$posterior$converged) {
    warn(
      "The search did not reach the top of the hyperparameters' posterior.",
      "The data may say little about one of them; give it a firmer prior, or fix it.",
      kind = "convergence"
    )
  }
}
