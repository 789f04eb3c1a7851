#' Plot an impact, anomalies, a backtest or alarms
#'
#' Each of [impact()], [anomalies()], [backtest()] and [monitor()] returns a data frame that knows its own plot. A part
#' of one is a plain data frame.
#'
#' @param x,object Data frame from one of those.
#' @param group Character vector: the series to draw; by default the first few.
#' @param ... Graphical parameters for [graphics::plot()]. `autoplot()` takes none.
#' @return `plot()` returns `x`, invisibly, and `autoplot()` a ggplot.
#' @examples
#' plot(anomalies(dynla(Nile ~ level())))
#' @export
plot.dynla_answer <- function(x, group = NULL, ...) {
  draw_panels(answer_panels(x, group), list(...))
  invisible(x)
}

#' @rdname plot.dynla_answer
#' @exportS3Method ggplot2::autoplot
autoplot.dynla_answer <- function(object, group = NULL, ...) { # nolint: object_name_linter. The generic's own name.
  check_unused(list(...), "autoplot")
  ggplot_panels(answer_panels(object, group))
}

#' @export
`[.dynla_answer` <- function(x, ...) new_table(lapply(x, identity), attr(x, "row.names"))[...]

#' A table that knows its own plot
#' @param table Data frame.
#' @param kind String: the function that made it.
#' @param fit Fit.
#' @param ... Named values: what else it prints or plots.
#' @noRd
new_answer <- function(table, kind, fit, ...) {
  shown <- list(response = fit$spec$response, ...)
  structure(
    table,
    row.names = .set_row_names(nrow(table)),
    shown = shown,
    class = c(paste0("dynla_", c(kind, "answer")), "data.frame")
  )
}

#' The panels of such a table, as from `plot_panels()`
#' @inheritParams plot.dynla_answer
#' @noRd
answer_panels <- function(x, group) UseMethod("answer_panels")

#' The panels that a function gives for each series of a table
#' @param labels Character vector: the series of each row, or `NULL` if there is one.
#' @param panels Function of a series' label, or of `NULL`, that gives a list of panels named by what they show.
#' @param most Count of series, unless `group` says which.
#' @inheritParams plot.dynla_answer
#' @noRd
panels_by_series <- function(labels, group, panels, most = max_panels) {
  all <- unique(labels)
  chosen <- utils::head(choose_groups(group, all), if (is.null(group)) most else Inf)
  if (is.null(group) && length(all) > most) {
    inform("The plot shows the first {most} of {length(all)} groups; {.arg group} chooses others.")
  }
  named <- function(label) {
    own <- panels(label)
    stats::setNames(own, if (length(own) > 1L) paste0(label, ": ", names(own)) else label)
  }
  structure(if (length(chosen)) unlist(lapply(chosen, named), recursive = FALSE) else panels(NULL), type = "answer")
}

#' The rows of a table that are of one series
#' @param table Data frame.
#' @param label String, or `NULL` for all.
#' @param labels Character vector: the series of each row.
#' @noRd
series_rows <- function(table, label, labels = series_labels(table)) {
  table[if (is.null(label)) seq_len(nrow(table)) else which(labels == label), ]
}

#' The layer of a table's `observed` values
#' @param table Data frame.
#' @param ... Further arguments of `new_layer()`.
#' @noRd
observed_layer <- function(table, colour = data_colour, shape = "points") {
  new_layer(shape, table$time, table$observed, colour = colour)
}

#' @export
answer_panels.dynla_impact <- function(x, group) {
  shown <- attr(x, "shown")
  labels <- function(table) if (length(shown$by)) do.call(paste, c(unname(as.list(table)[shown$by]), sep = ":"))
  panels <- function(label) {
    series <- series_rows(shown$series, label, labels(shown$series))
    before <- series_rows(shown$before, label, labels(shown$before))
    effects <- series_rows(x, label, labels(x))
    start <- series$time[series$changed][1L]
    times <- range(c(before$time, series$time))
    guides <- function(y) list(new_layer("dashes", rep(start, 2L), range(y, finite = TRUE), colour = data_colour))
    effect <- function(name) {
      own <- effects[effects$effect == name, ]
      c(
        list(new_layer("dashes", times, c(0, 0), colour = data_colour)),
        guides(c(0, own$lower, own$upper)),
        interval_layers(own)
      )
    }
    first <- c(
      guides(c(before$observed, series$observed, unlist(series[series$changed, c("lower", "upper")]))),
      interval_layers(series[series$changed, ], plot_colours[2L]),
      list(observed_layer(new_table(bind_rows(list(before, series))), shape = "line"))
    )
    first <- structure(first, legend = c(observed = data_colour, counterfactual = plot_colours[2L]))
    stats::setNames(list(first, effect("pointwise"), effect("cumulative")), c(shown$response, "effect", "cumulative"))
  }
  panels <- panels_by_series(labels(x), group, panels, 4L)
  structure(panels[order(rep_len(1:3, length(panels)))], type = "answer", columns = length(panels) / 3)
}

#' @export
answer_panels.dynla_anomalies <- function(x, group) {
  shown <- attr(x, "shown")
  # The series that have any come first.
  labels <- series_labels(shown$series)
  panels <- function(label) {
    series <- series_rows(shown$series, label)
    series <- series[!is.na(series$estimate), ]
    # A shift in a state that the series share has no label.
    applies <- function(name) (x[[name]] %||% rep(NA, nrow(x))) %in% c(NA, series[[name]][1L])
    own <- x[applies("group") & applies("category"), ]
    shifts <- own$type != "observation"
    height <- range(series$observed, series$lower, series$upper, finite = TRUE)
    marks <- lapply(
      which(shifts), function(k) new_layer("dashes", rep(own$time[k], 2L), height, colour = plot_colours[3L])
    )
    outliers <- observed_layer(series[series$outlier, ], plot_colours[2L], "rings")
    key <- c(fitted = plot_colours[1L], outlier = plot_colours[2L], shift = plot_colours[3L])
    layers <- c(list(observed_layer(series)), interval_layers(series), marks, list(outliers))
    stats::setNames(list(structure(layers, legend = key[c(TRUE, any(!shifts), any(shifts))])), shown$response)
  }
  panels_by_series(c(intersect(series_labels(x), labels), labels), group, panels)
}

#' @export
answer_panels.dynla_backtest <- function(x, group) {
  shown <- attr(x, "shown")
  horizons <- unique(range(x$horizon))
  panels <- function(label) {
    panel <- function(horizon) {
      own <- series_rows(x[x$horizon == horizon, ], label)
      missed <- own[which(own$observed < own$lower | own$observed > own$upper), ]
      c(interval_layers(own), list(observed_layer(own), observed_layer(missed, plot_colours[2L], "rings")))
    }
    titles <- sprintf("%s%s ahead", if (is.null(label)) paste0(shown$response, ", ") else "", signif(horizons, 3L))
    Filter(function(layers) length(layers[[1L]]$x) > 0L, stats::setNames(lapply(horizons, panel), titles))
  }
  panels_by_series(series_labels(x), group, panels, max_panels %/% length(horizons))
}

#' @export
answer_panels.dynla_monitor <- function(x, group) {
  panels <- function(label) {
    own <- series_rows(x, label)
    layers <- list(
      new_layer("line", own$time, own$estimate),
      new_layer("dashes", own$time, own$upper, colour = plot_colours[3L]),
      observed_layer(own),
      observed_layer(own[own$alarm, ], plot_colours[2L], "rings")
    )
    key <- c(expected = plot_colours[1L], threshold = plot_colours[3L], alarm = plot_colours[2L])
    stats::setNames(list(structure(layers, legend = key)), attr(x, "shown")$response)
  }
  # The series with the latest alarms come first.
  panels_by_series(series_labels(x)[c(rev(which(x$alarm)), seq_len(nrow(x)))], group, panels)
}
