test_that("every plot draws, and restores the layout", {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  d <- data.frame(y = c(Nile), g = c("a", "b"), day = as.Date("2020-01-01") + rep(0:49, each = 2))
  fits <- list(
    inla(y ~ f(i, model = "rw1"), "poisson", data = vans),
    dynla(breaks ~ f(tension), warpbreaks, "poisson"),
    dynla(y ~ trend(0, by = g), d, time = day)
  )
  for (fit in fits) {
    for (type in c(
      "states",
      "fit",
      "residuals",
      "hyperparameters",
      if (!is.factor(fit$frame$values[[1]])) "forecast"
    )) {
      expect_identical(plot(fit, type), fit)
      expect_gt(length(grDevices::recordPlot()[[1]]), 3)
      expect_identical(par("mfrow"), c(1L, 1L))
      expect_s3_class(ggplot2::ggplotGrob(ggplot2::autoplot(fit, type)), "gtable")
    }
  }
  expect_input_error(plot(inla(y ~ 1, data = nile), "states"), "no states")
  expect_input_error(plot(fit, group = "c"), "`group`")
})

test_that("a plot shows the fit's own numbers, on its own time", {
  fit <- dynla(Nile ~ level())
  fan <- plot_panels(fit, NULL, NULL, NULL, 0.9, NULL, 5)[[1]]
  expect_equal(
    unname(fan[[4]][c("x", "y", "top")]),
    unname(as.list(predict(fit, h = 5, prob = 0.9)[c("time", "lower", "upper")]))
  )
  band <- predict(fit, type = "response", prob = 0.9)$upper
  expect_equal(fan[[2]]$top, band)
  expect_equal(plot_panels(fit, NULL, NULL, NULL, 0.9, NULL, NULL)$Nile[[2]]$top, band)
  prior <- plot_panels(fit, "hyperparameters", NULL, NULL, 0.9, NULL, NULL)[[1]][[3]]
  expect_equal(prior$y, dexp(prior$x, 1 / sqrt(mean(diff(Nile)^2) / 2)), tolerance = 1e-6)
})
