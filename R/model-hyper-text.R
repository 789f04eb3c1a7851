# R-INLA's priors that are written as text: `table:` and `expression:`. Each becomes a table for the core.

#' @param prior Any object; is it such a prior?
#' @noRd
is_text_prior <- function(prior) is.character(prior) && isTRUE(grepl("^\\s*(table|expression)\\s*:", prior, TRUE))

#' @param prior String.
#' @param where String.
#' @noRd
read_text_prior <- function(prior, where) {
  kind <- tolower(trimws(sub(":.*", "", prior)))
  what <- sprintf("The prior `%s:` in %s", kind, where)
  text <- sub("^[^:]*:", "", prior)
  table <- if (kind == "table") read_prior_table(text, what) else tabulate_prior(read_expression(text, what), what)
  c(walled_table(table), list(words = paste("the", kind, "given")))
}

#' The even `theta` and the log densities `values` of a prior that is a spline through some points
#' @param text String: all the points' values of theta, and then all their log densities.
#' @param what String.
#' @noRd
read_prior_table <- function(text, what) {
  numbers <- tryCatch(scan(text = text, quiet = TRUE), error = function(error) NA)
  points <- if (!anyNA(numbers) && length(numbers) %% 2L == 0L) matrix(numbers, ncol = 2L)
  if (NROW(points) < 4L || !all(abs(points[, 1L]) <= 1e6, points[, 2L] < Inf) || anyDuplicated(points[, 1L])) {
    abort("{what} must hold at least four distinct values of theta, and then the log density at each.")
  }
  kept <- finite_run(points[order(points[, 1L]), 2L], what)
  points <- points[order(points[, 1L])[kept], ]
  theta <- table_points(points[, 1L], points[, 2L])
  list(theta = theta, values = stats::spline(points, xout = theta, method = "natural")$y)
}

#' The same for a prior that is a function, over the range in which it could matter
#' @param log_density Function of a numeric vector.
#' @param what String.
#' @noRd
tabulate_prior <- function(log_density, what) {
  theta <- seq(-200, 200, length.out = 4001L)
  for (round in 1:3) {
    values <- rep_len(suppressWarnings(as.double(log_density(theta))), length(theta))
    top <- max(values[is.finite(values)], -Inf)
    kept <- finite_run(replace(values, values < top - 1e4, NA), what)
    if (round < 3L) {
      # The next round looks more closely, and from just beyond.
      theta <- table_points(theta[pmin(pmax(range(kept) + c(-1L, 1L), 1L), length(theta))], values[kept])
    }
  }
  list(theta = theta[kept], values = values[kept])
}

#' Even points over a range. They are close if the prior ends where it still has mass, so that it can end sharply.
#' @param theta,values Numeric vectors: some points, and the log densities from the first to the last.
#' @noRd
table_points <- function(theta, values) {
  ends <- range(theta)
  abrupt <- any(values[c(1L, length(values))] > max(values) - 30 & abs(ends) < 200)
  seq(ends[1L], ends[2L], length.out = max(4001, abrupt * ceiling(min(diff(ends), 400) / 0.002)))
}

#' The places of the finite log densities around the highest. Any others must be negligible, as underflow leaves them.
#' @param values Numeric vector.
#' @param what String.
#' @noRd
finite_run <- function(values, what) {
  finite <- is.finite(values)
  top <- which.max(replace(values, !finite, NA))
  own <- finite & cumsum(!finite) %in% cumsum(!finite)[top]
  if (sum(own) < 4L || any(values[finite & !own] > values[top] - 100)) {
    abort("{what} must have a finite log density over one range of theta, between -200 and 200.")
  }
  which(own)
}

#' The core's prior of such a table, which falls steeply past each end, since it has no mass there
#' @param table List of `theta` and `values`.
#' @noRd
walled_table <- function(table) {
  step <- diff(table$theta[1:2])
  wall <- function(end, before) end + min(end - before, 0) * 1:100 - (1:100 / 5)^2
  values <- table$values
  last <- length(values)
  values <- c(rev(wall(values[1L], values[2L])), values, wall(values[last], values[last - 1L]))
  list(name = "table", param = c(table$theta[1L] - 100 * step, step, values))
}

#' All that an `expression:` can call
#' @noRd
expression_functions <- c(
  mget(c("+", "-", "*", "/", "^", "(", "<", "<=", ">", ">=", "==", "!=", "abs", "sign", "sqrt", "exp"), baseenv()),
  mget(c("log", "log2", "log10", "gamma", "lgamma", "digamma", "trigamma"), baseenv()),
  mget(outer(c("", "a"), c("sin", "cos", "tan", "sinh", "cosh", "tanh"), paste0), baseenv()),
  list(ln = log, pow = `^`, min = pmin, max = pmax, "&&" = `&`, "||" = `|`, return = identity)
)

#' The function of theta that an `expression:` describes. R only parses it: `interpret()` does the arithmetic.
#' @param text String: statements that end in semicolons. The one name that none has set stands for theta.
#' @param what String.
#' @noRd
read_expression <- function(text, what) {
  if (nchar(text) > 5000L) {
    abort("{what} has {nchar(text)} characters; the limit is 5000.", kind = "limit")
  }
  letters <- strsplit(gsub("\\s", " ", text), "")[[1L]]
  # Within parentheses a semicolon separates arguments.
  letters[letters == ";" & cumsum((letters == "(") - (letters == ")")) > 0L] <- ","
  texts <- grep("\\S", strsplit(paste(letters, collapse = ""), ";", fixed = TRUE)[[1L]], value = TRUE)
  parse <- function(text) tryCatch(str2lang(text), error = function(e) abort("{what} cannot read {.code {text}}."))
  statements <- lapply(trimws(texts), parse)
  if (!length(statements)) {
    abort("{what} is empty.")
  }
  sets <- function(code) call_name(code) == "=" && length(code) == 3L && is.name(code[[2L]])
  targets <- vapply(statements, function(code) if (sets(code)) as.character(code[[2L]]) else "", "")
  statements <- lapply(statements, function(code) if (sets(code)) code[[3L]] else code)
  unset <- function(code, k) setdiff(all.vars(code), c("pi", targets[seq_len(k - 1L)]))
  free <- unique(unlist(Map(unset, statements, seq_along(statements))))
  function(theta) {
    known <- list(pi = pi)
    for (k in seq_along(statements)) {
      value <- interpret(statements[[k]], known, theta, what)
      known[targets[k][nzchar(targets[k])]] <- list(value)
    }
    if (length(free) > 1L) {
      abort("{what} has {.var {free}}, which it never sets, but only one name can stand for theta.")
    }
    value
  }
}

#' The value of some arithmetic
#' @param code Expression.
#' @param known Named list of numeric vectors.
#' @param theta Numeric vector: the value of any other name.
#' @param what String.
#' @param depth Count of the calls around it.
#' @noRd
interpret <- function(code, known, theta, what, depth = 0L) {
  if (is.numeric(code) || (is.name(code) && nzchar(code))) {
    return(if (is.name(code)) known[[as.character(code)]] %||% theta else code)
  }
  if (depth > 100L) {
    abort("{what} nests more than 100 operations.", kind = "limit")
  }
  refuse <- function(...) {
    abort(
      "{what} has {.code {deparse1(code)}}, which is not arithmetic.",
      "It can use numbers, operators and {.fn {grep('^[a-z]', names(expression_functions), value = TRUE)}}."
    )
  }
  plain <- is.call(code) && is.name(code[[1L]]) && is.null(names(code))
  f <- if (plain) expression_functions[[as.character(code[[1L]])]]
  if (is.null(f) || length(code) < 2L) {
    refuse()
  }
  arguments <- lapply(as.list(code)[-1L], interpret, known, theta, what, depth + 1L)
  tryCatch(as.double(do.call(f, arguments)), error = refuse)
}
