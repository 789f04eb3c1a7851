# The augmented model writes a state equation as Gaussian observations of zero. Its states are "iid" with a
# fixed, low precision, and the zeros often have a fixed, high one. Both constants depend on the units.

#' The families whose observations are faked zeros
#' @param fit Fit.
#' @noRd
faked_families <- function(fit) {
  frame <- fit$frame
  # Each column of a long frame has terms of its own, so its zeros are data.
  if (length(fit$spec$families) == 1L || !is.null(frame$part)) {
    return(integer())
  }
  zeros <- function(k) identical(unique(frame$y[observed_rows(frame, k)]), 0)
  zeros <- family_names(fit$spec$families) == "gaussian" & vapply(seq_along(fit$spec$families), zeros, NA)
  which(zeros & !all(zeros))
}

#' Whether each row of a frame belongs to a family of faked zeros
#' @param fit Fit.
#' @param frame List: the fit's frame, long or wide.
#' @noRd
is_faked <- function(fit, frame = fit$frame) frame$links %in% faked_families(fit)

#' The places of the faked zeros' own precisions among a model's hyperparameters
#' @param fit Fit.
#' @noRd
faked_hypers <- function(fit) which(hyper_families(fit$spec) %in% faked_families(fit))

#' A model's hyperparameters, where the low precisions that stand for flat states are so low that they are zero
#' @param spec Spec.
#' @param hypers List of hyperparameters.
#' @noRd
with_flat_states <- function(spec, hypers) {
  low <- augmented_constants(spec)$low
  lapply(hypers, function(hyper) if (isTRUE(hyper[["name"]] %in% low)) `[[<-`(hyper, "fixed", -1000) else hyper)
}

#' When a filter takes in the rows and the nodes of an augmented model
#'
#' The real rows are in time order. A faked zero is an equation of the prior, so it goes just before the latest of its
#' nodes is needed; and its other nodes are then needed too.
#' @param fit Fit.
#' @param reports List of the reports of a model.
#' @return A list of each row's `position`, and by term, the times of its `nodes`.
#' @noRd
faked_timing <- function(fit, reports) {
  reports <- Filter(function(report) !is.null(report[["causal"]]) && is.null(report[["source"]]), reports)
  names(reports) <- vapply(reports, `[[`, "", "name")
  uses <- lapply(reports, f_uses, spec = fit$spec, frame = fit$frame)
  faked <- is_faked(fit)
  position <- replace(fit$frame$position, faked, Inf)
  first_uses <- function() {
    Map(function(use, report) least_by(position[use[, "row"]], use[, "node"], length(report$time)), uses, reports)
  }
  nodes <- first_uses()
  # A state that no real row uses, such as a slope, has the time of an observed state with the same index.
  for (k in which(vapply(nodes, function(times) all(times == Inf), NA))) {
    alike <- function(j) all(reports[[k]]$time %in% reports[[j]]$time[nodes[[j]] < Inf])
    j <- Find(function(j) alike(j) && prod(reports[[j]]$blocks) == 1, seq_along(reports))
    nodes[[k]] <- if (is.null(j)) nodes[[k]] else nodes[[j]][match(reports[[k]]$time, reports[[j]]$time)]
  }
  repeat {
    last_needed <- function(use, times) {
      needed <- times[use[, "node"]]
      -least_by(-needed[needed < Inf], use[needed < Inf, "row"], length(position))
    }
    latest <- Reduce(pmax, Map(last_needed, uses, nodes), -Inf)
    placed <- position == Inf & latest > -Inf
    if (!any(placed)) {
      break
    }
    position[placed] <- latest[placed]
    nodes <- Map(pmin, nodes, first_uses())
  }
  list(position = replace(position, position == Inf, 0) - 0.5 * faked, nodes = nodes)
}

#' The names of the hyperparameters that stand for infinity (`high`) and for zero (`low`)
#'
#' Any other fixed precision is a known variance. A state is an `"iid"` term that an equation copies, and a log
#' precision that is meant as infinite is a round number, as the logarithm of a known one is not.
#' @param spec Spec.
#' @noRd
augmented_constants <- function(spec) {
  fixed <- function(part) c(unlist(lapply(part[["hypers"]], function(hyper) hyper[["fixed"]] %||% NA)), NA)[1L]
  copied <- unlist(lapply(spec$terms, function(term) term$options[["copy"]]))
  exact <- function(family) family$name == "gaussian" && isTRUE(fixed(family) >= 8 && fixed(family) %% 1 == 0)
  flat <- function(term) term$model == "iid" && term$name %in% copied && isTRUE(fixed(term) <= -4)
  names <- function(parts) vapply(parts, function(part) part$hypers[[1L]]$name, "")
  list(high = names(Filter(exact, spec$families)), low = names(Filter(flat, spec$terms)))
}
