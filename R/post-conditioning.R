# What the core must know of a chain's draws, beside their hyperparameters, to answer a new question from them.

#' The predictors that the core must condition on at some of a fit's points, or `NULL` if the points suffice
#' @param fit Fit.
#' @param draws Integer vector, or `NULL`.
#' @param model Model: the fit's, or one with more rows or other reports.
#' @return A matrix with a row for each draw, and a column for each of the model's first outputs.
#' @noRd
given_predictors <- function(fit, draws, model) {
  if (!length(draws) || is.null(fit$sample) || has_normal_errors(fit$spec)) {
    return()
  }
  if (!is_nonlinear(fit$spec)) {
    return(fit$sample$outputs[draws, seq_len(fit$frame$rows), drop = FALSE])
  }
  # The arguments follow the reports, and those of a family's new rows follow its own.
  own <- function(one, outputs) outputs[seq_len(ncol(one$starts) * sum(one$outputs <= fit$frame$rows))]
  outputs <- unlist(Map(own, model$nonlinear, argument_outputs(model)))
  before <- max(fit$frame$rows, unlist(lapply(fit$reports, `[[`, "outputs")))
  `[<-`(matrix(0, length(draws), max(outputs)), , outputs, fit$sample$outputs[draws, before + seq_along(outputs)])
}

#' The draws of a model's heavy-tailed innovations, with `NA` for those that the fit did not have; or `NULL`
#' @inheritParams given_predictors
#' @noRd
given_innovations <- function(fit, draws, model) {
  keys <- fit$sample[["innovations"]]
  if (length(draws) && length(keys)) {
    before <- ncol(fit$sample$outputs) - length(keys)
    fit$sample$outputs[draws, before + match(innovation_keys(model), keys), drop = FALSE]
  }
}
