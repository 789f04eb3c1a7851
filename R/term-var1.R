# The vector autoregression. `term-definitions.R` says what a term's list holds.
#
# The core has its parametrisation and its Gibbs steps. Its hyperparameters are the intercept, the transition by column,
# and the innovations' sds and correlations; their priors are in `term$conjugate`.

special_var1 <- list(
  arguments = function(intercept = NULL, transition = NULL, precision = NULL, stationary = FALSE, loading = NULL,
                       initial_precision = NULL) {
    NULL
  },
  spans = TRUE,
  prepare = function(term, context) {
    if (!term$shared) {
      abort("The groups of {term$where} must share its parts.")
    }
    parts <- term[["parts"]]
    scales <- if (length(parts)) context$scales$parts else list(context$scales)
    term$states <- if (is.null(parts)) term$name %||% "var" else paste0(term$name, "_"[length(term$name)], parts)
    term$absorbs <- "(Intercept)"
    if (!is.null(term$options[["loading"]])) {
      term <- with_loading(term, length(scales))
      scales <- state_scales(term, scales)
    }
    term$firsts <- term$states
    term$restricted <- term_option(term, "stationary", check_flag)
    if (is.null(term[["absorbs"]])) {
      # The columns keep their intercepts, so by default the states start about zero and have none.
      reach <- vapply(scales, function(own) diff(own$range), 0)
      term$options$intercept <- term$options[["intercept"]] %||% 0
      term$options["initial"] <- list(term$options[["initial"]] %||% if (!term$restricted) prior_normal(0, reach / 2))
    }
    term$stationary <- term$restricted
    term$vague <- is.null(term$options$intercept) && is.null(term$options[["initial"]])
    coefficients <- var1_coefficients(term, scales)
    change <- vapply(scales, `[[`, 0, "change")
    freedom <- length(change) + 1
    given <- term$options[["precision"]] %||% prior_wishart(freedom, diag(16 / change^2, length(change)) / freedom)
    innovations <- var1_innovations(given, term$states, paste("`precision` in", term$where))
    term$conjugate <- c(coefficients[c("mean", "sd")], innovations["wishart"], list(stationary = term$restricted))
    term$hypers <- c(coefficients$hypers, innovations$hypers)
    c(with_first_precision(term), list(times = "grid"))
  },
  path = function(term, grid, theta, values) var1_path(term, grid, values[["part"]])
)

#' A hyperparameter that has a Gibbs step
#' @param kind,name Strings.
#' @param start Number: its first value, on the internal scale.
#' @param words String that describes its prior, or `NA` if it is fixed at `start`.
#' @noRd
conjugate_hyper <- function(kind, name, start, words) {
  own <- if (is.na(words)) list(fixed = start) else c(flat_prior, list(words = words, joint = TRUE, conjugate = start))
  c(list(kind = kind, name = name), own)
}

#' The prior `mean` and `sd` of the intercept and the transition, and their `hypers`
#' @param term List from `read_special()`, with its `states`.
#' @param scales List with `data_scales()` for each state.
#' @noRd
var1_coefficients <- function(term, scales) {
  states <- term$states
  count <- length(states)
  change <- vapply(scales, `[[`, 0, "change")
  centre <- vapply(scales, function(own) mean(own$series()$value), 0)
  reach <- vapply(scales, function(own) diff(own$range), 0) + change
  names <- sprintf("transition(%s,%s)", states, rep(states, each = count))
  sds <- 0.5 * outer(change, change, `/`)
  given <- term$options$transition %||% prior_normal(diag(0.8, count), sds)
  what <- paste("`transition` in", term$where)
  for (size in lengths(if (is_prior(given)) given[c("mean", "sd")] else list(given))) {
    if (!size %in% c(0L, 1L, count^2)) {
      abort("{what} must be a {count} by {count} matrix, or a normal prior on one.")
    }
  }
  transition <- read_normal(given, names, what)
  start <- var1_start(matrix(transition$mean, count), transition$sd > 0, term)
  # By default the intercept lets the process settle wherever the data are, whatever the transition.
  drift <- c(centre - start %*% centre)
  default <- prior_normal(drift, 2 * c(reach + pmin(matrix(transition$sd, count), 2 * sds) %*% abs(centre)))
  names <- c(sprintf("intercept(%s)", states), names)
  intercept <- read_normal(term$options$intercept %||% default, states, paste("`intercept` in", term$where))
  prior <- Map(c, intercept, transition)
  starts <- c(ifelse(intercept$sd > abs(drift - intercept$mean) / 2, drift, intercept$mean), start)
  words <- replace(describe_normal(prior$mean, prior$sd), prior$sd == 0, NA)
  c(lapply(prior, unname), list(hypers = unname(Map(conjugate_hyper, "plain", names, starts, words))))
}

#' A first transition: the prior mean, with its free entries shrunk if it must be stationary
#' @param mean Matrix.
#' @param free Logical vector.
#' @param term List from `read_special()`.
#' @noRd
var1_start <- function(mean, free, term) {
  for (share in c(1, 0.95, 0.9, 0.8, 0.5, 0)) {
    start <- mean * ifelse(free, share, 1)
    if (!term$restricted || max(Mod(eigen(start, only.values = TRUE)$values)) < 1 - 1e-6) {
      return(start)
    }
  }
  abort("{.arg transition} in {term$where} must have every eigenvalue below 1 in size, if the process is stationary.")
}

#' The `hypers` of the innovations' covariance, and unless it is fixed its `wishart` prior
#' @param given Any object; must be a precision matrix, or a Wishart prior on one.
#' @param states Character vector: what the innovations are of.
#' @param what String.
#' @noRd
var1_innovations <- function(given, states, what) {
  count <- length(states)
  free <- is_prior(given) && given$form == "wishart"
  if (is_prior(given) && (!free || given$df <= count - 1)) {
    abort("{what} must be a matrix, or {.fn prior_wishart} with {.arg df} above {count - 1}, but is {format(given)}.")
  }
  mean <- if (free) given$df * given$scale else given
  mean <- matrix(
    system_array(if (is.numeric(mean) && length(mean) == 1L) rep(mean, count) else mean, count, count, what)[, , 1L],
    count
  )
  covariance <- if (isSymmetric(mean)) tryCatch(chol2inv(chol(mean)), error = function(error) NULL)
  if (is.null(covariance)) {
    abort("{what} must be symmetric and positive definite.")
  }
  pairs <- which(lower.tri(mean), arr.ind = TRUE)
  names <- c(sprintf("sd(%s)", states), sprintf("cor(%s,%s)", states[pairs[, 2L]], states[pairs[, 1L]]))
  kinds <- rep(c("log_precision", "correlation"), c(count, nrow(pairs)))
  starts <- c(-log(diag(covariance)), 2 * atanh(stats::cov2cor(covariance)[pairs]))
  words <- if (free) sprintf("Wishart(df %.3g) on the precision matrix", given$df) else NA
  list(
    hypers = unname(Map(conjugate_hyper, kinds, names, starts, words)),
    wishart = if (free) list(df = given$df, inverse_scale = given$df * covariance)
  )
}

#' The core's Gibbs steps for a model
#' @param model List from `build_model()`.
#' @noRd
conjugate_blocks <- function(model) {
  locate <- function(block) {
    first <- function(states) {
      vapply(model$reports[state_reports(model)[states]], function(report) as.integer(report$outputs[1L]), 0L)
    }
    with_fields(block, outputs = first(block$states), sources = first(block$sources))
  }
  lapply(Filter(function(block) any(have(model$hypers[block$hypers], "conjugate")), model$blocks), locate)
}

#' Whether some hyperparameters are drawn by the Gibbs steps of such blocks
#' @param fit Fit or model.
#' @noRd
has_conjugates <- function(fit) any(have(fit$hypers, "conjugate"))
