# `noise()`: independent states.

special_noise <- list(
  arguments = function(sd = NULL) NULL,
  graph = TRUE,
  carries = function(term) TRUE,
  prepare = function(term, context) {
    term$states <- term$name %||% "noise"
    c(term, list(hypers = single_sd(term, default_shares[["noise"]]), times = "any", stationary = TRUE))
  },
  path = function(term, grid, theta, values) {
    if (is.null(theta[[1L]])) {
      return(zero_path(grid))
    }
    state <- stencil(list(seq_len(grid$size)))
    new_path(grid$size, list(state), list(list(state, exp(theta[[1L]]))), NULL)
  },
  integrated = function(term, position) list(difference = 1, noises = list(1))
)
