#' Graphs and lattices, as R-INLA handles them
#'
#' [f()] takes a graph in any of these forms, so none of this is needed to fit a model.
#'
#' @param ... For `inla.read.graph()`, one graph, or the numbers of a graph file in several pieces. Otherwise empty.
#' @param graph,object,x Graph: an adjacency matrix, an `nb` object, a list from `inla.read.graph()`, the name of a
#'   graph file, or that file's text.
#' @param size.only Flag: give only the number of nodes?
#' @param filename String.
#' @param mode String. The file is always text, which both packages read.
#' @param reordering Integer vector with each node's new place, a list from `inla.qreordering()`, or `NULL`.
#' @param irow,icol,node Integer vectors: places on a lattice, and their nodes in `"rw2d"`.
#' @param nrow,ncol Whole numbers: the lattice's size.
#' @param a.matrix,a.vector A lattice's values as a matrix, and in the order of its nodes.
#' @return
#' * `inla.read.graph()`: a list of class `inla.graph`, with the number `n` of nodes, each one's count `nnbs` and list
#'   `nbs` of neighbours, and the connected components `cc`: each node's `id`, their number `n`, and their `nodes`.
#' * `inla.graph2matrix()`: a sparse matrix with ones for neighbours and on the diagonal. `inla.spy()` draws it.
#' * `inla.qreordering()`: a list with the `name` of an ordering that keeps a Cholesky factor sparse, each node's new
#'   place (`reordering`), and each place's node (`ireordering`).
#' * `inla.write.graph()`: `filename`.
#' * `inla.lattice2node()`, `inla.node2lattice()`, `inla.matrix2vector()` and `inla.vector2matrix()`: the other form.
#' @examples
#' graph <- inla.read.graph("4  1 1 2  2 2 1 3  3 1 2  4 0")
#' summary(graph)
#' inla.graph2matrix(inla.write.graph(graph, tempfile()))
#' inla.lattice2node(2, 3, nrow = 5, ncol = 4)
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.read.graph <- function(..., size.only = FALSE) {
  given <- list(...)
  if (!length(given)) {
    abort("{.fn inla.read.graph} needs a graph.")
  }
  plain <- length(given) > 1L || (is.numeric(given[[1L]]) && is.null(dim(given[[1L]])))
  text <- if (plain) paste(unlist(lapply(given, format, scientific = FALSE)), collapse = " ")
  graph <- read_graph(text %||% given[[1L]], "The graph")
  if (check_flag(size.only, "`size.only`")) {
    return(graph$size)
  }
  nodes <- seq_len(graph$size)
  nbs <- unname(lapply(split(c(graph$from, graph$to), factor(c(graph$to, graph$from), nodes)), sort))
  first <- graph_components(graph$size, graph$from, graph$to)
  id <- match(first, unique(first))
  cc <- list(id = id, n = max(id), nodes = unname(split(nodes, id)))
  own <- list(n = graph$size, nnbs = lengths(nbs), nbs = structure(nbs, region.id = graph$names), cc = cc)
  structure(own, class = "inla.graph")
}

#' @rdname inla.read.graph
#' @export
inla.graph2matrix <- function(graph, ...) {
  check_unused(list(...), "inla.graph2matrix")
  graph <- read_graph(graph, "`graph`")
  nodes <- seq_len(graph$size)
  names <- if (!identical(graph$names, as.character(nodes))) graph$names
  sparseMatrix(c(nodes, graph$from, graph$to), c(nodes, graph$to, graph$from), x = 1, dimnames = list(names, names))
}

#' @rdname inla.read.graph
#' @export
inla.write.graph <- function(graph, filename = "graph.dat", mode = "ascii", ...) {
  check_unused(list(...), "inla.write.graph")
  check_choice(mode, c("binary", "ascii"), "`mode`")
  graph <- inla.read.graph(graph)
  lines <- paste(seq_len(graph$n), graph$nnbs, vapply(graph$nbs, paste, "", collapse = " "))
  user_code(suppressWarnings(writeLines(c(sprintf("%d", graph$n), trimws(lines)), filename)), "`filename`")
  filename
}

#' @rdname inla.read.graph
#' @export
inla.qreordering <- function(graph) {
  pattern <- Matrix::forceSymmetric(inla.graph2matrix(graph))
  nodes <- Matrix::Cholesky(pattern, perm = TRUE, Imult = nrow(pattern))@perm + 1L
  list(name = "amd", reordering = order(nodes), ireordering = nodes)
}

#' @rdname inla.read.graph
#' @export
inla.spy <- function(graph, reordering = NULL, ...) {
  pattern <- Matrix::mat2triplet(inla.graph2matrix(graph, ...))
  size <- max(pattern$i)
  place <- (if (is.list(reordering)) reordering[["reordering"]] else reordering) %||% seq_len(size)
  if (!is.numeric(place) || length(place) != size || !setequal(place, seq_len(size))) {
    abort("{.arg reordering} must hold each of 1 to {size} once.")
  }
  ends <- c(0.5, size + 0.5)
  graphics::plot(ends, ends, type = "n", ylim = rev(ends), asp = 1, xlab = "Node", ylab = "Node")
  x <- place[pattern$j]
  y <- place[pattern$i]
  graphics::rect(x - 0.5, y - 0.5, x + 0.5, y + 0.5, col = "black")
  invisible()
}

#' @rdname inla.read.graph
#' @method summary inla.graph
#' @export
summary.inla.graph <- function(object, ...) list(n = object$n, ncc = object$cc$n, nnbs = table(object$nnbs))

#' @rdname inla.read.graph
#' @method plot inla.graph
#' @export
plot.inla.graph <- function(x, ...) inla.spy(x, ...)

#' @rdname inla.read.graph
#' @export
inla.lattice2node <- function(irow, icol, nrow, ncol) {
  check_places(irow, nrow, "`irow`") + nrow * (check_places(icol, ncol, "`icol`") - 1)
}

#' @rdname inla.read.graph
#' @export
inla.node2lattice <- function(node, nrow, ncol) {
  node <- check_places(node, check_number(nrow, "`nrow`") * check_number(ncol, "`ncol`"), "`node`")
  list(irow = (node - 1) %% nrow + 1, icol = (node - 1) %/% nrow + 1)
}

#' @rdname inla.read.graph
#' @export
inla.matrix2vector <- function(a.matrix) as.vector(a.matrix)

#' @rdname inla.read.graph
#' @export
inla.vector2matrix <- function(a.vector, nrow, ncol) {
  if (length(a.vector) != check_number(nrow, "`nrow`", min = 1) * check_number(ncol, "`ncol`", min = 1)) {
    abort("{.arg a.vector} has {length(a.vector)} values, but the lattice has {nrow * ncol} nodes.")
  }
  matrix(a.vector, nrow, ncol)
}

# nolint end

#' @param x Any object; must hold places from 1 to `count`, or `NA`.
#' @param count Any object; must be a whole number.
#' @param what String.
#' @noRd
check_places <- function(x, count, what) {
  count <- check_number(count, "The lattice's size", min = 1, whole = TRUE)
  check_rows(check_values(x, what) < 1 | x > count | x != round(x), x, what, paste("a whole number from 1 to", count))
}
