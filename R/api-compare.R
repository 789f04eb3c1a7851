#' Compare fits to the same data
#'
#' `compare_models()` sets fits of any kind side by side, and gives only the columns that are comparable across all
#' of them.
#'
#' | Column | Given when | Better |
#' |---|---|---|
#' | `log_score`, `rps` | always; but no `log_score` between counts and continuous families | higher; lower |
#' | `logLik`, `df`, `AIC`, `BIC` | all are by `"ml"` or all by `"reml"`, and integrate out the same parts | lower AIC |
#' | `log_marginal_likelihood` | all are Bayesian, with the same improper parts | higher |
#' | `waic`, `lcpo` | all are Bayesian | lower |
#' | `ljung_box`, `ljung_box_squares`, `jarque_bera` | always: the p-values of [check_fit()] | not small |
#'
#' The scores are means over the last three quarters of the observations, less any that some model cannot predict.
#' Each is forecast from the past alone, as in [leave_future_out()], so a model pays for every parameter that it has to
#' learn. That takes about ten new fits of each model, which under the t can take a minute. Beside a [fit_acop()],
#' every model is scored on the counts with its top category, and likelihoods are compared only if all have the same
#' one.
#'
#' A flat prior has no units, so a likelihood that integrates over one changes with the units of its covariate, or of
#' time. Parts are the same only if those are too.
#'
#' @param ... Two or more fits, or one list of them. Their names, or else their expressions, label the rows.
#' @return A data frame with one row a fit: `model`, and those columns.
#' @examples
#' compare_models(
#'   latent = dynla(discoveries ~ ar(1), family = "poisson", method = "ml"),
#'   acp = fit_acp(discoveries ~ 1),
#'   static = dynla(discoveries ~ 1, family = "nbinomial", method = "ml")
#' )
#' @export
compare_models <- function(...) {
  fits <- labelled_fits(list(...), as.list(substitute(list(...)))[-1L], "compare_models")
  labels <- names(fits)
  fits <- unname(fits)
  rows <- common_observations(fits, labels)
  tops <- vapply(fits, function(fit) fit$spec$recursion[["top"]] %||% Inf, 0)
  future <- Map(function(fit, rows) score_future(fit, later_rows(fit, rows), min(tops)), fits, rows)
  score <- function(name) do.call(cbind, Map(function(own, rows) own[[name]][rows], future, rows))
  scored <- stats::complete.cases(score("log_score"))
  if (sum(scored) < length(later_rows(fits[[1L]], rows[[1L]])) / 2) {
    inform(
      "Only {sum(scored)} of the {length(scored)} observations can be scored: before that, the past does not show all
       the parts of {.val {labels[which.max(colSums(is.na(score('log_score'))))]}}."
    )
  }
  # A censored observation has no ranked score.
  censored <- Reduce(`|`, Map(function(fit, rows) are_censored(observation_frame(fit))[rows], fits, rows))
  mean_score <- function(name) colMeans(score(name)[scored & !(censored & name == "rps"), , drop = FALSE])
  alike <- length(unique(lapply(fits, counted_rows))) == 1L
  tests <- lapply(fits, function(fit) test_residuals(fit, NULL)$tests)
  # With several columns, the least p-value is allowed for by Bonferroni's rule.
  p_value <- function(name) {
    vapply(tests, function(own) sort(stats::p.adjust(own$p_value[own$test == name], "bonferroni"))[1L], 0)
  }
  columns <- c(
    list(log_score = if (alike) mean_score("log_score"), rps = mean_score("rps")),
    if (alike && length(unique(tops)) == 1L) c(likelihood_columns(fits, rows), posterior_columns(fits, rows)),
    lapply(c(ljung_box = "Ljung-Box", ljung_box_squares = "Ljung-Box, squares", jarque_bera = "Jarque-Bera"), p_value)
  )
  new_table(c(list(model = labels), Filter(function(column) length(column) && !all(is.na(column)), columns)))
}

#' The rows on whose forecasts fits are compared: those after the first quarter, and after ten if there are twenty
#' @param fit Fit.
#' @param rows Integer vector: its real ones.
#' @noRd
later_rows <- function(fit, rows) {
  position <- observation_frame(fit)$position[rows]
  rows[position >= sort(position)[floor(min(max(length(rows) / 4, 10), length(rows) / 2)) + 1L]]
}

#' For each fit, the rows of its observations in one order; an error if they are not the same observations
#' @param fits List of fits.
#' @param labels Character vector.
#' @noRd
common_observations <- function(fits, labels) {
  read <- function(fit) {
    rows <- real_rows(fit)
    censored <- if (isTRUE(fit$spec$wrapping$censored)) are_censored(fit$frame)[rows]
    list(rows = rows, y = cbind(observed_responses(fit), censored), position = observation_frame(fit)$position[rows])
  }
  all <- lapply(fits, read)
  in_time <- function(own) order(own$position)
  same <- function(own, arrange) {
    isTRUE(all.equal(own$y[arrange(own), ], all[[1L]]$y[arrange(all[[1L]]), ], tolerance = 1e-12))
  }
  for (arrange in list(function(own) seq_along(own$rows), in_time)) {
    agree <- vapply(all, same, NA, arrange)
    if (all(agree)) {
      return(lapply(all, function(own) own$rows[arrange(own)]))
    }
  }
  abort(
    "{.val {labels[!agree][1L]}} and {.val {labels[1L]}} were fitted to different data.",
    "Scores and likelihoods compare only fits to the same observations, on the same scale."
  )
}

#' All that decides how a fit's flat priors reach its observations, and so what a density of one on them means
#' @param fit Fit.
#' @param rows Integer vector: its real rows.
#' @noRd
flat_parts <- function(fit, rows) {
  spec <- fit$spec
  frame <- fit$frame
  # Only the rows of a long frame, and faked zeros, are not in the order that the fits share.
  rows <- if (is.null(frame$part) && !any(is_faked(fit))) rows else seq_len(frame$rows)
  is_flat <- function(term) {
    proper <- isTRUE(term[["proper"]]) || isTRUE(term[["model"]] %in% c("iid", "ar1", "ar", "besagproper", "copy"))
    is.null(term[["columns"]]) && !proper
  }
  describe_term <- function(term) {
    values <- lapply(values_of(term, frame), function(x) unname(drop(as.matrix(take_values(x, rows)))))
    timed <- length(term[["firsts"]]) > 1L || !is.null(term[["system"]])
    list(
      c(unlist(term[c("type", "model", "period", "harmonics", "part")], use.names = FALSE), length(term[["firsts"]])),
      values[order(names(values) %||% character())],
      term[["initial"]],
      term[["weak"]],
      term[["constr"]],
      term$system$parts[c("loading", "transition")],
      if (timed) frame$position[rows] - min(frame$position[rows])
    )
  }
  terms <- lapply(Filter(is_flat, spec$terms), describe_term)
  design <- if (fit$method != "ml") fixed_design(spec, frame)
  design <- if (length(design)) design[, is_arbitrary(spec, colnames(design)), drop = FALSE]
  design <- if (length(design) && is.null(spec$projection)) design[rows, , drop = FALSE] else design
  list(
    terms[order(vapply(terms, function(own) paste(own[[1L]], collapse = " "), ""))],
    if (length(design)) unname(design[, order(colnames(design)), drop = FALSE]),
    if (length(c(terms, design))) list(unique(family_links(spec$families)), spec$wrapping$transform[1:2])
  )
}

#' Whether some fits have the same `flat_parts()`
#' @param fits List of fits.
#' @param rows List from `common_observations()`.
#' @noRd
share_flat_parts <- function(fits, rows) {
  parts <- Map(flat_parts, fits, rows)
  all(vapply(parts, function(own) isTRUE(all.equal(own, parts[[1L]], check.environment = FALSE)), NA))
}

#' `logLik`, `df`, `AIC` and `BIC`, if the fits' likelihoods are comparable
#' @inheritParams share_flat_parts
#' @noRd
likelihood_columns <- function(fits, rows) {
  methods <- unique(vapply(fits, `[[`, "", "method"))
  if (length(methods) == 1L && methods %in% c("ml", "reml") && share_flat_parts(fits, rows)) {
    values <- lapply(fits, logLik.dynla)
    columns <- list(logLik = as.double, df = function(own) attr(own, "df"), AIC = stats::AIC, BIC = stats::BIC)
    lapply(columns, function(column) vapply(values, column, 0))
  }
}

#' The criteria of Bayesian fits, if all are
#' @inheritParams share_flat_parts
#' @noRd
posterior_columns <- function(fits, rows) {
  if (all(have(fits, "posterior"))) {
    table <- do.call(rbind, lapply(fits, function(fit) suppressMessages(criteria(fit))))
    flat_hypers <- lapply(fits, function(fit) hyper_names(improper_hypers(fit)))
    evidence <- !anyNA(table$log_marginal_likelihood) &&
      (all(is.na(table$improper)) || (length(unique(flat_hypers)) == 1L && share_flat_parts(fits, rows)))
    as.list(table[c(if (evidence) "log_marginal_likelihood", "waic", "lcpo")])
  }
}

#' The fits of a call, opened, and named by their names or their code
#' @param fits List of any objects, or of one list of them.
#' @param codes List of their expressions.
#' @param task String: the function that was called.
#' @noRd
labelled_fits <- function(fits, codes, task) {
  labels <- vapply(codes, function(code) deparse1(plain_call(code)), "")
  if (length(fits) == 1L && is.list(fits[[1L]]) && !inherits(fits[[1L]], "dynla")) {
    fits <- fits[[1L]]
    labels <- paste("model", seq_along(fits))
  }
  if (length(fits) < 2L) {
    abort("{.fn {task}} needs at least two fits.")
  }
  labels <- make.unique(ifelse(nzchar(names(fits) %||% character(length(fits))), names(fits), labels))
  stats::setNames(Map(open_fit, fits, quoted(labels)), labels)
}
