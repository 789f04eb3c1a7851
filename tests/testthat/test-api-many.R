shops <- withr::with_seed(
  1,
  data.frame(
    shop = rep(c("b", "a", "broken", "c"), each = 40),
    month = seq(as.Date("2020-01-01"), by = "month", length.out = 40),
    price = rnorm(160),
    y = replace(rpois(160, 20), 85, -1)
  )
)

period <- 4
fit_shops <- function(...) {
  suppressWarnings(dynla_many(
    y ~ price + level() + season(period, sd = 0),
    shops,
    "shop",
    family = "poisson",
    time = "month",
    newdata = list(price = 0),
    h = 2,
    ...
  ))
}

test_that("each series gets its own fit, and one that fails costs the others nothing", {
  table <- fit_shops()
  alone <- dynla(y ~ price + level() + season(4, sd = 0), shops[shops$shop == "c", ], "poisson", time = month)
  forecast <- predict(alone, list(price = 0), h = 2)
  own <- table[table$series == "c", ]
  expect_equal(own$estimate, unname(c(coef(alone), hyperparameters(alone)$estimate, forecast$estimate)))
  expect_equal(own$time, c(.Date(c(NA, NA)), forecast$time))
  expect_match(table$message[table$series == "broken"], "count.*row 5")
  expect_identical(fit_shops(control = dynla_control(threads = 1)), table)
  expect_warning(dynla_many(y ~ 1, shops, "shop", family = "poisson"), "1 of 4 series failed")
  expect_input_error(dynla_many(y ~ 1, shops, shop, familly = "poisson"), "`familly`")
})

test_that("a cluster of futures gives the sequential answer, and a lost worker is an error", {
  sequential <- fit_shops(control = dynla_control(threads = 1))
  die <- function(x) tools::pskill(Sys.getpid(), tools::SIGKILL)
  if (.Platform$OS.type == "unix") {
    expect_error(
      dynla_many(y ~ die(price), shops, shop, control = dynla_control(threads = 2)),
      "lost",
      class = "dynla_error_worker"
    )
  }
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(suppressWarnings(try(future::plan(old), silent = TRUE)))
  expect_identical(fit_shops(), sequential)
  expect_error(suppressWarnings(dynla_many(y ~ die(price), shops, shop)), "lost", class = "dynla_error_worker")
})

test_that("sampled series follow the seed on any number of cores", {
  d <- data.frame(y = c(Nile), t = 1:50, g = rep(1:2, each = 50))
  run <- function(threads) {
    set.seed(1)
    dynla_many(y ~ level(), d, g, time = t, method = "mcmc", control = dynla_control(threads))
  }
  expect_identical(run(1), run(2))
})

test_that("times and labels are read once, for all the series", {
  days <- as.Date("2020-01-01") + c(0:29, 0:9)
  d <- data.frame(y = c(Nile)[1:40], g = rep(1:2, c(30, 10)), day = days, text = format(days, "%d/%m/%Y"))
  new <- data.frame(g = 1:2, day = as.Date("2020-02-03"), text = "03/02/2020")
  many <- function(formula, ...) dynla_many(formula, d, by = g, ..., control = dynla_control(threads = 1))
  expect_equal(many(y ~ level(), time = text, newdata = new), many(y ~ level(), time = day, newdata = new))
  d$plain <- c(202100 + 41:70, 202101:202110)
  expect_equal(subset(many(y ~ level(), time = plain, h = 1), type == "forecast")$time, c(202171, 202111))

  d$answer <- c(rep(c("no", "yes", "yes"), 10), rep(c("Yes", "no"), 5))
  expect_input_error(many(answer ~ 1, family = "binomial"), "must be two, but it has 3")
  d$answer <- tolower(d$answer)
  expect_message(table <- many(answer ~ 1, family = "binomial"), "\"yes\" as a success")
  expect_equal(table, many(answer == "yes" ~ 1, family = "binomial"))

  d <- d[40:1, c("y", "day", setdiff(names(d), c("y", "day", "text", "plain")))]
  expect_warning(table <- many(y ~ level()), "2 of 2 series failed")
  expect_match(table$message, "`day` is out of order")
  expect_match(subset(many(y ~ trend(), time = day, method = "reml"), type == "message")$message, "boundary")
})

test_that("a covariate that is constant in one series is dropped there, as lm() drops it", {
  withr::local_seed(1)
  d <- data.frame(shop = rep(1:2, each = 30), x = rnorm(60), promo = c(rep(0, 30), rep(0:1, 15)), y = rnorm(60))
  d$size <- c(33, 68)[d$shop]
  d$kind <- c(rep("a", 40), rep("b", 20))
  formula <- y ~ x * size + x * promo + kind
  new <- data.frame(shop = 1:2, x = 1, size = c(33, 68), promo = 1, kind = "a")
  table <- dynla_many(formula, d, by = shop, newdata = new, method = "reml")
  for (k in 1:2) {
    exact <- lm(update(formula, if (k == 1) . ~ . - kind else . ~ .), d[d$shop == k, ])
    own <- table[table$series == k, ]
    coefficients <- with(own[own$type == "coefficient", ], setNames(estimate, name))
    expect_equal(coefficients[names(coef(exact))], coef(exact), tolerance = 1e-6)
    expect_equal(own$estimate[own$type == "forecast"], unname(suppressWarnings(predict(exact, new[k, ]))))
    expect_identical(any(grepl("`promo` takes another value", own$message)), k == 1)
  }
  expect_false("error" %in% dynla_many(y ~ level() + dynamic(promo), d, by = shop)$type)
})
