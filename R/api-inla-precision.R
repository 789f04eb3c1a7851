#' Scale a precision matrix, or draw from its normal
#'
#' `inla.scale.model()` multiplies each connected part of `Q` so that the geometric mean of its variances, under the
#' constraints, is one. A node with no neighbours gets a precision of one. `inla.qsample()` draws from the normal with
#' precision `Q` and mean `mu + solve(Q, b)`, given the constraints.
#'
#' @param Q Symmetric matrix, dense or sparse. For `inla.qsample()` it must be positive definite.
#' @param constr List of a matrix `A` and a vector `e`, for the constraints `A x = e`; or `NULL`.
#' @param eps Number. The variances are exact, so it is not needed.
#' @param n Whole number of draws.
#' @param b,mu Numeric vectors, or `NULL` for zeros.
#' @param sample Numeric matrix with one column a vector whose log density is wanted, in the place of draws; or `NULL`.
#' @param seed Whole number. 0 follows R's own seed, and a negative one goes on from the last call that had a seed.
#' @param logdens,compute.mean Flags: give the log densities, and the mean, too?
#' @param selection Integer vector of the entries wanted, or `NULL` for all.
#' @param ... R-INLA's `reordering`, `num.threads` and `verbose`, which are accepted and not needed.
#' @return `inla.scale.model()`: a sparse matrix. `inla.qsample()`: a matrix with one column a draw; or, with either
#'   flag, a list of that `sample`, its `logdens` and the `mean`. Under constraints the density is per unit of volume
#'   within them.
#' @examples
#' walk <- crossprod(diff(diag(5)))
#' sums <- list(A = matrix(1, 1, 5), e = 0)
#' inla.scale.model(walk, sums)
#' inla.qsample(2, walk + diag(1e-6, 5), constr = sums)
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.scale.model <- function(Q, constr = NULL, eps = NULL) {
  entries <- read_symmetric(Q, "`Q`")
  size <- length(entries$diagonal)
  part <- graph_components(size, entries$row, entries$column)
  alone <- tabulate(part, size)[part] == 1L
  entries$diagonal[alone] <- 1
  check_semidefinite(entries, "`Q`")
  given <- read_linear_constraints(constr, size, "`constr`")
  # Each constraint holds within each part.
  own <- if (!is.null(given)) Matrix::mat2triplet(Matrix::drop0(given$A %*% Matrix::Diagonal(x = as.double(!alone))))
  keys <- own$i + size * as.double(part[own$j])
  rows <- if (length(keys)) sparse_rows(length(unique(keys)), list(triplets(match(keys, unique(keys)), own$j, own$x)))
  improper <- function(error) abort("{.arg Q} leaves a direction free.", "Give {.arg constr} a row for each.")
  variances <- tryCatch(prior_variances(size, matrix_penalties(entries, 1), rows), dynla_error_numerical = improper)
  scale <- exp(stats::ave(log(variances), part))
  entries[c("diagonal", "value")] <- list(entries$diagonal * scale, entries$value * scale[entries$row])
  methods::as(shifted_matrix(entries, 0), "generalMatrix")
}

#' @rdname inla.scale.model
#' @export
inla.qsample <- function(n = 1L, Q, b = NULL, mu = NULL, sample = NULL, constr = NULL, ..., seed = 0L,
                         logdens = !is.null(sample), compute.mean = !is.null(sample), selection = NULL) {
  check_options(list(...), c("reordering", "num.threads", "verbose"), "`inla.qsample()`")
  normal <- constrained_normal(Q, b, mu, constr)
  size <- length(normal$mean)
  x <- if (is.null(sample)) {
    n <- check_number(n, "`n`", min = 1, max = max_drawn / size, whole = TRUE)
    normal$place(matrix(seeded_normals(n * size, seed), size))
  } else {
    check_nodes(as.matrix(check_values(sample, "`sample`")), size, "`sample`")
  }
  wanted <- check_places(selection %||% seq_len(size), size, "`selection`")
  names <- list(paste0("x:", wanted), paste0("sample:", seq_len(ncol(x))))
  draws <- matrix(x[wanted, ], length(wanted), dimnames = names)
  flags <- c(check_flag(logdens, "`logdens`"), check_flag(compute.mean, "`compute.mean`"))
  if (any(flags)) list(sample = draws, logdens = normal$log_density(x), mean = normal$mean[wanted]) else draws
}

# nolint end

#' @param x Vector or matrix; must be finite, with one row a node.
#' @param size Number of nodes.
#' @param what String.
#' @noRd
check_nodes <- function(x, size, what) {
  if (NROW(x) != size || !all(is.finite(x))) {
    abort("{what} must have a finite value for each of the {size} rows of {.arg Q}.")
  }
  x
}

#' A normal under constraints, by conditioning (Rue and Held 2005, section 2.3.3)
#' @param precision,b,mu,constr Any objects: the user's.
#' @return A list of its `mean`, and of two functions of a matrix with one column a vector: `place()`, which turns
#'   standard normals into draws, and `log_density()`.
#' @noRd
constrained_normal <- function(precision, b, mu, constr) {
  precision <- shifted_matrix(read_symmetric(precision, "`Q`"), 0)
  size <- nrow(precision)
  root <- tryCatch(Matrix::Cholesky(precision, LDL = FALSE, super = FALSE), warning = identity, error = identity)
  if (inherits(root, "condition")) {
    abort("{.arg Q} must be positive definite.", "Add a little to its diagonal.")
  }
  divide <- function(x, system = "A") as.matrix(Matrix::solve(root, x, system = system))
  vector <- function(x, what) check_nodes(as.vector(check_values(x %||% numeric(size), what)), size, what)
  centre <- vector(mu, "`mu`") + c(divide(vector(b, "`b`")))
  log_det <- 2 * sum(log(Matrix::diag(Matrix::expand(root)$L)))
  given <- read_linear_constraints(constr, size, "`constr`")
  correct <- identity
  if (!is.null(given)) {
    covariances <- divide(as.matrix(Matrix::t(given$A)))
    gram <- as.matrix(given$A %*% covariances)
    dependent <- function(error) abort("The rows of {.arg constr} must be independent.")
    gain <- tryCatch(covariances %*% solve(gram), error = dependent)
    correct <- function(x) x - gain %*% (as.matrix(given$A %*% x) - given$e)
    log_det <- log_det + c(determinant(gram)$modulus - determinant(as.matrix(Matrix::tcrossprod(given$A)))$modulus)
  }
  mean <- c(correct(cbind(centre)))
  log_density <- function(x) {
    squares <- colSums((x - mean) * as.matrix(precision %*% (x - mean)))
    (log_det - squares - (size - length(given$e)) * log(2 * pi)) / 2
  }
  list(mean = mean, place = function(z) correct(centre + divide(divide(z, "Lt"), "Pt")), log_density = log_density)
}

#' Standard normals under the `seed` of `inla.qsample()`
#' @param count Number of them.
#' @param seed Any object: the user's.
#' @noRd
seeded_normals <- function(count, seed) {
  if (check_number(seed, "`seed`", whole = TRUE) == 0 || (seed < 0 && is.null(seeded_stream$state))) {
    return(stats::rnorm(count))
  }
  with_seed(abs(seed), {
    if (seed < 0) {
      assign(".Random.seed", seeded_stream$state, globalenv()) # nolint: object_name_linter. It is R's own name.
    }
    values <- stats::rnorm(count)
    seeded_stream$state <- get(".Random.seed", globalenv())
    values
  })
}

seeded_stream <- new.env(parent = emptyenv())
