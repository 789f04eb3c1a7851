# What the default priors of terms and families are made from. `?dynla-defaults` gives the reasons.

#' The mean of each default prior on an sd, as a share of the data's scale
#' @noRd
default_shares <- c(
  observation = 1,
  noise = 1,
  ar = 1,
  level = 0.5,
  slope = 0.05,
  season = 0.2,
  harmonic = 0.5,
  dynamic = 0.2
)

#' @param mean Number: the prior mean of the sd.
#' @noRd
default_sd <- function(mean) as_default(new_prior("pc", u = -log(0.05) * mean, alpha = 0.05))

#' Mark a hyperparameter's prior as one that gives way to the data
#' @param prior Prior.
#' @noRd
as_default <- function(prior) structure(prior, default = TRUE)

#' @param gap Number: the typical steps between observations.
#' @noRd
default_damping <- function(gap) as_default(prior_beta(4 * gap, 1.5))

#' The prior of a t's degrees of freedom
#' @noRd
default_df <- function() as_default(new_prior("internal", prior = "loggamma", param = c(2, 0.2)))

#' @param lag Whole number.
#' @noRd
default_partial <- function(lag) if (lag == 1L) prior_beta(1, 1) else as_default(prior_beta(2, 2))

#' @param scales List from `data_scales()`.
#' @noRd
default_period <- function(scales) {
  middle <- log(max(scales$span, scales$gap) * scales$gap) / 2
  as_default(new_prior("internal", prior = "normal", param = c(middle, 1)))
}

#' How far the default prior lets a covariate's width move the predictor
#' @param scales List from `data_scales()`.
#' @param centred,linked Flags: has the model a level of its own, and is its link other than the identity?
#' @noRd
coefficient_reach <- function(scales, centred, linked) {
  5 * max(diff(range(scales$range, if (!centred) 0)), if (linked) 0.3 * weak_unit(scales) else if (scales$constant) 1)
}

#' @param scales List from `data_scales()`, the least width of whose weak priors is wanted.
#' @noRd
weak_unit <- function(scales) scales[["unit"]] %||% 10

#' @param scales List from `data_scales()`, whose sd over all times and groups is wanted.
#' @noRd
whole_spread <- function(scales) max(scales$spread(), stats::sd(scales$series()$value), na.rm = TRUE)

#' A covariate's range, without its long tails
#' @param x Numeric vector.
#' @param centred Flag: if not, the range reaches to zero.
#' @noRd
covariate_width <- function(x, centred) {
  distances <- abs(x - if (centred) stats::median(x) else 0)
  if (any(distances > 0)) min(diff(range(x, if (!centred) 0)), 4 * stats::median(distances[distances > 0])) else 0
}

#' A covariate's root mean square, without its long tails
#' @param x Numeric vector.
#' @noRd
typical_size <- function(x) if (any(x != 0)) sqrt(mean(pmin(abs(x), covariate_width(x, FALSE))^2)) else 0
