# The constants of an augmented model (see `post-faked-zeros.R`). A high precision stands for an exact equation, and a
# low one for a flat prior on the states. Whether they are high and low enough depends on the units of the data.

#' The step by which a constant is made stricter, on the log scale, and the most steps that are taken
#' @noRd
constant_step <- 5
max_constant_steps <- 20L

#' Make the constants stricter until the fit no longer depends on them
#' @param result List from `hold_warnings()`.
#' @return The same, for the constants that were needed.
#' @noRd
fit_with_strict_constants <- function(result) {
  first <- result$fit$hypers
  for (step in seq_len(max_constant_steps)) {
    # The given constants stand unless they matter. Once they must change, they change until they hardly do.
    steps <- distorting_constants(result$fit, result$model, if (step == 1L) 0.1 else 0.02)
    if (!length(steps)) {
      result$notes <- c(result$notes, if (step > 1L) list(constants_warning(first, result$fit$hypers)))
      return(result)
    }
    move <- function(part) {
      name <- c(hyper_names(part[["hypers"]]), "")[1L]
      if (name %in% names(steps)) {
        part$hypers[[1L]]$fixed <- part$hypers[[1L]]$fixed + steps[[name]]
      }
      part
    }
    spec <- result$task$spec
    spec <- revise_spec(spec, families = lapply(spec$families, move), terms = lapply(spec$terms, move))
    result <- hold_warnings(with_fields(result$task, spec = spec), result$notes)
  }
  abort(
    "The constants of the faked zeros decide this fit, however strict they are made.",
    "Rescale the response, or write the model with the terms of {.fn dynla}, which need no such constants.",
    kind = "numerical"
  )
}

#' The step for each constant, by name, if that would change the fit
#' @param fit Fit.
#' @param model Model: the fit's.
#' @param tolerance Number: the shift of a mean that matters, in sds. Half as much matters in an sd.
#' @noRd
distorting_constants <- function(fit, model, tolerance) {
  constants <- if (length(faked_families(fit))) augmented_constants(fit$spec)
  if (!length(unlist(constants))) {
    return(numeric())
  }
  hypers <- fit$hypers
  theta <- vapply(hypers, function(hyper) hyper[["fixed"]] %||% NA_real_, 0)
  theta[is.na(theta)] <- c(top_mode(fit))
  steps <- constant_step * c(1, -1) * t(vapply(constants, `%in%`, logical(length(hypers)), x = hyper_names(hypers)))
  scales <- data_scales(fit$spec, fit$frame)
  # An equation that is looser than the data are variable binds nothing, and one step would not show that it should.
  slack <- constants$high[exp(-theta[match(constants$high, hyper_names(hypers))] / 2) > scales$change]
  if (length(slack)) {
    return(stats::setNames(rep(constant_step, length(slack)), slack))
  }
  # With every hyperparameter free, one call compares the constants as they are with stricter ones.
  freed <- revise_model(model, hypers = rep(list(list(prior = "normal", param = c(0, 1))), length(hypers)))
  points <- rbind(theta, theta + steps[1L, ], theta + steps[2L, ])
  moments <- try_normals(freed, fit$control, points, c(real_rows(fit), unlist(lapply(fit$reports, outputs_of))))
  if (is.null(moments)) {
    return(numeric())
  }
  # What is observed exactly, or not at all, has the constant's own sd, which need only be small, or large.
  distorts <- function(k, limit, ample) {
    stretch <- moments$sd[k, ] / moments$sd[1L, ]
    shift <- abs(moments$mean[k, ] - moments$mean[1L, ]) / moments$sd[1L, ]
    own <- abs(stretch / limit - 1) < 0.1 & ample
    any(!own & pmax(shift, 2 * abs(stretch - 1)) > tolerance, na.rm = TRUE)
  }
  wanted <- c(
    distorts(2L, exp(-constant_step / 2), moments$sd[1L, ] < 0.1 * scales$change),
    distorts(3L, exp(constant_step / 2), moments$sd[1L, ] > max(abs(scales$range)))
  )
  steps <- stats::setNames(colSums(steps * wanted), hyper_names(hypers))
  steps[steps != 0]
}

#' @param before,after Lists: a model's hyperparameters, as they were given and as they were used.
#' @noRd
constants_warning <- function(before, after) {
  change <- function(old, new) {
    if (!identical(old[["fixed"]], new[["fixed"]]) && !is.null(old[["fixed"]])) {
      side <- if (new$fixed > old$fixed) "high" else "low"
      sprintf("\"%s\", fixed at %g, is not %s enough, and is now %g", old$labels[2L], old$fixed, side, new$fixed)
    }
  }
  changes <- paste(unlist(Map(change, before, after)), collapse = "; ") # nolint: object_usage_linter.
  message <- c(
    "The constants of the faked zeros would distort this fit, in the units of these data: {changes}.",
    "The terms of {.fn dynla} need no such constants."
  )
  new_condition("warning", "approximation", message, environment())
}
