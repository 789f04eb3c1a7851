# Small fits of every kind. The files in `saved/` hold them as each format first wrote them: see tools/save-fits.R.
# nolint start: object_usage_linter. It cannot see what a formula uses.
fits_to_save <- function() {
  withr::local_seed(1)
  n <- 24
  d <- data.frame(day = seq(as.Date("2020-01-01"), by = "month", length.out = n), i = 1:n, x = rnorm(n), e = 2)
  d$area <- c("north", "middle", "south")
  d$y <- cumsum(rnorm(n, 0, 0.3)) + rnorm(n, 0.5 * d$x, 0.5)
  d$count <- rpois(n, 2 * exp(1 + d$y / 2))
  d$grade <- cut(d$y + rnorm(n), 3, c("low", "fair", "high"), ordered_result = TRUE)
  chain <- matrix(c(0, 1, 0, 1, 0, 1, 0, 1, 0), 3, dimnames = rep(list(d$area[1:3]), 2))
  halve <- function(x) x / 2
  few <- dynla_control(draws = 25, chains = 4)
  suppressMessages(suppressWarnings(list(
    counts = dynla(count ~ halve(x) + area + level() + season(4), d, "poisson", time = day, exposure = e),
    inla = inla(y ~ x + f(i, model = "ar1", param = c(1, 0.1)), data = d, control.family = list(param = c(1, 0.1))),
    areas = dynla(y ~ level(by = area, graph = chain, phi = 0.5), d, time = (i - 1) %/% 3),
    system = dynla(y ~ state(1, function(r) r, 0.1, parameters = list(r = prior_beta(4, 2))), d),
    ordinal = dynla(grade ~ level(), d, "ordinal", control = few),
    sampled = dynla(y ~ level(), d, method = "mcmc", control = few),
    estimated = dynla(y ~ poly(x, 2) + trend(slope_sd = 0), d, method = "ml"),
    lagged = fit_acp(count ~ x, d),
    automatic = dynla_auto(y ~ x, d[1:8, ])
  )))
}
# nolint end

# What a user can ask of any fit. It also draws the plots.
answers_of <- function(fit) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  new <- data.frame(x = 1, area = "north", e = 2)
  suppressMessages({
    plot(fit)
    plot(fit, newdata = new, h = 2)
    list(
      coefficients = summary(fit)$coefficients,
      hyperparameters = dynla::hyperparameters(fit),
      states = dynla::states(fit, prob = 0.8),
      forecast = stats::predict(fit, new, h = 2),
      residuals = stats::residuals(fit),
      fields = fit$summary.random
    )
  })
}

# Models of `f()` whose definitions have changed since the first release, and questions that build them again.
# nolint start: object_usage_linter.
fields_to_save <- function() {
  d <- withr::with_seed(1, data.frame(u = c(1:21, 40, 90, 200), area = 1:6, k = 1:3, noise = rnorm(24, 0, 0.3)))
  d$y <- sin(d$u / 5) + d$area / 3 + d$noise
  ring <- 1 * (abs(outer(1:6, 1:6, `-`)) %% 4 == 1)
  run <- function(formula) suppressWarnings(inla(formula, data = d, control.family = list(param = c(1, 0.1))))
  list(
    rw2 = run(y ~ f(u, model = "rw2", scale.model = TRUE)),
    bym2 = run(y ~ f(area, model = "bym2", graph = ring)),
    proper = run(y ~ f(area, model = "besagproper", graph = ring, constr = TRUE, param = c(1, 0.1))),
    iid = run(y ~ f(area, model = "iid", scale = 1:6, replicate = k, param = c(1, 0.1)))
  )
}
# nolint end

field_answers <- function(fit) list(c(stats::logLik(fit)), stats::predict(fit, type = "link", prob = 0.8)[-1])
