test_that("the fits of every released format still give their answers", {
  paths <- test_path("saved", sprintf("format-%d.rds", seq_len(fit_format)))
  for (saved in lapply(paths, readRDS)) {
    expect_length(saved$fits, 8)
    answers <- list(now = lapply(saved$fits, answers_of), then = saved$answers)
    # Where the likelihood is not Gaussian, the saved residuals took the coefficients from all the data.
    for (name in c("counts", "ordinal")) {
      residuals <- lapply(answers, function(own) c(own[[name]]$residuals))
      expect_gt(cor(residuals$now, residuals$then, use = "complete.obs"), 0.7)
      answers$then[[name]]$residuals[] <- residuals$now
    }
    # The saved mean and sd of a count's forecast had no ceiling.
    moments <- lapply(answers, function(own) unlist(own$counts$forecast[c("estimate", "sd")]))
    expect_true(all(moments$now <= moments$then & moments$now > 0.995 * moments$then))
    answers$then$counts$forecast[c("estimate", "sd")] <- answers$now$counts$forecast[c("estimate", "sd")]
    expect_equal(answers$now, answers$then, tolerance = 1e-5)
  }
  later <- `[[<-`(saved$fits$counts, "format", fit_format + 1L)
  expect_input_error(predict(later), "Update dynla")
})

test_that("a saved fit predicts and plots in a new process", {
  fits <- fits_to_save()
  path <- withr::local_tempfile()
  saveRDS(list(fits = fits, ask = `environment<-`(answers_of, globalenv())), path)
  code <- "library(dynla); path <- commandArgs(TRUE); saveRDS(with(readRDS(path), lapply(fits, ask)), path)"
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "")
  expect_identical(system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", code, path))), 0L)
  expect_equal(readRDS(path), lapply(fits, answers_of))
})

test_that("a fit holds nothing of its caller but what its formula uses", {
  script <- "
    # SECRET
    private <- 'SECRET'
    d <- data.frame(y = c(Nile), x = sin(1:100), i = 1:100, unused = private)
    kept <- list(x = d$x, sd = 30, model = y ~ x, note = private)
    twice <- function(x) 2 * x
    list(
      dynla(y ~ twice(x) + level(kept$sd), d),
      dynla(d$y ~ kept$x + kept[['x']]:I(x^2) + level(), d),
      dynla(y ~ sapply(x, function(one) { one^2 }) + state(1, function(r) { r }, 9, parameters = list(r = 0.5)), d),
      do.call(dynla, list(y ~ poly(x, 2) + level(), d, method = 'reml')),
      update(inla(y ~ x + f(i, model = 'rw1', param = c(1, 1000)), data = d), . ~ . - x),
      fit_glarma(y ~ twice(x), d, ar = 1, family = 'nbinomial')
    )
  "
  fits <- suppressWarnings(eval(parse(text = script, keep.source = TRUE), new.env()))
  for (fit in fits) {
    expect_length(grepRaw("SECRET", serialize(fit, NULL), fixed = TRUE), 0)
  }
})
