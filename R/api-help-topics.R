#' Terms of a dynamic model
#'
#' These terms are recognised in the formula of [dynla()], beside covariates and [f()]. They are not functions
#' that can be called alone. Periods and sds count in steps of time.
#'
#' | Term | States | Definition |
#' |---|---|---|
#' | `level(sd, df)` | `level` | Random walk. It takes the place of the intercept. |
#' | `trend(sd, slope_sd, damping, df)` | `level`, `slope` | The level gains a slope, which is a damped random walk. |
#' | `season(period, harmonics, sd, rotate)` | `season` | Sums over a period are noise; or a sum of harmonics. |
#' | `cycle(period, damping, sd)` | `cycle` | A pair of states turns once a period and shrinks by `damping` each step. |
#' | `ar(order, sd, coef, df)` | `ar` | Stationary autoregression, whose innovations have that sd. |
#' | `arma(p, q, sd, ar, ma)` | `arma` | Stationary and invertible, with the coefficients `ar1`, ..., `ma1`, ... |
#' | `dynamic(x, order, sd, df)` | the covariate's name | A coefficient that is a random walk, or a smooth trend. |
#' | `noise(sd)` | `noise` | An independent effect at each time. |
#' | `level_shift(at, steps)` | the coefficient `shift` | A step in the level from `at`, for good or for `steps`. |
#' | `var1(intercept, transition, ...)` | the columns' names | Vector autoregression: see [dynla-columns]. |
#' | `factors(k, ar)` | `factor1`, ... | Series that the columns of a response share: see [dynla-factors]. |
#' | `epidemic(by, graph)` | | Shares of the last counts add to the mean: see [dynla-epidemic]. |
#' | `state(loading, transition, ...)` | as given | Any linear system. |
#' | `(x \| g)`, `s()`, `te()` | `g`, `s(x)` | Random effects and smooths: see [dynla-effects]. |
#' | `holidays()`, `easter()`, `trading_days()` | | Calendar effects: see [dynla-calendar]. |
#'
#' @section Arguments of every term in time:
#' * `sd`, `slope_sd`: a [prior][priors] or a number, and by default [scaled to the data][dynla-defaults]. 0 makes
#'   a state static, exactly: `trend(sd = 0)` is the smooth trend, `trend(slope_sd = 0)` a walk with drift, and
#'   `season(12, sd = 0)` a fixed pattern. A list gives one to each state, in order or by name.
#' * `initial`: the prior of the first state, `prior_normal()` or `prior_flat()`, recycled over its parts (a level
#'   and a slope, say), or a list with one for each. By default it is [flat or weak][dynla-defaults], or
#'   stationary for `ar()` and `cycle()`.
#' * `by`: a variable with one path for each of its values, from that group's first time to its last. The paths
#'   share their hyperparameters unless `shared = FALSE`. Without `by`, rows at one time share the state.
#' * `correlated`: `TRUE` gives each group its own sd, and their innovations a correlation matrix, whose prior is
#'   uniform. That is 3 hyperparameters an sd for two groups, 6 for three and 21 for six.
#' * `name`: a string that renames the term's states.
#'
#' @section Areas on a graph:
#' With `by = area`, `graph` makes the innovations of `level()`, `trend()`, `dynamic()`, `ar()`, `arma()` or `noise()`
#' correlated between neighbours. Their precision is `(I - phi C / lambda) / sd^2`, where `C` is the adjacency matrix
#' and `lambda` its largest eigenvalue.
#' * `graph` is a symmetric matrix (whose entries are used as they are), an `nb` object, a GAL or R-INLA graph file, or
#'   an `sf` layer, in which areas that touch are neighbours. Islands and separate parts are allowed. A connected part
#'   may have up to 5,000 areas.
#' * Its names or ids are matched to the areas; for a layer, they are the column that holds them. Without names, the
#'   areas must be the nodes' numbers, or a factor whose levels were put in the nodes' order and are not sorted.
#' * `phi` is a number from 0 to below 1 or a `prior_beta()`, by default uniform. Each sd has its own.
#'
#' A Gaussian model is far faster if all its terms have the same `by` and graph, it has no coefficients, and each
#' time has
#' all the areas or none. [map_states()] draws the result.
#'
#' @section States that jump:
#' `df` makes the innovations Student's t with so many degrees of freedom, so that a state can stay still and then jump.
#' It is a number, a prior, or `TRUE` for the [default prior][dynla-defaults]; for `trend()`, `list(3, NULL)` gives it
#' to the level alone. `sd` remains the innovations' sd, but with a `df` of 2 or less they have none, and it is their
#' scale. Times must lie on a grid, and `df` cannot go with `graph` or `correlated`. The default method then always runs
#' chains, which take seconds, and gives no marginal likelihood.
#'
#' @section Trends:
#' There is no damping unless `damping` is a number below 1, a `prior_beta()`, or `TRUE` for the default prior.
#'
#' @section Seasons:
#' `period` is a number of steps, or `"day"`, `"week"`, `"month"` or `"year"`. It defaults to the series' own: its
#' frequency, a year for months or weeks, a week for days, and a day for shorter steps. A whole period gives the full
#' season, unless `harmonics` says how many pairs of waves to use. Any other, such as 365.25, takes 6 by default.
#'
#' * A period of whole days follows the local clock through summer time, and a [working calendar][dynla-time].
#' * With steps of a day or less, `"month"` has an effect for each day of the month, and a fixed one more for the
#'   last day, whichever that is. With longer steps it takes harmonics.
#' * With steps shorter than a month, `"year"` takes harmonics in which each date has the same phase every year.
#'   `harmonics = 183` gives each date its own effect.
#' * A phase that is never observed is taken to differ about as much as the data do, so its forecast is wide. Harmonics
#'   bridge a stretch of such phases only if it is under an eighth of the period and half of their shortest wave.
#'
#' With `rotate = FALSE` the states are the coefficients `cos1`, `sin1`, ... of `cos(2 pi k t / period)` and its
#' sine, where `t` is 1 at the first time, and each is a random walk. With one sd for all, that is the same model
#' as the default, in which each pair of states turns; they differ when a list gives each state its own.
#'
#' Several seasons are named `season_24` or `season_day` and so on, and the longer drops the frequencies of the shorter.
#'
#' @section Cycles and autoregressions:
#' A cycle's `period` (a number or `prior_normal()`) and `damping` (a number or `prior_beta()`) are estimated unless
#' given. With `damping = 1` or `sd = 0` it never dies away, and its first state is flat.
#'
#' `coef` is a numeric vector of stationary coefficients, a `prior_beta()` on each (partial autocorrelation + 1) / 2,
#' or a list of those. [hyperparameters()] reports the coefficients themselves. In continuous time `ar(1)` must be
#' positive, and its prior is on the coefficient.
#'
#' `arma()` has the signs of [stats::arima()], and takes `ar` and `ma` as `ar()` takes `coef`. As there, it is the whole
#' error of a Gaussian response, unless rows share its states, have `weights`, or `priors$observation` is given.
#'
#' @section Dynamic coefficients, noise and shifts:
#' `dynamic(x)` is the whole coefficient of `x`, so it takes the place of a fixed one. A factor gets one path and one
#' sd for each level but the first; in a model with no intercept or level, for every level.
#'
#' `noise()` gives counts overdispersion. With `priors = list(observation = 0)` it is the whole error of a Gaussian
#' response.
#'
#' `at` is a time as the data have it; for a `ts`, `c(1983, 2)` works too. Several shifts are named by their times.
#' The prior goes in `priors = list(coef = list(shift = ))`.
#'
#' @section Any linear system:
#' `state(loading, transition, covariance, intercept = 0, initial, parameters)` adds `loading %*% x[t]` to the
#' predictor, where `x[t] = intercept + transition %*% x[t - 1] + w[t]` and `w[t]` has that `covariance`, which
#' may be singular.
#' * Each part is a matrix, an array with one slice for each step (time last; slice `t` leads into time `t`), or a
#'   function that returns one. A vector stands for a diagonal. The names of `loading` name the states.
#' * `parameters` is a named list of priors. A function takes them as arguments of those names, or as one list.
#'   The prior sets the range: an sd's priors give positive values, `prior_beta()` a proportion, and
#'   `prior_normal()` any number.
#' * `initial` may also be a covariance matrix, or a list of `mean` and `covariance`.
#' * If the flat first states can give the predictor any constant, the term takes the place of the intercept.
#'
#' @examples
#' dynla(log10(UKgas) ~ trend(sd = 0) + season(4))
#' dynla(log(lynx) ~ cycle())
#' dynla(Nile ~ level_shift(1899) + ar(1))
#' dynla(weight ~ trend(by = Chick), subset(ChickWeight, Diet == 2), time = Time)
#'
#' # A level that returns to zero at an unknown rate.
#' dynla(lh ~ state(
#'   loading = 1, transition = function(rate) rate, covariance = function(sd) sd^2,
#'   initial = function(rate, sd) prior_normal(0, sd / sqrt(1 - rate^2)),
#'   parameters = list(rate = prior_beta(1, 1), sd = prior_pc(2))
#' ))
#' @name dynla-terms
#' @aliases level trend season dynamic noise level_shift state arma
NULL

#' Families
#'
#' [dynla()] and [inla()] take a family by name, with its link in `link`, or as a `stats` object such as
#' `binomial("probit")`. Below, `mu` is the inverse link of the predictor.
#'
#' | Family | Links | Response | Own parameters |
#' |---|---|---|---|
#' | `"gaussian"` | identity, log, inverse | normal with mean `mu` | `sd` |
#' | `"t"` | identity | Student's t with mean `mu`, scaled to have that sd | `sd`, `df` |
#' | `"poisson"` | log, identity, sqrt | count with mean `mu` | |
#' | `"nbinomial"` | log, identity, sqrt | count with mean `mu` and variance `mu + mu^2 / size` | `size` |
#' | `"binomial"` | logit, probit, cloglog, cauchit, log | successes in `trials`, each with probability `mu` | |
#' | `"gamma"` | log, inverse, identity | positive, with mean `mu` and variance `mu^2 / shape` | `shape` |
#' | `"beta"` | logit | proportion with mean `mu` and variance `mu (1 - mu) / (1 + precision)` | `precision` |
#' | `"stochvol"` | log | normal with mean 0 and variance `mu` | |
#' | `"dirichlet"`, `"multinomial"`, `"ordinal"` | | shares and categories, under [dynla()]: see [dynla-columns] | |
#' | `"pom"` | | under [inla()], a class up to 11: `P(y <= k) = plogis(alpha_k - eta)` | `theta1`, ... |
#'
#' [inla()] also takes these:
#'
#' | Family | Response | Own parameters |
#' |---|---|---|
#' | `"zeroinflatedpoisson1"` | a zero with probability `prob`, or else that count | `prob`, after any other |
#' | `"zeroinflatedpoisson0"` | the same, where the count is positive | the same |
#' | `"betabinomial"` | successes in `Ntrials`, any two of which have the correlation `rho` | `rho` |
#' | `"lognormal"`, `"lognormalsurv"` | its log is normal about the predictor | `prec` |
#' | `"exponential"`, `"exponentialsurv"` | a time with the hazard `mu`; the link is log or `"neglog"` | |
#' | `"weibull"`, `"weibullsurv"` | the same, with the cumulative hazard `mu y^alpha` | `alpha`, as `10 log(alpha)` |
#'
#' The first two have twins for `binomial` and `nbinomial`, and the last three take [inla.surv()]. In `control.family`,
#' `variant = 1` makes a Weibull's cumulative hazard
#' `(mu y)^alpha`; multiplies an `"nbinomial"`'s size by `E`; or says that a `"binomial"`'s trials went on until that
#' many successes, which changes its likelihood by a constant and nothing else. `scale` multiplies a beta's precision,
#' and the fixed hyperparameter `precoffset` adds a variance to a Gaussian's.
#'
#' The first link is the default, but `Gamma()` brings its own, the inverse. [inla()] takes only the first, and probit
#' and cloglog. Where a link could give a mean that the family cannot have, such as a negative count, the mean levels
#' off smoothly just before that bound. Under the inverse link it grows without limit instead, so a forecast whose
#' predictor may reach zero is infinite. [custom_family()] makes a family from any log density.
#'
#' An estimated `df` is above 2. One that is fixed at 2 or less leaves a t no sd, so its first parameter is then the
#' `scale`, `mu` is its centre, and its forecasts have an infinite `sd`.
#'
#' `"stochvol"` is for returns, and refuses a series that does not vary about zero. [dynla()] reads a return of exactly
#' zero as one too small to record, with the typical size of as many of the smallest others.
#'
#' Under [dynla()], `priors = list(observation = )` takes a [prior][priors] or a number for the first parameter,
#' or a list by name. Under [inla()] they have R-INLA's internal scales, names and default priors, among which
#' are `"pc.mgamma"` for the size and `"pc.dof"` for the degrees of freedom. For `"pom"`, `theta1` is `alpha_1` and
#' the others are the logs of the gaps; the classes' probabilities at `eta = 0` have a Dirichlet(3) prior.
#' @examples
#' dynla(Nile ~ level(), family = "t", priors = list(observation = list(df = 4)))
#' dynla(discoveries ~ level(), family = "nbinomial")
#' @name dynla-families
NULL
