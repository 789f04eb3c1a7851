#' Split a formula into its response, latent terms, offsets and fixed effects
#' @param formula Two-sided formula.
#' @param data Any object: the user's.
#' @param specials Character vector: the functions that make latent terms.
#' @return A list of the expression `response`, the lists of calls `latent` and `offsets`, the calls
#'   `fixed` (a one-sided formula) and `formula`, and the `data` and then the `env` in which their variables are sought.
#' @noRd
read_formula <- function(formula, data, specials = "f") {
  check_two_sided(formula)
  right <- formula[[3L]]
  if (call_name(right) %in% c("|", "||") && !identical(right[[2L]], 1)) {
    abort(
      "The formula has a bar outside brackets, which would make all that comes before it a random effect.",
      "Write {.code (x | g)} for one of those. Extra zeros have a formula of their own, such as {.code zero = ~ z}."
    )
  }
  data <- read_data(data, all.vars(formula[[2L]]))
  terms <- user_code(stats::terms(formula, data = if (is.data.frame(data)) data), "the formula")
  variables <- as.list(drop_sources(attr(terms, "variables")))[-1L]
  special <- vapply(variables, call_name, "") %in% specials
  for (code in Filter(function(code) call_name(code) %in% c("|", "||"), variables[!special])) {
    abort(
      "The formula has the random effect {.code ({deparse1(code)})}.",
      "Write {.code f({deparse1(code[[3L]])}, model = \"iid\")} for an intercept, or use {.fn dynla}."
    )
  }
  uses <- matrix(attr(terms, "factors") > 0L, length(variables))
  latent <- colSums(uses[special, , drop = FALSE]) > 0L
  crossed <- attr(terms, "term.labels")[latent & colSums(uses) > 1L]
  if (length(crossed)) {
    abort(
      "A latent term cannot be part of the interaction {.code {crossed[1L]}}.",
      "Use {.fn dynamic}, {.arg by} or the weights of {.fn f}."
    )
  }
  product <- function(column) Reduce(function(a, b) call(":", a, b), variables[uses[, column]])
  fixed <- sum_code(lapply(which(!latent), product), as.double(attr(terms, "intercept")))
  env <- environment(formula) %||% globalenv()
  list(
    response = variables[[1L]],
    latent = unlist(lapply(variables[special & rowSums(uses) > 0L], expand_nesting), recursive = FALSE) %||% list(),
    offsets = lapply(variables[attr(terms, "offset")], `[[`, 2L),
    fixed = call("~", fixed),
    formula = drop_sources(as.call(as.list(terms))),
    data = data,
    env = env
  )
}

#' @param formula Any object; must be a formula with a response.
#' @noRd
check_two_sided <- function(formula) {
  if (!inherits(user_code(formula, "`formula`"), "formula") || length(formula) != 3L) {
    abort("{.arg formula} must be a formula with a response, such as {.code y ~ x}, but is {describe(formula)}.")
  }
}
