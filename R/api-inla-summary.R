#' Summarise a fit as R-INLA does
#'
#' The summary of an [inla()] fit has R-INLA's fields and layout, followed by every prior in force.
#'
#' @inheritParams summary.dynla
#' @param object,x Fit from [inla()], or its summary.
#' @param digits Whole number: the decimals to which `summary()` rounds, and the significant digits that are printed.
#' @param include.lincomb Flag: show any [linear combinations][inla.make.lincomb]?
#' @return A list of class `c("summary.dynla_inla", "summary.dynla")`. Where they apply it has the matrix `fixed`, the
#'   data frames `lincomb.derived`, `hyperpar` and `linear.predictor`, the character vectors `random.names` and
#'   `random.model`, and the fit's `dic`, `waic`, `mlik` and `cpo`. The fields of [summary.dynla()] follow.
#'   `print()` returns `x`, invisibly.
#' @examples
#' result <- summary(inla(dist ~ speed, data = cars, control.compute = list(dic = TRUE)))
#' result$fixed["speed", "mean"]
#' result
#' @method summary dynla_inla
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
summary.dynla_inla <- function(object, prob = 0.95, digits = 3L, include.lincomb = TRUE, ...) {
  # nolint end
  check_unused(list(...), "summary")
  object <- open_fit(object)
  own <- summary.dynla(object, prob)
  digits <- check_number(digits, "`digits`", min = 0, max = 22, whole = TRUE)
  rounded <- function(x) {
    if (!length(x)) NULL else if (is.list(x) && !is.data.frame(x)) lapply(x, round, digits) else round(x, digits)
  }
  fields <- list(
    fixed = rounded(as.matrix(object$summary.fixed)),
    lincomb.derived = if (check_flag(include.lincomb, "`include.lincomb`")) rounded(object$summary.lincomb.derived),
    hyperpar = rounded(object$summary.hyperpar),
    random.names = names(state_reports(object)),
    random.model = inla_fields$model.random(object),
    dic = rounded(object[["dic"]]),
    waic = rounded(object[["waic"]]),
    mlik = rounded(object$mlik),
    cpo = rounded(object[["cpo"]]),
    linear.predictor = rounded(object$summary.linear.predictor),
    family = family_names(object$spec$families)
  )
  # An absent field stays, as NULL, so that `$` does not complete its name to another's.
  fields <- c(own["call"], list(cpu.used = object$cpu.used %||% NA), fields, own[-1L])
  structure(fields, class = c("summary.dynla_inla", class(own)))
}

#' @rdname summary.dynla_inla
#' @method print summary.dynla_inla
#' @export
print.summary.dynla_inla <- function(x, digits = 3L, ...) {
  cat("Call:", deparse(x$call), sep = "\n")
  cat("\n", sprintf("Family: %s\n", x$families), sep = "")
  if (!is.null(x$fixed)) {
    cat("\nFixed effects:\n")
    print(x$fixed)
  }
  if (!is.null(x$lincomb.derived)) {
    cat("\nLinear combinations (derived):\n")
    print(x$lincomb.derived)
  }
  if (length(x$random.names)) {
    cat("\nRandom effects:\n")
    cat(sprintf("  %s  %s\n", format(c("Name", x$random.names)), c("Model", x$random.model)), sep = "")
  }
  if (!is.null(x$hyperpar)) {
    cat("\nModel hyperparameters:\n")
    print(format(x$hyperpar, digits = digits, nsmall = 2L))
  }
  effective <- "Effective number of parameters"
  deviances <- c(x$dic$dic, x$dic[["dic.sat"]])
  labels <- sprintf("Deviance Information Criterion (DIC%s)", c("", ", saturated"))
  print_scores(c(deviances, x$dic$p.eff), c(labels[seq_along(deviances)], effective))
  print_scores(c(x$waic$waic, x$waic$p.eff), c("Watanabe-Akaike information criterion (WAIC)", effective))
  print_scores(x$mlik[1L], "Marginal log-Likelihood")
  if (!is.null(x$cpo)) {
    cat("CPO and PIT are computed\n")
  }
  print_priors(x)
  cat("\n")
  print_integration(x)
  invisible(x)
}

#' @param values Numeric vector, or `NULL` to print nothing.
#' @param labels Character vector.
#' @noRd
print_scores <- function(values, labels) {
  if (length(values)) {
    cat("\n", sprintf("%s %.2f\n", format(paste0(labels, ":")), values), sep = "")
  }
}
