#' A link that is no family's own, for which the core is given arithmetic
#'
#' A mean that must stay positive, or below one, stops at that end along a softplus, whose `softness` is the distance
#' in the predictor over which it turns. So any predictor has a likelihood, and a few of those distances from the end it
#' is that of `glm()`.
#' @param name String: its name in `glm()`.
#' @param link,slope Functions, as in `link_functions`.
#' @param log_mean Function of a predictor, which may be traced, and of a softness.
#' @param length Function of a predictor: the change in it that alters the likelihood's curvature markedly.
#' @param softness Number, or `NULL` for one far below the data.
#' @noRd
other_link <- function(name, link, slope, log_mean, length, softness = NULL) {
  inverse <- function(eta) exp(log_mean(eta, softness %||% 1e-200))
  c(mget(c("name", "link", "slope", "log_mean", "length", "softness")), list(inverse = inverse))
}

#' @param eta Numeric or traced vector, whose logarithm is wanted where it is positive.
#' @param softness Number.
#' @noRd
soft_log <- function(eta, softness) log_softplus(eta / softness) + log(softness)

#' Each link: the map `link`, its `inverse`, and the inverse's derivative `slope`
#' @noRd
link_functions <- list(
  identity = list(link = identity, inverse = identity, slope = function(eta) 1),
  log = list(link = log, inverse = exp, slope = exp, log_mean = function(eta, softness) eta, length = function(eta) 1),
  neglog = list(link = function(mu) -log(mu), inverse = function(eta) exp(-eta), slope = function(eta) -exp(-eta)),
  logit = list(link = stats::qlogis, inverse = stats::plogis, slope = stats::dlogis),
  probit = list(link = stats::qnorm, inverse = stats::pnorm, slope = stats::dnorm),
  cloglog = list(link = function(p) log(-log1p(-p)), inverse = function(eta) -expm1(-exp(eta)), slope = function(eta) {
    exp(eta - exp(eta))
  }),
  cauchit = other_link(
    "cauchit", function(p) tan(pi * (p - 0.5)), stats::dcauchy, function(eta, softness) log(0.5 + atan(eta) / pi),
    function(eta) 1
  ),
  count = other_link("identity", identity, function(eta) 1, soft_log, identity, 0.02),
  positive = other_link("identity", identity, function(eta) 1, soft_log, identity),
  sqrt = other_link(
    "sqrt", sqrt, function(eta) 2 * eta, function(eta, softness) 2 * soft_log(eta, softness),
    function(eta) eta / 2, 0.02
  ),
  inverse = other_link(
    "inverse", function(mu) 1 / mu, function(eta) -1 / eta^2, function(eta, softness) -soft_log(eta, softness),
    function(eta) eta / 2
  ),
  log_chance = other_link(
    "log", log, exp, function(eta, softness) -softness * softplus(-eta / softness), function(eta) pmin(-eta, 1), 0.01
  )
)

#' The name by which users know a link
#' @param link String: its name in `link_functions`.
#' @noRd
link_name <- function(link) link_functions[[link]][["name"]] %||% link

#' @param link String; does the mean rise with its predictor (1), or fall (-1)?
#' @noRd
link_sign <- function(link) if (link %in% c("inverse", "neglog")) -1 else 1
