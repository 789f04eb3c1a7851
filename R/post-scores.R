#' Each observation against its one-step-ahead distribution
#' @param fit Fit.
#' @param scored Flag: with the scores, which cost the most?
#' @return A list with one entry or row an observation: the matrices `pearson`, `pit` and, for categories, `whitened`
#'   residuals; and the vectors `log_score` and `rps`. Counts are randomised under a seed of their own.
#' @noRd
assess_one_step <- function(fit, scored = FALSE) UseMethod("assess_one_step")

#' @export
assess_one_step.dynla_joint <- function(fit, scored = FALSE) assess_joint_rows(fit, one_step_normals(fit), scored)

#' @export
assess_one_step.dynla <- function(fit, scored = FALSE) {
  assess <- function(p, rows) {
    y <- fit$frame$y[rows]
    merged <- merge_components(p)
    moments <- predictive_moments(
      if (p$link %in% c("identity", "log") && is.null(p$definition$noise)) p else merged
    )
    pit <- randomised_pit(merged, y)
    pearson <- if (lacks_variance(fit, p)) pit_scores(pit) else pearson_residuals(y, moments)
    assessed <- list(pearson = with_censored_residuals(pearson, merged, "pearson"), pit = pit)
    c(assessed, if (scored) score_observations(merged, y, moments, Inf), whitened_categories(merged, y))
  }
  assessed <- with_seed(1L, summarise_one_step(fit, real_rows(fit), assess))
  column <- function(name) assessed[[name]] %||% rep(NA_real_, fit$frame$rows)
  whitened <- do.call(cbind, assessed[startsWith(names(assessed), "whitened")])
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
#' @param rough List like `p`, with fewer components, that serves for the `rps`.
#' @noRd
score_observations <- function(p, y, moments, top, rough = p) {
  log_score <- predictive_log_density(p, y)
  high <- which(y >= top)
  if (length(high)) {
    log_score[high] <- log1p(-predictive_cdf(predictive_rows(p, high), rep(top - 1, length(high))))
  }
  plain <- is_normal(p) && !length(c(p[["transform"]], p[["zero"]], p[["dispersion"]])) && nrow(p$mean) <= 24L
  rps <- if (plain) normal_rps(p, y) else summed_rps(rough, pmin(y, top), moments, top)
  list(log_score = log_score, rps = replace(rps, which(!is.na(p[["lower"]])), NA))
}

#' The `rps` of mixtures of normals: the mean distance from the observation, less half of that between two draws
#' @inheritParams score_observations
#' @noRd
normal_rps <- function(p, y) {
  distance <- function(mean, variance) {
    sd <- sqrt(pmax(variance, 1e-300))
    mean * (2 * stats::pnorm(mean / sd) - 1) + 2 * sd * stats::dnorm(mean / sd)
  }
  count <- nrow(p$mean)
  variance <- component_moments(p)[[2L]]
  weights <- array(p$weights, dim(p$mean))
  rps <- colSums(weights * (distance(p$mean - rep(y, each = count), variance) - weights * sqrt(variance / pi)))
  for (k in seq_len(count)[-1L]) {
    earlier <- function(x) x[seq_len(k - 1L), , drop = FALSE]
    own <- function(x) rep(x[k, ], each = k - 1L)
    apart <- distance(earlier(p$mean) - own(p$mean), earlier(variance) + own(variance))
    rps <- rps - weights[k, ] * colSums(earlier(weights) * apart)
  }
  rps
}

#' The `rps` of any distributions
#' @inheritParams score_observations
#' @noRd
summed_rps <- function(p, y, moments, top) {
  discrete <- isTRUE(p$definition$discrete)
  quantile <- function(prob) pmin(predictive_quantile(p, rep(prob, length(y)), moments), top)
  ends <- list(quantile(0.001), pmin(quantile(0.999) + discrete, top))
  centre <- quantile(0.5)
  # The integral over a tail as long as a log t's is infinite, so it has the ceiling that a mean has.
  long <- which((ends[[1L]] >= 0 & ends[[2L]] > 10 * (centre + discrete)) | ends[[2L]] == Inf)
  if (length(long)) {
    ends[[2L]][long] <- pmin(ends[[2L]], 10 * (abs(quantile(0.975)) + discrete))[long]
  }
  endless <- which(ends[[2L]] == Inf)
  ends <- lapply(ends, replace, endless, 0)
  inside <- pmin(pmax(y, ends[[1L]]), ends[[2L]])
  rps <- abs(y - inside)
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
  replace(rps, endless, Inf)
}

#' The most cells on each side of an observation
#' @noRd
score_cells <- 32L

#' The whitened errors of an ordered family's dummies, as named columns; none for any other family
#' @inheritParams score_observations
#' @noRd
whitened_categories <- function(p, y) {
  lowest <- p$definition[["lowest"]]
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
