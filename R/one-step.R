#' One-step-ahead predictions and residuals
#'
#' `one_step()` gives the distribution of each observation given those at earlier times, and
#' `residuals()` compares the observations with it. Under a good model the residuals are independent.
#'
#' A Kalman filter with an exact diffuse start gives them, at a cost linear in the length of the series. It
#' runs at each of the fit's integration points, so the hyperparameters keep their posterior given all the
#' data. The coefficients are learnt from the earlier observations, as the states are; but under `"ml"` they are held
#' at their estimates. Observations that are not Gaussian are taken in by expectation propagation, which goes back over
#' recent ones as later ones move their predictors, and a prediction keeps the skew that sparse counts give it. An [f()]
#' term that is not a process in time (cyclic, generic or constrained) is held whole, which limits it to 1,500 nodes.
#'
#' An observation that the earlier ones cannot yet predict is `diffuse`, and its prediction and residuals are `NA`.
#' Either some state or coefficient has only its flat or default prior so far; or, under a log link, the mean could
#' well be a thousand times both its own geometric mean and every earlier response.
#'
#' The faked zeros of an augmented [inla()] model count as its state equations, and have no predictions or residuals.
#'
#' @param fit,object Fit of any kind. An [observation-driven][fit_acp()] one needs no filter.
#' @param prob Number: the probability of the equal-tailed interval.
#' @param type String:
#'   * `"pearson"`: the observation less its one-step-ahead mean, over the one-step-ahead sd;
#'   * `"quantile"`: the normal score of its predictive probability, at most 8 in size. For counts this is
#'     randomised, following [set.seed()];
#'   * `"response"`: the observation less its one-step-ahead mean.
#' @param ... Not used.
#' @return `one_step()` returns a data frame with one row for each of the data's: `time`, `group` if there
#'   are groups, `observed`, `estimate`, `sd`, `lower`, `upper` and `diffuse`. `residuals()` returns a numeric
#'   vector with one value a row. [dynla-columns] says what they give for a response with several columns.
#' @examples
#' fit <- dynla(Nile ~ level())
#' head(one_step(fit))
#' acf(residuals(fit), na.action = na.pass)
#' @export
one_step <- function(fit, prob = 0.95) {
  probs <- interval_probs(prob)
  if (is_joint(check_result(fit)$spec)) {
    components <- one_step_normals(fit)
    columns <- summarise_joint(fit, fit$frame, components, function(at) joint_intervals(at, TRUE, probs))
    observed <- observed_columns(fit$spec, fit$frame)
    return(joint_table(
      fit,
      fit$frame,
      c(list(observed = observed), columns, list(diffuse = array(components$diffuse, dim(observed))))
    ))
  }
  columns <- summarise_one_step(fit, seq_len(fit$frame$rows), function(p, rows) {
    predictive_intervals(p, probs)
  })
  intervals <- lapply(stats::setNames(nm = interval_columns), function(name) {
    columns[[name]] %||% rep(NA_real_, fit$frame$rows)
  })
  new_table(c(row_labels(fit, fit$frame), list(observed = fit$frame$y), intervals, columns["diffuse"]))
}

#' @rdname one_step
#' @export
residuals.dynla <- function(object, type = "pearson", ...) {
  fit <- check_result(object)
  check_unused(list(...), "residuals")
  type <- check_choice(type, c("pearson", "quantile", "response"), "`type`")
  if (is_joint(fit$spec)) {
    return(joint_residuals(fit, type))
  }
  compare <- function(p, rows) {
    y <- fit$frame$y[rows]
    p <- if (type == "quantile" || !p$link %in% c("identity", "log")) merge_components(p) else p
    if (type == "quantile") {
      return(list(residual = pit_scores(randomised_pit(p, y))))
    }
    moments <- predictive_moments(p)
    list(residual = if (type == "pearson") pearson_residuals(y, moments) else y - moments$estimate)
  }
  residuals <- summarise_one_step(fit, real_rows(fit), compare)$residual
  widen(residuals %||% rep(NA_real_, fit$frame$rows), fit$spec$responses$parts)
}

#' Observations less their means, over their sds
#' @param y Numeric vector or matrix.
#' @param moments List of the `estimate` and the `sd` of each.
#' @noRd
pearson_residuals <- function(y, moments) {
  # A mean too large to hold is still small beside its sd.
  replace((y - moments$estimate) / pmax(moments$sd, 1e-300), is.infinite(moments$sd) & !is.na(y), 0)
}

#' @param pit Numeric vector of probabilities, whose normal scores are wanted.
#' @noRd
pit_scores <- function(pit) pmax(pmin(stats::qnorm(pmin(pit, 1)), 8), -8)

#' The probability of falling below each observation, with a uniform share of a count's own
#' @param p List from `new_predictive()`.
#' @param y Numeric vector.
#' @noRd
randomised_pit <- function(p, y) {
  pit <- predictive_cdf(p, y)
  if (isTRUE(definition("family_", p$family)$discrete)) {
    pit - stats::runif(length(y)) * (pit - predictive_cdf(p, y - 1))
  } else {
    pit
  }
}

#' Apply a function to the one-step-ahead distributions of some rows
#' @param fit Fit.
#' @param rows Integer vector.
#' @param summarise Function, as for `by_family()`.
#' @inheritParams one_step_normals
#' @param merge Flag: may the components of skewed distributions be merged?
#' @return Its columns, and `diffuse`.
#' @noRd
summarise_one_step <- function(fit, rows, summarise, rule = filter_rule(fit), hold = fit$method == "ml", merge = TRUE) {
  rows <- setdiff(rows[!is_faked(fit)[rows]], unknown_rows(fit$spec, fit$frame))
  if (is_driven(fit)) {
    own <- known_components(rbind(fit$predictors))
    return(c(by_family(fit, fit$frame, rows, own[1:2], own$rule, summarise), list(diffuse = logical(fit$frame$rows))))
  }
  normals <- one_step_normals(fit, rule, hold)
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
  part <- function(k) lapply(normals[c("mean", "sd")], function(x) x[seq(k, nrow(x), parts), , drop = FALSE])
  skewed <- rows[colSums(part(1L)$mean != part(parts)$mean)[rows] > 0L]
  columns <- by_family(fit, fit$frame, setdiff(rows, skewed), part(1L), rule, summarise)
  in_parts <- by_family(fit, fit$frame, skewed, normals[c("mean", "sd")], normals$rule, function(p, rows) {
    p$parts <- parts
    summarise(if (merge) merge_parts(p) else p, rows)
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
#' @return A list as from `joint_components()`, whose `rule` has each point once for each part that it has; and which
#'   observations are `diffuse`.
#' @noRd
one_step_normals <- function(fit, rule = filter_rule(fit), hold = fit$method == "ml") {
  fit <- if (hold) hold_coefficients(fit) else fit
  outputs <- cbind(widen(seq_len(fit$frame$rows), if (is_joint(fit$spec)) fit$spec$responses$parts))
  extend <- function(assembled) {
    if (ncol(outputs) > 1L) with_differences(assembled, outputs) else `[[<-`(assembled, "outputs", c(outputs))
  }
  result <- run_filter(fit, rule, function(assembled) moment_query(assembled$outputs, components = TRUE), extend)
  count <- length(rule$weights)
  if (length(result$tables[[1L]]$components) > 2 * count * length(result$tables[[1L]]$correction)) {
    points <- rule$points[rep(seq_len(count), each = length(part_weights)), , drop = FALSE]
    rule <- list(points = points, weights = c(outer(part_weights, rule$weights)))
  }
  normals <- c(read_components(result$tables[[1L]], rule), list(rule = rule))
  diffuse <- rowSums(matrix(result$diffuse[outputs], nrow(outputs))) > 0L
  if (!is_gaussian(fit$spec) || result$steadied || any(have(fit$spec$terms, "weak"))) {
    diffuse <- diffuse | suppressMessages(diffuse_rows(fit)) | is_unbounded(fit, normals)
  }
  c(normals, list(diffuse = diffuse & !is_faked(fit, observation_frame(fit))))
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
  for (k in which(vapply(fit$spec$families, `[[`, "", "link") == "log")) {
    rows <- observed_rows(frame, k)
    rows <- rows[order(frame$position[rows])]
    family <- definition("family_", fit$spec$families[[k]]$name)
    linked <- family$linked(frame$y[rows], row_sizes(fit$spec, frame, k, rows))
    largest <- c(-Inf, cummax(linked))[1L + findInterval(frame$position, frame$position[rows], left.open = TRUE)]
    limit <- pmax(largest, colSums(weights * normals$mean)) + log(1000)
    unbounded <- unbounded | (frame$links == k & (below(limit) < 0.975 | below(limit + log(1e6)) < 0.999))
  }
  unbounded %in% TRUE
}

#' `merge_components()` within each part of some distributions, which keeps their skew
#' @param p List from `new_predictive()`, perhaps with the number of `parts` that each point has.
#' @noRd
merge_parts <- function(p) {
  if (is.null(p[["parts"]])) {
    return(merge_components(p))
  }
  each <- lapply(seq_len(p$parts), function(k) {
    own <- seq(k, length(p$weights), p$parts)
    p[c("mean", "sd")] <- lapply(p[c("mean", "sd")], function(x) x[own, , drop = FALSE])
    p[c("weights", "theta")] <- list(p$weights[own] / part_weights[k], lapply(p$theta, `[`, own))
    merge_components(p)
  })
  field <- function(name) lapply(each, `[[`, name)
  p[c("mean", "sd")] <- lapply(c("mean", "sd"), function(name) do.call(rbind, field(name)))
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
  estimates <- coef.dynla(fit)
  constrained <- any(vapply(fit$spec$terms, function(term) isTRUE(term[["constr"]]), NA))
  held <- !(constrained & endsWith(as.character(names(estimates)), "(Intercept)"))
  fit$spec$fixed$mean[held] <- estimates[held]
  fit$spec$fixed$precision[held] <- Inf
  fit$spec$fixed$vague[held] <- FALSE
  fit$spec$fixed$scale <- rep(1, length(held))
  fit
}
