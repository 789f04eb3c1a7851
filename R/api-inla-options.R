# The control lists of `inla()`.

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
#' @noRd
translate_control <- function(options, threads) {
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
    integration = check_choice(options$int.strategy %||% "auto", integrations, "`int.strategy`")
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

#' One list of options for each family
#' @param options,old Lists or `NULL`: `control.family` and `control.data`.
#' @param count Number of families.
#' @noRd
read_family_options <- function(options, old, count) {
  if (!is.null(options) && !is.null(old)) {
    abort("Give {.arg control.family} or its old name {.arg control.data}, not both.")
  }
  what <- if (is.null(old)) "`control.family`" else "`control.data`"
  options <- options %||% old
  if (!length(options)) {
    return(rep(list(list()), count))
  }
  if (count == 1L && !is.null(names(options))) {
    options <- list(options)
  }
  if (
    !is.list(options) || length(options) != count || !all(vapply(options, function(x) is.list(x) || is.null(x), NA))
  ) {
    abort("{what} must hold one list for each of the {count} famil{?y/ies}.")
  }
  lapply(options, function(one) {
    known <- c("hyper", "prior", "param", "initial", "fixed", "link", "control.link", "variant", "beta.censor.value")
    one <- read_control(one, known, what)
    name_of <- function(link) if (is.list(link)) read_control(link, "model", "`control.link`")[["model"]] else link
    links <- list(name_of(one[["link"]]), name_of(one[["control.link"]]))
    links <- unique(Filter(function(link) !is.null(link) && !identical(link, "default"), links))
    if (length(links) > 1L) {
      abort("{what} has one link in {.arg link}, and another in {.arg control.link}.")
    }
    `[[<-`(one, "link", Find(length, links))
  })
}

#' The sd that a Gaussian family's `precoffset` adds to each row's error, or `NULL`
#' @param options List from `read_family_options()`.
#' @param plain Flag: is that the one family, with no `scale`?
#' @noRd
read_precision_offset <- function(options, plain) {
  given <- Filter(length, lapply(options, function(one) if (is.list(one[["hyper"]])) one$hyper[["precoffset"]]))
  if (!length(given)) {
    return()
  }
  given <- check_options(given[[1L]], c("initial", "fixed"), "`precoffset`")
  if (!plain || !check_flag(given[["fixed"]] %||% TRUE, "`fixed` of `precoffset`")) {
    abort("{.arg precoffset} must be fixed, and needs the one family {.val gaussian}, with no {.arg scale}.")
  }
  exp(-check_number(given[["initial"]] %||% 72, "`initial` of `precoffset`", min = -200, max = 200) / 2)
}

#' The same options, without that
#' @inheritParams read_precision_offset
#' @noRd
without_offsets <- function(options) {
  lapply(options, function(one) if (is.list(one[["hyper"]])) `[[<-`(one, c("hyper", "precoffset"), NULL) else one)
}

#' A response whose shares within `beta.censor.value` of 0 or 1 are censored there, with its `bounds`
#' @param y Any object, from `eval_response()`.
#' @param families List from `read_families()`.
#' @inheritParams read_precision_offset
#' @noRd
censor_shares <- function(y, families, options) {
  edges <- vapply(options, function(one) {
    check_number(one[["beta.censor.value"]] %||% 0, "`beta.censor.value`", min = 0, max = 0.49)
  }, 0)
  if (all(edges == 0)) {
    return(y)
  }
  if (!identical(family_names(families), "beta")) {
    abort("{.arg beta.censor.value} needs the one family {.val beta}.")
  }
  y <- check_column(y, NROW(y), "The response")
  check_rows(y < 0 | y > 1, y, "The response", "between 0 and 1")
  side <- 1L + (y <= edges) + 2L * (y >= 1 - edges)
  bounds <- cbind(c(NA, -Inf, 1 - edges)[side], c(NA, edges, Inf)[side])
  structure(pmin(pmax(y, edges), 1 - edges), bounds = bounds)
}

#' Choose the link of each row that has no response
#' @param frame Frame.
#' @param count Number of families.
#' @param link Any object: `control.predictor$link`.
#' @param inner Number of predictors before a projection, or `NULL`. They may be listed too, with no link.
#' @noRd
set_links <- function(frame, count, link, inner) {
  if (!is.null(inner) && length(link) == frame$rows + inner && all(is.na(link[-seq_len(frame$rows)]))) {
    link <- link[seq_len(frame$rows)]
  }
  if (!is.null(link)) {
    what <- "`control.predictor$link`"
    link <- rep_len(check_column(link, frame$rows, what, recycle = TRUE), frame$rows)
    check_rows(!link %in% c(NA, seq_len(count)), link, what, "the number of a family, or NA")
    frame <- revise_frame(frame, links = as.integer(ifelse(is.na(link) | !is.na(frame$y), frame$links, link)))
  }
  frame
}

#' The contrasts that give a coefficient to every level of the factors in the data, beside a user's for the others
#' @param spec,frame Lists: the model and its data.
#' @param data List or environment: the user's.
#' @param contrasts List or `NULL`.
#' @noRd
full_contrasts <- function(spec, frame, data, contrasts) {
  columns <- stats::setNames(frame$values[spec$fixed$keys], sub("^covariate ", "", spec$fixed$keys))
  factors <- columns[vapply(names(columns), function(name) is.factor(data[[name]]), NA)]
  for (name in intersect(names(contrasts), names(factors))) {
    abort("Under {.arg expand.factor.strategy} each level of {.var {name}} has a coefficient, not {.arg contrasts}.")
  }
  all <- c(lapply(factors, stats::contrasts, contrasts = FALSE), contrasts)
  if (length(all)) all
}

fixed_options <- c(
  "mean", "prec", "mean.intercept", "prec.intercept", "cdf", "expand.factor.strategy", "compute", "correlation.matrix"
)

#' The combinations that a call asks for, as `read_lincombs()` gives them
#' @param task List with its `spec` and `frame`.
#' @param lincomb Any object: the user's.
#' @param fixed,numerics Lists: `control.fixed` and `control.inla`.
#' @noRd
asked_lincombs <- function(task, lincomb, fixed, numerics) {
  coefficients <- check_flag(fixed[["correlation.matrix"]] %||% FALSE, "`control.fixed$correlation.matrix`")
  correlated <- numerics[["lincomb.derived.correlation.matrix"]] %||% FALSE
  if (!length(lincomb) && !coefficients) {
    return()
  }
  correlated <- check_flag(correlated, "`lincomb.derived.correlation.matrix`") || coefficients
  shape <- c(task, list(reports = rebuild_model(task$spec, task$frame)$reports))
  alone <- function(name) list(stats::setNames(list(list(weight = 1)), name))
  own <- if (coefficients) sapply(coefficient_names(shape), alone, simplify = FALSE)
  read_lincombs(c(lincomb, own), latent_parts(shape), correlated)
}

#' The `mean` and `precision` of each coefficient's prior, and whether it is `vague`
#' @param options List: `control.fixed`.
#' @param names Character vector: the coefficients.
#' @param linear List from `linear_priors()`.
#' @noRd
read_fixed_options <- function(options, names, linear) {
  read <- function(option, default, min) {
    what <- quoted("control.fixed$", option)
    given <- options[[option]] %||% default
    if (!is.list(given) && is.null(names(given))) {
      given <- list(default = given)
    }
    given <- check_options(as.list(given), c(setdiff(names, c("(Intercept)", names(linear))), "default"), what)
    given[["(Intercept)"]] <- options[[paste0(option, ".intercept")]] %||% 0
    of_name <- function(name) check_number(given[[name]] %||% given[["default"]] %||% default, what, min)
    vapply(as.character(names), of_name, 0, USE.NAMES = FALSE)
  }
  own <- match(names(linear), names)
  precision <- replace(read("prec", 0.001, 0), own, vapply(linear, function(prior) 1 / prior$sd^2, 0))
  list(
    mean = replace(read("mean", 0, -Inf), own, vapply(linear, `[[`, 0, "mean")),
    precision = precision,
    vague = precision <= 0.001
  )
}
