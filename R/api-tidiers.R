#' Tidy tables and forecast objects
#'
#' Methods for the generics of the broom and forecast packages, which are registered when those are loaded.
#'
#' @param x,object Fit from [dynla()] or [inla()].
#' @param conf.level Number: the probability of the equal-tailed intervals.
#' @param conf.int Flag: give the intervals?
#' @param exponentiate Flag: give `exp()` of each regression coefficient and of its interval, such as a rate ratio or an
#'   odds ratio? As in broom, `std.error` stays on the scale of the link. Hyperparameters are left as they are, and
#'   so are the dynamics and thresholds of an [observation-driven model][fit_acp].
#' @param data Data frame with the fit's rows, to which the columns are added, or `NULL` for their times and response.
#' @param newdata,h As for [predict.dynla()].
#' @param level Numeric vector: the percentages of the intervals.
#' @param ... Must be empty.
#' @return
#' * `tidy()`: one row for each coefficient and hyperparameter, with `term`, `type`, `estimate`, `std.error`
#'   (the posterior sd), `conf.low` and `conf.high`.
#' * `glance()`: one row, with `nobs`, `logLik`, `log_marginal_likelihood`, and the numbers of `hyperparameters`
#'   and `modes`.
#' * `augment()`: the rows with `.fitted`, `.lower` and `.upper` (for the mean response) and, for the fit's own
#'   rows, the one-step-ahead `.resid` and `.std.resid`.
#' * `forecast()`: an object of class `forecast`, for one series at regular times.
#' * `seasadj()`: the response without the effect of its seasons, which is subtracted under the identity link and
#'   otherwise divided out. It is a `ts` if the rows are one series at successive steps.
#' @examplesIf requireNamespace("generics")
#' fit <- dynla(Nile ~ level())
#' generics::tidy(fit)
#' head(generics::augment(fit))
#' @name dynla-tidiers
NULL

# nolint start: object_name_linter. These are the generics' own names.

#' @rdname dynla-tidiers
#' @exportS3Method generics::tidy
tidy.dynla <- function(x, conf.level = 0.95, conf.int = TRUE, exponentiate = FALSE, ...) {
  check_unused(list(...), "tidy")
  x <- open_fit(x)
  hypers <- hyperparameters(x, conf.level)
  coefficients <- coefficient_table(x, conf.level)
  columns <- stats::setNames(
    Map(c, coefficients, hypers[interval_columns]),
    c("estimate", "std.error", "conf.low", "conf.high")
  )
  if (check_flag(exponentiate, "`exponentiate`")) {
    ratios <- seq_len(if (length(x$spec$recursion)) ncol(recursion_design(x$spec, x$frame)) else nrow(coefficients))
    columns[-2L] <- lapply(columns[-2L], function(column) replace(column, ratios, exp(column[ratios])))
  }
  columns <- columns[seq_len(if (check_flag(conf.int, "`conf.int`")) 4L else 2L)]
  type <- rep(c("coefficient", "hyperparameter"), c(nrow(coefficients), nrow(hypers)))
  as_tibble_if_able(new_table(c(list(term = c(rownames(coefficients), hypers$name), type = type), columns)))
}

#' @rdname dynla-tidiers
#' @exportS3Method generics::glance
glance.dynla <- function(x, ...) {
  check_unused(list(...), "glance")
  x <- open_fit(x)
  as_tibble_if_able(new_table(list(
    nobs = nobs.dynla(x),
    logLik = c(logLik.dynla(x)),
    log_marginal_likelihood = log_evidence(x),
    hyperparameters = length(free_hypers(x)),
    modes = nrow(hyper_points(x)$modes)
  )))
}

#' @rdname dynla-tidiers
#' @exportS3Method generics::augment
augment.dynla <- function(x, data = NULL, newdata = NULL, conf.level = 0.95, ...) {
  check_unused(list(...), "augment")
  if (!is.null(data) && !is.null(newdata)) {
    abort("Give {.arg data} or {.arg newdata}, not both.")
  }
  x <- open_fit(x, averaged = TRUE)
  table <- predict.dynla(x, newdata, type = "response", prob = conf.level)
  each <- max(length(x$spec$responses$columns), 1L)
  rows <- if (!is.null(newdata %||% data)) as.data.frame(newdata %||% data, optional = TRUE)
  rows <- if (is.null(newdata)) in_subset(rows, x$spec$predvars[["subset"]]) else rows
  if (is.null(newdata) && !is.null(rows) && nrow(rows) * each != nrow(table)) {
    abort("{.arg data} has {nrow(rows)} row{?s}, but the fit has {nrow(table) / each}.")
  }
  observed <- if (is.null(newdata)) observed_values(x)
  if (!is.null(data) && each == 1L) {
    check_same_response(x, rows, observed)
  }
  rows <- rows[rep(seq_len(NROW(rows)), each = each), , drop = FALSE] %||%
    new_table(stats::setNames(list(observed), x$spec$response))
  labels <- if (is.null(data)) table[setdiff(names(table), c(interval_columns, names(rows)))]
  added <- list(.fitted = table$estimate, .lower = table$lower, .upper = table$upper)
  if (is.null(newdata)) {
    moments <- if (is_joint(x$spec)) {
      one_step(x)
    } else {
      summarise_one_step(x, seq_len(nrow(table)), function(p, rows) predictive_moments(merge_components(p)))
    }
    added$.resid <- observed - (moments$estimate %||% NA)
    added$.std.resid <- pearson_residuals(observed, list(estimate = moments$estimate %||% NA, sd = moments$sd %||% NA))
  }
  rows <- rows[rep_len(seq_len(nrow(rows)), nrow(table)), !names(rows) %in% names(added), drop = FALSE]
  as_tibble_if_able(new_table(c(labels, rows, added)))
}

#' @rdname dynla-tidiers
#' @exportS3Method generics::forecast
forecast.dynla <- function(object, h = NULL, level = c(80, 95), newdata = NULL, ...) {
  object <- open_fit(object, averaged = TRUE)
  frame <- object$frame
  clock <- object$spec$clock
  check_unused(list(...), "forecast")
  if (anyDuplicated(frame$position) || !clock$on_grid || !is.null(row_groups(object$spec, frame))) {
    abort("{.fn forecast} takes one series at regular times.", "Use {.fn predict}.")
  }
  level <- sort(vapply(level, function(x) check_number(x, "`level`", 0, 100, open = TRUE) * if (x < 1) 100 else 1, 0))
  h <- h %||% if (is.null(newdata)) (if (isTRUE(clock$frequency > 1)) round(2 * clock$frequency) else 10)
  at <- function(level) predict.dynla(object, newdata, h, prob = level / 100)
  tables <- c(suppressMessages(lapply(level[-length(level)], at)), list(at(level[length(level)])))
  count <- check_size(max(frame$position), "The series")
  if (!all(clock_positions(clock, tables[[1L]]$time) == count + seq_len(nrow(tables[[1L]])))) {
    abort("{.fn forecast} takes the steps that follow the series.", "Use {.fn predict} for other times.")
  }
  past <- function(x) as_series(replace(rep(NA_real_, count), frame$position, x), clock)
  future <- function(x) as_series(x, clock, count + 1)
  ends <- function(name) future(`colnames<-`(do.call(cbind, lapply(tables, `[[`, name)), paste0(level, "%")))
  errors <- residuals.dynla(object, "response")
  # That package prints and plots the result.
  suppressMessages(requireNamespace("forecast", quietly = TRUE))
  structure(
    class = "forecast",
    list(
      method = if (is_auto(object)) "dynla_auto" else paste("dynla:", deparse1(object$spec$formula[[3L]])),
      model = object,
      series = object$spec$response,
      level = level,
      mean = future(tables[[1L]]$estimate),
      lower = ends("lower"),
      upper = ends("upper"),
      x = past(frame$y),
      fitted = past(frame$y - errors),
      residuals = past(errors)
    )
  )
}

#' @rdname dynla-tidiers
#' @exportS3Method forecast::seasadj
seasadj.dynla <- function(object, ...) {
  check_unused(list(...), "seasadj")
  fit <- open_latent(object, "seasadj")
  seasonal <- Filter(function(term) "season" %in% term[["type"]] || "seasonal" %in% term[["model"]], fit$spec$terms)
  if (!length(seasonal)) {
    abort("The fit has no {.fn season} to adjust for.")
  }
  adjusted <- as_wide(adjusted_responses(fit, vapply(seasonal, term_label, "")), fit$spec$responses$columns)
  clock <- fit$spec$clock
  regular <- clock$on_grid && identical(as.double(wide_frame(fit$frame)$position), as.double(seq_len(NROW(adjusted))))
  if (regular) as_series(adjusted, clock) else adjusted
}

# nolint end

#' Values at successive steps of a clock, as a `ts`
#' @param x Numeric vector or matrix.
#' @param clock List from `read_clock()`.
#' @param first Number: the position of the first.
#' @noRd
as_series <- function(x, clock, first = 1) {
  frequency <- clock$frequency %||% if (clock$unit == "number") 1 / clock$step else 1
  start <- switch(
    clock$unit,
    number = if (abs(frequency * clock$step - 1) < 1e-9) clock$origin else 1,
    month = 1900 + clock$origin / 12,
    1
  )
  stats::ts(x, start + (first - 1) / frequency, frequency = frequency)
}

#' Refuse data whose response is not the fit's, as in another order it is not
#' @param fit Fit.
#' @param data Data frame.
#' @param observed Numeric vector: the fit's response.
#' @noRd
check_same_response <- function(fit, data, observed) {
  y <- tryCatch(suppressWarnings(eval(fit$spec$formula[[2L]], data, baseenv())), error = function(error) NULL)
  if (is.numeric(y) && length(y) == length(observed)) {
    # Proportions were read as their successes.
    shares <- any(y > 0 & y < 1, na.rm = TRUE) && !is.null(fit$frame$values[["trials"]])
    observed <- (fit$frame$counts %||% observed) / if (shares) fit$frame$values$trials else 1
    what <- "The response in `data`"
    check_rows(abs(y - observed) > 1e-6 * abs(y), y, what, "the fit's own", "Give other rows as {.arg newdata}.")
  }
}

#' @param table Data frame.
#' @noRd
as_tibble_if_able <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table, .name_repair = "minimal") else table
}
