# Models with a user's structure matrix. `lower_f()` says what a model's list holds.

latent_generic0 <- list(
  title = "Generic0 model",
  options = c("Cmatrix", "precision"),
  read = function(term) {
    check_exact_precision(term)
    read_structure(term)
  },
  size = function(term) nrow(term$options$Cmatrix),
  build = function(term, ids, theta) {
    entries <- term_option(term, "Cmatrix", read_symmetric)
    entries$rooted <- term[["rooted"]]
    check_semidefinite(entries, paste("`Cmatrix` in", term$where))
    list(penalties = matrix_penalties(entries, exp(theta[[1L]])), deficiency = 0, unit = 1 / mean(entries$diagonal))
  }
)

latent_generic1 <- list(
  title = "Generic1 model",
  options = "Cmatrix",
  read = function(term) {
    what <- paste("`Cmatrix` in", term$where)
    graph <- proper_graph(read_symmetric(term_option(term, "Cmatrix", read_matrix), what), what, repeats = TRUE)
    term$options$Cmatrix <- NULL
    c(term, list(graph = graph))
  },
  hypers = function(term) {
    labels <- c("Beta for %s", "Beta_intern for %s")
    list(precision_default(), hyper_default("proportion", "beta", "beta(%s)", labels, "normal", c(0, 0.1), 2))
  },
  size = function(term) length(term$graph$complement$diagonal),
  build = function(term, ids, theta) {
    # Copies in groups or replicates have no spectral form.
    copied <- any(c("group", "replicate") %in% names(term$options))
    graph <- if (copied) term$graph[c("complement", "values", "counts")] else term$graph
    own <- graph_penalties(graph, stencil(list(seq_along(ids))), exp(theta[[1L]]), theta[[2L]])
    list(penalties = own$penalties, deficiency = 0, log_det = function(rank) own$log_det)
  }
)

#' A term whose `Cmatrix` is a matrix, even if it was given as a file
#' @param term List from `f()`.
#' @noRd
read_structure <- function(term) {
  term$options$Cmatrix <- term_option(term, "Cmatrix", read_matrix)
  term
}
