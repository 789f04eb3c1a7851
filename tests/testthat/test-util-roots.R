test_that("whole roots are exact, and a smooth function takes few rounds however poor the guess", {
  withr::local_seed(1)
  means <- exp(runif(200, -3, 20))
  probs <- runif(200, 0.01, 0.99)
  rounds <- 0
  excess <- function(x, rows) {
    rounds <<- rounds + 1
    qnorm(pmin(pmax(pnbinom(x, 2, mu = means[rows]), 1e-16), 1 - 1e-16)) - qnorm(probs[rows])
  }
  found <- whole_root(excess, rep(-1, 200), ceiling(20 * means) + 20, round(means))
  expect_true(all(pnbinom(found, 2, mu = means) >= probs & pnbinom(found - 1, 2, mu = means) < probs))
  expect_lt(rounds, 20)
  step <- function(x, rows) ifelse(x >= round(means[rows]), 1, -1)
  expect_equal(whole_root(step, rep(-1, 200), rep(2^53, 200), rep(NaN, 200)), round(means))
})
