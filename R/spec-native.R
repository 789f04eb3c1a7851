# Reading the model and the data of `dynla()`, and of the models of lagged counts.

#' `read_model()`, with the rows' times, any subset of them, and the `predvars` that new rows will need
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @param families List from `read_families()`.
#' @param codes List of expressions: the user's `time` and `subset`, and any of the `native_sizes`.
#' @param step Any object: the user's `step`.
#' @param decode Flag: may numbers be dates, as `decode_time()` reads them?
#' @return A list of `spec`, `frame`, and any `columns` from `read_columns()`.
#' @noRd
read_native <- function(parts, data, families, codes, step, decode = TRUE) {
  lagged <- has_lag(as.call(c(quote(list), parts$formula, parts[["code"]], codes)))
  env <- parts$env
  # A lag needs the times, and those need the response's length, which no lag changes.
  parts$env <- if (lagged) without_lags(env) else env
  y <- eval_response(parts, data, families)
  count <- NROW(response_columns(y)[[1L]])
  parts$subset <- read_subset(codes[["subset"]], count, data, env)
  counting_subset(subset = parts$subset, {
    timing <- read_timing(codes[["time"]], step, attr(data, "series") %||% own_time(y), count, parts, decode)
    if (lagged) {
      parts$env <- formula_lags(parts, data, timing)
      y <- eval_response(parts, data, families)
    }
    parts$series <- own_time(y)
    parts$bounds <- in_subset(attr(y, "bounds"), parts$subset)
    read <- read_responses(parts, data, families, codes, in_subset(y, parts$subset))
  })
  read <- with_wrapping(read, parts)
  mark <- function(one) {
    one$role <- if (one$role == "label" && is_panel(timing$position)) "group" else one$role
    `[[<-`(one, "lagged", if (has_lag(one$code)) TRUE)
  }
  spec <- revise_spec(read$spec, clock = timing$clock, variables = lapply(read$spec$variables, mark))
  frame <- revise_frame(read$frame, time = timing$time, position = timing$position)
  frame <- leave_out_firsts(spec, frame)
  spec <- record_predvars(spec, frame, data, parts$env, parts$env, parts$subset)
  if (!is.null(attr(y, "outcomes"))) {
    spec <- revise_spec(spec, predvars = with_fields(spec$predvars, outcomes = attr(y, "outcomes")))
  }
  with_fields(read, spec = spec, frame = frame)
}

#' `read_model()`, where a binomial response may be `cbind(successes, failures)`, and any may have several columns
#' @inheritParams read_native
#' @param y The value of the response.
#' @noRd
read_responses <- function(parts, data, families, codes, y) {
  trials <- codes[["trials"]]
  binomial <- length(families) == 1L && families[[1L]]$name == "binomial"
  paired <- binomial && NCOL(y) == 2L
  # As in `glm()`, the weights of proportions are their trials.
  if (all(binomial, !paired, is.null(trials), !is.null(codes[["weights"]])) && any(y > 0 & y < 1, na.rm = TRUE)) {
    trials <- read_argument(codes$weights, data, parts$env)
    count <- y * check_column(in_subset(trials$value, parts$subset), length(y), "`weights`", recycle = TRUE)
    check_rows(abs(count - round(count)) > 1e-3, y, "The response", "a whole number of successes over its `weights`")
    y <- round(count)
    trials <- trials$code
    codes$weights <- NULL
  }
  if (paired) {
    if (!is.null(trials)) {
      abort("Give {.arg trials} or a response {.code cbind(successes, failures)}, not both.")
    }
    failures <- check_counts(check_column(y[, 2L], NULL, "The failures"), "The failures", "binomial")
    y <- replace(check_column(y[, 1L], NULL, "The successes"), is.na(failures), NA)
    trials <- call("rowSums", parts$response)
  }
  check_wrappable(families, if (any(!is.na(parts$bounds))) "Surv")
  columns <- read_columns(y, parts, families)
  if (!is.null(columns)) {
    if (!is.null(trials) && !is.null(columns[["counted"]])) {
      abort("A multinomial response has its own {.arg trials}: the sums of its rows.")
    }
    paired <- isTRUE(columns[["counted"]])
    trials <- if (paired) call("rowSums", parts$response) else trials
    families <- columns$families
    # Until the frame is made long, its response says only which rows are observed.
    y <- ifelse(rowSums(!is.na(columns$y)) > 0L, 0, NA)
  }
  sizes <- with_fields(codes[intersect(names(native_sizes), names(codes))], trials = trials)
  check_wrappable(families, c(parts$wrapping$sides, names(parts$wrapping)))
  read <- read_model(parts, data, families, sizes, native_sizes, parts$env, "dynla", y, columns["responses"])
  check_wrappable(families, names(read$frame$values))
  if (paired) {
    variables <- `[[<-`(read$spec$variables, c("trials", "paired"), TRUE)
    read$spec <- revise_spec(read$spec, variables = variables)
  }
  for (field in intersect(c("y", "linked"), names(columns))) {
    columns[[field]][is.na(read$frame$y), ] <- NA
  }
  c(read, list(columns = columns))
}

native_sizes <- c(exposure = "exposure", trials = "trials", weights = "weights", se = "se", span = "span")

#' The `spec` and the `frame` of a model, once its rows are in their last form and have been checked
#' @param read List from `read_native()`.
#' @noRd
settle_rows <- function(read) {
  frame <- lengthen_frame(read$frame, read$spec, read$columns)
  check_parts(read$spec, frame)
  if (is.null(read$spec$wrapping) && !any(c("weights", "se", "span") %in% names(frame$values))) {
    return(list(spec = read$spec, frame = frame))
  }
  counting_subset(settle_spans(read$spec, check_wrapped_rows(read$spec, frame)), read$spec$predvars[["subset"]])
}

#' The times of a model's rows
#' @param code Expression: the user's `time`.
#' @param series List from `own_time()`: that of the data or the response, or `NULL`.
#' @param count Number of rows, before any subset.
#' @inheritParams read_native
#' @return A list of the `clock`, the `time` and `position` of each row, and a function `whole()` that gives the
#'   times of the rows outside a subset too.
#' @noRd
read_timing <- function(code, step, series, count, parts, decode) {
  given <- read_argument(code, parts$data, parts$env)
  timed <- !is.null(given$value)
  series <- if (timed) list(time = given$value, frequency = usual_frequency(given$value)) else series
  what <- if (timed) paste("The time", quoted(deparse1(given$code))) else "The series' time"
  all <- without_fields(series$time) %||% seq_len(count)
  written <- in_subset(if (is.atomic(all)) check_length(all, count, what) else all, parts$subset)
  time <- check_time(written, length(parts$subset$rows %||% seq_len(count)), what)
  if (decode && timed && is.numeric(written) && !is.object(all)) {
    time <- decode_time(time, what)
  }
  clock <- c(read_clock(time, step, series$frequency), list(code = if (timed) given$code))
  clock$spelling <- if (timed) time_spelling(written, time)
  clock$guessed <- is.null(step) && is.null(series$frequency)
  whole <- function() suppressMessages(match_clock(clock, all, what))
  list(clock = clock, time = time, position = clock_positions(clock, time), whole = whole)
}
