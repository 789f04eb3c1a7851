# Forecasts from rolling origins, with their scores.

#' How `backtest()` judges its rows
#' @param probs Numeric vector: the two ends.
#' @noRd
forecast_judge <- function(probs) {
  single <- function(p, y) {
    # The ranked probability score hardly depends on the tails, which are what the points add.
    pool <- function(p) merge_bins(p, rep_len(seq_len(p$parts %||% 1L), length(p$weights)))
    rough <- tilted_components(if (is_pooled(p)) with_members(p, pool) else pool(p))
    p <- tilted_components(p)
    columns <- predictive_intervals(p, probs)
    seen <- which(!is.na(y))
    scores <- if (length(seen)) score_observations(
      predictive_rows(p, seen), y[seen], lapply(columns[1:2], `[`, seen), Inf, predictive_rows(rough, seen)
    )
    c(columns, lapply(scores, function(own) replace(NA * y, seen, own)))
  }
  joint <- function(fit, at, log_score) {
    c(joint_intervals(at, TRUE, probs), list(log_score = log_score, rps = with_seed(1L, assess_joint(fit, at)$rps)))
  }
  list(single = single, joint = joint, columns = c(interval_columns, "log_score", "rps"))
}

#' The table of `backtest()`
#' @param fit Fit.
#' @param h Count of steps.
#' @param from Number: the position of the first origin.
#' @param probs Numeric vector: the two ends.
#' @noRd
backtest_table <- function(fit, h, from, probs) {
  position <- observation_frame(fit)$position
  times <- sort(unique(position[real_rows(fit)]))
  history <- history_after(fit, times[times >= from][1L])
  sorted <- setdiff(order(position), which(is_faked(fit, observation_frame(fit))))
  check_size(length(history$later) * h, "The backtest", fit$frame$rows)
  tables <- list()
  while (!is.null(block <- forecast_block(history))) {
    firsts <- block$rows[!duplicated(position[block$rows])]
    origins <- times[match(position[firsts], times) - 1L]
    # Among irregular times the next observation always counts, however far off.
    last <- pmax(origins + h, if (fit$spec$clock$discrete) -Inf else position[firsts])
    ends <- lapply(list(origins, last), function(at) findInterval(at + 1e-7, position[sorted]))
    pairs <- list(
      rows = sorted[sequence(ends[[2L]] - ends[[1L]], ends[[1L]] + 1L)], with = rep(firsts, ends[[2L]] - ends[[1L]])
    )
    copied <- position[pairs$rows] > position[pairs$with]
    served <- length(block$rows)
    if (!is.null(block$past)) {
      filtered <- filter_block(block, lapply(pairs, `[`, copied), lapply(pairs, `[`, !copied))
      served <- filtered$served
      rows <- replace(pairs$rows, copied, length(position) + seq_len(sum(copied)))
      kept <- which(pairs$with %in% block$rows[seq_len(served)])
      if (length(kept)) {
        labels <- observed_labels(fit, pairs$rows[kept])
        origin <- rep(origins[match(pairs$with[kept], firsts)], each = length(labels$time) / length(kept))
        horizon <- rep(position[pairs$rows[kept]], each = length(labels$time) / length(kept)) - origin
        columns <- judge_rows(filtered, rows[kept], fit, pairs$rows[kept], forecast_judge(probs))
        tables <- c(tables, list(c(list(origin = position_times(fit, origin), horizon = horizon), labels, columns)))
      }
    }
    history$later <- setdiff(history$later, block$rows[seq_len(served)])
  }
  joined_blocks(tables, "`backtest()`")
}
