# R-INLA's result fields. The small ones are stored; the others are placeholders until they are read.

#' How each field is made from a fit
#' @noRd
inla_fields <- list(
  summary.fixed = function(fit) {
    k <- coefficient_report(fit)
    if (length(k)) inla_table(fit, fit$summaries$reports[[k]], fit$layout$reports[[k]]$coefficients) else data.frame()
  },
  summary.hyperpar = function(fit) inla_hyper_table(fit, internal = FALSE),
  internal.summary.hyperpar = function(fit) inla_hyper_table(fit, internal = TRUE),
  mlik = function(fit) {
    matrix(
      fit$posterior$log_evidence,
      dimnames = list(sprintf("log marginal-likelihood (%s)", c("integration", "Gaussian")), NULL)
    )
  },
  summary.random = function(fit) {
    lapply(state_reports(fit), function(k) {
      new_table(c(list(ID = fit$layout$reports[[k]]$time), inla_table(fit, fit$summaries$reports[[k]])))
    })
  },
  summary.linear.predictor = function(fit) inla_table(fit, fit$summaries$link, predictor_names(fit, "Predictor")),
  summary.fitted.values = function(fit) {
    table <- inla_table(fit, fit$summaries$response %||% fit$summaries$link, predictor_names(fit, "fitted.Predictor"))
    table[names(table) != "kld"]
  },
  marginals.fixed = function(fit) {
    report <- fit$layout$reports[coefficient_report(fit)]
    if (length(report)) stats::setNames(report_marginals(fit, report)[[1L]], report[[1L]]$coefficients)
  },
  marginals.random = function(fit) {
    reports <- state_reports(fit)
    marginals <- if (length(reports)) report_marginals(fit, fit$layout$reports[reports]) else list()
    stats::setNames(
      lapply(marginals, function(one) stats::setNames(one, paste0("index.", seq_along(one)))),
      names(reports)
    )
  },
  marginals.linear.predictor = function(fit) {
    stats::setNames(predictor_marginals(fit, FALSE), predictor_names(fit, "Predictor"))
  },
  marginals.fitted.values = function(fit) {
    stats::setNames(predictor_marginals(fit, TRUE), predictor_names(fit, "fitted.Predictor"))
  },
  marginals.hyperpar = function(fit) inla_hyper_marginals(fit, internal = FALSE),
  internal.marginals.hyperpar = function(fit) inla_hyper_marginals(fit, internal = TRUE)
)

stored_fields <- c("summary.fixed", "summary.hyperpar", "internal.summary.hyperpar", "mlik")

#' @param fit Fit.
#' @param quantiles Numeric vector: the probabilities in the summaries.
#' @noRd
add_inla_fields <- function(fit, quantiles) {
  fit$quantiles <- unique(quantiles)
  fields <- lapply(inla_fields, function(make) structure("computed when read with $ or [[", class = "dynla_lazy"))
  fields[stored_fields] <- lapply(inla_fields[stored_fields], function(make) make(fit))
  structure(c(unclass(fit), fields), class = c("dynla_inla", "dynla"))
}

#' The fields last read and the fit that they came from, so that a loop over one does not recompute it
#' @noRd
recent_fields <- new.env(parent = emptyenv())

#' @param fit Fit of `inla()`.
#' @param name String: a field that is still a placeholder.
#' @noRd
read_lazy_field <- function(fit, name) {
  if (!identical(recent_fields$fit, fit)) {
    recent_fields$fit <- check_result(fit)
    recent_fields$values <- list()
  }
  if (!name %in% names(recent_fields$values)) {
    recent_fields$values[name] <- list(inla_fields[[name]](fit))
  }
  recent_fields$values[[name]]
}

#' @export
`[[.dynla_inla` <- function(x, i, exact = TRUE, ...) {
  if (length(i) > 1L) {
    return(x[[i[1L], exact = exact]][[i[-1L], exact = exact]])
  }
  value <- .subset2(x, i, exact = exact)
  if (!inherits(value, "dynla_lazy")) {
    return(value)
  }
  read_lazy_field(x, names(x)[if (is.character(i)) pmatch(i, names(x)) else i])
}

#' @export
`$.dynla_inla` <- function(x, name) x[[name, exact = FALSE]]

#' @export
`[.dynla_inla` <- function(x, i, ...) {
  lapply(stats::setNames(seq_along(x), names(x))[i], function(k) if (!is.na(k)) x[[k]])
}

#' @export
with.dynla_inla <- function(data, expr, ...) {
  code <- substitute(expr)
  eval(code, data[intersect(all.vars(code), names(data))], parent.frame())
}

#' A summary in R-INLA's columns
#' @param fit Fit of `inla()`.
#' @param columns List: the mean, sd, the fit's quantiles, mode and perhaps the mean's correction.
#' @param row_names Character vector or `NULL`.
#' @noRd
inla_table <- function(fit, columns, row_names = NULL) {
  probs <- fit$summaries$probs
  table <- columns[c(1L, 2L, 2L + match(fit$quantiles, probs), length(probs) + 3L)]
  names(table) <- c("mean", "sd", sprintf("%squant", fit$quantiles), "mode")
  # The divergence between the Gaussian at the mode and the corrected marginal.
  if (length(columns) > length(probs) + 3L) {
    table$kld <- (columns[[length(columns)]] / pmax(table$sd, 1e-300))^2 / 2
  }
  new_table(table, row_names)
}

#' @param fit Fit.
#' @param prefix String.
#' @noRd
predictor_names <- function(fit, prefix) {
  rows <- seq_len(fit$layout$rows)
  sprintf(sprintf("%s.%%0%dd", prefix, nchar(length(rows))), rows)
}

#' @param fit Fit of `inla()`.
#' @param internal Flag: on the internal scale?
#' @noRd
inla_hyper_table <- function(fit, internal) {
  hypers <- free_hypers(fit$model)
  if (!length(hypers)) {
    return(data.frame())
  }
  rows <- Map(
    function(hyper, density) {
      kind <- if (internal) list(inla = identity, slope = function(theta) 1) else hyper_kinds[[hyper$kind]]
      mode <- density_mode(density$x, density$y / kind$slope(density$x))
      c(summarise_density(density, kind$inla, fit$summaries$probs), kind$inla(mode))
    },
    hypers,
    fit$posterior$densities
  )
  inla_table(fit, do.call(Map, c(list(c), rows)), hyper_labels(hypers, internal))
}

inla_hyper_marginals <- function(fit, internal) {
  hypers <- free_hypers(fit$model)
  marginals <- Map(
    function(hyper, density) {
      kind <- hyper_kinds[[hyper$kind]]
      if (internal) {
        cbind(x = density$x, y = density$y)
      } else {
        cbind(x = kind$inla(density$x), y = density$y / kind$slope(density$x))
      }
    },
    hypers,
    fit$posterior$densities
  )
  if (length(hypers)) stats::setNames(marginals, hyper_labels(hypers, internal))
}

#' @param hypers List of hyperparameters.
#' @param internal Flag.
#' @noRd
hyper_labels <- function(hypers, internal) vapply(hypers, function(hyper) hyper$labels[1L + internal], "")
