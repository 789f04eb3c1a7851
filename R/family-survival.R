# R-INLA's families of positive times. Each has a twin for censored times, which differs only in its labels.
# `family-definitions.R` says what a family's list holds.

#' The fields that they share
#' @noRd
time_fields <- list(
  entry = "inla",
  scale = "log",
  size = "none",
  unit = function(y, size) 1,
  check = function(y, size, what, size_what) check_rows(y <= 0, y, what, "a positive time")
)

#' The fields of a family whose cumulative hazard is `y^shape * mu^power`
#' @param shape_of,power_of Functions of `theta`, in arithmetic that can be traced.
#' @noRd
hazard_fields <- function(shape_of, power_of) {
  log_hazard <- function(eta, y, theta) shape_of(theta) * log(y) + power_of(theta) * eta
  scale_of <- function(mu, theta) mu^(-power_of(theta) / shape_of(theta))
  list(
    links = c("log", "neglog"),
    arithmetic = function(eta, y, size, theta) {
      log(shape_of(theta) / y) + log_hazard(eta, y, theta) - exp(log_hazard(eta, y, theta))
    },
    tails = list(
      lower = function(eta, y, size, theta) log(-expm1(-exp(log_hazard(eta, y, theta)))),
      upper = function(eta, y, size, theta) -exp(log_hazard(eta, y, theta))
    ),
    linked = function(y, size) -log(y),
    peak = function(y, size, theta) -shape_of(theta) / power_of(theta) * log(y),
    moments = function(mean, variance, size, theta) {
      # The rate is taken to be lognormal.
      spread <- log1p(variance / mean^2)
      raw <- function(k) {
        power <- -k * power_of(theta) / shape_of(theta)
        gamma(1 + k / shape_of(theta)) * mean^power * exp(power * (power - 1) * spread / 2)
      }
      list(raw(1), raw(2) - raw(1)^2)
    },
    cdf = function(y, mu, size, theta) -expm1(-exp(log_hazard(log(mu), y, theta))),
    log_density = function(y, mu, size, theta) {
      stats::dexp(exp(log_hazard(log(mu), y, theta)), log = TRUE) + log(shape_of(theta) / y) +
        log_hazard(log(mu), y, theta)
    },
    random = function(mu, size, theta) stats::rweibull(length(mu), shape_of(theta), scale_of(mu, theta)),
    edge = function(y, size, theta) {
      list(mu = y^(-shape_of(theta) / power_of(theta)), width = 1 / power_of(theta), limits = list(0, 1))
    }
  )
}

#' The shape of a Weibull, whose internal scale is ten times its logarithm
#' @param theta List of its one hyperparameter.
#' @noRd
weibull_shape <- function(theta) exp(theta[[1L]] / 10)

#' @param subject String: the family's name.
#' @noRd
weibull_family <- function(subject) {
  hypers <- function() {
    labels <- c("alpha parameter for %s", "alpha_intern for %s")
    shape <- hyper_default("tenfold_log", "alpha", "shape(%s)", labels, "pc.alphaw", 5, -2)
    list(c(shape, list(scale = list(starts = 0))))
  }
  variants <- list("1" = function() hazard_fields(weibull_shape, weibull_shape))
  own <- list(subject = subject, hypers = hypers, variants = variants)
  c(time_fields, hazard_fields(weibull_shape, function(theta) 1), own)
}

family_weibull <- weibull_family("weibull")
family_weibullsurv <- weibull_family("weibullsurv")

family_exponential <- c(time_fields, hazard_fields(function(theta) 1, function(theta) 1), hypers = function() list())
family_exponentialsurv <- family_exponential

#' The log of the normal distribution function, in arithmetic that can be traced. Far out it takes Mills's series.
#' @param z Numeric or traced vector.
#' @noRd
log_pnorm <- function(z) {
  far <- larger(-z, 30)
  series <- log1p(3 / far^4 - 1 / far^2) - far^2 / 2 - log(far * sqrt(2 * pi))
  arithmetic_functions$ifelse(z < -30, series, log(arithmetic_functions$pnorm(larger(z, -30))))
}

#' @inheritParams weibull_family
#' @noRd
lognormal_family <- function(subject) {
  sd_of <- function(theta) exp(-theta[[1L]] / 2)
  score <- function(eta, y, theta) (log(y) - eta) / sd_of(theta)
  own <- list(
    links = "identity",
    subject = subject,
    hypers = function() list(precision_default(initial = 0)),
    arithmetic = function(eta, y, size, theta) (theta[[1L]] - log(2 * pi) - score(eta, y, theta)^2) / 2 - log(y),
    tails = list(
      lower = function(eta, y, size, theta) log_pnorm(score(eta, y, theta)),
      upper = function(eta, y, size, theta) log_pnorm(-score(eta, y, theta))
    ),
    linked = function(y, size) log(y),
    moments = function(mean, variance, size, theta) {
      spread <- variance + sd_of(theta)^2
      list(exp(mean + spread / 2), exp(2 * mean + spread) * expm1(spread))
    },
    cdf = function(y, mu, size, theta) stats::plnorm(y, mu, sd_of(theta)),
    log_density = function(y, mu, size, theta) stats::dlnorm(y, mu, sd_of(theta), log = TRUE),
    random = function(mu, size, theta) stats::rlnorm(length(mu), mu, sd_of(theta)),
    edge = function(y, size, theta) list(mu = log(y), width = sd_of(theta))
  )
  c(time_fields, own)
}

family_lognormal <- lognormal_family("the lognormal observations")
family_lognormalsurv <- lognormal_family("the lognormalsurv observations")
