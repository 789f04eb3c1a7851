# A copy has no nodes of its own: it loads those of its source, times beta.
latent_copy <- list(
  title = "Copy",
  options = c("copy", "range", "precision", "hyper", "prior", "param", "initial", "fixed", "group", "replicate"),
  bare = TRUE,
  prepare = function(term, values) {
    check_exact_precision(term)
    scale <- beta_scale(term$options[["range"]] %||% c(0, 0), paste("`range` in", term$where))
    labels <- c("Beta for %s", "Beta_intern for %s")
    default <- hyper_default(scale$kind, c("beta", "b"), "beta(%s)", labels, "normal", c(1, 10), 0)
    default[c("fixed", "scale")] <- list(TRUE, c(scale[-1L], list(starts = c(1, -1))))
    hyper <- read_hypers(list(default), term$options, rep(term$name, 2L), term$where)[[1L]]
    # In R-INLA an initial value of zero asks for the default, which is 1 on the internal scale.
    if (identical(hyper[["fixed"]], 0)) {
      hyper$fixed <- 1
    }
    c(term, list(hypers = list(hyper)))
  }
)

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

#' The component of a copy
#' @param term List from `prepare_f()`.
#' @param values List: the values of its variables.
#' @param sources Named list: the components of the terms that are not copies.
#' @noRd
lower_copy <- function(term, values, sources) {
  name <- term$options[["copy"]]
  if (!is.character(name) || length(name) != 1L || !name %in% names(sources)) {
    abort("{.arg copy} in {term$where} must name the index of a term that is not a copy, but is {describe(name)}.")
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
  report <- sources[[name]]$reports[[1L]]
  report[c("name", "source")] <- list(term$name, name)
  report$rows$entries <- lapply(report$rows$entries, function(one) triplets(one$row, one$node, beta * one$value))
  loading <- take_rows(report$rows, state_index(term, values, report), term_weights(values))$entries
  free <- is_traced(beta)
  program <- if (free) tape_parametrisation(tape, 0, 1L)
  new_component(
    term$where, 0L, loading, list(report),
    hypers = term$hypers[free], parametrisation = program, owner = sources[[name]]$name
  )
}
