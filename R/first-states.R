# The default priors of first states and intercepts. `defaults.R` documents them.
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
    width = max(10, 2 * diff(scales$range)),
    slope = max(20 / max(scales$span, 1), 2 * steepest)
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

#' Give the intercepts weak priors, and let them and the levels allow for covariates that lie far from zero
#'
#' A level is the predictor where the covariates are zero, which may be far outside the data.
#' @param spec,frame Lists: the model, with its terms prepared, and its data.
#' @param design Matrix from `fixed_design()`.
#' @param scales List from `model_scales()`.
#' @param sds Numeric vector from `model_coefficient_sds()`.
#' @return A list of the `terms`, and the `mean` and `sd` of each coefficient's default prior.
#' @noRd
weak_intercepts <- function(spec, frame, design, scales, sds) {
  slopes <- which(is.finite(sds))
  observed <- !is.na(frame$y)
  part <- attr(design, "part") %||% integer(ncol(design))
  own_rows <- function(j) observed & (!part[j] | as.integer(frame$part %||% 0L) == part[j])
  distance <- function(j) distance_from_zero(design[own_rows(j), j])
  allowance <- sum((vapply(slopes, distance, 0) * sds[slopes])^2, unlist(lapply(spec$terms, `[[`, "allowance"))^2)
  mean <- numeric(length(sds))
  for (j in which(sds == Inf)) {
    weak <- weak_level(if (part[j]) scales$parts[[part[j]]] else scales)
    if (!is.null(weak)) {
      mean[j] <- weak$mean
      sds[j] <- sqrt(weak$sd^2 + allowance)
    }
  }
  list(terms = widen_levels(spec$terms, function(sd) sqrt(sd^2 + allowance)), mean = mean, sd = sds)
}

#' Terms whose levels have wider weak priors
#' @param terms List from `prepare_terms()`.
#' @param wider Function of an sd.
#' @noRd
widen_levels <- function(terms, wider) {
  lapply(terms, function(term) {
    if (!is.null(term[["weak"]]) && "(Intercept)" %in% term[["absorbs"]]) {
      term$weak$sd[1L] <- wider(term$weak$sd[1L])
    }
    term
  })
}

#' @param x Numeric vector, the distance of whose range from zero is wanted.
#' @noRd
distance_from_zero <- function(x) if (length(x)) max(min(x), -max(x), 0) else 0

#' A model whose first states are flat wherever the user gave no prior
#' @param spec List: the model.
#' @noRd
without_weak_priors <- function(spec) `[[<-`(spec, "terms", lapply(spec$terms, `[[<-`, "weak", NULL))
