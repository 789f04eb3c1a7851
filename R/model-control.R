#' Settings of a fit
#'
#' The defaults suit almost every model. [dynla-methods] says more about those that belong to one method.
#'
#' @param threads Whole number of threads, or `NULL` for the option `dynla.threads`, and failing
#'   that one for each core. Results are identical for any number.
#' @param integration String: how to integrate over the hyperparameters.
#'   * `"grid"`: an adaptive lattice, refined until it is accurate. At most 6 hyperparameters.
#'   * `"qmc"`: quasi-random points with importance weights, doubled until they are accurate. At most 24.
#'     R-INLA's name `"ccd"` asks for the same, and not for a central composite design.
#'   * `"auto"`: the cheapest rule that proves accurate. For up to 4 hyperparameters it tries a design of
#'     4 to 25 points that is exact near a normal, and then a small grid; otherwise it takes `"qmc"`.
#'     Past 24 it runs Hamiltonian chains with a fixed seed, which a fit reports as `"hmc"`.
#'   * `"quick"`: only the first of those points, 64 around each mode for up to 4 hyperparameters. That serves
#'   forecasts,
#'     but the hyperparameters' own intervals may be rough.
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
#'   * `"auto"`: the first of those that is accurate enough, or the second, or else [chains][dynla-methods].
#' @param memory Number of GB. A model that would need more, with any chains and draws, is refused once its sparsity
#'   is analysed, before it takes it.
#' @param sampler String, for `method = "mcmc"`: `"block"`, which serves every model and is what `"auto"` takes;
#'   `"auxmix"`, for counts and binary data; or `"eis"`.
#' @param draws Whole number, or `NULL`. For `"mcmc"`, the draws kept from each chain: by default 500, or down to 100
#'   where they would take over a sixteenth of `memory`. The default method's chains keep about as many, from a longer
#'   run. For `likelihood = "eis"`, the draws of the states: by default 1,000.
#' @param chains Whole number of chains. They run four or eight at a time on each thread, and the default method adds
#'   more if there is room.
#' @param likelihood String, for `"ml"` and `"reml"`: `"laplace"`, or `"eis"` for efficient importance sampling.
#' @return A list of class `dynla_control`.
#' @examples
#' dynla(Nile ~ level(), control = dynla_control(integration = "eb"))
#' @export
dynla_control <- function(threads = NULL, integration = "auto", progress = interactive(), kernel = "auto",
                          strategy = "auto", memory = getOption("dynla.memory", 8), sampler = "auto", draws = NULL,
                          chains = 8, likelihood = "laplace") {
  structure(
    class = "dynla_control",
    list(
      threads = if (!is.null(threads)) check_threads(threads, "`threads`"),
      integration = sub("ccd", "qmc", check_choice(integration, integrations, "`integration`")),
      strategy = check_choice(strategy, c("auto", "gaussian", "simplified", "laplace"), "`strategy`"),
      memory = check_number(memory, "`memory`", min = 0, open = TRUE),
      progress = check_flag(progress, "`progress`"),
      kernel = check_choice(kernel, c("auto", "lanes", "portable", "supernodal"), "`kernel`"),
      sampler = check_choice(sampler, c("auto", "block", "auxmix", "eis"), "`sampler`"),
      draws = if (!is.null(draws)) check_number(draws, "`draws`", min = 10, max = 1e7, whole = TRUE),
      chains = check_number(chains, "`chains`", min = 1, max = 256, whole = TRUE),
      likelihood = check_choice(likelihood, c("laplace", "eis"), "`likelihood`")
    )
  )
}

#' @param control Any object; must come from `dynla_control()`.
#' @noRd
check_control <- function(control) {
  if (!inherits(control, "dynla_control")) {
    abort("{.arg control} must come from {.fn dynla_control}.")
  }
  control
}

#' @param threads Any object; must be a sensible number of threads.
#' @param what String.
#' @noRd
check_threads <- function(threads, what) check_number(threads, what, min = 1, max = 256, whole = TRUE)

#' @param method Any object; must be a method that the settings apply to.
#' @param control List from `dynla_control()`.
#' @noRd
check_method <- function(method, control) {
  check_choice(method, c("inla", "mcmc", "ml", "reml", "em", "gcv"), "`method`")
  if (control$sampler != "auto" && method != "mcmc") {
    abort("{.arg sampler} applies to {.code method = \"mcmc\"}, but the method is {.val {method}}.")
  }
  if (control$likelihood != "laplace" && !method %in% c("ml", "reml")) {
    abort("{.arg likelihood} applies to the methods {.val ml} and {.val reml}, but the method is {.val {method}}.")
  }
  method
}

#' The rules of integration. R-INLA's name "ccd" asks for "qmc", which takes the place of its central composite design.
#' @noRd
integrations <- c("auto", "grid", "qmc", "ccd", "quick", "eb")
