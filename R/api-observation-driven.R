#' Observation-driven models of counts
#'
#' In these models a count's distribution is a function of the counts before it, so the likelihood is exact and quick.
#' They are fitted by maximum likelihood, and answer the generics of a [dynla()] fit. [compare_models()] sets the two
#' kinds side by side. Below, `x` is the covariates' part of the predictor, with any offset.
#'
#' * `fit_acp()`, the autoregressive conditional Poisson model: the mean is `mu[t] exp(x[t])`, where
#'   `mu[t] = omega + sum(alpha_i y[t - i]) + sum(beta_j mu[t - j])`. No parameter is negative, and the alphas and betas
#'   sum to less than one. `omega` takes the place of the intercept, and lagged counts are taken per unit of exposure.
#'   A covariate whose mean is more than one sd from zero is measured from that mean, unless it is a dummy.
#' * `fit_glarma()`: the log of the mean is `x[t] + z[t]`, where `z[t] = sum(ar_i (z[t - i] + e[t - i])) +
#'   sum(ma_j e[t - j])` and `e` is the residual. The autoregression is stationary.
#' * `fit_acop()`, the autoregressive conditional ordered probit: `P(y[t] <= k) = pnorm(threshold_k - mu[t] - x[t])`,
#'   with that `mu` but no `omega`. Counts from `top` up are one category, but the lags are the counts themselves.
#'   If the mean count is above 2, `mu` has the constant that makes that its long-run mean, so that it starts at rest.
#'
#' `mu` starts at the mean count, and `z` at zero. A missing count, or a gap in time, enters later times as its own
#' mean. Standard errors come from the observed information; a parameter on its boundary has none. Forecasts average
#' over 4,000 simulated paths with a seed of their own, and take the parameters as known. An ACP model's means are
#' exact. In a GLARMA path a residual enters as at most 5, or the largest in the data if that is more, since a
#' count far above a tiny mean would otherwise feed on itself.
#'
#' @section Zeros:
#' Where the covariates mark rows whose counts are all zero, such as a weekday, the likelihood has no maximum. The
#' estimate then gives those rows half a count between them, so it is finite and forecasts near zero. A series of zeros
#' gets the same half count, and no dynamics. If the reference level of a factor is all zeros, `fit_acp()` measures the
#' covariates from their means in the other rows. Under `fit_acop()` a count that never occurs has no probability.
#'
#' @inheritParams dynla
#' @param formula Formula with covariates and offsets. It may have `season()` and `level_shift()`, as in [dynla-terms],
#'   which carry on in a forecast. A season is a fixed pattern here: its coefficients are those of its waves, or the
#'   effect of each phase but the last. The effects of all the phases sum to zero.
#' @param order Two whole numbers: how many lags of the count, and of `mu`. One number stands for both.
#' @param ar,ma Integer vectors: the lags in the model.
#' @param residuals String: `"pearson"` divides a count's error by its sd, and `"score"` by its variance.
#' @param top Whole number: the least count of the top category. By default, the largest that at least ten counts reach.
#' @param family String: `"poisson"` or `"nbinomial"`.
#' @param exposure Numeric vector, sought in `data` first: the multiplier of the mean.
#' @return A fit of class `dynla`, whose [coef.dynla()] holds all the parameters.
#' @references Jung, Kukuk and Liesenfeld (2005), Time series of count data: modelling and estimation.
#' @examples
#' acp <- fit_acp(discoveries ~ 1)
#' acp
#' predict(acp, h = 3)
#' glarma <- fit_glarma(discoveries ~ 1, ar = 1:2)
#' compare_models(acp, glarma, probit = fit_acop(discoveries ~ 1, top = 6))
#' @export
fit_acp <- function(formula, data = NULL, order = c(1, 1), family = "poisson", time = NULL, step = NULL,
                    exposure = NULL, ...) {
  check_unused(list(...), "fit_acp")
  own <- list(model = "acp", kind = "multiplicative", lags = read_order(order))
  arguments <- list(order = order, family = family, step = step)
  fit_recursion(read_counts(formula, data, arguments, substitute(time), substitute(exposure)), own, match.call())
}

#' @rdname fit_acp
#' @export
fit_glarma <- function(formula, data = NULL, ar = NULL, ma = NULL, residuals = "pearson", family = "poisson",
                       time = NULL, step = NULL, exposure = NULL, ...) {
  check_unused(list(...), "fit_glarma")
  lags <- list(read_lags(ar, "`ar`"), read_lags(ma, "`ma`"))
  own <- list(model = "glarma", kind = check_choice(residuals, c("pearson", "score"), "`residuals`"), lags = lags)
  arguments <- list(ar = ar, ma = ma, residuals = residuals, family = family, step = step)
  fit_recursion(read_counts(formula, data, arguments, substitute(time), substitute(exposure)), own, match.call())
}

#' @rdname fit_acp
#' @export
fit_acop <- function(formula, data = NULL, top = NULL, order = c(1, 1), time = NULL, step = NULL, ...) {
  check_unused(list(...), "fit_acop")
  own <- list(model = "acop", kind = "additive", lags = read_order(order))
  read <- read_counts(formula, data, list(top = top, order = order, step = step), substitute(time), NULL)
  y <- sort(read$frame$y, decreasing = TRUE)
  top <- top %||% min(max(y[min(10L, length(y))], min(y) + 1), 200)
  top <- check_number(top, "`top`", min = 1, max = 200, whole = TRUE)
  if (min(y) >= top) {
    abort("Every count is in the top category, {top} or more.", "Give a higher {.arg top}, or use {.fn fit_acp}.")
  }
  read$spec <- revise_spec(read$spec, families = list(list(name = "acop", link = "identity")))
  # A start at the mean count is on the scale of the counts, not of the probit, so it must not be far from zero.
  own$anchored <- mean(y) > 2
  fit_recursion(read, c(own, list(top = top, excess = if (y[1L] > top) mean(y[y >= top]) - top else 0)), match.call())
}

#' @param order Any object; must be one or two counts of lags.
#' @return A list of the lags of the count, and of the state.
#' @noRd
read_order <- function(order) {
  if (!is.numeric(order) || !length(order) %in% 1:2) {
    abort("{.arg order} must be one or two whole numbers, but is {describe(order)}.")
  }
  order <- vapply(rep_len(order, 2L), check_number, 0, "Each of `order`", min = 0, max = 100, whole = TRUE)
  if (!order[1L] && order[2L]) {
    abort("{.arg order} has no lag of the count, so its lags of the mean would have nothing to carry.")
  }
  lapply(order, seq_len)
}

#' @param lags Any object; must be `NULL` or distinct lags.
#' @param what String.
#' @noRd
read_lags <- function(lags, what) {
  sort(unique(as.integer(vapply(lags, check_number, 0, paste("Each of", what), min = 1, max = 1e5, whole = TRUE))))
}
