# Symmetric matrices that users supply, as lists of `diagonal` and of `row`, `column` and `value`
# above it.

#' The largest connected part of a matrix whose eigenvalues are computed
#' @noRd
max_spectrum_size <- 5000L

#' Whether something is a matrix of numbers, dense or sparse, and not empty
#' @param x Any object.
#' @noRd
is_numeric_matrix <- function(x) {
  ((is.matrix(x) && (is.numeric(x) || is.logical(x))) || inherits(x, "Matrix")) && all(dim(x))
}

#' @param x Any object; must be a square matrix, dense or sparse.
#' @param what String.
#' @noRd
check_square <- function(x, what) {
  if (!is_numeric_matrix(x) || nrow(x) != ncol(x)) {
    abort("{what} must be a square numeric matrix, but is {describe(x)}.")
  }
  x
}

#' The entries `i`, `j` and `x` of a matrix, which must be finite
#' @param x Matrix, dense or sparse.
#' @param what String.
#' @noRd
matrix_entries <- function(x, what) {
  if (is.matrix(x)) {
    at <- unname(which(x != 0 | is.na(x), arr.ind = TRUE))
    all <- list(i = at[, 1L], j = at[, 2L], x = as.double(x[at]))
  } else {
    all <- Matrix::mat2triplet(methods::as(methods::as(methods::as(x, "dMatrix"), "generalMatrix"), "CsparseMatrix"))
  }
  for (k in utils::head(which(!is.finite(all$x)), 1L)) {
    abort("{what} must be finite, but entry [{all$i[k]}, {all$j[k]}] is {all$x[k]}.")
  }
  all
}

#' A matrix of any shape, as a sparse one
#' @param x Any object.
#' @param what String.
#' @noRd
read_rectangle <- function(x, what) {
  if (!is_numeric_matrix(x)) {
    abort("{what} must be a numeric matrix, but is {describe(x)}.")
  }
  all <- matrix_entries(x, what)
  sparseMatrix(all$i, all$j, x = all$x, dims = dim(x))
}

#' The rows of a sparse matrix
#' @param x Matrix from `read_rectangle()`.
#' @param padded Flag: make it a stencil, in which every row is as long as the longest?
#' @noRd
matrix_rows <- function(x, padded = TRUE) {
  all <- Matrix::mat2triplet(x)
  sorted <- order(all$i)
  slots <- unname(split(sorted, sequence(tabulate(all$i))))
  if (!padded) {
    return(sparse_rows(nrow(x), lapply(slots, function(own) triplets(all$i[own], all$j[own], all$x[own]))))
  }
  column <- function(values, empty) lapply(slots, function(own) replace(rep(empty, nrow(x)), all$i[own], values[own]))
  stencil(column(all$j, NA), column(all$x, 0))
}

#' The entries of a symmetric matrix
#' @param x Any object.
#' @param what String.
#' @noRd
read_symmetric <- function(x, what) {
  n <- nrow(check_square(x, what))
  all <- matrix_entries(x, what)
  mirror <- all$x[match(all$j + as.double(n) * all$i, all$i + as.double(n) * all$j)]
  mirror[is.na(mirror)] <- 0
  for (k in utils::head(which(abs(all$x - mirror) > 1e-8 * max(abs(all$x), 0)), 1L)) {
    abort("{what} must be symmetric, but entry [{all$i[k]}, {all$j[k]}] is {all$x[k]} and its mirror is {mirror[k]}.")
  }
  upper <- all$i < all$j & all$x != 0
  diagonal <- replace(numeric(n), all$i[all$i == all$j], all$x[all$i == all$j])
  list(diagonal = diagonal, row = all$i[upper], column = all$j[upper], value = all$x[upper])
}

#' A quadratic form as weighted squares: of a sum or difference for each pair, and of each node
#' @param entries List from `read_symmetric()`. If it is `rooted`, the squares are instead the rows of a Cholesky
#'   factor, which has more entries but no negative weights.
#' @param weight Traced number that multiplies the matrix.
#' @noRd
matrix_penalties <- function(entries, weight) {
  nodes <- seq_along(entries$diagonal)
  if (isTRUE(entries[["rooted"]])) {
    root <- Matrix::expand(Matrix::Cholesky(shifted_matrix(entries, 1e-11), LDL = FALSE, super = FALSE))
    rows <- matrix_rows(methods::as(Matrix::crossprod(root$L, root$P), "generalMatrix"))
    return(list(penalty(rows, weight), penalty(stencil(list(integer())), weight)))
  }
  size <- abs(entries$value)
  rest <- entries$diagonal - c(rowsum(c(size, size, 0 * nodes), c(entries$row, entries$column, nodes)))
  # What rounding leaves of a zero row sum would make an intrinsic model proper or indefinite.
  left <- which(abs(rest) > 1e-14 * abs(entries$diagonal))
  list(
    penalty(stencil(list(entries$row, entries$column), list(1, sign(entries$value))), size * weight),
    penalty(stencil(list(left)), rest[left] * weight)
  )
}

#' @param entries List from `read_symmetric()`; must be of a positive semidefinite matrix.
#' @param what String.
#' @noRd
check_semidefinite <- function(entries, what) {
  outcome <- tryCatch(
    Matrix::Cholesky(shifted_matrix(entries, 1e-9), LDL = FALSE),
    warning = identity,
    error = identity
  )
  if (inherits(outcome, "condition")) {
    abort("{what} must be positive semidefinite and not zero.")
  }
  entries
}

#' A matrix with a share of its largest diagonal entry added to each
#' @param entries List from `read_symmetric()`.
#' @param share Number.
#' @noRd
shifted_matrix <- function(entries, share) {
  nodes <- seq_along(entries$diagonal)
  values <- c(entries$diagonal + share * max(entries$diagonal), entries$value)
  sparseMatrix(c(nodes, entries$row), c(nodes, entries$column), x = values, symmetric = TRUE)
}

#' The eigenvalues of a matrix, with their multiplicities, and each node's place in its part if all are equal
#'
#' Each connected part is decomposed alone, and equal parts only once, so a graph that is repeated
#' at every time costs no more than the graph.
#' @param entries List from `read_symmetric()`.
#' @param what String.
#' @noRd
matrix_spectrum <- function(entries, what) {
  n <- length(entries$diagonal)
  part <- factor(graph_components(n, entries$row, entries$column))
  if (max(tabulate(part)) > max_spectrum_size) {
    abort("{what} connects {max(tabulate(part))} nodes; the limit is {max_spectrum_size}.", kind = "limit")
  }
  place <- stats::ave(seq_len(n), part, FUN = seq_along)
  parts <- unname(Map(
    function(diagonal, edges) {
      list(diagonal, cbind(place[entries$column[edges]], place[entries$row[edges]]), entries$value[edges])
    },
    split(entries$diagonal, part),
    split(seq_along(entries$row), part[entries$row])
  ))
  keys <- vapply(parts, function(one) paste(unlist(one), collapse = " "), "")
  values <- lapply(parts[!duplicated(keys)], function(one) {
    lower <- replace(diag(one[[1L]], length(one[[1L]])), one[[2L]], one[[3L]])
    eigen(lower, symmetric = TRUE, only.values = TRUE)$values
  })
  list(
    values = unlist(values),
    counts = rep(tabulate(match(keys, unique(keys))), lengths(values)),
    places = if (length(values) == 1L) place
  )
}

#' A matrix, or the one in a file of rows, columns and values, which need hold only one triangle
#' @param x Any object.
#' @param what String.
#' @noRd
read_matrix <- function(x, what) {
  if (!is.character(x) || is.matrix(x)) {
    return(check_square(x, what))
  }
  lines <- as_number_lines(read_words(x, what), x, what, header = TRUE)
  placed <- function(line) length(line) == 3L && all(line[1:2] >= 0 & line[1:2] == round(line[1:2]))
  for (line in names(Filter(Negate(placed), lines))) {
    abort("Line {line} of {.file {x}}, for {what}, must hold a row number, a column number and a value.")
  }
  entries <- do.call(rbind, lines)
  at <- entries[, 1:2, drop = FALSE] + (min(entries[, 1:2]) == 0)
  size <- check_size(max(at), what, length(lines))
  for (line in names(lines)[duplicated(at[, 1L] + size * at[, 2L])]) {
    abort("Line {line} of {.file {x}}, for {what}, repeats an entry.")
  }
  if (all(at[, 1L] <= at[, 2L]) || all(at[, 1L] >= at[, 2L])) {
    upper <- list(pmin(at[, 1L], at[, 2L]), pmax(at[, 1L], at[, 2L]))
    return(sparseMatrix(upper[[1L]], upper[[2L]], x = entries[, 3L], dims = c(size, size), symmetric = TRUE))
  }
  sparseMatrix(at[, 1L], at[, 2L], x = entries[, 3L], dims = c(size, size))
}

#' The sparse matrix `A` and the vector `e` of a user's constraints `A x = e`, or `NULL` if there are none
#' @param given Any object.
#' @param size Number of entries of `x`.
#' @param what String.
#' @noRd
read_linear_constraints <- function(given, size, what) {
  if (!length(check_options(given, c("A", "e"), what))) {
    return()
  }
  a <- read_rectangle(if (is.null(dim(given[["A"]]))) rbind(given[["A"]]) else given$A, paste("`A` of", what))
  if (ncol(a) != size || !is.numeric(given[["e"]]) || length(given$e) != nrow(a) || !all(is.finite(given$e))) {
    abort("{what} needs a matrix {.arg A} of {size} columns, and a number in {.arg e} for each of its rows.")
  }
  list(A = a, e = as.double(given$e))
}
