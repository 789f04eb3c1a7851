# Models with a user's structure matrix. `lower_f()` says what a model's list holds.

latent_generic0 <- list(
  options = "Cmatrix",
  read = function(term) read_structure(term),
  constr = FALSE,
  hypers = function(term) list(precision_default()),
  size = function(term) nrow(term$options$Cmatrix),
  build = function(term, ids, theta) {
    entries <- term_option(term, "Cmatrix", read_symmetric)
    check_semidefinite(entries, paste("`Cmatrix` in", term$where))
    list(penalties = matrix_penalties(entries, exp(theta[[1L]])), deficiency = 0, unit = 1 / mean(entries$diagonal))
  }
)

latent_generic1 <- list(
  options = "Cmatrix",
  read = function(term) read_structure(term),
  constr = FALSE,
  hypers = function(term) {
    labels <- c("Beta for %s", "Beta_intern for %s")
    list(precision_default(), hyper_default("proportion", "beta", "beta(%s)", labels, "normal", c(0, 0.1), 2))
  },
  size = function(term) nrow(term$options$Cmatrix),
  build = function(term, ids, theta) {
    entries <- term_option(term, "Cmatrix", read_symmetric)
    spectrum <- matrix_spectrum(entries, paste("`Cmatrix` in", term$where))
    top <- max(spectrum$values)
    if (top <= 0) {
      abort("{.arg Cmatrix} in {term$where} must have a positive eigenvalue.")
    }
    entries$diagonal <- 1 - entries$diagonal / top
    entries$value <- -entries$value / top
    # tau (I - beta C) is tau (1 - beta) I + tau beta (I - C), and neither part cancels as beta nears one.
    beta <- 1 / (1 + exp(-theta[[2L]]))
    rest <- 1 / (1 + exp(theta[[2L]]))
    tau <- exp(theta[[1L]])
    list(
      penalties = c(list(penalty(stencil(list(seq_along(ids))), tau * rest)), matrix_penalties(entries, tau * beta)),
      deficiency = 0,
      log_det = function(rank) trace_call("sum", spectrum$counts * log(rest + beta * (1 - spectrum$values / top)), 1L)
    )
  }
)

#' A term whose `Cmatrix` is a matrix, even if it was given as a file
#' @param term List from `f()`.
#' @noRd
read_structure <- function(term) {
  term$options$Cmatrix <- term_option(term, "Cmatrix", read_matrix)
  term
}
