# Randomness, all of which follows R's own seed.

#' Evaluate code under a seed, and then restore R's own
#' @param seed Any object; must be a whole number, or `NULL` to follow R's own.
#' @param code Expression, evaluated lazily.
#' @noRd
with_seed <- function(seed, code) {
  if (!is.null(seed)) {
    before <- get0(".Random.seed", globalenv(), inherits = FALSE)
    set.seed(check_number(seed, "`seed`", -.Machine$integer.max, .Machine$integer.max))
    on.exit(
      if (is.null(before)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", before, globalenv())
    )
  }
  code
}

#' Seeds for the core, from R's own
#' @param count Number of them.
#' @noRd
draw_seeds <- function(count) floor(stats::runif(count) * 2^32)
