# What `control.fixed` says of the coefficients in `inla()`.

#' The contrasts that give a coefficient to every level of the factors in the data, beside a user's for the others
#' @param spec,frame Lists: the model and its data.
#' @param data List or environment: the user's.
#' @param contrasts List or `NULL`.
#' @noRd
full_contrasts <- function(spec, frame, data, contrasts) {
  columns <- stats::setNames(frame$values[spec$fixed$keys], sub("^covariate ", "", spec$fixed$keys))
  factors <- columns[vapply(names(columns), function(name) is.factor(data[[name]]), NA)]
  for (name in intersect(names(contrasts), names(factors))) {
    abort("Under {.arg expand.factor.strategy} each level of {.var {name}} has a coefficient, not {.arg contrasts}.")
  }
  all <- c(lapply(factors, stats::contrasts, contrasts = FALSE), contrasts)
  if (length(all)) all
}

fixed_options <- c(
  "mean", "prec", "mean.intercept", "prec.intercept", "cdf", "expand.factor.strategy", "compute", "correlation.matrix"
)

#' The `mean` and `precision` of each coefficient's prior, and whether it is `vague`
#' @param options List: `control.fixed`.
#' @param names Character vector: the coefficients.
#' @param linear List from `linear_priors()`.
#' @noRd
read_fixed_options <- function(options, names, linear) {
  read <- function(option, default, min) {
    what <- quoted("control.fixed$", option)
    given <- options[[option]] %||% default
    if (!is.list(given) && is.null(names(given))) {
      given <- list(default = given)
    }
    given <- check_options(as.list(given), c(setdiff(names, c("(Intercept)", names(linear))), "default"), what)
    given[["(Intercept)"]] <- options[[paste0(option, ".intercept")]] %||% 0
    of_name <- function(name) check_number(given[[name]] %||% given[["default"]] %||% default, what, min)
    vapply(as.character(names), of_name, 0, USE.NAMES = FALSE)
  }
  own <- match(names(linear), names)
  precision <- replace(read("prec", 0.001, 0), own, vapply(linear, function(prior) 1 / prior$sd^2, 0))
  list(
    mean = replace(read("mean", 0, -Inf), own, vapply(linear, `[[`, 0, "mean")),
    precision = precision,
    vague = precision <= 0.001
  )
}
