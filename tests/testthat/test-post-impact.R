test_that("Gaussian impacts equal dense algebra, after a gap and under a setting", {
  d <- walk_data()
  d$y <- d$y + 20
  after <- d$t > 32
  exact <- dense_walk(transform(d, y = ifelse(t > 28, NA, y)))
  found <- impact(fit_walk(d[1:28, ]), d[after, ])
  running <- lower.tri(diag(8), diag = TRUE)
  expect_identical(found$time, rep(33:40, 3))
  expect_intervals(
    found[found$effect == "pointwise", ], dense_intervals(exact, -exact$design[after, ], d$y[after], 0.7^2)
  )
  total <- dense_intervals(exact, -running %*% exact$design[after, ], cumsum(d$y[after]), 1:8 * 0.7^2)
  expect_intervals(found[found$effect == "cumulative", ], total)
  expect_equal(found$probability[9:16], pnorm(total$estimate / total$sd), tolerance = 1e-5)
  ratio <- function(effect) effect / (cumsum(d$y[after]) - effect)
  expect_equal(
    found[17:24, c("estimate", "lower", "upper")],
    as.data.frame(lapply(total[-2], ratio)),
    ignore_attr = TRUE,
    tolerance = 1e-5
  )

  d$x <- as.double(after)
  exact <- dense_walk(d)
  found <- impact(fit_walk(d), set = list(x = 0))
  expect_intervals(found[found$effect == "cumulative", ], dense_intervals(exact, cbind(matrix(0, 40, 40), cumsum(d$x))))
  forms <- rbind(c(numeric(40), 8), c(after, 0))
  drawn <- withr::with_seed(1, MASS::mvrnorm(2e5, forms %*% exact$mean, forms %*% exact$covariance %*% t(forms)))
  drawn <- drawn[, 1] / drawn[, 2]
  expect_intervals(
    found[120, ],
    data.frame(estimate = mean(drawn), sd = sd(drawn), lower = quantile(drawn, 0.025), upper = quantile(drawn, 0.975)),
    0.05
  )
})

test_that("with no effect, the interval covers zero 93% to 97% of the time", {
  covers <- vapply(1:500, function(seed) {
    d <- walk_data(70, seed)
    total <- impact(suppressWarnings(dynla(y ~ x + level(), d[1:60, ]), "dynla_warning_multimodal"), d[61:70, ])[20, ]
    total$lower < 0 && total$upper > 0
  }, NA)
  expect_gte(mean(covers), 0.93)
  expect_lte(mean(covers), 0.97)
})

test_that("the seat-belt law averts about 450 deaths", {
  fit <- dynla(DriversKilled ~ law + log(PetrolPrice) + level() + season(12), Seatbelts, "nbinomial")
  found <- impact(fit, set = list(law = 0))
  total <- tail(found[found$effect == "cumulative", ], 1)
  expect_lt(max(abs(c(total$estimate, total$lower, total$upper) + c(450, 850, 95))), 0.15 * total$sd)
  # Under a log link the relative effect is the coefficient's alone.
  expect_equal(c(tail(found$lower, 1), tail(found$upper, 1)), expm1(unname(confint(fit)["law", ])), tolerance = 0.02)
  expect_output(print(found), "Impact on DriversKilled, from 1983.083 to 1984.917\n.*-4[0-9]{2} \\(-8")
  expect_identical(class(head(found)), "data.frame")
  shifted <- update(fit, . ~ . - law + level_shift(c(1983, 2)))
  expect_intervals(impact(shifted, set = list(shift = 0), by = "year")[32, ], total, 0.06)
  # A column that the formula computes from is set before it does.
  dearer <- impact(fit, set = list(PetrolPrice = 2 * Seatbelts[, "PetrolPrice"]), by = "20 years")
  expect_equal(tail(dearer$upper, 1), 2^-confint(fit)[2, 1] - 1, tolerance = 0.02)
})

test_that("impacts add up over groups, for each kind of fit, and plot", {
  withr::local_pdf(NULL)
  for (fit in varied()$fits[-c(2, 4)]) {
    whole <- impact(fit, varied()$later)
    apart <- impact(fit, varied()$later, by = ~g)
    each <- function(x) tapply(x$estimate, x[intersect(c("category", "effect", "time"), names(x))], sum)
    expect_equal(each(apart[apart$effect != "relative", ]), each(whole[whole$effect != "relative", ]))
    rows <- predict(fit, varied()$later) |> suppressMessages()
    observed <- c(t(read_observed_rows(fit, varied()$later, "", globalenv())$observed))
    expect_equal(sum(whole$estimate[whole$effect == "pointwise"]), sum(observed - rows$estimate))
    expect_no_error(suppressMessages(plot(apart)))
  }
  expect_s3_class(ggplot2::ggplotGrob(ggplot2::autoplot(whole)), "gtable")
  set <- impact(varied()$fits$binomial, set = list(x = 0), by = "group")
  means <- function(rows) 20 * sum(predict(varied()$fits$binomial, rows[c("t", "g", "x")], type = "response")$estimate)
  expect_equal(
    sum(set$estimate[set$effect == "pointwise"]),
    means(varied()$past) - means(transform(varied()$past, x = 0)),
    tolerance = 1e-3
  )
})

test_that("an impact that would mislead is refused", {
  d <- walk_data()
  fit <- fit_walk(d[1:30, ])
  expect_input_error(impact(fit), "either")
  expect_input_error(impact(fit, d[25:40, ]), "has seen the row")
  expect_input_error(impact(fit, d[31:40, c("t", "x")]), "no column `y`")
  expect_input_error(impact(fit, set = list(z = 0)), "`set`")
  expect_input_error(impact(fit, set = list(x = d$x[1:30])), "changes no row")
  expect_input_error(impact(dynla(y ~ lag(y), d[1:30, ]) |> suppressMessages(), d[31:40, ]), "carry the effect")
  expect_input_error(impact(dynla(I(y - mean(y)) ~ level(), d[1:30, ]), d[31:40, ]), "new rows alone")
  expect_input_error(impact(fit, transform(d[21:40, ], y = y + (t == 30))), "has seen the row")
  weighted <- dynla(y ~ level(), transform(d[1:30, ], w = 1), weights = w)
  expect_message(found <- impact(weighted, transform(d[31:33, ], w = c(1, 0, 1))), "at 32 lacks")
  expect_identical(unique(found$time), c(31L, 33L))
  d$y[35] <- NA
  expect_message(found <- impact(fit_walk(d), set = list(x = 0)), "at 35 lacks")
  expect_equal(found$estimate[78], coef(fit_walk(d))[["x"]] * sum(d$x[-35]), tolerance = 1e-5)
  expect_message(found <- impact(fit, d[31:40, ]), "at 35 lacks a response")
  expect_identical(unique(found$time), c(31:34, 36:40))
})
