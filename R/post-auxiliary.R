# Auxiliary residuals: how far each observation and each shock lies from what all the other data say of it.
#
# At given hyperparameters and with normal errors, that is the smoothed disturbance over its own sd. It is also the
# t value of a free shift there, so the points are reweighted to the model with that shift, and the score is the normal
# one of the shift's sign. A disturbance then cannot hide behind the sd that it has inflated.

#' The normal scores of mixtures, from those of their components
#' @param scores,log_weights Numeric matrices with one column a mixture. A component that is `NA` is left out.
#' @noRd
mix_scores <- function(scores, log_weights) {
  log_weights[is.na(scores + log_weights)] <- -Inf
  scores[is.na(scores)] <- 0
  tail <- function(sign) {
    column_log_sums(log_weights + stats::pnorm(sign * scores, log.p = TRUE)) - column_log_sums(log_weights)
  }
  tail_scores(tail(1), tail(-1))
}

#' @param below,above Numeric vectors: the logs of the two tail probabilities, whose normal scores are wanted.
#' @noRd
tail_scores <- function(below, above) {
  scores <- stats::qnorm(pmin(below, above, 0), log.p = TRUE) * ifelse(below < above, 1, -1)
  replace(scores, is.nan(scores), NA)
}

#' The score of each observation given all the others: a vector with one for each row of `predict()`
#' @param fit Fit.
#' @noRd
observation_scores <- function(fit) UseMethod("observation_scores")

#' @export
observation_scores.dynla <- function(fit) {
  frame <- fit$frame
  model <- model_of(fit, "none")
  if (is_gaussian(fit$spec) && is.null(fit$spec$wrapping) && !any(have(model$likelihoods, "exact"))) {
    return(normal_observation_scores(fit, model))
  }
  if (inherits(fit, "dynla_laplace")) {
    rule <- thin_rule(fit, max_components / 200)
    fit <- revise_fit(fit, posterior = replace(fit$posterior, names(rule), rule))
  }
  scores <- pointwise_scores(fit, pit = TRUE)
  # A count has half of its own probability on each side.
  atom <- vapply(fit$spec$families, is_counted, NA)[frame$links] | (frame$y == 0 & has_own_mean(fit$spec))
  own <- ifelse(atom, scores$log_cpo - log(2), log(1e-16))
  side <- function(rest) column_log_sums(rbind(log(pmax(rest, 0)), own))
  scores <- tail_scores(side(scores$pit - 2 * exp(own)), side(1 - scores$pit))
  replace(scores, are_censored(frame) | is_faked(fit), NA)
}

#' The same under normal errors, with no bound on its size
#' @param fit Fit.
#' @param model Model: the fit's.
#' @noRd
normal_observation_scores <- function(fit, model) {
  rows <- intersect(unlist(lapply(model$likelihoods, `[[`, "rows")), seq_len(fit$frame$rows))
  rule <- thin_rule(fit, 3 * length(rows), 200)
  values <- steady_leave_out_values(fit, model, rule$points)
  values <- lapply(values, function(own) `[<-`(matrix(NA_real_, nrow(own), fit$frame$rows), , rows, own))
  score <- function(p, rows) {
    moments <- component_moments(p)
    scores <- (rep(fit$frame$y[rows], each = nrow(p$mean)) - moments[[1L]]) / sqrt(moments[[2L]])
    list(score = mix_scores(scores, log(rule$weights) + log(moments[[2L]]) / 2 + scores^2 / 2))
  }
  by_family(fit, fit$frame, real_rows(fit), values[c("mean", "sd")], rule, score)$score
}

#' @export
observation_scores.dynla_joint <- function(fit) {
  real <- real_rows(fit)
  scores <- NA * observed_columns(fit$spec, fit$frame)
  fit <- revise_fit(fit, strategy = "gaussian")
  rule <- thin_rule(fit, max_components / 20, 20)
  for (rows in split(real[order(wide_frame(fit$frame)$position[real])], seq_along(real) %% joint_folds)) {
    outputs <- as_wide(seq_len(fit$frame$rows), fit$spec$responses$parts)[rows, , drop = FALSE]
    joint <- with_differences(rebuild_model(fit$spec, hide_rows(fit, rows), "none"), outputs)
    normals <- quiet_refit(c(normals_at(fit, joint$outputs, joint$model, rule[1:2]), list(rule = rule)))
    if (!is.null(normals)) {
      tails <- summarise_joint(fit, frame_rows(fit$frame, c(t(outputs))), normals, function(at) joint_tails(fit, at))
      middle <- (tails$at_most + 1 - tails$at_least) / 2
      scores[rows, ] <- pit_scores(middle)
    }
  }
  c(t(scores))
}

#' The shocks of a fit, as a table of each one's `type`, `key`, `position`, `group`, `part` and `score`
#' @param fit Fit.
#' @noRd
shock_scores <- function(fit) {
  spec <- revise_spec(fit$spec, terms = lapply(fit$spec$terms, c, list(audited = TRUE)))
  model <- rebuild_model(spec, fit$frame)
  kinds <- vapply(model$reports, function(report) report[["shock"]] %||% "", "")
  outputs <- as.integer(unlist(lapply(model$reports[c(which(kinds == "shock"), which(kinds == "twin"))], outputs_of)))
  if (!length(outputs)) {
    return()
  }
  # Given a chain's draw, a shock has no spread left. So only its hyperparameters are used.
  rule <- thin_rule(fit, length(outputs), 200)[c("points", "weights")]
  moments <- sum_moments(fit, model, rule, new_sums(outputs, seq_along(outputs), length(outputs)))
  own <- seq_len(length(outputs) / 2)
  prior <- moments$variance[, -own, drop = FALSE]
  explained <- prior - moments$variance[, own, drop = FALSE]
  # What the data explain of a shock is lost in rounding if its sd all but vanishes.
  explained[explained < 1e-6 * prior] <- NA
  scores <- moments$mean[, own, drop = FALSE] / sqrt(explained)
  scores <- mix_scores(scores, log(rule$weights) + log(prior / sqrt(explained)) + scores^2 / 2)
  new_table(c(bind_rows(lapply(model$reports[kinds == "shock"], shock_labels)), list(score = scores)))
}

#' The `type`, `key`, `position`, `group` and `part` of each shock of a report
#' @param report Report of a model.
#' @noRd
shock_labels <- function(report) {
  each <- function(x) rep_len(x, length(report$position))
  list(
    type = each(report$name), key = report$keys, position = report$position,
    group = each(report[["by"]] %||% NA_character_), part = each(report[["part"]] %||% NA_integer_)
  )
}

#' The matrix of `residuals(type = "auxiliary")`
#' @param fit Fit.
#' @noRd
auxiliary_residuals <- function(fit) {
  frame <- fit$frame
  shocks <- shock_scores(fit)
  name <- function(x, names, source) {
    `colnames<-`(cbind(as_wide(x, names)), if (is.null(names)) source else paste0(names, ":", source))
  }
  column <- function(type) {
    own <- shocks[shocks$type == type, ]
    term <- Find(function(term) type %in% term[["states"]], fit$spec$terms)
    part <- if (!anyNA(own$part)) as.integer(frame$part)
    key <- function(position, group, part) paste(position, if (!anyNA(own$group)) group, part)
    at <- match(
      key(frame$position, values_of(term, frame)[["by"]], part),
      key(own$position, own$group, own$part[length(part) > 0L])
    )
    name(own$score[at], fit$spec$responses$parts, type)
  }
  observation <- name(observation_scores(fit), fit$spec$responses$columns, "observation")
  do.call(cbind, c(list(observation), lapply(intersect(names(state_reports(fit)), shocks$type), column)))
}
