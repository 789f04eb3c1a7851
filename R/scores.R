#' Scores of one-step-ahead predictions
#'
#' `scores()` judges each observation against its distribution given the earlier ones, as [one_step()] gives it, for
#' latent-state and observation-driven models alike. The hyperparameters come from all the data, and so do the
#' coefficients of a fit by maximum likelihood. That flatters a model with many of them, so to compare models use
#' [leave_future_out()] or [compare_models()], in which only the past informs them.
#'
#' The surveillance package has a `scores()` too. Either function serves the objects of both, whichever package was
#' attached last.
#'
#' @param fit Fit from [dynla()], [inla()], [fit_acp()], [fit_glarma()] or [fit_acop()]; or an object for another
#'   package's `scores()`.
#' @param ... Arguments of that other function. A fit takes none.
#' @return A data frame with one row an observation: `time`, any `group` and `category`, `log_score` (the log of its
#'   predictive density, so higher is better) and `rps` (its ranked probability score, or the continuous form of that,
#'   so lower is better). Both are `NA` while the prediction is diffuse, and `rps` is for unordered categories and
#'   shares.
#' @examples
#' colMeans(scores(dynla(discoveries ~ level(), family = "poisson"))[-1], na.rm = TRUE)
#' colMeans(scores(fit_acp(discoveries ~ 1))[-1])
#' @export
scores <- function(fit, ...) {
  other <- if (missing(fit) || !inherits(fit, "dynla")) other_scores()
  if (!is.null(other)) {
    return(if (missing(fit)) other(...) else other(fit, ...))
  }
  if (missing(fit)) {
    abort("{.fn scores} needs a {.arg fit}.")
  }
  check_unused(list(...), "scores")
  judged <- judge_one_step(check_result(fit), scored = TRUE)
  new_table(c(row_labels(fit, observation_frame(fit)), judged[c("log_score", "rps")]))
}

#' @param x Fit.
#' @param ... Not used.
#' @noRd
#' @exportS3Method surveillance::scores
# nolint start: object_name_linter. The generic's own names.
scores.dynla <- function(x, ...) scores(x, ...)
# nolint end

#' The `scores()` of another attached package, which ours would hide; or `NULL`
#' @noRd
other_scores <- function() {
  packages <- setdiff(grep("^package:", search(), value = TRUE), "package:dynla")
  Find(Negate(is.null), lapply(packages, function(name) get0("scores", as.environment(name), "function", FALSE)))
}

#' Each observation against its one-step-ahead distribution
#' @param fit Fit.
#' @param scored Flag: with the scores, which cost the most?
#' @return A list with one entry or row an observation: the matrices `pearson`, `pit` and, for categories, `whitened`
#'   residuals; and the vectors `log_score` and `rps`. Counts are randomised under a seed of their own.
#' @noRd
judge_one_step <- function(fit, scored = FALSE) {
  if (is_joint(fit$spec)) {
    return(judge_joint_rows(fit, one_step_normals(fit), scored))
  }
  judge <- function(p, rows) {
    y <- fit$frame$y[rows]
    merged <- merge_components(p)
    moments <- predictive_moments(
      if (p$link %in% c("identity", "log") && is.null(definition("family_", p$family)$noise)) p else merged
    )
    judged <- list(pearson = pearson_residuals(y, moments), pit = randomised_pit(merged, y))
    c(judged, if (scored) score_observations(merged, y, moments, Inf), whitened_categories(merged, y))
  }
  judged <- with_seed(1L, summarise_one_step(fit, real_rows(fit), judge))
  column <- function(name) judged[[name]] %||% rep(NA_real_, fit$frame$rows)
  whitened <- do.call(cbind, judged[startsWith(names(judged), "whitened")])
  list(
    pearson = cbind(column("pearson")),
    pit = cbind(column("pit")),
    whitened = whitened,
    log_score = column("log_score"),
    rps = column("rps")
  )
}

#' The `log_score` and the `rps` of some observations
#' @param p List from `new_predictive()`.
#' @param y Numeric vector.
#' @param moments List from `predictive_moments()`.
#' @param top Number: counts from here up are scored as one category.
#' @noRd
score_observations <- function(p, y, moments, top) {
  log_score <- column_log_sums(log(p$weights) + component_log_densities(p, y))
  high <- which(y >= top)
  if (length(high)) {
    log_score[high] <- log1p(-predictive_cdf(predictive_rows(p, high), rep(top - 1, length(high))))
  }
  y <- pmin(y, top)
  discrete <- isTRUE(definition("family_", p$family)$discrete)
  quantile <- function(prob) pmin(predictive_quantile(p, rep(prob, length(y)), moments), top)
  ends <- list(quantile(0.001), pmin(quantile(0.999) + discrete, top))
  inside <- pmin(pmax(y, ends[[1L]]), ends[[2L]])
  rps <- abs(y - inside)
  centre <- quantile(0.5)
  width <- pmax(pmin(2 * (quantile(0.75) - centre), centre - ends[[1L]]), discrete, 1e-300)
  # The squared error of the distribution function on each side of the observation. The cells are single counts if there
  # are few enough, and otherwise widen away from the median, since a tail may be far longer than the body.
  for (side in 0:1) {
    from <- if (side) inside else ends[[1L]]
    to <- if (side) ends[[2L]] else inside
    cells <- if (discrete) pmin(to - from, score_cells) else score_cells * (to > from)
    boundary <- function(share) {
      at <- centre + width * sinh((1 - share) * asinh((from - centre) / width) + share * asinh((to - centre) / width))
      if (discrete) round(ifelse(to - from > score_cells, at, from + share * (to - from))) else at
    }
    for (cell in seq_len(max(cells, 0, na.rm = TRUE))) {
      rows <- which(cells >= cell)
      sides <- lapply(cell - 1:0, function(k) boundary(k / cells)[rows])
      at <- (sides[[1L]] + sides[[2L]]) / 2
      # An even number of counts has two in its middle, which serve in turn.
      at <- if (discrete) floor(at + 0.25 - 0.5 * (cell %% 2L)) else at
      error <- predictive_cdf(predictive_rows(p, rows), at) - side
      rps[rows] <- rps[rows] + error^2 * (sides[[2L]] - sides[[1L]])
    }
  }
  list(log_score = log_score, rps = rps)
}

#' The most cells on each side of an observation
#' @noRd
score_cells <- 32L

#' The whitened errors of an ordered family's dummies, as named columns; none for any other family
#' @inheritParams score_observations
#' @noRd
whitened_categories <- function(p, y) {
  lowest <- definition("family_", p$family)[["lowest"]]
  if (!is.null(lowest)) {
    categories <- lowest + seq_along(p$theta) - 1
    below <- lapply(categories, function(k) predictive_cdf(p, rep(k, length(y))))
    chances <- Map(`-`, below, c(list(0), below[-length(below)]))
    errors <- Map(function(k, chance) (y == k) - chance, categories, chances)
    stats::setNames(
      whiten(errors, function(i, j) chances[[i]] * ((i == j) - chances[[j]])),
      paste0("whitened", categories)
    )
  }
}
