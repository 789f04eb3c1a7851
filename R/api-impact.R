#' The effect of an intervention
#'
#' `impact()` compares what happened with what would have happened otherwise, at each time and in total.
#'
#' There are two ways to say what would have happened.
#' * **A forecast.** Fit the rows before the intervention, and give the later ones, with their response, as `newdata`.
#'   The effect is the observed response less a new observation. Control series that the intervention did not touch
#'   are covariates. The rows may start after a gap, and the fit may hold later rows, or other groups at the same times.
#' * **A covariate.** Fit all the rows, with a covariate or a [level_shift()] for the intervention, and give its other
#'   value in `set`. The effect is the fitted mean less the mean under that value, so it is zero in rows that `set` does
#'   not change. A model whose responses feed back, as with [epidemic()] or a lag of the response, needs the first way.
#'
#' Beside a [level()], a shift is measured by the jump alone, and is then taken to last as it is: the level absorbs any
#' recovery. For an effect that may fade, use the first way, or give the shift its `steps`.
#'
#' Either takes it that the model would have held without the intervention. Effects are on the scale of the response,
#' and are the [totals][predict.dynla] of the rows at each time. A row with a missing response or covariate is in none.
#'
#' @param fit Fit of any kind.
#' @param newdata Data frame, list or series, as for [predict.dynla()], that holds the response; or a vector of its next
#'   values.
#' @param set Named list: a value for each covariate, or one for each row of the fit.
#' @param by One-sided formula or character vector, as `sum_by` in [predict.dynla()]: the groups to give effects for. By
#'   default they are added up. A unit of the calendar, such as `"year"`, takes the place of the steps.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @return A data frame that prints a summary, and [plots][plot.dynla_answer]. It has the labels of `by`, and:
#'   * `effect`: `"pointwise"` at each `time`; `"cumulative"` up to it; or `"relative"`, which is that as a share of the
#'     counterfactual total, in the rows that were affected;
#'   * `estimate`, `sd`, `lower` and `upper`. The relative estimate is the ratio of the two totals' estimates;
#'   * `probability`: that the effect is above zero.
#' @examples
#' belts <- dynla(DriversKilled ~ law + level() + season(12), Seatbelts, family = "nbinomial")
#' impact(belts, set = list(law = 0))
#'
#' before <- dynla(front ~ rear + level() + season(12), window(Seatbelts, end = c(1983, 1)))
#' plot(impact(before, window(Seatbelts, start = c(1983, 2))))
#' @export
impact <- function(fit, newdata = NULL, set = NULL, by = NULL, prob = 0.95) {
  check_unquoted(by = "\"%s\"")
  fit <- open_fit(fit, averaged = TRUE)
  probs <- interval_probs(prob)
  if (is.null(newdata) == is.null(set)) {
    abort(
      "{.fn impact} needs either {.arg newdata}, the rows after an intervention, or {.arg set}, and not both.",
      "{.arg set} gives a covariate's value without the intervention: for a {.fn level_shift}, {.code list(shift = 0)}."
    )
  }
  compared <- if (is.null(set)) {
    forecast_comparison(fit, newdata, by, probs, parent.frame())
  } else {
    setting_comparison(fit, set, probs)
  }
  found <- compare_rows(fit, compared, by, probs)
  labels <- lapply(found$labels, rep, length(found$effects))
  effect <- rep(names(found$effects), each = nrow(found$series))
  groups <- setdiff(names(labels), "time")
  columns <- bind_rows(lapply(found$effects, `[`, c(interval_columns, "probability")))
  columns <- lapply(columns, function(x) replace(x, is.nan(x), NA))
  table <- new_table(c(labels[groups], list(effect = effect), labels["time"], columns))
  before <- if (is.null(set)) earlier_totals(fit, by, found$series)
  new_answer(
    table, "impact", fit,
    by = groups, prob = prob, times = found$times, series = found$series, expected = found$expected$estimate,
    before = before %||% found$series[0L, c(names(labels), "observed")]
  )
}

#' The `observed` totals that lead up to some effects, with their labels; or `NULL` if the fit's rows lack those
#' @inheritParams impact
#' @param series Data frame from `compare_rows()`.
#' @noRd
earlier_totals <- function(fit, by, series) {
  table <- new_table(observed_labels(fit, seq_len(observation_frame(fit)$rows)))
  labels <- quiet_refit(effect_labels(fit, by, table, NULL))
  kept <- which(!is.na(table$observed) & (labels[["time"]] %||% table$time) < min(series$time))
  # Totals over other groups than those of the effects would not compare with them.
  if (length(labels) && length(kept)) {
    cells <- label_cells(lapply(labels, `[`, kept), length(kept))
    alike <- tabulate(cells$cell) %in% series$rows
    new_table(c(cells$labels, list(observed = c(rowsum(table$observed[kept], cells$cell)))))[alike, ]
  }
}

#' @method print dynla_impact
#' @export
print.dynla_impact <- function(x, digits = 3L, ...) {
  shown <- attr(x, "shown")
  series <- shown$series
  cells <- label_cells(as.list(series[shown$by]), nrow(series))$cell
  last <- which(!duplicated(cells, fromLast = TRUE))
  times <- trimws(format(shown$times))
  cat("Impact on ", shown$response, ", from ", times[1L], " to ", times[2L], "\n", sep = "")
  number <- function(x, digits) vapply(x, format, "", digits = digits, big.mark = ",", scientific = 8L)
  interval <- function(effect, digits, times = 1, unit = "") {
    own <- x[x$effect == effect, ][last, ]
    each <- function(x) paste0(number(times * x, digits), unit)
    sprintf("%s (%s to %s)", each(own$estimate), each(own$lower), each(own$upper))
  }
  table <- list(
    observed = number(c(rowsum(series$affected, cells)), digits),
    counterfactual = number(shown$expected[last], digits),
    effect = interval("cumulative", digits),
    relative = interval("relative", max(digits - 1L, 1L), 100, "%"),
    `P(> 0)` = sprintf("%.3f", x$probability[x$effect == "cumulative"][last])
  )
  print(new_table(c(series[last, shown$by, drop = FALSE], table)), row.names = FALSE)
  cat(
    "Totals, with ",
    format(100 * shown$prob),
    "% intervals. as.data.frame() gives the effects at each time.\n",
    sep = ""
  )
  invisible(x)
}
