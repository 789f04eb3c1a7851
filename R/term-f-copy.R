# A copy has no nodes of its own: it loads those of its source, times beta.
latent_copy <- list(
  title = "Copy",
  options = c(
    c("copy", "same.as", "range", "precision"), c("hyper", "prior", "param", "initial", "fixed", "group", "replicate")
  ),
  bare = TRUE,
  prepare = function(term, values) {
    check_exact_precision(term)
    default <- beta_default(term$options[["range"]] %||% c(0, 0), paste("`range` in", term$where))
    hyper <- read_hypers(list(default), term$options, rep(term$name, 2L), term$where)[[1L]]
    # In R-INLA an initial value of zero asks for the default, which is 1 on the internal scale.
    if (identical(hyper[["fixed"]], 0)) {
      hyper$fixed <- 1
    }
    c(term, list(hypers = list(hyper)))
  }
)

#' R-INLA's default for a copy's beta
#' @inheritParams beta_scale
#' @noRd
beta_default <- function(range, what) {
  scale <- beta_scale(range, what)
  labels <- c("Beta for %s", "Beta_intern for %s")
  default <- hyper_default(scale$kind, c("beta", "b"), "beta(%s)", labels, "normal", c(1, 10), 0)
  with_fields(default, fixed = TRUE, scale = c(scale[-1L], list(starts = c(1, -1))))
}

#' The `kind` of a copy's beta, and the `centre` and `width` that keep it within a range
#' @param range Any object; must be two bounds. Equal ones are no bounds.
#' @param what String.
#' @noRd
beta_scale <- function(range, what) {
  if (!is.numeric(range) || length(range) != 2L || !isTRUE(is.finite(range[1L]) && range[1L] <= range[2L])) {
    abort("{what} must be two numbers, of which the first is finite and the lower, but is {describe(range)}.")
  }
  if (range[1L] == range[2L]) {
    list(kind = "plain")
  } else if (range[2L] == Inf) {
    list(kind = "log_positive", centre = range[1L], width = 1)
  } else {
    list(kind = "proportion", centre = range[1L], width = diff(range))
  }
}

#' The components of some copies, as a list with a list for each. One whose beta is the `same.as` another's is a part of
#' that one's component.
#' @param terms List from `prepare_f()`.
#' @param frame Frame.
#' @param sources Named list: the components of the terms that are not copies.
#' @noRd
lower_copies <- function(terms, frame, sources) {
  names <- vapply(terms, `[[`, "", "name")
  leaders <- lapply(terms, function(term) term$options[["same.as"]])
  owner <- function(term, leader) {
    k <- if (is.character(leader) && length(leader) == 1L) match(leader, names) else if (length(leader)) NA
    if (length(k) && (is.na(k) || length(leaders[[k]]) || !identical(terms[[k]]$options$copy, term$options$copy))) {
      abort("{.arg same.as} in {term$where} must name another copy of its source, which has a beta of its own.")
    }
    k %||% match(term$name, names)
  }
  owners <- unlist(Map(owner, terms, leaders))
  lapply(seq_along(terms), function(k) {
    if (owners[k] == k) list(lower_copy(terms[union(k, which(owners == k))], frame, sources)) else list()
  })
}

#' The component of some copies that have the beta of the first
#' @inheritParams lower_copies
#' @noRd
lower_copy <- function(terms, frame, sources) {
  term <- terms[[1L]]
  name <- term$options[["copy"]]
  if (!is.character(name) || length(name) != 1L || !name %in% names(sources)) {
    abort("{.arg copy} in {term$where} must name the index of a term that is not a copy, but is {describe(name)}.")
  }
  report <- sources[[name]]$reports[[1L]]
  if (any(unlist(lapply(report$rows$entries, `[[`, "parameter")) > 0L)) {
    abort("{term$where} cannot copy {.var {name}}, whose states depend on its hyperparameters.")
  }
  hyper <- term$hypers[[1L]]
  tape <- new_tape()
  theta <- hyper[["fixed"]] %||% trace_hypers(tape, 1L)[[1L]]
  beta <- switch(
    hyper$kind,
    plain = theta,
    log_positive = hyper$centre + exp(theta),
    proportion = hyper$centre + hyper$width / (1 + exp(-theta))
  )
  report$source <- name
  report$rows$entries <- lapply(report$rows$entries, function(one) triplets(one$row, one$node, beta * one$value))
  loading <- function(term) {
    values <- values_of(term, frame)
    take_rows(report$rows, state_index(term, values, report), term_weights(values))$entries
  }
  free <- is_traced(beta)
  program <- if (free) tape_parametrisation(tape, 0, 1L)
  reports <- lapply(terms, function(own) `[[<-`(report, "name", own$name))
  new_component(
    term$where, 0L, unlist(lapply(terms, loading), FALSE), reports,
    hypers = term$hypers[free], parametrisation = program, owner = sources[[name]]$name
  )
}
