# The marginal likelihood of the real observations, under a prior that integrates to one.
#
# The terms of `dynla()` carry their constants. Those of `f()` follow R-INLA, which leaves out determinants, so
# the core integrates their priors alone, with any faked zeros, to find what is missing.

#' @param fit Fit.
#' @return A list of the `value`, and of the names of the parts whose prior is `improper`.
#' @noRd
normalised_evidence <- function(fit) {
  spec <- fit$spec
  rule <- thin_rule(fit, max_components / 32)
  is_field <- vapply(spec$terms, function(term) !is_special(term) && !is.null(term[["ids"]]), NA)
  faked <- length(faked_families(fit)) > 0L
  sets <- if (faked) list(seq_along(spec$terms)) else as.list(which(is_field))
  masses <- lapply(sets, prior_mass, fit = fit, points = rule$points, faked = faked)
  flat <- vapply(masses, `[[`, 0, "flat") > 0
  excess <- Reduce(`+`, lapply(masses, `[[`, "log_mass"), numeric(length(rule$weights)))
  coefficients <- coefficient_names(fit)
  specials <- Filter(function(term) is_special(term) && length(term[["states"]]) && !term$proper, spec$terms)
  improper <- c(
    quoted(coefficients)[is_arbitrary(spec, as.character(coefficients))],
    vapply(specials, `[[`, "", "where"),
    if (faked) "the augmented states"[flat] else vapply(spec$terms[is_field][flat], `[[`, "", "where"),
    vapply(improper_hypers(fit), function(hyper) quoted(hyper$name), "")
  )
  list(value = log_evidence(fit) + column_log_sums(cbind(log(rule$weights) - excess)), improper = improper)
}

#' Which coefficients have a prior whose width is arbitrary: a flat one, or the vague default of an intercept
#' @param spec Spec.
#' @param names Character vector: theirs.
#' @noRd
is_arbitrary <- function(spec, names) spec$fixed$precision == 0 | (spec$fixed$vague & is_intercept(names, spec))

#' A fit's free hyperparameters whose priors are flat
#' @param fit Fit.
#' @noRd
improper_hypers <- function(fit) {
  Filter(function(hyper) hyper$prior == "flat_above" || identical(hyper[["words"]], "flat"), free_hypers(fit))
}

#' The integral of some terms' prior
#'
#' A flat direction counts with density one. Two faint ridges on the nodes show how many there are.
#' @param terms Integer vector: which terms.
#' @param fit Fit.
#' @param points Matrix of the fit's free hyperparameters.
#' @param faked Flag: do the faked zeros belong to this prior?
#' @return A list of `log_mass`, one for each point, and the number of `flat` directions.
#' @noRd
prior_mass <- function(terms, fit, points, faked) {
  plain <- function(family) if (family$name == "pom") list(name = "poisson", link = "log") else family
  fixed <- with_fields(fit$spec$fixed, precision = replace(fit$spec$fixed$precision, fit$spec$fixed$precision == 0, 1))
  spec <- revise_spec(
    fit$spec,
    terms = fit$spec$terms[terms], families = lapply(fit$spec$families, plain), fixed = fixed,
    pinned = NULL, concentration = NULL, nonlinear = NULL, wrapping = NULL
  )
  frame <- revise_frame(fit$frame, y = replace(fit$frame$y, !faked | !is_faked(fit), NA))
  frame <- revise_frame(frame, values = frame$values[!names(frame$values) %in% c("se", "span")])
  names <- hyper_names(free_hypers(fit))
  fields <- which(have(spec$terms, "ids"))
  ridge <- min(vapply(spec$terms[fields], faint_ridge, 0, fit, points), 1)
  design <- if (faked) fixed_design(fit$spec, frame) else matrix(0, frame$rows, 0L)
  integrate <- function(ridge) {
    add <- function(term) `[[<-`(term, c("options", "diagonal"), (term$options[["diagonal"]] %||% 0) + ridge)
    terms <- replace(spec$terms, fields, lapply(spec$terms[fields], add))
    prior <- rebuild_model(revise_spec(spec, terms = terms), frame, "none", design)
    prior <- revise_model(prior, hypers = fit$hypers[match(hyper_names(prior$hypers), hyper_names(fit$hypers))])
    hypers <- free_hypers(prior)
    theta <- points[, match(hyper_names(hypers), names), drop = FALSE]
    priors <- Map(function(hyper, j) log_prior(hyper, theta[, j]), hypers, seq_along(hypers))
    call_core(wrap__density_, prior, fit$control, points = theta)$log_density - Reduce(`+`, priors, 0)
  }
  masses <- lapply(c(100, 1) * ridge, integrate)
  flat <- round(2 * (masses[[2L]][1L] - masses[[1L]][1L]) / log(100))
  list(log_mass = masses[[2L]] - flat / 2 * log(2 * pi / ridge), flat = flat)
}

#' A precision far below that of any direction in which a term is proper
#' @param term List from `prepare_f()`.
#' @param fit Fit.
#' @param points Matrix of its free hyperparameters.
#' @noRd
faint_ridge <- function(term, fit, points) {
  hyper <- Find(function(hyper) hyper$name == term$hypers[[1L]]$name, fit$hypers)
  theta <- hyper[["fixed"]] %||% min(points[, match(hyper$name, hyper_names(free_hypers(fit)))])
  power <- function(term) {
    switch(term[["model"]] %||% "iid", rw2 = 4, rw1 = , seasonal = , generic0 = 2, besag = , bym2 = 1, 0)
  }
  least <- exp(theta) /
    hyper$unit /
    length(term$ids)^power(term) /
    max(length(term$groups$ids), 1)^power(term[["groups"]])
  1e-7 * if (term$model == "bym2") min(least, 1 / length(term$ids)) else least
}
