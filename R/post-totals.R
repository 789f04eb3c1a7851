# Totals: which rows are added up, and under what labels.

#' The columns behind some rows, as far as the fit keeps them: the `time`, the `group`, and each that is a variable
#' itself
#' @param fit Fit.
#' @param frame Frame, which is not long.
#' @noRd
row_columns <- function(fit, frame) {
  plain <- Filter(function(one) is.symbol(one$code) && one$role != "history", fit$spec$variables)
  columns <- lapply(frame$values[names(plain)], take_values, seq_len(frame$rows))
  names(columns) <- vapply(plain, function(one) as.character(one$code), "")
  code <- fit$spec$clock[["code"]]
  columns <- c(
    columns, if (is.symbol(code)) stats::setNames(list(frame$time), as.character(code)), row_labels(fit, frame)
  )
  columns[!duplicated(names(columns))]
}

#' The labels that a user groups the rows of a table by, as a named list of vectors
#' @param by Any object; must be a one-sided formula or a character vector.
#' @param what String: its name.
#' @param fit Fit.
#' @param table Data frame from `predict_rows()` or `predict_terms()`.
#' @param rows List from `read_new_data()`, or `NULL` for the fit's own.
#' @noRd
read_grouping <- function(by, what, fit, table, rows) {
  if (!(inherits(by, "formula") && length(by) == 2L) && !(is.character(by) && !anyNA(by))) {
    abort("{what} must be a one-sided formula, such as {.code ~ time}, or names; but is {describe(by)}.")
  }
  frame <- wide_frame(rows$frame %||% fit$frame)
  each <- length(unique(table[["category"]]) %||% 1L)
  data <- c(rows$given, row_columns(fit, frame), if (is.null(rows)) lapply(fit$spec$predvars[["past"]], without_time))
  data <- lapply(Filter(function(x) NROW(x) == frame$rows, data), take_values, rep(seq_len(frame$rows), each = each))
  if ("term" %in% intersect(intersect(names(table), names(data)), if (is.character(by)) by else all.vars(by))) {
    abort("{what} has {.var term}, which is both a column of the data and the name of each part.", "Rename the column.")
  }
  # The table's own labels come first, since they have been read as the fit's were.
  data <- c(table[intersect(c("time", "category", "term"), names(table))], data)
  code <- fit$spec$clock[["code"]]
  data <- c(if (is.symbol(code)) stats::setNames(list(table$time), as.character(code)), data)
  codes <- if (is.character(by)) lapply(by[nzchar(by)], as.name) else split_operands(by[[2L]], "+")
  codes <- Filter(function(code) !identical(code, 1), unlist(lapply(codes, split_operands, ":")))
  label <- function(code) {
    name <- if (is.symbol(code)) as.character(code) else deparse1(code)
    if (is.symbol(code) && !name %in% names(data)) {
      return(list(time = calendar_starts(table$time, read_unit(name, what, names(data)), fit$spec$clock, what)))
    }
    own <- paste(quoted(name), "in", what)
    value <- eval_in_data(code, data, environment(by) %||% baseenv())
    if (!is_plain_column(value) || !length(value) %in% c(frame$rows * each, nrow(table))) {
      abort("{own} must have one value for each row, but is {describe(value)}.")
    }
    stats::setNames(list(rep(check_known(clean_text(value, own), own), length.out = nrow(table))), name)
  }
  labels <- unlist(lapply(codes, label), recursive = FALSE)
  for (name in intersect(names(labels), c(interval_columns, "rows", "effect", "probability"))) {
    abort("{what} cannot group by {.var {name}}, which is a column of the result.", "Rename it.")
  }
  as.list(labels)[!duplicated(names(labels))]
}

#' `read_duration()` of a name that is no column
#' @param name,what Strings.
#' @param known Character vector: the columns.
#' @noRd
read_unit <- function(name, what, known) {
  if (!grepl(sprintf("^([1-9][0-9]* *)?(%s)s?$", paste(names(word_seconds), collapse = "|")), tolower(name))) {
    abort(
      "{what} has {.val {name}}, which is neither a column nor a unit of the calendar, such as {.val year}.",
      "The rows have {.var {unique(known)}}. For any other column of the data, write such as {.code ~ data${name}}."
    )
  }
  read_duration(name, what)
}

#' The distinct combinations of some labels, in their order, as `labels`; and the `cell` of each row
#' @param labels Named list of vectors.
#' @param count Number of rows.
#' @noRd
label_cells <- function(labels, count) {
  # Text keeps the order in which it came, as a response's categories must.
  ranks <- lapply(labels, function(x) if (is.character(x)) match(x, x) else xtfrm(x))
  sorted <- do.call(order, c(unname(ranks), list(seq_len(count))))
  first <- c(TRUE, Reduce(`|`, lapply(ranks, function(x) diff(x[sorted]) != 0), logical(count - 1L)))
  list(labels = lapply(labels, `[`, sorted[first]), cell = replace(sorted, sorted, cumsum(first)))
}

#' The table of `predict(sum_by = )`
#' @param fit,new,type,probs As in `predict_rows()`.
#' @param table Data frame: the rows themselves.
#' @param labels List from `read_grouping()`.
#' @noRd
total_table <- function(fit, new, type, probs, table, labels) {
  if (is.null(new) && inherits(fit, "dynla_recursion")) {
    abort("An observation-driven model gives totals only of forecasts.", "Give {.arg h} or {.arg newdata}.")
  }
  # Terms stay apart, and so do categories, whose total is known.
  apart <- setdiff(c(if (type == "terms") "term", if (is_joint(fit$spec)) "category"), names(labels))
  cells <- label_cells(c(as.list(table[apart]), labels), nrow(table))
  counts <- tabulate(cells$cell)
  several <- which(counts > 1L)
  columns <- as.list(table[match(seq_along(counts), cells$cell), interval_columns])
  if (length(several)) {
    rows <- which(cells$cell %in% several)
    sums <- new_sums(rows, match(cells$cell[rows], several), length(several))
    totals <- summarise_sums(fit, new, type, sums, probs, table$estimate)
    columns <- Map(replace, columns, list(several), totals[interval_columns])
    columns$sd[cells$cell[which(table$sd == Inf)]] <- Inf
  }
  new_table(c(cells$labels, list(rows = counts), columns))
}
