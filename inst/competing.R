# Compares the default method with sequential Monte Carlo on real series whose noise, autoregression and level compete.
# The reference shares only the model's log density with dynla. It moves in the sds themselves, where the posterior has
# no thin arms, and starts from a box that owes nothing to a fit. Usage: Rscript competing.R
library(dynla)
series <- c(
  list(lh, Nile, LakeHuron, nhtemp, sqrt(discoveries), presidents, beaver1$temp, airquality$Wind, airquality$Temp),
  list(log(airquality$Ozone), airquality$Solar.R, treering[1:300], diff(log(EuStockMarkets[1:300, 1])), WWWusage),
  list(log(lynx), precip, diff(BJsales), diff(BJsales.lead))
)

# Draws of the hyperparameters. A particle holds each sd, and the arcsine of each partial autocorrelation.
reference <- function(fit, count = 12000L) {
  hypers <- dynla:::free_hypers(fit)
  is_sd <- matrix(vapply(hypers, dynla:::is_precision, NA), count, length(hypers), byrow = TRUE)
  top <- 1.5 * sd(fit$frame$y, na.rm = TRUE)
  internal <- function(x) ifelse(is_sd, -2 * log(abs(x)), 2 * atanh(sin(x)))
  log_density <- function(x) {
    value <- dynla:::log_joint(fit, internal(x))$log_density - rowSums(log(abs(ifelse(is_sd, x, cos(x)))))
    replace(value, !is.finite(value) | rowSums(is_sd & x > top) > 0, -Inf)
  }
  x <- ifelse(is_sd, runif(length(is_sd), 0, top), runif(length(is_sd), -pi / 2, pi / 2))
  density <- log_density(x)
  power <- 0
  while (power < 1) {
    weights <- function(step) exp(step * (density - max(density)))
    spare <- function(step) sum(weights(step))^2 / sum(weights(step)^2) / count - 0.6
    step <- if (spare(1 - power) > 0) 1 - power else uniroot(spare, c(1e-9, 1 - power))$root
    kept <- findInterval((seq_len(count) - 0.5) / count, cumsum(weights(step)) / sum(weights(step))) + 1L
    x <- x[kept, ]
    density <- density[kept]
    power <- power + step
    for (signs in list(sample(c(-1, 1), length(x), TRUE), 1)) {
      to <- x + signs * (x[sample(count), ] - x[sample(count), ]) * exp(runif(count, -2.5, 0))
      to <- ifelse(is_sd, abs(to), asin(sin(to)))
      proposed <- log_density(to)
      taken <- which(log(runif(count)) < power * (proposed - density))
      x[taken, ] <- to[taken, ]
      density[taken] <- proposed[taken]
    }
  }
  dynla:::natural_values(hypers, internal(x))
}

# The largest error of a mean or an interval's end, in sds. For the reference's own noise, a mean is excused 0.02 sd,
# and an end may lie anywhere from its 2% to its 3% point.
judge <- function(y, terms) {
  set.seed(2)
  fit <- suppressWarnings(dynla(reformulate(terms, "y"), data.frame(y = as.double(y))))
  exact <- reference(fit)
  own <- hyperparameters(fit)
  ends <- apply(exact, 2L, quantile, c(0.02, 0.03, 0.97, 0.98))
  sds <- apply(exact, 2L, sd)
  beyond <- pmax(ends[1L, ] - own$lower, own$lower - ends[2L, ], ends[3L, ] - own$upper, own$upper - ends[4L, ])
  error <- max(beyond / sds, abs(own$estimate - colMeans(exact)) / sds - 0.02, 0)
  data.frame(error, chains = inherits(fit, "dynla_sampled"), warned = dynla:::is_rough(fit))
}

cat("| Terms | Series | By chains | Within 0.15 sd | Worst | Worst with no warning |\n|---|---|---|---|---|---|\n")
for (terms in c("ar(1)", "ar(2)", "level() + ar(1)")) {
  own <- do.call(rbind, lapply(series, judge, terms))
  cells <- with(own, c(length(error), sum(chains), sum(error <= 0.15), round(c(max(error), max(error[!warned])), 2L)))
  cat("|", paste(c(sprintf("`%s`", terms), cells), collapse = " | "), "|\n")
}
