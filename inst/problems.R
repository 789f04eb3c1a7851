# Generated problems for agreement.R. `problem(k)` gives the same one every time: a list of the arguments of `dynla()`.
#
# Each family meets each model in turn. The length is log-uniform from 15 to 300. Many have sparse counts, a stretch or
# a phase of zeros, a skewed covariate, outliers or gaps, and the last two times of each have no response. Past the
# 500th, each also has one of the `additions`.

walk <- function(n, sd) cumsum(stats::rnorm(n, 0, sd))
autoregression <- function(n, coef, sd) sd * c(scale(stats::arima.sim(list(ar = coef), n)))
pattern <- function(n, period, sd) rep_len(c(scale(stats::rnorm(period))) * sd, n)
wave <- function(n, period, size) size * sinpi(2 * (seq_len(n) / period + stats::runif(1L)))
curve_of <- function(n, size) size * c(scale(cumsum(walk(n, 1))))

# Each model's `terms`, and the `signal` that it describes: a function of the data frame and of the signal's size.
models <- list(
  list(terms = "1", signal = function(d, size) 0),
  list(terms = "level()", signal = function(d, size) walk(nrow(d), size / sqrt(nrow(d)) * 2)),
  list(terms = "trend()", signal = function(d, size) curve_of(nrow(d), size)),
  list(terms = "trend(sd = 0)", signal = function(d, size) curve_of(nrow(d), size)),
  list(terms = "trend(damping = TRUE)", signal = function(d, size) curve_of(nrow(d), size)),
  list(terms = "level() + season(7)", period = 7, signal = function(d, size) {
    walk(nrow(d), size / sqrt(nrow(d))) + pattern(nrow(d), 7, size / 2)
  }),
  list(terms = "trend() + season(4)", period = 4, signal = function(d, size) {
    curve_of(nrow(d), size) + pattern(nrow(d), 4, size / 2)
  }),
  list(terms = "level() + season(12, harmonics = 2)", signal = function(d, size) {
    walk(nrow(d), size / sqrt(nrow(d))) + wave(nrow(d), 12, size)
  }),
  list(terms = "cycle()", signal = function(d, size) autoregression(nrow(d), c(1.4, -0.8), size)),
  list(terms = "ar(1)", signal = function(d, size) autoregression(nrow(d), stats::runif(1L, 0.3, 0.95), size)),
  list(terms = "ar(2)", signal = function(d, size) autoregression(nrow(d), c(0.6, 0.25), size)),
  list(terms = "level() + dynamic(z)", signal = function(d, size) {
    walk(nrow(d), size / sqrt(nrow(d))) + d$z * (0.3 + walk(nrow(d), size / sqrt(nrow(d))))
  }),
  list(terms = "level() + noise()", signal = function(d, size) {
    walk(nrow(d), size / sqrt(nrow(d))) + stats::rnorm(nrow(d), 0, size / 2)
  }),
  list(terms = "level() + level_shift(8)", signal = function(d, size) {
    walk(nrow(d), size / sqrt(nrow(d))) + size * (d$t >= 8)
  }),
  list(terms = "level(by = g)", groups = 3L, signal = function(d, size) walk(nrow(d), size / sqrt(nrow(d)) * 2)),
  list(terms = "level(by = g, graph = line)", groups = 4L, signal = function(d, size) {
    walk(max(d$t), size / sqrt(max(d$t)))[d$t] + stats::rnorm(4L, 0, size / 2)[d$g]
  }),
  list(terms = "level(by = g, correlated = TRUE)", groups = 2L, signal = function(d, size) {
    walk(max(d$t), size / sqrt(max(d$t)))[d$t] + walk(nrow(d), size / sqrt(nrow(d)))
  }),
  list(
    terms = 'f(t, model = "rw1", hyper = list(prec = list(prior = "pc.prec", param = c(1, 0.05))))',
    signal = function(d, size) walk(nrow(d), size / sqrt(nrow(d)) * 2)
  ),
  list(
    terms = "state(1, 0.8, function(sd) sd^2, initial = prior_normal(0, 1), parameters = list(sd = prior_pc(2)))",
    signal = function(d, size) autoregression(nrow(d), 0.8, size)
  ),
  list(
    terms = "var1(intercept = 0, transition = 0.9, precision = 10, stationary = TRUE, by = g)",
    groups = 2L,
    single = TRUE,
    signal = function(d, size) autoregression(nrow(d), 0.9, size)
  )
)

# Each family's response, given its predictor, another for a further column, and a level that is negative if sparse.
responses <- list(
  gaussian = function(eta, other, level) 10 + eta + stats::rnorm(length(eta), 0, stats::runif(1L, 0.1, 1)),
  t = function(eta, other, level) 10 + eta + stats::runif(1L, 0.1, 1) * stats::rt(length(eta), 4),
  poisson = function(eta, other, level) stats::rpois(length(eta), exp(level + eta)),
  nbinomial = function(eta, other, level) {
    stats::rnbinom(length(eta), exp(stats::runif(1L, -0.5, 2.5)), mu = exp(level + eta))
  },
  binary = function(eta, other, level) stats::rbinom(length(eta), 1L, stats::plogis(min(level, 0) + eta)),
  binomial = function(eta, other, level) stats::rbinom(length(eta), 10L, stats::plogis(level - 2.5 + eta)),
  gamma = function(eta, other, level) stats::rgamma(length(eta), exp(stats::runif(1L, 0, 3))) * exp(eta),
  beta = function(eta, other, level) {
    mean <- stats::plogis(eta)
    precision <- exp(stats::runif(1L, 1.5, 4.5))
    pmin(pmax(stats::rbeta(length(mean), mean * precision, (1 - mean) * precision), 1e-4), 1 - 1e-4)
  },
  stochvol = function(eta, other, level) round(stats::rnorm(length(eta), 0, exp(eta / 2)), if (level < 0) 1L else 6L),
  ordinal = function(eta, other, level) {
    cut(eta + stats::rlogis(length(eta)), c(-Inf, -1, 0.3, 1.5, Inf), letters[1:4], ordered_result = TRUE)
  },
  multinomial = function(eta, other, level) {
    odds <- exp(cbind(0, eta, min(level, 0) + other))
    `colnames<-`(t(apply(odds, 1L, stats::rmultinom, n = 1L, size = sample(c(1, 5, 40), 1L))), letters[1:3])
  },
  dirichlet = function(eta, other, level) {
    shapes <- exp(stats::runif(1L, 1, 4) + cbind(eta, other) / 2)
    sizes <- matrix(stats::rgamma(length(shapes), shapes) + 1e-4, ncol = 2L, dimnames = list(NULL, letters[1:2]))
    sizes / rowSums(sizes)
  }
)
# Counts are the commonest, and thirteen is prime to the number of models.
families <- c(names(responses), "poisson")

# A response with a few wild values, or with a stretch, a phase or a group of zeros.
spoil <- function(y, d, family, period) {
  wild <- sample(nrow(d), sample(3L, 1L))
  if (stats::runif(1L) < 0.25) {
    y[wild] <- switch(
      family,
      gaussian = ,
      t = y[wild] + 6 * stats::sd(y) * sample(c(-1, 1), length(wild), TRUE),
      poisson = ,
      nbinomial = 5 * y[wild] + 8,
      gamma = ,
      stochvol = 6 * y[wild],
      y[wild]
    )
  }
  if (family %in% c("poisson", "nbinomial", "binary", "binomial") && stats::runif(1L) < 0.25) {
    y[if (length(period)) d$t %% period == 0 else if (max(d$g) > 1L) d$g == 1L else d$t > 0.6 * max(d$t)] <- 0
  }
  y
}

# Zeros in the place of some responses, whose share may drift.
add_zeros <- function(own, side, formula) {
  logit <- stats::runif(1L, -2, 0.5) + if (formula == "1") 0 else walk(nrow(own$data), 2 / sqrt(nrow(own$data)))
  own$data$y <- own$data$y * (stats::runif(nrow(own$data)) > stats::plogis(logit))
  `[[<-`(own, side, stats::reformulate(formula))
}

add_term <- function(own, term) `[[<-`(own, "formula", stats::update(own$formula, paste("~ . +", term)))

# Each addition's `families`, any `signal` that it adds, and its `change` to the arguments of a problem.
additions <- list(
  zero = list(families = c("poisson", "nbinomial", "binomial"), change = function(own) add_zeros(own, "zero", "1")),
  drifting_zero = list(families = "poisson", change = function(own) add_zeros(own, "zero", "level()")),
  hurdle = list(
    families = c("poisson", "gamma", "nbinomial"), change = function(own) add_zeros(own, "hurdle", "level()")
  ),
  dispersion = list(families = c("gaussian", "nbinomial", "gamma"), change = function(own) c(own, dispersion = ~z)),
  volatility = list(families = "gaussian", change = function(own) {
    own$data$y <- own$data$y + stats::rnorm(nrow(own$data), 0, exp(autoregression(nrow(own$data), 0.9, 0.6)))
    c(own, dispersion = ~ ar(1))
  }),
  censoring = list(families = c("gaussian", "poisson", "gamma", "t"), change = function(own) {
    own$data$limit <- stats::quantile(own$data$y, stats::runif(1L, 0.1, 0.6), type = 1L, na.rm = TRUE, names = FALSE)
    own$formula[[2L]] <- quote(survival::Surv(pmax(y, limit), y > limit, type = "left"))
    own
  }),
  weights = list(families = c("poisson", "gaussian", "ordinal"), change = function(own) {
    c(own, list(weights = sample(3L, nrow(own$data), TRUE) / 2))
  }),
  se = list(
    families = c("gaussian", "t"), change = function(own) c(own, list(se = stats::runif(nrow(own$data), 0, 0.5)))
  ),
  transform = list(families = "gamma", change = function(own) {
    replace(own, c("family", "transform"), list("gaussian", sample(c("log", "sqrt"), 1L)))
  }),
  span = list(families = c("gaussian", "poisson"), change = function(own) {
    y <- stats::ave(own$data$y, own$data$g, FUN = function(y) c(stats::filter(y, c(1, 1, 1), sides = 1L)))
    own$data$y <- replace(y, own$data$t %% 3L != 0L, NA)
    c(own, span = 3)
  }),
  random = list(
    families = c("gaussian", "poisson", "binary"),
    signal = function(d, size) stats::rnorm(5L, 0, size)[d$t %% 5L + 1L] * (1 + d$z / 2),
    change = function(own) add_term(own, sample(c("(1 | I(t %% 5))", "(z | I(t %% 5))"), 1L))
  ),
  smooth = list(
    families = c("gaussian", "poisson", "beta"),
    signal = function(d, size) size * sin(1.5 * d$z),
    change = function(own) add_term(own, "s(z, k = 6)")
  ),
  arma = list(
    families = c("gaussian", "poisson"),
    signal = function(d, size) size * c(stats::arima.sim(list(ar = 0.5, ma = 0.5), nrow(d))) / 2,
    change = function(own) add_term(own, "arma(1, 1)")
  )
)

addition_of <- function(k) if (k > 500L) names(additions)[(k - 501L) %% length(additions) + 1L]

family_of <- function(k) {
  own <- if (k > 500L) additions[[addition_of(k)]]$families
  if (k > 500L) own[(k %/% length(additions)) %% length(own) + 1L] else families[(k - 1L) %% length(families) + 1L]
}

problem <- function(k) {
  set.seed(k)
  family <- family_of(k)
  addition <- if (k > 500L) additions[[addition_of(k)]]
  # An addition goes with a level, a smooth trend, a season or groups.
  model <- models[[if (k > 500L) c(2L, 4L, 2L, 6L, 15L)[k %% 5L + 1L] else (k - 1L) %% length(models) + 1L]]
  if (isTRUE(model$single) && family %in% c("multinomial", "dirichlet")) {
    model <- models[[2L]]
  }
  groups <- if (is.null(model$groups)) 1L else model$groups
  points <- exp(stats::runif(1L, log(if (k > 500L) 40 else 15), log(300)))
  d <- expand.grid(t = seq_len(ceiling(points / groups) + 2L), g = seq_len(groups))
  d$z <- stats::rnorm(nrow(d))
  d$x <- exp(stats::rnorm(nrow(d), 0, stats::runif(1L, 1, 2)))
  skewed <- stats::runif(1L) < 0.4 || model$terms == "1"
  size <- stats::runif(1L, 0.2, 1.2)
  eta <- replicate(2L, model$signal(d, size) - skewed * pmin(0.3 * d$x, 8))
  eta <- eta + if (is.null(addition$signal)) 0 else addition$signal(d, size)
  level <- if (stats::runif(1L) < 0.5) stats::runif(1L, -2.5, 0) else stats::runif(1L, 0, 4)
  y <- spoil(responses[[family]](eta[, 1L], eta[, 2L], level), d, family, model$period)
  missing <- d$t > max(d$t) - 2L | (stats::runif(1L) < 0.2 & stats::runif(nrow(d)) < 0.15 & d$t > 2L)
  d$y <- if (is.matrix(y)) `[<-`(y, missing, , NA) else replace(y, missing, NA)
  line <- 1 * (abs(outer(1:4, 1:4, `-`)) == 1) # nolint: object_usage_linter.
  formula <- stats::as.formula(paste("y ~", if (skewed) "x +", model$terms))
  own <- list(formula = formula, data = d, family = sub("binary", "binomial", family), time = "t")
  own <- c(own, if (family == "binomial") list(trials = 10))
  if (is.null(addition)) own else addition$change(own)
}
