# Importance weights, which test the Gaussian approximation of the states.

#' The observations in a block of importance weights
#' @noRd
block_size <- 50L

#' The importance weights' summaries, for the whole series and for its worst block
#' @param fit Fit.
#' @param draws Count.
#' @noRd
importance_table <- function(fit, draws) {
  frame <- fit$frame
  model <- model_of(fit)
  likelihoods <- noisy_likelihoods(model)
  # The core gives a joint observation a row for each predictor, and one for each difference.
  arguments <- vapply(model$nonlinear, function(one) ncol(one$starts), 0L)
  rows <- Map(likelihoods, if (length(arguments)) arguments else 1L, f = function(one, arguments) {
    firsts <- one$rows[(seq_along(one$rows) - 1L) %% one$predictors == 0L]
    rep(firsts, each = choose(one$predictors * arguments + 1L, 2L))
  })
  rough <- vapply(likelihoods, `[[`, "", "family") != "gaussian" | have(likelihoods, "traced") | is_nonlinear(fit$spec)
  rough <- rep(rough | isTRUE(fit$spec$wrapping$censored), lengths(rows))
  rows <- unlist(rows)
  starts <- !duplicated(rows)
  summarise <- function(rows, log_weights) {
    weights <- exp(log_weights - max(log_weights))
    ends <- position_times(fit, range(frame$position[rows]))
    list(
      from = ends[1L],
      to = ends[2L],
      pareto_k = pareto_k(weights),
      effective_size = mean(weights)^2 / mean(weights^2)
    )
  }
  whole <- worst <- summarise(real_rows(fit, frame), 0)
  if (any(rough)) {
    group <- (row_groups(fit$spec, frame) %||% integer(frame$rows))[rows]
    rank <- order(order(!rough[starts], group[starts], frame$position[rows][starts]))[cumsum(starts)]
    count <- sum(rough[starts])
    blocks <- as.integer(ceiling(pmin(rank, count) / count * max(round(count / block_size), 1)))
    # Fewer draws of a long series still find its worst block.
    draws <- min(draws, max(400, 1e8 %/% length(rows)))
    log_weights <- call_core(
      wrap__log_weights_, with_squares(model, fit$spec, frame), fit$control,
      points = top_mode(fit), blocks = blocks, draws = draws, strategy = fit$strategy
    )
    k <- which.min(2 * column_log_sums(log_weights) - column_log_sums(2 * log_weights))
    whole <- summarise(rows[rough], rowSums(log_weights))
    worst <- summarise(rows[rough & blocks == k], log_weights[, k])
  }
  new_table(Map(c, whole, worst), c("whole series", "worst block"))
}

#' The shape of a generalised Pareto fitted to the largest weights (Zhang and Stephens 2009; Vehtari et al. 2024)
#' @param weights Numeric vector.
#' @noRd
pareto_k <- function(weights) {
  n <- ceiling(min(length(weights) / 5, 3 * sqrt(length(weights))))
  top <- sort(weights, decreasing = TRUE)[seq_len(n + 1L)]
  x <- rev(top[-(n + 1L)] - top[n + 1L])
  if (n < 5L || x[floor(n / 4 + 0.5)] <= 0) {
    return(if (n < 5L || x[n] == 0) NA_real_ else Inf)
  }
  count <- 30 + floor(sqrt(n))
  rates <- 1 / x[n] + (1 - sqrt(count / (seq_len(count) - 0.5))) / (3 * x[floor(n / 4 + 0.5)])
  shapes <- rowMeans(log1p(-outer(rates, x)))
  profile <- n * (log(-rates / shapes) - shapes - 1)
  rate <- stats::weighted.mean(rates, exp(profile - max(profile)))
  (n * mean(log1p(-rate * x)) + 5) / (n + 10)
}
