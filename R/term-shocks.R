# A term's *shocks*: the disturbances of its states, each at a time and in a group. Auxiliary residuals need them
# reported, and an anomaly sets one free.

#' A path with its shocks reported if the term is `audited`, and with a free shift in each that is among its `freed`
#'
#' A shock's prior variance depends on the hyperparameters. So each has a *twin*: a node with the same prior, and no
#' data.
#' @param path List from `new_path()`.
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param group Factor or `NULL`: that of the rows.
#' @return The path, with its further `reports`. Their `keys` name the same shocks in any model of the spec.
#' @noRd
with_shocks <- function(path, term, grid, group) {
  for (k in seq_along(path$disturbances)) {
    noise <- path$disturbances[[k]]
    shock <- if (is.null(term[["waves"]]) || !term$rotate) locate_shock(noise, path$states, term$states)
    if (is.null(shock)) {
      next
    }
    labels <- list(position = grid$position[shock$cells], by = levels(group)[grid$path[shock$cells]])
    labels$keys <- paste(shock$name, term[["part"]], labels$position, labels$by)
    report <- function(kind, rows, own = TRUE) {
      c(list(name = shock$name, rows = rows, shock = kind, part = term[["part"]]), lapply(labels, `[`, own))
    }
    freed <- which(labels$keys %in% term[["freed"]])
    if (length(freed)) {
      shifts <- path$size + seq_along(freed)
      noise[[1L]]$entries <- c(noise[[1L]]$entries, list(triplets(freed, shifts, -1)))
      path <- with_normal_nodes(path, length(freed), 100 * term$scale)
      path$disturbances[[k]] <- noise
      path$reports <- c(path$reports, list(report("shift", stencil(list(shifts)), freed)))
    }
    if (isTRUE(term[["audited"]])) {
      twins <- stencil(list(path$size + seq_along(shock$cells)))
      path$size <- path$size + twins$count
      path$disturbances <- c(path$disturbances, list(`[[<-`(noise, 1L, twins)))
      path$reports <- c(path$reports, list(report("shock", noise[[1L]]), report("twin", twins)))
    }
  }
  path
}

#' The `name` of the state whose nodes a disturbance defines, and the `cells` at which it does; or `NULL`
#' @param noise List: one of a path's disturbances.
#' @param states List: that path's.
#' @param names Character vector: those of the states that are shown.
#' @noRd
locate_shock <- function(noise, states, names) {
  nodes <- noise[[1L]]$entries[[1L]]$node
  for (k in seq_along(states)[length(nodes) && !identical(noise[[2L]], Inf) && length(nodes) == noise[[1L]]$count]) {
    own <- states[[k]]$entries[[1L]]
    cells <- own$row[match(nodes, own$node)]
    if (!anyNA(cells) && !is.na(names[k])) {
      return(list(name = names[k], cells = cells))
    }
  }
}
