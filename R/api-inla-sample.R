#' Posterior draws, as R-INLA gives them
#'
#' These follow [set.seed()]. [draws()] gives the same in one matrix. Equations `A x = e` that are put in the fit's
#' `misc$configs$constr` hold in each draw, where `misc$configs$contents` lays out `x`. As in R-INLA, they do not change
#' the hyperparameters' posterior.
#'
#' @param n Whole number of draws.
#' @param result,object Fit from [inla()]. It needs no `config = TRUE`.
#' @param intern Flag: give the hyperparameters on their internal scale?
#' @param selection List by name of the part (`Predictor`, a term's index or a coefficient) of the positions wanted,
#'   where 0 means all and negative ones are left out; by default everything.
#' @param seed Whole number; 0 follows R's own seed.
#' @param fun Function, in which each part's name stands for its values in one draw, `Intercept` for the intercept and
#'   `theta` for the hyperparameters; or a character vector of such names.
#' @param samples List from `inla.posterior.sample()`.
#' @param return.matrix Flag: give a matrix with one column a draw, and not a list?
#' @param name String: the index of an `"iidkd"` term.
#' @param return.cov Flag: give covariance matrices, and not correlations with the sds on their diagonal?
#' @param plain,force Flags, which are not needed.
#' @param ... Further arguments of `fun`. Otherwise R-INLA's options for speed and accuracy, which are accepted and not
#'   needed.
#' @return
#' * `inla.posterior.sample()`: a list with one entry a draw, of `hyperpar` (a named vector) and `latent` (a matrix
#'   of one column, with rows named `Predictor:1`, ...). `inla.posterior.sample.eval()`: the value of `fun` in each.
#' * `inla.hyperpar.sample()`: a matrix with one row a draw. `inla.iidkd.sample()`: a list with a matrix for each.
#' * `inla.hyperpar()`: `result` itself, whose integration is already as fine as that function would make it; or, if it
#'   used `int.strategy = "eb"`, the fit that integrates.
#' * `inla.rerun()`: `object` itself, since no fit depends on where its search began.
#' * `inla.cpo()`: `result` with its `cpo`, in which each doubtful row has already had a fit without it.
#' @examples
#' fit <- inla(dist ~ speed, data = cars)
#' inla.posterior.sample(1, fit, selection = list(Predictor = 1:2, speed = 1))
#' inla.posterior.sample.eval(function() Intercept + 10 * speed, inla.posterior.sample(3, fit))
#' inla.hyperpar.sample(3, fit)
#' inla.hyperpar(fit)$summary.hyperpar
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.posterior.sample <- function(n = 1L, result, selection = list(), intern = FALSE, seed = 0L, ...) {
  fit <- check_inla_result(result)
  idle <- c("use.improved.mean", "skew.corr", "add.names", "num.threads", "parallel.configs", "verbose")
  check_options(list(...), idle, "`inla.posterior.sample()`")
  parts <- latent_parts(fit)
  places <- lapply(parts, seq_along)
  if (length(check_options(selection, names(parts), "`selection`"))) {
    pick <- function(all, wanted) {
      unknown <- !abs(check_values(wanted, "`selection`")) %in% c(0, all)
      check_rows(unknown, wanted, "`selection`", "among the positions of its part")
      if (all(wanted == 0)) all else user_code(all[sort(wanted)], "`selection`")
    }
    selected <- intersect(names(parts), names(selection))
    places <- Map(pick, places[selected], selection[selected])
  }
  if (!sum(lengths(places))) {
    abort("{.arg selection} leaves nothing to draw.")
  }
  names <- paste0(rep(names(places), lengths(places)), ":", unlist(places))
  with_seed(if (!isTRUE(seed == 0)) seed, {
    n <- check_number(n, "`n`", min = 1, whole = TRUE)
    drawn <- draw_outputs(fit, conditioned_model(fit, parts), n, unlist(Map(`[`, parts[names(places)], places)))
    hypers <- inla_hyper_values(fit, drawn$points, intern)
  })
  lapply(seq_len(n), function(j) {
    list(
      hyperpar = stats::setNames(hypers[j, ], colnames(hypers)),
      latent = matrix(drawn$values[, j], dimnames = list(names, paste0("sample:", j)))
    )
  })
}

#' @rdname inla.posterior.sample
#' @export
inla.hyperpar.sample <- function(n, result, intern = FALSE, ...) {
  check_options(list(...), "improve.marginals", "`inla.hyperpar.sample()`")
  # The mode alone does not say how the hyperparameters are correlated.
  result <- inla.hyperpar(result)
  weights <- result$posterior$weights
  n <- check_number(n, "`n`", min = 1, max = max_drawn / 24, whole = TRUE)
  inla_hyper_values(result, sample.int(length(weights), n, replace = TRUE, prob = weights), intern)
}

#' @rdname inla.posterior.sample
#' @export
inla.hyperpar <- function(result, ...) {
  check_options(
    list(...),
    c("skip.configurations", "verbose", "dz", "diff.logdens", "h", "restart", "keep"),
    "`inla.hyperpar()`"
  )
  fit <- check_inla_result(result)
  if (fit$control$integration != "eb" || fit$method == "mcmc") {
    return(fit)
  }
  control <- with_fields(fit$control, integration = "auto")
  scale <- data_scales(fit$spec, fit$frame)$change
  finer <- fit_model(fit$spec, fit$frame, control, fit$call, scale, probs = fit$quantiles, start = named_modes(fit))
  asked <- unclass(fit)[intersect(c("cdf", "quantiles", "lincombs", "given"), names(fit))]
  add_inla_fields(finer, asked, computed_criteria(fit))
}

#' @rdname inla.posterior.sample
#' @export
inla.rerun <- function(object, plain = FALSE) check_inla_result(object)

#' @rdname inla.posterior.sample
#' @export
inla.cpo <- function(result, force = FALSE, ...) {
  check_options(list(...), c("mc.cores", "verbose", "recompute.mode"), "`inla.cpo()`")
  fit <- check_inla_result(result)
  with_fields(fit, cpo = fit$cpo %||% inla_criteria(fit, "cpo")$cpo)
}

#' @rdname inla.posterior.sample
#' @export
inla.posterior.sample.eval <- function(fun, samples, return.matrix = TRUE, ...) {
  rows <- if (is.list(samples) && length(samples) && is.list(samples[[1L]])) rownames(samples[[1L]][["latent"]])
  if (is.null(rows) || !(is.character(fun) || (is.function(fun) && !is.primitive(fun)))) {
    abort("{.arg fun} must be a function or some names, and {.arg samples} must come from {.fn inla.posterior.sample}.")
  }
  names <- sub(":[0-9]+$", "", rows)
  places <- split(seq_along(rows), factor(names, unique(names)))
  places$Intercept <- places[["Intercept"]] %||% places[["(Intercept)"]]
  for (name in if (is.character(fun)) fun) {
    check_choice(name, c(names(places), "theta"), "Each of `fun`")
  }
  evaluate <- function(sample) {
    values <- c(list(theta = sample$hyperpar), lapply(places, function(own) sample$latent[own]))
    if (is.character(fun)) {
      return(unlist(values[fun], use.names = FALSE))
    }
    `environment<-`(fun, list2env(values, parent = environment(fun)))(...)
  }
  values <- stats::setNames(user_code(lapply(samples, evaluate), "`fun`"), paste0("sample:", seq_along(samples)))
  if (!check_flag(return.matrix, "`return.matrix`")) {
    return(values)
  }
  if (length(unique(lengths(values))) > 1L) {
    abort("{.arg fun} gives results of several lengths.", "Set {.code return.matrix = FALSE}.")
  }
  labels <- names(values[[1L]]) %||% sprintf("fun[%d]", seq_along(values[[1L]]))
  matrix(unlist(values), ncol = length(values), dimnames = list(labels, names(values)))
}

#' @rdname inla.posterior.sample
#' @export
inla.iidkd.sample <- function(n = 10000, result, name, return.cov = FALSE) {
  fit <- inla.hyperpar(result)
  terms <- Filter(function(term) identical(term[["model"]], "iidkd"), fit$spec$terms)
  names <- vapply(terms, `[[`, "", "name")
  term <- terms[[match(check_choice(name, names, "`name`, which is the index of an \"iidkd\" term,"), names)]]
  drawn <- inla.hyperpar.sample(n, fit, intern = TRUE)
  column <- function(hyper) hyper[["fixed"]] %||% drawn[, hyper$labels[2L]]
  theta <- vapply(term$hypers, function(hyper) rep_len(column(hyper), n), numeric(n))
  return.cov <- check_flag(return.cov, "`return.cov`")
  lapply(asplit(matrix(theta, n), 1L), function(own) {
    root <- replace(diag(exp(own[seq_len(term$order)])), lower.tri(diag(term$order)), own[-seq_len(term$order)])
    covariance <- chol2inv(t(root))
    if (return.cov) covariance else `diag<-`(stats::cov2cor(covariance), sqrt(diag(covariance)))
  })
}

# nolint end

#' @param result Any object; must be a fit of `inla()`.
#' @noRd
check_inla_result <- function(result) {
  if (!inherits(user_code(result, "`result`"), "dynla_inla")) {
    abort(
      "{.arg result} must come from {.fn inla}, but is {describe(result)}.",
      "For a fit of {.fn dynla}, use {.fn draws}."
    )
  }
  open_fit(result)
}

#' The outputs of each part of R-INLA's latent vector, by name: the predictors, the terms and the coefficients
#' @param fit Fit, or a list of the same `spec`, `frame` and `reports`.
#' @noRd
latent_parts <- function(fit) {
  reports <- fit$reports
  predictors <- c(list(seq_len(fit$frame$rows)), lapply(inner_reports(fit), outputs_of))
  c(
    stats::setNames(predictors, utils::tail(c("APredictor", "Predictor"), length(predictors))),
    lapply(state_reports(fit), function(k) outputs_of(reports[[k]])),
    stats::setNames(as.list(unlist(lapply(reports[coefficient_report(fit)], outputs_of))), coefficient_names(fit))
  )
}

#' A fit's model, with any equations that a script has put in its `misc$configs$constr`
#' @param fit Fit of `inla()`.
#' @param parts List from `latent_parts()`.
#' @noRd
conditioned_model <- function(fit, parts) {
  model <- model_of(fit)
  misc <- .subset2(fit, "misc")
  given <- if (is.list(misc)) misc$configs$constr
  given <- read_linear_constraints(given[c("A", "e")], sum(lengths(parts)), "`misc$configs$constr`")
  if (is.null(given)) {
    return(model)
  }
  if (!is.null(fit$sample)) {
    abort("The fit holds draws of its chains, which {.code misc$configs$constr} cannot condition.")
  }
  equation <- function(k) {
    weights <- replace(numeric(row_count(model$outputs)), unlist(parts), given$A[k, ])
    exact_rows(output_sum(model, weights, -given$e[k]), max(abs(weights)) * data_scales(fit$spec, fit$frame)$change)
  }
  revise_model(model, penalties = c(model$penalties, lapply(seq_along(given$e), equation)))
}

#' Draws of the hyperparameters near some integration points, on R-INLA's scales
#' @param fit Fit of `inla()`.
#' @param points Integer vector.
#' @param intern Any object; must be a flag.
#' @noRd
inla_hyper_values <- function(fit, points, intern) {
  hypers <- free_hypers(fit)
  theta <- spread_points(fit, points, random = TRUE)
  for (j in seq_len(length(hypers) * !check_flag(intern, "`intern`"))) {
    theta[, j] <- inla_scale(hypers[[j]])$value(theta[, j])
  }
  `colnames<-`(theta, hyper_labels(hypers, intern))
}
