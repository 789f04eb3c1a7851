test_that("subset keeps the rows that it does in lm()", {
  d <- transform(airquality, month = factor(Month), Wind = replace(Wind, 1, 0))
  formula <- Temp ~ log(Wind) + poly(Day, 2) + month
  new <- data.frame(Wind = 5, Day = 40, month = "8")
  for (code in expression(Month > 5, Ozone > 41 & Month > 6, -(1:40), c(40:150, 60), as.character(32:140))) {
    fit <- eval(bquote(dynla(formula, d, method = "reml", subset = .(code))))
    exact <- eval(bquote(lm(formula, d, subset = .(code))))
    expect_equal(coef(fit), coef(exact), tolerance = 1e-6)
    expect_equal(predict(fit, new)$estimate, unname(predict(exact, new)), tolerance = 1e-6)
  }
  expect_input_error(dynla(Temp ~ 1, d, subset = Month > 12), "keeps no rows")
  expect_input_error(dynla(Temp ~ 1, d, subset = 150:160), "154, which is none")
  expect_input_error(dynla(Temp ~ 1, d, subset = c(TRUE, FALSE)), "2 values")
  expect_input_error(dynla(Temp ~ I(1 / (Day - 5)), d, subset = Month > 5), "row 5.*counted among")
})

test_that("the rows of a subset keep their times", {
  d <- data.frame(Seatbelts, month = format(seq(as.Date("1969-01-01"), by = "month", length.out = 192)))
  kept <- seq_len(192) > 24 & d$VanKilled < 16
  formula <- VanKilled ~ law + level() + season(12)
  exact <- dynla(formula, d[kept, ], "poisson", time = month)
  fit <- dynla(formula, d, "poisson", time = month, subset = kept)
  expect_same_fit(fit, exact)
  expect_equal(generics::augment(fit, d), generics::augment(exact, d[kept, ]))
  expect_identical(nobs(update(fit, subset = NULL)), 192L)
  for (data in list(Seatbelts, d)) {
    expect_equal(fitted(dynla(formula, data, "poisson", subset = kept)), fitted(exact), tolerance = 1e-6)
  }
  d$half <- 1:192 > 96
  many <- function(d, ...) dynla_many(VanKilled ~ level(), d, by = half, time = month, h = 1, ...)
  expect_equal(many(d, subset = VanKilled < 16), many(d[d$VanKilled < 16, ]))
  expect_equal(many(d, subset = -(1:100)), many(d[-(1:100), ]))
})

test_that("a lag in subset is refused, since base R's would do nothing", {
  d <- data.frame(y = c(Nile), x = sin(1:100))
  expect_input_error(dynla(y ~ x, d, subset = lag(x) > 0), "cannot use")
})
