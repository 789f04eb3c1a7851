# A fit's coefficients.

#' The coefficients' `interval_columns`, with their names as row names
#' @param fit Fit.
#' @param prob Number: the intervals' probability.
#' @noRd
coefficient_table <- function(fit, prob = 0.95) UseMethod("coefficient_table")

#' @export
coefficient_table.dynla <- function(fit, prob = 0.95) {
  new_table(report_intervals(fit, coefficient_report(fit), prob), coefficient_names(fit))
}

#' @export
coefficient_table.dynla_estimated <- function(fit, prob = 0.95) {
  estimate <- fit$estimate[["coefficients"]]
  if (is.null(estimate)) {
    return(NextMethod())
  }
  sd <- unname(sqrt(diag(fit$estimate$vcov)))
  quantiles <- unname(estimate) + outer(sd, stats::qnorm(interval_probs(prob)))
  new_table(as_intervals(list(mean = unname(estimate), sd = sd, quantiles = quantiles)), names(estimate))
}

#' The coefficients' estimates, as a named vector
#' @param fit Fit.
#' @noRd
coefficient_values <- function(fit) {
  table <- coefficient_table(fit)
  stats::setNames(table$estimate, rownames(table))
}

#' The covariance matrix of the coefficients
#' @param fit Fit.
#' @param model Model: the fit's.
#' @noRd
coefficient_vcov <- function(fit, model) UseMethod("coefficient_vcov")

#' @export
coefficient_vcov.dynla <- function(fit, model = model_of(fit)) {
  table <- coefficient_table(fit)
  correlation <- diag(nrow(table))
  pairs <- which(upper.tri(correlation) & outer(table$sd, table$sd) > 0, arr.ind = TRUE)
  if (nrow(pairs)) {
    # The variance of a sum of two standardised coefficients gives their correlation.
    own <- model$outputs[[1L + coefficient_report(fit)]]$entries[[1L]]
    part <- function(j) with_fields(own, row = seq_along(j), node = unname(j), value = 1 / table$sd[j])
    sums <- sparse_rows(nrow(pairs), list(part(pairs[, 1L]), part(pairs[, 2L])))
    model <- revise_model(model, outputs = list(model$outputs[[1L]], sums))
    sd <- revisit(fit, moment_query(fit$frame$rows + seq_len(nrow(pairs))), model)$tables[[1L]]$link$sd
    correlation[rbind(pairs, pairs[, 2:1])] <- pmin(sd^2 / 2 - 1, 1)
  }
  `dimnames<-`(correlation * outer(table$sd, table$sd), rep(list(rownames(table)), 2L))
}

#' @export
coefficient_vcov.dynla_estimated <- function(fit, model) fit$estimate[["vcov"]] %||% NextMethod()

#' @export
coefficient_vcov.dynla_sampled <- function(fit, model) {
  table <- coefficient_table(fit)
  if (!nrow(table)) {
    return(NextMethod())
  }
  values <- fit$sample$outputs[, outputs_of(fit$reports[[coefficient_report(fit)]]), drop = FALSE]
  # A fit may have kept fewer draws than gave its sds.
  scale <- table$sd / pmax(describe_draws(values)$sd, 1e-300)
  stats::cov(`colnames<-`(values, rownames(table))) * outer(scale, scale)
}
