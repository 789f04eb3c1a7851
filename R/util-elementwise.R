# Small algebra, done for each element of some arrays at once.

#' The lower Cholesky factor of a covariance for each element of some arrays, as a matrix of such arrays
#' @param count Number of rows of a covariance.
#' @param covariance Function of a row and a column, which gives a numeric array.
#' @param least Number: a smaller pivot is raised to this.
#' @noRd
cholesky_each <- function(count, covariance, least = 0) {
  root <- matrix(list(), count, count)
  for (j in seq_len(count)) {
    own <- covariance(j, j)
    for (i in j:count) {
      rest <- Reduce(
        function(rest, m) rest - root[[i, m]] * root[[j, m]],
        seq_len(j - 1L),
        if (i == j) own else covariance(i, j)
      )
      root[[i, j]] <- if (i == j) {
        sqrt(pmax(rest, least))
      } else {
        ifelse(root[[j, j]]^2 > 1e-7 * abs(own), rest / root[[j, j]], 0)
      }
    }
  }
  root
}

#' Solve `t(root) %*% x = b` for each element
#' @param root Matrix from `cholesky_each()`.
#' @param b List of numeric arrays.
#' @noRd
solve_upper_each <- function(root, b) {
  for (i in rev(seq_along(b))) {
    b[[i]] <- Reduce(function(rest, j) rest - root[[j, i]] * b[[j]], seq_along(b)[-seq_len(i)], b[[i]]) / root[[i, i]]
  }
  b
}

#' Solve `root %*% x = b` for each element
#' @inheritParams solve_upper_each
#' @noRd
solve_lower_each <- function(root, b) {
  for (i in seq_along(b)) {
    b[[i]] <- Reduce(function(rest, j) rest - root[[i, j]] * b[[j]], seq_len(i - 1L), b[[i]]) / root[[i, i]]
  }
  b
}

#' Errors made uncorrelated, with variance one
#' @param errors List of numeric vectors.
#' @inheritParams cholesky_each
#' @noRd
whiten <- function(errors, covariance) {
  root <- cholesky_each(length(errors), covariance)
  for (i in seq_along(errors)) {
    rest <- Reduce(function(rest, j) rest - root[[i, j]] * errors[[j]], seq_len(i - 1L), errors[[i]])
    errors[[i]] <- ifelse(root[[i, i]] > 0, rest / root[[i, i]], 0)
  }
  errors
}

#' @param x Numeric matrix.
#' @noRd
column_log_sums <- function(x) {
  top <- do.call(pmax, asplit(x, 1L))
  c(top + log(colSums(exp(x - rep(top, each = nrow(x))))))
}

#' Exponentials that sum to one
#' @param eta List of equally shaped numeric arrays.
#' @noRd
softmax <- function(eta) {
  top <- do.call(pmax, eta)
  sizes <- lapply(eta, function(own) exp(own - top))
  lapply(sizes, `/`, Reduce(`+`, sizes))
}
