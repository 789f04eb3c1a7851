# The timed calls. Each workload makes its data, and returns a list of functions that fit it:
# `inla`, the call in DYNLA_SHARED/bench/workloads.R; `terms`, the same model and priors in dynla()'s terms;
# `defaults`, those terms with their default priors; and the peers' fits from peers.R.

shared <- Sys.getenv("DYNLA_SHARED", "../shared")
source(file.path(shared, "bench", "workloads.R"))

# R-INLA's gamma prior on a precision.
gamma_prior <- function(rate = 5e-5) dynla::prior_invgamma(1, rate)
vague <- list(fixed = dynla::prior_normal(0, sqrt(1000)))

# The workload's call, for dynla and for R-INLA if that is installed.
as_written <- function(fit) {
  installed <- has("INLA") # nolint: object_usage_linter.
  list(inla = function() fit(dynla::inla), r_inla = if (installed) function() fit(INLA::inla, num.threads = "2:1"))
}

long_model <- function(name) {
  fit <- workloads[[name]]() # nolint: object_usage_linter.
  d <- environment(fit)$d
  own <- list(
    terms = function() dynla::dynla(y ~ level(gamma_prior()) + season(12, sd = gamma_prior()), d, "poisson"),
    defaults = function() dynla::dynla(y ~ level() + season(12), d, "poisson")
  )
  # A million counts would take each peer a good part of an hour.
  if (nrow(d) == 1e6) {
    return(c(as_written(fit)["inla"], own))
  }
  c(as_written(fit), own, seasonal_peers(d$y, NULL, c(0.5, 0.3) / sqrt(nrow(d)))) # nolint: object_usage_linter.
}

# A level and seasons that drift, as Gaussian data or as counts.
long_seasons <- function(n, periods, family, harmonics = NULL) {
  set.seed(1)
  season <- function(period) {
    phase <- 2 * seq_len(n) / period
    shape <- 0.3 * sinpi(phase) + 0.15 * cospi(2 * phase) + rep_len(stats::rnorm(period, 0, 0.05), n)
    shape * (1 + cumsum(stats::rnorm(n, 0, 0.3 / sqrt(n))))
  }
  eta <- 3 + cumsum(stats::rnorm(n, 0, 0.5 / sqrt(n))) + season(periods[1L]) + season(periods[2L])
  d <- data.frame(y = if (family == "poisson") stats::rpois(n, exp(eta)) else stats::rnorm(n, eta, 0.2))
  formula <- y ~ level() + season(periods[1L], harmonics) + season(periods[2L], harmonics)
  list(defaults = function() dynla::dynla(formula, d, family))
}

structural_model <- function(y, formula = y ~ trend() + season(), type = "BSM") {
  list(
    defaults = function() dynla::dynla(formula, list(y = y)),
    structts = function() stats::tsSmooth(stats::StructTS(y, type))
  )
}

by_default <- function(formula, y, family = "gaussian") {
  list(defaults = function() dynla::dynla(formula, data.frame(y = y), family))
}

models <- list(
  van = function() {
    fit <- workloads$van()
    d <- environment(fit)$d
    formula <- y ~ belt + level(gamma_prior(5e-4)) + season(12, sd = gamma_prior())
    own <- list(
      terms = function() dynla::dynla(formula, d, "poisson", priors = vague),
      defaults = function() dynla::dynla(y ~ belt + level() + season(12), d, "poisson")
    )
    c(as_written(fit), own, seasonal_peers(d$y, d$belt, c(0.025, 0.005)))
  },
  mumps = function() {
    fit <- workloads$mumps()
    d <- data.frame(y = environment(fit)$y)
    formula <- y ~ trend(gamma_prior(), gamma_prior(0.2)) +
      season(12, 1, list(gamma_prior(0.01), gamma_prior(0.01)), rotate = FALSE)
    own <- list(
      terms = function() dynla::dynla(formula, d, "poisson"),
      defaults = function() dynla::dynla(y ~ trend() + season(12, 1, list(NULL, NULL), rotate = FALSE), d, "poisson")
    )
    c(as_written(fit), own, mumps_peers(d$y))
  },
  asthma = function() {
    fit <- workloads$asthma()
    d <- environment(fit)$d
    fixed <- count ~ sunday + monday + c1 + s1 + c2 + s2 + c3 + s3 + c4 + s4
    formula <- stats::update(fixed, ~ . + ar(1, gamma_prior()))
    plain <- stats::update(fixed, ~ . + ar(1))
    own <- list(
      terms = function() dynla::dynla(formula, d, "poisson", priors = vague),
      defaults = function() dynla::dynla(plain, d, "poisson")
    )
    c(as_written(fit), own, asthma_peers(fixed, d))
  },
  long_1e4 = function() long_model("long_1e4"),
  long_1e5 = function() long_model("long_1e5"),
  long_1e6 = function() long_model("long_1e6"),
  spacetime = function() {
    fit <- workloads$spacetime()
    graph <- environment(fit)$C
    d <- data.frame(y = environment(fit)$d$Y[1:3000, 1], t = 1:30, area = rep(1:100, each = 30))
    formula <- y ~ trend(by = area, graph = graph) + noise(by = area, graph = graph)
    c(as_written(fit), list(defaults = function() dynla::dynla(formula, d, time = "t", priors = list(observation = 0))))
  },
  daily = function() long_seasons(1826, c(7, 365), "gaussian"),
  daily_counts = function() long_seasons(1826, c(7, 365), "poisson"),
  hourly = function() long_seasons(17520, c(24, 168), "gaussian"),
  hourly_counts = function() long_seasons(17520, c(24, 168), "poisson"),
  hourly_3_harmonics = function() long_seasons(17520, c(24, 168), "gaussian", 3),
  taylor = function() by_default(y ~ level() + season(48) + season(336), c(forecast::taylor)),
  beaver = function() by_default(y ~ level(), datasets::beaver2$activ, "binomial"),
  outbreak = function() {
    set.seed(1)
    by_default(y ~ level(), c(stats::rpois(30, 400 * exp(-(1:30 - 15)^2 / 18)), numeric(70)), "poisson")
  },
  nile = function() structural_model(datasets::Nile, y ~ level(), "level"),
  ukgas = function() structural_model(log10(datasets::UKgas)),
  co2 = function() structural_model(datasets::co2)
)
