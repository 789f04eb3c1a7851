# The pilot fit of nonlinear predictors, which takes the place of starting values.
#
# Each predictor is taken to be one constant, and those are fitted by least squares from many starts. The derivatives of
# the arithmetic there carry the scales of the data over to each predictor, for its default priors.

#' The pilot's settings: the most `rows` of a family that it uses, and how many searches take how many steps in each of
#' its rounds. Most starts lead nowhere, and show that within a few steps.
#' @noRd
pilot <- list(rows = 120L, searches = c(240L, 40L, 8L), steps = c(4L, 12L, 50L))

#' A spec whose predictors have their `start` and `length`, and the data's `scales` with those of the `predictors`
#' @param spec,frame Spec and frame.
#' @param scales List from `model_scales()`.
#' @noRd
settle_predictors <- function(spec, frame, scales) {
  samples <- lapply(seq_along(spec$families), pilot_sample, spec, frame)
  specs <- predictor_specs(spec)
  specs <- specs[!names(specs) %in% spec$wrapping$sides]
  types <- lapply(specs, function(own) unlist(lapply(own$terms, `[[`, "type")))
  # A predictor of seasons or autoregressions alone stays about zero.
  levelled <- vapply(types, function(own) any(own %in% c("level", "trend", "dynamic", "var1", "state")), NA)
  free <- levelled | !vapply(specs, function(own) identical(own$fixed$formula[[2L]], 0), NA)
  start <- search_constants(samples, free)
  # Slopes are measured twice, since the first shows how far the states of each predictor may take it.
  measured <- measure_predictors(samples, start, 0 * start)
  has_terms <- lengths(lapply(specs, `[[`, "terms")) > 0L
  spread <- vapply(measured, function(own) own$ratio * own$scales$spread(), 0) * has_terms
  measured <- measure_predictors(samples, start, spread)
  settle <- function(own, start, measured) c(own[c("formula", "keys")], list(start = start, length = measured$length))
  nonlinear <- spec$nonlinear
  nonlinear$predictors[names(start)] <- Map(settle, nonlinear$predictors[names(start)], start, measured)
  scales$predictors <- Map(moved_scales, measured, start)
  list(spec = revise_spec(spec, nonlinear = nonlinear), scales = scales)
}

#' Some observations of a family: its `expression`, their `columns`, the `offsets` of its predictors, their `target` on
#' the scale of the link, and the family's `scales` and `length` scale
#' @param k Integer: which family.
#' @inheritParams settle_predictors
#' @noRd
pilot_sample <- function(k, spec, frame) {
  rows <- observed_rows(frame, k)
  family <- spec$families[[k]]
  size <- row_sizes(spec, frame, k, rows)
  target <- rough_rows(spec, frame, k, rows) - entries_at(total_offset(spec, frame), rows)
  kept <- which(is.finite(target))
  kept <- kept[unique(round(seq(1, length(kept), length.out = min(pilot$rows, length(kept)))))]
  scales <- data_scales(spec, frame, row_groups(spec, frame), k)
  length <- if (is_traced_family(family)) {
    trace_family(family, frame$y[rows], size)$length
  } else if (family$link == "identity") {
    if (family$name == "gaussian") Inf else scales$change
  }
  expression <- spec$nonlinear$expressions[[k]]
  stacked <- stack_rows(spec, frame, k, rows[kept])
  list(
    expression = expression,
    columns = take_values(expression_columns(expression, frame), rows[kept]),
    offsets = array(linear_offset(spec, frame)[stacked], dim(stacked)),
    target = target[kept],
    scales = scales,
    length = length %||% 1
  )
}

#' `differentiate()` in each row of a sample, at each row of a matrix of constants in turn
#' @param sample List from `pilot_sample()`.
#' @param constants Numeric matrix with a named column for each predictor.
#' @noRd
pilot_jets <- function(sample, constants) {
  rows <- rep(seq_along(sample$target), nrow(constants))
  own <- constants[rep(seq_len(nrow(constants)), each = length(sample$target)), sample$expression$uses, drop = FALSE]
  predictors <- own + sample$offsets[rows, , drop = FALSE]
  differentiate(sample$expression$program, predictors, take_values(sample$columns, rows))
}

#' For each row of `constants`: the `loss`, and the `slopes` and `products` of Gauss and Newton's step, as matrices
#' @param samples List from `pilot_sample()` for each family.
#' @inheritParams pilot_jets
#' @noRd
pilot_loss <- function(samples, constants) {
  count <- ncol(constants)
  sums <- list(loss = 0, slopes = 0 * constants, products = matrix(0, nrow(constants), count^2))
  for (sample in samples) {
    jets <- pilot_jets(sample, constants)
    total <- function(x) colMeans(matrix(x, length(sample$target))) / sample$scales$spread()^2
    residuals <- sample$target - jets$value
    uses <- match(sample$expression$uses, colnames(constants))
    sums$loss <- sums$loss + total(residuals^2)
    for (i in seq_along(uses)) {
      sums$slopes[, uses[i]] <- sums$slopes[, uses[i]] + total(jets$gradient[, i] * residuals)
      cells <- (uses[i] - 1L) * count + uses
      sums$products[, cells] <- sums$products[, cells] + total(jets$gradient[, i] * jets$gradient)
    }
  }
  with_fields(sums, loss = replace(sums$loss, !is.finite(sums$loss + rowSums(sums$products)), Inf))
}

#' The constants that fit best, by Levenberg and Marquardt's method from many starts at once
#' @inheritParams pilot_loss
#' @param free Named logical vector: the predictors whose constant may be other than zero.
#' @noRd
search_constants <- function(samples, free) {
  constants <- first_constants(samples, free)
  damping <- rep(0.01, nrow(constants))
  count <- length(free)
  for (round in seq_along(pilot$steps)) {
    at <- pilot_loss(samples, constants)
    for (step in seq_len(pilot$steps[round] * any(free))) {
      entry <- function(i, j) {
        at$products[, (i - 1L) * count + j] * all(free[c(i, j)]) * (1 + damping * (i == j)) + 1e-100 * (i == j)
      }
      root <- cholesky_each(count, entry)
      moves <- solve_upper_each(root, solve_lower_each(root, Map(`*`, asplit(at$slopes, 2L), free)))
      trial <- constants + do.call(cbind, moves)
      reached <- pilot_loss(samples, trial)
      better <- reached$loss < at$loss
      gain <- max(0, 1 - reached$loss / at$loss, na.rm = TRUE)
      constants[better, ] <- trial[better, ]
      # One flag a row serves each column too, since it is recycled.
      at <- Map(function(old, new) replace(old, better, new[better]), at, reached)
      damping <- damping * ifelse(better, 0.2, 8)
      if (gain < 1e-6 && all(damping < 0.01 | damping > 1e3)) {
        break
      }
    }
    # Of constants that fit alike, those that are positive and near one come first.
    own <- constants[, free, drop = FALSE]
    oddness <- rowSums(abs(log(abs(own) + 1e-8)) + 3 * (own < 0))
    kept <- utils::head(order(pmax(at$loss, 1.001 * min(at$loss) + 1e-12), oddness), c(pilot$searches[-1L], 1L)[round])
    constants <- constants[kept, , drop = FALSE]
    damping <- damping[kept]
  }
  if (!is.finite(at$loss[kept])) {
    abort(
      "The formula's arithmetic is undefined in some rows, whatever its predictors are.",
      "Look for the logarithm or the root of a negative number, or a division by zero."
    )
  }
  constants[1L, ]
}

#' Starts that mix the sizes which a constant could have: those of the response, of the columns, and of their ratios
#' @inheritParams search_constants
#' @noRd
first_constants <- function(samples, free) {
  sizes_of <- function(x) c(stats::median(abs(x)), stats::sd(x), max(abs(x)))
  sizes <- unlist(lapply(samples, function(sample) {
    own <- sizes_of(sample$target)
    columns <- unlist(lapply(seq_len(ncol(sample$columns)), function(j) sizes_of(sample$columns[, j])))
    c(own, abs(log(own[1L])), columns, 1 / columns, own[1L] / columns)
  }))
  sizes <- c(1, 1, 0.1, 3, sizes[is.finite(sizes) & sizes > 0])
  count <- pilot$searches[1L] * length(free)
  constants <- with_seed(1L, sizes[sample.int(length(sizes), count, TRUE)] * sample(c(1, 1, -1), count, TRUE))
  constants <- matrix(constants, ncol = length(free), dimnames = list(NULL, names(free)))
  constants[1L, ] <- 1
  constants * rep(free, each = nrow(constants))
}

#' For each predictor: the `scales` of the family that says most about it, the `ratio` of its own scale to that, its
#' `length` scale, over which the likelihood's curvature changes markedly, and its `bend`, over which the arithmetic's
#' slope does
#' @inheritParams pilot_loss
#' @param start,spread Named numeric vectors: the constants, and how far about them the derivatives are averaged.
#' @noRd
measure_predictors <- function(samples, start, spread) {
  cloud <- with_seed(1L, replicate(length(start), sample(stats::ppoints(if (any(spread > 0)) 16L else 1L))))
  cloud <- matrix(cloud, ncol = length(start))
  cloud <- rep(start, each = nrow(cloud)) + (2 * cloud - 1) * rep(spread, each = nrow(cloud))
  colnames(cloud) <- names(start)
  size <- function(x) sqrt(colMeans(replace(x, !is.finite(x), NA)^2, na.rm = TRUE))
  found <- lapply(samples, function(sample) {
    jets <- pilot_jets(sample, cloud)
    slopes <- size(jets$gradient)
    bends <- slopes / matrix(size(jets$hessian), length(slopes))
    bends[!is.finite(bends) | bends == 0] <- Inf
    change <- sample$scales$change
    # A predictor that has no effect yet has only its own size to go by.
    ratios <- pmin(1 / slopes, diag(bends) / (2 * change))
    ratios <- ifelse(is.finite(ratios), ratios, pmax(abs(start[sample$expression$uses]), 1) / change)
    lengths <- pmin(apply(bends, 2L, min), sample$length / slopes, 20 * sample$scales$spread() * ratios, na.rm = TRUE)
    own <- Map(list, ratio = ratios, length = lengths, bend = diag(bends), scales = list(sample$scales))
    stats::setNames(own, sample$expression$uses)
  })
  lapply(stats::setNames(nm = names(start)), function(name) {
    own <- Filter(Negate(is.null), lapply(found, `[[`, name))
    best <- own[[which.min(vapply(own, function(one) one$ratio * one$scales$change, 0))]]
    with_fields(best, length = min(vapply(own, `[[`, 0, "length")))
  })
}

#' The data's scales, in the units of one predictor
#' @param measured List from `measure_predictors()`: that predictor's.
#' @param start Number: its constant.
#' @noRd
moved_scales <- function(measured, start) {
  scales <- measured$scales
  move <- function(value) start + (value - mean(scales$series()$value)) * measured$ratio
  with_fields(
    scales,
    change = scales$change * measured$ratio,
    bend = measured$bend,
    range = move(scales$range),
    series = function() with_fields(scales$series(), value = move(scales$series()$value)),
    spread = function() scales$spread() * measured$ratio
  )
}
