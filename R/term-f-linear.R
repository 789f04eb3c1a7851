# One coefficient with a prior of its own. It joins the fixed effects, so it has a column and no component.
latent_linear <- list(
  options = c("mean.linear", "prec.linear"),
  bare = TRUE,
  prepare = function(term, values) {
    check_column(values$index, NULL, paste("The covariate of", term$where))
    precision <- term_option(term, "prec.linear", check_number, 0.001, min = 0)
    prior <- prior_normal(term_option(term, "mean.linear", check_number, 0), 1 / sqrt(precision))
    c(term, list(columns = term$name, prior = prior))
  },
  design = function(term, values, frame) {
    x <- as.double(values$index) * term_weights(values)
    matrix(replace(x, is.na(x), 0), dimnames = list(NULL, term$name))
  }
)

#' The priors of a model's `"linear"` terms, by coefficient
#' @param spec Spec.
#' @noRd
linear_priors <- function(spec) {
  terms <- Filter(function(term) identical(term[["model"]], "linear"), spec$terms)
  stats::setNames(lapply(terms, `[[`, "prior"), vapply(terms, `[[`, "", "name"))
}
