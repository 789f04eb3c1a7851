#' Add rows to a fit, or fit it again with other changes
#'
#' The search for the hyperparameters starts from the old fit's modes, beside its usual starts, so the answer
#' is that of a new fit. Default priors are scaled to the new data. As for [stats::lm()], the data and any other
#' variables are sought by name where `update()` is called.
#'
#' @section Appending rows:
#' `update(fit, append = rows)` needs only the fit and the new rows, so it suits a job that runs each day on a stored
#' fit. The rows are read as `newdata` is in [predict.dynla()], and must hold the response.
#'
#' A row at a time that the fit has, in the same group, replaces that row, and a message says if the response changed.
#' One in a gap fills it. Such rows are refused, with nothing lost, where their meaning is open or they would change
#' others: if the fit has several rows at a time, or lags, or a covariate such as `cumsum(x)`. So are times before the
#' first, and between steps.
#'
#' A fit of 2,000 rows or more by the default method keeps the posterior of its last states and its coefficients, if
#' those are at most 40. Later rows then take that for their prior, and reweight the integration points, so appending
#' and forecasting do not pass through the past. Any other question does, once for each call. The model is fitted again
#' when the weights grow uneven, and after every 100 rows or 0.5% more, so no error builds up. Any other fit is fitted
#' again at once, from its old modes.
#'
#' @param object Fit of any kind.
#' @param formula. Formula: a change, as for [stats::update.formula()]. A data frame or series here is taken
#'   as `data`.
#' @param ... Arguments of the call to replace, by name; most often `data`, with all the rows, old and new.
#' @param append Data frame, list or series of new observations, or a vector of the response's next values; or `NULL`.
#'   It goes with no other change, and not with a fit of [inla()].
#' @return A fit.
#' @examples
#' early <- window(Seatbelts, end = c(1980, 12))
#' fit <- dynla(VanKilled ~ level() + season(12), early, family = "poisson")
#' longer <- update(fit, . ~ . + law, data = Seatbelts)
#' coef(longer)
#'
#' predict(update(dynla(Nile ~ level()), append = 1200), h = 1)
#' @importFrom stats update
#' @method update dynla
#' @export
# nolint start: object_name_linter. The generic's own names.
update.dynla <- function(object, formula. = NULL, ..., append = NULL) {
  # nolint end
  fit <- open_fit(object, summarised = FALSE, averaged = TRUE)
  caller <- parent.frame()
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (is.null(append)) {
    return(update_call(fit, formula., substitute(formula.), changes, caller))
  }
  if (!is.null(formula.) || length(changes) || follows_inla(fit$spec)) {
    abort("{.arg append} goes with no other change, and not with {.fn inla}.", "Give all the rows as {.arg data}.")
  }
  if (!is.null(fit$spec$predvars[["subset"]]) && is.null(fit$spec$predvars[["appended"]])) {
    inform("The fit's {.arg subset} chose among its own data. Every row of {.arg append} is added.")
  }
  append_fit(fit, read_observed_rows(fit, append, "`append`", caller))
}

#' A fit's call, changed and evaluated again
#' @param fit Fit.
#' @param change Any object: the user's `formula.`, whose expression is `code`.
#' @param code Expression.
#' @param changes List of the expressions of other arguments.
#' @param caller Environment.
#' @noRd
update_call <- function(fit, change, code, changes, caller) {
  entry <- if (is_auto(fit)) "dynla_auto" else fit$spec$entry
  formula <- fit_formula(if (is_auto(fit)) fit$search else fit, caller)
  if (inherits(change, "formula")) {
    formula <- (if (has_arithmetic(fit$spec)) update_arithmetic else stats::update.formula)(formula, change)
  } else if (!is.null(change)) {
    if ("data" %in% names(changes)) {
      abort("{.arg formula.} must be a formula, but is {describe(change)}.")
    }
    changes$data <- code
  }
  if (!is.null(fit$spec$predvars[["appended"]]) && is.null(changes[["data"]])) {
    if (is.null(change) && !length(changes)) {
      return(refit_whole(fit, fit$spec, revise_frame(fit$frame, y = fit$frame$counts %||% fit$frame$y)))
    }
    abort("The fit has appended rows, which the data of its call lack.", "Give all the rows as {.arg data}.")
  }
  check_options(changes, c("append", setdiff(names(formals(get(entry))), c("formula", "..."))), "`update()`")
  shown <- as.list(fit$call)
  shown[c("formula", names(changes))] <- c(list(as.call(as.list(formula))), changes)
  arguments <- with_kept_arguments(with_fields(shown[-1L], formula = formula), fit, entry, changes)
  lost <- Filter(function(name) !exists(name, caller), all.vars(if (is.null(changes[["data"]])) shown[["data"]]))
  if (length(lost) && (is.symbol(shown$data) || call_name(shown$data) == "[[")) {
    abort("The fit's data, {.code {deparse1(shown$data)}}, are not to be found here.", "Give them as {.arg data}.")
  }
  again <- if (entry == "dynla") dynla_with(start = named_modes(fit)) else get(entry)
  updated <- user_code(eval(as.call(c(again, arguments)), caller), "the call to update")
  if (!is.null(changes[["data"]])) {
    check_data_used(updated$spec)
  }
  call <- plain_call(as.call(shown))
  if (is_auto(updated)) with_search_call(updated, call) else revise_fit(updated, call = call)
}

#' A call's arguments, with the values that its fit has kept. They could not be found again once it was saved.
#' @param arguments Named list.
#' @param entry String: the function that is called.
#' @inheritParams update_call
#' @noRd
with_kept_arguments <- function(arguments, fit, entry, changes) {
  known <- if (is_auto(fit)) fit$search[c("family", "transform", "step")] else fit$spec$arguments
  kept <- setdiff(names(known), c(names(changes), if (!is.null(changes[["family"]])) "link"))
  arguments[kept] <- known[kept]
  if (entry %in% c("dynla", "dynla_auto")) {
    arguments$control <- changes[["control"]] %||% fit$control
  } else if (entry == "inla") {
    arguments$control.mode <- arguments[["control.mode"]] %||% list(result = fit)
  }
  arguments
}

#' `update.formula()` for a right side that is arithmetic, which must not be simplified as terms are
#' @param old,new Formulas.
#' @noRd
update_arithmetic <- function(old, new) {
  put <- function(code, dot) do.call(substitute, list(code, list(. = dot)))
  old[[2L]] <- put(if (length(new) == 3L) new[[2L]] else quote(.), old[[2L]])
  `[[<-`(old, 3L, put(new[[length(new)]], old[[3L]]))
}

#' Refuse new data from which the formula takes nothing, as `Nile ~ level()` and `d$y ~ d$x` may not
#' @param spec Spec.
#' @noRd
check_data_used <- function(spec) {
  offered <- spec$predvars[["offered"]]
  sought <- c(sought_names(spec$formula), sought_names(spec$arguments[["predictors"]]))
  if (length(offered) && !any(sought %in% offered)) {
    abort(
      "The formula takes nothing from the new {.arg data}.",
      "Name the columns of {.arg data} in it, as in {.code y ~ level()}."
    )
  }
}

#' The names that some code looks up, which those after a `$` are not
#' @param code Any expression.
#' @noRd
sought_names <- function(code) {
  parts <- if (is.call(code)) as.list(code)[if (is_extraction(code)) 2L else -1L]
  if (is.call(code)) unlist(lapply(parts, sought_names)) else all.vars(code)
}
