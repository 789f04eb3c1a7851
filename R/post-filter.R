# The core's filter: a fit's outputs, each given only the past.

#' The interval columns of filtered states
#' @param fit Fit.
#' @param reports Integer vector: their places.
#' @param prob Number.
#' @noRd
filtered_intervals <- function(fit, reports, prob) {
  result <- filtered_tables(fit, reports, interval_probs(prob))
  intervals <- join_intervals(lapply(result$tables, function(table) as_intervals(table$link)))
  Map(replace, intervals, list(result$diffuse), c(NA, Inf, -Inf, Inf))
}

#' The core's `tables` of filtered states, and which of their outputs are `diffuse`
#' @inheritParams filtered_intervals
#' @param probs Numeric vector.
#' @noRd
filtered_tables <- function(fit, reports, probs) {
  for (report in fit$reports[reports]) {
    term <- f_source(fit$spec, report)
    if (!is.null(term) && (!report$causal || term$constr)) {
      abort("{term$where} is constrained or is not a process in time, so it has no filtered states.")
    }
  }
  if (!length(reports)) {
    return(list(tables = list(), diffuse = logical()))
  }
  filter <- new_filter(fit)
  shown <- filter$model$reports[!have(filter$model$reports, "hidden")][reports]
  result <- run_filter(filter, filter_rule(fit), new_query(report_groups(shown), probs))
  with_fields(result, diffuse = result$diffuse[unlist(lapply(shown, outputs_of))])
}

#' The `f()` term whose nodes a report shows, or `NULL` if it is not of one
#' @param spec Spec.
#' @param report Report of a model.
#' @noRd
f_source <- function(spec, report) {
  if (!is.null(report[["causal"]])) {
    Find(function(term) identical(term$name, report[["source"]] %||% report$name), spec$terms)
  }
}

#' The points at which a fit is filtered
#'
#' A likelihood that is not Gaussian costs far more a point, and a joint family more again.
#' @param fit Fit.
#' @noRd
filter_rule <- function(fit) {
  rows <- fit$frame$rows
  load <- if (is_joint(fit$spec)) {
    max(rows * nlevels(fit$frame$part), max_components / 50)
  } else if (is_nonlinear(fit$spec) || has_tails(fit$spec)) {
    max(rows * length(part_weights), max_components / 50)
  } else if (is_gaussian(fit$spec)) {
    rows
  } else {
    max(rows * length(part_weights), max_components / 200)
  }
  if (is.null(fit$posterior)) {
    return(list(points = top_mode(fit), weights = 1))
  }
  thin_rule(fit, load)[c("points", "weights")]
}

#' The same with at most 24 points, for where there are many filters to run
#' @param fit Fit.
#' @noRd
few_points <- function(fit) thin_rule(fit, max_components / 24)[c("points", "weights")]

#' Which observations the earlier ones cannot predict, because only a flat or a default prior bears on some state
#' @param fit Fit.
#' @param ... The `asof` of `new_filter()`.
#' @return A logical vector, with one entry for each row of `observation_frame()`.
#' @noRd
diffuse_rows <- function(fit, ...) UseMethod("diffuse_rows")

#' @export
diffuse_rows.dynla <- function(fit, ...) {
  filter <- new_filter(revise_fit(fit, spec = without_weak_priors(fit$spec, fit$spec$fixed$vague)), FALSE, ...)
  # That depends only on which predictors are observed, so any likelihood serves, and the Gaussian is the cheapest.
  rows <- which(!is.na(fit$frame$y))
  model <- revise_model(linearised_model(filter$model), likelihoods = list())
  filter$model <- with_sites(model, list(rows = rows, mean = 0 * rows, precision = 1))
  run_filter(filter, list(points = top_mode(fit), weights = 1), moment_query(1L))$diffuse[seq_len(fit$frame$rows)]
}

#' @export
diffuse_rows.dynla_joint <- function(fit, ...) rowSums(as_wide(NextMethod(), fit$spec$responses$parts)) > 0L

#' @export
diffuse_rows.dynla_auto <- function(fit, ...) logical(fit$frame$rows)

#' @export
diffuse_rows.dynla_recursion <- function(fit, ...) logical(fit$frame$rows)

#' A model with some more observations of its predictors, whose errors are normal and known
#' @param model Model.
#' @param sites List of their `rows`, `mean` and `precision`.
#' @noRd
with_sites <- function(model, sites) {
  hypers <- c(model$hypers, list(list(fixed = 0)))
  normal <- new_likelihood("gaussian", "identity", sites$rows, sites$mean, sites$precision, hypers = length(hypers))
  revise_model(model, hypers = hypers, likelihoods = c(model$likelihoods, list(normal)))
}

#' What the core's filter needs: a `model` with every report, and the `times` at which its outputs are wanted
#' @param fit Fit.
#' @param steady Flag: may nearly collinear flat coefficients get wide priors? The result says if they were `steadied`.
#' @param asof Numeric vector: the position from before which each row is predicted.
#' @noRd
new_filter <- function(fit, steady = TRUE, asof = fit$frame$position) {
  check_unprojected(fit, "be filtered")
  report_unsorted_indices(fit)
  spec <- fit$spec
  fixed <- with_fields(spec$fixed, precision = replace(spec$fixed$precision, spec$fixed$vague & is_gaussian(spec), 0))
  design <- fixed_design(spec, fit$frame)
  steadied <- if (steady && is.null(spec$nonlinear)) steady_priors(fit, fixed, design)
  fixed <- steadied %||% fixed
  # Beside a flat intercept, a walk's constraint changes no predictor.
  levelled <- any(fixed$precision[colnames(design) == "(Intercept)"] == 0)
  release <- function(term) {
    plain <- is.null(term[["weights"]]) && !any(c("group", "replicate", "extraconstr") %in% names(term$options))
    idle <- levelled && isTRUE(term[["model"]] %in% c("rw1", "rw2")) && plain && !has_copy(spec, term)
    if (idle) `[[<-`(term, "constr", FALSE) else term
  }
  spec <- revise_spec(spec, fixed = fixed, terms = lapply(spec$terms, release))
  model <- rebuild_model(spec, fit$frame, "all", design)
  penalties <- c(model$penalties, lapply(model$constraints, exact_rows, 1))
  faked <- length(faked_families(fit)) > 0L
  hypers <- if (faked) with_flat_states(spec, model$hypers) else model$hypers
  timing <- if (faked) faked_timing(fit, model$reports) else list(position = fit$frame$position)
  # A row that is predicted from further back needs the states up to it by then.
  lead <- fit$frame$position - asof
  times <- lapply(model$reports, function(report) {
    rep_len(report[["position"]] %||% f_positions(spec, fit$frame, report, timing), length(outputs_of(report))) - max(
      lead
    )
  })
  model <- revise_model(model, hypers = hypers, penalties = penalties, constraints = list())
  list(fit = fit, model = model, times = c(timing$position - lead, unlist(times)), steadied = !is.null(steadied))
}

#' The `tables` that answer a query given only the past, and which outputs are `diffuse` given it
#' @param filter List from `new_filter()`.
#' @param rule List of `points` and `weights`.
#' @param query List from `new_query()`.
#' @param shaped Integer vector: the outputs whose skew is wanted, or `NULL` for all.
#' @noRd
run_filter <- function(filter, rule, query, shaped = NULL) {
  frame <- filter$fit$frame
  model <- filter$model
  differences <- filter$times[model$differences$minuends]
  # The core takes an argument at the time of its predictor.
  innovations <- unlist(lapply(heavy_penalties(model), `[[`, "position"))
  times <- c(filter$times, unlist(argument_outputs(model)), innovations, differences)
  call_core(
    wrap__filter_, model, filter$fit$control,
    query = query, points = rule$points, weights = rule$weights, times = as.double(times),
    predictors = frame$rows, differences = length(differences), shaped = as.integer(shaped %||% seq_along(times))
  )
}

#' Say where the rows stand for time, but the index of an `f()` process is not in their order
#' @param fit Fit.
#' @noRd
report_unsorted_indices <- function(fit) {
  timed <- function(term) isTRUE(term[["model"]] %in% c("rw1", "rw2", "ar1", "ar"))
  for (term in Filter(timed, if (counts_rows(fit$spec, fit$frame)) fit$spec$terms)) {
    index <- values_of(term, fit$frame)$index[!is_faked(fit)]
    if (!isTRUE(term$options[["cyclic"]] == 1) && is.unsorted(index, na.rm = TRUE)) {
      inform(
        "The past is taken to be the earlier rows, but the index of {term$where} is not in their order. If it
         is time, sort the rows by it."
      )
    }
  }
}

#' Wide priors for flat coefficients that the first rows all but fail to tell apart
#'
#' Smooth covariates, such as yearly harmonics of daily data, are nearly collinear over a few rows. From a flat start
#' their variances would grow so large that rounding spoilt all that followed.
#' @param fit Fit.
#' @param prior List of the coefficients' `mean` and `precision`.
#' @param design Matrix from `fixed_design()`.
#' @return `prior` with those, or `NULL` if none is needed.
#' @noRd
steady_priors <- function(fit, prior, design) {
  rows <- which(!is.na(fit$frame$y) & !is_faked(fit))
  x <- design[rows[order(fit$frame$position[rows])], , drop = FALSE]
  spread <- vapply(seq_len(ncol(x)), function(j) stats::sd(x[, j]), 0)
  flat <- which(prior$precision == 0 & spread > 0)
  if (length(flat) < 2L) {
    return()
  }
  first <- x[seq_len(min(length(flat) + 1L, nrow(x))), flat, drop = FALSE]
  sizes <- svd(scale(first, scale = spread[flat]), 0L, 0L)$d
  if (!any(sizes > 1e-12 & sizes < 1e-4)) {
    return()
  }
  linked <- any(family_links(fit$spec$families) != "identity")
  width <- if (linked) 100 else 100 * max(stats::sd(transformed(fit$spec, fit$frame$y[rows])), 1e-100)
  prior$mean[flat] <- fit$estimate[["coefficients"]][flat] %||% 0
  prior$precision[flat] <- (spread[flat] / width)^2
  prior
}

#' @param spec Spec.
#' @param term One of its `f()` terms.
#' @noRd
has_copy <- function(spec, term) {
  any(vapply(spec$terms, function(other) identical(other$options[["copy"]], term$name), NA))
}

#' The nodes of an `f()` term that rows use, through the term or its copies: a matrix of each `row` and its `node`
#' @param spec,frame Lists: the model and its data.
#' @param report The term's report of a model.
#' @noRd
f_uses <- function(spec, frame, report) {
  name <- f_source(spec, report)$name
  users <- Filter(function(other) identical(other$name, name) || identical(other$options[["copy"]], name), spec$terms)
  node <- unlist(lapply(users, function(user) state_index(user, values_of(user, frame), report)))
  cbind(row = rep(seq_len(frame$rows), length(users)), node = node)[!is.na(node), , drop = FALSE]
}

#' When a filter takes in each node of an `f()` term: by its first use, or at the start if it is held whole
#' @inheritParams f_uses
#' @param timing List of each row's `position`, and perhaps of the `nodes`' own times, as from `faked_timing()`.
#' @noRd
f_positions <- function(spec, frame, report, timing) {
  term <- f_source(spec, report)
  if (is.null(term) || !report$causal || term$constr) {
    return(-Inf)
  }
  uses <- f_uses(spec, frame, report)
  first <- timing$nodes[[term$name]] %||% least_by(timing$position[uses[, "row"]], uses[, "node"], length(report$time))
  first <- pmin(first, max(frame$position) + 1)
  if (term$model == "iid") {
    first
  } else {
    c(apply(matrix(first, length(report$ids)), 2L, function(own) rev(cummin(rev(own)))))
  }
}
