# The stationary first-order autoregression. `lower_f()` says what a model's list holds.
latent_ar1 <- list(
  title = "AR1 model",
  hypers = function(term) {
    labels <- c("Rho for %s", "Rho_intern for %s")
    list(precision_default(), hyper_default("correlation", "rho", "rho(%s)", labels, "normal", c(0, 0.15), 2))
  },
  even = function(term) TRUE,
  extend = function(ids, new) extend_evenly(ids, new),
  build = function(term, ids, theta) {
    steps <- seq_len(length(node_positions(term, ids, least = 2L)) - 1L)
    innovations <- stencil(list(steps + 1L, steps), list(1, -tanh(theta[[2L]] / 2)))
    marginal <- exp(theta[[1L]])
    ratio <- cosh(theta[[2L]] / 2)^2
    list(
      penalties = list(penalty(stencil(list(1L)), marginal), penalty(innovations, marginal * ratio)),
      deficiency = 0,
      log_det = function(rank) (rank - 1) * log(ratio)
    )
  }
)
