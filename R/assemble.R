#' The engine's model for some rows
#' @param spec,frame Lists: the model in the user's terms, and its data (see docs/architecture.md).
#' @param keep Function of a report: should it be among the outputs?
#' @param design Matrix from `fixed_design()`.
#' @return A list of `model`, which the engine reads, and `layout`, which says what its parts mean.
#' @noRd
build_model <- function(spec, frame, keep = is_shown, design = fixed_design(spec, frame)) {
  components <- c(lower_terms(spec, frame), lower_fixed(design, spec$fixed))
  projection <- spec[["projection"]]
  likelihoods <- lower_response(spec, replace_zeros(spec, frame))
  assembled <- assemble(likelihoods, components, total_offset(spec, frame), frame$rows, keep)
  if (!is.null(projection)) {
    assembled <- project_predictors(assembled, projection, total_offset(spec, frame, inner = TRUE))
  }
  if (!is.null(spec[["concentration"]])) {
    assembled <- with_concentration(assembled, spec$concentration, frame)
  }
  assembled <- with_empty_categories(assembled, spec, frame)
  assembled$model <- with_flattened_priors(assembled$model, spec[["flattened"]])
  free <- which(!have(assembled$model$hypers, "fixed"))
  for (k in seq_along(spec[["pinned"]])) {
    assembled$model$hypers[[free[k]]]$fixed <- spec$pinned[k]
  }
  assembled
}

#' Make each observation's predictor a combination of the formula's, which become the last outputs
#' @param assembled List from `assemble()`.
#' @param projection Sparse matrix: `control.predictor$A`.
#' @param offset Numeric vector: that of the formula's predictors.
#' @noRd
project_predictors <- function(assembled, projection, offset) {
  outputs <- assembled$model$outputs
  inner <- sheet(ncol(projection), outputs[[1L]]$strands, offset)
  entries <- Matrix::mat2triplet(projection)
  project <- function(one) {
    fields <- list(entries$i, entries_at(one$node, entries$j), entries_at(one$value, entries$j) * entries$x)
    replace(one, c("row", "node", "value"), fields)
  }
  assembled$model$outputs[[1L]]$strands <- lapply(inner$strands, project)
  assembled$model$outputs <- c(assembled$model$outputs, list(inner))
  assembled$layout$inner <- list(
    outputs = sum(vapply(outputs, function(rows) as.integer(rows$count), 0L)) + c(1L, inner$count)
  )
  assembled
}

#' A model with penalties on weighted sums of predictors
#' @param assembled List from `assemble()`.
#' @param rows Integer vector.
#' @param weights Numeric vector, one for each of `rows`.
#' @param sums Integer vector that counts from one: the sum to which each of `rows` belongs.
#' @param mean,sd Numbers: the value that each sum is drawn to, and the scale of its distance from that.
#' @noRd
with_predictor_penalties <- function(assembled, rows, weights, sums, mean, sd) {
  predictors <- assembled$model$outputs[[1L]]
  weigh <- function(one) {
    at <- which(one$row %in% rows)
    own <- match(one$row[at], rows)
    fields <- lapply(one[c("node", "value", "factor")], function(x) rep_len(entries_at(x, at), length(at)))
    fields$value <- fields$value * weights[own]
    replace(one, c("row", names(fields)), c(list(sums[own]), fields))
  }
  offsets <- c(rowsum(weights * entries_at(predictors$offset, rows), sums)) - mean
  total <- sheet(max(sums), lapply(predictors$strands, weigh), offsets)
  assembled$model$penalties <- c(assembled$model$penalties, list(penalty(total, 1 / sd^2)))
  assembled
}

#' A model with a normal prior on one weighted sum of predictors
#' @inheritParams with_predictor_penalties
#' @noRd
with_predictor_prior <- function(assembled, rows, weights, mean, sd) {
  assembled$model$log_constant <- assembled$model$log_constant - log(2 * pi * sd^2) / 2
  with_predictor_penalties(assembled, rows, weights, rep(1L, length(rows)), mean, sd)
}

#' @param report Report of a component.
#' @noRd
is_shown <- function(report) is.null(report[["hidden"]])

#' `build_model()` for a fit, whose terms have already given their warnings
#' @param ... Its arguments.
#' @noRd
rebuild_model <- function(...) suppressWarnings(build_model(...), classes = "dynla_warning_input")

#' Join likelihoods and components
#' @param likelihoods List from `lower_response()`.
#' @param components List of components.
#' @param offset Numeric vector, one a row or one for all.
#' @param rows Count of data rows.
#' @param keep Function of a report.
#' @noRd
assemble <- function(likelihoods, components, offset, rows, keep) {
  sizes <- vapply(components, function(one) as.double(one$size), 0)
  names(sizes) <- vapply(components, `[[`, "", "name")
  if (check_size(sum(sizes), "The model") == 0) {
    abort("The formula has no terms to estimate.")
  }
  before <- function(counts) cumsum(c(0L, counts))[seq_along(counts)]
  parts <- c(likelihoods, components)
  first_hypers <- before(lengths(lapply(parts, `[[`, "hypers")))
  own <- seq_along(likelihoods)
  bases <- before(sizes)[match(vapply(components, `[[`, "", "owner"), names(sizes))]
  blocks <- 1L + before(lengths(lapply(components, `[[`, "law")) > 0L)
  placed <- Map(place, components, bases, blocks, first_hypers[length(own) + seq_along(components)])
  number_hypers <- function(one, first) `[[<-`(one, "hypers", first + seq_along(one$hypers))
  family_law <- function(one, first) if (!is.null(one[["law"]])) `[[<-`(one$law, "hypers", first + one$law$hypers)

  reports <- Filter(keep, gather(placed, "reports"))
  counts <- vapply(reports, function(report) as.integer(report$rows$count), 0L)
  locate <- function(report, first, count) c(report[names(report) != "rows"], list(outputs = first + c(1L, count)))
  model <- list(
    nodes = sum(sizes),
    hypers = gather(parts, "hypers"),
    blocks = c(gather(placed, "blocks"), Filter(Negate(is.null), Map(family_law, likelihoods, first_hypers[own]))),
    likelihoods = Map(number_hypers, likelihoods, first_hypers[own]),
    outputs = c(list(sheet(rows, gather(placed, "loading"), offset)), lapply(reports, `[[`, "rows")),
    penalties = gather(placed, "penalties"),
    constraints = gather(placed, "constraints"),
    log_constant = sum(vapply(components, `[[`, 0, "log_constant"))
  )
  model$basis <- shared_basis(model$penalties)
  model$penalties <- lapply(model$penalties, function(sheet) sheet[names(sheet) != "basis"])
  layout <- list(rows = rows, sizes = sizes, reports = Map(locate, reports, rows + before(counts), counts))
  list(model = model, layout = layout)
}

#' Renumber a component's nodes, law and hyperparameters for the whole model
#' @param one Component.
#' @param base,first_hyper Numbers of nodes and of hyperparameters that come before the component's own.
#' @param block Number of its law.
#' @noRd
place <- function(one, base, block, first_hyper) {
  place_strand <- function(strand) c(strand, list(base = base, block = block))
  place_sheet <- function(sheet) {
    sheet$strands <- lapply(sheet$strands, place_strand)
    c(sheet, list(block = block))
  }
  list(
    loading = lapply(one$loading, place_strand),
    reports = lapply(one$reports, function(report) `[[<-`(report, "rows", place_sheet(report$rows))),
    penalties = lapply(one$penalties, place_sheet),
    constraints = lapply(one$constraints, place_sheet),
    blocks = if (!is.null(one$law)) list(`[[<-`(one$law, "hypers", one$law$hypers + first_hyper))
  )
}

#' @param model List from `assemble()`.
#' @noRd
output_count <- function(model) sum(vapply(model$outputs, function(rows) as.double(rows$count), 0))

#' The outputs of a report in a layout
#' @param report List with the first and last of its `outputs`.
#' @noRd
outputs_of <- function(report) report$outputs[1L]:report$outputs[2L]
