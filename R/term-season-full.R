# Seasons with an effect for each phase.

#' @param term List with the season's `period` and `states`.
#' @param dropped Integer vector: the harmonics that a shorter season has.
#' @noRd
prepare_full_season <- function(term, dropped) {
  filter <- c(1, -1)
  if (length(dropped)) {
    # The polynomial whose roots are frequency zero and those dropped, from its values round the circle.
    roots <- unique(c(0, dropped, term$period - dropped))
    circle <- exp(2i * pi * seq(0, length(roots)) / (length(roots) + 1))
    logs <- vapply(circle, function(z) sum(log(1 - z * exp(2i * pi * roots / term$period))), 0i)
    filter <- Re(stats::fft(ifelse(is.finite(logs), exp(logs), 0))) / length(circle)
    filter <- ifelse(abs(filter - round(filter)) < 1e-9, round(filter), filter)
  }
  term$firsts <- sprintf("%s[%d]", term$states, seq_len(term$period + 1 - length(filter)))
  times <- if (isTRUE(term[["calendar"]]$unit %in% c("month", "year"))) "any" else "grid"
  c(term, list(filter = filter, hypers = single_sd(term, default_shares[["season"]]), times = times))
}

#' The sd of the vague prior on a further, fixed effect of each month's last day, whichever day that is
#' @param term List with any `calendar`.
#' @param places Numeric vector: those that are observed.
#' @param scales List from `data_scales()`.
#' @return `NULL` unless the season is monthly, and the data have some day both as a month's last and not.
#' @noRd
month_end_sd <- function(term, places, scales) {
  last <- if (identical(term[["calendar"]]$unit, "month")) is_month_end(places)
  if (length(last) && any(places[last] %% 31 %in% (places[!last] %% 31))) coefficient_reach(scales, TRUE, FALSE)
}

#' A full season, with a cell for each phase of its own calendar that lies among the times of a grid
#' @inheritParams full_season_path
#' @noRd
calendar_season_path <- function(term, grid, precision) {
  if (is.null(term[["calendar"]])) {
    return(full_season_path(term, grid, precision))
  }
  places <- floor(season_places(term, grid$position) + if (term$calendar$unit == "step") 0.5 else 0)
  own <- new_grid(places, factor(grid$path), TRUE, term$where)
  path <- full_season_path(term, own, precision)
  state <- take_rows(path$states[[1L]], own$cell)
  if (!is.null(term[["end_sd"]])) {
    ends <- stencil(list(ifelse(is_month_end(places), path$size + grid$path, NA)))
    state <- sparse_rows(grid$size, c(state$entries, ends$entries))
    path <- with_normal_nodes(path, grid$paths, term$end_sd)
  }
  replace(path, c("states", "loads"), list(list(state), list(list(state, 1))))
}

#' A full season, in terms of its running sums
#'
#' The state is `filter` applied to the nodes, which for a lone season is a difference. A sum over a
#' period is then the difference of two nodes, however long the period.
#' @param term List from `prepare_full_season()`.
#' @param grid List from `new_grid()`.
#' @param precision Traced number, or `Inf`.
#' @noRd
full_season_path <- function(term, grid, precision) {
  period <- as.integer(term$period)
  free <- length(term$firsts)
  lags <- which(term$filter != 0) - 1L
  static <- identical(precision, Inf)
  # A fixed pattern has all its nodes, however short its path.
  at_phase <- function(depth, path) {
    nodes <- function(lag) {
      phase <- (depth - lag - 1L) %% period + 1L
      replace(phase + free * (path - 1L), phase > free, NA)
    }
    stencil(lapply(lags, nodes), term$filter[lags + 1L])
  }
  if (static) {
    paths <- seq_len(grid$paths)
    firsts <- function(k) at_phase(rep(k, each = grid$paths), paths)
    path <- new_path(free * grid$paths, list(at_phase(grid$depth, grid$path)), NULL, firsts, stacks = TRUE)
    return(with_equal_phases(path, term, free * paths, free))
  }
  state <- stencil(lapply(lags, cells_before, grid = grid, cells = seq_len(grid$size)), term$filter[lags + 1L])
  later <- which(grid$depth > free)
  sums <- list(list(stencil(list(later, cells_before(grid, later, period)), c(1, -1)), precision))
  early <- which(grid$depth <= free)
  counts <- pmin(diff(c(grid$first, grid$size + 1L)), free)
  firsts <- function(k) take_rows(state, early[grid$depth[early] %in% k])
  path <- new_path(grid$size, list(state), sums, firsts, stacks = TRUE)
  with_equal_phases(path, term, grid$first + counts - 1L, counts)
}

#' The `integrated()` form of a full season, whose difference is `1 - B^period` over its filter
#' @param term List from `prepare_full_season()`.
#' @noRd
full_season_form <- function(term) {
  quotient <- stats::filter(c(1, numeric(length(term$firsts))), -term$filter[-1L] / term$filter[1L], "recursive")
  list(difference = as.vector(quotient), noises = list(term$filter[1L]))
}

#' Make a lone season's weak prior the same for every phase
#'
#' Independent first effects would leave the last, which is minus their sum, far wider. Given that all `p` effects sum
#' to zero, the first `m` have the further penalty `sum^2 / (p - m)`, in units of the prior's variance.
#' @param path List from `new_path()`.
#' @param term List from `prepare_full_season()`.
#' @param sums,counts Integer vectors, one a path: the node that is the sum of its first effects, and their number.
#' @noRd
with_equal_phases <- function(path, term, sums, counts) {
  if (!is.null(term[["weak"]]) && length(term$filter) == 2L) {
    rest <- rep_len(term$period - counts, length(sums))
    path$penalties <- list(penalty(stencil(list(sums)), 1 / (rest * term$weak$sd[1L]^2)))
    path$log_constant <- sum(log(term$period / rest)) / 2
  }
  path
}
