#' Print and summarise a fit
#'
#' `print()` shows the coefficients and hyperparameters. `summary()` adds the states, every prior in
#' force, and how the posterior was integrated.
#'
#' @param object,x Fit from [dynla()] or [inla()], or its summary.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @param digits Whole number of significant digits.
#' @param ... Not used.
#' @return `summary()` returns a list of class `summary.dynla`, with the data frames `coefficients`
#'   and `hyperparameters` and the named character vector `priors`. `print()` returns `x`, invisibly.
#' @examples
#' summary(dynla(breaks ~ tension + f(wool), warpbreaks, family = "poisson"))
#' @method summary dynla
#' @export
summary.dynla <- function(object, prob = 0.95, ...) {
  fit <- check_result(object)
  likelihoods <- fit$model$likelihoods
  structure(
    class = "summary.dynla",
    list(
      call = fit$call,
      prob = prob,
      rows = fit$layout$rows,
      families = vapply(
        likelihoods,
        function(one) sprintf("%s (%s link), %d observations", one$family, one$link, length(one$y)),
        ""
      ),
      coefficients = coefficient_table(fit, prob),
      hyperparameters = hyperparameters(fit, prob),
      states = vapply(state_reports(fit), function(k) length(fit$layout$reports[[k]]$time), 0L),
      priors = describe_priors(fit),
      log_marginal_likelihood = fit$posterior$log_evidence[1L],
      integration = fit$posterior$integration,
      points = length(fit$posterior$weights),
      modes = vapply(seq_along(fit$posterior$masses), function(k) describe_mode(fit, k), "")
    )
  )
}

#' @rdname summary.dynla
#' @method print dynla
#' @export
print.dynla <- function(x, digits = 3L, ...) {
  print_estimates(summary.dynla(x), digits)
  invisible(x)
}

#' @rdname summary.dynla
#' @method print summary.dynla
#' @export
print.summary.dynla <- function(x, digits = 3L, ...) {
  print_estimates(x, digits)
  cat("\nPriors:\n", sprintf("  %s  %s\n", format(names(x$priors)), x$priors), sep = "")
  rule <- c(grid = "a grid", ccd = "a design", eb = "the mode")[[x$integration]]
  cat(sprintf("\nLog marginal likelihood: %.2f\n", x$log_marginal_likelihood))
  if (nrow(x$hyperparameters)) {
    cat("Integration: ", rule, if (x$points > 1L) sprintf(" of %d points", x$points), "\n", sep = "")
  }
  if (length(x$modes) > 1L) {
    cat("Modes:", x$modes, sep = "\n")
  }
  invisible(x)
}

#' The part of a summary that `print()` shows too
#' @param x List from `summary.dynla()`.
#' @param digits Whole number.
#' @noRd
print_estimates <- function(x, digits) {
  cat("Call:", deparse(x$call), sep = "\n")
  cat("\n", sprintf("Family: %s\n", x$families), sep = "")
  if (length(x$states)) {
    cat("States: ", paste0(names(x$states), " (", x$states, ")", collapse = ", "), "\n", sep = "")
  }
  tables <- list(
    Coefficients = x$coefficients,
    Hyperparameters = new_table(x$hyperparameters[-1L], x$hyperparameters$name)
  )
  for (title in names(tables)[vapply(tables, nrow, 0L) > 0L]) {
    cat(sprintf("\n%s (posterior mean, sd and %s%% interval):\n", title, 100 * x$prob))
    # Rows differ in scale, so each is formatted alone.
    print(t(apply(as.matrix(tables[[title]]), 1L, format, digits = digits)), quote = FALSE, right = TRUE)
  }
}

#' Every prior in force, in words
#' @param fit Fit.
#' @noRd
describe_priors <- function(fit) {
  hypers <- fit$model$hypers
  priors <- stats::setNames(vapply(hypers, describe_prior, ""), vapply(hypers, `[[`, "", "name"))
  for (report in fit$layout$reports[coefficient_report(fit)]) {
    normal <- sprintf("normal(mean %.3g, sd %.3g)", report$mean, 1 / sqrt(report$precision))
    priors <- c(stats::setNames(ifelse(report$precision > 0, normal, "flat"), report$coefficients), priors)
  }
  priors
}

#' @param hyper Hyperparameter.
#' @noRd
describe_prior <- function(hyper) {
  kind <- hyper_kinds[[hyper$kind]]
  if (!is.null(hyper[["fixed"]])) {
    return(sprintf("fixed at %.3g", kind$natural(hyper$fixed)))
  }
  param <- hyper$param
  switch(
    hyper$prior,
    loggamma = sprintf("gamma(shape %.3g, rate %.3g) on %s", param[1L], param[2L], kind$exp_theta),
    normal = sprintf("normal(mean %.3g, sd %.3g) on the log of %s", param[1L], 1 / sqrt(param[2L]), kind$exp_theta),
    pc.prec = sprintf("exponential, with P(sd > %.3g) = %.3g", param[1L], param[2L])
  )
}
