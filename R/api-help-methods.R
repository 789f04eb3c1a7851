#' Methods of inference
#'
#' One formula runs under six methods of [dynla()]. Each gives a fit of class `dynla`, on which [states()],
#' [predict.dynla()] and [plot.dynla()] work. `vignette("engines")` sets them side by side.
#'
#' | `method` | Gives |
#' |---|---|
#' | `"inla"` | The posterior, by nested Laplace approximation or, where that would miss, by chains. Deterministic. |
#' | `"mcmc"` | The exact posterior, by simulation. |
#' | `"ml"`, `"reml"` | Maximum likelihood, with the coefficients maximised or integrated out. |
#' | `"em"`, `"gcv"` | The posterior mode of the states, with sds from EM or generalised cross-validation. |
#'
#' @section The default method:
#' It estimates its own error, and takes the next more exact step until every mean and interval end should be within
#' 0.15 posterior sd. The first two steps are the strategies `"gaussian"` and `"simplified"` of [dynla_control()], which
#' take milliseconds. After few events, a run of zeros or sparse categories, the posterior can be too far from normal
#' for either. Then chains with a fixed seed take over, and run until they are accurate, which takes seconds. `print()`
#' says when they did. The result is the same on every call and any number of threads, and R's own seed is left alone.
#'
#' The chains stop after some seconds' work, or for a large model some minutes'. A fit that is still rough then, or too
#' large for them to help, warns of the size of its error. A `strategy` of your own, or `integration = "eb"`, rules them
#' out, and [check_fit()] then says whether the fit misses.
#'
#' @section Simulation:
#' The chains need no tuning, since a Laplace fit comes first and proposes the hyperparameters. They follow
#' [set.seed()], whatever the number of threads. They are thinned until a fifth of the draws are effective, as far as
#' time allows. An R-hat above 1.02 or fewer than 400 effective draws gives a warning, and [check_fit()] has the table.
#' [draws()] and [hpd()] read the draws. The `sampler` of [dynla_control()] is one of:
#'
#' * `"block"`, for every model. The whole path of the states moves with the hyperparameters, and then along a
#'   Hamiltonian path that the Gaussian approximation guides, so it mixes on long series too.
#' * `"auxmix"`, for Poisson and negative binomial counts, and for successes under the logit link: auxiliary mixture
#'   sampling, with a test that removes the mixture's own error. Its cost grows with the sum of the counts or trials,
#'   and it refuses more than 200,000.
#' * `"eis"`: accept-reject Metropolis-Hastings from the efficient importance sampler. It proposes an independent path,
#'   which is seldom accepted past some thousands of observations.
#'
#' Summaries, forecasts and simulations are exact up to Monte Carlo error; forecasts use 1,000 to 4,000 draws. The
#' filter and [criteria()] take the draws of the hyperparameters but approximate the states, and the marginal likelihood
#' is the Laplace fit's.
#'
#' @section Point estimates:
#' These ignore the priors of hyperparameters and coefficients, but keep fixed values and `initial` priors. Flat first
#' states are always integrated out. Intervals of states and forecasts take the hyperparameters as known. Standard
#' errors come from the observed information. An estimate on its boundary, such as an sd of 0, is reported as exactly
#' that, with a flag and no standard error. Only `"ml"` likelihoods compare models with different coefficients, and only
#' if their flat first states are the same.
#'
#' For data that are not Gaussian the likelihood is Laplace's approximation. With `likelihood = "eis"` it is simulated
#' by efficient importance sampling, with the same random numbers at every point, and has a Monte Carlo error; the
#' information is still the approximation's.
#'
#' Innovations with `df` are integrated out by expectation propagation, whose log-likelihood can be off by about 1, and
#' the states then come from chains at the estimate. `"gcv"` does not serve them, nor does any point estimate beside
#' several predictors a row.
#'
#' `"em"` finds the fixed point of EM with the posterior mode and curvature in place of the moments. For Gaussian data
#' that is the REML estimate. `"gcv"` chooses up to four sds, for the gaussian, t, poisson, binomial, nbinomial and
#' gamma families, and leaves other hyperparameters at their REML estimates. It takes the lowest local minimum, and
#' [summary()] lists them all.
#'
#' @examples
#' hyperparameters(dynla(Nile ~ level(), method = "mcmc"))
#' hyperparameters(dynla(Nile ~ level(), method = "reml"))
#' @name dynla-methods
NULL
