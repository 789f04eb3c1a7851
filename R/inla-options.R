# The control lists of `inla()`.

#' Check the options that cannot change the answer
#' @param dots List of the unevaluated `...` of `inla()`.
#' @param compute List: `control.compute`.
#' @noRd
check_idle_options <- function(dots, compute) {
  idle <- c("verbose", "silent", "debug", "keep", "safe", "working.directory")
  check_options(as.list(dots), idle, "`inla()`, beside the arguments on its help page,")
  always <- c("mlik", "config", "hyperpar", "return.marginals", "return.marginals.predictor", "openmp.strategy")
  check_options(if (is.list(compute)) Filter(Negate(isFALSE), compute) else compute, always, "`control.compute`")
}

#' The engine's settings
#' @param options List: `control.inla`.
#' @param threads Number, string or `NULL`: `num.threads`.
#' @noRd
translate_control <- function(options, threads) {
  options <- check_options(options, "int.strategy", "`control.inla`")
  if (is.character(threads) && length(threads) == 1L && grepl("^[0-9]+(:-?[0-9]+)?$", threads)) {
    threads <- as.double(sub(":.*", "", threads))
  }
  dynla_control(
    threads = if (!is.null(threads)) check_threads(threads, "`num.threads`"),
    integration = check_choice(options$int.strategy %||% "auto", c("auto", "grid", "ccd", "eb"), "`int.strategy`")
  )
}

#' One list of options for each family
#' @param options,old Lists or `NULL`: `control.family` and `control.data`.
#' @param count Number of families.
#' @noRd
read_family_options <- function(options, old, count) {
  if (!is.null(options) && !is.null(old)) {
    abort("Give {.arg control.family} or its old name {.arg control.data}, not both.")
  }
  what <- if (is.null(old)) "`control.family`" else "`control.data`"
  options <- options %||% old
  if (!length(options)) {
    return(rep(list(list()), count))
  }
  if (count == 1L && !is.null(names(options))) {
    options <- list(options)
  }
  if (
    !is.list(options) || length(options) != count || !all(vapply(options, function(x) is.list(x) || is.null(x), NA))
  ) {
    abort("{what} must hold one list for each of the {count} famil{?y/ies}.")
  }
  lapply(options, function(one) {
    one <- check_options(one, c("hyper", "prior", "param", "initial", "fixed", "link", "control.link"), what)
    check_options(one[["control.link"]], "model", "`control.link`")
    one
  })
}

#' Choose the link of each row that has no response
#' @param frame List: the data.
#' @param count Number of families.
#' @param options List: `control.predictor`.
#' @noRd
set_links <- function(frame, count, options) {
  link <- check_options(options, c("compute", "link"), "`control.predictor`")[["link"]]
  if (!is.null(link)) {
    what <- "`control.predictor$link`"
    link <- rep_len(check_column(link, frame$rows, what, recycle = TRUE), frame$rows)
    check_rows(!link %in% c(NA, seq_len(count)), link, what, "the number of a family, or NA")
    frame$links <- as.integer(ifelse(is.na(link) | !is.na(frame$y), frame$links, link))
  }
  frame
}

#' The `mean` and `precision` of each coefficient's prior, and whether it is `vague`
#' @param options List: `control.fixed`.
#' @param names Character vector: the coefficients.
#' @noRd
read_fixed_options <- function(options, names) {
  options <- check_options(options, c("mean", "prec", "mean.intercept", "prec.intercept"), "`control.fixed`")
  read <- function(option, default, min) {
    what <- quoted("control.fixed$", option)
    given <- options[[option]] %||% default
    if (!is.list(given) && is.null(names(given))) {
      given <- list(default = given)
    }
    given <- check_options(as.list(given), c(setdiff(names, "(Intercept)"), "default"), what)
    given[["(Intercept)"]] <- options[[paste0(option, ".intercept")]] %||% 0
    of_name <- function(name) check_number(given[[name]] %||% given[["default"]] %||% default, what, min)
    vapply(as.character(names), of_name, 0, USE.NAMES = FALSE)
  }
  precision <- read("prec", 0.001, 0)
  list(mean = read("mean", 0, -Inf), precision = precision, vague = precision <= 0.001)
}
