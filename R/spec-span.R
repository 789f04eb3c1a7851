# `span =`: responses that are totals over several steps.
#
# The terms and the design are made for the frame's *steps*: its own rows, and then one for each step of a total that
# has no row. A row's predictor is then the sum of those of its steps, or under a log link the log of the sum of their
# means.

#' @param frame Frame; has it a total of several steps?
#' @noRd
has_spans <- function(frame) any(frame$values[["span"]] > 1, na.rm = TRUE)

#' The number of steps of each row
#' @param frame Frame.
#' @noRd
row_spans <- function(frame) pmax(rep_len(frame$values[["span"]] %||% 1, frame$rows), 1, na.rm = TRUE)

#' A spec and a frame whose `span` has been checked, and is one wherever there is no response
#' @param spec,frame Spec and frame, which may be long.
#' @noRd
settle_spans <- function(spec, frame) {
  if (is.null(frame$values[["span"]])) {
    return(list(spec = spec, frame = frame))
  }
  frame <- revise_frame(frame, values = with_fields(frame$values, span = replace(row_spans(frame), is.na(frame$y), 1)))
  if (!has_spans(frame)) {
    return(list(spec = spec, frame = frame))
  }
  if (is_nonlinear(spec) || !is.null(spec$wrapping$transform)) {
    abort(
      "{.arg span} cannot be joined with {.arg transform}, {.arg predictors}, {.arg zero}, {.arg hurdle},
       {.arg dispersion} or {.fn epidemic}, under which a total has no distribution of the family's own kind.",
      "For positive totals, {.code family = Gamma(\"log\")} can take the place of a log transform."
    )
  }
  linked <- unique(family_links(spec$families)) != "identity"
  longest <- max(frame$values$span)
  if (length(linked) > 1L || (linked && (longest > max_parts || !is.null(frame$part)))) {
    abort(
      "Under a log link, {.arg span} needs a response of one column, and at most {max_parts} steps.", kind = "limit"
    )
  }
  check_size(sum(frame$values$span), "The steps of `span`")
  spec <- revise_spec(spec, wrapping = c(spec$wrapping, list(totals = if (linked) "means" else "predictors")))
  check_spans(spec, frame)
  list(spec = spec, frame = frame)
}

#' Refuse totals that overlap, or whose steps lack covariates
#' @inheritParams settle_spans
#' @noRd
check_spans <- function(spec, frame) {
  links <- step_links(spec, frame)
  number <- function(row) (row - 1L) %/% max(nlevels(frame$part), 1L) + 1L # nolint: object_usage_linter.
  seen <- which(!is.na(frame$y[links$row]))
  first <- links$row[seen][match(links$key[seen], links$key[seen])]
  own <- links$row[seen]
  clash <- which(first != own & frame$values$span[first] + frame$values$span[own] > 2)
  for (k in utils::head(clash, 1L)) {
    abort(
      "The spans of rows {number(first[k])} and {number(own[k])} overlap, so they would count a step twice.",
      "A total ends at its row's time, and {.arg span} counts steps of {describe_step(spec$clock)}. Set {.arg step} if
       that is too long."
    )
  }
  roles <- vapply(spec$variables, `[[`, "", "role")
  needs <- any(roles %in% c("covariate", "offset", "index", "weights"), "exposure" %in% names(roles))
  lacking <- which(needs & (links$step > frame$rows | links$step %in% incomplete_rows(spec, frame)))
  for (k in utils::head(lacking, 1L)) {
    abort(
      "Row {number(links$row[k])} is a total of {frame$values$span[links$row[k]]} steps, but the data have no covariates
       at {format(clock_times(spec$clock, links$position[k]))}.",
      "Give each step a row with its covariates, and no response."
    )
  }
}

#' For each step of each row: that `row`, its `lag` behind it, its `position`, a `key` of its time and group, and which
#' `step` it is
#' @inheritParams settle_spans
#' @noRd
step_links <- function(spec, frame) {
  spans <- row_spans(frame)
  row <- rep(seq_len(frame$rows), spans)
  lag <- sequence(spans) - 1L
  labels <- rep_len(paste(row_groups(spec, frame), frame$part, ""), frame$rows)
  position <- frame$position[row] - lag
  key <- complex(real = round(position, 6L), imaginary = match(labels, labels)[row])
  known <- if (is.null(frame$fitted)) lag == 0L else lag == 0L & row <= frame$fitted
  step <- ifelse(lag == 0L, row, row[known][match(key, key[known])])
  step[is.na(step)] <- frame$rows + seq_len(sum(is.na(step)))
  list(row = row, lag = lag, position = position, key = key, step = step)
}

#' The frame of a frame's steps
#' @inheritParams settle_spans
#' @noRd
step_frame <- function(spec, frame) {
  if (!has_spans(frame)) {
    return(frame)
  }
  links <- step_links(spec, frame)
  added <- which(links$step > frame$rows)
  steps <- frame_rows(frame, c(seq_len(frame$rows), links$row[added]))
  new <- frame$rows + seq_along(added)
  revise_frame(
    steps,
    y = replace(steps$y, new, NA),
    position = replace(steps$position, new, links$position[added]),
    time = replace(steps$time, new, clock_times(spec$clock, links$position[added]))
  )
}

#' The sums, over the steps of each row, of some sparse rows that belong to the steps
#' @param rows Sparse rows.
#' @param links List from `step_links()`.
#' @noRd
sum_steps <- function(rows, links) {
  # Each move takes a step to one row, and a row that repeats a total shares its steps.
  moves <- stats::ave(links$step, links$step, FUN = seq_along)
  move <- function(own) move_entries(rows$entries, links$step[own], links$row[own], rep(1, length(own)))
  entries <- unlist(lapply(split(seq_along(moves), moves), move), recursive = FALSE, use.names = FALSE)
  sparse_rows(
    rows$count, entries, c(rowsum(rep_len(entries_at(rows$offset, links$step), length(links$row)), links$row))
  )
}

#' A design in which each row has the mean of its steps, as default priors need it
#' @inheritParams settle_spans
#' @noRd
mean_design <- function(spec, frame) {
  design <- fixed_design(spec, step_frame(spec, frame))
  if (!has_spans(frame)) {
    return(design)
  }
  links <- step_links(spec, frame)
  means <- rowsum(design[links$step, , drop = FALSE], links$row) / row_spans(frame)
  `attributes<-`(means, with_fields(attributes(design), dim = dim(means)))
}

#' `arithmetic_part()` of totals under a log link. A row's own step stands in for those that it lacks, with no weight.
#' @inheritParams settle_spans
#' @noRd
total_part <- function(spec, frame) {
  links <- step_links(spec, frame)
  count <- max(links$lag) + 1L
  cells <- cbind(links$row, links$lag + 1L)
  own <- seq_len(count)
  predictor <- function(x) {
    x[[1L]] + log(Reduce(`+`, Map(function(eta, used) used * exp(eta - x[[1L]]), x[own], x[-own])))
  }
  list(
    predictor = predictor,
    columns = replace(matrix(0, frame$rows, count), cells, 1),
    stacked = replace(matrix(seq_len(frame$rows), frame$rows, count), cells, links$step),
    start = rep(endemic_part(spec, frame)$start + log(2 / mean(row_spans(frame)[!is.na(frame$y)])), count),
    lengths = rep(1, count)
  )
}
