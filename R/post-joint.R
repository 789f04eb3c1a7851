# A joint family's predictions. Its list has `joint = TRUE`; the `links`, `size` and `hypers` of any family; and:
# * `read(y, name, what)`: the `columns`' names, and the matrices `y` and `linked`, with one column a part;
# * `observed(y, size)`: such a `y`, as the matrix of the response's own columns;
# * `lower(y, rows, size, link)`: the core's likelihoods, given the matrix of the rows of each `y`;
# * `shares(eta, link)`: the mean share of each column, where `eta` and the result are lists of arrays;
# * `variance(share, eta, size)` and `cdf(y, share, eta, size)`, of one column;
# * `log_density(y, shares, eta)` and `random(shares, eta, size)`, of all the columns.
#
# The core gives each row's predictors and their differences, whose variances hold their covariance. All else comes
# from quasi-random points of those normals.

#' A `model` that also gives the differences between each row's predictors, and the `outputs` that are both
#' @param model Model.
#' @param outputs Integer matrix: the predictors, with a column for each part.
#' @noRd
with_differences <- function(model, outputs) {
  pairs <- which(lower.tri(diag(ncol(outputs))), arr.ind = TRUE)
  differences <- list(minuends = c(outputs[, pairs[, 2L]]), subtrahends = c(outputs[, pairs[, 1L]]))
  outputs <- as.integer(c(outputs, output_count(model) + seq_along(differences$minuends)))
  list(model = revise_model(model, differences = if (nrow(pairs)) differences), outputs = outputs)
}

#' The normals of a joint family's rows
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @return A list of the `rule`, and the `mean` and `sd` with a column for each output of `with_differences()`.
#' @noRd
joint_components <- function(fit, target) {
  parts <- seq_along(fit$spec$responses$parts)
  donors <- lapply(parts, function(k) target$donors[part_rows(target$frame, k)])
  joint <- with_differences(target$model, matrix(unlist(donors), ncol = length(parts)))
  rule <- thin_rule(fit, length(joint$outputs), forecast_draws(fit, target))
  components <- normals_at(fit, joint$outputs, joint$model, rule)
  c(pool_donors(components, rep(lengths(donors[[1L]]), sum(parts))), list(rule = rule))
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
  family <- family_of(fit$spec)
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
  ends <- as_intervals(describe_draws(do.call(cbind, values), probs))[c("lower", "upper")]
  if (observation && all(values[[1L]] == round(values[[1L]]), na.rm = TRUE)) {
    ends <- list(lower = floor(ends$lower), upper = ceiling(ends$upper))
  }
  c(joint_moments(at, observation), ends)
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
