#' A seasonal pattern
#'
#' This [term][dynla-terms] repeats with a known period, and may drift. A whole period gives the *full* season, with an
#' effect for each phase, unless `harmonics` asks for a sum of waves. Any other, such as 365.25, takes 6 harmonics by
#' default.
#'
#' @section Model:
#' The predictor gains the state `season` (\eqn{\gamma}{gamma}). In a full season of period \eqn{p}, the sum over any
#' period is noise:
#' \deqn{\gamma_t + \gamma_{t-1} + \dots + \gamma_{t-p+1} = w_t, \qquad w_t \sim N(0, \sigma^2).}{
#'   gamma[t] + gamma[t-1] + ... + gamma[t-p+1] = w[t],   w[t] ~ N(0, sigma^2).}
#'
#' With \eqn{k} harmonics, and \eqn{t = 1} at the first time,
#' \deqn{\gamma_t = \sum_{j=1}^k \left[ a_{j,t} \cos(2 \pi j t / p) + b_{j,t} \sin(2 \pi j t / p) \right],}{
#'   gamma[t] = sum(a[j,t] cos(2 pi j t / p) + b[j,t] sin(2 pi j t / p)),}
#' where each \eqn{a} and \eqn{b} is a random walk with the sd \eqn{\sigma}{sigma}. With `rotate = FALSE` those are the
#' states, `cos1`, `sin1` and so on. By default each harmonic is instead a pair of states that turns, as an undamped
#' [cycle()] does. With one sd for all that is the same model; they differ when a list gives each state its own.
#'
#' Several seasons are named `season_24` or `season_day` and so on, and the longer drops the frequencies of the shorter.
#'
#' @section Periods of the calendar:
#' * A period of whole days follows the local clock through summer time, and a [working calendar][dynla-time].
#' * With steps of a day or less, `"month"` has an effect for each day of the month, and a fixed one more for the
#'   last day, whichever that is. With longer steps it takes harmonics.
#' * With steps shorter than a month, `"year"` takes harmonics in which each date has the same phase every year.
#'   `harmonics = 183` gives each date its own effect.
#' * A phase that is never observed is taken to differ about as much as the data do, so its forecast is wide. Harmonics
#'   bridge a stretch of such phases only if it is under an eighth of the period and half of their shortest wave.
#'
#' @section Default priors:
#' `sd(season)` is exponential. Its mean is `0.2 * s` for a full season and `0.5 * s / sqrt(k * p)` for harmonics, where
#' `s` is the [data's scale][dynla-defaults]. The first pattern is [flat or weak][dynla-defaults].
#'
#' @usage \special{season(period = NULL, harmonics = NULL, sd = NULL, rotate = TRUE, ...)}
#' @param period Number of steps, or `"day"`, `"week"`, `"month"` or `"year"`. By default the series' own: its
#'   frequency, a year for months or weeks, a week for days, and a day for shorter steps.
#' @param harmonics Whole number, up to half the period: how many pairs of waves.
#' @param sd [Prior][priors] or number, for \eqn{\sigma}{sigma}; for harmonics, also a list with one for each state.
#'   0 gives a fixed pattern.
#' @param rotate Flag: are the states of a harmonic a pair that turns?
#' @param ... [Options that terms share][dynla-terms], such as `by`, `initial` and `name`.
#' @inherit level references
#' @seealso `vignette("mumps")`, for a peak that moves.
#' @examples
#' gas <- dynla(UKgas ~ trend(sd = 0) + season(4), transform = "log")
#' plot(gas, term = "season")
#'
#' # Two fixed harmonics in place of twelve monthly effects.
#' dynla(nottem ~ season(12, harmonics = 2, sd = 0))
#' @name season
NULL

#' Holidays, Easter and trading days
#'
#' These [terms][dynla-terms] are coefficients of columns that follow from the rows' times, so a forecast needs no
#' `newdata`. Times must be dates, or the years of a monthly or quarterly series. A monthly, quarterly or yearly row
#' covers that period of the calendar, and a weekly row the seven days from its date.
#'
#' @section Holidays and Easter:
#' Each date has a *window*, from `before` days earlier to `after` days later. That of `easter()` is about Western
#' Easter Sunday, and by default runs from Good Friday to Monday.
#'
#' With steps of a day or less, each day of the window has a coefficient, such as `holiday[-1]`, unless no row falls on
#' it. With longer steps the whole window has one. If row \eqn{t} covers \eqn{m_t}{m[t]} of a window's \eqn{m} days, its
#' predictor gains
#' \deqn{\beta \, m_t / m.}{beta m[t] / m.}
#'
#' @section Trading days:
#' These need months, quarters or years. Let a row cover \eqn{n_1}{n1} Mondays, and so on to \eqn{n_7}{n7} Sundays. With
#' `type = "each"` its predictor gains
#' \deqn{\beta_1 (n_1 - n_7) + \dots + \beta_6 (n_6 - n_7),}{beta1 (n1 - n7) + ... + beta6 (n6 - n7),}
#' and with `"weekdays"`
#' \deqn{\beta \, (n_1 + \dots + n_5 - 2.5 (n_6 + n_7)).}{beta (n1 + ... + n5 - 2.5 (n6 + n7)).}
#'
#' @section Default priors:
#' Each has [that of any coefficient][dynla-defaults]. Your own go in `priors$coef`.
#'
#' @usage
#' \special{holidays(dates, before = 0, after = 0, ...)}
#'
#' \special{easter(before = 2, after = 1, ...)}
#'
#' \special{trading_days(type = "each", ...)}
#' @param dates Vector of dates, or a named list of them that gives each entry its own effect. They must reach as far as
#'   any forecast: a message says when one passes the time at which a holiday was next due.
#' @param before,after Whole numbers of days, up to 100.
#' @param type String: `"each"` or `"weekdays"`.
#' @param ... `by`, for effects in each group, and `name`.
#' @examples
#' dynla(AirPassengers ~ easter() + trading_days("weekdays") + trend() + season(), transform = "log")
#' @name dynla-calendar
#' @aliases holidays easter trading_days
NULL
