# Scores of forecasts in which only the past informs the priors and the parameters.
#
# The model is fitted again to the data before an origin. That fit scores a block of later observations, each of which
# reweights its points for the next. So nothing that decides a score, nor where a block ends, has seen the future.

#' The factors by which the data may grow in a block: if its fit has points to reweight, and if it has one estimate
#' @noRd
block_growth <- c(points = 1.2, estimate = 1.1)

#' A block ends once its points' weights have this `weight_influence()`
#' @noRd
max_block_influence <- 1.5

#' Score some observations from the past alone
#' @param fit Fit.
#' @param rows Integer vector: all the real rows from some time on.
#' @param top Number, as for `score_observations()`, or `NULL` for no `rps`.
#' @return A list of `log_score`, `rps` and `doubtful`, with one entry for each row of `observation_frame()`.
#' @noRd
score_future <- function(fit, rows, top = NULL) {
  position <- observation_frame(fit)$position
  real <- real_rows(fit)
  earlier <- replace(numeric(length(position)), real, rank(position[real], ties.method = "min") - 1)
  diffuse <- intersect(which(diffuse_rows(fit)), real)
  scores <- list(log_score = NA * earlier, rps = NA * earlier, doubtful = logical(length(position)))
  rows <- rows[order(position[rows])]
  rows <- rows[earlier[rows] > 0]
  growth <- block_growth[[if (is.null(fit$posterior)) "estimate" else "points"]]
  while (length(rows)) {
    block <- rows[earlier[rows] <= earlier[rows[1L]] * growth]
    block <- under_one_scale(fit, block, rows)
    past <- quiet_refit(refit_to_past(fit, rows, diffuse))
    if (!is.null(past)) {
      own <- suppressMessages(score_block(past, hide_rows(fit, setdiff(rows, block)), block, top))
      block <- block[seq_along(own$log_score)]
      scores[names(own)] <- Map(function(all, own) replace(all, block, own), scores[names(own)], own)
    }
    rows <- setdiff(rows, block)
  }
  scores
}

#' The first rows of a block, up to any time whose past would give the default priors another scale
#' @param fit Fit.
#' @param block,later Integer vectors in time order: its rows, and all those from its start on.
#' @noRd
under_one_scale <- function(fit, block, later) {
  position <- observation_frame(fit)$position
  times <- unique(position[block])
  # A long block follows so many data that they outweigh the priors.
  if (is.null(fit$posterior) || is.null(fit$spec$unsettled) || length(times) > 60L) {
    return(block)
  }
  scale <- function(time) model_scales(fit$spec, hide_rows(fit, later[position[later] >= time]))$change
  first <- scale(times[1L])
  moved <- Find(function(time) abs(log(scale(time) / first)) > 0.15, times[-1L])
  block[position[block] < (moved %||% Inf)]
}

#' `score_future()` for as many rows as one fit serves
#' @param past Fit from `refit_to_past()`.
#' @param frame List: the data up to the last of the rows.
#' @param rows Integer vector, in time order.
#' @inheritParams score_future
#' @return Its columns, for the first of those rows.
#' @noRd
score_block <- function(past, frame, rows, top) {
  fit <- revise_fit(past, frame = frame)
  rule <- filter_rule(fit)
  position <- observation_frame(fit)$position[rows]
  ahead <- future_densities(fit, rows, rule, top)
  densities <- pmax(ahead$densities, -1e300)
  passed <- replace(densities, is.na(densities), 0) %*% outer(position, unique(position), `<`)
  weights <- log(rule$weights) + passed[, match(position, unique(position)), drop = FALSE]
  weights <- weights - rep(column_log_sums(weights), each = nrow(weights))
  served <- seq_len(sum(cumsum(weight_influence(weights, rule) > max_block_influence) == 0L))
  log_score <- column_log_sums(weights + densities)
  doubtful <- rep(isTRUE(past$posterior$integration_error > 0.15), length(rows))
  # An observation that only the outermost points can explain needs points beyond them.
  for (k in intersect(which(weight_influence(weights + densities, rule) > max_influence(rule)), served)) {
    without <- hide_rows(fit, setdiff(rows[position >= position[k]], real_rows(past)))
    without <- revise_frame(without, y = ifelse(is.na(without$y), past$frame$y, without$y))
    with <- revise_frame(without, y = replace(without$y, rows[k], frame$y[rows[k]]))
    exact <- if (has_evidence(past)) quiet_refit(evidence_gain(refit_model(past, with), refit_model(past, without)))
    log_score[k] <- exact %||% log_score[k]
    doubtful[k] <- doubtful[k] || is.null(exact)
  }
  censored <- if (isTRUE(top < Inf)) which(frame$y[rows] >= top)
  log_score[censored] <- ahead$log_score[rows[censored]]
  lapply(list(log_score = log_score, rps = ahead[["rps"]][rows] %||% NA_real_, doubtful = doubtful), `[`, served)
}

#' The one-step-ahead log `densities` of some rows, with a row for each point; and with `top`, all the rows' scores
#' @param fit Fit.
#' @param rule List of `points` and `weights`.
#' @inheritParams score_future
#' @noRd
future_densities <- function(fit, rows, rule, top) UseMethod("future_densities")

#' @export
future_densities.dynla_joint <- function(fit, rows, rule, top) {
  components <- one_step_normals(fit, rule, hold = FALSE)
  densities <- join_parts(joint_log_densities(fit, components, rows), length(rule$weights))
  c(list(densities = densities), if (!is.null(top)) assess_joint_rows(fit, components, FALSE)["rps"])
}

#' @export
future_densities.dynla <- function(fit, rows, rule, top) {
  densities <- matrix(NA_real_, length(rule$weights), fit$frame$rows)
  keep <- function(p, rows) {
    y <- fit$frame$y[rows]
    densities[, rows] <<- join_parts(component_log_densities(p, y), length(rule$weights))
    if (!is.null(top)) {
      merged <- merge_components(p)
      score_observations(merged, y, predictive_moments(merged), top)
    }
  }
  scores <- summarise_one_step(fit, rows, keep, rule, hold = FALSE, merge = FALSE)
  c(scores, list(densities = densities[, rows, drop = FALSE]))
}
