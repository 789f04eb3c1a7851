# `graph =`: innovations with precision tau (I - phi C / lambda_max) between the groups of a term.

#' The most areas for which the eigenvector shortcut is tried
#' @noRd
max_basis_size <- 1000L

#' Give a term its graph, and a `phi` for each sd that is not zero
#' @param term List from a special's `prepare()`.
#' @noRd
prepare_graph <- function(term) {
  served <- Filter(function(type) isTRUE(definition("special_", type)$graph), definition("special_"))
  if (!term$type %in% served || is.null(term$levels) || !term$shared) {
    abort("{.arg graph} needs {.or {.fn {served}}}, with {.arg by} and shared hyperparameters, but is in {term$where}.")
  }
  what <- paste("`graph` in", term$where)
  term$graph <- proper_graph(area_matrix(term$options$graph, term$levels, what), what)
  sds <- which(vapply(term$hypers, function(hyper) hyper$kind == "log_precision", NA))
  states <- sd_subjects(term$hypers[sds])
  given <- one_each(term$options[["phi"]], states, paste("`phi` in", term$where))
  phi <- function(given, state) {
    new_hyper("proportion", sprintf("phi(%s)", state), given %||% prior_beta(1, 1), paste("`phi` in", term$where), 0)
  }
  phis <- Map(phi, given, states)
  used <- !have(term$hypers[sds], "static") & !unname(have(phis, "static"))
  term$phis <- ifelse(used, length(term$hypers) + cumsum(used), NA)
  term$hypers <- c(term$hypers, unname(phis[used]))
  `[[<-`(term, "times", if (term$times == "any") "any" else "grid")
}

#' The matrix `C` of a user's graph, in the order of the groups, as from `read_symmetric()`
#' @param x Any object; must be a graph.
#' @param levels Character vector: the groups.
#' @param what String.
#' @noRd
area_matrix <- function(x, levels, what) {
  graph <- read_graph(if (inherits(x, "sf")) layer_neighbours(x, levels, what) else x, what)
  ones <- list(diagonal = numeric(graph$size), row = graph$from, column = graph$to, value = rep(1, length(graph$from)))
  entries <- if (is.matrix(x) || inherits(x, "Matrix")) read_symmetric(x, what) else ones
  names <- area_names(graph, levels, what)
  if (anyDuplicated(names)) {
    abort("{what} has two nodes named {.val {names[anyDuplicated(names)]}}.")
  }
  if (!setequal(names, levels)) {
    abort(
      "{what} does not match the groups.",
      if (!all(levels %in% names)) "It lacks {.val {utils::head(setdiff(levels, names), 5L)}}.",
      if (!all(names %in% levels)) "The data lack {.val {utils::head(setdiff(names, levels), 5L)}}."
    )
  }
  place <- match(names, levels)
  ends <- list(place[entries$row], place[entries$column])
  list(
    diagonal = entries$diagonal[order(place)],
    row = do.call(pmin, ends),
    column = do.call(pmax, ends),
    value = entries$value
  )
}

#' The group that each node of a graph is
#' @param graph List from `read_graph()`.
#' @inheritParams area_matrix
#' @noRd
area_names <- function(graph, levels, what) {
  numbers <- suppressWarnings(as.double(levels))
  from_zero <- setequal(numbers, seq_len(graph$size) - 1)
  codes <- suppressWarnings(as.double(graph$names %||% (seq_len(graph$size) - from_zero)))
  # A code such as 01001 loses its zero when it is read as a number.
  if (!anyNA(c(numbers, codes)) && !anyDuplicated(numbers) && (!is.null(graph$names) || any(numbers %in% codes))) {
    return(as_labels(codes, levels))
  }
  if (!is.null(graph$names)) {
    return(graph$names)
  }
  sorted <- !is.unsorted(levels) || identical(levels, sort(levels, method = "radix")) || isFALSE(is.unsorted(numbers))
  if (sorted || graph$size != length(levels)) {
    abort(
      "{what} has {graph$size} nodes with no names, so they cannot be matched to the {length(levels)} groups, such as
       {.val {levels[1L]}}.",
      "Name the rows of a matrix, or set the {.field region.id} of an {.cls nb} object; or number the groups as the
       nodes are."
    )
  }
  inform(
    "{what} has no names, so its nodes are taken in the order of the factor's levels:
     {.val {utils::head(levels, 3L)}}, ..."
  )
  levels
}

#' The neighbours of an `sf` layer's polygons: those that share any point
#' @param layer An `sf` object.
#' @inheritParams area_matrix
#' @noRd
layer_neighbours <- function(layer, levels, what) {
  names <- layer_names(layer, levels, what)
  touching <- user_code(sf::st_intersects(sf::st_set_crs(sf::st_geometry(layer), NA)), what)
  structure(lapply(touching, as.integer), class = "nb", region.id = names)
}

#' The names of a layer's areas: the column, or the row names, that matches the groups best
#' @inheritParams layer_neighbours
#' @noRd
layer_names <- function(layer, levels, what) {
  if (!inherits(layer, "sf") || !requireNamespace("sf", quietly = TRUE)) {
    abort("{what} must be a layer of the {.pkg sf} package, which must be installed.")
  }
  columns <- lapply(c(Filter(is.atomic, as.list(layer)), list(rownames(layer))), function(x) as_labels(x, levels))
  matches <- vapply(columns, function(names) sum(levels %in% names), 0L)
  best <- unique(columns[matches == max(matches)])
  if (length(best) > 1L && max(matches) == length(levels)) {
    abort(
      "{what} has several columns that could name the areas:
       {.var {setdiff(names(columns)[matches == max(matches)], '')}}.",
      "Keep one, and reset its row names."
    )
  }
  best[[1L]]
}

#' What a precision `I - phi C / lambda_max` needs of `C`
#' @param entries List from `read_symmetric()`.
#' @param what String.
#' @param repeats Flag: are its connected parts copies of one graph, rather than the parts of one?
#' @return A list of `complement` (the matrix at `phi = 1`), its eigenvalues `values` with their `counts`, and,
#'   if its nodes are copies of one small graph, each node's `area` in that, its eigenvectors `basis`, and the
#'   eigenvalue `diagonal` of each.
#' @noRd
proper_graph <- function(entries, what, repeats = FALSE) {
  spectrum <- matrix_spectrum(entries, what)
  top <- max(spectrum$values)
  if (top <= 0) {
    abort("{what} must have a positive eigenvalue, as any graph with an edge has.")
  }
  entries[c("diagonal", "value")] <- list(1 - entries$diagonal / top, -entries$value / top)
  graph <- list(complement = entries, values = pmax(1 - spectrum$values / top, 0), counts = spectrum$counts)
  area <- if (repeats) spectrum$places else seq_along(entries$diagonal)
  if (length(area) && max(area) > 1L && max(area) <= max_basis_size) {
    lower <- matrix(0, max(area), max(area))
    lower[cbind(c(area, area[entries$column]), c(area, area[entries$row]))] <- c(entries$diagonal, entries$value)
    own <- eigen(lower, symmetric = TRUE)
    graph <- c(graph, list(area = area, basis = own$vectors, diagonal = pmax(own$values, 0)[area]))
  }
  graph
}

#' The penalties of rows whose precision between nodes of a graph is `weight * (I - phi C / lambda_max)`
#'
#' That is `(1 - phi) I + phi (I - C / lambda_max)`, and neither part cancels as `phi` nears one. The second part
#' is marked `spatial`. Its `spectral` form, which the core takes if the eigenvector shortcut is exact, is diagonal.
#' @param graph List from `proper_graph()`.
#' @param rows Stencil with equally many rows for each node of the graph, node by node.
#' @param weight Traced number, times a vector with one value a row or one for all.
#' @param theta Traced number: the logit of `phi`.
#' @return A list of the `penalties`, and `log_det`, what the graph adds to the log determinant.
#' @noRd
graph_penalties <- function(graph, rows, weight, theta) {
  each <- rows$count %/% length(graph$complement$diagonal)
  phi <- 1 / (1 + exp(-theta))
  rest <- 1 / (1 + exp(theta))
  weight <- as_scaled(weight)
  times <- function(share, at, by = 1) {
    list(
      value = entries_at(weight$value, at) * by,
      parameter = parameter_product(weight$parameter, as_scaled(share)$parameter, theta$tape)
    )
  }
  spread <- function(x) if (length(x) > 1L) rep(x, each = each) else x
  spatial <- function(outer) {
    at <- lapply(outer$entries, function(one) {
      rep((one$node - 1L) * each, each = each) + seq_len(each * (outer$count > 0L))
    })
    entries <- Map(function(one, at) take_rows(rows, at, spread(one$value))$entries, outer$entries, at)
    rows <- sparse_rows(outer$count * each, unlist(entries, recursive = FALSE))
    penalty(rows, times(phi, at[[1L]], spread(outer$value)), "spatial")
  }
  all <- seq_len(rows$count)
  spectral <- if (!is.null(graph[["basis"]])) {
    own <- penalty(rows, times(phi, all, spread(graph$diagonal)), "spectral")
    list(c(own, list(area = spread(graph$area), basis = graph$basis)))
  }
  list(
    penalties = c(
      list(penalty(rows, times(rest, all))),
      lapply(matrix_penalties(graph$complement, 1), spatial),
      spectral
    ),
    log_det = each * trace_call("sum", graph$counts * log(rest + phi * graph$values), 1L)
  )
}
