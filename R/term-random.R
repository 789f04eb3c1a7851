# `(x | g)`: random intercepts and slopes, as lme4 writes them. They have no time, so each is a node for each group.

special_random <- list(
  operators = c("|", "||"),
  timeless = TRUE,
  read = function(code, scope) {
    fixed <- call("~", code[[2L]])
    where <- quoted("(", deparse1(code), ")")
    if (sum(all.names(code) %in% special_random$operators) > 1L) {
      abort("{where} has two bars. Put each random effect in brackets of its own, as in {.code (1 | a) + (1 | b)}.")
    }
    for (name in intersect(vapply(split_operands(code[[2L]], "+"), call_name, ""), term_names())) {
      abort("{where} has {.fn {name}} before its bar.", "Write {.code {name}(by = {deparse1(code[[3L]])})}.")
    }
    group <- crossed_group(split_operands(code[[3L]], ":"), scope, where)
    covariates <- fixed_variables(fixed)
    list(
      where = where,
      name = deparse1(code[[3L]]),
      options = list(shared = TRUE, correlated = FALSE),
      formula = fixed,
      independent = call_name(code) == "||",
      grouping = group,
      variables = c(covariates, list(by = new_variable(group, "label", paste("The group of", where))))
    )
  },
  prepare = function(term, context) {
    x <- random_design(term, context$values, context$frame$rows)
    if (!ncol(x) || ncol(x) > 20L || length(term$levels) < 2L) {
      abort("{term$where} needs at least two groups, and from one to twenty effects for each.")
    }
    term$states <- ifelse(colnames(x) == "(Intercept)", term$name, paste0(term$name, ":", colnames(x)))
    size <- apply(x[!is.na(context$frame$y), , drop = FALSE], 2L, typical_size)
    for (name in utils::head(colnames(x)[size == 0], 1L)) {
      abort("{.var {name}} in {term$where} is zero wherever the response is observed.", kind = c("constant", "input"))
    }
    term$hypers <- sd_hypers(term, list(NULL), term$states, whole_spread(context$scales) / (term$scale * size))
    if (ncol(x) > 1L && !term$independent) {
      partials <- partial_hypers(ncol(x), function(j, g) sprintf("cor(%s,%s)", term$states[j], term$states[g]))
      term$covariances <- list(list(sds = seq_len(ncol(x)), partials = ncol(x) + seq_along(partials)))
      term$hypers <- c(term$hypers, partials)
    }
    c(term, list(contrasts = attr(x, "contrasts"), times = "any", stationary = TRUE))
  },
  lower = function(term, values, frame) {
    x <- random_design(term, values, frame$rows)
    group <- droplevels(values$by)
    nodes <- function(j) (j - 1L) * nlevels(group) + seq_len(nlevels(group))
    tape <- new_tape()
    theta <- trace_hypers(tape, length(term$hypers))
    each <- seq_len(ncol(x))
    size <- ncol(x) * nlevels(group)
    sets <- if (is.null(term[["covariances"]])) lapply(each, nodes) else list(seq_len(size))
    noises <- Map(function(own, k) list(stencil(list(own)), exp(theta[[k]])), sets, seq_along(sets))
    # A filter has learnt all that a group's own rows say by the last of them.
    labels <- list(
      group = factor(levels(group), levels(group)),
      time = frame$time[rep(NA_integer_, nlevels(group))],
      position = -least_by(-frame$position, as.integer(group), nlevels(group))
    )
    report <- function(j) c(list(name = term$states[j], rows = stencil(list(nodes(j)))), labels)
    load <- function(j) triplets(seq_len(frame$rows), nodes(j)[group], x[, j])
    timeless_component(term, size, lapply(each, load), lapply(each, report), noises, theta, tape)
  }
)

#' The code of the labels of `a:b`
#' @param factors List of expressions.
#' @param scope List of `data` and `env`.
#' @param where String.
#' @noRd
crossed_group <- function(factors, scope, where) {
  if (length(factors) == 1L) {
    return(factors[[1L]])
  }
  values <- lapply(factors, eval, scope$data, scope$env)
  count <- function(sep) length(unique(do.call(paste, c(values, sep = sep))))
  if (count(":") < count("\r")) {
    abort("Two groups of {where} get one name, since their labels hold colons.", "Take those out of the labels.")
  }
  as.call(c(quote(paste), factors, sep = ":"))
}

#' The terms that the right side of a bar stands for: `a / b` is `a` and `a:b`
#' @param code Call. Any other than a bar stands for itself.
#' @noRd
expand_nesting <- function(code) {
  if (term_type(code) != "random") {
    return(list(code))
  }
  nested <- Reduce(function(a, b) call(":", a, b), split_operands(code[[3L]], "/"), accumulate = TRUE)
  lapply(nested, function(group) `[[<-`(code, 3L, group))
}

#' The columns that a group's effects multiply
#' @param term List from `read_special()`.
#' @param values List: the values of its variables.
#' @param rows Count.
#' @noRd
random_design <- function(term, values, rows) {
  columns <- values[startsWith(names(values), "covariate ")]
  terms <- stats::terms(eval(term$formula, baseenv()))
  names(columns) <- sub("^covariate ", "", names(columns))
  columns <- structure(columns, class = "data.frame", row.names = .set_row_names(rows), terms = terms)
  check_width(rows, sum(vapply(columns, nlevels, 0L)), term$where)
  x <- user_code(stats::model.matrix(terms, columns, term[["contrasts"]]), term$where)
  `rownames<-`(replace(x, is.na(x), 0), NULL)
}

#' Whether the groups of a random effect are series of their own, as those of `by` are. They are if rows share times;
#' otherwise they are labels within one series, as its months or its observers would be.
#' @param position Numeric vector: those of the rows.
#' @noRd
is_panel <- function(position) anyDuplicated(position) > 0L
