# Judges what a random call gave.

# What is wrong with the outcome of some code: nothing if `judge` passes its value, or it ends in a classed error.
fault_in <- function(code, judge) {
  faults <- character()
  note <- function(condition) {
    own <- inherits(condition, c("dynla_error", "dynla_warning", "dynla_message"))
    if (!own || inherits(condition, "dynla_error_internal")) {
      faults <<- c(faults, conditionMessage(condition))
    }
    tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
  }
  found <- tryCatch(withCallingHandlers(judge(code), warning = note, message = note), error = note)
  as.character(c(faults, found))
}

# What is wrong with a fit, or with its forecast of some rows.
judge_fit <- function(fit, new, later = new) {
  unsound <- function(table, name, columns = c("estimate", "lower", "upper")) {
    if (!all(is.finite(unlist(table[columns])))) paste(name, "are not all finite")
  }
  hypers <- hyperparameters(fit)
  summarised <- summary(fit)
  utils::capture.output(print(summarised))
  c(
    unsound(states(fit), "The states", c("estimate", "sd", "lower", "upper")),
    unsound(summarised$coefficients, "The coefficients"),
    if (fit$method == "inla") unsound(hypers, "The hyperparameters"),
    if (any(is.nan(c(unlist(hypers[-1]), fitted(fit))))) "A summary has NaN",
    fault_in(predict(fit, new), judge_forecast),
    fault_in(residuals(fit), no_nan),
    judge_question(fit, later)
  )
}

judge_forecast <- function(table) if (anyNA(table[c("estimate", "sd", "upper")])) "A forecast is NA"

no_nan <- function(value) {
  if (any(rapply(list(value), function(x) any(is.nan(x)), c("numeric", "matrix")))) "A result has NaN"
}

# What is wrong with the answer to one of the `questions`.
judge_question <- function(fit, later) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  question <- questions[[sample(length(questions), 1)]]
  sprintf("%s: %s", deparse1(question), fault_in(eval(question), no_nan))
}

# What a user comes to ask of a `fit`, and of some `later` rows.
questions <- alist(
  is.null(plot(fit, pick("states", "fit", "forecast", "residuals", "hyperparameters"))),
  criteria(fit),
  one_step(fit),
  states(fit, type = "filtered"),
  draws(fit, 5),
  simulate(fit, 2),
  scores(fit),
  leave_future_out(fit),
  check_fit(fit, 100)[c("tests", "approximation")],
  list(vcov(fit), c(logLik(fit))),
  predict(fit, later, sum_by = ~1),
  predict(fit, type = "terms"),
  predict(fit, later, exclude = pick("(Intercept)", "x", "level", "i"), type = "link"),
  states(fit, h = 2, above = 0),
  plot(impact(fit, later)),
  plot(impact(fit, set = list(x = 0), by = ~ time %in% time[1])),
  residuals(fit, "auxiliary"),
  plot(anomalies(fit)),
  fitted(update(fit, append = later)),
  plot(backtest(fit, 2, tail(sort(fit$frame$time), 4)[1])),
  plot(monitor(fit, tail(sort(fit$frame$time), 4)[1])),
  predict(fit, h = mostly(pick(1, 3, "2 days"), random_value()), prob = mostly(0.8, random_value())),
  simulate(fit, 2, newdata = later),
  hpd(fit),
  generics::tidy(fit, exponentiate = TRUE),
  generics::augment(fit),
  generics::glance(fit),
  forecast::seasadj(fit),
  anova(fit, fit),
  compare_models(a = fit, b = fit),
  fitted(unserialize(serialize(fit, NULL)))
)

# What is wrong with a table of `dynla_many()`.
judge_many <- function(table) {
  # A covariate that is constant in a series has no coefficient there.
  numbers <- table[table$type == "forecast", c("estimate", "lower", "upper")]
  c(if (!all(is.finite(unlist(numbers)))) "A series' forecasts are not all finite", no_nan(table))
}

# What is wrong with a fit of `dynla_auto()`, or a model of lagged counts. Neither has one set of states.
judge_forecaster <- function(fit, new, later) {
  utils::capture.output(print(summary(fit)))
  c(
    no_nan(fitted(fit)),
    fault_in(predict(fit, new), judge_forecast),
    fault_in(residuals(fit), no_nan),
    judge_question(fit, later)
  )
}

# The call that a seed gives for one of `random_kinds`, whether it gave an `answer`, and its `faults`.
random_trial <- function(kind, seed) {
  set.seed(seed)
  # A call has some twenty chances to be odd, so few would get far unless half the calls were nearly free of them.
  case <- withr::with_options(list(random.oddness = c(0.01, 0.1)[seed %% 2 + 1]), random_kinds[[kind]]())
  answered <- FALSE
  judge <- function(value) {
    force(value)
    answered <<- TRUE
    if (is.data.frame(value)) {
      return(judge_many(value))
    }
    own <- if (inherits(value, c("dynla_auto", "dynla_recursion"))) judge_forecaster else judge_fit
    own(value, case$env$new, case$env$later)
  }
  faults <- fault_in(eval(case$code, case$env), judge)
  list(code = deparse1(case$code), answered = answered, faults = faults)
}
