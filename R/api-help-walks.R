# No term is a function, so its usage is `\special`, which `R CMD check` does not seek in the code.

#' A level that wanders
#'
#' This [term][dynla-terms] is a random walk. It takes the place of the intercept, and its forecast is flat.
#'
#' @section Model:
#' The predictor gains the state `level`:
#' \deqn{\mu_t = \mu_{t-1} + w_t, \qquad w_t \sim N(0, \sigma^2).}{mu[t] = mu[t-1] + w[t],   w[t] ~ N(0, sigma^2).}
#' Times may be irregular: over \eqn{d} steps the change has the variance \eqn{d \sigma^2}{d sigma^2}.
#'
#' @section Default priors:
#' `sd(level)` is exponential with the mean `0.5 * s`, for the [data's scale][dynla-defaults] `s`. The first level is
#' [flat or weak][dynla-defaults].
#'
#' @usage \special{level(sd = NULL, df = NULL, ...)}
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}. 0 gives a constant.
#' @param df Number, prior or `TRUE`: the degrees of freedom of a level that [jumps][dynla-terms].
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `graph`.
#' @references Durbin, J. and Koopman, S. J. (2001). *Time Series Analysis by State Space Methods*. Oxford University
#'   Press.
#' @seealso [trend()] for a slope, and [level_shift()] for a step at a known time.
#' @examples
#' fit <- dynla(Nile ~ level())
#' fit
#' plot(fit, h = 10)
#' @name level
NULL

#' A level with a slope
#'
#' This [term][dynla-terms] is the local linear trend. It takes the place of the intercept, and its forecast follows the
#' last slope.
#'
#' @section Model:
#' The states are `level` (\eqn{\mu}{mu}), which the predictor gains, and `slope` (\eqn{\nu}{nu}):
#' \deqn{\mu_t = \mu_{t-1} + \nu_{t-1} + w_t, \qquad w_t \sim N(0, \sigma^2),}{
#'   mu[t] = mu[t-1] + nu[t-1] + w[t],   w[t] ~ N(0, sigma^2),}
#' \deqn{\nu_t = \rho \nu_{t-1} + z_t, \qquad z_t \sim N(0, \tau^2).}{nu[t] = rho nu[t-1] + z[t],   z[t] ~ N(0, tau^2).}
#'
#' | Call | Gives |
#' |---|---|
#' | `trend(sd = 0)` | A smooth trend: the second-order random walk |
#' | `trend(slope_sd = 0)` | A random walk with drift |
#' | `trend(sd = 0, slope_sd = 0)` | A straight line |
#' | `trend(damping = TRUE)` | A slope that dies away, so that forecasts level off |
#'
#' In [continuous time][dynla-time] the slope is a Brownian motion or, if damped, an Ornstein-Uhlenbeck process, and the
#' level gains its integral.
#'
#' @section Default priors:
#' `sd(level)` and the first states are as in [level()]. `sd(slope)` is exponential with the mean `0.05 * s`, for the
#' [data's scale][dynla-defaults] `s`. `damping(slope)` is beta(4, 1.5).
#'
#' @usage \special{trend(sd = NULL, slope_sd = NULL, damping = NULL, df = NULL, ...)}
#' @param sd,slope_sd [Priors][priors] or numbers, for \eqn{\sigma}{sigma} and \eqn{\tau}{tau}.
#' @param damping Number below 1, `prior_beta()`, or `TRUE` for the default prior: \eqn{\rho}{rho}. Without it,
#'   \eqn{\rho = 1}{rho = 1}.
#' @param df Number, prior or `TRUE`, or a list of two: the degrees of freedom of states that [jump][dynla-terms].
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `graph`.
#' @references Harvey, A. C. (1989). *Forecasting, Structural Time Series Models and the Kalman Filter*. Cambridge
#'   University Press.
#' @examples
#' fit <- dynla(airmiles ~ trend(damping = TRUE), transform = "log")
#' hyperparameters(fit)
#' plot(fit)
#' @name trend
NULL

#' A coefficient that changes
#'
#' This [term][dynla-terms] is the whole coefficient of a covariate, so it takes the place of a fixed one. Its state has
#' the covariate's name.
#'
#' @section Model:
#' The predictor gains \eqn{\beta_t x_t}{beta[t] x[t]}. With `order = 1` the coefficient is a random walk,
#' \deqn{\beta_t = \beta_{t-1} + w_t, \qquad w_t \sim N(0, \sigma^2),}{
#'   beta[t] = beta[t-1] + w[t],   w[t] ~ N(0, sigma^2),}
#' and with `order = 2` it is a smooth [trend()]:
#' \deqn{\beta_t = 2 \beta_{t-1} - \beta_{t-2} + w_t.}{beta[t] = 2 beta[t-1] - beta[t-2] + w[t].}
#' If `x` stays far from zero, a change in its coefficient looks like a change in the level, so centre it.
#'
#' @section Default priors:
#' The sd is exponential. Its mean is `0.2 * s`, or `0.05 * s` for order 2, over the root mean square of `x`, where `s`
#' is the [data's scale][dynla-defaults]. The first state is [flat or weak][dynla-defaults].
#'
#' @usage \special{dynamic(x, order = 1, sd = NULL, df = NULL, ...)}
#' @param x Numeric vector, matrix or factor, sought in the data first. A matrix gets one path and one sd for each
#'   column. A factor gets them for each level but the first; in a model with no intercept or level, for every level.
#' @param order Number: 1 or 2.
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}; or a list with one for each path.
#' @param df Number, prior or `TRUE`: the degrees of freedom of a coefficient that [jumps][dynla-terms].
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `name`.
#' @references West, M. and Harrison, J. (1997). *Bayesian Forecasting and Dynamic Models*, second edition. Springer.
#' @seealso `vignette("more-examples")`, for a market share that depends on price and promotions.
#' @examples
#' # How closely London's daily returns follow Frankfurt's.
#' returns <- data.frame(100 * diff(log(EuStockMarkets)))
#' fit <- dynla(FTSE ~ dynamic(DAX), returns)
#' fit
#' plot(fit, term = "DAX")
#' @name dynamic
NULL

#' A step or a pulse at a known time
#'
#' This [term][dynla-terms] moves the predictor from some time on, for good or for a while. Its size is the coefficient
#' `shift`, and several shifts are named by their times. A forecast needs no `newdata` for it.
#'
#' @section Model:
#' With \eqn{a} for `at` and \eqn{k} for `steps`, the predictor gains
#' \deqn{\delta \, 1(a \le t < a + k).}{delta * (a <= t < a + k).}
#'
#' @section Default priors:
#' \eqn{\delta}{delta} has [that of any coefficient][dynla-defaults]. Your own goes in
#' `priors = list(coef = list(shift = ))`.
#'
#' @usage \special{level_shift(at, steps = NULL, ...)}
#' @param at One time, as the data have it; for a `ts`, `c(1983, 2)` works too.
#' @param steps Positive number, given by name; or `NULL` for a shift that lasts.
#' @param ... `by`, for a shift in each group, and `name`.
#' @references Harvey, A. C. and Durbin, J. (1986). The effects of seat belt legislation on British road casualties.
#'   *Journal of the Royal Statistical Society A*, 149, 187-227.
#' @seealso [anomalies()] finds shifts at unknown times, and [impact()] measures an effect of unknown shape.
#' @examples
#' # A lasting drop, and one dry year.
#' fit <- dynla(Nile ~ level_shift(1899) + level_shift(1913, steps = 1))
#' fit
#' plot(fit, "fit")
#' @name level_shift
NULL
