# Independent effects. `lower_f()` says what a model's list holds.
latent_iid <- list(
  title = "IID model",
  options = "scale",
  extend = function(ids, new) c(ids, if (is.character(ids)) as.character(new) else new),
  build = function(term, ids, theta) {
    scale <- node_scales(term, ids)
    list(
      penalties = list(penalty(stencil(list(seq_along(ids))), scale * exp(theta[[1L]]))),
      deficiency = 0,
      log_det = function(rank) rank * mean(log(scale)),
      unit = 1 / mean(scale)
    )
  }
)

#' A term's `scale`: the multiplier of each node's precision, or one for all
#' @param term List from `prepare_f()`.
#' @param ids Vector: its index values.
#' @noRd
node_scales <- function(term, ids) {
  what <- paste("`scale` in", term$where)
  scale <- check_column(term$options[["scale"]] %||% 1, NULL, what)
  if (!length(scale) %in% c(1L, length(ids))) {
    abort("{what} must have one value for each of the {length(ids)} nodes, but has {length(scale)}.")
  }
  check_rows(is.na(scale) | scale <= 0, scale, what, "positive")
}
