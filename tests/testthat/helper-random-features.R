# Each feature changes a case of `random_case()` to use one more term or argument, mostly in a way that suits it.

add_term <- function(case, term) {
  case$code[[2]][[3]] <- call("+", case$code[[2]][[3]], term)
  case
}

set_arguments <- function(case, ...) {
  case$code[...names()] <- list(...)
  case
}

# The family is the argument after the formula in `inla()`, and after the data in the others.
set_family <- function(case, family, response = case$code[[2]][[2]]) {
  case$code[[if (identical(case$code[[1]], quote(inla))) 3 else 4]] <- family
  case$code[[2]][[2]] <- response
  case
}

# Gives the old and the new rows a column, which `make()` computes from each data frame.
add_column <- function(case, name, make) {
  for (table in c("d", "later", if (name %in% names(case$env$new) || !startsWith(name, "y")) "new")) {
    try(case$env[[table]][[name]] <- suppressWarnings(make(case$env[[table]])), silent = TRUE)
  }
  case
}

with_counts <- function(case, family = pick("poisson", "nbinomial")) {
  counts <- function(d) rpois(nrow(d), pick(0.3, 4, 300) * exp(sinpi(d$i / 6)))
  set_family(add_column(case, "y", counts), family)
}

with_dates <- function(case) {
  unit <- pick("day", "day", "week", "month", "hour")
  times <- seq(as.POSIXct("2020-03-20", tz = "Europe/London"), by = unit, length.out = 200)
  times <- if (unit == "hour") times + 200 * 3600 else as.Date(format(times, "%F"))
  times <- pick(times, times, times[!format(times, "%u") %in% 6:7], format(times), format(times, "%d/%m/%Y %H:%M"))
  set_arguments(add_column(case, "t", function(d) times[d$i]), time = quote(t))
}

# Three areas, each seen at every time.
with_panel <- function(case) {
  case <- add_column(case, "g", function(d) c("a", "b", "c")[(d$i - 1) %% 3 + 1])
  case$env$map <- matrix(c(0, 1, 0, 1, 0, 1, 0, 1, 0), 3, dimnames = list(letters[1:3], letters[1:3]))
  set_arguments(add_column(case, "t", function(d) (d$i + 2) %/% 3), time = quote(t))
}

odd_or <- function(usual) mostly(usual, random_value())

dynla_features <- list(
  subset = function(case) set_arguments(case, subset = odd_or(pick(quote(i > 3), quote(x > -1), quote(g != "a")))),
  lag = function(case) {
    lagged <- pick(quote(x), quote(y), quote(g))
    add_term(case, call_with("lag", lagged, odd_or(pick(1, 2, 0:2)), by = mostly(NULL, quote(g))))
  },
  link = function(case) {
    links <- switch(case$family, gaussian = , gamma = c("log", "inverse", "identity"), poisson = ,
      nbinomial = c("identity", "sqrt"), c("probit", "cloglog", "cauchit", "log")
    )
    set_arguments(case, link = odd_or(sample(links, 1)))
  },
  custom_family = function(case) {
    density <- mostly(
      quote(function(y, mu, s) -2 * log(cosh((y - mu) / (2 * s))) - log(4 * s)),
      quote(function(y, mu, s) y * mu * s), quote(function(y, mu) 0), random_value()
    )
    parameters <- list(s = odd_or(pick(prior_pc(3), 0.5, prior_beta(2, 2))))
    support <- mostly(NULL, "positive", "count", "unit")
    set_family(case, call_with("custom_family", density, mostly("identity", "log", "logit"), parameters, support))
  },
  stochvol = function(case) set_family(add_column(case, "y", function(d) round(rnorm(nrow(d)), 1)), "stochvol"),
  predictors = function(case) {
    first <- call("~", case$code[[2]][[3]])
    second <- mostly(pick(~1, ~ 0 + x, ~ 0 + season(4), ~ 0 + ar(1)), ~0, random_value())
    case$code[[2]][[3]] <- pick(
      quote(a + b), quote(a * (1 + b)), quote(a + exp(b) * e), quote(a * plogis(b + x)), quote(softplus(a) - b^2),
      mostly(quote(a / (e + exp(b))), quote(log(a) + b), quote(pmax(a, b)), quote(a), quote(sort(a) + b))
    )
    set_arguments(case, predictors = call("list", a = first, b = second))
  },
  columns = function(case) {
    case <- add_column(case, "y2", function(d) rev(d$y))
    case$code[[2]][[2]] <- quote(cbind(y, y2))
    add_term(case, pick(
      call_with("factors", odd_or(1), odd_or(pick(0, 1, 2))),
      quote(noise(by = .category)),
      quote(noise(correlated = TRUE)),
      call_with(
        "var1", 0, odd_or(diag(0.5, 2)), odd_or(diag(4, 2)),
        stationary = pick(NULL, TRUE), loading = mostly(NULL, diag(2), random_value()),
        initial_precision = mostly(NULL, diag(2), quote(prior_wishart(4, 1)), random_value())
      )
    ))
  },
  epidemic = function(case) {
    term <- call_with("epidemic", own = odd_or(pick(NULL, 0.3)))
    if (runif(1) < 0.5) {
      case <- with_panel(case)
      term[c("by", "graph", "neighbours")] <- list(quote(g), odd_or(quote(map)), odd_or(pick(NULL, 0.1)))
    }
    add_term(with_counts(case), term)
  },
  graph = function(case) {
    name <- pick("level", "trend", "ar", "arma", "noise")
    term <- call_with(name, by = quote(g), graph = odd_or(quote(map)), phi = odd_or(pick(NULL, 0.5)), name = "area")
    add_term(with_panel(case), term)
  },
  df = function(case) {
    term <- pick(quote(level()), quote(trend()), quote(ar(1)), quote(dynamic(e)))
    term[c("df", "name")] <- list(odd_or(pick(1, 3, TRUE)), "jump")
    control <- quote(dynla_control(draws = 20, chains = 2))
    set_arguments(add_term(case, term), method = mostly("mcmc", "ml", "inla"), control = control)
  },
  calendar = function(case) {
    add_term(with_dates(case), pick(
      call_with("season", mostly(pick("day", "week", "month", "year"), "decade"), odd_or(pick(NULL, 1))),
      call_with("holidays", mostly(c("2020-03-30", "2020-04-10"), list(a = "2020-04-01"), random_value()), odd_or(1)),
      call_with("easter", odd_or(2), odd_or(1)),
      call_with("trading_days", odd_or(pick("each", "weekdays")))
    ))
  },
  regression = function(case) {
    add_term(case, pick(
      call_with("level_shift", quote(t[9]), steps = odd_or(pick(1, 4))),
      call_with("ti", quote(x), quote(e), k = odd_or(3)),
      call_with("s", quote(i), k = odd_or(4), bs = pick("cc", "ps", "re"), by = mostly(NULL, quote(x), quote(g))),
      call_with("arma", odd_or(pick(0, 1, 2)), odd_or(1), ar = mostly(NULL, 0.5), ma = mostly(NULL, -0.5, 1)),
      quote((1 | g / e))
    ))
  },
  priors = function(case) {
    prior <- odd_or(pick(prior_pc(1), prior_normal(0, 1), prior_halfnormal(1), prior_flat(), 0, 0.5))
    set_arguments(case, priors = pick(list(observation = prior), list(fixed = prior), list(coef = list(x = prior))))
  },
  control = function(case) {
    control <- pick(
      call_with("dynla_control", strategy = pick("gaussian", "simplified", "laplace"), integration = "quick"),
      call_with("dynla_control", strategy = "gaussian", integration = pick("grid", "qmc", "eb")),
      call_with("dynla_control", sampler = pick("block", "eis", "auxmix"), draws = 20, chains = 2),
      call_with("dynla_control", likelihood = "eis", draws = 50)
    )
    method <- if (!is.null(control$sampler)) "mcmc" else if (!is.null(control$likelihood)) "ml" else "inla"
    set_arguments(case, control = control, method = method)
  },
  wrapping = function(case) {
    case$code <- random_wrapping(case$code, case$family)
    case
  }
)

inla_features <- list(
  model = function(case) {
    case <- add_column(case, "k", function(d) (d$i - 1) %% 6 + 1)
    case$env$ring <- 1 * (outer(1:6, 1:6, `-`) %% 6 %in% c(1, 5)) * matrix(1, 6, 6)
    add_term(case, pick(
      call_with("f", quote(k), model = pick("bym", "bym2", "besagproper"), graph = odd_or(quote(ring))),
      call_with("f", quote(k), model = pick("iid1d", "iid2d", "iid3d"), n = odd_or(6)),
      call_with("f", quote(k), model = "iidkd", order = odd_or(2), n = odd_or(6)),
      call_with("f", quote(k), model = "rw2d", nrow = odd_or(pick(3, 5)), ncol = odd_or(5), cyclic = pick(NULL, TRUE)),
      call_with("f", quote(x), model = pick("mec", "meb"), scale = mostly(NULL, quote(e), random_value())),
      call_with(
        "f", quote(k), copy = odd_or("i"), fixed = pick(NULL, FALSE), range = mostly(NULL, 0:1, random_value())
      ),
      call_with(
        "f", quote(k), group = quote(as.integer(factor(g))),
        control.group = list(model = odd_or(pick("exchangeable", "ar1", "rw1", "iid")))
      )
    ))
  },
  counts = function(case) {
    family <- paste0("zeroinflated", pick("poisson", "nbinomial", "binomial"), pick(0, 1))
    family <- pick(family, family, "betabinomial")
    trials <- if (grepl("(d|a)binomial", family)) odd_or(quote(y + e))
    set_arguments(with_counts(case, family), Ntrials = trials)
  },
  survival = function(case) {
    case <- add_column(case, "y", function(d) rweibull(nrow(d), pick(0.5, 3), pick(0.01, 1, 1000)))
    family <- pick("weibull", "exponential", "lognormal")
    censored <- call("inla.surv", quote(y), odd_or(quote(suppressWarnings(e %% 4))), quote(2 * y))
    pick(set_family(case, family), set_family(case, paste0(family, "surv"), censored))
  },
  options = function(case) {
    pick(
      set_arguments(case, weights = odd_or(quote(e))),
      set_arguments(case, scale = odd_or(quote(e))),
      set_arguments(case, method = odd_or("mcmc"), draws = odd_or(20)),
      set_arguments(case, control.family = list(variant = odd_or(1))),
      set_arguments(case, control.predictor = list(compute = TRUE, cdf = odd_or(0), link = 1)),
      set_arguments(case, lincomb = call("inla.make.lincomb", "(Intercept)" = odd_or(1), Predictor = odd_or(c(1, -1))))
    )
  },
  prior = function(case) {
    prior <- mostly(pick("expression: return(-x^2 / 2)", "table: -5 0 5 10 -9 0 -1 -7"), random_prior_text())
    add_term(case, call("f", quote(e), hyper = list(prec = list(prior = prior))))
  }
)

random_prior_text <- function() {
  words <- c(
    "x", "a", "1", "2.5", "1e999", "+", "-", "*", "^", "(", ")", ";", "=", ",", "exp(", "pow(", "min(", "'", "`",
    "NULL", "{", "\\", "%", "#", "NA", "1L", "1i", "...", "..1", "_", "|>", "function", "\u00e9", "\xe9", "return(",
    "<", "if"
  )
  valid <- list(
    c("expression:", "a", "=", "2", ";", "return(", "-", "pow(", "x", ";", "a", ")", "/", "2", ")"),
    c("table:", -2:2, -4, -1, 0, -1, -4)
  )
  text <- sample(valid, 1)[[1]]
  for (accident in seq_len(sample(3, 1))) {
    at <- sample(length(text) - 1, 1) + 1
    text <- pick(text[-at], append(text, sample(words, 1), at), replace(text, at, sample(words, 1)))
  }
  paste(pick(text, c(text[1], sample(words, rpois(1, 4), TRUE))), collapse = " ")
}

# A case with up to three features.
with_features <- function(case, features) {
  Reduce(function(case, feature) feature(case), sample(features, pick(1, 1, 2, 2, 3)), case)
}

# The default method's chains would take seconds, so a case skips them unless it is `plain` and Gaussian, or among the
# share that a long run asks for.
hurried <- function(case, plain = FALSE) {
  if (runif(1) < getOption("random.patience", 0) || (plain && case$family == "gaussian")) {
    case
  } else if (identical(case$code[[1]], quote(inla))) {
    set_arguments(case, control.inla = list(strategy = "gaussian", int.strategy = "eb"))
  } else {
    control <- call("dynla_control", strategy = "gaussian", integration = pick("eb", "eb", "quick"))
    set_arguments(case, control = case$code[["control"]] %||% control)
  }
}

# A call of one of the entry points that are built on `dynla()`, or beside it.
random_entry <- function() {
  case <- random_case("dynla")
  time <- case$code[["time"]]
  formula <- pick(y ~ 1, y ~ x, mostly(y ~ season(4), y ~ level_shift(9), y ~ g, y ~ level()))
  formula <- call("~", formula[[2]], formula[[3]])
  lagged <- function(name, ...) {
    case <- if (runif(1) < 0.7) with_counts(case) else case
    replace(case, "code", list(call_with(name, formula, quote(d), time = time, ...)))
  }
  family <- mostly(pick(NULL, "poisson", "nbinomial"), "gaussian", random_value())
  many <- case$code
  many[[1]] <- quote(dynla_many)
  many[c("by", "h", "control")] <- list(quote(g), odd_or(2), quote(dynla_control(strategy = "gaussian", threads = 1)))
  names(many)[4] <- "family"
  auto <- call_with(
    "dynla_auto", formula, quote(d), time, family = mostly(NULL, family), transform = mostly(NULL, "log")
  )
  pick(
    lagged("fit_acp", order = odd_or(pick(c(1, 1), c(2, 0))), family = family, exposure = mostly(NULL, quote(e))),
    lagged("fit_glarma", ar = odd_or(pick(NULL, 1)), ma = odd_or(pick(NULL, 1:2)), family = family),
    lagged("fit_acop", top = odd_or(pick(NULL, 3))),
    replace(case, "code", list(many)),
    replace(case, "code", list(auto))
  )
}

random_kinds <- list(
  "dynla()" = function() hurried(random_case("dynla"), plain = TRUE),
  "inla()" = function() hurried(random_case("inla"), plain = TRUE),
  "a wrapped family" = function() hurried(random_case("dynla", extended = TRUE)),
  "dynla()'s further terms" = function() hurried(with_features(random_case("dynla"), dynla_features)),
  "inla()'s further terms" = function() hurried(with_features(random_case("inla"), inla_features)),
  "another entry point" = random_entry
)
