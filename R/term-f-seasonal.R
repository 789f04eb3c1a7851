# Seasons whose sums over a period are independent. `lower_f()` says what a model's list holds.
latent_seasonal <- list(
  title = "Seasonal model",
  options = c("season.length", "cyclic", "scale.model"),
  even = function(term) TRUE,
  extend = function(ids, new) extend_evenly(ids, new),
  build = function(term, ids, theta) {
    period <- season_length(term)
    n <- length(node_positions(term, ids, least = period))
    cyclic <- term_option(term, "cyclic", check_flag, FALSE)
    season <- if (cyclic) cyclic_season(n, period) else open_season(n, period, length(term$ids))
    scale <- if (term_option(term, "scale.model", check_flag, FALSE)) season$typical_variance() else 1
    list(
      penalties = list(penalty(season$rows, scale * exp(theta[[1L]]))),
      deficiency = season$deficiency,
      unit = 1 / scale,
      states = season$states
    )
  }
)

#' @param term List from `f()`.
#' @noRd
season_length <- function(term) {
  as.integer(term_option(term, "season.length", check_number, min = 2, max = max_nodes, whole = TRUE))
}

#' A season in terms of its running sums
#'
#' Node `t` is the sum of the first `t` states, so a state is a difference of two nodes, and so is a
#' sum over a period, however long. The change of variables has unit Jacobian.
#' @param n Count of states.
#' @param period Whole number.
#' @param fitted Count of the first states, to which the scale refers.
#' @noRd
open_season <- function(n, period, fitted) {
  list(
    # Node 0 is the empty sum, which is zero and so takes no part.
    rows = stencil(list(period:n, 0L:(n - period)), c(1, -1)),
    states = stencil(list(seq_len(n), 0L:(n - 1L)), c(1, -1)),

    deficiency = period - 1L,
    typical_variance = function() season_variance(fitted, period)
  )
}

#' A season round a circle
#' @param n Count of states.
#' @param period Whole number.
#' @noRd
cyclic_season <- function(n, period) {
  frequencies <- seq_len(n - 1L)
  null <- (frequencies * as.double(period)) %% n == 0
  eigenvalues <- c(period, sinpi(frequencies * period / n)[!null] / sinpi(frequencies / n)[!null])^2
  list(rows = cyclic_stencil(n, rep(1, period)), deficiency = sum(null), typical_variance = function() {
    sum(1 / eigenvalues) / n
  })
}
