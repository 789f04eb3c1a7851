#' The model matrix and the total offset
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @param response List from `read_response()`.
#' @param lenient Flag: does a missing number count as zero, as in R-INLA, or is it an error?
#' @param offsets Named list of further offsets.
#' @param contrasts List for `model.matrix()`, or `NULL`.
#' @noRd
read_covariates <- function(parts, data, response, lenient, offsets = list(), contrasts = NULL) {
  rows <- response$rows
  in_formula <- lapply(parts$offsets, eval_in_data, data, parts$env)
  names(in_formula) <- vapply(parts$offsets, function(code) sprintf("offset(%s)", deparse1(code)), "")
  offsets <- c(in_formula, offsets)
  offsets <- Map(function(x, name) rep_len(check_column(x, rows, quoted(name), TRUE), rows), offsets, names(offsets))
  frame <- covariate_frame(parts$fixed, data, rows)
  columns <- c(frame, offsets)
  incomplete <- columns[vapply(columns, anyNA, NA)]
  if (length(incomplete)) {
    report_missing(incomplete, response, lenient)
  }

  x <- user_code(stats::model.matrix(parts$fixed, frame, contrasts), "the fixed effects")
  dimnames(x) <- list(NULL, colnames(x))
  x[is.na(x)] <- 0
  list(x = x, offset = Reduce(function(total, x) total + replace(x, is.na(x), 0), offsets, 0))
}

#' The checked variables of the fixed effects
#' @param fixed One-sided formula.
#' @param data List or environment.
#' @param rows Count of data rows.
#' @noRd
covariate_frame <- function(fixed, data, rows) {
  terms <- stats::terms(fixed)
  variables <- as.list(attr(terms, "variables"))[-1L]
  names(variables) <- vapply(variables, function(code) deparse1(code, backtick = is.call(code)), "")
  columns <- Map(
    function(code, name) {
      check_covariate(eval_in_data(code, data, environment(fixed)), rows, paste("The covariate", quoted(name)))
    },
    variables,
    names(variables)
  )
  structure(columns, class = "data.frame", row.names = .set_row_names(rows), terms = terms)
}

#' @param x Any object; must be a usable covariate.
#' @param rows Count of data rows.
#' @param what String.
#' @noRd
check_covariate <- function(x, rows, what) {
  if (!is.atomic(x) || is.null(x) || is.complex(x)) {
    abort("{what} must be a vector, but is {describe(x)}.")
  }
  check_length(x, rows, what)
  if (is.character(x)) {
    # Mostly numerals: a numeric column that was read as text, which would get a dummy for each value.
    values <- unique(x[!is.na(x)])
    if (length(values) > 12L && mean(grepl("^\\s*[-+]?[0-9][0-9.,' ]*$", values)) > 0.8) {
      check_column(x, rows, what)
    }
    x <- factor(x)
  }
  if (is.factor(x) && nlevels(x) < 2L) {
    abort("{what} must have at least two levels.")
  }
  if (is.double(x)) {
    check_rows(rowSums(is.infinite(as.matrix(unclass(x)))) > 0, x, what, "finite")
  }
  x
}

#' Stop at a missing covariate or offset, or say that it counts as zero
#' @param columns Named list of vectors or matrices that have missing values.
#' @param response List from `read_response()`.
#' @param lenient Flag.
#' @noRd
report_missing <- function(columns, response, lenient) {
  gaps <- lapply(columns, function(x) which(!stats::complete.cases(x)))
  for (name in names(columns)[!lenient | vapply(columns, is.factor, NA)]) {
    abort("{.var {name}} is missing in row {gaps[[name]][1L]}.", "Fill it in, or remove the row.")
  }
  observed <- unlist(lapply(response$likelihoods, `[[`, "rows"))
  counted <- names(columns)[vapply(gaps, function(rows) any(rows %in% observed), NA)]
  if (length(counted)) {
    text <- "Missing values of {.var {counted}} count as 0 on rows with an observed response, as in R-INLA.\n"
    condition <- new_condition("message", "input", text, environment())
    condition$message <- paste0(trimws(condition$message), "\n")
    message(condition)
  }
}

#' The component of the fixed effects
#' @param x Model matrix.
#' @param mean,precision Numeric vectors: each coefficient's normal prior. A precision of 0 is flat.
#' @return A list of the component, or an empty one if there are no coefficients.
#' @noRd
lower_fixed <- function(x, mean, precision) {
  columns <- seq_len(ncol(x))
  if (!length(columns)) {
    return(list())
  }
  proper <- which(precision > 0)
  prior <- sheet(length(proper), list(strand(seq_along(proper), proper)), -mean[proper])
  report <- list(
    name = NULL,
    coefficients = colnames(x),
    mean = mean,
    precision = precision,
    rows = stencil(list(columns))
  )
  list(component(
    name = "the coefficients",
    size = ncol(x),
    reports = list(report),
    loading = lapply(columns, function(j) strand(seq_len(nrow(x)), j, x[, j])),
    penalties = list(penalty(prior, precision[proper], factor = 0L)),
    log_constant = sum(log(precision[proper] / (2 * pi))) / 2
  ))
}
