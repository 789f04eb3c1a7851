# The posterior of weighted sums of rows. Under normal errors, and for the predictor's own terms, it is a mixture of
# normals whose moments the core solves for. Any other is simulated, under a seed of its own.

#' Some sums of the rows of `predict()`
#' @param row,sum Integer vectors: each entry's row, and the sum that it is in.
#' @param count Number of sums.
#' @param weight Numeric vector: each entry's multiplier, or one for all.
#' @param offset Numeric vector: a constant for each sum, or one for all.
#' @param running Logical vector, likewise: does it also hold all of the sum before it?
#' @param over Integer vector, likewise: another of the sums that divides it, or `NA`.
#' @noRd
new_sums <- function(row, sum, count, weight = 1, offset = 0, running = FALSE, over = NA_integer_) {
  each <- lapply(list(offset = as.double(offset), running = running, over = over), rep_len, count)
  c(list(row = row, sum = sum, weight = rep_len(as.double(weight), length(row))), each)
}

#' @param all List of sums, which are put end to end. Their `over` already counts through them all.
#' @noRd
join_sums <- function(all) {
  counts <- lengths(lapply(all, `[[`, "offset"))
  bind_rows(Map(function(sums, before) with_fields(sums, sum = sums$sum + before), all, cumsum(counts) - counts))
}

#' @param sums List from `new_sums()`, of which only some are wanted. The rest hold no rows, and no constants.
#' @param kept Integer vector.
#' @noRd
some_sums <- function(sums, kept) {
  running <- sums$running[kept] & (kept - 1L) %in% kept
  new_sums(
    sums$row, match(sums$sum, kept), length(kept), sums$weight, sums$offset[kept], running, match(sums$over[kept], kept)
  )
}

#' The values of some sums, as a matrix with a column for each
#' @param values Numeric matrix with a row for each row of `predict()`.
#' @param sums List from `new_sums()`.
#' @noRd
add_up <- function(values, sums) {
  weights <- sparseMatrix(sums$row, sums$sum, x = sums$weight, dims = c(nrow(values), length(sums$offset)))
  totals <- as.matrix(Matrix::crossprod(values, weights)) + rep(sums$offset, each = ncol(values))
  for (j in which(sums$running)) {
    totals[, j] <- totals[, j] + totals[, j - 1L]
  }
  for (j in which(!is.na(sums$over))) {
    totals[, j] <- ifelse(totals[, j] == 0, 0, totals[, j] / totals[, sums$over[j]])
  }
  totals
}

#' The `interval_columns` of some sums, and the `probability` that each is above zero
#' @param fit,new,type,probs As in `predict_rows()`.
#' @param sums List from `new_sums()`.
#' @param estimates Numeric vector: those of the rows. A sum's is theirs added up, so that all totals agree.
#' @noRd
summarise_sums <- function(fit, new, type, sums, probs, estimates) {
  normal <- is_gaussian(fit$spec) && !is_auto(fit) && (type == "link" || is.null(fit$spec$wrapping$transform))
  solved <- type == "terms" || normal
  target <- if (type == "terms") terms_target(fit, new) else if (solved) prediction_target(fit, new)
  if (any(lengths(target$donors) > 1L)) {
    if (type == "terms") {
      abort("Terms cannot be summed over a group that the fit has not seen.")
    }
    solved <- FALSE
  }
  estimate <- c(add_up(cbind(estimates), sums))
  columns <- if (solved) normal_sums(fit, target, type, sums, probs)
  if (!solved) {
    # A sum that holds no row yet is a constant.
    filled <- which(stats::ave(tabulate(sums$sum, length(estimate)), cumsum(!sums$running), FUN = cumsum) > 0L)
    own <- drawn_sums(fit, new, type, some_sums(sums, filled), probs, estimate[filled])
    columns <- list(sd = 0 * estimate, lower = estimate, upper = estimate, probability = as.double(estimate > 0))
    columns <- Map(replace, columns, list(filled), own[names(columns)])
  }
  lapply(c(list(estimate = estimate), columns), replace, is.na(estimate), NA)
}

#' The `mean` and the `variance` of sums of a model's outputs, with a row for each point of a rule
#' @param fit,model,rule As in `revisit()`.
#' @param sums List from `new_sums()`, whose rows are outputs.
#' @noRd
sum_moments <- function(fit, model, rule, sums) {
  call_core(
    wrap__sums_, model, fit$control,
    points = rule$points, outputs = as.integer(sums$row), sums = sums$sum, multipliers = sums$weight,
    running = as.double(sums$running), given = given_predictors(fit, rule[["draws"]], model),
    innovations = given_innovations(fit, rule[["draws"]], model), strategy = fit$strategy
  )
}

#' The most sums whose covariance matrix is computed. It takes a further sum for each pair.
#' @noRd
max_correlated <- 300L

#' The posterior `mean` of some sums of a model's outputs, and their `covariance` matrix
#' @inheritParams sum_moments
#' @noRd
joint_sum_moments <- function(fit, model, sums) {
  count <- length(sums$offset)
  rule <- thin_rule(fit, count^2, 4000)
  moments_of <- function(sums) {
    normals <- sum_moments(fit, model, rule, sums)
    mix_moments(list(normals$mean, pmax(normals$variance, 0)), rule$weights)
  }
  own <- moments_of(sums)
  correlation <- diag(count)
  pairs <- which(upper.tri(correlation) & outer(own$sd, own$sd) > 0, arr.ind = TRUE)
  members <- split(seq_along(sums$sum), factor(sums$sum, seq_len(count)))
  # The variance of the difference of two standardised sums gives their correlation. The pairs go in batches.
  for (batch in split(seq_len(nrow(pairs)), ceiling(seq_len(nrow(pairs)) * max(lengths(members)) / 2e6))) {
    both <- pairs[batch, , drop = FALSE]
    at <- unlist(members[c(both)], use.names = FALSE)
    each <- function(x) rep(c(x), lengths(members)[c(both)])
    weights <- each(3 - 2 * col(both)) * sums$weight[at] / own$sd[sums$sum[at]]
    apart <- moments_of(new_sums(sums$row[at], each(row(both)), length(batch), weights))$sd
    correlation[rbind(both, both[, 2:1])] <- pmax(1 - apart^2 / 2, -1)
  }
  list(mean = own$estimate + sums$offset, covariance = correlation * outer(own$sd, own$sd))
}

#' `summarise_sums()` without the estimates, for sums that are normal at each point
#' @inheritParams summarise_sums
#' @param target List from `prediction_target()`.
#' @noRd
normal_sums <- function(fit, target, type, sums, probs) {
  frame <- target$frame
  own <- seq_along(sums$offset)
  # A ratio needs the covariance of its two sums, which the variance of their sum gives.
  tops <- which(!is.na(sums$over))
  both <- c(match(sums$sum, tops), match(sums$sum, sums$over[tops]))
  entries <- rep(seq_along(sums$sum), 2L)[!is.na(both)]
  both <- new_sums(sums$row[entries], both[!is.na(both)], length(tops), sums$weight[entries], 0, sums$running[tops])
  sums <- join_sums(list(sums, both))
  rule <- thin_rule(fit, max(length(sums$offset), frame$rows))
  count <- length(rule$weights)
  normals <- sum_moments(fit, target$model, rule, with_fields(sums, row = unlist(target$donors)[sums$row]))
  linear <- with_fields(sums, over = NA * sums$over)
  mean <- normals$mean + rep(add_up(matrix(0, length(target$donors)), linear), each = count)
  noise <- matrix(0, length(target$donors), count)
  for (k in unique(frame$links)[type == "observation"]) {
    rows <- which(frame$links == k)
    p <- drawn_predictive(fit, frame, k, rows, matrix(0, count, length(rows)), rule$points)
    noise[rows, ] <- t(matrix(component_moments(p)[[2L]], count))
  }
  sd <- sqrt(normals$variance + add_up(noise, with_fields(linear, weight = sums$weight^2, offset = 0 * sums$offset)))
  sd[is.na(sd)] <- 0
  part <- function(j) list(mean = mean[, j, drop = FALSE], sd = sd[, j, drop = FALSE])
  summary <- summarise_normals(part(own)$mean, part(own)$sd, rule$weights, probs, 0)
  columns <- c(as_intervals(summary)[-1L], summary["probability"])
  ratios <- tops[columns$sd[tops] > 0]
  if (length(ratios)) {
    both <- part(length(own) + match(ratios, tops))
    own <- normal_ratios(part(ratios), part(sums$over[ratios]), both$sd^2, rule$weights, probs)
    columns <- Map(replace, columns, list(ratios), own[names(columns)])
  }
  columns
}

#' `normal_sums()` of ratios, by Fieller's method: a ratio is at most `r` where its top less `r` times its bottom is at
#' most zero. The sd is the delta method's. A bottom whose interval nears zero leaves the ratio unbounded.
#' @param top,bottom Lists of the matrices `mean` and `sd`.
#' @param both Numeric matrix: the variances of their sums.
#' @param weights,probs Numeric vectors.
#' @noRd
normal_ratios <- function(top, bottom, both, weights, probs) {
  covariance <- (both - top$sd^2 - bottom$sd^2) / 2
  scale <- mix_moments(list(bottom$mean, bottom$sd^2), weights)
  each <- function(x) rep(x, each = length(weights))
  moments <- function(r, j) {
    variance <- top$sd[, j, drop = FALSE]^2 - 2 * each(r) * covariance[, j] + (each(r) * bottom$sd[, j])^2
    list(top$mean[, j, drop = FALSE] - each(r) * bottom$mean[, j], pmax(variance, 1e-300))
  }
  below <- function(r, j) {
    own <- moments(r, j)
    colSums(weights * stats::pnorm(-own[[1L]] * each(sign(scale$estimate[j])) / sqrt(own[[2L]])))
  }
  all <- seq_len(ncol(both))
  centre <- colSums(weights * top$mean) / scale$estimate
  sd <- mix_moments(moments(centre, all), weights)$sd / abs(scale$estimate)
  open <- abs(scale$estimate) < 1.2 * stats::qnorm(probs[2L]) * scale$sd
  end <- function(prob) {
    excess <- function(r, j) stats::qnorm(pmin(pmax(below(r, j), 1e-16), 1 - 1e-16)) - stats::qnorm(prob)
    replace(real_root(excess, centre, sd * !open, stats::qnorm(prob)), open, sign(prob - 0.5) * Inf)
  }
  list(sd = sd, lower = end(probs[1L]), upper = end(probs[2L]), probability = 1 - below(0 * all, all))
}

#' How many draws a sum takes: the `most`, or as few as the `least` where each costs much. The end of a 95% interval
#' then has a standard error of 0.011 to 0.019 sd. And how many `values` are held at once.
#' @noRd
sum_draws <- list(most = 60000, least = 20000, values = 1e7)

#' `summarise_sums()` without the estimates, by simulation
#' @inheritParams summarise_sums
#' @param estimate Numeric vector: that of each sum.
#' @noRd
drawn_sums <- function(fit, new, type, sums, probs, estimate) {
  each <- max(length(fit$spec$responses$columns), 1L)
  if (!is.null(new) && !inherits(fit, "dynla_recursion") && !feeds_back(fit, new)) {
    # Only the rows that are in some sum are drawn.
    used <- sort(unique((sums$row - 1L) %/% each + 1L))
    new <- frame_rows(new, long_rows(new, used))
    sums$row <- match(sums$row, outer(seq_len(each), (used - 1L) * each, `+`))
  }
  width <- (fit$frame$rows + max(new$rows, 0)) * if (is_nonlinear(fit$spec)) 4 else 1
  count <- min(max((1.5 * sum_draws$values) %/% width, sum_draws$least), sum_draws$most)
  # Where the sums are too many to hold all their draws, the summaries of several rounds are averaged.
  rounds <- min(ceiling(count * length(estimate) / sum_draws$values), count / 1000)
  pieces <- ceiling(count / rounds * width / sum_draws$values)
  draw <- function(k) add_up(simulate_rows(fit, new, type, ceiling(count / rounds / pieces)), sums)
  summarise <- function(k) describe_sums(do.call(rbind, lapply(seq_len(pieces), draw)), probs)
  columns <- do.call(Map, c(function(...) Reduce(`+`, list(...)) / rounds, with_seed(1L, lapply(1:rounds, summarise))))
  # Draws are normal at each point, so they lack a skew that moves the estimates of observed rows.
  shift <- if (inherits(fit, "dynla_laplace") && all(new$position <= max(fit$frame$position))) {
    ifelse(is.na(sums$over) & is.finite(estimate), estimate - columns$mean, 0)
  }
  ends <- lapply(columns[c("lower", "upper")], function(end) {
    ifelse(columns$whole == 1, round(end + (shift %||% 0)), end + (shift %||% 0))
  })
  c(columns["sd"], ends, columns["probability"])
}

#' The `mean`, `sd`, `lower`, `upper` and `probability` of each column of draws, and whether they are `whole` numbers
#' @param values Numeric matrix with one row a draw.
#' @param probs Numeric vector: the two ends.
#' @noRd
describe_sums <- function(values, probs) {
  values[is.na(values)] <- 0
  values <- pmax(pmin(values, 1e150), -1e150)
  quantiles <- describe_draws(values, c(probs, 1 - mean_ceiling$prob, mean_ceiling$prob))$quantiles
  # As in a single row, rare and huge values do not decide the sd.
  limit <- exp(mean_ceiling$log_multiple) * pmax(abs(quantiles[, 3L]), abs(quantiles[, 4L]))
  limit <- rep(replace(limit, limit == 0, Inf), each = nrow(values))
  ends <- lapply(list(lower = quantiles[, 1L], upper = quantiles[, 2L]), function(x) ifelse(abs(x) < 1e150, x, x * Inf))
  first <- utils::head(values, 1000L)
  c(
    describe_draws(pmax(pmin(values, limit), -limit))[c("mean", "sd")], ends,
    list(probability = colMeans(values > 0), whole = colMeans(first == round(first)))
  )
}
