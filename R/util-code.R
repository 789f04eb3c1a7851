# R code as data.

#' The function that a call names, without its package
#' @param code Any expression.
#' @noRd
call_name <- function(code) {
  if (!is.call(code)) {
    return("")
  }
  if (is.symbol(code[[1L]])) as.character(code[[1L]]) else sub("^(dynla|INLA):::?", "", deparse1(code[[1L]]))
}

#' Code without the source references of any functions in it, which hold the whole of their script
#' @param code Call.
#' @noRd
drop_sources <- function(code) {
  if (!any(c("function", "{") %in% all.names(code))) {
    return(code)
  }
  parts <- as.list(if (identical(code[[1L]], quote(`function`))) code[1:3] else code)
  calls <- vapply(parts, is.call, NA)
  as.call(replace(parts, calls, lapply(parts[calls], drop_sources)))
}

#' A call that holds neither data nor environments, as one made by `do.call()` would
#' @param code Any expression.
#' @noRd
plain_call <- function(code) {
  if (is.call(code)) {
    return(if (call_name(code) == "function") drop_sources(code) else as.call(lapply(as.list(code), plain_call)))
  }
  small <- is.symbol(code) || is.null(code) || (is.atomic(code) && length(code) <= 10L)
  if (small) code else as.name(sprintf("<%s>", class(code)[1L]))
}

#' A user's function with its own copy of each variable that it reads, so that later assignments miss it
#' @param f Any object; all but a function from outside any package is returned as it is.
#' @param depth Count of the functions that have called it.
#' @noRd
freeze_function <- function(f, depth = 0L) {
  # A package such as Matrix turns `head()` and `mean()` into generics, which a copy would break.
  if (methods::is(f, "genericFunction")) {
    return(if (is.null(f@default)) f else methods::as(f@default, "function"))
  }
  if (!is.function(f) || is.primitive(f) || isNamespace(environment(f)) || depth > 5L) {
    return(f)
  }
  names <- setdiff(all.names(as.call(c(quote(list), body(f), formals(f)))), c(names(formals(f)), "..."))
  values <- lapply(stats::setNames(nm = names), get0, environment(f))
  own <- vapply(names, function(name) !is.null(values[[name]]) && !identical(values[[name]], get0(name, baseenv())), NA)
  # A source reference holds the whole of the script that defined it.
  f <- utils::removeSource(f)
  environment(f) <- list2env(lapply(values[own], freeze_function, depth + 1L), parent = globalenv())
  f
}

#' Whether code takes a part of a list by its name, as `d$x` and `d[["x"]]` do
#' @param code Any expression.
#' @noRd
is_extraction <- function(code) {
  call_name(code) == "$" || (call_name(code) == "[[" && length(code) == 3L && is.character(code[[3L]]))
}

#' The variables of some code, but for lists of which it takes only a part, since the rest may be anything
#' @param code Any expression.
#' @noRd
whole_names <- function(code) {
  if (!is.call(code)) all.vars(code) else if (!is_extraction(code)) unlist(lapply(as.list(code)[-1L], whole_names))
}

#' The operands of a chain of one operator, as a list
#' @param code Expression.
#' @param operator String.
#' @noRd
split_operands <- function(code, operator) {
  chained <- call_name(code) == operator && length(code) == 3L
  if (chained) c(split_operands(code[[2L]], operator), code[[3L]]) else list(code)
}

#' The expression that adds some others, or `NULL` if there are none
#' @param codes List.
#' @param ... An expression to put first, or nothing.
#' @noRd
sum_code <- function(codes, ...) Reduce(function(a, b) call("+", a, b), codes, ...)
