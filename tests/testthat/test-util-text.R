clean <- data.frame(y = c(Nile)[1:30], x = round(50 + 10 * sin((1:30)^2), 1), g = c("no", "yes", "yes"))

test_that("numbers left as text are named, in any role and as text or a factor", {
  spellings <- list(
    function(x) sub(".", ",", x + 0.05, fixed = TRUE),
    function(x) format(1000 * x, big.mark = ","),
    function(x) format(1000 * x, big.mark = "\u00a0"),
    function(x) paste0(x, "%"),
    function(x) paste0("\u20ac", x),
    function(x) paste(x, "kg"),
    function(x) paste0(x + 0.05, "mm/day"),
    function(x) paste0(x, "-"),
    function(x) replace(x, 1:9, c("", "-", "?", "lost", "none", "x", "tbc", "..", "*")[c(2, 1, 3:9)]),
    function(x) replace(x, 1, "n/a")
  )
  for (spell in spellings) {
    for (convert in c(as.character, factor)) {
      d <- cbind(clean, z = convert(spell(clean$x)))
      named <- "`z`.* must be numeric, but row 1 is"
      expect_input_error(dynla(z ~ level(), d), named)
      expect_input_error(dynla(y ~ z + level(), d), named)
      expect_input_error(dynla(y ~ dynamic(z), d), named)
      expect_input_error(dynla(log(z) ~ level(), d), named)
      expect_input_error(dynla(cbind(y, z) ~ level(), d), named)
      expect_input_error(inla(y ~ z, data = d), named)
      expect_input_error(dynla(y ~ level(), d, "poisson", exposure = z), "`exposure` must be numeric")
    }
  }
  expect_input_error(dynla(y ~ level(), list(y = c("3.035", "2.552"))), "values such as \"3.035\"")
  expect_input_error(dynla(y ~ z, cbind(clean, z = c(1:2, "n/a"))), "row 3 is \"n/a\"")
  expect_input_error(dynla(y ~ z, cbind(clean, z = c(20 * 2^(0:4), "<20"))), "row 6 is \"<20\"")
  dated <- cbind(clean, day = format(as.Date("2020-01-01") + 1:30))
  expect_input_error(dynla(y ~ day, dated), "`day` is text with dates")
})

test_that("categories that look like numbers are taken when they are meant", {
  d <- cbind(clean, dose = factor(c(0.5, 1.5)), band = c("1,5", "2,5"), hour = paste0(1:15, "am"))
  d$postcode <- sprintf("%05d", 1001:1015)
  for (formula in c(y ~ dose, y ~ factor(band), y ~ hour, y ~ postcode)) {
    expect_equal(coef(dynla(formula, d, method = "reml")), coef(lm(formula, d)), tolerance = 1e-6)
  }
})

test_that("a blank cell is missing, and text in another encoding is named", {
  for (convert in c(as.character, factor)) {
    d <- transform(clean, g = convert(replace(g, 7, " ")))
    expect_message(dynla(y ~ g + level(), d), "`g` is missing in row 7")
    expect_input_error(dynla(y ~ level(by = g), d), "`g` must be known, but row 7")
    expect_equal(nobs(suppressMessages(dynla(g ~ 1, d, "binomial"))), 29)
  }
  skip_if_not(l10n_info()[["UTF-8"]])
  d <- transform(clean, g = replace(g, 2, rawToChar(as.raw(c(0x5a, 0xfc, 0x72)))))
  expect_input_error(dynla(y ~ g, d), "`g` must be valid text, but row 2 is \"Z<fc>r\"")
})

test_that("a binary response may be logical, a factor or text, at both entry points", {
  d <- transform(clean, y = as.double(y > 1050))
  fits <- list(function(d) dynla(y ~ x, d, "binomial"), function(d) inla(y ~ x, "binomial", data = d))
  for (fit in fits) {
    exact <- coef(fit(d))
    expect_equal(coef(fit(transform(d, y = y == 1))), exact)
    expect_equal(coef(fit(transform(d, y = factor(y, labels = c("low", "high"))))), exact)
    expect_equal(coef(fit(transform(d, y = factor(y, -1:1)))), exact)
    expect_message(text <- fit(transform(d, y = c("no", "yes")[y + 1])), "\"yes\" as a success")
    expect_equal(coef(text), exact)
  }
  expect_input_error(dynla(g ~ level(), d), "`g` must be numeric.*binomial")
})

test_that("names with spaces and accents work throughout", {
  skip_if_not(l10n_info()[["UTF-8"]])
  d <- setNames(clean, c("d\u00e9bit total", "temp\u00e9rature (\u00b0C)", "r\u00e9gion"))
  formula <- as.formula(do.call(sprintf, as.list(c("`%s` ~ `%s` + level(by = `%s`)", names(d)))))
  fit <- dynla(formula, d, priors = list(coef = setNames(list(prior_normal(0, 5)), names(d)[2])))
  exact <- dynla(y ~ x + level(by = g), clean, priors = list(coef = list(x = prior_normal(0, 5))))
  expect_equal(predict(fit, d[1:2, -1]), predict(exact, clean[1:2, -1]))
})

test_that("spaces round a label change nothing, and labels that differ only in case are named", {
  d <- cbind(clean, t = rep(1:10, each = 3), site = c("North", "South", "West"))
  d$g <- c("no", "yes")
  exact <- dynla(y ~ g + level(by = site), d, time = t)
  for (convert in c(as.character, factor)) {
    padded <- transform(d, site = convert(replace(site, 4:5, c("North ", " South"))), g = replace(g, 2, "yes\u00a0"))
    fit <- dynla(y ~ g + level(by = site), padded, time = t)
    expect_same_fit(fit, exact)
    expect_identical(nobs(dynla(y ~ 1, padded, subset = site == "North")), 10L)
    new <- data.frame(site = "North", g = c("no", "yes"))
    expect_equal(predict(fit, data.frame(site = c("North ", "North"), g = c(" no", "yes"))), predict(exact, new))
    expect_equal(unique(dynla_many(y ~ 1, padded, by = site)$series), convert(d$site[1:3]))
  }
  d$site[4] <- "NORTH"
  expect_input_error(dynla(y ~ level(by = site), d, time = t), "\"North\" and, in row 4, \"NORTH\"")
  expect_input_error(dynla(y ~ site, d), "\"NORTH\"")
  expect_length(coef(dynla(y ~ factor(site), d)), 4)
  expect_length(coef(dynla(y ~ genotype, cbind(d, genotype = c("AA", "Aa", "aa")))), 3)
})

test_that("a value below a limit of detection is not to be deleted", {
  for (mark in c("<20", "< LOD", "ND")) {
    error <- expect_input_error(dynla(y ~ level(), transform(clean, y = replace(y, 3, mark))), "row 3.*Keep its row")
    expect_no_match(conditionMessage(error), "na.strings|as.numeric")
  }
})

test_that("the values that SPSS and Stata declare missing are missing", {
  holed <- transform(clean, y = replace(y, c(4, 9), NA), x = replace(x, 20, NA))
  fit <- function(d) suppressMessages(dynla(log(y) ~ x + level(), d))
  coded <- function(x, code) replace(x, is.na(x), code)
  spss <- stata <- foreign <- holed
  spss$y <- haven::labelled_spss(coded(holed$y, 99999), c(refused = 99999), na_values = 99999)
  spss$x <- haven::labelled_spss(coded(holed$x, -8), na_range = c(-9, -1))
  stata$y <- haven::labelled(coded(holed$y, haven::tagged_na("a")), c(refused = haven::tagged_na("a")))
  foreign[1:2] <- list(coded(holed$y, 99999), coded(holed$x, -8))
  attr(foreign, "missings") <- list(y = list(type = "one", value = 99999), x = list(type = "low", value = -1))
  path <- withr::local_tempfile(fileext = ".sav")
  haven::write_sav(spss, path)
  for (d in list(spss, stata, foreign, haven::read_sav(path, user_na = TRUE))) {
    expect_same_fit(fit(d), fit(holed))
  }
  spss$g <- haven::labelled_spss(c(rep(1:2, 14), 9, 9), c(North = 1, South = 2, unknown = 9), na_values = 9)
  named <- suppressMessages(dynla(y ~ haven::as_factor(g), spss))
  expect_named(coef(named), c("(Intercept)", "haven::as_factor(g)South"))
  expect_equal(predict(named, spss[1:2, "g", drop = FALSE], type = "link")$estimate, unname(cumsum(coef(named))))
  expect_equal(fitted(suppressMessages(dynla(log(spss$y) ~ spss$x + level()))), fitted(fit(holed)))
})
