# Runs the R tests of the installed package: Rscript run-tests.R DIRECTORY [PATTERN]
# Under CI a skipped test fails, since something was not installed, unless it lacks only third-party data.
arguments <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  arguments[1L],
  filter = if (length(arguments) > 1L) arguments[2L],
  package = "dynla",
  load_package = "installed",
  reporter = testthat::SummaryReporter$new(max_reports = Inf),
  stop_on_failure = FALSE
))
lacks_data <- function(result) any(grepl("shared file not found", vapply(result, conditionMessage, ""), fixed = TRUE))
unexcused <- results$skipped & !vapply(results$result, lacks_data, NA) & nzchar(Sys.getenv("CI"))
failed <- results$failed > 0L | results$error | results$warning > 0L | unexcused
cat(sprintf("%d passed, %d failed\n", sum(!failed & !results$skipped), sum(failed)))
quit(status = as.integer(any(failed)))
