# Random models and damaged data. DYNLA_RANDOM_CASES sets how many of each the tests try.
random_seeds <- function(count) seq_len(as.integer(Sys.getenv("DYNLA_RANDOM_CASES", count)))

pick <- function(...) ...elt(sample.int(...length(), 1))

# Usually the first choice, and now and then one of the others, which are odd or wrong.
mostly <- function(usual, ...) if (runif(1) > getOption("random.oddness", 0.1)) usual else pick(...)

random_value <- function() pick(0, -1, 1e-300, 1e300, 1e9, 2.5, NA, NaN, Inf, "a", TRUE, c(1, 2), list(), numeric())

random_sd <- function() {
  mostly(pick(NULL, NULL, 0, 0.1, quote(prior_pc(1)), quote(prior_invgamma(1, 0.01))), random_value(), prior_flat())
}

# A call, without those arguments that are NULL.
call_with <- function(.name, ...) as.call(c(as.name(.name), Filter(Negate(is.null), list(...))))

random_special <- function() {
  shared <- list(
    by = pick(NULL, NULL, NULL, mostly(quote(g), quote(x), quote(absent), "g")),
    shared = mostly(NULL, FALSE, NA),
    correlated = mostly(NULL, TRUE),
    initial = mostly(NULL, 0, quote(prior_normal(0, 10)), random_value())
  )
  term <- pick(
    call_with("level", sd = random_sd()),
    call_with("trend", sd = random_sd(), slope_sd = random_sd(), damping = mostly(NULL, TRUE, 0.9, random_value())),
    call_with(
      "season",
      mostly(pick(4, 7), 2, 5.5, 400, random_value()),
      mostly(NULL, 1, random_value()),
      sd = random_sd()
    ),
    call_with("cycle", period = mostly(NULL, 9, random_value()), damping = mostly(NULL, 1, random_value())),
    call_with("ar", mostly(pick(1, 2), 5, random_value()), sd = random_sd(), coef = mostly(NULL, 0.5, random_value())),
    call_with("dynamic", mostly(quote(x), quote(g), quote(y), quote(t)), order = mostly(NULL, 2, random_value())),
    call_with("noise", sd = random_sd()),
    call_with("level_shift", mostly(quote(t[9]), 9, "2020-01-09", random_value())),
    call_with("state", loading = 1, transition = mostly(0.8, random_value()), covariance = mostly(0.1, random_value()))
  )
  as.call(c(as.list(term), Filter(Negate(is.null), shared)))
}

random_f <- function(index) {
  model <- pick("iid", "rw1", "rw1", "rw2", "ar1", "ar", "seasonal", "linear", "besag", "generic0")
  own <- switch(
    model,
    ar = list(order = mostly(2, random_value())),
    seasonal = list(season.length = mostly(4, random_value())),
    besag = list(graph = mostly(quote(chain), random_value())),
    generic0 = list(Cmatrix = mostly(quote(diag(3, nrow(chain)) - chain), quote(chain), random_value()))
  )
  term <- call_with(
    "f",
    mostly(as.name(index), quote(t), quote(g), quote(x)),
    mostly(NULL, quote(x), quote(g)),
    model = model,
    constr = mostly(NULL, TRUE, FALSE, NA),
    cyclic = if (startsWith(model, "rw")) mostly(NULL, TRUE),
    scale.model = if (startsWith(model, "rw")) pick(NULL, TRUE),
    param = mostly(NULL, c(1, 0.01), random_value()),
    initial = mostly(NULL, 3, random_value()),
    fixed = mostly(NULL, TRUE),
    n = mostly(NULL, 200, random_value()),
    replicate = mostly(NULL, quote(as.integer(factor(g))), quote(x))
  )
  as.call(c(as.list(term), own))
}

random_response <- function(family, eta) {
  n <- length(eta)
  switch(
    family,
    poisson = ,
    nbinomial = rpois(n, exp(eta + pick(-2, 1, 6))),
    binomial = rbinom(n, 1, plogis(eta)),
    gamma = rgamma(n, 5, 5 / exp(eta)),
    beta = plogis(rnorm(n, eta, 0.3)),
    ordinal = cut(rnorm(n, eta), c(-Inf, -0.5, 0.5, Inf), ordered_result = TRUE),
    multinomial = sample(letters[1:3], n, TRUE),
    dirichlet = proportions(matrix(rgamma(3 * n, 20 * exp(eta)), n), 1),
    rnorm(n, eta, 0.5)
  )
}

# One column, or the rows, of a data frame after an accident.
damage <- function(d) {
  name <- sample(names(d), 1, prob = ifelse(names(d) %in% c("y", "t"), 3, 1))
  x <- d[[name]]
  some <- sample.int(nrow(d), min(pick(1, 3, nrow(d)), nrow(d)))
  if (runif(1) < 0.25) {
    return(d[pick(some, rev(seq_len(nrow(d))), c(seq_len(nrow(d)), some), c(seq_len(nrow(d)), NA), 0), ])
  }
  damaged <- suppressWarnings(tryCatch(
    pick(
      replace(x, some, NA),
      replace(x, some, pick(NaN, Inf, 0, -1, 1e9, 1e12, 1e300, 1e-300, "", "n/a")),
      x[rep(1, nrow(d))],
      x * pick(1e-150, 1e-12, 1e12, 1e150),
      x + pick(0.5, 1e9),
      pick(as.character(x), factor(x), sub(".", ",", format(x), fixed = TRUE)),
      pick(x > x[1], as.list(x), cbind(x, x), x + 0i, .Date(x), as.difftime(x, units = "days"), I(x))
    ),
    error = function(error) x
  ))
  `[[<-`(d, name, value = if (NROW(damaged) == nrow(d)) damaged else x)
}

random_addition <- function() {
  pick(
    1, 1, 1, quote((1 | g)), quote((x | g)), quote((x || g)), quote(s(x, k = 4)), quote(te(x, e, k = 3)),
    quote(arma(1, 1)), quote(arma(0, 2, by = g)), mostly(1, quote(holidays("2020-01-06", 1)), quote(easter()))
  )
}

# A call with up to two of the arguments that say how its response was observed, mostly those that suit its family.
random_wrapping <- function(code, family) {
  side <- function() pick(~1, ~1, ~x, ~ level(), ~ (1 | g))
  suited <- switch(
    family,
    gaussian = , t = c("dispersion", "se", "span", "Surv"),
    poisson = , binomial = c("zero", "hurdle", "Surv"),
    nbinomial = c("zero", "hurdle", "dispersion", "span"),
    gamma = , beta = c("hurdle", "dispersion", "Surv")
  )
  for (name in c(sample(c(suited, "weights"), 1), mostly(NULL, "transform", "zero", "dispersion", "weights", "Surv"))) {
    if (name == "Surv") {
      code[[2]][[2]] <- quote(survival::Surv(y, suppressWarnings(x < 0.5)))
    } else {
      by_row <- mostly(quote(e), random_value())
      code[[name]] <- switch(name, weights = , se = by_row, span = quote(1 + (i == 1)), transform = 0.5, side())
    }
  }
  code
}

# A call of an entry point, and the environment that holds its data `d`, `new` and `later`.
random_case <- function(entry, extended = FALSE) {
  n <- mostly(pick(24, 60), 1, 2, 3, 8)
  joint <- if (entry == "dynla") c("ordinal", "multinomial", if (!extended) "dirichlet")
  families <- c("gaussian", "gaussian", "poisson", "poisson", "nbinomial", "binomial", "t", "gamma", "beta", joint)
  family <- sample(families, 1)
  i <- seq_len(n + 2)
  d <- data.frame(x = rnorm(n + 2), g = sample(c("a", "b", "c"), n + 2, TRUE), i = i, j = i, e = rpois(n + 2, 3) + 1)
  d$t <- pick(i, cumsum(sample(3, n + 2, TRUE)), cumsum(rexp(n + 2)), as.Date("2019-12-31") + i, (i + 1) %/% 2)
  d$y <- random_response(family, cumsum(rnorm(n + 2, 0, 0.2)) + 0.3 * d$x)
  later <- d[n + 1:2, ]
  new <- later[names(d) != "y"]
  d <- d[seq_len(n), ]
  for (accident in seq_len(mostly(0, 1) + mostly(0, 1) + mostly(0, 1, 2) + (runif(1) < 0.2))) {
    d <- if (nrow(d)) damage(d) else d
  }
  latent <- lapply(c("i", "j")[seq_len(pick(1, 1, 2, 0))], function(index) {
    if (entry == "inla" || runif(1) < 0.15) random_f(index) else random_special()
  })
  odd <- function() mostly(0, quote(x * g), quote(poly(x, 2)), quote(offset(log(e))), quote(t))
  fixed <- pick(1, 1, quote(x), quote(x + g), odd())
  fixed <- if (extended) call("+", fixed, random_addition()) else fixed
  formula <- call("~", quote(y), Reduce(function(a, b) call("+", a, b), latent, fixed))
  size <- mostly(NULL, quote(e))
  code <- if (entry == "inla") {
    call_with("inla", formula, family, data = quote(d), E = size, control.compute = mostly(NULL, list(waic = TRUE)))
  } else {
    time <- pick(NULL, quote(t))
    step <- mostly(NULL, 2, "week", random_value())
    method <- pick(NULL, NULL, NULL, NULL, NULL, pick("ml", "reml", "em", "gcv", "mcmc"))
    control <- if (identical(method, "mcmc")) quote(dynla_control(draws = 20, chains = 4))
    call_with("dynla", formula, quote(d), family, time = time, step = step, exposure = size, method = method,
      control = control
    )
  }
  code <- if (extended) random_wrapping(code, family) else code
  chain <- 1 * (abs(outer(i, i, `-`)) == 1)
  data <- list(d = d, new = mostly(new, damage(new)), later = later, chain = chain)
  list(code = code, family = family, env = list2env(data))
}
