# Forecasts of an `epidemic()`, whose counts feed back into the next step's mean. Beyond one step they are simulated.

#' The joint draws behind such a forecast, and the paths of the counts that each leads to
#' @noRd
feedback <- list(draws = 4000L, paths = 5L, values = 2e7)

#' Whether some new rows lie beyond the step that follows the last count
#' @param fit Fit.
#' @param new Frame from `new_data()`, or `NULL`.
#' @noRd
feeds_back <- function(fit, new) {
  term <- epidemic_term(fit$spec)
  !is.null(term) && any(new$position > last_counted(term, fit$frame) + 1)
}

#' @param term,frame As in `count_history()`, the position of whose last count is wanted.
#' @noRd
last_counted <- function(term, frame) max(frame$position[!is.na(values_of(term, frame)$history)])

#' Simulated new rows, as a matrix with a column for each path
#' @inheritParams feeds_back
#' @param type String: as in `simulate()`.
#' @param count,paths Counts: the joint draws of all but the counts, and the paths from each.
#' @noRd
feedback_paths <- function(fit, new, type, count, paths = 1L) {
  term <- epidemic_term(fit$spec)
  target <- prediction_target(fit, new)
  own <- target$model$nonlinear[[1L]]
  frame <- target$whole
  history <- count_history(term, frame)
  last <- last_counted(term, frame)
  # The fit's own rows after its last count lead up to the new ones.
  waiting <- which(frame$position > last & frame$position < max(new$position) & seq_len(frame$rows) <= frame$fitted)
  waiting <- setdiff(waiting, incomplete_rows(fit$spec, fit$frame))
  rows <- c(waiting, unlist(target$donors))
  arguments <- matrix(argument_outputs(target$model)[[1L]], ncol(own$starts))[, rows, drop = FALSE]
  drawn <- draw_outputs(fit, target$model, count, c(arguments), frame)
  points <- hyper_points(fit)$points[rep(drawn$points, paths), , drop = FALSE]
  shares <- hyper_values(fit, own$hypers, points)
  now <- carried_forward(history$counts)[history$cell[match(last, frame$position), 1L], ]
  now <- matrix(now, nrow(points), length(now), byrow = TRUE)
  values <- matrix(NA_real_, length(rows), nrow(points))
  for (position in sort(unique(c(frame$position[rows], seq(last + 1, max(new$position)))))) {
    step <- which(frame$position[rows] == position)
    area <- history$cell[rows[step], 2L]
    if (position > last && position < max(new$position)) {
      repeated <- anyDuplicated(area[step > length(waiting)]) > 0L
      check_step(term, setdiff(seq_len(ncol(now)), area), repeated, position_times(fit, position))
    }
    each <- function(x) matrix(x, nrow(points), length(step), byrow = TRUE)
    argument <- function(k) t(drawn$values[(step - 1L) * nrow(arguments) + k, rep(seq_len(count), paths), drop = FALSE])
    columns <- lapply(asplit(own$columns[rows[step], , drop = FALSE], 2L), each)
    if (position > last) {
      infectious <- lapply(infectious_counts(term, now), `[`, , area, drop = FALSE)
      columns[length(columns) - length(shares) + seq_along(shares)] <- infectious
    }
    eta <- pmin(replay(own$arithmetic, c(lapply(seq_len(nrow(arguments)), argument), columns, shares)), log(1e15))
    sides <- lapply(utils::tail(seq_len(nrow(arguments)), length(fit$spec$wrapping$sides)), argument)
    p <- drawn_predictive(fit, frame, 1L, rows[step], do.call(cbind, c(list(eta), sides)), points)
    counts <- component_draws(p)
    values[step, ] <- t(switch(type, link = eta, response = drawn_responses(fit, 1L, p, type), counts))
    if (position > last) {
      now[, area] <- counts
    }
  }
  values[length(waiting) + seq_len(new$rows), , drop = FALSE]
}

#' Refuse a step of a forecast whose counts cannot lead to the next
#' @param term List: an `epidemic()` term.
#' @param lacking Integer vector: the areas that have no row.
#' @param repeated Flag: has an area several?
#' @param time The step's time.
#' @noRd
check_step <- function(term, lacking, repeated, time) {
  if (length(lacking) || repeated) {
    abort(
      "{term$where} feeds each count into the next, so {.arg newdata} needs one row for every area at every step, but
       has {if (repeated) 'several' else 'none'} for {c(term$levels[lacking], 'one')[1L]} at {format(time)}."
    )
  }
}

#' The `interval_columns` of such a forecast, from paths with a seed of their own
#' @inheritParams feedback_paths
#' @param probs Numeric vector: the two ends.
#' @noRd
feedback_intervals <- function(fit, new, type, probs) {
  count <- max(min(feedback$draws, feedback$values %/% (3 * (fit$frame$rows + new$rows))), 200)
  paths <- max(min(feedback$paths * feedback$draws, feedback$values %/% new$rows) %/% count, 1)
  values <- t(with_seed(1L, feedback_paths(fit, new, type, count, paths)))
  ends <- apply(values, 2L, stats::quantile, probs, type = if (type == "observation") 1L else 7L, names = FALSE)
  as_intervals(with_fields(describe_draws(values), quantiles = t(ends)))
}
