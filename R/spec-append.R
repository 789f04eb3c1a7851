# A fit's spec and frame, with more observations.

#' The `spec` and `frame` of a fit with some rows appended, and whether those only `follow` its own
#' @param fit Fit.
#' @param rows List from `read_observed_rows()`.
#' @noRd
append_rows <- function(fit, rows) {
  spec <- fit$spec
  old <- revise_frame(fit$frame, y = fit$frame$counts %||% fit$frame$y)
  new <- observed_frame(spec, rows)
  count <- old$rows / max(nlevels(old$part), 1L)
  follow <- min(new$position) > max(old$position)
  place <- place_appended(spec, wide_frame(old), wide_frame(new), rows$observed, follow)
  check_appended_groups(spec, old, new)
  frame <- join_frames(old, new, spec)
  # The row of the joined frames that each of the longer fit's is.
  kept <- if (any(place$revises)) replace(seq_len(count), place$row, count + seq_along(place$row))
  if (is_joint(spec)) {
    read <- reread_joint(fit, rows$observed)
    frame <- revise_frame(frame, y = c(t(read$y)), linked = c(t(read$linked)))
    spec <- revise_spec(spec, responses = read$responses)
  }
  if (length(kept)) {
    frame <- frame_rows(frame, long_rows(frame, kept))
  }
  spec <- revise_spec(spec, predvars = append_predvars(spec, wide_frame(old), wide_frame(new), rows$columns, kept))
  if (!follow) {
    check_settled(spec, wide_frame(frame))
  }
  if (any(!is.na(new$values[["lower"]])) && !isTRUE(spec$wrapping$censored)) {
    bounds <- do.call(cbind, frame$values[c("lower", "upper")])
    spec <- with_wrapping(list(spec = spec, frame = frame), list(wrapping = spec$wrapping, bounds = bounds))$spec
  }
  frame <- leave_out_firsts(spec, frame)
  if (!is.null(spec$wrapping) || any(c("weights", "se", "span") %in% names(frame$values))) {
    spec <- revise_spec(
      spec, wrapping = if (any(names(spec$wrapping) != "totals")) `[[<-`(spec$wrapping, "totals", NULL)
    )
    return(c(settle_spans(spec, check_wrapped_rows(spec, frame)), list(follow = follow)))
  }
  list(spec = spec, frame = frame, follow = follow)
}

#' Refuse a group of the fit under another spelling, and say when a series starts
#' @param spec Spec.
#' @param old,new Frames.
#' @noRd
check_appended_groups <- function(spec, old, new) {
  labelled <- Filter(function(variable) variable$role %in% c("group", "label"), spec$variables)
  for (key in names(labelled)[!duplicated(lapply(labelled, `[[`, "code"))]) {
    known <- levels(old$values[[key]])
    added <- setdiff(as.character(new$values[[key]]), known)
    twins <- match(spelling_keys(added), spelling_keys(known), incomparables = NA)
    what <- labelled[[key]]$what # nolint: object_usage_linter.
    for (k in utils::head(which(!is.na(twins) & !is_chosen_factor(labelled[[key]])), 1L)) {
      abort(
        "{what} is {.val {added[k]}} in {.arg append}, but {.val {known[twins[k]]}} in the fit.", "Spell them alike."
      )
    }
    if (length(added) && labelled[[key]]$role == "group") {
      inform("{what} is {.val {added}} in {.arg append}, which starts a series that the fit did not have.")
    }
  }
}

#' The frame of appended rows, with their responses
#' @param spec Spec.
#' @inheritParams append_rows
#' @noRd
observed_frame <- function(spec, rows) {
  frame <- rows$frame
  y <- if (is_joint(spec)) rep(rowSums(rows$observed), each = nlevels(frame$part)) else c(t(rows$observed))
  history <- setdiff(names(Filter(function(one) one$role == "history", spec$variables)), c("lower", "upper"))
  values <- replace(frame$values[names(spec$variables)], history, list(y))
  if (any(!is.na(rows$bounds))) {
    values[c("lower", "upper")] <- list(rows$bounds[, 1L], rows$bounds[, 2L])
  }
  lost <- intersect(incomplete_rows(spec, frame), which(!is.na(y)))
  for (key in utils::head(names(missing_values(spec, frame)), length(lost) > 0L)) {
    if (!is.null(frame$part)) {
      abort("{spec$variables[[key]]$what} is missing in a row of {.arg append} that has a response.")
    }
    inform(
      "{spec$variables[[key]]$what} is missing in row {lost[1L]}{and_more(lost)} of {.arg append}. Such a row keeps its
       place in time, but its response is left out."
    )
  }
  revise_frame(frame, y = replace(y, lost, NA), values = values)
}

#' The `row` of the longer fit that each appended one becomes, and whether it `revises` one that the fit has
#' @param spec Spec.
#' @param old,new Frames, not long.
#' @param observed Numeric matrix: the new responses.
#' @param follow Flag: do all the new rows come after the old?
#' @noRd
place_appended <- function(spec, old, new, observed, follow) {
  at <- function(row) format(new$time[row][1L]) # nolint: object_usage_linter.
  refit <- "Give all the rows as {.arg data}."
  off <- which(new$position < 1 | (spec$clock$on_grid & new$position != round(new$position)))
  if (length(off)) {
    abort("{.arg append} has the time {at(off)}, which is before the fit's first, or between its steps.", refit)
  }
  key <- function(frame, rows) paste(round(frame$position[rows], 6L), row_groups(spec, frame)[rows])
  keys <- key(new, TRUE)
  twice <- which(duplicated(keys))
  near <- if (!follow || length(twice)) which(old$position >= min(new$position, stats::median(old$position)))
  replicated <- anyDuplicated(key(old, near)) > 0L
  if (length(twice) && !replicated && has_timed_terms(spec)) {
    abort("{.arg append} has two rows for {at(twice)}, where the fit has one for each time.", "Keep the right one.")
  }
  row <- if (follow) rep(NA_integer_, new$rows) else near[match(keys, key(old, near))]
  revises <- !is.na(row)
  if (any(revises) && replicated) {
    abort(
      "The fit has rows that share a time, so those of {.arg append} at {at(revises)} could be new or revised.", refit
    )
  }
  if (!follow && (any(have(spec$variables, "lagged")) || !is.null(epidemic_term(spec)))) {
    abort(
      "{.arg append} has {at(which.min(new$position))}, which would change the lags of the fit's later rows.", refit
    )
  }
  seen <- which(revises & !is.na(old$y[row]))
  for (k in utils::head(seen[is.na(new$y[seen])], 1L)) {
    abort("{.arg append} has no response for {at(k)}, where the fit has one.", "Leave that row out.")
  }
  changed <- if (ncol(observed) > 1L) seen else seen[old$y[row[seen]] != new$y[seen]]
  if (length(changed)) {
    inform("{.arg append} revises the response at {at(changed)}{and_more(changed)}.")
  }
  list(row = replace(row, !revises, old$rows + seq_len(sum(!revises))), revises = revises)
}

#' `read_joint()` of a joint family's responses, followed by some more
#' @param fit Fit.
#' @inheritParams place_appended
#' @noRd
reread_joint <- function(fit, observed) {
  names <- fit$spec$responses$columns
  y <- rbind(observed_columns(fit$spec, fit$frame), observed)
  if (fit$spec$responses$factor) {
    y <- factor(names[max.col(y)], names, ordered = is_ordinal(fit$spec))
  }
  read_joint(y, fit$spec$response, fit$spec$families)
}

#' A spec's `predvars`, with some more rows, and the count of all those that have been `appended`
#' @inheritParams place_appended
#' @param columns List: those of the new rows.
#' @param kept Integer vector: the rows to keep of the old and the new, or `NULL` for all.
#' @noRd
append_predvars <- function(spec, old, new, columns, kept) {
  predvars <- spec$predvars
  longer <- function(x, name) {
    check_supplied(setdiff(name, names(columns)), list(role = "covariate"))
    joined <- stack_column(x, columns[[name]], quoted(name))
    joined <- if (length(kept)) take_values(joined, kept) else joined
    if (stats::is.ts(x)) stats::ts(joined, stats::tsp(x)[1L], frequency = stats::frequency(x)) else joined
  }
  last <- max(old$position)
  carry <- function(rule) {
    if (rule$type == "line") `[[<-`(rule, "last", continue_column(rule, max(last, new$position), NULL, last)) else rule
  }
  group <- row_groups(spec, new)
  first <- which(!duplicated(group) & !group %in% levels(row_groups(spec, old)))
  more <- function(x, name) stack_column(x, take_values(columns[[name]], first), quoted(name))
  with_fields(
    predvars,
    past = Map(longer, predvars$past, names(predvars$past)),
    continued = lapply(predvars$continued, carry),
    groups = if (length(first)) Map(more, predvars$groups, names(predvars$groups)) else predvars$groups,
    appended = sum(predvars[["appended"]], new$rows)
  )
}

#' Refuse earlier rows that would change what the formula computes for others, as they do for `cumsum(x)`
#' @param spec,frame Spec and frame, which is not long.
#' @noRd
check_settled <- function(spec, frame) {
  env <- list2env(spec$predvars$constants, parent = globalenv())
  computed <- Filter(function(one) is.call(one$code) && one$role %in% c("covariate", "offset", "size"), spec$variables)
  for (key in names(computed)) {
    task <- list(code = computed[[key]]$code, variable = computed[[key]], columns = spec$predvars$past, env = env)
    value <- frame$values[[key]]
    if (NROW(value) > 1L && !agrees(value_on(task, seq_len(frame$rows)), seq_len(frame$rows), value)) {
      abort(
        "{computed[[key]]$what} depends on other rows, so {.arg append} can only have later times.",
        "Give all the rows as {.arg data}."
      )
    }
  }
}
