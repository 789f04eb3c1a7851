# The vector autoregression. `term-definitions.R` says what a term's list holds.
#
# The core has its parametrisation and its Gibbs steps. Its hyperparameters are the intercept, the transition by column,
# and the innovations' sds and correlations; their priors are in `term$conjugate`.

special_var1 <- list(
  arguments = function(intercept = NULL, transition = NULL, precision = NULL, stationary = FALSE) NULL,
  spans = TRUE,
  prepare = function(term, context) {
    if (!term$shared) {
      abort("The groups of {term$where} must share its parts.")
    }
    parts <- term[["parts"]]
    term$states <- term$firsts <- if (is.null(parts)) {
      term$name %||% "var"
    } else {
      paste0(term$name, "_"[length(term$name)], parts)
    }
    scales <- if (length(parts)) context$scales$parts else list(context$scales)
    term$restricted <- term_option(term, "stationary", check_flag)
    term$stationary <- term$restricted
    term$vague <- is.null(term$options$intercept) && is.null(term$options$initial)
    coefficients <- var1_coefficients(term, scales)
    innovations <- var1_innovations(term, vapply(scales, `[[`, 0, "change"))
    term$conjugate <- c(coefficients[c("mean", "sd")], innovations["wishart"], list(stationary = term$restricted))
    c(term, list(hypers = c(coefficients$hypers, innovations$hypers), times = "grid", absorbs = "(Intercept)"))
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
#' @param term List from `read_special()`, with its `states`.
#' @param change Numeric vector: each state's scale.
#' @noRd
var1_innovations <- function(term, change) {
  count <- length(change)
  what <- paste("`precision` in", term$where)
  given <- term$options$precision %||% prior_wishart(count + 1, diag(16 / change^2, count) / (count + 1))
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
  names <- c(sprintf("sd(%s)", term$states), sprintf("cor(%s,%s)", term$states[pairs[, 2L]], term$states[pairs[, 1L]]))
  kinds <- rep(c("log_precision", "correlation"), c(count, nrow(pairs)))
  starts <- c(-log(diag(covariance)), 2 * atanh(stats::cov2cor(covariance)[pairs]))
  words <- if (free) sprintf("Wishart(df %.3g) on the precision matrix", given$df) else NA
  list(
    hypers = unname(Map(conjugate_hyper, kinds, names, starts, words)),
    wishart = if (free) list(df = given$df, inverse_scale = given$df * covariance)
  )
}

#' The equations of a `var1()` term, whose coefficients are the parameters of the core's parametrisation
#' @param term List from `prepare_special()`.
#' @param grid List from `new_grid()`.
#' @param part Factor: the part of each row, or `NULL`.
#' @noRd
var1_path <- function(term, grid, part) {
  count <- length(term$states)
  own <- seq_len(count)
  # The intercepts multiply one more node, which is exactly one.
  size <- check_size(count * as.double(grid$size), term$where) + 1
  firsts <- if (term$stationary && is.null(term$initial)) grid$first else integer()
  at <- function(cells) lapply(own, function(k) cells + (k - 1L) * grid$size)
  equations <- function(cells, lagged, before) {
    columns <- c(at(cells), list(rep(size, length(cells))), if (lagged) at(cells - 1L))
    lapply(own[length(cells) > 0L], function(i) {
      used <- which(seq_along(columns) <= i | seq_along(columns) > count)
      values <- lapply(used, function(j) list(value = 1, parameter = as.integer(before + (j - 1L) * count + i)))
      penalty(stencil(columns[used], values), 1)
    })
  }
  penalties <- c(
    list(unit_nodes(size)),
    equations(grid$later, TRUE, 0L),
    equations(firsts, FALSE, count * (2L * count + 1L))
  )
  states <- lapply(at(seq_len(grid$size)), function(nodes) stencil(list(nodes)))
  loads <- lapply(own, function(k) list(states[[k]], if (is.null(part)) 1 else as.double(as.integer(part) == k)))
  constant <- -count * (length(grid$later) + length(firsts)) * log(2 * pi) / 2
  parametrisation <- list(
    tag = "autoregression",
    prior = term$conjugate,
    states = term$states,
    later = as.integer(grid$later),
    firsts = as.integer(firsts),
    hypers = seq_along(term$hypers)
  )
  path <- new_path(size, states, NULL, function(k) take_rows(states[[k]], grid$first), loads, constant)
  c(path, list(penalties = penalties, parametrisation = parametrisation))
}

#' The core's Gibbs steps for a model
#' @param model List from `build_model()`.
#' @noRd
conjugate_blocks <- function(model) {
  locate <- function(block) {
    reports <- model$reports[state_reports(model)[block$states]]
    c(block, list(outputs = vapply(reports, function(report) as.integer(report$outputs[1L]), 0L)))
  }
  lapply(Filter(function(block) any(have(model$hypers[block$hypers], "conjugate")), model$blocks), locate)
}

#' Whether some hyperparameters are drawn by the Gibbs steps of such blocks
#' @param fit Fit or model.
#' @noRd
has_conjugates <- function(fit) any(have(fit$hypers, "conjugate"))
