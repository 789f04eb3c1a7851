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
