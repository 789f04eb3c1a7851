# Forecasts that average several fits. An automatic fit holds its `members`, best first, and their `weights`; and the
# `spec` and `frame` of the best, by which new rows are read.

#' An automatic fit
#' @param members List of fits of one response.
#' @param weights Numeric vector.
#' @param choices List: what each member is, as `auto_member()` takes it.
#' @param search List: see `fit-auto.R`.
#' @noRd
new_auto <- function(members, weights, choices, search) {
  kept <- Filter(function(k) weights[k] >= 0.02 * max(weights), order(-weights))
  best <- members[[kept[1L]]]
  fields <- list(members = members[kept], weights = weights[kept] / sum(weights[kept]), choices = choices[kept])
  structure(
    c(
      fields,
      list(search = search, call = search$call),
      search["control"], unclass(best)[c("method", "spec", "frame", "format")]
    ),
    class = c("dynla_auto", "dynla")
  )
}

#' @param fit Any object; is it an automatic fit?
#' @noRd
is_auto <- function(fit) inherits(fit, "dynla_auto")

#' The mixture of some predictive distributions of the same rows, which serves wherever one of them would
#' @param members List of lists from `new_predictive()`, all of counts or none.
#' @param weights Numeric vector.
#' @noRd
pool_predictives <- function(members, weights) {
  definition <- list(discrete = members[[1L]]$definition$discrete, links = "identity")
  own <- list(members = members, shares = weights, family = "pooled", link = "identity", definition = definition)
  c(own, list(size = members[[1L]]$size))
}

#' @param p List from `new_predictive()`; is it such a mixture?
#' @noRd
is_pooled <- function(p) !is.null(p[["members"]])

#' A centre and a width for each of some continuous distributions, which are finite whatever their tails
#' @param p List from `new_predictive()`.
#' @noRd
rough_moments <- function(p) {
  own <- mix_moments(list(p$mean, p$sd^2 + exp(-p$theta[[1L]])), p$weights)
  inverse <- if (is.null(p[["transform"]])) identity else transform_link(p$transform)$inverse
  list(estimate = inverse(own$estimate), sd = (inverse(own$estimate + own$sd) - inverse(own$estimate - own$sd)) / 2)
}

#' Such a mixture with each member changed by a function
#' @param p List from `pool_predictives()`.
#' @param f,... Function of a member, and its further arguments.
#' @noRd
with_members <- function(p, f, ...) pool_predictives(lapply(p$members, f, ...), p$shares)

#' The `estimate` and `sd` of a mixture, from those of its members
#' @param tables List of lists, each with those.
#' @param weights Numeric vector.
#' @noRd
pool_moments <- function(tables, weights) {
  column <- function(name) do.call(rbind, lapply(tables, `[[`, name))
  mix_moments(list(column("estimate"), column("sd")^2), weights)
}

#' The predictive distributions of all of a fit's rows, or of some new ones
#' @inheritParams prediction_target
#' @noRd
row_predictives <- function(fit, new) {
  target <- prediction_target(fit, new)
  normals <- row_normals(
    fit, unlist(target$donors), target$model, thin_rule(fit, target$frame$rows), wide = target[["wide"]]
  )
  wrapping <- row_wrapping(fit$spec, target$frame, 1L, seq_len(target$frame$rows))
  merge_components(new_predictive(fit, 1L, normals, normals$rule, wrapping), always = TRUE)
}

#' `predict_rows()`, whose estimates are means for any fit
#' @inheritParams predict_rows
#' @noRd
predict_means <- function(fit, new, type, probs) {
  table <- predict_rows(fit, new, type, probs)
  medians <- is_auto(fit) && type == "observation"
  if (medians) replace(table, "estimate", predict_rows(fit, new, "response", probs)$estimate) else table
}

#' `summarise_one_step()` of an automatic fit
#' @param fit Automatic fit.
#' @param rows,summarise As there.
#' @param normals List from `one_step_normals()` for each member.
#' @noRd
summarise_pooled <- function(fit, rows, summarise, normals) {
  diffuse <- Reduce(`|`, lapply(normals, `[[`, "diffuse"))
  rows <- setdiff(rows, c(which(diffuse), unknown_rows(fit$spec, fit$frame)))
  member <- function(member, normals) {
    wrapping <- row_wrapping(member$spec, fit$frame, 1L, seq_len(fit$frame$rows))
    predictive_rows(new_predictive(member, 1L, normals, normals$rule, wrapping), rows)
  }
  columns <- if (length(rows)) summarise(pool_predictives(Map(member, fit$members, normals), fit$weights), rows)
  c(lapply(columns, function(x) replace(rep(NA_real_, fit$frame$rows), rows, x)), list(diffuse = diffuse))
}

#' The `interval_columns` of a mixture, from those of its members. Each is taken to be normal between its own ends.
#' @inheritParams pool_moments
#' @param probs Numeric vector: the two ends.
#' @noRd
pool_intervals <- function(tables, weights, probs) {
  known <- function(x) replace(x, is.na(x), 0)
  column <- function(name) known(do.call(rbind, lapply(tables, `[[`, name)))
  # A mean that every member keeps positive is nearer to normal on the log scale.
  logged <- colSums(column("lower") <= 0) == 0L
  ends <- lapply(list(column("lower"), column("upper")), function(x) `[<-`(x, , logged, log(x[, logged])))
  sd <- (ends[[2L]] - ends[[1L]]) / diff(stats::qnorm(probs))
  quantiles <- summarise_normals((ends[[1L]] + ends[[2L]]) / 2, sd, weights, probs, NULL)$quantiles
  quantiles[logged, ] <- exp(quantiles[logged, ])
  c(pool_moments(tables, weights), list(lower = quantiles[, 1L], upper = quantiles[, 2L]))
}
