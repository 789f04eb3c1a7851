test_that("auxiliary residuals are the smoothed disturbances over their sds", {
  fit <- dynla(Nile ~ level(sqrt(1469.1)), priors = list(observation = sqrt(15099)))
  scores <- residuals(fit, "auxiliary")
  expect_identical(colnames(scores), c("observation", "level"))
  expect_identical(
    round(c(scores[1899 - 1870, "level"], scores[1913 - 1870, "observation"]), 3),
    c(level = -3.234, observation = -3.039)
  )

  d <- walk_data()
  d$y[c(7, 20)] <- c(NA, 40)
  exact <- dense_walk(d)
  errors <- dense_intervals(exact, -exact$design, d$y)
  shocks <- dense_intervals(exact, cbind(diff(diag(40)), 0))
  expected <- cbind(
    observation = errors$estimate / sqrt(0.7^2 - errors$sd^2 * !is.na(d$y)),
    level = c(NA, shocks$estimate / sqrt(0.3^2 - shocks$sd^2))
  )
  expect_equal(residuals(fit_walk(d), "auxiliary"), expected, tolerance = 1e-6)
  expect_equal(residuals(fit_walk(d[40:1, ]), "auxiliary"), expected[40:1, ], tolerance = 1e-6)
})

test_that("each state's residual is the t value of a shift in it", {
  d <- data.frame(y = c(log10(UKgas)), t = 1:108)
  fit <- function(extra) {
    terms <- c("trend(0.01, 0.002)", "season(4, sd = 0.02)", "ar(sd = 0.02, coef = 0.6)", extra)
    dynla(reformulate(terms, "y"), d, priors = list(observation = 0.02, fixed = prior_flat())) |> suppressMessages()
  }
  scores <- residuals(fit(NULL), "auxiliary")
  since <- d$t - 45
  d[colnames(scores)] <- list(since == 0, since >= 0, since, (since %% 4 == 0) - (since %% 4 == 1), 0.6^since)
  d[colnames(scores)] <- lapply(d[colnames(scores)], `*`, since >= 0)
  for (source in c("observation", "level", "slope", "season", "ar")) {
    d$shift <- d[[source]]
    own <- summary(fit("shift"))$coefficients
    expect_equal(unname(scores[45, source]), own$estimate / own$sd, tolerance = 1e-5)
  }
})

test_that("anomalies() dates the Nile's break, whatever the seed", {
  fit <- dynla(Nile ~ level())
  found <- withr::with_seed(1, anomalies(fit))
  expect_identical(withr::with_seed(2, anomalies(fit)), found)
  expect_identical(as.list(found[c("time", "type")]), list(time = 1899, type = "level"))
  expect_intervals(found, summary(dynla(Nile ~ level() + level_shift(1899)))$coefficients, 0.3)
})

test_that("anomalies() finds what was planted, and seldom anything else", {
  d <- walk_data(200)
  d$y <- d$y + 6 * (d$t >= 120) + 30 * (d$t == 50) - 6 * (d$t == 53)
  found <- anomalies(dynla(y ~ x + level(), d))
  expect_identical(
    as.list(found[order(found$time), 1:2]),
    list(time = c(50L, 53L, 120L), type = c("observation", "observation", "level"))
  )
  expect_lt(max(abs(found$estimate[order(found$time)] - c(30, -6, 6)) / found$sd[order(found$time)]), 3)
  expect_false(is.unsorted(-abs(found$score)))
  counts <- vapply(1:60, function(seed) nrow(anomalies(dynla(y ~ x + level(), walk_data(60, seed)))), 0L)
  expect_lte(sum(counts > 0), qbinom(0.95, 60, 0.05))
})

test_that("each kind of fit has auxiliary residuals, and shows an outlier", {
  withr::local_pdf(NULL)
  for (fit in varied()$fits) {
    scores <- residuals(fit, "auxiliary")
    expect_identical(nrow(scores), 64L)
    expect_lt(abs(log(sd(scores[, grep("observation", colnames(scores))]))), 0.45)
    expect_lt(sd(scores[, grep("level", colnames(scores))], na.rm = TRUE), 1.6)
  }
  past <- varied()$past
  past[45, c("y", "z", "k", "s", "r")] <- list(4, 80, 90, 20, 0)
  past$x[45] <- -3
  for (fit in varied()$fits[c("reml", "logged", "binomial", "vector", "multinomial")]) {
    found <- anomalies(fit_like(fit, past))
    expect_identical(as.list(found[1, c("time", "group", "type")]), list(time = 13L, group = "b", type = "observation"))
    expect_no_error(plot(found))
  }
})
