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

gamma_prior <- function(rate, shape = 1) prior_invgamma(shape, rate)

test_that("the Nile and van drivers agree when written with terms", {
  prior <- gamma_prior(1000)
  expect_agreement(dynla(Nile ~ level(prior), priors = list(observation = prior)), "nile", c(i = "level"))
  formula <- VanKilled ~ law + level(gamma_prior(5e-4)) + season(12, sd = gamma_prior(5e-5))
  fit <- dynla(formula, Seatbelts, "poisson", priors = list(fixed = prior_normal(0, sqrt(1000))))
  expect_agreement(fit, "van", c(i = "level", j = "season", belt = "law"))
})

test_that("UK gas agrees, with its twelve future quarters", {
  y <- ts(c(log10(UKgas), rep(NA, 12)), 1960, frequency = 4)
  formula <- y ~ trend(gamma_prior(5e-5), gamma_prior(1e-4)) + season(4, sd = gamma_prior(1e-4))
  expect_agreement(dynla(formula, priors = list(observation = gamma_prior(5e-5))), "ukgas")
})

test_that("mumps agrees when written with terms", {
  formula <- cases ~ trend(gamma_prior(5e-5), gamma_prior(0.2)) +
    season(12, 1, list(gamma_prior(0.01), gamma_prior(0.01)), rotate = FALSE)
  expect_agreement(dynla(formula, shared_data("mumps"), "poisson"), "mumps", c(cos = "cos1", sin = "sin1"))
})

test_that("both Linz series agree", {
  d <- shared_data("linz_pedestrians")
  for (who in c("children", "seniors")) {
    d[c("y", "people")] <- d[paste0(who, c("_accidents", "_exposure"))]
    formula <- y ~ level(gamma_prior(0.001, 0.1)) + season(12, sd = 0) + level_shift(94)
    fit <- dynla(
      formula,
      d,
      "poisson",
      exposure = people,
      priors = list(coef = list(shift = prior_normal(0, sqrt(1000))))
    )
    expect_agreement(fit, paste0("linz_", who))
  }
})

test_that("market share agrees when written with terms, and its forecasts match the paper's Table 2", {
  d <- shared_data("market_share")
  d$share[34] <- NA
  fit_with <- function(price, promotion) {
    formula <- share ~ dynamic(price, sd = price_prior) + dynamic(prom, sd = promotion) + dynamic(cprom, sd = promotion)
    price_prior <- price
    dynla(formula, d, time = as.Date(date), priors = list(observation = gamma_prior(5e-5)))
  }
  fit <- fit_with(gamma_prior(0.01), gamma_prior(0.001))
  expect_agreement(fit, "market_share", c(intercept = "(Intercept)"))
  scenario <- function(fit, own, rival) {
    predict(
      fit,
      data.frame(price = 0.206, prom = own * d$prom[1:5], cprom = rival * d$cprom[1:5]),
      type = "response"
    )$estimate
  }
  forecasts <- c(
    scenario(fit_with(gamma_prior(0.01, 2), gamma_prior(0.01, 2)), 0, 0),
    scenario(fit, 1, 0),
    scenario(fit, 0, 1),
    scenario(fit, 1, 1)
  )
  printed <- 41 + c(rep(40, 5), 36, 32, 27, 25, 22, 28, 27, 27, 27, 26, 24, 19, 14, 12, 8) / 100
  expect_lt(max(abs(forecasts - printed)), 0.03)
})
