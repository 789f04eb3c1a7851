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
#' @param formula Formula with covariates, [terms][dynla-terms] and offsets. A missing response is predicted.
#' @param data Data frame, list, `ts` or `zoo`. Variables that it lacks are sought where the formula was made.
#' @param family String or `stats` family object (see [dynla-families]); or several, one for each column of
#'   the response (see [dynla-columns]).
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
dynla <- function(
  formula,
  data = NULL,
  family = "gaussian",
  time = NULL,
  step = NULL,
  exposure = NULL,
  trials = NULL,
  link = NULL,
  priors = list(),
  method = "inla",
  control = dynla_control(),
  subset = NULL,
  ...
) {
  check_unused(list(...), "dynla")
  if (missing(formula)) {
    abort("{.fn dynla} needs a {.arg formula}.")
  }
  check_control(control)
  check_method(method, control)
  priors <- check_options(if (is_prior(priors)) list(priors) else priors, c("observation", "fixed", "coef"), "`priors`")
  parts <- read_formula(formula, data, c("f", definition("special_")))
  data <- parts$data
  codes <- as.list(substitute(list(exposure = exposure, trials = trials, time = time, subset = subset)))[-1L]
  read <- read_native(parts, data, read_families(family, link, "dynla"), codes, step, !isTRUE(control[["brief"]]))
  spec <- read$spec
  frame <- read$frame
  report_idle_settings(spec, method, control, priors)
  if (any(vapply(spec$terms, is_special, NA)) || has_lag(spec$formula)) {
    report_untimed_rows(spec, frame, data)
  }
  # Categories agree by their nature, and a fixed noise cannot collapse.
  if (length(spec$terms) && !isTRUE(spec$responses$factor) && !is.numeric(priors[["observation"]])) {
    counting_subset(check_repeats(spec, frame, read$columns$y[, 1L] %||% frame$y), spec$sources[["subset"]])
  }
  frame <- lengthen_frame(frame, spec, read$columns)
  check_parts(spec, frame)
  settled <- settle_model(spec, frame, priors)
  spec <- c(settled$spec, list(unsettled = keep_unsettled(spec$terms, settled$spec$terms)))
  spec$arguments <- list(
    family = lapply(spec$families, `[[`, "name"),
    link = lapply(spec$families, `[[`, "link"),
    step = step,
    method = method,
    priors = priors
  )
  fit_model(spec, frame, control, match.call(), settled$scales$change, settled$design, method = method)
}

#' Settle all of a model that depends on the response: the default priors, and the form of the terms
#' @param spec,frame Lists: the model, with its terms as they were read, and its data.
#' @param priors List: the user's.
#' @return A list of the `spec`, the data's `scales` and the `design`.
#' @noRd
settle_model <- function(spec, frame, priors) {
  scales <- model_scales(spec, frame)
  spec$families <- set_native_hypers(spec, frame, priors[["observation"]], row_groups(spec, frame))
  spec <- settle_terms(spec, frame, scales)
  check_empty_categories(spec)
  design <- fixed_design(spec, frame)
  sds <- model_coefficient_sds(design, spec, frame, scales)
  defaults <- list(terms = spec$terms, mean = numeric(ncol(design)), sd = sds)
  if (any(vapply(scales[["parts"]] %||% list(scales), `[[`, NA, "one_sided"))) {
    defaults <- weak_intercepts(spec, frame, design, scales, defaults$sd)
  }
  spec$terms <- defaults$terms
  chosen <- `[[<-`(
    priors,
    "coef",
    if (is_prior(priors[["coef"]])) priors$coef else c(priors[["coef"]], linear_priors(spec))
  )
  own <- c(list(contrasts = attr(design, "contrasts")), read_coefficient_priors(chosen, defaults$sd, defaults$mean))
  spec$fixed[names(own)] <- own
  if (spec$families[[1L]]$name == "dirichlet") {
    spec$concentration <- concentration_prior(spec, frame, priors[["observation"]], design)
  }
  list(spec = spec, scales = scales, design = design)
}
