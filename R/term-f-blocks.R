# `group` and `replicate`: copies of a term's nodes in blocks, the index fastest, then the group.

#' Equal correlation between all groups. `lower_f()` says what a model's list holds.
#' @noRd
exchangeable_groups <- list(
  hypers = function(term) {
    count <- length(term$ids)
    rho <- hyper_default("proportion", "rho", "rho(%s)", c("Rho for %s", "Rho_intern for %s"), "normal", c(0, 0.2), 1)
    rho$scale <- list(centre = -1 / (count - 1), width = count / (count - 1), shift = log(count - 1))
    list(precision_default(), rho)
  },
  build = function(term, ids, theta) {
    count <- length(ids)
    pairs <- which(upper.tri(diag(count)), arr.ind = TRUE)
    # The precision of a contrast between groups; that of their mean is less by the factor exp(theta).
    contrast <- (exp(theta[[2L]]) + (count - 1)) / count
    list(
      penalties = list(
        penalty(stencil(list(pairs[, 1L], pairs[, 2L]), c(1, -1)), contrast / count),
        penalty(stencil(as.list(ids)), contrast * exp(-theta[[2L]]) / count)
      ),
      deficiency = 0,
      log_det = function(rank) count * log(contrast) - theta[[2L]]
    )
  }
)

#' The number of a term's groups or replicates, which its option `ngroup` or `nrep` may raise
#' @param term List from `f()`.
#' @param values List: the values of its variables.
#' @param kind `"group"` or `"replicate"`.
#' @noRd
block_count <- function(term, values, kind) {
  option <- c(group = "ngroup", replicate = "nrep")[[kind]]
  if (is.null(values[[kind]]) && is.null(term$options[[option]])) {
    return(1)
  }
  x <- values[[kind]] %||% 1
  what <- paste(quoted(kind), "in", term$where)
  invalid <- x < 1 | x != round(x) | (is.na(x) & !is.na(values$index))
  check_rows(invalid, x, what, "a whole number from 1 wherever there is an index")
  most <- max(x, 1, na.rm = TRUE)
  max(most, term_option(term, option, check_number, most, min = 1, whole = TRUE))
}

#' The numbers of both
#' @inheritParams block_count
#' @noRd
block_counts <- function(term, values) c(block_count(term, values, "group"), block_count(term, values, "replicate"))

#' The model between a term's groups, as a term of its own
#' @param term List from `f()`.
#' @param count Number of groups.
#' @noRd
prepare_groups <- function(term, count) {
  where <- paste("`control.group` of", term$where)
  options <- term$options[["control.group"]]
  models <- c("exchangeable", "ar1", "ar", "rw1", "rw2", "besag", "iid")
  name <- (if (is.list(options)) options[["model"]]) %||% models[1L]
  groups <- list(model = check_choice(name, models, paste("`model` in", where)))
  model <- latent_model(groups)
  if (count < 2L || (groups$model == "exchangeable" && count > 200L)) {
    abort("{term$where} has {count} group{?s}. It needs at least 2, and the exchangeable model takes at most 200.")
  }
  options <- check_options(
    if (is.list(options)) drop_idle_options(options, model$options) else options,
    union(c("model", "hyper", "prior", "param", "initial", "fixed", "scale.model"), setdiff(model$options, "scale")),
    where
  )
  # Only an intrinsic model has a scale to set.
  options$scale.model <- if ("scale.model" %in% model$options) options$scale.model %||% TRUE
  groups <- (model$read %||% identity)(c(groups, list(where = where, options = options, ids = seq_len(count))))
  if (!is.null(groups[["graph"]])) {
    if (groups$graph$size < count) {
      abort("{term$where} has {count} groups, but the graph of its groups has {groups$graph$size} nodes.")
    }
    groups$ids <- seq_len(groups$graph$size)
  }
  hypers <- read_hypers(group_defaults(groups), options, rep(term$name, 2L), where)
  # A precision that stays at one is no hyperparameter.
  unit <- vapply(hypers, function(hyper) hyper$kind == "log_precision" && identical(hyper[["fixed"]], 0), NA)
  c(groups, list(hypers = hypers[!unit]))
}

#' R-INLA's hyperparameters between groups: a correlation alone, or else those of the model with its precision fixed
#' @param groups List: the model between groups, as a term.
#' @noRd
group_defaults <- function(groups) {
  defaults <- lapply(latent_model(groups)$hypers(groups), function(default) {
    labels <- if (default$keys[1L] == "rho") {
      c("GroupRho for %s", "Group rho_intern for %s")
    } else if (groups$model == "ar") {
      paste("Group", default$labels)
    } else {
      c("GroupPrec for %s", "Group prec_intern for %s")
    }
    replace(default, c("name", "labels"), list(paste0("group_", default$name), labels))
  })
  if (groups$model %in% c("exchangeable", "ar1")) {
    return(defaults[-1L])
  }
  defaults[[1L]][c("initial", "fixed")] <- list(0, TRUE)
  if (groups$model == "ar") {
    defaults[[2L]]$initial <- 2
  }
  defaults
}

#' One block's equations, for all of a term's groups and replicates
#' @param block List of `size`, `rank`, `log_det`, `log_constant`, and the sparse rows `states`, `penalties` and
#'   `constraints`.
#' @param term List from `prepare_f()`.
#' @param counts Numeric vector: the numbers of groups and of replicates.
#' @param theta List of traced numbers: the hyperparameters of the groups.
#' @param tape Environment from `new_tape()`.
#' @noRd
repeat_block <- function(block, term, counts, theta, tape) {
  tile <- function(block, count, mixing = list(penalty(stencil(list(seq_len(count))), 1))) {
    cross <- function(rows, outer = stencil(list(seq_len(count)))) cross_rows(outer, rows, block$size, tape)
    block$penalties <- unlist(lapply(mixing, function(outer) lapply(block$penalties, cross, outer)), recursive = FALSE)
    block$constraints <- lapply(block$constraints, cross)
    block$states <- cross(block$states)
    totals <- c("size", "rank", "log_det", "log_constant")
    replace(block, totals, lapply(block[totals], `*`, count))
  }
  if (!is.null(term[["groups"]])) {
    model <- latent_model(term$groups)
    if (counts[1L] > length(term$groups$ids) && is.null(model$extend)) {
      abort("{term$where} has {length(term$groups$ids)} groups, and their model cannot go on to more.")
    }
    if (!"log_precision" %in% vapply(term$groups$hypers, `[[`, "", "kind")) {
      theta <- c(list(0), theta)
    }
    between <- model$build(term$groups, seq_len(counts[1L]), theta)
    rank <- counts[1L] - between$deficiency
    log_det <- rank * block$log_det + block$rank * built_log_det(between, rank, theta)
    block <- replace(tile(block, counts[1L], between$penalties), c("rank", "log_det"), list(rank * block$rank, log_det))
  }
  if (counts[2L] > 1) tile(block, counts[2L]) else block
}

#' The Kronecker product of two sparse rows, and of their weights if they are penalties
#' @param outer,inner Sparse rows without offsets.
#' @param size Number of the inner rows' nodes.
#' @param tape Environment from `new_tape()`.
#' @noRd
cross_rows <- function(outer, inner, size, tape) {
  product <- function(a, b, counts) {
    spread <- function(x, y) {
      list(if (length(x) > 1L) rep(x, each = counts[2L]) else x, if (length(y) > 1L) rep(y, counts[1L]) else y)
    }
    list(value = Reduce(`*`, spread(a$value, b$value)), parameter = parameter_product(a$parameter, b$parameter, tape))
  }
  pair <- function(a, b) {
    counts <- c(length(a$row), length(b$row))
    across <- function(x, y, width) {
      rep(rep_len(x - 1L, counts[1L]) * as.integer(width), each = counts[2L]) + rep_len(y, counts[2L])
    }
    triplets(
      across(a$row, b$row, inner$count),
      across(a$node, replace(b$node, b$node < 1L, NA), size),
      product(a, b, counts)
    )
  }
  rows <- sparse_rows(
    outer$count * inner$count,
    unlist(lapply(outer$entries, function(a) lapply(inner$entries, pair, a = a)), recursive = FALSE)
  )
  if (is.null(inner[["value"]])) rows else penalty(rows, product(outer, inner, c(outer$count, inner$count)))
}

#' The state that each data row takes
#' @param term List from `prepare_f()`.
#' @param values List: the values of its variables.
#' @param report Report of the term, or of the term that it copies.
#' @noRd
state_index <- function(term, values, report) {
  index <- match_index(term, values$index, report$ids)
  stride <- length(report$time) / prod(report$blocks)
  for (k in which(lengths(values[c("group", "replicate")]) > 0L)) {
    block <- values[[c("group", "replicate")[k]]]
    if (block_count(term, values, c("group", "replicate")[k]) > report$blocks[k]) {
      abort("{term$where} has more {c('groups', 'replicates')[k]} than the term that it copies.")
    }
    index <- index + as.integer((block - 1) * stride * c(1, report$blocks[1L])[k])
  }
  index
}
