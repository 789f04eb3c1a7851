# The nodes of an `f()` term, and which one each row takes.

#' Evenly spaced index values, continued as far as some new ones
#' @param ids,new Vectors.
#' @noRd
extend_evenly <- function(ids, new) {
  last <- ids[length(ids)]
  if (is.character(ids)) {
    return(c(ids, as.character(new)))
  }
  # Values in an order of the user's own do not say what comes next.
  if (is.unsorted(ids)) {
    return(ids)
  }
  gaps <- diff(as.double(ids))
  if (max(gaps) > min(gaps) * (1 + 1e-6)) {
    return(c(ids, sort(new[new > last])))
  }
  steps <- round((as.double(new) - as.double(last)) / gaps[1L])
  added <- last + gaps[1L] * seq_len(check_size(max(steps, 0), "The forecast", length(ids)))
  near <- steps > 0 & abs(as.double(new) - as.double(last) - gaps[1L] * steps) < 1e-6 * gaps[1L]
  c(ids, replace(added, steps[near], new[near]))
}

#' The index value of each node
#' @param term List from `f()`.
#' @param index Vector: its index.
#' @param size Number of nodes that the model fixes, or `NULL`.
#' @noRd
node_ids <- function(term, index, size) {
  count <- size
  if (!is.null(term$options[["n"]])) {
    count <- check_size(term_option(term, "n", check_number, min = 1, whole = TRUE), term$where, length(index))
    if (count != size %||% count) {
      abort("{.arg n} in {term$where} is {count}, but the model has {size} nodes.")
    }
  }
  ids <- if (!is.null(term$options[["values"]])) {
    listed_ids(term$options$values, paste("`values` in", term$where), length(index))
  } else if (!is.null(size)) {
    structure_ids(index, size, term[["graph"]][["names"]])
  } else {
    found <- if (is.factor(index)) levels(index) else sort(unique(index))
    if (is.factor(index) || length(found) == count %||% length(found)) found else seq_len(count)
  }
  if (!length(ids)) {
    abort("The index of {term$where} is all missing.", "Give its nodes with {.arg values} or {.arg n}.")
  }
  if (length(ids) != count %||% length(ids)) {
    abort("{term$where} has {count} nodes, but {length(ids)} index values.")
  }
  ids
}

#' The nodes that a user lists, in that order
#' @param values Any object: the option `values`.
#' @param what String.
#' @param rows Count of data rows.
#' @noRd
listed_ids <- function(values, what, rows) {
  check_size(length(values), what, rows)
  if (is.factor(check_index(values, what))) {
    return(levels(values))
  }
  values <- unname(check_index(values, what)[!is.na(values)])
  if (is.unsorted(values)) {
    check_rows(duplicated(values), values, what, "distinct, since their order is that of the nodes")
  }
  unique(values)
}

#' The nodes of a model whose graph or matrix fixes them: labels are matched to its names, and numbers to its rows
#' @param index Vector.
#' @param size Number of nodes.
#' @param names Character vector or `NULL`.
#' @noRd
structure_ids <- function(index, size, names) {
  labels <- if (is.factor(index)) levels(index) else if (is.character(index)) unique(index[!is.na(index)])
  if (length(labels) && all(labels %in% names) && !anyDuplicated(names)) {
    return(names)
  }
  if (!is.factor(index)) {
    return(seq_len(size))
  }
  # Alphabetical order, in which "10" comes before "2", is one that nobody chose.
  if (setequal(labels, seq_len(size)) && !is.unsorted(labels)) as.character(seq_len(size)) else labels
}

#' @param x Any object; must be a vector of finite numbers, times, labels or `NA`.
#' @param what String.
#' @noRd
check_index <- function(x, what) {
  if (!is.atomic(x) || is.null(x) || is.complex(x) || is.raw(x) || NCOL(x) != 1L) {
    abort("{what} must be a vector, but is {describe(x)}.")
  }
  if (is.numeric(x)) {
    x <- as.vector(x)
  }
  check_rows(is.infinite(x), x, what, "finite")
}

#' The node of each data row
#' @param term List from `f()`.
#' @param index,ids Vectors: its index, and the value of each node.
#' @noRd
match_index <- function(term, index, ids) {
  what <- paste("The index of", term$where)
  if (identical(index, ids)) {
    return(seq_along(ids))
  }
  nodes <- match(index, ids)
  ends <- function() paste("from", format(ids[1L]), "to", format(ids[length(ids)]))
  check_rows(is.na(nodes) & !is.na(index), index, what, sprintf("one of the term's %d values, %s", length(ids), ends()))
  nodes
}

#' A term's weights, with `NA` as 0
#' @param values List: the values of its variables.
#' @noRd
term_weights <- function(values) if (is.null(values$weights)) 1 else replace(values$weights, is.na(values$weights), 0)

#' The positions of ordered nodes
#' @param term List from `f()`.
#' @param ids Vector from `node_ids()`.
#' @param least Count: the fewest nodes that the model can have.
#' @noRd
node_positions <- function(term, ids, least) {
  if (length(ids) < least) {
    abort("{term$where} needs at least {least} nodes, but has {length(ids)}.")
  }
  if (is.character(ids)) seq_along(ids) else as.double(ids)
}

#' Check that the nodes of a process in time are in order, and are spaced as its model takes them to be
#' @param term List from `f()`, with its `ids`.
#' @param index Vector: its index.
#' @param even Flag: does the model treat them as evenly spaced?
#' @noRd
check_time_index <- function(term, index, even) {
  ids <- term$ids
  if (is.character(ids)) {
    check_time_labels(term, is.factor(index) || !is.null(term$options[["values"]]))
  } else if (!even) {
    check_time_codes(term)
  } else if (!is.unsorted(ids)) {
    check_time_gaps(term)
  }
}

#' @param term List from `f()`, whose `ids` are labels.
#' @param ordered Flag: are they the levels of a factor, or listed in `values`?
#' @noRd
check_time_labels <- function(term, ordered) {
  ids <- term$ids
  times <- if (all(grepl("^-?[0-9]+$", ids))) as.double(ids) else as_time(ids)
  if (is.null(times) && !ordered) {
    abort("The index of {term$where} is text, which has no order in time.", "Make it numeric, or a factor.")
  }
  if (!is.unsorted(ids) && isTRUE(is.unsorted(times))) {
    pair <- ids[which(diff(as.double(times)) < 0)[1L] + 0:1] # nolint: object_usage_linter.
    abort(
      "The index of {term$where} is in alphabetical order, where {.val {pair[1L]}} comes before {.val {pair[2L]}}.",
      "Make it dates or numbers, or a factor whose levels are in time order."
    )
  }
}

#' @param term List from `f()`, whose `ids` are positions.
#' @noRd
check_time_codes <- function(term) {
  ids <- sort(term$ids)
  if (!is.numeric(ids) || call_name(term$index) == "I" || length(unique(signif(diff(ids), 6L))) < 2L) {
    return()
  }
  dated <- all(grepl("^(19|20)[0-9]{6}$", ids)) && is_calendar(as_time(as.character(ids)))
  if (dated || is_yearly_code(ids) || is_packed_date(ids)) {
    abort(
      "The index of {term$where} has values such as {format(ids[1L], digits = 15L)}, which look like codes for dates. A
       walk would take the jump from one year or month to the next as elapsed time.",
      "Make them dates, or count the periods from 1. If they are plain numbers, put {.fn I} around them."
    )
  }
}

#' @param term List from `f()`, whose `ids` increase and are taken as consecutive.
#' @noRd
check_time_gaps <- function(term) {
  ids <- term$ids
  gaps <- diff(as.double(ids))
  steps <- gaps / min(gaps, Inf)
  # Calendar months and years differ in length by less than this.
  wide <- which(steps > 1.2)
  if (is.numeric(ids) && is_yearly_code(ids)) {
    # From one year's last period to the next one's first is no gap, and is at least the 7 steps of a quarter's code.
    wide <- wide[steps[wide] < 6.5]
  }
  if (!length(wide)) {
    return()
  }
  jump <- "The index of {term$where} jumps from {format(ids[wide[1L]])} to {format(ids[wide[1L] + 1L])}"
  if (term$model == "seasonal" && is.null(term$options[["values"]]) && !keeps_phase(term, wide, round(steps[wide]))) {
    abort(
      paste0(jump, ", and closing that gap would put the later times in the wrong season."),
      "List every time in {.arg values}. If the times that occur are meant to be consecutive, list those."
    )
  }
  warn(
    paste0(jump, ", and the model {.val {term$model}} closes that gap."),
    "To keep it, list every time in {.arg values}.",
    kind = "input"
  )
}

#' Whether a season is the same once some gaps are closed: they last whole periods, or recur with it as weekends do
#' @param term List from `f()`.
#' @param before Integer vector: the node before each gap.
#' @param steps Numeric vector: the number of steps across each.
#' @noRd
keeps_phase <- function(term, before, steps) {
  period <- season_length(term)
  every <- unique(diff(before))
  all((steps - 1) %% period == 0) || (length(every) == 1L && max(every, period) %% min(every, period) == 0)
}
