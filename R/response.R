#' Split a response into one likelihood for each family
#' @param y Vector, matrix, data frame or list: one column a family.
#' @param name String: the response's expression.
#' @param families List from `read_families()`.
#' @param sizes List with entries `scale`, `exposure` and `trials`, each a vector or `NULL`.
#' @param size_names Character vector: the caller's own name for each entry of `sizes`.
#' @return A list of `rows` (their number), `links` (which likelihood's link each row has) and
#'   `likelihoods`, as yet without hyperparameters.
#' @noRd
read_response <- function(y, name, families, sizes, size_names) {
  columns <- if (is.list(y)) {
    as.list(y)
  } else if (is.matrix(y)) {
    lapply(seq_len(ncol(y)), function(j) y[, j])
  } else {
    list(y)
  }
  if (length(columns) != length(families)) {
    abort(
      "The response {.var {name}} has {length(columns)} column{?s}, but {.arg family} names {length(families)}.",
      "Give one family for each column."
    )
  }
  rows <- NROW(columns[[1L]])
  used <- vapply(families, function(family) definition("family_", family$name)$size, "")
  for (unused in setdiff(names(sizes)[lengths(sizes) > 0L], used)) {
    abort("{.arg {size_names[[unused]]}} does not apply to the {vapply(families, `[[`, '', 'name')} family.")
  }
  likelihoods <- lapply(seq_along(columns), function(k) {
    what <- paste0(if (length(columns) > 1L) sprintf("Column %d of the", k) else "The", " response ", quoted(name))
    read_likelihood(
      check_column(columns[[k]], rows, what),
      what,
      families[[k]],
      sizes[[used[k]]],
      size_names[[used[k]]]
    )
  })
  taken <- lapply(likelihoods, `[[`, "rows")
  if (!sum(lengths(taken))) {
    abort("The response {.var {name}} has no observed values.")
  }
  if (length(taken) > 1L && anyDuplicated(unlist(taken))) {
    abort(
      "Row {unlist(taken)[anyDuplicated(unlist(taken))]} of the response {.var {name}} has values in several columns.",
      "With several families, a row may have a value in one column only."
    )
  }
  links <- rep(1L, rows)
  for (k in seq_along(taken)[-1L]) {
    links[taken[[k]]] <- k
  }
  list(rows = rows, links = links, likelihoods = likelihoods)
}

#' The observed rows of one column
#' @param y Numeric vector.
#' @param what,size_name Strings that name `y` and `size`.
#' @param family List of `name` and `link`.
#' @param size Numeric vector, one a row or one for all, or `NULL` for one.
#' @noRd
read_likelihood <- function(y, what, family, size, size_name) {
  size <- check_column(size %||% 1, length(y), quoted(size_name), recycle = TRUE)
  observed <- !is.na(y)
  each <- rep_len(size, length(y))
  check_rows(
    observed & (is.na(each) | each < 0),
    each,
    quoted(size_name),
    "known and not negative where the response is"
  )
  definition("family_", family$name)$check(y, each, what, quoted(size_name))
  rows <- if (all(observed)) seq_along(y) else which(observed)
  list(
    family = family$name,
    link = family$link,
    rows = rows,
    y = y[rows],
    size = if (length(size) > 1L) size[rows] else size
  )
}

#' Give each likelihood its hyperparameters
#' @param response List from `read_response()`.
#' @param options List with R-INLA's options for each family.
#' @param where String that names those options.
#' @noRd
set_family_hypers <- function(response, options, where) {
  response$likelihoods <- lapply(seq_along(response$likelihoods), function(k) {
    one <- response$likelihoods[[k]]
    family <- definition("family_", one$family)
    subject <- paste0(c("observation", family$subject), if (k > 1L) sprintf("[%d]", k))
    hypers <- read_hypers(family$hypers(), options[[k]], subject, sprintf("%s for the %s family", where, one$family))
    one$hypers <- lapply(hypers, c, list(noise = TRUE, unit = if (length(one$y)) 1 / mean(one$size) else 1))
    one
  })
  response
}
