#' The scales of the data, on the scale of the predictor
#' @param spec,frame Lists: the model and its data.
#' @param group Factor within which changes are measured, or `NULL`.
#' @param families Integer vector. The scales come from the first of these families whose data vary.
#' @param own_link Flag: on the scale of a family's default link, as its own parameters are, if it has another?
#' @return A list of `change` (see `dynla-defaults`), whether the data are `constant`, whether they may be
#'   `one_sided`, their `range`, and the typical `gap` and the `span` in steps; and the functions `series()`, which
#'   gives them in time order, and `spread()`, the largest sd within a group. Weak priors are at least as wide as its
#'   `unit`, which by default suits a log or a logit.
#' @noRd
data_scales <- function(spec, frame, group = NULL, families = seq_along(spec$families), own_link = FALSE) {
  offset <- total_offset(ordinary_spec(spec), frame)
  for (k in families) {
    family <- spec$families[[k]]
    moved <- own_link && is_traced_family(family)
    family$link <- if (moved) family_definition(family)$links[1L] else family$link
    rows <- observed_rows(frame, k)
    value <- frame$linked[rows] %||% rough_rows(spec, frame, k, rows, family)
    value <- value - if (moved) 0 else entries_at(offset, rows)
    rows <- rows[is.finite(value)]
    value <- value[is.finite(value)]
    constant <- all(value == value[1L])
    if (!constant) {
      break
    }
  }
  series <- list(position = frame$position[rows], value = value)
  within <- 0
  joined <- TRUE
  if (length(rows) && (!is.null(group) || is.unsorted(series$position, strictly = TRUE))) {
    cells <- occupied_cells(series$position, if (is.null(group)) 1L else as.integer(group)[rows])
    series <- list(position = cells$position, value = c(rowsum(value, cells$cell)) / tabulate(cells$cell))
    within <- mean((value - series$value[cells$cell])^2)
    joined <- diff(rep.int(seq_along(cells$lengths), cells$lengths)) == 0L
  }
  gaps <- diff(series$position)[joined & length(series$position) > 1L]
  change <- sqrt(within + sum(diff(series$value)[joined & length(gaps) > 0L]^2) / max(2 * length(gaps), 1))
  censored <- isTRUE(spec[["wrapping"]]$censored)
  list(
    change = if (constant) 1 else if (change > 0) change else stats::sd(value),
    constant = constant,
    one_sided = any(family_of(spec, k)$one_sided, censored),
    unit = if (all(censored, family$link == "identity")) 5 * max(diff(range(value)), constant),
    range = if (length(value)) range(value) else c(0, 0),
    gap = if (length(gaps)) stats::median(gaps) else 1,
    span = if (length(rows)) diff(range(series$position)) else 0,
    series = function() series,
    spread = function() {
      sds <- if (is.null(group)) stats::sd(value) else tapply(value, group[rows], stats::sd)
      if (any(sds > 0, na.rm = TRUE)) max(sds, na.rm = TRUE) else 1
    }
  )
}

#' The sd of each coefficient's default prior: infinite for the intercept, and `NA` if its covariate is idle
#' @param design Matrix from `fixed_design()`, in the observed rows.
#' @param scales List from `data_scales()`.
#' @param spec Spec.
#' @param link String.
#' @param flat Character vector: the names that intercepts have.
#' @noRd
default_coefficient_sds <- function(design, scales, spec, link, flat) {
  sds <- stats::setNames(rep(Inf, ncol(design)), colnames(design))
  slopes <- which(!names(sds) %in% flat)
  # Without a flat level, the coefficients must reach the data from zero.
  levelled <- function(term) "(Intercept)" %in% term[["absorbs"]] && !term$proper
  centred <- length(slopes) < ncol(design) || any(vapply(spec$terms, levelled, NA))
  widths <- vapply(slopes, function(j) covariate_width(design[, j], centred), 0)
  varying <- widths > 0
  if (sum(varying) > 1L) {
    x <- design[, slopes[varying], drop = FALSE]
    x <- if (centred) x - rep(colMeans(x), each = nrow(x)) else x
    decomposition <- qr(x)
    own <- seq_len(decomposition$rank)
    free <- decomposition$pivot[own]
    inflation <- diag(chol2inv(qr.R(decomposition)[own, own, drop = FALSE])) * colSums(x[, free, drop = FALSE]^2)
    widths[which(varying)[free]] <- widths[which(varying)[free]] / sqrt(inflation)
  }
  replace(sds, slopes, ifelse(varying, coefficient_reach(scales, centred, link != "identity") / widths, NA))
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

#' A spec without the weak priors that keep its first states, its coefficients and a concentration in bounds
#' @param spec Spec.
#' @param flat Logical vector: the coefficients that are to have flat priors.
#' @noRd
without_weak_priors <- function(spec, flat) {
  fixed <- with_fields(spec$fixed, precision = replace(spec$fixed$precision, flat, 0))
  revise_spec(spec, terms = lapply(spec$terms, `[[<-`, "weak", NULL), fixed = fixed, concentration = NULL)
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
