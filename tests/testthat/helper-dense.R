# Independent answers by dense algebra.

# The posterior of y = a x + noise, where x has precision q on the null space of `constraints`.
# `log_constant` is the prior's log normalising constant.
dense_posterior <- function(y, a, q, precision, log_constant = 0, constraints = NULL) {
  basis <- if (is.null(constraints)) diag(ncol(a)) else null_space(constraints)
  seen <- !is.na(y)
  precision <- rep_len(precision, length(y))[seen]
  design <- (a %*% basis)[seen, , drop = FALSE]
  posterior <- crossprod(basis, q %*% basis) + crossprod(design, precision * design)
  covariance <- basis %*% solve(posterior, t(basis))
  mean <- drop(covariance %*% crossprod(a[seen, , drop = FALSE], precision * y[seen]))
  evidence <- sum(dnorm(y[seen], drop(a %*% mean)[seen], 1 / sqrt(precision), log = TRUE)) -
    sum(mean * q %*% mean) / 2 +
    log_constant +
    ncol(basis) / 2 * log(2 * pi) -
    c(determinant(posterior)$modulus) / 2
  list(
    mean = mean,
    sd = sqrt(diag(covariance)),
    evidence = evidence,
    covariance = covariance,
    predictor = drop(a %*% mean),
    predictor_sd = sqrt(pmax(rowSums((a %*% covariance) * a), 0))
  )
}

null_space <- function(rows) qr.Q(qr(t(rows)), complete = TRUE)[, -seq_len(nrow(rows)), drop = FALSE]

block_diagonal <- function(...) as.matrix(Matrix::bdiag(...))

indicator <- function(index, n, weights = 1) {
  a <- outer(index, seq_len(n), "==") * weights
  replace(a, is.na(a), 0)
}

# Rows that apply `values` to each run of neighbours.
running <- function(n, values, cyclic = FALSE) {
  starts <- seq_len(if (cyclic) n else n - length(values) + 1)
  t(vapply(starts, function(s) replace(numeric(n), (s + seq_along(values) - 2) %% n + 1, values), numeric(n)))
}

pseudo_inverse_scale <- function(structure) {
  e <- eigen(structure, symmetric = TRUE)
  kept <- e$values > 1e-9
  exp(mean(log(drop(e$vectors[, kept]^2 %*% (1 / e$values[kept])))))
}

fixed_at <- function(theta) list(initial = theta, fixed = rep(TRUE, length(theta)))

expect_input_error <- function(code, pattern) expect_error(code, pattern, class = "dynla_error_input")
