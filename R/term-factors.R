# `factors()`: autoregressions with unit innovations, which the columns of a response share through their loadings.
#
# Each factor has an *anchor*: a column on which its loading is positive, and on which later factors have none.

special_factors <- list(
  arguments = function(k = 1, ar = 1) NULL,
  spans = TRUE,
  prepare = function(term, context) {
    parts <- term[["parts"]]
    if (length(parts) < 2L) {
      abort("{term$where} needs a response with several columns, such as {.code cbind(a, b)}.")
    }
    if (!term$shared) {
      abort("The groups of {term$where} must share its loadings.", "Remove {.arg shared}.")
    }
    count <- term_option(term, "k", check_number, min = 1, max = min(length(parts) - 1L, 20L), whole = TRUE)
    order <- term_option(term, "ar", check_number, min = 0, max = 12, whole = TRUE)
    term$states <- paste0(term$name %||% "factor", seq_len(count))
    guess <- guess_factors(context$scales$parts, count)
    of_factor <- function(j) {
      own <- ar_hypers(list(states = "ar", where = term$where, continuous = FALSE), order, 1)
      own <- lapply(own, function(hyper) `[[<-`(hyper, "starts", 0))
      if (order) {
        own[[1L]]$starts <- 2 * atanh(guess$correlations[j])
      }
      label <- function(name) sub("^(partial[(])?(ar[0-9]+)", sprintf("\\1\\2(%s)", term$states[j]), name)
      rename_hypers(own, label)
    }
    free <- outer(seq_along(parts), seq_len(count), function(i, j) match(i, guess$anchors, count) >= j)
    term$loaded <- which(free, arr.ind = TRUE)
    innovation_sds <- sqrt(1 - (order > 0) * guess$correlations^2)
    widths <- vapply(context$scales$parts, `[[`, 0, "change")
    starts <- guess$loadings * rep(innovation_sds, each = length(parts)) / widths
    loading <- function(k, i, j) {
      anchor <- which(term$loaded[, 1L] == guess$anchors[j] & term$loaded[, 2L] == j)
      size <- max(starts[guess$anchors[j], j], 0.01)
      name <- sprintf("loading(%s,%s)", term$states[j], parts[i])
      loading_hyper(name, widths[i], if (k == anchor) log(size) else starts[i, j] / size, anchor - k)
    }
    loadings <- Map(loading, seq_len(nrow(term$loaded)), term$loaded[, 1L], term$loaded[, 2L])
    hypers <- c(unname(loadings), unlist(lapply(seq_len(count), of_factor), recursive = FALSE))
    c(term, list(order = order, hypers = hypers, times = "grid", stationary = TRUE))
  },
  path = function(term, grid, theta, values) {
    loadings <- seq_len(nrow(term$loaded))
    of_factor <- function(j) {
      own <- theta[length(loadings) + (j - 1L) * term$order + seq_len(term$order)]
      new_path(grid$size, list(stencil(list(seq_len(grid$size)))), ar_disturbances(grid$depth, 1, own, TRUE), NULL)
    }
    path <- join_paths(lapply(seq_along(term$states), of_factor))
    rows <- split(seq_along(values$part), values$part)
    path$loads <- lapply(loadings, function(k) {
      hyper <- term$hypers[[k]]
      relative <- if (is.null(hyper[["anchor"]])) exp(theta[[k]]) else theta[[k]] * exp(theta[[k + hyper$anchor]])
      loading <- hyper$width * relative
      list(path$states[[term$loaded[k, 2L]]], loading, rows[[term$loaded[k, 1L]]])
    })
    path
  }
)

#' The hyperparameter of a loading, in units of its column's scale
#'
#' An anchor's is the log of its loading. Any other is its ratio to that, from which its loading is `derived`. Priors on
#' the loadings themselves would together push the factor's scale up, the more so the more columns there are.
#' @param name String.
#' @param width Number: the scale of its column.
#' @param start Number, on the internal scale.
#' @param anchor Integer: how many places later its anchor's comes, or 0 for an anchor.
#' @noRd
loading_hyper <- function(name, width, start, anchor) {
  own <- if (anchor) {
    words <- paste(describe_normal(0, 2 * width), "for each unit of its anchor's loading, in that column's scale")
    prior <- list(prior = "normal", param = c(0, 1 / 4), words = words)
    c(list(kind = "plain", name = paste("relative", name), derived = name, anchor = anchor), prior)
  } else {
    words <- paste0(describe_normal(0, 2 * width), ", above 0")
    list(kind = "log_positive", name = name, prior = "normal_above", param = c(0, 1, 0, 2), words = words)
  }
  c(own, list(centre = 0, width = width, starts = start))
}

#' The principal components of some columns, turned so that they meet their anchors
#'
#' The first anchor is the column that the components explain best, and each later one is that which they explain best
#' beyond the earlier anchors.
#' @param scales List with `data_scales()` for each column.
#' @param count Number of factors.
#' @return A list of the `anchors`, the matrix of `loadings` on factors of variance one, and those factors' first
#'   `correlations` in time.
#' @noRd
guess_factors <- function(scales, count) {
  series <- lapply(scales, function(own) own$series())
  keys <- lapply(series, function(own) paste(cumsum(c(TRUE, diff(own$position) <= 0)), own$position))
  cells <- unique(unlist(keys[order(-lengths(keys))]))
  sds <- vapply(series, function(own) max(stats::sd(own$value), 1e-100, na.rm = TRUE), 0)
  standardise <- function(own, keys, sd) {
    replace(numeric(length(cells)), match(keys, cells), (own$value - mean(own$value)) / sd)
  }
  x <- do.call(cbind, Map(standardise, series, keys, sds))
  components <- eigen(crossprod(x) / length(cells), symmetric = TRUE)
  vectors <- components$vectors[, seq_len(count), drop = FALSE]
  roots <- sqrt(pmax(components$values[seq_len(count)], 1e-6))
  decomposition <- qr(t(vectors) * roots, LAPACK = TRUE)
  turn <- qr.Q(decomposition) * rep(ifelse(diag(qr.R(decomposition)) < 0, -1, 1), each = count)
  scores <- x %*% (vectors %*% (turn / roots))
  lagged <- colSums(scores[-1L, , drop = FALSE] * scores[-nrow(scores), , drop = FALSE]) / pmax(colSums(scores^2), 1e-9)
  list(
    anchors = decomposition$pivot[seq_len(count)],
    loadings = 0.9 * sds * (vectors %*% (turn * roots)),
    correlations = pmax(pmin(lagged, 0.97), -0.97)
  )
}
