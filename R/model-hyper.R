# Hyperparameters. The core sees each on an unbounded internal scale, `theta`.

positive_kind <- list(
  natural = exp, internal = log, range = c(0, Inf), inla = exp, from_inla = log, slope = exp, exp_theta = "it"
)

#' The kinds of hyperparameter
#'
#' `natural` maps `theta` to the scale of `hyperparameters()`, where it lies within `range`, and
#' `internal` maps it back. `inla` maps it, increasingly, to the scale of R-INLA's `summary.hyperpar`,
#' `from_inla` maps that back, and `slope` is its derivative. `exp_theta` names `exp(theta)` in words.
#' @noRd
hyper_kinds <- list(
  log_precision = list(
    natural = function(theta) exp(-theta / 2),
    internal = function(sd) -2 * log(sd),
    range = c(0, Inf),
    inla = exp,
    from_inla = log,
    slope = exp,
    exp_theta = "the precision"
  ),
  log_size = positive_kind,
  log_positive = positive_kind,
  tenfold_log = list(
    natural = function(theta) exp(theta / 10),
    inla = function(theta) exp(theta / 10),
    from_inla = function(x) 10 * log(x),
    slope = function(theta) exp(theta / 10) / 10,
    exp_theta = "its tenth power"
  ),
  plain = list(
    natural = identity, inla = identity, from_inla = identity, slope = function(theta) 1, exp_theta = "exp(it)"
  ),
  above_two = list(
    natural = function(theta) 2 + exp(theta),
    internal = function(x) log(x - 2),
    range = c(2, Inf),
    inla = function(theta) 2 + exp(theta),
    from_inla = function(x) log(x - 2),
    slope = exp,
    exp_theta = "its excess over 2"
  ),
  correlation = list(
    natural = function(theta) tanh(theta / 2),
    internal = function(rho) 2 * atanh(rho),
    range = c(-1, 1),
    inla = function(theta) tanh(theta / 2),
    from_inla = function(rho) 2 * atanh(rho),
    slope = function(theta) 0.5 / cosh(theta / 2)^2,
    exp_theta = "(1 + rho) / (1 - rho)"
  ),
  proportion = list(
    natural = stats::plogis,
    internal = stats::qlogis,
    range = c(0, 1),
    inla = stats::plogis,
    from_inla = stats::qlogis,
    slope = stats::dlogis,
    exp_theta = "the odds"
  ),
  # Any number, as `centre + width * sinh(theta)`, so that the search suits whatever size it has.
  real = list(natural = sinh, internal = asinh, range = c(-Inf, Inf))
)

#' The core's form of a prior that is flat on the internal scale
#' @noRd
flat_prior <- list(prior = "table", param = c(0, 1, 0, 0, 0, 0))

#' The map from a hyperparameter's internal scale to its natural one
#' @param hyper Hyperparameter.
#' @noRd
natural_scale <- function(hyper) stretched(hyper, hyper_kinds[[hyper$kind]]$natural)

#' The `value` of a hyperparameter on R-INLA's scale, and that map's `slope`, as functions
#' @param hyper Hyperparameter.
#' @noRd
inla_scale <- function(hyper) {
  kind <- hyper_kinds[[hyper$kind]]
  list(value = stretched(hyper, kind$inla), slope = function(theta) {
    (hyper[["width"]] %||% 1) * kind$slope(theta - hyper[["shift"]] %||% 0)
  })
}

#' A kind's map, moved by a hyperparameter's own `centre`, `width` and `shift`, if it has them
#' @param hyper Hyperparameter.
#' @param map Function.
#' @noRd
stretched <- function(hyper, map) {
  if (is.null(hyper[["width"]])) {
    map
  } else {
    function(theta) hyper$centre + hyper$width * map(theta - hyper[["shift"]] %||% 0)
  }
}

#' The hyperparameters of a model that are not fixed
#' @param model Model.
#' @noRd
free_hypers <- function(model) Filter(function(hyper) is.null(hyper[["fixed"]]), model$hypers)

#' Hyperparameters with a label in their names, as `sd(level[a])` has
#' @param hypers List of hyperparameters.
#' @param label String.
#' @noRd
label_hypers <- function(hypers, label) {
  rename_hypers(hypers, function(name) paste0(sub("[)]$", "", name), "[", label, "]", if (endsWith(name, ")")) ")"))
}

#' @param hypers List of hyperparameters.
#' @param rename Function of a name.
#' @noRd
rename_hypers <- function(hypers, rename) {
  lapply(hypers, function(hyper) {
    named <- intersect(c("name", "derived"), names(hyper))
    replace(hyper, named, lapply(hyper[named], rename))
  })
}

#' The mode of a hyperparameter's prior
#' @param hyper Hyperparameter.
#' @noRd
prior_mode <- function(hyper) {
  param <- hyper$param
  switch(
    hyper$prior,
    loggamma = log(param[1L] / param[2L]),
    normal = param[1L],
    pc.prec = 2 * log(-log(param[2L]) / param[1L]),
    logitbeta = log(param[1L] / param[2L]),
    normal_above = log(max(param[3L] - param[1L], param[4L])) / param[2L],
    flat_above = 0,
    table = param[1L] + param[2L] * (which.max(param[-(1:2)]) - 1)
  )
}

#' Hyperparameters on the scale of `hyperparameters()`
#' @param hypers List: the free ones.
#' @param theta Matrix with one column for each.
#' @noRd
natural_values <- function(hypers, theta) {
  internal <- theta
  for (j in seq_along(hypers)) {
    theta[, j] <- natural_scale(hypers[[j]])(theta[, j])
  }
  for (first in which(vapply(hypers, function(hyper) identical(hyper[["lag"]], 1L), NA))) {
    own <- first - 1L + seq_len(hypers[[first]]$order)
    sign <- hypers[[first]][["sign"]] %||% 1
    theta[, own] <- sign * unlist(Reduce(next_order, lapply(own, function(j) sign * theta[, j]), list()))
  }
  for (j in which(have(hypers, "anchor"))) {
    theta[, j] <- theta[, j] * exp(internal[, j + hypers[[j]]$anchor])
  }
  for (first in which(have(hypers, "correlated"))) {
    own <- first - 1L + seq_len(choose(hypers[[first]]$correlated, 2L))
    theta[, own] <- correlations_of(internal[, own, drop = FALSE], hypers[[first]]$correlated)
  }
  theta
}

#' @param hypers List of hyperparameters, whose names are wanted.
#' @noRd
hyper_names <- function(hypers) vapply(hypers, `[[`, "", "name")

#' What each of some hyperparameters is the sd of
#' @param hypers List of hyperparameters.
#' @noRd
sd_subjects <- function(hypers) sub("^sd[(](.*)[)]$", "\\1", hyper_names(hypers))

#' Whether a component vanishes as a hyperparameter grows
#' @param hyper Hyperparameter.
#' @noRd
is_precision <- function(hyper) hyper$kind %in% c("log_precision", "log_size")

#' Whether it is a term that vanishes, not a family's noise
#' @param hyper Hyperparameter.
#' @noRd
is_term_precision <- function(hyper) is_precision(hyper) && !isTRUE(hyper$noise)

#' @param hypers List of hyperparameters.
#' @noRd
reported_names <- function(hypers) vapply(hypers, function(hyper) hyper[["derived"]] %||% hyper$name, "")

#' One step of Durbin and Levinson's recursion
#' @param coef List of the coefficients of one order, each a numeric or traced vector.
#' @param partial Numeric or traced vector: the next partial autocorrelation.
#' @noRd
next_order <- function(coef, partial) {
  c(Map(function(own, mirror) own - partial * mirror, coef, rev(coef)), list(partial))
}

#' The lower Cholesky factor of a correlation matrix, as a list of its rows, each a list
#' @param theta List of numeric or traced vectors: `2 atanh` of each partial correlation, by row of that factor.
#' @param count Number of groups.
#' @noRd
correlation_root <- function(theta, count) {
  lapply(seq_len(count), function(g) {
    row <- list(1)
    for (own in theta[choose(g - 1L, 2L) + seq_len(g - 1L)]) {
      rest <- row[[length(row)]]
      row <- c(row[-length(row)], list(rest * tanh(own / 2), rest / cosh(own / 2)))
    }
    row
  })
}

#' The correlations that some partial ones give
#' @param theta Matrix with one column for each, on the internal scale.
#' @param count Number of groups.
#' @noRd
correlations_of <- function(theta, count) {
  root <- correlation_root(lapply(seq_len(ncol(theta)), function(j) theta[, j]), count)
  pairs <- which(upper.tri(diag(count)), arr.ind = TRUE)
  unlist(Map(function(j, g) Reduce(`+`, Map(`*`, root[[j]], root[[g]][seq_len(j)])), pairs[, 1L], pairs[, 2L]))
}
