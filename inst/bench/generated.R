# Times the default method on the generated problems of the accuracy study. Usage: Rscript generated.R [PROBLEMS]
source(system.file("bench", "setup.R", package = "dynla"))
source(system.file("problems.R", package = "dynla"))

time_problem <- function(k) {
  arguments <- problem(k) # nolint: object_usage_linter.
  run <- timed(suppressMessages(suppressWarnings(do.call(dynla, arguments)))) # nolint: object_usage_linter.
  data.frame(seconds = run$seconds, chains = inherits(run$value, "dynla_sampled"))
}

count <- as.integer(c(commandArgs(trailingOnly = TRUE), 500)[1L])
runs <- do.call(rbind, lapply(seq_len(count), time_problem))
groups <- c(split(runs$seconds, factor(runs$chains, c(FALSE, TRUE))), list(runs$seconds))
names(groups) <- c("By the approximation", "By chains", "All")
cat("| Generated problems | Number | Under 0.25 s | Over 3 s | Median | 95% | Most |\n|---|---|---|---|---|---|---|\n")
for (name in names(groups)) {
  own <- groups[[name]]
  cells <- c(name, length(own), sum(own < 0.25), sum(own > 3), signif(quantile(own, c(0.5, 0.95, 1)), 2L))
  cat("|", paste(cells, collapse = " | "), "|\n")
}
