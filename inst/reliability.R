# Runs the tests' random calls in bulk, under a cap on time and memory, and lists every fault. For Linux.
# Usage, from the source tree: Rscript inst/reliability.R [SEEDS [SECONDS [KINDS]]], such as 1:1000 60 4:6.
# Each seed gives one model of each kind. One that fits is asked for four tables, a forecast, its residuals and one
# thing more.
library(dynla)
options(dynla.threads = 1, random.patience = 0.02)
helpers <- new.env(parent = asNamespace("dynla"))
for (file in Sys.glob("tests/testthat/helper-random*.R")) {
  sys.source(file, helpers)
}
fault_in <- helpers$fault_in
judge_fit <- helpers$judge_fit
arguments <- commandArgs(trailingOnly = TRUE)
setting <- function(k, default) if (length(arguments) < k) default else eval(str2lang(sprintf("c(%s)", arguments[k])))
seconds <- setting(2L, 60)
bytes <- 4e9
# A package or a font that is loading when the time runs out would stay half loaded.
grDevices::pdf(NULL)
invisible(grDevices::dev.off())
for (package in c("clock", "forecast", "generics", "mgcv", "survival", "withr")) {
  suppressMessages(loadNamespace(package))
}

outcome <- function(kind, seed, state, code = "", faults = character(), used = NA, calls = 1) {
  if (state %in% reported) {
    cat(sprintf("%s, seed %d: %s\n", kind, seed, state), sprintf("  %s\n", c(code, unique(faults))), sep = "")
  }
  data.frame(kind, seed, state, used, calls)
}
reported <- c("fault", "stopped at the cap", "crashed or hung")

# A call that takes too long must stop when R asks it to.
try_seed <- function(seed, kind) {
  on.exit(setTimeLimit())
  start <- proc.time()
  spent <- function() sum((proc.time() - start)[c("user.self", "sys.self")])
  calls <- 0
  # R's limit fires only once, so nothing more is asked after it.
  counted <- function(run, count) {
    function(...) {
      if (spent() < seconds) {
        calls <<- calls + count
        run(...)
      }
    }
  }
  helpers$fault_in <- counted(fault_in, 1)
  helpers$judge_fit <- counted(judge_fit, 4)
  setTimeLimit(cpu = seconds)
  trial <- helpers$random_trial(kind, seed)
  used <- spent()
  state <- if (length(trial$faults)) "fault" else if (trial$answered) "answered" else "refused"
  outcome(kind, seed, if (used >= seconds) "stopped at the cap" else state, trial$code, trial$faults, used, calls)
}

# Some seeds in a process of their own, which the system ends if it passes the caps. Then each half is tried again.
try_seeds <- function(seeds, kind) {
  job <- parallel::mcparallel({
    limits <- sprintf("--as=%.0f --cpu=%.0f", bytes, 5 + (4 + length(seeds) / 2) * seconds)
    stopifnot(system2("prlimit", c("--pid", Sys.getpid(), limits)) == 0L)
    do.call(rbind, lapply(seeds, try_seed, kind))
  })
  rows <- suppressWarnings(parallel::mccollect(job))[[1L]]
  if (is.data.frame(rows)) {
    rows
  } else if (length(seeds) == 1L) {
    outcome(kind, seeds, "crashed or hung", faults = as.character(rows))
  } else {
    cat(sprintf("%s, seeds %d to %d: the process ended, so each half is tried again\n", kind, min(seeds), max(seeds)))
    do.call(rbind, lapply(split(seeds, seq_along(seeds) > length(seeds) / 2), try_seeds, kind))
  }
}

seeds <- setting(1L, 1:1000)
kinds <- names(helpers$random_kinds)[setting(3L, TRUE)]
blocks <- split(seeds, (seq_along(seeds) - 1L) %/% 250L)
run_block <- function(block) do.call(rbind, lapply(kinds, try_seeds, seeds = block))
results <- do.call(rbind, parallel::mclapply(blocks, run_block, mc.preschedule = FALSE))
print(stats::addmargins(table(results$kind, factor(results$state, c("answered", "refused", reported)))))
cat(sum(results$calls), "calls in all. Processor seconds:\n")
print(round(tapply(results$used, results$kind, sum, na.rm = TRUE)))
quit(status = as.integer(any(results$state %in% reported[-2L])))
