#' Random effects and smooths
#'
#' These [terms][dynla-terms] have nothing to do with time. They go beside any others, in any of a model's formulas.
#'
#' @section Random effects:
#' As in lme4, `(1 | g)` is an intercept for each value of `g`, `(x | g)` a correlated intercept and slope, and `(x ||
#' g)` independent ones. `(1 | a / b)` and `(1 | a:b)` nest. [states()] gives the effects, named `g` and `g:x`, by
#' `group`.
#'
#' If rows share times, the groups are series, as those of `by` are: `h` forecasts each, and `lag()` stays within each.
#' A new group gets a new effect. To choose the prior of an intercept's sd, write it with [f()].
#'
#' @section Smooths:
#' `s()`, `te()` and `ti()` take the arguments of [mgcv::s()] and [mgcv::te()], but for `sp` and `id`. That package
#' builds the bases, and is needed again to predict. Matrices give distributed lags, as in `s(lags, by = lag(x, 0:7))`,
#' where each row of `lags` is `0:7`. Penalties that overlap, as those of `bs = "ad"` do, are refused.
#'
#' Each penalty has an sd, which is about the size of the curve's wiggles. What no penalty reaches, such as a straight
#' line, starts flat as a level does, so even `"ml"` integrates it out. `"reml"` gives what [mgcv::gam()] does.
#'
#' [states()] and [plot.dynla()] give the curve, with the first variable as its `time` and a few values of any second
#' as its `group`. It averages zero over the data. `pc` gives a reference value instead, at which it is zero.
#'
#' @examples
#' dynla(weight ~ Time + (Time | Chick), ChickWeight, method = "reml")
#' @examplesIf requireNamespace("mgcv", quietly = TRUE)
#' fit <- dynla(Ozone ~ s(Temp, pc = 70) + ar(1), airquality, transform = "log")
#' plot(fit, term = "s(Temp)")
#' @name dynla-effects
#' @aliases s te ti
NULL

#' Calendar effects
#'
#' These [terms][dynla-terms] are coefficients of columns that follow from the rows' times, so a forecast needs no
#' `newdata`. Times must be dates, or the years of a monthly or quarterly series. They take `by` and `name`, and their
#' priors go in `priors$coef`.
#'
#' | Term | Effect |
#' |---|---|
#' | `holidays(dates, before = 0, after = 0)` | The days around some dates. A named list gives each entry its own. |
#' | `easter(before = 2, after = 1)` | The days around Western Easter Sunday: by default, Good Friday to Monday. |
#' | `trading_days(type = "each")` | For each of Monday to Saturday, its number in the period less that of Sundays. |
#' | `trading_days("weekdays")` | The number of weekdays, less 2.5 times that of Saturdays and Sundays. |
#'
#' With steps of a day or less, each day of the window has a coefficient, such as `holiday[-1]`, unless no row falls on
#' it. With longer steps the whole window has one, and each row takes its share of those days. A monthly, quarterly or
#' yearly row covers that period of the calendar, and a weekly row the seven days from its date.
#'
#' `dates` must reach as far as any forecast. A message says when one passes the time at which a holiday was next due.
#'
#' @examples
#' dynla(AirPassengers ~ easter() + trading_days("weekdays") + trend() + season(), transform = "log")
#' @name dynla-calendar
#' @aliases holidays easter trading_days
NULL
