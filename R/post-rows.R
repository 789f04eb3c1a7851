# A fit's observations.

#' The rows with a real observation
#' @param fit Fit.
#' @param frame List: the fit's frame, long or wide.
#' @noRd
real_rows <- function(fit, frame = observation_frame(fit)) {
  which(!is.na(frame$y) & !is_faked(fit, frame))
}

#' A fit's frame, with one row an observation
#' @param fit Fit.
#' @noRd
observation_frame <- function(fit) if (is_joint(fit$spec)) wide_frame(fit$frame) else fit$frame

#' A fit's real observations, as a matrix with one row each
#' @param fit Fit.
#' @noRd
observed_responses <- function(fit) {
  y <- if (is_joint(fit$spec)) observed_columns(fit$spec, fit$frame) else fit$frame$counts %||% fit$frame$y
  unname(cbind(y)[real_rows(fit), , drop = FALSE])
}

#' Whether a fit's real observations have probabilities, or densities; both, if it has several families
#' @param fit Fit.
#' @noRd
counted_rows <- function(fit) {
  unique(vapply(fit$spec$families, is_counted, NA)[observation_frame(fit)$links[real_rows(fit)]])
}

#' A fit's response, with one value for each row of `predict()`
#' @param fit Fit.
#' @noRd
observed_values <- function(fit) if (is_joint(fit$spec)) c(t(observed_columns(fit$spec, fit$frame))) else fit$frame$y

#' The `time` of some rows, and their `group` and `category` if they have those
#' @param fit Fit.
#' @param frame List: the rows' data.
#' @noRd
row_labels <- function(fit, frame) {
  group <- row_groups(fit$spec, frame)
  c(list(time = frame$time), lapply(Filter(Negate(is.null), list(group = group, category = frame$part)), as.character))
}

#' The rows of a fit's frame that make up some observations
#' @inheritParams hide_rows
#' @noRd
frame_rows_of <- function(fit, rows) if (is_joint(fit$spec)) long_rows(fit$frame, rows) else rows

#' A frame without the responses of some observations
#' @param fit Fit.
#' @param rows Integer vector: rows of `observation_frame()`.
#' @param frame List: the fit's frame, perhaps with some already hidden.
#' @noRd
hide_rows <- function(fit, rows, frame = fit$frame) {
  rows <- frame_rows_of(fit, rows)
  hide <- function(x) if (length(x)) replace(x, rows, NA)
  revise_frame(frame, y = hide(frame$y), linked = hide(frame$linked))
}
