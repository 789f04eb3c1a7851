# A term's part in its model's interface (see `model-interface.R`). It has as many states as `term$firsts`: the term's
# last ones at one time, or its only one at as many times.

#' The number of times that a term's interface spans
#' @param term List from `prepare_special()`.
#' @noRd
interface_steps <- function(term) {
  if (is.null(c(term[["lags"]], term[["filter"]]))) 1L else length(term$firsts)
}

#' The sparse rows of a term's interface, divided by their `scales`; or `NULL` if it has none
#' @param term List from `prepare_special()`, whose `anchor` is the interface's position; by default the last.
#' @param path List from `new_path()`.
#' @param grid List from `new_grid()`.
#' @param frame Frame.
#' @noRd
last_states <- function(term, path, grid, frame) {
  carries <- definition("special_", term$type)[["carries"]]
  plain <- term$shared && !length(c(term[["graph"]], term[["covariances"]], term[["tails"]]))
  if (is.null(carries) || !plain || !carries(term)) {
    return()
  }
  anchor <- term[["anchor"]] %||% max(frame$position)
  steps <- interface_steps(term)
  count <- if (path$size) length(term[["firsts"]]) / steps else 0L
  cells <- which(grid$position > anchor - steps + 1e-7 & grid$position < anchor + 1e-7)
  cells <- if (steps == 1L) cells[grid$position[cells] > anchor - 1e-7] else cells
  if (length(cells) == steps * grid$paths && length(cells) * count <= carrying$states) {
    take <- function(state, k) take_rows(state, cells, 1 / term$scale, (k - 1L) * length(cells) + seq_along(cells))
    entries <- gather(Map(take, utils::tail(path$states, count), seq_len(count)), "entries")
    c(sparse_rows(count * length(cells), entries), list(scales = rep(term$scale, count * length(cells))))
  }
}
