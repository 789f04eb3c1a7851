# The stationary autoregression, by its marginal precision and its partial autocorrelations.
# `lower_f()` says what a model's list holds.
latent_ar <- list(
  title = "AR(p) model",
  options = "order",
  hypers = function(term) {
    partial <- function(lag) {
      labels <- sprintf(c("PACF%d for %%s", "Intern PACF%d for %%s"), lag)
      key <- paste0("pacf", lag)
      param <- c(0.5, max(0.6 - lag / 10, 0.1))
      hyper_default("correlation", key, paste0(key, "(%s)"), labels, "pc.cor0", param, as.double(lag == 1L))
    }
    order <- term_option(term, "order", check_number, min = 1, max = 10, whole = TRUE)
    c(list(precision_default("pc.prec", c(3, 0.01))), lapply(seq_len(order), partial))
  },
  even = function(term) TRUE,
  extend = function(ids, new) extend_evenly(ids, new),
  build = function(term, ids, theta) {
    order <- length(theta) - 1L
    n <- length(node_positions(term, ids, least = order + 1L))
    ratios <- lapply(theta[-1L], function(one) cosh(one / 2)^2)
    disturbances <- ar_disturbances(seq_len(n), Reduce(`*`, ratios, exp(theta[[1L]])), theta[-1L], TRUE)
    list(
      penalties = lapply(disturbances, function(noise) penalty(noise[[1L]], noise[[2L]])),
      deficiency = 0,
      log_det = function(rank) Reduce(`+`, Map(function(ratio, lag) (rank - lag) * log(ratio), ratios, seq_len(order)))
    )
  }
)
