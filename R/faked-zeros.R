# The augmented model writes a state equation as Gaussian observations of zero. Its states are "iid" with a
# fixed, low precision, and the zeros often have a fixed, high one. Both constants depend on the units.

#' The families whose observations are faked zeros
#' @param fit Fit.
#' @noRd
faked_families <- function(fit) {
  zeros <- vapply(
    fit$model$likelihoods,
    function(one) identical(one[["family"]], "gaussian") && length(one$y) > 0L && all(one$y == 0),
    NA
  )
  # Each column of a long frame has terms of its own, so its zeros are data.
  which(zeros & !all(zeros) & is.null(fit$frame[["part"]]))
}

#' Whether each row of a frame belongs to a family of faked zeros
#' @param fit Fit.
#' @param frame List: the fit's frame, long or wide.
#' @noRd
is_faked <- function(fit, frame = fit$frame) frame$links %in% faked_families(fit)

#' The places of the faked zeros' own precisions among a model's hyperparameters
#' @param fit Fit.
#' @noRd
faked_hypers <- function(fit) unlist(lapply(fit$model$likelihoods[faked_families(fit)], `[[`, "hypers"))

#' A model's hyperparameters, where the low precisions that stand for flat states are so low that they are zero
#' @param spec List: the model.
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
#' @param reports List of the reports in a layout.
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
    latest <- Map(
      function(use, times) {
        needed <- times[use[, "node"]]
        -least_by(-needed[needed < Inf], use[needed < Inf, "row"], length(position))
      },
      uses,
      nodes
    )
    latest <- Reduce(pmax, latest, -Inf)
    placed <- position == Inf & latest > -Inf
    if (!any(placed)) {
      break
    }
    position[placed] <- latest[placed]
    nodes <- Map(pmin, nodes, first_uses())
  }
  list(position = replace(position, position == Inf, 0) - 0.5 * faked, nodes = nodes)
}
