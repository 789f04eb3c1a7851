# `df =`: innovations that are Student's t, so that a state can jump. `src/rust/core/src/model/heavy_tails.rs` says how
# each method reads them.

#' Give a term a hyperparameter for the degrees of freedom of each sd that has them, whose places are its `tails`
#' @param term List from a definition's `prepare()`, whose first hyperparameters are its sds.
#' @noRd
prepare_tails <- function(term) {
  if (is.null(term$options[["df"]])) {
    return(term)
  }
  what <- paste("`df` in", term$where)
  sds <- which(vapply(term$hypers, function(hyper) hyper$kind == "log_precision", NA))
  states <- sd_subjects(term$hypers[sds])
  given <- one_each(term$options[["df"]], states, what)
  wanted <- !vapply(given, function(df) is.null(df) || isFALSE(df) || identical(df, Inf), NA)
  used <- wanted & !have(term$hypers[sds], "static")
  if (any(wanted) && !any(used)) {
    abort("{what} does not apply, since a state whose sd is 0 has no innovations.")
  }
  if (!any(used)) {
    return(term)
  }
  if (!is.null(term$options[["graph"]]) || isTRUE(term$options[["correlated"]])) {
    abort("{what} makes each innovation jump on its own, so it cannot go with {.arg graph} or {.arg correlated}.")
  }
  hypers <- unname(Map(df_hyper, given[used], sprintf("df(%s)", states[used]), what))
  for (k in sds[used][!vapply(hypers, has_sd, NA)]) {
    term$hypers[[k]]$name <- sub("^sd", "scale", term$hypers[[k]]$name)
  }
  tails <- ifelse(used, length(term$hypers) + cumsum(used), NA)
  with_fields(term, tails = tails, hypers = c(term$hypers, hypers), times = "grid")
}

#' A path's disturbances, in which the last of each sd with `tails` has `heavy`: the fields of its penalty
#' @param disturbances List, as `lower_disturbances()` takes it.
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param group Factor or `NULL`: that of the rows.
#' @noRd
mark_tails <- function(disturbances, term, grid, group) {
  for (sd in which(!is.na(term[["tails"]]))) {
    sds <- vapply(disturbances, function(noise) as.double(noise$sd), 0)
    cells <- which(grid$depth > term[["lags"]] %||% 1L)
    disturbances[[max(which(sds == sd))]]$heavy <- list(
      tag = "student",
      hypers = c(sd, term$tails[sd]),
      has_sd = has_sd(term$hypers[[term$tails[sd]]]),
      position = grid$position[cells],
      # These name the same innovation in a model with more rows.
      keys = paste(term$where, sd, levels(group)[grid$path[cells]], grid$position[cells])
    )
  }
  disturbances
}

#' Whether some innovations are Student's t
#' @param spec Spec.
#' @noRd
has_tails <- function(spec) any(have(spec$terms, "tails"))

#' Whether some of those have no variance
#' @param spec Spec.
#' @noRd
has_unbounded_tails <- function(spec) {
  tails <- lapply(spec$terms, function(term) term$hypers[stats::na.omit(term[["tails"]])])
  !all(vapply(unlist(tails, recursive = FALSE), has_sd, NA))
}
