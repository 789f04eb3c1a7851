#' A family of your own
#'
#' `custom_family()` makes a `family` for [dynla()] from a log density written as [arithmetic][dynla-predictors].
#' dynla finds its derivatives, and from it alone finds forecasts, residuals and simulations, by quadrature.
#'
#' The density must keep all its constants, so that it integrates to one, and the response must rise with `mu`, which
#' should lie in its bulk, as a mean or a median does. Both are checked when a model is fitted. The approximations need
#' a density that is smooth in `mu`; for one with a corner, write `sqrt(x^2 + 0.01)` in the place of `abs(x)`.
#'
#' [fitted()] and `type = "response"` give `mu`. A new observation's mean and sd are integrals of the density, and mean
#' nothing if its tails are too heavy to have them. A density must have one hump, though a count's may have a spike at
#' zero as well.
#'
#' @param log_density Function of the response, of `mu` (the inverse link of the predictor), and of each of `parameters`
#'   by name.
#' @param link String: `"identity"`, `"log"` or `"logit"`.
#' @param parameters Named list of at most four [priors], or numbers that fix values. The prior sets the range: an sd's
#'   priors give positive values, `prior_beta()` a proportion, and `prior_normal()` any number.
#' @param support String: the response is `"real"`, `"positive"`, in the `"unit"` interval, or a `"count"`.
#' @return A list of class `dynla_family`.
#' @examples
#' logistic <- custom_family(
#'   function(y, mu, scale) -2 * log(cosh((y - mu) / (2 * scale))) - log(4 * scale),
#'   parameters = list(scale = prior_pc(300))
#' )
#' fit <- dynla(Nile ~ level(), family = logistic)
#' predict(fit, h = 2)
#' @export
custom_family <- function(log_density, link = "identity", parameters = list(), support = "real") {
  link <- check_choice(link, c("identity", "log", "logit"), "`link`")
  support <- check_choice(support, names(supports), "`support`")
  names <- if (is.function(log_density)) names(formals(log_density))
  if (length(names) < 2L || length(names) > 6L || "..." %in% names || names[1L] == "mu") {
    abort(
      "{.arg log_density} must be a function of the response, {.arg mu} and at most four parameters, in that order."
    )
  }
  names <- names[-(1:2)]
  parameters <- check_options(parameters, names, "`parameters`")
  for (name in setdiff(names, names(parameters))) {
    abort("{.arg parameters} has no prior or value for {.var {name}}.")
  }
  hypers <- unname(Map(parameter_hyper, parameters[names], names, "`custom_family()`"))
  natural <- function(hyper, theta) {
    if (hyper$kind == "proportion") arithmetic_functions$plogis(theta) else natural_scale(hyper)(theta)
  }
  environment(log_density) <- tracing_scope(body(log_density), environment(log_density))
  density <- function(x) do.call(log_density, c(x[2:1], Map(natural, hypers, x[-(1:2)])))
  program <- record_user_arithmetic(density, 2L + length(hypers), "`log_density`")
  structure(list(program = program, link = link, support = support, hypers = hypers), class = "dynla_family")
}
