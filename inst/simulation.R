# Three simulation studies of accuracy. Rscript simulation.R [DATA SETS]
library(dynla)
count <- as.integer(c(commandArgs(trailingOnly = TRUE), 1000)[1])
set.seed(1)

# The "informative" column of Table 1 in Ruiz-Cardenas, Krainski and Rue (2012): a local level of 100 times, with
# gamma priors whose mean is the true precision and whose coefficient of variation is a half.
toy_errors <- function() {
  truth <- c(V = runif(1, 0.01, 2), W = runif(1, 0.01, 1))
  y <- rnorm(100, cumsum(rnorm(100, 0, sqrt(truth[["W"]]))), sqrt(truth[["V"]])) # nolint: object_usage_linter.
  fit <- dynla(
    y ~ level(prior_invgamma(4, 4 * truth[["W"]])),
    priors = list(observation = prior_invgamma(4, 4 * truth[["V"]]))
  )
  sds <- hyperparameters(fit)
  sds$estimate^2 + sds$sd^2 - truth
}
errors <- replicate(count, toy_errors())
rmse <- sqrt(rowMeans(errors^2))
table <- data.frame(
  ours = c(rowMeans(abs(errors)), rmse),
  standard_error = c(apply(abs(errors), 1, sd), apply(errors^2, 1, sd) / (2 * rmse)) / sqrt(count),
  exact = c(0.137, 0.092, 0.195, 0.136),
  row.names = paste(rep(c("MAE", "RMSE"), each = 2), c("V", "W"))
)
print(transform(table, z = (ours - exact) / standard_error), digits = 3)

# Simulation-based calibration (Talts et al. 2018): with the truth drawn from the prior, its posterior probability is
# uniform. Each series has 50 times. Every sd, and one over the root of a size, shape or precision, is exponential.
families <- list(
  gaussian = function(eta, s) rnorm(50, eta, s),
  t = function(eta, s) eta + s * rt(50, 5) * sqrt(3 / 5),
  poisson = function(eta, s) rpois(50, exp(eta)),
  nbinomial = function(eta, s) rnbinom(50, 1 / s^2, mu = exp(eta)),
  binomial = function(eta, s) rbinom(50, 1, plogis(eta)),
  gamma = function(eta, s) pmax(exp(eta) * rgamma(50, 1 / s^2, 1 / s^2), 1e-90),
  beta = function(eta, s) pmin(pmax(rbeta(50, plogis(eta) * 4 / s^2, plogis(-eta) * 4 / s^2), 1e-90), 1 - 1e-16),
  stochvol = function(eta, s) rnorm(50, 0, exp(eta / 2))
)
probabilities <- function(family) {
  truth <- c(level = rexp(1, 1 / 0.1), own = rexp(1, 1 / 0.25))
  eta <- rnorm(1, 0, 0.5) + cumsum(c(0, rnorm(49, 0, truth[["level"]])))
  own <- prior_pc(if (family == "beta") 0.125 else 0.25, exp(-1))
  priors <- switch(
    family,
    poisson = ,
    binomial = ,
    stochvol = list(),
    t = list(observation = list(own, 5)),
    list(observation = own)
  )
  formula <- y ~ level(prior_pc(0.1, exp(-1)), initial = prior_normal(0, 0.5))
  fit <- suppressWarnings(dynla(formula, list(y = families[[family]](eta, truth[["own"]])), family, priors = priors))
  x <- draws(fit, 500)
  first <- switch(family, gaussian = , t = x[, 1], beta = 2 / sqrt(x[, 1]), 1 / sqrt(x[, 1]))
  below <- c(
    colSums(x[, c("level[25]", "level[50]", "sd(level)")] < rep(c(eta[c(25, 50)], truth[["level"]]), each = 500)),
    own = sum(first < truth[["own"]])
  )
  replace((below + runif(4)) / 501, 4[!length(priors)], NA)
}

# The joint families have a level for each predictor, or for an ordinal response one level and a second threshold.
joint_probabilities <- function(family) {
  start <- if (family == "dirichlet") 3 else 0 # nolint: object_usage_linter.
  sds <- rexp(c(ordinal = 1, multinomial = 2, dirichlet = 3)[[family]], 1 / 0.1)
  eta <- vapply(sds, function(sd) rnorm(1, start, 0.5) + cumsum(c(0, rnorm(49, 0, sd))), numeric(50))
  threshold <- rnorm(1, 1.5, 0.3)
  y <- switch(
    family,
    ordinal = cut(rlogis(50, eta), c(-Inf, 0, threshold, Inf), ordered_result = TRUE),
    multinomial = t(apply(cbind(1, exp(eta)), 1, rmultinom, n = 1, size = 10)),
    dirichlet = proportions(matrix(pmax(rgamma(150, exp(eta)), 1e-90), 50), 1)
  )
  # A rule that looks only at the data can drop some without harm to the calibration.
  if (family == "ordinal" && any(table(y) == 0)) {
    return(joint_probabilities(family))
  }
  formula <- y ~ level(prior_pc(0.1, exp(-1)), initial = prior_normal(start, 0.5))
  priors <- if (family == "ordinal") list(fixed = prior_normal(1.5, 0.3)) else list()
  x <- draws(suppressWarnings(dynla(formula, list(y = y), family, priors = priors)), 500)
  columns <- c(grep("^level.*25", colnames(x))[1], grep("^level.*50", colnames(x))[1], 1, grep("[|]", colnames(x))[1])
  truth <- c(eta[c(25, 50), 1], sds[1], threshold)
  below <- colSums(x[, columns] < rep(truth, each = 500))
  setNames((below + runif(4)) / 501, c("level[25]", "level[50]", "sd(level)", "own"))
}
for (family in c(names(families), "ordinal", "multinomial", "dirichlet")) {
  # The joint families always take chains, so they get a quarter of the data sets.
  single <- family %in% names(families)
  p <- if (single) replicate(count, probabilities(family)) else replicate(count %/% 4L, joint_probabilities(family))
  p <- p[!is.na(p[, 1]), ]
  tests <- apply(p, 1, function(x) ks.test(x, "punif")$p.value)
  cat(sprintf("%-11s", family), sprintf("%s %.3f (p %.2f)", rownames(p), rowMeans(p > 0.05 & p < 0.95), tests), "\n")
}

# A sparse binary series against a long simulation: 2,000 chains of Metropolis steps on alternate states, and on
# the whole path's height.
y <- replace(numeric(60), c(7, 9, 10, 31, 52), 1)
paths <- matrix(-2, 60, 2000)
kept <- list()
own_density <- function(x, at) y[at] * x - log1p(exp(x))
for (sweep in 1:4000) {
  for (at in list(seq(1, 59, 2), seq(2, 60, 2))) {
    sides <- (at > 1) + (at < 60)
    centre <- (rbind(0, paths)[at, ] + rbind(paths, 0)[at + 1, ]) / sides
    proposed <- centre + rnorm(length(centre)) * 0.7 / sqrt(sides)
    taken <- log(runif(length(centre))) < own_density(proposed, at) - own_density(paths[at, ], at)
    paths[at, ][taken] <- proposed[taken]
  }
  proposed <- paths + rep(rnorm(2000, 0, 0.8), each = 60)
  taken <- log(runif(2000)) < colSums(own_density(proposed, 1:60) - own_density(paths, 1:60))
  paths[, taken] <- proposed[, taken]
  kept[[length(kept) + 1]] <- if (sweep > 1000 && sweep %% 30 == 0) paths
}
exact <- t(apply(do.call(cbind, kept), 1, function(x) c(quantile(x, c(0.025, 0.975)), sd(x))))
for (strategy in c("gaussian", "simplified", "laplace")) {
  control <- dynla_control(strategy = strategy)
  table <- states(dynla(y ~ level(0.7, initial = prior_flat()), family = "binomial", control = control))
  cat(sprintf(
    "%-10s largest error of a 95%% limit: %.3f sd\n",
    strategy,
    max(abs(cbind(table$lower, table$upper) - exact[, 1:2]) / exact[, 3])
  ))
}
