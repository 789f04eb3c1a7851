#' Zeros, censoring, weights, transforms and totals
#'
#' These arguments of [dynla()] say how the response was observed. They go with any terms and method, and with each
#' other except where this page says not.
#'
#' @section Extra zeros, hurdles and a changing dispersion:
#' Each of these is a one-sided formula with covariates and [terms][dynla-terms] of its own. Its coefficients and states
#' have its name before theirs, as `zero.(Intercept)` and `dispersion.ar` do. The response must have one column.
#'
#' | Argument | Models | Families |
#' |---|---|---|
#' | `zero` | the logit of the probability of a zero beyond the family's own | counts, binomial |
#' | `hurdle` | the logit of the probability of any zero | those; gamma, beta, or any with a `transform` |
#' | `dispersion` | the log of the family's `sd`, `size`, `shape` or `precision` | those that have one |
#'
#' Beyond a hurdle the response has its family's distribution, given that it is not zero. pscl's hurdle is the
#' probability of not being zero, so its signs are the opposite. [fitted.dynla()] and `type = "response"` give the mean
#' with the zeros, and `type = "link"` the predictor of the family alone.
#'
#' The default method usually needs chains for these models, which take from seconds to a minute. `"gcv"` does not serve
#' them. Where both the mean and the dispersion have states, likelihoods and point estimates are only rough, so compare
#' such models by their scores.
#'
#' @section Censoring:
#' A [survival::Surv()] response may be censored on the left, on the right or to an interval, in any family of one
#' predictor but a [custom_family()]. A censored value lies above its lower bound, and at or below its upper one. So a
#' count of "1 to 4" has the bounds 0 and 4, and one of "10 or more" the lower bound 9.
#'
#' Tables and plots show a censored value at its bound, or the middle of its interval. Its log score is the log
#' probability of that interval, and its Pearson residual the mean normal score there. It has no residual on the scale
#' of the response, and no ranked score. Forecasts and simulations are not censored.
#'
#' @section Weights and known errors:
#' As in [stats::glm()], `weights` divide the variance of a Gaussian, a t or a gamma, and are the trials of a binomial
#' proportion. Otherwise they multiply each row's log-likelihood, and its log score. A weight of zero leaves the
#' response out.
#'
#' With `se`, the variance of a Gaussian or a t is `se^2 + sd(observation)^2`, on the scale of any transform.
#' `priors = list(observation = 0)` leaves a Gaussian the known errors alone. `se` cannot go with `weights`.
#'
#' A new observation takes either from `newdata`. Without it, it has a weight of one or no known error, and a message
#' says so. For a response of several columns, `weights`, `se` and `span` may be matrices with a column for each.
#'
#' @section Transforms:
#' With `transform`, the terms and the Gaussian or t errors act on `log(y)`, `sqrt(y)` or `(y^power - 1) / power`.
#' States and coefficients are on that scale. Fitted values, forecasts, plots, scores and likelihoods are on the data's
#' own, so [compare_models()] can weigh a log model against a plain one.
#'
#' An `estimate` is a mean, so it is above the back-transformed centre. Under a t or a negative power the true mean is
#' infinite, and it is that of a normal without its far tail. A zero needs a positive power, a `hurdle` or censoring; in
#' likelihoods the slope of a positive power at zero is taken at half the smallest other value.
#'
#' @section Totals:
#' With `span`, a response is the total of so many steps, ending at its row's time. Spans may differ, but within a group
#' they may not overlap. If the model has covariates, each step needs a row with them and no response. If it has none,
#' give `step`. [fitted.dynla()] and [predict.dynla()] are for single steps; residuals and scores are of the totals.
#'
#' A Gaussian's or a t's variance, and a gamma's shape, are those of one step; a negative binomial's size is that of a
#' total. Under the log link a span is at most 15 steps. `span` cannot go with `transform`, `predictors`, the three
#' formulas above or `epidemic()`.
#'
#' @examples
#' # A regression whose sd grows with its covariate.
#' dynla(dist ~ speed, cars, dispersion = ~speed, method = "reml")
#'
#' predict(dynla(AirPassengers ~ trend() + season(), transform = "log"), h = 2)
#'
#' # Monthly deaths, from their quarterly totals and a monthly indicator.
#' totals <- stats::filter(mdeaths, rep(1, 3), sides = 1)
#' totals[cycle(totals) %% 3 != 0] <- NA
#' head(fitted(dynla(totals ~ fdeaths + arma(1, 0), span = 3)))
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' ozone <- with(airquality, survival::Surv(pmax(Ozone, 20), Ozone >= 20, type = "left"))
#' dynla(ozone ~ Temp + Wind, airquality, transform = "log")
#' @name dynla-observations
NULL
