#' Linear combinations of a fit's nodes
#'
#' Give these to `lincomb` in [inla()], and join several with [c()]. Their posteriors are then in the fit's
#' `summary.lincomb.derived` and `marginals.lincomb.derived`.
#'
#' A combination's mean is that of its parts' means. About it, it is a mixture of normals over the hyperparameters, so
#' it lacks any skew that few events give the parts.
#'
#' @param ... Weights, each named by a coefficient, by the index of an [f()] term, or `Predictor`. `NA` counts as 0. For
#'   `inla.make.lincomb()` each is a numeric vector with one weight a node. For `inla.make.lincombs()` each is a matrix
#'   with one row a combination; for a coefficient, a vector.
#' @return A named list with one entry a combination.
#' @examples
#' at <- inla.make.lincombs("(Intercept)" = c(1, 1), speed = c(10, 20))
#' inla(dist ~ speed, data = cars, lincomb = at)$summary.lincomb.derived
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.make.lincomb <- function(...) {
  for (x in Filter(function(x) is.null(dim(x)) && length(x) > 1L && length(names(x)), list(...))) {
    inform("As in R-INLA, the weights go to the nodes in order. Names such as {.val {names(x)[1L]}} are not used.")
  }
  rows <- lapply(list(...), function(x) if (is.null(dim(x))) rbind(x) else x)
  combinations <- do.call(inla.make.lincombs, rows)
  if (length(combinations) > 1L) {
    abort("{.fn inla.make.lincomb} makes one combination, but has several.", "Use {.fn inla.make.lincombs}.")
  }
  stats::setNames(combinations, "lc")
}

#' @rdname inla.make.lincomb
#' @export
inla.make.lincombs <- function(...) {
  given <- check_options(list(...), ...names(), "the weights")
  weights <- Map(given, names(given), f = function(x, name) {
    x <- if (is.null(dim(x))) cbind(x) else if (is.data.frame(x)) as.matrix(x) else x
    read_rectangle(if (is.matrix(x)) replace(x, is.na(x), 0) else x, paste("The weights of", quoted(name)))
  })
  count <- unique(vapply(weights, nrow, 0L))
  if (length(count) != 1L) {
    abort("The weights must all have the same number of rows, one for each combination.")
  }
  part <- function(x, name) {
    entries <- Matrix::mat2triplet(x)
    own <- function(at) stats::setNames(list(list(idx = entries$j[at], weight = entries$x[at])), name)
    lapply(split(seq_along(entries$i), factor(entries$i, seq_len(count))), own)
  }
  combinations <- do.call(Map, c(list(list), unname(Map(part, weights, names(weights)))))
  stats::setNames(combinations, sprintf("lc%0*d", nchar(count), seq_len(count)))
}

# nolint end

#' The `names` of a user's combinations, their `sums` of outputs, and whether they are `correlated`; or `NULL`
#' @param lincomb Any object: the user's.
#' @param parts List from `latent_parts()`.
#' @param correlated Flag: is their covariance matrix wanted?
#' @noRd
read_lincombs <- function(lincomb, parts, correlated) {
  if (!length(lincomb)) {
    return()
  }
  malformed <- function() {
    abort("{.arg lincomb} must come from {.fn inla.make.lincomb} or {.fn inla.make.lincombs}, joined by {.fn c}.")
  }
  entries <- function(own, k) {
    name <- if (is.list(own) && length(names(own)) == 1L && is.list(own[[1L]])) names(own) else malformed()
    outputs <- parts[[check_choice(with_ticks(name, names(parts)), names(parts), "Each name in `lincomb`")]]
    places <- own[[1L]][["idx"]] %||% 1L
    weight <- own[[1L]][["weight"]]
    placed <- length(weight) == length(places) && all(places %in% seq_along(outputs))
    if (!placed || !is.numeric(weight) || !all(is.finite(weight))) {
      abort("{.arg lincomb} must have finite weights for at most the {length(outputs)} node{?s} of {.var {name}}.")
    }
    list(row = outputs[places], sum = rep(k, length(places)), weight = weight)
  }
  each <- function(one, k) if (is.list(one) && length(one)) bind_rows(lapply(one, entries, k)) else malformed()
  all <- bind_rows(Map(each, lincomb, seq_along(lincomb)))
  if (correlated && length(lincomb) > max_correlated) {
    abort("There are {length(lincomb)} combinations to correlate; the limit is {max_correlated}.", kind = "limit")
  }
  names <- names(lincomb) %||% character(length(lincomb))
  names <- make.unique(ifelse(nzchar(names) & !is.na(names), names, paste0("lincomb.", seq_along(names))))
  list(names = names, sums = new_sums(all$row, all$sum, length(names), all$weight), correlated = correlated)
}

#' The normals of a fit's combinations, as the matrices `mean` and `sd` with the points' `weights`
#' @param fit Fit of `inla()`.
#' @noRd
lincomb_normals <- function(fit) {
  sums <- fit$lincombs$sums
  model <- model_of(fit)
  rule <- thin_rule(fit, length(sums$offset), 4000)
  normals <- sum_moments(fit, model, rule, sums)
  outputs <- unique(sums$row)
  means <- if (length(outputs)) query_fit(fit, moment_query(outputs), model)[[1L]]$link$mean
  estimate <- add_up(cbind(as.double(means)), with_fields(sums, row = match(sums$row, outputs)))
  shift <- c(estimate) - colSums(rule$weights * normals$mean)
  list(mean = sweep(normals$mean, 2L, shift, `+`), sd = sqrt(pmax(normals$variance, 0)), weights = rule$weights)
}

#' The marginal of each combination
#' @param normals List from `lincomb_normals()`.
#' @noRd
lincomb_marginals <- function(normals) {
  x <- summarise_normals(normals$mean, normals$sd, normals$weights, marginal_probs, NULL)$quantiles
  lapply(seq_len(nrow(x)), function(k) {
    density <- function(at) sum(normals$weights * stats::dnorm(at, normals$mean[, k], pmax(normals$sd[, k], 1e-300)))
    cbind(x = x[k, ], y = vapply(x[k, ], density, 0))
  })
}

#' @param fit Fit of `inla()`, whose `summary.lincomb.derived` is wanted.
#' @noRd
lincomb_table <- function(fit) {
  normals <- lincomb_normals(fit)
  summary <- summarise_normals(normals$mean, normals$sd, normals$weights, fit$summaries$probs, NULL)
  peak <- function(marginal, mean, sd) if (sd > 1e-9 * abs(mean)) density_mode(marginal[, 1L], marginal[, 2L]) else mean
  summary$mode <- unlist(Map(peak, lincomb_marginals(normals), summary$mean, summary$sd))
  table <- inla_table(fit, with_fields(summary, correction = 0 * summary$mean))
  new_table(c(list(ID = seq_along(summary$mean)), table), fit$lincombs$names)
}

#' The combinations that a call asks for, as `read_lincombs()` gives them
#' @param task List with its `spec` and `frame`.
#' @param lincomb Any object: the user's.
#' @param fixed,numerics Lists: `control.fixed` and `control.inla`.
#' @noRd
asked_lincombs <- function(task, lincomb, fixed, numerics) {
  coefficients <- check_flag(fixed[["correlation.matrix"]] %||% FALSE, "`control.fixed$correlation.matrix`")
  correlated <- numerics[["lincomb.derived.correlation.matrix"]] %||% FALSE
  if (!length(lincomb) && !coefficients) {
    return()
  }
  correlated <- check_flag(correlated, "`lincomb.derived.correlation.matrix`") || coefficients
  shape <- c(task, list(reports = rebuild_model(task$spec, task$frame)$reports))
  alone <- function(name) list(stats::setNames(list(list(weight = 1)), name))
  own <- if (coefficients) sapply(coefficient_names(shape), alone, simplify = FALSE)
  read_lincombs(c(lincomb, own), latent_parts(shape), correlated)
}
