#' Map a state at chosen times
#'
#' @param fit Fit from [dynla()], with a term that has `by`.
#' @param map An `sf` layer of the areas, with a column or row names that match the groups.
#' @param time Vector of the times to draw; by default the last.
#' @param term String: the state; by default the first that has groups.
#' @param value String: the column of [states()] to draw.
#' @return The layer with a column for each time, invisibly, for drawing in other ways.
#' @examplesIf requireNamespace("sf")
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' deaths <- with(counties, data.frame(NAME, y = c(SID74, SID79), births = c(BIR74, BIR79)))
#' deaths$year <- rep(c(1974, 1979), each = 100)
#' formula <- y ~ ar(1, by = NAME, graph = counties)
#' fit <- dynla(formula, deaths, "poisson", time = year, exposure = births)
#' map_states(fit, counties, c(1974, 1979))
#' @export
map_states <- function(fit, map, time = NULL, term = NULL, value = "estimate") {
  fit <- open_fit(fit)
  table <- states(fit, term)
  table <- table[table$term %in% table$term[!is.na(table$group)][1L], ]
  if (!nrow(table)) {
    abort("A map needs a state with groups.")
  }
  names <- layer_names(map, unique(table$group), "`map`")
  if (!all(table$group %in% names)) {
    abort("{.arg map} lacks the area {.val {setdiff(table$group, names)[1L]}}.")
  }
  value <- check_choice(value, interval_columns, "`value`")
  time <- if (is.null(time)) max(table$time) else match_clock(fit$spec$clock, time, "`time`")
  positions <- clock_positions(fit$spec$clock, table$time)
  columns <- lapply(clock_positions(fit$spec$clock, time), function(at) {
    table[[value]][positions == at][match(names, table$group[positions == at])]
  })
  for (k in which(vapply(columns, function(x) all(is.na(x)), NA))) {
    abort("The fit has no states at the time {format(time[k])}.")
  }
  breaks <- pretty(unlist(columns), 8L)
  colours <- grDevices::hcl.colors(length(breaks) - 1L, "YlGnBu", rev = TRUE)
  box <- sf::st_bbox(map)
  across <- min(
    length(time),
    ceiling(sqrt(length(time) * (box$ymax - box$ymin) / (box$xmax - box$xmin))) +
      (box$ymax - box$ymin > box$xmax - box$xmin)
  )
  old <- graphics::par(mfrow = c(ceiling(length(time) / across), across), mar = c(0, 0, 1.5, 0), oma = c(0, 0, 0, 8))
  on.exit(graphics::par(old))
  for (k in seq_along(columns)) {
    shades <- colours[findInterval(columns[[k]], breaks, all.inside = TRUE)]
    plot(
      sf::st_geometry(map),
      col = shades,
      border = "grey40",
      lwd = 0.4,
      main = paste(table$term[1L], "at", trimws(format(time[k])))
    )
  }
  corner <- list(graphics::grconvertX(1, "ndc"), graphics::grconvertY(0.5, "ndc"))
  labels <- paste(breaks[-length(breaks)], "to", breaks[-1L])
  graphics::legend(corner[[1L]], corner[[2L]], rev(labels), rev(colours), xjust = 1, yjust = 0.5, bty = "n", xpd = NA)
  map[trimws(format(time))] <- columns
  invisible(map)
}
