# Random walks and trends, alone or as coefficients. `term-definitions.R` says what a term's list holds.

special_trend <- list(
  arguments = function(sd = NULL, slope_sd = NULL, damping = NULL, df = NULL) NULL,
  graph = TRUE,
  carries = function(term) TRUE,
  prepare = function(term, context) {
    term$states <- term$firsts <- if (is.null(term$name)) c("level", "slope") else paste0(term$name, c("", "_slope"))
    options <- term$options
    given <- list(options[["sd"]], options$slope_sd)
    if (is_choices(given[[1L]])) {
      if (!is.null(given[[2L]])) {
        abort("Give {term$where} a list in {.arg sd} or a {.arg slope_sd}, not both.")
      }
      given <- one_each(given[[1L]], term$states, paste("`sd` in", term$where))
    }
    gap <- context$scales$gap
    hypers <- sd_hypers(term, given, term$states, default_shares[c("level", "slope")] / gap^c(0.5, 1.5))
    if (!any(have(hypers, "fixed"))) {
      # A slope that does the level's work lies far out in its default prior, where no other start leads.
      hypers[[2L]]$starts <- c(NA, -2 * log(0.7 * term$scale / gap^1.5))
    }
    if (!is.null(options$damping) && !isFALSE(options$damping)) {
      hypers[[3L]] <- damping_hyper(term, if (!isTRUE(options$damping)) options$damping, term$states[2L], gap)
    }
    c(term, list(hypers = hypers, times = "either", absorbs = "(Intercept)", weak = weak_level(context$scales, TRUE)))
  },
  path = function(term, grid, theta, values) {
    decay <- decay_of(theta[3L][[1L]])
    trend_path(grid, precision_of(theta[[1L]]), precision_of(theta[[2L]]), decay, !is.null(first_prior(term)))
  },
  integrated = function(term, position) list(difference = c(1, -2, 1), noises = list(c(1, -1), 1))
)

#' A level that moves by a slope
#' @param grid List from `new_grid()`.
#' @param level,slope Precisions: traced numbers, or `Inf`.
#' @param decay Traced number from `decay_of()`, or 0.
#' @param anchored Flag: does the first state have a prior?
#' @noRd
trend_path <- function(grid, level, slope, decay = 0, anchored = FALSE) {
  damped <- is_traced(decay)
  path <- if (!damped && identical(slope, Inf)) {
    drift_path(grid, level)
  } else if (grid$regular && identical(level, Inf)) {
    smooth_path(grid, slope, exp(-decay))
  } else {
    local_trend_path(grid, level, slope, decay)
  }
  # The flat prior is on the slope at the first observation, so that leading missing rows change nothing.
  seen <- sort(grid$observed[damped && !anchored])
  seen <- seen[!duplicated(grid$path[seen])]
  lead <- sum(grid$position[seen] - grid$position[grid$first[grid$path[seen]]])
  firsts <- function(k) take_rows(path$states[[k]], grid$first)
  new_path(path$size, path$states, path$disturbances, firsts, log_constant = -lead * decay)
}

#' A trend whose slope is constant
#' @inheritParams trend_path
#' @noRd
drift_path <- function(grid, level) {
  static <- identical(level, Inf)
  size <- if (static) grid$paths else grid$size
  slopes <- size + grid$path
  if (static) {
    elapsed <- grid$position - grid$position[grid$first][grid$path]
    return(list(
      size = 2L * size,
      states = list(stencil(list(grid$path, slopes), list(1, elapsed)), stencil(list(slopes)))
    ))
  }
  later <- grid$later
  steps <- stencil(list(later, later - 1L, slopes[later]), list(1, -1, by_gap(grid, -grid$gaps)))
  list(
    size = size + grid$paths,
    states = list(stencil(list(seq_len(size))), stencil(list(slopes))),
    disturbances = list(list(steps, by_gap(grid, level / grid$gaps)))
  )
}

#' A trend whose level has no noise of its own: the nodes are the levels, with one more after the last
#' @inheritParams trend_path
#' @param damping Number, traced or not.
#' @noRd
smooth_path <- function(grid, slope, damping) {
  nodes <- seq_len(grid$size) + grid$path - 1L
  later <- nodes[grid$later]
  list(
    size = grid$size + grid$paths,
    states = list(stencil(list(nodes)), stencil(list(nodes + 1L, nodes), c(1, -1))),
    disturbances = list(list(stencil(list(later + 1L, later, later - 1L), list(1, -1 - damping, damping)), slope, 2L))
  )
}

#' A trend with a level and a slope at every cell
#'
#' In continuous time the slope is a Brownian motion or, if damped, an Ornstein-Uhlenbeck process, and the
#' level gains its integral. The level's row is conditional on the slopes at both ends of the gap.
#' @inheritParams trend_path
#' @noRd
local_trend_path <- function(grid, level, slope, decay) {
  gap <- grid$gaps
  later <- grid$later
  slopes <- list(grid$size + later, grid$size + later - 1L)
  damping <- by_gap(grid, exp(-decay * gap))
  if (grid$regular) {
    steps <- stencil(list(later, later - 1L, slopes[[2L]]), c(1, -1, -1))
  } else {
    damped <- is_traced(decay)
    reach <- by_gap(grid, if (damped) -tanh(decay * gap / 2) / decay else -gap / 2)
    steps <- stencil(c(list(later, later - 1L), slopes), list(1, -1, reach, reach))
    between <- gap^3 / 4 * if (damped) trace_call("tanh_deficit", decay * gap / 2) else 1 / 3
    if (identical(slope, Inf)) {
      level <- if (identical(level, Inf)) Inf else by_gap(grid, level / gap)
    } else {
      level <- by_gap(grid, 1 / (gap / level + between / slope))
      slope <- by_gap(grid, slope / if (damped) expm1(-2 * decay * gap) / (-2 * decay) else gap)
    }
  }
  list(
    size = 2 * grid$size,
    states = list(stencil(list(seq_len(grid$size))), stencil(list(grid$size + seq_len(grid$size)))),
    disturbances = list(list(stencil(slopes, list(1, -damping)), slope, 2L), list(steps, level))
  )
}
