# From a term of `dynla()` to its components.

#' The components of a term: one, or one a group if they share no hyperparameters
#' @param term List from `prepare_special()`.
#' @param values List: the values of its variables.
#' @param frame Frame.
#' @param clock List: the clock.
#' @noRd
lower_special <- function(term, values, frame, clock) {
  if (is_timeless(term)) {
    return(list(definition("special_", term$type)$lower(term, values, frame)))
  }
  between <- if (!clock$discrete || !is.null(frame$fitted)) frame$position != round(frame$position) else FALSE
  if (any(between) && (term$times == "grid" || (term$times == "either" && clock$discrete))) {
    refuse_between(term, frame, which(between)[1L], clock)
  }
  regular <- clock$discrete && !any(between)
  # A term that is carried on from an anchor starts with the states of its interface.
  rows <- if (!is.null(term[["anchor"]])) which(frame$position > term$anchor - interface_steps(term) + 1e-7)
  if (term$shared) {
    own <- if (is.null(rows)) values else lapply(values, take_values, rows)
    return(lower_paths(term, own, frame, rows %||% seq_len(frame$rows), regular))
  }
  lower_level <- function(rows, level) {
    term$where <- sprintf("%s for \"%s\"", term$where, level)
    term$hypers <- label_hypers(term$hypers, level)
    lower_paths(term, lapply(values, take_values, rows), frame, rows, regular)
  }
  lowered <- Map(lower_level, split(seq_len(frame$rows), values$by), levels(values$by))
  unlist(lowered, recursive = FALSE, use.names = FALSE)
}

#' Stop at a time that is not on the grid that a term needs
#' @inheritParams lower_special
#' @param row Integer: its row.
#' @noRd
refuse_between <- function(term, frame, row, clock) {
  time <- frame$time[row]
  plain <- clock_positions(`[[<-`(clock, "open", NULL), time)
  if (plain == round(plain)) {
    day <- clock::clock_labels_lookup("en")$weekday[as.POSIXlt(time)$wday + 1L] # nolint: object_usage_linter.
    abort(
      "{term$where} has no state on {day} {format(time)}, since the data never or hardly ever have a row at that time of
       the week.",
      "Leave that time out. To make every day or hour a step, give {.arg step}."
    )
  }
  abort(
    "{term$where} needs times that are whole steps apart, but {format(time)} is {signif(plain - 1, 6L)} steps of
     {describe_step(clock)} from the first time.",
    "Correct or remove that time, or give a {.arg step} that divides every gap.",
    if (term$type == "season") "A season can take {.arg harmonics} instead."
  )
}

#' The component of some of a term's groups, in a list with any `further` ones that its path has made
#' @param term,frame As for `lower_special()`.
#' @param values List: the values of its variables in `rows`.
#' @param rows Integer vector of data rows.
#' @param regular Flag, as for `new_grid()`.
#' @noRd
lower_paths <- function(term, values, frame, rows, regular) {
  group <- if (!is.null(values$by)) droplevels(values$by)
  common <- length(c(term[["graph"]], term[["covariances"]])) > 0L
  grid <- new_grid(frame$position[rows], group, regular, term$where, common)
  grid$observed <- grid$cell[!is.na(frame$y[rows])]
  tape <- new_tape()
  theta <- trace_hypers(tape, length(term$hypers))
  theta[have(term$hypers, "static")] <- list(NULL)
  own <- setdiff(seq_len(term[["own_hypers"]] %||% length(theta)), c(term[["phis"]], term[["tails"]]))
  path <- definition("special_", term$type)$path(term, grid, theta[own], values)
  path$disturbances <- lapply(path$disturbances, function(noise) c(noise[1:2], list(sd = noise[3L][[1L]] %||% 1L)))
  path$disturbances <- mark_tails(path$disturbances, term, grid, group)
  path <- if (any(c("audited", "freed") %in% names(term))) with_shocks(path, term, grid, group) else path
  disturbances <- c(initial_disturbances(term, path), path$disturbances)
  disturbances <- Filter(function(noise) noise[[1L]]$count > 0L, disturbances)
  prior <- lower_disturbances(term, disturbances, theta, path$log_constant)
  report <- function(rows, name) {
    labels <- list(position = grid$position, group = if (!is.null(group)) factor(levels(group))[grid$path])
    c(list(name = name, rows = rows), labels, if (is.na(name)) list(hidden = TRUE))
  }
  load <- function(load) {
    if (!is_traced(load[[2L]])) {
      return(take_rows(load[[1L]], grid$cell, load[[2L]], into = rows)$entries)
    }
    list(triplets(rows[load[[3L]]], load[[1L]]$entries[[1L]]$node[grid$cell[load[[3L]]]], load[[2L]]))
  }
  # A traced loading adds to the tape, so it comes before the parametrisation.
  loading <- unlist(lapply(path$loads, load), recursive = FALSE)
  component <- new_component(
    name = term$where,
    size = check_size(path$size, term$where),
    loading = loading,
    reports = c(unname(Map(report, path$states, term$states[seq_along(path$states)])), path[["reports"]]),
    penalties = c(path$penalties, prior$penalties),
    hypers = term$hypers[seq_len(length(theta) - length(gather(path[["further"]], "hypers")))],
    parametrisation = path$parametrisation %||% tape_parametrisation(tape, prior$traced, length(theta)),
    log_constant = prior$constant,
    interface = if (frame$rows >= carrying$rows || !is.null(term[["anchor"]])) last_states(term, path, grid, frame)
  )
  c(list(component), path[["further"]])
}

#' A path's equations as `penalties`, with the `constant` and the `traced` part of their log normalising constant
#' @param term List from `prepare_special()`.
#' @param disturbances List, as for `new_path()`, where `sd` numbers the sd that a graph or a covariance applies to.
#' @param theta List of traced numbers.
#' @param extra Number, traced or not, to add to that constant.
#' @noRd
lower_disturbances <- function(term, disturbances, theta, extra) {
  penalties <- list()
  traced <- if (is_traced(extra)) list(extra)
  constant <- if (is_traced(extra)) 0 else extra
  for (noise in disturbances) {
    rows <- noise[[1L]]
    if (identical(noise[[2L]], Inf)) {
      penalties <- c(penalties, list(exact_rows(rows, term$scale)))
      next
    }
    phi <- term[["phis"]][noise[["sd"]]]
    covariance <- term[["covariances"]][min(noise[["sd"]], length(term[["covariances"]]))]
    spatial <- if (isTRUE(phi > 0)) {
      graph_penalties(term$graph, rows, noise[[2L]], theta[[phi]])
    } else if (length(covariance)) {
      correlated_penalties(covariance[[1L]], rows, noise[[2L]], theta)
    }
    own <- spatial$penalties %||% list(replace(penalty(rows, noise[[2L]]), names(noise[["heavy"]]), noise[["heavy"]]))
    penalties <- c(penalties, own)
    log_det <- sum_log(noise[[2L]], rows$count)
    constant <- constant + (log_det$constant - rows$count * log(2 * pi)) / 2
    traced <- c(traced, lapply(Filter(is_traced, list(log_det$traced, spatial$log_det)), `/`, 2))
  }
  list(penalties = penalties, constant = constant, traced = Reduce(`+`, traced) %||% 0)
}

#' The equations of the prior of a term's first states
#' @param term List from `prepare_special()`.
#' @param path List from `new_path()`.
#' @noRd
initial_disturbances <- function(term, path) {
  prior <- first_prior(term)
  proper <- which(is.finite(prior$sd))
  alike <- isTRUE(path[["stacks"]]) && length(proper) && all(prior$sd == prior$sd[1L], prior$mean == prior$mean[1L])
  lapply(if (alike) list(proper) else proper, function(k) {
    list(`[[<-`(path$firsts(k), "offset", -prior$mean[k[1L]]), 1 / prior$sd[k[1L]]^2)
  })
}

#' The `mean` and `sd` of a term's first states: the user's, or else the weak default; `NULL` if it has neither
#' @param term List from `prepare_special()`.
#' @noRd
first_prior <- function(term) term[["initial"]] %||% term[["weak"]]

#' The component of a term that has no time
#' @param term List from `prepare_special()`.
#' @param size,loading,reports As in `new_component()`.
#' @param disturbances,theta As in `lower_disturbances()`.
#' @param tape Environment from `new_tape()`: that of `theta`.
#' @noRd
timeless_component <- function(term, size, loading, reports, disturbances, theta, tape) {
  disturbances <- lapply(disturbances, function(noise) c(noise[1:2], list(sd = 1L)))
  prior <- lower_disturbances(term, disturbances, theta, 0)
  new_component(
    name = term$where,
    size = check_size(size, term$where),
    loading = loading,
    reports = reports,
    penalties = prior$penalties,
    hypers = term$hypers,
    parametrisation = tape_parametrisation(tape, prior$traced, length(theta)),
    log_constant = prior$constant
  )
}
