# Models on a graph. `lower_f()` says what a model's list holds.

latent_besag <- list(
  title = "Besags ICAR model",
  options = c("graph", "scale.model"),
  constr = TRUE,
  read = function(term) read_besag(term, term_option(term, "scale.model", check_flag, FALSE)),
  size = function(term) term$graph$size,
  build = function(term, ids, theta) besag_field(term, exp(theta[[1L]]))
)

latent_besagproper <- list(
  title = "Proper version of Besags ICAR model",
  options = "graph",
  read = function(term) {
    term <- read_besag(term, FALSE)
    c(term, list(spectrum = matrix_spectrum(graph_laplacian(term$graph), paste("`graph` in", term$where))))
  },
  size = function(term) term$graph$size,
  hypers = function(term) {
    labels <- c("Diagonal for %s", "Log diagonal for %s")
    diagonal <- hyper_default("log_positive", c("diag", "diagonal"), "diagonal(%s)", labels, "loggamma", c(1, 1), 1)
    list(precision_default(param = c(1, 5e-4), initial = 2), diagonal)
  },
  settle = function(term) with_fields(term, spectrum = constrained_spectrum(term)),
  build = function(term, ids, theta) {
    spectrum <- term$spectrum
    list(
      penalties = c(
        besag_field(term, exp(theta[[1L]]))$penalties,
        list(penalty(stencil(list(seq_along(ids))), exp(theta[[1L]] + theta[[2L]])))
      ),
      deficiency = 0,
      log_det = function(rank) trace_call("sum", spectrum$counts * log(pmax(spectrum$values, 0) + exp(theta[[2L]])), 1L)
    )
  }
)

# The nodes are the effects, and then the spatial field within them (Besag, York and Mollie 1991).
latent_bym <- list(
  title = "BYM model",
  options = c("graph", "scale.model"),
  constr = TRUE,
  read = latent_besag$read,
  size = function(term) term$graph$size,
  hypers = function(term) {
    part <- function(keys, name, labels) {
      own <- precision_default(param = c(1, 5e-4))
      with_fields(own, keys = keys, name = name, labels = sprintf("%s (%s component)", own$labels, labels))
    }
    # The slip in the second label is R-INLA's own.
    list(
      part(c("prec.unstruct", "log unstructured precision"), "sd(%s.noise)", c("iid", "idd")),
      part(c("prec.spatial", "log spatial precision"), "sd(%s.spatial)", "spatial")
    )
  },
  build = function(term, ids, theta) {
    n <- length(ids)
    field <- besag_field(term, exp(theta[[2L]]), n)
    noise <- penalty(stencil(list(seq_len(n), n + seq_len(n)), c(1, -1)), exp(theta[[1L]]))
    field$penalties <- c(list(noise), field$penalties)
    # R-INLA's constant has only half of the usual power of two pi.
    log_det <- function(rank) n * theta[[1L]] + (rank - n) * theta[[2L]] + rank * log(2 * pi) / 2
    c(field, list(size = 2L * n, whole_log_det = log_det))
  }
)

# The nodes are the effects, and then the scaled spatial field within them (Riebler et al. 2016).
latent_bym2 <- list(
  title = "BYM2 model",
  options = c("graph", "scale.model"),
  constr = TRUE,
  read = function(term) {
    if (!term_option(term, "scale.model", check_flag, TRUE)) {
      abort("{term$where} is a {.val bym2} model, which is always scaled.")
    }
    read_besag(term, TRUE)
  },
  size = function(term) term$graph$size,
  hypers = function(term) {
    phi <- hyper_default("proportion", "phi", "phi(%s)", c("Phi for %s", "Logit phi for %s"), "pc", c(0.5, 0.5), -3)
    phi$tables <- list(pc = function(param) mixing_prior(term, param))
    list(precision_default("pc.prec", c(1, 0.01)), phi)
  },
  build = function(term, ids, theta) {
    n <- length(ids)
    field <- besag_field(term, 1, n)
    rest <- 1 + exp(theta[[2L]])
    effects <- stencil(list(seq_len(n), n + seq_len(n)), list(1, -exp((theta[[2L]] - theta[[1L]] - log(rest)) / 2)))
    field$penalties <- c(list(penalty(effects, exp(theta[[1L]]) * rest)), field$penalties)
    # R-INLA's constant is that of the `n` effects given the field, and leaves out all of the field's own.
    c(field, list(size = 2L * n, log_det = function(rank) (n - rank) * (theta[[1L]] - log(2 * pi)) + n * log(rest)))
  }
)

#' The eigenvalues of a `"besagproper"` term's Laplacian, within the space that its constraints leave
#' @param term List from `prepare_f()`.
#' @noRd
constrained_spectrum <- function(term) {
  spectrum <- term$spectrum
  nodes <- seq_along(term$ids)
  if (!length(term$options[["extraconstr"]])) {
    # A sum to zero removes the constant vector, whose eigenvalue is zero.
    return(list(values = c(spectrum$values, 0[term$constr]), counts = c(spectrum$counts, -1[term$constr])))
  }
  rows <- read_constraints(term, if (term$constr) list(nodes), nodes)
  basis <- qr(as.matrix(sparseMatrix(rows$j, rows$i, x = rows$x, dims = c(length(nodes), max(rows$i)))))
  turned <- qr.qty(basis, t(qr.qty(basis, as.matrix(shifted_matrix(graph_laplacian(term$graph), 0)))))
  left <- -seq_len(basis$rank)
  list(values = eigen(turned[left, left, drop = FALSE], symmetric = TRUE, only.values = TRUE)$values, counts = 1)
}

#' Give a term its `graph`, the `connected` part of each node, and the `scale` of each if it is scaled
#' @param term List from `f()`.
#' @param scaled Flag.
#' @noRd
read_besag <- function(term, scaled) {
  graph <- term$graph <- term_option(term, "graph", read_graph)
  term$options$graph <- NULL
  term$connected <- graph_components(graph$size, graph$from, graph$to)
  if (scaled) {
    term$scale <- rep(1, graph$size)
    field <- besag_field(term, 1)
    members <- triplets(rep(seq_along(field$sums), lengths(field$sums)), unlist(field$sums))
    variances <- prior_variances(graph$size, field$penalties, sparse_rows(length(field$sums), list(members)))
    term$scale <- exp(stats::ave(log(variances), term$connected))
  }
  term
}

#' An intrinsic field on a graph. If it is scaled, an island is a standard normal; otherwise it is flat.
#' @param term List from `read_besag()`.
#' @param weight Number, traced or not: the precision.
#' @param base Number of nodes before the field's own.
#' @noRd
besag_field <- function(term, weight, base = 0L) {
  graph <- term$graph
  parts <- unname(split(base + seq_len(graph$size), term$connected))
  islands <- if (!is.null(term[["scale"]])) as.integer(unlist(parts[lengths(parts) == 1L])) else integer()
  edges <- penalty(
    stencil(list(base + graph$from, base + graph$to), c(1, -1)),
    weight * entries_at(term[["scale"]] %||% 1, graph$from)
  )
  list(
    penalties = list(edges, penalty(stencil(list(islands)), weight)),
    deficiency = length(parts) - length(islands),
    sums = parts[lengths(parts) > 1L]
  )
}

#' R-INLA's `pc` prior on the spatial share of a `"bym2"` term, against none
#'
#' The distance grows only as the root of the logit, so much of the prior's mass would lie at shares that are one to
#' rounding error. R-INLA's prior ends at a logit of 12, and is scaled to integrate to one up to there.
#' @param term List from `read_besag()`.
#' @param param Numeric vector `c(u, a)`, where the share is below `u` with probability `a`.
#' @noRd
mixing_prior <- function(term, param) {
  check_number(param[1L], paste("`param[1]` of the prior \"pc\" in", term$where), 0, 1, open = TRUE)
  laplacian <- graph_laplacian(term$graph, term$scale)
  laplacian$diagonal[laplacian$diagonal == 0] <- 1
  spectrum <- matrix_spectrum(laplacian, paste("`graph` in", term$where))
  excess <- ifelse(spectrum$values > 1e-9 * max(spectrum$values), 1 / spectrum$values, 0) - 1
  distance <- function(theta) {
    change <- outer(excess, stats::plogis(theta))
    sqrt(colSums(spectrum$counts * (change - log1p(change))))
  }
  words <- sprintf("pc, with P(phi < %.3g) = %.3g", param[1L], param[2L])
  rate <- -log1p(-param[2L]) / distance(stats::qlogis(param[1L]))
  # The end is smooth, for the sake of the integration, and keeps the mass that a sharp one would.
  taper <- function(theta) -pi / 4 * pmax(theta - 11, 0)^2 - log(-expm1(-rate * distance(12)))
  distance_prior(distance, rate, c(-10, 16), words, taper)
}
