# The terms of `dynla()`. Each is a list named `special_<name>`, with:
# * `arguments`: a function whose arguments, beside `common_arguments`, are the term's;
# * `prepare(term, context)`: checks `term$options` and settles all that depends on the data. It sets
#   `states` (their names), `firsts` (the names of the values that `initial` is a prior for), `hypers`,
#   `times` and perhaps `absorbs` (the coefficients that it replaces), `stationary` and `weak` (see `first-states.R`);
# * `spans`: whether it may serve all the `term$parts` of a long frame at once;
# * `path(term, grid, theta, values)`: writes its equations, as `new_path()` describes.
#
# `times` is "grid" if the term needs regular times, "any" if its continuous-time form agrees with its
# discrete one, and "either" if it has both but they differ.

common_arguments <- alist(
  by = NULL,
  shared = TRUE,
  initial = NULL,
  name = NULL,
  graph = NULL,
  phi = NULL,
  correlated = FALSE
)

#' Read a term of the formula
#' @param code Call.
#' @param scope List of `data` and `env`.
#' @noRd
read_special <- function(code, scope) {
  type <- call_name(code)
  text <- deparse1(code)
  where <- quoted(if (nchar(text) <= 40L) text else paste0(type, "(...)"))
  own <- formals(definition("special_", type)$arguments)
  signature <- c(own, common_arguments[setdiff(names(common_arguments), names(own))])
  # Only a term's own arguments go by position or by part of their name, or `ar(p = 2)` would set `phi`.
  matcher <- as.function(c(append(signature, formals(function(...) NULL), length(own)), list(NULL)))
  given <- as.list(match.call(matcher, code, expand.dots = FALSE))[-1L]
  if (length(given$...)) {
    extra <- c(names(given$...)[nzchar(names(given$...))], "that many arguments")[1L] # nolint: object_usage_linter.
    abort("{where} does not take {extra}.", "It takes {.arg {names(signature)}}.")
  }
  signature[names(given)] <- given
  # The priors are found even if dynla is not attached.
  priors <- list2env(
    mget(paste0("prior_", c(prior_forms$log_precision, "beta", "wishart")), topenv()),
    parent = scope$env
  )
  evaluate <- function(code) eval_in_data(code, scope$data, priors)
  options <- lapply(signature[setdiff(names(signature), c("x", "by"))], evaluate)
  name <- options$name
  if (!is.null(name) && !(is.character(name) && length(name) == 1L && isTRUE(nzchar(name, keepNA = TRUE)))) {
    abort("{.arg name} in {where} must be one string, but is {describe(name)}.")
  }
  by_part <- identical(signature[["by"]], quote(.category))
  by <- if (by_part) list(by_part = TRUE) else list(by = signature[["by"]])
  c(list(type = type, where = where, name = name, options = options, x = signature[["x"]]), by)
}

#' The variables of a term
#' @param term List from `read_special()`.
#' @noRd
special_variables <- function(term) {
  label <- function(code) quoted(deparse1(code))
  list(
    x = if (!is.null(term[["x"]])) new_variable(term[["x"]], "covariate", paste("The covariate", label(term[["x"]]))),
    by = if (!is.null(term[["by"]])) new_variable(term[["by"]], "group", paste("The group", label(term[["by"]])))
  )
}

#' Settle all of a term that depends on the data
#' @param term List from `read_special()`.
#' @param context List of the `frame`, the `clock`, the data's `scales`, the term's own `values`,
#'   all the `terms`, and whether the model is `levelled` by an intercept or a level.
#' @noRd
prepare_special <- function(term, context) {
  term$levels <- levels(context$values$by)
  term$shared <- term_option(term, "shared", check_flag) || is.null(term$levels)
  check_copies(if (term$shared) 1L else length(term$levels), term$where)
  raw <- term
  prepare <- function(scale) definition("special_", raw$type)$prepare(`[[<-`(raw, "scale", scale), context)
  term <- prepare(context$scales$change)
  if (term_option(raw, "correlated", check_flag)) {
    term <- prepare_correlated(term, function(k) {
      scale <- (if (isTRUE(raw[["by_part"]])) context$scales$parts[[k]] else context$scales)$change
      list(hypers = lapply(prepare(scale)$hypers, `[[<-`, "data_scale", scale))
    })
  }
  if (!is.null(term$options[["graph"]])) {
    term <- prepare_graph(term)
  } else if (!is.null(term$options[["phi"]])) {
    abort("{term$where} has {.arg phi} but no {.arg graph}.")
  }
  if (!is.null(term$options[["initial"]])) {
    if (!length(term$firsts)) {
      abort("{term$where} has no first state for {.arg initial} to apply to.")
    }
    term$initial <- read_normal(term$options$initial, term$firsts, paste("`initial` in", term$where))
    term$weak <- NULL
  }
  term$proper <- if (is.null(term$initial)) isTRUE(term$stationary) else all(is.finite(term$initial$sd))
  unobserved <- setdiff(term$levels, context$values$by[!is.na(context$frame$y)])
  if (length(unobserved) && !term$proper) {
    abort(
      "The group {.val {unobserved[1L]}} of {term$where} has no observed response.",
      "Leave its rows out and pass them to {.fn predict}, or give the term an {.arg initial} prior."
    )
  }
  term$options <- NULL
  term
}

#' The hyperparameters of a term's sds
#' @param term List from `read_special()`.
#' @param given List with the user's prior, number or `NULL` for each.
#' @param states Character vector: what each is the sd of.
#' @param share Numeric vector: the mean of each default prior, as a share of the data's scale.
#' @noRd
sd_hypers <- function(term, given, states, share) {
  one <- function(given, state, share) {
    what <- sprintf("The sd of `%s` in %s", state, term$where)
    hyper <- new_hyper("log_precision", sprintf("sd(%s)", state), given %||% default_sd(share * term$scale), what, 0)
    c(hyper, list(unit = 1 / share^2))
  }
  unname(Map(one, given, states, share))
}

#' The hyperparameter of a term with one state and one sd
#' @param term List from `read_special()`, with its `states`.
#' @param share Number, as for `sd_hypers()`.
#' @noRd
single_sd <- function(term, share) {
  sd_hypers(term, one_each(term$options$sd, term$states, paste("`sd` in", term$where)), term$states, share)
}

#' The equations of a term
#' @param size Number of nodes.
#' @param states List of stencils, with one row a cell; those past `term$states` are hidden.
#' @param noises List of `list(rows, precision)`, and the number of its sd if not the first. Each row defines one
#'   new node, with unit Jacobian, and
#'   a precision of `Inf` makes it exact.
#' @param firsts Function of `k`: the stencil, with one row a path, of the `k`th of `term$firsts`.
#' @param loads List of `list(rows, weight)`: the stencils that enter the predictor.
#' @param log_constant Number, traced or not, to add to the log density.
#' @noRd
new_path <- function(size, states, noises, firsts, loads = list(list(states[[1L]], 1)), log_constant = 0) {
  list(size = size, states = states, noises = noises, firsts = firsts, loads = loads, log_constant = log_constant)
}

#' The precision of an sd, which is infinite if the state is static
#' @param theta Traced number, or `NULL` for a static hyperparameter.
#' @noRd
precision_of <- function(theta) if (is.null(theta)) Inf else exp(theta)

#' Minus the logarithm of a damping, which is zero if there is none
#' @inheritParams precision_of
#' @noRd
decay_of <- function(theta) if (is.null(theta)) 0 else log1p(exp(-theta))
