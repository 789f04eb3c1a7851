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

test_that("a missing covariate is an error that names its row", {
  expect_input_error(dynla(y ~ belt, transform(vans, belt = replace(belt, 7, NA))), "`belt` is missing in row 7")
})
