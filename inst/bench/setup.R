# What the other scripts start with: the workloads, the machine's pace and a timer.
library(dynla)
options(dynla.threads = 2L)
shared <- Sys.getenv("DYNLA_SHARED", "../shared")
source(file.path(shared, "bench", "workloads.R"))
cat(sprintf("The yardstick took %.2f s.\n", yardstick()))
timed <- function(code) list(seconds = system.time(value <- code, gcFirst = FALSE)[["elapsed"]], value = value)
