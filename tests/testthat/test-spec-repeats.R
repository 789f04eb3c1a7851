flows <- data.frame(t = 1:100, y = c(Nile), x = sin(1:100))
fit_flows <- function(d, ...) dynla(y ~ level(), d, time = t, ...)

test_that("downloads that overlap are refused, even if some of their values were revised", {
  twice <- flows[c(1:100, 98:100), ]
  named <- "Row 101 has the same time and all but the same response as row 98 \\(and 2 more\\)"
  expect_input_error(fit_flows(twice), named)
  expect_input_error(fit_flows(twice, family = "poisson"), named)
  expect_match(tryCatch(inla(y ~ f(t, model = "rw1"), data = twice), dynla_warning_input = conditionMessage), named)
  expect_input_error(fit_acp(y ~ 1, twice, time = t), "row 101 is 98")
  expect_input_error(fit_flows(flows[c(1:100, 40), ]), "Row 101.*row 40")
  for (overlap in list(96:100, 71:100, 1:100)) {
    again <- flows[overlap, ]
    revised <- seq_along(overlap) > 0.85 * length(overlap)
    again$y[revised] <- again$y[revised] + if (length(overlap) < 100) 1 else 7
    expect_input_error(fit_flows(rbind(flows, again)), sprintf("Row 101 .* as row %d ", overlap[1]))
  }
  expect_identical(nobs(fit_flows(twice, priors = list(observation = 120))), 103L)
  expect_input_error(fit_flows(rbind(flows, transform(flows[71:100, ], y = 1.001 * y))), "Row 101")
  expect_input_error(fit_flows(rbind(transform(flows, y = y / 7), transform(flows, y = signif(y / 7, 7)))), "Row 101")
  expect_input_error(dynla(y ~ x + level(), transform(twice, x = round(x, 2 + (1:103 < 101))), time = t), "Row 101")
})

test_that("honest replicates are not taken for repeats", {
  withr::local_seed(1)
  draws <- list(
    function(eta) rnorm(length(eta), eta),
    function(eta) round(rnorm(length(eta), 3 * eta, 0.3)),
    function(eta) pmax(rnorm(length(eta), eta, 0.3), median(eta)),
    function(eta) rpois(length(eta), exp(eta / 3)),
    function(eta) rbinom(length(eta), 1, plogis(eta))
  )
  refused <- replicate(40, {
    eta <- cumsum(rnorm(60))
    vapply(draws, function(draw) {
      time <- sort(list(rep(1:60, sample(2:4, 1)), c(1:60, sample(60, 15)), c(1:60, 21:40))[[sample(3, 1)]])
      length(copied_rows(draw(eta[time] - mean(eta)), match(time, time), time)) > 0L
    }, NA)
  })
  expect_lte(sum(refused), 2)
  replicated <- flows[rep(1:100, 2), ]
  replicated$y <- replicated$y + round(rnorm(200, 0, 5))
  expect_equal(hyperparameters(fit_flows(replicated))$estimate[1], 5, tolerance = 0.2)
})
