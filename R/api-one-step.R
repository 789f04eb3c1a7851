#' One-step-ahead predictions and residuals
#'
#' `one_step()` gives the distribution of each observation given those at earlier times, and
#' `residuals()` compares the observations with it. Under a good model the residuals are independent.
#'
#' A Kalman filter with an exact diffuse start gives them, at a cost linear in the length of the series. It
#' runs at each of the fit's integration points, so the hyperparameters keep their posterior given all the
#' data. The coefficients are learnt from the earlier observations, as the states are; but under `"ml"` they are held
#' at their estimates. Observations that are not Gaussian are taken in by expectation propagation, which goes back over
#' recent ones as later ones move their predictors, and a prediction keeps the skew that sparse counts give it. An [f()]
#' term that is not a process in time (cyclic, generic or constrained) is held whole, which limits it to 1,500 nodes.
#'
#' An observation that the earlier ones cannot yet predict is `diffuse`, and its prediction and residuals are `NA`.
#' Either some state or coefficient has only its flat or default prior so far; or, under a log link, the mean could
#' well be a thousand times both its own geometric mean and every earlier response.
#'
#' The faked zeros of an augmented [inla()] model count as its state equations, and have no predictions or residuals.
#'
#' @param fit,object Fit of any kind. An [observation-driven][fit_acp()] one needs no filter.
#' @param prob Number: the probability of the equal-tailed interval.
#' @param type String:
#'   * `"pearson"`: the observation less its one-step-ahead mean, over the one-step-ahead sd;
#'   * `"quantile"`: the normal score of its predictive probability, at most 8 in size. For counts this is
#'     randomised, following [set.seed()];
#'   * `"response"`: the observation less its one-step-ahead mean;
#'   * `"whitened"`, for categories and shares, as under [fit_acop()]: a matrix with a column for each but the last. The
#'     errors of their indicators, counts or shares are multiplied by the inverse of their covariance's Cholesky
#'     factor, so under a good model the columns are uncorrelated, with variance one. [check_fit()] tests them jointly;
#'   * `"auxiliary"`: a matrix of standardised disturbances given all the data, which [anomalies()] describes.
#' @param ... Not used.
#' @return `one_step()` returns a data frame with one row for each of the data's: `time`, `group` if there
#'   are groups, `observed`, `estimate`, `sd`, `lower`, `upper` and `diffuse`. `residuals()` returns a numeric
#'   vector with one value a row. [dynla-columns] says what they give for a response with several columns.
#' @examples
#' fit <- dynla(Nile ~ level())
#' head(one_step(fit))
#' acf(residuals(fit), na.action = na.pass)
#' @export
one_step <- function(fit, prob = 0.95) one_step_table(open_fit(fit, averaged = TRUE), interval_probs(prob))

#' @rdname one_step
#' @export
residuals.dynla <- function(object, type = "pearson", ...) {
  check_unused(list(...), "residuals")
  fit <- open_fit(object, averaged = !any(type %in% c("whitened", "auxiliary")))
  type <- check_choice(type, c("pearson", "quantile", "response", "whitened", "auxiliary"), "`type`")
  switch(
    type,
    whitened = whitened_residuals(fit),
    auxiliary = auxiliary_residuals(check_latent(fit, "`type = \"auxiliary\"`")),
    one_step_residuals(fit, type)
  )
}
