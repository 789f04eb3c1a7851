panel <- rbind(
  cbind(holed(25, 1), g = "a"),
  cbind(holed(25, 2), g = "b")[6:20, ],
  cbind(holed(25, 3), g = "c")[-(7:9), ]
)

test_that("each group has the path that it would have alone", {
  formulas <- list(
    y ~ trend(0.3, 0.1, 0.9, by = g) + season(4, sd = 0.2, by = g),
    y ~ trend(0, 0.1, by = g) + season(4, sd = 0, by = g) + ar(sd = 0.4, coef = c(0.5, 0.2), by = g),
    y ~ trend(0, 0, by = g) + season(5.5, 1, 0.2, by = g) + dynamic(x, sd = 0.1, by = g) + noise(0.3, by = g),
    y ~ state(1, 1, 0.2, 0.1, by = g) + cycle(6, 0.8, 0.3, by = g)
  )
  for (formula in formulas) {
    whole <- fit_known(formula, panel, time = t)
    alone <- lapply(split(panel, panel$g), function(d) fit_known(formula, d, time = t))
    joined <- do.call(rbind, lapply(alone, states))
    expect_equal(states(whole), joined[order(match(joined$term, joined$term)), ], ignore_attr = TRUE)
    expect_equal(c(logLik(whole)), sum(vapply(alone, logLik, 0)))
    expect_equal(residuals(whole), unlist(lapply(alone, residuals), use.names = FALSE))
  }
})

test_that("groups that share nothing have their own hyperparameters", {
  prior <- prior_pc(3)
  fit <- fit_known(y ~ level(prior, by = g, shared = FALSE), panel, time = t)
  alone <- lapply(split(panel, panel$g), function(d) fit_known(y ~ level(prior, by = g), d, time = t))
  expect_equal(hyperparameters(fit)$name, c("sd(level[a])", "sd(level[b])", "sd(level[c])"))
  expect_equal(
    hyperparameters(fit)[-1],
    do.call(rbind, lapply(alone, hyperparameters))[-1],
    tolerance = 0.02,
    ignore_attr = TRUE
  )
  expect_equal(states(fit), do.call(rbind, lapply(alone, states)), tolerance = 0.005, ignore_attr = TRUE)
})

test_that("rows at one time share the state", {
  twice <- rbind(holed(25, 1), holed(25, 2))
  means <- data.frame(y = rowMeans(matrix(twice$y, 25)))
  expect_equal(
    states(fit_known(y ~ level(0.4), twice, time = t)),
    states(fit_known(y ~ level(0.4), means, 0.7 / sqrt(2)))
  )
})

test_that("a level shift is a step covariate, at a time as the data have it", {
  step <- dynla(VanKilled ~ law + level(), Seatbelts, "poisson")
  for (at in list(c(1983, 2), 1983 + 1 / 12, 1983.084)) {
    expect_equal(coef(dynla(VanKilled ~ level() + level_shift(at), Seatbelts, "poisson")), c(shift = coef(step)[[1]]))
  }
  d <- data.frame(y = c(Nile), day = as.Date("2020-01-01") + 0:99)
  expect_named(
    coef(dynla(y ~ level_shift("2020-01-29") + level_shift(day[60]), d, time = day)),
    c("(Intercept)", "shift_2020-01-29", "shift_2020-02-29")
  )
  expect_named(
    coef(fit_known(y ~ level(1, by = g) + level_shift(9, by = g), panel, time = t)),
    paste0("shift:", letters[1:3])
  )
  expect_input_error(dynla(Nile ~ level() + level_shift(28)), "28.*1871.*1970")
})

test_that("terms are special only at the top of the formula, and need no attached package", {
  expect_length(coef(dynla(nottem ~ factor(cycle(nottem)) + level())), 11)
  formula <- evalq(datasets::Nile ~ level(prior_pc(100)), new.env(parent = baseenv()))
  expect_same_fit(dynla(formula), dynla(Nile ~ level(prior_pc(100))))
})

test_that("a term's bad arguments are named", {
  d <- holed()
  expect_input_error(dynla(y ~ level(sdd = 1), d), "does not take sdd")
  expect_input_error(dynla(y ~ level(-1), d), "sd of `level`.*-1")
  expect_input_error(dynla(y ~ level(prior_beta(1, 1)), d), "prior_pc.*prior_beta")
  expect_input_error(dynla(y ~ trend(damping = 1.2), d), "`damping`.*1.2")
  expect_input_error(dynla(y ~ trend(list(1, 2, 3)), d), "one entry for each")
  expect_input_error(dynla(y ~ level(initial = prior_pc(1)), d), "`initial`.*prior_normal")
  expect_input_error(dynla(y ~ level() + trend(), d), "Two terms have a state named \"level\"")
  expect_input_error(dynla(y ~ x:level(), d), "interaction")
  expect_input_error(dynla(y ~ dynamic(), d), "needs a covariate")
  expect_input_error(dynla(y ~ level(by = replace(t, 3, NA)), d), "group.*row 3")
  expect_input_error(dynla(y ~ level(by = t == 4), d), "group \"TRUE\".*no observed")
})
