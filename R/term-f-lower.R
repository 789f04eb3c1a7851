# From an `f()` term to its component.

#' Settle an `f()` term's nodes and hyperparameters
#' @param term List from `f()`.
#' @param values List: the values of its variables.
#' @noRd
prepare_f <- function(term, values) {
  model <- latent_model(term)
  if (!is.null(model$prepare)) {
    return(model$prepare(term, values))
  }
  term <- (model$read %||% identity)(term)
  term$ids <- node_ids(term, values$index, if (!is.null(model$size)) model$size(term))
  check_size(length(term$ids) * prod(block_counts(term, values)), term$where, length(values$index))
  if (!is.null(model$even)) {
    check_time_index(term, values$index, model$even(term))
  }
  term$constr <- term_option(term, "constr", check_flag, model$constr)
  term$hypers <- read_hypers(model$hypers(term), term$options, rep(term$name, 2L), term$where)
  if (!is.null(values[["group"]])) {
    term$groups <- prepare_groups(term, block_count(term, values, "group"))
  } else if (length(c(term$options[["control.group"]], term$options[["ngroup"]]))) {
    abort("{term$where} has options for groups, but no {.arg group}.")
  }
  (model[["settle"]] %||% identity)(term)
}

#' The component of an `f()` term
#'
#' A model is a list named `latent_<model>`, with R-INLA's `title` and `build(term, ids, theta)`, where `theta` is
#' traced; and, unless it has none, one precision and `FALSE`, its own `options`, its `hypers(term)` and the default of
#' `constr`. `build()` returns `penalties` and `deficiency`; and optionally `log_det(rank)` (of the precision, less that
#' of tau) or `whole_log_det(rank)`, `unit`, `size` and `states` (if the nodes are not one for each of `ids`), and
#' `sums` (the sets of states that `constr` applies to).
#' A model may have `read(term)` to check its options once, `settle(term)` for costly work that needs its nodes,
#' `size(term)` if it fixes its number of index values, `log_prior(term, theta)` if its hyperparameters' prior is joint,
#' `extend(ids, new)` if it is a process that can go on to new ones, and `even(term)` if that is in time: a flag for
#' whether it takes them as evenly spaced.
#' @param term List from `prepare_f()`.
#' @param values List: the values of its variables.
#' @param frame Frame.
#' @noRd
lower_f <- function(term, values, frame) {
  model <- latent_model(term)
  open <- !is.null(model$extend) && !isTRUE(term$options[["cyclic"]] == 1)
  new <- if (open && !is.null(frame$fitted)) unique(values$index[-seq_len(frame$fitted)])
  new <- new[!is.na(new) & !new %in% term$ids]
  ids <- if (length(new)) model$extend(term$ids, new) else term$ids
  tape <- new_tape()
  hypers <- c(term$hypers, term$groups$hypers)
  theta <- trace_hypers(tape, length(hypers))
  own <- seq_along(term$hypers)
  block <- f_block(term, ids, theta[own])
  weights <- term_weights(values)
  hypers[[1L]]$unit <- block$unit * if (any(weights != 0)) mean(weights[weights != 0]^2) else 1
  counts <- pmax(block_counts(term, values), c(length(term$groups$ids), 1))
  check_size(block$size * prod(counts), term$where, max(frame$rows, length(values$index), length(ids)))
  all <- repeat_block(block, term, counts, theta[-own], tape)
  in_order <- is.null(model$even) || is.character(ids) || !is.unsorted(ids)
  report <- list(
    name = term$name,
    ids = ids,
    blocks = counts,
    rows = all$states,
    causal = open && in_order && counts[1L] == 1 && is.null(term$options[["extraconstr"]])
  )
  # Any states after those of the index values are known by their numbers.
  more <- seq_len(block$states$count)[-seq_along(ids)]
  report$time <- rep(if (length(more)) c(if (is.object(ids)) as.character(ids) else ids, more) else ids, prod(counts))
  if (prod(counts) > 1) {
    labels <- do.call(paste, c(expand.grid(lapply(counts[counts > 1], seq_len)), sep = ":"))
    report$group <- factor(rep(labels, each = block$states$count), labels)
  }
  diagonal <- term_option(term, "diagonal", check_number, 0, min = 0)
  penalties <- c(
    all$penalties,
    if (diagonal > 0) list(penalty(if (term$model == "z") stencil(list(seq_len(all$size))) else all$states, diagonal))
  )
  if (any(block$targets != 0)) {
    # A constraint has no offset, so its target multiplies one more node, which is exactly one.
    all$size <- all$size + 1L
    rows <- seq_len(all$constraints[[1L]]$count)
    all$constraints[[1L]]$entries[[2L]] <- triplets(rows, all$size, -rep_len(block$targets, length(rows)))
    penalties <- c(penalties, list(unit_nodes(all$size)))
  }
  new_component(
    name = term$where,
    size = all$size,
    hypers = hypers,
    loading = take_rows(all$states, state_index(term, values, report), weights)$entries,
    reports = list(report),
    penalties = penalties,
    constraints = all$constraints,
    parametrisation = tape_parametrisation(tape, all$log_det / 2 + joint_log_prior(term, theta[own]), length(theta)),
    log_constant = all$log_constant - all$rank * log(2 * pi) / 2
  )
}

#' The equations of a term without groups or replicates, as `repeat_block()` takes them
#' @param term List from `prepare_f()`.
#' @param ids Vector: its index values, and any that a forecast adds.
#' @param theta List of traced numbers.
#' @noRd
f_block <- function(term, ids, theta) {
  built <- latent_model(term)$build(term, ids, theta)
  size <- built[["size"]] %||% length(ids)
  states <- built$states %||% stencil(list(seq_len(size)))
  # A forecast's states take no part in the constraints.
  fitted <- if (length(ids) > length(term$ids)) match(term$ids, ids) else seq_len(states$count)
  sums <- if (term$constr) built$sums %||% list(fitted)
  if (any(lengths(sums) < 2L)) {
    abort("{term$where} has one node, which {.code constr = TRUE} would remove.")
  }
  constraints <- read_constraints(term, sums, fitted)
  extra <- length(constraints$targets) - length(sums)
  deficiency <- min(max(built$deficiency, length(sums)) + extra, size)
  rank <- size - term_option(term, "rankdef", check_number, deficiency, min = 0, max = size)
  shift <- sum(term[["log_det_shift"]] * c(1, rank))
  list(
    size = size,
    states = states,
    penalties = built$penalties,
    constraints = if (length(constraints$targets)) list(combine_rows(states, constraints)),
    targets = constraints$targets,
    unit = built$unit %||% 1,
    rank = rank,
    log_det = built_log_det(built, rank, theta),
    # The constrained prior is a density in orthonormal coordinates of the subspace.
    log_constant = (constraints$log_det + shift) / 2
  )
}

#' The log determinant of a model's precision
#' @param built List from its `build()`.
#' @param rank Number.
#' @param theta List of traced numbers.
#' @noRd
built_log_det <- function(built, rank, theta) {
  if (!is.null(built[["whole_log_det"]])) {
    return(built$whole_log_det(rank))
  }
  rank * theta[[1L]] + if (is.null(built[["log_det"]])) 0 else built$log_det(rank)
}

#' The log density of a term's hyperparameters, if their prior is joint and some are free; or else 0
#' @param term List from `prepare_f()`.
#' @param theta List of numbers, traced or not.
#' @noRd
joint_log_prior <- function(term, theta) {
  own <- latent_model(term)[["log_prior"]]
  if (is.null(own) || all(have(term$hypers, "fixed"))) 0 else own(term, theta)
}

#' A term's constraints `A x = targets`: the entries `i`, `j` and `x` of `A`, and the `log_det` of `A A'`
#' @param term List from `prepare_f()`.
#' @param sums List of the sets of states that sum to zero.
#' @param states Integer vector: the states to which the columns of `extraconstr` refer.
#' @noRd
read_constraints <- function(term, sums, states) {
  own <- list(i = rep(seq_along(sums), lengths(sums)), j = unlist(sums), x = rep(1, sum(lengths(sums))))
  given <- read_linear_constraints(term$options[["extraconstr"]], length(states), paste("`extraconstr` in", term$where))
  if (is.null(given)) {
    return(c(own, list(targets = numeric(length(sums)), log_det = sum(log(lengths(sums))))))
  }
  a <- given$A
  extra <- Matrix::mat2triplet(a)
  all <- Map(c, own, list(length(sums) + extra$i, states[extra$j], extra$x))
  rows <- sparseMatrix(all$i, all$j, x = all$x, dims = c(length(sums) + nrow(a), max(states)))
  gram <- as.matrix(Matrix::tcrossprod(rows))
  targets <- c(numeric(length(sums)), given$e)
  # Rows that the earlier ones imply are dropped.
  decomposition <- if (all(diag(gram) > 0)) qr(stats::cov2cor(gram), tol = 1e-9)
  if (
    is.null(decomposition) || max(abs(qr.resid(decomposition, targets / sqrt(diag(gram))))) > 1e-8 * max(abs(targets))
  ) {
    abort(
      "The constraints of {term$where}{if (length(sums)) ', with that of `constr = TRUE`,'} are empty or
       contradict each other."
    )
  }
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  log_det <- c(determinant(gram[kept, kept, drop = FALSE])$modulus)
  c(Matrix::mat2triplet(rows[kept, , drop = FALSE]), list(targets = targets[kept], log_det = log_det))
}
