# How the long series scale with their length and with threads. run.R sources this, with its `results`.

fit_1e5 <- models$long_1e5()$inla
on_threads <- function(threads) {
  before <- options(dynla.threads = threads)
  on.exit(options(before))
  seconds(fit_1e5) # nolint: object_usage_linter.
}
# Pairs in turn, since the speed of a shared machine drifts.
pairs <- replicate(7L, c(on_threads(1L), on_threads(2L)))
cat(sprintf("\nlong_1e5: two threads are %.2f times as fast as one.\n", stats::median(pairs[1L, ] / pairs[2L, ])))

saved_size <- function(fit, file = tempfile()) {
  saveRDS(fit(), file)
  file.size(file)
}
sizes <- vapply(models$long_1e5()[c("inla", "terms")], saved_size, 0)
cat(sprintf("long_1e5: a saved fit takes %.1f MB, and %.1f MB with native terms.\n", sizes[1L] / 1e6, sizes[2L] / 1e6))

fit_1e6 <- models$long_1e6()$inla
ratio <- stats::median(replicate(3L, 5 * seconds(fit_1e6) / sum(replicate(5L, seconds(fit_1e5)))))
cat(sprintf("long_1e6: %.1f times the time of long_1e5.\n", ratio))

# The peak resident size of a new R process that makes the data and fits them.
for (form in c("inla", "terms")) {
  script <- c(
    sprintf("source(file.path(%s, '%s.R'))", deparse(here), c("peers", "models")),
    sprintf("options(dynla.threads = 2L); fit <- models$long_1e6()$%s()", form),
    "cat(gsub('[^0-9]', '', grep('^VmHWM', readLines('/proc/self/status'), value = TRUE)))"
  )
  peak <- system2(file.path(R.home("bin"), "Rscript"), "-", stdout = TRUE, input = script)
  cat(sprintf("long_1e6, %s: R peaks at %.2f GB.\n", forms[[form]], as.numeric(peak) * 1024 / 1e9))
}

if (nzchar(Sys.getenv("DYNLA_PLOT"))) {
  times <- do.call(rbind, results[c("van", "long_1e4", "long_1e5", "long_1e6")])[, c("r_inla", "kfas", "tmb", "inla")]
  lengths <- c(192, 1e4, 1e5, 1e6)
  labels <- paste0(c(peers[1:3], "dynla"), ifelse(c(has("INLA"), TRUE, TRUE, TRUE), "", " (recorded)"))
  colours <- grDevices::palette.colors()[c(7L, 2L, 4L, 6L)]
  grDevices::png(Sys.getenv("DYNLA_PLOT"), 900, 600, res = 130)
  graphics::par(mar = c(4, 4, 1, 1))
  graphics::matplot(
    lengths,
    times,
    type = "o",
    log = "xy",
    lty = 1,
    pch = 15:18,
    col = colours,
    axes = FALSE,
    xlab = "Counts, with a level and a monthly season",
    ylab = "Seconds"
  )
  graphics::axis(1, 10^(2:6), figure(10^(2:6)))
  graphics::axis(2, 10^(-2:3), figure(10^(-2:3)), las = 1)
  graphics::box(bty = "l")
  graphics::legend("bottomright", labels, col = colours, lty = 1, pch = 15:18, bty = "n")
  invisible(grDevices::dev.off())
}
