# Times models without states beside glmmTMB and mgcv. Usage: Rscript regressions.R
source(system.file("bench", "setup.R", package = "dynla"))
library(glmmTMB)

salamanders <- count ~ spp + mined + (1 | site)
sleep <- Reaction ~ Days + (Days | Subject)
air <- na.omit(airquality)
set.seed(1)
many <- data.frame(x = runif(5000), z = runif(5000), w = sample(3, 5000, TRUE))
many$y <- rpois(5000, exp(1 + sinpi(2 * many$x) * many$z))

# Each has dynla's call, the method that matches the peer's, and the peer's call.
cases <- list(
  "Extra zeros" = alist(
    dynla(salamanders, Salamanders, "poisson", zero = ~1), "ml",
    glmmTMB(salamanders, Salamanders, poisson, ziformula = ~1)
  ),
  "Hurdle" = alist(
    dynla(salamanders, Salamanders, "poisson", hurdle = ~mined), "ml",
    glmmTMB(salamanders, Salamanders, truncated_poisson, ziformula = ~mined)
  ),
  "Dispersion" = alist(
    dynla(salamanders, Salamanders, "nbinomial", dispersion = ~mined), "ml",
    glmmTMB(salamanders, Salamanders, nbinom2, dispformula = ~mined)
  ),
  "Random slopes" = alist(dynla(sleep, lme4::sleepstudy), "ml", glmmTMB(sleep, lme4::sleepstudy)),
  "Weights" = alist(
    dynla(y ~ x * z, many, "poisson", weights = w), "ml", glmmTMB(y ~ x * z, many, poisson, weights = w)
  ),
  "Two smooths" = alist(
    dynla(Ozone ~ s(Temp) + s(Wind), air, transform = "log"), "reml",
    mgcv::gam(log(Ozone) ~ s(Temp) + s(Wind), data = air, method = "REML")
  ),
  "Tensor product, 5,000 counts" = alist(
    dynla(y ~ te(x, z), many, "poisson"), "reml",
    mgcv::gam(y ~ te(x, z), poisson, many, method = "REML")
  )
)

cat("| Seconds | As the peer estimates it | Peer | Full posterior |\n|---|---|---|---|\n")
for (name in names(cases)) {
  own <- cases[[name]]
  calls <- list(`[[<-`(own[[1L]], "method", own[[2L]]), own[[3L]], own[[1L]])
  once <- function(call) timed(eval(call))$seconds
  times <- c(apply(replicate(5L, vapply(calls[1:2], once, 0)), 1L, median), once(calls[[3L]]))
  cat("|", paste(c(name, signif(times, 2L)), collapse = " | "), "|\n")
}
