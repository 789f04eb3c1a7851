# Seasons that are sums of waves.

#' @param term List with the season's `period`, `states` and `prefix`.
#' @param shape List from `season_shape()`.
#' @param taken Logical vector: which of its harmonics a shorter season has.
#' @param context List, as for `prepare_special()`.
#' @noRd
prepare_harmonics <- function(term, shape, taken, context) {
  harmonics <- shape$harmonics[!taken]
  waves <- list(harmonic = rep(harmonics, each = 2L), sine = rep(c(FALSE, TRUE), length(harmonics)))
  # On the grid, the sine with a period of two steps is always zero.
  term$waves <- lapply(waves, `[`, !(waves$sine & 2 * waves$harmonic == term$period & context$clock$on_grid))
  term$firsts <- paste0(term$prefix, ifelse(term$waves$sine, "sin", "cos"), term$waves$harmonic)
  term$rotate <- term_option(term, "rotate", check_flag)
  sd <- term$options$sd
  separate <- is_choices(sd) && !(term$rotate && length(sd) == 1L)
  subjects <- if (separate) term$firsts else term$states
  share <- default_shares[["harmonic"]] / sqrt(length(harmonics) * shape$steps)
  term$hypers <- sd_hypers(term, one_each(sd, subjects, paste("`sd` in", term$where)), subjects, share)
  term$states <- if (term$rotate) term$states else term$firsts
  c(term, list(times = if (shape$closed || (separate && term$rotate)) "grid" else "any"))
}

#' A season of harmonics
#'
#' The nodes are the coefficients of fixed waves. A rotating pair of states is the same pair seen from a
#' turning frame, so its disturbances are the coefficients' own, turned; if they share one sd, nothing changes.
#'
#' Across a hole in the observed phases, the waves could do anything. There the season goes straight from one end to the
#' other, plus an arch whose height is a further node that no observation informs.
#' @param term List from `prepare_harmonics()`.
#' @param grid List from `new_grid()`.
#' @param theta List of traced numbers.
#' @param groups Integer vector: which of the fit's groups each path is, or `NA`.
#' @noRd
harmonic_path <- function(term, grid, theta, groups) {
  waves <- term$waves
  count <- length(waves$sine)
  precisions <- rep_len(lapply(theta, precision_of), count)
  partner <- seq_len(count) + ifelse(waves$sine, -1L, duplicated(waves$harmonic, fromLast = TRUE))
  static <- vapply(precisions, identical, NA, Inf)
  turned <- term$rotate & length(theta) > 1L & !(static & static[partner])
  path <- join_paths(lapply(ifelse(turned, list(1), precisions), walk_path, grid = grid))
  places <- season_places(term, grid$position)
  angle <- function(k, at = places) 2 * waves$harmonic[k] * at / term$period
  # State `k` of the turning frame at some cells, made of the rows that its pair have in `rows`.
  turn <- function(k, rows, cells) {
    along <- function(j, weight) take_rows(rows(j), seq_along(cells), weight[cells])$entries
    across <- if (partner[k] != k) along(partner[k], sinpi(angle(k)) * if (waves$sine[k]) -1 else 1)
    sparse_rows(length(cells), c(along(k, cospi(angle(k))), across))
  }
  own <- path
  noise_of <- cumsum(turned | !static)
  for (k in which(turned)) {
    path$disturbances[[noise_of[k]]] <- list(
      turn(k, function(j) own$disturbances[[noise_of[j]]][[1L]], grid$later),
      precisions[[k]]
    )
  }
  holes <- locate_holes(term, places, grid$path, groups)
  arches <- path$size + seq_len(max(holes$hole, 0L, na.rm = TRUE))
  wave <- function(k) {
    height <- function(at) (if (waves$sine[k]) sinpi else cospi)(angle(k, at))
    weight <- if (length(arches)) (1 - holes$share) * height(holes$from) + holes$share * height(holes$to)
    take_rows(own$states[[k]], seq_len(grid$size), weight %||% height(places))
  }
  parts <- lapply(seq_len(count), wave)
  if (length(arches)) {
    parts <- c(parts, list(stencil(list(arches[holes$hole]), list(sinpi(holes$share)))))
    path <- with_normal_nodes(path, length(arches), term$hole_sd)
  }
  total <- sparse_rows(grid$size, gather(parts, "entries"))
  path$loads <- list(list(total, 1))
  if (term$rotate) {
    path$states <- c(list(total), own$states)
    path$firsts <- function(k) turn(k, own$firsts, grid$first)
  }
  path
}
