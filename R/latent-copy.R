# A copy has no nodes of its own: it loads those of its source, times a fixed beta.
latent_copy <- list(options = "copy")

#' The component of a copy
#' @param term List from `f()`.
#' @param values List: the values of its variables.
#' @param sources Named list: the components of the terms that are not copies.
#' @noRd
lower_copy <- function(term, values, sources) {
  name <- term$options[["copy"]]
  if (!is.character(name) || length(name) != 1L || !name %in% names(sources)) {
    abort("{.arg copy} in {term$where} must name the index of a term that is not a copy, but is {describe(name)}.")
  }
  spec <- hyper_specs(list("beta"), term$options, term$where)[[1L]]
  if (!check_flag(spec[["fixed"]] %||% TRUE, paste("`fixed` in", term$where))) {
    abort("{term$where} is a copy with {.code fixed = FALSE}, and a free beta is not supported.")
  }
  # In R-INLA an initial value of zero asks for the default.
  beta <- check_number(spec[["initial"]] %||% 0, paste("`initial` in", term$where))
  if (beta == 0) {
    beta <- 1
  }
  report <- sources[[name]]$reports[[1L]]
  report[c("name", "source")] <- list(term$name, name)
  report$rows$strands <- lapply(report$rows$strands, function(one) `[[<-`(one, "value", beta * one$value))
  loading <- take_rows(report$rows, match_index(term, values$index, report$time), term_weights(values))$strands
  component(term$where, size = 0L, loading = loading, reports = list(report), owner = sources[[name]]$name)
}
