test_that("the Nile's three modes are found from any initial values, and explained", {
  for (initial in list(c(-20, -20), c(15, -10), c(-10, 15), c(40, 40), c(-100, 100))) {
    expect_warning(
      fit <- inla(
        y ~ f(i, model = "rw1", constr = FALSE, initial = initial[1]) - 1,
        data = nile,
        control.family = list(initial = initial[2])
      ),
      "almost no noise.*`i` hardly varies.*pc.prec",
      class = "dynla_warning_multimodal"
    )
    expect_agreement(fit, "nile_default")
  }
})

test_that("the prior that the warning suggests leaves one mode", {
  message <- tryCatch(fit_nile(c(1, 5e-5)), warning = conditionMessage)
  options <- lapply(regmatches(message, gregexpr("prior = [^`]*", message))[[1]], function(code) {
    eval(str2lang(sprintf("list(%s)", code)))
  })
  expect_no_warning(inla(
    y ~ f(i, model = "rw1", hyper = list(prec = options[[2]])),
    data = nile,
    control.family = options[[1]]
  ))
})

test_that("faked zeros whose constants do not suit the data get a warning", {
  augmented <- function(y) {
    d <- list(y = cbind(c(y, rep(NA, 99)), rep(c(NA, 0), c(100, 99))), i = c(1:100, 2:100), j = c(rep(NA, 100), 1:99))
    prior <- list(prior = "pc.prec", param = c(3 * sd(y), 0.01))
    formula <- y ~ f(i, initial = -10, fixed = TRUE) + f(j, -1, copy = "i") + f(w, hyper = list(prec = prior)) - 1
    inla(formula, c("gaussian", "gaussian"), data = c(d, list(w = d$j)), control.family = list(prior, fixed_at(10)))
  }
  expect_warning(augmented(c(Nile)), "fixed at -10, is not low enough", class = "dynla_warning_approximation")
  expect_warning(augmented(c(Nile) / 5000), "fixed at 10, is not high enough", class = "dynla_warning_approximation")
  expect_no_warning(augmented(c(Nile) / 100))
})
