# The engine's filter: a fit's outputs, each given only the past.

#' The interval columns of filtered states
#' @param fit Fit.
#' @param reports Integer vector: their places in the layout.
#' @param prob Number.
#' @noRd
filtered_intervals <- function(fit, reports, prob) {
  for (report in fit$layout$reports[reports]) {
    term <- f_source(fit$spec, report)
    if (!is.null(term) && (!report$causal || term$constr)) {
      abort("{term$where} is constrained or is not a process in time, so it has no filtered states.")
    }
  }
  probs <- interval_probs(prob)
  if (!length(reports)) {
    return(join_intervals(list()))
  }
  shown <- function(layout) Filter(is_shown, layout$reports)[reports]
  result <- run_filter(fit, filter_rule(fit), function(assembled) {
    new_query(report_groups(shown(assembled$layout)), probs)
  })
  diffuse <- result$diffuse[unlist(lapply(shown(result$layout), outputs_of))]
  Map(replace, join_intervals(lapply(result$tables, `[[`, "link")), list(diffuse), c(NA, Inf, -Inf, Inf))
}

#' The `f()` term whose nodes a report shows, or `NULL` if it is not of one
#' @param spec List: the model.
#' @param report Report in a layout.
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
  } else if (is_gaussian(fit$spec)) {
    rows
  } else {
    max(rows * length(part_weights), max_components / 200)
  }
  thin_rule(fit, load)[c("points", "weights")]
}

#' The weights of the normals in which the engine gives a skewed output at each point: Gauss and Hermite's
#' @noRd
part_weights <- c(0.011257411327721, 0.222075922005613, 0.533333333333332, 0.222075922005613, 0.011257411327721)

#' Which observations the earlier ones cannot predict, because only a flat or a default prior bears on some state
#' @param fit Fit.
#' @return A logical vector, with one entry for each row of `observation_frame()`.
#' @noRd
diffuse_rows <- function(fit) {
  fit$spec <- `[[<-`(without_weak_priors(fit$spec), "concentration", NULL)
  fit$spec$fixed$precision[fit$spec$fixed$vague] <- 0
  rule <- list(points = fit$posterior$modes[1L, , drop = FALSE], weights = 1)
  # That depends only on which predictors are observed, so any likelihood serves, and the Gaussian is the cheapest.
  observe <- function(assembled) {
    rows <- which(!is.na(fit$frame$y))
    hypers <- c(assembled$model$hypers, list(list(fixed = 0)))
    own <- list(family = "gaussian", link = "identity", rows = rows, y = 0 * rows, size = 1, hypers = length(hypers))
    assembled$model[c("hypers", "likelihoods")] <- list(hypers, list(own))
    assembled
  }
  diffuse <- run_filter(fit, rule, function(assembled) moment_query(1L), observe, FALSE)$diffuse
  diffuse <- diffuse[seq_len(fit$frame$rows)]
  if (is_joint(fit$spec)) rowSums(widen(diffuse, fit$spec$responses$parts)) > 0L else diffuse
}

#' Filter a fit
#' @param fit Fit.
#' @param rule List of `points` and `weights`.
#' @param ask Function of the filter's `model` and `layout`, which gives the query.
#' @param extend Function of those, which may change the model.
#' @param steady Flag: may flat coefficients take `steady_priors()`?
#' @return A list of the `tables`, which outputs are `diffuse`, that `layout`, and whether the priors were `steadied`.
#' @noRd
run_filter <- function(fit, rule, ask, extend = identity, steady = TRUE) {
  check_unprojected(fit, "be filtered")
  spec <- fit$spec
  faked <- length(faked_families(fit)) > 0L
  in_rows <- counts_rows(spec, fit$frame)
  for (term in Filter(
    function(term) in_rows && isTRUE(term[["model"]] %in% c("rw1", "rw2", "ar1", "ar")),
    spec$terms
  )) {
    index <- values_of(term, fit$frame)$index[!is_faked(fit)]
    if (!isTRUE(term$options[["cyclic"]] == 1) && is.unsorted(index, na.rm = TRUE)) {
      inform(
        "The past is taken to be the earlier rows, but the index of {term$where} is not in their order. If it
         is time, sort the rows by it."
      )
    }
  }
  spec$fixed$precision[spec$fixed$vague & is_gaussian(spec)] <- 0
  design <- fixed_design(spec, fit$frame)
  names <- colnames(design)
  steadied <- if (steady) steady_priors(fit, spec$fixed, design)
  spec$fixed <- steadied %||% spec$fixed
  # Beside a flat intercept, a walk's constraint changes no predictor.
  levelled <- any(spec$fixed$precision[names == "(Intercept)"] == 0)
  spec$terms <- lapply(spec$terms, function(term) {
    idle <- levelled &&
      isTRUE(term[["model"]] %in% c("rw1", "rw2")) &&
      is.null(term[["weights"]]) &&
      !any(c("group", "replicate", "extraconstr") %in% names(term$options)) &&
      !has_copy(spec, term)
    if (idle) `[[<-`(term, "constr", FALSE) else term
  })
  assembled <- extend(rebuild_model(spec, fit$frame, is.list))
  model <- assembled$model
  assembled$model$penalties <- c(model$penalties, lapply(model$constraints, function(rows) exact_rows(rows, 1)))
  assembled$model$constraints <- list()
  timing <- list(position = fit$frame$position)
  if (faked) {
    assembled$model$hypers <- with_flat_states(spec, assembled$model$hypers)
    timing <- faked_timing(fit, assembled$layout$reports)
  }
  times <- lapply(assembled$layout$reports, function(report) {
    rep_len(report[["position"]] %||% f_positions(spec, fit$frame, report, timing), length(outputs_of(report)))
  })
  times <- as.double(c(timing$position, unlist(times), fit$frame$position[model[["minuends"]]]))
  settings <- c(rule, list(times = times, predictors = fit$frame$rows, differences = length(model[["minuends"]])))
  result <- call_engine(wrap__filter_, assembled, fit$control, settings, ask(assembled))
  c(result, assembled["layout"], list(steadied = !is.null(steadied)))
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
  linked <- any(vapply(fit$spec$families, `[[`, "", "link") != "identity")
  width <- if (linked) 100 else 100 * max(stats::sd(fit$frame$y[rows]), 1e-100)
  prior$mean[flat] <- .subset2(fit, "estimate")[["coefficients"]][flat] %||% 0
  prior$precision[flat] <- (spread[flat] / width)^2
  prior
}

#' @param spec List: the model.
#' @param term One of its `f()` terms.
#' @noRd
has_copy <- function(spec, term) {
  any(vapply(spec$terms, function(other) identical(other$options[["copy"]], term$name), NA))
}

#' The nodes of an `f()` term that rows use, through the term or its copies: a matrix of each `row` and its `node`
#' @param spec,frame Lists: the model and its data.
#' @param report The term's report in a layout.
#' @noRd
f_uses <- function(spec, frame, report) {
  name <- f_source(spec, report)$name
  users <- Filter(function(other) identical(other$name, name) || identical(other$options[["copy"]], name), spec$terms)
  node <- unlist(lapply(users, function(user) state_index(user, values_of(user, frame), report)))
  cbind(row = rep(seq_len(frame$rows), length(users)), node = node)[!is.na(node), , drop = FALSE]
}

#' The least of the values in each of some groups, or `Inf`
#' @param values Numeric vector, and `groups` their whole-numbered groups.
#' @param count Number of groups.
#' @noRd
least_by <- function(values, groups, count) {
  falling <- order(values, decreasing = TRUE)
  replace(rep(Inf, count), groups[falling], values[falling])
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
