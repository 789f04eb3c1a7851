# `post-joint.R` says what a joint family's list holds.
family_dirichlet <- list(
  joint = TRUE,
  links = "log",
  size = "none",
  hypers = function() list(),
  read = function(y, name, what) {
    y <- check_shares(whole_rows(y, name, what), what)
    list(columns = colnames(y), y = y, linked = log(y * guess_concentration(y[!is.na(y[, 1L]), , drop = FALSE])))
  },
  observed = function(y, size) y,
  lower = function(y, rows, size, link) {
    list(new_likelihood("dirichlet", link, c(t(rows)), c(t(y)), guess_concentration(y), ncol(y)))
  },
  shares = function(eta, link) softmax(eta),
  variance = function(share, eta, size) share * (1 - share) / (1 + concentration(eta)),
  cdf = function(y, share, eta, size) stats::pbeta(y, share * concentration(eta), (1 - share) * concentration(eta)),
  log_density = function(y, shares, eta) {
    Reduce(`+`, Map(function(y, eta) expm1(eta) * log(y) - lgamma(exp(eta)), y, eta)) + lgamma(concentration(eta))
  },
  random = function(shares, eta, size) {
    # The log of a gamma, in a form that a small shape cannot underflow.
    log_gamma <- function(shape) log(stats::rgamma(length(shape), shape + 1)) - stats::rexp(length(shape)) / shape
    softmax(lapply(eta, function(own) log_gamma(exp(pmax(pmin(own, 300), -300)))))
  }
)

#' @param eta List of numeric arrays: the log concentrations.
#' @noRd
concentration <- function(eta) Reduce(`+`, lapply(eta, function(own) exp(pmin(own, 300))))

#' A rough total concentration, from the changes between rows
#' @param y Numeric matrix of shares.
#' @noRd
guess_concentration <- function(y) {
  ratio <- if (nrow(y) > 1L) 2 * mean(y * (1 - y)) / mean(diff(y)^2) else 0
  min(max(ratio, ncol(y), na.rm = TRUE), 1e8)
}

#' Shares that are positive and sum to one
#' @param y Numeric matrix, whose rows must be near that, or near percentages.
#' @param what String.
#' @noRd
check_shares <- function(y, what) {
  for (row in utils::head(which(rowSums(y <= 0) > 0L), 1L)) {
    abort(
      "{what} must be positive under the Dirichlet family, but {.var {colnames(y)[y[row, ] <= 0][1L]}} is
       {min(y[row, ])} in row {row}.",
      "Merge that category with another, replace its zeros by a small share, or make the row missing. Counts suit the
       multinomial family."
    )
  }
  sums <- rowSums(y)
  whole <- if (abs(stats::median(sums, na.rm = TRUE) - 100) < 50) 100 else 1
  for (row in utils::head(which(abs(sums / whole - 1) > 0.03 + 1e-9), 1L)) {
    abort(
      "{what} must sum to 1 or 100 in each row, but row {row} sums to {signif(sums[row], 4L)}.",
      "Add a column for the rest, or divide the rows by their sums if only their ratios matter."
    )
  }
  if (any(abs(sums - 1) > 1e-8, na.rm = TRUE)) {
    inform("{what} {if (whole > 1) 'is in percent' else 'sums to nearly one'}, so each row is divided by its sum.")
  }
  y / sums
}

#' The `mean` and `sd` of the prior on the first observed time's mean log concentration, or `NULL` for none
#'
#' As the concentration grows the likelihood levels off, since the states can take over the noise. So under flat first
#' states the posterior would be improper. A slope, a season or a covariate can take later times there too, so the
#' default is also `spread` over all the observations.
#' @param spec,frame Lists: the model and its data.
#' @param given Any object: the user's `priors$observation`.
#' @param design Matrix from `fixed_design()`.
#' @noRd
concentration_prior <- function(spec, frame, given, design) {
  if (!is.null(given)) {
    prior <- read_normal(given, "the log concentration", "`priors$observation`")
    if (prior$sd == 0) {
      abort("{.code priors$observation} must be {.fn prior_normal} or {.fn prior_flat}, for the log concentration.")
    }
    return(if (prior$sd < Inf) prior)
  }
  vague <- function(term) "(Intercept)" %in% term[["absorbs"]] && (!term$proper || isTRUE(term[["vague"]]))
  flat <- any(spec$fixed$precision[colnames(design) %in% attr(design, "flat")] == 0, vapply(spec$terms, vague, NA))
  if (flat && !all(have(spec$terms, "columns"))) {
    list(mean = mean(frame$linked, na.rm = TRUE) + 0.5, sd = 1.5, spread = TRUE)
  }
}

#' A model with that prior
#' @param model Model.
#' @param prior List from `concentration_prior()`.
#' @param frame Frame.
#' @noRd
with_concentration <- function(model, prior, frame) {
  seen <- which(!is.na(frame$y))
  first <- seen[frame$position[seen] == min(frame$position[seen])]
  model <- with_predictor_prior(model, first, rep(1 / length(first), length(first)), prior$mean, prior$sd)
  if (!isTRUE(prior[["spread"]])) {
    return(model)
  }
  parts <- nlevels(frame$part)
  count <- length(seen) %/% parts
  sums <- rep(seq_len(count), each = parts)
  with_predictor_penalties(model, seen, rep(1 / parts, length(seen)), sums, prior$mean, prior$sd * sqrt(count))
}
