#' @rdname check_fit
#' @export
plot.dynla_check <- function(x, ...) {
  if (!length(x[["pit"]])) {
    abort("The check has no residuals to plot.")
  }
  table <- x$autocorrelations
  series <- if (is.null(table[["category"]])) {
    list(table)
  } else {
    split(table, factor(table$category, unique(table$category)))
  }
  colours <- rep_len(plot_colours, length(series))
  correlations <- function(name) {
    bars <- function(own, k) {
      lags <- own$lag + 0.6 * (k - (length(series) + 1) / 2) / length(series)
      new_layer("bars", lags, 0 * lags, own[[name]], colours[k])
    }
    bound <- 1.96 / sqrt(max(table$pairs))
    guides <- lapply(c(-bound, bound), function(at) {
      new_layer("dashes", range(table$lag) + c(-0.5, 0.5), c(at, at), colour = data_colour)
    })
    structure(
      c(guides, unname(Map(bars, series, seq_along(series)))),
      across = "Lag",
      legend = if (length(series) > 1L) stats::setNames(colours, names(series))
    )
  }
  normal <- stats::qnorm(stats::ppoints(length(x$pit)))
  quantiles <- list(
    new_layer("dashes", range(normal), range(normal), colour = data_colour),
    new_layer("points", normal, sort(pit_scores(x$pit)))
  )
  density <- 10 * tabulate(findInterval(x$pit, 0:10 / 10, all.inside = TRUE), 10L) / length(x$pit)
  bins <- lapply(1:10, function(k) new_layer("band", (k - c(0.97, 0.03)) / 10, c(0, 0), density[c(k, k)]))
  panels <- list(
    "Autocorrelation" = correlations("residuals"),
    "Autocorrelation of squares" = correlations("squares"),
    "Quantile residual" = structure(quantiles, across = "Normal quantile"),
    "Density" = structure(c(bins, list(new_layer("dashes", 0:1, c(1, 1), colour = data_colour))), across = "PIT")
  )
  draw_panels(structure(panels, type = "check"), list(...))
  invisible(x)
}
