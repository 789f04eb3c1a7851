# Effects `z` with a design `Z`, whose states are `Z z` and then `z`. `lower_f()` says what the list holds.
latent_z <- list(
  title = "Z model",
  options = c("Z", "Cmatrix", "precision"),
  read = function(term) {
    check_exact_precision(term)
    term$design <- term_option(term, "Z", read_rectangle)
    count <- ncol(term$design)
    term$options$Z <- NULL
    term$options$Cmatrix <- term_option(term, "Cmatrix", read_matrix, Matrix::Diagonal(count))
    if (nrow(term$options$Cmatrix) != count) {
      abort("{.arg Cmatrix} in {term$where} must have one row for each of the {count} columns of {.arg Z}.")
    }
    term
  },
  size = function(term) sum(dim(term$design)),
  build = function(term, ids, theta) {
    count <- ncol(term$design)
    built <- latent_generic0$build(term, ids, theta)
    built$unit <- built$unit * max(sum(term$design^2) / nrow(term$design), 1e-100)
    states <- matrix_rows(rbind(term$design, Matrix::Diagonal(count)), padded = FALSE)
    c(built, list(size = count, states = states, sums = list(nrow(term$design) + seq_len(count))))
  }
)

#' Accept the high `precision` that R-INLA needs for a relation that is exact here
#' @param term List from `f()`.
#' @noRd
check_exact_precision <- function(term) {
  if (term_option(term, "precision", check_number, 1e8) < 1e5) {
    abort(
      "The relation that {term$where} describes is exact, so it cannot have the low {.arg precision}
       {term$options$precision}.",
      "Add an {.val iid} term."
    )
  }
}
