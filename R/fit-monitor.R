# Alarms, each of which is left out of the past of later times.

#' How `monitor()` judges its rows
#' @param alpha Number.
#' @noRd
alarm_judge <- function(alpha) {
  single <- function(p, y) {
    p <- tilted_components(p)
    moments <- predictive_moments(p)
    # A censored value is at least its lower bound.
    below <- ifelse(is.na(p[["lower"]] %||% (NA * y)), y - isTRUE(p$definition$discrete), p[["lower"]])
    tail <- 1 - predictive_cdf(p, below) * (y != 0 | is.null(p[["zero"]]))
    list(
      estimate = moments$estimate, upper = predictive_quantile(p, rep(1 - alpha, length(y)), moments), p_value = tail
    )
  }
  joint <- function(fit, at, log_score) {
    columns <- joint_intervals(at, TRUE, c(alpha, 1 - alpha))
    c(columns[c("estimate", "upper")], list(p_value = joint_tails(fit, at)$at_least))
  }
  list(single = single, joint = joint, columns = c("estimate", "upper", "p_value"))
}

#' The table of `monitor()`
#' @param fit Fit.
#' @param from Number: the first position to judge.
#' @param alpha Number.
#' @noRd
monitor_table <- function(fit, from, alpha) {
  history <- history_after(fit, from - 1e-7)
  tables <- list()
  while (!is.null(block <- forecast_block(history))) {
    rows <- block$rows
    if (!is.null(block$past)) {
      judged <- monitor_block(fit, block, alpha)
      rows <- judged$rows
      tables <- c(tables, list(c(observed_labels(fit, rows), judged$columns)))
      history$fit <- with_fields(fit, frame = hide_alarms(fit, judged$alarms, history$fit$frame))
    }
    history$later <- setdiff(history$later, rows)
  }
  joined_blocks(tables, "`monitor()`")
}

#' `hide_rows()`, for a fit of any kind
#' @inheritParams hide_rows
#' @noRd
hide_alarms <- function(fit, rows, frame) {
  revise_frame(hide_rows(fit, rows, frame), counts = if (length(frame$counts)) replace(frame$counts, rows, NA))
}

#' The first `rows` of a block that one fit serves, their `columns`, and the `alarms` among them
#'
#' Each pass leaves out the alarms of the one before. It is right up to the first time at which its own differ.
#' @inheritParams monitor_table
#' @param block List from `next_block()`.
#' @noRd
monitor_block <- function(fit, block, alpha) {
  position <- observation_frame(fit)$position
  hidden <- integer()
  repeat {
    filtered <- filter_block(with_fields(block, frame = hide_alarms(fit, hidden, block$frame)))
    rows <- block$rows[seq_len(filtered$served)]
    columns <- judge_rows(filtered, rows, fit, rows, alarm_judge(alpha))
    columns$alarm <- (columns$p_value <= alpha) %in% TRUE
    each <- length(columns$alarm) / length(rows)
    alarms <- unique(rep(rows, each = each)[columns$alarm])
    wrong <- setdiff(union(alarms, intersect(hidden, rows)), intersect(alarms, hidden))
    if (all(position[wrong] == max(position[block$rows]))) {
      return(list(rows = rows, columns = columns, alarms = alarms))
    }
    hidden <- union(alarms, setdiff(hidden, rows))
  }
}
