# Student's t, scaled so that its first hyperparameter gives its sd. `family-definitions.R` says what the list holds.
family_t <- list(
  links = "identity",
  gcv = TRUE,
  size = "scale",
  subject = "",
  hypers = function() {
    precision <- c("precision for the student-t observations%s", "log precision for the student-t observations%s")
    dof <- c("degrees of freedom for student-t%s", "dof_intern for student-t%s")
    list(
      hyper_default("log_precision", c("prec", "precision"), "sd(%s)", precision, "loggamma", c(1, 5e-5), 0),
      hyper_default("above_two", "dof", "df(%s)", dof, "pc.dof", c(15, 0.5), 5)
    )
  },
  defaults = function(scale, y, size) c(family_gaussian$defaults(scale), list(df = default_df())),
  unit = function(y, size) 1 / mean(size),
  check = function(...) family_gaussian$check(...),
  linked = function(y, size) y,
  moments = function(...) family_gaussian$moments(...),
  cdf = function(y, mu, size, theta) stats::pt((y - mu) / t_scale(size, theta), 2 + exp(theta[[2L]])),
  log_density = function(y, mu, size, theta) {
    stats::dt((y - mu) / t_scale(size, theta), 2 + exp(theta[[2L]]), log = TRUE) - log(t_scale(size, theta))
  },
  random = function(mu, size, theta) mu + t_scale(size, theta) * stats::rt(length(mu), 2 + exp(theta[[2L]])),
  edge = function(y, size, theta) list(mu = y, width = 1.2 * t_scale(size, theta))
)

# The same with two or fewer degrees of freedom, which `dynla()` chooses by itself. It has a scale but no sd, and its
# centre stands for its mean.
family_t_scale <- c(
  list(
    name = "t",
    entry = "none",
    unbounded = TRUE,
    moments = function(mean, variance, size, theta) list(mean, variance + Inf),
    cdf = function(y, mu, size, theta) stats::pt((y - mu) * exp(theta[[1L]] / 2) * sqrt(size), exp(theta[[2L]])),
    log_density = function(y, mu, size, theta) {
      root <- exp(theta[[1L]] / 2) * sqrt(size)
      stats::dt((y - mu) * root, exp(theta[[2L]]), log = TRUE) + log(root)
    },
    random = function(mu, size, theta) mu + stats::rt(length(mu), exp(theta[[2L]])) / sqrt(exp(theta[[1L]]) * size),
    edge = function(y, size, theta) list(mu = y, width = 1.5 * exp(-theta[[1L]] / 2) / sqrt(size))
  ),
  family_t[c("subject", "links", "gcv", "size", "hypers", "defaults", "unit", "check", "linked")]
)

#' @param size Numeric vector: the multiplier of the precision.
#' @param theta List of two numeric vectors.
#' @noRd
t_scale <- function(size, theta) sqrt(exp(-theta[[1L]]) / (size * (1 + 2 * exp(-theta[[2L]]))))
