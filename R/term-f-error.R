# A covariate `x` that was measured with error, as the index `w` (Muff et al. 2015). The nodes are `x`, and the states
# are `beta x`. `lower_f()` says what a model's list holds.

#' The hyperparameters `beta` and `prec.u` of such a model
#' @param model String: its name in labels.
#' @param initial Number: that of `prec.u`.
#' @noRd
error_hypers <- function(model, initial) {
  labels <- rep(paste(model, "beta for %s"), 2L)
  beta <- hyper_default("plain", c("b", "beta"), "beta(%s)", labels, "normal", c(1, 0.001), 1)
  labels <- paste0(model, " prec_u", c("", "_intern"), " for %s")
  list(
    c(beta, list(scale = list(starts = c(1, -1)))),
    hyper_default("log_precision", c("prec", "prec.u"), "sd(%s.error)", labels, "loggamma", c(1, 1e-4), initial)
  )
}

#' @param term List from `f()`; must have no copies of its nodes, and no constraint.
#' @noRd
check_error_term <- function(term) {
  for (name in intersect(c("group", "replicate", "nrep", "extraconstr", "rankdef", "diagonal"), names(term$options))) {
    abort("{term$where} is a covariate with error, so it cannot take {.arg {name}}.")
  }
  if (term_option(term, "constr", check_flag, FALSE)) {
    abort("{term$where} is a covariate with error, so it cannot take {.arg constr}.")
  }
  term
}

#' What a model's `build()` gives for errors `w - x` whose precision is `scale` times that of `theta[[2]]`
#' @param term List from `prepare_f()`.
#' @param ids Vector: the values of `w`.
#' @param theta List of traced numbers.
#' @noRd
error_block <- function(term, ids, theta) {
  nodes <- list(seq_along(ids))
  errors <- with_fields(stencil(nodes), offset = -check_column(ids, NULL, paste("The index of", term$where)))
  scale <- node_scales(term, ids)
  list(
    states = stencil(nodes, list(theta[[1L]])),
    penalties = list(penalty(errors, scale * exp(theta[[2L]]))),
    deficiency = 0,
    whole_log_det = function(rank) length(ids) * (theta[[2L]] + mean(log(scale)))
  )
}

# Berkson's error: `x` varies about `w`.
latent_meb <- list(
  title = "MEB",
  options = "scale",
  read = check_error_term,
  hypers = function(term) error_hypers("MEB", log(1000)),
  build = error_block
)

# Classical error: `w` varies about `x`, which has a normal distribution of its own.
latent_mec <- list(
  title = "MEC",
  options = "scale",
  read = check_error_term,
  hypers = function(term) {
    labels <- rep("MEC mean_x for %s", 2L)
    mean <- hyper_default("plain", c("mu.x", "mean.x"), "mean(%s)", labels, "normal", c(0, 1e-4), 0)
    mean$scale <- list(starts = if (is.numeric(term[["ids"]])) mean(term$ids))
    labels <- c("MEC prec_x for %s", "MEC prec_x_intern for %s")
    spread <- hyper_default("log_precision", "prec.x", "sd(%s)", labels, "loggamma", c(1, 1e4), -log(1e4))
    own <- c(error_hypers("MEC", log(1e4)), list(mean, spread))
    c(own[1L], lapply(own[-1L], c, fixed = TRUE))
  },
  build = function(term, ids, theta) {
    errors <- error_block(term, ids, theta)
    n <- length(ids)
    # The mean multiplies one more node, which is exactly one.
    own <- penalty(stencil(list(seq_len(n), rep(n + 1L, n)), list(1, -theta[[3L]])), exp(theta[[4L]]))
    log_det <- function(rank) errors$whole_log_det(rank) + n * (theta[[4L]] - log(2 * pi))
    penalties <- c(errors$penalties, list(own, unit_nodes(n + 1L)))
    with_fields(errors, size = n + 1L, deficiency = 1, penalties = penalties, whole_log_det = log_det)
  }
)
