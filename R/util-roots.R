# The roots of many increasing functions at once.

#' The least whole numbers at which increasing functions reach zero
#' @param excess Function of values and their rows.
#' @param lower,upper Numeric vectors: whole numbers below the roots, and at or above them.
#' @param guess Numeric vector: whole numbers that are usually right, or one out.
#' @noRd
whole_root <- function(excess, lower, upper, guess) {
  round <- 0L
  before <- last <- rep(NA_real_, length(upper))
  while (length(open <- which(upper - lower > 1))) {
    round <- round + 1L
    # Where secants fail or crawl it bisects, geometrically while the bracket spans orders of magnitude.
    middle <- floor(ifelse(upper > 8 * (lower + 2), sqrt((lower + 2) * upper), (lower + upper) / 2))
    bisects <- (round > 6L && round %% 2L == 1L) | (round > 2L & !is.finite(guess))
    x <- ifelse(bisects, middle, pmin.int(pmax.int(guess, lower + 1, na.rm = TRUE), upper - 1))[open]
    value <- excess(x, open)
    upper[open[value >= 0]] <- x[value >= 0]
    lower[open[value < 0]] <- x[value < 0]
    if (round > 1L) {
      guess[open] <- ceiling(expm1(log1p(x) - value * (log1p(x) - before[open]) / (value - last[open])))
    }
    before[open] <- log1p(x)
    last[open] <- value
  }
  upper
}

#' The roots of increasing functions that are roughly `(x - centre) / width - score`
#' @param excess Function of values and their rows.
#' @param centre,width Numeric vectors.
#' @param score Numeric vector.
#' @noRd
real_root <- function(excess, centre, width, score) {
  x <- centre + width * score
  ends <- cbind(rep(-Inf, length(x)), Inf)
  open <- which(width > 0 & is.finite(x))
  last <- before <- rep(NA_real_, length(x))
  for (round in seq_len(80L * (length(open) > 0L))) {
    value <- excess(x[open], open)
    ends[cbind(open, 1L + (value >= 0))] <- x[open]
    secant <- (x[open] - before[open]) / (value - last[open])
    guess <- x[open] -
      value * ifelse(is.finite(secant) & secant > 0, pmin(secant, width[open] * 2^round), width[open] * 2^(round - 1))
    inside <- guess > ends[open, 1L] &
      guess < ends[open, 2L] &
      (round < 10L | round %% 2L == 0L | is.infinite(ends[open, 2L] - ends[open, 1L]))
    guess <- ifelse(inside | is.infinite(ends[open, 2L] - ends[open, 1L]), guess, (ends[open, 1L] + ends[open, 2L]) / 2)
    before[open] <- x[open]
    last[open] <- value
    moving <- abs(value) > 1e-9 & guess != x[open]
    x[open[moving]] <- guess[moving]
    if (!length(open <- open[moving])) {
      break
    }
  }
  x
}
