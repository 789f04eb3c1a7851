# What `control.family` and `control.predictor$link` say of the likelihood in `inla()`.

#' One list of options for each family
#' @param options,old Lists or `NULL`: `control.family` and `control.data`.
#' @param count Number of families.
#' @noRd
read_family_options <- function(options, old, count) {
  if (!is.null(options) && !is.null(old)) {
    abort("Give {.arg control.family} or its old name {.arg control.data}, not both.")
  }
  what <- if (is.null(old)) "`control.family`" else "`control.data`"
  options <- options %||% old
  if (!length(options)) {
    return(rep(list(list()), count))
  }
  if (count == 1L && !is.null(names(options))) {
    options <- list(options)
  }
  if (
    !is.list(options) || length(options) != count || !all(vapply(options, function(x) is.list(x) || is.null(x), NA))
  ) {
    abort("{what} must hold one list for each of the {count} famil{?y/ies}.")
  }
  lapply(options, function(one) {
    known <- c("hyper", "prior", "param", "initial", "fixed", "link", "control.link", "variant", "beta.censor.value")
    one <- read_control(one, known, what)
    name_of <- function(link) if (is.list(link)) read_control(link, "model", "`control.link`")[["model"]] else link
    links <- list(name_of(one[["link"]]), name_of(one[["control.link"]]))
    links <- unique(Filter(function(link) !is.null(link) && !identical(link, "default"), links))
    if (length(links) > 1L) {
      abort("{what} has one link in {.arg link}, and another in {.arg control.link}.")
    }
    `[[<-`(one, "link", Find(length, links))
  })
}

#' The sd that a Gaussian family's `precoffset` adds to each row's error, or `NULL`
#' @param options List from `read_family_options()`.
#' @param plain Flag: is that the one family, with no `scale`?
#' @noRd
read_precision_offset <- function(options, plain) {
  given <- Filter(length, lapply(options, function(one) if (is.list(one[["hyper"]])) one$hyper[["precoffset"]]))
  if (!length(given)) {
    return()
  }
  given <- check_options(given[[1L]], c("initial", "fixed"), "`precoffset`")
  if (!plain || !check_flag(given[["fixed"]] %||% TRUE, "`fixed` of `precoffset`")) {
    abort("{.arg precoffset} must be fixed, and needs the one family {.val gaussian}, with no {.arg scale}.")
  }
  exp(-check_number(given[["initial"]] %||% 72, "`initial` of `precoffset`", min = -200, max = 200) / 2)
}

#' The same options, without that
#' @inheritParams read_precision_offset
#' @noRd
without_offsets <- function(options) {
  lapply(options, function(one) if (is.list(one[["hyper"]])) `[[<-`(one, c("hyper", "precoffset"), NULL) else one)
}

#' A response whose shares within `beta.censor.value` of 0 or 1 are censored there, with its `bounds`
#' @param y Any object, from `eval_response()`.
#' @param families List from `read_families()`.
#' @inheritParams read_precision_offset
#' @noRd
censor_shares <- function(y, families, options) {
  edges <- vapply(options, function(one) {
    check_number(one[["beta.censor.value"]] %||% 0, "`beta.censor.value`", min = 0, max = 0.49)
  }, 0)
  if (all(edges == 0)) {
    return(y)
  }
  if (!identical(family_names(families), "beta")) {
    abort("{.arg beta.censor.value} needs the one family {.val beta}.")
  }
  y <- check_column(y, NROW(y), "The response")
  check_rows(y < 0 | y > 1, y, "The response", "between 0 and 1")
  side <- 1L + (y <= edges) + 2L * (y >= 1 - edges)
  bounds <- cbind(c(NA, -Inf, 1 - edges)[side], c(NA, edges, Inf)[side])
  structure(pmin(pmax(y, edges), 1 - edges), bounds = bounds)
}

#' Choose the link of each row that has no response
#' @param frame Frame.
#' @param count Number of families.
#' @param link Any object: `control.predictor$link`.
#' @param inner Number of predictors before a projection, or `NULL`. They may be listed too, with no link.
#' @noRd
set_links <- function(frame, count, link, inner) {
  if (!is.null(inner) && length(link) == frame$rows + inner && all(is.na(link[-seq_len(frame$rows)]))) {
    link <- link[seq_len(frame$rows)]
  }
  if (!is.null(link)) {
    what <- "`control.predictor$link`"
    link <- rep_len(check_column(link, frame$rows, what, recycle = TRUE), frame$rows)
    check_rows(!link %in% c(NA, seq_len(count)), link, what, "the number of a family, or NA")
    frame <- revise_frame(frame, links = as.integer(ifelse(is.na(link) | !is.na(frame$y), frame$links, link)))
  }
  frame
}
