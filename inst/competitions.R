# Forecasts the series of the M3 and tourism competitions with dynla_auto(), ets() and thetaf(), each on one core.
# Usage: Rscript competitions.R FOLDER [CACHE]. FOLDER holds m3.csv and tourism.csv, with one row a series: its
# `period`, its `frequency`, and its `train` and `test` values with spaces between. A run that is stopped goes on from
# CACHE.
library(dynla)
invisible(suppressMessages(loadNamespace("forecast")))

forecasters <- list(
  dynla_auto = function(y, h) {
    predict(dynla_auto(y ~ 1, control = dynla_control(threads = 1)), h = h)[c("estimate", "lower", "upper")]
  },
  ets = function(y, h) forecast::forecast(forecast::ets(y), h = h, level = 95)[c("mean", "lower", "upper")],
  thetaf = function(y, h) forecast::thetaf(y, h = h, level = 95)[c("mean", "lower", "upper")]
)

# The competitions' measures of one forecast, and its seconds. A forecast that fails has none.
measure <- function(forecaster, y, test) {
  start <- proc.time()
  forecast <- tryCatch(lapply(forecaster(y, length(test)), as.double), error = function(error) list(NA, NA, NA))
  seconds <- sum((proc.time() - start)[c("user.self", "sys.self")])
  scale <- mean(abs(diff(y, lag = frequency(y))))
  error <- abs(test - forecast[[1L]])
  missed <- pmax(forecast[[2L]] - test, 0, test - forecast[[3L]])
  c(
    MASE = mean(error) / scale, sMAPE = mean(200 * error / (abs(test) + abs(forecast[[1L]]))),
    MSIS = mean(forecast[[3L]] - forecast[[2L]] + 40 * missed) / scale, Coverage = mean(missed == 0), Seconds = seconds
  )
}

# A matrix for one series, with a row for each forecaster.
run_series <- function(row, cache, forecasters) {
  path <- file.path(cache, paste0(row$competition, "-", row$number, ".rds"))
  if (!file.exists(path)) {
    values <- function(text) scan(text = text, quiet = TRUE)
    y <- ts(values(row$train), frequency = row$frequency)
    saveRDS(t(vapply(forecasters, measure, numeric(5L), y, values(row$test))), path)
  }
  readRDS(path)
}

print_rows <- function(label, results) {
  means <- Reduce(`+`, results) / length(results)
  cells <- function(name, digits) paste(formatC(means[, name], digits, format = "f"), collapse = ", ")
  shown <- Map(cells, c("MASE", "sMAPE", "MSIS", "Coverage", "Seconds"), c(3L, 2L, 1L, 3L, 3L))
  cat("|", paste(c(label, length(results), shown), collapse = " | "), "|\n")
}

read_series <- function(folder) {
  do.call(rbind, lapply(c("m3", "tourism"), function(name) {
    table <- read.csv(file.path(folder, paste0(name, ".csv")))
    cbind(table, competition = name, number = seq_len(nrow(table)))
  }))
}

if (sys.nframe() == 0L) {
  arguments <- commandArgs(trailingOnly = TRUE)
  cache <- c(arguments[-1L], tempdir())[1L]
  dir.create(cache, showWarnings = FALSE)
  series <- read_series(arguments[1L])
  results <- parallel::mclapply(split(series, seq_len(nrow(series))), run_series, cache, forecasters)
  cat(
    "Each cell has ",
    toString(names(forecasters)),
    ". Failures: ",
    toString(Reduce(`+`, lapply(results, function(x) is.na(x[, 1L])))),
    "\n\n",
    sep = ""
  )
  cat("| Series | Number | MASE | sMAPE | MSIS | Coverage | Seconds a series |\n|---|---|---|---|---|---|---|\n")
  # The weights and priors were chosen on series with odd numbers alone.
  half <- ifelse(series$number %% 2L == 1L, "designed on", "held out")
  for (part in list("", paste(",", half), paste(",", series$period))) {
    groups <- split(results, paste0(series$competition, part))
    Map(print_rows, names(groups), groups)
  }
  print_rows("all", results)
}
