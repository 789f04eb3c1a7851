#' @rdname draws
#' @importFrom stats simulate
#' @export
simulate.dynla <- function(object, nsim = 1, seed = NULL, newdata = NULL, h = NULL, type = "observation", ...) {
  fit <- open_fit(object, averaged = !identical(type, "link"))
  check_unused(list(...), "simulate")
  nsim <- check_number(nsim, "`nsim`", min = 1, whole = TRUE)
  type <- check_choice(type, c("observation", "response", "link"), "`type`")
  values <- with_seed(seed, simulate_rows(fit, new_data(fit, newdata, h, type)$frame, type, nsim))
  names <- if (type == "observation" && isTRUE(fit$spec$responses[["factor"]])) fit$spec$responses$columns
  column <- function(j) {
    if (is.null(names)) {
      return(replace(values[, j], is.nan(values[, j]), NA))
    }
    factor(as_wide(values[, j], names) %*% seq_along(names), seq_along(names), names, ordered = is_ordinal(fit$spec))
  }
  new_table(stats::setNames(lapply(seq_len(nsim), column), paste0("sim_", seq_len(nsim))))
}
