# Random walks and trends, alone or as coefficients. `special.R` says what a term's list holds.

special_level <- list(
  arguments = function(sd = NULL) NULL,
  prepare = function(term, context) {
    term$states <- term$firsts <- term$name %||% "level"
    hypers <- single_sd(term, default_shares[["level"]] / sqrt(context$scales$gap))
    c(term, list(hypers = hypers, times = "any", absorbs = "(Intercept)", weak = weak_level(context$scales)))
  },
  path = function(term, grid, theta, values) walk_path(grid, precision_of(theta[[1L]]))
)

special_trend <- list(
  arguments = function(sd = NULL, slope_sd = NULL, damping = NULL) NULL,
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
    trend_path(
      grid,
      precision_of(theta[[1L]]),
      precision_of(theta[[2L]]),
      decay_of(theta[3L][[1L]]),
      !is.null(first_prior(term))
    )
  }
)

special_dynamic <- list(
  arguments = function(x = NULL, order = 1, sd = NULL) NULL,
  prepare = function(term, context) {
    if (is.null(term[["x"]])) {
      abort("{term$where} needs a covariate.")
    }
    order <- term_option(term, "order", check_number, min = 1, max = 2, whole = TRUE)
    label <- deparse1(term[["x"]], backtick = is.call(term[["x"]]))
    term$contrasts <- context$levelled
    check_width(context$frame$rows, nlevels(context$values$x), term$where)
    x <- dynamic_design(context$values$x, term$contrasts)
    term$states <- paste0(term$name %||% label, colnames(x))
    seen <- unname(asplit(x[!is.na(context$frame$y), , drop = FALSE], 2L))
    size <- vapply(seen, typical_size, 0)
    if (any(size == 0)) {
      abort(
        "{.var {term$states[size == 0][1L]}} in {term$where} is zero wherever the response is observed.",
        kind = c("constant", "input")
      )
    }
    share <- default_shares[[c("dynamic", "slope")[order]]] / (size * context$scales$gap^(order - 0.5))
    hypers <- sd_hypers(term, one_each(term$options$sd, term$states, paste("`sd` in", term$where)), term$states, share)
    term$scale <- term$scale / max(size)
    term$firsts <- paste0(rep(term$states, each = order), c("", "_slope")[seq_len(order)])
    if (context$scales$one_sided) {
      widths <- vapply(seen, covariate_width, 0, context$levelled)
      sds <- coefficient_reach(context$scales, context$levelled, TRUE) / ifelse(widths > 0, widths, size)
      term$weak <- weak_swing(term, c(rbind(sds, if (order == 2) 0.1 * sds / context$scales$gap)))
      term$allowance <- sds * vapply(seen, distance_from_zero, 0)
    }
    absorbs <- paste0(label, if (is.logical(context$values$x)) "TRUE" else colnames(x))
    c(term, list(order = order, hypers = hypers, times = c("any", "either")[order], absorbs = absorbs))
  },
  path = function(term, grid, theta, values) {
    x <- dynamic_design(values$x, term$contrasts)
    paths <- lapply(lapply(theta, precision_of), function(precision) {
      if (term$order == 1) walk_path(grid, precision) else trend_path(grid, Inf, precision)
    })
    path <- join_paths(paths)
    path$loads <- lapply(seq_along(paths), function(j) list(path$states[[j]], replace(x[, j], is.na(x[, j]), 0)))
    path
  }
)

#' The columns that a dynamic coefficient multiplies, named by what follows the covariate's name
#' @param x Vector, matrix or factor.
#' @param contrasts Flag: does a factor's first level go without?
#' @noRd
dynamic_design <- function(x, contrasts) {
  if (is.factor(x)) {
    return(stats::contr.treatment(levels(x), contrasts = contrasts)[as.integer(x), , drop = FALSE])
  }
  names <- if (NCOL(x) == 1L) "" else colnames(x) %||% seq_len(ncol(x))
  matrix(as.double(x), NROW(x), dimnames = list(NULL, names))
}

#' The hyperparameter of a damping
#' @param term List from `read_special()`.
#' @param given The user's prior, number or `NULL`.
#' @param state String: what it damps.
#' @param gap Number: the typical steps between observations.
#' @noRd
damping_hyper <- function(term, given, state, gap) {
  what <- paste("`damping` in", term$where)
  hyper <- new_hyper("proportion", sprintf("damping(%s)", state), given %||% default_damping(gap), what, static = 1)
  c(hyper, list(starts = log(8 * gap)))
}

#' A random walk
#' @param grid List from `new_grid()`.
#' @param precision Traced number, or `Inf` for a constant.
#' @noRd
walk_path <- function(grid, precision) {
  static <- identical(precision, Inf)
  state <- stencil(list(if (static) grid$path else seq_len(grid$size)))
  noises <- if (!static) {
    list(list(stencil(list(grid$later, grid$later - 1L), c(1, -1)), by_gap(grid, precision / grid$gaps)))
  }
  new_path(if (static) grid$paths else grid$size, list(state), noises, function(k) take_rows(state, grid$first))
}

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
  new_path(path$size, path$states, path$noises, firsts, log_constant = -lead * decay)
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
    noises = list(list(steps, by_gap(grid, level / grid$gaps)))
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
    noises = list(list(stencil(list(later + 1L, later, later - 1L), list(1, -1 - damping, damping)), slope, 2L))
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
    noises = list(list(stencil(slopes, list(1, -damping)), slope, 2L), list(steps, level))
  )
}

#' Several paths as one, whose states are the first of each and then the rest
#' @param paths List from `new_path()`, all with as many states.
#' @noRd
join_paths <- function(paths) {
  sizes <- vapply(paths, function(path) as.double(path$size), 0)
  bases <- as.integer(cumsum(c(0, sizes))[seq_along(paths)] * (check_size(sum(sizes), "A term") > 0))
  move <- function(rows, base) {
    rows$strands <- lapply(rows$strands, function(one) `[[<-`(one, "node", one$node + base))
    rows
  }
  count <- length(paths[[1L]]$states)
  states <- lapply(seq_len(count), function(k) Map(function(path, base) move(path$states[[k]], base), paths, bases))
  noises <- Map(
    function(path, base, k) lapply(path$noises, function(one) list(move(one[[1L]], base), one[[2L]], k)),
    paths,
    bases,
    seq_along(paths)
  )
  firsts <- function(k) {
    own <- (k - 1L) %/% count + 1L
    move(paths[[own]]$firsts((k - 1L) %% count + 1L), bases[own])
  }
  new_path(sum(sizes), unlist(states, recursive = FALSE), unlist(noises, recursive = FALSE), firsts)
}
