# A long season makes each factorisation dear. If the model is Gaussian and the same at all times, its differences are a
# moving average, whose likelihood is far cheaper. The core searches and integrates with that, and checks the result
# against the model itself, so nothing here need be exact.

#' When a model is differenced: the least `order` of the differences, the fewest `cycles` of that length, the largest
#' share of `gaps`, and the most `covariates`
#' @noRd
differencing <- list(order = 64, cycles = 2.5, gaps = 0.15, covariates = 24)

#' A task's series, differenced
#' @param task List from `new_task()`.
#' @return `NULL` if that does not serve. Otherwise a list of the `columns`, which are the covariates and then the
#'   response, and the `autocovariances` that a unit variance of each hyperparameter gives it.
#' @noRd
differenced_series <- function(task) {
  terms <- Filter(function(term) is.null(term[["columns"]]), task$spec$terms)
  forms <- if (is_time_invariant(task, terms)) lapply(terms, integrated_form, task$frame$position)
  if (!length(forms) || any(lengths(forms) == 0L)) {
    return()
  }
  order <- sum(lengths(lapply(forms, `[[`, "difference")) - 1L)
  observed <- which(!is.na(task$frame$y))
  times <- task$frame$position[observed] - min(task$frame$position[observed]) + 1
  if (max(times) < differencing$cycles * order || length(times) < (1 - differencing$gaps) * max(times)) {
    return()
  }
  values <- cbind(task$design, transformed(task$spec, task$frame$y) - total_offset(task$spec, task$frame))
  values <- values[observed, , drop = FALSE]
  periods <- unlist(lapply(terms, `[[`, "period"))
  filled <- apply(values, 2L, fill_gaps, times, max(periods))
  forms <- c(list(list(difference = 1, noises = list(1))), forms)
  differences <- lapply(forms, `[[`, "difference")
  whole <- Reduce(multiply_polynomials, differences)
  difference <- function(x) multiply_polynomials(x, whole)[(order + 1L):length(x)]
  columns <- apply(filled, 2L, difference)
  autocovariances <- function(k) {
    averages <- lapply(forms[[k]]$noises, Reduce, f = multiply_polynomials, x = differences[-k])
    lapply(averages, function(x) c(multiply_polynomials(x, rev(x)), numeric(order))[length(x) + 0:order])
  }
  units <- unlist(lapply(seq_along(forms), autocovariances), recursive = FALSE)
  list(
    columns = lapply(c(surviving_covariates(columns, filled), ncol(columns)), function(j) columns[, j]),
    autocovariances = Map(`*`, units, !have(task$model$hypers, "static"))
  )
}

#' Whether a task is to integrate one Gaussian series with a long season, and one row a time
#' @param task List from `new_task()`.
#' @param terms List: those of its terms that have states.
#' @noRd
is_time_invariant <- function(task, terms) {
  long <- vapply(terms, function(term) isTRUE(term[["period"]] >= differencing$order), NA)
  if (!any(long)) {
    return(FALSE)
  }
  spec <- task$spec
  all(
    task$control$integration == "auto", task$control$kernel == "auto", ncol(task$design) <= differencing$covariates,
    is_gaussian(spec), length(spec$families) == 1L, is.null(spec$nonlinear), is.null(task$frame$part),
    !has_spans(task$frame), !any(c("weights", "se") %in% names(task$frame$values)),
    isTRUE(spec$clock$discrete), !anyDuplicated(task$frame$position), any(!is.na(task$frame$y)),
    length(task$model$hypers) == 1L + length(gather(terms, "hypers"))
  )
}

#' A term's `integrated()` form, or `NULL` if it has none
#' @param term List from `prepare_terms()`.
#' @param position Numeric vector: the rows' times, in steps.
#' @noRd
integrated_form <- function(term, position) {
  own <- if (is_special(term) && is.null(term$levels)) definition("special_", term$type)[["integrated"]]
  form <- if (!is.null(own)) own(term, position)
  # Any further hyperparameter, such as a damping, changes the form.
  if (length(form$noises) == length(term$hypers)) form
}

#' A series at all its times. A gap takes its phase's mean, and a straight line through what is left
#' @param x Numeric vector.
#' @param times Numeric vector of whole numbers from one, one for each of `x`.
#' @param period Count.
#' @noRd
fill_gaps <- function(x, times, period) {
  all <- seq_len(max(times))
  if (length(x) == length(all)) {
    return(x[order(times)])
  }
  means <- tapply(x, factor(as.integer((times - 1) %% period), seq_len(period) - 1L), mean, default = mean(x))
  pattern <- rep_len(as.vector(means), length(all))
  pattern + stats::approx(times, x - pattern[times], all)$y
}

#' The covariates that differencing has not made zero, or combinations of the others
#' @param columns,filled Numeric matrices of the covariates and the response: after differencing, and before.
#' @noRd
surviving_covariates <- function(columns, filled) {
  left <- which(colSums(columns^2) > 1e-16 * colSums(filled^2) & seq_len(ncol(columns)) < ncol(columns))
  decomposition <- qr(columns[, left, drop = FALSE])
  left[decomposition$pivot[seq_len(decomposition$rank)]]
}

#' The coefficients of a product of polynomials
#' @param a,b Numeric vectors of coefficients, lowest first. It is quick if most of `b` are zero.
#' @noRd
multiply_polynomials <- function(a, b) {
  product <- numeric(length(a) + length(b) - 1L)
  for (k in which(b != 0)) {
    at <- k:(k + length(a) - 1L)
    product[at] <- product[at] + b[k] * a
  }
  product
}
