# A second-order walk on a lattice, whose nodes go down each column in turn. Its penalty is a thin plate's, or on a
# torus the squared Laplacian (Rue and Held 2005, section 3.4.2). `lower_f()` says what a model's list holds.
latent_rw2d <- list(
  title = "Random walk 2D",
  options = c("nrow", "ncol", "cyclic", "scale.model", "bvalue"),
  constr = TRUE,
  read = function(term) {
    term_option(term, "bvalue", check_number, 1, min = 1, max = 1)
    side <- function(name) term_option(term, name, check_number, min = 3, whole = TRUE)
    c(term, list(sides = c(side("nrow"), side("ncol")), cyclic = term_option(term, "cyclic", check_flag, FALSE)))
  },
  size = function(term) prod(term$sides),
  settle = function(term) {
    if (term_option(term, "scale.model", check_flag, FALSE)) {
      cells <- arrayInd(seq_along(term$ids), term$sides)
      null <- rbind(rep(1, nrow(cells)), if (!term$cyclic) t(scale(cells)))
      constraints <- sparse_rows(nrow(null), list(triplets(c(row(null)), col(null), c(null))))
      variances <- prior_variances(nrow(cells), lattice_penalties(term, 1), constraints)
      term$typical_variance <- exp(mean(log(variances)))
    }
    term
  },
  build = function(term, ids, theta) {
    scale <- term[["typical_variance"]] %||% 1
    penalties <- lattice_penalties(term, scale * exp(theta[[1L]]))
    list(penalties = penalties, deficiency = if (term$cyclic) 1 else 3, unit = 1 / scale)
  }
)

#' @param term List from `prepare_f()`.
#' @param weight Number, traced or not: the precision.
#' @noRd
lattice_penalties <- function(term, weight) {
  cells <- arrayInd(seq_len(prod(term$sides)), term$sides) - 1L
  rows <- function(down, across, values) {
    inside <- term$cyclic | (cells[, 1L] + max(down) < term$sides[1L] & cells[, 2L] + max(across) < term$sides[2L])
    node <- function(i, j) {
      (cells[inside, 1L] + i) %% term$sides[1L] + term$sides[1L] * ((cells[inside, 2L] + j) %% term$sides[2L]) + 1
    }
    stencil(Map(node, down, across), values)
  }
  list(
    penalty(rows(0:2, 0, c(1, -2, 1)), weight),
    penalty(rows(0, 0:2, c(1, -2, 1)), weight),
    penalty(rows(c(0, 1, 0, 1), c(0, 0, 1, 1), c(1, -1, -1, 1)), 2 * weight)
  )
}
