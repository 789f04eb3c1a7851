# A copy has no nodes of its own: it loads those of its source, times beta.
latent_copy <- list(
  options = c("copy", "range", "precision", "hyper", "prior", "param", "initial", "fixed", "group", "replicate"),
  bare = TRUE,
  prepare = function(term, values) {
    check_exact_precision(term)
    range <- term$options[["range"]] %||% c(0, 0)
    if (!is.numeric(range) || length(range) != 2L || !all(is.finite(range)) || range[1L] > range[2L]) {
      abort("{.arg range} in {term$where} must be two finite numbers, the lower first, but is {describe(range)}.")
    }
    bounded <- range[1L] < range[2L]
    labels <- c("Beta for %s", "Beta_intern for %s")
    default <- hyper_default(if (bounded) "proportion" else "plain", "beta", "beta(%s)", labels, "normal", c(1, 10), 0)
    hyper <- read_hypers(list(c(default, list(fixed = TRUE))), term$options, rep(term$name, 2L), term$where)[[1L]]
    # In R-INLA an initial value of zero asks for the default.
    if (identical(hyper[["fixed"]], 0) && !bounded) {
      hyper$fixed <- 1
    }
    c(
      term,
      list(hypers = list(c(hyper, list(starts = c(1, -1)), if (bounded) list(centre = range[1L], width = diff(range)))))
    )
  }
)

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
  beta <- if (hyper$kind == "plain") theta else hyper$centre + hyper$width / (1 + exp(-theta))
  report <- sources[[name]]$reports[[1L]]
  report[c("name", "source")] <- list(term$name, name)
  report$rows$strands <- lapply(report$rows$strands, function(one) strand(one$row, one$node, beta * one$value))
  loading <- take_rows(report$rows, state_index(term, values, report), term_weights(values))$strands
  free <- is_traced(beta)
  law <- if (free) tape_law(tape, 0, 1L)
  component(term$where, 0L, loading, list(report), hypers = term$hypers[free], law = law, owner = sources[[name]]$name)
}
