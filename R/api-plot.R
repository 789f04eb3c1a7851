#' Plot a fit
#'
#' `plot()` draws with base graphics. With ggplot2, `autoplot()` takes the same arguments and returns the same
#' picture as a ggplot.
#'
#' @param x,object Fit of any kind.
#' @param type String. By default the forecast if one is asked for. Otherwise it is the fit of a single series above
#'   its states; and the states alone if there are several series, or a `term` is given.
#'   * `"states"`: each state with its interval;
#'   * `"terms"`: each term's part in the linear predictor;
#'   * `"fit"`: the observations of the first family with their fitted mean and its interval (under `"stochvol"`, their
#'   sd);
#'   * `"forecast"`: those, and a fan of the 50%, 80% and `prob` intervals of new observations (for
#'     categories, of their probabilities);
#'   * `"residuals"`: the one-step-ahead Pearson residuals;
#'   * `"hyperparameters"`: the posterior density of each against its prior; for a point estimate its normal
#'     approximation, and under `"gcv"` that criterion.
#' @param term,group Character vectors: the states or terms, and the groups, to draw; by default up to 12 panels.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @param newdata,h As for [predict.dynla()].
#' @param ... Graphical parameters for [graphics::plot()]. `autoplot()` takes none: add layers to its result instead.
#' @return `plot()` returns `x`, invisibly.
#' @examples
#' fit <- dynla(log10(UKgas) ~ trend() + season(4))
#' plot(fit)
#' plot(fit, h = 12)
#' plot(fit, "hyperparameters")
#' @export
plot.dynla <- function(x, type = NULL, term = NULL, prob = 0.95, group = NULL, newdata = NULL, h = NULL, ...) {
  draw_panels(plot_panels(x, type, term, group, prob, newdata, h), list(...))
  invisible(x)
}

#' @param panels List from `plot_panels()`. A panel may name its x axis in the attribute `across`.
#' @param settings List of graphical parameters.
#' @noRd
draw_panels <- function(panels, settings) {
  known <- c(names(formals(graphics::plot.default))[-(1:3)], names(graphics::par()))
  for (name in setdiff(names(settings) %||% character(length(settings)), setdiff(known, "..."))) {
    abort("{.fn plot} does not take {.arg {if (nzchar(name)) name else '...'}}, which is no graphical parameter.")
  }
  densities <- attr(panels, "type") == "hyperparameters"
  if (length(panels) > 1L) {
    shape <- c(ceiling(length(panels) / panel_columns(panels)), panel_columns(panels))
    labelled <- is_square(panels) || length(unlist(lapply(panels, attr, "across"))) > 0L
    old <- graphics::par(mfrow = shape, mar = c(2.2 + labelled, 3.6, 0.8, 0.8), mgp = c(2.1, 0.7, 0))
    on.exit(graphics::par(old))
  }
  for (k in seq_along(panels)) {
    labels <- if (densities) {
      list(xlab = names(panels)[k], ylab = attr(panels, "measure") %||% "Density")
    } else {
      list(xlab = attr(panels[[k]], "across") %||% "", ylab = names(panels)[k])
    }
    draw_panel(panels[[k]], utils::modifyList(labels, settings), legend = k == 1L || !densities)
  }
}

#' Whether panels are laid out in a square, since they are not against time
#' @param panels List from `plot_panels()`.
#' @noRd
is_square <- function(panels) attr(panels, "type") %in% c("hyperparameters", "check")

#' @param panels List from `plot_panels()`.
#' @noRd
panel_columns <- function(panels) {
  attr(panels, "columns") %||% ceiling(if (is_square(panels)) sqrt(length(panels)) else length(panels) / 4)
}

#' @param layers List from `new_layer()`.
#' @param settings List of graphical parameters.
#' @param legend Flag.
#' @noRd
draw_panel <- function(layers, settings, legend) {
  x <- do.call(c, lapply(layers, `[[`, "x"))
  y <- range(unlist(lapply(layers, `[`, c("y", "top"))), finite = TRUE)
  key <- if (legend) attr(layers, "legend")
  y[2L] <- y[2L] + 0.15 * diff(y) * (length(key) > 0L)
  frame <- if (is.factor(x)) list(c(0.5, nlevels(x) + 0.5), y, xaxt = "n") else list(range(x), y)
  do.call(graphics::plot, c(frame, type = "n", settings))
  if (is.factor(x)) {
    graphics::axis(1L, seq_len(nlevels(x)), levels(x))
  }
  for (layer in layers) {
    x <- as.double(layer$x)
    if (layer$colour == plot_colours[1L] && !length(attr(layers, "legend"))) {
      layer$colour <- settings[["col"]][1L] %||% layer$colour
    }
    pale <- grDevices::adjustcolor(layer$colour, 0.22)
    style <- function(...) {
      own <- list(...)
      c(list(x, layer$y, col = layer$colour), utils::modifyList(own, settings[intersect(names(own), names(settings))]))
    }
    switch(
      layer$shape,
      band = graphics::polygon(c(x, rev(x)), c(layer$y, rev(layer$top)), col = pale, border = NA),
      bars = graphics::segments(x, layer$y, x, layer$top, col = pale, lwd = 4),
      points = do.call(graphics::points, style(pch = 20L, cex = if (length(x) > 500L) 0.35 else 0.7)),
      rings = graphics::points(x, layer$y, col = layer$colour, cex = 1.5, lwd = 2),
      dashes = graphics::lines(x, layer$y, col = layer$colour, lwd = 1.5, lty = 2L),
      line = do.call(graphics::lines, style(lwd = 1.5, lty = 1L))
    )
  }
  if (length(key)) {
    draw_key(key, layers)
  }
}

#' A legend, in which each entry has the mark of the last layer of its colour
#' @param key Named character vector of colours.
#' @inheritParams draw_panel
#' @noRd
draw_key <- function(key, layers) {
  marks <- rev(Filter(function(layer) !layer$shape %in% c("band", "bars"), layers))
  shapes <- vapply(marks, `[[`, "", "shape")[match(key, vapply(marks, `[[`, "", "colour"))]
  shapes[is.na(shapes)] <- "line"
  lty <- c(line = 1L, dashes = 2L)[shapes]
  pch <- c(points = 20L, rings = 1L)[shapes]
  labels <- paste0(names(key), "  ")
  graphics::legend("top", labels, col = key, lty = lty, pch = pch, lwd = 1.5, bty = "n", cex = 0.85, horiz = TRUE)
}

#' @rdname plot.dynla
#' @exportS3Method ggplot2::autoplot
# nolint start: object_name_linter. The generic's own names.
autoplot.dynla <- function(object, type = NULL, term = NULL, prob = 0.95, group = NULL, newdata = NULL, h = NULL, ...) {
  # nolint end
  check_unused(list(...), "autoplot")
  ggplot_panels(plot_panels(object, type, term, group, prob, newdata, h))
}

#' Some panels as a ggplot
#' @inheritParams draw_panels
#' @noRd
ggplot_panels <- function(panels) {
  layers <- unlist(panels, recursive = FALSE, use.names = FALSE)
  titles <- factor(rep(names(panels), lengths(panels)), unique(names(panels)))
  mixed <- length(unique(lapply(layers, function(layer) oldClass(layer$x)))) > 1L
  table <- function(layer, k) {
    x <- if (mixed || inherits(layer$x, c("yearmon", "yearqtr"))) as.double(layer$x) else layer$x
    data.frame(
      panel = titles[k],
      layer = k,
      shape = layer$shape,
      colour = layer$colour,
      x = x,
      y = layer$y,
      top = layer$top
    )
  }
  drawn <- vapply(layers, function(layer) length(layer$x) > 0L, NA)
  data <- do.call(rbind, Map(table, layers[drawn], which(drawn)))
  map <- function(...) do.call(ggplot2::aes, lapply(list(x = "x", group = "layer", ...), as.name))
  rows <- function(shape) data[data$shape == shape & !is.na(data$y), ]
  rings <- rows("rings")
  key <- unlist(unname(lapply(panels, attr, "legend")))
  key <- key[!duplicated(names(key))]
  key <- if (!anyDuplicated(key)) key
  densities <- attr(panels, "type") == "hyperparameters"
  ggplot2::ggplot(data) +
    ggplot2::geom_ribbon(map(ymin = "y", ymax = "top", fill = "colour"), rows("band"), alpha = 0.22) +
    ggplot2::geom_linerange(map(ymin = "y", ymax = "top", colour = "colour"), rows("bars"), alpha = 0.4) +
    ggplot2::geom_point(map(y = "y", colour = "colour"), rows("points"), size = 0.7, show.legend = FALSE) +
    ggplot2::geom_point(map(y = "y", colour = "colour"), rings, shape = 1L, size = 3, show.legend = nrow(rings) > 0L) +
    ggplot2::geom_line(map(y = "y", colour = "colour"), rows("line")) +
    ggplot2::geom_line(map(y = "y", colour = "colour"), rows("dashes"), linetype = 2L, show.legend = FALSE) +
    ggplot2::scale_colour_identity(
      NULL,
      breaks = unname(key),
      labels = names(key),
      guide = if (length(key)) "legend" else "none"
    ) +
    ggplot2::scale_fill_identity() +
    ggplot2::facet_wrap("panel", ncol = panel_columns(panels), scales = if (densities || mixed) "free" else "free_y") +
    ggplot2::labs(x = NULL, y = if (densities) attr(panels, "measure") %||% "Density")
}
