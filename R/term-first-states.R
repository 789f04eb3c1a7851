# The default priors of first states and intercepts. `?"dynla-defaults"` documents them.
#
# A term's `weak` prior, a list of `mean` and `sd` with an entry for each of its `firsts`, stands in where the user gave
# no `initial`. It only keeps the posterior proper, so in all else the term still counts as starting flat.

#' The weak priors that some data call for
#' @param scales List from `data_scales()`.
#' @return `NULL` if flat priors serve. Otherwise a list of the `centre` and the `width` of a level's prior, and the
#'   width of a `slope`'s.
#' @noRd
weak_scales <- function(scales) {
  if (!scales$one_sided) {
    return()
  }
  value <- scales$series()$value
  steepest <- if (length(value) > 3L) max(abs(diff(value, lag = 3L))) / (3 * scales$gap) else 0
  list(
    centre = if (length(value)) mean(value) else 0,
    width = max(weak_unit(scales), 2 * diff(scales$range)),
    slope = max(2 * weak_unit(scales) / max(scales$span, 1), 2 * steepest)
  )
}

#' The weak prior of a level, and perhaps of its slope; or `NULL`
#' @param scales List from `data_scales()`.
#' @param slope Flag.
#' @noRd
weak_level <- function(scales, slope = FALSE) {
  weak <- weak_scales(scales)
  if (!is.null(weak)) list(mean = c(weak$centre, if (slope) 0), sd = c(weak$width, if (slope) weak$slope))
}

#' The weak prior of first states that swing about zero; or `NULL`
#' @param term List with the term's `firsts`.
#' @param sd Numeric vector, one for each or one for all; or `NULL`.
#' @noRd
weak_swing <- function(term, sd) {
  if (length(sd)) list(mean = numeric(length(term$firsts)), sd = rep_len(sd, length(term$firsts)))
}

#' @param x Numeric vector, the distance of whose range from zero is wanted.
#' @noRd
distance_from_zero <- function(x) if (length(x)) max(min(x), -max(x), 0) else 0
