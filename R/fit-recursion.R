# Maximum likelihood for the observation-driven models.

#' Whether a linear recursion dies away
#' @param lags,weights Integer vector, and numeric vector of their weights.
#' @noRd
is_stable <- function(lags, weights) {
  sum(abs(weights)) < 1 ||
    !is.null(tryCatch(
      partial_autocorrelations(replace(numeric(max(lags)), lags, weights), ""),
      dynla_error = function(error) NULL
    ))
}

#' A function of a point that gives the log-likelihood's `value` and `slopes`, and remembers its last answer
#' @param series List from `recursion_series()`.
#' @param whole List from `join_blocks()`.
#' @param model String. The bounds keep ACP stationary, and any other model has no likelihood where it is not.
#' @noRd
recursion_objective <- function(series, whole, model) {
  run <- recursion_runner(series, length(whole$names))
  states <- ncol(series$x) + (model == "acop") * length(series$input_lags) + seq_along(series$state_lags)
  last <- NULL
  function(point) {
    if (!identical(point, last$point)) {
      values <- whole$values(point)
      result <- if (model == "acp" || isTRUE(is_stable(series$state_lags, values[states]))) run(values)
      last <<- if (is.finite(sum(result$log_likelihood %||% NA, result$gradient))) {
        added <- half_count(whole$pull, point)
        slopes <- whole$slopes(point, result$gradient) + added$slopes
        list(point = point, value = result$log_likelihood + added$value, slopes = slopes)
      } else {
        list(point = point, value = -Inf, slopes = 0 * point)
      }
    }
    last
  }
}

#' The estimate of an observation-driven model
#' @inheritParams recursion_blocks
#' @return A list as for `run_estimate()`, with the core's own `values` and their `information`'s inverse, `spread`.
#' @noRd
maximise_recursion <- function(series, spec, names) {
  whole <- join_blocks(recursion_blocks(series, spec, names))
  names <- whole$names
  count <- sum(!is.na(series$y))
  longest <- max(series$input_lags, series$state_lags, 0L)
  if (!length(names) || count <= sum(whole$lower < whole$upper) || longest >= length(series$y)) {
    abort("The model must have a parameter, and fewer parameters and lags than the {count} observation{?s}.")
  }
  values <- whole$values
  evaluate <- recursion_objective(series, whole, spec$recursion$model)
  if (!is.finite(evaluate(whole$start)$value)) {
    abort("The likelihood overflows where the search starts.", "Centre and scale the covariates.", kind = "numerical")
  }
  top <- highest_peak(evaluate, whole, series, count)
  point <- top$point
  if (top$rise > 0.01) {
    abort(
      "The search found no maximum of the likelihood.",
      "The process may be past the edge of stationarity, as one with a trend is. Add the trend as a covariate, try fewer
       lags, or use {.fn level} in {.fn dynla}.",
      kind = "numerical"
    )
  }
  shift <- function(k) (values(point) - values(replace(point, k, point[k] - 1e-6))) / 1e-6
  slopes <- matrix(vapply(top$free, shift, point), length(point))
  estimate <- list(values = values(point), spread = slopes %*% top$inverse %*% t(slopes), converged = top$clear)
  constant <- if (series$kind != "additive") -sum(lgamma(series$y + 1), na.rm = TRUE)
  estimate$log_likelihood <- sum(top$value, -half_count(whole$pull, point)$value, constant)
  # Only stationarity gives an upper bound.
  edge <- whole$lower < whole$upper & abs(point) >= whole$upper
  describe_recursion(estimate, series, names, point <= whole$lower, any(edge))
}

#' Give an estimate its parameters as the user sees them, and say what is doubtful about it
#' @param estimate List of `values`, their `spread`, `converged` and `log_likelihood`.
#' @param series List from `recursion_series()`.
#' @param names Character vector.
#' @param lowest Logical vector: the parameters on their lower bounds.
#' @param integrated Flag: is the estimate on the edge of stationarity?
#' @noRd
describe_recursion <- function(estimate, series, names, lowest, integrated) {
  values <- estimate$values
  size <- seq_along(names) == length(names) & names == "size" & seq_along(names) > ncol(series$x)
  coefficients <- ifelse(size, ifelse(lowest, Inf, 1 / values), values)
  endless <- series$kind == "additive" & lowest & abs(values) > endless_gap / 2
  coefficients[endless] <- Inf * values[endless]
  slopes <- replace(ifelse(size, -1 / values^2, 1), lowest, NA)
  names <- make.unique(names)
  report_boundary(names, coefficients, lowest)
  if (series$kind == "multiplicative") {
    weights <- values[ncol(series$x) + 1L + seq_along(c(series$input_lags, series$state_lags))]
    factor <- exp(mean(series$x %*% values[seq_len(ncol(series$x))]))
    integrated <- integrated || sum(weights * rep(c(factor, 1), lengths(series[c("input_lags", "state_lags")]))) > 1
  }
  if (integrated) {
    warn(
      "The fitted process is at or past the edge of stationarity, so its standard errors and far forecasts are unsafe.",
      "A series with a trend needs one among its covariates, or {.fn level} in {.fn dynla}.",
      kind = "convergence"
    )
  } else if (!estimate$converged) {
    warn(
      "The search found no clear maximum of the likelihood: other values fit as well, so there are no standard errors.",
      "Some lags may be redundant, or there may be too few counts. Try fewer lags.",
      kind = "convergence"
    )
  }
  vcov <- `dimnames<-`(estimate$spread * outer(slopes, slopes), list(names, names))
  own <- list(theta = numeric(), sides = numeric(), covariance = diag(0), vcov = vcov)
  c(estimate, own, list(coefficients = stats::setNames(coefficients, names)))
}

#' Fit an observation-driven model
#' @param read List from `read_counts()`.
#' @param own List: the `model`, the `kind` of its recursion, its `lags`, and any `top` and `excess`.
#' @param call Call to record.
#' @noRd
fit_recursion <- function(read, own, call) {
  frame <- read$frame
  spec <- settle_recursion(revise_spec(read$spec, recursion = own, entry = paste0("fit_", own$model)), frame)
  design <- recursion_design(spec, frame)
  series <- recursion_series(spec, list(frame), list(design))
  estimate <- maximise_recursion(series, spec, as.character(colnames(design)))
  values <- estimate$values
  theta <- switch(spec$families[[1L]]$name, nbinomial = -log(values[length(values)]), acop = {
    thresholds <- utils::tail(values, own$top)
    c(thresholds[1L], log(diff(thresholds)))
  })
  predictors <- recursion_predictors(series, values)[frame$position]
  frame <- revise_frame(frame, y = pmin(frame$y, own[["top"]] %||% Inf), counts = frame$y)
  estimate <- c(estimate, list(predictors = predictors, family = as.list(theta)))
  new_fit(plain_call(call), "ml", dynla_control(progress = FALSE), spec, frame, estimate = estimate)
}
