#' A model for fable
#'
#' `DYNLA()` defines a model for `fabletools::model()`. With any of dynla's [terms][dynla-terms] in its formula it is
#' fitted by [dynla()], and otherwise by [dynla_auto()]. The tsibble's index is the time.
#'
#' It has methods for `forecast()`, `generate()`, `components()`, `refit()`, `stream()`, `fitted()`, `residuals()`,
#' `report()`, `tidy()` and `glance()`, so `accuracy()` and `reconcile()` work on it.
#' * A forecast is a normal with the posterior's mean and sd if there is one Gaussian model, and otherwise 5,000 joint
#'   draws under a fixed seed.
#' * Fitted values and residuals are one step ahead.
#' * `components()` gives each term's part in the linear predictor, and a `remainder`. For an automatic fit they are
#'   those of its best model on the response's own scale. It needs the identity link.
#' * `refit()` always estimates again, since a posterior belongs to its data. `stream()` [appends][update.dynla].
#'
#' @param formula Formula, or a response alone, as for any model of fable. `trend()` and `season()` are dynla's own.
#' @param ... Further arguments of [dynla()] or [dynla_auto()], as values, such as `family = "poisson"`. A column is
#'   named in quotes, as in `exposure = "days"`.
#' @return A model definition.
#' @examplesIf requireNamespace("fabletools", quietly = TRUE)
#' deaths <- tsibble::as_tsibble(USAccDeaths)
#' fits <- fabletools::model(deaths, auto = DYNLA(value), own = DYNLA(value ~ level() + season()))
#' fabletools::forecast(fits, h = 3)
#' @rdname dynla-fable
#' @export
DYNLA <- function(formula, ...) { # nolint: object_name_linter. Fable's models have such names.
  if (!requireNamespace("fabletools", quietly = TRUE)) {
    abort("{.fn DYNLA} needs the package fabletools.")
  }
  # Fable calls these as methods of the definition, which it gives them as `self`.
  self <- NULL
  specials <- fabletools::new_specials(xreg = function(...) self$data, .required_specials = "xreg")
  train <- function(.data, specials, ...) {
    code <- rlang::get_expr(self$formula)
    fit_for_fable(if (call_name(code) == "~") code[[3L]] else 1, self$env, list(...), .data, specials)
  }
  class <- fabletools::new_model_class("DYNLA", train = train, specials = specials)
  fabletools::new_model_definition(class, !!rlang::enquo(formula), ..., .env = parent.frame())
}

#' The rows that fable gives a method, as a data frame with a `.time`, and a `.response` if they are observed
#' @param rows Tsibble.
#' @param specials List: what fable made of the formula, which is all of the data's columns.
#' @param observed Flag: is the one measured column of `rows` the response?
#' @noRd
fable_rows <- function(rows, specials, observed) {
  time <- rows[[tsibble::index_var(rows)]]
  time <- if (inherits(time, c("yearmonth", "yearquarter", "yearweek"))) as.Date(time) else time
  response <- if (observed) list(.response = rows[[tsibble::measured_vars(rows)[1L]]])
  new_table(c(list(.time = time), response, Filter(is.atomic, as.list(specials$xreg[[1L]]))))
}

#' A model's fit, with what it takes to fit it again
#' @param right Expression: the formula's right side.
#' @param env Environment of the formula.
#' @param arguments List: the user's others.
#' @inheritParams fable_rows
#' @noRd
fit_for_fable <- function(right, env, arguments, rows, specials) {
  formula <- eval(call("~", quote(.response), right), env)
  data <- fable_rows(rows, specials, TRUE)
  latent <- vapply(read_formula(formula, data, term_names())$latent, call_name, "")
  entry <- if (all(latent %in% setdiff(fixed_terms(), "season"))) quote(dynla_auto) else quote(dynla)
  fit <- eval(as.call(c(entry, formula, quote(data), list(time = ".time"), arguments)))
  rows <- rows[c(tsibble::index_var(rows), tsibble::measured_vars(rows)[1L])]
  structure(list(fit = fit, right = right, arguments = arguments, rows = rows), class = "DYNLA")
}

# nolint start: object_name_linter. These are the generics' own names.

#' @exportS3Method generics::forecast
forecast.DYNLA <- function(object, new_data, specials = NULL, ...) {
  fit <- object$fit
  new <- fable_rows(new_data, specials, FALSE)
  if (!is_auto(fit) && is_gaussian(fit$spec) && is.null(fit$spec$wrapping$transform)) {
    table <- predict.dynla(fit, new)
    return(distributional::dist_normal(table$estimate, table$sd))
  }
  paths <- unname(as.matrix(simulate.dynla(fit, 5000L, seed = 1L, newdata = new)))
  distributional::dist_sample(lapply(asplit(paths, 1L), c))
}

#' @exportS3Method generics::generate
generate.DYNLA <- function(x, new_data, specials = NULL, ...) {
  if (!is.null(new_data[[".innov"]])) {
    abort("{.fn DYNLA} simulates from its posterior, so it cannot take {.arg bootstrap} or given innovations.")
  }
  new <- fable_rows(new_data, specials, FALSE)
  path <- match(new_data$.rep, unique(new_data$.rep))
  first <- new[path == 1L, !names(new) %in% c(".rep", tsibble::key_vars(new_data)), drop = FALSE]
  paths <- as.matrix(simulate.dynla(x$fit, max(path), newdata = first))
  new_data$.sim <- paths[cbind(match(new$.time, first$.time), path)]
  new_data
}

#' @exportS3Method generics::components
components.DYNLA <- function(object, ...) {
  plain <- function(fit) is.null(fit$spec$wrapping) && all(family_links(fit$spec$families) == "identity")
  fit <- Find(plain, object$fit[["members"]] %||% list(object$fit))
  if (is.null(fit)) {
    abort(
      "The terms of this model do not add up to its response.",
      "Use {.code predict(type = \"terms\")} on its {.code fit}."
    )
  }
  table <- predict.dynla(fit, type = "terms")
  parts <- split(table$estimate, factor(table$term, unique(table$term)))
  rows <- object$rows
  response <- tsibble::measured_vars(rows)
  parts$remainder <- rows[[response]] - Reduce(`+`, parts)
  rows[names(parts)] <- parts
  total <- sum_code(lapply(names(parts), as.name))
  fabletools::as_dable(rows, !!as.name(response), "DYNLA", aliases = stats::setNames(list(total), response))
}

#' @exportS3Method generics::refit
refit.DYNLA <- function(object, new_data, specials = NULL, ...) {
  env <- list2env(object$fit$spec$predvars$constants, parent = globalenv())
  fit_for_fable(object$right, env, object$arguments, new_data, specials)
}

#' @exportS3Method fabletools::stream
stream.DYNLA <- function(object, new_data, specials = NULL, ...) {
  fit <- update.dynla(object$fit, append = fable_rows(new_data, specials, TRUE))
  with_fields(object, fit = fit, rows = vctrs::vec_rbind(object$rows, new_data[names(object$rows)]))
}

#' @export
residuals.DYNLA <- function(object, ...) residuals.dynla(object$fit, "response")

#' @export
fitted.DYNLA <- function(object, ...) object$fit$frame$y - residuals.DYNLA(object)

#' @exportS3Method fabletools::model_sum
model_sum.DYNLA <- function(x) "DYNLA"

#' @exportS3Method fabletools::report
report.DYNLA <- function(object, ...) print(object$fit)

#' @exportS3Method generics::tidy
tidy.DYNLA <- function(x, ...) tidy.dynla(x$fit, ...)

#' @exportS3Method generics::glance
glance.DYNLA <- function(x, ...) glance.dynla(x$fit, ...)

# nolint end
