# Observed less counterfactual, as sums of rows.

#' The labels of the rows of a table, by which its effects are added up: those of `by`, any category, and last the time
#' @inheritParams read_grouping
#' @noRd
effect_labels <- function(fit, by, table, rows) {
  labels <- read_grouping(by %||% character(), "`by`", fit, table, rows)
  # The fit's own name for its time says no more.
  labels[setdiff(as.character(Filter(is.symbol, fit$spec$clock["code"])), "time")] <- NULL
  labels <- c(labels, as.list(table)[setdiff(intersect(c("category", "time"), names(table)), names(labels))])
  labels[order(names(labels) == "time")]
}

#' The effects of a comparison, in each cell of time and group
#' @param fit Fit.
#' @param compared List from `forecast_comparison()` or `setting_comparison()`.
#' @param by Any object: the user's.
#' @param probs Numeric vector: the two ends.
#' @return A list of the cells' `labels`; the columns of each of the `effects`; and the `series` that a plot shows.
#' @noRd
compare_rows <- function(fit, compared, by, probs) {
  table <- compared$table[seq_along(compared$observed), ]
  labels <- effect_labels(fit, by, table, compared[["rows"]])
  used <- compared$used
  cells <- label_cells(lapply(labels, `[`, used), length(used))
  count <- max(cells$cell)
  running <- duplicated(label_cells(cells$labels[-length(labels)], count)$cell)
  total <- function(x, rows = TRUE) c(add_up(cbind(x[used]), new_sums(seq_along(used)[rows], cells$cell[rows], count)))
  changed <- compared[["changed"]][used] %||% TRUE
  # The sum in each cell of some sides, each with its sign.
  sums <- function(signs, rows = changed, ...) {
    entries <- function(side, sign) {
      if (!is.null(side[["row"]])) {
        list(row = side$row[used][rows], sum = cells$cell[rows], weight = sign * side$weight[used][rows])
      }
    }
    own <- bind_rows(Filter(length, Map(entries, compared[names(signs)], signs)))
    constant <- if ("actual" %in% names(signs)) compared$actual[["constant"]]
    offset <- if (is.null(constant)) 0 else total(constant)
    new_sums(own$row, own$sum, count, own$weight, offset, ...)
  }
  effect <- c(actual = 1, counterfactual = -1)
  wanted <- list(pointwise = sums(effect), cumulative = sums(effect, running = running))
  if (compared$type == "response") {
    wanted <- c(wanted, list(
      expected = sums(c(counterfactual = 1), running = running),
      relative = sums(effect, running = running, over = 2L * count + seq_len(count)),
      counterfactual = sums(c(counterfactual = 1), cells$cell %in% cells$cell[changed])
    ))
  }
  all <- summarise_sums(fit, compared$new, compared$type, join_sums(wanted), probs, compared$table$estimate)
  found <- lapply(split(seq_along(all$estimate), rep(names(wanted), each = count)), function(own) lapply(all, `[`, own))
  observed <- total(compared$observed)
  if (compared$type == "observation") {
    found$counterfactual <- reflect(found$pointwise, observed)
    found$expected <- reflect(found$cumulative, stats::ave(observed, cumsum(!running), FUN = cumsum))
    found$relative <- relative_effect(found$cumulative, found$expected)
  }
  series <- list(
    rows = tabulate(cells$cell), changed = tabulate(cells$cell[changed], count) > 0L,
    observed = observed, affected = total(replace(compared$observed, is.na(compared$observed), 0), changed)
  )
  series <- c(cells$labels, series, found$counterfactual[interval_columns])
  list(
    labels = cells$labels,
    effects = found[c("pointwise", "cumulative", "relative")],
    expected = found$expected,
    times = range(table$time[used][changed]),
    series = new_table(series)
  )
}

#' The `interval_columns` of some constants less some uncertain values
#' @param columns List: those of the values.
#' @param from Numeric vector.
#' @noRd
reflect <- function(columns, from) {
  list(estimate = from - columns$estimate, sd = columns$sd, lower = from - columns$upper, upper = from - columns$lower)
}

#' The columns of an observed total over its counterfactual, less one
#'
#' That falls as the counterfactual rises, so its ends are exact. It has no mean, so the estimate is the ratio at the
#' counterfactual's own, and the sd is the delta method's. An interval that holds zero makes it unbounded.
#' @param effect,expected Lists of columns: the total's effect, and its counterfactual.
#' @noRd
relative_effect <- function(effect, expected) {
  observed <- effect$estimate + expected$estimate
  ratio <- function(x) ifelse(observed == 0, 0, observed / x) - 1
  ends <- lapply(expected[c("lower", "upper")], ratio)
  open <- expected$lower < 0 & expected$upper > 0
  list(
    estimate = ratio(expected$estimate),
    sd = abs(observed) * expected$sd / expected$estimate^2,
    lower = replace(do.call(pmin, ends), open, -Inf),
    upper = replace(do.call(pmax, ends), open, Inf),
    probability = ifelse(expected$estimate < 0, 1 - effect$probability, effect$probability)
  )
}
