# Seasons, in full or by harmonics. `special.R` says what a term's list holds.

special_season <- list(
  arguments = function(period = NULL, harmonics = NULL, sd = NULL, rotate = TRUE) NULL,
  prepare = function(term, context) {
    seasons <- Filter(function(other) identical(other$type, "season"), context$terms)
    own <- season_shape(term, context$clock)
    # A season in each group covers what one for all the groups would, but not the other way round.
    rivals <- Filter(function(other) is.null(term[["by"]]) || identical(other[["by"]], term[["by"]]), seasons)
    shorter <- Filter(function(other) other$period < own$period, lapply(rivals, season_shape, context$clock))
    taken <- Reduce(`|`, lapply(shorter, has_frequency, own$harmonics / own$period), logical(length(own$harmonics)))
    if (all(taken)) {
      abort("{term$where} has no frequency that a shorter season lacks.")
    }
    suffix <- if (length(seasons) > 1L) paste0("_", signif(own$period, 6L))
    term$prefix <- if (!is.null(term$name)) {
      paste0(term$name, "_")
    } else if (!is.null(suffix)) {
      paste0("season", suffix, "_")
    }
    term$states <- term$name %||% paste0("season", suffix)
    term$period <- own$period
    short <- short_season_sd(term, context)
    check_period(term, own$full, length(shorter) == 0L && is.null(short), context)
    if (own$full) {
      term <- prepare_full_season(term, own$harmonics[taken])
      `[[<-`(term, "weak", weak_swing(term, short %||% weak_scales(context$scales)$width))
    } else {
      term <- prepare_harmonics(term, own$harmonics[!taken], context)
      # A few harmonics bridge a gap, but not the rest of a period.
      short <- if (context$scales$span + 1 < term$period) short
      `[[<-`(term, "weak", weak_swing(term, (short %||% weak_scales(context$scales)$width) / sqrt(sum(!taken))))
    }
  },
  path = function(term, grid, theta, values) {
    if (is.null(term$waves)) {
      full_season_path(term, grid, precision_of(theta[[1L]]))
    } else {
      harmonic_path(term, grid, theta)
    }
  }
)

#' The harmonics of a season whose period is not a whole number, unless it is given others
#' @noRd
default_harmonics <- 6L

#' A season's `period`, its `harmonics`, and whether it is `full`
#' @param term List from `read_special()`.
#' @param clock List from `read_clock()`.
#' @noRd
season_shape <- function(term, clock) {
  if (is.null(term$options$period) && !isTRUE(clock$frequency >= 2)) {
    abort("{term$where} needs a {.arg period}, in steps.")
  }
  period <- term_option(term, "period", check_number, clock$frequency, min = 2, max = max_nodes)
  period <- if (abs(period - round(period)) < 1e-9) round(period) else period
  full <- is.null(term$options$harmonics) && period == round(period) && term_option(term, "rotate", check_flag)
  most <- floor(period / 2)
  count <- if (full || is.null(term$options$harmonics) && period == round(period)) {
    most
  } else {
    min(most, default_harmonics)
  }
  count <- term_option(term, "harmonics", check_number, count, min = 1, max = most, whole = TRUE)
  if (count > if (full) 1e6 else 500) {
    abort("{term$where} would have {count} harmonics; the limit is 500, or a period of 2e6 in full.", kind = "limit")
  }
  list(period = period, full = full, harmonics = seq_len(count))
}

#' Stop at a full season with a phase that is never seen, and warn of a period that the data cannot show
#' @param term List with the season's `period`.
#' @param full,alone Flags: is it a full season, and must the data show all its frequencies?
#' @param context List, as for `prepare_special()`.
#' @noRd
check_period <- function(term, full, alone, context) {
  scales <- context$scales
  seen <- if (full && context$clock$on_grid) {
    length(unique(context$frame$position[!is.na(context$frame$y)] %% term$period))
  }
  needs_all <- (alone && is.null(term$options$initial)) || term$period > max(1000, 2 * scales$span)
  if (needs_all && isTRUE(seen < term$period - !context$levelled)) {
    abort(
      "{term$where} is not identified: the response is observed at only {seen} of its {term$period} phases.",
      "Periods count in steps of {describe_step(context$clock)}, not in rows. If that is right, give it fewer
       {.arg harmonics}. For weekdays alone, take {.code season(7, harmonics = 2)}, which is exact.",
      kind = "numerical"
    )
  }
  warn_about_period(term, full, context)
}

#' Warn of a period that may have been counted in other units than steps
#' @inheritParams check_period
#' @noRd
warn_about_period <- function(term, full, context) {
  scales <- context$scales
  clock <- context$clock
  # One odd time is enough to make the smallest spacing shorter than the usual one.
  stray <- all(clock$guessed, !is.null(term$options$period), if (clock$on_grid) scales$gap > 2 else !full)
  if (stray || term$period < scales$gap || (!full && term$period > scales$span + 1)) {
    warn(
      "{term$where} has a period of {term$period} steps, where a step is {describe_step(clock)}, but the observations
       are typically {signif(scales$gap, 3L)} steps apart and span {signif(scales$span, 3L)}.",
      "Periods count in steps, and {.arg step} says what a step is.",
      kind = "input"
    )
  }
  time <- context$frame$time
  if (term$period == 5 && inherits(time, "Date") && clock$step == 86400 && all(as.POSIXlt(time)$wday %in% 1:5)) {
    warn(
      "{term$where} has a period of 5 days, but weekends count as time even though they have no rows.",
      "For weekdays alone, take {.code season(7, harmonics = 2)}, which is exact.",
      kind = "input"
    )
  }
}

#' @param shape List from `season_shape()`.
#' @param frequency Numeric vector of cycles a step.
#' @noRd
has_frequency <- function(shape, frequency) {
  harmonic <- frequency * shape$period
  abs(harmonic - round(harmonic)) < 1e-9 & round(harmonic) <= length(shape$harmonics)
}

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
  c(term, list(filter = filter, hypers = single_sd(term, default_shares[["season"]]), times = "grid"))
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
    path <- new_path(free * grid$paths, list(at_phase(grid$depth, grid$path)), NULL, function(k) at_phase(k, paths))
    return(with_equal_phases(path, term, free * paths, free))
  }
  state <- stencil(lapply(lags, cells_before, grid = grid, cells = seq_len(grid$size)), term$filter[lags + 1L])
  later <- which(grid$depth > free)
  sums <- list(list(stencil(list(later, cells_before(grid, later, period)), c(1, -1)), precision))
  early <- split(seq_len(grid$size)[grid$depth <= free], factor(grid$depth[grid$depth <= free], seq_len(free)))
  counts <- pmin(diff(c(grid$first, grid$size + 1L)), free)
  path <- new_path(grid$size, list(state), sums, function(k) take_rows(state, early[[k]]))
  with_equal_phases(path, term, grid$first + counts - 1L, counts)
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

#' @param term List with the season's `period`, `states` and `prefix`.
#' @param harmonics Integer vector.
#' @param context List, as for `prepare_special()`.
#' @noRd
prepare_harmonics <- function(term, harmonics, context) {
  waves <- list(harmonic = rep(harmonics, each = 2L), sine = rep(c(FALSE, TRUE), length(harmonics)))
  # On the grid, the sine with a period of two steps is always zero.
  term$waves <- lapply(waves, `[`, !(waves$sine & 2 * waves$harmonic == term$period & context$clock$on_grid))
  term$firsts <- paste0(term$prefix, ifelse(term$waves$sine, "sin", "cos"), term$waves$harmonic)
  term$rotate <- term_option(term, "rotate", check_flag)
  sd <- term$options$sd
  separate <- is_choices(sd) && !(term$rotate && length(sd) == 1L)
  subjects <- if (separate) term$firsts else term$states
  share <- default_shares[["harmonic"]] / sqrt(length(harmonics) * term$period)
  term$hypers <- sd_hypers(term, one_each(sd, subjects, paste("`sd` in", term$where)), subjects, share)
  term$states <- if (term$rotate) term$states else term$firsts
  c(term, list(times = if (separate && term$rotate) "grid" else "any"))
}

#' A season of harmonics
#'
#' The nodes are the coefficients of fixed waves. A rotating pair of states is the same pair seen from a
#' turning frame, so its noises are the coefficients' own, turned; if they share one sd, nothing changes.
#' @param term List from `prepare_harmonics()`.
#' @param grid List from `new_grid()`.
#' @param theta List of traced numbers.
#' @noRd
harmonic_path <- function(term, grid, theta) {
  waves <- term$waves
  count <- length(waves$sine)
  precisions <- rep_len(lapply(theta, precision_of), count)
  partner <- seq_len(count) + ifelse(waves$sine, -1L, duplicated(waves$harmonic, fromLast = TRUE))
  static <- vapply(precisions, identical, NA, Inf)
  turned <- term$rotate & length(theta) > 1L & !(static & static[partner])
  path <- join_paths(lapply(ifelse(turned, list(1), precisions), walk_path, grid = grid))
  angle <- function(k) 2 * waves$harmonic[k] * grid$position / term$period
  # State `k` of the turning frame at some cells, made of the rows that its pair have in `rows`.
  turn <- function(k, rows, cells) {
    along <- function(j, weight) take_rows(rows(j), seq_along(cells), weight[cells])$strands
    across <- if (partner[k] != k) along(partner[k], sinpi(angle(k)) * if (waves$sine[k]) -1 else 1)
    sheet(length(cells), c(along(k, cospi(angle(k))), across))
  }
  own <- path
  noise_of <- cumsum(turned | !static)
  for (k in which(turned)) {
    path$noises[[noise_of[k]]] <- list(
      turn(k, function(j) own$noises[[noise_of[j]]][[1L]], grid$later),
      precisions[[k]]
    )
  }
  wave <- function(k) take_rows(own$states[[k]], seq_len(grid$size), (if (waves$sine[k]) sinpi else cospi)(angle(k)))
  total <- sheet(grid$size, gather(lapply(seq_len(count), wave), "strands"))
  path$loads <- list(list(total, 1))
  if (term$rotate) {
    path$states <- c(list(total), own$states)
    path$firsts <- function(k) turn(k, own$firsts, grid$first)
  }
  path
}
