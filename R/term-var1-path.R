# How the states of `var1()` start, move, and reach the response.

#' A term with the user's `loading`, as an array with time last, and with its states
#'
#' States that can give each column any constant take the place of the intercepts.
#' @param term List from `read_special()`.
#' @param columns Count of the response's columns.
#' @noRd
with_loading <- function(term, columns) {
  given <- in_order_of(term$options$loading, term[["parts"]])
  count <- if (length(dim(given)) > 1L) ncol(given) else length(given) %/% columns
  term$loading <- system_array(given, columns, max(count, 1L), paste("`loading` in", term$where))
  if (count > max_parts || any(apply(term$loading == 0, 2L, all))) {
    abort("{.arg loading} in {term$where} must have at most {max_parts} columns, of which none is all zero.")
  }
  names <- if (columns == 1L && is.null(dim(given))) names(given) else colnames(given)
  numbered <- paste0(term$name %||% "var", seq_len(count))
  term$states <- if (is.null(names)) numbered else paste0(term$name, "_"[length(term$name)], names)
  slices <- stacked_slices(term$loading)
  constants <- diag(columns)[rep_len(seq_len(columns), nrow(slices)), , drop = FALSE]
  `[[<-`(term, "absorbs", if (max(abs(qr.resid(qr(slices), constants))) < 1e-8) "(Intercept)")
}

#' A loading as a matrix, with the rows of each time in turn
#' @param loading Array with time last.
#' @noRd
stacked_slices <- function(loading) matrix(aperm(loading, c(1L, 3L, 2L)), ncol = ncol(loading))

#' The scales of the states, from those of the columns by least squares
#' @param term List from `with_loading()`.
#' @param scales List with `data_scales()` for each column.
#' @noRd
state_scales <- function(term, scales) {
  sizes <- sqrt(apply(term$loading^2, 1:2, mean))
  measure <- function(field) 1 / sqrt(colSums((sizes / vapply(scales, field, 0))^2))
  slices <- stacked_slices(term$loading)
  centres <- qr.coef(qr(slices), rep_len(vapply(scales, function(own) mean(own$series()$value), 0), nrow(slices)))
  centres <- replace(centres, is.na(centres) | is.null(term[["absorbs"]]), 0)
  one <- function(change, reach, centre) {
    list(change = change, range = centre + c(-0.5, 0.5) * reach, series = function() list(value = centre))
  }
  Map(one, measure(function(own) own$change), measure(function(own) diff(own$range) + own$change), centres)
}

#' A term whose first state, if it has an `initial_precision`, lies about a mean to which `initial` applies
#'
#' That is one step of an autoregression from the mean, with no intercept and the identity as its transition. So it has
#' the same Gibbs steps, whose prior is `term$first`, and the last of the term's hyperparameters.
#' @param term List from `read_special()`, with its `states` and `hypers`.
#' @noRd
with_first_precision <- function(term) {
  given <- term$options[["initial_precision"]]
  if (is.null(given)) {
    return(term)
  }
  what <- paste("`initial_precision` in", term$where)
  if (term$restricted || is.null(term$options[["initial"]])) {
    abort("{what} needs {.arg initial}, the prior of the first state's mean, and a process that is not stationary.")
  }
  count <- length(term$states)
  coefficients <- c(numeric(count), diag(count))
  fixed <- lapply(coefficients, function(value) c(conjugate_hyper("plain", "", value, NA), list(unlisted = TRUE)))
  own <- var1_innovations(given, paste0("first_", term$states), what)
  term$first <- list(mean = coefficients, sd = 0 * coefficients, wishart = own$wishart, stationary = FALSE)
  with_fields(term, hypers = c(term$hypers, fixed, own$hypers))
}

#' The whitened equations of an autoregression, whose coefficients are the parameters of the core's parametrisation
#' @param now,earlier Lists with the nodes of each state, and of what they regress on, if anything.
#' @param unit Integer: the node that is exactly one.
#' @param before Count of the parameters that come before these equations' own.
#' @noRd
var1_equations <- function(now, earlier, unit, before = 0L) {
  count <- length(now)
  columns <- c(now, list(rep(unit, length(now[[1L]]))), earlier)
  lapply(seq_len(count)[length(now[[1L]]) > 0L], function(i) {
    used <- which(seq_along(columns) <= i | seq_along(columns) > count)
    values <- lapply(used, function(j) list(value = 1, parameter = as.integer(before + (j - 1L) * count + i)))
    penalty(stencil(columns[used], values), 1)
  })
}

#' The core's parametrisation of those equations, with what its Gibbs steps need
#' @param prior List: the `mean` and `sd` of the coefficients, the `wishart` prior, and whether it is `stationary`.
#' @param states,sources Character vectors: the reports of the states, and of what they regress on.
#' @param later,earlier Integer vectors: the cells of each equation in those.
#' @param firsts Integer vector: the cells that have the stationary distribution.
#' @noRd
var1_parametrisation <- function(prior, states, later, sources, earlier, firsts = integer()) {
  cells <- lapply(list(later = later, earlier = earlier, firsts = firsts), as.integer)
  hypers <- seq_len(3L * choose(length(states) + 1L, 2L))
  c(list(tag = "autoregression", prior = prior, states = states, sources = sources, hypers = hypers), cells)
}

#' The equations of a `var1()` term
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param part Factor: the part of each row, or `NULL`.
#' @noRd
var1_path <- function(term, grid, part) {
  count <- length(term$states)
  own <- seq_len(count)
  # The intercepts multiply one more node, which is exactly one. The means of the first state follow it.
  unit <- check_size(count * as.double(grid$size), term$where) + 1
  means <- if (!is.null(term[["first"]])) unit + own
  firsts <- if (term$stationary && is.null(term[["initial"]])) grid$first else integer()
  at <- function(cells) lapply(own, function(k) cells + (k - 1L) * grid$size)
  states <- lapply(at(seq_len(grid$size)), function(nodes) stencil(list(nodes)))
  constant <- -count * (length(grid$later) + length(firsts)) * log(2 * pi) / 2
  first <- function(k) if (length(means)) stencil(list(means[k])) else take_rows(states[[k]], grid$first)
  c(
    new_path(unit + length(means), states, NULL, first, Map(list, states, var1_loadings(term, grid, part)), constant),
    list(
      penalties = c(
        list(unit_nodes(unit)),
        var1_equations(at(grid$later), at(grid$later - 1L), unit),
        var1_equations(at(firsts), NULL, unit, count * (2L * count + 1L))
      ),
      parametrisation = var1_parametrisation(
        term$conjugate, term$states, grid$later, term$states, grid$later - 1L, firsts
      ),
      further = if (length(means)) list(first_component(term, grid, at(grid$first), means, unit))
    )
  )
}

#' Each state's loading in each row, as a list
#' @inheritParams var1_path
#' @noRd
var1_loadings <- function(term, grid, part) {
  loading <- term[["loading"]] %||% array(diag(length(term$states)), c(length(term$states), length(term$states), 1L))
  slices <- dim(loading)[3L]
  slice <- if (slices > 1L) grid$position[grid$cell] else 1L
  if (any(slice < 1 | slice > slices)) {
    abort("{.arg loading} in {term$where} has {slices} times, but the model needs {max(slice)}.")
  }
  lapply(seq_along(term$states), function(k) loading[cbind(as.integer(part %||% 1L), k, slice)])
}

#' The component that draws the first states to their mean, as `with_first_precision()` describes
#' @inheritParams var1_path
#' @param nodes List with the nodes of each first state.
#' @param means,unit Integer vector and integer: the nodes of their means, and that which is one.
#' @noRd
first_component <- function(term, grid, nodes, means, unit) {
  names <- paste0(term$states, "_first_mean")
  report <- function(name, node) list(name = name, rows = stencil(list(node)), position = min(grid$position))
  parametrisation <- var1_parametrisation(term$first, term$states, grid$first, names, rep(1L, grid$paths))
  new_component(
    name = paste("the first state of", term$where),
    size = 0L,
    loading = list(),
    reports = unname(Map(report, names, means)),
    penalties = var1_equations(nodes, lapply(means, rep, grid$paths), unit),
    hypers = utils::tail(term$hypers, length(parametrisation$hypers)),
    parametrisation = parametrisation,
    log_constant = -length(means) * grid$paths * log(2 * pi) / 2,
    owner = term$where
  )
}
