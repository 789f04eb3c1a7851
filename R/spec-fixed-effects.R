#' @param x Any object; must be a usable covariate.
#' @param rows Count of data rows.
#' @param what String.
#' @param variable List; if it has an `example` from the fit, `x` must be of the same kind.
#' @param keep_levels Flag: keep levels that do not occur?
#' @noRd
check_covariate <- function(x, rows, what, variable, keep_levels) {
  if (!is.atomic(x) || is.null(x) || is.complex(x) || is.raw(x)) {
    abort("{what} must be a vector, but is {describe(x)}.")
  }
  check_length(x, rows, what)
  if (!is.null(variable[["example"]])) {
    x <- match_covariate(x, variable$example, what)
  } else if (is_text(x)) {
    x <- if (is_chosen_factor(variable)) x else check_categories(x, what)
    x <- check_levels(check_spellings(x, variable), what, keep_levels)
  }
  if (is.double(x)) {
    check_rows(rowSums(is.infinite(as.matrix(unclass(x)))) > 0, x, what, "finite")
  }
  x
}

#' Text or a factor, as a factor of at least two levels
#' @inheritParams check_covariate
#' @noRd
check_levels <- function(x, what, keep_levels) {
  x <- if (is.factor(x) && (keep_levels || all(tabulate(x, nlevels(x)) > 0L))) x else factor(x)
  if (nlevels(x) < 2L) {
    abort("{what} must have at least two levels.", kind = c("constant", "input"))
  }
  x
}

#' A covariate of new rows, in the form that it had in the fit
#' @param x Vector or matrix.
#' @param example One row of the fit's values.
#' @param what String.
#' @noRd
match_covariate <- function(x, example, what) {
  if (is.factor(example)) {
    text <- as_labels(x, levels(example))
    rule <- cli::format_inline("one of the levels that the fit has seen ({.val {utils::head(levels(example), 10L)}})")
    return(check_rows(!is.na(text) & !text %in% levels(example), text, what, cli::ansi_strip(rule)))
  }
  if (is_text(x)) {
    refuse_text(x, what)
  }
  if (NCOL(x) != NCOL(example) || (is.logical(example) && !all(x %in% c(0, 1, NA)))) {
    abort("{what} is {describe(x)} in {.arg newdata}, which does not match the fit's.")
  }
  if (is.logical(example)) x == 1 else x
}

#' The model matrix, with the columns of any level shifts and without those that terms absorb
#' @param spec,frame Lists: the model and its data.
#' @param contrasts List for `model.matrix()`, or `NULL`.
#' @return A matrix, whose attribute `labels` names the term of each column.
#' @noRd
fixed_design <- function(spec, frame, contrasts = spec$fixed[["contrasts"]]) {
  if (!is.null(spec$nonlinear)) {
    return(stacked_design(spec, frame))
  }
  absorbed <- unlist(lapply(spec$terms, `[[`, "absorbs"))
  levelled <- "(Intercept)" %in% absorbed && !is_ordinal(spec)
  if (levelled && !length(spec$fixed$keys) && !length(gather(spec$terms, "columns"))) {
    return(matrix(0, frame$rows, 0L))
  }
  terms <- stats::terms(eval(spec$fixed$formula, baseenv()))
  # A level stands in for the intercept, so a factor beside it loses its first dummy too.
  attr(terms, "intercept") <- as.integer(attr(terms, "intercept") || "(Intercept)" %in% absorbed || is_ordinal(spec))
  columns <- stats::setNames(frame$values[spec$fixed$keys], sub("^covariate ", "", spec$fixed$keys))
  rows <- .set_row_names(ncol(spec$projection) %||% frame$rows)
  columns <- structure(columns, class = "data.frame", row.names = rows, terms = terms)
  widths <- vapply(columns, function(x) max(nlevels(x), NCOL(x)), 0L)
  uses <- matrix(attr(terms, "factors") > 0L, length(widths))
  check_width(nrow(columns), round(sum(exp(log(widths) %*% uses))), "The covariates")
  if (isTRUE(spec$fixed[["expand"]])) {
    contrasts <- lapply(Filter(is.factor, columns), stats::contrasts, contrasts = FALSE)
  }
  x <- user_code(stats::model.matrix(terms, columns, contrasts), "the fixed effects")
  design <- matrix(x, nrow(x), dimnames = list(NULL, colnames(x)))[, !colnames(x) %in% absorbed, drop = FALSE]
  labels <- c("(Intercept)", attr(terms, "term.labels"))[1L + attr(x, "assign")][!colnames(x) %in% absorbed]
  if (length(spec$fixed$keys)) {
    # A covariate may be called `season`, say, beside the term of that name.
    shared <- labels %in% unlist(lapply(spec$terms, term_label))
    labels[shared] <- paste(labels[shared], "(covariate)")
  }
  design[is.na(design)] <- 0
  by_part <- logical(ncol(design))
  for (term in Filter(function(term) !is.null(term[["columns"]]), spec$terms)) {
    own <- if (is_special(term)) definition("special_", term$type) else latent_model(term)
    design <- cbind(design, own$design(term, values_of(term, frame), frame))
    by_part <- c(by_part, rep(isTRUE(term[["by_part"]]), ncol(design) - length(by_part)))
    labels <- c(labels, rep(term_label(term), ncol(design) - length(labels)))
  }
  attr(design, "labels") <- labels
  if (!is.null(frame$part)) {
    design <- long_design(design, spec, frame, by_part)
  }
  for (name in colnames(design)[duplicated(colnames(design))]) {
    abort("Two coefficients are named {.val {name}}.", "Rename a variable, or give the term another {.arg name}.")
  }
  # The function that a name stands for may be gone when the fit is next asked, unless it is one of R's own.
  settle <- function(own, x) {
    foreign <- is.character(own) && !own %in% getNamespaceExports("stats")
    if (foreign) stats::contrasts(stats::`contrasts<-`(as.factor(x), value = own)) else own
  }
  contrasts <- attr(x, "contrasts")
  structure(design, contrasts = if (length(contrasts)) Map(settle, contrasts, columns[names(contrasts)]))
}

#' The coefficients' priors under `dynla()`
#' @param priors List: the user's.
#' @param defaults Named numeric vector: the sd of each default prior, or `NA` where there can be none.
#' @param means Numeric vector: their means.
#' @param dated Character vector: the coefficients of holidays.
#' @noRd
read_coefficient_priors <- function(priors, defaults, means, dated) {
  names <- as.character(names(defaults))
  by_name <- if (is_prior(priors[["coef"]])) list(priors$coef) else priors[["coef"]]
  by_name <- `names<-`(by_name, if (length(names(by_name))) with_ticks(names(by_name), names))
  by_name <- check_options(by_name, names, "`priors$coef`")
  all <- if (!is.null(priors[["fixed"]])) read_normal(priors$fixed, names, "`priors$fixed`")
  if (!is.null(all) && !length(names)) {
    inform("{.code priors$fixed} is not used, since the model has no coefficients. A first state takes {.arg initial}.")
  }
  normal <- all %||% list(mean = means, sd = unname(defaults))
  for (name in names(by_name)) {
    own <- read_normal(by_name[[name]], name, sprintf("The prior of `%s`", name))
    normal <- Map(replace, normal, match(name, names), own)
  }
  for (name in names[is.na(normal$sd)]) {
    abort(
      if (name %in% dated) {
        "{.var {name}} has no estimate, since its dates fall on none of the observed times, or on all."
      } else {
        "The covariate {.var {name}} does not vary where the response is observed, so its coefficient has no estimate."
      },
      "Remove it, or give it a prior in {.code priors = list(coef = )}.",
      kind = c("constant", "input")
    )
  }
  vague <- is.null(all) & !names %in% names(by_name)
  list(
    mean = normal$mean,
    precision = 1 / normal$sd^2,
    vague = vague,
    scale = ifelse(is.finite(defaults), defaults / 50, 1)
  )
}

#' The component of the fixed effects
#' @param x Model matrix.
#' @param prior List of each coefficient's `mean` and `precision`, where 0 is flat and `Inf` fixes it.
#' @return A list of the component, or an empty one if there are no coefficients.
#' @noRd
lower_fixed <- function(x, prior) {
  columns <- seq_len(ncol(x))
  if (!length(columns)) {
    return(list())
  }
  rows <- function(which) `[[<-`(stencil(list(which)), "offset", -prior$mean[which])
  precision <- prior$precision
  scales <- rep_len(prior[["scale"]] %||% 1, ncol(x))
  proper <- which(precision > 0 & precision < Inf)
  list(new_component(
    name = "the coefficients",
    size = ncol(x),
    reports = list(list(coefficients = colnames(x), rows = stencil(list(columns)))),
    loading = lapply(columns, function(j) c(triplets(seq_len(nrow(x)), j, x[, j]), term = attr(x, "labels")[j])),
    interface = c(stencil(list(columns), list(1 / scales)), list(scales = scales)),
    penalties = c(
      list(penalty(rows(proper), precision[proper])),
      lapply(which(precision == Inf), function(j) exact_rows(rows(j), prior$scale[j]))
    ),
    log_constant = sum(log(precision[proper] / (2 * pi))) / 2
  ))
}

#' Whether each coefficient is an intercept or a threshold
#' @param names Character vector.
#' @param spec Spec.
#' @noRd
is_intercept <- function(names, spec) {
  endsWith(names, "(Intercept)") | (is_ordinal(spec) & names %in% spec$responses$parts)
}
