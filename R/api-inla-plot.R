#' Plot a fit as R-INLA does
#'
#' With any of these arguments, `plot()` of an [inla()] fit draws R-INLA's figures. Without them it is [plot.dynla()].
#'
#' @param x Fit from [inla()].
#' @param ... Arguments of [plot.dynla()]; or these, by name:
#'   * `plot.fixed.effects`, `plot.lincomb`, `plot.random.effects`, `plot.hyperparameters`, `plot.predictor` and
#'     `plot.cpo`: flags for each kind of figure, all `TRUE` by default.
#'   * `single`: flag: one figure a page? `intern`: flag: hyperparameters on their internal scale? `cex`: number.
#'   * `pdf`, `postscript`: flags: write each page to a file? `prefix`: string: the start of those files' paths.
#' @return The names of any files, invisibly.
#' @examples
#' plot(inla(dist ~ speed, data = cars), plot.predictor = FALSE)
#' @method plot dynla_inla
#' @export
plot.dynla_inla <- function(x, ...) {
  kinds <- paste0("plot.", c("fixed.effects", "lincomb", "random.effects", "hyperparameters", "predictor", "cpo"))
  known <- c(kinds, "single", "intern", "pdf", "postscript", "prefix")
  off <- paste0("plot.", c("q", "prior", "opt.trace"))
  if (!any(...names() %in% c(known, off))) {
    return(NextMethod())
  }
  options <- read_control(list(...), c(known, "cex", "debug"), "`plot()`, with R-INLA's arguments,", off)
  flag <- function(name, default = FALSE) check_flag(options[[name]] %||% default, quoted(name))
  figures <- lapply(inla_figures(open_fit(x), flag("intern"))[vapply(kinds, flag, NA, TRUE)], function(make) make())
  most <- if (flag("single")) 1L else 6L
  pages <- unlist(lapply(figures, function(own) split(as.list(own), ceiling(seq_along(own) / most))), FALSE)
  ending <- if (flag("pdf")) "pdf" else if (flag("postscript")) "eps"
  files <- sprintf("%s%d.%s", options[["prefix"]] %||% "inla.plots/figure-", seq_along(pages), ending)
  draw_page <- function(page, file) {
    if (!is.na(file)) {
      dir.create(dirname(file), showWarnings = FALSE, recursive = TRUE)
      user_code((if (ending == "pdf") grDevices::pdf else grDevices::postscript)(gsub("%", "%%", file)), "`prefix`")
      on.exit(grDevices::dev.off())
    }
    old <- graphics::par(mfrow = grDevices::n2mfrow(length(page)), mar = c(4, 4, 1, 1))
    on.exit(graphics::par(old), add = TRUE, after = FALSE)
    Map(draw_panel, page, lapply(page, attr, "labels"), FALSE)
  }
  Map(draw_page, pages, files[seq_along(pages)])
  invisible(files)
}

#' For each kind of figure, a function that gives a list of them. Each is a list of layers, with its `labels`.
#' @param fit Fit of `inla()`.
#' @param intern Flag.
#' @noRd
inla_figures <- function(fit, intern) {
  figure <- function(xlab, ylab, ...) structure(list(...), labels = list(xlab = xlab, ylab = ylab))
  densities <- function(marginals) {
    density <- function(own, name) figure(name, "Density", new_layer("line", own[, 1L], own[, 2L]))
    Map(density, marginals, names(marginals))
  }
  band <- function(table, name) {
    x <- if (is.numeric(table[["ID"]]) && !is.unsorted(table$ID, strictly = TRUE)) table$ID else seq_len(nrow(table))
    ends <- table[endsWith(names(table), "quant")]
    interval <- new_layer("band", x, do.call(pmin, ends), top = do.call(pmax, ends))
    figure("", name, interval, new_layer("line", x, table$mean))
  }
  points <- function(y, name) figure("Row", name, new_layer("points", seq_along(y), y))
  list(
    function() densities(fit$marginals.fixed),
    function() densities(fit$marginals.lincomb.derived),
    function() Map(band, fit$summary.random, names(fit$summary.random)),
    function() densities(if (intern) fit$internal.marginals.hyperpar else fit$marginals.hyperpar),
    function() Map(band, list(fit$summary.linear.predictor, fit$summary.fitted.values), c("Predictor", "Fitted value")),
    function() if (!is.null(fit$cpo)) Map(points, fit$cpo[c("cpo", "pit")], c("CPO", "PIT"))
  )
}
