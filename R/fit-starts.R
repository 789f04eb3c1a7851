#' The points from which the search for modes starts
#'
#' Modes differ in which component explains the variation. So the search starts with all of them
#' as variable as the data, with all the terms smooth, and with each component vanishing in turn.
#' @param model List from `build_model()`. A precision's `unit` is the variance that it gives the
#'   predictor when the precision is one, and its `noise` says that it belongs to a family. Any
#'   hyperparameter may have `starts` of its own, the likeliest first, which for a precision is not used.
#' @param scale Number: the standard deviation of the predictor's changes, unless a hyperparameter has its own
#'   `data_scale`.
#' @param earlier Matrix of an earlier fit's modes, whose columns are the hyperparameters by name or in order, or
#'   `NULL`.
#' @return A matrix with one row a start.
#' @noRd
search_starts <- function(model, scale, earlier = NULL) {
  hypers <- free_hypers(model)
  precision <- vapply(hypers, is_precision, NA)
  term <- vapply(hypers, is_term_precision, NA)
  units <- vapply(hypers, function(hyper) hyper$unit %||% 1, 0)
  own <- lapply(hypers, function(hyper) hyper[["starts"]] %||% c(1, if (hyper$kind == "correlation") -2))
  scale <- vapply(hypers, function(hyper) hyper[["data_scale"]] %||% scale, 0)
  base <- ifelse(precision, log(units) - 2 * log(scale) + 2 * term, vapply(own, `[`, 0, 1L))
  held <- have(hypers, "conjugate")
  base[held] <- unlist(lapply(hypers, `[[`, "conjugate"))
  given <- vapply(seq_along(hypers), function(k) hypers[[k]][["initial"]] %||% base[k], 0)
  vanishing <- lapply(which(precision & !held), function(k) replace(base, k, max(prior_mode(hypers[[k]]), base[k] + 6)))
  others <- lapply(seq_along(hypers), function(k) lapply(own[[k]][-1L], function(theta) replace(base, k, theta)))
  earlier <- if (length(earlier)) earlier
  known <- if (is.null(colnames(earlier))) seq_along(hypers) else match(hyper_names(hypers), colnames(earlier))
  resumed <- lapply(seq_len(NROW(earlier)), function(k) ifelse(is.na(known), base, earlier[k, known]))
  starts <- unique(c(
    resumed,
    list(base, base + 4 * (term & !held), given),
    vanishing,
    unlist(others, recursive = FALSE)
  ))
  # Among so many hyperparameters each search is dear, and one that vanishes alone seldom makes another mode.
  starts <- if (length(hypers) > max_integrated) utils::head(starts, length(resumed) + 2L) else starts
  matrix(as.double(unlist(starts)), length(starts), length(hypers), byrow = TRUE)
}
