#' Settings of a fit
#'
#' The defaults suit almost every model, and only `strategy` and `integration` change the answer.
#'
#' @param threads Whole number of threads, or `NULL` for the option `dynla.threads`, and failing
#'   that one for each core. Results are identical for any number.
#' @param integration String: how to integrate over the hyperparameters.
#'   * `"grid"`: an adaptive lattice, refined until it is accurate. At most 6 hyperparameters.
#'   * `"ccd"`: a design of quasi-random points with importance weights, doubled until it is
#'     accurate. At most 24.
#'   * `"auto"`: the grid for up to 4 hyperparameters, and the design for more or where a small grid
#'     is not accurate.
#'   * `"eb"`: the highest mode alone (empirical Bayes), which understates uncertainty.
#' @param progress Flag: show progress once a fit has taken two seconds?
#' @param kernel String: the sparse factorisation. `"auto"` takes `"lanes"` (several matrices at
#'   once, by vector instructions) for time series, and `"supernodal"` for spatial models;
#'   `"portable"` is `"lanes"` without the vector instructions. Only `"auto"` splits a Gaussian
#'   space-time model into independent series where that is exact.
#' @param strategy String: how to treat a likelihood that is not Gaussian.
#'   * `"gaussian"`: normal marginals at the mode, with their means corrected.
#'   * `"simplified"`: the means, the variances and the hyperparameters' posterior are corrected by
#'     expectation propagation, and each marginal gets its skewness. Several times slower.
#'   * `"laplace"`: as well, the whole field is approximated afresh for each marginal, which gives its
#'     variance, skewness and kurtosis. The cost is quadratic in the size of the model.
#'   * `"auto"`: the cheapest that is accurate enough, found by trying the next at the mode.
#' @param memory Number of GB. A model that would need more is refused once its sparsity is analysed, before it
#'   takes it.
#' @return A list of class `dynla_control`.
#' @examples
#' dynla(Nile ~ level(), control = dynla_control(integration = "eb"))
#' @export
dynla_control <- function(
  threads = NULL,
  integration = "auto",
  progress = interactive(),
  kernel = "auto",
  strategy = "auto",
  memory = getOption("dynla.memory", 8)
) {
  structure(
    class = "dynla_control",
    list(
      threads = if (!is.null(threads)) check_threads(threads, "`threads`"),
      integration = check_choice(integration, c("auto", "grid", "ccd", "eb"), "`integration`"),
      strategy = check_choice(strategy, c("auto", "gaussian", "simplified", "laplace"), "`strategy`"),
      memory = check_number(memory, "`memory`", min = 0, open = TRUE),
      progress = check_flag(progress, "`progress`"),
      kernel = check_choice(kernel, c("auto", "lanes", "portable", "supernodal"), "`kernel`")
    )
  )
}

#' @param threads Any object; must be a sensible number of threads.
#' @param what String.
#' @noRd
check_threads <- function(threads, what) check_number(threads, what, min = 1, max = 256, whole = TRUE)
