#' Apply a function to the one-step-ahead distributions of some rows
#' @param fit Fit.
#' @param rows Integer vector.
#' @param summarise Function, as for `by_family()`.
#' @inheritParams one_step_normals
#' @param merge Flag: may the components of skewed distributions be merged?
#' @param normals List from `one_step_normals()`.
#' @return Its columns, and `diffuse`.
#' @noRd
summarise_one_step <- function(fit, rows, summarise, rule = filter_rule(fit), hold = fit$method == "ml", merge = TRUE,
                               normals = one_step_normals(fit, rule, hold)) {
  if (is_auto(fit)) {
    return(summarise_pooled(fit, rows, summarise, normals))
  }
  rows <- setdiff(rows[!is_faked(fit)[rows]], unknown_rows(fit$spec, fit$frame))
  rows <- rows[!normals$diffuse[rows]]
  for (row in utils::head(rows[is.na(colSums(normals$mean + normals$sd))[rows]], 1L)) {
    abort(
      "The one-step-ahead prediction of row {row} overflows.",
      "The posterior allows sds far beyond the scale of the data. Give them firmer priors.",
      kind = "numerical"
    )
  }
  # The parts of a distribution that is not skewed are all alike, so one serves.
  parts <- nrow(normals$mean) / length(rule$weights)
  part <- function(k) lapply(components_of(normals), function(x) x[seq(k, nrow(x), parts), , drop = FALSE])
  skewed <- rows[colSums(part(1L)$mean != part(parts)$mean | part(1L)$sd != part(parts)$sd)[rows] > 0L]
  columns <- by_family(fit, fit$frame, setdiff(rows, skewed), part(1L), rule, summarise)
  in_parts <- by_family(fit, fit$frame, skewed, normals, normals$rule, function(p, rows) {
    summarise(if (merge) merge_components(p) else p, rows)
  })
  for (name in names(in_parts)) {
    columns[[name]] <- replace(columns[[name]] %||% in_parts[[name]], skewed, in_parts[[name]][skewed])
  }
  c(columns, normals["diffuse"])
}

#' The predictors one step ahead, as mixtures of normals
#' @param fit Fit.
#' @param rule List of `points` and `weights`.
#' @param hold Flag: hold the coefficients at their estimates?
#' @param ... Settings for a part of the rows: `asof`, as in `new_filter()`; the only ones that are `wanted`; and
#'   `sites`, as in `with_sites()`, which stand in for the responses of some others.
#' @return A list as from `joint_components()`, whose `rule` has each point once for each part that it has; and which
#'   observations are `diffuse`.
#' @noRd
one_step_normals <- function(fit, rule = filter_rule(fit), hold = fit$method == "ml", ...) UseMethod("one_step_normals")

#' @export
one_step_normals.dynla <- function(fit, rule = filter_rule(fit), hold = fit$method == "ml", asof = fit$frame$position,
                                   wanted = NULL, sites = NULL, ...) {
  fit <- if (hold) hold_coefficients(fit) else fit
  outputs <- matrix(seq_len(fit$frame$rows), observation_frame(fit)$rows, byrow = TRUE)
  filter <- new_filter(if (is.null(sites)) fit else revise_fit(fit, frame = hide_rows(fit, sites$rows)), asof = asof)
  filter$model <- if (is.null(sites)) filter$model else with_sites(filter$model, sites)
  filter[c("model", "outputs")] <- with_differences(filter$model, outputs)
  query <- moment_query(with_sides(fit$spec, filter$model, filter$outputs), normals = TRUE)
  result <- run_filter(filter, rule, query, wanted)
  normals <- split_sides(split_normals(result$tables[[1L]]$normals, rule), fit$spec)
  diffuse <- rowSums(matrix(result$diffuse[outputs], nrow(outputs))) > 0L
  if (!is_gaussian(fit$spec) || filter$steadied || any(have(fit$spec$terms, "weak"))) {
    diffuse <- diffuse | suppressMessages(diffuse_rows(fit, asof = asof)) | is_unbounded(fit, normals)
  }
  c(normals, list(diffuse = diffuse & !is_faked(fit, observation_frame(fit))))
}

#' @export
one_step_normals.dynla_auto <- function(fit, rule, hold, ...) {
  lapply(fit$members, function(member) one_step_normals(member, few_points(member)))
}

#' @export
one_step_normals.dynla_recursion <- function(fit, rule, hold, ...) {
  predictors <- recursion_predictors(fitted_series(fit), fit$estimate$values)[fit$frame$position]
  c(known_components(rbind(predictors)), list(diffuse = diffuse_rows(fit)))
}

#' Whether the past leaves each row's mean under a log link so open that no number describes it
#' @param fit Fit.
#' @param normals List of the predictors' `mean` and `sd`, and their `rule`.
#' @noRd
is_unbounded <- function(fit, normals) {
  if (is_joint(fit$spec)) {
    return(FALSE)
  }
  frame <- fit$frame
  weights <- normals$rule$weights
  below <- function(at) colSums(weights * stats::pnorm((rep(at, each = length(weights)) - normals$mean) / normals$sd))
  unbounded <- logical(frame$rows)
  for (k in which(family_links(fit$spec$families) == "log")) {
    rows <- observed_rows(frame, k)
    rows <- rows[order(frame$position[rows])]
    linked <- rough_predictors(fit$spec$families[[k]], frame$y[rows], row_sizes(fit$spec, frame, k, rows))
    largest <- c(-Inf, cummax(linked))[1L + findInterval(frame$position, frame$position[rows], left.open = TRUE)]
    limit <- pmax(largest, colSums(weights * normals$mean)) + log(1000)
    unbounded <- unbounded | (frame$links == k & (below(limit) < 0.975 | below(limit + log(1e6)) < 0.999))
  }
  unbounded %in% TRUE
}

#' `merge_components()` within each part of some distributions, which keeps their skew
#' @param p List from `new_predictive()`, with the number of `parts` that each point has.
#' @noRd
merge_parts <- function(p) {
  each <- lapply(seq_len(p$parts), function(k) {
    own <- seq(k, length(p$weights), p$parts)
    p[names(components_of(p))] <- lapply(components_of(p), function(x) x[own, , drop = FALSE])
    p[c("weights", "theta")] <- list(p$weights[own] / part_weights[k], lapply(p$theta, `[`, own))
    merge_components(with_fields(p, parts = NULL))
  })
  field <- function(name) lapply(each, `[[`, name)
  p[names(components_of(p))] <- lapply(names(components_of(p)), function(name) do.call(rbind, field(name)))
  p$weights <- unlist(Map(`*`, field("weights"), part_weights))
  p$theta <- do.call(Map, c(list(c), field("theta")))
  `[[<-`(p, "merged", TRUE)
}

#' The log densities of whole points, from those of their parts
#' @param densities Numeric matrix with one row for each part of each point, or for each point.
#' @param count Number of points.
#' @noRd
join_parts <- function(densities, count) {
  if (nrow(densities) == count) {
    return(densities)
  }
  matrix(column_log_sums(log(part_weights) + matrix(densities, length(part_weights))), count)
}

#' A fit whose model has its coefficients fixed at their estimates, but for an intercept beside a constrained term
#' @param fit Fit.
#' @noRd
hold_coefficients <- function(fit) {
  estimates <- coefficient_values(fit)
  constrained <- any(vapply(fit$spec$terms, function(term) isTRUE(term[["constr"]]), NA))
  held <- !(constrained & endsWith(as.character(names(estimates)), "(Intercept)"))
  fixed <- with_fields(fit$spec$fixed, scale = rep(1, length(held)))
  fixed$mean[held] <- estimates[held]
  fixed$precision[held] <- Inf
  fixed$vague[held] <- FALSE
  revise_fit(fit, spec = revise_spec(fit$spec, fixed = fixed))
}
