# Forecasts many series automatically on worker processes, and prints each process's peak memory. It needs Linux.
# Usage: Rscript many.R [SERIES]
library(dynla)
count <- as.integer(c(commandArgs(trailingOnly = TRUE), 100000L)[1L])
set.seed(1)
# A year of each item's monthly sales, whose rate wanders.
d <- data.frame(item = rep(seq_len(count), each = 12L), month = 1:12)
d$sold <- rpois(nrow(d), exp(rep(rnorm(count, 1.5), each = 12L) + ave(rnorm(nrow(d), 0, 0.1), d$item, FUN = cumsum)))

workers <- parallelly::makeClusterPSOCK(2L)
future::plan(future::cluster, workers = workers)
time <- system.time(table <- dynla_many(sold ~ 1, d, item, time = month, family = "poisson", h = 2, auto = TRUE))
usage <- function() {
  peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  c(megabytes = as.double(gsub("\\D", "", peak)) / 1024, seconds = sum(proc.time()[1:2]))
}
cat(sprintf("%d series in %.0f s: %d forecasts", count, time[["elapsed"]], sum(table$type == "forecast")))
cat(sprintf(" and %d errors\n", sum(table$type == "error")))
print(round(rbind(caller = usage(), do.call(rbind, parallel::clusterCall(workers, usage)))))
parallel::stopCluster(workers)
