# Fits y ~ f(i, ...) - 1 at unit precisions.
fit_index <- function(i, ..., y = sin(seq_along(i))) {
  options <- list(...)
  theta <- c(0, 1[isTRUE(options$model %in% c("ar1", "bym2"))])
  formula <- eval(bquote(y ~ f(i, ..(c(options, fixed_at(theta)))) - 1, splice = TRUE))
  inla(formula, data = list(y = y, i = i), control.family = fixed_at(0))
}

path <- 1 * (abs(outer(1:12, 1:12, "-")) == 1)
codes <- c(30, 4, 17, 9, 41, 2, 25, 13, 8, 50, 1, 22)

test_that("values keep their order, under every model whose nodes have one", {
  models <- list(
    list(model = "besag", graph = path),
    list(model = "bym2", graph = path),
    list(model = "generic0", Cmatrix = diag(1:12)),
    list(model = "iid", scale = 1:12, extraconstr = list(A = rbind(1:12), e = 1)),
    list(model = "ar1"),
    list(model = "seasonal", season.length = 3),
    list(model = "rw1", cyclic = TRUE)
  )
  for (options in models) {
    plain <- do.call(fit_index, c(list(1:12), options))$summary.random$i
    for (values in list(codes, as.character(codes))) {
      listed <- do.call(fit_index, c(list(values, values = values), options))$summary.random$i
      expect_equal(listed[-1], plain[-1])
      expect_equal(listed$ID[1:12], values)
    }
  }
  expect_input_error(fit_index(codes, values = c(codes, 4)), "distinct.*row 13 is 4")
  expect_input_error(predict(fit_index(1:12, model = "ar1", values = 12:1), h = 1), "one of the term's 12 values")
})

test_that("a walk's values are positions, in whatever order they are listed", {
  listed <- fit_index(codes, model = "rw2", scale.model = TRUE, values = codes)
  sorted <- fit_index(codes, model = "rw2", scale.model = TRUE)
  expect_equal(listed$summary.random$i$ID, codes)
  expect_equal(listed$summary.random$i$mean, fitted(sorted))
  expect_equal(predict(listed, list(i = 60)), predict(sorted, list(i = 60)))
  # R-INLA's own scale for these gaps.
  expect_equal(open_walk(diff(sort(codes)), 2L)$typical_variance(), 359.6, tolerance = 0.03)
})

test_that("text sorts as factor() does, and n may count the values that occur", {
  withr::local_collate("C.UTF-8")
  labels <- c("b", "A", "a", "B", "_z")
  expect_equal(fit_index(labels)$summary.random$i$ID, levels(factor(labels)))
  expect_equal(fit_index(2001:2005, model = "rw1", n = 5)$summary.random$i$ID, 2001:2005)
})

test_that("labels find their own rows of a graph", {
  plain <- fitted(fit_index(1:12, model = "besag", graph = path))
  named <- `dimnames<-`(path, list(month.name, month.name))
  expect_equal(fitted(fit_index(month.name, model = "besag", graph = named)), plain)
  expect_equal(fitted(fit_index(factor(month.name), model = "besag", graph = named)), plain)
  expect_equal(fitted(fit_index(factor(as.character(1:12)), model = "besag", graph = path)), plain)
  expect_input_error(fit_index(month.name, model = "besag", graph = path), "row 1 is January")
})

test_that("an index that would scramble time is refused", {
  days <- as.Date("2020-01-25") + 0:11
  expect_equal(fitted(fit_index(format(days), model = "rw1")), fitted(fit_index(1:12, model = "rw1")))
  expect_input_error(fit_index(factor(format(days, "%d/%m/%Y")), model = "rw1"), "alphabetical order")
  expect_input_error(fit_index(factor(as.character(1:12)), model = "ar1"), "\"12\" comes before \"2\"")
  months <- c(202001:202012, 202101:202112)
  expect_input_error(fit_index(months, model = "rw1"), "202001.*codes for dates")
  expect_input_error(fit_index(as.double(format(days, "%Y%m%d")), model = "rw2"), "20200125.*codes for dates")
  expect_no_error(inla(rep(1:2, 12) ~ f(I(months), model = "rw1", initial = 0, fixed = TRUE), "poisson"))
  expect_no_warning(closed <- fit_index(months, model = "seasonal", season.length = 12))
  expect_equal(fitted(closed), fitted(fit_index(1:24, model = "seasonal", season.length = 12)))
})

test_that("a gap may not move later times to another season", {
  season <- function(i, period = 4, ...) fit_index(i, model = "seasonal", season.length = period, ...)
  expect_input_error(season(c(1:6, 8:16)), "jumps from 6 to 8.*wrong season")
  expect_equal(nrow(season(c(1:6, 8:16), values = 1:16)$summary.random$i), 16)
  weekdays <- as.Date("2024-01-01") + c(outer(0:4, 7 * 0:3, "+"))
  expect_warning(season(weekdays, 5), "closes that gap", class = "dynla_warning_input")
  expect_warning(season(c(1:6, 11:16)), "closes that gap", class = "dynla_warning_input")
  expect_input_error(season(weekdays, 7), "wrong season")
})
