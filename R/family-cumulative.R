#' An ordered response with one predictor, whose hyperparameters are its first threshold and the logs of the gaps
#' @param noise String: the link whose inverse is the distribution of its error.
#' @param lowest Number: its first category.
#' @return A family's list, as `family-definitions.R` describes.
#' @noRd
cumulative_family <- function(noise, lowest) {
  # The threshold above each `y`, which is infinite for the last category.
  above <- function(y, theta) {
    cuts <- unlist(Reduce(function(cut, gap) cut + exp(gap), theta, accumulate = TRUE))
    cuts <- cbind(-Inf, matrix(cuts, ncol = length(theta)), Inf)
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
family_acop <- c(
  cumulative_family("probit", 0),
  list(entry = "fit_acop", check = function(y, size, what, size_what) check_counts(y, what, "acop"))
)
