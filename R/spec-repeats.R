# Rows that were entered twice, as those of two downloads that overlap are. They count double. Worse, observations at
# one time that agree say that there is no noise.

#' Stop at rows that repeat others more exactly than honest replicates would
#' @param spec,frame Lists: the model and its data, before any frame is made long.
#' @param y Numeric vector: the response, or its first column.
#' @param signal Function that raises the condition.
#' @noRd
check_repeats <- function(spec, frame, y = frame$y, signal = abort) {
  roles <- vapply(spec$variables, `[[`, "", "role")
  times <- c(if (!counts_rows(spec, frame)) list(frame$position), frame$values[roles == "index"])
  rising <- function(x) is.numeric(x) && isFALSE(is.unsorted(x, strictly = TRUE))
  if (!length(times) || !is.null(spec$projection) || any(vapply(times, rising, NA))) {
    return()
  }
  rows <- which(!is.na(y))
  rows <- rows[order(times[[1L]][rows])]
  join <- function(key, x) {
    key <- key + as.double(length(rows)) * match(x[rows], x[rows])
    match(key, key)
  }
  others <- Filter(function(x) NROW(x) > 1L, frame$values[roles != "index"])
  measured <- vapply(others, function(x) is.double(x) && any(unclass(x) != round(unclass(x)), na.rm = TRUE), NA)
  time <- match(times[[1L]][rows], unique(times[[1L]][rows]))
  # A second download may have revised the measured covariates too.
  for (keys in unique(list(others, others[!measured]))) {
    first <- Reduce(join, c(times, keys, list(frame$links)), 0)
    copies <- copied_rows(y[rows], first, time)
    for (copy in copies[which.min(rows[copies])]) {
      signal(
        "Row {rows[copy]} has the same time and all but the same response as row {rows[first[copy]]}{and_more(copies)},
         so rows seem to have been entered twice.",
        "They would count double, and make the observations look free of noise. Keep one row for each time, as
         {.code data[!duplicated(time, fromLast = TRUE), ]} keeps the latest. For true replicates that agree, give a
         term {.arg by}, or fix the family's own sd in {.arg priors}.",
        kind = "input"
      )
      return()
    }
  }
}

#' The observations that equal an earlier one with their time and variables, if there are more than chance would give
#' @param y Numeric vector, in time order.
#' @param first Integer vector: the first observation with the time and variables of each.
#' @param time Integer vector: the rank of each one's time.
#' @noRd
copied_rows <- function(y, first, time) {
  again <- which(first != seq_along(y))
  # Zeros agree for many reasons.
  again <- again[y[again] != 0 | y[first[again]] != 0]
  singles <- which(first == seq_along(y))
  changes <- abs(diff(y[singles]))
  change <- if (length(changes)) stats::median(changes) else 0
  # Downloads overlap in one stretch of time, and may differ there by a small revision. Any copy may have lost digits.
  repeated <- unique(time[again])
  count <- length(repeated)
  stretch <- count > 2L && count < 0.9 * max(time) && diff(range(repeated)) < 1.2 * count
  near <- if (stretch) 0.05 else 1e-4
  apart <- abs(y[again] - y[first[again]])
  same <- apart <= near * change
  if (!any(same)) {
    return()
  }
  # Replicates agree by chance at least as often as any two observations do, or two that follow each other there.
  shares <- tabulate(match(y, y))[match(y, y)] / length(y)
  chance <- max(near, mean(shares[again[same]]), mean(c(NA, changes)[match(first[again], singles)] %in% 0))
  if (all(same)) {
    return(if (chance^length(again) < 0.02) again)
  }
  # Outside one stretch, or if it is coarse, rounding can make true replicates agree.
  resolution <- min(diff(sort(unique(y))))
  if (!stretch || resolution > near * change) {
    chance <- if (length(unique(y)) < 5L) 1 else max(chance, min(resolution / stats::median(apart[!same]), 0.75))
  }
  unlikely <- stats::pbinom(sum(same) - 1, length(same), chance, lower.tail = FALSE) < 1e-4
  if (unlikely && mean(same) >= if (stretch) 0.5 else 0.75 * chance + 0.25) again[same]
}
