#' Limits on size
#'
#' An input past one of these is refused, before anything of that size is made, with an error of class
#' `dynla_error_limit`.
#'
#' | What | Limit |
#' |---|---|
#' | States of one term, or steps of a forecast | a million, or 100 for each row of the data if that is more |
#' | States of the whole model | 50 million |
#' | Memory | 8 GB, unless `memory` in [dynla_control()] allows more |
#' | Free hyperparameters | 600; 24 with `integration = "qmc"`, and 6 with `"grid"` |
#' | Model matrix | 200 million entries |
#' | Shares; categories; `predictors` | 15; 16; 15 |
#' | Columns of a response, or groups with `shared = FALSE` | 200 |
#' | Groups with `correlated = TRUE` | 20 |
#' | States of `state()`; harmonics of `season()` | 400; 500 |
#' | Connected nodes of a `graph =`, or of a `"generic1"`, `"besagproper"` or `"bym2"` term | 5,000 |
#' | Numbers drawn in one call | 200 million |
#'
#' Only states count. `level()`, or a walk in [f()], crosses a gap of any length without states in it, while a full
#' `season()` needs one at each step.
#' @examples
#' d <- data.frame(y = c(Nile), year = c(1871:1969, 1e9))
#' try(dynla(y ~ level() + season(4), d, time = year))
#' @name dynla-limits
NULL

#' The most predictors that one observation may have
#' @noRd
max_parts <- 15L

#' The most latent nodes that a model may have
#' @noRd
max_nodes <- 5e7

#' Refuse a number of nodes past the limit, or out of all proportion to the data, as a mistyped value makes it
#' @param count Number.
#' @param what String that names the term.
#' @param rows Count of the data's rows.
#' @param remedy String: a cli template, or `NULL`.
#' @noRd
check_size <- function(count, what, rows = Inf, remedy = NULL) {
  limit <- min(max(1e6, 100 * rows), max_nodes)
  if (count > limit) {
    abort(
      "{what} would have {format(count)} latent nodes; the limit{if (limit < max_nodes) ' for so few rows'} is
       {format(limit)}.",
      remedy,
      kind = "limit"
    )
  }
  count
}

#' `check_size()` for a count of times
#' @inheritParams check_size
#' @noRd
check_span <- function(count, what, rows) {
  check_size(count, what, rows, "It needs one at each step. Look for a wrong time, or give a longer {.arg step}.")
}

#' Refuse a model matrix with too many entries
#' @param rows,columns Counts.
#' @param what String.
#' @noRd
check_width <- function(rows, columns, what) {
  if (as.double(max(rows, columns)) * columns > 2e8) {
    abort(
      "{what} would have {format(columns)} coefficients in {rows} rows; the limit is 2e8 entries.",
      "A factor with many levels suits {.code f(model = \"iid\")}.",
      kind = "limit"
    )
  }
}

#' Refuse more copies of a term than could each have hyperparameters of their own
#' @param count Number.
#' @param what String.
#' @noRd
check_copies <- function(count, what) {
  if (count > 200L) {
    abort(
      "{what} would make {count} separate sets of terms; the limit is 200.",
      "Let the series share their hyperparameters through {.arg by}, or fit each alone with {.fn dynla_many}.",
      kind = "limit"
    )
  }
}

#' The most numbers that one call may draw
#' @noRd
max_drawn <- 2e8
