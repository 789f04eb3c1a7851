#' Criteria for comparing models
#'
#' `criteria()` scores a fit on its real observations, so the faked zeros of an augmented model do not count.
#' `leave_future_out()` scores its forecasts, which is the fairer test of a time series, since leaving one
#' observation out still lets the model see those after it. With the loo package, `loo()` gives the
#' leave-one-out scores in a form that `loo_compare()` and `loo_model_weights()` take.
#'
#' @section Leaving one out:
#' The scores reweight the fit's own integration points, and an observation that moves the hyperparameters too far for
#' that is really left out, in a new fit. A sampled fit's draws are reweighted where those weights are nearly even.
#' No uneven weights are ever used, so `loo()` gives each Pareto k as 0. A point estimate's hyperparameters stay as they
#' are.
#'
#' WAIC estimates the same sum as `-2 * log(cpo)` does, but fails where observations say much about their own states, as
#' when the observation's sd is small. If it is off by more than 2, and by more than 0.02 an observation, that sum is
#' given in its place, and `p_waic` is the matching number of parameters.
#'
#' @section Leaving the future out:
#' The model is fitted again to the data before a time, with default priors that are scaled to those alone. Later
#' observations update that fit until they have moved it far, or the data have grown by a fifth (for a point estimate,
#' a tenth); then it is fitted again. A score is `NA` if its observation is [diffuse][one_step()], or if the earlier
#' ones are too few to fit the model.
#'
#' @section Bayes factors:
#' The marginal likelihood has every normalising constant, including those that R-INLA's `mlik` leaves out, so a
#' difference between two fits is a log Bayes factor if all their priors are proper. A flat prior counts as a
#' density of one, which is arbitrary, and so is the width of the vague default on a level or an intercept under
#' a link. The column `improper` then names the flat parts, a message says so, and the
#' value compares only models that have the same ones. To compare others, give proper priors through `initial`
#' and `priors`.
#'
#' @param fit,x Fit from [dynla()] or [inla()]; for `leave_future_out()`, of any kind.
#' @param pointwise Flag: give one row for each row of the data?
#' @param from Time of the first forecast to score; by default that of the middle observation.
#' @param ... Not used, but for loo's `cores`, which changes no result.
#' @return `criteria()` returns a data frame of one row: `log_marginal_likelihood`; `dic`, `waic` and `lcpo` (minus the
#'   mean log CPO), for each of which lower is better; the effective numbers of parameters `p_dic` and `p_waic`; and
#'   `improper`.
#'
#'   With `pointwise`, it has each row's share of those, its `cpo` (the density of the observation given all the
#'   others), its `pit` (the probability of no more than it, likewise), and `doubtful`, which says that those two
#'   are `NA` because the model could not be fitted without the row.
#'
#'   `leave_future_out()` returns a data frame of `time`, `log_score` (the log density of each observation given those
#'   at earlier times, which alone inform the priors and the parameters too) and `doubtful`, which says that the
#'   integration over the hyperparameters was rough.
#' @examples
#' level <- dynla(Nile ~ level())
#' shift <- dynla(Nile ~ level() + level_shift(1899))
#' rbind(criteria(level), criteria(shift))
#' sum(leave_future_out(shift)$log_score - leave_future_out(level)$log_score)
#' @export
criteria <- function(fit, pointwise = FALSE) {
  fit <- open_latent(fit, "criteria")
  scores <- score_rows(fit, pit = check_flag(pointwise, "`pointwise`"))
  scores[] <- lapply(scores, function(x) replace(x, is.nan(x), NA))
  real <- real_rows(fit)
  if (all(is.na(scores$dic[real]))) {
    inform("The observations have no error of their own, so they have no DIC, and any WAIC is taken from their CPOs.")
  } else if (anyNA(scores$log_cpo[real])) {
    inform("Row {real[is.na(scores$log_cpo[real])][1L]} cannot be predicted from the others, so it has no CPO.")
  }
  if (isTRUE(attr(scores, "replaced"))) {
    inform("WAIC fails where observations say so much about their own states, so it is taken from their CPOs.")
  }
  if (pointwise) {
    columns <- c(
      scores[c("dic", "p_dic", "waic", "p_waic")],
      list(cpo = exp(scores$log_cpo), pit = scores$pit, doubtful = scores$doubtful > 0)
    )
    return(new_table(c(row_labels(fit, observation_frame(fit)), columns)))
  }
  evidence <- if (is.na(log_evidence(fit))) list(value = NA_real_) else normalised_evidence(fit)
  if (length(evidence$improper)) {
    inform(
      "The prior is improper for {evidence$improper}, or all but so. The marginal likelihood gives a Bayes factor only
       against a model with the same flat parts."
    )
  }
  totals <- lapply(scores[c("dic", "p_dic", "waic", "p_waic", "log_cpo")], function(x) sum(x[real]))
  improper <- if (length(evidence$improper)) gsub("`", "", paste(evidence$improper, collapse = ", ")) else NA_character_
  new_table(c(
    list(log_marginal_likelihood = evidence$value),
    totals[c(1L, 3L)],
    list(lcpo = -totals$log_cpo / length(real)),
    totals[c(2L, 4L)],
    list(improper = improper)
  ))
}

#' @rdname criteria
#' @exportS3Method loo::loo
# nolint start: object_name_linter. The generic's own names.
loo.dynla <- function(x, ...) {
  # nolint end
  check_unused(list(...), "loo", "cores")
  x <- open_latent(x, "loo")
  scores <- lapply(score_rows(x), `[`, real_rows(x))
  if (anyNA(scores$log_cpo)) {
    abort("Row {real_rows(x)[is.na(scores$log_cpo)][1L]} has no leave-one-out density.", "Use {.fn leave_future_out}.")
  }
  pointwise <- cbind(
    elpd_loo = scores$log_cpo,
    p_loo = scores$p_waic - scores$waic / 2 - scores$log_cpo,
    looic = -2 * scores$log_cpo
  )
  estimates <- cbind(Estimate = colSums(pointwise), SE = sqrt(nrow(pointwise) * apply(pointwise, 2L, stats::var)))
  zeros <- numeric(nrow(pointwise))
  structure(
    list(
      estimates = estimates,
      pointwise = cbind(pointwise, mcse_elpd_loo = zeros, influence_pareto_k = zeros),
      diagnostics = list(pareto_k = zeros, n_eff = zeros + Inf)
    ),
    # loo compares these between fits, to know that they had the same data.
    dims = c(1L, nrow(pointwise)),
    yhash = list(y = c(observed_responses(x)), counted = counted_rows(x)),
    class = c("dynla_loo", "psis_loo", "importance_sampling_loo", "loo")
  )
}

#' @method print dynla_loo
#' @param x List from `loo.dynla()`.
#' @param digits Whole number of decimals.
#' @param ... Not used.
#' @noRd
#' @export
print.dynla_loo <- function(x, digits = 1L, ...) {
  check_unused(list(...), "print")
  cat("Leave-one-out scores of", nrow(x$pointwise), "observations\n\n")
  print(round(x$estimates, digits))
  invisible(x)
}
