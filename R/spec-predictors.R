# `predictors =`: several linear predictors, each with its own terms, and the arithmetic that joins them.
#
# `spec$nonlinear` holds the `predictors` by name, each with its `formula` and `keys` of fixed effects; and an entry of
# `expressions` for each family, with its `program`, the predictors that it `uses` and the `keys` of its columns. Once
# it is settled, each predictor has its `start` and `length` too (see `spec-pilot.R`). A term or an offset says whose
# `predictor` it is. The design and the terms' loadings are a *stack*: all the rows of each predictor in turn.

#' `read_formula()`, for a formula whose right side is arithmetic on some predictors
#' @inheritParams read_formula
#' @param predictors Any object: the user's. If it is `NULL`, the right side is an ordinary one.
#' @param sides List from `read_sides()`.
#' @return Its list, with the `owners` of the latent terms and the offsets, the `columns` of the arithmetic, the `code`
#'   of all the formulas, and the first form of `nonlinear`.
#' @noRd
read_predictors <- function(formula, predictors, data, specials, sides) {
  check_two_sided(formula)
  names <- if (is.null(predictors)) mean_predictor else check_predictors(predictors)
  for (name in intersect(names, names(sides))) {
    abort("{.var {name}} is the name of a predictor, which the argument {.arg {name}} needs for its own.")
  }
  with_right_side <- function(code, data) read_formula(`[[<-`(formula, 3L, code), data, specials)
  summands <- split_operands(formula[[3L]], "+")
  outer <- vapply(summands, call_name, "") == "epidemic"
  parts <- with_right_side(sum_code(summands[outer], 1), data)
  for (name in intersect(names, names(parts$data))) {
    abort("{.var {name}} is both a predictor and a column of {.arg data}.", "Give the predictor another name.")
  }
  code <- if (any(outer)) sum_code(summands[!outer]) %||% 1 else formula[[3L]]
  if (is.null(predictors)) {
    predictors <- stats::setNames(list(call("~", code)), mean_predictor)
    code <- as.name(mean_predictor)
  }
  own <- lapply(c(predictors, sides), function(one) with_right_side(one[[2L]], parts$data))
  for (one in own) {
    check_offsets(one$formula[[3L]])
  }
  if ("epidemic" %in% vapply(gather(own, "latent"), call_name, "")) {
    abort("{.fn epidemic} adds to the mean, so it belongs in the main formula, not in {.arg predictors}.")
  }
  arithmetic <- read_arithmetic(code, names, parts, specials)
  owners <- function(field) rep(names(own), lengths(lapply(own, `[[`, field)))
  variables <- lapply(own, function(one) fixed_variables(one$fixed))
  fixed <- sum_code(lapply(unlist(unname(variables), FALSE), `[[`, "code"), 1)
  describe_own <- function(one, variables) list(formula = one$fixed, keys = as.character(names(variables)))
  predictors <- Map(describe_own, own, variables)
  with_fields(
    parts,
    latent = c(gather(own, "latent"), parts$latent),
    offsets = gather(own, "offsets"),
    owners = list(latent = owners("latent"), offsets = owners("offsets")),
    fixed = call("~", fixed),
    formula = drop_sources(as.call(as.list(formula))),
    code = as.call(c(quote(list), lapply(own, function(one) one$formula[-2L]))),
    columns = arithmetic$columns,
    nonlinear = list(predictors = predictors, expressions = arithmetic$expressions)
  )
}

#' The names of a user's `predictors`
#' @param predictors Any object; must be a named list of one-sided formulas.
#' @noRd
check_predictors <- function(predictors) {
  names <- if (is.list(predictors)) names(predictors)
  sided <- function(one) inherits(one, "formula") && length(one) == 2L
  if (!length(names) || !all(nzchar(names), !duplicated(names), vapply(predictors, sided, NA))) {
    abort(
      "{.arg predictors} must be a list of one-sided formulas with distinct names, such as {.code list(a = ~ level())},
       but is {describe(predictors)}."
    )
  }
  if (length(names) > max_parts) {
    abort("There are {length(names)} {.arg predictors}; the limit is {max_parts}.", kind = "limit")
  }
  for (one in predictors) {
    for (name in intersect(all.vars(one), names)) {
      abort("The predictor {.var {name}} is used in {.arg predictors}, but only the main formula can join them.")
    }
  }
  names
}

#' The `expressions` of a formula's right side, and the variables that are their `columns`
#'
#' Each part of the code that names no predictor is a constant if it has one value, and otherwise a column.
#' @param code Expression: one for all the response's columns, or `cbind()` of one for each.
#' @param names Character vector: the predictors'.
#' @param parts,specials As in `read_formula()`.
#' @noRd
read_arithmetic <- function(code, names, parts, specials) {
  for (name in intersect(setdiff(all.names(code), all.vars(code)), specials)) {
    term <- if (name %in% special_random$operators) "(x | g)" else paste0(name, "()") # nolint: object_usage_linter.
    abort("With {.arg predictors}, the formula's right side is arithmetic, so {.code {term}} belongs in a predictor.")
  }
  for (name in setdiff(names, all.vars(code))) {
    abort("The formula does not use the predictor {.var {name}}.")
  }
  columns <- list()
  abstract <- function(code) {
    if (any(all.vars(code) %in% names)) {
      if (call_name(code) == "lag") {
        abort("{.code {deparse1(code)}} lags a predictor, but {.fn lag} takes only the data.")
      }
      return(if (is.call(code)) as.call(c(code[[1L]], lapply(as.list(code)[-1L], abstract))) else code)
    }
    value <- eval_in_data(code, parts$data, without_lags(parts$env))
    what <- paste("The covariate", quoted(deparse1(code)))
    if (is_text(value) || NCOL(value) != 1L) {
      abort("{what} is in the formula's arithmetic, so it must be one numeric column, but is {describe(value)}.")
    }
    if (length(value) == 1L) {
      return(value)
    }
    key <- paste("column", deparse1(code))
    columns[[key]] <<- new_variable(code, "covariate", what)
    as.name(key)
  }
  expression <- function(code) {
    what <- paste("The formula's", quoted(deparse1(code)))
    code <- abstract(code)
    uses <- intersect(names, all.vars(code))
    keys <- setdiff(all.vars(code), uses)
    scope <- tracing_scope(code, parts$env)
    evaluate <- function(x) eval(code, stats::setNames(x, c(uses, keys)), scope)
    list(program = record_user_arithmetic(evaluate, length(c(uses, keys)), what), uses = uses, keys = keys)
  }
  expressions <- lapply(if (call_name(code) == "cbind") unname(as.list(code)[-1L]) else list(code), expression)
  sloped <- unlist(lapply(expressions, function(one) one$uses[sloped_inputs(one$program)]))
  for (name in setdiff(names, sloped)) {
    abort(
      "The predictor {.var {name}} enters only a comparison, which has no slope, so it cannot be estimated.",
      "Write a smooth step in its place, such as {.code plogis((x - {name}) / width)}."
    )
  }
  list(expressions = expressions, columns = columns)
}

#' The first form of `spec$nonlinear`, with an expression for each family; or `NULL` if the model has no `predictors`
#' @param nonlinear List from `read_predictors()`, or `NULL`.
#' @param families List from `read_families()`.
#' @noRd
match_expressions <- function(nonlinear, families) {
  count <- length(nonlinear$expressions)
  if (count && isTRUE(family_definition(families[[1L]])$joint)) {
    abort("The {families[[1L]]$name} family has a predictor for each category, so it cannot take {.arg predictors}.")
  }
  if (!count %in% c(0L, 1L, length(families))) {
    abort("The formula's right side has {count} columns, but the response has {length(families)}.")
  }
  if (count) with_fields(nonlinear, expressions = rep_len(nonlinear$expressions, length(families)))
}

#' The spec of each predictor, as if it were the whole of a model
#' @param spec Spec.
#' @noRd
predictor_specs <- function(spec) {
  Map(names(spec$nonlinear$predictors), spec$nonlinear$predictors, f = function(name, own) {
    owned <- function(one) identical(one[["predictor"]], name)
    variables <- Filter(function(one) one$role != "offset" || owned(one), spec$variables)
    contrasts <- spec$fixed[["contrasts"]]
    contrasts <- contrasts[sprintf("covariate %s", names(contrasts)) %in% own$keys]
    revise_spec(
      spec,
      terms = Filter(owned, spec$terms),
      variables = lapply(variables, `[[<-`, "predictor", NULL),
      fixed = c(own[c("formula", "keys")], list(contrasts = if (length(contrasts)) contrasts)),
      responses = NULL,
      nonlinear = NULL
    )
  })
}

#' The frame of the predictors: one row for each of the data's, with no exposure, observed if any column is
#' @param frame Frame.
#' @noRd
predictor_frame <- function(frame) {
  observed <- colSums(matrix(!is.na(frame$y), max(nlevels(frame$part), 1L))) > 0L
  frame <- wide_frame(frame)
  revise_frame(frame, y = ifelse(observed, 0, NA), values = frame$values[names(frame$values) != "exposure"])
}

#' `fixed_design()` of the stack, with the `predictor` of each column
#' @param spec,frame Spec and frame.
#' @noRd
stacked_design <- function(spec, frame) {
  frame <- predictor_frame(frame)
  designs <- lapply(predictor_specs(spec), fixed_design, frame)
  predictor <- rep(seq_along(designs), vapply(designs, ncol, 0L))
  check_width(length(designs) * frame$rows, length(predictor), "The predictors")
  names <- paste0(predictor_prefixes(names(designs))[predictor], unlist(lapply(designs, colnames)))
  design <- matrix(0, length(designs) * frame$rows, length(predictor), dimnames = list(NULL, names))
  for (k in unique(predictor)) {
    design[(k - 1L) * frame$rows + seq_len(frame$rows), predictor == k] <- designs[[k]]
  }
  contrasts <- unlist(unname(lapply(designs, attr, "contrasts")), recursive = FALSE)
  contrasts <- as.list(contrasts)[!duplicated(names(contrasts))]
  labels <- as.character(unlist(lapply(designs, attr, "labels")))
  prefixes <- predictor_prefixes(names(designs))[predictor]
  labels <- ifelse(startsWith(labels, prefixes), labels, paste0(prefixes, labels))
  structure(design, predictor = predictor, contrasts = contrasts, labels = labels)
}

#' The offset of each row of the linear predictor, or of the stack
#' @inheritParams stacked_design
#' @noRd
linear_offset <- function(spec, frame) {
  if (is.null(spec$nonlinear)) {
    return(total_offset(spec, frame))
  }
  frame <- predictor_frame(frame)
  unlist(lapply(predictor_specs(spec), function(own) rep_len(total_offset(own, frame), frame$rows)), use.names = FALSE)
}

#' `lower_terms()` of the stack
#' @inheritParams stacked_design
#' @noRd
lower_stack <- function(spec, frame) {
  outer <- lower_each(Filter(function(term) is.null(term[["predictor"]]), spec$terms), frame, spec$clock)
  frame <- predictor_frame(frame)
  lower <- function(own, before) {
    move <- function(entries) `[[<-`(entries, "row", entries$row + before)
    lapply(lower_terms(own, frame), function(one) with_fields(one, loading = lapply(one$loading, move)))
  }
  specs <- predictor_specs(spec)
  unlist(c(Map(lower, specs, (seq_along(specs) - 1L) * frame$rows), outer), recursive = FALSE, use.names = FALSE)
}

#' `prepare_terms()` of the stack, in which each state and hyperparameter has its predictor's name before its own
#' @inheritParams stacked_design
#' @param scales List from `model_scales()`, with those of the `predictors`.
#' @noRd
prepare_stack <- function(spec, frame, scales) {
  outer <- revise_spec(spec, terms = Filter(function(term) is.null(term[["predictor"]]), spec$terms), nonlinear = NULL)
  prepare <- function(own, name) {
    prefix <- function(names) if (length(names)) paste0(predictor_prefixes(name), names) else names
    whose <- if (name != mean_predictor) quoted(name)
    rename <- function(hypers) {
      renamed <- rename_hypers(hypers, function(own) sub("^([^(]*[(])?", paste0("\\1", predictor_prefixes(name)), own))
      lapply(renamed, `[[<-`, "data_scale", scales$predictors[[name]]$change)
    }
    lapply(prepare_terms(own, predictor_frame(frame), scales$predictors[[name]]), function(term) {
      for (field in intersect(c("states", "firsts", if (!is_special(term)) "name"), names(term))) {
        term[[field]] <- prefix(term[[field]])
      }
      if (!is.null(term[["options"]][["copy"]])) {
        term$options$copy <- prefix(term$options$copy)
      }
      if (!is.null(term[["groups"]])) {
        term$groups$hypers <- rename(term$groups$hypers)
      }
      with_fields(term, hypers = rename(term[["hypers"]]), where = paste(c(term$where, whose), collapse = " of "))
    })
  }
  specs <- predictor_specs(spec)
  inner <- unlist(Map(prepare, specs, names(specs)), recursive = FALSE, use.names = FALSE)
  c(inner, prepare_terms(outer, frame, scales))
}

#' The `terms`, and the `mean` and `sd` of each coefficient's default prior, for the stack
#'
#' Arithmetic may level off as a predictor grows, so no intercept is flat: each is wide about its start, but does not
#' reach far past the arithmetic's `bend`, or the plateau there would hold most of the posterior.
#' @inheritParams prepare_stack
#' @param design Matrix from `stacked_design()`.
#' @noRd
stacked_priors <- function(spec, frame, design, scales) {
  frame <- predictor_frame(frame)
  terms <- spec$terms
  mean <- sd <- stats::setNames(numeric(ncol(design)), colnames(design))
  specs <- predictor_specs(spec)
  for (k in unique(attr(design, "predictor"))) {
    columns <- which(attr(design, "predictor") == k)
    x <- design[(k - 1L) * frame$rows + seq_len(frame$rows), columns, drop = FALSE]
    own <- scales$predictors[[k]]
    name <- names(specs)[k]
    if (name %in% c(mean_predictor, spec$wrapping$sides)) {
      colnames(x) <- substring(colnames(x), nchar(predictor_prefixes(name)) + 1L)
      ordinary <- coefficient_defaults(specs[[k]], frame, x, own)
      terms[vapply(terms, function(term) identical(term[["predictor"]], name), NA)] <- ordinary$terms
      mean[columns] <- ordinary$mean
      sd[columns] <- ordinary$sd
      # States could take over all of the noise, and only this prior keeps it from vanishing.
      lone <- name == "dispersion" && has_adjusted_dispersion(spec) && length(spec$terms)
      sd[columns[lone & colnames(x) == "(Intercept)" & ordinary$sd == weak_unit(own)]] <- 1
      next
    }
    x <- x[!is.na(frame$y), , drop = FALSE]
    sds <- default_coefficient_sds(x, own, specs[[k]], "identity", paste0(name, ".(Intercept)"))
    slopes <- which(is.finite(sds))
    allowance <- sum((vapply(slopes, function(j) distance_from_zero(x[, j]), 0) * sds[slopes])^2)
    start <- spec$nonlinear$predictors[[k]]$start
    mean[columns[sds %in% Inf]] <- start
    width <- 2 * max(min(coefficient_reach(own, TRUE, FALSE), own$bend), abs(start))
    sd[columns] <- replace(sds, sds %in% Inf, sqrt(width^2 + allowance))
  }
  list(terms = terms, mean = unname(mean), sd = sd)
}
