vans <- data.frame(y = c(Seatbelts[, "VanKilled"]), belt = c(Seatbelts[, "law"]), i = 1:192, j = 1:192)
nile <- data.frame(y = c(Nile), i = 1:100)

fit_vans <- function(...) {
  inla(
    y ~ belt + f(i, model = "rw1", param = c(1, 0.0005), constr = FALSE) +
      f(j, model = "seasonal", season.length = 12) - 1,
    family = "poisson", data = vans, ...
  )
}

fit_nile <- function(param = c(1, 1000), ...) {
  inla(y ~ f(i, model = "rw1", param = param, constr = FALSE) - 1, data = nile, control.family = list(param = param), ...)
}

fit_market_share <- function(...) {
  d <- shared_data("market_share")[1:104, ]
  d$share[34] <- NA
  d$a <- d$b <- d$c <- 1:104
  inla(
    share ~ f(a, price, model = "rw1", param = c(1, 0.01), constr = FALSE) +
      f(b, prom, model = "rw1", param = c(1, 0.001), constr = FALSE) +
      f(c, cprom, model = "rw1", param = c(1, 0.001), constr = FALSE),
    data = d, ...
  )
}

fit_tokyo <- function(model, rate) {
  d <- transform(shared_data("tokyo"), i = day)
  inla(y ~ f(i, model = model, param = c(1, rate), constr = FALSE) - 1, family = "binomial", Ntrials = d$n, data = d)
}
