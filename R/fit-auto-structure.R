# The structure of an automatic search (see `fit-auto.R`): its family, seasons, autoregression and anomalies.

#' The members that were tried in settling the structure. Each step starts from the best so far.
#' @inheritParams run_search
#' @param first List from `first_member()`.
#' @param seasons List from `calendar_seasons()`.
#' @noRd
choose_structure <- function(search, first, seasons) {
  tried <- list(first)
  best <- function() best_member(tried)
  attempt <- function(choice) {
    known <- any(vapply(tried, function(member) identical(member$choice, choice), NA))
    tried <<- c(tried, Filter(length, list(if (!known) try_member(search, choice))))
  }
  try_seasons <- function(fit) {
    for (k in seq_along(seasons)) {
      others <- Filter(function(season) season$steps != seasons[[k]]$steps, best()$choice[["seasons"]])
      for (form in season_forms(seasons[[k]], if (k == 1L) fit)) {
        attempt(with_fields(best()$choice, seasons = c(others, if (length(form)) list(form))))
      }
    }
  }
  lapply(count_choices(search, first), attempt)
  try_seasons(if (length(first$choice$seasons)) best()$fit)
  lapply(serial_choices(search, best()), attempt)
  before <- best()
  lapply(anomaly_choices(search, before), attempt)
  # A gross anomaly hides the seasons.
  if (best()$evidence > before$evidence + gross_evidence && !isTRUE(best()$choice[["exact"]])) {
    try_seasons(NULL)
  }
  tried
}

#' The gain in evidence past which an anomaly is gross
#' @noRd
gross_evidence <- 15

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
      if (any(search$frame$y == 0, na.rm = TRUE) && any(search$frame$y > 2, na.rm = TRUE)) {
        list(with_fields(choice, zero = TRUE))
      }
    )
  }
}

#' An autoregression: for counts always, since only it can follow their bursts; and otherwise if the one-step errors
#' are correlated
#' @inheritParams count_choices
#' @noRd
serial_choices <- function(search, member) {
  counts <- member$choice$family != "gaussian"
  if (counts || sum(!is.na(search$frame$y)) < 48L) {
    return(if (counts && sum(search$frame$y > 0, na.rm = TRUE) >= 10L) list(with_fields(member$choice, ar = TRUE)))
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
  last <- last_position(search)
  marked <- function(field, positions) `[[<-`(member$choice, field, position_times(member$fit, positions))
  if (found$position[1L] == last) {
    return(list(marked("outliers", last)))
  }
  # With little noise, a spike looks like a break and its reversal, and a break like a spike on each side.
  beside <- function(type, lags) {
    own <- far[scores$type[far] == type & (scores$position[far] - found$position[1L]) %in% lags]
    setdiff(scores$position[own[which.max(abs(scores$score[own]))]], last)
  }
  shift <- beside("level", 0:1)
  outliers <- if (found$type[1L] == "level") beside("observation", -1:0) else setdiff(found$position, last)
  Filter(length, list(if (length(shift)) marked("shift", shift), if (length(outliers)) marked("outliers", outliers)))
}
