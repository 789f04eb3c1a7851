# Fits that earlier releases saved. A change to what a fit holds takes a new `fit_format`, and a migration here.

#' A fit of format 1, in format 2
#'
#' Format 1 held the model as the core read it, and gave every fit a posterior and one class. Its summaries were lists
#' of unnamed columns, and its draws one matrix.
#' @param fit Fit.
#' @noRd
migrate_format_1 <- function(fit) {
  old <- unclass(fit)
  recursion <- old$spec[["driven"]]
  frame <- do.call(new_frame, c(old$frame, list(counts = old[["counts"]])))
  posterior <- old$posterior
  posterior[c("log_evidence", "gaussian_log_evidence")] <- as.list(posterior$log_evidence)
  posterior$integration <- sub("ccd", "qmc", posterior$integration)
  estimate <- old[["estimate"]]
  if (!is.null(recursion)) {
    estimate <- c(estimate, list(predictors = old$predictors, family = lapply(old$model$hypers, `[[`, "fixed")))
  }
  new <- new_fit(
    old$call, old$method, with_fields(old$control, integration = sub("ccd", "qmc", old$control$integration)),
    migrate_spec(old$spec, is.null(old$posterior[["cost"]]) && is.null(old$spec[["unsettled"]])), frame,
    hypers = if (is.null(recursion)) old$model$hypers else list(),
    reports = old$layout$reports,
    strategy = if (is.null(recursion)) posterior$strategy,
    summaries = if (is.null(recursion)) migrate_summaries(old$summaries),
    posterior = if (is.null(estimate)) posterior,
    sample = if (!is.null(old[["sample"]])) migrate_sample(old$sample, ncol(posterior$points)),
    estimate = estimate
  )
  # What remains is R-INLA's fields.
  rest <- old[setdiff(names(old), c(names(new), "model", "layout", "counts", "predictors"))]
  structure(c(rest, unclass(new)), class = c(setdiff(class(fit), "dynla"), class(new)))
}

#' @param spec List: a spec of format 1.
#' @param released Flag: is it from 0.1.0, and not from a later development version?
#' @noRd
migrate_spec <- function(spec, released = TRUE) {
  predvars <- spec[["sources"]]
  # The release kept none of the data's columns, but only the times of those that were series. It noted instead which
  # variables need the `whole` of a column.
  if (released && !is.null(predvars)) {
    series <- vapply(predvars$continued, `[[`, "", "type") == "series"
    blank <- function(rule) stats::ts(NA_real_, rule$tsp[1L], rule$tsp[2L], rule$tsp[3L])
    predvars[c("past", "continued")] <- list(lapply(predvars$continued[series], blank), predvars$continued[!series])
    rowwise <- function(one) !isTRUE(one[["whole"]]) && !any(all.vars(one$code) %in% names(predvars$past))
    variables <- lapply(spec$variables, function(one) with_fields(one, rowwise = rowwise(one)))
  } else {
    variables <- spec$variables
  }
  entry <- if (spec$lenient) "inla" else if (is.null(spec[["driven"]])) "dynla" else paste0("fit_", spec$driven$model)
  fields <- with_fields(
    spec[intersect(names(spec), names(formals(new_spec)))],
    entry = entry, variables = variables, terms = lapply(spec$terms, migrate_term, released), predvars = predvars,
    recursion = spec[["driven"]],
    pinned = if (!is.null(spec[["pinned"]])) list(theta = spec$pinned, labels = spec$pinned_labels)
  )
  do.call(new_spec, fields, quote = TRUE)
}

#' @param summaries List: those of format 1.
#' @noRd
migrate_summaries <- function(summaries) {
  count <- length(summaries$probs)
  name <- function(columns) {
    if (length(columns)) {
      own <- list(mean = columns[[1L]], sd = columns[[2L]], quantiles = do.call(cbind, columns[2L + seq_len(count)]))
      c(own, list(mode = columns[[count + 3L]], correction = columns[count + 4L][[1L]]))
    }
  }
  response <- name(summaries$response)
  rows <- summaries[["wide"]]
  wide <- if (length(rows)) list(tag = "given", rows = rows, mean = response$mean[rows], sd = response$sd[rows])
  reports <- lapply(summaries$reports, name)
  list(probs = summaries$probs, reports = reports, link = name(summaries$link), response = response, wide = wide)
}

#' @param sample List: a sample of format 1.
#' @param hypers Count of the free hyperparameters, whose draws came first.
#' @noRd
migrate_sample <- function(sample, hypers) {
  table <- sample[["table"]]
  table <- if (length(table)) list(mean = table[, 1L], sd = table[, 2L], quantiles = table[, -(1:2), drop = FALSE])
  outputs <- sample$values[, seq_len(ncol(sample$values)) > hypers, drop = FALSE]
  with_fields(sample[names(sample) != "values"], outputs = outputs, table = table)
}

#' A term of format 1, with what it takes for today's code to build the model that it was fitted with
#' @param term List.
#' @param released Flag, as in `migrate_spec()`.
#' @noRd
migrate_term <- function(term, released) {
  own <- term[["conjugate"]]
  if (length(own)) {
    wishart <- if (!is.null(own[["df"]])) own[c("df", "inverse_scale")]
    term$conjugate <- c(own[c("mean", "sd")], list(wishart = wishart, stationary = term$restricted))
  }
  model <- term[["model"]] %||% ""
  if (!released) {
    return(if (model == "besagproper") latent_besagproper$settle(term) else term)
  }
  # The release left a constant, `a + b * rank`, out of these log determinants.
  term$log_det_shift <- switch(
    model,
    iid = c(0, -mean(log(term$options[["scale"]] %||% 1))),
    bym2 = c(length(term$ids), -1) * log(2 * pi)
  )
  # It scaled a second-order walk with a straight line as the second constraint.
  if (model == "rw2" && isTRUE(term$options[["scale.model"]] == 1) && !isTRUE(term$options[["cyclic"]] == 1)) {
    term$typical_variance <- open_walk(diff(node_positions(term, term$ids, 3L)), 2L)$typical_variance(`*`)
  }
  term
}
