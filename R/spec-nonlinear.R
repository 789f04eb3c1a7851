# From linear rows to nonlinear predictors, for `predictors =` and `epidemic()`.
#
# The rows' predictors stay the model's first outputs, but have no terms. Each family has an entry of `model$nonlinear`,
# with the `arguments` of its rows, in their length scales, and the `arithmetic` from which the core fills them in.

#' The model of some components
#' @param spec,frame Spec and frame.
#' @param components List of components, whose rows are those of `step_frame()`.
#' @param offset Numeric vector: that of the linear predictor, or of the stack.
#' @param keep String: which reports, as in `assemble()`.
#' @noRd
join_components <- function(spec, frame, components, offset, keep) {
  model <- assemble(lower_response(spec, replace_zeros(spec, frame)), components, offset, frame$rows, keep)
  if (is.null(spec[["wrapping"]]) && !is_nonlinear(spec)) {
    return(model)
  }
  model <- revise_model(model, log_constant = model$log_constant + sum(row_jacobians(spec, frame)))
  if (!is_nonlinear(spec)) {
    first <- if (has_spans(frame)) sum_steps(model$outputs[[1L]], step_links(spec, frame)) else model$outputs[[1L]]
    return(revise_model(model, outputs = c(list(first), model$outputs[-1L])))
  }
  nonlinear <- lapply(sort(unique(frame$links)), lower_nonlinear, model, spec, frame)
  revise_model(model, outputs = c(list(sparse_rows(frame$rows, list())), model$outputs[-1L]), nonlinear = nonlinear)
}

#' The rows of the stack that some rows of a family read, as a matrix with a column for each predictor that it uses
#' @inheritParams join_components
#' @param k Integer: which family.
#' @param rows Integer vector.
#' @param uses Character vector: those predictors.
#' @noRd
stack_rows <- function(spec, frame, k, rows, uses = spec$nonlinear$expressions[[k]]$uses) {
  parts <- max(nlevels(frame$part), 1L)
  uses <- match(uses, names(spec$nonlinear$predictors))
  outer((rows - 1L) %/% parts + 1L, (uses - 1L) * (frame$rows %/% parts), `+`)
}

#' The columns of an expression, as a matrix. A missing value, whose row has no prediction, is one that is known.
#' @param expression List: one of `spec$nonlinear$expressions`.
#' @param frame Frame.
#' @noRd
expression_columns <- function(expression, frame) {
  column <- function(x) replace(as.double(x), is.na(x), as.double(x)[which.min(is.na(x))])
  matrix(vapply(frame$values[expression$keys], column, numeric(frame$rows)), frame$rows)
}

#' One family's entry of `model$nonlinear`
#' @inheritParams stack_rows
#' @param model Model, whose first outputs are the linear predictor or the stack.
#' @noRd
lower_nonlinear <- function(k, model, spec, frame) {
  rows <- which(frame$links == k)
  own <- if (!is.null(spec$nonlinear)) {
    arithmetic_part(spec, frame, k, rows)
  } else if (has_spans(frame)) {
    total_part(spec, frame)
  } else {
    endemic_part(spec, frame)
  }
  count <- length(own$lengths)
  term <- epidemic_term(spec)
  shares <- which(have(model$hypers, "share"))
  used <- !have(model$hypers[shares], "static")
  columns <- cbind(own$columns, if (length(shares)) epidemic_columns(term, frame))[rows, , drop = FALSE]
  predictor <- function(x) {
    eta <- own$predictor(c(Map(`*`, x[seq_len(count)], own$lengths), x[count + seq_len(ncol(own$columns))]))
    spread <- x[-seq_len(count + ncol(own$columns))]
    added <- Map(function(counts, theta) counts * exp(theta), spread[seq_along(shares)], spread[-seq_along(shares)])
    if (any(used)) log(Reduce(`+`, added[used], exp(eta))) else eta
  }
  linear <- model$outputs[[1L]]
  stacked <- c(t(own$stacked))
  offsets <- rep_len(entries_at(linear$offset, stacked), length(stacked))
  given <- rep_len(linear_offset(spec, frame), max(stacked))[stacked]
  # A step may serve several rows, and each move takes it to one.
  uses <- if (anyDuplicated(stacked)) stats::ave(stacked, stacked, FUN = seq_along) else 1L
  move <- function(at) move_entries(linear$entries, stacked[at], at, rep_len(1 / own$lengths, length(stacked))[at])
  entries <- lapply(split(seq_along(stacked), uses), move)
  starts <- t(own$start + matrix(given, count, length(rows)))
  if (!is.null(spec$nonlinear) && !has_arithmetic(spec)) {
    starts[, 1L] <- mean_starts(spec, frame, rows, starts[, 1L])
  }
  list(
    likelihood = k,
    arithmetic = record_arithmetic(predictor, count + ncol(columns) + length(shares)),
    hypers = shares,
    # What turns each argument into its linear predictor. The steps of a total all have the same one.
    lengths = own$lengths * (seq_len(count) == 1L | !is.null(spec$nonlinear)),
    outputs = rows,
    columns = if (ncol(columns)) columns,
    starts = starts / rep(own$lengths, each = length(rows)),
    arguments = sparse_rows(length(stacked), unlist(entries, FALSE, FALSE), offsets / own$lengths)
  )
}

#' What a family's predictor is before any epidemic
#' @inheritParams stack_rows
#' @return A list of the function `predictor` of its arguments and `columns`; the `stacked` rows that are those
#'   arguments; and each one's `start` beyond its offset and its length scale, in `lengths`.
#' @noRd
arithmetic_part <- function(spec, frame, k, rows) {
  expression <- spec$nonlinear$expressions[[k]]
  predictors <- spec$nonlinear$predictors[c(expression$uses, spec$wrapping$sides)]
  sides <- length(expression$uses) + seq_along(spec$wrapping$sides)
  exposed <- !is.null(frame$values[["exposure"]])
  list(
    predictor = function(x) Reduce(`+`, x[length(x)[exposed]], replay(expression$program, x[!seq_along(x) %in% sides])),
    columns = cbind(expression_columns(expression, frame), if (exposed) total_offset(spec, frame)),
    stacked = stack_rows(spec, frame, k, rows, names(predictors)),
    start = vapply(predictors, `[[`, 0, "start"),
    lengths = vapply(predictors, `[[`, 0, "length")
  )
}

#' The same for an ordinary formula, which starts with half of the counts
#' @inheritParams stack_rows
#' @noRd
endemic_part <- function(spec, frame) {
  rows <- observed_rows(frame, 1L)
  offset <- rep_len(total_offset(spec, frame), frame$rows)[rows]
  list(
    predictor = function(x) x[[1L]],
    columns = matrix(0, frame$rows, 0L),
    stacked = cbind(seq_len(frame$rows)),
    start = if (length(rows)) log(sum(frame$y[rows]) / 2 + 0.5) - column_log_sums(cbind(offset)) else 0,
    lengths = 1
  )
}

#' A frame without the responses whose last count is unknown, which `epidemic()` cannot predict
#' @inheritParams join_components
#' @noRd
leave_out_firsts <- function(spec, frame) {
  term <- epidemic_term(spec)
  if (is.null(term)) {
    return(frame)
  }
  family <- spec$families[[1L]]
  counted <- family$name %in% c("poisson", "nbinomial") && family$link == "log"
  if (!counted) {
    abort(
      "{term$where} is for counts under the log link, but the family is {family$name}, with the {family$link} link.",
      "Give {.code family = \"nbinomial\"} or {.val poisson}."
    )
  }
  if (length(spec$families) > 1L || sum(unlist(lapply(spec$terms, `[[`, "type")) == "epidemic") > 1L) {
    abort("A model may have one {.fn epidemic}, of a response with one column.")
  }
  lost <- intersect(rows_without_history(spec, frame), which(!is.na(frame$y)))
  if (length(lost) == sum(!is.na(frame$y))) {
    abort("{term$where} needs counts one step apart, and the data have none.", "Check {.arg time} and {.arg step}.")
  }
  # The first counts are what any such model starts from.
  gaps <- lost[frame$position[lost] > min(frame$position[!is.na(frame$y)])]
  if (length(gaps)) {
    inform("The count before row {gaps[1L]}{and_more(gaps)} is unknown, so {term$where} only takes it as a last count.")
  }
  revise_frame(frame, y = replace(frame$y, lost, NA))
}

#' A model whose predictors are the tangents of its nonlinear ones, near their starts
#' @param model Model.
#' @noRd
linearised_model <- function(model) {
  tangent <- function(own) {
    # Just off the starts, no derivative is zero by accident.
    inputs <- cbind(own$columns, matrix(0, nrow(own$starts), length(own$hypers)))
    slopes <- c(t(differentiate(own$arithmetic, own$starts + 0.01, inputs)$gradient))
    rows <- rep(own$outputs, each = ncol(own$starts))
    move_entries(own$arguments$entries, seq_along(rows), rows, replace(slopes, !is.finite(slopes), 1))
  }
  first <- with_fields(model$outputs[[1L]], entries = unlist(lapply(model$nonlinear, tangent), recursive = FALSE))
  if (!length(model$nonlinear)) {
    return(model)
  }
  revise_model(model, outputs = c(list(first), model$outputs[-1L]), nonlinear = NULL)
}
