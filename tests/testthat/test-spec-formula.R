test_that("64-bit integers, data tables and awkward names give the clean result", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("data.table")
  withr::local_seed(1)
  d <- data.frame(y = rpois(60, 20), x = rpois(60, 5), t = rep(1:30, 2), id = rep(1:2, each = 30), e = 3L)
  numbers <- function(fit) list(unname(coef(fit)), states(fit)$estimate, predict(fit)$upper)
  clean <- numbers(dynla(y ~ x + level(by = id), d, "poisson", t, exposure = e))

  wide <- data.table::as.data.table(lapply(d, bit64::as.integer64))
  # Two labels that are one double.
  wide$id <- wide$id + bit64::as.integer64("1152921504606846976")
  expect_equal(numbers(dynla(y ~ x + level(by = id), wide, "poisson", t, exposure = e)), clean)
  expect_equal(numbers(with(as.list(wide), dynla(y ~ x + level(by = id), NULL, "poisson", t, exposure = e))), clean)
  expect_s3_class(wide$y, "integer64")
  formula <- y ~ x + f(t, model = "rw1")
  expect_equal(inla(formula, "poisson", data = wide)$summary.random, inla(formula, "poisson", data = d)$summary.random)

  names(d)[1:3] <- c("new cases", "price (k)", "day no.")
  fit <- dynla(`new cases` ~ `price (k)` + level(by = id), d, "poisson", `day no.`, exposure = e)
  expect_equal(numbers(fit), clean)
})
