#' Posterior draws, as R-INLA gives them
#'
#' These follow [set.seed()]. [draws()] gives the same in one matrix.
#'
#' @param n Whole number of draws.
#' @param result Fit from [inla()]. It needs no `config = TRUE`.
#' @param intern Flag: give the hyperparameters on their internal scale?
#' @param selection List by name of the part (`Predictor`, a term's index or a coefficient) of the positions wanted,
#'   where 0 means all and negative ones are left out; by default everything.
#' @param seed Whole number; 0 follows R's own seed.
#' @param ... R-INLA's options for speed and accuracy, which are accepted and not needed.
#' @return
#' * `inla.posterior.sample()`: a list with one entry a draw, of `hyperpar` (a named vector) and `latent` (a matrix
#'   of one column, with rows named `Predictor:1`, ...).
#' * `inla.hyperpar.sample()`: a matrix with one row a draw.
#' * `inla.hyperpar()`: `result` itself, whose integration is already as fine as that function would make it; or, if it
#'   used `int.strategy = "eb"`, the fit that integrates.
#' @examples
#' fit <- inla(dist ~ speed, data = cars)
#' inla.posterior.sample(1, fit, selection = list(Predictor = 1:2, speed = 1))
#' inla.hyperpar.sample(3, fit)
#' inla.hyperpar(fit)$summary.hyperpar
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.posterior.sample <- function(n = 1L, result, selection = list(), intern = FALSE, seed = 0L, ...) {
  fit <- check_inla_result(result)
  idle <- c("use.improved.mean", "skew.corr", "add.names", "num.threads", "parallel.configs", "verbose")
  check_options(list(...), idle, "`inla.posterior.sample()`")
  reports <- fit$reports
  predictors <- c(list(seq_len(fit$frame$rows)), lapply(inner_reports(fit), outputs_of))
  parts <- c(
    stats::setNames(predictors, utils::tail(c("APredictor", "Predictor"), length(predictors))),
    lapply(state_reports(fit), function(k) outputs_of(reports[[k]])),
    stats::setNames(as.list(unlist(lapply(reports[coefficient_report(fit)], outputs_of))), coefficient_names(fit))
  )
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
    drawn <- draw_outputs(fit, model_of(fit), n, unlist(Map(`[`, parts[names(places)], places)))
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
  if (fit$control$integration != "eb") {
    return(fit)
  }
  control <- with_fields(fit$control, integration = "auto")
  scale <- data_scales(fit$spec, fit$frame)$change
  finer <- fit_model(fit$spec, fit$frame, control, fit$call, scale, probs = fit$quantiles, start = named_modes(fit))
  add_inla_fields(finer, fit$quantiles, fit$cdf, Filter(function(name) !is.null(fit[[name]]), c("dic", "waic", "cpo")))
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
