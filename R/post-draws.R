# Joint draws from a posterior.

#' Joint draws of the hyperparameters, the coefficients and some states, as a matrix with named columns
#' @param fit Fit.
#' @param n Count, or `NULL` for all the draws of the chains or, without them, the `usual` number.
#' @param reports Integer vector: the states' reports.
#' @param usual Count.
#' @noRd
draw_reports <- function(fit, n, reports, usual) {
  reports <- c(coefficient_report(fit), reports)
  drawn <- draw_values(fit, n, reports, usual)
  hypers <- free_hypers(fit)
  theta <- if (inherits(fit, "dynla_laplace")) {
    spread_points(fit, drawn$points, random = TRUE)
  } else {
    hyper_points(fit)$points[drawn$points, , drop = FALSE]
  }
  names <- c(reported_names(hypers), output_names(fit$reports[reports]))
  `dimnames<-`(cbind(natural_values(hypers, theta), drawn$values), list(NULL, names))
}

#' The `values` of those reports, with a row for each draw, and the `points` that they were drawn at
#' @inheritParams draw_reports
#' @noRd
draw_values <- function(fit, n, reports, usual) UseMethod("draw_values")

#' @export
draw_values.dynla <- function(fit, n, reports, usual) {
  model <- model_of(fit)
  model <- revise_model(model, outputs = model$outputs[c(1L, 1L + reports)])
  drawn <- draw_outputs(fit, model, n %||% usual, fit$frame$rows + seq_len(row_count(model$outputs[-1L])))
  with_fields(drawn, values = t(drawn$values))
}

#' @export
draw_values.dynla_mcmc <- function(fit, n, reports, usual) {
  weights <- fit$posterior$weights
  if (isTRUE(n > length(weights))) {
    abort("{.arg n} is {n}, but the fit has {length(weights)} draws.", "Ask for more in {.fn dynla_control}.")
  }
  points <- systematic_points(weights, n %||% length(weights))
  outputs <- unlist(lapply(fit$reports[reports], outputs_of))
  list(values = fit$sample$outputs[points, outputs, drop = FALSE], points = points)
}

#' The name of each output of some reports
#' @param reports List of reports of a model.
#' @noRd
output_names <- function(reports) {
  counts <- vapply(reports, function(report) length(outputs_of(report)), 0L)
  terms <- rep(vapply(reports, function(report) report[["name"]] %||% "", ""), counts)
  names <- sprintf("%s[%d]", terms, stats::ave(seq_along(terms), terms, FUN = seq_along))
  replace(names, terms == "", unlist(lapply(reports, `[[`, "coefficients")))
}

#' Joint draws of some outputs
#' @param fit Fit.
#' @param model List from `build_model()`.
#' @param n Count of draws.
#' @param outputs Integer vector.
#' @return A list of `values`, a matrix with one column a draw, and the integration `points` that they took.
#' @param frame Frame: the model's.
#' @noRd
draw_outputs <- function(fit, model, n, outputs, frame = fit$frame) {
  total <- output_count(model)
  if (n * total > max_drawn) {
    abort(
      "That would draw {format(n * total)} numbers; the limit is {format(max_drawn)}.",
      "Draw in several calls.",
      kind = "limit"
    )
  }
  rule <- hyper_points(fit)
  points <- sample.int(length(rule$weights), n, replace = TRUE, prob = rule$weights)
  counts <- tabulate(points, length(rule$weights))
  # Many draws at one point are shared out, since the core takes several points at a time.
  pieces <- ceiling(counts / if (n > 1e4) n / 64 else n)
  used <- rep(seq_along(counts), pieces)
  counts <- (counts[used] + sequence(pieces) - 1) %/% pieces[used]
  values <- call_core(
    wrap__draw_, with_squares(model, fit$spec, frame), fit$control,
    points = rule$points[used, , drop = FALSE], given = given_predictors(fit, used, model),
    innovations = given_innovations(fit, used, model),
    counts = as.double(counts), seeds = draw_seeds(length(used)), strategy = fit$strategy
  )
  list(values = values[outputs, order(order(points)), drop = FALSE], points = points)
}
