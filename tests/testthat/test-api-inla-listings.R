# The listings of Ruiz-Cardenas, Krainski and Rue (2012), read from the paper and run as printed.

# The text from the line that holds `from` to the end of the fenced block that holds `to`.
listing <- function(from, to) {
  lines <- readLines(Sys.glob(file.path(shared_file("papers"), "003_*.txt")), warn = FALSE)
  fence <- startsWith(lines, "```")
  first <- max(grep(from, lines[seq_len(grep(to, lines, fixed = TRUE)[1])], fixed = TRUE))
  last <- min(which(fence & seq_along(lines) > grep(to, lines, fixed = TRUE)[1]))
  lines[intersect(first:last, which(cumsum(fence) %% 2 == 1 & !fence))]
}

run_listing <- function(from, to, preamble) {
  # One listing loads R-INLA, which need not be installed.
  env <- list2env(c(preamble, list(require = function(...) TRUE)), parent = environment())
  eval(parse(text = listing(from, to)), env)
  env
}

test_that("the toy model runs in both forms, and they agree", {
  withr::local_seed(1)
  preamble <- list(n = 100, y = cumsum(rnorm(100, 0, 0.7)) + rnorm(100))
  direct <- run_listing("i <- 1:n", "formula <- y ~ f(i, model=\"rw1\", constr=F) -1", preamble)$r
  augmented <- run_listing("## building the augmented model", "f(j, w1, copy=\"i\")", preamble)$r
  expect_lt(max(abs(direct$summary.random$i$mean - augmented$summary.random$i$mean) / direct$summary.random$i$sd), 0.01)
  expect_equal(direct$internal.summary.hyperpar$mean, augmented$internal.summary.hyperpar$mean, tolerance = 0.01)
})

test_that("the van-drivers listing runs", {
  fit <- run_listing("i <- j <- 1:n", "formula <- y ~ belt", c(vans[c("y", "belt")], n = 192))$r
  expect_agreement(fit, "van")
})

test_that("the mumps listing runs", {
  mumps <- shared_data("mumps")$cases
  preamble <- list(n = 534, mumps = mumps, cosw = cospi(1:534 / 6), sinw = sinpi(1:534 / 6))
  fit <- run_listing("# building the augmented model", "f(q, cosine", preamble)$r
  expect_named(fit$summary.random, c("q", "rr", "l", "i", "w1", "j"))
  expect_equal(fit$summary.random$i, fit_mumps()$summary.random$trend, tolerance = 1e-6)
})

test_that("the appendix's space-time listing runs on a small map", {
  withr::local_seed(1)
  n <- 9
  k <- 12
  map <- 1 * (as.matrix(dist(expand.grid(1:3, 1:3))) == 1)
  noise <- function(tau, phi) t(matrix(rnorm(n * k), k) %*% chol(solve(tau * (diag(n) - phi * map / sqrt(8)))))
  slope <- t(apply(noise(70, 0.9), 1, cumsum))
  level <- t(apply(noise(50, 0.9) + cbind(0, slope[, -k]), 1, cumsum))
  sparse <- methods::as(methods::as(kronecker(map, diag(k)), "TsparseMatrix"), "generalMatrix")
  preamble <- list(n = n, k = k, yy = level + noise(30, 0.8), c.mat = sparse)
  fit <- suppressWarnings(
    run_listing("## building the augmented model", "f(iw2, ww2", preamble)$r1,
    classes = "dynla_warning_multimodal"
  )
  expect_equal(nrow(fit$summary.hyperpar), 6)
  expect_gt(mean(abs(fit$summary.random$ix1$mean - c(t(level))) < 1.96 * fit$summary.random$ix1$sd), 0.8)
})
