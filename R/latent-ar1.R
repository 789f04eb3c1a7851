# The stationary first-order autoregression. `lower_f()` says what a model's list holds.
latent_ar1 <- list(
  options = character(),
  constr = FALSE,
  hypers = function() {
    labels <- c("Rho for %s", "Rho_intern for %s")
    list(precision_default(), hyper_default("correlation", "rho", "rho(%s)", labels, "normal", c(0, 0.15), 2))
  },
  build = function(term, ids) {
    steps <- seq_len(length(node_positions(term, ids, least = 2L, even = TRUE)) - 1L)
    innovations <- sheet(length(steps), list(strand(steps, steps + 1L), strand(steps, steps, -1, factor = 3L)))
    list(
      penalties = list(penalty(stencil(list(1L))), penalty(innovations, factor = 2L)),
      deficiency = 0,
      law = function(rank) block("ar1", c(rank, rank - 1), 1:2)
    )
  }
)
