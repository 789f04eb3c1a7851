d <- holed(30)

test_that("a full season equals dense algebra", {
  for (period in c(2, 4, 7)) {
    first <- diag(period - 1)[1, ]
    for (sd in c(0.3, 0)) {
      transition <- block_diagonal(1, season_transition(period))
      exact <- dense_system(d$y, c(1, first), transition, diag(c(0.16, sd^2 * first)), 0.49)
      expect_system(fit_known(y ~ level(0.4) + season(period, sd = sd), d), exact, c(level = 1, season = 2))
    }
  }
})

test_that("harmonics equal the rotating system, for any period", {
  for (period in c(12, 7.3)) {
    transition <- block_diagonal(rotation(2 * pi / period), rotation(4 * pi / period))
    for (sd in list(0.3, 0, list(0.1, 0.2, 0.3, 0.4), list(0.1, 0, 0, 0))) {
      exact <- dense_system(d$y, c(1, 0, 1, 0), transition, diag(rep_len(unlist(sd), 4)^2), 0.49)
      expect_system(fit_known(y ~ season(period, 2, sd) - 1, d), exact, list(season = c(1, 0, 1, 0)))
    }
    fit <- fit_known(y ~ season(period, 2, 0.3, initial = prior_normal(1:4, 4:1)) - 1, d)
    expect_system(fit, dense_system(d$y, c(1, 0, 1, 0), transition, diag(0.09, 4), 0.49, diag((4:1)^2), 1:4), list())
  }
  exact <- dense_system(d$y, c(1, 0, 1), block_diagonal(rotation(pi / 2), -1), diag(c(0.01, 0.04, 0.09)), 0.49)
  expect_system(fit_known(y ~ season(4, 2, list(0.1, 0.2, 0.3)) - 1, d), exact, list(season = c(1, 0, 1)))
})

test_that("harmonics that do not rotate are dynamic coefficients", {
  exact <- dense_system(d$y, cbind(cospi(d$t / 6), sinpi(d$t / 6)), diag(2), diag(c(0.01, 0.04)), 0.49)
  expect_system(fit_known(y ~ season(12, 1, list(0.1, 0.2), rotate = FALSE) - 1, d), exact, c(cos1 = 1, sin1 = 2))
})

test_that("a longer season drops the frequencies of a shorter one", {
  # With period 3 taken out, period 6 is left with the roots of 1 + B^3.
  transition <- block_diagonal(season_transition(3), rbind(c(0, 0, -1), diag(3)[1:2, ]))
  for (sd in c(0.2, 0)) {
    exact <- dense_system(d$y, c(1, 0, 1, 0, 0), transition, diag(c(0.09, 0, sd^2, 0, 0)), 0.49)
    expect_system(fit_known(y ~ season(3, sd = 0.3) + season(6, sd = sd) - 1, d), exact, c(season_3 = 1, season_6 = 3))
  }
  monthly <- fitted(lm(y ~ factor(t %% 12), d, na.action = na.exclude))
  for (short in list(y ~ season(4, sd = 0) + season(6, sd = 0), y ~ season(6, 1, 0), y ~ season(3, sd = 0))) {
    for (long in list(. ~ . + season(12, sd = 0), . ~ . + season(12, 6, 0))) {
      expect_equal(fitted(fit_known(update(short, long), d))[!is.na(d$y)], unname(monthly[!is.na(d$y)]))
    }
  }
})

test_that("a season takes its period from the series, and says what is wrong with one", {
  expect_same_fit(dynla(nottem ~ season(sd = 0)), dynla(nottem ~ season(12, sd = 0)))
  expect_input_error(dynla(y ~ season(), d), "needs a `period`")
  expect_input_error(dynla(y ~ season(1), d), "`period`.*at least 2")
  expect_input_error(dynla(y ~ season(12, 7), d), "`harmonics`.*at most 6")
  expect_input_error(dynla(y ~ season(4), d, time = t + (t > 9) / 3), "whole steps apart")
})
