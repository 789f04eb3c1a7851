#' The times at which a term has states
#'
#' Each group has one *path*, from its first time to its last, and the paths' *cells* lie end to end.
#' @param position Numeric vector: the position of each data row.
#' @param group Factor without unused levels, or `NULL` for one path.
#' @param regular Flag: is there a cell at every step, or only where there are data?
#' @param where String that names the term.
#' @param common Flag: do all the paths have the same times?
#' @return A list of `size` and `paths` (counts), `regular`, and
#'   * by cell: `path`, `depth` (1 at a path's start) and `position`;
#'   * `first` and `later`: the cells that start a path, and the others;
#'   * `gaps`: the distinct distances from a cell to the next, and `gap`: which one precedes each of `later`;
#'   * `cell`: that of each data row.
#' @noRd
new_grid <- function(position, group, regular, where, common = FALSE) {
  path <- if (is.null(group)) 1L else as.integer(group)
  own <- if (common) 1L else path
  grid <- if (regular) regular_cells(position, own, where) else occupied_cells(position, own)
  if (common) {
    count <- check_size(as.double(grid$lengths) * max(path), where) / grid$lengths
    grid <- list(
      lengths = rep(grid$lengths, count),
      position = rep(grid$position, count),
      cell = grid$cell + (path - 1L) * grid$lengths
    )
  }
  lengths <- grid$lengths
  size <- sum(lengths)
  first <- cumsum(lengths) - lengths + 1L
  single <- length(lengths) == 1L
  later <- if (single && size > 1L) 2L:size else seq_len(size)[-first]
  distances <- if (regular || !length(later)) 1 else grid$position[later] - grid$position[later - 1L]
  gaps <- unique(distances)
  list(
    size = size,
    paths = length(lengths),
    regular = regular,
    path = rep.int(seq_along(lengths), lengths),
    depth = if (single) seq_len(size) else sequence(lengths),
    position = grid$position,
    first = first,
    later = later,
    gaps = gaps,
    gap = match(distances, gaps),
    cell = grid$cell
  )
}

#' @param position Numeric vector of whole numbers.
#' @param path Integer vector, one a row or one for all.
#' @param where String.
#' @noRd
regular_cells <- function(position, path, where) {
  ends <- if (length(path) == 1L) cbind(range(position)) else unname(vapply(split(position, path), range, numeric(2L)))
  lengths <- ends[2L, ] - ends[1L, ] + 1
  check_span(sum(lengths), where, length(position))
  check_span(max(abs(ends)), where, Inf)
  list(
    lengths = as.integer(lengths),
    position = if (length(lengths) == 1L) ends[1L]:ends[2L] else sequence(lengths, ends[1L, ]),
    cell = as.integer(position + (cumsum(lengths) - ends[2L, ])[path])
  )
}

#' @param position Numeric vector.
#' @param path Integer vector, one a row or one for all.
#' @noRd
occupied_cells <- function(position, path) {
  path <- rep_len(path, length(position))
  sorted <- order(path, position)
  new <- c(TRUE, diff(path[sorted]) > 0L | diff(position[sorted]) > 1e-7)
  list(
    lengths = tabulate(path[sorted][new]),
    position = position[sorted][new],
    cell = replace(path, sorted, cumsum(new))
  )
}

#' A function of the gap, at each cell but the first of a path
#' @param grid List from `new_grid()`.
#' @param value Numeric or traced vector, with one entry for each of `grid$gaps` or one for all.
#' @noRd
by_gap <- function(grid, value) entries_at(value, grid$gap)

#' The cell `lag` steps before each of some cells, or `NA` before the start of its path
#' @param grid List from `new_grid()`.
#' @param cells Integer vector.
#' @param lag Integer.
#' @noRd
cells_before <- function(grid, cells, lag) if (lag) replace(cells - lag, grid$depth[cells] <= lag, NA) else cells
