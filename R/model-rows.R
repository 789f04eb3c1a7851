# The building blocks that every term lowers to. docs/architecture.md describes them.

#' Triplets (row, node, coefficient), each part a vector, that put one node in each of some sparse rows
#' @param row Integer vector of rows.
#' @param node Integer vector of the component's nodes, one a row or one for all; `NA` for none.
#' @param value Numeric or traced vector of coefficients, one a row or one for all.
#' @noRd
triplets <- function(row, node, value = 1) c(list(row = row, node = as.integer(node)), as_scaled(value))

#' Sparse rows of the form `offset + sum of coefficient * node`
#' @param count Number of rows.
#' @param entries List of `triplets()`.
#' @param offset Numeric vector, one a row or one for all.
#' @noRd
sparse_rows <- function(count, entries, offset = 0) {
  list(count = count, entries = entries, offset = as.double(offset))
}

#' Sparse rows, of which row `k` is the sum over `j` of `values[[j]][k] * nodes[[j]][k]`
#' @param nodes List of equally long integer vectors.
#' @param values List or vector of coefficients, one entry for each of `nodes`.
#' @noRd
stencil <- function(nodes, values = 1) {
  row <- seq_along(nodes[[1L]])
  sparse_rows(length(row), unname(Map(triplets, list(row), nodes, values)))
}

#' Some rows of a stencil, each times a weight
#' @param rows Sparse rows made by `stencil()` or `matrix_rows()`.
#' @param index Integer vector of its rows; `NA` gives an empty row.
#' @param weight Numeric vector, one for each of `index` or one for all.
#' @param into Integer vector: the rows that they become.
#' @noRd
take_rows <- function(rows, index, weight = 1, into = seq_along(index)) {
  take <- function(one) {
    at <- if (length(one$row) < rows$count) match(index, one$row) else index
    scaled <- list(value = entries_at(one$value, at) * weight, parameter = entries_at(one$parameter, at))
    triplets(into, one$node[at], scaled)
  }
  sparse_rows(length(index), lapply(rows$entries, take), entries_at(rows$offset, index))
}

#' Triplets that are moved to other rows, and weighted
#' @param entries List of `triplets()`. Those of any row that is not in `from` are dropped.
#' @param from,into Integer vectors: distinct rows, and the row that each becomes.
#' @param weights Numeric vector, one for each of `from`.
#' @noRd
move_entries <- function(entries, from, into, weights) {
  lapply(entries, function(one) {
    own <- match(one$row, from)
    at <- which(!is.na(own))
    fields <- lapply(one[c("node", "value", "parameter")], function(x) rep_len(entries_at(x, at), length(at)))
    fields$value <- fields$value * weights[own[at]]
    replace(one, c("row", names(fields)), c(list(into[own[at]]), fields))
  })
}

#' Sums of the rows of a stencil whose coefficients are constant
#' @param rows Sparse rows made by `stencil()`.
#' @param sums List: sum `i` takes `x` times row `j`.
#' @noRd
combine_rows <- function(rows, sums) {
  entries <- take_rows(rows, sums$j, sums$x, into = sums$i)$entries
  if (length(entries) > 1L) {
    field <- function(name) unlist(lapply(entries, function(one) rep_len(one[[name]], length(one$row))))
    used <- which(field("node") > 0L)
    total <- Matrix::mat2triplet(Matrix::drop0(sparseMatrix(
      field("row")[used],
      field("node")[used],
      x = field("value")[used]
    )))
    entries <- list(triplets(total$i, total$j, total$x))
  }
  sparse_rows(max(sums$i), entries)
}

#' Sparse rows that are independent normals with mean zero
#' @param rows Sparse rows.
#' @param weight Numeric or traced vector of precisions, one a row or one for all.
#' @param tag String: "plain", "exact", "student" (see `term-tails.R`), or the form of a graph's penalty, "spatial" or
#'   "spectral".
#' @noRd
penalty <- function(rows, weight, tag = "plain") c(rows, as_scaled(weight), list(tag = tag))

#' Sparse rows that are exactly zero
#' @param rows Sparse rows.
#' @param scale Number: the size of the rows' terms. It keeps rounding small, and changes no result.
#' @noRd
exact_rows <- function(rows, scale) penalty(rows, 1 / scale^2, "exact")

#' The rows that make some nodes exactly one, so that they can carry constants
#' @param nodes Integer vector.
#' @noRd
unit_nodes <- function(nodes) exact_rows(`[[<-`(stencil(list(nodes)), "offset", -1), 1)
