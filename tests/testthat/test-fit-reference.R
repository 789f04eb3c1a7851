test_that("van drivers agrees with the exact posterior", {
  expect_agreement(fit_vans(), "van")
})

test_that("the Nile agrees with the exact posterior", {
  expect_agreement(fit_nile(), "nile")
})

test_that("the Nile under the default priors agrees too, and warns of its three modes", {
  expect_warning(fit <- fit_nile(c(1, 5e-5)), "3 modes", class = "dynla_warning_multimodal")
  expect_agreement(fit, "nile_default")
})

test_that("market share agrees with the exact posterior", {
  expect_agreement(fit_market_share(), "market_share", market_share_names)
})

test_that("mumps agrees with the exact posterior", {
  expect_agreement(fit_mumps(), "mumps", mumps_names)
})

test_that("both Tokyo cases agree", {
  expect_agreement(fit_tokyo("rw1", 0.01), "tokyo_rw1")
  expect_agreement(fit_tokyo("rw2", 5e-5), "tokyo_rw2")
})

test_that("the cases agree when written with terms", {
  for (case in c("nile", "van", "ukgas", "mumps", "linz_children", "linz_seniors", "market_share")) {
    expect_agreement(native_cases[[case]](), case, native_aliases[[case]])
  }
})

test_that("the market-share forecasts match the paper's Table 2", {
  d <- shared_data("market_share")
  fit <- native_cases$market_share()
  scenario <- function(fit, own, rival) {
    predict(
      fit,
      data.frame(price = 0.206, prom = own * d$prom[1:5], cprom = rival * d$cprom[1:5]),
      type = "response"
    )$estimate
  }
  forecasts <- c(
    scenario(native_cases$market_share(price_prior = gamma_prior(0.01, 2), promotion = gamma_prior(0.01, 2)), 0, 0),
    scenario(fit, 1, 0),
    scenario(fit, 0, 1),
    scenario(fit, 1, 1)
  )
  printed <- 41 + c(rep(40, 5), 36, 32, 27, 25, 22, 28, 27, 27, 27, 26, 24, 19, 14, 12, 8) / 100
  expect_lt(max(abs(forecasts - printed)), 0.03)
})
