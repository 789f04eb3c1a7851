# Rows in which a covariate or an offset is missing. They keep their place in time, but have no predictor.

#' The variables without which a row's predictor is unknown, where they have missing values
#' @param spec,frame Lists: the model and its data.
#' @return A named list of the rows in which each is missing.
#' @noRd
missing_values <- function(spec, frame) {
  roles <- vapply(spec$variables, `[[`, "", "role")
  needed <- roles %in% c("covariate", "offset") | (names(roles) == "exposure" & !follows_inla(spec))
  incomplete <- Filter(anyNA, frame$values[names(roles)[needed]])
  lapply(incomplete, function(x) which(!stats::complete.cases(if (length(x) > 1L) x else rep(x, frame$rows))))
}

#' The rows that lack one of those
#' @inheritParams missing_values
#' @noRd
incomplete_rows <- function(spec, frame) as.integer(if (!follows_inla(spec)) unlist(missing_values(spec, frame)))

#' The rows whose predictor is unknown
#' @inheritParams missing_values
#' @noRd
unknown_rows <- function(spec, frame) c(incomplete_rows(spec, frame), rows_without_history(spec, frame))

#' Say what becomes of the rows with a missing covariate or offset, or stop if nothing can
#' @inheritParams missing_values
#' @param numbers Integer vector: the number that each row has in the user's data.
#' @noRd
report_missing <- function(spec, frame, numbers) {
  gaps <- missing_values(spec, frame)
  if (!length(gaps)) {
    return()
  }
  labels <- sub("^The covariate ", "", vapply(spec$variables[names(gaps)], `[[`, "", "what"))
  observed <- lapply(gaps, function(rows) rows[!is.na(frame$y[rows])])
  lost <- numbers[sort(unique(unlist(observed)))]
  named <- labels[lengths(observed) > 0L] # nolint: object_usage_linter.
  if (follows_inla(spec)) {
    for (key in names(gaps)[vapply(frame$values[names(gaps)], is.factor, NA) & !isTRUE(spec$fixed$expand)]) {
      abort("{labels[[key]]} is missing in row {gaps[[key]][1L]}.", "Fill it in, or give it a level of its own.")
    }
    if (length(lost)) {
      inform("Missing values of {named} count as 0 on rows with an observed response, as in R-INLA.")
    }
  } else if (length(lost) == sum(!is.na(frame$y))) {
    abort("{named} {?is/are} missing wherever the response is observed.")
  } else if (length(lost)) {
    inform(
      "{named} {?is/are} missing in row {lost[1L]}{and_more(lost)}. Such a row keeps its place in time, but its response
       is left out, and it gets no prediction."
    )
  } else {
    inform(
      "{labels} {?is/are} missing in rows with no response, such as row {numbers[gaps[[1L]][1L]]}. Those rows get no
       prediction."
    )
  }
}
