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
