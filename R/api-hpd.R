#' Shortest intervals
#'
#' `hpd()` gives intervals of highest posterior density: the shortest that hold a given share of the draws. They
#' differ from equal-tailed ones where a posterior is skewed, as that of a small sd is. It uses all the draws of a fit
#' by `method = "mcmc"`, and otherwise makes 10,000, following [set.seed()].
#'
#' @param fit Fit from [dynla()] or [inla()] that has a posterior.
#' @param prob Number: the probability of the intervals.
#' @param term Character vector: the states wanted beside the hyperparameters and coefficients; by default none.
#' @return A data frame of `name` (as in [draws()]), `estimate` (the mean), `sd`, `lower` and `upper`.
#' @examples
#' hpd(dynla(Nile ~ level(), method = "mcmc"))
#' @export
hpd <- function(fit, prob = 0.95, term = NULL) {
  fit <- open_fit(fit)
  if (is.null(fit$posterior)) {
    abort("A fit by {.val {fit$method}} has no posterior.", "Use {.fn hyperparameters} and {.fn confint}.")
  }
  share <- diff(interval_probs(prob))
  values <- draw_reports(fit, NULL, if (!is.null(term)) select_reports(fit, term), 10000)
  width <- max(round(share * nrow(values)), 2L) - 1L
  shortest <- function(j) {
    x <- sort(values[, j])
    x[which.min(diff(x, width)) + c(0L, width)]
  }
  ends <- vapply(seq_len(ncol(values)), shortest, numeric(2L))
  columns <- as_intervals(with_fields(describe_draws(values), quantiles = t(ends)))
  new_table(c(list(name = as.character(colnames(values))), columns))
}
