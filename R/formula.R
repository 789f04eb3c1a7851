#' Check the data, and give it a form that `eval()` takes
#' @param data Data frame, list, environment, `ts`, `zoo`, matrix with column names, or `NULL`.
#' @param name String: the name that a series without one takes, or `NULL`.
#' @param what String.
#' @return A list or environment. That of a series has the attribute `series`, from `own_time()`.
#' @noRd
read_data <- function(data, name = NULL, what = "`data`") {
  series <- own_time(data)
  if (!is.null(colnames(data)) && is.atomic(data)) {
    columns <- lapply(stats::setNames(nm = colnames(data)), function(column) data[, column])
    return(structure(new_table(if (stats::is.ts(data)) columns else lapply(columns, as.vector)), series = series))
  }
  if (!is.null(series) && NCOL(data) == 1L && length(name) == 1L) {
    return(structure(stats::setNames(list(data), name), series = series))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort("{what} must be a data frame, a list or a series with named columns, but is {describe(data)}.")
  }
  for (k in if (is.list(data)) which(vapply(data, inherits, NA, "integer64"))) {
    data[[k]] <- narrow_integers(data[[k]])
  }
  data %||% list()
}

#' 64-bit integers, whose bits base R would misread, as doubles; or as text if they are labels too long for those
#' @param x Any object. Anything else is returned as it is.
#' @noRd
narrow_integers <- function(x) {
  if (!inherits(x, "integer64")) {
    return(x)
  }
  if (!requireNamespace("bit64", quietly = TRUE)) {
    abort("The data have {.cls integer64} values, which need the package {.pkg bit64}.")
  }
  doubles <- suppressWarnings(as.double(x))
  if (any(abs(doubles) >= 2^53, na.rm = TRUE)) as.character(x) else `dim<-`(doubles, dim(x))
}

#' The `time` and `frequency` of a series, or `NULL` for anything else
#' @param x Any object.
#' @noRd
own_time <- function(x) {
  if (stats::is.ts(x)) {
    return(list(time = as.vector(stats::time(x)), frequency = stats::frequency(x)))
  }
  if (inherits(x, "zoo") && requireNamespace("zoo", quietly = TRUE)) {
    time <- zoo::index(x)
    frequency <- usual_frequency(time) %||% attr(x, "frequency")
    list(time = time, frequency = if (!is_calendar(time)) frequency)
  }
}

#' The frequency that a vector of times implies, or `NULL`
#' @param time Vector.
#' @noRd
usual_frequency <- function(time) {
  if (inherits(time, "yearmon")) {
    12
  } else if (inherits(time, "yearqtr")) {
    4
  } else {
    attr(time, "tsp")[3L]
  }
}

#' The function that a call names, without its package
#' @param code Any expression.
#' @noRd
call_name <- function(code) {
  if (!is.call(code)) {
    return("")
  }
  if (is.symbol(code[[1L]])) as.character(code[[1L]]) else sub("^(dynla|INLA):::?", "", deparse1(code[[1L]]))
}

#' Split a formula into its response, latent terms, offsets and fixed effects
#' @param formula Two-sided formula.
#' @param data List or environment from `read_data()`.
#' @param specials Character vector: the functions that make latent terms.
#' @return A list of the expression `response`, the lists of calls `latent` and `offsets`, the calls
#'   `fixed` (a one-sided formula) and `formula`, and `env`, where all their variables are sought after `data`.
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
    abort(
      "A latent term cannot be part of the interaction {.code {crossed[1L]}}.",
      "Use {.fn dynamic}, {.arg by} or the weights of {.fn f}."
    )
  }
  product <- function(column) Reduce(function(a, b) call(":", a, b), variables[uses[, column]])
  fixed <- Reduce(function(a, b) call("+", a, b), lapply(which(!latent), product), as.double(attr(terms, "intercept")))
  env <- environment(formula) %||% globalenv()
  list(
    response = variables[[1L]],
    latent = variables[special & rowSums(uses) > 0L],
    offsets = lapply(variables[attr(terms, "offset")], `[[`, 2L),
    fixed = call("~", fixed),
    formula = as.call(as.list(terms)),
    env = env
  )
}

#' Evaluate one of a user's expressions among the data
#' @param code Expression.
#' @param data List or environment.
#' @param env Environment to search next.
#' @noRd
eval_in_data <- function(code, data, env) {
  narrow_integers(user_code(eval(code, data, env), quoted(deparse1(code))))
}

#' The terms of a formula, each with its `variables`
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @noRd
read_terms <- function(parts, data) {
  lapply(parts$latent, function(code) {
    if (call_name(code) == "f") {
      term <- unclass(user_code(eval(`[[<-`(code, 1L, f), data, parts$env), quoted(deparse1(code))))
      return(c(term, list(variables = f_variables(term))))
    }
    term <- user_code(read_special(code, list(data = data, env = parts$env)), quoted(deparse1(code)))
    c(term, list(variables = special_variables(term)))
  })
}

#' Settle all of the terms that depends on the data
#' @param spec,frame Lists: the model and its data.
#' @param scales List from `data_scales()`.
#' @noRd
prepare_terms <- function(spec, frame, scales) {
  intercept <- attr(stats::terms(eval(spec$fixed$formula, baseenv())), "intercept") == 1L
  levelled <- intercept || any(c("level", "trend") %in% unlist(lapply(spec$terms, `[[`, "type")))
  context <- list(frame = frame, clock = spec$clock, scales = scales, terms = spec$terms, levelled = levelled)
  prepare <- function(term, context) {
    values <- values_of(term, context$frame)
    if (is_special(term)) prepare_special(term, c(context, list(values = values))) else prepare_f(term, values)
  }
  terms <- lapply(unlist(lapply(spec$terms, term_copies, spec), recursive = FALSE), prepare_copy, context, prepare)
  firsts <- Filter(function(term) !isTRUE(term[["part"]] > 1L), terms)
  names <- unlist(lapply(firsts, function(term) if (is_special(term)) term$states else term$name))
  for (name in utils::head(names[duplicated(names)], 1L)) {
    if (any(vapply(terms, is_special, NA))) {
      abort("Two terms have a state named {.val {name}}.", "Remove one, or give it another {.arg name}.")
    }
    abort(
      "Two terms have the index {.var {name}}.",
      "Terms are named by their index, so give each a copy of it under a name of its own."
    )
  }
  # Components are known by `where`, which may be an abbreviation.
  Map(`[[<-`, terms, "where", make.unique(vapply(terms, `[[`, "", "where"), " "))
}

#' @param term List from `read_terms()`.
#' @noRd
is_special <- function(term) !is.null(term[["type"]])

#' The components of all the terms, in the formula's order
#' @param spec,frame Lists: the model and its data.
#' @noRd
lower_terms <- function(spec, frame) {
  spec$terms <- Filter(function(term) is.null(term[["columns"]]), spec$terms)
  unlist(
    if (is.null(frame[["part"]])) lower_each(spec$terms, frame, spec$clock) else lower_parts(spec, frame),
    recursive = FALSE
  )
}

#' A list with the components of each of some terms
#' @param terms List from `prepare_terms()`.
#' @param frame,clock Lists: the data and the clock.
#' @noRd
lower_each <- function(terms, frame, clock) {
  copies <- vapply(terms, function(term) identical(term[["model"]], "copy"), NA)
  lowered <- vector("list", length(terms))
  lowered[!copies] <- lapply(terms[!copies], function(term) {
    values <- values_of(term, frame)
    if (is_special(term)) lower_special(term, values, frame, clock) else list(lower_f(term, values, frame))
  })
  sources <- !copies & !vapply(terms, is_special, NA)
  sources <- stats::setNames(lapply(lowered[sources], `[[`, 1L), vapply(terms[sources], `[[`, "", "name"))
  lowered[copies] <- lapply(terms[copies], function(term) list(lower_copy(term, values_of(term, frame), sources)))
  lowered
}
