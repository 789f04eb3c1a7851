# Vectors of correlated effects, whose precision matrix `W` has a Wishart prior. The nodes are all the first components,
# then all the second, and so on. `lower_f()` says what a model's list holds.
#
# Each model's `root(theta, k)` gives the `rows` of some `B` with `W = B'B`, each a list by column with
# `NULL` for zero; the `log_det` of `W`; and the `log_jacobian` of its distinct entries in `theta`.

#' @param title String.
#' @param order Whole number `k`, or `NULL` if that is the term's option `order`.
#' @param root,hypers Functions: as above, and of `k`.
#' @param param Function of `k`: the default degrees of freedom and diagonal of the prior's matrix.
#' @noRd
wishart_model <- function(title, order, root, hypers, param) {
  list(
    title = title,
    options = if (is.null(order)) "order",
    read = function(term) {
      k <- order %||% term_option(term, "order", check_number, min = 2, max = 24, whole = TRUE)
      if (k > 1L && is.null(term$options[["n"]]) && is.null(term$options[["values"]])) {
        abort("{term$where} needs {.arg n}, the number of nodes in all {k} components together.")
      }
      read_wishart(c(term, list(order = k)), lapply(hypers(k), `[[`, "keys"), param(k))
    },
    hypers = function(term) hypers(term[["order"]] %||% order %||% 2L),
    settle = function(term) {
      if (length(term$ids) %% term$order != 0) {
        abort("{term$where} has {length(term$ids)} nodes, which {term$order} components cannot share equally.")
      }
      words <- sprintf("Wishart with %g degrees of freedom, jointly", term$wishart$df)
      with_fields(term, hypers = lapply(term$hypers, with_fields, words = words, joint = TRUE))
    },
    build = function(term, ids, theta) {
      own <- root(theta, term$order)
      nodes <- unname(split(seq_along(ids), rep(seq_len(term$order), each = length(ids) / term$order)))
      rows <- function(row) penalty(stencil(nodes[lengths(row) > 0L], row[lengths(row) > 0L]), 1)
      log_det <- function(rank) rank / term$order * own$log_det
      list(penalties = lapply(own$rows, rows), deficiency = 0, sums = nodes, whole_log_det = log_det)
    },
    log_prior = function(term, theta) {
      own <- root(theta, term$order)
      own$log_jacobian + wishart_density(own, term$wishart$df, term$wishart$matrix)
    }
  )
}

#' A term with its `wishart` prior's `df` and `matrix`, which leave its options for the hyperparameters
#' @param term List from `f()`, with its `order`.
#' @param keys List with the names of each hyperparameter.
#' @param default Numeric vector of two.
#' @noRd
read_wishart <- function(term, keys, default) {
  k <- term$order
  given <- c(list(term$options), named_hypers(keys, term$options[["hyper"]], term$where))
  stated <- function(name) Filter(length, lapply(given, function(own) if (is.list(own)) own[[name]]))
  if (!all(grepl("^(wishart.d|none)$", tolower(unlist(stated("prior"))))) || length(stated("param")) > 1L) {
    abort("{term$where} has one Wishart prior, whose {.arg param} goes with its first hyperparameter.")
  }
  param <- c(stated("param"), list(c(default[1L], rep(default[2L], k), numeric(choose(k, 2L)))))[[1L]]
  if (!is.numeric(param) || length(param) != 1L + length(keys) || !all(is.finite(param))) {
    abort("{.arg param} in {term$where} must be {1L + length(keys)} numbers, but is {describe(param)}.")
  }
  matrix <- replace(diag(param[1L + seq_len(k)] / 2, k), lower.tri(diag(k)), param[-seq_len(k + 1L)])
  matrix <- matrix + t(matrix)
  if (param[1L] <= k - 1 || min(eigen(matrix, TRUE, TRUE)$values) <= 0) {
    abort("The Wishart of {term$where} needs over {k - 1} degrees of freedom, and a positive definite matrix.")
  }
  without <- function(own) if (is.list(own)) own[!names(own) %in% c("prior", "param")] else own
  term$options <- with_fields(without(term$options), hyper = lapply(term$options[["hyper"]], without))
  c(term, list(wishart = list(df = param[1L], matrix = matrix)))
}

#' The log density of `W`, whose mean is `df` times the inverse of a matrix
#' @param root List from a model's `root()`.
#' @param df,matrix Number and numeric matrix.
#' @noRd
wishart_density <- function(root, df, matrix) {
  k <- nrow(matrix)
  trace <- 0
  for (row in root$rows) {
    used <- which(lengths(row) > 0L)
    for (i in used) {
      for (j in used[matrix[i, used] != 0]) {
        trace <- trace + row[[i]] * row[[j]] * matrix[i, j]
      }
    }
  }
  constant <- df * (c(determinant(matrix)$modulus) - k * log(2)) / 2 - choose(k, 2L) * log(pi) / 2
  (root$log_det * (df - k - 1) - trace) / 2 + constant - sum(lgamma((df + 1 - seq_len(k)) / 2))
}

#' `root()` for the marginal log precisions, and then the correlations on their internal scale
#' @param theta List of numbers, traced or not.
#' @param k Whole number up to 3.
#' @noRd
marginal_root <- function(theta, k) {
  rho <- lapply(theta[-seq_len(k)], function(one) tanh(one / 2))
  # Each component is regressed on those before it, which leaves this share of its variance.
  left <- c(list(1), lapply(theta[k + 1L][k > 1L], function(one) 1 / cosh(one / 2)^2))
  slopes <- list(list(), rho[1L])
  if (k == 3L) {
    slopes[[3L]] <- Map(function(own, other) (own - rho[[1L]] * other) / left[[2L]], rho[2:3], rho[3:2])
    left[[3L]] <- 1 - slopes[[3L]][[1L]] * rho[[2L]] - slopes[[3L]][[2L]] * rho[[3L]]
  }
  row <- function(i) {
    entry <- function(by, one) by * exp((one - log(left[[i]])) / 2)
    c(Map(entry, c(lapply(slopes[[i]], `-`), 1), theta[seq_len(i)]), vector("list", k - i))
  }
  total <- Reduce(`+`, theta[seq_len(k)])
  log_det <- total - Reduce(`+`, lapply(left, log))
  # The steps are from `W` to its inverse, from that to variances and correlations, and from those to `theta`.
  slopes_of_rho <- lapply(theta[-seq_len(k)], function(one) -log(2 * cosh(one / 2)^2))
  log_jacobian <- Reduce(`+`, slopes_of_rho, (k + 1) * (log_det - total / 2))
  list(rows = lapply(seq_len(k), row), log_det = log_det, log_jacobian = log_jacobian)
}

#' @param k Whole number up to 3, whose model's hyperparameters are wanted.
#' @noRd
marginal_hypers <- function(k) {
  precision <- function(i) {
    own <- precision_default("flat", NULL)
    keys <- if (k == 1L) own$keys else paste0(c("prec", "log precision"), i)
    labels <- sprintf("%s (component %d)", own$labels, i)
    with_fields(own, keys = keys, name = sprintf("sd(%%s[%d])", i), labels = labels)
  }
  correlation <- function(pair) {
    labels <- sprintf(c("Rho%d:%d for %%s", "Rho_internal%d:%d for %%s"), pair[1L], pair[2L])
    keys <- paste0(c("cor", "logit correlation"), if (k > 2L) paste(pair, collapse = ""))
    name <- sprintf("cor(%%s[%d,%d])", pair[1L], pair[2L])
    own <- hyper_default("correlation", c(keys, "rho"[k == 2L]), name, labels, "flat", NULL, if (k == 2L) 4 else 0)
    c(own, list(scale = list(starts = 0)))
  }
  c(lapply(seq_len(k), precision), if (k > 1L) utils::combn(k, 2L, correlation, simplify = FALSE))
}

#' `root()` for the Cholesky factor of `W`: the logs of its diagonal, and then its other entries by column
#' @inheritParams marginal_root
#' @noRd
cholesky_root <- function(theta, k) {
  places <- replace(diag(seq_len(k), k), lower.tri(diag(k)), seq_along(theta)[-seq_len(k)])
  entry <- function(place) if (place > k) theta[[place]] else if (place > 0L) exp(theta[[place]])
  list(
    rows = lapply(seq_len(k), function(j) lapply(places[, j], entry)),
    log_det = 2 * Reduce(`+`, theta[seq_len(k)]),
    log_jacobian = Reduce(`+`, Map(`*`, theta[seq_len(k)], k + 2 - seq_len(k)), k * log(2))
  )
}

#' @param k Whole number, whose model's hyperparameters are wanted.
#' @noRd
cholesky_hypers <- function(k) {
  lapply(seq_len(choose(k + 1L, 2L)), function(i) {
    labels <- rep(sprintf("Theta%d for %%s", i), 2L)
    own <- hyper_default("plain", character(), sprintf("theta%d(%%s)", i), labels, "flat", NULL, 2 * (i <= k))
    c(own, list(scale = list(starts = own$initial)))
  })
}

latent_iid1d <- wishart_model("IID1D model", 1L, marginal_root, marginal_hypers, function(k) c(2, 1e-4))
latent_iid2d <- wishart_model("IID2D model", 2L, marginal_root, marginal_hypers, function(k) c(4, 1))
latent_iid3d <- wishart_model("IID3D model", 3L, marginal_root, marginal_hypers, function(k) c(7, 1))
latent_iidkd <- wishart_model("IIDKD model", NULL, cholesky_root, cholesky_hypers, function(k) c(30, 1))
