#' Any linear system
#'
#' This [term][dynla-terms] takes the matrices of a state-space model that the other terms cannot write. They may change
#' with time, and may depend on parameters. Times must lie on a grid.
#'
#' @section Model:
#' The predictor gains \eqn{Z_t x_t}{Z[t] x[t]}, where
#' \deqn{x_t = c_t + T_t x_{t-1} + w_t, \qquad w_t \sim N(0, Q_t).}{
#'   x[t] = c[t] + T[t] x[t-1] + w[t],   w[t] ~ N(0, Q[t]).}
#' Each part is a matrix, an array with one slice for each step (time last; slice `t` leads into time `t`), or a
#' function of the `parameters` that returns one. A vector stands for a diagonal. If the flat first states can give the
#' predictor any constant, the term takes the place of the intercept.
#'
#' @section Default priors:
#' The first state is flat. The `parameters` have no defaults.
#'
#' @usage \special{state(loading, transition, covariance, intercept = 0, initial = NULL,
#'       parameters = list(), ...)}
#' @param loading Part: \eqn{Z}, whose names name the states. It may have a row for each [column][dynla-columns] of the
#'   response.
#' @param transition,covariance,intercept Parts: \eqn{T}, \eqn{Q} and \eqn{c}. The covariance may be singular.
#' @param initial `prior_normal()`, `prior_flat()`, a covariance matrix, a list of `mean` and `covariance`, or a
#'   function that returns one of those: the first state's distribution.
#' @param parameters Named list of [priors]. A function takes them as arguments of those names, or as one list. The
#'   prior sets the range: an sd's priors give positive values, `prior_beta()` a proportion, and `prior_normal()` any
#'   number.
#' @param ... [Options that terms share][dynla-terms], such as `by` and `name`.
#' @inherit level references
#' @examples
#' # A level that returns to the intercept at an unknown rate.
#' dynla(lh ~ state(
#'   loading = 1, transition = function(rate) rate, covariance = function(sd) sd^2,
#'   initial = function(rate, sd) prior_normal(0, sd / sqrt(1 - rate^2)),
#'   parameters = list(rate = prior_beta(1, 1), sd = prior_pc(2))
#' ))
#' @name state
NULL

#' A vector autoregression
#'
#' This [term][dynla-terms] gives each [column of a response][dynla-columns] a state that depends on the last states of
#' them all. It takes the place of the intercepts. Times must lie on a grid, and unknown parts need `method = "mcmc"`.
#'
#' @section Model:
#' The columns' predictors gain \eqn{Z_t x_t}{Z[t] x[t]}, where
#' \deqn{x_t = c + A x_{t-1} + w_t, \qquad w_t \sim N(0, H^{-1}).}{x[t] = c + A x[t-1] + w[t],   w[t] ~ N(0, H^-1).}
#' By default \eqn{Z} is the identity, and the states have the columns' names. If it cannot give each column any
#' constant, the columns keep their intercepts, and by default the states have none and start about zero.
#'
#' [hyperparameters()] reports `transition(a,b)`, the effect of the last `b` on `a`, and \eqn{H} as the innovations' sds
#' and correlations.
#'
#' @section Default priors:
#' In the units of each column's [scale][dynla-defaults], \eqn{A} has the mean `0.8 I` and sds of 0.5. \eqn{H} is
#' Wishart, with one more degree of freedom than there are states, and the mean that sds of a quarter give. The
#' intercept is vague. The first state is flat, or stationary if the process must be.
#'
#' @usage \special{var1(intercept = NULL, transition = NULL, precision = NULL, stationary = FALSE,
#'      loading = NULL, initial_precision = NULL, ...)}
#' @param intercept,transition Vector \eqn{c} and matrix \eqn{A}; or `prior_normal()`, in which an sd of 0 fixes an
#'   entry.
#' @param precision Matrix or `prior_wishart()`: \eqn{H}.
#' @param stationary Flag: are the priors cut down to stationary processes?
#' @param loading Matrix with a row for each column and a column for each state, or an array with time last: \eqn{Z}.
#' @param initial_precision Matrix or `prior_wishart()`. The first state is then normal with that precision about a
#'   mean, and `initial` is the prior of that mean, as in McCausland and Lgui (2007).
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `name`.
#' @references McCausland, W. J. and Lgui, B. (2007). Bayesian inference on time-varying proportions. Working paper,
#'   Université de Montréal.
#' @seealso `vignette("more-examples")`, for shares under this term.
#' @examples
#' set.seed(1)
#' fit <- dynla(
#'   cbind(mdeaths, fdeaths) ~ var1(), family = "poisson",
#'   method = "mcmc", control = dynla_control(draws = 1000, chains = 2)
#' )
#' hyperparameters(fit)
#' @name var1
NULL

#' Common factors
#'
#' This [term][dynla-terms] adds hidden series that the [columns of a response][dynla-columns] share. Other terms give
#' each column its own states. Times must lie on a grid.
#'
#' @section Model:
#' The predictor of column \eqn{i} gains
#' \deqn{\lambda_{i1} f_{1,t} + \dots + \lambda_{ik} f_{k,t},}{lambda[i,1] f[1,t] + ... + lambda[i,k] f[k,t],}
#' where the factors \eqn{f} are independent [autoregressions][ar] whose innovations have the sd 1. [states()] names
#' them `factor1`, `factor2` and so on, and [hyperparameters()] reports `loading(factor1,a)` and `ar1(factor1)`.
#'
#' Each factor has an *anchor*: a column on which its loading is positive, and on which later factors have none. The
#' first anchor is the column that the first `k` principal components explain best, and each later one is that which
#' they explain best beyond the earlier anchors. So the order of the columns changes nothing.
#'
#' A column has one hyperparameter for each factor, beside its noise. Past 24 of them the default method integrates by
#' Hamiltonian chains, which take seconds for 50 series.
#'
#' @section Default priors:
#' In units of each column's [scale][dynla-defaults], an anchor's loading is half-normal with the sd 2, and the ratio of
#' any other loading to it is normal with the sd 2. The factors' coefficients and first states are as in [ar()].
#'
#' @usage \special{factors(k = 1, ar = 1, ...)}
#' @param k Whole number of factors: fewer than the columns, and at most 20.
#' @param ar Whole number from 0 to 12: the order of each.
#' @param ... `by`, which gives each group its own factors under the same loadings, and `name`.
#' @examples
#' returns <- 100 * diff(log(EuStockMarkets[1:300, ]))
#' fit <- dynla(returns ~ factors(1))
#' fit
#' plot(fit)
#' @name factors
#' @aliases dynla-factors
NULL

#' Counts that cause counts
#'
#' This [term][dynla-terms] makes a Poisson or negative binomial model *endemic-epidemic*: shares of the last counts, in
#' an area and among its neighbours, add to the mean.
#'
#' @section Model:
#' The count in area \eqn{i} at time \eqn{t} has the mean
#' \deqn{\mu_{i,t} = E_{i,t} \exp(\eta_{i,t}) + \lambda \, y_{i,t-1} + \phi \sum_j C_{ij} \, y_{j,t-1},}{
#'   mu[i,t] = E[i,t] exp(eta[i,t]) + lambda y[i,t-1] + phi sum(C[i,j] y[j,t-1]),}
#' where \eqn{E} is any exposure, \eqn{\eta}{eta} the rest of the formula, which may have any terms, and \eqn{C} the
#' graph. [hyperparameters()] reports `share(own)` and `share(neighbours)`.
#'
#' A row whose own last count is unknown, such as the first, has its response left out. A neighbour's missing count is
#' taken to be its last known one. Beyond one step, forecasts come from 20,000 simulated paths in which each count feeds
#' the next, so `newdata` must hold every area at every step up to the last.
#'
#' @section Default priors:
#' `own` is half-normal with the sd 2, and `neighbours` the same over the mean number of neighbours.
#'
#' @usage \special{epidemic(own = NULL, neighbours = NULL, ...)}
#' @param own,neighbours [Priors][priors] or numbers, for \eqn{\lambda}{lambda} and \eqn{\phi}{phi}.
#' @param ... `by`, which names the area, and `graph`, as for [other terms][dynla-terms]. A single series needs neither.
#' @references Held, L., Höhle, M. and Hofmann, M. (2005). A statistical framework for the analysis of multivariate
#'   infectious disease surveillance counts. *Statistical Modelling*, 5, 187-199.
#' @examples
#' fit <- dynla(ldeaths ~ season(12, 1, sd = 0) + epidemic(), family = "nbinomial")
#' hyperparameters(fit)
#' plot(fit, h = 12)
#' @name epidemic
#' @aliases dynla-epidemic
NULL
