# The terms of `dynla()`. Each is a list named `special_<name>`, with:
# * `arguments`: a function whose arguments, beside `common_arguments`, are the term's. If only its first few may go
#   unnamed, `positional` counts those, so that `arma(1, 0, 1)` cannot pass for an ARIMA;
# * `prepare(term, context)`: checks `term$options`, settles all that depends on the data, and returns the term. The
#   options are dropped after it, so it copies into the term what `path()` needs. It must set:
#   * `states`, their names; and `firsts`, the names of the values that `initial` is a prior for;
#   * `hypers`, such as `single_sd()` gives for a share of the data's scale (`model-default-priors.R` has the others');
#   * `times`: "grid" if the term needs regular times, "any" if its continuous-time form agrees with its discrete one,
#     and "either" if it has both but they differ.
#   It may set `absorbs`, the coefficients that it replaces; `weak` (see `term-first-states.R`); and `stationary`, which
#   only declares that `path()` writes a proper start whenever `term$initial` is `NULL`, as `ar_path()` does.
# * `path(term, grid, theta, values)`: writes its equations with `stencil()`, as `new_path()` describes. `grid` is from
#   `new_grid()`. `theta` has a traced value for each hyperparameter, on its internal scale (for an sd, the log
#   precision), or `NULL` if it is static: `precision_of()` reads either.
#
# A term that takes `df` writes each sd's innovations as its last disturbance, one for each cell past its first `lags`
# (by default one). It may have `carries(term)`, which says that its `firsts` are all that its past leaves to its future
# (see `term-interface.R`); `feedback = TRUE`, if it reads the response itself; `graph = TRUE`, if each of its sds
# has one disturbance that a graph can join between groups; `spans = TRUE`, if it can serve all the `term$parts` of a
# long frame at once; `design(term, values, frame)`, its fixed form as covariates, which stands for its path if
# `term$columns` names them; and `integrated(term, position)`, which speeds models with long seasons. That gives
# polynomials in the lag: the `difference` that makes the term a moving average, and that average of each sd's `noises`.
#
# A term that is `timeless` has no path. It has its own `read(code, scope)`, which gives the term with its `variables`,
# and `lower(term, values, frame)`, which gives its component. It may be written with `operators`, not by its name.

common_arguments <- alist(
  by = NULL,
  shared = TRUE,
  initial = NULL,
  name = NULL,
  graph = NULL,
  phi = NULL,
  correlated = FALSE
)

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
  stopifnot(isTRUE(term[["times"]] %in% c("grid", "any", "either")))
  term <- prepare_tails(term)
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

#' One of a term's options, checked
#' @param term List from `f()`.
#' @param name String.
#' @param check,... Function of a value and its name, and its further arguments.
#' @param default Value if the option is absent; it is checked too.
#' @noRd
term_option <- function(term, name, check, default = NULL, ...) {
  check(term$options[[name]] %||% default, paste(quoted(name), "in", term$where), ...)
}

#' @param term List from `read_terms()`.
#' @noRd
is_special <- function(term) !is.null(term[["type"]])

#' @param term List from `read_terms()`; is it a term of `dynla()` that has nothing to do with time?
#' @noRd
is_timeless <- function(term) is_special(term) && isTRUE(definition("special_", term$type)$timeless)

#' @param spec Spec; has it a term of `dynla()` that depends on the rows' times?
#' @noRd
has_timed_terms <- function(spec) any(vapply(spec$terms, function(term) is_special(term) && !is_timeless(term), NA))

#' The functions and operators that make a term in a formula
#' @noRd
term_names <- function() c("f", setdiff(definition("special_"), "random"), special_random$operators)

#' @param code Call of one of those, the type of whose term is wanted.
#' @noRd
term_type <- function(code) if (call_name(code) %in% special_random$operators) "random" else call_name(code)

#' The definition of an `f()` term's model, or of its groups', with the defaults that `lower_f()` describes
#' @param term List with a `model`.
#' @noRd
latent_model <- function(term) {
  own <- if (term$model == "exchangeable") exchangeable_groups else definition("latent_", term$model)
  own$hypers <- own[["hypers"]] %||% function(term) list(precision_default())
  own$constr <- isTRUE(own[["constr"]])
  own
}

#' The hyperparameter of a damping
#' @param term List from `read_special()`.
#' @param given The user's prior, number or `NULL`.
#' @param state String: what it damps.
#' @param gap Number: the typical steps between observations.
#' @noRd
damping_hyper <- function(term, given, state, gap) {
  what <- paste("`damping` in", term$where)
  hyper <- new_hyper("proportion", sprintf("damping(%s)", state), given %||% default_damping(gap), what, static = 1)
  c(hyper, list(starts = log(8 * gap)))
}
