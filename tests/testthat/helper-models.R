vans <- data.frame(y = c(Seatbelts[, "VanKilled"]), belt = c(Seatbelts[, "law"]), i = 1:192, j = 1:192)
nile <- data.frame(y = c(Nile), i = 1:100)

fit_vans <- function(...) {
  inla(
    y ~ belt +
      f(i, model = "rw1", param = c(1, 0.0005), constr = FALSE) +
      f(j, model = "seasonal", season.length = 12) -
      1,
    family = "poisson",
    data = vans,
    ...
  )
}

fit_nile <- function(param = c(1, 1000), ...) {
  inla(
    y ~ f(i, model = "rw1", param = param, constr = FALSE) - 1,
    data = nile,
    control.family = list(param = param),
    ...
  )
}

market_share_names <- c(price = "a", prom = "b", cprom = "c", intercept = "(Intercept)")

fit_market_share <- function(...) {
  d <- shared_data("market_share")[1:104, ]
  d$share[34] <- NA
  d$a <- d$b <- d$c <- 1:104
  inla(
    share ~ f(a, price, model = "rw1", param = c(1, 0.01), constr = FALSE) +
      f(b, prom, model = "rw1", param = c(1, 0.001), constr = FALSE) +
      f(c, cprom, model = "rw1", param = c(1, 0.001), constr = FALSE),
    data = d,
    ...
  )
}

fit_tokyo <- function(model, rate) {
  d <- cbind(shared_data("tokyo"), i = 1:366)
  inla(y ~ f(i, model = model, param = c(1, rate), constr = FALSE) - 1, family = "binomial", Ntrials = d$n, data = d)
}

mumps_names <- c(level = "trend", "log_precision:level" = "level")

# The mumps listing's model, on the data of the shared folder.
fit_mumps <- function(...) {
  y <- shared_data("mumps")$cases
  n <- length(y)
  top <- rep(NA, n)
  rest <- rep(NA, n - 1)
  d <- list(
    y = cbind(c(y, rest), c(top, numeric(n - 1))),
    trend = c(1:n, 2:n),
    before = c(top, 1:(n - 1)),
    slope = c(top, 1:(n - 1)),
    level = c(top, 2:n),
    minus = c(top, rep(-1, n - 1)),
    cos = c(1:n, rest),
    sin = c(1:n, rest),
    cosine = c(cospi(1:n / 6), rest),
    sine = c(sinpi(1:n / 6), rest)
  )
  inla(
    y ~ f(cos, cosine, model = "rw1", param = c(1, 0.01), constr = FALSE) +
      f(sin, sine, model = "rw1", param = c(1, 0.01), constr = FALSE) +
      f(slope, minus, model = "rw1", param = c(1, 0.2), constr = FALSE) +
      f(trend, model = "iid", initial = -10, fixed = TRUE) +
      f(before, minus, copy = "trend") +
      f(level) -
      1,
    data = d,
    family = c("poisson", "gaussian"),
    control.family = list(list(), list(initial = 10, fixed = TRUE)),
    ...
  )
}

# The same model under other settings.
refit <- function(fit, control) fit_model(fit$spec, fit$frame, control, NULL, data_scales(fit$spec, fit$frame)$change)

# The reference cases in dynla()'s own terms: for each, a function of further arguments, and its `alias`.
gamma_prior <- function(rate, shape = 1) prior_invgamma(shape, rate)
vague <- function() prior_normal(0, sqrt(1000))

linz_case <- function(who) {
  function(...) {
    d <- shared_data("linz_pedestrians")
    d[c("y", "people")] <- d[paste0(who, c("_accidents", "_exposure"))]
    formula <- y ~ level(gamma_prior(0.001, 0.1)) + season(12, sd = 0) + level_shift(94)
    dynla(formula, d, "poisson", exposure = d$people, priors = list(coef = list(shift = vague())), ...)
  }
}

tokyo_case <- function(model, rate) {
  function(...) {
    d <- cbind(shared_data("tokyo"), i = 1:366)
    dynla(y ~ f(i, model = model, param = c(1, rate), constr = FALSE) - 1, d, "binomial", trials = d$n, ...)
  }
}

native_cases <- list(
  van = function(...) {
    formula <- VanKilled ~ law + level(gamma_prior(5e-4)) + season(12, sd = gamma_prior(5e-5))
    dynla(formula, Seatbelts, "poisson", priors = list(fixed = vague()), ...)
  },
  nile = function(...) dynla(Nile ~ level(gamma_prior(1000)), priors = list(observation = gamma_prior(1000)), ...),
  nile_default = function(...) {
    dynla(Nile ~ level(gamma_prior(5e-5)), priors = list(observation = gamma_prior(5e-5)), ...)
  },
  ukgas = function(...) {
    d <- list(y = ts(c(log10(UKgas), rep(NA, 12)), 1960, frequency = 4))
    formula <- y ~ trend(gamma_prior(5e-5), gamma_prior(1e-4)) + season(4, sd = gamma_prior(1e-4))
    dynla(formula, d, priors = list(observation = gamma_prior(5e-5)), ...)
  },
  mumps = function(...) {
    formula <- cases ~ trend(gamma_prior(5e-5), gamma_prior(0.2)) +
      season(12, 1, list(gamma_prior(0.01), gamma_prior(0.01)), rotate = FALSE)
    dynla(formula, shared_data("mumps"), "poisson", ...)
  },
  market_share = function(..., price_prior = gamma_prior(0.01), promotion = gamma_prior(0.001)) {
    d <- shared_data("market_share")
    d$share[34] <- NA
    formula <- share ~ dynamic(price, sd = price_prior) + dynamic(prom, sd = promotion) + dynamic(cprom, sd = promotion)
    dynla(formula, d, time = as.Date(date), priors = list(observation = gamma_prior(5e-5)), ...)
  },
  tokyo_rw1 = tokyo_case("rw1", 0.01),
  tokyo_rw2 = tokyo_case("rw2", 5e-5),
  linz_children = linz_case("children"),
  linz_seniors = linz_case("seniors")
)

native_aliases <- list(
  van = c(i = "level", j = "season", belt = "law"),
  nile = c(i = "level"),
  nile_default = c(i = "level"),
  mumps = c(cos = "cos1", sin = "sin1"),
  market_share = c(intercept = "(Intercept)")
)

# The asthma counts, and the covariates of Jung, Kukuk and Liesenfeld (2005) in the order of their tables.
asthma_data <- function() {
  d <- shared_data("asthma")
  waves <- do.call(cbind, lapply(1:4, function(k) cbind(cospi(2 * k * d$day / 365), sinpi(2 * k * d$day / 365))))
  d$waves <- `colnames<-`(waves, paste0(c("cos", "sin"), rep(1:4, each = 2)))
  d
}
