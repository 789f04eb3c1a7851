#' Check the data, and give it a form that `eval()` takes
#' @param data Data frame, list, environment, matrix with column names, or `NULL`.
#' @noRd
read_data <- function(data) {
  if (is.matrix(data) && !is.null(colnames(data))) {
    return(as.data.frame(data))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("{.arg data} must be a data frame or a list, but is {describe(data)}.")
  }
  data %||% list()
}

#' The function that a call names, without its package
#' @param code Any expression.
#' @noRd
call_name <- function(code) {
  if (!is.call(code)) {
    return("")
  }
  sub("^(dynla|INLA):::?", "", deparse1(code[[1L]]))
}

#' Split a formula into its response, latent terms, offsets and fixed effects
#' @param formula Two-sided formula.
#' @param data List or environment from `read_data()`.
#' @param specials Character vector: the functions that make latent terms.
#' @return A list of the expression `response`, the lists of calls `latent` and `offsets`, the
#'   one-sided formula `fixed`, and `env`, where all their variables are sought after `data`.
#' @noRd
read_formula <- function(formula, data, specials = "f") {
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    abort("{.arg formula} must be a formula with a response, such as {.code y ~ x}, but is {describe(formula)}.")
  }
  terms <- user_code(stats::terms(formula, data = if (is.data.frame(data)) data), "the formula")
  variables <- as.list(attr(terms, "variables"))[-1L]
  special <- vapply(variables, call_name, "") %in% specials
  uses <- matrix(attr(terms, "factors") > 0L, length(variables))
  latent <- colSums(uses[special, , drop = FALSE]) > 0L
  crossed <- attr(terms, "term.labels")[latent & colSums(uses) > 1L]
  if (length(crossed)) {
    abort("A latent term cannot be part of the interaction {.code {crossed[1L]}}.", "Give it weights instead.")
  }
  product <- function(column) Reduce(function(a, b) call(":", a, b), variables[uses[, column]])
  fixed <- Reduce(function(a, b) call("+", a, b), lapply(which(!latent), product), as.double(attr(terms, "intercept")))
  env <- environment(formula) %||% globalenv()
  list(
    response = variables[[1L]],
    latent = variables[special & rowSums(uses) > 0L],
    offsets = lapply(variables[attr(terms, "offset")], `[[`, 2L),
    fixed = eval(call("~", fixed), env),
    env = env
  )
}

#' Evaluate one of a user's expressions among the data
#' @param code Expression.
#' @param data List or environment.
#' @param env Environment to search next.
#' @noRd
eval_in_data <- function(code, data, env) {
  user_code(eval(code, data, env), quoted(deparse1(code)))
}

#' The components of a formula's `f()` terms
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @param rows Count of data rows.
#' @noRd
read_latent_terms <- function(parts, data, rows) {
  terms <- lapply(parts$latent, function(code) {
    user_code(eval(`[[<-`(code, 1L, f), data, parts$env), quoted(deparse1(code)))
  })
  names(terms) <- vapply(terms, `[[`, "", "name")
  if (anyDuplicated(names(terms))) {
    abort(
      "Two terms have the index {.var {names(terms)[anyDuplicated(names(terms))]}}.",
      "Terms are named by their index, so give each a copy of it under a name of its own."
    )
  }
  copies <- vapply(terms, function(term) term$model == "copy", NA)
  components <- vector("list", length(terms))
  components[!copies] <- lapply(terms[!copies], lower_f, rows)
  components[copies] <- lapply(terms[copies], lower_copy, rows, stats::setNames(components, names(terms))[!copies])
  components
}
