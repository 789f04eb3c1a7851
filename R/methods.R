#' Coefficients and fitted values
#'
#' @param object Fit from [dynla()] or [inla()].
#' @param type String: `"response"` for the inverse link of the predictor (a rate or a probability,
#'   without exposure or trials), or `"link"` for the linear predictor.
#' @param ... Not used.
#' @return A numeric vector of posterior means: one for each coefficient, or one for each row of the
#'   data, including the rows whose response is missing.
#' @examples
#' fit <- dynla(breaks ~ tension, warpbreaks, family = "poisson")
#' coef(fit)
#' head(fitted(fit))
#' @export
coef.dynla <- function(object, ...) {
  table <- coefficient_table(check_result(object))
  stats::setNames(table$estimate, rownames(table))
}

#' @rdname coef.dynla
#' @export
fitted.dynla <- function(object, type = "response", ...) {
  summaries <- check_result(object)$summaries
  (summaries[[check_choice(type, c("response", "link"), "`type`")]] %||% summaries$link)[[1L]]
}
