# The simulated examples of Ruiz-Cardenas, Krainski and Rue (2012), each as one formula.
walk <- function(n, sd, start) start + cumsum(c(0, rnorm(n - 1, 0, sd)))

# The truth must lie in most of the states' 95% intervals, and in each hyperparameter's 99% interval.
expect_recovered <- function(fit, paths, sds) {
  table <- states(fit, names(paths))
  expect_gt(mean(table$lower < unlist(paths) & unlist(paths) < table$upper), 0.85)
  expect_lt(mean(table$sd), sd(unlist(paths)) / 2)
  hypers <- hyperparameters(fit, 0.99)
  expect_equal(hypers$lower < sds & sds < hypers$upper, rep(TRUE, length(sds)), ignore_attr = TRUE)
}

test_that("example 1: a cosine whose amplitude drifts", {
  withr::local_seed(1)
  a <- walk(120, 0.3, 2)
  wave <- cospi((0:119) / 6)
  y <- rnorm(120, a * wave, 0.5)
  expect_recovered(dynla(y ~ dynamic(wave) - 1), list(wave = a), c(0.5, 0.3))
})

test_that("example 2: a dynamic Poisson regression", {
  withr::local_seed(2)
  beta <- list(level = walk(300, 0.05, 2.5), z1 = walk(300, 0.03, 0.3), z2 = walk(300, 0.04, -0.3))
  z1 <- rnorm(300)
  z2 <- rnorm(300)
  y <- rpois(300, exp(beta$level + beta$z1 * z1 + beta$z2 * z2))
  expect_recovered(dynla(y ~ level() + dynamic(z1) + dynamic(z2), family = "poisson"), beta, c(0.05, 0.03, 0.04))
})

test_that("example 3: a local linear trend", {
  withr::local_seed(3)
  slope <- walk(200, 0.1, 0)
  level <- walk(200, 0.5, 10) + cumsum(c(0, slope[-200]))
  expect_recovered(dynla(rnorm(200, level) ~ trend()), list(level = level, slope = slope), c(1, 0.5, 0.1))
})

test_that("example 4: a turning harmonic, with its forecast", {
  withr::local_seed(4)
  turn <- function(state, t) drop(rotation(pi / 6) %*% state) + rnorm(2, 0, c(0.3, 0.2))
  a <- vapply(Reduce(turn, 2:110, c(3, 1), accumulate = TRUE), `[`, 0, 1)
  y <- rnorm(110, a, 0.5)
  fit <- dynla(y[1:100] ~ season(12, harmonics = 1, sd = list(NULL, NULL)) - 1)
  expect_recovered(fit, list(season = a[1:100]), c(0.5, 0.3, 0.2))
  forecast <- predict(fit, h = 10)
  expect_gte(sum(forecast$lower < y[101:110] & y[101:110] < forecast$upper), 9)
})

test_that("each term has a help page, whose usage has the term's own arguments", {
  pages <- tools::Rd_db("dynla")
  skip_if(!length(pages), "The help is not installed.")
  tagged <- function(page, tag) Filter(function(part) identical(attr(part, "Rd_tag"), tag), page)
  for (term in setdiff(definition("special_"), "random")) {
    page <- Find(function(page) term %in% unlist(tagged(page, "\\alias")), pages)
    usages <- parse(text = paste(unlist(tagged(page, "\\usage")), collapse = ""))
    usage <- as.list(Find(function(code) call_name(code) == term, usages))[-1L]
    expect_gt(length(usage), 0L, label = term)
    usage <- usage[-length(usage)]
    # An argument that must be given is written alone, and is `NULL` in the code.
    needed <- vapply(usage, is.symbol, NA)
    names(usage)[needed] <- as.character(usage[needed])
    usage[needed] <- list(NULL)
    own <- formals(definition("special_", term)[["arguments"]] %||% function() NULL)
    expect_equal(usage, as.list(own), ignore_attr = !length(own), label = term)
  }
})
