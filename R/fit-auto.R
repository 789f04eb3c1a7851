# The search of `dynla_auto()`.
#
# A *search* has the `spec` of the user's formula, and the `nonlinear` part that an extra `zero` would add to it; the
# `frame`; the `control`; and the user's `call`, with any `family`, `transform` and `step`. A *choice* names one model:
# its `family`, `transform` and `trend`; its `seasons`; any `shift` or `outliers`; and whether it has an `ar` or an
# extra `zero`, or is `exact`.
#
# First the evidence settles the structure (`fit-auto-structure.R`), on a level with a drift and the likeliest scale.
# Then the trends and scales are fitted to that structure. In-sample evidence says little of how those extrapolate, so
# their weights follow it only faintly.

#' Each trend's prior weight, on the data's own scale, its square root and its log; and the `power` of the evidence that
#' moves those weights, and that which shares the drift's weight among the structures
#' @noRd
auto_weights <- list(
  plain = c(drift = 2.8, trend = 0.8),
  sqrt = c(drift = 2, damped = 1.2),
  log = c(level = 1.8, drift = 1.4),
  only = c(drift = 4, trend = 1.25, damped = 1.5, level = 1.5),
  counts = c(level = 4, damped = 2),
  power = c(trends = 0.02, structures = 0.3)
)

#' The automatic fit of a search
#' @param search List.
#' @noRd
run_search <- function(search) {
  trials <- lapply(search_families(search), try_family, search)
  trial <- trials[[which.max(member_evidence(lapply(trials, `[[`, "best")))]]
  best <- trial$best
  pool <- if (isTRUE(best$choice[["exact"]])) exact_pool(trial) else trend_pool(search, trial)
  last <- position_times(best$fit, last_position(search))
  if (last %in% best$choice[["outliers"]]) {
    # Only later data can tell a last outlier from a break.
    others <- best$choice$outliers[best$choice$outliers != last]
    broken <- try_member(search, with_fields(best$choice, outliers = if (length(others)) others, shift = last))
    pool <- Map(c, pool, list(Filter(length, list(broken)), if (length(broken)) sum(pool$weights) / 2))
  }
  new_auto(lapply(pool$members, `[[`, "fit"), pool$weights, lapply(pool$members, `[[`, "choice"), search)
}

#' The families to start from: counts if their steps show, both if they are large but often zero, and else the normal
#' @inheritParams run_search
#' @noRd
search_families <- function(search) {
  y <- search$frame$y[!is.na(search$frame$y)]
  whole <- all(y >= 0 & y == round(y))
  if (!is.null(search[["family"]])) {
    search$family
  } else if (!is.null(search$frame$values[["exposure"]]) || (whole && stats::median(y) <= 20)) {
    "nbinomial"
  } else {
    c("gaussian", if (whole && mean(y == 0) > 0.02) "nbinomial")
  }
}

#' A family's `scales`, the first member on each as `starts`, the members `tried` for the structure, and their `best`
#' @param family String.
#' @inheritParams run_search
#' @noRd
try_family <- function(family, search) {
  scales <- search_scales(search, family != "gaussian")
  seasons <- calendar_seasons(search)
  first <- list(family = family, trend = names(scales[[1L]]$weights)[1L], seasons = utils::head(seasons, 1L))
  starts <- lapply(scales, function(scale) first_member(search, with_fields(first, transform = scale$transform)))
  lead <- best_member(starts)
  tried <- if (isTRUE(lead$choice[["exact"]])) list(lead) else choose_structure(search, lead, seasons)
  list(scales = scales, starts = starts, tried = tried, best = best_member(tried))
}

#' The `members` and `weights` of a model with no error. If that takes a break, there may be another.
#' @param trial List from `try_family()`.
#' @noRd
exact_pool <- function(trial) {
  members <- c(list(trial$best), if (length(trial$tried) > 1L) trial$tried[1L])
  list(members = members, weights = c(3, 1)[seq_along(members)])
}

#' The `members` and `weights` of each trend on each scale
#' @inheritParams run_search
#' @inheritParams exact_pool
#' @noRd
trend_pool <- function(search, trial) {
  best <- trial$best
  members <- list()
  weights <- numeric()
  for (scale in trial$scales) {
    for (trend in names(scale$weights)) {
      choice <- with_fields(best$choice, transform = scale$transform, trend = trend)
      same <- function(member) identical(member$choice, choice)
      own <- if (same(best)) trial$tried else list(Find(same, trial$starts) %||% try_member(search, choice))
      gains <- member_evidence(own) - best$evidence
      share <- exp(auto_weights$power[[if (same(best)) "structures" else "trends"]] * pmin(gains, 1e4))
      # What has happened once may happen again, so the model that takes an anomaly for noise keeps a share.
      unmarked <- function(member) identical(member$choice, choice[!names(choice) %in% c("shift", "outliers")])
      share <- if (same(best)) pmax(share, 0.5 * vapply(own, unmarked, NA)) else share
      members <- c(members, own)
      weights <- c(weights, scale$weights[[trend]] * share / if (same(best)) sum(share) else 1)
    }
  }
  list(members = members, weights = weights)
}

#' @param members List of lists from `try_member()`, whose evidence is wanted.
#' @noRd
member_evidence <- function(members) vapply(members, function(member) member$evidence %||% -Inf, 0)

#' @param members List of lists from `try_member()`, of which the one with the most evidence is wanted.
#' @noRd
best_member <- function(members) members[[which.max(member_evidence(members))]]

#' @param search List, the position of whose last observation is wanted.
#' @noRd
last_position <- function(search) max(search$frame$position[!is.na(search$frame$y)])

#' The first member of a search, on one scale. One that fits the data without error is `exact`, and ends the search.
#' @inheritParams run_search
#' @param choice List.
#' @noRd
first_member <- function(search, choice) {
  exact <- function(...) auto_member(search, with_fields(choice, exact = TRUE, ...))
  y <- search$frame$y[!is.na(search$frame$y)]
  if (all(y == y[1L]) && (choice$family == "gaussian" || y[1L] == 0)) {
    family <- search[["family"]] %||% sub("nbinomial", "poisson", choice$family)
    return(exact(trend = "level", seasons = list(), family = family))
  }
  # The plainest model's error, if it has one, is the user's to see.
  quiet_refit(tryCatch(auto_member(search, choice), dynla_error_exact = function(error) exact())) %||%
    auto_member(search, with_fields(choice, trend = "level", seasons = list()))
}

#' The scales that a search fits: each has its `transform`, and the prior `weights` of its trends
#' @inheritParams run_search
#' @param counts Flag.
#' @noRd
search_scales <- function(search, counts) {
  y <- search$frame$y[!is.na(search$frame$y)]
  if (counts) {
    list(list(weights = auto_weights$counts))
  } else if (is.null(search[["transform"]]) && all(y > max(1e-6 * stats::median(y), 0)) && any(y != y[1L])) {
    # A zero that rounding has left at 1e-16, say, would have a huge density on the log scale, which would then win.
    scale <- function(transform) list(transform = transform, weights = auto_weights[[transform %||% "plain"]])
    lapply(list(NULL, "sqrt", "log"), scale)
  } else {
    list(list(transform = search[["transform"]], weights = auto_weights$only))
  }
}
