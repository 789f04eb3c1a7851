#' Errors and warnings
#'
#' Every error that dynla raises has the class `dynla_error`, and every warning `dynla_warning`, so
#' a script can catch them with [tryCatch()]. A second class gives the kind.
#'
#' | Class | Meaning |
#' |---|---|
#' | `dynla_error_input` | The data, formula or an argument is invalid. The message names it. |
#' | `dynla_error_constant` | As well as that: a covariate does not vary. |
#' | `dynla_error_exact` | As well as that: the model reproduces the response exactly. |
#' | `dynla_error_numerical` | The posterior does not exist or could not be found. |
#' | `dynla_error_limit` | The model is past a [stated limit][dynla-limits]. |
#' | `dynla_error_worker` | A worker of [dynla_many()] was lost. |
#' | `dynla_error_internal` | A fault in dynla itself. R is unharmed; please report it. |
#' | `dynla_warning_multimodal` | The posterior has several modes, all in the fit; or GCV has several minima. |
#' | `dynla_warning_approximation` | The integration may be less accurate than usual. |
#' | `dynla_warning_convergence` | The search did not reach the top of a mode, or the chains have not mixed. |
#' | `dynla_warning_input` | The input is valid but may not mean what was intended. |
#'
#' @examples
#' tryCatch(
#'   inla(y ~ 1, family = "poisson", data = list(y = c(2, -1))),
#'   dynla_error_input = conditionMessage
#' )
#' @name dynla-conditions
NULL

#' A condition with a cli message
#' @param type `"error"`, `"warning"` or `"message"`.
#' @param kind String: the last part of its class.
#' @param message Character vector of cli templates: the cause, then remedies.
#' @param envir Environment of the templates.
#' @noRd
new_condition <- function(type, kind, message, envir) {
  # cli keeps a stack while it formats, which an interrupt could leave broken for the next message.
  format_line <- function(line) suspendInterrupts(cli::format_inline(gsub("\\s+", " ", line), .envir = envir))
  lines <- vapply(message, format_line, "")
  structure(
    list(message = cli::ansi_strip(paste(lines, collapse = "\n")), call = NULL),
    class = c(paste0("dynla_", type, "_", kind), paste0("dynla_", type), type, "condition")
  )
}

#' Raise a classed error, warning or message
#' @param ... Strings: cli templates, one a line.
#' @param kind String.
#' @param envir Environment of the templates.
#' @noRd
abort <- function(..., kind = "input", envir = parent.frame()) {
  stop(new_condition("error", kind, c(...), envir))
}

#' @inheritParams abort
#' @noRd
warn <- function(..., kind, envir = parent.frame()) {
  warning(new_condition("warning", kind, c(...), envir))
}

#' @inheritParams abort
#' @noRd
inform <- function(..., envir = parent.frame()) {
  condition <- new_condition("message", "input", c(...), envir)
  condition$message <- paste0(condition$message, "\n")
  message(condition)
}

#' Evaluate a user's expression, giving its failure a class and a subject
#' @param code Expression, evaluated lazily.
#' @param what String that names it; evaluated only on failure.
#' @noRd
user_code <- function(code, what) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "dynla_error")) {
      abort("Could not evaluate {what}: {conditionMessage(error)}")
    }
  })
}

#' Evaluate a fit that the user did not ask for
#' @param code Expression, evaluated lazily.
#' @return Its value, or `NULL` if the data that are left do not bear the model.
#' @noRd
quiet_refit <- function(code) {
  refused <- function(error) NULL
  tryCatch(
    suppressMessages(suppressWarnings(code, classes = "dynla_warning"), classes = "dynla_message"),
    dynla_error_input = refused,
    dynla_error_numerical = refused
  )
}
