# The starts and the default priors of the sides (see `spec-wrapping.R`), and of an ordinary formula beside them.

#' The name of an ordinary formula among the predictors. Its states and coefficients keep their own names.
#' @noRd
mean_predictor <- ".mean"

#' Whether the formula's right side is the user's arithmetic on `predictors`
#' @param spec Spec.
#' @noRd
has_arithmetic <- function(spec) !is.null(spec[["nonlinear"]]) && is.null(spec$nonlinear$predictors[[mean_predictor]])

#' The spec of an ordinary formula that has sides beside it; any other spec as it is
#' @param spec Spec.
#' @noRd
ordinary_spec <- function(spec) {
  if (is.null(spec[["nonlinear"]]) || has_arithmetic(spec)) spec else predictor_specs(spec)[[mean_predictor]]
}

#' What comes before the names of a predictor's states, coefficients and hyperparameters
#' @param names Character vector: those of some predictors.
#' @noRd
predictor_prefixes <- function(names) ifelse(names == mean_predictor, "", paste0(names, "."))

#' A spec whose sides and ordinary formula have their `start` and `length`, and the `scales` with theirs
#' @inheritParams settle_predictors
#' @noRd
settle_sides <- function(spec, frame, scales) {
  predictors <- spec$nonlinear$predictors
  family <- spec$families[[1L]]
  rows <- observed_rows(frame, 1L)
  if (!has_arithmetic(spec)) {
    traced <- if (is_traced_family(family)) trace_family(family, frame$y[rows], row_sizes(spec, frame, 1L, rows))
    length <- traced$length %||% if (family$link == "identity") scales$change else 1
    start <- if (length(scales$series()$value)) mean(scales$series()$value) else 0
    predictors[[mean_predictor]][c("start", "length")] <- list(start, length)
    scales$predictors[[mean_predictor]] <- scales
  }
  for (side in spec$wrapping$sides) {
    start <- if (side == "dispersion") {
      family$first_dispersion / dispersion_power(spec)
    } else {
      stats::qlogis((sum(frame$y[rows] == 0) / (1 + (side == "zero")) + 0.5) / (length(rows) + 1))
    }
    length <- if (side == "dispersion") 1 / abs(dispersion_power(spec)) else 1
    predictors[[side]][c("start", "length")] <- list(start, length)
    scales$predictors[[side]] <- side_scales(side, start, frame, scales)
  }
  scales$predictors <- scales$predictors[names(predictors)]
  list(spec = revise_spec(spec, nonlinear = with_fields(spec$nonlinear, predictors = predictors)), scales = scales)
}

#' `data_scales()` of a side. A logit and a logarithm have no units, so little of these comes from the data.
#'
#' Where the data allow no extra zeros, or no noise, the likelihood levels off. So the `unit` of its weak priors is
#' small, or that plateau would hold most of the posterior.
#' @param side String.
#' @param start Number.
#' @inheritParams settle_predictors
#' @noRd
side_scales <- function(side, start, frame, scales) {
  series <- function() {
    rows <- observed_rows(frame, 1L)
    y <- frame$y[rows]
    high <- if (side == "dispersion") rank(abs(y - stats::median(y))) > length(y) / 2 else y == 0
    cells <- occupied_cells(frame$position[rows], 1L)
    high <- c(rowsum(as.double(high), cells$cell)) / tabulate(cells$cell)
    list(position = cells$position, value = start + high - mean(high))
  }
  own <- list(change = 0.4, constant = FALSE, one_sided = TRUE, range = start + c(-0.5, 0.5), unit = 2.5)
  c(own, scales[c("gap", "span")], list(series = series, spread = function() 1))
}

#' The starts of an ordinary formula's predictor, in each of some rows: near its response, where that says much
#' @inheritParams stack_rows
#' @param usual Numeric vector: those of the other rows.
#' @noRd
mean_starts <- function(spec, frame, rows, usual) {
  own <- rough_rows(spec, frame, 1L, rows) - entries_at(total_offset(spec, frame), rows)
  ifelse(is.finite(own), own, usual)
}
