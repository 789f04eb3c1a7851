test_that("random slopes are lmer's", {
  skip_if_not_installed("lme4")
  d <- lme4::sleepstudy
  for (method in c("ml", "reml")) {
    for (formula in c(Reaction ~ Days + (Days || Subject), Reaction ~ Days + (Days | Subject))) {
      fit <- dynla(formula, d, method = method)
      peer <- lme4::lmer(formula, d, REML = method == "reml")
      expect_peer(fit, lme4::fixef(peer), sqrt(Matrix::diag(vcov(peer))), logLik(peer))
      expect_equal(sort(unname(hyper_estimates(fit))), sort(as.data.frame(lme4::VarCorr(peer))$sdcor), tolerance = 2e-3)
      expect_equal(states(fit)$estimate, unlist(lme4::ranef(peer), use.names = FALSE), tolerance = 2e-3)
    }
  }
  sds <- hyper_estimates(fit)
  expect_named(sds, c("sd(observation)", "sd(Subject)", "sd(Subject:Days)", "cor(Subject,Subject:Days)"))
  new <- data.frame(Days = 0, Subject = c("308", "new"))
  table <- predict(fit, new, type = "response")
  expect_equal(table$estimate, unname(predict(peer, new, allow.new.levels = TRUE)), tolerance = 1e-4)
  expect_equal(table$sd[2]^2, sds[[2]]^2 + vcov(fit)[1, 1], tolerance = 1e-4)
})

test_that("nested and crossed intercepts are lme4's", {
  skip_if_not_installed("lme4")
  for (case in list(
    list(strength ~ (1 | batch / cask), lme4::Pastes),
    list(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin)
  )) {
    expect_equal(
      c(logLik(do.call(dynla, c(case, method = "reml")))), c(logLik(do.call(lme4::lmer, case))), tolerance = 1e-6
    )
  }
  formula <- cbind(incidence, size - incidence) ~ period + (1 | herd)
  peer <- lme4::glmer(formula, lme4::cbpp, binomial)
  expect_peer(
    dynla(formula, lme4::cbpp, binomial, method = "ml"), lme4::fixef(peer), sqrt(Matrix::diag(vcov(peer))), logLik(peer)
  )
})

test_that("groups that share times are series, and others are labels within one", {
  set.seed(1)
  d <- data.frame(t = rep(1:20, 3), site = rep(c("a", "b", "c"), each = 20), observer = sample(4, 60, TRUE))
  d$y <- sin(d$t / 3) + (d$site == "b") + rnorm(60, 0, 0.3)
  expect_identical(predict(dynla(y ~ level() + (1 | site), d, time = t), h = 1)$group, c("a", "b", "c"))
  fit <- suppressMessages(dynla(y ~ lag(y) + level() + (1 | observer), d[1:20, ], time = t))
  expect_identical(nobs(fit), 19L)
  expect_named(predict(fit, data.frame(observer = 2)), c("time", interval_columns))
  expect_input_error(dynla(y ~ level() + (1 | site | t), d), "two bars")
})
