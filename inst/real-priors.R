# Compares the default priors of trend() with others, on two fifths of the series that dynla_auto() was designed on.
# Usage: Rscript real-priors.R FOLDER, where FOLDER is as for competitions.R.
source(system.file("competitions.R", package = "dynla"))

# Each gives the arguments of trend(), from the scale of the defaults and the size of a slope.
choices <- list(
  default = function(scale, slope) list(),
  third = function(scale, slope) list(slope_sd = prior_pc(-log(0.05) * 0.05 * scale / 3, 0.05)),
  thrice = function(scale, slope) list(slope_sd = prior_pc(-log(0.05) * 0.05 * scale * 3, 0.05)),
  shrunk = function(scale, slope) list(initial = list(slope = prior_normal(0, slope)))
)
under <- function(choice) {
  function(y, h) {
    options <- choice(sqrt(mean(diff(y)^2) / 2), sqrt(mean(diff(y, frequency(y))^2)) / frequency(y))
    terms <- as.call(c(quote(trend), options))
    formula <- eval(call("~", quote(y), if (frequency(y) > 1) call("+", terms, quote(season())) else terms))
    fit <- suppressWarnings(dynla(formula, control = dynla_control(threads = 1, integration = "quick")))
    predict(fit, h = h)[c("estimate", "lower", "upper")]
  }
}

series <- read_series(commandArgs(trailingOnly = TRUE)[1L])
series <- series[series$number %% 10L %in% c(1L, 3L), ]
results <- parallel::mclapply(split(series, seq_len(nrow(series))), run_series, tempdir(), lapply(choices, under))
cat("Each cell has ", toString(names(choices)), ".\n\n", sep = "")
cat("| Series | Number | MASE | sMAPE | MSIS | Coverage | Seconds a series |\n|---|---|---|---|---|---|---|\n")
groups <- c(split(results, series$period), list(all = results))
invisible(Map(print_rows, names(groups), groups))
