#' The points from which the search for modes starts
#'
#' Modes differ in which component explains the variation. So the search starts with all of them
#' as variable as the data, with all the terms smooth, and with each component vanishing in turn.
#' @param model List from `assemble()`. A precision's `unit` is the variance that it gives the
#'   predictor when the precision is one, and its `noise` says that it belongs to a family.
#' @param scale Number: the standard deviation of the predictor's changes.
#' @return A matrix with one row a start.
#' @noRd
search_starts <- function(model, scale) {
  hypers <- free_hypers(model)
  precision <- vapply(hypers, function(hyper) hyper$kind == "log_precision", NA)
  term <- precision & !vapply(hypers, function(hyper) isTRUE(hyper$noise), NA)
  units <- vapply(hypers, function(hyper) hyper$unit %||% 1, 0)
  base <- ifelse(precision, log(units) - 2 * log(scale) + 2 * term, 1)
  given <- vapply(seq_along(hypers), function(k) hypers[[k]][["initial"]] %||% base[k], 0)
  vanishing <- lapply(which(precision), function(k) replace(base, k, max(prior_mode(hypers[[k]]), base[k] + 6)))
  starts <- unique(c(list(base, base + 4 * term, given), vanishing))
  matrix(as.double(unlist(starts)), length(starts), length(hypers), byrow = TRUE)
}

#' The scales of the data, on the scale of the predictor
#' @param likelihoods List from `read_response()`.
#' @return A list of `change`, the standard deviation of a change from row to row over the root of
#'   two, and `spread`, that of the values. They come from the first family whose data vary.
#' @noRd
data_scales <- function(likelihoods) {
  for (one in likelihoods) {
    linked <- definition("family_", one$family)$linked(one$y, one$size)
    linked <- linked[is.finite(linked)]
    if (length(linked) > 1L && any(linked != linked[1L])) {
      return(list(change = sqrt(mean(diff(linked)^2) / 2), spread = stats::sd(linked)))
    }
  }
  list(change = 1, spread = 1)
}
