# The table of `states()`.

#' The `term`, `group` and `time` of each output of some reports
#' @param reports List of reports of a model.
#' @param fit Fit.
#' @noRd
state_labels <- function(reports, fit) {
  times <- lapply(reports, report_times, fit)
  if (length(unique(lapply(times, oldClass))) > 1L) {
    times <- lapply(times, as.character)
  }
  group <- function(report, n) rep_len(as.character(report[["group"]] %||% NA), n)
  list(
    term = rep(vapply(reports, `[[`, "", "name"), lengths(times)),
    group = as.character(unlist(Map(group, reports, lengths(times)))),
    time = do.call(c, times) %||% numeric()
  )
}

#' The states at the fit's own times
#' @param fit Fit.
#' @param reports Integer vector: their places.
#' @param prob,type,above As in `states()`, checked.
#' @noRd
state_table <- function(fit, reports, prob, type, above) {
  columns <- (if (type == "smoothed") report_intervals else filtered_intervals)(fit, reports, prob)
  if (!is.null(above)) {
    probs <- stats::pnorm(cdf_scores)
    tables <- if (type == "smoothed" && length(reports)) {
      query_fit(fit, new_query(report_groups(fit$reports[reports]), probs))
    } else {
      filtered_tables(fit, reports, probs)$tables
    }
    below <- unlist(lapply(tables, function(table) interpolated_cdf(table$link$quantiles, above)))
    columns$probability <- replace(1 - as.double(below), is.na(columns$estimate), NA)
  }
  new_table(c(state_labels(fit$reports[reports], fit), columns))
}

#' The same table, with the states at some steps after the last time
#' @param table Data frame from `state_table()`.
#' @inheritParams state_table
#' @param h Count of steps.
#' @noRd
with_later_states <- function(table, fit, prob, above, h) {
  check_unprojected(fit, "carry its states forward")
  check_size(h * max(nlevels(row_groups(fit$spec, fit$frame)), 1), "The forecast", fit$frame$rows)
  model <- extend_model(fit, repeated_last_rows(fit, max(fit$frame$position) + seq_len(h)), "shown")$model
  places <- state_reports(model)
  reports <- model$reports[places[order(match(names(places), table$term), na.last = NA)]]
  labels <- state_labels(reports, fit)
  key <- function(rows) paste(rows$term, rows$group, if (is.character(rows$time)) rows$time else as.double(rows$time))
  known <- match(key(labels), key(table))
  columns <- as.list(table[known, setdiff(names(table), names(labels))])
  if (anyNA(known)) {
    outputs <- unlist(lapply(reports, outputs_of))[is.na(known)]
    later <- summarise_outputs(fit, model, outputs, interval_probs(prob), above)
    columns <- Map(replace, columns, list(is.na(known)), c(as_intervals(later), later["probability"])[names(columns)])
  }
  new_table(c(labels, columns))
}
