# Tests of one-step-ahead residuals, for every kind of fit.

#' The residuals' `tests`, `autocorrelations` and `pit`
#' @param fit Fit.
#' @param lags Count, or `NULL`.
#' @noRd
test_residuals <- function(fit, lags) {
  assessed <- assess_one_step(fit)
  frame <- observation_frame(fit)
  # Faked zeros take up no time, wherever their rows are.
  frame <- revise_frame(frame, position = frame$position - cumsum(is_faked(fit, frame)))
  columns <- fit$spec$responses$columns
  # One matrix of each kind with a column for each of the response's own.
  if (!is.null(frame$part)) {
    assessed[c("pearson", "pit")] <- lapply(assessed[c("pearson", "pit")], function(x) as_wide(c(x), columns))
    frame <- wide_frame(frame)
  }
  # The residuals of a response that never varies are a smooth curve, which is no fault of the model.
  observed <- if (is.null(columns)) cbind(fit$frame$y) else observed_columns(fit$spec, fit$frame)
  constant <- apply(observed, 2L, function(y) length(unique(y[!is.na(y)])) == 1L)
  assessed$pearson[, constant] <- NA
  assessed$pearson[] <- apply(assessed$pearson, 2L, winsorised)
  assessed$whitened <- if (!any(constant)) assessed[["whitened"]]
  place <- series_places(fit$spec, frame)
  times <- length(unique(frame$position[rowSums(!is.na(assessed$pearson)) > 0L]))
  lags <- lags %||% max(min(30L, times %/% 5L), 1L)
  fitted <- dynamic_parameters(fit) / max(length(columns), 1L)
  serial <- function(x) lag_products(x, place, lags)
  of_column <- function(k) {
    own <- lapply(list(assessed$pearson[, k, drop = FALSE], assessed$pearson[, k, drop = FALSE]^2), serial)
    name <- columns[k] %||% NA_character_
    list(
      tests = bind_rows(list(
        test_row("Ljung-Box", name, ljung_box(own[[1L]], fitted)),
        test_row("Ljung-Box, squares", name, ljung_box(own[[2L]], 0))
      )),
      autocorrelations = list(
        category = rep(name, lags),
        lag = seq_len(lags),
        residuals = unlist(own[[1L]]$correlations),
        squares = unlist(own[[2L]]$correlations),
        pairs = own[[1L]]$pairs
      )
    )
  }
  each <- lapply(seq_len(ncol(assessed$pearson)), of_column)
  normality <- lapply(seq_len(ncol(assessed$pit)), function(k) {
    test_row("Jarque-Bera", if (ncol(assessed$pit) > 1L) columns[k] else NA, jarque_bera(pit_scores(assessed$pit[, k])))
  })
  joint <- if (!is.null(assessed[["whitened"]])) {
    products <- lag_products(assessed$whitened, place, min(lags, 10L))
    list(test_row("Hosking", NA, hosking(products, dynamic_parameters(fit))))
  }
  join <- function(lists) {
    table <- new_table(bind_rows(lists))
    if (is.null(columns)) table[names(table) != "category"] else table
  }
  list(
    tests = join(c(lapply(each, `[[`, "tests"), normality, joint)),
    autocorrelations = join(lapply(each, `[[`, "autocorrelations")),
    pit = assessed$pit[!is.na(assessed$pit)]
  )
}

#' @param test,category Strings.
#' @param result Numeric vector: a statistic that is chi-squared, and its degrees of freedom.
#' @noRd
test_row <- function(test, category, result) {
  own <- list(test = test, category = as.character(category), statistic = result[1L], df = result[2L])
  c(own, list(p_value = stats::pchisq(result[1L], result[2L], lower.tail = FALSE)))
}

#' The number of parameters that were free to flatten the residuals' autocorrelations
#' @param fit Fit.
#' @noRd
dynamic_parameters <- function(fit) {
  length(unlist(fit$spec$recursion$lags)) +
    sum(!vapply(free_hypers(fit), function(hyper) isTRUE(hyper[["noise"]]), NA)) +
    sum(!have(fit$hypers[faked_hypers(fit)], "fixed"))
}

#' A whole number for each row, such that rows some steps apart in one series differ by that, and no others are near
#' @param spec,frame Lists: the model and its data.
#' @noRd
series_places <- function(spec, frame) {
  group <- as.integer(row_groups(spec, frame) %||% integer(frame$rows))
  steps <- frame$position
  if (!spec$clock$discrete || !spec$clock$on_grid) {
    steps <- stats::ave(steps, group, FUN = function(own) match(own, sort(unique(own))))
  }
  steps + group * 2 * (max(steps) + 1e4)
}

#' The autocorrelations of the columns of a matrix, once they are centred and whitened
#'
#' Rows at one place are first summed, and scaled to keep their variance.
#' @param x Numeric matrix, whose incomplete rows are left out.
#' @param place Numeric vector from `series_places()`.
#' @param lags Count.
#' @return A list of the `count` of places; and, by lag, the numbers of `pairs` and the matrices of `correlations`.
#' @noRd
lag_products <- function(x, place, lags) {
  known <- stats::complete.cases(x)
  x <- scale(x[known, , drop = FALSE], scale = FALSE)
  places <- unique(place[known])
  index <- match(place[known], places)
  x <- rowsum(x, index) / sqrt(tabulate(index, length(places)))
  root <- tryCatch(chol(crossprod(x)), error = function(error) NULL)
  x <- if (is.null(root)) NA * x else x %*% backsolve(root, diag(ncol(x)))
  earlier <- lapply(seq_len(lags), function(lag) match(places - lag, places))
  product <- function(own) crossprod(x[!is.na(own), , drop = FALSE], x[own[!is.na(own)], , drop = FALSE])
  list(
    count = length(places),
    pairs = vapply(earlier, function(own) sum(!is.na(own)), 0L),
    correlations = lapply(earlier, product)
  )
}

#' Hosking's (1980) portmanteau statistic, and its degrees of freedom
#' @param products List from `lag_products()`.
#' @param fitted Number of parameters to allow for.
#' @noRd
hosking <- function(products, fitted) {
  used <- products$correlations[products$pairs > 0L]
  statistic <- products$count^2 * sum(vapply(used, function(own) sum(own^2), 0) / products$pairs[products$pairs > 0L])
  c(if (length(used)) statistic else NA, max(length(unlist(used)) - fitted, 1))
}

#' Its form for one column, by Ljung and Box (1978)
#' @inheritParams hosking
#' @noRd
ljung_box <- function(products, fitted) hosking(products, fitted) * c(1 + 2 / products$count, 1)

#' @param x Numeric vector, whose Jarque-Bera statistic is wanted with its degrees of freedom.
#' @noRd
jarque_bera <- function(x) {
  x <- x[!is.na(x)] - mean(x, na.rm = TRUE)
  x <- if (any(x != 0)) x / sqrt(mean(x^2)) else NA_real_
  c(length(x) * (mean(x^3)^2 / 6 + (mean(x^4) - 3)^2 / 24), 2)
}

#' Residuals of which none can swamp the rest
#'
#' One far out, as under an early prediction that is wide and skewed, would shrink every autocorrelation to nothing.
#' @param x Numeric vector, which may have missing values.
#' @noRd
winsorised <- function(x) {
  bound <- max(5, sqrt(sum(!is.na(x))) / 4) * max(1, stats::mad(x, 0, na.rm = TRUE), na.rm = TRUE)
  pmax(pmin(x, bound), -bound)
}
