#' Priors
#'
#' These functions make the priors that [dynla()]'s terms and its `priors` list take. Wherever a prior
#' goes, a number fixes the value instead.
#'
#' | Prior | On | Meaning |
#' |---|---|---|
#' | `prior_pc(u, alpha)` | an sd | exponential, with probability `alpha` above `u` |
#' | `prior_halfnormal(scale)` | an sd | the size of a normal with that sd |
#' | `prior_invgamma(shape, scale)` | an sd | its square is inverse gamma: R-INLA's `loggamma(shape, scale)` |
#' | `prior_normal(mean, sd)` | a coefficient, a first state, an sd, a period | cut off where the value is impossible |
#' | `prior_flat()` | a coefficient, a first state, an sd, a damping | uniform |
#' | `prior_beta(a, b)` | a damping; (partial autocorrelation + 1) / 2 | beta |
#' | `prior_wishart(df, scale)` | the precision of a `var1()` | Wishart, with mean `df * scale` |
#'
#' The size of a negative binomial, the shape of a gamma and the precision of a beta take the priors of
#' an sd too. These then apply to one over its square root, so `prior_invgamma()` is a gamma prior on the
#' parameter itself.
#'
#' @param u,scale,shape,a,b,df Positive numbers. A Wishart's `scale` is a matrix, or numbers for its diagonal.
#' @param alpha Number between 0 and 1.
#' @param mean,sd Numeric vectors or arrays, recycled over what they apply to. For a first state, an sd of
#'   0 fixes it and `Inf` makes it flat.
#' @return A list of class `dynla_prior`.
#' @seealso [dynla-defaults] for the priors in force when none is given.
#' @examples
#' prior_pc(100, 0.01)
#' dynla(Nile ~ level(sd = prior_halfnormal(50)), priors = list(observation = prior_pc(500, 0.01)))
#' dynla(
#'   lh ~ ar(1, sd = prior_invgamma(2, 0.2), coef = prior_beta(3, 2)),
#'   priors = list(fixed = prior_normal(2, 1), observation = prior_flat())
#' )
#' prior_wishart(4, diag(3))
#' @name priors
NULL

#' @rdname priors
#' @export
prior_pc <- function(u, alpha = 0.01) {
  new_prior("pc", u = check_positive(u, "u"), alpha = check_number(alpha, "`alpha`", 0, 1, open = TRUE))
}

#' @rdname priors
#' @export
prior_halfnormal <- function(scale) new_prior("halfnormal", scale = check_positive(scale, "scale"))

#' @rdname priors
#' @export
prior_invgamma <- function(shape, scale) {
  new_prior("invgamma", shape = check_positive(shape, "shape"), scale = check_positive(scale, "scale"))
}

#' @rdname priors
#' @export
prior_normal <- function(mean = 0, sd = 1) {
  if (!is.numeric(mean) || !length(mean) || !all(is.finite(mean))) {
    abort("{.arg mean} must be finite numbers, but is {describe(mean)}.")
  }
  if (!is.numeric(sd) || !length(sd) || anyNA(sd) || any(sd < 0)) {
    abort("{.arg sd} must be numbers that are not negative, but is {describe(sd)}.")
  }
  new_prior("normal", mean = mean + 0, sd = sd + 0)
}

#' @rdname priors
#' @export
prior_flat <- function() new_prior("flat")

#' @rdname priors
#' @export
prior_beta <- function(a, b) new_prior("beta", a = check_positive(a, "a"), b = check_positive(b, "b"))

#' @rdname priors
#' @export
prior_wishart <- function(df, scale) {
  if (!is.numeric(user_code(scale, "`scale`")) || !length(scale) || !all(is.finite(scale))) {
    abort("{.arg scale} must be finite numbers, but is {describe(scale)}.")
  }
  new_prior("wishart", df = check_positive(df, "df"), scale = scale + 0)
}

#' @method format dynla_prior
#' @param x Prior.
#' @param ... Not used.
#' @noRd
#' @export
format.dynla_prior <- function(x, ...) {
  values <- vapply(x[-1L], function(value) deparse1(signif(as.vector(value), 3L)), "")
  sprintf("prior_%s(%s)", x$form, paste(names(values), values, sep = " = ", collapse = ", "))
}

#' @method print dynla_prior
#' @inheritParams format.dynla_prior
#' @noRd
#' @export
print.dynla_prior <- function(x, ...) {
  cat(format(x), "\n", sep = "")
  invisible(x)
}

#' @param form String.
#' @param ... Its parameters, by name.
#' @noRd
new_prior <- function(form, ...) structure(list(form = form, ...), class = "dynla_prior")

#' @param x Any object.
#' @noRd
is_prior <- function(x) inherits(x, "dynla_prior")

#' Whether a user's choice is a list, with an entry for each of several things
#' @param x Any object.
#' @noRd
is_choices <- function(x) is.list(x) && !is_prior(x)

#' @param x Any object, which may be a prior.
#' @noRd
describe_choice <- function(x) if (is_prior(x)) format(x) else describe(x)

#' @param x Any object; must be a positive number.
#' @param name String: its argument.
#' @noRd
check_positive <- function(x, name) check_number(user_code(x, quoted(name)), quoted(name), min = 0, open = TRUE)

#' The forms of prior that each kind of hyperparameter takes
#' @noRd
prior_forms <- list(
  log_precision = c("pc", "halfnormal", "invgamma", "normal", "flat"),
  log_size = c("pc", "halfnormal", "invgamma", "normal"),
  log_positive = "normal",
  above_two = "normal",
  correlation = c("beta", "flat"),
  proportion = c("beta", "flat"),
  real = c("normal", "flat")
)

#' A hyperparameter from a user's prior or value
#' @param kind String: a name in `hyper_kinds`.
#' @param name String: its name in `hyperparameters()`.
#' @param given Any object; must be a prior or a number.
#' @param what String that names the argument.
#' @param static Number: the end of its range at which it may be fixed, or `NULL`. The core never
#'   reads such a hyperparameter; the term's rows change instead.
#' @noRd
new_hyper <- function(kind, name, given, what, static = NULL) {
  hyper <- list(kind = kind, name = name)
  if (is_prior(given) && given$form %in% c(prior_forms[[kind]], "internal")) {
    return(c(hyper, translate_prior(given, kind, what), if (!is.null(attr(given, "default"))) list(default = TRUE)))
  }
  if (!is.numeric(given) || length(given) != 1L) {
    abort(
      "{what} must be a number or {.or {.fn {paste0('prior_', prior_forms[[kind]])}}}, but is {describe_choice(given)}."
    )
  }
  if (isTRUE(given == static)) {
    return(c(hyper, list(fixed = 0, static = static)))
  }
  range <- hyper_kinds[[kind]]$range
  c(hyper, list(fixed = hyper_kinds[[kind]]$internal(check_number(given, what, range[1L], range[2L], open = TRUE))))
}

#' The hyperparameter of a t's degrees of freedom. Those that are estimated lie above two, so that it has an sd.
#' @param given Any object; must be a prior, a positive number, or `TRUE` for the default prior.
#' @inheritParams new_hyper
#' @noRd
df_hyper <- function(given, name, what) {
  given <- if (isTRUE(given)) default_df() else given
  new_hyper(if (is.numeric(given) && isTRUE(given <= 2)) "log_positive" else "above_two", name, given, what)
}

#' @param hyper Hyperparameter from `df_hyper()`; has its t an sd, or only a scale?
#' @noRd
has_sd <- function(hyper) hyper$kind == "above_two"

#' The hyperparameter of one of a user's `parameters`; its prior says what values it takes
#' @param given Any object.
#' @param name,where Strings.
#' @noRd
parameter_hyper <- function(given, name, where) {
  form <- if (is_prior(given)) given$form else "normal"
  kind <- switch(form, normal = , flat = "real", beta = "proportion", "log_precision")
  hyper <- new_hyper(kind, name, given, sprintf("The parameter `%s` of %s", name, where))
  if (is.numeric(given)) {
    hyper[c("fixed", "centre", "width")] <- list(0, as.double(given), 1)
  }
  if (kind == "log_precision") {
    hyper$initial <- prior_mode(hyper)
  }
  hyper
}

#' The core's form of a prior
#' @param prior Prior. The form `"internal"` already holds the core's `prior` and `param`.
#' @param kind,what Strings.
#' @noRd
translate_prior <- function(prior, kind, what) {
  if (prior$form == "normal") {
    check_number(prior$mean, paste("The prior mean of", what))
    check_number(prior$sd, paste("The prior sd of", what), min = 0, open = TRUE)
  }
  if (kind == "real") {
    return(real_prior(prior))
  }
  power <- if (kind == "log_precision") -0.5 else 1
  switch(
    prior$form,
    internal = prior[c("prior", "param")],
    pc = list(prior = "pc.prec", param = c(prior$u, prior$alpha)),
    halfnormal = list(prior = "normal_above", param = c(0, -0.5, 0, prior$scale)),
    invgamma = list(prior = "loggamma", param = c(prior$shape, prior$scale)),
    normal = list(prior = "normal_above", param = c(hyper_kinds[[kind]]$range[1L], power, prior$mean, prior$sd)),
    beta = list(prior = "logitbeta", param = c(prior$a, prior$b)),
    flat = if (power < 0) list(prior = "flat_above", param = power) else list(prior = "logitbeta", param = c(1, 1))
  )
}

#' @param prior Normal or flat prior, on a hyperparameter that may be any number.
#' @noRd
real_prior <- function(prior) {
  sd <- prior[["sd"]] %||% Inf
  width <- min(sd, 1)
  theta <- seq(-1, 1, length.out = 1025L) * min(asinh(40 * sd / width), 30)
  density <- log(width * cosh(theta)) + if (is.finite(sd)) stats::dnorm(width * sinh(theta), 0, sd, log = TRUE) else 0
  list(
    prior = "table",
    param = c(theta[1L], theta[2L] - theta[1L], density),
    words = if (is.finite(sd)) sprintf("normal(mean %.3g, sd %.3g)", prior$mean, sd) else "flat",
    centre = prior[["mean"]] %||% 0,
    width = width,
    starts = c(0.3, -0.5)
  )
}

#' One of a user's choices for each of several things
#' @param given Any object: a list with one entry for each, by name or in order, or one value for all.
#' @param names Character vector: the things.
#' @param what String that names the argument.
#' @return A list with an entry for each of `names`, which is `NULL` where there is no choice.
#' @noRd
one_each <- function(given, names, what) {
  if (!is.list(given) || is_prior(given)) {
    return(rep(list(given), length(names)))
  }
  if (!is.null(names(given))) {
    return(unname(check_options(given, names, what)[names]))
  }
  if (length(given) != length(names)) {
    abort("{what} must have one entry for each of {.val {names}}, but has {length(given)}.")
  }
  given
}

#' The means and sds of a normal or flat prior on several values
#' @param given Any object; must be such a prior, numbers that fix the values, or a list with one for each.
#' @param names Character vector: the values.
#' @param what String.
#' @noRd
read_normal <- function(given, names, what) {
  if (is_choices(given)) {
    each <- Map(read_normal, lapply(one_each(given, names, what), `%||%`, prior_flat()), names, what)
    return(list(mean = vapply(each, `[[`, 0, "mean"), sd = vapply(each, `[[`, 0, "sd")))
  }
  if (is.numeric(given) && all(is.finite(given))) {
    given <- prior_normal(given, 0)
  }
  if (!is_prior(given) || !given$form %in% c("normal", "flat")) {
    abort("{what} must be {.fn prior_normal}, {.fn prior_flat} or a number, but is {describe_choice(given)}.")
  }
  normal <- list(mean = given[["mean"]] %||% 0, sd = given[["sd"]] %||% Inf)
  if (!all(lengths(normal) %in% c(1L, length(names)))) {
    abort("{what} must have one mean and sd, or one for each of {.val {names}}.")
  }
  lapply(normal, rep_len, length(names))
}

#' @param mean,sd Numeric vectors.
#' @noRd
describe_normal <- function(mean, sd) {
  ifelse(
    sd == Inf,
    "flat",
    ifelse(sd == 0, sprintf("fixed at %.3g", mean), sprintf("normal(mean %.3g, sd %.3g)", mean, sd))
  )
}
