#' What to know before trusting a fit
#'
#' `check_fit()` tests the approximation against the exact posterior, reports on the modes and the integration, and
#' tests the residuals. `plot()` of the result shows their autocorrelations, their QQ plot and the PIT histogram.
#' The verdict on the approximation is about the arithmetic; only the residual tests say whether the model suits the
#' data. A poor approximation gives a warning of class `dynla_warning_approximation`, and so do chains whose error
#' passes 0.3.
#'
#' The fit's own estimate of its `error` is that of its worst mean or interval end, in posterior sds. It comes from the
#' skewness of the posterior and the error of the integration, or is two Monte Carlo errors of its chains. Above 0.135
#' the verdict is poor.
#'
#' It also draws the states from their Gaussian approximation at the hyperparameters' mode, and weights each draw by the
#' exact posterior. Even weights mean a good approximation. Over a whole long series they are never even, since small
#' errors add up, although each state is still right. So the verdict rests on the worst block of 50 neighbouring
#' observations: it is poor if its effective sample size is under a tenth of the draws, or under a third with a Pareto
#' k above 0.7.
#' The draws have a seed of their own, so the check is repeatable and leaves R's seed alone.
#'
#' @section Residual tests:
#' These take the [one-step-ahead][one_step()] residuals of any kind of fit. A small p-value speaks against the model.
#' * Ljung-Box, on the Pearson residuals and on their squares: dynamics left in the mean, and in the variance. The
#'   first loses a degree of freedom for each parameter of the dynamics. So that one wild residual cannot hide them,
#'   none counts as more than 5, or a quarter of the root of their number, times their spread.
#' * Jarque-Bera, on the quantile residuals: outliers or breaks, which [anomalies()] finds; or the wrong family.
#' * Hosking, for categories and shares: dynamics left in their whitened dummies, over at most 10 lags.
#'
#' Lags count in steps within each group, and rows that share a time are pooled. Printing the check says what to try
#' for each test whose p-value is below 0.01, and if too many observations fall outside their 95% intervals.
#'
#' @param fit Fit of any kind.
#' @param lags Whole number of lags to test; by default a fifth of the times, and at most 30.
#' @param draws Whole number of draws.
#' @param x List from `check_fit()`.
#' @param ... Graphical parameters, for `plot()`.
#' @return A list of class `dynla_check`:
#' * `tests`: a data frame of each `test`'s `statistic`, `df` and `p_value`; the `autocorrelations`; and the `pit`s;
#' * `approximation`: a data frame with rows for the `whole series` and the `worst block`: their times `from` and `to`,
#'   `pareto_k`, and `effective_size` as a share of the draws;
#' * `quality`: `"exact"`, `"good"` or `"poor"`; the `error`; and `strategy`, the one that the fit used;
#' * `modes`: a data frame of each mode's `mass` and its hyperparameters;
#' * `converged`, and `integration_error` in posterior sds.
#'
#' A fit that used chains has no approximation, and under `"mcmc"` is exact if they have mixed. Beside its `quality` it
#' gives the rates of `acceptance`, and `chains`: a data frame of the rank-normalised split `rhat`, the bulk effective
#' size `ess` and the Monte Carlo error of the mean `mcse`, of the draws that it kept, for each hyperparameter and
#' coefficient, and for each state at up to 25 times.
#' @examples
#' check_fit(dynla(VanKilled ~ law + level() + season(12), Seatbelts, family = "poisson"))
#' @export
check_fit <- function(fit, draws = 2000, lags = NULL) {
  draws <- check_number(draws, "`draws`", min = 100, max = 1e5, whole = TRUE)
  lags <- if (!is.null(lags)) check_number(lags, "`lags`", min = 1, max = 1e4, whole = TRUE)
  fit <- open_fit(fit)
  own <- check_accuracy(fit, draws)
  refused <- function(error) inform("The residuals are not tested. {conditionMessage(error)}")
  residuals <- tryCatch(test_residuals(fit, lags), dynla_error_limit = refused, dynla_error_input = refused)
  structure(c(own, residuals), class = "dynla_check")
}

#' The part of `check_fit()` that is about the method's own error
#' @param fit Fit.
#' @param draws Count of importance draws.
#' @noRd
check_accuracy <- function(fit, draws) UseMethod("check_accuracy")

#' @export
check_accuracy.dynla_recursion <- function(fit, draws) list(quality = "exact", converged = fit$estimate$converged)

#' @export
check_accuracy.dynla_mcmc <- function(fit, draws) {
  warn_about_method(fit)
  chain_checks(fit, if (nrow(worst_chain(fit))) "poor" else "exact", NULL)
}

#' @export
check_accuracy.dynla_refined <- function(fit, draws) {
  warn_about_accuracy(fit)
  chain_checks(fit, if (fit_error(fit) > refinement$tolerance) "poor" else "good", fit_error(fit))
}

#' @export
check_accuracy.dynla <- function(fit, draws) {
  hypers <- free_hypers(fit)
  approximation <- importance_table(fit, draws)
  worst <- approximation["worst block", ]
  poor <- worst$effective_size < 0.1 || (worst$effective_size < 1 / 3 && isTRUE(worst$pareto_k > 0.7))
  if (poor) {
    warn(
      "The Gaussian approximation of the states is poor between the times {format(worst$from)} and
       {format(worst$to)}: the effective sample size is {signif(100 * worst$effective_size, 2L)}%,
       and Pareto k is {round(worst$pareto_k, 2L)}.",
      if (fit$control$strategy == "auto") {
        "The marginals are corrected for that, but joint draws are not. {.code method = \"mcmc\"} is exact."
      } else {
        "The strategy {.val auto} corrects for that, and {.code method = \"mcmc\"} is exact."
      },
      "The data say little about each state there. Firmer priors on the sds, or coarser times, would help.",
      kind = "approximation"
    )
  } else {
    warn_about_accuracy(fit)
  }
  points <- hyper_points(fit)
  modes <- lapply(seq_along(hypers), function(j) natural_scale(hypers[[j]])(points$modes[, j]))
  list(
    approximation = approximation,
    quality = if (poor || is_rough(fit)) "poor" else if (is_gaussian(fit$spec) && !length(hypers)) "exact" else "good",
    error = fit_error(fit),
    strategy = fit$strategy,
    modes = new_table(c(list(mass = points$masses), stats::setNames(modes, hyper_names(hypers)))),
    converged = (fit$posterior %||% fit$estimate)$converged,
    integration_error = fit$posterior$integration_error %||% 0
  )
}

#' @param fit Sampled fit.
#' @param quality,error String, and number or `NULL`: the verdict.
#' @noRd
chain_checks <- function(fit, quality, error) {
  rates <- fit$sample$rates[c("hyperparameters", "states")]
  list(quality = quality, error = error, chains = fit$sample$diagnostics, acceptance = rates)
}

#' @rdname check_fit
#' @method print dynla_check
#' @export
print.dynla_check <- function(x, ...) {
  if (!is.null(x[["chains"]])) {
    cat("Chains: ", x$quality, sprintf(" (means and intervals within about %.2f sd)", x$error), "\n", sep = "")
    if (x$quality == "poor") {
      cat("They ended short of their aim. `method = \"mcmc\"` with more `draws` would be more exact.\n")
    }
    print_chains(x$chains)
    cat(sprintf(
      "\nMoves accepted: %.0f%% for the hyperparameters, %.0f%% for the states\n",
      100 * x$acceptance[1L],
      100 * x$acceptance[2L]
    ))
  } else if (!is.null(x[["approximation"]])) {
    print_approximation(x)
  } else {
    cat(
      "The likelihood is exact, and the search ",
      if (x$converged) "converged" else "did NOT converge",
      ".\n",
      sep = ""
    )
  }
  if (!is.null(x[["tests"]])) {
    cat("\nTests of the one-step-ahead residuals:\n")
    print(
      replace(x$tests, c("statistic", "p_value"), list(round(x$tests$statistic, 2L), round(x$tests$p_value, 4L))),
      row.names = FALSE
    )
    writeLines(c("", strwrap(residual_advice(x), exdent = 2L)))
  }
  invisible(x)
}

#' What a failed test means, and what to try
#' @noRd
test_advice <- c(
  "Ljung-Box" = "The errors follow a pattern that the model misses. Try season(), ar(), trend() or another covariate.",
  "Ljung-Box, squares" = "The size of the errors changes over time. Try `transform = \"log\"`, or `dispersion`.",
  "Jarque-Bera" = "The errors do not have the family's shape. Look for outliers and breaks with anomalies(); if it
    finds none, try a `transform` or another `family`.",
  "Hosking" = "The categories follow a pattern that the model misses. Try season(), ar() or another covariate."
)

#' The verdict on a fit's residuals, in sentences
#' @param x List from `check_fit()`.
#' @noRd
residual_advice <- function(x) {
  missed <- sum(abs(x$pit - 0.5) > 0.475)
  advice <- c(
    test_advice[unique(x$tests$test[which(x$tests$p_value < 0.01)])],
    if (stats::pbinom(missed - 1, length(x$pit), 0.05, lower.tail = FALSE) < 0.01) {
      sprintf("The 95%% intervals are too narrow: %.0f%% of observations fall outside.", 100 * missed / length(x$pit))
    }
  )
  if (length(advice)) paste("*", advice) else "No test speaks against the model at the 1% level."
}

#' @param x List from `check_fit()`.
#' @noRd
print_approximation <- function(x) {
  cat("Approximation: ", x$quality, sep = "")
  if (x$quality != "exact") {
    cat(sprintf(" (strategy \"%s\"; means and intervals within about %.2f sd)", x$strategy, x$error))
  }
  cat("\n")
  if (!all(is.na(x$approximation$pareto_k))) {
    print(replace(x$approximation, 3:4, lapply(x$approximation[3:4], round, 2L)))
  }
  cat("\nModes of the hyperparameters", if (!x$converged) " (the search did NOT converge)", ":\n", sep = "")
  print(x$modes, digits = 3L, row.names = FALSE)
  cat(sprintf("\nError of the integration: about %.2f sd\n", x$integration_error))
}
