#' A latent term, as in R-INLA
#'
#' Inside a formula, `f(index, weights, model = )` adds `weights[r] * x[index[r]]` to the linear
#' predictor of row `r`, where `x` is a Gaussian vector with one node for each value of the index.
#' The arguments, definitions and default priors are R-INLA's, under both [inla()] and [dynla()].
#'
#' @section Models:
#' | `model` | Definition | Hyperparameters |
#' |---|---|---|
#' | `"iid"` | independent, with precision `scale` times tau | `prec` |
#' | `"rw1"`, `"rw2"` | first or second differences are independent | `prec` |
#' | `"seasonal"` | sums of `season.length` neighbours are independent | `prec` |
#' | `"ar1"` | stationary autoregression | `prec` (marginal), `rho` |
#' | `"generic0"` | precision tau C | `prec` |
#' | `"generic1"` | precision tau (I - beta C / largest eigenvalue of C) | `prec`, `beta` |
#'
#' A walk takes the index's values as positions, so gaps are elapsed time, unless it is cyclic.
#' `"seasonal"` and `"ar1"` close any gaps, with a warning; list every time in `values` to keep them.
#'
#' @section Priors:
#' Each hyperparameter has an internal scale, on which `initial` and the prior are given:
#'
#' | Name | Internal scale | Default prior |
#' |---|---|---|
#' | `prec` | log precision | `"loggamma"`, `c(1, 5e-5)` |
#' | `rho` | log((1 + rho) / (1 - rho)) | `"normal"`, `c(0, 0.15)` |
#' | `beta` | logit | `"normal"`, `c(0, 0.1)` |
#'
#' `"loggamma"` takes the shape and rate of a gamma prior on the precision. `"normal"` takes a mean
#' and a *precision*. `"pc.prec"` takes `c(u, a)`, where the sd exceeds `u` with probability `a`.
#' The default for `prec` depends on the units of the data, and suits sds from about 0.01 to 1.
#'
#' @param index Vector with one value a row, which also names the term. `NA` adds nothing to a row.
#' @param weights Numeric vector with one value a row, or `NULL` for 1. `NA` counts as 0.
#' @param model String: one of the models below.
#' @param ... Options, by their full names. One that the model does not support is an error.
#'   * `hyper`: list by hyperparameter of lists of `prior` (string), `param` (two numbers),
#'     `initial` (number) and `fixed` (flag), as in `list(prec = list(param = c(1, 0.01)))`. These
#'     four may also be given directly. `initial` matters only when `fixed`: no start is needed.
#'   * `values`: vector of the index's values; by default those that occur. `n`: count, for `1:n`.
#'   * `constr`: flag: must the nodes sum to zero? By default only for `"rw1"` and `"rw2"`.
#'   * `cyclic`, `scale.model`: flags, for walks and seasons: does the last node neighbour the first,
#'     and is the precision scaled so that the typical marginal variance is 1 / tau?
#'   * `season.length`: whole number. `Cmatrix`: symmetric matrix, dense or sparse.
#'   * `scale`: numeric vector with one value a node.
#'   * `rankdef`: number: the rank deficiency, if not the model's own.
#'   * `diagonal`: number added to the diagonal of the precision; by default none.
#'   * `copy`: string: the index of another term, whose very nodes this one uses, in place of a model.
#' @return A list of class `dynla_f`, which only a formula can use.
#' @examples
#' d <- data.frame(flow = c(Nile), year = 1871:1970)
#' prior <- list(prec = list(prior = "pc.prec", param = c(500, 0.01)))
#' fit <- inla(flow ~ f(year, model = "rw1", hyper = prior), data = d, control.family = list(hyper = prior))
#' hyperparameters(fit)
#' @export
f <- function(index, weights = NULL, model = "iid", ...) {
  if (missing(index)) {
    abort("{.fn f} needs an index.")
  }
  name <- deparse1(substitute(index), backtick = FALSE)
  where <- sprintf("`f(%s)`", name)
  options <- Filter(Negate(is.null), list(...))
  if (!is.null(options[["copy"]])) {
    model <- "copy"
  }
  model <- check_choice(
    if (is.character(model)) tolower(model) else model,
    definition("latent_"),
    paste("`model` in", where)
  )
  known <- c(definition("latent_", model)$options, "hyper", "initial", "fixed")
  if (model != "copy") {
    known <- c(known, "prior", "param", "values", "n", "constr", "rankdef", "diagonal")
  }
  # Switching off what a model does not have changes nothing.
  idle <- names(options) %in% setdiff(c("constr", "cyclic", "scale.model"), known) & vapply(options, isFALSE, NA)
  options <- check_options(options[!idle], known, sprintf("%s with model \"%s\"", where, model))
  structure(
    list(
      name = name,
      where = where,
      index = substitute(index),
      weights = substitute(weights),
      model = model,
      options = options
    ),
    class = "dynla_f"
  )
}

#' One of a term's options, checked
#' @param term List from `f()`.
#' @param name String.
#' @param check Function of a value, its name and `...`.
#' @param default Value if the option is absent; it is checked too.
#' @noRd
term_option <- function(term, name, check, default = NULL, ...) {
  check(term$options[[name]] %||% default, paste(quoted(name), "in", term$where), ...)
}

#' The variables of an `f()` term
#' @param term List from `f()`.
#' @noRd
f_variables <- function(term) {
  list(
    index = new_variable(term$index, "index", paste("The index of", term$where)),
    weights = if (!is.null(term$weights)) new_variable(term$weights, "weights", paste("The weights of", term$where))
  )
}

#' Settle an `f()` term's nodes and hyperparameters
#' @param term List from `f()`.
#' @param values List: the values of its variables.
#' @noRd
prepare_f <- function(term, values) {
  if (term$model == "copy") {
    return(term)
  }
  model <- definition("latent_", term$model)
  term$ids <- node_ids(term, values$index, if (!is.null(model$size)) model$size(term))
  term$ordered <- is.factor(term$options[["values"]] %||% values$index)
  term$constr <- term_option(term, "constr", check_flag, model$constr)
  term$hypers <- read_hypers(model$hypers(), term$options, rep(term$name, 2L), term$where)
  term
}

#' The component of an `f()` term
#'
#' A model is a list named `latent_<model>`, with its own `options`, its `hypers()`, whether it has
#' `constr` by default, and `build(term, ids, theta)`, where `theta` is traced. That returns
#' `penalties`, `deficiency` and optionally `log_det(rank)` (of the precision, less that of tau),
#' `unit`, `states` (a stencil, if the states are not the nodes) and `total` (a strand of their sum).
#' A model may have `size(term)` if it fixes its number of nodes, and `extend(ids, new)` if it is a
#' process that can go on to new index values.
#' @param term List from `prepare_f()`.
#' @param values List: the values of its variables.
#' @param frame List: the data.
#' @noRd
lower_f <- function(term, values, frame) {
  model <- definition("latent_", term$model)
  open <- !is.null(model$extend) && !isTRUE(term$options[["cyclic"]] == 1)
  new <- if (open && !is.null(frame$fitted)) unique(values$index[-seq_len(frame$fitted)])
  new <- new[!is.na(new) & !new %in% term$ids]
  ids <- if (length(new)) model$extend(term$ids, new) else term$ids
  n <- length(term$ids)
  tape <- new_tape()
  theta <- trace_hypers(tape, length(term$hypers))
  built <- model$build(term, ids, theta)
  states <- built$states %||% stencil(list(seq_along(ids)))
  constr <- term$constr
  if (constr && n < 2L) {
    abort("{term$where} has one node, which {.code constr = TRUE} would remove.")
  }
  rank <- n - term_option(term, "rankdef", check_number, max(built$deficiency, constr), min = 0, max = n)
  diagonal <- term_option(term, "diagonal", check_number, 0, min = 0)
  weights <- term_weights(values)
  term$hypers[[1L]]$unit <- (built$unit %||% 1) * if (any(weights != 0)) mean(weights[weights != 0]^2) else 1
  log_det <- rank * theta[[1L]] + if (is.null(built$log_det)) 0 else built$log_det(rank)
  component(
    name = term$where,
    size = length(ids),
    hypers = term$hypers,
    loading = take_rows(states, match_index(term, values$index, ids), weights)$strands,
    reports = list(list(name = term$name, time = ids, rows = states, causal = open)),
    penalties = c(built$penalties, if (diagonal > 0) list(penalty(states, diagonal))),
    constraints = if (constr) list(sheet(1L, list(built$total %||% strand(rep(1L, n), match(term$ids, ids))))),
    law = tape_law(tape, log_det / 2, length(theta)),
    # The constrained prior is a density in orthonormal coordinates of the subspace.
    log_constant = (constr * log(n) - rank * log(2 * pi)) / 2
  )
}

#' Evenly spaced index values, continued as far as some new ones
#' @param ids,new Vectors.
#' @noRd
extend_evenly <- function(ids, new) {
  last <- ids[length(ids)]
  if (is.character(ids)) {
    return(c(ids, as.character(new)))
  }
  gaps <- diff(as.double(ids))
  if (max(gaps) > min(gaps) * (1 + 1e-6)) {
    return(c(ids, sort(new[new > last])))
  }
  steps <- round((as.double(new) - as.double(last)) / gaps[1L])
  added <- last + gaps[1L] * seq_len(check_size(max(steps, 0), "The forecast"))
  near <- steps > 0 & abs(as.double(new) - as.double(last) - gaps[1L] * steps) < 1e-6 * gaps[1L]
  c(ids, replace(added, steps[near], new[near]))
}

#' The index value of each node
#' @param term List from `f()`.
#' @param index Vector: its index.
#' @param size Number of nodes that the model fixes, or `NULL`.
#' @noRd
node_ids <- function(term, index, size) {
  if (!is.null(term$options[["n"]])) {
    n <- check_size(term_option(term, "n", check_number, min = 1, whole = TRUE), term$where)
    if (n != size %||% n) {
      abort("{.arg n} in {term$where} is {n}, but the model has {size} nodes.")
    }
    size <- n
  }
  given <- term$options[["values"]]
  if (is.null(given) && !is.null(size) && !is.factor(index)) {
    return(seq_len(size))
  }
  values <- if (is.null(given)) index else check_index(given, paste("`values` in", term$where))
  ids <- if (is.factor(values)) levels(values) else sort(unique(values), method = "radix")
  if (!length(ids)) {
    abort("The index of {term$where} is all missing.", "Give its nodes with {.arg values} or {.arg n}.")
  }
  if (length(ids) != size %||% length(ids)) {
    abort("{term$where} has {size} nodes, but {length(ids)} index values.")
  }
  ids
}

#' @param x Any object; must be a vector of finite numbers, times, labels or `NA`.
#' @param what String.
#' @noRd
check_index <- function(x, what) {
  if (!is.atomic(x) || is.null(x) || is.complex(x) || is.raw(x) || NCOL(x) != 1L) {
    abort("{what} must be a vector, but is {describe(x)}.")
  }
  if (is.numeric(x)) {
    x <- as.vector(x)
  }
  check_rows(is.infinite(x), x, what, "finite")
}

#' The node of each data row
#' @param term List from `f()`.
#' @param index,ids Vectors: its index, and the value of each node.
#' @noRd
match_index <- function(term, index, ids) {
  what <- paste("The index of", term$where)
  if (identical(index, ids)) {
    return(seq_along(ids))
  }
  nodes <- match(index, ids)
  check_rows(
    is.na(nodes) & !is.na(index),
    index,
    what,
    sprintf("one of the term's %d values, from %s to %s", length(ids), format(ids[1L]), format(ids[length(ids)]))
  )
  nodes
}

#' A term's weights, with `NA` as 0
#' @param values List: the values of its variables.
#' @noRd
term_weights <- function(values) if (is.null(values$weights)) 1 else replace(values$weights, is.na(values$weights), 0)

#' The positions of ordered nodes
#' @param term List from `f()`.
#' @param ids Vector from `node_ids()`.
#' @param least Count: the fewest nodes that the model can have.
#' @param even Flag: does the model treat them as evenly spaced?
#' @noRd
node_positions <- function(term, ids, least, even) {
  if (length(ids) < least) {
    abort("{term$where} needs at least {least} nodes, but has {length(ids)}.")
  }
  if (is.character(ids) && !term$ordered) {
    abort("The index of {term$where} is text, which has no order in time.", "Make it numeric, or a factor.")
  }
  positions <- if (is.character(ids)) seq_along(ids) else as.double(ids)
  gaps <- diff(positions)
  # Calendar months and years differ in length by less than this.
  wide <- if (even) which(gaps > 1.2 * min(gaps, Inf))
  if (length(wide)) {
    warn(
      "The index of {term$where} jumps from {format(ids[wide[1L]])} to {format(ids[wide[1L] + 1L])}, and the
       model {.val {term$model}} closes that gap.",
      "To keep it, list every time in {.arg values}.",
      kind = "input"
    )
  }
  positions
}
