# The distribution of a new observation: its family, mixed over a predictor that is itself a mixture of
# normals, one for each integration point.

#' The predictive distributions of some rows of one family
#' @param fit Fit.
#' @param k Integer: which family, or 0 for the predictor itself.
#' @param components List from `normals_at()`.
#' @param rule List of `points` and `weights`.
#' @param rows List from `row_wrapping()`.
#' @noRd
new_predictive <- function(fit, k, components, rule, rows = list(size = rep(1, ncol(components$mean)))) {
  family <- if (k) fit$spec$families[[k]] else list(name = "gaussian", link = "identity")
  theta <- if (k) family_thetas(fit, k, rule$points) else list(rep(Inf, length(rule$weights)))
  wrapping <- if (k) fit$spec[["wrapping"]]
  own <- family_definition(family)
  own <- list(
    family = family$name,
    definition = if ("hurdle" %in% wrapping$sides && isTRUE(own$discrete)) truncated_family(own) else own,
    transform = wrapping$transform,
    link = family$link,
    parts = rule[["parts"]],
    weights = rule$weights,
    theta = theta,
    drawn = !is.null(rule[["draws"]])
  )
  c(own, components_of(components), rows)
}

#' @param p List from `new_predictive()`; is each of its components normal?
#' @noRd
is_normal <- function(p) p$family == "gaussian" && p$link == "identity"

#' Some of the rows of predictive distributions
#' @param p List from `new_predictive()`.
#' @param rows Integer or logical vector.
#' @noRd
predictive_rows <- function(p, rows) {
  if (is_pooled(p)) {
    return(with_members(p, predictive_rows, rows))
  }
  own <- c(
    lapply(components_of(p), function(x) x[, rows, drop = FALSE]), lapply(p[names(p) %in% row_fields], `[`, rows)
  )
  own$weights <- if (is.matrix(p$weights)) p$weights[, rows, drop = FALSE]
  replace(p, names(own), own)
}

#' Distributions with a dozen components or so, whose `tilt` has gone into a matrix of weights
#' @inheritParams predictive_rows
#' @noRd
tilted_components <- function(p) {
  if (is_pooled(p)) {
    return(with_members(p, tilted_components))
  }
  p <- merge_components(p)
  weights <- p$weights * p$tilt
  with_fields(p[names(p) != "tilt"], weights = weights / rep(colSums(weights), each = nrow(weights)), merged = TRUE)
}

#' The same distributions with a dozen components or so, each with the moments of those that it replaces
#' @param p List from `new_predictive()`.
#' @param always Flag: even if they are normal, and so cheap?
#' @noRd
merge_components <- function(p, always = FALSE) {
  if (is_pooled(p)) {
    return(with_members(p, merge_components, TRUE))
  }
  cheap <- !always && is_normal(p) && length(p$mean) < 2e5 && is.null(p[["tilt"]])
  if (isTRUE(p[["merged"]]) || length(p$weights) <= 16L || cheap) {
    return(p)
  }
  if (!is.null(p[["parts"]])) {
    return(merge_parts(p))
  }
  bin <- function(x, cuts) {
    sorted <- order(x)
    replace(x, sorted, findInterval(cumsum(p$weights[sorted]) - p$weights[sorted] / 2, cuts))
  }
  spread <- rowMeans(log(p$sd + 1e-300))
  varying <- Filter(function(theta) any(theta != theta[1L]), p$theta)
  cuts <- if (length(varying)) c(0.35, 0.8, 0.97) else c(0.1, 0.4, 0.75, 0.93, 0.99)
  bins <- Reduce(function(bins, theta) 4 * bins + bin(theta, c(0.1, 0.5, 0.9)), varying, bin(spread, cuts))
  if (isTRUE(p[["drawn"]])) {
    # Draws differ most in their means, so each row's are put in order within a bin, which is then divided.
    sorted <- order(col(p$mean), rep(bins, ncol(p$mean)), p$mean)
    p[names(components_of(p))] <- lapply(components_of(p), function(x) matrix(x[sorted], nrow(x)))
    p$theta <- lapply(p$theta, `[`, order(bins))
    runs <- rle(sort(bins))$lengths
    bins <- 4 * sort(bins) + findInterval((sequence(runs) - 0.5) / rep(runs, runs), c(0.15, 0.6, 0.92))
  }
  merge_bins(p, match(bins, unique(bins)))
}

#' The same distributions with one component for each of some bins
#' @param p List from `new_predictive()`.
#' @param bins Integer vector that counts from one: the bin of each component.
#' @noRd
merge_bins <- function(p, bins) {
  weights <- c(rowsum(p$weights, bins))
  plain <- function(x) unname(rowsum(p$weights * x, bins)) / weights
  tilt <- if (!is.null(p[["tilt"]])) pmax(plain(p$tilt), 1e-300)
  average <- if (is.null(tilt)) plain else function(x) plain(p$tilt * x) / tilt
  for (sd in intersect(names(component_fields), names(p))) {
    own <- p[[component_fields[[sd]]]]
    mean <- average(own)
    p[c(component_fields[[sd]], sd)] <- list(mean, sqrt(average(p[[sd]]^2 + (own - mean[bins, , drop = FALSE])^2)))
  }
  theta <- lapply(p$theta, function(theta) {
    if (all(theta == theta[1L])) rep(theta[1L], length(weights)) else c(plain(theta))
  })
  p$tilt <- tilt
  with_fields(p, weights = weights, theta = theta)
}

#' The mean and the variance of the inverse link of each component
#' @param p List from `new_predictive()`.
#' @noRd
inverse_moments <- function(p) {
  if (p$link %in% c("identity", "log")) {
    return(if (p$link == "log") capped_moments(p) else list(p$mean, p$sd^2))
  }
  # Only the inverse link has a ceiling here.
  lowest <- if (p$link == "inverse") {
    normal_mixture_quantile(p$mean, pmax(p$sd, 1e-300), p$weights, 1 - mean_ceiling$prob)
  }
  inverse <- function(eta) {
    link_functions[[p$link]]$inverse(below_ceiling(eta, p$link, function(prob) rep(lowest, each = nrow(eta))))
  }
  centre <- inverse(p$mean)
  bounded <- p$link %in% c("logit", "probit", "cloglog", "cauchit")
  nodes <- seq(-6, 6, by = if (bounded) max(min(0.75, 0.75 / max(p$sd)), 0.05) else 0.25)
  sums <- list(0, 0)
  for (z in nodes) {
    change <- inverse(p$mean + z * p$sd) - centre
    weight <- stats::dnorm(z) / sum(stats::dnorm(nodes))
    sums <- list(sums[[1L]] + weight * change, sums[[2L]] + weight * change^2)
  }
  moments <- list(centre + sums[[1L]], pmax(sums[[2L]] - sums[[1L]]^2, 0))
  # A predictor that may well be zero has no ceiling.
  lapply(moments, replace, rep(lowest <= 0, each = nrow(p$mean)), Inf)
}

#' The `estimate` and `sd` of mixtures
#' @param moments List of two matrices: the means and the variances of their components.
#' @param weights Numeric vector.
#' @noRd
mix_moments <- function(moments, weights) {
  mean <- colSums(weights * moments[[1L]])
  variance <- colSums(weights * (moments[[2L]] + (moments[[1L]] - rep(mean, each = NROW(weights)))^2))
  list(estimate = mean, sd = ifelse(is.infinite(mean), Inf, sqrt(pmax(variance, 0))))
}

#' The `estimate` and `sd` of new observations
#' @param p List from `new_predictive()`.
#' @noRd
predictive_moments <- function(p) {
  if (is_pooled(p)) pool_moments(lapply(p$members, predictive_moments), p$shares) else mix_moments(
    component_moments(p), p$weights
  )
}

#' The probability that each new observation is at most `y`
#' @param p List from `new_predictive()`.
#' @param y Numeric vector, one a row.
#' @noRd
predictive_cdf <- function(p, y) {
  if (is_pooled(p)) {
    return(colSums(p$shares * do.call(rbind, lapply(p$members, predictive_cdf, y))))
  }
  pmin(pmax(colSums(p$weights * component_cdfs(p, y)), 0), 1)
}

#' The log of its density or probability at `y`
#' @inheritParams predictive_cdf
#' @noRd
predictive_log_density <- function(p, y) {
  if (is_pooled(p)) {
    return(column_log_sums(log(p$shares) + do.call(rbind, lapply(p$members, predictive_log_density, y))))
  }
  column_log_sums(log(p$weights) + component_log_densities(p, y))
}

#' The same under each component of the family itself, for values that it can take
#'
#' As a function of the predictor, the family's distribution function is a step, which may be far sharper
#' than the predictor's normal. A normal step like it integrates exactly, and the small, local difference
#' between the two is summed over nodes that spread out from where it and the predictor overlap.
#' @inheritParams predictive_cdf
#' @noRd
family_cdfs <- function(p, y) {
  family <- p$definition
  count <- nrow(p$mean)
  size <- rep(p$size, each = count)
  y <- rep(y, each = count)
  if (is_normal(p)) {
    return(stats::pnorm((y - p$mean) / sqrt(p$sd^2 + exp(-p$theta[[1L]]) / size + 1e-300)))
  }
  inverse <- link_functions[[p$link]]$inverse
  cdf <- function(eta) family$cdf(y, inverse(eta), size, p$theta)
  if (all(p$sd == 0)) {
    return(cdf(p$mean))
  }
  edge <- link_edge(p, y, size)
  # A step that is not much sharper than the predictor needs only a few even nodes.
  spacing <- 1.25 / sqrt(1 + max(p$sd / edge$width)^2)
  if (isTRUE(spacing > 0.36)) {
    nodes <- spacing * seq(-round(4 / spacing), round(4 / spacing))
    masses <- stats::dnorm(nodes) / sum(stats::dnorm(nodes))
    total <- 0
    for (k in seq_along(nodes)) {
      total <- total + masses[k] * cdf(p$mean + nodes[k] * p$sd)
    }
    return(total)
  }
  high <- edge$limits[[1L]] %||% 1
  low <- edge$limits[[2L]] %||% 0
  step <- function(eta, width) low + (high - low) * stats::pnorm(link_sign(p$link) * (edge$at - eta) / width)
  rest <- integrate_near(p, edge, function(eta) cdf(eta) - step(eta, edge$width))
  step(p$mean, sqrt(p$sd^2 + edge$width^2)) + rest
}

#' The log density of each observation under each component of the family itself
#' @inheritParams predictive_cdf
#' @noRd
family_log_densities <- function(p, y) {
  y <- rep(y, each = nrow(p$mean))
  size <- rep(p$size, each = nrow(p$mean))
  if (is_normal(p)) {
    return(matrix(stats::dnorm(y, p$mean, sqrt(p$sd^2 + exp(-p$theta[[1L]]) / size), log = TRUE), nrow(p$mean)))
  }
  power <- if (is.null(p[["power"]])) 1 else rep(p$power, each = nrow(p$mean))
  log_density <- function(eta) {
    power * p$definition$log_density(y, link_functions[[p$link]]$inverse(eta), size, p$theta)
  }
  if (all(p$sd == 0)) {
    return(matrix(log_density(p$mean), nrow(p$mean)))
  }
  edge <- link_edge(p, y, size)
  edge$width <- edge$width / sqrt(power)
  log(pmax(integrate_near(p, edge, function(eta) exp(log_density(eta))), 1e-300))
}

#' A family's `edge()`, with its place `at` and its `width` on the scale of the link in use
#' @param p List from `new_predictive()`.
#' @param y,size Numeric vectors, one for each component of each row.
#' @noRd
link_edge <- function(p, y, size) {
  family <- p$definition
  edge <- family$edge(y, size, p$theta)
  own <- link_functions[[p$link]]
  usual <- link_functions[[family$links[1L]]]
  edge$at <- own$link(edge$mu)
  if (p$link != family$links[1L]) {
    edge$width <- edge$width * usual$slope(usual$link(edge$mu)) / abs(own$slope(edge$at))
  }
  edge
}

#' Each component's expectation of a function that is small away from an edge
#' @param p List from `new_predictive()`.
#' @param edge List from `link_edge()`.
#' @param integrand Function of a matrix of predictors.
#' @noRd
integrate_near <- function(p, edge, integrand) {
  # In units of the predictor's own sd, so that a known predictor needs no special case.
  share <- p$sd^2 / (p$sd^2 + 4 * edge$width^2)
  centre <- (edge$at - p$mean) * p$sd / (p$sd^2 + 4 * edge$width^2)
  width <- 1.5 * sqrt(1 - share)
  total <- 0
  for (node in seq(-2.5, 2.5, by = 0.25)) {
    z <- centre + width * sinh(node)
    total <- total +
      0.25 * width * cosh(node) * stats::dnorm(z) * integrand(p$mean + pmax.int(pmin.int(z, 40), -40) * p$sd)
  }
  replace(total, is.na(total), 0)
}

#' A quantile of each new observation
#' @param p List from `new_predictive()`.
#' @param prob Numeric vector, one a row.
#' @param moments List from `predictive_moments()`.
#' @noRd
predictive_quantile <- function(p, prob, moments) {
  ends <- atom_quantiles(p, prob)
  if (!all(is.na(ends))) {
    rows <- which(is.na(ends))
    own <- if (length(rows)) predictive_quantile(predictive_rows(p, rows), prob[rows], lapply(moments, `[`, rows))
    return(replace(ends, rows, own))
  }
  discrete <- isTRUE(p$definition$discrete)
  # Continuous responses that are bounded are sought on a scale on which they are not.
  scale <- if (discrete) "identity" else p$definition[["scale"]] %||% p$definition$links[1L]
  link <- if (is.null(p[["transform"]])) link_functions[[scale]] else transform_link(p$transform)
  excess <- function(x, rows) {
    stats::qnorm(pmin.int(pmax.int(predictive_cdf(predictive_rows(p, rows), link$inverse(x)), 1e-16), 1 - 1e-16)) -
      stats::qnorm(prob[rows])
  }
  if (discrete) {
    # Cantelli's inequality bounds the quantile.
    lower <- pmax(ceiling(moments$estimate - moments$sd * sqrt((1 - prob) / prob)) - 1, -1, na.rm = TRUE)
    upper <- pmin(ceiling(moments$estimate + moments$sd * sqrt(prob / (1 - prob))), 2^53, na.rm = TRUE)
    return(whole_root(excess, lower, upper, count_guess(prob, moments)))
  }
  # A mixture's search starts from its first member, since a log model's moments may be vast.
  moments <- if (is_pooled(p)) rough_moments(p$members[[1L]]) else moments
  # Those of a transformed response say little about the scale on which it is nearly normal.
  moments <- if (is.null(p[["transform"]])) moments else lapply(moments, `*`, NA)
  centre <- link$link(moments$estimate)
  width <- pmin(moments$sd / link$slope(centre), if (scale == "identity" && p$family != "stochvol") Inf else 1e3)
  # Where the moments overflow, the search starts from those of the predictor.
  lost <- which(!is.finite(centre + width))
  if (length(lost)) {
    own <- lapply(mix_moments(list(p$mean, p$sd^2), p$weights), `[`, lost)
    own <- if (p$family == "stochvol") list(0, exp(pmin(own$estimate / 2, 300))) else own
    start <- if (p$link == "inverse") pmax(own$estimate, own$sd) else own$estimate
    if (!is.null(p[["transform"]])) {
      own$sd <- own$sd + stats::median(exp(-(p[["dispersion"]] %||% p$theta[[1L]]) / 2)) + 1e-8
    } else if (isTRUE(p$definition[["unbounded"]])) {
      own$sd <- own$sd + mean(p$definition$edge(0, 1, p$theta)$width)
    } else if (p$family != "stochvol" && scale != p$link) {
      own <- list(link$link(link_functions[[p$link]]$inverse(start)), 1)
    }
    centre[lost] <- own[[1L]]
    width[lost] <- own[[2L]]
  }
  link$inverse(real_root(excess, centre, width, stats::qnorm(prob)))
}

#' The quantiles of continuous responses that are zero or infinite, and `NA` for the rest
#'
#' A hurdle gives zeros, and so does a power of a value below its range. One above it is infinite, as is the response of
#' a predictor below zero under the inverse link.
#' @inheritParams predictive_quantile
#' @noRd
atom_quantiles <- function(p, prob) {
  if (is_pooled(p)) {
    rooted <- any(vapply(p$members, function(member) isTRUE(member[["transform"]]$power > 0), NA))
    zero <- if (rooted) predictive_cdf(p, 0 * prob) >= prob
    # Other members may reach below zero.
    zero <- if (any(zero, na.rm = TRUE)) zero & predictive_cdf(p, 0 * prob - 1e-300) < prob
    return(replace(NA * prob, which(as.logical(zero)), 0))
  }
  power <- p[["transform"]]$power %||% 0
  zero <- if (power > 0 || (!is.null(p[["zero"]]) && !isTRUE(p$definition$discrete))) predictive_cdf(p, 0 * prob)
  finite <- if (power < 0) predictive_cdf(p, Inf * prob)
  finite <- if (p$link == "inverse") colSums(p$weights * stats::pnorm(p$mean, 0, p$sd)) else finite
  replace(replace(NA * prob, which(zero >= prob), 0), which(finite <= prob + 1e-6), Inf)
}

#' A quantile of a count from its first two moments, by Wilson and Hilferty's cube root
#' @inheritParams predictive_quantile
#' @noRd
count_guess <- function(prob, moments) {
  spread <- moments$sd / (3 * moments$estimate + 1.5)
  round((moments$estimate + 0.5) * (1 - spread^2 + stats::qnorm(prob) * spread)^3 - 0.5)
}

#' The interval columns of new observations
#' @param p List from `new_predictive()`.
#' @param probs Numeric vector of two probabilities.
#' @noRd
predictive_intervals <- function(p, probs) {
  merged <- merge_components(p)
  moments <- predictive_moments(merged)
  # An average of continuous models has its median for an estimate.
  probs <- c(probs, if (is_pooled(p) && !isTRUE(p$definition$discrete)) 0.5)
  # All the quantiles at once, as if they were more rows.
  rows <- rep(seq_along(p$size), length(probs))
  ends <- predictive_quantile(
    predictive_rows(merged, rows), rep(probs, each = length(p$size)), lapply(moments, `[`, rows)
  )
  ends <- unname(split(ends, rep(seq_along(probs), each = length(p$size))))
  moments <- if (!is_pooled(p) && length(p$mean) <= 2e5) predictive_moments(p) else moments
  stats::setNames(c(if (length(ends) > 2L) ends[3L] else moments[1L], moments[2L], ends[1:2]), interval_columns)
}

#' Apply a function to the predictive distributions of each family's rows
#' @param fit Fit.
#' @param frame List: the rows' data.
#' @param rows Integer vector: those wanted.
#' @param components List from `normals_at()`, with one column for each row of `frame`.
#' @param rule List of `points` and `weights`.
#' @param summarise Function of a list from `new_predictive()` and its rows, which gives named columns.
#' @return Those columns, with `NA` in the other rows.
#' @noRd
by_family <- function(fit, frame, rows, components, rule, summarise) {
  columns <- list()
  for (k in unique(frame$links[rows])) {
    size <- rep_len(row_sizes(fit$spec, frame, k, seq_len(frame$rows)), frame$rows)
    own <- rows[frame$links[rows] == k & !is.na(size[rows])]
    wrapping <- row_wrapping(fit$spec, frame, k, seq_len(frame$rows))
    part <- if (length(own)) summarise(predictive_rows(new_predictive(fit, k, components, rule, wrapping), own), own)
    for (name in names(part)) {
      columns[[name]] <- replace(columns[[name]] %||% rep(NA_real_, frame$rows), own, part[[name]])
    }
  }
  columns
}
