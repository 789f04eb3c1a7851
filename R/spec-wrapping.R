# What wraps a family: censoring, `weights`, `se`, `transform`, and the *sides*, which are `zero`, `hurdle` and
# `dispersion`.
#
# `spec$wrapping` says which of those a model has: its `transform`, whether it is `censored`, and the names of its
# `sides`, whose formulas are among the predictors of `spec-predictors.R`. The rest are variables of the frame. A
# censored row has its `lower` and `upper` bounds there, and a value at or between them for its response.

#' The sides that a call gives, as a named list of formulas
#' @param zero,hurdle,dispersion Any objects: the user's.
#' @noRd
read_sides <- function(zero, hurdle, dispersion) {
  sides <- Filter(Negate(is.null), list(dispersion = dispersion, zero = zero, hurdle = hurdle))
  for (name in names(sides)) {
    if (!inherits(sides[[name]], "formula") || length(sides[[name]]) != 2L) {
      abort("{.arg {name}} must be a one-sided formula, such as {.code ~ 1}, but is {describe(sides[[name]])}.")
    }
  }
  if (!is.null(zero) && !is.null(hurdle)) {
    abort("Give {.arg zero} or {.arg hurdle}, not both: a hurdle already accounts for every zero.")
  }
  sides
}

#' A `Surv()` response as a numeric vector, with the matrix of its `bounds`, which are `NA` where it is not censored
#' @param y Object of class `Surv`.
#' @param what String.
#' @param counted Flag: is it a count?
#' @noRd
read_censored <- function(y, what, counted) {
  type <- attr(y, "type")
  if (!isTRUE(type %in% c("right", "left", "interval"))) {
    abort("{what} is of type {.val {type}}, but dynla takes only left, right and interval censoring.")
  }
  y <- unname(unclass(y))
  time <- y[, 1L]
  status <- y[, ncol(y)]
  for (row in utils::head(which(is.na(status) & is.finite(time)), 1L)) {
    fault <- if (type == "interval") "an interval that ends before it starts, or no status" else "no status" # nolint
    abort("{what} has {fault}, in row {row}.")
  }
  # As for intervals, 0 is censored on the right, 1 is exact, 2 is censored on the left, and 3 lies between.
  status <- if (type == "left") 2 - status else status
  lower <- ifelse(status == 2, -Inf, time)
  upper <- ifelse(status == 0, Inf, ifelse(status == 3, y[, 2L], time))
  bounds <- replace(cbind(lower, upper), lower == upper, NA)
  value <- ifelse(status == 3, (lower + upper) / 2, time)
  if (counted) {
    bounds <- floor(bounds)
    check_rows(bounds[, 1L] == bounds[, 2L], time, what, "an interval that holds a count")
    value <- ifelse(is.na(bounds[, 1L]), value, pmin(pmax(round(value), bounds[, 1L] + 1, 0), bounds[, 2L]))
  }
  structure(replace(value, is.na(status), NA), bounds = bounds)
}

#' A model as it was read, with its wrapping
#' @param read List of a `spec` and a `frame`.
#' @param parts List from `read_formula()`, with the `wrapping` of the call and any `bounds`.
#' @noRd
with_wrapping <- function(read, parts) {
  values <- read$frame$values
  variables <- read$spec$variables
  wrapping <- parts[["wrapping"]]
  if (!length(wrapping) && is.null(parts[["bounds"]])) {
    return(read)
  }
  if (any(!is.na(parts[["bounds"]]))) {
    wrapping$censored <- TRUE
    values[c("lower", "upper")] <- list(parts$bounds[, 1L], parts$bounds[, 2L])
    variables[c("lower", "upper")] <- list(new_variable(NA, "history", "A bound"))
  }
  if (!is.null(wrapping[["transform"]])) {
    y <- c(read$frame$y, read$columns$y)
    wrapping$transform$least <- if (any(y > 0, na.rm = TRUE)) min(y[y > 0], na.rm = TRUE) / 2 else 1
  }
  spec <- revise_spec(read$spec, variables = variables, wrapping = if (length(wrapping)) wrapping)
  with_fields(read, spec = spec, frame = revise_frame(read$frame, values = values))
}

#' Refuse a wrapping that has no meaning for a family
#' @param families List from `read_families()`.
#' @param given Character vector: which of its parts a call has, by the names of their arguments.
#' @noRd
check_wrappable <- function(families, given) {
  for (family in families[any(given %in% names(wrapping_needs))]) {
    own <- family_definition(family)
    normal <- family$name %in% c("gaussian", "t")
    linear <- normal && family$link == "identity"
    serves <- c(
      zero = isTRUE(own[["discrete"]]),
      hurdle = isTRUE(own[["discrete"]]) || identical(own[["scale"]], "log") || family$name %in% c("gamma", "beta") ||
        "transform" %in% given,
      dispersion = isTRUE(own$hypers()[1L][[1L]]$kind %in% c("log_precision", "log_size")),
      se = normal,
      transform = linear,
      span = linear || (family$link == "log" && !family$name %in% c("stochvol", "custom")),
      Surv = family$name != "custom"
    )
    for (name in intersect(given, names(serves)[!serves | isTRUE(own$joint)])) {
      abort("{.arg {name}} does not apply to the {family$name} family here.", wrapping_needs[[name]])
    }
  }
  for (name in intersect(given, if (length(families) > 1L) c("zero", "hurdle", "dispersion"))) {
    abort("{.arg {name}} needs a response of one column.", "Stack the columns, and give the terms {.arg by}.")
  }
  if (all(c("se", "weights") %in% given)) {
    abort("Give {.arg se} or {.arg weights}, not both: each says how precise a row is.")
  }
}

wrapping_needs <- c(
  zero = "It is for counts. A gamma or a beta response, or one with a {.arg transform}, can take {.arg hurdle}.",
  hurdle = "It is for counts, and for responses that are otherwise positive: gamma, beta, or with a {.arg transform}.",
  dispersion = "It needs a family with an sd, a size, a shape or a precision. Counts can take {.val nbinomial}.",
  se = "It adds to the variance of a Gaussian or a t.",
  transform = "It is for a Gaussian or a t under the identity link. Other families have links.",
  span = "Totals need a Gaussian or a t under the identity link, or counts or a gamma under the log link.",
  Surv = "Censoring needs a distribution function, which categories, shares and a {.fn custom_family} lack."
)

#' Check the values of a wrapping, and leave out the responses that have no weight
#' @param spec,frame Spec and frame, which may be long.
#' @return The frame.
#' @noRd
check_wrapped_rows <- function(spec, frame) {
  seen <- !is.na(frame$y)
  # The first fault of each row of the data.
  check <- function(broken, x, ...) {
    parts <- max(nlevels(frame$part), 1L)
    wide <- function(x) matrix(rep_len(x, frame$rows), ncol = parts, byrow = TRUE)
    broken <- wide(broken %in% TRUE)
    check_rows(rowSums(broken) > 0L, wide(x)[cbind(seq_len(nrow(broken)), max.col(broken, "first"))], ...)
  }
  for (key in intersect(c("weights", "se", "span"), names(frame$values))) {
    x <- frame$values[[key]]
    check((seen & is.na(x)) | x < 0, x, quoted(key), "known and not negative where the response is")
    check(key == "span" & seen & (x < 1 | x != round(x)), x, "`span`", "a whole number of steps")
  }
  transform <- spec[["wrapping"]]$transform
  if (!is.null(transform)) {
    zeros <- transform$power > 0 || "hurdle" %in% spec$wrapping$sides
    check(
      frame$y < 0 | (frame$y == 0 & !zeros), frame$y, response_label(spec$response, 1L, 1L),
      sprintf("%s for the %s transform", if (zeros) "zero or more" else "positive", transform_name(transform)),
      if (!zeros) "Zeros suit {.val sqrt}, or the families of counts. In {.fn dynla} they can have a {.arg hurdle}."
    )
  }
  y <- replace(frame$y, frame$values[["weights"]] %in% 0, NA)
  if (all(is.na(y))) {
    abort("{.arg weights} is zero wherever the response is observed.")
  }
  revise_frame(frame, y = y)
}

#' Which rows are a zero that only a hurdle can give
#' @inheritParams check_wrapped_rows
#' @noRd
are_hurdled <- function(spec, frame) {
  "hurdle" %in% spec[["wrapping"]]$sides & ifelse(are_censored(frame), frame$values[["upper"]], frame$y) %in% 0
}

#' @param frame Frame, whose censored rows are wanted as a logical vector.
#' @noRd
are_censored <- function(frame) !is.na(frame$y + (frame$values[["lower"]] %||% NA))

#' The multiplier of the log-likelihood of some rows of a family. Under `dynla()`, where a family has a precision,
#' weights multiply that.
#' @inheritParams row_sizes
#' @noRd
row_powers <- function(spec, frame, k, rows) {
  weights <- frame$values[["weights"]]
  if (is.null(weights) || (family_of(spec, k)$size == "scale" && !follows_inla(spec))) {
    return(1)
  }
  replace(take_values(weights, rows), is.na(frame$y[rows]), 1)
}

#' What a transform adds to the log-likelihood of each row
#' @inheritParams check_wrapped_rows
#' @noRd
row_jacobians <- function(spec, frame) {
  transform <- spec[["wrapping"]]$transform
  if (is.null(transform)) {
    return(0)
  }
  replace(log_jacobian(transform, frame$y), is.na(frame$y) | are_censored(frame) | are_hurdled(spec, frame), 0)
}

#' What the core needs to wrap some rows of a family, or `NULL` if it need not
#' @inheritParams row_sizes
#' @noRd
lower_wrapping <- function(spec, frame, k, rows) {
  wrapping <- spec[["wrapping"]]
  censored <- isTRUE(wrapping$censored) && (!follows_inla(spec) || any(are_censored(frame)[rows]))
  if (!censored && !length(c(wrapping$sides, frame$values[["se"]]))) {
    return()
  }
  bound <- function(key) rep_len(entries_at(frame$values[[key]] %||% NA_real_, rows), length(rows))
  lower <- bound("lower")
  upper <- bound("upper")
  zero <- ifelse(is.na(lower), frame$y[rows] == 0, lower < 0 & upper >= 0)
  hurdle <- "hurdle" %in% wrapping$sides
  counted <- isTRUE(family_of(spec, k)$discrete)
  lower <- if (hurdle && counted) pmax(lower, 0) else lower
  bounds <- list(
    lower = replace(transformed(spec, lower), lower <= 0 & !is.null(wrapping$transform), -Inf),
    upper = replace(transformed(spec, upper), upper == Inf, Inf)
  )
  c(lapply(bounds, replace, are_hurdled(spec, frame)[rows], 0), list(
    variance = entries_at(frame$values[["se"]] %||% 0, rows)^2,
    zero = as.double(zero),
    zeros = if (hurdle && counted) "hurdle" else if (hurdle || "zero" %in% wrapping$sides) "extra" else "none",
    multiplier = if ("dispersion" %in% wrapping$sides) sign(dispersion_power(spec)) else 0,
    adjusted = has_adjusted_dispersion(spec)
  ))
}

#' The multiple of the log dispersion that is the family's first hyperparameter
#' @param spec Spec.
#' @noRd
dispersion_power <- function(spec) if (family_of(spec)$hypers()[[1L]]$kind == "log_precision") -2 else 1

#' Whether a model with a `dispersion` is approximated at its adjusted mode
#'
#' The states of the mean can run through continuous data as the noise vanishes, so that no joint mode is near the
#' posterior. In a regression with normal errors the adjusted mode is REML's estimate, so it serves there too.
#' @param spec Spec.
#' @noRd
has_adjusted_dispersion <- function(spec) {
  wrapping <- spec[["wrapping"]]
  if (!"dispersion" %in% wrapping$sides || isTRUE(wrapping$held) || is_counted(spec$families[[1L]])) {
    return(FALSE)
  }
  owners <- unlist(lapply(spec$terms[have(spec$terms, "states")], `[[`, "predictor"))
  normal <- spec$families[[1L]]$name == "gaussian" && length(wrapping$sides) == 1L && is.null(wrapping$censored)
  any(!owners %in% wrapping$sides) || (normal && !length(owners))
}

#' Some observed responses as their family takes them: transformed, and with any value for a zero that it cannot give
#' @inheritParams row_sizes
#' @param y Numeric vector: those of the rows.
#' @noRd
family_responses <- function(spec, frame, y, rows) {
  y <- transformed(spec, y)
  hurdled <- if ("hurdle" %in% spec[["wrapping"]]$sides) are_hurdled(spec, frame)[rows]
  if (any(hurdled)) replace(y, hurdled, if (all(hurdled)) 0.5 else y[!hurdled][1L]) else y
}

#' `rough_predictors()` of some rows, for one step each. A zero has none if a side may be behind it.
#' @inheritParams row_sizes
#' @param family List: that family of the spec, perhaps with another link.
#' @noRd
rough_rows <- function(spec, frame, k, rows, family = spec$families[[k]]) {
  y <- frame$y[rows]
  if (!is.null(spec[["wrapping"]])) {
    sided <- c("zero", "hurdle") %in% spec$wrapping$sides
    y[y %in% 0 & any(sided) & (sum(y > 0, na.rm = TRUE) >= 5L | !is_counted(family))] <- NA
    y <- transformed(spec, y) / row_spans(frame)[rows]
  }
  rough_predictors(family, y, row_sizes(spec, frame, k, rows))
}
