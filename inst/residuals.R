# How often the residual tests reject at 5%, under the true model and under a wrong one.
# Usage: Rscript residuals.R [DATA_SETS]
library(dynla)
options(dynla.threads = 1L)
count <- as.integer(c(commandArgs(trailingOnly = TRUE), 400)[1L])
RNGkind("L'Ecuyer-CMRG")
set.seed(1)

# Each model's data are simulated from its own fit to one autocorrelated series.
seed <- data.frame(y = rpois(500, exp(1.2 + arima.sim(list(ar = 0.8), 500, sd = 0.2))))
like <- function(fit) function() simulate(fit)$sim_1
latent <- function() rpois(500, exp(1.2 + arima.sim(list(ar = 0.8), 500, sd = 0.2)))
acp <- like(fit_acp(y ~ 1, seed))
acop <- like(fit_acop(y ~ 1, seed, top = 5))
cases <- list(
  "ACP" = list(acp, function(y) fit_acp(y ~ 1)),
  "GLARMA" = list(like(fit_glarma(y ~ 1, seed, ar = 1:2)), function(y) fit_glarma(y ~ 1, ar = 1:2)),
  "ACOP" = list(acop, function(y) fit_acop(y ~ 1, top = 5)),
  "Latent AR(1)" = list(latent, function(y) dynla(y ~ ar(1), family = "poisson", method = "ml")),
  "Wrong: no dynamics" = list(acp, function(y) fit_glarma(y ~ 1)),
  "Wrong: no dynamics, categories" = list(acop, function(y) fit_acop(y ~ 1, top = 5, order = 0)),
  "Wrong: Poisson for overdispersed counts" = list(function() rnbinom(500, 1, mu = 4), function(y) fit_acp(y ~ 1))
)
rates <- lapply(cases, function(case) {
  reject <- function(k) {
    suppressMessages(suppressWarnings(check_fit(case[[2L]](case[[1L]]()), 100)))$tests$p_value[1:4] < 0.05
  }
  rowMeans(simplify2array(parallel::mclapply(seq_len(count), reject, mc.cores = 2L)))
})
print(round(`colnames<-`(do.call(rbind, rates), c("Ljung-Box", "squares", "Jarque-Bera", "Hosking")), 3L))
