# Calls of `inla()` that both packages run. `reference/inla-cases.csv` holds R-INLA's answers to them.
inla_case_data <- function() {
  withr::with_seed(23, {
    n <- 240
    d <- data.frame(x = rnorm(n), area = 1:30, pair = 1:60, size = sample(2:9, n, TRUE), w = runif(n, 0.5, 2))
    d$eta <- 0.4 + 0.6 * d$x
    field <- c(outer(sinpi(1:5 / 3), cospi(1:6 / 4), `+`)) / 2
    effects <- matrix(rnorm(180), 60) %*% chol(matrix(c(1, 0.5, 0.2, 0.5, 0.8, -0.1, 0.2, -0.1, 0.6), 3))
    d$second <- 60 + d$pair
    d$third <- 120 + d$pair
    d$y <- d$eta + effects[d$pair, 1] + d$x * effects[d$pair, 2] + d$w * effects[d$pair, 3] + rnorm(n, 0, 0.5)
    d$mapped <- rpois(n, d$w * exp(d$eta + field[d$area] + rnorm(30, 0, 0.3)[d$area]))
    d$surface <- field[d$area] + rnorm(n, 0, 0.5)
    kept <- rbinom(n, 1, 0.7)
    d$count <- kept * rnbinom(n, 2, mu = d$w * exp(1 + d$eta))
    d$hits <- kept * rbinom(n, d$size, plogis(d$eta))
    d$share <- rbeta(n, 5 * d$w * plogis(d$eta), 5 * d$w * plogis(-d$eta))
    time <- rweibull(n, 1.5, exp(-d$eta))
    d$event <- sample(c(0, 1, 1, 2, 3), n, TRUE)
    d$exact <- time
    d$time <- time * c(0.7, 1, 1.4, 0.8)[d$event + 1]
    d$end <- 1.3 * time
    d$noisy <- d$x + rnorm(n, 0, 0.5)
    d$plain <- 1 + 2 * d$x + rnorm(n, 0, 0.5)
    d$step <- seq_len(n)
    d$series <- c(arima.sim(list(ar = 0.8), n)) + rnorm(n, 0, 0.3)
    d$other <- rev(d$area)
    d$again <- rep(1:30, each = 8)
    d$copies <- field[d$area] + 0.6 * (field[d$other] + field[d$again]) + rnorm(n, 0, 0.3)
    d
  })
}

inla_case_scope <- function() {
  pc <- list(prior = "pc.prec", param = c(1, 0.01))
  tight <- function(sd) list(param = c(20, 20 * sd^2), initial = -2 * log(sd), fixed = FALSE)
  grid <- as.matrix(dist(expand.grid(1:5, 1:6))) == 1
  list(pc = pc, tight = tight, grid = unname(1 * grid), d = inla_case_data())
}

inla_cases <- alist(
  bym = inla(
    mapped ~ x + f(area, model = "bym", graph = grid, hyper = list(theta1 = tight(0.3), theta2 = tight(0.5))),
    "poisson", E = w, data = d
  ),
  iid1d = inla(y ~ x + f(pair, model = "iid1d"), data = d),
  iid2d = inla(
    y ~ x + f(pair, model = "iid2d", n = 120, param = c(5, 2, 1, 0.5)) + f(second, x, copy = "pair"), data = d
  ),
  iid3d = inla(
    y ~ x + w + f(pair, model = "iid3d", n = 180) + f(second, x, copy = "pair") + f(third, w, copy = "pair"), data = d
  ),
  iidkd = inla(
    y ~ x + f(pair, model = "iidkd", order = 2, n = 120, hyper = list(theta1 = list(param = c(5, 2, 1, 0.5)))) +
      f(second, x, copy = "pair"),
    data = d
  ),
  rw2d = inla(surface ~ f(area, model = "rw2d", nrow = 5, ncol = 6, hyper = list(prec = pc)), data = d),
  rw2d_scaled = inla(
    surface ~ f(area, model = "rw2d", nrow = 5, ncol = 6, scale.model = TRUE, hyper = list(prec = pc)), data = d
  ),
  rw2d_cyclic = inla(
    surface ~ f(area, model = "rw2d", nrow = 5, ncol = 6, cyclic = TRUE, hyper = list(prec = pc)), data = d
  ),
  meb = inla(
    plain ~ f(noisy, model = "meb", scale = w, values = noisy, hyper = list(prec.u = tight(0.4))),
    data = d, control.family = list(hyper = list(prec = tight(0.5)))
  ),
  mec = inla(
    plain ~ f(noisy, model = "mec", hyper = list(prec.u = tight(0.5), prec.x = tight(1), mean.x = list(fixed = FALSE))),
    data = d, control.family = list(hyper = list(prec = tight(0.5)))
  ),
  same_as = inla(
    copies ~ f(area, hyper = list(prec = pc)) + f(other, copy = "area", fixed = FALSE) +
      f(again, copy = "area", same.as = "other"),
    data = d
  ),
  cor1 = inla(
    series ~ f(step, model = "ar1", hyper = list(prec = pc, rho = list(prior = "pc.cor1", param = c(0.5, 0.75)))),
    data = d, control.family = list(hyper = list(prec = tight(0.3)))
  ),
  logtnormal = inla(plain ~ x, data = d[1:8, ], control.family = list(prior = "logtnormal", param = c(0.2, 9))),
  weighted_normal = inla(plain ~ x, weights = w, data = d),
  weighted_counts = inla(mapped ~ x + f(area, hyper = list(prec = pc)), "poisson", weights = w, data = d),
  precoffset = inla(y ~ x, data = d, control.family = list(hyper = list(precoffset = list(initial = 0)))),
  poisson0 = inla(count ~ x, "zeroinflatedpoisson0", E = w, data = d),
  poisson1 = inla(count ~ x, "zeroinflatedpoisson1", E = w, data = d),
  nbinomial0 = inla(count ~ x, "zeroinflatednbinomial0", E = w, data = d),
  nbinomial1 = inla(count ~ x, "zeroinflatednbinomial1", E = w, data = d),
  binomial0 = inla(hits ~ x, "zeroinflatedbinomial0", Ntrials = size, data = d),
  binomial1 = inla(hits ~ x, "zeroinflatedbinomial1", Ntrials = size, data = d),
  betabinomial = inla(hits ~ x, "betabinomial", Ntrials = size, data = d),
  nbinomial_variant = inla(count ~ x, "nbinomial", E = w, data = d, control.family = list(variant = 1)),
  binomial_variant = inla(
    hits ~ x, "binomial", Ntrials = size, data = d[d$hits > 0, ], control.family = list(variant = 1)
  ),
  beta_scaled = inla(share ~ x, "beta", scale = w, data = d),
  censored_beta = inla(
    replace(share, share < 0.1, 0) ~ x, "beta", data = d, control.family = list(beta.censor.value = 0.1)
  ),
  lognormal = inla(exact ~ x, "lognormal", data = d),
  exponential = inla(exact ~ x, "exponential", data = d),
  weibull = inla(exact ~ x, "weibull", data = d),
  lognormalsurv = inla(inla.surv(time, event, end) ~ x, "lognormalsurv", data = d),
  exponentialsurv = inla(
    inla.surv(time, event, end) ~ x, "exponential.surv", data = d, control.family = list(link = "neglog")
  ),
  weibullsurv = inla(inla.surv(time, event, end) ~ x, "weibullsurv", data = d, control.family = list(variant = 1)),
  joint = inla(
    list(c(d$plain, NA * d$plain), inla.surv(c(NA * d$time, d$time), c(NA * d$time, d$event %% 2))) ~ 0 + part + part:x,
    c("gaussian", "weibullsurv"), data = list(part = gl(2, 240), x = rep(d$x, 2))
  ),
  lincomb = inla(
    mapped ~ x + f(area, hyper = list(prec = pc)), "poisson", data = d,
    lincomb = c(inla.make.lincombs(x = 1:2, area = diag(30)[1:2, ]), inla.make.lincomb(Predictor = c(1, NA, -1)))
  ),
  interaction = inla.knmodels(
    mapped ~ x + f(year, model = "rw1", hyper = list(prec = tight(0.2))) +
      f(area, model = "besag", graph = grid, hyper = list(prec = tight(0.7))),
    control.st = list(
      time = year, space = area, spacetime = step, graph = grid, type = 4, hyper = list(prec = tight(0.2))
    ),
    family = "poisson", data = transform(d, year = rep(1:8, each = 30))
  )
)

# The means and sds of a fit's coefficients, hyperparameters and combinations, and of each term's first and last nodes.
inla_case_answers <- function(fit) {
  ends <- lapply(fit$summary.random, function(table) table[c(1, nrow(table)), ])
  ends <- Map(function(table, name) `rownames<-`(table, paste(name, c("first", "last"))), ends, names(ends))
  tables <- Filter(NROW, c(list(fit$summary.fixed, fit$internal.summary.hyperpar, fit$summary.lincomb.derived), ends))
  table <- do.call(rbind, unname(lapply(tables, `[`, c("mean", "sd"))))
  data.frame(name = c(rownames(table), "mlik"), mean = c(table$mean, fit$mlik[2]), sd = c(table$sd, NA))
}
