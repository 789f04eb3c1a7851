# Hyperparameters. The engine sees each on an unbounded internal scale, `theta`.

#' The kinds of hyperparameter
#'
#' `natural` maps `theta` to the scale of `hyperparameters()`. `inla` maps it, increasingly, to the
#' scale of R-INLA's `summary.hyperpar`, and `slope` is that map's derivative. `exp_theta` names
#' `exp(theta)` in words.
#' @noRd
hyper_kinds <- list(
  log_precision = list(natural = function(theta) exp(-theta / 2), inla = exp, slope = exp, exp_theta = "the precision"),
  correlation = list(
    natural = function(theta) tanh(theta / 2),
    inla = function(theta) tanh(theta / 2),
    slope = function(theta) 0.5 / cosh(theta / 2)^2,
    exp_theta = "(1 + rho) / (1 - rho)"
  ),
  proportion = list(natural = stats::plogis, inla = stats::plogis, slope = stats::dlogis, exp_theta = "the odds")
)

#' A hyperparameter as R-INLA defines it, before a user's changes
#' @param kind String: a name in `hyper_kinds`.
#' @param keys Character vector: its names in a `hyper` list, beside `theta1`, `theta2`, ...
#' @param name String: its name in `hyperparameters()`, with `%s` for the term.
#' @param labels Character vector: its two names in R-INLA's results, likewise.
#' @param prior String, and `param` its numeric parameters.
#' @param initial Number: its value if it is fixed without one.
#' @noRd
hyper_default <- function(kind, keys, name, labels, prior, param, initial) {
  list(kind = kind, keys = keys, name = name, labels = labels, prior = prior, param = param, initial = initial)
}

precision_default <- function() {
  labels <- c("Precision for %s", "Log precision for %s")
  hyper_default("log_precision", c("prec", "precision"), "sd(%s)", labels, "loggamma", c(1, 5e-5), 4)
}

#' Apply a user's `hyper`, `prior`, `param`, `initial` and `fixed` to some defaults
#' @param defaults List from `hyper_default()`.
#' @param given List that may hold those five options.
#' @param subject Character vector: what fills `%s` in the name, and in the labels.
#' @param where String that names the term or family in messages.
#' @return A list of hyperparameters. A fixed one has its value in `fixed`.
#' @noRd
read_hypers <- function(defaults, given, subject, where) {
  Map(
    function(default, spec) {
      prior <- read_prior(spec[["prior"]] %||% default$prior, spec[["param"]], default, where)
      initial <- if (!is.null(spec[["initial"]]) && !identical(is.na(spec[["initial"]]), TRUE)) {
        check_number(spec[["initial"]], paste("`initial` in", where), min = -200, max = 200)
      }
      fixed <- check_flag(spec[["fixed"]] %||% FALSE, paste("`fixed` in", where))
      list(
        kind = default$kind,
        name = sprintf(default$name, subject[1L]),
        labels = sprintf(default$labels, subject[2L]),
        prior = prior$name,
        param = prior$param,
        initial = initial,
        fixed = if (fixed) initial %||% default$initial
      )
    },
    defaults,
    hyper_specs(lapply(defaults, `[[`, "keys"), given, where)
  )
}

#' The options of each hyperparameter, from a `hyper` list or from the older vectors beside it
#' @param keys List with the names of each hyperparameter.
#' @param given,where As for `read_hypers()`.
#' @noRd
hyper_specs <- function(keys, given, where) {
  count <- length(keys)
  keys <- Map(c, keys, paste0("theta", seq_len(count)), if (count == 1L) "theta" else list(NULL))
  hyper <- check_options(given[["hyper"]], unlist(keys), paste("`hyper` in", where))
  options <- c("prior", "param", "initial", "fixed")
  widths <- c(prior = 1L, param = 2L, initial = 1L, fixed = 1L)
  too_long <- options[lengths(given[options]) > widths * count]
  if (length(too_long)) {
    abort("{.arg {too_long[1L]}} in {where} has too many values for {count} hyperparameter{?s}.")
  }
  lapply(seq_len(count), function(k) {
    named <- names(hyper) %in% keys[[k]]
    if (sum(named) > 1L) {
      abort("{.arg hyper} in {where} sets one hyperparameter twice: {.arg {names(hyper)[named]}}.")
    }
    spec <- check_options(if (any(named)) hyper[named][[1L]], options, paste("`hyper` in", where))
    for (option in options[lengths(given[options]) > widths * (k - 1L)]) {
      if (!is.null(spec[[option]])) {
        abort("{.arg {option}} in {where} is given both in {.arg hyper} and beside it.")
      }
      spec[[option]] <- given[[option]][widths[[option]] * (k - 1L) + seq_len(widths[[option]])]
    }
    spec
  })
}

#' Check one of R-INLA's priors
#' @param name String.
#' @param param Numeric vector, or `NULL` to keep the default's.
#' @param default List from `hyper_default()`.
#' @param where String.
#' @noRd
read_prior <- function(name, param, default, where) {
  choices <- c("normal", "gaussian", "loggamma", if (default$kind == "log_precision") "pc.prec")
  name <- check_choice(if (is.character(name)) tolower(name) else name, choices, paste("`prior` in", where))
  name <- sub("gaussian", "normal", name, fixed = TRUE)
  param <- param %||% if (name == default$prior) default$param
  if (!is.numeric(param) || length(param) != 2L) {
    abort("The prior {.val {name}} in {where} needs two numbers in {.arg param}, which is {describe(param)}.")
  }
  what <- function(k) sprintf("`param[%d]` of the prior \"%s\" in %s", k, name, where)
  list(
    name = name,
    param = c(
      check_number(param[[1L]], what(1L), min = if (name == "normal") -Inf else 0, open = TRUE),
      check_number(param[[2L]], what(2L), min = 0, max = if (name == "pc.prec") 1 else Inf, open = TRUE)
    )
  )
}

#' The hyperparameters of a model that are not fixed
#' @param model List from `assemble()`.
#' @noRd
free_hypers <- function(model) Filter(function(hyper) is.null(hyper[["fixed"]]), model$hypers)

#' The mode of a hyperparameter's prior
#' @param hyper Hyperparameter.
#' @noRd
prior_mode <- function(hyper) {
  param <- hyper$param
  switch(
    hyper$prior,
    loggamma = log(param[1L] / param[2L]),
    normal = param[1L],
    pc.prec = 2 * log(-log(param[2L]) / param[1L])
  )
}
