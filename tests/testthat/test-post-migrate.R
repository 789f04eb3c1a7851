test_that("the fits of every released format still give their answers", {
  for (format in seq_len(fit_format)) {
    saved <- readRDS(test_path("saved", sprintf("format-%d.rds", format)))
    expect_length(saved$fits, c(8, 9)[format])
    answers <- list(now = lapply(saved$fits, answers_of), then = saved$answers)
    if (format > 1) {
      expect_equal(answers$now, answers$then, tolerance = 1e-5)
      next
    }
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

test_that("a fit of format 1 opens as the same kind of fit, with the same fields, as a new one", {
  old <- lapply(readRDS(test_path("saved", "format-1.rds"))$fits, open_fit)
  new <- fits_to_save()
  for (name in c("inla", "sampled", "estimated", "lagged")) {
    expect_identical(class(old[[name]]), class(new[[name]]))
    expect_identical(setdiff(names(formals(new_fit)), names(old[[name]])), character())
    expect_identical(names(old[[name]]$spec), names(new[[name]]$spec))
    expect_identical(names(old[[name]]$frame), names(new[[name]]$frame))
  }
  for (fit in c(old, new)) {
    expect_identical(fit$format, fit_format)
    expect_false(any(c("model", "layout") %in% names(fit)))
  }
})

test_that("a fit keeps its own model where the definition of a term has since changed", {
  saved <- readRDS(test_path("saved", "format-1-fields.rds"))
  expect_length(saved$fits, 4)
  expect_equal(lapply(saved$fits, field_answers), saved$answers, tolerance = 1e-4)
})

test_that("a fit's answers do not follow later changes to what its formula called", {
  d <- data.frame(y = c(Nile) / 100, a = gl(3, 1, 100))
  assign("own_contrasts", function(n, ...) contr.sum(n, ...), globalenv())
  contrasts(d$a) <- "own_contrasts"
  box <- list2env(list(variance = 0.1))
  fit <- dynla(y ~ a + state(1, 0.9, function() box$variance), d)
  before <- confint(fit, level = 0.8)
  rm("own_contrasts", envir = globalenv())
  box$variance <- 5
  expect_identical(confint(fit, level = 0.8), before)
})
