# Times the daily update, a backtest and a monitor, each beside what it stands in for. Usage: Rscript questions.R
source(system.file("bench", "setup.R", package = "dynla"))

seconds <- function(run, times = 3L) median(replicate(times, timed(run())$seconds)) # nolint: object_usage_linter.

print_row <- function(what, own, other, note) {
  cat("|", paste(c(what, signif(c(own, other, other / own), 2L), note), collapse = " | "), "|\n")
}

# The largest difference in an estimate or an end, in sds.
apart <- function(a, b) {
  columns <- c("estimate", "lower", "upper")
  sprintf("%.1g sd", max(abs(a[columns] - b[columns]) / b$sd))
}

cat("| Job | Seconds | The alternative | Ratio | Largest difference |\n|---|---|---|---|---|\n")
set.seed(1)
long <- data.frame(t = 1:100001)
long$eta <- 2 + cumsum(rnorm(nrow(long), 0, 0.002)) + 0.3 * sinpi(long$t / 6)
long$gaussian <- rnorm(nrow(long), long$eta, 0.3)
long$poisson <- rpois(nrow(long), exp(long$eta))
for (family in c("gaussian", "poisson")) {
  fit <- function(rows) dynla(reformulate("level() + season(12)", family), rows, family, "t")
  stored <- fit(long[-nrow(long), ])
  row <- long[nrow(long), ]
  appended <- function() predict(update(stored, append = row), h = 1, type = "response")
  again <- function() predict(fit(long), h = 1, type = "response")
  what <- sprintf("Append to 100,000 %s rows and forecast, against a new fit", family)
  print_row(what, seconds(appended, 15L), seconds(again), apart(appended(), again()))
}

belts <- data.frame(t = 1:192, gaussian = log(c(Seatbelts[, "front"])), poisson = c(Seatbelts[, "VanKilled"]))
for (family in c("gaussian", "poisson")) {
  fit <- function(rows) dynla(reformulate("level() + season(12)", family), rows, family, "t")
  whole <- fit(belts)
  tested <- function() backtest(whole, h = 3, from = 90)[1:300, ]
  again <- function() do.call(rbind, lapply(90:189, function(origin) predict(fit(belts[1:origin, ]), h = 3)))
  # The ends for counts are whole numbers, which the least difference can move.
  tables <- list(tested(), again())
  note <- if (family == "poisson") lapply(tables, transform, lower = estimate - 2 * sd, upper = estimate + 2 * sd)
  what <- sprintf("Backtest of 100 origins and 3 steps, %s, against 100 fits", family)
  print_row(what, seconds(tested), seconds(again), do.call(apart, if (is.null(note)) tables else note))
}

data("salmNewport", package = "surveillance")
counts <- surveillance::aggregate(salmNewport, by = "unit")
weeks <- data.frame(week = surveillance::epoch(counts), cases = c(surveillance::observed(counts)))
from <- as.Date("2011-01-01")
watch <- function() monitor(dynla(cases ~ level() + season("year", 1), weeks, "nbinomial", "week"), from)
control <- list(
  range = which(weeks$week >= from), noPeriods = 10, b = 4, w = 3, pastWeeksNotIncluded = 26, pThresholdTrend = 1,
  thresholdMethod = "nbPlugin", alpha = 0.01
)
peer <- function() surveillance::farringtonFlexible(counts, control)
alarms <- list(watch()$alarm, c(surveillance::alarms(peer())))
note <- sprintf("%d and %d alarms, %d shared", sum(alarms[[1L]]), sum(alarms[[2L]]), sum(alarms[[1L]] & alarms[[2L]]))
print_row(
  "Fit and monitor 163 weeks of `salmNewport`, against `farringtonFlexible`", seconds(watch), seconds(peer), note
)
