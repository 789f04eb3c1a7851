#' Forecast, or predict new rows
#'
#' `predict()` never refits. It carries the states on to the new times at each of the fit's integration
#' points, so its intervals include the uncertainty of the hyperparameters, and equal those of a fit with the
#' same rows appended and their response missing.
#'
#' @section New data:
#' `newdata` holds the covariates, exposure and trials of the new rows. If it holds the fit's time variable
#' (or a column `time`), its rows may be at any times: in the future, in a gap, or several scenarios at one
#' time. Without times its rows continue the series, one step each, within each group. Without the `by`
#' variable they apply to every group.
#'
#' A column with the name of a [level_shift()]'s coefficient, such as `shift`, sets that term: 0 switches it off, and 1
#' on. A column `exposure` or `trials` stands in for that argument. A message names any column that is neither used nor
#' one of the data's own. A response in `newdata` does not inform the forecast, and a message says so: to forecast from
#' new observations, add them to the data with [update.dynla()].
#'
#' What the formula computes from a whole column goes on from the fit's rows, so `seq_along(y)`, `cumsum(x)` and
#' `forecast::fourier(y, 2)` do not start again, and `mean(x)`, `scale(x)` and `poly(x, 2)` keep the fit's constants. It
#' is an error if the new rows would change the values in the fit's own, as they do for `rank(x)`.
#'
#' A group that the fit has not seen starts from the term's prior if that is proper, as for `ar()` or with
#' `initial`. Otherwise its predictor is normal, with the mean and the spread of the groups that were seen.
#'
#' @section Rare, huge values:
#' Under a log link, an uncertain predictor has a few paths so high that they would decide the mean and the sd, or make
#' them infinite. So in `estimate` and `sd`, here and in [fitted.dynla()] and [one_step()], no value of the response's
#' mean counts as more than ten times its own 97.5% point. That changes the mean by under 0.1% while the predictor's sd
#' is below 1.1. Intervals and simulations are not affected.
#'
#' @param object Fit of any kind.
#' @param newdata Data frame, list or series; `NULL` with no `h` gives the rows of the fit itself.
#' @param h Whole number of steps past the last time, or a [length of time][dynla-time] such as `"1 year"`. With it, one
#'   row of `newdata` stands for every step.
#' @param type String: `"observation"` for a new observation; `"response"` for its mean, as in
#'   [fitted.dynla()]; or `"link"` for the linear predictor.
#' @param prob Number: the probability of the equal-tailed interval. For counts its ends are whole numbers,
#'   so it holds at least that much.
#' @param ... Must be empty.
#' @return A data frame of `time`, `group` if there are groups, `category` if the response has [several
#'   columns][dynla-columns], `estimate` (the mean), `sd`, `lower` and `upper`.
#' @seealso [simulate.dynla()] for whole future paths, and [one_step()] for forecasts within the data.
#' @examples
#' predict(dynla(log10(UKgas) ~ trend() + season(4)), h = 4)
#'
#' fit <- dynla(VanKilled ~ law + level() + season(12), Seatbelts, family = "poisson")
#' predict(fit, data.frame(law = 0:1, time = 1985), type = "response")
#' @export
predict.dynla <- function(object, newdata = NULL, h = NULL, type = "observation", prob = 0.95, ...) {
  fit <- check_result(object)
  check_unused(list(...), "predict")
  type <- check_choice(type, c("observation", "response", "link"), "`type`")
  probs <- interval_probs(prob)
  fresh <- !is.null(newdata) || !is.null(h)
  if (is_driven(fit)) {
    return(predict_driven(fit, if (fresh) read_new_rows(fit, newdata, h, TRUE), type, probs))
  }
  target <- prediction_target(fit, newdata, h, type == "observation")
  frame <- target$frame
  if (is_joint(fit$spec) && type != "link") {
    return(predict_joint(fit, target, type == "observation", probs))
  }
  outputs <- unlist(target$donors)
  wide <- if (!fresh) fit$summaries[["wide"]]
  if (type != "observation" && length(outputs) == frame$rows && !(fresh && is_sampled(fit))) {
    groups <- predictor_groups(fit$spec, frame$links, outputs[1L] - 1L)
    summaries <- plug_in(fit, join_predictors(query_fit(fit, new_query(groups, probs), target), groups), frame$links)
    columns <- join_intervals(list(summaries[[type]] %||% summaries$link))
    if (type == "response" && length(wide)) {
      columns[1:2] <- Map(function(all, own) replace(all, wide, own[wide]), columns[1:2], fit$summaries$response[1:2])
    }
  } else {
    columns <- mixture_intervals(fit, target, type, probs, wide)
  }
  table <- new_table(c(row_labels(fit, frame), lapply(columns, replace, unknown_rows(fit$spec, frame), NA)))
  table
}

#' The interval columns of some rows, from their predictors' normals at each integration point
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @param type String.
#' @param probs Numeric vector of two probabilities.
#' @param wide Integer vector: the rows of `mend_wide_rows()`, or `NULL`.
#' @noRd
mixture_intervals <- function(fit, target, type, probs, wide) {
  frame <- target$frame
  outputs <- unlist(target$donors)
  rule <- thin_rule(fit, length(outputs), forecast_draws(fit, target))
  query <- moment_query(outputs, components = TRUE)
  components <- pool_donors(read_components(revisit(fit, query, target, rule)[[1L]], rule), lengths(target$donors))
  if (length(wide)) {
    components <- Map(
      function(all, own) `[<-`(all, , wide, rep(own, each = nrow(all))),
      components,
      matched_normals(fit)
    )
  }
  if (type == "observation") {
    by_family(fit, frame, seq_len(frame$rows), components, rule, function(p, rows) predictive_intervals(p, probs))
  } else {
    by_link <- function(k) {
      own <- predictive_rows(new_predictive(fit, 0L, components, rule), frame$links == k)
      new_table(predictor_intervals(own, probs, if (type == "link") "identity" else fit$spec$families[[k]]$link))
    }
    do.call(rbind, lapply(sort(unique(frame$links)), by_link))[order(order(frame$links)), ]
  }
}

#' The most draws that a prediction takes from a sampled fit: all that it keeps by default, where they are cheap
#' @param fit Fit.
#' @param target List from `prediction_target()`.
#' @noRd
forecast_draws <- function(fit, target) {
  if (is.null(target[["whole"]])) 1000 else min(max(2e6 %/% target$model$nodes, 1000), refinement$kept)
}

#' The `model` and `layout` that hold some rows, with the rows' `frame` and the outputs of each, `donors`
#' @param fit Fit.
#' @inheritParams read_new_rows
#' @noRd
prediction_target <- function(fit, newdata, h, sized) {
  if (is.null(newdata) && is.null(h)) {
    return(c(without_reports(fit), list(frame = fit$frame, donors = seq_len(fit$frame$rows))))
  }
  check_unprojected(fit, "predict new rows")
  frame <- read_new_rows(fit, newdata, h, sized)
  c(extend_model(fit, frame), list(frame = frame))
}

#' @param fit Fit; must not have `control.predictor$A`.
#' @param task String.
#' @noRd
check_unprojected <- function(fit, task) {
  if (!is.null(fit$spec[["projection"]])) {
    abort(
      "A fit with {.code control.predictor$A} cannot {task}.",
      "Use {.fn fitted} and {.fn criteria}; to predict, add rows to {.arg A} with a missing response."
    )
  }
}

#' A fit's model, with the predictors as its only outputs
#' @param fit Fit.
#' @noRd
without_reports <- function(fit) list(model = `[[<-`(fit$model, "outputs", fit$model$outputs[1L]), layout = fit$layout)

#' The `time` of some rows, and their `group` and `category` if they have those
#' @param fit Fit.
#' @param frame List: the rows' data.
#' @noRd
row_labels <- function(fit, frame) {
  group <- row_groups(fit$spec, frame)
  c(
    list(time = frame$time),
    lapply(Filter(Negate(is.null), list(group = group, category = frame[["part"]])), as.character)
  )
}

#' One normal for each row from those of its donors: that of a further draw from where they came
#' @param components List from `read_components()`.
#' @param counts Integer vector: the donors of each row.
#' @noRd
pool_donors <- function(components, counts) {
  if (all(counts == 1L)) {
    return(components)
  }
  row <- rep(seq_along(counts), counts)
  average <- function(x) unname(rowsum(t(x), row)) / counts
  mean <- t(average(components$mean))
  between <- average((components$mean - mean[, row, drop = FALSE])^2) * (counts + 1) / pmax(counts - 1, 1)
  list(mean = mean, sd = t(sqrt(average(components$sd^2) + between)))
}

#' The interval columns of predictors, through an inverse link
#' @param p List from `new_predictive()`, for the predictors themselves.
#' @param probs Numeric vector of two probabilities.
#' @param link String.
#' @noRd
predictor_intervals <- function(p, probs, link) {
  ends <- lapply(predictive_intervals(p, probs)[c("lower", "upper")], link_functions[[link]]$inverse)
  c(mix_moments(inverse_moments(`[[<-`(p, "link", link)), p$weights), ends)
}
