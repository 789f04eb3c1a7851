# Hyperparameters and priors in R-INLA's terms.

#' A hyperparameter as R-INLA defines it, before a user's changes
#' @param kind String: a name in `hyper_kinds`.
#' @param keys Character vector: its names in a `hyper` list, beside `theta1`, `theta2`, ...
#' @param name String: its name in `hyperparameters()`, with `%s` for the term.
#' @param labels Character vector: its two names in R-INLA's results, likewise.
#' @param prior,param String, and numeric vector of its parameters.
#' @param initial Number: its value if it is fixed without one.
#' @noRd
hyper_default <- function(kind, keys, name, labels, prior, param, initial) {
  list(kind = kind, keys = keys, name = name, labels = labels, prior = prior, param = param, initial = initial)
}

#' R-INLA's default for a precision
#' @inheritParams hyper_default
#' @noRd
precision_default <- function(prior = "loggamma", param = c(1, 5e-5), initial = 4) {
  labels <- c("Precision for %s", "Log precision for %s")
  hyper_default("log_precision", c("prec", "precision"), "sd(%s)", labels, prior, param, initial)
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
      prior <- read_prior(spec$prior %||% default$prior, spec$param, default, where)
      initial <- if (!is.null(spec$initial)) {
        check_number(spec$initial, paste("`initial` in", where), min = -200, max = 200)
      }
      fixed <- check_flag(spec$fixed %||% default[["fixed"]] %||% FALSE, paste("`fixed` in", where))
      hyper <- list(
        kind = default$kind,
        name = sub("%s", subject[1L], default$name, fixed = TRUE),
        labels = sub("%s", subject[2L], default$labels, fixed = TRUE),
        prior = prior$name,
        param = prior$param,
        words = prior$words,
        initial = initial,
        fixed = if (fixed) initial %||% default$initial
      )
      c(hyper, default[["scale"]])
    },
    defaults,
    hyper_specs(lapply(defaults, `[[`, "keys"), given, where, vapply(defaults, `[[`, "", "prior"))
  )
}

#' The options of each hyperparameter, from a `hyper` list or from the older vectors beside it
#'
#' Each hyperparameter takes its share of those vectors in turn. `NA` keeps a default.
#' @param keys List with the names of each hyperparameter.
#' @param given,where As for `read_hypers()`.
#' @param priors Character vector: the default prior of each.
#' @noRd
hyper_specs <- function(keys, given, where, priors = character(length(keys))) {
  options <- c("prior", "param", "initial", "fixed")
  specs <- lapply(named_hypers(keys, given[["hyper"]], where), check_options, options, paste("`hyper` in", where))
  for (option in options) {
    rest <- given[[option]]
    if (is.null(rest) && !any(lengths(specs))) {
      next
    }
    if (!is.null(rest) && !is.atomic(rest) && !is.list(rest)) {
      abort("{.arg {option}} in {where} must be a vector, but is {describe(rest)}.")
    }
    for (k in seq_along(specs)) {
      width <- if (option == "param") parameter_count(specs[[k]][["prior"]] %||% priors[k]) else 1L
      own <- rest[seq_along(rest) <= width]
      rest <- rest[seq_along(rest) > width]
      stated <- Filter(function(x) !is.atomic(x) || !all(is.na(x)), list(own, specs[[k]][[option]]))
      if (sum(lengths(stated) > 0L) > 1L) {
        abort("{.arg {option}} in {where} is given both in {.arg hyper} and beside it.")
      }
      specs[[k]][[option]] <- Find(length, stated)
    }
    if (length(rest)) {
      abort("{.arg {option}} in {where} has too many values for {length(specs)} hyperparameter{?s}.")
    }
  }
  specs
}

#' The entry of a `hyper` list for each hyperparameter, or `NULL`
#' @inheritParams hyper_specs
#' @param hyper Any object; must be a list by name, in any case.
#' @noRd
named_hypers <- function(keys, hyper, where) {
  count <- length(keys)
  keys <- Map(c, keys, sprintf("theta%d", seq_len(count)), rep(list(if (count == 1L) "theta"), count))
  if (!is.null(names(hyper))) {
    names(hyper) <- tolower(names(hyper))
    long <- names(hyper) %in% names(long_hyper_names)
    names(hyper)[long] <- long_hyper_names[names(hyper)[long]]
  }
  hyper <- check_options(hyper, unlist(keys), paste("`hyper` in", where))
  lapply(keys, function(own) {
    named <- names(hyper) %in% own
    if (sum(named) > 1L) {
      abort("{.arg hyper} in {where} sets one hyperparameter twice: {.arg {names(hyper)[named]}}.")
    }
    if (any(named)) hyper[named][[1L]]
  })
}

long_hyper_names <- c(
  "log precision" = "prec",
  "logit lag one correlation" = "rho",
  "logit correlation" = "rho",
  "log diagonal" = "diag",
  "logit phi" = "phi",
  "log degrees of freedom" = "dof"
)

#' @param prior Any object: the name of a prior, whose number of parameters is wanted.
#' @noRd
parameter_count <- function(prior) {
  name <- if (is_text_prior(prior)) "flat" else if (is.character(prior)) tolower(prior[1L]) else ""
  switch(name, flat = 0L, pc.mgamma = , pc.alphaw = 1L, 2L)
}

#' A prior's parameters, with the default's in the place of any that are missing
#' @param param Any object: the user's.
#' @param default Numeric vector.
#' @noRd
complete_param <- function(param, default) {
  partial <- (is.null(param) || is.numeric(param)) && length(param) <= length(default)
  if (partial) replace(default, which(!is.na(param)), param[!is.na(param)]) else param
}

#' R-INLA's priors: those of any hyperparameter, and those of each kind
#' @noRd
inla_priors <- list(
  any = c("normal", "gaussian", "loggamma", "flat"),
  log_precision = c("pc.prec", "logtnormal", "logtgaussian"),
  log_size = c("pc.prec", "pc.mgamma"),
  above_two = "pc.dof",
  correlation = c("pc.cor0", "pc.cor1", "betacorrelation"),
  proportion = "logitbeta",
  tenfold_log = "pc.alphaw"
)

#' The function that makes a prior from its parameters, for each that the core does not take as it is
#' @noRd
prior_makers <- function() {
  list(
    pc.mgamma = size_prior, pc.dof = dof_prior, pc.cor0 = correlation_prior, pc.cor1 = unit_correlation_prior,
    pc.alphaw = weibull_prior,
    logtnormal = function(param) list(name = "normal_above", param = c(0, -0.5, param[1L], param[2L]^-0.5))
  )
}

#' Check one of R-INLA's priors
#' @param name String.
#' @param param Numeric vector, or `NULL` to keep the default's.
#' @param default List from `hyper_default()`.
#' @param where String.
#' @noRd
read_prior <- function(name, param, default, where) {
  if (is_text_prior(name)) {
    return(read_text_prior(name, where))
  }
  tables <- c(prior_makers(), default[["tables"]])
  choices <- c(inla_priors$any, inla_priors[[default$kind]], names(default[["tables"]]), "table:", "expression:")
  name <- check_choice(if (is.character(name)) tolower(name) else name, choices, paste("`prior` in", where))
  name <- switch(name, gaussian = "normal", betacorrelation = "logitbeta", logtgaussian = "logtnormal", name)
  unbounded <- is.numeric(param) && isTRUE(param[2L] == 0)
  if (name == "flat" || (name == "normal" && unbounded)) {
    return(list(name = "table", param = flat_prior$param, words = "flat"))
  }
  if (name == "logtnormal" && unbounded) {
    return(list(name = "flat_above", param = -0.5, words = "flat on the sd"))
  }
  if (name == default$prior) {
    param <- complete_param(param, default$param)
  }
  lowest <- switch(name, normal = , logtnormal = c(-Inf, 0), pc.dof = c(2, 0), pc.cor1 = c(-1, 0), c(0, 0))
  lowest <- lowest[seq_len(parameter_count(name))]
  if (!is.numeric(param) || length(param) != length(lowest)) {
    needed <- c("one number", "two numbers")[length(lowest)] # nolint: object_usage_linter.
    abort("The prior {.val {name}} in {where} needs {needed} in {.arg param}, which is {describe(param)}.")
  }
  highest <- c(if (startsWith(name, "pc.cor")) 1 else Inf, if (startsWith(name, "pc")) 1 else Inf)
  check <- function(k) {
    what <- sprintf("`param[%d]` of the prior \"%s\" in %s", k, name, where)
    check_number(param[[k]], what, min = lowest[k], max = highest[k], open = TRUE)
  }
  param <- vapply(seq_along(lowest), check, 0)
  if (name %in% names(tables)) tables[[name]](param) else list(name = name, param = param)
}

#' @param hypers List of hyperparameters.
#' @param internal Flag.
#' @noRd
hyper_labels <- function(hypers, internal) vapply(hypers, function(hyper) hyper$labels[1L + internal], "")
