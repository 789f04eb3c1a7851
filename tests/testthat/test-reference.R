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

test_that("Tokyo comes within twice the tolerances", {
  expect_agreement(fit_tokyo("rw1", 0.01), "tokyo_rw1", within = 2)
  expect_agreement(fit_tokyo("rw2", 5e-5), "tokyo_rw2", within = 2)
})
