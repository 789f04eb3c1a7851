# Times whole calls on the workloads of DYNLA_SHARED/bench/workloads.R, beside the peers' recorded times.
# Usage: Rscript run.R [WORKLOAD...]
library(dynla)
options(dynla.threads = 2L)
shared <- Sys.getenv("DYNLA_SHARED", "../shared")
source(file.path(shared, "bench", "workloads.R"))

# Seconds on two AMD EPYC cores on which `yardstick()` took 0.75 s.
recorded <- data.frame(
  row.names = c("van", "mumps", "asthma", "long_1e4", "long_1e5", "spacetime"),
  r_inla = c(1.01, 3.16, 1.68, 17.2, 178, 117),
  kfas = c(0.89, 0.62, NA, 15.3, 102, NA)
)

# The median of as many runs as fit in about five seconds, after one that is not counted unless it is long.
time_call <- function(run) {
  once <- function() system.time(run())[["elapsed"]]
  first <- once()
  if (first > 5) first else stats::median(replicate(min(41, max(3, 5 %/% first)), once()))
}

chosen <- commandArgs(trailingOnly = TRUE)
if (!length(chosen)) {
  chosen <- c("van", "mumps", "asthma", "long_1e4", "long_1e5", "spacetime")
}
pace <- yardstick() / 0.75
seconds <- vapply(
  chosen,
  function(name) {
    fit <- workloads[[name]]()
    time_call(function() suppressWarnings(fit(dynla::inla), classes = "dynla_warning_multimodal"))
  },
  0
)

cat(sprintf("The yardstick took %.2f times its recorded time; the peers' recorded times are scaled by that.\n", pace))
print(
  digits = 3L,
  data.frame(
    seconds,
    times_faster_than_r_inla = pace * recorded[chosen, "r_inla"] / seconds,
    times_faster_than_kfas = pace * recorded[chosen, "kfas"] / seconds
  )
)
