#' @rdname draws
#' @importFrom stats simulate
#' @export
simulate.dynla <- function(object, nsim = 1, seed = NULL, newdata = NULL, h = NULL, type = "observation", ...) {
  fit <- open_fit(object)
  check_unused(list(...), "simulate")
  nsim <- check_number(nsim, "`nsim`", min = 1, whole = TRUE)
  type <- check_choice(type, c("observation", "response", "link"), "`type`")
  values <- with_seed(seed, simulate_rows(fit, new_rows(fit, newdata, h, type), type, nsim))
  column <- function(j) if (is.list(values)) values[[j]] else replace(values[, j], is.nan(values[, j]), NA)
  new_table(stats::setNames(lapply(seq_len(nsim), column), paste0("sim_", seq_len(nsim))))
}
