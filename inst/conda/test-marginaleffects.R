# Tests against marginaleffects, which Debian lacks, and a later emmeans than Debian's. tools/test-conda runs them.
library(dynla)
d <- withr::with_seed(1, data.frame(day = rep(1:40, 3), arm = gl(3, 40, labels = c("a", "b", "c")), x = rexp(120)))
d$y <- withr::with_seed(2, rpois(120, exp(1.5 + sinpi(d$day / 20) + c(0, 0.4, -0.3)[d$arm] + 0.2 * d$x)))
fit <- dynla(y ~ arm + x + level(), d, "poisson", time = day)
ends <- unname(confint(fit))
sds <- unname(sqrt(diag(vcov(fit))))

test_that("rate ratios beside a level are the coefficients' own", {
  ratios <- marginaleffects::avg_comparisons(fit, variables = "arm", comparison = "lnratioavg")
  expect_lt(max(abs(ratios$estimate - coef(fit)[1:2]) / sds[1:2]), 0.15)
  expect_lt(max(abs(cbind(ratios$conf.low, ratios$conf.high) - ends[1:2, ]) / sds[1:2]), 0.2)
  contrasts <- summary(emmeans::emmeans(fit, trt.vs.ctrl ~ arm, type = "response")$contrasts)
  expect_equal(log(contrasts$ratio), unname(coef(fit)[1:2]), tolerance = 0.01)
})

test_that("slopes and predictions are dynla's own", {
  slope <- marginaleffects::avg_slopes(fit, variables = "x", type = "link")
  expect_lt(max(abs(c(slope$conf.low, slope$conf.high) - ends[3, ])) / sds[3], 0.2)
  own <- predict(fit, type = "response")
  theirs <- marginaleffects::predictions(fit)
  expect_lt(max(abs(theirs$conf.high - own$upper) / own$sd), 0.4)
})
