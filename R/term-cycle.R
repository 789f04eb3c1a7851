# `cycle()`: a pair of states that decays and turns.

special_cycle <- list(
  arguments = function(period = NULL, damping = NULL, sd = NULL) NULL,
  carries = function(term) TRUE,
  prepare = function(term, context) {
    term$states <- term$name %||% "cycle"
    term$firsts <- paste0(term$states, c("", "_conjugate"))
    scales <- context$scales
    sd <- single_sd(term, default_shares[["ar"]] / sqrt(scales$gap))
    given <- term$options$period %||% default_period(scales)
    period <- new_hyper("above_two", sprintf("period(%s)", term$states), given, paste("`period` in", term$where))
    if (is.null(period[["fixed"]])) {
      period$starts <- c(log(spectral_peaks(scales) - 2), prior_mode(period))
    }
    damping <- damping_hyper(term, term$options$damping %||% if (!is.null(sd[[1L]]$static)) 1, term$states, scales$gap)
    term$weak <- if (!is.null(damping$static)) weak_swing(term, weak_scales(scales)$width)
    c(term, list(hypers = c(sd, list(period, damping)), times = "any", stationary = is.null(damping$static)))
  },
  path = function(term, grid, theta, values) {
    if (is.null(theta[[1L]]) && term$stationary && is.null(term$initial)) {
      return(zero_path(grid))
    }
    damped_path(term, grid, precision_of(theta[[1L]]), decay_of(theta[[3L]]), 2 * pi / (2 + exp(theta[[2L]])))
  }
)

#' The periods at which the data's changes have their highest peaks, in steps
#' @param scales List from `data_scales()`.
#' @noRd
spectral_peaks <- function(scales) {
  series <- scales$series()
  if (length(series$value) < 8L) {
    return(numeric())
  }
  count <- min(round(scales$span / scales$gap) + 1, 2^16)
  even <- stats::approx(series$position, series$value, n = count, ties = mean)
  padded <- stats::nextn(4 * count)
  frequency <- seq_len((padded - 1L) %/% 2L) / padded
  changes <- diff(even$y) - mean(diff(even$y))
  power <- Mod(stats::fft(c(changes, numeric(padded - count + 1L))))[1L + seq_along(frequency)]^2
  # Differencing favours short periods and undoing it favours long ones, so take the best of each.
  peaks <- which(diff(sign(diff(power))) < 0) + 1L
  best <- lapply(c(1, 0, 2), function(tilt) peaks[order(-power[peaks] / sinpi(frequency[peaks])^tilt)])
  periods <- (even$x[2L] - even$x[1L]) / frequency[unique(c(best[[1L]][1:3], best[[2L]][1L], best[[3L]][1L]))]
  periods[!is.na(periods) & periods > 2]
}
