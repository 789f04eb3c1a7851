# Times what is asked of a fit, at a usual size and at ten times its length, its groups or its horizon.
# Usage: Rscript verbs.R
source(system.file("bench", "setup.R", package = "dynla"))
pdf(NULL)

# The median of three runs, or one if that takes over a second.
time_call <- function(run) {
  once <- function() timed(suppressMessages(suppressWarnings(run())))$seconds # nolint: object_usage_linter.
  first <- once()
  if (first > 1) first else median(replicate(3L, once()))
}

panel <- function(times, groups) {
  set.seed(1)
  d <- data.frame(t = seq_len(times), g = rep(seq_len(groups), each = times), x = rnorm(times * groups))
  d$eta <- 0.2 * d$x + c(apply(matrix(rnorm(nrow(d), 0, 0.5 / sqrt(times)), times), 2L, cumsum))
  d
}

# Each makes its data, and returns a function that fits them.
monthly <- function(times) {
  d <- panel(times, 1L)
  d$y <- rpois(times, exp(2 + d$eta + 0.3 * sinpi(d$t / 6)))
  function() dynla(y ~ x + level() + season(12), d, "poisson", time = "t")
}

grouped <- function(groups) {
  d <- panel(20L, groups)
  d$y <- rnorm(nrow(d), d$eta, 0.3)
  function() dynla(y ~ x + level(by = g), d, time = "t")
}

time_verbs <- function(fitter, h = 12L) {
  fit <- fitter()
  vapply(FUN = time_call, FUN.VALUE = 0, list(
    fit = fitter,
    predict = function() predict(fit, data.frame(x = 0), h = h),
    residuals = function() residuals(fit),
    criteria = function() criteria(fit),
    check_fit = function() check_fit(fit),
    plot = function() plot(fit, newdata = data.frame(x = 0), h = h),
    draws = function() draws(fit)
  ))
}

times <- rbind(
  "240 monthly counts" = time_verbs(monthly(240L)),
  "2,400 of them" = time_verbs(monthly(2400L)),
  "240, and a horizon of 120" = time_verbs(monthly(240L), 120L),
  "40 groups of 20" = time_verbs(grouped(40L)),
  "400 groups of 20" = time_verbs(grouped(400L))
)
cells <- rbind(c("Seconds", colnames(times)), "---", cbind(rownames(times), signif(times, 2L)))
cat(paste("|", apply(cells, 1L, paste, collapse = " | "), "|\n"), sep = "")

fit <- workloads$long_1e4()
options <- list(plain = list(compute = TRUE), cdf = list(compute = TRUE, cdf = c(1, 2, 3)))
times <- vapply(
  options, function(own) time_call(function() fit(inla, control.predictor = own)$summary.linear.predictor), 0
)
cat(sprintf("\n10,000 counts and their predictors' summary: %.2f s, and %.2f s with `cdf`\n", times[1L], times[2L]))
