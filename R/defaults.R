#' Default priors
#'
#' Outside [f()], the default priors of [dynla()] are weakly informative and scaled to the data, so the
#' units of the response, of a covariate or of time change nothing but the units of the answer.
#' [summary()] prints the priors in force.
#'
#' The scale `s` is the root mean square of the change from one observed time to the next, over the root
#' of two. It is measured on the scale of the predictor, without offsets, and within groups. Each sd has an
#' exponential prior, which draws a component towards being static unless the data say otherwise:
#'
#' | sd of | Prior mean |
#' |---|---|
#' | observation, `noise()`, `ar()`, `cycle()` | `s` |
#' | `level()`, and the level of `trend()` | `0.5 s` |
#' | slope | `0.05 s` |
#' | full season | `0.2 s` |
#' | each of `k` harmonics | `0.5 s / sqrt(k * period)` |
#' | `dynamic(x)` | `0.2 s` over the root mean square of `x`; `0.05 s` for order 2 |
#'
#' These are for the typical gap between observations, and are rescaled to one step. One over the root of a
#' negative binomial's size or a gamma's shape counts as an observation sd, and likewise for a beta's
#' precision. The other defaults are:
#'
#' | Parameter | Prior |
#' |---|---|
#' | damping, over the typical gap | beta(4, 1.5) |
#' | (partial autocorrelation + 1) / 2 | uniform at lag 1, then beta(2, 2) |
#' | log(period - 2) of a cycle | normal with sd 1, about the geometric mean of the typical gap and the span |
#' | degrees of freedom of a t, less 2 | gamma(shape 2, rate 0.2) |
#' | intercept, and first states | flat, or weak (see below); stationary for `ar()` and `cycle()` |
#' | coefficient | normal with mean 0; see below |
#'
#' A covariate's *width* is its range, or four times its median distance from its median if that is less, so that a
#' long tail does not count. A coefficient's prior sd lets that width, less the part that other covariates explain,
#' move the predictor by five times the range of the data, and under a link by at least 15. In `dynamic(x)`, too,
#' values of `x` count as no more than its width.
#'
#' @section Priors give way to the data:
#' A default prior that would move a well-determined estimate by more than about 0.2 sd is widened until it does
#' not. That holds for coefficients and hyperparameters alike. A prior that you give is never changed.
#'
#' @section Zeros, and short series:
#' A count of zero bounds its predictor on one side only, so a flat prior could leave a weekday or a group of zeros with
#' no posterior. Under the count, binomial, multinomial and ordinal families, first states and intercepts therefore get
#' weak normal priors:
#'
#' | First | Mean | sd |
#' |---|---|---|
#' | level, intercept or threshold | that of the data | 10, or twice their range; more if a covariate is far from zero |
#' | seasonal effect, or undamped cycle | 0 | the same |
#' | slope | 0 | 20 over the span, or twice the data's steepest slope over three observations |
#' | `dynamic(x)` | 0 | that of a coefficient |
#'
#' Under any family, if the series or one of its groups does not show a whole season, each seasonal effect has a
#' normal prior with 1.5 times the data's sd. The first states of `state()`, `var1()` and [f()] stay flat, as do all
#' under the point estimates. `initial = prior_flat()` and `priors = list(fixed = prior_flat())` ask for that.
#'
#' @section The shares:
#' They come from the simulation in `system.file("priors.R", package = "dynla")`, which compares
#' them with smaller and larger ones on coverage and forecast error.
#' @examples
#' summary(dynla(log10(UKgas) ~ trend() + season(4)))$priors
#' @name dynla-defaults
NULL

#' The mean of each default prior on an sd, as a share of the data's scale
#' @noRd
default_shares <- c(
  observation = 1,
  noise = 1,
  ar = 1,
  level = 0.5,
  slope = 0.05,
  season = 0.2,
  harmonic = 0.5,
  dynamic = 0.2
)

#' @param mean Number: the prior mean of the sd.
#' @noRd
default_sd <- function(mean) as_default(new_prior("pc", u = -log(0.05) * mean, alpha = 0.05))

#' Mark a hyperparameter's prior as one that gives way to the data
#' @param prior Prior.
#' @noRd
as_default <- function(prior) structure(prior, default = TRUE)

#' @param gap Number: the typical steps between observations.
#' @noRd
default_damping <- function(gap) as_default(prior_beta(4 * gap, 1.5))

#' @param lag Whole number.
#' @noRd
default_partial <- function(lag) if (lag == 1L) prior_beta(1, 1) else as_default(prior_beta(2, 2))

#' @param scales List from `data_scales()`.
#' @noRd
default_period <- function(scales) {
  middle <- log(max(scales$span, scales$gap) * scales$gap) / 2
  as_default(new_prior("internal", prior = "normal", param = c(middle, 1)))
}

#' The scales of the data, on the scale of the predictor
#' @param spec,frame Lists: the model and its data.
#' @param group Factor within which changes are measured, or `NULL`.
#' @param families Integer vector. The scales come from the first of these families whose data vary.
#' @return A list of `change` (see `dynla-defaults`), whether the data are `constant`, whether they may be
#'   `one_sided`, their `range`, and the typical `gap` and the `span` in steps; and the functions `series()`, which
#'   gives them in time order, and `spread()`, the largest sd within a group.
#' @noRd
data_scales <- function(spec, frame, group = NULL, families = seq_along(spec$families)) {
  offset <- total_offset(spec, frame)
  for (k in families) {
    rows <- observed_rows(frame, k)
    value <- frame[["linked"]][rows] %||%
      definition("family_", spec$families[[k]]$name)$linked(frame$y[rows], row_sizes(spec, frame, k, rows))
    value <- value - entries_at(offset, rows)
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
  list(
    change = if (constant) {
      1
    } else if (change > 0) {
      change
    } else {
      stats::sd(value)
    },
    constant = constant,
    one_sided = isTRUE(definition("family_", spec$families[[k]]$name)$one_sided),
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
#' @param spec List: the model.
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

#' How far the default prior lets a covariate's width move the predictor
#' @param scales List from `data_scales()`.
#' @param centred,linked Flags: has the model a level of its own, and is its link other than the identity?
#' @noRd
coefficient_reach <- function(scales, centred, linked) {
  5 * max(diff(range(scales$range, if (!centred) 0)), if (linked) 3 else if (scales$constant) 1)
}

#' A covariate's range, without its long tails
#' @param x Numeric vector.
#' @param centred Flag: if not, the range reaches to zero.
#' @noRd
covariate_width <- function(x, centred) {
  distances <- abs(x - if (centred) stats::median(x) else 0)
  if (any(distances > 0)) min(diff(range(x, if (!centred) 0)), 4 * stats::median(distances[distances > 0])) else 0
}

#' A covariate's root mean square, without its long tails
#' @param x Numeric vector.
#' @noRd
typical_size <- function(x) if (any(x != 0)) sqrt(mean(pmin(abs(x), covariate_width(x, FALSE))^2)) else 0
