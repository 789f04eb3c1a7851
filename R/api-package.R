#' Bayesian dynamic models, from a formula
#'
#' dynla fits regressions whose parts change over time: levels, trends, seasons, cycles and drifting coefficients, under
#' measurements, counts, proportions or categories. It gives the full posterior, needs no starting values, and scales
#' its default priors to the data.
#'
#' @section The model:
#' Each observation comes from a [family][dynla-families], whose mean depends on a predictor through a link \eqn{g}:
#' \deqn{g(\mathrm{E}\, y_t) = x_t^\top \beta + u_{1,t} + \dots + u_{m,t}}{g(E y[t]) = x[t]' beta + u1[t] + ... + um[t]}
#' The *coefficients* \eqn{\beta}{beta} are constant. Each \eqn{u} is a [term][dynla-terms], made of *states* that move
#' in time. The sds and other constants that say how they move are the *hyperparameters*.
#'
#' @section The workflow:
#' 1. Fit a formula with [dynla()], or let [dynla_auto()] choose it.
#' 2. Read the fit with [`summary()`][summary.dynla], [`plot()`][plot.dynla], [states()] and [hyperparameters()].
#' 3. Test it with [check_fit()], and set it against others with [compare_models()].
#' 4. Forecast with [`predict()`][predict.dynla], and add new rows with [`update()`][update.dynla].
#'
#' `vignette("dynla")` goes through a first analysis.
#'
#' @section Where to look:
#' | To | See |
#' |---|---|
#' | Choose terms, a family or priors | [dynla-terms], [dynla-families], [priors], [dynla-defaults] |
#' | Use dates, business days or irregular times | [dynla-time] |
#' | Allow for zeros, censoring, weights or totals | [dynla-observations] |
#' | Model several columns, shares or categories | [dynla-columns], `vignette("categories")` |
#' | Multiply terms, or write a likelihood | [dynla-predictors], [custom_family()] |
#' | Fit panels, maps or many series | [dynla_many()], [map_states()], `vignette("space-time")` |
#' | Measure an intervention | [impact()], `vignette("did-it-work")` |
#' | Find outliers, or raise alarms | [anomalies()], [monitor()], `vignette("watching")` |
#' | Judge forecasts | [backtest()], [scores()], [criteria()] |
#' | Draw from the posterior | [draws()], [hpd()] |
#' | Use MCMC or maximum likelihood | [dynla-methods], `vignette("engines")` |
#' | Regress counts on their own past | [fit_acp()], `vignette("asthma")` |
#' | Run a script written for R-INLA | [inla()], [f()], `vignette("from-r-inla")` |
#' | Use broom, forecast, fable or emmeans | [dynla-tidiers], [DYNLA()], [dynla-interfaces] |
#' | Catch an error, or look up a limit | [dynla-conditions], [dynla-limits] |
#'
#' `citation("dynla")` credits the papers whose methods the package implements.
#' @examples
#' fit <- dynla(USAccDeaths ~ level() + season())
#' fit
#' check_fit(fit)
#' predict(fit, h = 3)
#' plot(fit, h = 24)
#' @aliases dynla-package NULL
#' @useDynLib dynla, .registration = TRUE
#' @importFrom Matrix sparseMatrix
"_PACKAGE"

# marginaleffects takes only the classes that it is told of.
.onLoad <- function(libname, pkgname) { # nolint: object_name_linter. It is R's own name.
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "dynla"))
}
