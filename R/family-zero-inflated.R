# R-INLA's zero-inflated counts, whose probability of an extra zero is their last hyperparameter. Under `dynla()` that
# is the argument `zero`, or `hurdle`. `family-definitions.R` says what a family's list holds.

#' @param name String: the family of the counts.
#' @param type Number: 0 if every zero is an extra one, and 1 if the counts have zeros of their own.
#' @noRd
zero_inflated_family <- function(name, type) {
  whole <- get(paste0("family_", name))
  # Its parts are defined in later files, so it waits until it is used.
  delayedAssign("counts", if (type == 0) truncated_family(whole) else whole)
  logit_of <- function(theta) theta[[length(theta)]]
  chance <- function(theta) stats::plogis(logit_of(theta))
  hypers <- function() {
    labels <- paste0(c("", "intern "), "zero-probability parameter for zero-inflated %s")
    zero <- hyper_default("proportion", "prob", "zero(%s)", labels, "normal", c(-1, 0.2), -1)
    labels <- paste0(c("", "log "), "size for %s zero-inflated observations")
    c(lapply(whole$hypers(), with_fields, labels = labels), list(c(zero, list(scale = list(starts = c(-1, -4))))))
  }
  arithmetic <- function(eta, y, size, theta) {
    own <- function(y) count_arithmetic[[name]](eta, y, size, theta)
    none <- own(0 * y)
    logit <- logit_of(theta)
    zero <- if (type == 0) logit else logit + softplus(none - logit)
    positive <- if (type == 0) own(y) - log(-expm1(none)) else own(y)
    arithmetic_functions$ifelse(y < 0.5, zero, positive) - softplus(logit)
  }
  log_density <- function(y, mu, size, theta) {
    own <- counts$log_density(y, mu, size, theta) + stats::plogis(-logit_of(theta), log.p = TRUE)
    zeros <- rep_len(y == 0, length(own))
    replace(own, zeros, log(chance(theta) + if (type == 0) numeric(length(own)) else exp(own))[zeros])
  }
  cdf <- function(y, mu, size, theta) (y >= 0) * chance(theta) + (1 - chance(theta)) * counts$cdf(y, mu, size, theta)
  moments <- function(mean, variance, size, theta) {
    own <- counts$moments(mean, variance, size, theta)
    list((1 - chance(theta)) * own[[1L]], (1 - chance(theta)) * (own[[2L]] + chance(theta) * own[[1L]]^2))
  }
  edge <- function(y, size, theta) {
    own <- counts$edge(y, size, theta)
    limit <- function(k) chance(theta) + (1 - chance(theta)) * (own$limits[[k]] %||% (2 - k))
    with_fields(own, limits = lapply(1:2, limit))
  }
  c(
    whole[c("discrete", "one_sided", "size", "check", "linked")],
    list(arithmetic = arithmetic, log_density = log_density, cdf = cdf, moments = moments, edge = edge),
    list(
      entry = "inla",
      hypers = hypers,
      links = whole$links[1L],
      subject = paste0(name, "_", type),
      unit = function(y, size) 1,
      random = function(mu, size, theta) counts$random(mu, size, theta) * (stats::runif(length(mu)) > chance(theta))
    )
  )
}

family_zeroinflatedpoisson0 <- zero_inflated_family("poisson", 0)
family_zeroinflatedpoisson1 <- zero_inflated_family("poisson", 1)
family_zeroinflatedbinomial0 <- zero_inflated_family("binomial", 0)
family_zeroinflatedbinomial1 <- zero_inflated_family("binomial", 1)
family_zeroinflatednbinomial0 <- zero_inflated_family("nbinomial", 0)
family_zeroinflatednbinomial1 <- zero_inflated_family("nbinomial", 1)
