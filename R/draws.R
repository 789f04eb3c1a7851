#' Posterior draws and simulated data
#'
#' `draws()` gives joint draws of the hyperparameters, coefficients and states. `simulate()` gives new
#' observations: replicates of the data, or whole future paths, from which any function of several steps
#' (a yearly total, the chance of passing a threshold) follows. Both follow [set.seed()].
#'
#' Each draw takes an integration point by its weight, and the states from their Gaussian approximation there.
#' For a fit by `"mcmc"`, `draws()` gives the chains' own draws instead. For a point estimate, the hyperparameters stay
#' at the estimate.
#'
#' @param fit,object,x Fit from [dynla()] or [inla()].
#' @param n,nsim Whole number of draws. By default `n` is 1,000, or all that the chains have kept.
#' @param term Character vector: the states to draw; by default all.
#' @param seed Whole number for [set.seed()], or `NULL`. R's own seed is restored afterwards.
#' @inheritParams predict.dynla
#' @return `draws()` returns a matrix with one row a draw; `posterior::as_draws()` gives them by chain. Its columns are
#'   named as in [hyperparameters()] and [coef()], and then `level[1]`, `level[2]`, ... in the order of
#'   [states()]. `simulate()` returns a data frame with one column a draw, and the rows of [predict.dynla()];
#'   new observations of a factor are factors, with one row each.
#' @examples
#' fit <- dynla(Nile ~ level())
#' x <- draws(fit, 500)
#' mean(x[, "level[28]"] > x[, "level[29]"])
#' quantile(colSums(simulate(fit, 500, h = 10)))
#' @export
draws <- function(fit, n = NULL, term = NULL) {
  reports <- select_reports(check_latent(fit, "draws"), term)
  n <- if (!is.null(n)) {
    check_number(n, "`n`", min = 1, whole = TRUE)
  } else if (!is_sampled(fit)) {
    1000
  }
  draw_reports(fit, n, reports)
}

#' The matrix of `draws()`
#' @param fit Fit.
#' @param n Count, or `NULL` for all of a sampled fit's.
#' @param reports Integer vector: the states' places in the layout.
#' @noRd
draw_reports <- function(fit, n, reports) {
  reports <- c(coefficient_report(fit), reports)
  outputs <- unlist(lapply(fit$layout$reports[reports], outputs_of))
  hypers <- free_hypers(fit$model)
  weights <- fit$posterior$weights
  if (is_sampled(fit)) {
    if (isTRUE(n > length(weights))) {
      abort("{.arg n} is {n}, but the fit has {length(weights)} draws.", "Ask for more in {.fn dynla_control}.")
    }
    points <- systematic_points(weights, n %||% length(weights))
    values <- sampled_outputs(fit, outputs, points)
  } else {
    assembled <- list(model = `[[<-`(fit$model, "outputs", fit$model$outputs[c(1L, 1L + reports)]), layout = fit$layout)
    drawn <- draw_outputs(fit, assembled, n, fit$frame$rows + seq_along(outputs))
    points <- drawn$points
    values <- t(drawn$values)
  }
  spread <- !is_sampled(fit) && !is_estimated(fit)
  theta <- if (spread) spread_points(fit, points, random = TRUE) else fit$posterior$points[points, , drop = FALSE]
  names <- c(reported_names(hypers), output_names(fit$layout$reports[reports]))
  `dimnames<-`(cbind(natural_values(hypers, theta), values), list(NULL, names))
}

#' The name of each output of some reports
#' @param reports List of reports in a layout.
#' @noRd
output_names <- function(reports) {
  counts <- vapply(reports, function(report) length(outputs_of(report)), 0L)
  terms <- rep(vapply(reports, function(report) report[["name"]] %||% "", ""), counts)
  names <- sprintf("%s[%d]", terms, stats::ave(seq_along(terms), terms, FUN = seq_along))
  replace(names, terms == "", unlist(lapply(reports, `[[`, "coefficients")))
}

#' @rdname draws
#' @exportS3Method posterior::as_draws
# nolint start: object_name_linter. The generic's own names.
as_draws.dynla <- function(x, n = NULL, term = NULL, ...) {
  # nolint end
  values <- draws(x, n, term)
  chains <- if (is_sampled(x) && is.null(n)) x$sample$chains else 1L
  posterior::as_draws_array(array(
    values,
    c(nrow(values) / chains, chains, ncol(values)),
    list(NULL, NULL, colnames(values))
  ))
}

#' @rdname draws
#' @importFrom stats simulate
#' @export
simulate.dynla <- function(object, nsim = 1, seed = NULL, newdata = NULL, h = NULL, type = "observation", ...) {
  fit <- check_result(object)
  check_unused(list(...), "simulate")
  nsim <- check_number(nsim, "`nsim`", min = 1, whole = TRUE)
  type <- check_choice(type, c("observation", "response", "link"), "`type`")
  if (!is.null(seed)) {
    return(with_seed(seed, simulate.dynla(fit, nsim, NULL, newdata, h, type)))
  }
  fresh <- !is.null(newdata) || !is.null(h)
  target <- if (!is_driven(fit)) prediction_target(fit, newdata, h, type == "observation")
  frame <- target$frame
  draw <- function(count) {
    drawn <- draw_outputs(fit, target, count, unlist(target$donors))
    drawn$values <- pick_donors(drawn$values, lengths(target$donors), row_groups(fit$spec, frame))
    drawn$values[unknown_rows(fit$spec, frame), ] <- NA
    drawn
  }
  values <- if (is_driven(fit)) {
    simulate_driven(fit, if (fresh) read_new_rows(fit, newdata, h, TRUE), type, nsim)
  } else if (is_joint(fit$spec) && type != "link") {
    simulate_joint(fit, frame, function(count) draw(count)$values, nsim, type == "observation")
  } else {
    simulate_rows(fit, frame, draw(nsim), type, if (!fresh) fit$summaries[["wide"]])
  }
  columns <- if (is.list(values)) {
    values
  } else {
    lapply(seq_len(nsim), function(j) replace(values[, j], is.nan(values[, j]), NA))
  }
  new_table(stats::setNames(columns, paste0("sim_", seq_len(nsim))))
}

#' The matrix of `simulate()`, for families with one predictor a row
#' @param fit Fit.
#' @param frame List: the rows' data.
#' @param drawn List from `draw_outputs()`: the rows' predictors.
#' @param type String.
#' @param wide Integer vector: the rows of `mend_wide_rows()`.
#' @noRd
simulate_rows <- function(fit, frame, drawn, type, wide) {
  values <- drawn$values
  if (length(wide) && type != "link") {
    scores <- (values[wide, ] - fit$summaries$link[[1L]][wide]) / fit$summaries$link[[2L]][wide]
    values[wide, ] <- matched_normals(fit)$mean + matched_normals(fit)$sd * scores
  }
  for (k in unique(frame$links)[type != "link"]) {
    family <- fit$spec$families[[k]]
    rows <- which(frame$links == k)
    mu <- link_functions[[family$link]]$inverse(values[rows, ])
    theta <- lapply(family_thetas(fit, k, fit$posterior$points[drawn$points, , drop = FALSE]), rep, each = length(rows))
    # A row with no known size or predictor gets NA, of which R would warn.
    random <- function() {
      suppressWarnings(definition("family_", family$name)$random(mu, row_sizes(fit$spec, frame, k, rows), theta))
    }
    values[rows, ] <- if (type == "response") mu else random()
  }
  values
}

#' Evaluate code under a seed, and then restore R's own
#' @param seed Any object; must be a whole number, or `NULL` to follow R's own.
#' @param code Expression, evaluated lazily.
#' @noRd
with_seed <- function(seed, code) {
  if (!is.null(seed)) {
    before <- get0(".Random.seed", globalenv(), inherits = FALSE)
    set.seed(check_number(seed, "`seed`", -.Machine$integer.max, .Machine$integer.max))
    on.exit(
      if (is.null(before)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", before, globalenv())
    )
  }
  code
}

#' The most numbers that one call may draw
#' @noRd
max_drawn <- 2e8

#' Joint draws of some outputs
#' @param fit Fit.
#' @param assembled List from `build_model()`.
#' @param n Count of draws.
#' @param outputs Integer vector.
#' @return A list of `values`, a matrix with one column a draw, and the integration `points` that they took.
#' @noRd
draw_outputs <- function(fit, assembled, n, outputs) {
  total <- output_count(assembled$model)
  if (n * total > max_drawn) {
    abort(
      "That would draw {format(n * total)} numbers; the limit is {format(max_drawn)}.",
      "Draw in several calls.",
      kind = "limit"
    )
  }
  weights <- fit$posterior$weights
  points <- sample.int(length(weights), n, replace = TRUE, prob = weights)
  counts <- tabulate(points, length(weights))
  used <- counts > 0L
  settings <- list(
    points = fit$posterior$points[used, , drop = FALSE],
    given = given_predictors(fit, which(used)),
    counts = as.double(counts[used]),
    seeds = draw_seeds(sum(used))
  )
  values <- matrix(call_drawing(wrap__draw_, fit, assembled, settings)$values, total)
  list(values = values[outputs, order(order(points)), drop = FALSE], points = points)
}

#' Seeds for the engine, from R's own
#' @param count Number of them.
#' @noRd
draw_seeds <- function(count) floor(stats::runif(count) * 2^32)

#' Call a routine that draws
#' @param routine Registered routine.
#' @inheritParams with_squares
#' @param settings List.
#' @noRd
call_drawing <- function(routine, fit, assembled, settings) {
  call_engine(routine, with_squares(fit, assembled), fit$control, `[[<-`(settings, "strategy", fit$posterior$strategy))
}

#' A model with each structure matrix as a sum of squares, which draws need under a constraint
#' @param fit Fit.
#' @param assembled List from `build_model()`, with its `whole` frame if that is not the fit's.
#' @param always Flag: even without a constraint, as chains need?
#' @noRd
with_squares <- function(fit, assembled, always = FALSE) {
  model <- assembled$model
  exact <- vapply(c(model$penalties, model$likelihoods), function(one) !is.null(one[["exact"]]), NA)
  negative <- vapply(model$penalties, function(one) any(one$value < 0), NA)
  if (any(negative) && (always || any(exact) || length(model$constraints))) {
    spec <- rooted_spec(fit$spec)
    model$penalties <- rebuild_model(spec, .subset2(assembled, "whole") %||% fit$frame, is_shown)$model$penalties
  }
  list(model = model, layout = assembled$layout)
}

#' @param spec List: the model, whose terms are to give their structure matrices as sums of squares.
#' @noRd
rooted_spec <- function(spec) {
  spec$terms <- lapply(spec$terms, function(term) {
    if (!is.null(term[["graph"]][["complement"]])) {
      term$graph$complement$rooted <- TRUE
    }
    c(term, list(rooted = TRUE))
  })
  spec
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

#' Points in proportion to their weights, without randomness
#' @param weights Numeric vector.
#' @param count Number of points.
#' @noRd
systematic_points <- function(weights, count) {
  findInterval((seq_len(count) - 0.5) / count, cumsum(c(0, weights)), all.inside = TRUE)
}

#' Values of the hyperparameters near some integration points
#'
#' Each point stands for a slice of each hyperparameter's marginal, and is moved to a place within it. So the
#' values have the smooth marginals, and the points' dependence.
#' @param fit Fit.
#' @param points Integer vector: which points.
#' @param random Flag: choose the places at random, or evenly?
#' @noRd
spread_points <- function(fit, points, random = FALSE) {
  posterior <- fit$posterior
  spread <- function(j) {
    sorted <- order(posterior$points[, j])
    below <- replace(posterior$weights, sorted, cumsum(posterior$weights[sorted]) - posterior$weights[sorted])
    place <- if (random) stats::runif(length(points)) else (seq_along(points) * sqrt(j^2 + 1)) %% 1
    density_quantiles(posterior$densities[[j]], pmin(below[points] + place * posterior$weights[points], 1 - 1e-9))
  }
  matrix(vapply(seq_along(posterior$densities), spread, numeric(length(points))), length(points))
}

#' Hyperparameters on the scale of `hyperparameters()`
#' @param hypers List: the free ones.
#' @param theta Matrix with one column for each.
#' @noRd
natural_values <- function(hypers, theta) {
  internal <- theta
  for (j in seq_along(hypers)) {
    theta[, j] <- natural_scale(hypers[[j]])(theta[, j])
  }
  for (first in which(vapply(hypers, function(hyper) identical(hyper[["lag"]], 1L), NA))) {
    own <- first - 1L + seq_len(hypers[[first]]$order)
    theta[, own] <- unlist(Reduce(next_order, lapply(own, function(j) theta[, j]), list()))
  }
  for (first in which(vapply(hypers, function(hyper) !is.null(hyper[["correlated"]]), NA))) {
    own <- first - 1L + seq_len(choose(hypers[[first]]$correlated, 2L))
    theta[, own] <- correlations_of(internal[, own, drop = FALSE], hypers[[first]]$correlated)
  }
  theta
}
