# One model of an automatic search (see `fit-auto.R`).
#
# Its priors are written into its formula, so that `dynla()` fits the same model. All but the level's are proper, so
# that marginal likelihoods compare; they shrink a drift or a season that a short series hardly shows.

#' A choice, with its `fit` and its `evidence`
#' @param search,choice Lists.
#' @noRd
auto_member <- function(search, choice) {
  frame <- search$frame
  zero <- isTRUE(choice[["zero"]])
  spec <- search$spec
  families <- read_families(choice$family, NULL, "dynla")
  wrapping <- Filter(length, list(transform = read_transform(choice[["transform"]]), sides = if (zero) "zero"))
  read <- with_wrapping(
    list(spec = revise_spec(spec, families = families, wrapping = NULL), frame = frame), list(wrapping = wrapping)
  )
  spec <- read$spec
  # The priors are scaled to the data without their outliers.
  outlying <- frame$time %in% choice[["outliers"]]
  scales <- data_scales(spec, if (any(outlying)) revise_frame(frame, y = replace(frame$y, outlying, NA)) else frame)
  codes <- member_terms(choice, c(scales, covariates = length(spec$fixed$keys) > 0L))
  term <- function(code) c(read_special(code, list(data = list(), env = baseenv())), list(keys = character()))
  terms <- c(spec$terms, lapply(codes, term))
  if (zero) {
    own <- function(one) `[[<-`(one, "predictor", mean_predictor)
    offsets <- startsWith(as.character(names(spec$variables)), "offset")
    terms <- lapply(terms, own)
    variables <- replace(spec$variables, offsets, lapply(spec$variables[offsets], own))
    spec <- revise_spec(spec, nonlinear = search$zero, variables = variables)
  }
  formula <- spec$formula
  formula[[3L]] <- sum_code(c(setdiff(as.list(formula[3L]), list(1)), codes))
  noiseless <- isTRUE(choice[["exact"]]) && choice$family == "gaussian"
  priors <- if (noiseless) list(observation = signif(1e-6 * scales$change, 1L))
  given <- list(family = choice$family, transform = choice[["transform"]], zero = if (zero) quote(~1), priors = priors)
  given <- Filter(length, given[c(choice$family != "gaussian", TRUE, TRUE, TRUE)])
  usual <- list(family = "gaussian", step = search[["step"]], method = "inla", priors = list())
  spec <- revise_spec(
    spec,
    formula = formula, unsettled = terms,
    arguments = replace(usual, names(given), given)
  )
  spec <- settle_again(spec, check_wrapped_rows(spec, frame))
  call <- member_call(search$call, c(list(formula = formula), given))
  fit <- suppressWarnings(fit_model(spec, frame, search$control, call, scales$change), classes = "dynla_warning")
  # A flat level is flat on its own scale, which counts as one more observation; and each shift's time was chosen.
  y <- frame$y[!is.na(frame$y)]
  shifts <- length(choice[["shift"]]) + length(choice[["outliers"]])
  cost <- sum(row_jacobians(spec, frame)) / length(y) + log(length(y)) * shifts
  # The last observation may as well start a break, so only a gross one is taken for an outlier.
  cost <- cost + gross_evidence * any(frame$position[outlying] == last_position(search))
  list(choice = choice, fit = fit, evidence = log_evidence(fit) - cost)
}

member_arguments <- c("family", "transform", "zero", "priors")

#' The call of `dynla()` that fits a member
#' @param call Call of `dynla_auto()`.
#' @param own Named list: the member's own arguments.
#' @noRd
member_call <- function(call, own) as.call(c(quote(dynla), replace(as.list(call)[-1L], names(own), own)))

#' An automatic fit under another call, as its members are then too
#' @param fit Automatic fit.
#' @inheritParams member_call
#' @noRd
with_search_call <- function(fit, call) {
  own <- function(member) as.list(member$call)[names(member$call) %in% c("formula", member_arguments)]
  members <- lapply(fit$members, function(member) revise_fit(member, call = member_call(call, own(member))))
  with_fields(fit, members = members, call = call, search = with_fields(fit$search, call = call))
}

#' `auto_member()`, or `NULL` if that model does not suit the data
#' @inheritParams auto_member
#' @noRd
try_member <- function(search, choice) {
  exact <- function(error) auto_member(search, with_fields(choice, exact = TRUE))
  member <- quiet_refit(tryCatch(auto_member(search, choice), dynla_error_exact = exact))
  if (isTRUE(is.finite(member$evidence))) member
}

#' The calls of a choice's terms
#' @param choice List.
#' @param scales List from `data_scales()`, which also says whether the model has `covariates`.
#' @noRd
member_terms <- function(choice, scales) {
  exact <- isTRUE(choice[["exact"]])
  counts <- choice$family != "gaussian"
  season <- function(own) {
    # A long season hardly shows in the changes between steps.
    swing <- max(scales$change, if (own$steps > 24) scales$spread()) / if (is.null(own[["harmonics"]])) 1 else 2
    swing <- swing * (1 + counts)
    moves <- if (exact || own$steps > 60) 0 else if (counts) count_prior("season", scales)
    options <- list(harmonics = own[["harmonics"]], sd = moves)
    as.call(
      c(quote(season), own$period, Filter(length, options), list(initial = call("prior_normal", 0, signif(swing, 2L))))
    )
  }
  shifts <- function(times, ...) {
    times <- if (is_calendar(times)) format(times) else round(as.double(times), 6L)
    lapply(times, function(at) as.call(list(quote(level_shift), at, ...)))
  }
  shift <- c(shifts(choice[["shift"]]), shifts(choice[["outliers"]], steps = 1))
  fixed <- if (choice$trend == "level") quote(level(sd = 0)) else quote(trend(sd = 0, slope_sd = 0))
  trend <- if (exact) fixed else if (counts) count_trend(choice, scales) else member_trend(choice, scales)
  serial <- if (isTRUE(choice[["ar"]])) if (counts) quote(ar(1, coef = prior_beta(4, 2))) else quote(ar(2))
  c(list(trend), lapply(choice[["seasons"]], season), serial, shift)
}

#' The scales of the half-normal priors on the sds of a count's states, over the typical gap
#'
#' The mean of the exponential of a walk grows without bound. So these are firm, and bursts are left to the dispersion
#' and the autoregression, which die away.
#' @noRd
count_sds <- c(level = 0.07, slope = 0.005, season = 0.02)

#' @param state String: a name in `count_sds`, whose prior's call is wanted.
#' @inheritParams member_terms
#' @noRd
count_prior <- function(state, scales) {
  call("prior_halfnormal", signif(count_sds[[state]] / scales$gap^(0.5 + (state == "slope")), 2L))
}

#' The call of a count's trend
#' @inheritParams member_terms
#' @noRd
count_trend <- function(choice, scales) {
  sd <- count_prior("level", scales)
  # Among many zeros a vast mean with a tiny size fits too, so the level starts near the data's mean.
  centre <- signif(log(mean(exp(scales$series()$value))), 2L)
  first <- call("prior_normal", centre, if (scales$covariates) 10 else 1.5)
  initial <- call("list", level = first, slope = call("prior_normal", 0, signif(0.3 / scales$gap, 2L)))
  damped <- call("trend", sd, count_prior("slope", scales), damping = 0.9, initial = initial)
  level <- if (scales$covariates) call("level", sd) else call("level", sd, initial = first)
  if (choice$trend == "damped") damped else level
}

#' The call of any other trend
#' @inheritParams member_terms
#' @noRd
member_trend <- function(choice, scales) {
  # The size of a slope is that of the changes over the longest season, which no pattern disturbs.
  series <- scales$series()
  lag <- round(max(scales$gap, unlist(lapply(choice[["seasons"]], `[[`, "steps"))))
  changes <- series$value[match(series$position + lag, series$position)] - series$value
  slope <- sqrt(if (any(changes != 0, na.rm = TRUE)) mean(changes^2, na.rm = TRUE) else 2 * scales$change^2) / lag
  initial <- call("list", slope = call("prior_normal", 0, signif(slope, 2L)))
  moving <- function(share) call("prior_pc", signif(share * slope, 2L), 0.05)
  switch(
    choice$trend,
    level = quote(level()),
    drift = call("trend", slope_sd = 0, initial = initial),
    damped = call("trend", slope_sd = moving(0.6), damping = 0.9, initial = initial),
    trend = call("trend", slope_sd = moving(0.3 / sqrt(lag)), initial = initial)
  )
}

#' A choice in words
#' @param choice List.
#' @noRd
describe_member <- function(choice) {
  trends <- c(level = "a level", drift = "a level with drift", damped = "a damped trend", trend = "a changing trend")
  season <- function(own) {
    name <- if (is.character(own$period)) own$period else paste(signif(own$steps, 4L), "steps")
    smooth <- if (!is.null(own[["harmonics"]])) sprintf(" in %d harmonics", as.integer(own$harmonics))
    paste0("a season of ", if (is.character(own$period)) "a ", name, smooth)
  }
  parts <- c(
    trends[[choice$trend]], vapply(choice[["seasons"]], season, ""), if (isTRUE(choice[["ar"]])) "an autoregression",
    if (!is.null(choice[["shift"]])) paste("a break at", format(choice$shift)),
    if (!is.null(choice[["outliers"]])) paste("an outlier at", format(choice$outliers)),
    switch(choice$family, poisson = "Poisson counts", nbinomial = "overdispersed counts"),
    if (isTRUE(choice[["zero"]])) "extra zeros"
  )
  scale <- if (!is.null(choice[["transform"]])) sprintf(
    ", on the %s scale", transform_name(read_transform(choice$transform))
  )
  paste0(sub(", ([^,]*)$", " and \\1", paste(parts, collapse = ", ")), scale)
}
