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
