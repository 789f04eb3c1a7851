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
  scores <- score_rows(check_latent(fit, "criteria"), pit = check_flag(pointwise, "`pointwise`"))
  real <- real_rows(fit)
  if (all(is.na(scores$dic[real]))) {
    inform(
      "The observations have no error of their own, so they have no DIC, WAIC or CPO. {.fn leave_future_out}
       scores them."
    )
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
  evidence <- if (is.na(fit$posterior$log_evidence[1L])) list(value = NA_real_) else normalised_evidence(fit)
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

#' The rows with a real observation
#' @param fit Fit.
#' @param frame List: the fit's frame, long or wide.
#' @noRd
real_rows <- function(fit, frame = observation_frame(fit)) {
  which(!is.na(frame$y) & !is_faked(fit, frame))
}

#' A fit's frame, with one row an observation
#' @param fit Fit.
#' @noRd
observation_frame <- function(fit) if (is_joint(fit$spec)) wide_frame(fit$frame) else fit$frame

#' The engine's six numbers for each observation, with one row for each point of a rule
#' @param fit Fit.
#' @param rule List of `points` and `weights`.
#' @noRd
leave_out_values <- function(fit, rule) {
  evaluate <- function(strategy) {
    call_engine(wrap__evaluate_, fit, fit$control, list(points = rule$points, criteria = TRUE, strategy = strategy))
  }
  # Leaving an observation out needs its own site to be right, whatever sufficed for the fit.
  tryCatch(evaluate("simplified"), dynla_error_numerical = function(error) evaluate("gaussian"))$diagnostics
}

#' `leave_out_values()`, where a Gaussian observation's own error may be vanishingly small
#'
#' Dividing such an observation out of its marginal leaves little but rounding error. But its prediction from the others
#' has long stopped changing by then, so that is taken where the error is 1e-5 of the prediction's variance.
#' @inheritParams leave_out_values
#' @noRd
steady_leave_out_values <- function(fit, rule) {
  values <- leave_out_values(fit, rule)
  likelihoods <- noisy_likelihoods(fit)
  owner <- rep(seq_along(likelihoods), lengths(lapply(likelihoods, `[[`, "rows")))
  free <- which(!have(fit$model$hypers, "fixed"))
  points <- rule$points
  for (k in which(vapply(likelihoods, function(own) own$family == "gaussian" && any(own$hypers %in% free), NA))) {
    size <- stats::median(likelihoods[[k]]$size)
    variance <- stats::median(values[, 6L * which(owner == k) - 4L]^2, na.rm = TRUE)
    if (is.na(variance)) {
      variance <- model_scales(fit$spec, fit$frame)$change^2
    }
    j <- match(likelihoods[[k]]$hypers, free)
    points[, j] <- pmin(points[, j], -log(1e-5 * variance * size))
  }
  moved <- which(rowSums(points != rule$points) > 0L)
  if (length(moved)) {
    without <- seq_len(ncol(values)) %% 6L %in% 1:3
    values[moved, without] <- leave_out_values(fit, list(points = points[moved, , drop = FALSE]))[, without]
  }
  values
}

#' Each row's share of the criteria, as a list of columns with `NA` where it has none
#' @param fit Fit.
#' @param pit Flag: with the PITs, which cost more than all the rest?
#' @noRd
score_rows <- function(fit, pit = FALSE) {
  count <- observation_frame(fit)$rows
  scores <- lapply(if (is_joint(fit$spec)) score_joint_rows(fit) else score_single_rows(fit, pit), rep_len, count)
  real <- real_rows(fit)
  real <- real[!is.na(scores$dic[real])]
  scores$doubtful <- as.double(scores$doubtful & !is.na(scores$log_cpo))
  if (is_sampled(fit)) {
    scores <- with_drawn_scores(fit, scores, real)
  }
  influential <- intersect(which(scores$doubtful > 0), real)
  whole <- if (length(influential) && has_evidence(fit)) quiet_refit(refit_model(fit, fit$frame))
  for (row in influential) {
    exact <- quiet_refit(refit_without(fit, row, whole))
    scores$log_cpo[row] <- exact$log_cpo %||% NA
    scores$pit[row] <- exact$pit %||% NA
    scores$doubtful[row] <- is.null(exact)
  }
  mend_waic(lapply(scores, function(x) replace(rep(NA_real_, count), real, x[real])))
}

#' Put the leave-one-out scores in the place of a WAIC that misses them, with the attribute `replaced`
#' @param scores List of columns.
#' @noRd
mend_waic <- function(scores) {
  rows <- which(!is.na(scores$log_cpo + scores$waic))
  error <- scores$waic[rows] + 2 * scores$log_cpo[rows]
  if (abs(sum(error)) <= max(2, 0.02 * length(rows))) {
    return(scores)
  }
  scores$waic[rows] <- -2 * scores$log_cpo[rows]
  scores$p_waic[rows] <- scores$p_waic[rows] - error / 2
  structure(scores, replaced = TRUE)
}

#' How uneven new weights are beside a rule's own: its number of points over their effective number
#' @param log_weights Numeric matrix with one column a set of weights, which need not sum to one.
#' @param rule List of `points` and `weights`.
#' @noRd
weight_influence <- function(log_weights, rule) {
  colSums(exp(2 * (log_weights - rep(column_log_sums(log_weights), each = nrow(log_weights)))) / rule$weights)
}

#' The most `weight_influence()` at which a rule still serves; a few points do not reach far
#' @inheritParams weight_influence
#' @noRd
max_influence <- function(rule) if (length(rule$weights) < 30L) 2 else 3

#' `score_rows()` for families of one predictor, from the fit's own points; a row is `doubtful` if they do not serve it
#' @inheritParams score_rows
#' @noRd
score_single_rows <- function(fit, pit) {
  rows <- unlist(lapply(noisy_likelihoods(fit), `[[`, "rows"))
  rule <- thin_rule(fit, 3 * max(length(rows), 1))
  values <- steady_leave_out_values(fit, rule)
  part <- function(k) {
    `[<-`(matrix(NA_real_, nrow(values), fit$frame$rows), , rows, values[, 6L * seq_along(rows) - 6L + k])
  }
  weights <- rule$weights
  left_out <- log(weights) - part(3L)
  lost <- colSums(weights * is.na(left_out))
  left_out[is.na(left_out)] <- -Inf
  log_cpo <- ifelse(lost < 0.01, log1p(-pmin(lost, 1)) - column_log_sums(left_out), NA)
  doubtful <- weight_influence(left_out, rule) > max_influence(rule)
  left_out <- exp(left_out - rep(column_log_sums(left_out), each = length(weights)))
  expected <- mix_moments(list(part(4L), part(5L)), weights)
  without <- lapply(list(mean = part(1L), sd = part(2L)), function(x) replace(x, is.na(x), 0))
  real <- intersect(real_rows(fit), rows)
  own <- by_family(fit, fit$frame, real, without, rule, function(p, rows) {
    theta <- family_thetas(fit, fit$frame$links[rows[1L]], fit$posterior$modes[1L, , drop = FALSE])
    mu <- link_functions[[p$link]]$inverse(fit$summaries$link[[1L]][rows])
    at_mean <- definition("family_", p$family)$log_density(fit$frame$y[rows], mu, p$size, theta)
    list(
      at_mean = at_mean,
      pit = if (pit) predictive_cdf(`[[<-`(p, "weights", left_out[, rows, drop = FALSE]), fit$frame$y[rows]) else NA
    )
  })
  at_mean <- own$at_mean %||% NA
  list(
    dic = 2 * at_mean - 4 * expected$estimate,
    p_dic = 2 * (at_mean - expected$estimate),
    waic = 2 * (expected$sd^2 - column_log_sums(log(weights) + part(6L))),
    p_waic = expected$sd^2,
    log_cpo = log_cpo,
    pit = own$pit %||% NA,
    doubtful = doubtful
  )
}

#' One row's `log_cpo` and `pit`, from a fit without it
#' @param fit Fit.
#' @param row Integer.
#' @param whole Fit from `refit_model()` to all the rows, or `NULL` if its marginal likelihood does not serve.
#' @noRd
refit_without <- function(fit, row, whole) {
  frame <- hide_rows(fit, row)
  other <- refit_model(fit, frame)
  if (is_joint(fit$spec)) {
    rule <- filter_rule(other)
    densities <- left_out_densities(`[[<-`(other, "frame", fit$frame), row, rule)
    return(list(log_cpo = column_log_sums(log(rule$weights) + densities)))
  }
  rule <- thin_rule(other, 1)
  query <- moment_query(row, components = TRUE)
  k <- frame$links[row]
  p <- new_predictive(
    other,
    k,
    read_components(revisit(other, query)[[1L]], rule),
    rule,
    row_sizes(fit$spec, frame, k, row)
  )
  y <- fit$frame$y[row]
  log_cpo <- if (!is.null(whole)) {
    evidence_gain(whole, other)
  } else {
    column_log_sums(log(rule$weights) + component_log_densities(p, y))
  }
  list(log_cpo = log_cpo, pit = predictive_cdf(p, y))
}

#' @rdname criteria
#' @exportS3Method loo::loo
# nolint start: object_name_linter. The generic's own names.
loo.dynla <- function(x, ...) {
  # nolint end
  check_unused(list(...), "loo", "cores")
  scores <- lapply(score_rows(check_latent(x, "loo")), `[`, real_rows(x))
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
