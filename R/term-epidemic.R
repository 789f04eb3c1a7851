# `epidemic()`: shares of the last counts, which add to the mean. It has no nodes. Its `history` is the response
# itself, which stays whole when some responses are left out of a fit, and `spec-nonlinear.R` adds it to the predictor.

special_epidemic <- list(
  arguments = function(own = NULL, neighbours = NULL) NULL,
  feedback = TRUE,
  prepare = function(term, context) {
    options <- term$options
    if (!term$shared || isTRUE(options$correlated) || !is.null(options[["phi"]])) {
      abort("{term$where} takes {.arg by}, {.arg graph}, {.arg own} and {.arg neighbours}, and its groups share those.")
    }
    if (is.null(options[["graph"]]) && !is.null(options[["neighbours"]])) {
      abort("{term$where} has {.arg neighbours} but no {.arg graph}.")
    }
    hypers <- list(share_hyper(term, "own", 1))
    if (!is.null(options[["graph"]])) {
      what <- paste("`graph` in", term$where)
      if (is.null(term$levels)) {
        abort("{what} needs {.arg by}, the area of each row.")
      }
      entries <- area_matrix(options$graph, term$levels, what)
      if (!length(entries$value) || any(entries$value < 0)) {
        abort("{what} must join some areas, with weights that are not negative.")
      }
      size <- rep(length(term$levels), 2L)
      term$weights <- sparseMatrix(entries$row, entries$column, x = entries$value, dims = size, symmetric = TRUE)
      hypers[[2L]] <- share_hyper(term, "neighbours", size[1L] / (2 * sum(entries$value)))
      term$options$graph <- NULL
    }
    c(term, list(states = character(), hypers = hypers, times = "grid", stationary = TRUE))
  },
  path = function(term, grid, theta, values) new_path(0L, list(), NULL, NULL, loads = list())
)

#' The hyperparameter of a share
#' @param term List from `read_special()`.
#' @param name String: its argument.
#' @param unit Number: the share that would keep the counts level by itself.
#' @noRd
share_hyper <- function(term, name, unit) {
  given <- term$options[[name]] %||% prior_normal(0, 2 * unit)
  hyper <- new_hyper("log_positive", sprintf("share(%s)", name), given, paste(quoted(name), "in", term$where), 0)
  c(hyper, list(share = TRUE, starts = log(unit * if (name == "own") c(0.5, 0.1) else 0.05)))
}

#' A spec's `epidemic()` term, or `NULL`
#' @param spec Spec.
#' @noRd
epidemic_term <- function(spec) Find(function(term) identical(term[["type"]], "epidemic"), spec$terms)

#' The counts behind each row, as a matrix with a row for each step and a column for each area
#' @param term List: an `epidemic()` term.
#' @param frame Frame.
#' @return A list of the `counts`, and of the matrix of each row's `cell` in them. Their first row is before the data.
#' @noRd
count_history <- function(term, frame) {
  values <- values_of(term, frame)
  areas <- term[["levels"]] %||% levels(values[["by"]])
  area <- if (length(areas)) match(values$by, areas) else 1L
  if (anyNA(area)) {
    abort("{term$where} has not seen the area {.val {as.character(values$by[is.na(area)][1L])}}.")
  }
  step <- round(frame$position - min(frame$position)) + 2
  check_span(max(step) * max(length(areas), 1), term$where, frame$rows)
  cell <- cbind(step, area)
  known <- which(!is.na(values$history))
  for (row in known[anyDuplicated(cell[known, , drop = FALSE] %*% c(1, max(step)))]) {
    abort("{term$where} needs one count a time and area, but row {row} is a second.", "Name the areas in {.arg by}.")
  }
  counts <- matrix(NA_real_, max(step), max(length(areas), 1L))
  list(counts = `[<-`(counts, cell[known, , drop = FALSE], values$history[known]), cell = cell)
}

#' The rows whose own last count is unknown. New rows, which hold no counts, have none.
#' @param spec,frame Spec and frame.
#' @noRd
rows_without_history <- function(spec, frame) {
  term <- epidemic_term(spec)
  if (!is.null(term) && !all(is.na(values_of(term, frame)$history))) {
    history <- count_history(term, frame)
    which(is.na(history$counts[cbind(history$cell[, 1L] - 1, history$cell[, 2L])]))
  }
}

#' Counts in which each that is missing is the last that is known, or zero
#' @param counts Matrix from `count_history()`.
#' @noRd
carried_forward <- function(counts) {
  counts[1L, ] <- 0
  array(counts[cummax(seq_along(counts) * !is.na(counts))], dim(counts))
}

#' What each share multiplies: a list of matrices like `counts`, which has a column for each area
#' @param term List from `prepare_special()`.
#' @param counts Numeric matrix.
#' @noRd
infectious_counts <- function(term, counts) {
  c(list(counts), if (!is.null(term[["weights"]])) list(as.matrix(counts %*% term$weights)))
}

#' The same for each row of a frame, as a matrix with a column for each share
#' @inheritParams count_history
#' @noRd
epidemic_columns <- function(term, frame) {
  history <- count_history(term, frame)
  last <- cbind(history$cell[, 1L] - 1, history$cell[, 2L])
  do.call(cbind, lapply(infectious_counts(term, carried_forward(history$counts)), `[`, last))
}
