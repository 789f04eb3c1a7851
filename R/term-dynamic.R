# `dynamic()`: coefficients that follow a walk or a trend.

special_dynamic <- list(
  arguments = function(x = NULL, order = 1, sd = NULL, df = NULL) NULL,
  graph = TRUE,
  carries = function(term) TRUE,
  prepare = function(term, context) {
    if (is.null(term[["x"]])) {
      abort("{term$where} needs a covariate.")
    }
    order <- term_option(term, "order", check_number, min = 1, max = 2, whole = TRUE)
    label <- deparse1(term[["x"]], backtick = is.call(term[["x"]]))
    term$contrasts <- context$levelled
    check_width(context$frame$rows, nlevels(context$values$x), term$where)
    x <- dynamic_design(context$values$x, term$contrasts)
    term$states <- paste0(term$name %||% label, colnames(x))
    seen <- unname(asplit(x[!is.na(context$frame$y), , drop = FALSE], 2L))
    size <- vapply(seen, typical_size, 0)
    if (any(size == 0)) {
      abort(
        "{.var {term$states[size == 0][1L]}} in {term$where} is zero wherever the response is observed.",
        kind = c("constant", "input")
      )
    }
    share <- default_shares[[c("dynamic", "slope")[order]]] / (size * context$scales$gap^(order - 0.5))
    hypers <- sd_hypers(term, one_each(term$options$sd, term$states, paste("`sd` in", term$where)), term$states, share)
    term$scale <- term$scale / max(size)
    term$firsts <- paste0(rep(term$states, each = order), c("", "_slope")[seq_len(order)])
    if (context$scales$one_sided) {
      widths <- vapply(seen, covariate_width, 0, context$levelled)
      sds <- coefficient_reach(context$scales, context$levelled, TRUE) / ifelse(widths > 0, widths, size)
      term$weak <- weak_swing(term, c(rbind(sds, if (order == 2) 0.1 * sds / context$scales$gap)))
      term$allowance <- sds * vapply(seen, distance_from_zero, 0)
    }
    absorbs <- paste0(label, if (is.logical(context$values$x)) "TRUE" else colnames(x))
    c(term, list(order = order, hypers = hypers, times = c("any", "either")[order], absorbs = absorbs))
  },
  path = function(term, grid, theta, values) {
    x <- dynamic_design(values$x, term$contrasts)
    paths <- lapply(lapply(theta, precision_of), function(precision) {
      if (term$order == 1) walk_path(grid, precision) else trend_path(grid, Inf, precision)
    })
    path <- join_paths(paths)
    path$loads <- lapply(seq_along(paths), function(j) list(path$states[[j]], replace(x[, j], is.na(x[, j]), 0)))
    path
  }
)

#' The columns that a dynamic coefficient multiplies, named by what follows the covariate's name
#' @param x Vector, matrix or factor.
#' @param contrasts Flag: does a factor's first level go without?
#' @noRd
dynamic_design <- function(x, contrasts) {
  if (is.factor(x)) {
    return(stats::contr.treatment(levels(x), contrasts = contrasts)[as.integer(x), , drop = FALSE])
  }
  names <- if (NCOL(x) == 1L) "" else colnames(x) %||% seq_len(ncol(x))
  matrix(as.double(x), NROW(x), dimnames = list(NULL, names))
}
