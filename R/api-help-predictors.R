#' Nonlinear predictors
#'
#' With `predictors`, a list of named one-sided formulas, the right side of [dynla()]'s formula is arithmetic on those
#' predictors and on the data. Its value is the predictor before the link. So `y ~ a * (1 + s)` with
#' `predictors = list(a = ~ trend(), s = ~ 0 + season(12))` is a season that multiplies its trend, and `~ 1` is one
#' unknown constant, as in [stats::nls()]. Each predictor may have covariates, offsets and [terms][dynla-terms], whose
#' names gain its own: `a.level`, `a.x`, `sd(a.level)`. There can be 15.
#'
#' @section Arithmetic:
#' A predictor may pass through `+ - * / ^`, comparisons, `&`, `|`, `!`, your own functions of those, and:
#'
#' `abs()`, `atan()`, `cos()`, `cosh()`, `dnorm()`, `exp()`, `expm1()`, `gamma()`, `ifelse()`, `lbeta()`, `lchoose()`,
#' `lgamma()`, `log()`, `log1p()`, `log2()`, `log10()`, `plogis()`, `pmax()`, `pmin()`, `pnorm()`, `qlogis()`, `sin()`,
#' `sinh()`, `softplus()`, `sqrt()`, `tan()` and `tanh()`.
#'
#' `softplus(x)` is `log(1 + exp(x))`. A part of the formula that names no predictor may be any R code. A comparison has
#' no slope, so write a threshold that is to be estimated as `plogis((x - at) / width)`.
#'
#' @section Starts and priors:
#' There are no starting values to give. A pilot fit takes each predictor to be a constant, from many starts, and the
#' slopes there carry the data's [scales][dynla-defaults] over to each predictor. Its intercept has a normal prior about
#' the pilot's value, with an sd of at least twice that value's size; [summary()] prints it. Write `exp(a)` for a
#' quantity that must be positive. Where a change of sign gives the same fit, the pilot prefers positive values.
#'
#' @section Methods:
#' Every [method][dynla-methods] serves. The default corrects the mode for the curvature of the arithmetic, and where
#' that is not enough it runs chains, which take seconds. Under `"ml"`, a model with no states has the estimates of
#' [stats::nls()] or [stats::glm()]. The filter replaces the arithmetic by its tangent, and takes a new one as later
#' observations move the predictors, so its first few predictions are rough.
#'
#' @section A covariate that is a state:
#' A row whose covariate is missing loses its response. To keep it, or to allow for error in the covariate, make the
#' covariate a second column of the response, and its true value a predictor. The right side is then `cbind()` of the
#' arithmetic for each column, as in the last example. If the covariate has gaps but no error, fix its noise at a small
#' value. Without that, the data must tell the covariate's noise from its state, which they can if the state is smooth.
#'
#' @references Fahrmeir, L. and Wagenpfeil, S. (1997). Penalized likelihood estimation and iterative Kalman smoothing
#'   for non-Gaussian dynamic regression models. *Computational Statistics and Data Analysis*, 24, 295-320.
#' @examples
#' air <- dynla(AirPassengers ~ a * (1 + s), predictors = list(a = ~ trend(), s = ~ 0 + season(12)))
#' plot(air, h = 24)
#'
#' parts <- list(top = ~state, half = ~1)
#' dynla(rate ~ top * conc / (half + conc), Puromycin, predictors = parts, method = "ml")
#'
#' # The price of petrol is missing for a year.
#' roads <- data.frame(Seatbelts)
#' roads$price <- replace(log(roads$PetrolPrice), 30:41, NA)
#' dynla(
#'   cbind(deaths = log(drivers), price) ~ cbind(base + effect * true, true), roads,
#'   predictors = list(base = ~ law + level() + season(12, sd = 0), effect = ~1, true = ~ level()),
#'   priors = list(observation = list(NULL, 0.001))
#' )
#' @name dynla-predictors
#' @seealso [custom_family()], for a log density in the same arithmetic.
NULL
