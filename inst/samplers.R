# Checks the samplers: against the reference posteriors, and by simulation-based calibration.
# Usage, from the source tree: Rscript inst/samplers.R [DATA_SETS]
library(dynla)
library(testthat)
invisible(source_test_helpers("tests/testthat", env = globalenv()))
count <- as.integer(c(commandArgs(trailingOnly = TRUE), 200)[1L])
RNGkind("L'Ecuyer-CMRG")
set.seed(1)

applies <- list(block = ".", eis = "van|mumps|tokyo|linz", auxmix = "van|linz")
for (sampler in names(applies)) {
  cases <- grep(applies[[sampler]], names(native_cases), value = TRUE)
  scores <- unlist(lapply(cases, function(case) {
    reference_scores(native_cases[[case]](method = "mcmc", control = dynla_control(sampler = sampler)), case)
  }))
  words <- "%s: %d cases, %d means and sds; errors in standard errors: root mean square %.2f, largest %.2f\n"
  cat(sprintf(words, sampler, length(cases), length(scores), sqrt(mean(scores^2)), max(abs(scores))))
}

# `simulate()` gives the `truth`, named as `draws()` names it, and a function that fits under some settings.
calibrate <- function(title, simulate, sampler, draws) {
  control <- dynla_control(sampler = sampler, draws = draws, chains = 4, threads = 1)
  rank_truth <- function(k) {
    case <- simulate()
    x <- draws(suppressWarnings(case$fit(control), classes = "dynla_warning_convergence"))[, names(case$truth)]
    (colSums(x < rep(case$truth, each = nrow(x))) + runif(ncol(x))) / (nrow(x) + 1)
  }
  ranks <- do.call(rbind, parallel::mclapply(seq_len(count), rank_truth, mc.cores = 2L))
  p_values <- apply(ranks, 2L, function(own) ks.test(own, "punif")$p.value)
  words <- "%s: %d values; in their 90%% intervals %.3f; least Kolmogorov-Smirnov p-value %.3f\n"
  cat(sprintf(words, title, ncol(ranks), mean(abs(ranks - 0.5) < 0.45), min(p_values)))
}

sparse_counts <- function(family) {
  sd <- abs(rnorm(1, 0, 0.3))
  effect <- rnorm(1, 0, 0.5)
  level <- rnorm(1, 0, 0.7) + cumsum(c(0, rnorm(19, 0, sd)))
  d <- data.frame(x = rep(0:1, 10))
  eta <- level + effect * d$x
  d$y <- switch(
    family,
    poisson = rpois(20, exp(eta)), nbinomial = rnbinom(20, 4, mu = exp(eta)), binomial = rbinom(20, 1, plogis(eta))
  )
  formula <- y ~ x + level(prior_halfnormal(0.3), initial = prior_normal(0, 0.7))
  priors <- c(list(fixed = prior_normal(0, 0.5)), if (family == "nbinomial") list(observation = 4))
  list(
    truth = c("sd(level)" = sd, x = effect, "level[1]" = level[1L], "level[20]" = level[20L]),
    fit = function(control) dynla(formula, d, family, priors = priors, method = "mcmc", control = control)
  )
}
for (family in c("poisson", "nbinomial", "binomial")) {
  for (sampler in names(applies)) {
    calibrate(paste(family, "level,", sampler), function() sparse_counts(family), sampler, 100)
  }
}

# Four shares over 35 weeks, as in McCausland and Lgui (2007).
market_shares <- function() {
  names <- letters[1:4]
  intercept <- rnorm(4, 0, 0.05)
  transition <- diag(4) + rnorm(16, 0, 0.01)
  covariance <- solve(rWishart(1, 10, diag(40, 4))[, , 1L])
  step <- function(x, t) c(intercept + transition %*% x + crossprod(chol(covariance), rnorm(4)))
  states <- do.call(rbind, Reduce(step, 2:35, rnorm(4, 6, 0.5), accumulate = TRUE))
  sizes <- matrix(rgamma(140, exp(states)), 35, dimnames = list(NULL, names))
  formula <- y ~ var1(
    prior_normal(0, 0.05),
    prior_normal(diag(4), 0.01),
    prior_wishart(10, 40),
    initial = prior_normal(6, 0.5)
  )
  truth <- c(intercept[1L], transition[1:2], sqrt(covariance[1L]), cov2cor(covariance)[2L], states[c(1L, 35L)])
  names(truth) <- c("intercept(a)", "transition(a,a)", "transition(b,a)", "sd(a)", "cor(a,b)", "a[1]", "a[35]")
  d <- list(y = sizes / rowSums(sizes))
  # Some transitions explode. A rule that looks only at the data can drop those without harm to the calibration.
  if (!isTRUE(min(d$y) > 1e-4)) {
    return(market_shares())
  }
  list(truth = truth, fit = function(control) dynla(formula, d, "dirichlet", method = "mcmc", control = control))
}
calibrate("Dirichlet var1, block", market_shares, "block", 50)
