# Columns that another program has left in a code of its own.

#' A column, or a list's columns, without the values that SPSS declares missing, and with one spelling of each label
#' @param x Any object. Anything else is returned as it is.
#' @noRd
tidy_columns <- function(x) {
  if (!is.data.frame(x) && !(is.list(x) && !is.object(x))) {
    return(tidy_column(x))
  }
  for (name in intersect(names(attr(x, "missings")), names(x))) {
    x[[name]] <- declare_missing(x[[name]], attr(x, "missings")[[name]], attr(x, "label.table")[[name]])
  }
  for (k in which(vapply(x, function(column) is.atomic(column) && (is.object(column) || is.character(column)), NA))) {
    x[[k]] <- tidy_column(x[[k]])
  }
  x
}

#' @inheritParams tidy_columns
#' @noRd
tidy_column <- function(x) {
  if (!inherits(x, "haven_labelled")) {
    labels <- if (is.factor(x)) levels(x) else if (is.character(x)) unique(as.vector(x))
    padded <- length(labels) > 1L && all(validEnc(labels)) && anyDuplicated(trim_labels(labels))
    return(if (padded) clean_text(x, "") else narrow_integers(x))
  }
  values <- as.vector(unclass(x))
  values[is_declared(values, attr(x, "na_values"), attr(x, "na_range"))] <- NA
  # The labels stay for `haven::as_factor()`. Without haven, no arithmetic would work on its class.
  if (requireNamespace("haven", quietly = TRUE)) `attributes<-`(values, attributes(x)) else values
}

#' A variable's value without the class of haven or of bit64
#' @inheritParams tidy_columns
#' @noRd
plain_values <- function(x) {
  if (inherits(x, "haven_labelled")) as.vector(unclass(tidy_column(x))) else narrow_integers(x)
}

#' Whether each value is one that SPSS declares missing
#' @param x Vector.
#' @param values,ends Vectors: the single values, and the ends of a range; or `NULL`.
#' @noRd
is_declared <- function(x, values, ends) {
  x %in% values | if (length(ends)) !is.na(x) & x >= ends[1L] & x <= ends[2L] else FALSE
}

#' A column from the package foreign, without the values that it says are missing
#' @param x Vector.
#' @param missing List of a `type`, and its `value`: those of a range, and then any single ones.
#' @param labels Named vector: the code behind each of a factor's levels.
#' @noRd
declare_missing <- function(x, missing, labels) {
  kind <- sub("+1", "", missing$type, fixed = TRUE)
  ends <- switch(kind, low = c(-Inf, missing$value[1L]), high = c(missing$value[1L], Inf), range = missing$value[1:2])
  codes <- if (is.factor(x) && is.numeric(missing$value)) as.double(labels[as.character(x)]) else x
  replace(x, which(is_declared(codes, missing$value, ends)), NA)
}

#' 64-bit integers, whose bits base R would misread, as doubles; or as text if they are labels too long for those
#' @param x Any object. Anything else is returned as it is.
#' @noRd
narrow_integers <- function(x) {
  if (!inherits(x, "integer64")) {
    return(x)
  }
  if (!requireNamespace("bit64", quietly = TRUE)) {
    abort("The data have {.cls integer64} values, which need the package {.pkg bit64}.")
  }
  doubles <- suppressWarnings(as.double(x))
  if (any(abs(doubles) >= 2^53, na.rm = TRUE)) as.character(x) else `dim<-`(doubles, dim(x))
}
