# `subset =`. As in `lm()`, each variable is computed from all the rows, and then some are kept.

#' The rows that a user's `subset` keeps
#' @param code Expression.
#' @param count Number of rows.
#' @param data List or environment.
#' @param env Environment.
#' @return `NULL` for all. Otherwise a list of those `rows`, and the `count` of all.
#' @noRd
read_subset <- function(code, count, data, env) {
  if (has_lag(code) && identical(get0("lag", env, mode = "function"), stats::lag)) {
    abort("{.arg subset} cannot use {.fn lag}, since it chooses the times that a lag counts.", "Lag a column first.")
  }
  chosen <- without_time(read_argument(code, data, env)$value)
  if (is.null(chosen)) {
    return()
  }
  if (is.logical(chosen)) {
    chosen <- which(if (length(chosen) == 1L) rep(chosen, count) else check_length(chosen, count, "`subset`"))
  } else if (is.numeric(chosen) && count > 1L && length(chosen) == count && all(chosen %in% c(0, 1, NA))) {
    right <- deparse1(call("==", code, 1)) # nolint: object_usage_linter.
    abort("{.arg subset} holds zeros and ones, which would be read as the numbers of rows.", "Write {.code {right}}.")
  } else if (!is.numeric(chosen) && !is.character(chosen)) {
    abort("{.arg subset} must be logical, or the numbers or names of rows, but is {describe(chosen)}.")
  }
  rows <- if (is.character(chosen)) match(chosen, rownames(data)) else user_code(seq_len(count)[chosen], "`subset`")
  if (anyNA(rows)) {
    abort("{.arg subset} has {.val {chosen[chosen != 0][is.na(rows)][1L]}}, which is none of the {count} rows.")
  }
  if (!length(rows)) {
    abort("{.arg subset} keeps no rows.")
  }
  list(rows = rows, count = count)
}

#' The rows of a value that a subset keeps; anything that does not have one value a row as it is
#' @param x Any object.
#' @param subset List from `read_subset()`, or `NULL`.
#' @noRd
in_subset <- function(x, subset) {
  if (is.null(subset)) {
    x
  } else if (is.data.frame(x) && nrow(x) == subset$count) {
    x[subset$rows, , drop = FALSE]
  } else if (is.list(x) && !is.object(x) && length(x) != subset$count) {
    lapply(x, in_subset, subset)
  } else if (NROW(x) == subset$count && length(dim(x)) < 3L) {
    take_values(without_time(x), subset$rows)
  } else {
    x
  }
}

#' Evaluate code whose errors number the rows of a subset, and say so in them
#' @param code Expression, evaluated lazily.
#' @param subset List from `read_subset()`, or `NULL`.
#' @noRd
counting_subset <- function(code, subset) {
  withCallingHandlers(code, dynla_error = function(error) {
    if (!is.null(subset) && grepl("[Rr]ow [0-9]", error$message)) {
      stop(`[[<-`(error, "message", paste0(error$message, "\nRows are counted among those that `subset` keeps.")))
    }
  })
}
