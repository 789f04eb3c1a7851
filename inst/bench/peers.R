# The same models in other packages, where those are installed. Each finds point estimates of the hyperparameters,
# from the starting values given here or its own, and then the states with their standard errors.

has <- function(package) nzchar(system.file(package = package))

# Seconds of R-INLA 26.06.08 on two AMD EPYC cores, and of `yardstick()` there.
recorded <- list(r_inla = c(van = 0.64, mumps = 1.79, asthma = 1.05, long_1e4 = 7.7, long_1e5 = 95, spacetime = 74))
recorded_yardstick <- 0.6

# Compiles counts.cpp once. That is not timed.
load_template <- function() {
  if (!"counts" %in% names(getLoadedDLLs())) {
    source <- file.path(tempdir(), "counts.cpp")
    file.copy(file.path(here, "counts.cpp"), source) # nolint: object_usage_linter.
    script <- sprintf("TMB::compile(%s, '-O2 -w')", deparse(source))
    system2(file.path(R.home("bin"), "Rscript"), "-", stdout = FALSE, input = script)
    dyn.load(TMB::dynlib(sub("[.]cpp$", "", source)))
  }
}

# Counts with the predictors `design %*% x`, where each block of `noises %*% x` is normal with an sd of its own.
tmb_fit <- function(y, design, noises, sds) {
  if (!has("TMB")) {
    return(NULL)
  }
  data <- list(y = y, design = design, noises = do.call(rbind, noises))
  data$block <- rep(seq_along(noises) - 1L, vapply(noises, nrow, 0L))
  start <- list(log_sd = log(sds), x = numeric(ncol(design)))
  structure(prepare = load_template, function() {
    objective <- TMB::MakeADFun(data, start, random = "x", DLL = "counts", silent = TRUE)
    stats::nlminb(objective$par, objective$fn, objective$gr)
    TMB::sdreport(objective)
  })
}

# The rows that apply `filter` to each run of `n` columns, which follow `before` others among `total`.
filter_rows <- function(filter, n, before, total) {
  rows <- seq_len(n + 1L - length(filter))
  columns <- before + outer(rows, seq_along(filter) - 1L, `+`)
  values <- rep(filter, each = length(rows))
  Matrix::sparseMatrix(c(row(columns)), c(columns), x = values, dims = c(length(rows), total))
}

kfas_fit <- function(formula, sds) {
  if (!has("KFAS")) {
    return(NULL)
  }
  exports <- mget(getNamespaceExports("KFAS"), asNamespace("KFAS"))
  environment(formula) <- list2env(exports, parent = environment(formula))
  function() {
    model <- KFAS::SSModel(formula, distribution = "poisson")
    KFAS::KFS(KFAS::fitSSM(model, 2 * log(sds), method = "BFGS")$model)
  }
}

# A level, a monthly season and perhaps a covariate `x`.
seasonal_peers <- function(y, x, sds) {
  n <- length(y)
  design <- do.call(cbind, c(rep(list(filter_rows(1, n, 0L, n)), 2L), if (length(x)) list(x)))
  noises <- list(filter_rows(c(-1, 1), n, 0L, ncol(design)), filter_rows(rep(1, 12L), n, n, ncol(design)))
  formula <- y ~ SSMtrend(1, Q = NA) + SSMseasonal(12, Q = NA, sea.type = "dummy")
  list(
    kfas = kfas_fit(if (length(x)) stats::update(formula, ~ . + x) else formula, sds),
    tmb = tmb_fit(y, design, noises, sds)
  )
}

mumps_peers <- function(y) {
  n <- length(y)
  cosine <- cospi(seq_len(n) / 6)
  sine <- sinpi(seq_len(n) / 6)
  sds <- c(level = 0.1, slope = 0.05, cosine = 0.03, sine = 0.03)
  block <- function(filter, k, count = n) filter_rows(filter, count, k * n, 4L * n)
  design <- block(1, 0L) + cosine * block(1, 2L) + sine * block(1, 3L)
  noises <- c(list(block(c(-1, 1), 0L) - block(1, 1L, n - 1L)), lapply(1:3, block, filter = c(-1, 1)))
  formula <- y ~ SSMtrend(2, Q = list(NA, NA)) + SSMregression(~ cosine + sine, Q = diag(NA, 2L))
  list(kfas = kfas_fit(formula, sds[c(3:4, 1:2)]), tmb = tmb_fit(y, design, noises, sds))
}

asthma_peers <- function(fixed, d) {
  d$time <- factor(d$day)
  d$series <- factor(1L)
  formula <- stats::update(fixed, ~ . + ar1(time + 0 | series))
  list(tmb = if (has("glmmTMB")) function() glmmTMB::glmmTMB(formula, d, stats::poisson))
}
