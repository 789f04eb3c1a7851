#' Outliers and breaks
#'
#' `anomalies()` finds the observations and the shifts in a state that the model cannot explain.
#' `residuals(fit, "auxiliary")` gives the scores that it starts from.
#'
#' An *auxiliary residual* is a disturbance given all the data, over its own sd: an observation's error, or the shock
#' that moves a state *into* a time. It is standard normal under a good model, and exact with normal errors and known
#' variances. With unknown ones, it is taken at the values that the other disturbances imply, so that a break cannot
#' hide behind the sd that it has inflated. An observation of another family has the normal score of its probability
#' given all the others, with half of its own if it is a count. States with `df` are judged as if their shocks were
#' normal.
#'
#' The matrix has a row for each of the data's, and a column for each source: `observation`, and each state of a
#' [level()], [trend()], [dynamic()], [ar()], [arma()], [cycle()], [noise()] or full [season()] that is not fixed. It is
#' `NA` where there is no disturbance, or the data say nothing of it. A response with several columns has a set for
#' each.
#'
#' One anomaly raises its neighbours' scores, and can hide another. So `anomalies()` takes the largest first, leaves it
#' out or gives it a free shift, fits again, and looks again. It stops when no score passes Bonferroni's bound for all
#' the disturbances; or, with a warning, at a tenth of the observations or after 40 fits.
#' At the very end of a series a shift cannot be told from an outlier, and is called one.
#'
#' @param fit Fit from [dynla()] or [inla()].
#' @param alpha Number: at most the chance of finding any anomaly where there is none.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @return A data frame that [plots][plot.dynla_answer], with one row an anomaly, largest first: `time`, any `group` and
#'   `category`, `type` (its column among the auxiliary residuals) and `score` (that residual, once the larger anomalies
#'   are allowed for). Its size has an `estimate`, `sd`, `lower` and `upper`, from the fit in which all are free: an
#'   observation less its prediction, or the shift in a state, on that state's scale.
#' @examples
#' fit <- dynla(Nile ~ level())
#' anomalies(fit)
#' head(residuals(fit, "auxiliary"))
#' @export
anomalies <- function(fit, alpha = 0.05, prob = 0.95) {
  fit <- open_latent(fit, "anomalies")
  alpha <- check_probability(alpha, "`alpha`")
  interval_probs(prob)
  check_unprojected(fit, "be searched for anomalies")
  result <- find_anomalies(fit, alpha, prob)
  found <- result$found
  responses <- fit$spec$responses
  labels <- list(
    time = position_times(fit, found$position),
    group = if (!is.null(row_groups(fit$spec, fit$frame)) || !all(is.na(found$group))) found$group,
    category = if (length(responses)) as.character(
      ifelse(is.na(found$row), responses$parts[found$part], responses$columns[found$part])
    )
  )
  series <- fitted_table(result$clean, prob, fit$frame)
  series$outlier <- seq_len(nrow(series)) %in% found$row
  table <- new_table(c(Filter(Negate(is.null), labels), found[c("type", "score", interval_columns)]))
  new_answer(table, "anomalies", fit, series = series)
}
