# The building blocks that every term lowers to. docs/architecture.md describes them.

#' A strand: one node's entry in each of some rows of a sheet
#' @param row Integer vector of rows.
#' @param node Integer vector of the component's nodes, one a row or one for all; `NA` for none.
#' @param value Numeric vector of coefficients, one a row or one for all.
#' @param factor Integer vector: the factor of the block's law that multiplies each, or 0 for none.
#' @param block Integer: which of the component's blocks.
#' @noRd
strand <- function(row, node, value = 1, factor = 0L, block = 1L) {
  list(row = row, node = as.integer(node), value = as.double(value), factor = factor, block = block)
}

#' A sheet: rows of the form `offset + sum of coefficient * node`
#' @param count Number of rows.
#' @param strands List of strands.
#' @param offset Numeric vector, one a row or one for all.
#' @noRd
sheet <- function(count, strands, offset = 0) {
  list(count = count, strands = strands, offset = as.double(offset))
}

#' A sheet whose row `k` is the sum over `j` of `values[[j]][k] * nodes[[j]][k]`
#' @param nodes List of equally long integer vectors.
#' @param values List or vector of coefficients, one entry for each of `nodes`.
#' @noRd
stencil <- function(nodes, values = 1) {
  row <- seq_along(nodes[[1L]])
  sheet(length(row), Map(strand, list(row), nodes, values))
}

#' A sheet whose rows are independent normals with mean zero
#' @param rows Sheet.
#' @param weight Numeric vector of precisions, one a row or one for all.
#' @param factor,block As for `strand()`: the factor that multiplies the weight.
#' @noRd
penalty <- function(rows, weight = 1, factor = 1L, block = 1L) {
  c(rows, list(value = as.double(weight), factor = factor, block = block))
}

#' A block: a law of the engine, applied to some of a component's hyperparameters
#' @param law String.
#' @param constants Numeric vector, as the law defines it.
#' @param hypers Integer vector: which of the component's hyperparameters.
#' @noRd
block <- function(law, constants, hypers = 1L) {
  list(law = law, constants = as.double(constants), hypers = hypers)
}

#' The strands that add `weight[r]` times row `index[r]` of a stencil to each data row `r`
#' @param states Sheet made by `stencil()`.
#' @param index Integer vector, one a data row; `NA` adds nothing.
#' @param weight Numeric vector, one a data row or one for all.
#' @noRd
load_states <- function(states, index, weight = 1) {
  at_index <- function(x) if (length(x) == 1L && states$count > 1L) x else x[index]
  lapply(states$strands, function(one) {
    strand(seq_along(index), one$node[index], at_index(one$value) * weight)
  })
}

#' A component: the nodes of one term, with their prior and their part in the predictor
#' @param name String that names it in messages.
#' @param size Number of nodes.
#' @param loading List of strands, whose rows are the data's.
#' @param reports List of `list(name, time, rows)`: the states to summarise, where `rows` is a sheet.
#' @param penalties,constraints Lists of sheets.
#' @param blocks,hypers Lists of blocks and of hyperparameters.
#' @param log_constant Number: the part of the prior's log normalising constant that no law gives.
#' @param owner String: the component whose nodes the strands refer to.
#' @noRd
component <- function(
  name,
  size,
  loading,
  reports,
  penalties = list(),
  constraints = list(),
  blocks = list(),
  hypers = list(),
  log_constant = 0,
  owner = name
) {
  list(
    name = name,
    size = size,
    loading = loading,
    reports = reports,
    penalties = penalties,
    constraints = constraints,
    blocks = blocks,
    hypers = hypers,
    log_constant = log_constant,
    owner = owner
  )
}
