# `lag()` in a formula: a variable's value some steps earlier in time, within the same group.

#' @param code Expression; does it call `lag()`, rather than a package's own `dplyr::lag()`?
#' @noRd
has_lag <- function(code) {
  named <- is.call(code) && "lag" %in% all.names(code)
  named && (identical(code[[1L]], quote(lag)) || any(vapply(as.list(code), has_lag, NA)))
}

#' An environment in which `lag()` knows where some rows are
#' @param env Environment to search next.
#' @param position Numeric vector: that of each row, or `NA`.
#' @param group Vector: the group of each row, or `NULL`.
#' @param rank Numeric vector. Of rows at one time, those with the highest are read, and they must agree.
#' @param outside Function that gives the positions of the rows outside a subset as well, or `NULL`.
#' @noRd
with_lags <- function(env, position, group, rank, outside = NULL) {
  lag <- function(x, k = 1, default = NA, by = NULL, n = k) {
    what <- quoted(deparse1(sys.call()))
    steps <- check_lag(x, n, what)
    x <- check_length(without_time(x), length(position), what)
    if (length(default) != 1L) {
      abort("{.arg default} in {what} must be one value, but is {describe(default)}.")
    }
    if (length(by)) {
      check_known(check_length(by, length(position), paste("`by` in", what)), paste("`by` in", what))
    }
    labels <- paste(rep_len(group %||% "", length(position)), clean_text(by, what))
    path <- match(labels, labels)
    key <- function(at) complex(real = round(at, 6L), imaginary = path)
    # A row outside a subset still gives its values, as long as no other has its time and group.
    position <- (if (!is.null(outside)) outside(path, what)) %||% position
    known <- which(!is.na(x) & !is.na(position))
    known <- known[order(-rank[known])]
    keys <- key(position)[known]
    first <- known[match(keys, keys)]
    disputed <- first[x[known] != x[first] & rank[known] == rank[first]]
    start <- stats::ave(replace(position, is.na(position), Inf), path, FUN = min)
    columns <- lapply(steps, function(k) {
      rows <- if (k > 0) known[match(key(position - k), keys)] else seq_along(x)
      if (k > 0 && any(rows[rank == max(rank, na.rm = TRUE)] %in% disputed)) {
        abort(
          "{what} is ambiguous, since rows at one time have different values.",
          "Name their groups, as in {.code lag(x, by = site)}."
        )
      }
      replace(x[rows], which(position - k < start - 1e-6), default)
    })
    if (length(steps) == 1L) columns[[1L]] else `colnames<-`(do.call(cbind, columns), steps)
  }
  list2env(list(lag = lag), parent = env)
}

#' An environment in which `lag()` gives its variable once for each lag, for a look at it before the times are known
#' @inheritParams with_lags
#' @noRd
without_lags <- function(env) {
  lag <- function(x, k = 1, default = NA, by = NULL, n = k) {
    steps <- check_lag(x, n, quoted(deparse1(sys.call())))
    if (length(steps) == 1L) x else matrix(x, length(x), length(steps))
  }
  list2env(list(lag = lag), parent = env)
}

#' @param x,k Any objects; must be a vector, and the whole numbers of steps by which it can be lagged.
#' @param what String.
#' @noRd
check_lag <- function(x, k, what) {
  if (!is.numeric(k) || !length(k) || anyNA(k) || any(k < 0 | k != round(k)) || anyDuplicated(k)) {
    abort("{what} counts steps back, so {.arg k} must be distinct whole numbers from 0, but is {describe(k)}.")
  }
  if (!is.atomic(x) || NCOL(x) != 1L || (is_text(x) && length(k) > 1L)) {
    abort("{what} needs one column, which must be numeric for several lags, but its first argument is {describe(x)}.")
  }
  check_width(NROW(x), length(k), what)
  k
}

#' The environment of a formula that has lags
#' @param parts List from `read_formula()`, with any `subset`.
#' @param data List or environment.
#' @param timing List from `read_timing()`.
#' @noRd
formula_lags <- function(parts, data, timing) {
  kept <- parts$subset$rows %||% seq_along(timing$position)
  count <- parts$subset$count %||% length(kept)
  by <- function(term) term[["by"]] %||% if (is_panel(timing$position)) term[["grouping"]]
  codes <- unique(Filter(Negate(is.null), lapply(read_terms(parts, data), by)))
  groups <- lapply(codes, function(code) clean_text(read_argument(code, data, parts$env)$value, quoted(deparse1(code))))
  group <- if (length(groups)) rep_len(do.call(paste, groups), count)
  position <- replace(rep(NA_real_, count), kept, timing$position)
  outside <- function(path, what) {
    all <- tryCatch(timing$whole(), dynla_error = function(error) NULL)
    if (is.null(all) || anyDuplicated(complex(real = as.double(all), imaginary = path))) {
      return()
    }
    steps <- c(describe_step(timing$clock), describe_step(read_clock(all)))
    if (timing$clock$guessed && steps[1L] != steps[2L]) {
      abort(
        "{what} is ambiguous: a step is {steps[1L]} in {.arg subset}, but {steps[2L]} in all the rows.",
        "Give {.arg step}."
      )
    }
    clock_positions(timing$clock, all)
  }
  with_lags(parts$env, position, group, as.double(!is.na(position)), if (anyNA(position)) outside)
}

#' The value in new rows of a variable with lags, which reach back through the new rows into the fit's
#' @param variable List from `record_predvars()`.
#' @param new List, as for `read_new_variable()`.
#' @noRd
lagged_value <- function(variable, new) {
  old <- seq_len(new$fitted$rows)
  used <- intersect(all.vars(variable$code), new$spec$predvars$columns)
  # A column that the new rows lack is needed only if a lag falls among them.
  columns <- lapply(stack_columns(new, used), function(x) {
    take_values(x, match(seq_len(length(old) + new$rows), seq_len(NROW(x))))
  })
  position <- c(new$fitted$position, new$placed$position)
  group <- if (!is.null(new$placed$group)) c(as.character(new$fitted$group), as.character(new$placed$group))
  env <- with_lags(new$env, position, group, rep(0:1, c(length(old), new$rows)))
  value <- eval_in_data(variable$code, columns, env)
  own <- take_values(value, length(old) + seq_len(new$rows))
  if (anyNA(own)) {
    for (name in intersect(setdiff(used, names(new$data)), all.vars(new$spec$formula[[2L]]))) {
      abort(
        "{variable$what} needs values of {.var {name}} that are still to be forecast.",
        "Forecast no more steps than the shortest lag, or use {.fn ar} in its place."
      )
    }
    check_supplied(setdiff(used, names(new$data)), variable)
  }
  # New rows must not change earlier values. The fit's first ones may have come from outside its subset.
  settled <- old[position[old] <= min(position[-old]) & position[old] > stats::median(position[old])]
  settled <- settled[stats::complete.cases(take_values(value, settled))]
  if (!agrees(value, settled, take_values(new$old, settled)) && !any(position[-old] %in% position[old])) {
    refuse_recomputing(variable)
  }
  own
}
