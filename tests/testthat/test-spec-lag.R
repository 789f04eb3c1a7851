panel <- withr::with_seed(1, data.frame(t = 1:30, g = rep(c("a", "b"), each = 30), x = rnorm(60), y = rnorm(60)))
# The value of a column `k` steps earlier in the same group.
earlier <- function(d, k, name = "x") d[[name]][match(paste(d$t - k, d$g), paste(d$t, d$g))]
fit_panel <- function(formula, d, ...) suppressMessages(fit_known(formula, d, time = t, ...))

test_that("a lag is by time and within groups, whatever the gaps and the order of the rows", {
  d <- panel[withr::with_seed(1, sample(60, 54)), ]
  by_hand <- transform(d, one = earlier(d, 1), three = earlier(d, 3), last = earlier(d, 1, "y"))
  pairs <- list(
    c(y ~ lag(x) + level(0.2, by = g), y ~ one + level(0.2, by = g)),
    c(y ~ lag(x, c(0, 1, 3)) + level(0.2, by = g), y ~ x + one + three + level(0.2, by = g)),
    c(y ~ exp(lag(x, n = 3, by = g)) + level(0.2), y ~ exp(three) + level(0.2)),
    c(y ~ dynamic(lag(x), sd = 0.1, by = g), y ~ dynamic(one, sd = 0.1, by = g)),
    c(y ~ lag(y) + level(0.2, by = g), y ~ last + level(0.2, by = g)),
    c(I(y - lag(y)) ~ level(0.2, by = g), I(y - last) ~ level(0.2, by = g))
  )
  for (pair in pairs) {
    expect_equal(fitted(fit_panel(pair[[1]], d)), fitted(fit_panel(pair[[2]], by_hand)), label = deparse1(pair[[1]]))
  }
  expect_input_error(fit_panel(y ~ lag(x) + level(), d), "ambiguous.*by = site")
  expect_input_error(fit_panel(y ~ lag(x, -1) + level(by = g), d), "counts steps back")
})

test_that("a lag reaches from the forecast into the fit", {
  formula <- y ~ lag(x, 1:2, default = 0) + level(0.2, by = g)
  future <- panel$t > 27
  whole <- predict(fit_panel(formula, transform(panel, y = replace(y, future, NA))))[future, ]
  fit <- unserialize(serialize(fit_panel(formula, panel[!future, ]), NULL))
  expect_identical(nobs(fit), 54L)
  expect_equal(predict(fit, panel[future, c("g", "x")]), whole, ignore_attr = TRUE)
  expect_equal(predict(fit, panel[future, 1:3][6:1, ]), whole[6:1, ], ignore_attr = TRUE)
  expect_equal(predict(fit, h = 1), whole[c(1, 4), ], ignore_attr = TRUE)
  expect_input_error(predict(fit, h = 2), "needs `x`")
  expect_input_error(predict(fit, data.frame(t = 30, x = 1)), "is missing in row 1")
  ranked <- fit_panel(y ~ rank(lag(x, default = 0)) + level(0.2, by = g), panel)
  expect_input_error(predict(ranked, h = 1), "cannot be worked out")
})

test_that("a lag counts the steps of a calendar, and reads rows outside a subset", {
  d <- transform(panel[1:30, ], t = as.Date("2024-01-01") + 0:29 + 0:29 %/% 5 * 2)
  exact <- lm(y ~ c(NA, x[-30]), d, subset = 6:30)
  fit <- dynla(y ~ lag(x), d, time = t, subset = t > "2024-01-05", method = "reml")
  expect_equal(unname(coef(fit)), unname(coef(exact)))
  expect_input_error(dynla(y ~ lag(x), d, time = t, subset = 5 * 1:6), "7 days in `subset`, but 1 working day")
  expect_identical(nobs(fit_panel(y ~ lag(x, by = g), panel, subset = 41:60)), 20L)
  expect_equal(predict(fit, h = 1)$estimate, sum(coef(exact) * c(1, d$x[30])))
})
