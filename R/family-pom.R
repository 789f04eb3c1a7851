#' An ordered response with one predictor, whose hyperparameters are its first threshold and the logs of the gaps
#' @param noise String: the link whose inverse is the distribution of its error.
#' @param lowest Number: its first category.
#' @return A family's list, as `family.R` describes.
#' @noRd
cumulative_family <- function(noise, lowest) {
  # The threshold above each `y`, which is infinite for the last category.
  above <- function(y, theta) {
    cuts <- cbind(
      -Inf,
      matrix(unlist(Reduce(function(cut, gap) cut + exp(gap), theta, accumulate = TRUE)), ncol = length(theta)),
      Inf
    )
    cuts[cbind(rep_len(seq_len(nrow(cuts)), length(y)), pmin(pmax(c(y) - lowest + 2, 1), ncol(cuts)))]
  }
  cdf <- function(y, mu, size, theta) link_functions[[noise]]$inverse(above(y + 0 * mu, theta) - mu)
  list(
    links = "identity",
    noise = noise,
    lowest = lowest,
    discrete = TRUE,
    size = "none",
    cdf = cdf,
    log_density = function(y, mu, size, theta) log(cdf(y, mu, size, theta) - cdf(y - 1, mu, size, theta)),
    random = function(mu, size, theta) {
      luck <- stats::runif(length(mu))
      lowest + Reduce(`+`, lapply(seq_along(theta), function(k) luck > cdf(lowest + k - 1, mu, size, theta)))
    },
    moments = function(mean, variance, size, theta) {
      nodes <- if (any(variance > 0)) seq(-5, 5, by = 0.5) else 0
      sums <- list(0, 0)
      for (k in seq_along(theta)) {
        beyond <- function(z) {
          stats::dnorm(z) / sum(stats::dnorm(nodes)) * (1 - cdf(lowest + k - 1, mean + z * sqrt(variance), size, theta))
        }
        chance <- Reduce(`+`, lapply(nodes, beyond))
        sums <- list(sums[[1L]] + chance, sums[[2L]] + (2 * k - 1) * chance)
      }
      list(lowest + sums[[1L]], sums[[2L]] - sums[[1L]]^2)
    },
    edge = function(y, size, theta) {
      last <- lowest + length(theta) - 1
      width <- if (noise == "logit") 1.7 else 1
      list(mu = above(pmin(pmax(y, lowest), last), theta), width = width, limits = list(y >= lowest, y > last))
    }
  )
}

# The response of `fit_acop()`.
family_acop <- c(cumulative_family("probit", 0), list(entry = "fit_acop"))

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
    default <- hyper_default(
      "plain",
      character(),
      sprintf("theta%d(%%s)", k),
      rep(sprintf("theta%d for POM", k), 2L),
      "flat",
      NULL,
      start
    )
    own <- read_hypers(
      list(default),
      given[[k]][intersect(c("initial", "fixed"), names(given[[k]]))],
      "observation",
      where
    )[[1L]]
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

#' The law that holds that density
#' @param family List: the family in a spec.
#' @noRd
pom_law <- function(family) {
  tape <- new_tape()
  count <- length(family$hypers)
  tape_law(tape, pom_log_prior(trace_hypers(tape, count), family$concentration), count)
}
