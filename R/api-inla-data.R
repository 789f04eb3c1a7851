#' Prepare data as R-INLA's scripts do
#'
#' `inla.group()` puts a covariate into bins, so that a walk over it has few nodes. `inla.surv()` makes a censored
#' response for the families `"weibullsurv"`, `"exponentialsurv"` and `"lognormalsurv"`. With several families it is one
#' column of a list.
#'
#' @param x Numeric vector.
#' @param n Whole number of bins.
#' @param method String: `"cut"` for bins of equal width, or `"quantile"` for equal counts.
#' @param idx.only Flag: give each value's bin?
#' @param time,time2 Numeric vectors: the times, and the ends of any intervals.
#' @param event Numeric vector: 1 if the event was at `time`, 0 if after it, 2 if before it, and 3 if between it and
#'   `time2`.
#' @param truncation,subject,cure Vectors, or `NULL`. [inla()] refuses a response that has any of these.
#' @return `inla.group()`: the median of each value's bin. `inla.surv()`: a list of class `inla.surv`.
#' @examples
#' table(inla.group(cars$speed, 4))
#' times <- list(days = c(3, 8, 12, 20, 25, 30, 30), died = c(1, 1, 1, 0, 1, 0, 0))
#' inla(inla.surv(days, died) ~ 1, "weibullsurv", data = times)$summary.hyperpar
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.group <- function(x, n = 25, method = "cut", idx.only = FALSE) {
  x <- check_column(x, NULL, "`x`")
  n <- check_number(n, "`n`", min = 1, max = 1e6, whole = TRUE)
  even <- check_choice(method, c("cut", "quantile"), "`method`") == "cut"
  bins <- if (n == 1 || length(unique(x[!is.na(x)])) < 2L) {
    ifelse(is.na(x), NA_integer_, 1L)
  } else {
    breaks <- if (even) n else unique(stats::quantile(x, c(0, stats::ppoints(n - 1), 1), na.rm = TRUE))
    cut(x, breaks, labels = FALSE, include.lowest = TRUE)
  }
  if (check_flag(idx.only, "`idx.only`")) bins else stats::ave(x, bins, FUN = stats::median)
}

#' @rdname inla.group
#' @export
inla.surv <- function(time, event = 1, time2 = NULL, truncation = NULL, subject = NULL, cure = NULL) {
  time <- check_column(time, NULL, "`time`")
  column <- function(x, what) rep_len(check_column(x, length(time), what, recycle = TRUE), length(time))
  event <- column(event, "`event`")
  check_rows(!event %in% 0:3 & !is.na(time), event, "`event`", "0, 1, 2 or 3")
  if (setequal(event[!is.na(time)], 1:2)) {
    warn(
      "{.arg event} is 1 or 2 throughout, and 2 means an event before {.arg time}.",
      "If 2 is an event and 1 is none, as {.fn Surv} allows, subtract one.",
      kind = "input"
    )
  }
  time2 <- column(time2 %||% NA, "`time2`")
  check_rows(event == 3 & (is.na(time2) | time2 <= time), time2, "`time2`", "later than `time` where `event` is 3")
  own <- list(
    time = time * (event == 1),
    lower = time * (event %in% c(0, 3)),
    upper = ifelse(event == 3, time2, time * (event == 2)),
    event = event,
    truncation = column(truncation %||% 0, "`truncation`"),
    subject = subject,
    cure = cure
  )
  structure(own, class = "inla.surv")
}

# nolint end
