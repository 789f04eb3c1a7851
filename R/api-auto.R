#' `dynla_auto()`, with a setting that only the package's own callers choose
#' @inheritParams dynla_with
#' @noRd
auto_with <- function(decode = TRUE) {
  function(formula, data = NULL, time = NULL, step = NULL, exposure = NULL, family = NULL, transform = NULL,
           subset = NULL, control = dynla_control(), ...) {
    check_unused(list(...), "dynla_auto")
    if (missing(formula)) {
      abort("{.fn dynla_auto} needs a {.arg formula}, such as {.code y ~ 1}.")
    }
    check_control(control)
    codes <- as.list(substitute(list(exposure = exposure, time = time, subset = subset)))[-1L]
    family <- if (!is.null(family)) check_choice(family, c("gaussian", "poisson", "nbinomial"), "`family`")
    family <- family %||% if (!is.null(transform)) "gaussian"
    families <- read_families(family %||% if (is.null(codes$exposure)) "gaussian" else "poisson", NULL, "dynla")
    parts <- read_formula(formula, data, term_names())
    for (code in Filter(function(code) !call_name(code) %in% setdiff(fixed_terms(), "season"), parts$latent)) {
      abort("{.fn dynla_auto} chooses terms such as {.code {deparse1(code)}} itself.", "Remove it, or use {.fn dynla}.")
    }
    parts$wrapping <- Filter(length, list(transform = read_transform(transform)))
    read <- read_native(parts, parts$data, families, codes, step, decode)
    check_one_series(read)
    report_untimed_rows(read$spec, read$frame, parts$data)
    zero <- read_predictors(formula, NULL, parts$data, term_names(), list(zero = ~1))
    control$integration <- sub("auto", "quick", control$integration)
    run_search(list(
      spec = read$spec, frame = read$frame, control = control, call = plain_call(match.call()), family = family,
      transform = transform, step = step, zero = match_expressions(zero$nonlinear, families)
    ))
  }
}

#' Forecast without choosing a model
#'
#' `dynla_auto()` fits several [dynla()] models to one series, and averages their forecasts. Its intervals allow for the
#' states, the hyperparameters and the choice of model.
#'
#' @section What it tries:
#' First the marginal likelihood settles the structure, on whichever scale it prefers.
#' * **Seasons**: that of a `ts`, or the day, the week and the year of dates, if the series spans one and a half of
#'   them. Each is tried in full or as a few harmonics, and without.
#' * **Counts**, which are whole numbers with a median of at most 20, or that have an `exposure`: the negative binomial
#'   and the Poisson, and extra zeros. Larger whole numbers with over 2% of zeros are tried both as counts and not. A
#'   count's level moves slowly, by about 7% a step at most, since the mean of one that moves faster soon grows without
#'   bound. So a burst is forecast to die away: to follow an outbreak's growth, use [dynla()].
#' * **An autoregression**, for counts of which ten are positive; otherwise if there are 48 observations and the
#'   one-step errors are correlated.
#' * **Outliers and breaks**: a [level_shift()] for the largest break, or for up to three outliers, if they stand out as
#'   in [anomalies()] and there are 20 observations. A last value that is far out counts as an outlier with two thirds
#'   of the weight, and as a break with the rest.
#'
#' Then it fits several trends with that structure: none, a drift, a damped trend and a changing one, on the data's own
#' scale and, if they are clear of zero, on their square roots and logs. How well a trend fits the past says little of
#' how it extrapolates. So their weights were set on the held-out ends of real series, and a marginal likelihood that is
#' 50 units higher multiplies one by only `exp(1)`. Models with under a fiftieth of the best one's weight are dropped.
#'
#' @section What it answers:
#' [predict()][predict.dynla], `forecast()`, [simulate()][simulate.dynla], `fitted()`, `residuals()`, `plot()` and
#' [impact()] use the average. So do [backtest()], [monitor()] and [update()][update.dynla], which choose the models
#' again from the data that they may see. Any other question, such as [states()], `coef()`, `formula()`, [anomalies()],
#' [compare_models()] or `predict(type = "terms")`, goes to the model with the most weight.
#'
#' The `estimate` of a new observation is its median, unless it is a count, since a few high paths of the log models
#' would pull a mean up. `type = "response"`, totals and impacts give means. The models on the data's own scale can go
#' below zero: `transform = "log"` or `"sqrt"` rules that out.
#'
#' @param formula Formula: `y ~ 1`, or with covariates and calendar effects such as [holidays()], which every model
#'   takes.
#' @param data,time,step,exposure,subset As for [dynla()]. The rows must be one series, of at least three observations.
#' @param family String: `"gaussian"`, `"poisson"` or `"nbinomial"`; or `NULL` to choose.
#' @param transform As for [dynla()]; or `NULL` to average over none, the square root and the log.
#' @param control List from [dynla_control()]. Its `"auto"` integration means `"quick"` here. No chains are run,
#'   so the states of very sparse counts may be rough.
#' @param ... Must be empty.
#' @return A fit of class `dynla_auto`, which prints what it chose. Its `summary()` is a list of each model's `weight`,
#'   `description`, `formula` and `call`, and of the `fits` themselves.
#' @examples
#' fit <- dynla_auto(AirPassengers ~ 1)
#' fit
#' plot(fit, h = 24)
#' summary(fit)
#' @export
dynla_auto <- auto_with()

#' Refuse data that are not one series of three or more exact values
#' @param read List from `read_native()`.
#' @noRd
check_one_series <- function(read) {
  frame <- read$frame
  if (!is.null(read$columns) || isTRUE(read$spec$wrapping$censored)) {
    abort("{.fn dynla_auto} takes a response of one column, with no censoring.", "Use {.fn dynla}.")
  }
  check_rows(
    duplicated(frame$position), frame$time, "In `dynla_auto()`, which takes one series, each time", "a new one",
    "For several series, use {.code dynla_many(auto = TRUE)}."
  )
  if (sum(!is.na(frame$y)) < 3L) {
    abort("{.fn dynla_auto} needs three observations, but {.var {read$spec$response}} has {sum(!is.na(frame$y))}.")
  }
}

#' @method summary dynla_auto
#' @export
summary.dynla_auto <- function(object, ...) {
  check_unused(list(...), "summary", idle = c("digits", "maxsum"))
  fit <- open_fit(object, averaged = TRUE)
  structure(
    class = "summary.dynla_auto",
    list(
      response = fit$spec$response,
      weight = fit$weights,
      description = vapply(fit$choices, describe_member, ""),
      formula = lapply(fit$members, fit_formula, parent.frame()),
      call = lapply(fit$members, `[[`, "call"),
      fits = fit$members
    )
  )
}

#' @method print dynla_auto
#' @export
print.dynla_auto <- function(x, ...) {
  print_members(summary.dynla_auto(x), FALSE)
  cat("summary() gives each as a call of dynla().\n")
  invisible(x)
}

#' @method print summary.dynla_auto
#' @export
print.summary.dynla_auto <- function(x, ...) {
  print_members(x, TRUE)
  invisible(x)
}

#' @param x List from `summary.dynla_auto()`.
#' @param calls Flag: print each model's call?
#' @noRd
print_members <- function(x, calls) {
  cat(
    "Forecasts of ",
    x$response,
    if (length(x$weight) > 1L) " average these models:\n" else " use this model:\n",
    sep = ""
  )
  for (k in seq_along(x$weight)) {
    cat(sprintf("%4.0f%%  %s\n", 100 * x$weight[k], x$description[k]))
    cat(sprintf("       %s\n", if (calls) deparse(x$call[[k]], 70L)), sep = "")
  }
}
