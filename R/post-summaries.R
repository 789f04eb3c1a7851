#' The data rows, grouped by link
#' @param spec Spec.
#' @param families Integer vector: the family of each row.
#' @noRd
predictor_groups <- function(spec, families) {
  links <- if (is_joint(spec)) "identity" else family_links(spec$families)
  groups <- lapply(unique(links), function(link) list(outputs = which((links == link)[families]), link = link))
  Filter(function(group) length(group$outputs) > 0L, groups)
}

#' Put the summaries of the groups back in row order
#' @param tables List: the core's answer for each group.
#' @param groups List from `predictor_groups()`.
#' @return A list of `link` and `response`, each a list of columns: the mean, sd, quantiles, mode
#'   and, for `link`, the mean's correction. `response` is `NULL` if every link is the identity.
#' @noRd
join_predictors <- function(tables, groups) {
  join <- function(parts) {
    rows <- if (length(parts) > 1L) order(unlist(lapply(groups, `[[`, "outputs")))
    if (is.null(rows)) parts[[1L]] else lapply(bind_rows(parts), take_values, rows)
  }
  response <- if (any(have(tables, "response"))) join(lapply(tables, function(one) one$response %||% one$link))
  list(link = join(lapply(tables, `[[`, "link")), response = response)
}

#' The query of a task: a group for each report, and then the predictors'
#' @param task List from `new_task()`.
#' @noRd
task_query <- function(task) {
  all <- task$summarised == "all"
  # A default prior on a concentration is checked against the predictors.
  predictors <- if (all || !is.null(task$spec$concentration)) predictor_groups(task$spec, task$frame$links)
  groups <- c(report_groups(task$model$reports[summarised_reports(task)]), predictors)
  new_query(groups, task$probs, wide = if (all) list(tag = "find"))
}

#' @param task List from `new_task()`.
#' @noRd
summarised_reports <- function(task) task$summarised == "all" | have(task$model$reports, "coefficients")

#' The `summaries` of a fit: the `probs` of their quantiles, one for each of its `reports`, those of its predictors on
#' the `link` and `response` scales, and its `wide` rows
#' @param answer List: the `tables` and the `wide` rows that answer a query.
#' @param task,query Lists from `new_task()` and `task_query()`.
#' @noRd
summarise_tables <- function(answer, task, query) {
  wanted <- summarised_reports(task)
  own <- seq_along(answer$tables) <= sum(wanted)
  reports <- replace(vector("list", length(wanted)), wanted, lapply(answer$tables[own], `[[`, "link"))
  predictors <- if (!all(own)) join_predictors(answer$tables[!own], query$groups[!own])
  c(list(probs = query$probs, reports = reports), predictors, list(wide = answer[["wide"]]))
}

#' The core's answer to a query at a fit's own points: the `tables`, and the `wide` rows
#' @param fit Fit.
#' @param query List from `new_query()`.
#' @param model Model: the fit's, or one with the same hyperparameters.
#' @param rule List from `thin_rule()`.
#' @noRd
revisit <- function(fit, query, model = model_of(fit), rule = thin_rule(fit, 1)) {
  ask <- function(strategy) {
    call_core(
      wrap__revisit_, model, fit$control,
      query = query, top = c(top_mode(fit)), points = rule$points, weights = rule$weights, strategy = strategy,
      given = given_predictors(fit, rule[["draws"]], model),
      innovations = given_innovations(fit, rule[["draws"]], model)
    )
  }
  # From another start, the correction for sparse data may fail where it did not in the fit.
  again <- function(error) if (fit$strategy == "simplified") ask("gaussian") else stop(error)
  tryCatch(ask(fit$strategy), dynla_error_numerical = again)
}

#' The normal of each of some outputs at each point of a rule
#' @param fit,model,rule As in `revisit()`.
#' @param outputs,... As in `moment_query()`.
#' @noRd
normals_at <- function(fit, outputs, model, rule, ...) {
  revisit(fit, moment_query(outputs, normals = TRUE, ...), model, rule)$tables[[1L]]$normals
}

#' Normals with their `rule`, which has each point once for each of the `parts` in which the core gave it
#' @param normals List of the matrices `mean` and `sd`.
#' @param rule List of `points` and `weights`.
#' @noRd
split_normals <- function(normals, rule) {
  count <- length(rule$weights)
  if (nrow(normals$mean) > count) {
    points <- rule$points[rep(seq_len(count), each = length(part_weights)), , drop = FALSE]
    weights <- c(outer(part_weights, rule$weights))
    rule <- with_fields(rule, points = points, weights = weights, parts = length(part_weights))
  }
  with_fields(normals, rule = rule)
}

#' The tables that answer a query, from whatever the fit holds
#' @inheritParams revisit
#' @noRd
query_fit <- function(fit, query, model) UseMethod("query_fit")

#' @export
query_fit.dynla <- function(fit, query, model = model_of(fit)) revisit(fit, query, model)$tables

#' @export
query_fit.dynla_sampled <- function(fit, query, model) sample_tables(fit$sample, query)

#' The Laplace approximation to `log p(y, theta)`, and its gradient
#' @param fit Fit.
#' @param points Numeric matrix with one row for each value of the free hyperparameters.
#' @noRd
log_joint <- function(fit, points) {
  strategy <- if (has_tails(fit$spec)) "simplified" else fit$strategy
  model <- model_of(fit, "none")
  call_core(wrap__density_, model, fit$control, points = points, student_rows = TRUE, strategy = strategy)
}
