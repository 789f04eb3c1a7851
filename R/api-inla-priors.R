#' The distributions of R-INLA's penalised-complexity priors
#'
#' The density, distribution function, quantiles and random values of a precision under `"pc.prec"`, and of a
#' correlation under `"pc.cor0"` and `"pc.cor1"`. Each is exponential in a distance from a simpler model: the sd,
#' `sqrt(-log(1 - cor^2))`, and `sqrt(1 - cor)`.
#'
#' @param prec,cor,q Numeric vectors of values.
#' @param p Numeric vector of probabilities.
#' @param n Whole number of draws.
#' @param u,alpha Numbers: with probability `alpha`, the sd, the correlation's size, or the correlation is above `u`.
#' @param lambda Number: the rate of the exponential, in the place of those two.
#' @param log Flag: give the log density?
#' @return A numeric vector.
#' @references Simpson, D., Rue, H., Riebler, A., Martins, T. G. and Sorbye, S. H. (2017). Penalising model component
#'   complexity. *Statistical Science* 32, 1-28.
#' @examples
#' inla.pc.pprec(1 / 2^2, u = 2, alpha = 0.01)
#' inla.pc.qcor1(c(0.1, 0.9), u = 0.5, alpha = 0.75)
#' @name inla.pc
NULL

# nolint start: object_name_linter. These are R-INLA's names.

#' @rdname inla.pc
#' @export
inla.pc.dprec <- function(prec, u = NULL, alpha = NULL, lambda = NULL, log = FALSE) {
  pc_distribution("prec", u, alpha, lambda)$density(prec, log)
}

#' @rdname inla.pc
#' @export
inla.pc.pprec <- function(q, u = NULL, alpha = NULL, lambda = NULL) pc_distribution("prec", u, alpha, lambda)$cdf(q)

#' @rdname inla.pc
#' @export
inla.pc.qprec <- function(p, u = NULL, alpha = NULL, lambda = NULL) {
  pc_distribution("prec", u, alpha, lambda)$quantile(p)
}

#' @rdname inla.pc
#' @export
inla.pc.rprec <- function(n, u = NULL, alpha = NULL, lambda = NULL) {
  pc_distribution("prec", u, alpha, lambda)$random(n)
}

#' @rdname inla.pc
#' @export
inla.pc.dcor0 <- function(cor, u = NULL, alpha = NULL, lambda = NULL, log = FALSE) {
  pc_distribution("cor0", u, alpha, lambda)$density(cor, log)
}

#' @rdname inla.pc
#' @export
inla.pc.pcor0 <- function(q, u = NULL, alpha = NULL, lambda = NULL) pc_distribution("cor0", u, alpha, lambda)$cdf(q)

#' @rdname inla.pc
#' @export
inla.pc.qcor0 <- function(p, u = NULL, alpha = NULL, lambda = NULL) {
  pc_distribution("cor0", u, alpha, lambda)$quantile(p)
}

#' @rdname inla.pc
#' @export
inla.pc.rcor0 <- function(n, u = NULL, alpha = NULL, lambda = NULL) {
  pc_distribution("cor0", u, alpha, lambda)$random(n)
}

#' @rdname inla.pc
#' @export
inla.pc.dcor1 <- function(cor, u = NULL, alpha = NULL, lambda = NULL, log = FALSE) {
  pc_distribution("cor1", u, alpha, lambda)$density(cor, log)
}

#' @rdname inla.pc
#' @export
inla.pc.pcor1 <- function(q, u = NULL, alpha = NULL, lambda = NULL) pc_distribution("cor1", u, alpha, lambda)$cdf(q)

#' @rdname inla.pc
#' @export
inla.pc.qcor1 <- function(p, u = NULL, alpha = NULL, lambda = NULL) {
  pc_distribution("cor1", u, alpha, lambda)$quantile(p)
}

#' @rdname inla.pc
#' @export
inla.pc.rcor1 <- function(n, u = NULL, alpha = NULL, lambda = NULL) {
  pc_distribution("cor1", u, alpha, lambda)$random(n)
}

# nolint end

#' For each prior: the `range` of its values and that of `u`; its `rate`; and, given that, its `log_density`, `cdf` and
#' `quantile`
#' @noRd
pc_forms <- list(
  prec = list(
    range = c(0, Inf),
    bounds = c(0, Inf),
    rate = function(u, alpha) -log(alpha) / u,
    log_density = function(x, rate) log(rate / 2) - 1.5 * log(x) - rate / sqrt(x),
    cdf = function(x, rate) exp(-rate / sqrt(x)),
    quantile = function(p, rate) (rate / log(p))^2
  ),
  cor0 = list(
    range = c(-1, 1),
    bounds = c(0, 1),
    rate = function(u, alpha) -log(alpha) / sqrt(-log1p(-u^2)),
    log_density = function(x, rate) {
      distance <- sqrt(-log1p(-x^2))
      log(rate / 2 * ifelse(distance > 0, abs(x) / distance, 1)) + distance^2 - rate * distance
    },
    cdf = function(x, rate) 0.5 - sign(x) * expm1(-rate * sqrt(-log1p(-x^2))) / 2,
    quantile = function(p, rate) sign(p - 0.5) * sqrt(-expm1(-(log(2 * pmin(p, 1 - p)) / rate)^2))
  ),
  cor1 = list(
    range = c(-1, 1),
    bounds = c(-1, 1),
    rate = function(u, alpha) unit_correlation_rate(c(u, alpha)),
    log_density = function(x, rate) log(-rate / (2 * sqrt(1 - x) * expm1(-rate * sqrt(2)))) - rate * sqrt(1 - x),
    cdf = function(x, rate) 1 - expm1(-rate * sqrt(1 - x)) / expm1(-rate * sqrt(2)),
    quantile = function(p, rate) 1 - (log1p((1 - p) * expm1(-rate * sqrt(2))) / rate)^2
  )
)

#' The functions `density`, `cdf`, `quantile` and `random` of one of those, which check their arguments
#' @param name String.
#' @param u,alpha,lambda Any objects: the user's.
#' @noRd
pc_distribution <- function(name, u, alpha, lambda) {
  form <- pc_forms[[name]]
  rate <- if (is.null(lambda)) {
    u <- check_number(u, "`u`, unless there is a `lambda`,", form$bounds[1L], form$bounds[2L], open = TRUE)
    form$rate(u, check_number(alpha, "`alpha`", 0, 1, open = TRUE))
  } else {
    check_number(lambda, "`lambda`", min = 0, open = TRUE)
  }
  clamp <- function(x) pmin(pmax(check_values(x, "The first argument"), form$range[1L]), form$range[2L])
  density <- function(x, log) {
    value <- replace(form$log_density(clamp(x), rate), clamp(x) %in% form$range, -Inf)
    if (check_flag(log, "`log`")) value else exp(value)
  }
  quantile <- function(p) form$quantile(check_rows(check_values(p, "`p`") < 0 | p > 1, p, "`p`", "from 0 to 1"), rate)
  random <- function(n) quantile(stats::runif(check_number(n, "`n`", min = 0, max = max_drawn, whole = TRUE)))
  list(density = density, cdf = function(x) form$cdf(clamp(x), rate), quantile = quantile, random = random)
}

#' A prior that is an R function
#'
#' `inla.rprior.define()` tabulates a log density, so that it can be the `prior` of a hyperparameter in [f()] or
#' [inla()].
#' @param rprior Function of one value of the hyperparameter, on its internal scale, which gives the log density there.
#' @param ... Named values that the function uses.
#' @return A string: a `table:` prior.
#' @examples
#' log_density <- function(theta) dgamma(exp(theta), a, b, log = TRUE) + theta
#' prior <- inla.rprior.define(log_density, a = 1, b = 0.1)
#' hyper <- list(prec = list(prior = prior))
#' inla(dist ~ speed, data = cars, control.family = list(hyper = hyper))$summary.hyperpar
#' @export
inla.rprior.define <- function(rprior, ...) { # nolint: object_name_linter. It is R-INLA's name.
  if (!is.function(rprior) || is.primitive(rprior)) {
    abort("{.arg rprior} must be a function of one number, but is {describe(rprior)}.")
  }
  environment(rprior) <- list2env(check_options(list(...), ...names(), "`...`"), parent = environment(rprior))
  table <- tabulate_prior(function(theta) user_code(vapply(theta, rprior, 0), "`rprior`"), "`rprior`")
  paste(c("table:", table$theta, table$values), collapse = " ")
}
