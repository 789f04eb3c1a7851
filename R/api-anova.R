#' Likelihood-ratio tests
#'
#' Tests each fit against the next larger one, by twice the rise in the log-likelihood.
#'
#' The fits must be to the same observations, and each model must be a special case of the next. All are by `"ml"`, as
#' [observation-driven][fit_acp()] ones are; or all by `"reml"`, with the same covariates. A term with a flat start must
#' be in all of them, so test whether a level moves by `level(sd = 0)` against `level()`.
#'
#' The p-value is that of a chi-squared distribution, which is right for coefficients. Where the smaller model has an sd
#' of zero, or no overdispersion, it lies on the edge of the larger, and the p-value is too large: twofold or more, if
#' that is the only difference. Where it leaves a parameter with nothing to do, as an sd of zero leaves the coefficient
#' of an autoregression, the p-value is only a guide. [compare_models()] needs neither nesting nor one method.
#' @param object,... Fits, in any order.
#' @return A table of class `anova`, with a row for each fit from the smallest: its number of parameters `npar`, `AIC`,
#'   `BIC` and `logLik`; and the test against the row above: `Chisq`, `Df` and `Pr(>Chisq)`.
#' @examples
#' static <- fit_acp(discoveries ~ 1, order = 0)
#' dynamic <- fit_acp(discoveries ~ 1)
#' dispersed <- fit_acp(discoveries ~ 1, family = "nbinomial")
#' anova(static, dynamic, dispersed)
#' @importFrom stats anova
#' @export
anova.dynla <- function(object, ...) {
  fits <- list(object, ...)
  codes <- as.list(substitute(list(object, ...)))[-1L]
  # As for a `glm`, which scripts ask for the test that this is.
  idle <- (names(fits) %||% "") == "test" & vapply(fits, function(x) is.character(x) && all(x %in% lr_names), NA)
  fits <- labelled_fits(fits[!idle], codes[!idle], "anova")
  rows <- common_observations(fits, names(fits))
  check_comparable(fits, rows)
  table <- likelihood_columns(fits, rows)
  sorted <- order(table$df)
  table <- lapply(table, function(column) unname(column[sorted]))
  for (k in seq_along(sorted)[-1L]) {
    pair <- sorted[k - 1:0]
    why <- why_not_nested(fits[pair], rows[pair])
    why <- why %||% if (table$df[k] == table$df[k - 1L]) "they have the same number of parameters"
    if (!is.null(why)) {
      abort(
        "{.val {names(fits)[pair[1L]]}} is not a special case of {.val {names(fits)[pair[2L]]}}: {why}.",
        "Use {.fn compare_models}."
      )
    }
  }
  # The error of a simulation, or the start of a recursion, can leave the larger model a little lower.
  test <- list(Chisq = c(NA, pmax(2 * diff(table$logLik), 0)), Df = c(NA, diff(table$df)))
  p_value <- list("Pr(>Chisq)" = stats::pchisq(test$Chisq, test$Df, lower.tail = FALSE))
  formulas <- vapply(fits[sorted], function(fit) deparse1(fit$spec$formula), "")
  structure(
    new_table(c(list(npar = table$df), table[c("AIC", "BIC", "logLik")], test, p_value), names(formulas)),
    heading = c("Likelihood-ratio tests\n", paste0(names(formulas), ": ", formulas)),
    class = c("anova", "data.frame")
  )
}

#' What `anova()` of a `glm` calls this test
#' @noRd
lr_names <- c("Chisq", "LRT")

#' Stop unless the likelihoods of some fits are maxima of densities of the same thing
#' @param fits Named list of fits.
#' @param rows List from `common_observations()`.
#' @noRd
check_comparable <- function(fits, rows) {
  methods <- unique(vapply(fits, `[[`, "", "method"))
  if (length(methods) > 1L || !methods %in% c("ml", "reml")) {
    abort(
      "A likelihood-ratio test needs fits that are all by {.val ml} or all by {.val reml}, but has {.val {methods}}.",
      "Give {.code method = \"ml\"}, or use {.fn compare_models}."
    )
  }
  if (!share_flat_parts(fits, rows)) {
    abort(
      "These likelihoods integrate out different parts with flat priors, so their ratio means nothing.",
      "Keep each term that has a flat start in every model, with {.code sd = 0} to hold it still. To test covariates,
       use {.code method = \"ml\"}."
    )
  }
}

#' Why one model cannot be a special case of another, or `NULL` if it may be
#' @param fits List of two fits, the smaller first.
#' @param rows List: their rows, from `common_observations()`.
#' @noRd
why_not_nested <- function(fits, rows) {
  specs <- lapply(fits, `[[`, "spec")
  families <- lapply(specs, function(spec) paste(family_names(spec$families), family_links(spec$families)))
  limits <- c("nbinomial log" = "poisson log", "t identity" = "gaussian identity")
  recursions <- lapply(specs, function(spec) if (length(unlist(spec$recursion$lags))) spec$recursion)
  states <- vapply(fits, function(fit) length(state_reports(fit)) > 0L, NA)
  alike <- identical(families[[1L]], families[[2L]]) || identical(families[[1L]], unname(limits[families[[2L]]]))
  if (!alike || !identical(specs[[1L]]$recursion[["top"]], specs[[2L]]$recursion[["top"]])) {
    "their families, links or categories differ"
  } else if (!has_wrapping(specs[[2L]]$wrapping, specs[[1L]]$wrapping)) {
    "their transforms or their models of zeros or of the dispersion differ"
  } else if (!have_same_weights(fits, rows)) {
    "their weights or known errors differ"
  } else if (states[1L] > states[2L] || !has_recursion(recursions[[2L]], recursions[[1L]])) {
    "it has dynamics that the other lacks"
  } else if (!identical(arithmetic_of(specs[[1L]]), arithmetic_of(specs[[2L]]))) {
    inform("The arithmetic of two formulas differs, so check that the smaller model is a special case of the larger.")
    NULL
  } else if (!spans_covariates(fits, rows)) {
    "it has a covariate that the other lacks"
  }
}

#' @inheritParams why_not_nested
#' @noRd
have_same_weights <- function(fits, rows) {
  own <- function(fit, rows) {
    value <- function(key, absent) rep_len(fit$frame$values[[key]] %||% absent, fit$frame$rows)[rows]
    c(value("weights", 1), value("se", 0))
  }
  isTRUE(do.call(all.equal, unname(Map(own, fits, rows))))
}

#' What joins a spec's `predictors`, or `NULL`
#' @param spec Spec.
#' @noRd
arithmetic_of <- function(spec) if (has_arithmetic(spec)) spec$nonlinear$expressions

#' Whether one recursion has all the lags of another
#' @param larger,smaller Lists as in `spec$recursion`, or `NULL` for none.
#' @noRd
has_recursion <- function(larger, smaller) {
  is.null(smaller) || (identical(smaller$kind, larger$kind) && all(unlist(Map(`%in%`, smaller$lags, larger$lags))))
}

#' Whether the covariates of the second of two fits span those of the first, beside a constant
#' @inheritParams why_not_nested
#' @noRd
spans_covariates <- function(fits, rows) {
  design <- function(fit, rows) {
    x <- fixed_design(fit$spec, fit$frame)
    cbind(1, if (is.null(fit$frame$part) && is.null(fit$spec$nonlinear)) x[rows, , drop = FALSE] else x)
  }
  # Beside sides, each predictor is compared with its namesake.
  designs <- function(fit, rows) {
    if (is.null(fit$spec$nonlinear) || has_arithmetic(fit$spec)) {
      return(stats::setNames(list(design(fit, rows)), mean_predictor))
    }
    lapply(predictor_specs(fit$spec), function(own) design(revise_fit(fit, spec = own), rows))
  }
  x <- Map(designs, fits, rows)
  spans <- function(small, large) {
    NROW(small) == NROW(large) && all(colSums(qr.resid(qr(large), small)^2) <= 1e-12 * colSums(small^2))
  }
  all(unlist(Map(spans, x[[1L]], x[[2L]][names(x[[1L]])])))
}

#' Whether one wrapping has another as a special case
#' @param larger,smaller Lists: those of two specs.
#' @noRd
has_wrapping <- function(larger, smaller) {
  added <- setdiff(larger$sides, smaller$sides)
  identical(larger$transform, smaller$transform) && all(smaller$sides %in% larger$sides) && !"hurdle" %in% added
}
