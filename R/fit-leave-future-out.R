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
  unknown <- rep(NA_real_, observation_frame(fit)$rows)
  scores <- list(log_score = unknown, rps = unknown, doubtful = logical(length(unknown)))
  history <- list(fit = fit, later = rows, diffuse = intersect(which(diffuse_rows(fit)), real_rows(fit)))
  while (!is.null(block <- next_block(history, block_growth))) {
    rows <- block$rows
    if (!is.null(block$past)) {
      own <- suppressMessages(score_block(block$past, block$frame, rows, top))
      rows <- rows[seq_along(own$log_score)]
      scores[names(own)] <- Map(function(all, own) replace(all, rows, own), scores[names(own)], own)
    }
    history$later <- setdiff(history$later, rows)
  }
  scores
}

#' The next block of a walk through time, or `NULL` at its end
#' @param history List of the `fit`, its real rows that are `later` than those walked, and those that are `diffuse`.
#' @param growth Numeric vector like `block_growth`.
#' @return A list of the block's `rows` in time order, the `frame` up to their end, and the fit to the `past` before
#'   them, which is `NULL` if that is too short.
#' @noRd
next_block <- function(history, growth) {
  fit <- history$fit
  position <- observation_frame(fit)$position
  real <- real_rows(fit)
  earlier <- replace(numeric(length(position)), real, rank(position[real], ties.method = "min") - 1)
  later <- history$later[order(position[history$later])]
  later <- later[earlier[later] > 0]
  kind <- if (is_auto(fit)) "search" else if (is.null(fit$posterior)) "estimate" else "points"
  if (length(later)) {
    rows <- later[earlier[later] <= earlier[later[1L]] * growth[[kind]]]
    rows <- under_one_scale(fit, rows, later)
    past <- quiet_refit(refit_to_past(fit, later, history$diffuse))
    list(rows = rows, frame = hide_rows(fit, setdiff(later, rows)), past = past)
  }
}

#' The log weights of a rule's points before each of some rows, once the earlier of them have been seen
#' @param densities Numeric matrix: their log densities, with a row for each point.
#' @param position Numeric vector: theirs, in order.
#' @param rule List of `points` and `weights`.
#' @noRd
running_weights <- function(densities, position, rule) {
  time <- match(position, unique(position))
  passed <- rowsum(t(replace(densities, is.na(densities), 0)), time)
  passed <- matrix(apply(rbind(0, passed), 2L, cumsum), ncol = length(rule$weights))
  weights <- log(rule$weights) + t(passed[time, , drop = FALSE])
  weights - rep(column_log_sums(weights), each = nrow(weights))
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
  weights <- running_weights(densities, position, rule)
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
