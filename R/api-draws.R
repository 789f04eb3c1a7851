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
  fit <- open_latent(fit, "draws")
  reports <- select_reports(fit, term)
  draw_reports(fit, if (!is.null(n)) check_number(n, "`n`", min = 1, whole = TRUE), reports, 1000)
}

#' @rdname draws
#' @exportS3Method posterior::as_draws
# nolint start: object_name_linter. The generic's own names.
as_draws.dynla <- function(x, n = NULL, term = NULL, ...) {
  # nolint end
  check_unused(list(...), "as_draws")
  x <- open_fit(x)
  values <- draws(x, n, term)
  chains <- if (x$method == "mcmc" && is.null(n)) x$sample$chains else 1L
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
