#' Plot a fit
#'
#' @param x Fit from [dynla()] or [inla()].
#' @param type String: `"states"` draws each state with its interval, `"fit"` the observations of the
#'   first family with their fitted mean, and `"hyperparameters"` their posterior densities. By
#'   default the states, if there are any.
#' @param term Character vector: the states to draw; by default the first 12.
#' @param prob Number: the probability of the equal-tailed intervals.
#' @param ... Graphical parameters for [graphics::plot()].
#' @return `x`, invisibly.
#' @examples
#' d <- data.frame(flow = c(Nile), year = 1871:1970)
#' fit <- dynla(flow ~ f(year, model = "rw1", param = c(1, 1000)), d)
#' plot(fit)
#' plot(fit, "fit")
#' @export
plot.dynla <- function(x, type = NULL, term = NULL, prob = 0.95, ...) {
  names <- names(state_reports(check_result(x)))
  type <- check_choice(
    type %||% if (length(names)) "states" else "fit",
    c("states", "fit", "hyperparameters"),
    "`type`"
  )
  switch(
    type,
    states = plot_states(x, term %||% utils::head(names, 12L), prob, ...),
    fit = plot_fit(x, prob, ...),
    hyperparameters = plot_hypers(x, ...)
  )
  invisible(x)
}

plot_colours <- c(line = "#1F5A96", band = "#C3D7EB", data = "grey35")

#' Split the device into panels, if there are several
#' @param count Number of panels.
#' @param columns Number of columns.
#' @return The parameters to restore.
#' @noRd
open_panels <- function(count, columns) {
  if (count < 2L) {
    return(list())
  }
  graphics::par(mfrow = c(ceiling(count / columns), columns), mar = c(3.2, 3.6, 0.8, 0.8), mgp = c(2.1, 0.7, 0))
}

#' Open a plot, with defaults that the user's parameters override
#' @param x,y Vectors that span the plot.
#' @param defaults List of graphical parameters.
#' @param ... The user's graphical parameters.
#' @noRd
open_plot <- function(x, y, defaults, ...) {
  do.call(
    graphics::plot,
    c(list(range(x), range(y, finite = TRUE), type = "n"), utils::modifyList(defaults, list(...)))
  )
}

#' Draw an estimate with its interval
#' @param time Numeric or time vector.
#' @param table List of `estimate`, `lower` and `upper`.
#' @noRd
draw_band <- function(time, table) {
  graphics::polygon(c(time, rev(time)), c(table$lower, rev(table$upper)), col = plot_colours[["band"]], border = NA)
  graphics::lines(time, table$estimate, col = plot_colours[["line"]], lwd = 1.5)
}

#' @param fit Fit.
#' @param terms Character vector.
#' @param prob Number.
#' @noRd
plot_states <- function(fit, terms, prob, ...) {
  tables <- lapply(terms, function(term) states(fit, term, prob))
  if (!length(tables)) {
    abort("The fit has no states to plot.")
  }
  old <- open_panels(length(tables), ceiling(length(tables) / 4))
  on.exit(graphics::par(old))
  for (table in tables) {
    labelled <- is.character(table$time) || nrow(table) == 1L
    time <- if (labelled) seq_len(nrow(table)) else table$time
    open_plot(
      time,
      c(table$lower, table$upper),
      list(xlab = "", ylab = table$term[1L], xaxt = if (labelled) "n" else "s"),
      ...
    )
    if (labelled) {
      graphics::axis(1L, time, table$time)
      graphics::segments(time, table$lower, time, table$upper, col = plot_colours[["band"]], lwd = 4)
      graphics::points(time, table$estimate, col = plot_colours[["line"]], pch = 16L)
    } else {
      draw_band(time, table)
    }
  }
}

#' @param fit Fit.
#' @param prob Number.
#' @noRd
plot_fit <- function(fit, prob, ...) {
  likelihood <- fit$model$likelihoods[[1L]]
  rows <- which(fit$layout$links == 1L)
  summary <- revisit(fit, new_query(list(list(outputs = rows, link = likelihood$link)), interval_probs(prob)))[[1L]]
  table <- stats::setNames(summary[[if (likelihood$link == "identity") "link" else "response"]][1:4], interval_columns)
  observed <- likelihood$y / if (definition("family_", likelihood$family)$size == "scale") 1 else likelihood$size
  open_plot(rows, c(observed, table$lower, table$upper), list(xlab = "Row", ylab = "Response"), ...)
  draw_band(rows, table)
  graphics::points(likelihood$rows, observed, col = plot_colours[["data"]], pch = 20L, cex = 0.6)
}

#' @param fit Fit.
#' @noRd
plot_hypers <- function(fit, ...) {
  hypers <- free_hypers(fit$model)
  if (!length(hypers)) {
    abort("The fit has no free hyperparameters to plot.")
  }
  old <- open_panels(length(hypers), ceiling(sqrt(length(hypers))))
  on.exit(graphics::par(old))
  for (k in seq_along(hypers)) {
    density <- fit$posterior$densities[[k]]
    natural <- hyper_kinds[[hypers[[k]]$kind]]$natural
    x <- natural(density$x)
    y <- density$y * 2e-5 / abs(natural(density$x + 1e-5) - natural(density$x - 1e-5))
    limits <- summarise_density(density, natural, c(0.001, 0.999))[3:4]
    open_plot(limits, c(0, y[x >= limits[1L] & x <= limits[2L]]), list(xlab = hypers[[k]]$name, ylab = "Density"), ...)
    graphics::lines(x, y, col = plot_colours[["line"]], lwd = 1.5)
  }
}
