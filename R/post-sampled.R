#' Answer a query from the draws themselves, in the form of `revisit()`
#' @param sample List: a sampled fit's.
#' @param query List from `new_query()`.
#' @noRd
sample_tables <- function(sample, query) {
  if (query$densities && is.null(sample[["table"]])) {
    # A density is read from a table of quantiles. The draws are too few for those beyond three sds.
    sample$scores <- seq(-3, 3, by = 0.25)
    sample$table <- describe_draws(sample$outputs, stats::pnorm(sample$scores))
  }
  if (!is.null(sample[["table"]])) {
    return(lapply(query$groups, tabulated_summaries, sample, query))
  }
  lapply(query$groups, function(group) {
    unknown <- list(mode = NA_real_ * group$outputs, correction = NA_real_ * group$outputs)
    response <- if (group$link != "identity") {
      own <- sample$outputs[, group$outputs, drop = FALSE]
      quantiles <- describe_draws(link_functions[[group$link]]$inverse(own), query$probs)["quantiles"]
      c(describe_draws(capped_draws(own, group$link))[c("mean", "sd")], quantiles, unknown["mode"])
    }
    list(link = c(describe_draws(sample$outputs, query$probs, group$outputs), unknown), response = response)
  })
}

#' Answer one group of a query from a run's table, in the form of `revisit()`
#' @param group List of `outputs` and `link`.
#' @param sample List: that of a refined fit.
#' @param query List from `new_query()`.
#' @noRd
tabulated_summaries <- function(group, sample, query) {
  table <- lapply(sample$table, take_values, group$outputs)
  quantiles <- table$quantiles
  at <- function(scores) quantiles %*% interpolation_weights(sample$scores, scores)
  # The slope of a quantile in its score, smoothed, since neighbouring quantiles are noisy.
  slopes <- function(scores) {
    middles <- sample$scores[-1L] - diff(sample$scores) / 2
    kernel <- stats::dnorm(outer(middles, scores, `-`), sd = 0.5)
    rises <- quantiles[, -1L, drop = FALSE] - quantiles[, -ncol(quantiles), drop = FALSE]
    rises %*% (kernel / diff(sample$scores) / rep(colSums(kernel), each = length(middles)))
  }
  grid <- seq(-4.5, 4.5, by = 0.075)
  values <- at(grid)
  heights <- rep(stats::dnorm(grid), each = nrow(quantiles)) / pmax(slopes(grid), 1e-300)
  mode <- function(heights) values[cbind(seq_len(nrow(quantiles)), max.col(heights, "first"))]
  top <- mode(heights)
  link <- link_functions[[group$link]]
  response <- if (group$link != "identity") {
    masses <- stats::dnorm(grid) / sum(stats::dnorm(grid))
    bounded <- below_ceiling(values, group$link, function(prob) c(at(stats::qnorm(prob))))
    moments <- mix_moments(list(t(link$inverse(bounded)), 0), masses)
    tops <- mode(heights / pmax(abs(link$slope(values)), 1e-300))
    own <- lapply(list(quantiles = at(query$scores * link_sign(group$link)), mode = tops), link$inverse)
    c(list(mean = moments$estimate, sd = moments$sd), own)
  }
  list(
    link = with_fields(table, quantiles = at(query$scores), mode = top, correction = table$mean - top),
    response = response,
    densities = if (query$densities) rep(stats::dnorm(query$scores), each = nrow(quantiles)) / slopes(query$scores)
  )
}

#' The matrix that takes values at some knots to the line through them, continued beyond its ends
#' @param knots Increasing numeric vector.
#' @param at Numeric vector.
#' @noRd
interpolation_weights <- function(knots, at) {
  cell <- findInterval(at, knots, all.inside = TRUE)
  share <- (at - knots[cell]) / (knots[cell + 1L] - knots[cell])
  weights <- matrix(0, length(knots), length(at))
  weights[cbind(c(cell, cell + 1L), rep(seq_along(at), 2L))] <- c(1 - share, share)
  weights
}

#' The diagnostics of the value that has mixed least, in a table of no rows if all have mixed well
#' @param fit Sampled fit.
#' @noRd
worst_chain <- function(fit) {
  table <- fit$sample$diagnostics
  stuck <- is.na(table$ess) & (seq_len(nrow(table)) <= ncol(fit$posterior$points) | has_stuck_states(fit))
  table[stuck, c("rhat", "ess")] <- list(Inf, 1)
  poor <- which(table$rhat > 1.02 | table$ess < 400)
  table[poor[which.min(table$ess[poor])], ]
}

#' Whether the chains refused every proposal of the states, so that one which never moved is no constant of the model
#' @param fit Sampled fit.
#' @noRd
has_stuck_states <- function(fit) isTRUE(fit$sample$rates["states"] == 0) && anyNA(fit$sample$diagnostics$ess)
