# R-INLA's proportional odds. `family-definitions.R` says what a family's list holds.
family_pom <- c(
  cumulative_family("logit", 1),
  list(
    entry = "inla",
    check = function(y, size, what, size_what) {
      check_rows(y < 1 | y > 11 | y != round(y), y, what, "a class from 1 to at most 11 under the pom family")
      if (max(y, na.rm = TRUE) < 2) {
        abort("{what} must have at least two classes.")
      }
    },
    linked = function(y, size) stats::qlogis((rank(y) - 0.5) / length(y)),
    unit = function(y, size) 1,
    read_hypers = function(y, options, where) pom_hypers(y, options, where)
  )
)

#' The `hypers` of a pom family, and the `concentration` of their Dirichlet prior
#' @param y Numeric vector: its observed classes.
#' @param options List: R-INLA's options for it.
#' @param where String.
#' @noRd
pom_hypers <- function(y, options, where) {
  count <- max(y) - 1L
  given <- hyper_specs(rep(list(character()), count), options, where)
  if (length(unlist(lapply(given[-1L], `[`, c("prior", "param")))) || !all(given[[1L]][["prior"]] %in% "dirichlet")) {
    abort(
      "The thresholds in {where} have one joint prior, {.val dirichlet}, whose {.arg param} goes with {.arg theta1}."
    )
  }
  cuts <- stats::qlogis(cumsum(tabulate(y) + 1)[seq_len(count)] / (length(y) + count + 1))
  hyper <- function(k, start) {
    labels <- rep(sprintf("theta%d for POM", k), 2L)
    default <- hyper_default("plain", character(), sprintf("theta%d(%%s)", k), labels, "flat", NULL, start)
    options <- given[[k]][intersect(c("initial", "fixed"), names(given[[k]]))]
    own <- read_hypers(list(default), options, "observation", where)[[1L]]
    c(replace(own, "words", "Dirichlet on the classes' probabilities"), list(starts = start, joint = TRUE))
  }
  concentration <- check_number(given[[1L]][["param"]] %||% 3, paste("`param` in", where), min = 0, open = TRUE)
  list(hypers = Map(hyper, seq_len(count), c(cuts[1L], log(diff(cuts)))), concentration = concentration)
}

#' The log density of a pom family's hyperparameters
#' @param theta List of numbers, traced or not.
#' @param concentration Number.
#' @noRd
pom_log_prior <- function(theta, concentration) {
  cuts <- theta
  total <- lgamma((length(theta) + 1) * concentration) - (length(theta) + 1) * lgamma(concentration)
  for (k in seq_along(theta)) {
    if (k > 1L) {
      cuts[[k]] <- cuts[[k - 1L]] + exp(theta[[k]])
      total <- total + theta[[k]] + (concentration - 1) * log(-expm1(-exp(theta[[k]])))
    }
    total <- total - concentration * (log1p(exp(cuts[[k]])) + log1p(exp(-cuts[[k]])))
  }
  total
}

#' The parametrisation that holds that density
#' @param family List: the family in a spec.
#' @noRd
pom_parametrisation <- function(family) {
  tape <- new_tape()
  count <- length(family$hypers)
  tape_parametrisation(tape, pom_log_prior(trace_hypers(tape, count), family$concentration), count)
}
