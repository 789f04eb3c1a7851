# `correlated = TRUE`: the innovations of a term's groups have a full covariance.
#
# Each group has its own sd. The correlations come from partial ones, each given the earlier groups, whose beta
# priors make every correlation matrix equally likely (Lewandowski, Kurowicka and Joe 2009).

#' Give a term the hyperparameters of its covariances
#' @param term List from its own `prepare()`.
#' @param with_scale Function of a group's number, which prepares the term on that group's scale.
#' @return The term, with `covariances`: for each of its own sds, the places of the groups' `sds` and `partials`.
#' @noRd
prepare_correlated <- function(term, with_scale) {
  sds <- which(vapply(term$hypers, function(hyper) hyper$kind == "log_precision", NA))
  levels <- term$levels
  served <- !term$type %in% c("state", "var1", "level_shift") && !(term$type == "season" && length(sds) > 1L)
  if (!all(served, length(levels) > 1L, term$shared, is.null(term$options[["graph"]]))) {
    abort(
      "{term$where} cannot be correlated.",
      "That needs several groups, from {.arg by} or the response's columns; a term with an {.arg sd}, and only one for a
       season; and neither {.arg graph} nor {.code shared = FALSE}."
    )
  }
  if (length(levels) > 20L) {
    abort(
      "{term$where} would correlate {length(levels)} groups; the limit is 20.",
      "A {.arg graph} suits many.",
      kind = "limit"
    )
  }
  groups <- lapply(seq_along(levels), function(g) label_hypers(with_scale(g)$hypers, levels[g]))
  term$own_hypers <- length(term$hypers)
  term$covariances <- vector("list", length(sds))
  for (k in which(!have(term$hypers[sds], "static"))) {
    state <- sd_subjects(term$hypers[sds[k]])
    partials <- partial_hypers(length(levels), function(j, g) sprintf("cor(%s[%s,%s])", state, levels[j], levels[g]))
    added <- c(lapply(groups[-1L], `[[`, sds[k]), partials)
    places <- length(term$hypers) + seq_along(added)
    term$covariances[[k]] <- list(
      sds = c(sds[k], utils::head(places, length(levels) - 1L)),
      partials = places[-seq_along(levels[-1L])]
    )
    term$hypers <- c(replace(term$hypers, sds[k], groups[[1L]][sds[k]]), unname(added))
  }
  `[[<-`(term, "times", if (term$times == "any") "any" else "grid")
}

#' The hyperparameters of a correlation matrix
#' @param count Its size.
#' @param label Function of the numbers of two rows, which names their correlation.
#' @noRd
partial_hypers <- function(count, label) {
  partial <- function(j, g) {
    name <- label(j, g)
    shape <- (count + 1 - j) / 2
    hyper <- new_hyper("correlation", if (j > 1L) paste("partial", name) else name, prior_beta(shape, shape), name)
    c(hyper, list(starts = 0), if (j > 1L) list(derived = name), if (g == 2L) list(correlated = count))
  }
  pairs <- which(upper.tri(diag(count)), arr.ind = TRUE)
  unname(Map(partial, pairs[, 1L], pairs[, 2L]))
}

#' One of a path's equations, whitened across the groups
#' @param covariance List of the places of the `sds` and the `partials`.
#' @param rows Stencil, group after group.
#' @param weight Numeric or traced vector: its precision under the first group's sd.
#' @param theta List of traced numbers.
#' @return A list of the `penalties`, and the `log_det` that the whitening adds.
#' @noRd
correlated_penalties <- function(covariance, rows, weight, theta) {
  count <- length(covariance$sds)
  each <- rows$count %/% count
  root <- correlation_root(theta[covariance$partials], count)
  cells <- function(g) (g - 1L) * each + seq_len(each)
  inverse <- penalties <- list()
  log_det <- 0
  for (g in seq_len(count)) {
    earlier <- function(j) -Reduce(`+`, lapply(j:(g - 1L), function(m) root[[g]][[m]] * inverse[[m]][[j]]))
    own <- if (g > 1L) exp((theta[[covariance$sds[g]]] - theta[[covariance$sds[1L]]]) / 2) else 1
    inverse[[g]] <- lapply(c(lapply(seq_len(g - 1L), earlier), list(own)), `/`, root[[g]][[g]])
    scale <- function(one, by) {
      parameter <- parameter_product(one$parameter, by$parameter, theta[[1L]]$tape)
      with_fields(one, value = one$value * by$value, parameter = parameter)
    }
    entries <- lapply(seq_len(g), function(j) {
      lapply(take_rows(rows, cells(j))$entries, scale, as_scaled(inverse[[g]][[j]]))
    })
    penalties[[g]] <- penalty(sparse_rows(each, unlist(entries, recursive = FALSE)), entries_at(weight, cells(g)))
    log_det <- log_det + 2 * each * log(inverse[[g]][[g]])
  }
  list(penalties = penalties, log_det = log_det)
}
