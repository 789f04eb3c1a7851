# `post-joint.R` says what a joint family's list holds.
family_multinomial <- list(
  joint = TRUE,
  one_sided = TRUE,
  links = "logit",
  size = "trials",
  hypers = function() list(),
  read = function(y, name, what) {
    counted <- is.matrix(y) || is.list(y)
    if (!counted && !is.factor(y) && !is.character(y) && !is.logical(y)) {
      abort("{what} must be a factor or a matrix of counts, but is {describe(y)}.", "Convert it with {.fn factor}.")
    }
    y <- if (counted) whole_rows(y, name, what) else category_dummies(as.factor(y), what)
    for (k in seq_len(ncol(y))) {
      check_counts(y[, k], response_label(name, k, ncol(y)), "multinomial")
    }
    others <- y[, -1L, drop = FALSE]
    list(columns = colnames(y), y = others, linked = log((others + 0.5) / (y[, 1L] + 0.5)), counted = counted)
  },
  observed = function(y, size) cbind(size - rowSums(y), y),
  lower = function(y, rows, size, link) {
    size <- if (length(size) > 1L) rep(size, each = ncol(y)) else size
    list(new_likelihood(if (ncol(y) == 1L) "binomial" else "multinomial", link, c(t(rows)), c(t(y)), size, ncol(y)))
  },
  shares = function(eta, link) softmax(c(list(0 * eta[[1L]]), eta)),
  variance = function(share, eta, size) size * share * (1 - share),
  cdf = function(y, share, eta, size) stats::pbinom(y, size, share),
  log_density = function(y, shares, eta) {
    terms <- Map(function(y, share) y * log(pmax(share, 1e-300)) - lgamma(y + 1), y, shares)
    Reduce(`+`, terms) + lgamma(Reduce(`+`, y) + 1)
  },
  random = function(shares, eta, size) {
    rest <- Reduce(`+`, shares, accumulate = TRUE, right = TRUE)
    for (k in seq_along(shares)) {
      shares[[k]][] <- stats::rbinom(length(rest[[k]]), size, pmin(shares[[k]] / pmax(rest[[k]], 1e-300), 1))
      size <- size - shares[[k]]
    }
    shares
  }
)
