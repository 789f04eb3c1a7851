# What backtests and monitors share. Both walk through time in the blocks of `fit-leave-future-out.R`. Within a
# block one filter serves every origin, since it takes a copy of a later row as of that origin.

#' How much the data may grow in a block of forecasts, and the most `weight_influence()` at which it goes on. Without
#' normal errors, how many `recent` times before it keep their
#' likelihood.
#' @noRd
forecast_blocks <- list(growth = c(points = 1.25, estimate = 1.005, search = 1.1), influence = 1.5, recent = 12L)

#' What a walk through a fit's observations after a position starts from, as `next_block()` takes it
#' @param fit Fit.
#' @param position Number.
#' @noRd
history_after <- function(fit, position) {
  real <- real_rows(fit)
  later <- real[observation_frame(fit)$position[real] > position]
  list(fit = fit, later = later, diffuse = intersect(which(diffuse_rows(fit)), real))
}

#' `next_block()` for forecasts, with normal `sites` that stand in for the earlier responses
#'
#' A site is a predictor's posterior over its cavity. The fit to the past has them already, and the filter would take
#' most of its time to find them again.
#' @inheritParams next_block
#' @noRd
forecast_block <- function(history) {
  block <- next_block(history, forecast_blocks$growth)
  past <- block$past
  single <- inherits(past, c("dynla_laplace", "dynla_estimated")) && !inherits(past, "dynla_recursion")
  spec <- past$spec
  if (!single || any(has_normal_errors(spec), is_joint(spec), is_nonlinear(spec), has_tails(spec))) {
    return(block)
  }
  model <- model_of(past, "none")
  rows <- unlist(lapply(noisy_likelihoods(model), `[[`, "rows"))
  cavity <- lapply(leave_out_values(past, model, top_mode(past))[c("mean", "sd")], c)
  own <- revisit(past, moment_query(rows), model, list(points = top_mode(past), weights = 1))$tables[[1L]]$link
  precision <- own$sd^-2 - cavity$sd^-2
  position <- past$frame$position[rows]
  times <- sort(unique(position[position < past$frame$position[block$rows[1L]]]), decreasing = TRUE)
  old <- which(position < times[forecast_blocks$recent] & precision > 1e-9 * own$sd^-2)
  mean <- own$mean + (own$mean - cavity$mean) / (cavity$sd^2 * precision)
  with_fields(block, sites = if (length(old)) list(rows = rows[old], mean = mean[old], precision = precision[old]))
}

#' A block's rows one step ahead, and further rows from the same origins
#' @param block List from `next_block()`.
#' @param copies,others Lists of some more `rows`, and of the row of the block that each is predicted `with`; or `NULL`.
#'   The first are later than that, and the others no later.
#' @return A list of the `fit` whose frame ends with the copies, its `rule`, the `normals` of its rows with their
#'   `tilt`, and the count of the block's rows that are `served`.
#' @noRd
filter_block <- function(block, copies = NULL, others = NULL) {
  if (is_auto(block$past)) {
    each <- lapply(block$past$members, function(past) filter_block(with_fields(block, past = past), copies, others))
    field <- function(name) lapply(each, `[[`, name)
    fit <- with_fields(block$past, members = field("fit"), frame = each[[1L]]$fit$frame)
    return(list(fit = fit, normals = field("normals"), served = length(block$rows)))
  }
  fit <- revise_fit(block$past, frame = block$frame)
  frame <- fit$frame
  position <- observation_frame(fit)$position
  asof <- frame$position
  if (length(copies$rows)) {
    long <- frame_rows_of(fit, copies$rows)
    frame <- join_frames(frame, revise_frame(frame_rows(frame, long), y = NA * frame$y[long]), fit$spec)
    asof <- c(asof, rep(position[copies$with], each = length(long) / length(copies$with)))
    fit <- revise_fit(fit, frame = revise_frame(frame, linked = fit$frame$linked[seq_len(frame$rows)]))
  }
  few <- !is_gaussian(fit$spec) && !is.null(fit$posterior)
  rule <- if (few) few_points(fit) else filter_rule(fit)
  rows <- c(block$rows, others$rows, length(position) + seq_along(copies$rows))
  normals <- suppressMessages(one_step_normals(fit, rule, FALSE, asof = asof, wanted = rows, sites = block$sites))
  weights <- running_weights(block_densities(fit, block$rows, rule, normals), position[block$rows], rule)
  served <- sum(cumsum(weight_influence(weights, rule) > forecast_blocks$influence) == 0L)
  tilt <- matrix(1, length(rule$weights), observation_frame(fit)$rows)
  tilt[, rows] <- exp(weights - log(rule$weights))[, match(c(block$rows, others$with, copies$with), block$rows)]
  normals$tilt <- tilt[rep(seq_len(nrow(tilt)), each = nrow(normals$mean) / nrow(tilt)), , drop = FALSE]
  list(fit = fit, rule = rule, normals = normals, served = served)
}

#' The log densities of some rows, with a row for each point; `NA` for one with no response or prediction
#' @param fit Fit.
#' @param rows Integer vector.
#' @param rule,normals As in `summarise_one_step()`.
#' @noRd
block_densities <- function(fit, rows, rule, normals) {
  if (is_joint(fit$spec)) {
    return(join_parts(joint_log_densities(fit, normals, rows), length(rule$weights)))
  }
  densities <- matrix(NA_real_, length(rule$weights), fit$frame$rows)
  keep <- function(p, rows) {
    densities[, rows] <<- join_parts(component_log_densities(p, fit$frame$y[rows]), length(rule$weights))
    list()
  }
  summarise_one_step(fit, rows[!is.na(fit$frame$y[rows])], keep, rule, merge = FALSE, normals = normals)
  pmax(densities[, rows, drop = FALSE], -1e300)
}

#' Columns that describe the predictions of some rows of a filtered block, with one entry for each row of `predict()`
#' @param filtered List from `filter_block()`.
#' @param rows Integer vector: rows of its fit.
#' @param whole,sources Fit and integer vector: the user's, and the row there whose response each is to be judged by.
#' @param judge List of two functions: `single(p, y)`, and `joint(fit, at, log_score)`.
#' @noRd
judge_rows <- function(filtered, rows, whole, sources, judge) {
  fit <- filtered$fit
  y <- replace(NA * fit$frame$y, frame_rows_of(fit, rows), whole$frame$y[frame_rows_of(whole, sources)])
  frame <- revise_frame(fit$frame, y = y)
  fit <- if (is_auto(fit)) with_fields(fit, frame = frame) else revise_fit(fit, frame = frame)
  if (is_joint(fit$spec)) {
    return(judge_joint_rows(fit, filtered$normals, rows, judge$joint))
  }
  single <- function(p, rows) judge$single(p, y[rows])
  columns <- summarise_one_step(fit, rows, single, filtered$rule, merge = FALSE, normals = filtered$normals)
  sapply(judge$columns, function(name) (columns[[name]] %||% (NA * y))[rows], simplify = FALSE)
}

#' `judge_rows()` of a joint family, which takes together the rows whose points have the same weights
#' @param fit Fit.
#' @param normals List from `one_step_normals()`, with its `tilt`.
#' @param rows Integer vector.
#' @param judge Function.
#' @noRd
judge_joint_rows <- function(fit, normals, rows, judge) {
  weights <- normals$rule$weights * normals$tilt[, rows, drop = FALSE]
  log_score <- column_log_sums(log(weights) + joint_log_densities(fit, normals, rows))
  count <- ncol(normals$tilt)
  alike <- split(seq_along(rows), match(weights[1L, ], weights[1L, ]))
  together <- function(k) {
    outputs <- c(outer(rows[k], seq(0L, ncol(normals$mean) - 1L, count), `+`))
    own <- lapply(normals[c("mean", "sd")], function(x) x[, outputs, drop = FALSE])
    own <- c(own, list(rule = list(weights = weights[, k[1L]]), diffuse = normals$diffuse[rows[k]]))
    summarise_joint(
      fit, frame_rows(fit$frame, frame_rows_of(fit, rows[k])), own, function(at) judge(fit, at, log_score[k][at$rows])
    )
  }
  lapply(bind_rows(lapply(alike, together)), function(x) {
    c(t(matrix(x[order(unlist(alike)), ], length(rows), length(fit$spec$responses$columns))))
  })
}

#' The `time`, any `group` and `category`, and the `observed` value of each row of `predict()` for some observations
#' @inheritParams hide_rows
#' @noRd
observed_labels <- function(fit, rows) {
  frame <- frame_rows(fit$frame, frame_rows_of(fit, rows))
  labels <- if (is_joint(fit$spec)) as.list(joint_table(fit, frame, list())) else row_labels(fit, frame)
  c(labels, list(observed = frame$counts %||% observed_values(list(spec = fit$spec, frame = frame))))
}

#' The tables of a walk's blocks as one
#' @param tables List of lists of columns.
#' @param what String.
#' @noRd
joined_blocks <- function(tables, what) {
  if (!length(tables)) {
    abort("{what} has nothing to judge: no observation after {.arg from} is in reach of a past that can be fitted.")
  }
  new_table(bind_rows(tables))
}
