# The hyperparameters in R-INLA's result fields.

#' @param fit Fit of `inla()`.
#' @param internal Flag: on the internal scale?
#' @noRd
inla_hyper_table <- function(fit, internal) {
  hypers <- free_hypers(fit)
  if (!length(hypers)) {
    return(data.frame())
  }
  probs <- fit$summaries$probs
  row <- function(hyper, density) {
    if (internal) {
      return(c(summarise_density(density, identity, probs), density_mode(density$x, density$y)))
    }
    value <- inla_scale(hyper)$value
    shown <- reported_density(hyper, density)
    # A precision's quantiles are finite, and so are of the whole density.
    quantiles <- density_quantiles(if (soars_at_one(hyper)) shown else density, probs)
    c(summarise_density(shown, value, numeric()), value(c(quantiles, natural_mode(hyper, density))))
  }
  rows <- unname(do.call(rbind, Map(row, hypers, fit$posterior$densities)))
  quantiles <- rows[, 2L + seq_along(probs), drop = FALSE]
  summary <- list(mean = rows[, 1L], sd = rows[, 2L], quantiles = quantiles, mode = rows[, ncol(rows)])
  inla_table(fit, summary, hyper_labels(hypers, internal))
}

#' @inheritParams inla_hyper_table
#' @noRd
inla_hyper_marginals <- function(fit, internal) {
  hypers <- free_hypers(fit)
  marginal <- function(hyper, density) {
    if (internal) {
      return(cbind(x = density$x, y = density$y))
    }
    kind <- inla_scale(hyper)
    density <- reported_density(hyper, density)
    cbind(x = kind$value(density$x), y = density$y / kind$slope(density$x))
  }
  if (length(hypers)) stats::setNames(Map(marginal, hypers, fit$posterior$densities), hyper_labels(hypers, internal))
}

#' A hyperparameter's density, without the far tail that R-INLA's results leave out. That is never more than 2.5%.
#' @param hyper Hyperparameter.
#' @param density List of `x` and `y`, on the internal scale.
#' @noRd
reported_density <- function(hyper, density) {
  end <- if (soars_at_one(hyper)) {
    max(density$x[main_hill(hyper, density)])
  } else if (has_no_variance(hyper)) {
    # Five sds above the mode of a normal, so nothing is taken from a precision that is well determined.
    top <- which.max(density$y)
    fallen <- which(seq_along(density$y) > top & density$y < exp(-0.5) * density$y[top])[1L]
    density$x[top] + 5 * (density$x[fallen] - density$x[top])
  }
  if (is.null(end) || is.na(end)) {
    return(density)
  }
  lapply(density[c("x", "y")], utils::head, sum(density$x < max(end, density_quantiles(density, 0.975))) + 1L)
}

#' Whether a hyperparameter is the share of `"bym2"` under its own prior, whose density rises again just below one
#' @param hyper Hyperparameter.
#' @noRd
soars_at_one <- function(hyper) hyper$kind == "proportion" && isTRUE(startsWith(hyper[["words"]] %||% "", "pc"))

#' Whether a hyperparameter's prior gives it an infinite variance, as a penalised-complexity prior does a precision
#'
#' No data then make it finite, since the likelihood levels off as a component vanishes.
#' @param hyper Hyperparameter.
#' @noRd
has_no_variance <- function(hyper) {
  grows <- hyper$kind %in% c("log_precision", "log_size", "log_positive", "above_two")
  grows && diff(log_prior(hyper, c(100, 101))) >= -2
}

#' Which points of a density lie, on R-INLA's scale, between the two troughs around the internal scale's mode
#' @inheritParams reported_density
#' @noRd
main_hill <- function(hyper, density) {
  rising <- diff(density$y / inla_scale(hyper)$slope(density$x)) > 0
  hill <- cumsum(c(0, diff(rising) > 0, 0))
  hill == hill[which.max(density$y)]
}

#' The internal value at which a hyperparameter's density on R-INLA's scale has its peak
#' @inheritParams reported_density
#' @noRd
natural_mode <- function(hyper, density) {
  own <- !soars_at_one(hyper) | main_hill(hyper, density)
  density_mode(density$x[own], (density$y / inla_scale(hyper)$slope(density$x))[own])
}

#' A family whose number, where there are several, ends each of its labels
#' @param family List with `hypers`.
#' @noRd
number_last <- function(family) {
  move <- function(hyper) `[[<-`(hyper, "labels", sub("(\\[[0-9]+\\])(.+)$", "\\2\\1", hyper$labels))
  `[[<-`(family, "hypers", lapply(family$hypers, move))
}
