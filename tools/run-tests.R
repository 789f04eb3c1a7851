# Runs the R tests of the installed package: Rscript run-tests.R DIRECTORY [PATTERN]
# Under CI a skipped test fails, since a skip means that something was not installed or found.
arguments <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  arguments[1L],
  filter = if (length(arguments) > 1L) arguments[2L],
  package = "dynla",
  load_package = "installed",
  reporter = testthat::SummaryReporter$new(max_reports = Inf),
  stop_on_failure = FALSE
))
failed <- results$failed > 0L | results$error | results$warning > 0L | (results$skipped & nzchar(Sys.getenv("CI")))
cat(sprintf("%d passed, %d failed\n", sum(!failed & !results$skipped), sum(failed)))
quit(status = as.integer(any(failed)))
