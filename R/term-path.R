# A path: the equations of a term, for all its groups.

#' The equations of a term
#' @param size Number of nodes.
#' @param states List of stencils, with one row a cell; those past `term$states` are hidden.
#' @param disturbances List of `list(rows, precision)`, and the number of its sd if not the first. Each row defines one
#'   new node, with unit Jacobian, and
#'   a precision of `Inf` makes it exact.
#' @param firsts Function of `k`: the stencil, with one row a path, of the `k`th of `term$firsts`.
#' @param loads List of `list(rows, weight)`: the stencils that enter the predictor. A weight may be one traced
#'   number, if the stencil has unit coefficients and a third entry gives the data's rows that it enters.
#' @param log_constant Number, traced or not, to add to the log density.
#' @param stacks Flag: does `firsts` take several `k` at once, and stack their rows? That is quicker for a long season.
#' @noRd
new_path <- function(size, states, disturbances, firsts, loads = list(list(states[[1L]], 1)), log_constant = 0,
                     stacks = FALSE) {
  constructed(size = length(size) == 1L)
}

#' A state that is always zero, as a stationary one without noise is
#' @param grid List from `new_grid()`.
#' @noRd
zero_path <- function(grid) new_path(0L, list(stencil(list(rep(NA, grid$size)))), NULL, NULL)

#' Several paths as one, whose states are the first of each and then the rest
#' @param paths List from `new_path()`, all with as many states.
#' @noRd
join_paths <- function(paths) {
  sizes <- vapply(paths, function(path) as.double(path$size), 0)
  bases <- as.integer(cumsum(c(0, sizes))[seq_along(paths)] * (check_size(sum(sizes), "A term") > 0))
  move <- function(rows, base) {
    rows$entries <- lapply(rows$entries, function(one) `[[<-`(one, "node", one$node + base))
    rows
  }
  count <- length(paths[[1L]]$states)
  states <- lapply(seq_len(count), function(k) Map(function(path, base) move(path$states[[k]], base), paths, bases))
  moved <- function(path, base, k) lapply(path$disturbances, function(one) list(move(one[[1L]], base), one[[2L]], k))
  disturbances <- Map(moved, paths, bases, seq_along(paths))
  firsts <- function(k) {
    own <- (k - 1L) %/% count + 1L
    move(paths[[own]]$firsts((k - 1L) %% count + 1L), bases[own])
  }
  new_path(sum(sizes), unlist(states, recursive = FALSE), unlist(disturbances, recursive = FALSE), firsts)
}

#' A path with some more nodes, which are independent and normal
#' @param path List from `new_path()`.
#' @param count Their number.
#' @param sd Number.
#' @noRd
with_normal_nodes <- function(path, count, sd) {
  path$penalties <- c(path$penalties, list(penalty(stencil(list(path$size + seq_len(count))), 1 / sd^2)))
  path$log_constant <- path$log_constant - count * log(2 * pi * sd^2) / 2
  `[[<-`(path, "size", path$size + count)
}

#' The precision of an sd, which is infinite if the state is static
#' @param theta Traced number, or `NULL` for a static hyperparameter.
#' @noRd
precision_of <- function(theta) if (is.null(theta)) Inf else exp(theta)

#' Minus the logarithm of a damping, which is zero if there is none
#' @inheritParams precision_of
#' @noRd
decay_of <- function(theta) if (is.null(theta)) 0 else log1p(exp(-theta))
