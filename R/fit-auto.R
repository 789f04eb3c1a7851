# The search of `dynla_auto()`.
#
# A *search* has the `spec` of the user's formula, and the `nonlinear` part that an extra `zero` would add to it; the
# `frame`; the `control`; and the user's `call`, with any `family`, `transform` and `step`. A *choice* names one model:
# its `family`, `transform` and `trend`; its `seasons`; any `shift` or `outliers`; and whether it has an `ar` or an
# extra `zero`, or is `exact`.
#
# First the evidence settles the structure, on a level with a drift and the likeliest scale. Then the trends and scales
# are fitted to that structure. In-sample evidence says little of how those extrapolate, so their weights follow it only
# faintly.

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
  family <- search[["family"]] %||% if (are_small_counts(search$frame)) "nbinomial" else "gaussian"
  scales <- search_scales(search, family != "gaussian")
  first <- list(
    family = family, trend = names(scales[[1L]]$weights)[1L], seasons = utils::head(calendar_seasons(search), 1L)
  )
  starts <- lapply(scales, function(scale) first_member(search, with_fields(first, transform = scale$transform)))
  lead <- starts[[which.max(member_evidence(starts))]]
  if (isTRUE(lead$choice[["exact"]])) {
    return(new_auto(list(lead$fit), 1, list(lead$choice), search))
  }
  tried <- choose_structure(search, lead)
  best <- tried[[which.max(member_evidence(tried))]]
  members <- list()
  weights <- numeric()
  for (scale in scales) {
    for (trend in names(scale$weights)) {
      choice <- with_fields(best$choice, transform = scale$transform, trend = trend)
      same <- function(member) identical(member$choice, choice)
      own <- if (same(best)) tried else list(Find(same, starts) %||% try_member(search, choice))
      gains <- member_evidence(own) - best$evidence
      share <- exp(auto_weights$power[[if (same(best)) "structures" else "trends"]] * pmin(gains, 1e4))
      # What has happened once may happen again, so the model that takes an anomaly for noise keeps a share.
      unmarked <- function(member) identical(member$choice, choice[!names(choice) %in% c("shift", "outliers")])
      share <- if (same(best)) pmax(share, 0.5 * vapply(own, unmarked, NA)) else share
      members <- c(members, own)
      weights <- c(weights, scale$weights[[trend]] * share / if (same(best)) sum(share) else 1)
    }
  }
  new_auto(lapply(members, `[[`, "fit"), weights, lapply(members, `[[`, "choice"), search)
}

#' @param members List of lists from `try_member()`, whose evidence is wanted.
#' @noRd
member_evidence <- function(members) vapply(members, function(member) member$evidence %||% -Inf, 0)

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

#' @param frame Frame; are its responses counts so small that their steps show?
#' @noRd
are_small_counts <- function(frame) {
  y <- frame$y[!is.na(frame$y)]
  !is.null(frame$values[["exposure"]]) || (
    all(y >= 0 & y == round(y)) && (stats::median(y) <= 20 || mean(y == 0) > 0.05)
  )
}

#' The scales that a search fits: each has its `transform`, and the prior `weights` of its trends
#' @inheritParams run_search
#' @param counts Flag.
#' @noRd
search_scales <- function(search, counts) {
  y <- search$frame$y[!is.na(search$frame$y)]
  if (counts) {
    list(list(weights = auto_weights$counts))
  } else if (is.null(search[["transform"]]) && all(y > 0) && any(y != y[1L])) {
    scale <- function(transform) list(transform = transform, weights = auto_weights[[transform %||% "plain"]])
    lapply(list(NULL, "sqrt", "log"), scale)
  } else {
    list(list(transform = search[["transform"]], weights = auto_weights$only))
  }
}

#' The members that were tried in settling the structure. Each step starts from the best so far.
#' @inheritParams run_search
#' @param first List from `first_member()`.
#' @noRd
choose_structure <- function(search, first) {
  tried <- list(first)
  best <- function() tried[[which.max(member_evidence(tried))]]
  attempt <- function(choice) tried <<- c(tried, Filter(length, list(try_member(search, choice))))
  lapply(count_choices(search, first), attempt)
  seasons <- calendar_seasons(search)
  for (k in seq_along(seasons)) {
    others <- Filter(function(season) season$steps != seasons[[k]]$steps, best()$choice[["seasons"]])
    for (form in season_forms(seasons[[k]], if (k == 1L && length(first$choice$seasons)) first$fit)) {
      attempt(with_fields(best()$choice, seasons = c(others, if (length(form)) list(form))))
    }
  }
  for (step in list(serial_choices, anomaly_choices)) {
    lapply(step(search, best()), attempt)
  }
  tried
}

#' The seasons that a search's calendar and length allow, shortest first: each has its `period`, its length in `steps`,
#' and any `harmonics`
#' @inheritParams run_search
#' @noRd
calendar_seasons <- function(search) {
  clock <- search$spec$clock
  span <- diff(range(search$frame$position[!is.na(search$frame$y)])) + 1
  periods <- if (clock$unit == "number") clock$frequency else list("day", "week", "year")
  season <- function(period) {
    steps <- if (is.character(period)) steps_in(clock, word_seconds[[period]], "") else period
    whole <- abs(steps - round(steps)) < 1e-9 && clock$on_grid
    if (steps >= 2 - 1e-9 && span >= 1.5 * steps) {
      list(period = period, steps = steps, harmonics = if (!whole || steps > 24) min(steps %/% 2, if (whole) 8 else 4))
    }
  }
  Filter(length, lapply(periods, season))
}

#' The forms of a season that are still to be tried, where `NULL` is none
#' @param season List from `calendar_seasons()`.
#' @param fit Fit that has it as it is, or `NULL`.
#' @noRd
season_forms <- function(season, fit) {
  # A pattern that stands far out of its uncertainty is surely there, and needs all its detail.
  own <- fit$summaries$reports[state_reports(fit)[startsWith(as.character(names(state_reports(fit))), "season")]]
  strength <- if (length(own)) sqrt(mean((own[[1L]]$mean / own[[1L]]$sd)^2)) else 0
  smooth <- if (season$steps >= 10 && strength < 6) with_fields(season, harmonics = if (season$steps > 24) 2 else 3)
  c(if (is.null(fit)) list(season) else if (strength < 3) list(NULL), if (length(smooth)) list(smooth))
}

#' The further choices that a member suggests: for counts, no extra variation, and extra zeros
#' @inheritParams run_search
#' @param member List from `auto_member()`.
#' @noRd
count_choices <- function(search, member) {
  choice <- member$choice
  if (choice$family != "gaussian") {
    c(
      if (is.null(search[["family"]])) list(with_fields(choice, family = "poisson")),
      if (mean(search$frame$y == 0, na.rm = TRUE) > 0.1 && any(search$frame$y > 2, na.rm = TRUE)) {
        list(with_fields(choice, zero = TRUE))
      }
    )
  }
}

#' An autoregression, if its one-step errors are correlated
#' @inheritParams count_choices
#' @noRd
serial_choices <- function(search, member) {
  if (sum(!is.na(search$frame$y)) < 48L) {
    return()
  }
  at_mode <- list(points = top_mode(member$fit), weights = 1)
  score <- function(p, rows) list(score = pit_scores(randomised_pit(p, search$frame$y[rows])))
  scores <- quiet_refit(with_seed(1L, summarise_one_step(member$fit, real_rows(member$fit), score, at_mode)))$score
  scores <- pmin(pmax(stats::na.omit(scores[order(search$frame$position)]), -3), 3)
  if (length(scores) > 10L && isTRUE(stats::Box.test(scores, 4L, "Ljung-Box")$p.value < 0.005)) {
    list(with_fields(member$choice, ar = TRUE))
  }
}

#' A shift at its largest break, or one of a single step at each of its largest outliers
#' @inheritParams count_choices
#' @noRd
anomaly_choices <- function(search, member) {
  if (sum(!is.na(search$frame$y)) < 20L || isTRUE(member$choice[["zero"]])) {
    return()
  }
  scores <- quiet_refit(disturbance_scores(member$fit))
  sought <- scores$type %in% c("observation", "level")
  far <- which(sought & abs(as.double(scores$score)) > stats::qnorm(0.005 / max(sum(sought), 1), lower.tail = FALSE))
  if (!length(far)) {
    return()
  }
  found <- utils::head(next_anomalies(scores[far, ]), 3L)
  times <- position_times(member$fit, found$position)
  # The last observation may as well be the start of a break, so it stays.
  last <- max(search$frame$position[!is.na(search$frame$y)])
  kept <- found$position < last
  if (found$type[1L] == "level") {
    # With little noise, a spike looks like a break and its reversal.
    beside <- far[scores$type[far] == "observation" & (found$position[1L] - scores$position[far]) %in% 0:1]
    spike <- setdiff(scores$position[beside[which.max(abs(scores$score[beside]))]], last)
    outlier <- if (length(spike)) with_fields(member$choice, outliers = position_times(member$fit, spike))
    Filter(length, list(with_fields(member$choice, shift = times[1L]), outlier))
  } else if (any(kept)) {
    list(with_fields(member$choice, outliers = times[kept]))
  }
}
