#' Print and summarise a fit
#'
#' `print()` shows the coefficients and hyperparameters. `summary()` adds the states, every prior in
#' force, and the method's own details: the integration, the chains' diagnostics, or the minima of GCV.
#' The summary of an [inla()] fit also has R-INLA's fields: see [summary.dynla_inla()].
#'
#' @param object,x Fit from [dynla()] or [inla()], or its summary.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @param digits Whole number of significant digits.
#' @param ... Not used.
#' @return `summary()` returns a list of class `summary.dynla`, with the data frames `coefficients`
#'   and `hyperparameters`, the named character vector `priors`, and by method the data frame `chains` (see
#'   [check_fit()]) or `minima` (each one's sds, its `gcv`, the smoother's `trace`, and whether it is only the `edge`
#'   of the search). `print()` returns `x`, invisibly.
#' @examples
#' summary(dynla(VanKilled ~ law + level() + season(12), Seatbelts, family = "poisson"))
#' @method summary dynla
#' @export
summary.dynla <- function(object, prob = 0.95, ...) {
  check_unused(list(...), "summary", idle = c("digits", "maxsum"))
  fit <- open_fit(object)
  structure(
    class = "summary.dynla",
    list(
      call = fit$call,
      method = fit$method,
      details = describe_method(fit),
      chains = fit$sample$diagnostics,
      minima = fit$estimate[["minima"]],
      prob = prob,
      rows = fit$frame$rows,
      families = describe_families(fit),
      coefficients = coefficient_table(fit, prob),
      hyperparameters = hyperparameters(fit, prob),
      time = describe_clock(fit),
      states = count_states(fit),
      priors = if (!is.null(fit$posterior)) describe_priors(fit),
      log_marginal_likelihood = log_evidence(fit),
      strategy = if (!is_gaussian(fit$spec)) fit$strategy,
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
  print_priors(x)
  if (x$method == "mcmc") {
    cat("\nChains (R-hat, effective draws, and Monte Carlo error of the mean):\n")
    print_chains(x$chains)
  } else if (x$method == "gcv") {
    cat("\nLocal minima:\n")
    print(x$minima, digits = digits, row.names = FALSE)
  }
  if (x$method == "inla") {
    cat(sprintf("\nLog marginal likelihood: %.2f\n", x$log_marginal_likelihood))
    print_integration(x)
  }
  invisible(x)
}

#' @param x List from `summary.dynla()`.
#' @noRd
print_priors <- function(x) {
  if (length(x$priors)) {
    cat("\nPriors:\n", sprintf("  %s  %s\n", format(names(x$priors)), x$priors), sep = "")
  }
}

#' @param x List from `summary.dynla()`, of a fit by the default method.
#' @noRd
print_integration <- function(x) {
  rules <- c(grid = "a grid", qmc = "a design", quick = "a design", hmc = "Hamiltonian draws", eb = "the mode")
  rule <- rules[[x$integration]]
  cat(sprintf("Strategy: %s\n", x$strategy[is.null(x$chains)]), sep = "")
  if (nrow(x$hyperparameters) && is.null(x$chains)) {
    cat("Integration: ", rule, if (x$points > 1L) sprintf(" of %d points", x$points), "\n", sep = "")
  }
  if (length(x$modes) > 1L) {
    cat("Modes:", x$modes, sep = "\n")
  }
}

#' The part of a summary that `print()` shows too
#' @param x List from `summary.dynla()`.
#' @param digits Whole number.
#' @noRd
print_estimates <- function(x, digits) {
  cat("Call:", deparse(x$call), sep = "\n")
  cat("\n", sprintf("Family: %s\n", x$families), sep = "")
  cat(sprintf("Time: %s\n", x$time), sep = "")
  if (length(x$states)) {
    cat("States: ", paste0(names(x$states), " (", x$states, ")", collapse = ", "), "\n", sep = "")
  }
  tables <- list(
    Coefficients = x$coefficients,
    Hyperparameters = new_table(x$hyperparameters[interval_columns], x$hyperparameters$name)
  )
  for (title in names(tables)[vapply(tables, nrow, 0L) > 0L]) {
    columns <- if (x$method %in% c("inla", "mcmc")) "posterior mean, sd" else "estimate, standard error"
    cat(sprintf("\n%s (%s and %s%% interval):\n", title, columns, 100 * x$prob))
    # Rows differ in scale, so each is formatted alone.
    print(t(apply(as.matrix(tables[[title]]), 1L, format, digits = digits)), quote = FALSE, right = TRUE)
  }
  boundary <- x$hyperparameters$name[x$hyperparameters[["boundary"]]]
  unbounded <- x$hyperparameters$name[x$hyperparameters$sd %in% Inf]
  lines <- c(
    if (length(boundary)) paste("On the boundary:", toString(boundary)),
    if (length(unbounded)) paste("May be infinite, so the estimate is the median:", toString(unbounded)),
    x$details
  )
  cat(if (length(lines)) "\n", sprintf("%s\n", lines), sep = "")
}

#' A line on each family
#' @param fit Fit.
#' @noRd
describe_families <- function(fit) {
  frame <- observation_frame(fit)
  if (fit$spec$families[[1L]]$name == "acop") {
    return(sprintf("ordered probit of the counts up to %d, %d observations", fit$spec$recursion$top, nobs.dynla(fit)))
  }
  names <- vapply(fit$spec$families, public_family_name, "")
  links <- vapply(family_links(fit$spec$families), link_name, "")
  columns <- fit$spec$responses$columns
  columns <- if (is_joint(fit$spec)) paste(columns, collapse = ", ") else columns
  counts <- tabulate(frame$links[!is.na(frame$y)], length(fit$spec$families))
  paste0(
    sprintf("%s (%s link), %d observations", names, links, counts), sprintf(" of %s", columns), describe_wrapping(fit)
  )
}

#' What wraps a fit's family, in words that follow the family's own
#' @param fit Fit.
#' @noRd
describe_wrapping <- function(fit) {
  wrapping <- fit$spec[["wrapping"]]
  sides <- c(dispersion = "a modelled dispersion", zero = "extra zeros", hurdle = "a hurdle")
  given <- c(weights = "weights", se = "known errors")
  has <- c(
    if (length(wrapping$transform)) sprintf("a %s transform", transform_name(wrapping$transform)),
    sides[wrapping$sides],
    given[names(given) %in% names(fit$frame$values)],
    if (length(wrapping$totals)) "totals"
  )
  censored <- sprintf(", %d censored", sum(are_censored(fit$frame)))[isTRUE(wrapping$censored)]
  paste0("", censored, if (length(has)) paste0(", with ", paste(has, collapse = " and ")))
}

#' Lines on how a fit was made, unless it was by the default method's approximation
#' @param fit Fit.
#' @noRd
describe_method <- function(fit) UseMethod("describe_method")

#' @export
describe_method.dynla <- function(fit) NULL

#' @export
describe_method.dynla_refined <- function(fit) {
  words <- "The posterior is far from normal, so chains found it. Means and intervals are within about %.2f sd."
  sprintf(words, fit_error(fit))
}

#' @export
describe_method.dynla_mcmc <- function(fit) {
  sample <- fit$sample
  worst <- c(max(sample$diagnostics$rhat, 1, na.rm = TRUE), min(sample$diagnostics$ess, Inf, na.rm = TRUE))
  thinning <- if (sample$thinning > 1) sprintf(", thinned by %d", sample$thinning) else ""
  each <- nrow(sample$outputs) / sample$chains
  c(
    sprintf("Sampler \"%s\": %d chains of %d draws%s", sample$sampler, sample$chains, each, thinning),
    sprintf("Largest R-hat %.3f; fewest effective draws %.0f", worst[1L], worst[2L])
  )
}

#' @export
describe_method.dynla_estimated <- function(fit) {
  value <- logLik.dynla(fit)
  error <- sprintf(" (Monte Carlo error %.3f)", attr(value, "mcse"))
  words <- sprintf("Method \"%s\": log-likelihood %.3f%s", fit$method, value, paste(error, collapse = ""))
  sprintf("%s, AIC %.2f, BIC %.2f", words, stats::AIC(value), stats::BIC(value))
}

#' Print the diagnostics of the hyperparameters and coefficients, and of each state's least effective time
#' @param table Data frame: the `diagnostics` of a sample.
#' @noRd
print_chains <- function(table) {
  term <- sub("\\[[0-9]+\\]$", "", table$name)
  worst <- order(match(term, term), table$ess)
  table <- table[worst[!duplicated(term[worst])], ]
  shown <- cbind(rhat = sprintf("%.3f", table$rhat), ess = round(table$ess), mcse = formatC(table$mcse, digits = 2L))
  print(`rownames<-`(shown, table$name), quote = FALSE, right = TRUE)
}

#' The number of values of each state
#' @param fit Fit.
#' @noRd
count_states <- function(fit) {
  counts <- vapply(state_reports(fit), function(k) length(outputs_of(fit$reports[[k]])), 0L)
  vapply(stats::setNames(nm = unique(names(counts))), function(name) sum(counts[names(counts) == name]), 0L)
}

#' A fit's time in words, or nothing if no term uses it
#' @param fit Fit.
#' @noRd
describe_clock <- function(fit) {
  if (!any(has_timed_terms(fit$spec), length(fit$spec$recursion) > 0L)) {
    return(character())
  }
  clock <- fit$spec$clock
  ends <- format(position_times(fit, range(fit$frame$position)), trim = TRUE, digits = 7L)
  paste0(ends[1L], " to ", ends[2L], ", with a step of ", describe_step(clock), if (!clock$discrete) " (continuous)")
}
