# A fit's model, fitted again to some of its observations.

#' The terms of a formula as they were read, in a form that a fit may keep
#' @param terms List from `read_terms()`.
#' @param settled List from `prepare_terms()`.
#' @noRd
keep_unsettled <- function(terms, settled) {
  lapply(terms, function(term) {
    term$options <- lapply(term$options, freeze_function)
    # A map may have many more columns than the model uses.
    if (inherits(term$options[["graph"]], "sf")) {
      own <- Find(function(other) identical(other[["keys"]], term[["keys"]]) && !is.null(other[["graph"]]), settled)
      term$options$graph <- layer_neighbours(term$options$graph, own$levels, term$where)
    }
    term
  })
}

#' A frame without the responses of some observations
#' @param fit Fit.
#' @param rows Integer vector: rows of `observation_frame()`.
#' @param frame List: the fit's frame, perhaps with some already hidden.
#' @noRd
hide_rows <- function(fit, rows, frame = fit$frame) {
  if (is_joint(fit$spec)) {
    rows <- c(widen(seq_len(frame$rows), fit$spec$responses$parts)[rows, ])
  }
  fields <- intersect(c("y", "linked"), names(frame))
  replace(frame, fields, lapply(frame[fields], replace, rows, NA))
}

#' Evaluate a fit that the user did not ask for
#' @param code Expression, evaluated lazily.
#' @return Its value, or `NULL` if the data that are left do not bear the model.
#' @noRd
quiet_refit <- function(code) {
  refused <- function(error) NULL
  tryCatch(
    suppressMessages(suppressWarnings(code, classes = "dynla_warning"), classes = "dynla_message"),
    dynla_error_input = refused,
    dynla_error_numerical = refused
  )
}

#' The hyperparameters of a model, given other data
#' @param fit Fit, whose method is used; but chains are run only if the model needs them.
#' @param frame,spec Lists: the data and the model.
#' @param widen Flag: may default priors give way to these data, or must they stay as they are?
#' @return As much of a fit as can be filtered or evaluated.
#' @noRd
refit_model <- function(fit, frame, spec = fit$spec, widen = FALSE) {
  control <- replace(fit$control, c("likelihood", "progress"), list("laplace", FALSE))
  scale <- model_scales(spec, frame)$change
  if (is_estimated(fit) || length(conjugate_blocks(fit))) {
    return(with_seed(1L, fit_model(spec, frame, control, NULL, scale, method = fit$method)))
  }
  design <- fixed_design(spec, frame)
  assembled <- rebuild_model(spec, frame, design = design)
  assembled$model$hypers[!widen] <- lapply(assembled$model$hypers[!widen], `[[<-`, "default", NULL)
  coefficients <- report_groups(assembled$layout$reports)
  coefficients[!have(assembled$layout$reports, "coefficients")] <- list(list(outputs = 1L, link = "identity"))
  integrate <- function(strategy) {
    other <- list(format = fit_format, method = "inla", control = `[[<-`(control, "strategy", strategy))
    other <- c(other, list(spec = spec, frame = frame), assembled)
    query <- new_query(coefficients, numeric())
    task <- c(other, list(design = design, starts = search_starts(assembled$model, scale), query = query))
    run <- if (widen) run_widening(task) else list(task = task, result = run_inla(task))
    structure(c(run$task[names(other)], run$result["posterior"]), class = "dynla")
  }
  # The Laplace strategy would add only the shapes of the states.
  plain <- is_gaussian(spec) || is_joint(spec) || control$strategy == "gaussian"
  (if (!plain) quiet_refit(integrate("simplified"))) %||% integrate("gaussian")
}

#' The log density of an observation given some others, as a ratio of marginal likelihoods
#'
#' This holds however far the observation moves the hyperparameters, which one set of points would not.
#' @param with,without Fits from `refit_model()`, with the same priors.
#' @noRd
evidence_gain <- function(with, without) {
  if (with$posterior$strategy != without$posterior$strategy) {
    plain <- function(fit) refit_model(`[[<-`(fit, c("control", "strategy"), "gaussian"), fit$frame)
    return(evidence_gain(plain(with), plain(without)))
  }
  with$posterior$log_evidence[1L] - without$posterior$log_evidence[1L]
}

#' Whether `evidence_gain()` serves a fit
#' @param fit Fit.
#' @noRd
has_evidence <- function(fit) !is_joint(fit$spec) && !is.na(fit$posterior$log_evidence[1L])

#' A fit whose priors and parameters know nothing of some later observations
#' @param fit Fit.
#' @param later Integer vector: their rows.
#' @param diffuse Integer vector: rows that each fix a state that is flat before it. The model needs them, and they
#'   say nothing of its parameters.
#' @return As for `refit_model()`, with the frame that it was fitted to.
#' @noRd
refit_to_past <- function(fit, later, diffuse) {
  if (is_driven(fit)) {
    return(refit_driven(fit, later))
  }
  frame <- hide_rows(fit, setdiff(later, diffuse))
  spec <- fit$spec
  if (!is.null(spec[["unsettled"]])) {
    spec$terms <- spec$unsettled
    spec$families <- lapply(spec$families, `[`, c("name", "link"))
    spec$flattened <- NULL
    settle <- function(frame) settle_model(spec, frame, spec$arguments$priors)$spec
    # A covariate or a group that the past has not seen takes its scale from the rows that first show it.
    spec <- quiet_refit(settle(hide_rows(fit, later))) %||% settle(frame)
  }
  refit_model(fit, frame, spec, widen = !is.null(spec[["unsettled"]]))
}

#' `refit_to_past()` for an observation-driven fit, whose `predictors` still follow all the earlier counts
#' @inheritParams refit_to_past
#' @noRd
refit_driven <- function(fit, later) {
  frame <- `[[<-`(fit$frame, "y", replace(fit$counts, later, NA))
  own <- fit$spec$driven
  if (own$model == "acop") {
    if (any(tabulate(pmin(frame$y, own$top) + 1, own$top + 1) == 0L)) {
      return()
    }
    own$excess <- mean(frame$y[frame$y >= own$top], na.rm = TRUE) - own$top
  }
  past <- fit_driven(list(spec = `[[<-`(fit$spec, "driven", NULL), frame = frame), own, NULL)
  series <- `[[<-`(fitted_series(past), "y", fitted_series(fit)$y)
  past$predictors <- run_driven(c(series, list(predictors = TRUE)), past$estimate$values)$predictors[frame$position]
  past
}
