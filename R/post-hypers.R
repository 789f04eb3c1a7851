# A fit's hyperparameters.

#' The `interval_columns` of the free hyperparameters
#' @param fit Fit.
#' @param kept Logical vector: those to leave on the internal scale.
#' @param probs Numeric vector: the two ends.
#' @noRd
hyper_intervals <- function(fit, kept, probs) UseMethod("hyper_intervals")

#' @export
hyper_intervals.dynla <- function(fit, kept, probs) {
  hypers <- free_hypers(fit)
  probs <- c(probs, 0.5, 0.975)
  of_density <- function(j) {
    summarise_density(fit$posterior$densities[[j]], if (kept[j]) identity else natural_scale(hypers[[j]]), probs)
  }
  rows <- t(vapply(seq_along(hypers), of_density, numeric(6L)))
  derived <- have(hypers, "derived")
  if (any(derived)) {
    theta <- spread_points(fit, systematic_points(fit$posterior$weights, 4000L))
    rows[derived, ] <- do.call(cbind, describe_draws(reported_values(fit, theta, kept), probs))[derived, ]
  }
  bounded_intervals(hypers, list(mean = rows[, 1L], sd = rows[, 2L], quantiles = rows[, -(1:2), drop = FALSE]))
}

#' @export
hyper_intervals.dynla_sampled <- function(fit, kept, probs) {
  values <- reported_values(fit, fit$sample[["hypers"]] %||% fit$posterior$points, kept)
  bounded_intervals(free_hypers(fit), describe_draws(values, c(probs, 0.5, 0.975)))
}

# Standard errors come from the delta method, and the ends from a normal on the internal scale.
#' @export
hyper_intervals.dynla_estimated <- function(fit, kept, probs) {
  estimate <- fit$estimate
  count <- length(estimate$theta)
  inside <- estimate$sides %in% 0
  around <- function(steps) reported_values(fit, steps + rep(estimate$theta, each = nrow(steps)), kept)
  slopes <- (around(diag(1e-5, count)) - around(diag(-1e-5, count))) / 2e-5
  theta <- ifelse(inside | is.na(estimate$sides), estimate$theta, estimate$sides * Inf)
  value <- c(reported_values(fit, rbind(theta), kept))
  sd <- sqrt(pmax(colSums(slopes * (estimate$covariance %*% slopes)), 0))
  ends <- around(outer(stats::qnorm(probs), sqrt(diag(estimate$covariance))))
  derived <- have(free_hypers(fit), "derived")
  ends[, derived] <- rep(value[derived], each = 2L) + outer(stats::qnorm(probs), sd[derived])
  errors <- list(sd = sd, lower = pmin(ends[1L, ], ends[2L, ]), upper = pmax(ends[1L, ], ends[2L, ]))
  value <- list(estimate = replace(value, is.na(estimate$sides), NA))
  c(value, lapply(errors, replace, !inside, NA), list(boundary = !inside & !is.na(estimate$sides)))
}

#' Hyperparameters on their natural scale, but for those `kept` on the internal one
#' @param fit,kept As in `hyper_intervals()`.
#' @param theta Numeric matrix with one column a hyperparameter.
#' @noRd
reported_values <- function(fit, theta, kept) `[<-`(natural_values(free_hypers(fit), theta), , kept, theta[, kept])

#' Intervals in which a size or a degree of freedom that may be infinite has its median, and an infinite sd
#' @param hypers List of hyperparameters.
#' @param summary List whose `quantiles` are the two ends, the median and the 97.5% point.
#' @noRd
bounded_intervals <- function(hypers, summary) {
  open <- vapply(hypers, `[[`, "", "kind") %in% c("log_size", "above_two") & summary$sd > summary$quantiles[, 4L]
  summary$mean[open] <- summary$quantiles[open, 3L]
  lapply(as_intervals(with_fields(summary, sd = replace(summary$sd, open, Inf))), as.double)
}

#' The table of `hyperparameters()`
#' @param fit Fit.
#' @param prob Number: the intervals' probability.
#' @param internal String: the kind of hyperparameter, if any, to leave on the internal scale.
#' @noRd
hyper_table <- function(fit, prob = 0.95, internal = "") {
  hypers <- free_hypers(fit)
  kept <- vapply(hypers, `[[`, "", "kind") == internal
  new_table(c(list(name = reported_names(hypers)), hyper_intervals(fit, kept, interval_probs(prob))))
}
