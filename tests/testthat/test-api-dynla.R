test_that("f() means the same under both entry points", {
  formula <- y ~ f(i, model = "rw1", constr = FALSE) + f(j, model = "seasonal", season.length = 12) - 1
  expect_identical(states(dynla(formula, vans, poisson)), states(inla(formula, "poisson", data = vans)))
})

test_that("cbind(successes, failures) equals trials", {
  expect_identical(
    coef(dynla(cbind(ncases, ncontrols) ~ agegp, esoph, "binomial")),
    coef(dynla(ncases ~ agegp, esoph, binomial(), trials = ncases + ncontrols))
  )
})

test_that("a row with a missing covariate keeps its place in time, without its response", {
  formula <- y ~ belt + level() + season(12)
  holed <- transform(vans, belt = replace(belt, c(7, 100), NA))
  expect_message(fit <- dynla(formula, holed, "poisson"), "`belt` is missing in row 7 \\(and 1 more\\)")
  expect_same_fit(fit, dynla(formula, transform(vans, y = replace(y, c(7, 100), NA)), "poisson"))
  expect_identical(which(is.na(fitted(fit))), c(7L, 100L))
  pair <- function(d) suppressMessages(dynla(cbind(y, z) ~ belt + level(), d))
  holed$z <- vans$z <- rev(vans$y)
  vans[c(7, 100), c("y", "z")] <- NA
  expect_same_fit(pair(holed), pair(vans))
  expect_input_error(dynla(y ~ belt, transform(vans, belt = NA_real_)), "missing wherever")
})
