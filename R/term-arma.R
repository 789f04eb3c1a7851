# `arma()`: a moving average of an autoregression. The nodes are that autoregression's, from `q` steps before each path.

special_arma <- list(
  arguments = function(p = 1, q = 1, sd = NULL, ar = NULL, ma = NULL) NULL,
  positional = 2L,
  graph = TRUE,
  prepare = function(term, context) {
    order <- function(name, coef) {
      own <- term_option(term, name, check_number, min = 0, max = 60, whole = TRUE)
      if (own == 0 && !is.null(term$options[[coef]])) {
        abort("{term$where} has {.arg {coef}}, but {.arg {name}} is 0.")
      }
      own
    }
    term$orders <- c(ar = order("p", "ar"), ma = order("q", "ma"))
    term$states <- term$name %||% "arma"
    coefficients <- function(kind, sign) {
      own <- list(states = paste(c(term$name, kind), collapse = "."), where = term$where, continuous = FALSE)
      own$options <- list(coef = term$options[[kind]])
      if (term$orders[[kind]]) ar_hypers(own, term$orders[[kind]], 1, kind, sign)
    }
    hypers <- c(single_sd(term, default_shares[["ar"]]), coefficients("ar", 1), coefficients("ma", -1))
    c(term, list(hypers = hypers, times = "grid", stationary = TRUE))
  },
  path = function(term, grid, theta, values) {
    if (is.null(theta[[1L]])) {
      return(zero_path(grid))
    }
    lags <- term$orders[["ma"]]
    ar <- 1L + seq_len(term$orders[["ar"]])
    depth <- sequence(tabulate(grid$path) + lags)
    # A moving average is invertible if the autoregression with the opposite coefficients is stationary.
    ma <- Reduce(next_order, lapply(theta[-c(1L, ar)], function(one) -tanh(one / 2)), list())
    state <- stencil(lapply(0:lags, function(lag) which(depth > lags) - lag), c(list(1), lapply(ma, `-`)))
    new_path(length(depth), list(state), ar_disturbances(depth, exp(theta[[1L]]), theta[ar], TRUE), NULL)
  }
)

#' Whether an `arma()` term is the whole of a Gaussian response's error, as it is in `arima()`
#'
#' White noise beside it would be another such process, which the data could hardly tell apart.
#' @param spec,frame Spec and frame.
#' @noRd
has_arma_errors <- function(spec, frame) {
  whole <- function(term) {
    cells <- paste(frame$position, values_of(term, frame)[["by"]], frame$part)[!is.na(frame$y)]
    !anyDuplicated(cells) && !identical(term$options[["sd"]], 0)
  }
  terms <- Filter(function(term) identical(term[["type"]], "arma"), spec$terms)
  is.null(frame$values[["weights"]]) && any(vapply(terms, whole, NA))
}
