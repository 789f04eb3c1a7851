# The censored responses of `inla()`.

#' @param y Any object; is it a censored response, in R-INLA's form or survival's?
#' @noRd
is_survival <- function(y) inherits(y, c("inla.surv", "Surv"))

#' @param y Any object; is it such a response, or a list of columns with one among them?
#' @noRd
has_survival <- function(y) is_survival(y) || (is.list(y) && any(vapply(y, is_survival, NA)))

#' Such a response, or a list of columns with some among them, with the `bounds` of `read_censored()`
#' @param y Object of either class, or a list.
#' @param what String.
#' @param families List from `read_families()`.
#' @noRd
read_survival <- function(y, what, families) {
  columns <- if (is_survival(y)) list(y) else as.list(y)
  censored <- which(vapply(columns, is_survival, NA))
  for (family in families[intersect(censored, seq_along(families))]) {
    if (is.null(family_definition(family)[["tails"]])) {
      abort(
        "{what} is censored, which {.fn inla} does not take under the {family$name} family.",
        "Use {.val weibullsurv}, {.val exponentialsurv} or {.val lognormalsurv}; or {.fn dynla}, for any family."
      )
    }
  }
  columns[censored] <- lapply(columns[censored], function(one) read_censored(interval_form(one, what), what, FALSE))
  rows <- NROW(columns[[1L]])
  bounds <- matrix(NA_real_, rows, 2L)
  for (column in columns[censored]) {
    own <- which(!is.na(check_length(column, rows, what)))
    bounds[own, ] <- attr(column, "bounds")[own, ]
  }
  # No time is below zero.
  bounds[which(bounds[, 1L] == 0), 1L] <- -Inf
  columns[censored] <- lapply(columns[censored], as.vector)
  structure(columns, bounds = bounds)
}

#' An `inla.surv()` as the matrix that `survival::Surv()` makes of intervals
#' @inheritParams read_survival
#' @noRd
interval_form <- function(y, what) {
  if (inherits(y, "Surv")) {
    return(y)
  }
  if (!is.null(y[["subject"]]) || !is.null(y[["cure"]]) || any(y[["truncation"]] != 0, na.rm = TRUE)) {
    abort("{what} has {.arg truncation}, {.arg subject} or {.arg cure}, none of which {.fn inla} supports.")
  }
  first <- ifelse(y$event == 1, y$time, ifelse(y$event == 2, y$upper, y$lower))
  structure(cbind(first, y$upper, y$event), type = "interval")
}
