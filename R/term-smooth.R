# `s()`, `te()` and `ti()`: mgcv's smooths. It builds their bases and penalties.
#
# The nodes are the coefficients, in coordinates in which every penalty is diagonal. Those that no penalty reaches, such
# as a straight line's, start flat, as a level does.

#' The definition of one of mgcv's terms
#' @param type String: its function.
#' @noRd
smooth_term <- function(type) {
  list(
    timeless = TRUE,
    read = function(code, scope) read_smooth(type, code, scope),
    prepare = function(term, context) prepare_smooth(term, context),
    lower = function(term, values, frame) lower_smooth(term, values, frame)
  )
}

special_s <- smooth_term("s")
special_te <- smooth_term("te")
special_ti <- smooth_term("ti")

#' @param task String: what needs mgcv, which must be installed.
#' @noRd
need_mgcv <- function(task) {
  if (!requireNamespace("mgcv", quietly = TRUE)) {
    abort("{task} needs the package mgcv.", "Install it.")
  }
}

#' Call mgcv, and give its warnings a class and a subject
#' @param code Expression, evaluated lazily.
#' @param where String: the term.
#' @noRd
with_mgcv_warnings <- function(code, where) {
  withCallingHandlers(code, simpleWarning = function(warning) {
    warn("mgcv says of {where}: {trimws(conditionMessage(warning))}.", kind = "input")
    invokeRestart("muffleWarning")
  })
}

#' Read a smooth
#' @param type String.
#' @inheritParams read_special
#' @noRd
read_smooth <- function(type, code, scope) {
  where <- quoted(deparse1(code))
  need_mgcv(where)
  own <- getExportedValue("mgcv", type)
  given <- as.list(code)[-1L]
  for (name in setdiff(names(given), c("", names(formals(own))))) {
    abort("{where} does not take {.arg {name}}.", "The size of its basis is {.arg k}.")
  }
  # mgcv reads each variable as a formula, so it would take `a / b` for `a`.
  for (one in given[!nzchar(names(given) %||% character(length(given)))]) {
    if (!is.language(one) || call_name(one) %in% c("+", "-", "*", "/", "^", ":")) {
      abort(
        "{where} has {.code {deparse1(one)}} in the place of a variable.",
        "Write a column's bare name, or {.fn I} around arithmetic. Other arguments need names, such as {.code k = 5}."
      )
    }
  }
  smooth <- with_mgcv_warnings(eval(`[[<-`(code, 1L, own), scope$data, scope$env), where)
  if (!is.null(smooth[["id"]]) || any(smooth[["sp"]] >= 0)) {
    abort("{where} has {.arg id} or {.arg sp}, but dynla estimates an sd for each penalty.")
  }
  names <- c(smooth$term, setdiff(smooth$by, "NA"))
  covariate <- function(name) new_variable(str2lang(name), "covariate", paste("The covariate", quoted(name)))
  variables <- stats::setNames(lapply(names, covariate), paste("column", names))
  list(where = where, options = list(shared = TRUE, correlated = FALSE, smooth = smooth), variables = variables)
}

#' Some rows of a smooth's variables, under the names that mgcv knows
#' @param values List: the values of its variables.
#' @param rows Integer vector.
#' @noRd
smooth_data <- function(values, rows) {
  values <- values[startsWith(names(values), "column ")]
  plain <- function(x) take_values(if (is.factor(x)) x else `dim<-`(as.double(x), if (NCOL(x) > 1L) dim(x)), rows)
  stats::setNames(lapply(values, plain), sub("^column ", "", names(values)))
}

#' @param values List: the values of a smooth's variables, whose complete rows are wanted.
#' @noRd
complete_rows <- function(values) which(do.call(stats::complete.cases, unname(values)))

#' Give a term its `bases`, one for each level of a factor `by`, and their hyperparameters
#' @inheritParams prepare_special
#' @noRd
prepare_smooth <- function(term, context) {
  data <- smooth_data(context$values, complete_rows(context$values))
  rows <- NROW(data[[1L]])
  check_width(rows * NCOL(data[[1L]]), max(prod(pmax(c(term$options$smooth$bs.dim, 1), 1)), 10), term$where)
  smooth <- term$options$smooth
  takes_factors <- grepl("^(re|fs|sz|mrf|tensor)[.]", class(smooth)[1L])
  for (name in smooth$term[vapply(data[smooth$term], is.factor, NA) & !takes_factors]) {
    abort("{.var {name}} in {term$where} has categories.", "Give it as {.arg by}, or write {.code (1 | {name})}.")
  }
  smooths <- with_mgcv_warnings(
    user_code(mgcv::smoothCon(smooth, data, absorb.cons = TRUE, n = rows), term$where), term$where
  )
  term$bases <- lapply(smooths, diagonal_basis, term$where, data)
  term$states <- vapply(smooths, `[[`, "", "label")
  subjects <- Map(term$states, term$bases, f = function(state, basis) {
    count <- ncol(basis$penalties)
    if (count == 1L) state else sprintf("%s[%d]", state, seq_len(count))
  })
  term$hypers <- sd_hypers(term, list(NULL), unlist(subjects), whole_spread(context$scales) / term$scale)
  free <- sum(vapply(term$bases, function(basis) sum(rowSums(basis$penalties) == 0), 0L))
  term$firsts <- sprintf("%s[%d]", term$states[1L], seq_len(free))
  term$weak <- if (free) weak_swing(term, coefficient_reach(context$scales, context$levelled, context$scales$one_sided))
  c(term, list(times = "any", stationary = free == 0L))
}

#' A smooth without its model matrix, the `rotation` from nodes to its coefficients, a column of diagonal `penalties`
#' for each of its own, and the `curves` that show it
#'
#' Each node without a penalty, and all those with one together, move the predictor by about one.
#' @param smooth List from `mgcv::smoothCon()`.
#' @param where String.
#' @param data List from `smooth_data()`.
#' @noRd
diagonal_basis <- function(smooth, where, data) {
  count <- ncol(smooth$X)
  penalties <- lapply(smooth$S, function(x) x / norm(x, "F"))
  total <- eigen(Reduce(`+`, penalties, matrix(0, count, count)), symmetric = TRUE)
  rank <- if (length(penalties) == 1L) min(smooth$rank, count) else sum(total$values > 1e-11 * total$values[1L])
  own <- seq_len(rank)
  root <- total$vectors[, own, drop = FALSE] / rep(sqrt(total$values[own]), each = count)
  if (length(penalties) > 1L) {
    mixture <- Reduce(`+`, Map(`*`, penalties, sqrt(seq_along(penalties) + 1)))
    root <- root %*% eigen(crossprod(root, mixture %*% root), symmetric = TRUE)$vectors
  }
  turned <- lapply(penalties, function(x) crossprod(root, x %*% root))
  if (any(vapply(turned, function(x) max(abs(x - diag(diag(x), rank))), 0) > 1e-4)) {
    abort("The penalties of {where} overlap in a way that dynla cannot take.", "Choose another {.arg bs}.")
  }
  diagonals <- matrix(vapply(turned, diag, numeric(rank)), rank, length(turned))
  rotation <- cbind(root, total$vectors[, seq_len(count) > rank, drop = FALSE])
  sizes <- colSums((smooth$X %*% rotation)^2) / max(sum(rowSums(smooth$X != 0) > 0L), 1)
  sizes[own] <- sum(sizes[own])
  smooth[c("X", "S")] <- list(smooth$X[0L, , drop = FALSE], NULL)
  list(
    smooth = smooth,
    rotation = rotation / rep(sqrt(ifelse(sizes > 0, sizes, 1)), each = count),
    penalties = rbind(replace(diagonals, diagonals < 1e-9, 0), matrix(0, count - rank, length(turned))),
    curves = curve_points(smooth, data)
  )
}

#' Where a smooth is shown: along its first numeric variable, at a few values of its second, and typical ones of the
#' rest
#' @inheritParams diagonal_basis
#' @return A list of the `data`, and of the `time` and `group` of each of its rows.
#' @noRd
curve_points <- function(smooth, data) {
  names <- smooth$term[order(vapply(data[smooth$term], is.factor, NA))]
  places <- function(x, k) {
    if (is.factor(x)) {
      return(factor(if (k > 2L) levels(x)[1L] else levels(x), levels(x)))
    }
    probs <- if (k == 2L) c(0.05, 0.25, 0.5, 0.75, 0.95) else 0.5
    few <- unique(signif(stats::quantile(x, probs, names = FALSE), 3L))
    if (k == 1L) seq(min(x), max(x), length.out = 101L) else few
  }
  grid <- expand.grid(Map(places, data[names], seq_along(names)), KEEP.OUT.ATTRS = FALSE)
  group <- if (length(names) > 1L) paste(names[2L], "=", grid[[2L]])
  by <- data[[smooth$by]]
  grid[[smooth$by]] <- if (is.factor(by)) factor(smooth$by.level, levels(by)) else if (!is.null(by)) 1
  time <- if (is.factor(grid[[1L]])) as.character(grid[[1L]]) else grid[[1L]]
  list(data = grid, time = time, group = if (length(group)) factor(group, unique(group)), across = names[1L])
}

#' The component of a smooth
#' @inheritParams lower_special
#' @noRd
lower_smooth <- function(term, values, frame) {
  need_mgcv(term$where)
  rows <- complete_rows(values)
  tape <- new_tape()
  theta <- trace_hypers(tape, length(term$hypers))
  loading <- reports <- noises <- list()
  before <- c(nodes = 0L, hypers = 0L)
  for (k in seq_along(term$bases)) {
    basis <- term$bases[[k]]
    nodes <- before[["nodes"]] + seq_len(ncol(basis$rotation))
    entries <- function(data, rows) {
      x <- user_code(mgcv::PredictMat(basis$smooth, data, length(rows)), term$where) %*% basis$rotation
      lapply(
        seq_along(nodes), function(j) triplets(rows, replace(rep(nodes[j], length(rows)), x[, j] == 0, NA), x[, j])
      )
    }
    loading <- c(loading, entries(smooth_data(values, rows), rows))
    curves <- basis$curves
    shown <- sparse_rows(nrow(curves$data), entries(curves$data, seq_len(nrow(curves$data))))
    reports[[k]] <- c(list(name = term$states[k], rows = shown, position = max(frame$position)), curves[-1L])
    held <- rowSums(basis$penalties) > 0
    precisions <- lapply(seq_len(ncol(basis$penalties)), function(j) {
      exp(theta[[before[["hypers"]] + j]]) * basis$penalties[held, j]
    })
    noises <- c(
      noises,
      if (any(held)) list(list(stencil(list(nodes[held])), Reduce(`+`, precisions))),
      if (!all(held) && !is.null(term[["weak"]])) list(list(stencil(list(nodes[!held])), 1 / term$weak$sd[1L]^2))
    )
    before <- before + c(length(nodes), ncol(basis$penalties))
  }
  timeless_component(term, before[["nodes"]], loading, reports, noises, theta, tape)
}
