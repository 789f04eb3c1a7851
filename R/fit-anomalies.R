# The disturbances that stand out. A large one raises its neighbours' scores and hides smaller ones, so they are taken
# in rounds: the largest are set free, and the model is fitted again.

#' The `most` rounds, and the largest `part` of the observations that may be anomalies, if that is more than a `few`.
#' And how near the largest score of a round, and how many steps apart, outliers must be to share it
#' @noRd
anomaly_rounds <- list(most = 40L, part = 0.1, few = 8L, share = 0.7, apart = 10)

#' All of a fit's disturbances, as from `shock_scores()`, with the `row` of `predict()` for each observation
#' @param fit Fit.
#' @noRd
disturbance_scores <- function(fit) {
  frame <- observation_frame(fit)
  scores <- observation_scores(fit)
  own <- rep(seq_len(frame$rows), each = length(scores) / frame$rows)
  group <- as.character(row_groups(fit$spec, frame)[own] %||% rep(NA, length(own)))
  part <- if (is.null(fit$spec$responses)) NA_integer_ else seq_along(fit$spec$responses$columns)
  observations <- list(
    type = rep("observation", length(own)), key = paste(own), position = frame$position[own], group = group,
    part = rep_len(part, length(own)), score = scores, row = seq_along(own)
  )
  shocks <- shock_scores(fit)
  all <- new_table(
    bind_rows(c(list(observations), if (length(shocks)) list(c(shocks, list(row = NA_integer_ * shocks$part)))))
  )
  all[!is.na(all$score), ]
}

#' The disturbances that one round sets free
#' @param scores Table from `disturbance_scores()`: those that stand out.
#' @noRd
next_anomalies <- function(scores) {
  # At a series' end an outlier and a shift are the same thing, which is then called an outlier.
  scores <- scores[order(-abs(scores$score) * (1 + 0.01 * !is.na(scores$row))), ]
  alike <- cumsum(scores$type != scores$type[1L]) == 0L & abs(scores$score) > anomaly_rounds$share * abs(
    scores$score[1L]
  )
  scores <- utils::head(scores[alike & !duplicated(scores$key), ], 1000L)
  near <- outer(scores$position, scores$position, function(a, b) abs(a - b) <= anomaly_rounds$apart)
  series <- paste(scores$group, scores$part)
  rivals <- if (is.na(scores$row[1L])) outer(series, series, `==`) else near
  scores[rowSums(rivals & lower.tri(rivals)) == 0L, ]
}

#' A fit in which some disturbances are free: an observation is left out, and a shock has a shift of its own
#' @param fit Fit.
#' @param found Table from `disturbance_scores()`.
#' @noRd
fit_without <- function(fit, found) {
  observed <- !is.na(found$row)
  spec <- revise_spec(fit$spec, terms = lapply(fit$spec$terms, c, list(freed = found$key[!observed])))
  frame <- hide_rows(fit, as.integer(found$key[observed]))
  chosen <- if (is.null(fit$posterior)) fit$control$strategy else fit$strategy
  control <- with_fields(fit$control, strategy = chosen, likelihood = "laplace", progress = FALSE)
  method <- if (fit$method == "mcmc" && !needs_chains(spec, fit)) "inla" else fit$method
  scale <- model_scales(spec, frame)$change
  quiet_refit(with_seed(1L, fit_model(spec, frame, control, NULL, scale, method, start = named_modes(fit))))
}

#' The disturbances that stand out, as from `disturbance_scores()` with the `interval_columns` of their sizes; and the
#' fit that is `clean` of them
#' @param fit Fit.
#' @param alpha Number: the chance of finding any where there are none.
#' @param prob Number.
#' @noRd
find_anomalies <- function(fit, alpha, prob) {
  scores <- disturbance_scores(fit)
  threshold <- stats::qnorm(alpha / (2 * max(nrow(scores), 1)), lower.tail = FALSE)
  found <- scores[0L, ]
  clean <- fit
  nobs <- length(real_rows(fit))
  for (round in seq_len(anomaly_rounds$most + 1L)) {
    scores <- scores[abs(scores$score) > threshold & !scores$key %in% found$key, ]
    more <- if (nrow(scores)) rbind(found, next_anomalies(scores))
    room <- round <= anomaly_rounds$most && nrow(found) < max(anomaly_rounds$part * nobs, anomaly_rounds$few)
    other <- if (!is.null(more) && room) fit_without(fit, more)
    if (is.null(other)) {
      break
    }
    found <- more
    clean <- other
    scores <- disturbance_scores(clean)
  }
  if (nrow(scores)) {
    warn(
      "After {nrow(found)} anomal{?y/ies}, more still stand out, but the search cannot go on.",
      "The model may not suit these data. Try {.code family = \"t\"}, or a term with {.arg df}.",
      kind = "approximation"
    )
  }
  found <- found[order(-abs(found$score)), ]
  list(found = cbind(found, anomaly_sizes(fit, clean, found, prob)), clean = clean)
}

#' The `interval_columns` of each anomaly's size: an observation less its prediction, or a shock's shift
#' @param fit,clean Fits: the user's, and the one in which they are free.
#' @inheritParams find_anomalies
#' @inheritParams fit_without
#' @noRd
anomaly_sizes <- function(fit, clean, found, prob) {
  sizes <- new_table(sapply(interval_columns, function(name) NA * found$score, simplify = FALSE))
  rows <- found$row[!is.na(found$row)]
  if (length(rows)) {
    each <- max(length(fit$spec$responses$columns), 1L)
    wide <- (rows - 1L) %/% each + 1L
    own <- frame_rows(fit$frame, long_rows(fit$frame, wide))
    new <- unobserved_rows(fit, own)
    new <- revise_frame(new, values = `[[<-`(new$values, "span", own$values[["span"]]))
    table <- predict_rows(clean, new, "observation", interval_probs(prob))
    table <- table[(seq_along(rows) - 1L) * each + rows - (wide - 1L) * each, ]
    sizes[!is.na(found$row), ] <- reflect(table, observed_values(fit)[rows])
  }
  for (k in which(have(clean$reports, "shock"))) {
    sizes[match(clean$reports[[k]]$keys, found$key), ] <- report_intervals(clean, k, prob)
  }
  sizes
}
