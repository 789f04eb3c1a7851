#' Fit a dynamic model
#'
#' `dynla()` gives the full posterior of a latent Gaussian model, with no starting values.
#'
#' Outside [f()], the default priors are scaled to the data, so the units of the response and of
#' the covariates change nothing but the units of the answer. [summary()] prints them.
#'
#' @param formula Formula with fixed effects, [f()] terms and offsets. A missing response is predicted.
#' @param data Data frame or list. Variables that it lacks are sought where the formula was made.
#' @param family String (`"gaussian"`, `"poisson"` or `"binomial"`) or `stats` family object; or
#'   several, one for each column of the response.
#' @param exposure,trials Numeric vectors, sought in `data` first: the multiplier of a Poisson mean,
#'   and the number of binomial trials. A response `cbind(successes, failures)` needs no `trials`.
#' @param link String for each family, or `NULL` for the default.
#' @param control List from [dynla_control()].
#' @return A fit of class `dynla`: see [summary.dynla()], [states()], [hyperparameters()],
#'   [coef.dynla()] and [plot.dynla()].
#' @examples
#' d <- data.frame(flow = c(Nile), year = 1871:1970)
#' dynla(flow ~ f(year, model = "rw1", param = c(1, 1000)), d)
#' @export
dynla <- function(
  formula,
  data = NULL,
  family = "gaussian",
  exposure = NULL,
  trials = NULL,
  link = NULL,
  control = dynla_control()
) {
  if (missing(formula)) {
    abort("{.fn dynla} needs a {.arg formula}.")
  }
  if (!inherits(control, "dynla_control")) {
    abort("{.arg control} must come from {.fn dynla_control}.")
  }
  data <- read_data(data)
  parts <- read_formula(formula, data)
  families <- read_families(family, link)
  y <- eval_in_data(parts$response, data, parts$env)
  sizes <- lapply(list(exposure = substitute(exposure), trials = substitute(trials)), eval_in_data, data, parts$env)
  if (length(families) == 1L && families[[1L]]$name == "binomial" && NCOL(y) == 2L) {
    if (!is.null(sizes$trials)) {
      abort("Give {.arg trials} or a response {.code cbind(successes, failures)}, not both.")
    }
    failures <- check_counts(check_column(y[, 2L], NULL, "The failures"), "The failures", "binomial")
    sizes$trials <- check_column(y[, 1L], NULL, "The successes") + failures
    y <- replace(y[, 1L], is.na(failures), NA)
  }
  size_names <- c(exposure = "exposure", trials = "trials", scale = "scale")
  response <- read_response(y, deparse1(parts$response), families, sizes, size_names)
  spread <- data_scales(response$likelihoods)$spread
  options <- lapply(families, function(one) {
    if (one$name == "gaussian") list(prior = "pc.prec", param = c(3 * spread, 0.05))
  })
  response <- set_family_hypers(response, options, "`priors`")
  covariates <- read_covariates(parts, data, response, lenient = FALSE)
  x <- covariates$x
  unit <- if (families[[1L]]$link == "identity") spread else 1
  widths <- vapply(seq_len(ncol(x)), function(j) diff(range(x[, j])), 0)
  fixed <- lower_fixed(x, numeric(ncol(x)), (widths / (20 * unit))^2)
  components <- c(read_latent_terms(parts, data, response$rows), fixed)
  fit_model(assemble(response, components, covariates$offset), control, match.call())
}
