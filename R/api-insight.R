# Methods for the generics of insight, which `?"dynla-interfaces"` describes.

# nolint start: object_name_linter, object_length_linter. These are the generics' own names.

#' @exportS3Method insight::find_formula
find_formula.dynla <- function(x, ...) {
  spec <- open_fit(x)$spec
  fixed <- stats::terms(eval(spec$fixed$formula, baseenv()))
  others <- Filter(function(one) one$role == "covariate", spec$variables[!names(spec$variables) %in% spec$fixed$keys])
  codes <- unique(c(lapply(attr(fixed, "term.labels"), str2lang), unname(lapply(others, `[[`, "code"))))
  env <- list2env(as.list(spec$predvars$constants), parent = globalenv())
  formula <- eval(sum_formula(codes, spec$formula[[2L]]), env)
  structure(list(conditional = formula), class = c("insight_formula", "list"))
}

#' @exportS3Method insight::get_data
get_data.dynla <- function(x, ...) {
  fit <- open_fit(x)
  columns <- fit_columns(fit)
  if (is.null(fit$spec$responses)) columns[real_rows(fit), , drop = FALSE] else columns
}

#' @exportS3Method insight::find_parameters
find_parameters.dynla <- function(x, flatten = FALSE, ...) {
  names <- as.character(names(coef.dynla(x)))
  if (isTRUE(flatten)) names else list(conditional = names)
}

#' @exportS3Method insight::get_parameters
get_parameters.dynla <- function(x, ...) {
  fit <- open_fit(x)
  values <- coefficient_values(fit)
  if (inherits(fit, "dynla_estimated")) {
    return(data.frame(Parameter = as.character(names(values)), Estimate = unname(values)))
  }
  as.data.frame(with_seed(1L, draw_reports(fit, NULL, integer(), 4000L))[, names(values), drop = FALSE])
}

#' @exportS3Method insight::get_predicted
get_predicted.dynla <- function(x, data = NULL, predict = "expectation", ci = NULL, ...) {
  types <- c(expectation = "response", response = "response", link = "link", prediction = "observation")
  type <- types[[check_choice(predict, names(types), "`predict`")]]
  data <- as.data.frame(data %||% get_data.dynla(x))
  table <- predict.dynla(x, known_columns(open_fit(x), data), type = type, prob = ci %||% 0.95)
  bounds <- if (!is.null(ci)) data.frame(SE = table$sd, CI_low = table$lower, CI_high = table$upper)
  structure(table$estimate, class = c("get_predicted", "numeric"), ci_data = bounds, data = data, ci = ci)
}

#' @exportS3Method insight::get_varcov
get_varcov.dynla <- function(x, ...) vcov.dynla(x)

#' @exportS3Method insight::n_obs
n_obs.dynla <- function(x, ...) nobs.dynla(x)

#' @exportS3Method insight::link_function
link_function.dynla <- function(x, ...) scale_functions(open_fit(x)$spec)$link

#' @exportS3Method insight::link_inverse
link_inverse.dynla <- function(x, ...) scale_functions(open_fit(x)$spec)$inverse

#' @exportS3Method insight::model_info
model_info.dynla <- function(x, ...) {
  fit <- open_fit(x)
  spec <- fit$spec
  family <- public_family_name(spec$families[[1L]])
  link <- link_name(spec$families[[1L]]$link)
  # insight's list has more flags with each release, so it starts from that of a linear model.
  info <- insight::model_info(stats::lm(y ~ 1, list(y = 1:2)))
  with_fields(
    info,
    family = family,
    link_function = link,
    n_obs = nobs.dynla(fit),
    is_bayesian = !inherits(fit, "dynla_estimated"),
    is_linear = family %in% c("gaussian", "t"),
    is_count = grepl("poisson|nbinomial", family),
    is_poisson = grepl("poisson", family),
    is_negbin = grepl("nbinomial", family),
    is_binomial = grepl("(^|[^n])binomial", family),
    is_bernoulli = family == "binomial" && all(fit$frame$values[["trials"]] == 1, na.rm = TRUE),
    is_beta = family == "beta",
    is_ordinal = family %in% c("ordinal", "pom"),
    is_multinomial = family == "multinomial",
    is_dirichlet = family == "dirichlet",
    is_exponential = grepl("gamma|exponential|weibull", family),
    is_censored = isTRUE(spec$wrapping$censored),
    is_logit = link == "logit",
    is_probit = link == "probit",
    is_timeseries = has_timed_terms(spec)
  )
}

#' @exportS3Method parameters::model_parameters
model_parameters.dynla <- function(model, ci = 0.95, exponentiate = FALSE, ...) {
  table <- coefficient_table(open_fit(model), ci)
  scale <- if (check_flag(exponentiate, "`exponentiate`")) exp else identity
  own <- data.frame(
    Parameter = as.character(rownames(table)),
    Coefficient = scale(table$estimate),
    SE = table$sd * if (exponentiate) exp(table$estimate) else 1,
    CI = rep(ci, nrow(table)),
    CI_low = scale(table$lower),
    CI_high = scale(table$upper)
  )
  structure(own, class = c("parameters_model", "see_parameters_model", "data.frame"), ci = ci, no_caption = TRUE)
}

#' @exportS3Method bayestestR::describe_posterior
describe_posterior.dynla <- function(posterior, ...) {
  if (inherits(open_fit(posterior), "dynla_estimated")) {
    abort("A point estimate has no posterior to describe.", "Use the default method.")
  }
  bayestestR::describe_posterior(get_parameters.dynla(posterior), ...)
}

# nolint end

#' The `link` from a response to its predictor, and its `inverse`, which a transform is too
#' @param spec Spec.
#' @noRd
scale_functions <- function(spec) {
  transform <- spec$wrapping$transform
  if (is.null(transform)) link_functions[[spec$families[[1L]]$link]] else transform_link(transform)
}
