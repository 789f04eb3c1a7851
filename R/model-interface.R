# A model's *interface*: its coefficients and its last states. All that the past says of later rows goes through them.

#' A fit carries its interface if it has this many `rows`, and at most this many `states` in it
#' @noRd
carrying <- list(rows = 2000L, states = 40L)

#' Sparse rows that are combinations of a model's interface
#' @param model Model.
#' @param weights Numeric matrix with a row for each, and a column for each row of the interface.
#' @noRd
mix_interface <- function(model, weights) {
  counts <- vapply(model$interface, function(rows) as.integer(rows$count), 0L)
  mix <- function(rows, before) {
    used <- which(weights[, before + seq_len(rows$count), drop = FALSE] != 0, arr.ind = TRUE)
    lapply(rows$entries, function(one) {
      at <- match(used[, 2L], one$row)
      value <- entries_at(one$value, at) * weights[cbind(used[, 1L], before + used[, 2L])]
      with_fields(
        one, row = unname(used[, 1L]), node = one$node[at], value = replace(value, is.na(at), 0), parameter = 0L
      )
    })
  }
  sparse_rows(nrow(weights), unlist(Map(mix, model$interface, cumsum(counts) - counts), recursive = FALSE))
}

#' A model with a normal prior on its interface
#' @param model Model.
#' @param prior List of the `mean`, and of the triangular `whitener` that makes the distances from it standard normal.
#' @noRd
with_carried_prior <- function(model, prior) {
  rows <- with_fields(mix_interface(model, prior$whitener), offset = -c(prior$whitener %*% prior$mean), block = 1L)
  constant <- sum(log(diag(prior$whitener) / unlist(lapply(model$interface, `[[`, "scales")) / sqrt(2 * pi)))
  revise_model(
    model, penalties = c(model$penalties, list(penalty(rows, 1))), log_constant = model$log_constant + constant
  )
}
