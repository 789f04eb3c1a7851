# What each plot shows, for both `plot()` and `autoplot()`.
#
# A plot is a list of panels, named by their titles. A panel is a list of layers, and a layer has a `shape`
# ("band", "line", "dashes", "points", "rings" or "bars"), `x`, `y`, for bands and bars `top`, and a `colour`.

plot_colours <- c("#1F5A96", "#C8551B", "#2A8A5C", "#8E44AD", "#B08A00", "#C2185B", "#00838F", "#6D4C41")
data_colour <- "#4D4D4D"

#' The most panels that a plot has unless it is asked for more
#' @noRd
max_panels <- 12L

#' @param shape,colour Strings.
#' @param x,y,top Vectors.
#' @noRd
new_layer <- function(shape, x, y, top = y, colour = plot_colours[1L]) {
  sorted <- order(x)
  list(shape = shape, x = x[sorted], y = y[sorted], top = top[sorted], colour = colour)
}

#' The layers of an estimate and its interval
#' @param table List of `time`, `estimate`, `lower` and `upper`.
#' @param colour String.
#' @param banded Flag: draw the interval?
#' @noRd
interval_layers <- function(table, colour = plot_colours[1L], banded = TRUE) {
  apart <- is.character(table$time) || length(table$time) == 1L || anyDuplicated(table$time) > 0L
  time <- if (is.character(table$time)) factor(table$time, unique(table$time)) else table$time
  band <- if (banded) list(new_layer(if (apart) "bars" else "band", time, table$lower, table$upper, colour))
  c(band, list(new_layer(if (apart) "points" else "line", time, table$estimate, colour = colour)))
}

#' The panels of a plot
#' @param fit Fit.
#' @param type,term,group,prob,newdata,h As for `plot.dynla()`.
#' @noRd
plot_panels <- function(fit, type, term, group, prob, newdata, h) {
  fit <- open_fit(fit, averaged = is.null(term) && all(type %in% c("fit", "forecast", "residuals")))
  single <- !length(c(row_groups(fit$spec, fit$frame), fit$spec$responses))
  overview <- all(is.null(type), is.null(term), single)
  types <- c("states", "terms", "fit", "forecast", "residuals", "hyperparameters")
  type <- check_choice(type %||% usual_plot(fit, !is.null(h) || !is.null(newdata)), types, "`type`")
  report_plot_arguments(type, list(term = term, group = group, newdata = newdata, h = h))
  groups <- levels(row_groups(fit$spec, fit$frame))
  categories <- fit$spec$responses$columns
  groups <- if (length(groups) && length(categories)) {
    paste0(categories, ":", rep(groups, each = length(categories)))
  } else {
    groups %||% categories
  }
  panels <- switch(
    type,
    states = c(if (overview) series_panels(fit, NULL, prob), state_panels(fit, term, group, prob)),
    terms = term_panels(fit, term, group, prob),
    fit = series_panels(fit, choose_groups(group, groups), prob),
    forecast = {
      bands <- forecast_bands(fit, newdata, h, prob)
      # New rows may be of some groups alone, or of new ones.
      groups <- if (length(groups)) unique(series_labels(bands[[1L]]))
      series_panels(fit, choose_groups(group, groups), prob, bands)
    },
    residuals = residual_panels(fit, choose_groups(group, groups)),
    hyperparameters = if (is.null(fit$posterior)) estimate_panels(fit) else hyper_panels(fit)
  )
  if (!length(panels)) {
    abort("The fit has no {if (type == 'hyperparameters') 'free '}{type} to plot.")
  }
  if (type %in% c("fit", "forecast", "residuals") && length(groups)) {
    if (is.null(group) && length(groups) > length(panels)) {
      inform("The plot shows the first {length(panels)} of {length(groups)} groups; {.arg group} chooses others.")
    }
    names(panels) <- sub("^([0-9.]+)$", "group \\1", names(panels))
  }
  structure(panels, type = type)
}

#' The type of a fit's plot, if the user gives none
#' @param fit Fit.
#' @param ahead Flag: were new rows asked for?
#' @noRd
usual_plot <- function(fit, ahead) {
  if (ahead || (is_auto(fit) && !length(fit$spec$variables))) {
    "forecast"
  } else if (length(state_reports(fit))) {
    "states"
  } else {
    "fit"
  }
}

#' Say which arguments a type of plot has no use for
#' @param type String.
#' @param given Named list of the arguments, with `NULL` for those that were not given.
#' @noRd
report_plot_arguments <- function(type, given) {
  taken <- c(
    if (type != "hyperparameters") "group", switch(type, states = , terms = "term", forecast = c("newdata", "h"))
  )
  for (name in setdiff(names(Filter(Negate(is.null), given)), taken)) {
    inform("{.arg {name}} does not apply to a plot of type {.val {type}}.")
  }
}

#' The series of each row of a table, named by its category and its group, or `NULL` if it has neither
#' @param table List.
#' @noRd
series_labels <- function(table) {
  labels <- as.list(table)[intersect(c("category", "group"), names(table))]
  if (length(labels)) do.call(paste, c(unname(labels), sep = ":"))
}

#' @param group Any object; must be `NULL` for the first few, or among `groups`.
#' @param groups Character vector.
#' @noRd
choose_groups <- function(group, groups) {
  if (!all(group %in% groups)) {
    abort(
      "{.arg group} must be among the fit's groups, but is {describe(group)}.",
      if (any(nzchar(groups))) "It has {.val {groups}}." else "It has none."
    )
  }
  if (is.null(group)) utils::head(groups, max_panels) else as.character(group)
}

#' @inheritParams plot_panels
#' @noRd
state_panels <- function(fit, term, group, prob) {
  terms <- term %||% utils::head(unique(names(state_reports(fit))), max_panels)
  panel <- function(term) {
    table <- states(fit, term, prob)
    across <- fit$reports[[select_reports(fit, term)[1L]]][["across"]]
    # Random effects have groups, and no times.
    if (all(is.na(table$time))) {
      table[c("time", "group")] <- list(table$group, NA)
    }
    structure(grouped_layers(table, if (!anyNA(table$group)) table$group, group), across = across)
  }
  if (!is.null(group) && !any(have(fit$reports[select_reports(fit, terms)], "group"))) {
    inform("{.arg group} does not apply, since the states in this plot have no groups.")
  }
  lapply(stats::setNames(nm = terms), panel)
}

#' `interval_layers()` of each series of a table, in its own colour
#' @param table Data frame.
#' @param labels Character vector: the series of each row, or `NULL` if there is one.
#' @inheritParams plot_panels
#' @noRd
grouped_layers <- function(table, labels, group) {
  if (is.null(labels)) {
    return(interval_layers(table))
  }
  groups <- if (is.null(group)) unique(labels) else choose_groups(group, unique(labels))
  few <- length(groups) <= length(plot_colours)
  colours <- rep_len(plot_colours, length(groups))
  layers <- unlist(
    Map(interval_layers, split(table, labels)[groups], colours, few), recursive = FALSE, use.names = FALSE
  )
  structure(layers, legend = if (few) stats::setNames(colours, groups))
}

#' @inheritParams plot_panels
#' @noRd
term_panels <- function(fit, term, group, prob) {
  table <- predict.dynla(fit, type = "terms", prob = prob)
  table <- table[!is.na(table$estimate), ]
  terms <- if (is.null(term)) utils::head(unique(table$term), max_panels) else read_term_names(fit, term, "`term`")
  lapply(split(table, table$term)[terms], function(own) {
    # A part that the series share is drawn once.
    distinct <- own[!duplicated(own[c("time", "estimate")]), ]
    shared <- !anyDuplicated(distinct$time)
    if (shared) interval_layers(distinct) else grouped_layers(own, series_labels(own), group)
  })
}

#' The forecast at three probabilities, the widest first
#' @inheritParams plot_panels
#' @noRd
forecast_bands <- function(fit, newdata, h, prob) {
  if (is.null(newdata) && is.null(h)) {
    h <- max(round(min(2 * (fit$spec$clock$frequency %||% Inf), diff(range(fit$frame$position)) / 5)), 1)
  }
  name <- fit$spec$families[[1L]]$name
  single <- name %in% c("multinomial", "ordinal") || (name == "binomial" && is.null(fit$frame$values[["trials"]]))
  band <- function(prob) predict.dynla(fit, newdata, h, if (single) "response" else "observation", prob)
  c(list(band(prob)), suppressMessages(lapply(c(0.8, 0.5)[c(0.8, 0.5) < prob], band)))
}

#' The observations of the first family with their fitted mean, and perhaps a forecast
#' @param fit Fit.
#' @param groups Character vector, or `NULL` if there are none.
#' @param prob Number.
#' @param bands List from `forecast_bands()`, or `NULL`.
#' @noRd
series_panels <- function(fit, groups, prob, bands = NULL) {
  table <- fitted_table(fit, prob)
  within <- function(table, group) if (is.null(groups)) TRUE else series_labels(table) == group
  panel <- function(group) {
    own <- table[within(table, group) & !is.na(table$estimate), ]
    fan <- lapply(bands, function(band) interval_layers(band[within(band, group), ], plot_colours[2L]))
    fan <- c(lapply(fan, `[[`, 1L), fan[1L][[1L]][2L])
    points <- new_layer("points", own$time, own$observed, colour = data_colour)
    # Rows that share a time are shown by their mean shares, with no interval if their own differ.
    pooled <- is_joint(fit$spec) && anyDuplicated(own$time) > 0L
    mixed <- pooled && anyDuplicated(own$time[!duplicated(own[c("time", "estimate")])]) > 0L
    if (pooled) {
      means <- lapply(own[c("observed", "estimate")], function(x) {
        stats::ave(x, own$time, FUN = function(x) mean(x, na.rm = TRUE))
      })
      own <- replace(own, names(means), means)[!duplicated(own$time), ]
      points <- new_layer("points", own$time, own$observed, colour = data_colour)
    }
    c(if (nrow(own)) c(list(points), interval_layers(own, banded = !mixed)), fan)
  }
  lapply(stats::setNames(nm = groups %||% fit$spec$response), panel)
}

#' The fitted means that a plot shows, with the `observed` values on the same scale
#' @inheritParams series_panels
#' @param frame Frame: the fit's, perhaps with more responses.
#' @noRd
fitted_table <- function(fit, prob, frame = fit$frame) {
  table <- predict.dynla(fit, type = "response", prob = prob)
  if (is_joint(fit$spec)) {
    observed <- observed_columns(fit$spec, frame)
    return(cbind(table, observed = c(t(observed / rowSums(observed)))))
  }
  columns <- c("estimate", "lower", "upper")
  for (k in unique(frame$links)) {
    rows <- which(frame$links == k)
    name <- fit$spec$families[[k]]$name
    size <- if (isTRUE(family_of(fit$spec, k)$discrete)) row_sizes(fit$spec, frame, k, rows) else 1
    table[rows, columns] <- if (name == "stochvol") sqrt(table[rows, columns]) else table[rows, columns] * size
  }
  cbind(table, observed = frame$y / row_spans(frame))[frame$links == 1L | !is.null(frame$part), ]
}

#' @inheritParams series_panels
#' @noRd
residual_panels <- function(fit, groups) {
  residual <- c(t(residuals.dynla(fit)))
  labels <- if (is_joint(fit$spec)) joint_table(fit, fit$frame, list()) else row_labels(fit, fit$frame)
  panel <- function(group) {
    rows <- if (is.null(groups)) TRUE else series_labels(labels) == group
    time <- labels$time[rows]
    guides <- lapply(c(-2, 0, 2), function(at) new_layer("dashes", range(time), c(at, at), colour = data_colour))
    c(guides, list(new_layer("points", time, residual[rows])))
  }
  lapply(stats::setNames(nm = groups %||% "Pearson residual"), panel)
}

#' @param fit Fit.
#' @noRd
hyper_panels <- function(fit) {
  hypers <- free_hypers(fit)
  panel <- function(hyper, density) {
    natural <- natural_scale(hyper)
    limits <- density_quantiles(density, c(0.002, 0.998))
    if (hyper$kind == "log_size") {
      limits[2L] <- min(limits[2L], density_quantiles(density, 0.5) + log(6))
    }
    theta <- c(limits, density$x[density$x > limits[1L] & density$x < limits[2L]])
    slope <- abs(natural(theta + 1e-5) - natural(theta - 1e-5)) / 2e-5
    posterior <- stats::approx(density$x, density$y, theta)$y / slope
    prior <- exp(log_prior(hyper, theta)) / slope
    shown <- prior <= 1.5 * max(posterior) & is.null(hyper[["joint"]])
    layers <- list(
      new_layer("band", natural(theta), 0 * theta, posterior),
      new_layer("line", natural(theta), posterior),
      new_layer("dashes", natural(theta)[shown], prior[shown], colour = plot_colours[2L])
    )
    structure(layers, legend = if (any(shown)) c(posterior = plot_colours[1L], prior = plot_colours[2L]))
  }
  utils::head(stats::setNames(Map(panel, hypers, fit$posterior$densities), hyper_names(hypers)), 36L)
}

#' The normal approximation to each estimate that has one, or the criterion of GCV against the log of each sd
#' @param fit Fit with an estimate.
#' @noRd
estimate_panels <- function(fit) {
  estimate <- fit$estimate
  hypers <- free_hypers(fit)
  if (fit$method == "gcv") {
    curve <- function(profile, sd) {
      # Far from the real minima the criterion plunges or soars, and would flatten them.
      real <- !estimate$minima$edge | all(estimate$minima$edge)
      near <- range(estimate$minima$gcv[real], stats::median(profile$y))
      shown <- profile$y > near[1L] - diff(near) & profile$y <= near[2L] + 2 * diff(near)
      marked <- real & sd > 0
      minima <- new_layer("points", log10(sd[marked]), estimate$minima$gcv[marked], colour = plot_colours[2L])
      list(new_layer("line", -profile$x[shown] / (2 * log(10)), profile$y[shown]), minima)
    }
    sds <- estimate$minima[seq_along(estimate$profiles)]
    return(structure(Map(curve, estimate$profiles, sds), names = paste("log10", names(sds)), measure = "GCV"))
  }
  panel <- function(j) {
    natural <- natural_scale(hypers[[j]])
    sd <- sqrt(estimate$covariance[j, j])
    theta <- estimate$theta[j] + seq(-1, 1, by = 0.02) * min(3.5 * sd, 4)
    density <- stats::dnorm(theta, estimate$theta[j], sd) * 2e-5 / abs(natural(theta + 1e-5) - natural(theta - 1e-5))
    list(new_layer("band", natural(theta), 0 * theta, density), new_layer("line", natural(theta), density))
  }
  inside <- which(estimate$sides == 0)
  stats::setNames(lapply(inside, panel), hyper_names(hypers[inside]))
}
