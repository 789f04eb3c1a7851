#' Random effects
#'
#' These [terms][dynla-terms] are written as in lme4, and have nothing to do with time. They go beside any others, such
#' as [smooths][s], in any of a model's formulas.
#'
#' * `(1 | g)` is an intercept for each value of `g`.
#' * `(x | g)` is an intercept and a slope that are correlated, and `(x || g)` independent ones.
#' * `(1 | a / b)` and `(1 | a:b)` nest.
#'
#' @section Model:
#' Let \eqn{z} be a row's values of the columns before the bar. In group \eqn{g}, its predictor gains
#' \deqn{z^\top b_g, \qquad b_g \sim N(0, \Sigma).}{z' b[g],   b[g] ~ N(0, Sigma).}
#' [states()] gives the effects, named `g` and `g:x`, by `group`, and [hyperparameters()] their sds and correlations.
#'
#' If rows share times, the groups are series, as those of `by` are: `h` forecasts each, and `lag()` stays within each.
#' A new group gets a new effect.
#'
#' @section Default priors:
#' Each sd is exponential. Its mean is the data's own sd, on the scale of the predictor; for a slope, over the root mean
#' square of its covariate. The correlation matrix is uniform. To choose the prior of an intercept's sd, write it with
#' [f()].
#'
#' @references Bates, D., Mächler, M., Bolker, B. and Walker, S. (2015). Fitting linear mixed-effects models using lme4.
#'   *Journal of Statistical Software*, 67(1), 1-48.
#' @examples
#' dynla(weight ~ Time + (Time | Chick), ChickWeight, method = "reml")
#' @name dynla-effects
NULL

#' Smooth functions of covariates
#'
#' These [terms][dynla-terms] are mgcv's smooths. That package builds their bases, and is needed again to predict. They
#' go beside any others, in any of a model's formulas.
#'
#' @section Model:
#' The predictor gains a curve in the basis \eqn{B}, whose coefficients have a normal prior with one sd for each penalty
#' matrix \eqn{S}:
#' \deqn{\sum_j b_j B_j(x), \qquad p(b) \propto \exp\left(-\sum_k b^\top S_k b / (2 \sigma_k^2)\right).}{
#'   sum(b[j] B[j](x)),   p(b) proportional to exp(-sum(b' S[k] b / (2 sigma[k]^2))).}
#' The penalties are scaled so that an sd is about the size of the curve's wiggles. Those that overlap, as those of
#' `bs = "ad"` do, are refused. `method = "reml"` gives what [mgcv::gam()] does.
#'
#' [states()] and [plot.dynla()] give the curve, with the first variable as its `time` and a few values of any second
#' as its `group`. It averages zero over the data. `pc` gives a reference value instead, at which it is zero.
#'
#' @section Default priors:
#' Each sd has that of a [random intercept][dynla-effects]. What no penalty reaches, such as a straight line, starts
#' flat as a level does, so even `"ml"` integrates it out.
#'
#' @usage
#' \special{s(...)}
#'
#' \special{te(...)}
#'
#' \special{ti(...)}
#' @param ... The arguments of [mgcv::s()] and [mgcv::te()], but for `sp` and `id`. Matrices give distributed lags, as
#'   in `s(lags, by = lag(x, 0:7))`, where each row of `lags` is `0:7`.
#' @references Wood, S. N. (2017). *Generalized Additive Models: An Introduction with R*, second edition. Chapman and
#'   Hall/CRC.
#' @examplesIf requireNamespace("mgcv", quietly = TRUE)
#' fit <- dynla(Ozone ~ s(Temp, pc = 70) + ar(1), airquality, transform = "log")
#' plot(fit, term = "s(Temp)")
#' @name s
#' @aliases te ti
NULL
