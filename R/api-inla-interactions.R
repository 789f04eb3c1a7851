#' The four interactions of space and time
#'
#' `inla.knmodels()` adds an interaction of Knorr-Held (2000) to a formula, with the constraints that separate it from
#' the main effects, and fits it by [inla()].
#'
#' | `type` | Over time | Over space | It sums to zero |
#' |---|---|---|---|
#' | 1 | independent | independent | in all |
#' | 2 | a first-order walk | independent | in each area |
#' | 3 | independent | a `"besag"` field | at each time |
#' | 4 | a first-order walk | a `"besag"` field | in each area, and at each time |
#'
#' The walk and the field are [scaled][inla.scale.model]. R-INLA's contrast and diagonal forms, such as `"4c"`, are not
#' supported.
#'
#' @param formula Formula of the rest of the model.
#' @param progress Flag, which is not needed.
#' @param control.st List, whose entries are sought in `data`: the whole numbers `time` and `space`; their index
#'   `spacetime`, in which space runs fastest; the `graph`; one or more `type`; and any options of [f()], such as
#'   `hyper`.
#' @param ... Arguments of [inla()], by name.
#' @param envir Environment in which they are evaluated.
#' @return A fit; or, for several types, a list of them.
#' @references Knorr-Held, L. (2000). Bayesian modelling of inseparable space-time variation in disease risk.
#'   *Statistics in Medicine* 19, 2555-2567.
#' @examples
#' d <- data.frame(area = 1:4, year = rep(1:3, each = 4), cell = 1:12)
#' d$y <- c(3, 9, 4, 12, 5, 2, 14, 6, 11, 7, 3, 8)
#' row <- abs(outer(1:4, 1:4, `-`)) == 1
#' prior <- list(prec = list(prior = "pc.prec", param = c(1, 0.01)))
#' interaction <- inla.knmodels(
#'   y ~ f(year, model = "rw1", hyper = prior) + f(area, model = "besag", graph = row, hyper = prior),
#'   control.st = list(
#'     time = year, space = area, spacetime = cell, graph = row, type = 4, hyper = prior
#'   ),
#'   family = "poisson", data = d
#' )
#' interaction$summary.hyperpar
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.knmodels <- function(formula, progress = FALSE, control.st, ..., envir = parent.frame()) {
  # nolint end
  check_two_sided(formula)
  arguments <- as.list(match.call(expand.dots = FALSE)$...)
  code <- substitute(control.st)
  given <- eval_in_data(code, read_data(user_code(eval(arguments[["data"]], envir), "`data`")), envir)
  own <- c("time", "space", "spacetime", "graph", "type")
  for (name in setdiff(own[-5L], names(given))) {
    abort("{.arg control.st} needs {.arg {name}}.")
  }
  graph <- read_graph(given$graph, "`control.st$graph`")
  time <- check_places(given$time, max(check_values(given$time, "`time`"), 2, na.rm = TRUE), "`time`")
  cells <- check_places(given$space, graph$size, "`space`") + graph$size * (time - 1)
  check_rows(given$spacetime != cells, given$spacetime, "`spacetime`", "`space` plus the areas of all earlier times")
  index <- if (call_name(code) == "list" && is.name(code[["spacetime"]])) code$spacetime else quote(spacetime)
  fit_type <- function(type) {
    options <- c(interaction_options(type, max(time, na.rm = TRUE), graph), given[!names(given) %in% own])
    # The options stay out of the formula, which would print them.
    hidden <- paste0(".", names(options))
    values <- stats::setNames(c(options, list(cells)), c(hidden, as.character(index)))
    term <- as.call(c(quote(f), index, stats::setNames(lapply(hidden, as.name), names(options))))
    formula[[3L]] <- call("+", formula[[3L]], term)
    environment(formula) <- list2env(values, parent = environment(formula))
    eval(as.call(c(quote(dynla::inla), formula, arguments)), envir)
  }
  types <- vapply(as.character(given[["type"]] %||% 1:4), check_choice, "", as.character(1:4), "`type`")
  fits <- lapply(types, fit_type)
  if (length(fits) == 1L) fits[[1L]] else fits
}

#' The options of the `f()` term of an interaction
#' @param type String.
#' @param times Count.
#' @param graph List from `read_graph()`.
#' @noRd
interaction_options <- function(type, times, graph) {
  check_size(times * graph$size, "The interaction")
  if (type == "1") {
    return(list(model = "iid", n = times * graph$size, constr = TRUE))
  }
  # Each side has its scaled structure, and the sums over its connected parts.
  side <- function(graph, structured) {
    part <- graph_components(graph$size, graph$from, graph$to)
    shared <- which(structured & tabulate(part, graph$size)[part] > 1L)
    rows <- match(part[shared], unique(part[shared]))
    sums <- sparseMatrix(rows, shared, x = 1, dims = c(max(rows, 0L), graph$size))
    ones <- list(A = rep(1, graph$size), e = 0)
    identity <- Matrix::Diagonal(graph$size)
    structure <- if (structured) inla.scale.model(shifted_matrix(graph_laplacian(graph), 0), ones) else identity
    list(structure = structure, sums = sums, identity = identity)
  }
  time <- side(list(size = times, from = seq_len(times - 1L), to = seq_len(times)[-1L]), type != "3")
  space <- side(graph, type != "2")
  sums <- rbind(Matrix::kronecker(time$sums, space$identity), Matrix::kronecker(time$identity, space$sums))
  list(
    model = "generic0",
    Cmatrix = Matrix::kronecker(time$structure, space$structure),
    extraconstr = list(A = sums, e = numeric(nrow(sums)))
  )
}
