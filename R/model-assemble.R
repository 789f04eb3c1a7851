#' A model: the components and likelihoods of a spec and a frame, numbered as one. No fit holds one.
#' @param sizes Named numeric vector: each component's count of nodes.
#' @param hypers,blocks,likelihoods Lists: the hyperparameters, the parametrisations, and those of `new_likelihood()`.
#' @param outputs List of sparse rows to summarise: the predictors, and then those of each report.
#' @param reports List: each one's labels, and the first and last of its `outputs`.
#' @param penalties,constraints Lists of sparse rows.
#' @param log_constant Number: the part of the prior's log normalising constant that no block has.
#' @param basis Numeric matrix: the eigenvectors of the one graph that the terms share; or `NULL`.
#' @param differences List of the `minuends` and `subtrahends` of further outputs; or `NULL`.
#' @param nonlinear List: see `spec-nonlinear.R`; or `NULL`.
#' @param interface List of the sparse rows of each component's own, if all have one; or `NULL`.
#' @noRd
new_model <- function(sizes, hypers, blocks, likelihoods, outputs, reports, penalties, constraints, log_constant,
                      basis = NULL, differences = NULL, nonlinear = NULL, interface = NULL) {
  used <- unlist(lapply(c(blocks, likelihoods), `[[`, "hypers"))
  constructed(hypers = all(used <= length(hypers)), outputs = length(outputs) > 0L)
}

#' @param model Model.
#' @param ... Arguments of `new_model()`.
#' @noRd
revise_model <- function(model, ...) do.call(new_model, with_fields(model, ...))

#' Join likelihoods and components
#' @param likelihoods,components Lists of them.
#' @param offset Numeric vector, one a row or one for all.
#' @param rows Count of data rows.
#' @param keep String: which reports: those "shown" to users, "all" or "none".
#' @noRd
assemble <- function(likelihoods, components, offset, rows, keep) {
  sizes <- vapply(components, function(one) as.double(one$size), 0)
  names(sizes) <- vapply(components, `[[`, "", "name")
  if (check_size(sum(sizes), "The model") == 0) {
    abort("The formula has no terms to estimate.")
  }
  before <- function(counts) cumsum(c(0L, counts))[seq_along(counts)]
  parts <- c(components, likelihoods)
  hypers <- lapply(c(likelihoods, components), `[[`, "hypers")
  # The families' hyperparameters come first, and their blocks last.
  firsts <- before(lengths(hypers))[c(length(likelihoods) + seq_along(components), seq_along(likelihoods))]
  renumber <- function(own, first) if (!is.null(own)) with_fields(own, hypers = first + seq_along(own$hypers))
  blocks <- Map(renumber, lapply(parts, `[[`, "parametrisation"), firsts)
  bases <- before(sizes)[match(vapply(components, `[[`, "", "owner"), names(sizes))]
  own <- seq_along(components)
  placed <- Map(place, components, bases, 1L + before(lengths(blocks) > 0L)[own], firsts[own])
  reports <- gather(placed, "reports")
  reports <- reports[switch(keep, all = TRUE, none = FALSE, shown = !have(reports, "hidden")) & seq_along(reports)]
  counts <- vapply(reports, function(report) as.integer(report$rows$count), 0L)
  locate <- function(report, first, count) c(report[names(report) != "rows"], list(outputs = first + c(1L, count)))
  penalties <- gather(placed, "penalties")
  new_model(
    sizes = sizes,
    hypers = unlist(hypers, recursive = FALSE, use.names = FALSE) %||% list(),
    blocks = blocks[lengths(blocks) > 0L],
    likelihoods = Map(renumber, likelihoods, firsts[-seq_along(components)]),
    outputs = c(list(sparse_rows(rows, gather(placed, "loading"), offset)), lapply(reports, `[[`, "rows")),
    reports = Map(locate, reports, rows + before(counts), counts),
    penalties = penalties,
    constraints = gather(placed, "constraints"),
    log_constant = sum(vapply(components, `[[`, 0, "log_constant")),
    basis = shared_basis(penalties),
    interface = if (all(have(placed, "interface"))) gather(placed, "interface")
  )
}

#' A component's rows, with its nodes and parameters placed among the whole model's
#' @param one Component.
#' @param base Count of the nodes that come before the component's own.
#' @param block Number of its parametrisation.
#' @param first Count of the hyperparameters that come before its own.
#' @noRd
place <- function(one, base, block, first) {
  place_entries <- function(entries) lapply(entries, c, list(base = base, block = block))
  place_rows <- function(rows) with_fields(rows, entries = place_entries(rows$entries), block = block)
  place_penalty <- function(rows) {
    place_rows(if (is.null(rows[["hypers"]])) rows else with_fields(rows, hypers = first + rows$hypers))
  }
  list(
    loading = lapply(one$loading, c, list(base = base, block = block), term = one$term),
    interface = if (!is.null(one$interface)) list(place_rows(one$interface)),
    reports = lapply(one$reports, function(report) with_fields(report, rows = place_rows(report$rows))),
    penalties = lapply(one$penalties, place_penalty),
    constraints = lapply(one$constraints, place_rows)
  )
}

#' The eigenvectors that all of a model's graphs share, or `NULL`
#' @param penalties List of sparse rows.
#' @noRd
shared_basis <- function(penalties) {
  bases <- unique(Filter(Negate(is.null), lapply(penalties, `[[`, "basis")))
  tags <- if (length(bases) == 1L) vapply(penalties, `[[`, "", "tag")
  if (length(tags) && sum(tags == "spatial") == 2L * sum(tags == "spectral")) bases[[1L]]
}

#' A model with penalties on weighted sums of predictors
#' @param model Model.
#' @param rows Integer vector.
#' @param weights Numeric vector, one for each of `rows`.
#' @param sums Integer vector that counts from one: the sum to which each of `rows` belongs.
#' @param mean,sd Numbers: the value that each sum is drawn to, and the scale of its distance from that.
#' @noRd
with_predictor_penalties <- function(model, rows, weights, sums, mean, sd) {
  predictors <- model$outputs[[1L]]
  offsets <- c(rowsum(weights * entries_at(predictors$offset, rows), sums)) - mean
  total <- sparse_rows(max(sums), move_entries(predictors$entries, rows, sums, weights), offsets)
  revise_model(model, penalties = c(model$penalties, list(penalty(total, 1 / sd^2))))
}

#' The one sparse row that is a weighted sum of a model's outputs, plus a constant
#' @param model Model.
#' @param weights Numeric vector, one for each output.
#' @param constant Number.
#' @noRd
output_sum <- function(model, weights, constant) {
  counts <- vapply(model$outputs, function(rows) as.double(rows$count), 0)
  weights <- split(weights, factor(rep(seq_along(counts), counts), seq_along(counts)))
  entries <- function(rows, own) move_entries(rows$entries, which(own != 0), rep(1L, sum(own != 0)), own[own != 0])
  offsets <- Map(function(rows, own) sum(rows$offset * own), model$outputs, weights)
  sparse_rows(1L, unlist(Map(entries, model$outputs, weights), FALSE), sum(unlist(offsets), constant))
}

#' A model with a normal prior on one weighted sum of predictors
#' @inheritParams with_predictor_penalties
#' @noRd
with_predictor_prior <- function(model, rows, weights, mean, sd) {
  model <- revise_model(model, log_constant = model$log_constant - log(2 * pi * sd^2) / 2)
  with_predictor_penalties(model, rows, weights, rep(1L, length(rows)), mean, sd)
}

#' The sparse rows of all that the core takes as outputs: the model's own, the arguments of its nonlinear predictors,
#' and its heavy-tailed innovations. A chain's draws hold them all.
#' @param model Model.
#' @noRd
all_outputs <- function(model) c(model$outputs, lapply(model$nonlinear, `[[`, "arguments"), heavy_penalties(model))

#' @param model Model.
#' @noRd
output_count <- function(model) row_count(all_outputs(model))

#' @param rows List of sparse rows, whose total number is wanted.
#' @noRd
row_count <- function(rows) sum(vapply(rows, function(own) as.double(own$count), 0))

#' The outputs that are the arguments of each entry of `model$nonlinear`, as a list
#' @param model Model.
#' @noRd
argument_outputs <- function(model) {
  counts <- vapply(model$nonlinear, function(one) one$arguments$count, 0)
  Map(function(end, count) end - count + seq_len(count), row_count(model$outputs) + cumsum(counts), counts)
}

#' A model's heavy-tailed penalties, and the key of each of their rows
#' @param model Model.
#' @noRd
heavy_penalties <- function(model) model$penalties[have(model$penalties, "keys")]
innovation_keys <- function(model) unlist(lapply(heavy_penalties(model), `[[`, "keys"))

#' The outputs of a report
#' @param report List with the first and last of its `outputs`.
#' @noRd
outputs_of <- function(report) report$outputs[1L]:report$outputs[2L]

#' The reports that hold states, as a named vector of their places
#' @param fit Fit or model.
#' @noRd
state_reports <- function(fit) {
  names <- lapply(fit$reports, `[[`, "name")
  stats::setNames(which(lengths(names) > 0L), unlist(names))
}

#' The place of the report that holds the coefficients, or nothing if there are none
#' @param fit Fit or model.
#' @noRd
coefficient_report <- function(fit) setdiff(seq_along(fit$reports), state_reports(fit))

#' The names of the coefficients
#' @param fit Fit or model.
#' @noRd
coefficient_names <- function(fit) unlist(lapply(fit$reports, `[[`, "coefficients"))
