#' Warn of several modes, with what each means and what would settle it
#' @param fit Fit.
#' @noRd
warn_about_modes <- function(fit) {
  major <- which(fit$posterior$masses > 0.01)
  if (length(major) < 2L) {
    return()
  }
  hypers <- free_hypers(fit)
  modes <- fit$posterior$modes[major, , drop = FALSE]
  # An sd under a tenth of its size in another mode has all but vanished.
  vanished <- sweep(modes, 2L, apply(modes, 2L, min)) > 2 * log(10) &
    rep(vapply(hypers, is_precision, NA), each = nrow(modes))
  meaning <- function(hyper) {
    if (isTRUE(hyper[["noise"]])) {
      "the observations have almost no noise"
    } else {
      paste(quoted(sd_subjects(list(hyper))), "hardly varies")
    }
  }
  line <- function(k) {
    meanings <- paste(vapply(hypers[vanished[k, ]], meaning, ""), collapse = ", and ")
    meanings <- if (any(vanished)) paste0(": ", if (nzchar(meanings)) meanings else "every part varies")
    paste0(describe_mode(fit, major[k]), meanings)
  }
  lines <- vapply(seq_along(major), line, "")
  warn(
    "The posterior of the hyperparameters has {length(major)} modes, and the fit averages over them:",
    sprintf("{lines[%d]}", seq_along(lines)),
    "{mode_advice(hypers, modes, colSums(vanished) > 0)}",
    kind = "multimodal"
  )
}

#' The priors that would leave one mode
#' @param hypers List: the free hyperparameters.
#' @param modes Matrix with one row a mode.
#' @param vanishing Logical vector: does each vanish in some mode?
#' @noRd
mode_advice <- function(hypers, modes, vanishing) {
  if (!any(vanishing)) {
    widest <- hypers[[which.max(apply(modes, 2L, function(theta) diff(range(theta))))]]
    return(sprintf(
      "They differ most in %s. If you know which is right, fix that or give it a firmer prior.",
      widest$name
    ))
  }
  suggest <- function(hyper, theta) {
    sd <- exp(-min(theta) / 2)
    # A gamma prior makes a mode of its own where it is far from the data; an exponential one on the sd does not.
    own <- hyper$prior == "loggamma"
    values <- if (own) paste0(signif(5 * sd, 2L), ", 0.01") else paste0("2, ", signif(sd^2, 2L))
    prior <- if (is.null(hyper[["labels"]])) "prior_%s(%s)" else "prior = \"%s\", param = c(%s)"
    names <- if (is.null(hyper[["labels"]])) c("invgamma", "pc") else c("loggamma", "pc.prec")
    sprintf("`%s` for %s", sprintf(prior, names[1L + own], values), hyper$name)
  }
  suggestions <- unlist(Map(suggest, hypers[vanishing], asplit(modes, 2L)[vanishing]))
  paste0("A prior on the scale of the data would settle it, such as ", paste(suggestions, collapse = " and "), ".")
}

#' One line on a mode: its mass, and the hyperparameters there
#' @param fit Fit.
#' @param k Integer: which mode.
#' @noRd
describe_mode <- function(fit, k) {
  value <- function(hyper, theta) paste(hyper$name, "=", signif(natural_scale(hyper)(theta), 3L))
  values <- Map(value, free_hypers(fit), fit$posterior$modes[k, ])
  sprintf("* %.0f%% at %s", 100 * fit$posterior$masses[k], paste(values, collapse = ", "))
}

#' A fit's modes, with the hyperparameters as column names
#' @param fit Fit.
#' @noRd
named_modes <- function(fit) `colnames<-`(hyper_points(fit)$modes, hyper_names(free_hypers(fit)))
