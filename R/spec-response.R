#' The value of a formula's response
#' @param parts List from `read_formula()`.
#' @param data List or environment.
#' @param families List from `read_families()`.
#' @noRd
eval_response <- function(parts, data, families) {
  code <- parts$response
  # `cbind()` would put a factor's codes in its place.
  for (column in if (call_name(code) == "cbind") as.list(code)[-1L]) {
    value <- check_uncensored(eval_in_data(column, data, parts$env), response_label(deparse1(column), 1L, 1L))
    if (is_text(value)) {
      refuse_text(value, response_label(deparse1(column), 1L, 1L))
    }
  }
  what <- response_label(deparse1(code), 1L, 1L)
  y <- eval_in_data(code, data, parts$env)
  if (!NROW(y) || !length(y)) {
    abort("{what} has no values.")
  }
  if (isTRUE(parts[["survival"]]) && has_survival(y)) {
    return(read_survival(y, what, families))
  }
  # Only `dynla()` has a wrapping, which may be empty.
  if (inherits(y, "Surv") && !is.null(parts[["wrapping"]]) && length(families) == 1L) {
    return(read_censored(y, what, is_counted(families[[1L]])))
  }
  y <- clean_text(check_uncensored(y, what), what)
  names <- family_names(families)
  y <- if (identical(names, "binomial")) read_successes(y, what) else y
  if (is_text(y) && !any(names %in% c("ordinal", "multinomial"))) {
    refuse_text(y, what, "Two categories suit the binomial family, and more the ordinal or the multinomial.")
  }
  y
}

#' Refuse censored values, whose status would be taken for a second response
#' @param y Any object.
#' @param what String.
#' @noRd
check_uncensored <- function(y, what) {
  marked <- is.object(y) && is.matrix(y) && is.null(own_time(y)) && "status" %in% colnames(y)
  if (marked || is_survival(y)) {
    abort(
      "{what} is of class {.cls {class(y)[1L]}}, whose censoring would be lost here.",
      "{.fn dynla} takes censored values as one {.fn Surv}, and {.fn inla} as {.fn inla.surv}."
    )
  }
  y
}

#' Read a response, which has one column for each family
#' @param y Vector, matrix, data frame or list.
#' @param name String: the response's expression.
#' @param count Number of families.
#' @param proper Flag: may it be all missing, since the model has a prior to show?
#' @return A list of `rows` (their number), `y` (one value a row), `links` (the family of each row) and
#'   the names of the `columns`.
#' @noRd
read_response <- function(y, name, count, proper = FALSE) {
  columns <- response_columns(y)
  if (length(columns) != count) {
    abort(
      "The response {.var {name}} has {length(columns)} column{?s}, but {.arg family} names {count}.",
      "Give one family for each column."
    )
  }
  rows <- NROW(columns[[1L]])
  joined <- check_column(columns[[1L]], rows, response_label(name, 1L, count))
  links <- rep(1L, rows)
  for (k in seq_len(count)[-1L]) {
    column <- check_column(columns[[k]], rows, response_label(name, k, count))
    for (row in utils::head(which(!is.na(column) & !is.na(joined)), 1L)) {
      abort(
        "Row {row} of the response {.var {name}} has values in several columns.",
        "With several families, a row may have a value in one column only."
      )
    }
    links[!is.na(column)] <- k
    joined[!is.na(column)] <- column[!is.na(column)]
  }
  if (all(is.na(joined))) {
    (if (proper) inform else abort)("The response {.var {name}} has no observed values, so there is only the prior.")
  }
  joined[is.nan(joined)] <- NA
  new_frame(rows, joined, links, make.unique(colnames(y) %||% as.character(seq_len(count))))
}

#' Check each family's responses and sizes
#' @param spec,frame Lists: the model and its data.
#' @param names Character vector: the caller's own name for each kind of size.
#' @noRd
check_response <- function(spec, frame, names) {
  families <- lapply(spec$families, family_definition)
  given <- intersect(c("exposure", "trials", "scale"), names(frame$values))
  for (unused in setdiff(given, vapply(families, `[[`, "", "size"))) {
    abort("{.arg {names[[unused]]}} does not apply to the {family_names(spec$families)} family.")
  }
  for (k in seq_along(families)[!is_joint(spec)]) {
    if ("exposure" %in% given && families[[k]]$size == "exposure" && spec$families[[k]]$link != "log") {
      abort(
        "{.arg {names[['exposure']]}} needs the log link.",
        "Multiply by it instead, as in {.code y ~ rate * days, predictors = list(rate = ~ x)}."
      )
    }
    y <- if (length(families) > 1L) replace(frame$y, frame$links != k, NA) else frame$y
    size <- frame$values[[families[[k]]$size]] %||% 1
    each <- rep_len(size, frame$rows)
    what <- quoted(names[families[[k]]$size])
    if (anyNA(size) || any(size < 0)) {
      check_rows((!is.na(y) & is.na(each)) | each < 0, each, what, "known and not negative where the response is")
    }
    families[[k]]$check(y, each, response_label(spec$response, k, length(families)), what)
    positive <- spec$families[[k]]$link %in% families[[k]]$other_links && families[[k]]$links[1L] == "identity"
    if (positive && isTRUE(sum(y, na.rm = TRUE) < 0)) {
      abort(
        "{response_label(spec$response, k, length(families))} is negative on average, but its link gives positive
         means."
      )
    }
  }
}

#' A family's sizes in some rows: one for each, or one for all
#'
#' Under `dynla()` an exposure is an offset, so all that is left of it here is whether it is zero.
#' @param spec,frame Lists: the model and its data.
#' @param k Integer: which family.
#' @param rows Integer vector.
#' @noRd
row_sizes <- function(spec, frame, k, rows) {
  kind <- family_of(spec, k)$size
  size <- entries_at(frame$values[[kind]] %||% 1, rows)
  if (kind == "scale" && any(c("weights", "span") %in% names(frame$values)) && !follows_inla(spec)) {
    # A total has its steps' variance together, and a gamma's has their shape.
    spans <- if (has_spans(frame)) row_spans(frame)[rows] else 1
    size <- entries_at(frame$values[["weights"]] %||% 1, rows) * spans^(2 * (spec$families[[k]]$link == "log") - 1)
    size <- replace(size, is.na(size) | size == 0, 1)
  }
  # Elsewhere an exposure is an offset, so its size says only whether there was any.
  if (kind != "exposure" || follows_inla(spec)) size else if (isTRUE(all(size > 0))) 1 else sign(size)
}

#' The sum of the offsets, in which a missing value counts as zero
#' @param spec,frame Lists: the model and its data.
#' @param inner Flag: that of the formula's own predictors, before any projection?
#' @noRd
total_offset <- function(spec, frame, inner = FALSE) {
  wanted <- function(one) one$role == "offset" && is.null(one[["predictor"]]) && !(inner && one$argument)
  offsets <- frame$values[names(Filter(wanted, spec$variables))]
  if (!inner && !is.null(spec$projection)) {
    projected <- spec$projection %*% rep_len(total_offset(spec, frame, inner = TRUE), ncol(spec$projection))
    offsets <- c(offsets[names(offsets) == "offset"], list(as.vector(projected)))
  }
  if (!follows_inla(spec) && !is.null(frame$values[["exposure"]])) {
    exposed <- vapply(spec$families, function(family) family_definition(family)$size == "exposure", NA)
    offsets$exposure <- log(pmax(frame$values$exposure, 1e-300)) * exposed[frame$links]
  }
  total <- Reduce(function(total, x) total + replace(x, is.na(x), 0), offsets, 0)
  if (is_ordinal(spec)) -total else total
}

#' The core's likelihoods, each with its own hyperparameters
#' @param spec,frame Lists: the model and its data.
#' @noRd
lower_response <- function(spec, frame) {
  if (is_joint(spec)) {
    rows <- as_wide(observed_rows(frame, 1L), spec$responses$parts)
    size <- row_sizes(spec, frame, 1L, rows[, 1L])
    own <- family_of(spec)$lower(array(frame$y[rows], dim(rows)), rows, size, spec$families[[1L]]$link)
    return(lapply(own, function(one) with_fields(one, weight = row_powers(spec, frame, 1L, one$rows))))
  }
  lapply(seq_along(spec$families), function(k) {
    family <- spec$families[[k]]
    rows <- observed_rows(frame, k)
    y <- if (length(rows) == frame$rows) frame$y else frame$y[rows]
    wrapped <- lower_wrapping(spec, frame, k, rows)
    y <- family_responses(spec, frame, y, rows)
    size <- row_sizes(spec, frame, k, rows)
    unit <- if (length(rows) && length(family$hypers)) family_of(spec, k)$unit(y, size) else 1
    hypers <- lapply(family$hypers, c, list(noise = TRUE, unit = unit))
    exact <- if (length(hypers) && !is.null(hypers[[1L]][["static"]])) 1 / family$scale^2
    if (!is.null(exact) && !is.null(wrapped)) {
      # The known errors are then the only ones.
      hypers[[1L]]$fixed <- 100
      exact <- NULL
    }
    link <- family_of(spec, k)[["noise"]] %||% family$link
    prior <- if (family$name == "pom") pom_parametrisation(family)
    traced <- if (is_traced_family(family)) trace_family(family, y, size)
    link <- if (is.null(traced)) link else family_of(spec, k)$links[1L]
    power <- row_powers(spec, frame, k, rows)
    name <- if (is.null(family_of(spec, k)[["arithmetic"]])) family$name else "custom"
    new_likelihood(name, link, rows, y, size, 1L, hypers, exact, prior, traced, power, wrapped)
  })
}

#' `check_response()` for each part of a long frame
#' @param spec,frame Lists: the model and its data.
#' @noRd
check_parts <- function(spec, frame) {
  for (k in seq_along(spec$responses$parts)) {
    check_response(spec, frame_rows(frame, part_rows(frame, k)), native_sizes)
  }
}

#' The likelihoods whose observations have an error
#' @param model Model.
#' @noRd
noisy_likelihoods <- function(model) model$likelihoods[!have(model$likelihoods, "exact")]
