#' Posterior summaries of the states
#'
#' @param fit Fit from [dynla()] or [inla()].
#' @param term Character vector: the states wanted; by default all. An [f()] term is named by its index.
#' @param prob Number: the probability of the equal-tailed interval.
#' @return A data frame with one row for each state at each time: `term`, `group`, `time` (for an
#'   [f()] term, the index value), `estimate` (the posterior mean), `sd`, `lower` and `upper`.
#' @examples
#' d <- data.frame(flow = c(Nile), year = 1871:1970)
#' fit <- dynla(flow ~ f(year, model = "rw1", param = c(1, 1000), constr = FALSE) - 1, d)
#' head(states(fit, "year"))
#' @export
states <- function(fit, term = NULL, prob = 0.95) {
  reports <- state_reports(check_result(fit))
  if (!is.null(term)) {
    if (!is.character(term) || !length(term) || !all(term %in% names(reports))) {
      abort("{.arg term} must name states of the fit, but is {describe(term)}.", "It has {.val {names(reports)}}.")
    }
    reports <- reports[term]
  }
  times <- lapply(fit$layout$reports[reports], `[[`, "time")
  if (length(unique(lapply(times, oldClass))) > 1L) {
    times <- lapply(times, as.character)
  }
  leading <- list(
    term = rep(as.character(names(reports)), lengths(times)),
    group = rep(NA_character_, sum(lengths(times))),
    time = do.call(c, times) %||% numeric()
  )
  new_table(c(leading, report_intervals(fit, reports, prob)))
}

#' Posterior summaries of the hyperparameters
#'
#' @inheritParams states
#' @param scale String: `"natural"`, or `"log_precision"` to give each standard deviation `s` as
#'   `log(1 / s^2)`, under the same name.
#' @return A data frame with one row for each hyperparameter that is not fixed: `name`, `estimate`
#'   (the posterior mean), `sd`, `lower` and `upper`.
#' @examples
#' d <- data.frame(flow = c(Nile), year = 1871:1970)
#' hyperparameters(dynla(flow ~ f(year, model = "rw1", param = c(1, 1000)), d))
#' @export
hyperparameters <- function(fit, prob = 0.95, scale = "natural") {
  hypers <- free_hypers(check_result(fit)$model)
  scale <- check_choice(scale, c("natural", "log_precision"), "`scale`")
  probs <- interval_probs(prob)
  rows <- vapply(
    seq_along(hypers),
    function(k) {
      kind <- hypers[[k]]$kind
      summarise_density(
        fit$posterior$densities[[k]],
        if (kind == scale) identity else hyper_kinds[[kind]]$natural,
        probs
      )
    },
    numeric(4L)
  )
  columns <- stats::setNames(lapply(1:4, function(j) rows[j, ]), interval_columns)
  new_table(c(list(name = vapply(hypers, `[[`, "", "name")), columns))
}

interval_columns <- c("estimate", "sd", "lower", "upper")

#' The two tail probabilities of an interval
#' @param prob Any object; must be a probability.
#' @noRd
interval_probs <- function(prob) {
  prob <- check_number(prob, "`prob`", min = 0, max = 1 - 2e-6, open = TRUE)
  round(c(1 - prob, 1 + prob) / 2, 12L)
}

#' The reports that hold states, as a named vector of their places in the layout
#' @param fit Fit.
#' @noRd
state_reports <- function(fit) {
  names <- lapply(fit$layout$reports, `[[`, "name")
  stats::setNames(which(lengths(names) > 0L), unlist(names))
}

#' The place of the report that holds the coefficients, or nothing if there are none
#' @param fit Fit.
#' @noRd
coefficient_report <- function(fit) setdiff(seq_along(fit$layout$reports), state_reports(fit))

#' The four interval columns of some reports, end to end
#' @param fit Fit.
#' @param reports Integer vector: their places in the layout.
#' @param prob Number.
#' @noRd
report_intervals <- function(fit, reports, prob) {
  probs <- interval_probs(prob)
  stored <- match(probs, fit$summaries$probs)
  if (!anyNA(stored) || !length(reports)) {
    tables <- lapply(fit$summaries$reports[reports], `[`, c(1L, 2L, 2L + stored))
  } else {
    groups <- lapply(fit$layout$reports[reports], function(report) {
      list(outputs = outputs_of(report), link = "identity")
    })
    fresh <- revisit(fit, new_query(groups, probs))
    tables <- Map(function(old, new) c(old[1:2], new$link[3:4]), fit$summaries$reports[reports], fresh)
  }
  stats::setNames(lapply(1:4, function(j) as.double(unlist(lapply(tables, `[[`, j)))), interval_columns)
}

#' The summary of the coefficients, with their names as row names
#' @param fit Fit.
#' @param prob Number.
#' @noRd
coefficient_table <- function(fit, prob = 0.95) {
  k <- coefficient_report(fit)
  new_table(report_intervals(fit, k, prob), if (length(k)) fit$layout$reports[[k]]$coefficients)
}
