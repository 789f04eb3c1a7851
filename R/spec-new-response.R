# New rows that hold their responses: those that are appended to a fit, or compared with its forecast.

#' The code of a fit's response, in which `d$y` is `y`
#' @param code Expression.
#' @noRd
plain_response <- function(code) {
  if (is.call(code) && is_extraction(code)) {
    as.name(code[[3L]])
  } else if (is.call(code)) {
    as.call(c(code[[1L]], lapply(as.list(code)[-1L], plain_response)))
  } else {
    code
  }
}

#' The columns that a fit's response is made from
#' @param spec Spec.
#' @noRd
response_names <- function(spec) setdiff(all.vars(plain_response(spec$formula[[2L]])), names(spec$predvars$constants))

#' Whether a covariate is a `lag()` of the response
#' @param spec Spec.
#' @noRd
lags_response <- function(spec) {
  lagged <- Filter(function(one) isTRUE(one[["lagged"]]), spec$variables)
  any(unlist(lapply(lagged, function(one) all.vars(one$code))) %in% response_names(spec))
}

#' New rows with their responses, as from `read_new_data()`, with the matrix of those that are `observed`: one row for
#' each, and one column for each of the response's
#' @param fit Fit.
#' @param data Any object: the user's rows. A plain vector holds values of the response's one column.
#' @param what String that names them.
#' @param env Environment in which the response's functions are sought.
#' @param blind Flag: must their covariates do without their responses, as those of a forecast do?
#' @param by Any object, as in `read_new_data()`.
#' @noRd
read_observed_rows <- function(fit, data, what, env, blind = FALSE, by = NULL) {
  spec <- fit$spec
  names <- response_names(spec)
  if (is_plain_column(data) && is.null(own_time(data)) && length(names) == 1L) {
    data <- if (names %in% names(data)) as.list(data) else stats::setNames(list(data), names)
  }
  data <- read_data(data, names, what)
  for (name in utils::head(setdiff(names, names(data)), 1L)) {
    abort("{what} must hold the response, but has no column {.var {name}}.")
  }
  check_distinct(names(data), names, what)
  y <- eval_new_response(fit, data, list2env(spec$predvars$constants, parent = env))
  if (blind && !isTRUE(spec$variables[["trials"]][["paired"]])) {
    # The later columns of `y / size` or `Surv(y, status)` only say how the first was observed.
    hidden <- if (call_name(spec$formula[[2L]]) == "cbind") names else names[1L]
    data <- structure(
      as.list(data)[!names(data) %in% hidden],
      class = "data.frame", row.names = .set_row_names(NROW(y)), series = attr(data, "series")
    )
  }
  rows <- withCallingHandlers(read_new_data(fit, data, NULL, TRUE, TRUE, by), dynla_error_input = function(error) {
    cause <- sub("^The forecast needs ([^\n]*)\n.*", "The model needs \\1", conditionMessage(error))
    error$message <- gsub("`newdata`", what, cause, fixed = TRUE)
    stop(error)
  })
  frame <- wide_frame(rows$frame)
  if (frame$rows != NROW(y)) {
    abort("{what} must say which group each response is of, in {.var {names(spec$predvars$groups)}}.")
  }
  c(rows, list(observed = observed_matrix(fit, y, frame), bounds = attr(y, "bounds")))
}

#' The value of a fit's response in new rows
#' @inheritParams read_observed_rows
#' @noRd
eval_new_response <- function(fit, data, env) {
  spec <- fit$spec
  code <- plain_response(spec$formula[[2L]])
  what <- response_label(spec$response, 1L, 1L)
  y <- eval_in_data(code, data, env)
  if (inherits(y, "Surv")) {
    return(read_censored(y, what, is_counted(spec$families[[1L]])))
  }
  # Code such as `scale(y)`, `cumsum(y)` or `y / y[1]` gives other values among other rows.
  if (is.call(code)) {
    among <- lapply(data[response_names(spec)], function(x) {
      x <- take_values(without_time(x), rep(seq_len(NROW(x)), 3L))
      if (is.numeric(x)) x + rep(c(-5, 0, 2), each = NROW(x) / 3) * (abs(x) + 1) else x
    })
    among <- tryCatch(suppressWarnings(eval(code, among, env)), error = function(error) NULL)
    if (has_lag(code) || NROW(among) != 3L * NROW(y) || !agrees(among, NROW(y) + seq_len(NROW(y)), y)) {
      abort("{what} cannot be worked out for new rows alone.", "Make it a column of the data.")
    }
  }
  clean_text(without_time(y), what)
}

#' New responses as the numbers that the fit took its own to be, checked
#' @param fit Fit.
#' @param y Any object: their value.
#' @param frame Frame: their rows, not long.
#' @noRd
observed_matrix <- function(fit, y, frame) {
  spec <- fit$spec
  what <- response_label(spec$response, 1L, 1L)
  labels <- if (isTRUE(spec$responses[["factor"]])) spec$responses$columns else spec$predvars[["outcomes"]]
  if (length(labels) && (is_text(y) || is_joint(spec))) {
    y <- factor(match_covariate(y, factor(labels, labels), what), labels)
    y <- if (is_joint(spec)) category_dummies(y, what) else as.integer(y) - 1L
  }
  if (is.logical(y) && !all(is.na(y)) && !all(fit$frame$y %in% c(0, 1, NA))) {
    abort("{what} is logical in the new rows, but numeric in the fit.", "Give the new observations themselves.")
  }
  columns <- response_columns(y)
  y <- do.call(
    cbind,
    Map(
      check_column,
      columns,
      frame$rows,
      lapply(seq_along(columns), response_label, name = spec$response, count = length(columns))
    )
  )
  if (is.null(spec$responses) && isTRUE(spec$variables[["trials"]][["paired"]])) {
    y <- cbind(replace(y[, 1L], is.na(rowSums(y)), NA))
  } else if (!is.null(fit$call[["weights"]]) && !"weights" %in% names(frame$values) && length(frame$values$trials)) {
    # Proportions, whose weights are their trials.
    y <- y * frame$values$trials
    y <- ifelse(abs(y - round(y)) < 1e-3, round(y), y)
  }
  if (ncol(y) != max(length(spec$responses$columns), 1L)) {
    abort("{what} has {ncol(y)} column{?s} in the new rows, which does not match the fit's.")
  }
  check_new_responses(spec, frame, y)
  y
}

#' Refuse new responses that their families cannot give
#' @param spec Spec.
#' @param y Numeric matrix.
#' @inheritParams observed_matrix
#' @noRd
check_new_responses <- function(spec, frame, y) {
  for (k in seq_len(ncol(y))) {
    family <- family_of(spec, if (is_joint(spec)) 1L else k)
    what <- response_label(spec$response, k, ncol(y))
    size <- rep_len(frame$values[[family$size]] %||% 1, frame$rows)
    own <- replace(y[, k], "hurdle" %in% spec$wrapping$sides & y[, k] %in% 0, NA)
    check_rows(
      (!is.na(own) & is.na(size)) | size < 0, size, quoted(family$size), "known and not negative where the response is"
    )
    if (is_joint(spec)) {
      check_rows(own < 0 | (is.na(own) & !is.na(y[, 1L])), own, what, "known and not negative")
    } else if (spec$families[[k]]$name != "stochvol") {
      family$check(own, size, what, quoted(family$size))
    }
  }
}
