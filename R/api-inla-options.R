# The control lists of `inla()` that say how to fit, and what to give.

#' Check the arguments that cannot change the answer. Any other must be empty.
#' @param dots List of the unevaluated `...` of `inla()`.
#' @noRd
check_idle_options <- function(dots) {
  idle <- c(
    c("verbose", "silent", "debug", "keep", "safe", "working.directory", "inla.mode", "inla.call", "only.hyperparam"),
    paste0("control.", c("lincomb", "pardiso", "stiles", "taucs", "numa"))
  )
  unsupported <- c(
    c("strata", "lp.scale", "link.covariates", "selection"),
    paste0("control.", c("expert", "hazard", "update", "lp.scale"))
  )
  check_program_arguments(dots[["inla.arg"]])
  dots$inla.arg <- NULL
  is_empty <- function(code) is.null(code) || identical(code, quote(list()))
  dots[intersect(unsupported, names(Filter(is_empty, dots)))] <- NULL
  check_options(dots, idle, "`inla()`, beside the arguments on its help page,")
}

#' @param arguments Any object: `inla.arg`, which must ask for nothing.
#' @noRd
check_program_arguments <- function(arguments) {
  if (!is.null(arguments) && !identical(arguments, "")) {
    abort("{.arg inla.arg} holds options of R-INLA's own program, which may change the answer, so it must be empty.")
  }
}

#' A control list, without its entries that ask for nothing
#' @param options Any object; must be a list or `NULL`.
#' @param known Character vector: the options that are honoured, or cannot change the answer.
#' @param what String.
#' @param off Character vector: those that are supported only as `FALSE` or 0.
#' @noRd
read_control <- function(options, known, what, off = character()) {
  if (is.list(options) && !is.null(names(options))) {
    is_off <- names(options) %in% off & vapply(options, function(x) is.atomic(x) && isTRUE(x == 0), NA)
    options <- options[!is_off & !vapply(options, is.null, NA)]
  }
  check_options(options, known, what)
}

#' Which of the criteria are asked for
#' @param options List: `control.compute`.
#' @noRd
read_compute_options <- function(options) {
  criteria <- c("dic", "waic", "cpo", "po")
  always <- c("mlik", "config", "hyperpar", "return.marginals", "return.marginals.predictor")
  tuning <- c("openmp.strategy", "smtp", "internal.opt", "save.memory")
  off <- c("residuals", "q", "graph", "gdensity")
  options <- read_control(options, c(criteria, always, tuning), "`control.compute`", off)
  Filter(function(name) check_flag(options[[name]] %||% FALSE, quoted("control.compute$", name)), criteria)
}

#' @param options List: `control.predictor`.
#' @noRd
read_predictor_options <- function(options) {
  options <- read_control(options, c("compute", "link", "A", "cdf", "precision", "initial"), "`control.predictor`")
  check_exact_precision(list(options = options, where = "`control.predictor`"))
  options
}

#' What `control.mode` says of the hyperparameters
#' @param options List: `control.mode`.
#' @param hypers Function that gives the free hyperparameters.
#' @return A list of the matrix `start`, and of the flags `fixed` and `restart`. Unless the search is free to go
#'   anywhere, it has the values `theta` and their `labels` too.
#' @noRd
read_mode_options <- function(options, hypers) {
  options <- read_control(options, c("theta", "result", "restart", "fixed", "x"), "`control.mode`")
  fixed <- check_flag(options[["fixed"]] %||% FALSE, "`control.mode$fixed`")
  restart <- check_flag(options[["restart"]] %||% TRUE, "`control.mode$restart`")
  result <- if (!is.null(options[["result"]])) open_fit(options$result, "`control.mode$result`")
  earlier <- if (!is.null(result)) named_modes(result)
  theta <- options[["theta"]] %||% if (fixed || !restart) result$spec$pinned$theta %||% earlier[1L, ]
  if (is.null(theta) && !fixed) {
    return(list(start = earlier, fixed = FALSE, restart = TRUE))
  }
  labels <- hyper_labels(hypers(), TRUE)
  if (!is.numeric(theta) || length(theta) != length(labels) || !all(abs(theta) <= 200 & !is.na(theta))) {
    abort(
      "{.code control.mode$theta} must have a number for each of the {length(labels)} free hyperparameter{?s}, but is
       {describe(theta)}."
    )
  }
  theta <- as.double(theta)
  start <- if (!fixed) matrix(theta, 1L)
  list(start = start, fixed = fixed, restart = restart, theta = theta, labels = labels)
}

#' The options of `control.inla` that only tune R-INLA's own numerics
#' @noRd
inla_tuning <- c(
  c("dz", "diff.logdens", "skip.configurations", "adjust.weights", "interpolator", "force.diagonal"),
  c("h", "tolerance", paste0("tolerance.", c("f", "g", "x", "step")), "step.len", "stencil", "step.factor"),
  c("parallel.linesearch", "global.node.factor", "global.node.degree"),
  c("restart", "optimiser", "optimise.strategy", "use.directions", "num.gradient", "num.hessian"),
  c(paste0("stupid.search", c("", ".max.iter", ".factor")), paste0("adapt.hessian.", c("mode", "max.trials", "scale"))),
  c("npoints", "fast", "cutoff", "linear.correction", "adaptive.max", "improved.simplified.laplace", "control.vb"),
  c("cmin", "b.strategy", "compute.initial.values", "hessian.correct.skewness.only", "constr.marginal.diagonal"),
  c(paste0("numint.", c("maxfeval", "relerr", "abserr")), "reordering", "huge", "verbose", "print.joint.hyper")
)

#' The core's settings
#' @param options List: `control.inla`.
#' @param threads Number, string or `NULL`: `num.threads`.
#' @param draws Any object, as for `dynla_control()`.
#' @noRd
translate_control <- function(options, threads, draws) {
  known <- c("strategy", "int.strategy", "lincomb.derived.correlation.matrix", "lincomb.derived.only", inla_tuning)
  options <- read_control(options, known, "`control.inla`", off = "diagonal")
  strategies <- c(
    auto = "auto",
    adaptive = "auto",
    gaussian = "gaussian",
    simplified.laplace = "simplified",
    laplace = "laplace"
  )
  dynla_control(
    threads = read_thread_count(threads %||% inla_settings$num.threads),
    strategy = strategies[[check_choice(options[["strategy"]] %||% "auto", names(strategies), "`strategy`")]],
    integration = check_choice(options$int.strategy %||% "auto", integrations, "`int.strategy`"),
    draws = draws
  )
}

#' @param threads Any object; must be `NULL`, a number, or a string whose first number counts, such as `"4:1"`.
#' @noRd
read_thread_count <- function(threads) {
  if (is.character(threads) && length(threads) == 1L && grepl("^[0-9]+(:-?[0-9]+){0,2}$", threads)) {
    threads <- as.double(sub(":.*", "", threads))
  }
  if (!is.null(threads)) check_threads(threads, "`num.threads`")
}
