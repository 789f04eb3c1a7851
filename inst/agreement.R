# Compares the default method with a long run of the exact sampler, on the problems of problems.R.
# Usage: Rscript agreement.R [PROBLEMS [FOLDER]], where PROBLEMS is such as 1:130,501:552. The sampler's answers are
# kept in FOLDER, and read from there next time.
library(dynla)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "problems.R"))

fit_problem <- function(k, ...) {
  suppressMessages(suppressWarnings(do.call(dynla, c(problem(k), list(...))))) # nolint: object_usage_linter.
}

# The mean and the interval of each hyperparameter, coefficient, state and predictor. A size or shape has no mean.
answers <- function(fit) {
  tables <- list(
    hyperparameter = hyperparameters(fit),
    coefficient = summary(fit)$coefficients,
    state = states(fit),
    predictor = predict(fit, type = "link")
  )
  values <- unname(do.call(rbind, lapply(tables, function(table) cbind(table$estimate, table$lower, table$upper))))
  sizes <- which(grepl("^(size|shape|precision)", tables$hyperparameter$name))
  values[sizes, ] <- values[sizes, c(NA, 3:2)]^-0.5
  list(values = values, kind = rep(names(tables), vapply(tables, nrow, 0L)), sizes = sizes)
}

# The sampler's answers, their posterior sds, and their standard errors from the spread of its chains.
reference <- function(k, length = 1L, chains = 8L) {
  run <- function(draws) {
    set.seed(k + 1000L * (length - 1L))
    fit_problem(k, method = "mcmc", control = dynla_control(threads = 1, chains = chains, draws = draws))
  }
  # Chains that must be thinned much, or that call back to R, keep fewer draws.
  fit <- run(250)
  draws <- min(16000 %/% fit$sample$thinning, if (grepl("state(", deparse1(formula(fit)), fixed = TRUE)) 750 else 2000)
  fit <- if (length * draws > 400) run(length * draws) else fit
  own <- answers(fit)
  # A total's predictor is not that of its step. That is an output under a log link, and about its share otherwise.
  spanned <- dynla:::has_spans(fit$frame) && dynla:::is_nonlinear(fit$spec)
  steps <- fit$sample$outputs[, if (spanned) dynla:::step_target(fit)$donors else seq_len(fit$frame$rows)]
  x <- cbind(dynla::draws(fit), if (spanned) steps else sweep(steps, 2L, dynla:::row_spans(fit$frame), `/`))
  x[, own$sizes] <- x[, own$sizes]^-0.5
  describe <- function(rows) do.call(cbind, dynla:::describe_draws(x[rows, , drop = FALSE], c(0.025, 0.975)))
  each <- vapply(split(seq_len(nrow(x)), gl(chains, nrow(x) / chains)), describe, matrix(0, ncol(x), 4L))
  mixing <- fit$sample$diagnostics
  c(own, list(
    sd = describe(TRUE)[, 2L],
    se = apply(each[, -2L, , drop = FALSE], 1:2, stats::sd) / sqrt(chains),
    ess = min(mixing$ess, na.rm = TRUE),
    length = length
  ))
}

kinds <- c("hyperparameter", "coefficient", "state", "predictor")

# How far some values are from the sampler's, in posterior sds, beyond two of its standard errors. A predictor
# that an exact observation fixes has no sd, and only rounding error.
excess <- function(values, exact, rows = TRUE) {
  apart <- abs(values - exact$values[rows, ]) - 2 * exact$se[rows, ]
  apply(pmax(apart, 0) / pmax(exact$sd[rows], 1e-5), 1L, max, na.rm = TRUE)
}

errors <- function(own, exact) tapply(excess(own$values, exact), factor(exact$kind, kinds), max)

# One problem's row: the default method's errors, its time on one core and what it says of itself.
judge <- function(k, folder) {
  path <- file.path(folder, paste0(k, ".rds"))
  if (!file.exists(path)) {
    saveRDS(reference(k), path)
  }
  exact <- readRDS(path)
  time <- system.time(fit <- fit_problem(k, control = dynla_control(threads = 1)), gcFirst = FALSE)
  own <- answers(fit)
  # Where the two disagree, a new run four times as long decides, if it ends within a minute. Its smaller errors excuse
  # less.
  if (max(errors(own, exact), na.rm = TRUE) > 0.15 && !isTRUE(exact$length > 1L)) {
    setTimeLimit(elapsed = 60)
    exact <- tryCatch(reference(k, 4L), error = function(error) exact, finally = setTimeLimit())
    saveRDS(exact, path)
  }
  # The rows with no response at the end, given again as new data.
  data <- problem(k)$data # nolint: object_usage_linter.
  late <- data$t > max(data$t) - 2L
  forecast <- suppressMessages(predict(fit, data[late, names(data) != "y"], type = "link"))
  rows <- which(exact$kind == "predictor")[rep(late, each = nrow(forecast) / sum(late))]
  data.frame(
    problem = k,
    family = c(addition_of(k), family_of(k))[1L], # nolint: object_usage_linter.
    error = max(errors(own, exact), na.rm = TRUE),
    forecast = max(excess(cbind(forecast$estimate, forecast$lower, forecast$upper), exact, rows)),
    chains = inherits(fit, "dynla_sampled"),
    claimed = dynla:::fit_error(fit),
    seconds = time[["user.self"]] + time[["sys.self"]],
    noise = stats::median(exact$se[, -1L] / pmax(exact$sd, 1e-8))
  )
}

report <- function(results) {
  cat("| Family | Problems | By chains | Within 0.15 sd | Worst | Forecasts within 0.15 sd | Median seconds | Most |\n")
  cat(strrep("|---", 8L), "|\n", sep = "")
  for (family in c(unique(results$family), "All")) {
    own <- results[results$family == family | family == "All", ]
    counts <- c(nrow(own), sum(own$chains), sum(own$error <= 0.15))
    times <- signif(stats::quantile(own$seconds, c(0.5, 1)), 2L)
    cells <- c(round(max(own$error), 2L), sum(own$forecast <= 0.15), times)
    cat("|", paste(c(family, counts, cells), collapse = " | "), "|\n")
  }
  noise <- signif(stats::median(results$noise), 2L)
  cat("\nThe sampler's standard error of an interval's end is typically", noise, "sd.\n")
  print(results[results$error > 0.15, ], digits = 2L, row.names = FALSE)
}

if (sys.nframe() == 0L) {
  arguments <- commandArgs(trailingOnly = TRUE)
  folder <- c(arguments[-1L], tempdir())[1L]
  dir.create(folder, showWarnings = FALSE)
  chosen <- eval(str2lang(sprintf("c(%s)", c(arguments, "1:565")[1L])))
  rows <- parallel::mclapply(chosen, judge, folder, mc.preschedule = FALSE)
  refused <- !vapply(rows, is.data.frame, NA)
  cat(sum(refused), "problems were refused.", chosen[refused], "\n\n")
  results <- do.call(rbind, rows[!refused])
  invisible(lapply(split(results, results$problem > 500L), report))
}
