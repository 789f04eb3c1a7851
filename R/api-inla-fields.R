# R-INLA's result fields. The small ones are stored; the others are placeholders until they are read.

#' R-INLA's fields, in its order, since scripts take them by number too. Those that no function makes are `NULL`.
#' @noRd
inla_field_order <- c(
  c("names.fixed", "summary.fixed", "marginals.fixed"),
  outer(c("summary", "marginals", "size"), c(".lincomb", ".lincomb.derived"), paste0),
  c("mlik", "cpo", "gcpo", "po", "waic", "residuals"),
  c("model.random", "summary.random", "marginals.random", "size.random"),
  outer(c("summary", "marginals"), c(".linear.predictor", ".fitted.values"), paste0),
  "size.linear.predictor",
  c("summary.hyperpar", "marginals.hyperpar", "internal.summary.hyperpar", "internal.marginals.hyperpar"),
  "offset.linear.predictor",
  outer(c("model", "summary", "marginals", "size"), c(".spde2.blc", ".spde3.blc"), paste0),
  c("logfile", "misc", "dic", "mode", "joint.hyper", "nhyper", "version", "Q", "graph", "ok"),
  c("cpu.intern", "cpu.used", "all.hyper", ".args", "call", "model.matrix")
)

#' How each field is made from a fit
#' @noRd
inla_fields <- list(
  names.fixed = function(fit) coefficient_names(fit),
  summary.fixed = function(fit) {
    k <- coefficient_report(fit)
    table <- if (length(k)) inla_table(fit, fit$summaries$reports[[k]], coefficient_names(fit))
    if (length(k)) with_cdf(table, fit$cdf$fixed, fit, outputs_of(fit$reports[[k]])) else data.frame()
  },
  summary.lincomb.derived = function(fit) if (is.null(fit[["lincombs"]])) data.frame() else lincomb_table(fit),
  marginals.lincomb.derived = function(fit) {
    if (!is.null(fit[["lincombs"]])) stats::setNames(lincomb_marginals(lincomb_normals(fit)), fit$lincombs$names)
  },
  size.lincomb.derived = function(fit) if (!is.null(fit[["lincombs"]])) inla_size(length(fit$lincombs$names)),
  misc = function(fit) inla_misc(fit),
  .args = function(fit) inla_arguments(fit),
  mode = function(fit) {
    tags <- fit$spec$pinned$labels %||% hyper_labels(free_hypers(fit), TRUE)
    list(theta = stats::setNames(fit$spec$pinned$theta %||% c(top_mode(fit)), tags), theta.tags = tags)
  },
  nhyper = function(fit) length(free_hypers(fit)),
  ok = function(fit) TRUE,
  model.random = function(fit) unlist(lapply(random_terms(fit), function(term) latent_model(term)$title)),
  size.random = function(fit) {
    unname(lapply(fit$reports[state_reports(fit)], function(report) {
      counts <- c(length(report$ids), length(report$time) / prod(report$blocks), report$blocks)
      inla_size(counts[1L], counts[2L], counts[3L], counts[4L])
    }))
  },
  size.linear.predictor = function(fit) inla_size(length(predictor_names(fit, ""))),
  offset.linear.predictor = function(fit) {
    inner <- ncol(fit$spec$projection)
    offset <- function(count, inner) rep_len(total_offset(fit$spec, fit$frame, inner), count)
    c(offset(fit$frame$rows, FALSE), if (!is.null(inner)) offset(inner, TRUE))
  },
  model.matrix = function(fit) {
    design <- fixed_design(fit$spec, fit$frame)
    if (ncol(design)) design[, setdiff(colnames(design), names(linear_priors(fit$spec))), drop = FALSE]
  },
  joint.hyper = function(fit) {
    points <- fit$posterior$points
    labels <- hyper_labels(free_hypers(fit), TRUE)
    if (length(labels)) {
      table <- data.frame(points, log_joint(fit, points)$log_density, fit$posterior$weights)
      stats::setNames(table, c(labels, "Log posterior density", "Total integration weight (log.dens included)"))
    }
  },
  summary.hyperpar = function(fit) inla_hyper_table(fit, internal = FALSE),
  internal.summary.hyperpar = function(fit) inla_hyper_table(fit, internal = TRUE),
  mlik = function(fit) {
    labels <- sprintf("log marginal-likelihood (%s)", c("integration", "Gaussian"))
    matrix(c(log_evidence(fit), fit$posterior$gaussian_log_evidence), dimnames = list(labels, NULL))
  },
  summary.random = function(fit) {
    lapply(state_reports(fit), function(k) {
      new_table(c(list(ID = fit$reports[[k]]$time), inla_table(fit, fit$summaries$reports[[k]])))
    })
  },
  summary.linear.predictor = function(fit) {
    table <- inla_table(fit, with_inner(fit, fit$summaries$link), predictor_names(fit, ""))
    with_cdf(table, fit$cdf$predictor, fit, c(seq_len(fit$frame$rows), unlist(lapply(inner_reports(fit), outputs_of))))
  },
  summary.fitted.values = function(fit) {
    summary <- with_inner(fit, fit$summaries$response %||% fit$summaries$link)
    table <- inla_table(fit, summary, predictor_names(fit, "fitted."))
    # The values in `cdf` are on the predictor's scale, and follow it through the link.
    at <- fit$cdf$predictor
    links <- unique(family_links(fit$spec$families))
    if (length(at) && length(links) == 1L) {
      below <- inla_fields$summary.linear.predictor(fit)[paste0(at, "cdf")]
      table[paste0(signif(link_functions[[links]]$inverse(at), 6L), "cdf")] <- below
    }
    table[names(table) != "kld"]
  },
  marginals.fixed = function(fit) {
    report <- fit$reports[coefficient_report(fit)]
    if (length(report)) stats::setNames(report_marginals(fit, report)[[1L]], report[[1L]]$coefficients)
  },
  marginals.random = function(fit) {
    reports <- state_reports(fit)
    marginals <- if (length(reports)) report_marginals(fit, fit$reports[reports]) else list()
    stats::setNames(
      lapply(marginals, function(one) stats::setNames(one, paste0("index.", seq_along(one)))),
      names(reports)
    )
  },
  marginals.linear.predictor = function(fit) {
    stats::setNames(predictor_marginals(fit, FALSE), predictor_names(fit, ""))
  },
  marginals.fitted.values = function(fit) {
    stats::setNames(predictor_marginals(fit, TRUE), predictor_names(fit, "fitted."))
  },
  marginals.hyperpar = function(fit) inla_hyper_marginals(fit, internal = FALSE),
  internal.marginals.hyperpar = function(fit) inla_hyper_marginals(fit, internal = TRUE)
)

stored_fields <- c(
  c("names.fixed", "summary.fixed", "summary.hyperpar", "internal.summary.hyperpar"),
  c("mlik", "mode", "nhyper", "ok", "model.random")
)

#' The terms of a fit that have nodes
#' @param fit Fit of `inla()`.
#' @noRd
random_terms <- function(fit) Filter(function(term) is.null(term[["columns"]]), fit$spec$terms)

#' A `size` field
#' @param count,nodes Numbers of index values and of nodes, in one group and replicate.
#' @param groups,replicates Counts.
#' @noRd
inla_size <- function(count, nodes = count, groups = 1, replicates = 1) {
  list(n = count, N = nodes, Ntotal = nodes * groups * replicates, ngroup = groups, nrep = replicates)
}

#' @param fit Fit.
#' @param asked List that the fit keeps: the `quantiles` in its summaries; `cdf`, where the `fixed` and `predictor`
#'   summaries give the distribution function; any `lincombs`, from `read_lincombs()`; and the arguments `given`.
#' @param compute Character vector: the criteria wanted.
#' @noRd
add_inla_fields <- function(fit, asked, compute) {
  fit <- structure(c(unclass(fit), asked), class = class(fit))
  fields <- lapply(inla_fields, function(make) structure("computed when read with $ or [[", class = "dynla_lazy"))
  fields[stored_fields] <- lapply(inla_fields[stored_fields], function(make) make(fit))
  fields <- c(unclass(fit), fields, inla_criteria(fit, compute))
  fields[setdiff(inla_field_order, names(fields))] <- list(NULL)
  structure(fields[union(inla_field_order, names(fields))], class = c("dynla_inla", class(fit)))
}

#' A summary with a column for its distribution function at each of some values
#' @param table Data frame from `inla_table()`.
#' @param at Numeric vector.
#' @param fit Fit.
#' @param outputs Integer vector: those of the table's rows.
#' @noRd
with_cdf <- function(table, at, fit, outputs) {
  if (length(at)) {
    table[paste0(at, "cdf")] <- output_cdfs(fit, outputs, at)
  }
  table[order(names(table) == "kld")]
}

#' A summary of the predictors, followed by that of those before any projection
#' @param fit Fit.
#' @param summary List: see `new_query()`.
#' @noRd
with_inner <- function(fit, summary) {
  inner <- report_groups(inner_reports(fit))
  tables <- if (length(inner)) revisit(fit, new_query(inner, fit$summaries$probs))$tables
  bind_rows(c(list(summary), lapply(tables, `[[`, "link")))
}

#' The fields last read and the fit that they came from, so that a loop over one does not recompute it
#' @noRd
recent_fields <- new.env(parent = emptyenv())

#' @param fit Fit of `inla()`.
#' @param name String: a field that is still a placeholder.
#' @noRd
read_lazy_field <- function(fit, name) {
  if (!identical(recent_fields$fit, fit)) {
    list2env(list(fit = fit, values = list()), recent_fields)
  }
  if (!name %in% names(recent_fields$values)) {
    recent_fields$values[name] <- list(inla_fields[[name]](open_fit(fit)))
  }
  recent_fields$values[[name]]
}

#' @param x Fit of `inla()`.
#' @param i String or number, or a vector of them for a field within a field.
#' @param exact Flag: must a name match in full?
#' @param ... Not used.
#' @noRd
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

#' @param x Fit of `inla()`.
#' @param name String.
#' @noRd
#' @export
`$.dynla_inla` <- function(x, name) x[[name, exact = FALSE]]

#' @param x Fit of `inla()`.
#' @param i Vector of names or places.
#' @param ... Not used.
#' @noRd
#' @export
`[.dynla_inla` <- function(x, i, ...) {
  lapply(stats::setNames(seq_along(x), names(x))[i], function(k) if (!is.na(k)) x[[k]])
}

#' @param data Fit of `inla()`.
#' @param expr Expression.
#' @param ... Not used.
#' @noRd
#' @export
with.dynla_inla <- function(data, expr, ...) {
  code <- substitute(expr)
  eval(code, data[intersect(all.vars(code), names(data))], parent.frame())
}

#' A summary as a table of R-INLA's
#' @param fit Fit.
#' @param summary List: see `new_query()`.
#' @param row_names Character vector, or `NULL`.
#' @noRd
inla_table <- function(fit, summary, row_names = NULL) {
  quantiles <- lapply(match(fit$quantiles, fit$summaries$probs), function(j) summary$quantiles[, j])
  table <- c(summary[c("mean", "sd")], stats::setNames(quantiles, sprintf("%squant", fit$quantiles)), summary["mode"])
  # The divergence between the Gaussian at the mode and the corrected marginal.
  table$kld <- if (!is.null(summary[["correction"]])) (summary$correction / pmax(summary$sd, 1e-300))^2 / 2
  new_table(table, row_names)
}

#' @param fit Fit.
#' @param prefix String.
#' @noRd
predictor_names <- function(fit, prefix) {
  names <- function(part, count) sprintf(sprintf("%s%s.%%0%dd", prefix, part, nchar(count)), seq_len(count))
  inner <- ncol(fit$spec$projection)
  if (is.null(inner)) {
    names("Predictor", fit$frame$rows)
  } else {
    c(names("APredictor", fit$frame$rows), names("Predictor", inner))
  }
}
