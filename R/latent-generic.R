# Models with a user's structure matrix. `lower_f()` says what a model's list holds.

latent_generic0 <- list(
  options = "Cmatrix",
  constr = FALSE,
  hypers = function() list(precision_default()),
  size = function(term) matrix_size(term),
  build = function(term, ids) {
    entries <- term_option(term, "Cmatrix", read_symmetric)
    check_semidefinite(entries, paste("`Cmatrix` in", term$where))
    list(
      penalties = matrix_penalties(entries),
      deficiency = 0,
      unit = 1 / mean(entries$diagonal),
      law = function(rank) block("precision", rank)
    )
  }
)

latent_generic1 <- list(
  options = "Cmatrix",
  constr = FALSE,
  hypers = function() {
    labels <- c("Beta for %s", "Beta_intern for %s")
    list(precision_default(), hyper_default("proportion", "beta", "beta(%s)", labels, "normal", c(0, 0.1), 2))
  },
  size = function(term) matrix_size(term),
  build = function(term, ids) {
    entries <- term_option(term, "Cmatrix", read_symmetric)
    spectrum <- matrix_spectrum(entries, paste("`Cmatrix` in", term$where))
    top <- max(spectrum$values)
    if (top <= 0) {
      abort("{.arg Cmatrix} in {term$where} must have a positive eigenvalue.")
    }
    entries$diagonal <- 1 - entries$diagonal / top
    entries$value <- -entries$value / top
    list(
      penalties = c(list(penalty(stencil(list(seq_along(ids))))), matrix_penalties(entries, factor = 2L)),
      deficiency = 0,
      law = function(rank) block("proper_graph", c(rank, rbind(spectrum$values / top, spectrum$counts)), 1:2)
    )
  }
)

#' The number of rows of a term's `Cmatrix`
#' @param term List from `f()`.
#' @noRd
matrix_size <- function(term) nrow(term_option(term, "Cmatrix", check_square))
