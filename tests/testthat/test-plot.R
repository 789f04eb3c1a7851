test_that("every plot draws, and restores the layout", {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  for (fit in list(fit_vans(), inla(breaks ~ f(tension), "poisson", data = warpbreaks))) {
    for (type in c("states", "fit", "hyperparameters")) {
      expect_identical(plot(fit, type), fit)
      expect_gt(length(grDevices::recordPlot()[[1]]), 3)
      expect_identical(par("mfrow"), c(1L, 1L))
    }
  }
  expect_input_error(plot(inla(y ~ 1, data = nile), "states"), "no states")
})
