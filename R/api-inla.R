#' Fit a model written for R-INLA
#'
#' `inla()` takes R-INLA's arguments, uses its default priors and returns its result fields, so that most scripts
#' that keep to the models and families below run unchanged. It fits by the same core as [dynla()], and every method
#' for a dynla fit works on its result.
#'
#' @section What is supported:
#' * **[Models][f]:** `r supported_names("latent")`.
#' * **[Families][dynla-families]:** `r supported_names("likelihood")`.
#' * **Links:** `r supported_names("link")`.
#' * **[Priors][f]:** `r supported_names("prior")`.
#' * **Functions:** `r supported_functions()`.
#'
#' SPDE models and meshes are left out, as are `inla.stack()`, `rgeneric`, `coxph`, `selection`, `int.design` and
#' whatever else is not listed. Each is an error.
#'
#' @section Result fields:
#' The fields have R-INLA's names and order: `summary.fixed`, `summary.random`, `summary.linear.predictor`,
#' `summary.fitted.values`, `summary.hyperpar`, `internal.summary.hyperpar`, `summary.lincomb.derived`, the
#' `marginals.*` field of each, `mlik`, `mode`, `joint.hyper`, `nhyper`, `ok`, `names.fixed`, `model.random`,
#' `model.matrix`, `cpu.used`, and the `size.*` and `offset.*` fields; and `dic`, `waic`, `cpo` and `po` if they are
#' asked for. `.args` holds the arguments, with only those columns of `data` that the formula names. `misc` describes
#' the mode, and has the `lincomb.derived.covariance.matrix` and `lincomb.derived.correlation.matrix` if they are asked
#' for; of its `configs` it has only the `contents`. R-INLA's other fields are `NULL`. The larger ones are computed when
#' they are read with `$` or `[[`, so that a saved fit stays small. Terms and their hyperparameters are in the formula's
#' order, but copies come last. [summary.dynla_inla()] gives R-INLA's summary, and [plot.dynla_inla()] its figures.
#'
#' As in R-INLA, `mlik` leaves out the determinant of an intrinsic model's structure, so it compares
#' only models that have the same intrinsic terms; [criteria()] has all the constants.
#'
#' Also as in R-INLA, `summary.hyperpar` and `marginals.hyperpar` leave out two far tails, of at most 2.5% each.
#' `internal.summary.hyperpar`, `internal.marginals.hyperpar` and [hyperparameters()] are of the whole posterior.
#' * Under a flat or penalised-complexity prior, a precision, a size or a t's degrees of freedom has no finite variance,
#'   and usually no mean. Its marginal, mean and sd then end five widths above the mode of its logarithm, where a width
#'   is the distance at which that density falls as a normal's does in one sd. Its quantiles are of the whole.
#' * The density of `phi` under `"bym2"` rises again just below 1. Its marginal, mean, sd and quantiles end at the
#'   trough before that rise.
#'
#' @section Differences from R-INLA:
#' * A row with a missing response gets its fitted value through its family's own link. With several
#'   families that is the first one's, unless `control.predictor$link` says otherwise.
#' * A missing covariate or offset counts as 0, as in R-INLA, but a message says so.
#' * A `copy` and a constraint are exact. R-INLA's small `diagonal` is added only if the model is improper without it,
#'   as it is with walks that overlap, or with a walk between groups beside an intercept. A warning then says so.
#' * The integration is finer and covers every mode that is found. No result depends on `initial`
#'   values being good, or on the number of threads.
#' * An index that would put times in the wrong order, distance or season is an error: see [f()].
#' * DIC, WAIC and CPO leave out faked zeros. Beside faked zeros, a Gaussian family's log precision that is fixed at a
#'   whole number from 8 stands for an exact equation, and that of a copied `"iid"` term, if fixed at -4 or less, for a
#'   flat prior. Where the units of the data need stricter values, the fit takes them, and a warning names them.
#' * The priors `"pc.cor0"` and `"pc.alphaw"` integrate to 1, which changes `mlik`. A cyclic `"rw2"` between groups has
#'   its true rank.
#' * A coefficient of a matrix covariate has the name that [stats::model.matrix()] gives it.
#' * A fit with `control.predictor$A` has no residuals, and predicts only its own rows.
#' * An argument that would change the answer and is not supported is an error.
#'
#' @param formula Formula with fixed effects, [f()] terms and offsets. A missing response is
#'   predicted. With several families the response is a matrix or list with one column each, and
#'   at most one value in a row.
#' @param family Character vector: see [dynla-families].
#' @param contrasts List for [stats::model.matrix()], or `NULL`.
#' @param data Data frame or list. Variables that it lacks are sought where the formula was made.
#' @param quantiles Numeric vector: the probabilities of the quantiles in the summaries.
#' @param E,Ntrials,scale,offset Numeric vectors, sought in `data` first: the exposure of a count, the
#'   binomial trials, the multiplier of a precision or of a gamma's shape, and an addition to the predictor.
#' @param weights Numeric vector, sought likewise: the multiplier of each row's log-likelihood, under any family.
#' @param lincomb List from [inla.make.lincomb()], or `NULL`.
#' @param control.family,control.data List of `hyper` (or `prior`, `param`, `initial` and `fixed`, as in [f()]),
#'   `link` and `variant`; with several families, a list of such lists. `control.data` is its old name. For a lone beta
#'   family, shares within `beta.censor.value` of 0 or 1 are censored there.
#' @param control.fixed List of `mean` and `prec` (0 and 0.001; each a number, or a list by coefficient
#'   with a `default`), and `mean.intercept` and `prec.intercept` (0 and 0, which is flat); `cdf`;
#'   `correlation.matrix`, a flag that adds each coefficient to `lincomb` and asks for their correlations; and
#'   `expand.factor.strategy`, where `"inla"` gives a coefficient to every level of the columns of `data` that are
#'   factors, and allows missing ones.
#' @param control.predictor List of `link` (for each row with a missing response, the number of the family whose
#'   link it takes), `A` (a matrix that turns the formula's predictors into those of the response) and `cdf` (values at
#'   which the summary gives the distribution function). Predictors are always computed.
#' @param control.inla List of `strategy` (`"auto"`, `"gaussian"`, `"simplified.laplace"` or `"laplace"`) and
#'   `int.strategy`: see [dynla_control()]. Options that tune R-INLA's own numerics, such as `dz` and `h`, are accepted
#'   and not needed. The flag `lincomb.derived.correlation.matrix` asks for that, of at most 300 combinations.
#' @param control.compute List of the flags `dic`, `waic`, `cpo` and `po`. `mlik`, `config` and `return.marginals*` are
#'   always on.
#' @param control.mode List of `theta` (internal values of the free hyperparameters) or `result` (an earlier fit), at
#'   which the search starts too; `fixed`, a flag that fixes them there; and `restart`, a flag. `restart = FALSE` says
#'   that they are the mode. If they are not, they are fixed: under `int.strategy = "eb"` if they are 0.1 sd from it,
#'   and otherwise, with a warning, if one lies outside its 99% interval.
#' @param num.threads Whole number, string such as `"2:1"`, or `NULL`: see [dynla_control()].
#' @param method String: `"inla"`, or `"mcmc"` for the exact sampler, which R-INLA lacks. Its fit has the same fields,
#'   but a latent value's `mode` and `kld` are `NA`, and `mlik` is still that of the approximation.
#' @param draws Whole number, or `NULL`: the draws to keep from each chain. See [dynla_control()].
#' @param ... R-INLA's arguments that cannot change the answer, such as `verbose`, `keep`, `safe`, `working.directory`
#'   and `inla.mode`, are accepted and do nothing.
#' @return A fit that inherits from `dynla_inla` and `dynla`.
#' @examples
#' vans <- data.frame(y = c(Seatbelts[, "VanKilled"]), belt = c(Seatbelts[, "law"]))
#' vans$i <- vans$j <- 1:192
#' fit <- inla(
#'   y ~ belt + f(i, model = "rw1", param = c(1, 0.0005), constr = FALSE) +
#'     f(j, model = "seasonal", season.length = 12) - 1,
#'   family = "poisson", data = vans
#' )
#' fit$summary.fixed
#' head(fit$summary.random$i)
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla <- function(formula, family = "gaussian", contrasts = NULL, data = NULL, quantiles = c(0.025, 0.5, 0.975),
                 E = NULL, offset = NULL, scale = NULL, ..., Ntrials = NULL, control.family = NULL, control.data = NULL,
                 control.fixed = NULL, control.predictor = NULL, control.inla = NULL, control.compute = NULL,
                 control.mode = NULL, num.threads = NULL, weights = NULL, lincomb = NULL, method = "inla",
                 draws = NULL) {
  # nolint end
  times <- elapsed()
  call <- match.call()
  caller <- parent.frame()
  if (missing(formula)) {
    abort("{.fn inla} needs a {.arg formula}.")
  }
  check_idle_options(as.list(substitute(list(...)))[-1L])
  compute <- read_compute_options(control.compute)
  predictor <- read_predictor_options(control.predictor)
  fixed <- read_control(control.fixed, fixed_options, "`control.fixed`")
  expand <- fixed$expand.factor.strategy %||% "model.matrix"
  settings <- list(
    projection = if (!is.null(predictor[["A"]])) read_rectangle(predictor$A, "`control.predictor$A`"),
    expand = check_choice(expand, c("model.matrix", "inla"), "`expand.factor.strategy`") == "inla"
  )
  method <- check_choice(method, c("inla", "mcmc"), "`method`")
  control <- translate_control(control.inla, num.threads, draws)
  if (is.data.frame(family)) {
    abort("The second argument of {.fn inla} is {.arg family}, but it is a data frame.", "Name it {.code data = }.")
  }
  parts <- c(read_formula(formula, data), list(survival = TRUE))
  data <- parts$data

  count <- if (is.character(family)) length(family) else length(read_families(family))
  options <- read_family_options(control.family, control.data, count)
  scaled <- !is.null(eval_in_data(substitute(scale), data, caller))
  families <- with_variants(read_families(family, lapply(options, `[[`, "link")), options, scaled)
  arguments <- list(
    exposure = substitute(E),
    trials = substitute(Ntrials),
    scale = substitute(scale),
    offset = substitute(offset),
    weights = substitute(weights),
    se = read_precision_offset(options, identical(family_names(families), "gaussian") && !scaled)
  )
  read <- read_inla_model(parts, families, arguments, caller, settings, options)
  # As in R-INLA, copies and their hyperparameters come last.
  spec <- revise_spec(read$spec, terms = read$spec$terms[order(vapply(read$spec$terms, `[[`, "", "model") == "copy")])
  check_repeats(spec, read$frame, signal = warn)
  families <- set_inla_hypers(families, without_offsets(options), read$frame)
  spec <- revise_spec(spec, families = lapply(families, number_last))
  frame <- set_links(read$frame, count, predictor[["link"]], ncol(settings$projection))
  scales <- data_scales(spec, frame)
  spec <- revise_spec(spec, terms = prepare_terms(spec, frame, scales), fixed = spec$fixed[c("formula", "keys")])
  design <- fixed_design(spec, frame, if (settings$expand) full_contrasts(spec, frame, data, contrasts) else contrasts)
  prior <- read_fixed_options(fixed, colnames(design), linear_priors(spec))
  spec <- revise_spec(spec, fixed = c(spec$fixed, list(contrasts = attr(design, "contrasts")), prior))
  if (is.null(settings$projection)) {
    spec <- record_predvars(spec, frame, data, parts$env, caller)
  }
  mode <- read_mode_options(control.mode, function() free_hypers(rebuild_model(spec, frame)))

  quantiles <- vapply(quantiles, check_probability, 0, "Each of `quantiles`", USE.NAMES = FALSE)
  cdf <- lapply(list(fixed = fixed[["cdf"]], predictor = predictor[["cdf"]]), function(at) {
    check_column(at %||% numeric(), NULL, "`cdf`")
  })
  task <- list(spec = spec, frame = frame, control = control, call = call, scale = scales$change, design = design)
  lists <- grep("^control[.]", names(formals()), value = TRUE)
  kept <- c("family", "contrasts", "quantiles", "lincomb", "method", "draws", lists)
  asked <- list(
    cdf = cdf,
    quantiles = unique(quantiles),
    lincombs = asked_lincombs(task, lincomb, fixed, control.inla),
    given = given_arguments(mget(kept), spec, frame, data)
  )
  times <- c(times, elapsed())
  fit <- fit_inla(c(task, list(method = method, probs = quantiles)), mode, scales)
  times <- c(times, elapsed())
  fit <- add_inla_fields(fit, asked, compute)
  with_fields(fit, cpu.used = inla_seconds(c(times, elapsed())))
}

#' The arguments that are sought in the data, by their keys in a frame
#' @noRd
inla_columns <- c(exposure = "E", trials = "Ntrials", scale = "scale", offset = "offset", weights = "weights")

elapsed <- function() proc.time()[["elapsed"]]

#' `read_model()`, with any censoring and weights
#' @inheritParams read_model
#' @param options List from `read_family_options()`.
#' @noRd
read_inla_model <- function(parts, families, arguments, caller, settings, options) {
  y <- censor_shares(eval_response(parts, parts$data, families), families, options)
  names <- c(inla_columns, se = "precoffset")
  read <- read_model(parts, parts$data, families, arguments, names, caller, "inla", y, settings)
  read <- with_wrapping(read, list(bounds = attr(y, "bounds")))
  weighted <- !is.null(read$frame$values[["weights"]])
  if (weighted) with_fields(read, frame = check_wrapped_rows(read$spec, read$frame)) else read
}
