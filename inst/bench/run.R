# Times whole calls on two threads, beside the peers, and prints the tables of docs/performance.md.
# Usage: Rscript run.R [WORKLOAD...]. With no workload it runs them all, and draws the plot if DYNLA_PLOT names a PNG.
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "peers.R"))
source(file.path(here, "models.R"))
options(dynla.threads = 2L)

# A peer's program may crash now and then, and is then run again. dynla's own errors are not excused.
seconds <- function(run, tries = 5L) {
  start <- Sys.time()
  again <- function(error) if (tries > 1L && !inherits(error, "dynla_error")) seconds(run, tries - 1L) else stop(error)
  tryCatch(error = again, {
    suppressWarnings(run())
    as.numeric(Sys.time() - start, units = "secs")
  })
}

# The median seconds of each call. They take turns, since the speed of a shared machine drifts: three rounds of up to a
# second or 15 runs each, after one run that is not counted. A call that takes over ten seconds has only that run.
time_calls <- function(calls) {
  for (prepare in Filter(Negate(is.null), lapply(calls, attr, "prepare"))) {
    prepare()
  }
  first <- vapply(calls, seconds, 0)
  turn <- function(run, first) if (first > 10) first else replicate(min(15, max(1, 1 %/% first)), seconds(run))
  rounds <- replicate(3L, Map(turn, calls, first), simplify = FALSE)
  vapply(names(calls), function(name) stats::median(unlist(lapply(rounds, `[[`, name))), 0)
}

forms <- c(inla = "inla()", terms = "Native terms", defaults = "Default priors")
peers <- c(r_inla = "R-INLA", kfas = "KFAS", tmb = "TMB", structts = "StructTS")

# The seconds of each form and peer; a recorded time stands in for a peer that is not installed.
time_workload <- function(name) {
  calls <- Filter(Negate(is.null), models[[name]]()) # nolint: object_usage_linter.
  times <- stats::setNames(time_calls(calls)[names(c(forms, peers))], names(c(forms, peers)))
  known <- vapply(recorded, function(one) unname(one[name]), 0) # nolint: object_usage_linter.
  absent <- names(known)[is.na(times[names(known)]) & !is.na(known)]
  times[absent] <- known[absent] * pace
  list(times = times, recorded = names(times) %in% absent)
}

figure <- function(x) ifelse(is.na(x), "", vapply(signif(x, 3L), format, "", big.mark = ",", scientific = FALSE))
print_row <- function(cells) cat("|", paste(cells, collapse = " | "), "|\n")

chosen <- commandArgs(trailingOnly = TRUE)
stopifnot("unknown workload" = all(chosen %in% names(models)))
cat(R.version.string, "on", sub(".*: ", "", grep("^model name", readLines("/proc/cpuinfo"), value = TRUE)[1L]), "\n")
pace <- stats::median(replicate(5L, yardstick())) / recorded_yardstick
cat(sprintf("The yardstick took %.2f times its recorded time.\n", pace))
cat("Seconds, and for each peer how many times faster dynla is. * A recorded time, scaled by the yardstick.\n\n")
print_row(c("Workload", forms, peers))
print_row(rep("---", 8L))
results <- sapply(if (length(chosen)) chosen else names(models), simplify = FALSE, function(name) {
  result <- time_workload(name)
  own <- result$times[names(forms)]
  # Against the slower of the two forms that have the peers' priors.
  ours <- if (is.na(own[["terms"]])) own[!is.na(own)][[1L]] else max(own[1:2])
  theirs <- result$times[names(peers)]
  marks <- ifelse(result$recorded[-seq_along(forms)], "*", "")
  cells <- ifelse(is.na(theirs), "", sprintf("%s%s (%sx)", figure(theirs), marks, figure(theirs / ours)))
  print_row(c(name, figure(own), cells))
  result$times
})

if (!length(chosen)) {
  source(file.path(here, "long.R"))
}
