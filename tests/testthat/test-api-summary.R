test_that("print and summary show the estimates and every prior", {
  fit <- fit_vans()
  expect_output(print(fit), "belt +-0.28[0-9]+ +0.15")
  expect_output(print(fit), "States: i \\(192\\), j \\(192\\)")
  expect_output(print(summary(fit)), "sd\\(i\\) +gamma\\(shape 1, rate 0.0005\\) on the precision")
  expect_output(print(summary(inla(y ~ 1, data = nile, control.family = fixed_at(0)))), "fixed at 1")
})

test_that("a fit made by do.call keeps neither the data nor an environment in its call", {
  fit <- do.call(inla, list(y ~ belt, family = "poisson", data = vans))
  expect_identical(deparse1(fit$call), "`<function>`(formula = y ~ belt, family = \"poisson\", data = `<data.frame>`)")
  expect_null(environment(fit$call$formula))
})
