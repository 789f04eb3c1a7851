# New observations.

#' Simulated rows, as a matrix with a row for each of `predict()`'s and a column for each simulation
#' @param fit,new As in `prediction_target()`.
#' @param type String: as in `simulate()`.
#' @param count Count of simulations.
#' @noRd
simulate_rows <- function(fit, new, type, count) UseMethod("simulate_rows")

#' @export
simulate_rows.dynla <- function(fit, new, type, count) {
  if (feeds_back(fit, new)) {
    return(feedback_paths(fit, new, type, count))
  }
  frame <- new %||% fit$frame
  drawn <- draw_predictors(fit, prediction_target(fit, new), count)
  values <- drawn$values
  wide <- if (is.null(new) && type != "link") fit$summaries$wide
  if (length(wide$rows)) {
    # These are stretched to the normals under which their responses have the right mean and sd.
    scores <- (values[wide$rows, ] - fit$summaries$link$mean[wide$rows]) / fit$summaries$link$sd[wide$rows]
    variance <- log1p((wide$sd / wide$mean)^2)
    values[wide$rows, ] <- log(wide$mean) - variance / 2 + sqrt(variance) * scores
  }
  simulated <- values[seq_len(frame$rows), , drop = FALSE]
  points <- hyper_points(fit)$points[drawn$points, , drop = FALSE]
  for (k in unique(frame$links)[type != "link"]) {
    rows <- which(frame$links == k)
    own <- t(values[c(outer(rows, seq(0L, nrow(values) - 1L, frame$rows), `+`)), , drop = FALSE])
    simulated[rows, ] <- t(drawn_responses(fit, k, drawn_predictive(fit, frame, k, rows, own, points), type))
  }
  simulated
}

#' New observations, or their means, at some draws
#' @param fit Fit.
#' @param k Integer: which family.
#' @param p List from `drawn_predictive()`.
#' @param type String: as in `simulate()`.
#' @noRd
drawn_responses <- function(fit, k, p, type) {
  if (type == "observation") {
    component_draws(p)
  } else if (has_own_mean(fit$spec)) {
    component_means(fit$spec, k, p)
  } else {
    link_functions[[p$link]]$inverse(p$mean)
  }
}

#' @export
simulate_rows.dynla_joint <- function(fit, new, type, count) {
  if (type == "link") NextMethod() else simulate_joint(fit, prediction_target(fit, new), count, type == "observation")
}

#' @export
simulate_rows.dynla_auto <- function(fit, new, type, count) {
  chosen <- systematic_points(fit$weights, 1000L)[(sample.int(count) - stats::runif(1L)) * 1000 / count + 1]
  paths <- lapply(sort(unique(chosen)), function(k) simulate_rows(fit$members[[k]], new, type, sum(chosen == k)))
  do.call(cbind, paths)[, order(order(chosen)), drop = FALSE]
}

#' @export
simulate_rows.dynla_recursion <- function(fit, new, type, count) {
  drawn <- recursion_paths(fit, new, count, draw_seeds(1L))
  t(switch(type, observation = drawn$counts, link = drawn$predictors, recursion_means(fit, drawn$predictors)))
}

#' Joint draws of a target's predictors and then of their sides, as `draw_outputs()` gives them
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @param count Count.
#' @noRd
draw_predictors <- function(fit, target, count) {
  outputs <- with_sides(fit$spec, target$model, unlist(target$donors))
  drawn <- draw_outputs(fit, target$model, count, outputs, target$whole)
  each <- function(x) rep(x, 1L + length(fit$spec$wrapping$sides))
  drawn$values <- pick_donors(drawn$values, each(lengths(target$donors)), each(row_groups(fit$spec, target$frame)))
  drawn$values[unknown_rows(fit$spec, target$frame), ] <- NA
  drawn
}

#' Give each unseen group one of its donors in each draw
#' @param values Matrix with one row for each donor of each row, and one column a draw.
#' @param counts Integer vector: the donors of each row.
#' @param group Factor: the group of each row.
#' @noRd
pick_donors <- function(values, counts, group) {
  if (all(counts == 1L)) {
    return(values)
  }
  luck <- matrix(stats::runif(nlevels(group) * ncol(values)), nlevels(group))[as.integer(group), , drop = FALSE]
  matrix(values[cbind(c(cumsum(counts) - floor(luck * counts)), c(col(luck)))], length(counts))
}

#' `simulate_rows()` of shares or new observations
#' @param fit,target,count As in `draw_predictors()`.
#' @param observation Flag.
#' @noRd
simulate_joint <- function(fit, target, count, observation) {
  frame <- target$frame
  draw <- function(count) draw_predictors(fit, target, count)$values
  split_parts <- function(values) {
    lapply(seq_len(nlevels(frame$part)), function(k) values[part_rows(frame, k), , drop = FALSE])
  }
  values <- draw(count)
  for (round in seq_len(50L * is_ordinal(fit$spec))) {
    refused <- which(colSums(crossed(split_parts(values)), na.rm = TRUE) > 0L)
    if (!length(refused)) {
      break
    } else if (round == 50L) {
      abort(
        "The thresholds cross in almost every draw.",
        "Simulate fewer steps, or let the thresholds vary less.",
        kind = "numerical"
      )
    }
    values[, refused] <- draw(length(refused))
  }
  family <- family_of(fit$spec)
  eta <- split_parts(values)
  columns <- family$shares(eta, fit$spec$families[[1L]]$link)
  if (observation) {
    columns <- suppressWarnings(family$random(columns, eta, row_sizes(fit$spec, frame, 1L, part_rows(frame, 1L))))
  }
  matrix(aperm(array(unlist(columns), c(dim(eta[[1L]]), length(columns))), c(3L, 1L, 2L)), ncol = count)
}
