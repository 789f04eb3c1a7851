# `level()`: a random walk.

special_level <- list(
  arguments = function(sd = NULL, df = NULL) NULL,
  graph = TRUE,
  carries = function(term) TRUE,
  prepare = function(term, context) {
    term$states <- term$firsts <- term$name %||% "level"
    hypers <- single_sd(term, default_shares[["level"]] / sqrt(context$scales$gap))
    c(term, list(hypers = hypers, times = "any", absorbs = "(Intercept)", weak = weak_level(context$scales)))
  },
  path = function(term, grid, theta, values) walk_path(grid, precision_of(theta[[1L]])),
  integrated = function(term, position) list(difference = c(1, -1), noises = list(1))
)

#' A random walk
#' @param grid List from `new_grid()`.
#' @param precision Traced number, or `Inf` for a constant.
#' @noRd
walk_path <- function(grid, precision) {
  static <- identical(precision, Inf)
  state <- stencil(list(if (static) grid$path else seq_len(grid$size)))
  disturbances <- if (!static) {
    list(list(stencil(list(grid$later, grid$later - 1L), c(1, -1)), by_gap(grid, precision / grid$gaps)))
  }
  new_path(if (static) grid$paths else grid$size, list(state), disturbances, function(k) take_rows(state, grid$first))
}
