# What an impact compares. A *comparison* has some `new` rows, and their `table` from `predict_rows()` under a `type`.
# The table's first rows are those compared: each has an `observed` value, and some are `used`, of which a setting has
# `changed` some. Their `actual` and `counterfactual` values are each a `constant`, or a `weight` times a `row` of the
# table. Any `rows` are the user's, from `read_new_data()`.

#' A comparison: some `new` rows of a `type`, their `table` from `predict_rows()`, and for each row that is compared,
#' its `actual` and its `counterfactual` value. Each of those is a `constant` plus a `weight` times one `row` of the
#' table. The rows of the comparison are the table's first, and came as `rows`.
#' @param fit Fit.
#' @param newdata,by Any objects: the user's.
#' @param probs Numeric vector: the two ends.
#' @param env Environment: the caller's.
#' @noRd
forecast_comparison <- function(fit, newdata, by, probs, env) {
  check_unprojected(fit, "predict new rows")
  if (lags_response(fit$spec)) {
    abort("A {.fn lag} of the response would carry the effect into the counterfactual.", "Use {.fn ar} in its place.")
  }
  if (is_date_of(fit, newdata)) {
    abort(
      "{.arg newdata} must be the rows after an intervention, but {.val {format(newdata)}} looks like its time.",
      "Fit the earlier rows alone, and give the later ones as a data frame.",
      "Or fit them all with a {.fn level_shift}, and give {.code set = list(shift = 0)}."
    )
  }
  rows <- read_observed_rows(fit, newdata, "`newdata`", env, blind = TRUE, by = by)
  new <- rows$frame
  # `fit_acop()` tells no counts apart from its `top` on.
  y <- pmin(c(t(rows$observed)), fit$spec$recursion[["top"]] %||% Inf)
  weights <- rep_len(new$values[["weights"]] %||% 1, new$rows)
  y[weights[if (is_joint(fit$spec)) rep(part_rows(new, 1L), each = ncol(rows$observed)) else TRUE] %in% 0] <- NA
  if (any(!is.na(rows$bounds)) || any(new$values[["span"]] > 1, na.rm = TRUE)) {
    abort("{.fn impact} needs exact responses of one step each, but {.arg newdata} has censored ones or totals.")
  }
  check_unseen(fit, new, rows$observed)
  table <- predict_means(fit, new, "observation", probs)
  report_runaway(fit, table)
  list(
    new = new, type = "observation", table = table, rows = rows, observed = y,
    used = usable_rows(table, !is.na(y + table$estimate)),
    actual = list(constant = y), counterfactual = list(row = seq_along(y), weight = rep(1, length(y)))
  )
}

#' The rows of a comparison that are whole, with a word on any others that would have counted
#' @param table Data frame: its rows.
#' @param whole,counted Logical vectors.
#' @noRd
usable_rows <- function(table, whole, counted = TRUE) {
  if (!any(whole & counted)) {
    abort("No row that would have an effect has both a response and all its covariates.")
  }
  lost <- which(!whole & counted)
  if (length(lost)) {
    inform("The row at {format(table$time[lost[1L]])}{and_more(lost)} lacks a response or a covariate, so is left out.")
  }
  which(whole)
}

#' Refuse rows that the fit has learnt from, since its prediction of them is no counterfactual
#' @param fit Fit.
#' @param new Frame.
#' @param observed Numeric matrix: its responses.
#' @noRd
check_unseen <- function(fit, new, observed) {
  old <- wide_frame(fit$frame)
  new <- wide_frame(new)
  near <- which(old$position %in% new$position & !is.na(old$y))
  labels <- names(
    Filter(function(one) one$role %in% c("group", "label") || is.factor(one[["example"]]), fit$spec$variables)
  )
  key <- function(frame, rows) do.call(paste, lapply(c(list(frame$position), unname(frame$values[labels])), `[`, rows))
  seen <- which(key(new, TRUE) %in% key(old, near) & !is.na(observed[, 1L]))
  y <- as_wide(fit$frame$counts %||% observed_values(fit), fit$spec$responses$columns)
  same <- paste(key(new, seen), observed[seen, 1L]) %in% paste(key(old, near), cbind(y)[near, 1L])
  # Another series at the same times agrees only by chance, and mostly in its zeros. The same one may have been revised.
  if (length(seen) && (all(same) || isTRUE(mean(same[observed[seen, 1L] != 0]) > 0.5))) {
    abort(
      "The fit has seen the row of {.arg newdata} at {format(new$time[seen[1L]])}{and_more(seen)}, so it cannot say what
       would have happened otherwise.",
      "Fit the rows before the intervention. Or give it a covariate, and switch that off with {.arg set}."
    )
  }
}

#' The comparison of a fit's own rows with the same under other covariates
#' @inheritParams forecast_comparison
#' @param set Any object: the user's.
#' @noRd
setting_comparison <- function(fit, set, probs) {
  check_unprojected(fit, "predict new rows")
  if (inherits(fit, "dynla_recursion") || !is.null(epidemic_term(fit$spec)) || lags_response(fit$spec)) {
    abort(
      "{.arg set} cannot serve a model whose responses feed back, since the observed ones hold the effect.",
      "Fit the rows before the intervention, and give the later ones as {.arg newdata}."
    )
  }
  steps <- unobserved_steps(fit)
  own <- steps$frame
  # A total is shared evenly among its steps.
  observed <- if (is_joint(fit$spec)) observed_values(fit) else (fit$frame$y / row_spans(fit$frame))[steps$owner]
  other <- set_covariates(fit, own, set, row_columns(fit, wide_frame(own)))
  if (!any(other$changed)) {
    abort("{.arg set} changes no row, so there is no effect to measure.")
  }
  new <- join_frames(own, other$frame, fit$spec)
  table <- predict_rows(fit, new, "response", probs)
  rows <- seq_len(nrow(table) / 2)
  sizes <- mean_sizes(fit, new)
  side <- function(rows) list(row = rows, weight = sizes[rows])
  unknown <- is.na(table$estimate * sizes)
  changed <- rep(other$changed, each = length(rows) / length(other$changed))
  used <- usable_rows(table[rows, ], !is.na(observed) & !unknown[rows] & !unknown[-rows], changed)
  list(
    new = new, type = "response", table = table, used = used, observed = observed, changed = changed,
    rows = if (has_spans(fit$frame)) steps["frame"],
    actual = side(rows), counterfactual = side(length(rows) + rows)
  )
}

#' What turns each `"response"` of `predict()` into a mean of the observations, as a probability needs its trials
#' @param fit Fit.
#' @param frame Frame.
#' @noRd
mean_sizes <- function(fit, frame) {
  sizes <- rep(1, frame$rows)
  for (k in Filter(function(k) is_counted(fit$spec$families[[k]]), unique(frame$links))) {
    sizes[frame$links == k] <- row_sizes(fit$spec, frame, k, which(frame$links == k))
  }
  if (is_joint(fit$spec)) rep(sizes[part_rows(frame, 1L)], each = length(fit$spec$responses$columns)) else sizes
}

#' Whether a user has given a date, or the two ends of a period, in the place of new responses
#' @param fit Fit.
#' @param x Any object.
#' @noRd
is_date_of <- function(fit, x) {
  among <- function(values) x >= min(values, na.rm = TRUE) & x <= max(values, na.rm = TRUE)
  plain <- is.numeric(x) && !is.object(x) && length(x) %in% 1:2 && is.numeric(fit$frame$time)
  is_calendar(x) || (plain && isTRUE(all(x > 1500, among(fit$frame$time), !among(fit$frame$y))))
}
