#' Posterior draws and simulated data
#'
#' `draws()` gives joint draws of the hyperparameters, coefficients and states. `simulate()` gives new
#' observations: replicates of the data, or whole future paths, from which any function of several steps
#' (a yearly total, the chance of passing a threshold) follows. Both follow [set.seed()].
#'
#' Each draw takes an integration point by its weight, and the states from their Gaussian approximation there.
#' Where the default method has [used chains][dynla-methods], it starts from one of the draws that they kept. For a fit
#' by `"mcmc"`, `draws()` gives the chains' own draws. For a point estimate, the hyperparameters stay at the estimate.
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
  } else if (!has_chains(fit)) {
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
  if (has_chains(fit)) {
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
  check_unused(list(...), "as_draws")
  values <- draws(x, n, term)
  chains <- if (has_chains(x) && is.null(n)) x$sample$chains else 1L
  posterior::as_draws_array(array(
    values,
    c(nrow(values) / chains, chains, ncol(values)),
    list(NULL, NULL, colnames(values))
  ))
}

# The package posterior would make its other formats from `as_draws()`, but without `n` and `term`.
# nolint start: object_name_linter. The generics' own names.

#' @exportS3Method posterior::as_draws_array
as_draws_array.dynla <- function(x, ...) as_draws.dynla(x, ...)

#' @exportS3Method posterior::as_draws_df
as_draws_df.dynla <- function(x, ...) posterior::as_draws_df(as_draws.dynla(x, ...))

#' @exportS3Method posterior::as_draws_list
as_draws_list.dynla <- function(x, ...) posterior::as_draws_list(as_draws.dynla(x, ...))

#' @exportS3Method posterior::as_draws_matrix
as_draws_matrix.dynla <- function(x, ...) posterior::as_draws_matrix(as_draws.dynla(x, ...))

#' @exportS3Method posterior::as_draws_rvars
as_draws_rvars.dynla <- function(x, ...) posterior::as_draws_rvars(as_draws.dynla(x, ...))

# nolint end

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
  exact <- have(c(model$penalties, model$likelihoods), "exact")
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
