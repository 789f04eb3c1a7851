#' `dynla()`, with the settings that only the package's own callers choose
#' @param start,summarised As in `new_task()`.
#' @param decode Flag: may a numeric time be a code, such as 202401?
#' @noRd
dynla_with <- function(start = NULL, summarised = "all", decode = TRUE) {
  function(formula, data = NULL, family = "gaussian", time = NULL, step = NULL, exposure = NULL, trials = NULL,
           link = NULL, priors = list(), method = "inla", control = dynla_control(), subset = NULL,
           predictors = NULL, zero = NULL, hurdle = NULL, dispersion = NULL, weights = NULL, se = NULL,
           transform = NULL, span = NULL, ...) {
    check_unused(list(...), "dynla")
    if (missing(formula)) {
      abort("{.fn dynla} needs a {.arg formula}.")
    }
    check_unquoted(family = "\"%s\"", link = "\"%s\"", method = "\"%s\"", transform = "\"%s\"", step = "\"%s\"")
    check_unquoted(zero = "~ %s", hurdle = "~ %s", dispersion = "~ %s")
    check_method(method, check_control(control))
    priors <- if (is_prior(priors)) list(priors) else priors
    priors <- check_options(priors, c("observation", "fixed", "coef"), "`priors`")
    sides <- read_sides(zero, hurdle, dispersion)
    parts <- if (is.null(predictors) && !length(sides)) {
      read_formula(formula, data, term_names())
    } else {
      read_predictors(formula, predictors, data, term_names(), sides)
    }
    parts$wrapping <- Filter(length, list(transform = read_transform(transform), sides = names(sides)))
    codes <- as.list(substitute(list(
      exposure = exposure, trials = trials, time = time, subset = subset, weights = weights, se = se, span = span
    )))[-1L]
    read <- read_native(parts, parts$data, read_families(family, link, "dynla"), codes, step, decode)
    report_idle_settings(read$spec, method, control, priors)
    report_pitfalls(read, parts$data, priors)
    rows <- settle_rows(read)
    frame <- rows$frame
    settled <- settle_model(rows$spec, frame, priors)
    families <- do.call(Map, c(list(list), lapply(settled$spec$families, family_arguments)))
    # The formulas are kept as the code that makes them, since they hold their environments.
    bare <- function(one) as.call(as.list(drop_sources(one)))
    code <- if (length(predictors)) list(predictors = as.call(c(quote(list), lapply(predictors, bare))))
    code <- c(code, lapply(sides, bare), if (!is.null(transform)) list(transform = transform))
    spec <- revise_spec(
      settled$spec,
      unsettled = keep_unsettled(read$spec$terms, settled$spec$terms),
      arguments = c(families, list(step = step, method = method, priors = priors), code)
    )
    scale <- settled$scales$change
    fit_model(spec, frame, control, match.call(), scale, method, settled$design, start = start, summarised = summarised)
  }
}

#' Fit a dynamic model
#'
#' `dynla()` gives the full posterior of a state-space model, with no starting values. The formula adds
#' up covariates and [terms][dynla-terms] such as `level()`, `trend()` and `season()`.
#'
#' @section Time:
#' Rows may be in any order, may share a time, and may skip times: a gap is elapsed time, as if its rows were there with
#' a missing response. Periods, horizons and sds count in steps. Dates and date-times follow the calendar, through
#' summer time, business days and office hours: [dynla-time] says how the step is found, and which spellings are read.
#'
#' @section Covariates:
#' A row with a missing covariate or offset keeps its place in time. Its response is left out, and a message says so.
#'
#' `lag(x, k = 1, default = NA, by)` is `x` at `k` steps earlier, in the same group of the terms' `by` and of its own.
#' It goes by time, never by row, so it is missing after a gap, and is `default` before a group's first time. Several
#' `k` give a column each. A forecast reaches back into the fit's rows, and needs `x` in `newdata` only for later lags.
#' `x` may be the response, which can then be forecast `k` steps.
#'
#' @section Data from files:
#' * A blank cell is missing, as is a value that SPSS or Stata declares missing. Spaces round a label do not count.
#' * Numbers that were read as text, because of a decimal comma, a unit or a mark such as `<20`, are an error that names
#'   the column and the row. So are labels of three or more letters that differ only in case, spacing or a final
#'   stop. [factor()] takes either as categories.
#' * A binomial response may be logical, or a factor whose second level is the success.
#' * Rows that share a time and variables are replicates. It is an error if their responses agree more often than chance
#'   and rounding explain, as those of overlapping downloads do, unless `priors` fixes the noise.
#' * Without `time`, it is an error if the order of the rows disagrees with the data's one column of dates.
#'
#' @param formula Formula with covariates, [terms][dynla-terms] and offsets. A missing response is predicted,
#'   and one made by [survival::Surv()] is censored.
#' @param data Data frame, list, `ts` or `zoo`. Variables that it lacks are sought where the formula was made.
#' @param family String, `stats` family object (see [dynla-families]) or [custom_family()]; or several, one for each
#'   column of the response (see [dynla-columns]).
#' @param time Numeric, `Date`, `POSIXct` or character vector, sought in `data` first. By default the series' own
#'   time, and failing that the order of the rows.
#' @param step Number in the units of `time` (days for dates, seconds for date-times), `difftime`, string
#'   such as `"month"` or `"15 min"`, or `NULL`.
#' @param exposure,trials Numeric vectors, sought in `data` first: the multiplier of a count's mean, which is
#'   the same as `offset(log(exposure))`, and the number of binomial trials. A response
#'   `cbind(successes, failures)` needs no `trials`.
#' @param link String for each family, or `NULL` for the default.
#' @param priors List of [priors], or of numbers that fix values, in place of the [defaults][dynla-defaults]:
#'   * `observation`: the family's own parameter, or a list by name where there are several;
#'   * `fixed`: all the coefficients;
#'   * `coef`: a list by coefficient.
#' @param method String (see [dynla-methods]): the posterior by `"inla"` or `"mcmc"`, or point estimates by `"ml"`,
#'   `"reml"`, `"em"` or `"gcv"`.
#' @param control List from [dynla_control()].
#' @param subset Logical vector, or the numbers or names of rows, sought in `data` first. As in [stats::lm()], variables
#'   are computed before the rows are chosen. The rows that are kept keep their times.
#' @param predictors Named list of one-sided formulas, each with covariates and terms of its own; or `NULL`. The right
#'   side of `formula` is then [arithmetic][dynla-predictors] on them and on the data.
#' @param zero,hurdle One-sided formulas, with any terms, for the logit of the probability of an extra zero or of any
#'   zero; or `NULL`. [dynla-observations] describes these and the next five.
#' @param dispersion One-sided formula for the log of the family's own sd, size, shape or precision; or `NULL`.
#' @param weights Numeric vector, sought in `data` first, as in [stats::glm()].
#' @param se Numeric vector, sought in `data` first: known standard errors.
#' @param transform String, `"log"` or `"sqrt"`; or number, a Box-Cox power. The terms act on that scale, and results
#'   are on the data's own.
#' @param span Numeric vector, sought in `data` first: the number of steps of which each response is the total.
#' @param ... Must be empty.
#' @return A fit of class `dynla`: see [summary.dynla()], [states()], [hyperparameters()], [predict.dynla()],
#'   [plot.dynla()], [residuals.dynla()], [draws()] and [coef.dynla()].
#' @examples
#' fit <- dynla(VanKilled ~ law + level() + season(12), data = Seatbelts, family = "poisson")
#' fit
#' predict(fit, newdata = data.frame(law = rep(1, 3)))
#'
#' plot(dynla(log10(UKgas) ~ trend() + season(4)))
#' @export
dynla <- dynla_with()
