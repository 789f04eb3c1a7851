#' Each link: the map `link`, its `inverse`, and the inverse's derivative `slope`
#' @noRd
link_functions <- list(
  identity = list(link = identity, inverse = identity, slope = function(eta) 1),
  log = list(link = log, inverse = exp, slope = exp),
  logit = list(link = stats::qlogis, inverse = stats::plogis, slope = stats::dlogis),
  probit = list(link = stats::qnorm, inverse = stats::pnorm, slope = stats::dnorm),
  cloglog = list(link = function(p) log(-log1p(-p)), inverse = function(eta) -expm1(-exp(eta)), slope = function(eta) {
    exp(eta - exp(eta))
  })
)
