#' Default priors
#'
#' Outside [f()], the default priors of [dynla()] are weakly informative and scaled to the data, so the
#' units of the response, of a covariate or of time change nothing but the units of the answer.
#' [summary()] prints the priors in force.
#'
#' @section The data's scale:
#' The scale `s` is the root mean square of the change from one observed time to the next, over the root
#' of two. It is measured on the scale of the predictor, without offsets, and within groups.
#'
#' Each sd has an exponential prior, which draws a component towards being static unless the data say otherwise. For the
#' observations its mean is `s`, and the page of each [term][dynla-terms] gives that term's as a share of `s`. Those
#' means, and the prior of a damping, are for the typical gap between observations, and are rescaled to one step. The
#' shares come from the simulation in `system.file("priors.R", package = "dynla")`, which compares them with smaller and
#' larger ones on coverage and forecast error.
#'
#' One over the root of a negative binomial's size or a gamma's shape counts as an observation sd, and likewise for a
#' beta's precision. The degrees of freedom of a t, less 2, are gamma with shape 2 and rate 0.2.
#'
#' @section Coefficients and first states:
#' Intercepts and first states are flat, or weak (see below), unless a term starts stationary. Any other coefficient is
#' normal with mean 0.
#'
#' A covariate's *width* is its range, or four times its median distance from its median if that is less, so that a
#' long tail does not count. A coefficient's prior sd lets that width, less the part that other covariates explain,
#' move the predictor by five times the range of the data, and under a link by at least 15. In `dynamic(x)`, too,
#' values of `x` count as no more than its width.
#'
#' @section Priors give way to the data:
#' A default prior that would move a well-determined estimate by more than about 0.2 sd is widened until it does
#' not. That holds for coefficients and hyperparameters alike. A prior that you give is never changed.
#'
#' @section Zeros, and short series:
#' A count of zero bounds its predictor on one side only, so a flat prior could leave a weekday or a group of zeros with
#' no posterior. Under the count, binomial, multinomial and ordinal families, first states and intercepts therefore get
#' weak normal priors:
#'
#' | First | Mean | sd |
#' |---|---|---|
#' | level, intercept or threshold | that of the data | 10, or twice their range; more if a covariate is far from zero |
#' | seasonal effect, or undamped cycle | 0 | the same |
#' | slope | 0 | 20 over the span, or twice the data's steepest slope over three observations |
#' | `dynamic(x)` | 0 | that of a coefficient |
#'
#' So do those of a censored response, and of `zero`, `hurdle` and `dispersion`. In those three formulas `s` is 0.4, the
#' 10 above is 2.5, and a covariate's width may move the predictor by 5. Where states in a continuous mean could take
#' over all the noise, the intercept of `dispersion` has an sd of 1, about the log of `s`.
#'
#' Under any family, if the series or one of its groups does not show a whole season, each seasonal effect has a
#' normal prior with 1.5 times the data's sd. The first states of `state()`, `var1()` and [f()] stay flat, as do all
#' under the point estimates. `initial = prior_flat()` and `priors = list(fixed = prior_flat())` ask for that.
#' @examples
#' summary(dynla(log10(UKgas) ~ trend() + season(4)))$priors
#' @name dynla-defaults
NULL
