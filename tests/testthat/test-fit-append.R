test_that("appending to the Nile forecasts 905.62, after saving", {
  fit <- dynla(Nile ~ level(sqrt(1469.1)), priors = list(observation = sqrt(15099)))
  forecast <- predict(update(unserialize(serialize(fit, NULL)), append = 1200), h = 1)
  expect_identical(c(forecast$time, round(forecast$estimate, 2)), c(1972, 905.62))
})

test_that("an append equals a fit to all the rows, for each kind of fit", {
  all <- rbind(varied()$past, varied()$later)
  for (fit in varied()$fits[names(varied()$fits) != "chains"]) {
    longer <- suppressWarnings(update(fit, append = varied()$later))
    again <- fit_like(fit, all)
    expect_intervals(predict(longer, type = "link"), predict(again, type = "link"), 0.02)
  }
  d <- data.frame(k = c(discoveries), t = 1:100, x = sqrt(1:100), e = 1:2, up = ifelse(discoveries > 2, "yes", "no"))
  calls <- alist(
    dynla(k ~ lag(k) + cumsum(x) + log(x), rows, "poisson", t, exposure = e),
    dynla(k ~ epidemic(), rows, "poisson"),
    dynla(up ~ x, rows, "binomial"),
    dynla(survival::Surv(k, t < 98) ~ level(), rows, weights = e),
    fit_acp(k ~ 1, rows)
  )
  for (call in calls) {
    fit <- function(rows) suppressMessages(eval(call))
    longer <- update(update(fit(d[1:90, ]), append = d[91:95, ]), append = d[96:100, ])
    expect_equal(fitted(longer), fitted(fit(d)), tolerance = 2e-3)
  }
})

test_that("earlier rows fill a gap or revise, and are otherwise refused", {
  d <- walk_data()
  fit <- fit_walk(d[-c(10, 39, 40), ])
  d$y[20] <- 5
  expect_message(longer <- update(fit, append = d[c(40, 20, 10, 38, 39), ]), "revises the response at 20\\.")
  expect_identical(nobs(longer), 40L)
  expect_intervals(states(longer), states(fit_walk(d)))
  expect_intervals(states(update(longer)), states(longer))
  expect_input_error(update(longer, . ~ . - x), "has appended rows")
  expect_input_error(update(fit, append = d[c(40, 40), ]), "two rows for 40")
  expect_input_error(update(fit, append = data.frame(t = 0, x = 0, y = 0)), "before the fit's first")
  expect_input_error(update(fit, append = data.frame(t = 5, x = 0, y = NA)), "no response for 5")
  expect_input_error(update(fit, append = 3), "needs `x`, which `append` does not have")
  for (response in alist(cumsum(y), y / y[1], c(NA, diff(y)), scale(y))) {
    expect_input_error(update(dynla(eval(call("~", response, 1)), d), append = 1), "new rows alone")
  }
  expect_input_error(update(fit, append = d[40, ], method = "ml"), "no other change")
  expect_input_error(
    update(dynla(y ~ cumsum(x), d, time = t), append = data.frame(t = 5, x = 9, y = 0)), "depends on other rows"
  )
  expect_input_error(update(dynla(y ~ level(), d, time = (t + 1) %/% 2), append = d[40, ]), "new or revised")
  expect_input_error(update(varied()$fits$panel, append = data.frame(x = 0, y = 0)), "which group")
  expect_input_error(update(dynla(discoveries ~ 1, family = "poisson"), append = -1), "row 1")
  joined <- update(varied()$fits$panel, append = data.frame(t = 31:33, g = "c", x = 0, y = 5))
  expect_identical(predict(joined, data.frame(x = 0))$group, c("a", "b", "c"))
})

test_that("a long fit goes on from its last states, exactly if its sds are known", {
  d <- walk_data(2060)
  d$y <- d$y + d$t %% 4
  terms <- c(
    "x + level(0.3) + season(4, sd = 0.02)",
    "dynamic(x, sd = 0.01) + trend(0.3, 0.001, damping = 0.9) + season(12, 2, sd = 0.01) + noise(0.2)",
    "x + ar(sd = 0.3, coef = c(0.6, 0.3)) + cycle(9, 0.9, 0.1) + season(4, sd = 0) + level_shift(900)"
  )
  for (term in terms) {
    priors <- list(observation = 0.7, fixed = prior_flat())
    fit <- function(rows) suppressMessages(dynla(reformulate(term, "y"), rows, time = t, priors = priors))
    longer <- update(update(fit(d[1:2050, ]), append = d[2051, ]), append = d[2053:2055, ])
    whole <- fit(d[c(1:2051, 2053:2055), ])
    expect_true(lacks_summaries(longer))
    expect_intervals(
      predict(longer, d[2056:2060, 1:2], type = "link"), predict(whole, d[2056:2060, 1:2], type = "link"), 1e-3
    )
    expect_intervals(states(longer), states(whole), 1e-3)
    expect_equal(log_evidence(longer), log_evidence(whole), tolerance = 1e-6)
  }
})

test_that("a thousand appends to a stored fit of counts do not drift", {
  d <- withr::with_seed(
    1, data.frame(t = 1:3000, y = rpois(3000, exp(2 + cumsum(rnorm(3000, 0, 0.02)) + 0.2 * (1:3000 %% 4))))
  )
  fit <- dynla(y ~ level() + season(4), d[1:2000, ], "poisson", t)
  quick <- 0
  for (row in 2001:3000) {
    fit <- update(unserialize(serialize(fit, NULL)), append = d$y[row])
    quick <- quick + lacks_summaries(fit)
    if (row %in% c(2001, 2090, 3000)) {
      whole <- dynla(y ~ level() + season(4), d[1:row, ], "poisson", t)
      expect_intervals(predict(fit, h = 8, type = "response"), predict(whole, h = 8, type = "response"), 0.05)
      expect_intervals(hyperparameters(fit), hyperparameters(whole), 0.2)
    }
  }
  expect_gt(quick, 950)
})
