#' Links and autoregressions, as R-INLA's scripts compute them
#'
#' @param x Numeric vector.
#' @param inverse Flag: apply the other direction?
#' @param pac,phi Numeric vectors: an autoregression's partial autocorrelations, and its coefficients.
#' @param lag.max Whole number.
#' @return A numeric vector. Autocorrelations start at lag 0.
#' @examples
#' inla.link.invlogit(0:2)
#' inla.ar.pacf2acf(c(0.5, -0.2), 5)
#' @name inla.link
NULL

# nolint start: object_name_linter. These are R-INLA's names.

#' @rdname inla.link
#' @export
inla.link.logit <- function(x, inverse = FALSE) apply_link("logit", x, inverse)

#' @rdname inla.link
#' @export
inla.link.invlogit <- function(x, inverse = FALSE) apply_link("logit", x, !check_flag(inverse, "`inverse`"))

#' @rdname inla.link
#' @export
inla.link.probit <- function(x, inverse = FALSE) apply_link("probit", x, inverse)

#' @rdname inla.link
#' @export
inla.link.invprobit <- function(x, inverse = FALSE) apply_link("probit", x, !check_flag(inverse, "`inverse`"))

#' @rdname inla.link
#' @export
inla.link.cloglog <- function(x, inverse = FALSE) apply_link("cloglog", x, inverse)

#' @rdname inla.link
#' @export
inla.link.invcloglog <- function(x, inverse = FALSE) apply_link("cloglog", x, !check_flag(inverse, "`inverse`"))

#' @rdname inla.link
#' @export
inla.link.log <- function(x, inverse = FALSE) apply_link("log", x, inverse)

#' @rdname inla.link
#' @export
inla.link.invlog <- function(x, inverse = FALSE) apply_link("log", x, !check_flag(inverse, "`inverse`"))

#' @rdname inla.link
#' @export
inla.ar.pacf2phi <- function(pac) {
  check_rows(is.na(check_values(pac, "`pac`")) | abs(pac) >= 1, pac, "`pac`", "between -1 and 1")
  as.double(unlist(Reduce(next_order, pac, list())))
}

#' @rdname inla.link
#' @export
inla.ar.phi2pacf <- function(phi) {
  partial_autocorrelations(check_rows(!is.finite(check_values(phi, "`phi`")), phi, "`phi`", "finite"), "`phi`")
}

#' @rdname inla.link
#' @export
inla.ar.pacf2acf <- function(pac, lag.max = length(pac)) {
  lag.max <- check_number(lag.max, "`lag.max`", min = 0, max = 1e7, whole = TRUE)
  unname(stats::ARMAacf(c(inla.ar.pacf2phi(pac), 0), lag.max = lag.max))[0:lag.max + 1L]
}

#' @rdname inla.link
#' @export
inla.ar.phi2acf <- function(phi, lag.max = length(phi)) inla.ar.pacf2acf(inla.ar.phi2pacf(phi), lag.max)

# nolint end

#' @param link String: a name in `link_functions`.
#' @param x,inverse Any objects: the user's.
#' @noRd
apply_link <- function(link, x, inverse) {
  link_functions[[link]][[if (check_flag(inverse, "`inverse`")) "inverse" else "link"]](check_values(x, "`x`"))
}
