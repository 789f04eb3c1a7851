#' An autoregression
#'
#' This [term][dynla-terms] is a stationary autoregression about zero: a disturbance that lingers and dies away. To fit
#' one to a plain series by Yule-Walker or Burg, see [stats::ar()].
#'
#' @section Model:
#' The predictor gains the state `ar`:
#' \deqn{x_t = \phi_1 x_{t-1} + \dots + \phi_p x_{t-p} + w_t, \qquad w_t \sim N(0, \sigma^2).}{
#'   x[t] = phi1 x[t-1] + ... + phip x[t-p] + w[t],   w[t] ~ N(0, sigma^2).}
#' [hyperparameters()] reports `sd(ar)` and the coefficients `ar1`, `ar2` and so on. A Gaussian response keeps its own
#' noise beside the state, unless `priors = list(observation = 0)`.
#'
#' Only the first order has a form in [continuous time][dynla-time]. Its coefficient must then be positive, and states
#' \eqn{d} steps apart have the correlation \eqn{\phi_1^d}{phi1^d}.
#'
#' @section Default priors:
#' `sd(ar)` is exponential with the mean `s`, the [data's scale][dynla-defaults]. The other priors are on (partial
#' autocorrelation + 1) / 2, which keeps the process stationary: uniform at lag 1, and then beta(2, 2). In continuous
#' time the prior is on the coefficient, and makes the correlation over the typical gap uniform. The first states have
#' the stationary distribution.
#'
#' @usage \special{ar(order = NULL, sd = NULL, coef = NULL, df = NULL, ...)}
#' @param order Whole number up to 60: \eqn{p}. By default the length of `coef`, or 1.
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}: the sd of the innovations, not of the state.
#' @param coef Numeric vector of stationary coefficients, a `prior_beta()` in place of each default, or a list of those.
#' @param df Number, prior or `TRUE`: the degrees of freedom of a state that [jumps][dynla-terms].
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `graph`.
#' @references Brockwell, P. J. and Davis, R. A. (1996). *Introduction to Time Series and Forecasting*. Springer.
#' @seealso [arma()], [cycle()]; and [fit_acp()], for counts that depend on the earlier counts themselves.
#' @examples
#' dynla(LakeHuron ~ ar(2), priors = list(observation = 0))
#'
#' # Counts that stray from their season for a month or two.
#' plot(dynla(ldeaths ~ season(12, 1, sd = 0) + ar(1), family = "poisson"), h = 12)
#' @name ar
NULL

#' An autoregressive moving average
#'
#' This [term][dynla-terms] is a stationary, invertible ARMA process, with the signs of [stats::arima()]. As there, it
#' is the whole error of a Gaussian response, unless rows share its states, have `weights`, or `priors$observation` is
#' given. Times must lie on a grid.
#'
#' @section Model:
#' The predictor gains the state `arma`:
#' \deqn{x_t = \sum_{i=1}^p \phi_i x_{t-i} + w_t + \sum_{j=1}^q \theta_j w_{t-j}, \qquad w_t \sim N(0, \sigma^2).}{
#'   x[t] = sum(phi[i] x[t-i]) + w[t] + sum(theta[j] w[t-j]),   w[t] ~ N(0, sigma^2).}
#' [hyperparameters()] reports `sd(arma)` and the coefficients `ar1`, ..., `ma1`, ...
#'
#' @section Default priors:
#' They are those of [ar()]. The moving average takes them as the autoregression with the coefficients
#' \eqn{-\theta}{-theta} would.
#'
#' @usage \special{arma(p = 1, q = 1, sd = NULL, ar = NULL, ma = NULL, ...)}
#' @param p,q Whole numbers from 0 to 60. The other arguments must be named.
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}.
#' @param ar,ma Numeric vectors or priors, for \eqn{\phi}{phi} and \eqn{\theta}{theta}, as [ar()] takes `coef`.
#' @param ... [Options that terms share][dynla-terms], such as `by` and `graph`, but not `initial`.
#' @inherit ar references
#' @examples
#' dynla(LakeHuron ~ arma(1, 1))
#'
#' # Maximum likelihood gives what arima() does.
#' hyperparameters(dynla(LakeHuron ~ arma(1, 1), method = "ml"))
#' coef(arima(LakeHuron, c(1, 0, 1)))
#' @name arma
NULL

#' A stochastic cycle
#'
#' This [term][dynla-terms] swings with about one period, but its size and phase wander, as those of a business cycle or
#' an animal population do. For the positions of a `ts` in its year, see [stats::cycle()].
#'
#' @section Model:
#' A pair of states turns by \eqn{\lambda = 2 \pi / p}{lambda = 2 pi / p} and shrinks by \eqn{\rho}{rho} at each step.
#' The predictor gains the first, `cycle`:
#' \deqn{c_t = \rho \, (c_{t-1} \cos \lambda + c^*_{t-1} \sin \lambda) + w_t,}{
#'   c[t] = rho (c[t-1] cos(lambda) + c*[t-1] sin(lambda)) + w[t],}
#' \deqn{c^*_t = \rho \, (c^*_{t-1} \cos \lambda - c_{t-1} \sin \lambda) + w^*_t,}{
#'   c*[t] = rho (c*[t-1] cos(lambda) - c[t-1] sin(lambda)) + w*[t],}
#' where both innovations are \eqn{N(0, \sigma^2)}{N(0, sigma^2)}. Times may be irregular: states \eqn{d} steps apart
#' have the correlation \eqn{\rho^d \cos(\lambda d)}{rho^d cos(lambda d)}.
#'
#' @section Default priors:
#' `sd(cycle)` is as in [ar()], and `damping(cycle)` as in [trend()]. The log of `period(cycle)` less 2 is normal with
#' the sd 1, about the log of the geometric mean of the typical gap and the span. The first states are stationary. With
#' `damping = 1`, or with `sd = 0` alone, the cycle never dies away, and they are [flat or weak][dynla-defaults].
#'
#' @usage \special{cycle(period = NULL, damping = NULL, sd = NULL, ...)}
#' @param period Number of steps above 2, or `prior_normal()`: \eqn{p}.
#' @param damping Number up to 1, or `prior_beta()`: \eqn{\rho}{rho}.
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}.
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `name`.
#' @inherit trend references
#' @seealso [season()], for a period that the calendar fixes.
#' @examples
#' fit <- dynla(log10(lynx) ~ cycle())
#' fit
#' plot(fit, h = 30)
#' @name cycle
NULL

#' An independent effect at each time
#'
#' This [term][dynla-terms] gives counts overdispersion, or gives the rows of one time a shock that they share. With
#' `priors = list(observation = 0)` it is the whole error of a Gaussian response, which `graph` or `correlated` can then
#' join between groups.
#'
#' @section Model:
#' The predictor gains the state `noise`:
#' \deqn{e_t \sim N(0, \sigma^2).}{e[t] ~ N(0, sigma^2).}
#'
#' @section Default priors:
#' `sd(noise)` is exponential with the mean `s`, the [data's scale][dynla-defaults].
#'
#' @usage \special{noise(sd = NULL, ...)}
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}.
#' @param ... [Options that terms share][dynla-terms], such as `by` and `graph`, but not `initial`.
#' @seealso The [family][dynla-families] `"nbinomial"`, which gives overdispersion with no further states.
#' @examples
#' dynla(DriversKilled ~ law + level() + season(sd = 0) + noise(), Seatbelts, "poisson")
#' @name noise
NULL
