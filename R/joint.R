# Predictions of a joint family. Its list has `joint = TRUE`, and `links`, `size` and `hypers` as in `family.R`; and:
# * `read(y, name, what)`: the `columns`' names, and the matrices `y` and `linked`, with one column a part;
# * `observed(y, size)`: such a `y`, as the matrix of the response's own columns;
# * `lower(y, rows, size, link)`: the engine's likelihoods, given the matrix of the rows of each `y`;
# * `shares(eta, link)`: the mean share of each column, where `eta` and the result are lists of arrays;
# * `variance(share, eta, size)` and `cdf(y, share, eta, size)`, of one column;
# * `log_density(y, shares, eta)` and `random(shares, eta, size)`, of all the columns.
#
# The engine gives each row's predictors and their differences, whose variances hold their covariance. All else comes
# from quasi-random points of those normals.

#' A model with the differences between the parts of some rows as its last outputs
#' @param assembled List from `build_model()`.
#' @param outputs Integer matrix with one column a part.
#' @return That list, with all those `outputs`, column by column, and then the differences.
#' @noRd
with_differences <- function(assembled, outputs) {
  pairs <- which(lower.tri(diag(ncol(outputs))), arr.ind = TRUE)
  assembled$model[c("minuends", "subtrahends")] <- list(c(outputs[, pairs[, 2L]]), c(outputs[, pairs[, 1L]]))
  `[[<-`(
    assembled,
    "outputs",
    as.integer(c(outputs, output_count(assembled$model) + seq_along(assembled$model$minuends)))
  )
}

#' The normals of a joint family's rows
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @return A list of the `rule`, and the `mean` and `sd` with a column for each output of `with_differences()`.
#' @noRd
joint_components <- function(fit, target) {
  parts <- seq_along(fit$spec$responses$parts)
  donors <- lapply(parts, function(k) target$donors[part_rows(target$frame, k)])
  assembled <- with_differences(target, matrix(unlist(donors), ncol = length(parts)))
  rule <- thin_rule(fit, length(assembled$outputs))
  query <- new_query(list(list(outputs = assembled$outputs, link = "identity")), numeric(), components = TRUE)
  components <- read_components(revisit(fit, query, assembled, rule)[[1L]], rule)
  c(pool_donors(components, rep(lengths(donors[[1L]]), sum(parts))), list(rule = rule))
}

#' Those normals one step ahead, with which rows are `diffuse`
#' @param fit Fit.
#' @param hold Flag: hold the coefficients at their estimates?
#' @noRd
joint_one_step <- function(fit, hold = TRUE) {
  outputs <- widen(seq_len(fit$frame$rows), fit$spec$responses$parts)
  rule <- thin_rule(fit, max(fit$frame$rows * ncol(outputs), max_components / 50))
  ask <- function(assembled) {
    new_query(list(list(outputs = assembled$outputs, link = "identity")), numeric(), components = TRUE)
  }
  result <- run_filter(if (hold) hold_coefficients(fit) else fit, rule, ask, function(assembled) {
    with_differences(assembled, outputs)
  })
  diffuse <- rowSums(matrix(result$diffuse[outputs], nrow(outputs))) > 0L
  c(read_components(result$tables[[1L]], rule), list(rule = rule, diffuse = diffuse))
}

#' Standard normal points in opposite pairs, whose covariance is exactly the identity
#' @param count,dimension Counts.
#' @noRd
normal_points <- function(count, dimension) {
  primes <- c(2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47)
  z <- stats::qnorm(outer(seq_len(count / 2), sqrt(primes[seq_len(dimension)])) %% 1)
  (z %*% solve(chol(crossprod(z) / nrow(z))))[rep(seq_len(nrow(z)), each = 2L), , drop = FALSE] * c(1, -1)
}

#' Points of some rows' predictors: a list of matrices, one a part, with one column a row
#' @param components List from `joint_components()`.
#' @param rows Integer vector.
#' @param z Matrix from `normal_points()`.
#' @param chosen Integer vector: the component of each point.
#' @noRd
joint_points <- function(components, rows, z, chosen) {
  count <- ncol(z)
  block <- function(x, k) x[, (k - 1L) * ncol(x) / sum(seq_len(count)) + rows, drop = FALSE]
  pair <- `[<-`(diag(count), lower.tri(diag(count)), count + seq_len(choose(count, 2L)))
  variance <- function(k) block(components$sd, k)^2
  root <- cholesky_each(count, function(i, j) {
    if (i == j) variance(i) else (variance(i) + variance(j) - variance(pair[i, j])) / 2
  })
  lapply(seq_len(count), function(i) {
    add <- function(eta, j) eta + root[[i, j]][chosen, , drop = FALSE] * z[, j]
    Reduce(add, seq_len(i), block(components$mean, i)[chosen, , drop = FALSE])
  })
}

#' Whether thresholds have crossed
#' @param eta List of arrays: an ordinal response's predictors.
#' @noRd
crossed <- function(eta) Reduce(`|`, Map(`>`, eta[-length(eta)], eta[-1L]), eta[[1L]] < eta[[1L]])

#' Apply a function to points of the rows of a joint family
#' @param fit Fit.
#' @param frame List: the rows' long data.
#' @param components List from `joint_components()`.
#' @param summarise Function of a list of the `family`, the `rows`, the `chosen` components, and matrices with one row
#'   a point and one column a row: `size`, and lists of `eta`, `shares` and the observed `y`. It gives a named list of
#'   vectors or matrices, each with one entry or row for each of `rows`.
#' @return That list for all the rows, with `NA` for those whose predictors are unknown or diffuse.
#' @noRd
summarise_joint <- function(fit, frame, components, summarise) {
  family <- definition("family_", fit$spec$families[[1L]]$name)
  count <- nlevels(frame$part)
  wide <- wide_frame(frame)
  size <- rep_len(row_sizes(fit$spec, wide, 1L, seq_len(wide$rows)), wide$rows)
  y <- observed_columns(fit$spec, frame)
  z <- normal_points(2 * min(max(5e5 %/% frame$rows, 200), 2000), count)
  chosen <- rep(systematic_points(components$rule$weights, nrow(z) / 2), each = 2L)
  of_rows <- function(rows) {
    eta <- joint_points(components, rows, z, chosen)
    refused <- if (is_ordinal(fit$spec)) crossed(eta) else matrix(FALSE)
    for (j in which(colSums(refused) > 0L)) {
      kept <- c(which(!refused[, j]), NA[all(refused[, j])])
      eta <- lapply(eta, function(own) `[<-`(own, refused[, j], j, own[rep_len(kept, sum(refused[, j])), j]))
    }
    spread <- function(x) matrix(x[rows], nrow(z), length(rows), byrow = TRUE)
    at <- list(family = family, rows = rows, chosen = chosen, eta = eta, size = spread(size))
    shares <- family$shares(eta, fit$spec$families[[1L]]$link)
    lapply(summarise(c(at, list(shares = shares, y = lapply(asplit(y, 2L), spread)))), function(x) {
      matrix(x, length(rows))
    })
  }
  pieces <- split(seq_len(wide$rows), (seq_len(wide$rows) * nrow(z) * count) %/% 1e6)
  unknown <- c(unknown_rows(fit$spec, wide), which(components[["diffuse"]] %||% FALSE))
  lapply(do.call(Map, c(list(rbind), unname(lapply(pieces, of_rows)))), function(x) `[<-`(x, unknown, , NA))
}

#' The response of a long frame, as a matrix of its own columns
#' @param spec,frame Lists: the model and its data.
#' @noRd
observed_columns <- function(spec, frame) {
  y <- widen(frame$y, spec$responses$parts)
  if (is_joint(spec)) {
    y <- definition("family_", spec$families[[1L]]$name)$observed(y, row_sizes(spec, frame, 1L, part_rows(frame, 1L)))
  }
  `colnames<-`(y, spec$responses$columns)
}

#' A fit's response, with one value for each row of `predict()`
#' @param fit Fit.
#' @noRd
observed_values <- function(fit) if (is_joint(fit$spec)) c(t(observed_columns(fit$spec, fit$frame))) else fit$frame$y

#' The `estimate` and `sd` of each column, as matrices
#' @param at List, as `summarise_joint()` gives it.
#' @param observation Flag: of a new observation, or of its mean share?
#' @noRd
joint_moments <- function(at, observation) {
  moments <- lapply(at$shares, function(share) {
    own <- if (observation) list(at$size * share, at$family$variance(share, at$eta, at$size)) else list(share, 0)
    mix_moments(own, rep(1 / nrow(share), nrow(share)))
  })
  do.call(Map, c(list(cbind), moments))
}

#' The interval columns of each column, as matrices
#' @inheritParams joint_moments
#' @param probs Numeric vector of two probabilities.
#' @noRd
joint_intervals <- function(at, observation, probs) {
  values <- if (observation) {
    with_seed(1L, suppressWarnings(at$family$random(at$shares, at$eta, at$size)))
  } else {
    at$shares
  }
  ends <- describe_draws(do.call(cbind, values), probs)[3:4]
  if (observation && all(values[[1L]] == round(values[[1L]]), na.rm = TRUE)) {
    ends <- list(floor(ends[[1L]]), ceiling(ends[[2L]]))
  }
  c(joint_moments(at, observation), list(lower = ends[[1L]], upper = ends[[2L]]))
}

#' A table with one row for each column of each row
#' @param fit Fit.
#' @param frame List: the rows' long data.
#' @param columns Named list of matrices.
#' @noRd
joint_table <- function(fit, frame, columns) {
  names <- fit$spec$responses$columns
  labels <- lapply(row_labels(fit, wide_frame(frame)), rep, each = length(names))
  new_table(c(labels, list(category = rep_len(names, length(labels$time))), lapply(columns, function(x) c(t(x)))))
}

#' `predict()` of shares or of new observations
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @inheritParams joint_intervals
#' @noRd
predict_joint <- function(fit, target, observation, probs) {
  components <- joint_components(fit, target)
  columns <- summarise_joint(fit, target$frame, components, function(at) joint_intervals(at, observation, probs))
  if (!observation && fit$posterior$strategy == "mode") {
    at_mode <- `[[<-`(components, "sd", 0 * components$sd)
    columns$estimate <- summarise_joint(fit, target$frame, at_mode, function(at) joint_moments(at, FALSE))$estimate
  }
  joint_table(fit, target$frame, columns)
}

#' The observed columns of some rows, as a matrix
#' @inheritParams joint_moments
#' @noRd
joint_observed <- function(at) do.call(cbind, lapply(at$y, `[`, 1L, ))

#' The randomised PIT of each column, or of an ordinal response's category
#' @param fit Fit.
#' @param moments List from `joint_moments()`.
#' @inheritParams joint_moments
#' @noRd
joint_pit <- function(fit, at, moments) {
  y <- joint_observed(at)
  if (is_ordinal(fit$spec)) {
    below <- moments$estimate %*% upper.tri(diag(ncol(y)))
    return(rowSums(y * (below + stats::runif(nrow(y)) * moments$estimate)))
  }
  cdf <- function(less) {
    unlist(Map(function(y, share) colMeans(at$family$cdf(y - less, share, at$eta, at$size)), at$y, at$shares))
  }
  pit <- cdf(0)
  if (is_counted(fit$spec$families[[1L]])) pit - stats::runif(length(y)) * (pit - cdf(1)) else pit
}

#' One-step-ahead residuals: a matrix, or a vector for an ordinal response's quantile residuals
#' @param fit Fit.
#' @param type String, as for `residuals.dynla()`.
#' @noRd
joint_residuals <- function(fit, type) {
  compare <- function(at) {
    moments <- joint_moments(at, TRUE)
    errors <- joint_observed(at) - moments$estimate
    list(switch(
      type,
      quantile = pit_scores(joint_pit(fit, at, moments)),
      pearson = errors / pmax(moments$sd, 1e-300),
      errors
    ))
  }
  residuals <- summarise_joint(fit, fit$frame, joint_one_step(fit), compare)[[1L]]
  if (ncol(residuals) == 1L) c(residuals) else `colnames<-`(residuals, fit$spec$responses$columns)
}

#' The matrix of `simulate()` for shares or new observations; for a factor's observations, a list of factors
#' @param fit Fit.
#' @param frame List: the rows' long data.
#' @param draw Function of a count, which draws that many columns of the rows' predictors.
#' @param count Number of draws.
#' @param observation Flag.
#' @noRd
simulate_joint <- function(fit, frame, draw, count, observation) {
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
  family <- definition("family_", fit$spec$families[[1L]]$name)
  eta <- split_parts(values)
  columns <- family$shares(eta, fit$spec$families[[1L]]$link)
  if (observation) {
    columns <- suppressWarnings(family$random(columns, eta, row_sizes(fit$spec, frame, 1L, part_rows(frame, 1L))))
  }
  if (observation && fit$spec$responses$factor) {
    codes <- Reduce(`+`, Map(`*`, columns, seq_along(columns)))
    return(lapply(seq_len(count), function(j) {
      factor(codes[, j], seq_along(columns), fit$spec$responses$columns, ordered = is_ordinal(fit$spec))
    }))
  }
  matrix(aperm(array(unlist(columns), c(dim(eta[[1L]]), length(columns))), c(3L, 1L, 2L)), ncol = count)
}

#' `score_rows()` for a joint family, from the log-likelihood at points of each row's posterior
#' @param fit Fit.
#' @noRd
score_joint_rows <- function(fit) {
  score <- function(at) {
    values <- at$family$log_density(at$y, at$shares, at$eta)
    moments <- mix_moments(list(values, 0), rep(1 / nrow(values), nrow(values)))
    eta <- lapply(at$eta, colMeans)
    at_mean <- at$family$log_density(lapply(at$y, `[`, 1L, ), at$family$shares(eta, fit$spec$families[[1L]]$link), eta)
    left_out <- column_log_sums(-values)
    list(
      dic = 2 * at_mean - 4 * moments$estimate,
      p_dic = 2 * (at_mean - moments$estimate),
      waic = 2 * (moments$sd^2 - column_log_sums(values) + log(nrow(values))),
      p_waic = moments$sd^2,
      log_cpo = log(nrow(values)) - left_out,
      pit = NA * at_mean,
      doubtful = as.double(2 * left_out - column_log_sums(-2 * values) < log(min_effective_points))
    )
  }
  target <- prediction_target(fit, NULL, NULL, TRUE)
  lapply(summarise_joint(fit, fit$frame, joint_components(fit, target), score), c)
}

#' A mean over points with a smaller effective size than this is doubtful
#' @noRd
min_effective_points <- 50

#' `future_densities()` for a joint family, where few points may decide a density and leave it `rough`
#' @param fit Fit.
#' @noRd
joint_future_densities <- function(fit) {
  components <- joint_one_step(fit, hold = FALSE)
  points <- seq_along(components$rule$weights)
  score <- function(at) {
    values <- at$family$log_density(at$y, at$shares, at$eta)
    total <- column_log_sums(values)
    own <- rowsum(exp(values - rep(total, each = nrow(values))), at$chosen) / tabulate(at$chosen)[unique(at$chosen)]
    # A component too light to have points of its own takes the mean of them all.
    each <- `[<-`(matrix(1 / nrow(values), length(points), ncol(values)), unique(at$chosen), , own)
    list(t(log(pmax(each, 1e-300))) + total, 2 * total - column_log_sums(2 * values) < log(min_effective_points))
  }
  scores <- summarise_joint(fit, fit$frame, components, score)
  list(densities = t(scores[[1L]]), rough = c(scores[[2L]]), rule = components$rule)
}
