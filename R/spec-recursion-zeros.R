# Zeros in an observation-driven model.
#
# If the covariates can mark rows whose counts are all zero, or the whole series is, the likelihood rises for ever as
# their mean falls. Those rows are *separated*. They get half a count between them, as under Jeffreys' prior, so the
# estimate and its standard error are finite, and the forecast is near zero. Any other fit is left as it is.

#' Which rows the covariates can send to a mean of zero, at no cost to the others
#' @param x Model matrix, with any intercept.
#' @param zero Logical vector: the rows whose count is zero.
#' @noRd
separated_rows <- function(x, zero) {
  if (all(zero) || !any(zero) || !ncol(x)) {
    return(zero & all(zero))
  }
  x <- qr.Q(qr(x))
  # Only a row outside the span of the positive ones can move without them.
  spread <- eigen(crossprod(x[!zero, , drop = FALSE]), symmetric = TRUE)
  apart <- rowSums((x %*% spread$vectors[, spread$values < 1e-13, drop = FALSE])^2) > 1e-12 * rowSums(x^2)
  if (!any(apart)) {
    return(logical(length(zero)))
  }
  settings <- list(epsilon = 1e-13, maxit = 60L)
  means <- suppressWarnings(stats::glm.fit(x, 1 - zero, family = stats::poisson(), control = settings))$fitted.values
  apart & means < 1e-8
}

#' The separated rows of a series, and how the coefficients move them
#' @param x Model matrix of the observed rows.
#' @param y Numeric vector: their counts.
#' @param own List: the `model`, and any `top`.
#' @return A list of the logical vector `rows`, and the `pull`: the slope in each coefficient of their mean
#'   predictor, less that of the other rows.
#' @noRd
find_separation <- function(x, y, own) {
  whole <- if (own$model == "glarma") x else cbind(1, x)
  probit <- own$model == "acop"
  low <- separated_rows(whole, y == if (probit) min(y) else 0)
  # An ordered probit has a highest category too.
  high <- if (probit && any(y > 0)) separated_rows(whole, y >= min(own$top, max(y))) else logical(length(y))
  average <- function(rows) if (any(rows)) colMeans(x[rows, , drop = FALSE]) else numeric(ncol(x))
  pull <- function(rows) any(rows) * (average(rows) - average(!rows))
  # Where a probit is this small, its probability changes twice as fast as an exponential does.
  list(rows = low | high, pull = (pull(low) - pull(high)) * if (probit) 2 else 1)
}

#' What separated rows add to the log-likelihood, as a `value` and its `slopes`
#'
#' While their predictor is far below that of the other rows, it moves half a count from those to them. It levels off as
#' the two meet, since a heavy-tailed likelihood would not stop it.
#' @param pull,point Numeric vectors: the slopes of that difference in some coordinates, and their values.
#' @noRd
half_count <- function(pull, point) {
  gap <- sum(pull * point)
  list(value = any(pull != 0) * stats::plogis(gap, log.p = TRUE) / 2, slopes = pull * stats::plogis(-gap) / 2)
}

#' The values from which an ACP model measures its covariates
#'
#' Its weights are bounded, and its mean starts, where the covariates are zero. That must be a place like the data: not
#' the year 0, nor a category of zeros.
#' @param x Model matrix of the observed rows.
#' @param separated Logical vector: the separated rows.
#' @noRd
acp_centres <- function(x, separated) {
  rest <- if (all(separated)) x else x[!separated, , drop = FALSE]
  centres <- colMeans(rest)
  far <- abs(centres) > apply(x, 2L, stats::sd) & colSums(x != 0 & x != 1) > 0L
  baseless <- all(separated) || (any(separated) && qr(cbind(1, rest))$rank == qr(rest)$rank)
  centres * (far | baseless)
}

#' Settle where a model measures its covariates from, and what its separated rows add to its likelihood
#' @param spec,frame Lists: the model and its data.
#' @return `spec`, whose `recursion` has the `pull` of `find_separation()`, and for an ACP model its `centres`.
#' @noRd
settle_recursion <- function(spec, frame) {
  design <- recursion_design(spec, frame)
  own <- spec$recursion
  seen <- which(!is.na(frame$y) & total_offset(spec, frame) >= no_exposure)
  if (!length(seen)) {
    abort("No row has both a count and an exposure above zero.")
  }
  x <- design[seen, , drop = FALSE]
  separated <- find_separation(x, frame$y[seen], own)
  if (own$model == "acp") {
    centres <- own$centres <- acp_centres(x, separated$rows)
    separated$pull <- separated$pull - centres * all(separated$rows)
    if (any(centres != 0) && !all(separated$rows)) {
      values <- paste(names(centres), "=", signif(centres, 6L))[centres != 0] # nolint: object_usage_linter.
      inform("The covariates are measured from {values}, so {.var omega} and the alphas are those that hold there.")
    }
  }
  if (any(separated$rows)) {
    rows <- seen[separated$rows] # nolint: object_usage_linter.
    inform(
      "The likelihood has no maximum, since the counts of row {rows[1L]}{and_more(rows)} are all at one end of their
       range. The estimate gives those rows half a count between them."
    )
  }
  own$pull <- unname(separated$pull)
  revise_spec(spec, fixed = with_fields(spec$fixed, contrasts = attr(design, "contrasts")), recursion = own)
}
