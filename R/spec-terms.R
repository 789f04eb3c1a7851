# The latent terms of a formula, of either kind: read, prepared for the data, and lowered to components.

#' The terms of a formula, each with its `variables`
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @noRd
read_terms <- function(parts, data) {
  terms <- lapply(parts$latent, function(code) {
    if (call_name(code) == "f") {
      term <- unclass(user_code(eval(`[[<-`(code, 1L, f), data, parts$env), quoted(deparse1(code))))
      return(c(term, list(variables = f_variables(term))))
    }
    term <- user_code(read_special(code, list(data = data, env = parts$env)), quoted(deparse1(code)))
    if (is_timeless(term)) {
      return(term)
    }
    history <- if (isTRUE(definition("special_", term$type)$feedback)) {
      new_variable(parts$response, "history", response_label(deparse1(parts$response), 1L, 1L))
    }
    c(term, list(variables = c(special_variables(term), list(history = history))))
  })
  owned <- seq_along(parts$owners$latent)
  replace(terms, owned, Map(`[[<-`, terms[owned], rep("predictor", length(owned)), parts$owners$latent))
}

#' Settle all of the terms that depends on the data
#' @param spec,frame Lists: the model and its data.
#' @param scales List from `data_scales()`.
#' @noRd
prepare_terms <- function(spec, frame, scales) {
  if (!is.null(spec$nonlinear)) {
    return(prepare_stack(spec, frame, scales))
  }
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

#' The components of all the terms, in the formula's order
#' @param spec,frame Lists: the model and its data.
#' @noRd
lower_terms <- function(spec, frame) {
  if (!is.null(spec$nonlinear)) {
    return(lower_stack(spec, frame))
  }
  terms <- Filter(function(term) is.null(term[["columns"]]), spec$terms)
  lowered <- if (is.null(frame$part)) lower_each(terms, frame, spec$clock) else lower_parts(terms, spec, frame)
  unlist(lowered, recursive = FALSE)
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
  lowered[copies] <- lower_copies(terms[copies], frame, sources)
  name <- function(components, term) lapply(components, function(one) `[[<-`(one, "term", term_label(term)))
  Map(name, lowered, terms)
}

#' What a term's part in the predictor is called: the user's name for it, or its one state, its covariate or its type
#' @param term List from `prepare_terms()`.
#' @noRd
term_label <- function(term) {
  if (!is_special(term)) {
    return(term$name)
  }
  if (length(term[["states"]]) == 1L) {
    return(term$states)
  }
  own <- if (term$type == "level_shift") {
    shift_name(term)
  } else if (!is.null(term[["x"]])) {
    term[["name"]] %||% deparse1(term$x)
  } else {
    term[["name"]] %||% if (is_timeless(term)) gsub("`| of `.*", "", term$where) else term$type
  }
  paste0(if (!is.null(term[["predictor"]])) predictor_prefixes(term$predictor), own)
}

#' Choose between discrete and continuous time, and prepare the terms for it
#' @param spec,frame Lists: the model and its data.
#' @param scales List from `data_scales()`.
#' @noRd
settle_terms <- function(spec, frame, scales) {
  prepare <- function(discrete) {
    spec <- revise_spec(spec, clock = with_fields(spec$clock, discrete = discrete))
    revise_spec(spec, terms = prepare_terms(spec, frame, scales))
  }
  settled <- prepare(spec$clock$on_grid && scales$gap <= 10 && scales$span <= max(2e4, 100 * frame$rows))
  needed <- any(c("grid", if (scales$gap <= 10) "either") %in% unlist(lapply(settled$terms, `[[`, "times")))
  if (spec$clock$on_grid && !settled$clock$discrete && needed) prepare(TRUE) else settled
}

#' The group of each row under all the terms' `by`, or `NULL` if they have none
#' @param spec,frame Lists: the model and its data.
#' @noRd
row_groups <- function(spec, frame) {
  groups <- Filter(function(variable) variable$role == "group", spec$variables)
  values <- frame$values[names(groups)[!duplicated(lapply(groups, `[[`, "code"))]]
  if (length(values) > 1L) factor(do.call(paste, c(unname(values), sep = ":"))) else unname(values)[1L][[1L]]
}

#' Read a term of the formula
#' @param code Call.
#' @param scope List of `data` and `env`.
#' @noRd
read_special <- function(code, scope) {
  type <- term_type(code)
  if (isTRUE(definition("special_", type)$timeless)) {
    return(c(list(type = type), definition("special_", type)$read(code, scope)))
  }
  text <- deparse1(code)
  where <- quoted(if (nchar(text) <= 40L) text else paste0(type, "(...)"))
  own <- formals(definition("special_", type)$arguments)
  signature <- c(own, common_arguments[setdiff(names(common_arguments), names(own))])
  # Only a term's own arguments go by position or by part of their name, or `ar(p = 2)` would set `phi`.
  positional <- definition("special_", type)[["positional"]] %||% length(own)
  matcher <- as.function(c(append(signature, formals(function(...) NULL), positional), list(NULL)))
  given <- as.list(match.call(matcher, code, expand.dots = FALSE))[-1L]
  if (length(given$...)) {
    extra <- c(names(given$...)[nzchar(names(given$...))], "that many arguments")[1L] # nolint: object_usage_linter.
    abort(
      "{where} does not take {extra}.",
      "It takes {.arg {names(own)[seq_len(positional)]}}; and by name {.arg {names(signature)[-seq_len(positional)]}}.",
      if (type == "arma") "To difference a series, add {.fn level} or {.fn trend}."
    )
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

#' The variables of an `f()` term
#' @param term List from `f()`.
#' @noRd
f_variables <- function(term) {
  block <- function(kind) {
    if (!is.null(term$options[[kind]])) {
      new_variable(term$options[[kind]], "weights", paste(quoted(kind), "in", term$where))
    }
  }
  list(
    index = new_variable(term$index, "index", paste("The index of", term$where)),
    weights = if (!is.null(term$weights)) new_variable(term$weights, "weights", paste("The weights of", term$where)),
    group = block("group"),
    replicate = block("replicate")
  )
}
