# Graphs that users supply.

#' A graph as a list of its `size`, its edges `from` and `to` (the lower first), and any `names`
#' @param x Any object; must be a matrix whose entries off the diagonal mark neighbours, an `nb` object, a
#'   list with `nbs`, or the name of a graph file.
#' @param what String.
#' @noRd
read_graph <- function(x, what) {
  if (is.character(x) && !is.matrix(x)) {
    x <- read_graph_file(x, what)
  } else if (is.list(x) && is.list(x[["nbs"]] %||% x[["neighbours"]])) {
    x <- structure(x[["nbs"]] %||% x[["neighbours"]], class = "nb")
  }
  if (inherits(x, "nb")) {
    graph <- list(
      size = length(x),
      from = rep(seq_along(x), lengths(unclass(x))),
      to = unlist(x, use.names = FALSE) %||% 0[0]
    )
    names <- attr(x, "region.id") %||% names(x)
    for (k in utils::head(which(!graph$to %in% 0:graph$size), 1L)) {
      abort("{what} gives node {graph$from[k]} the neighbour {graph$to[k]}, but has {graph$size} nodes.")
    }
  } else if (is.matrix(x) || inherits(x, "Matrix")) {
    entries <- matrix_entries(check_square(x, what), what)
    graph <- list(size = nrow(x), from = entries$i[entries$x != 0], to = entries$j[entries$x != 0])
    names <- rownames(x) %||% colnames(x)
  } else {
    abort("{what} must be a matrix, an {.cls nb} object or the name of a graph file, but is {describe(x)}.")
  }
  key <- function(a, b) a + as.double(graph$size) * b
  real <- graph$to > 0 & graph$from != graph$to & !duplicated(key(graph$from, graph$to))
  for (k in utils::head(which(real & !key(graph$to, graph$from) %in% key(graph$from, graph$to)), 1L)) {
    pair <- (names %||% seq_len(graph$size))[c(graph$from[k], graph$to[k])] # nolint: object_usage_linter.
    abort("{what} is not symmetric: {.val {pair[1L]}} has the neighbour {.val {pair[2L]}}, but not the reverse.")
  }
  kept <- real & graph$from < graph$to
  list(
    size = graph$size,
    from = as.integer(graph$from[kept]),
    to = as.integer(graph$to[kept]),
    names = if (!is.null(names)) trim_labels(as.character(names))
  )
}

#' A graph's Laplacian, in the form of `read_symmetric()`
#' @param graph List from `read_graph()`.
#' @param scale Numeric vector that multiplies it, the same within each connected part.
#' @noRd
graph_laplacian <- function(graph, scale = rep(1, graph$size)) {
  list(
    diagonal = scale * tabulate(c(graph$from, graph$to), graph$size),
    row = graph$from,
    column = graph$to,
    value = -scale[graph$from]
  )
}
