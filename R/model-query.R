# Questions to the core about the outputs of a model.

#' What to ask the core of some outputs
#'
#' It answers with a table for each group: summaries on the `link` scale and, unless the link is the identity, on that
#' of the `response`. A summary has each output's `mean`, `sd`, `quantiles`, `mode`, and `correction` of the mean.
#' @param groups List of lists, each with some `outputs` and their `link`.
#' @param probs Numeric vector.
#' @param densities Flag: also the density at each quantile?
#' @param normals Flag: also the `mean` and `sd` at each point, as matrices with a column for each output?
#' @param wide List: the observed predictors whose response has its moments by quadrature, since they are too wide for
#'   normals to describe them under a log link. Its `tag` is "none" or "find", or it is that of an earlier answer.
#' @noRd
new_query <- function(groups, probs, densities = FALSE, normals = FALSE, wide = NULL) {
  wide <- wide %||% list(tag = "none")
  c(constructed(probs = !anyNA(probs)), list(scores = stats::qnorm(probs)))
}

#' A query for the means and sds of some outputs
#' @param outputs Integer vector.
#' @param ... Further arguments of `new_query()`.
#' @noRd
moment_query <- function(outputs, ...) new_query(list(list(outputs = outputs, link = "identity")), numeric(), ...)

#' The query's group for each of some reports
#' @param reports List of reports of a model.
#' @noRd
report_groups <- function(reports) {
  lapply(reports, function(report) list(outputs = outputs_of(report), link = "identity"))
}

#' The normals of some outputs at given hyperparameters, or `NULL` if the model has no solution there
#' @param model Model.
#' @param control List from `dynla_control()`.
#' @param points Numeric matrix with one row a point.
#' @param outputs Integer vector.
#' @noRd
try_normals <- function(model, control, points, outputs) {
  query <- moment_query(outputs, normals = TRUE)
  weights <- rep(1 / nrow(points), nrow(points))
  tryCatch(
    call_core(wrap__revisit_, model, control, query = query, top = points[1L, ], points = points, weights = weights),
    dynla_error_numerical = function(error) NULL
  )$tables[[1L]]$normals
}

#' The variance of each node under a prior that has no hyperparameters
#' @param size Number of nodes.
#' @param penalties List of sparse rows.
#' @param constraints Sparse rows, or `NULL`.
#' @noRd
prior_variances <- function(size, penalties, constraints) {
  nodes <- list(rows = stencil(list(seq_len(size))))
  own <- new_component("the prior", size, list(), list(nodes), penalties, Filter(length, list(constraints)))
  call_core(
    wrap__revisit_, assemble(list(), list(own), 0, 0L, "all"), dynla_control(progress = FALSE),
    query = moment_query(seq_len(size)), top = numeric(), points = matrix(0, 1L, 0L), weights = 1
  )$tables[[1L]]$link$sd^2
}
