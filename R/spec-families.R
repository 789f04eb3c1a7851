# The families that a user asks for, and their hyperparameters.

#' Check families and their links
#' @param family Character vector, `stats` family object or function, or a list of those.
#' @param links List or character vector with the link of each, where `NULL` is the default.
#' @param entry String: the entry point, to which a family may be restricted.
#' @return A list of `list(name, link)`.
#' @noRd
read_families <- function(family, links = NULL, entry = "inla") {
  single <- is.function(family) || inherits(family, c("family", "dynla_family"))
  families <- if (single) list(family) else as.list(family)
  if (!length(families)) {
    abort("{.arg family} must name at least one family.")
  }
  if (is.function(links)) {
    abort("{.arg link} must be a link's name in quotes, such as {.val log}, but is a function.")
  }
  if (!length(links) %in% c(0L, length(families))) {
    abort("{.arg link} must have one entry for each of the {length(families)} famil{?y/ies}.")
  }
  lapply(seq_along(families), function(k) read_family(families[[k]], if (length(links)) links[[k]], entry))
}

#' @param family String, or `stats` family object or function.
#' @param link String, or `NULL` for the default.
#' @param entry String.
#' @noRd
read_family <- function(family, link, entry) {
  if (inherits(family, "dynla_family")) {
    if (entry != "dynla" || !all(link %in% family$link)) {
      abort("A {.fn custom_family} is for {.fn dynla}, and has its own {.arg link}.")
    }
    return(list(name = "custom", link = family$link, custom = family))
  }
  if (is.function(family)) {
    family <- user_code(family(), "`family`")
  }
  if (inherits(family, "family")) {
    if (!is.null(link) && !family$link %in% c(link, "identity", "log", "logit", "inverse")) {
      abort("{.arg family} has the link {.val {family$link}}, but {.arg link} is {describe(link)}.", "Give only one.")
    }
    link <- link %||% family$link
    family <- family$family
  }
  name <- if (is.character(family)) sub("^normal$", "gaussian", gsub("[._ ]", "", tolower(family))) else family
  check_entry(name, entry)
  served <- is.character(name) && isTRUE(name %in% definition("family_")) && is_served(name, entry)
  name <- check_choice(name, if (served) name else served_families(entry), "`family`")
  own <- definition("family_", name)
  keys <- c(own$links, if (entry == "dynla") own[["other_links"]])
  links <- vapply(keys, link_name, "", USE.NAMES = FALSE)
  if (is.null(link) || identical(link, "default")) {
    link <- links[1L]
  }
  list(name = name, link = keys[links == check_choice(link, links, sprintf("The link of the %s family", name))])
}

#' Refuse a family of the other entry point, and say what to write in its place
#' @param name Any object.
#' @param entry String.
#' @noRd
check_entry <- function(name, entry) {
  if (isTRUE(name %in% c("pom", "ordinal", "multinomial", "dirichlet")) && !is_served(name, entry)) {
    abort(
      "The family {.val {name}} is not for {.fn {entry}}.",
      "{.fn dynla} has {.val ordinal}, {.val multinomial} and {.val dirichlet}; {.fn inla} has {.val pom}."
    )
  }
  if (entry != "inla" && isTRUE(name %in% names(native_forms))) {
    abort("The family {.val {name}} is only for {.fn inla}.", native_forms[[name]])
  }
}

#' @param name,entry Strings; does that entry point take that family?
#' @noRd
is_served <- function(name, entry) {
  own <- definition("family_", name)
  entry == (own[["entry"]] %||% if (isTRUE(own$joint)) "dynla" else entry)
}

#' @param entry String: the entry point whose families' names are wanted.
#' @noRd
served_families <- function(entry) Filter(function(name) is_served(name, entry), definition("family_"))

#' How `dynla()` writes some of R-INLA's families
#' @noRd
native_forms <- local({
  zeros <- paste0("zeroinflated", rep(c("poisson", "binomial", "nbinomial"), each = 2L), 0:1)
  sides <- sprintf("Give the family of the counts, and {.code %s = ~ 1}.", c("hurdle", "zero"))
  c(
    stats::setNames(rep(sides, 3L), zeros),
    lognormal = "Use {.code transform = \"log\"}.",
    exponential = "Use the gamma family, with {.code priors = list(observation = 1)}."
  )
})

#' Families in the variants that R-INLA's options ask for
#' @inheritParams set_inla_hypers
#' @param scaled Flag: has the call a `scale`?
#' @noRd
with_variants <- function(families, options, scaled) {
  Map(families, options, f = function(family, options) {
    variants <- family_definition(family)[["variants"]]
    what <- sprintf("`variant` of the %s family", family$name)
    variant <- as.character(check_number(options[["variant"]] %||% 0, what, whole = TRUE))
    check_choice(variant, c("0", setdiff(names(variants), "scaled")), what)
    family$variant <- if (variant != "0") variant else if (scaled && "scaled" %in% names(variants)) "scaled"
    check_choice(family$link, family_definition(family)$links, paste("The link under that", what))
    family
  })
}

#' Give each family R-INLA's hyperparameters
#' @param families List from `read_families()`.
#' @param options List with R-INLA's options for each family.
#' @param frame Frame.
#' @noRd
set_inla_hypers <- function(families, options, frame) {
  lapply(seq_along(families), function(k) {
    name <- families[[k]]$name
    family <- definition("family_", name)
    subject <- paste0(c("observation", family$subject), if (k > 1L) sprintf("[%d]", k))
    where <- sprintf("`control.family` for the %s family", name)
    if (!is.null(family[["read_hypers"]])) {
      return(c(families[[k]], family$read_hypers(frame$y[observed_rows(frame, k)], options[[k]], where)))
    }
    c(families[[k]], list(hypers = read_hypers(family$hypers(), options[[k]], subject, where)))
  })
}

#' Give each family the hyperparameters of `dynla()`
#' @param spec,frame Lists: the model and its data.
#' @param given Any object: the user's `priors$observation`.
#' @param group Factor or `NULL`, as for `data_scales()`.
#' @noRd
set_native_hypers <- function(spec, frame, given, group) {
  several <- length(spec$families) > 1L
  what <- "`priors$observation`"
  each <- if (several) one_each(given, frame$columns, what) else list(given)
  lapply(seq_along(spec$families), function(k) {
    own <- spec$families[[k]]
    family <- family_definition(own)
    if (own$name == "custom") {
      return(settle_custom(own, each[[k]], spec, frame, group, k))
    }
    if (!length(family$hypers())) {
      if (!is.null(each[[k]]) && own$name != "dirichlet" && (!several || is_choices(given))) {
        abort("{what} does not apply to the {own$name} family, which has no parameter of its own.")
      }
      zero <- if (!is.null(family[["zero"]])) family$zero(frame$y[observed_rows(frame, k)])
      return(c(own[c("name", "link")], list(hypers = list()), if (length(zero)) list(zero = zero)))
    }
    settle_parameters(own, each[[k]], spec, frame, group, k)
  })
}

#' A family that has parameters of its own, with their hyperparameters
#' @inheritParams settle_custom
#' @param own List from `read_family()`.
#' @noRd
settle_parameters <- function(own, given, spec, frame, group, k) {
  family <- family_definition(own)
  what <- "`priors$observation`"
  rows <- observed_rows(frame, k)
  scales <- data_scales(spec, frame, group, k, own_link = TRUE)
  # The parameter is that of a row whose weight is one, whatever units the weights have.
  weights <- if (family$size == "scale") entries_at(frame$values[["weights"]] %||% 1, rows) else 1
  defaults <- family$defaults(scales$change / sqrt(mean(1 / weights)), frame$y[rows], row_sizes(spec, frame, k, rows))
  chosen <- if (is_choices(given)) one_each(given, names(defaults), what) else list(given)
  # Censoring needs some error, and a dispersion has no other.
  exact <- all(own$name == "gaussian", own$link == "identity", !is_nonlinear(spec), is.null(spec$wrapping$censored))
  chosen[1L] <- list(chosen[[1L]] %||% if (exact && has_arma_errors(spec, frame)) 0)
  if (identical(chosen[[1L]], 0)) {
    check_rows(
      !is.na(frame$y) & frame$values[["se"]] %in% 0, frame$values[["se"]], "`se`", "positive if it is the only error"
    )
  }
  if (all(scales$constant, is.null(chosen[[1L]]), length(rows) > 0L, is.null(family$discrete))) {
    abort(
      "The response {.var {spec$response}} is constant or has one value, so the data cannot say how much it varies.",
      "Fix that with {.code priors = list(observation = )}, if a constant is what you meant to model."
    )
  }
  scaled <- own$name %in% c("t", "t_scale") && is.numeric(chosen[2L][[1L]]) && isTRUE(chosen[[2L]] <= 2)
  hyper <- function(inla, default, given) {
    label <- spec$responses$parts[k] %||% if (k > 1L) k
    name <- sub("%s", paste0("observation", if (length(label)) sprintf("[%s]", label)), inla$name, fixed = TRUE)
    hyper <- if (inla$kind == "above_two") {
      df_hyper(given %||% default, name, what)
    } else {
      new_hyper(inla$kind, if (scaled) sub("^sd", "scale", name) else name, given %||% default, what, if (exact) 0)
    }
    c(hyper, if (!is.null(spec$responses) || is_traced_family(own)) list(data_scale = scales$change))
  }
  hypers <- Map(hyper, family$hypers(), defaults, chosen[seq_along(defaults)])
  own <- list(name = if (scaled) "t_scale" else own$name, link = own$link, hypers = hypers, scale = scales$change)
  unit <- family$unit(family_responses(spec, frame, frame$y[rows], rows), row_sizes(spec, frame, k, rows))
  hand_to_dispersion(own, spec, chosen[[1L]], log(unit) - 2 * log(scales$change))
}

#' A family whose first hyperparameter is left to `dispersion`, if the model has that
#' @param family List: a family with its `hypers`.
#' @param spec Spec.
#' @param given Any object: the user's prior for it, which must be `NULL`.
#' @param theta Number: a rough value of it.
#' @noRd
hand_to_dispersion <- function(family, spec, given, theta) {
  if (!"dispersion" %in% spec[["wrapping"]]$sides) {
    return(family)
  }
  if (!is.null(given)) {
    abort(
      "{.code priors$observation} cannot set {.val {family$hypers[[1L]]$name}}, which {.arg dispersion} models.",
      "Give {.code priors$coef} a prior for {.val dispersion.(Intercept)}."
    )
  }
  family$hypers[[1L]] <- c(family$hypers[[1L]][c("kind", "name")], list(fixed = 0, unlisted = TRUE))
  c(family, list(first_dispersion = theta))
}

#' A user's own family with its hyperparameters, once its density has been checked where the data lie
#' @param family List from `read_family()`.
#' @param k Integer: its place.
#' @inheritParams set_native_hypers
#' @noRd
settle_custom <- function(family, given, spec, frame, group, k) {
  if (!is.null(given)) {
    abort("{.code priors$observation} does not apply to a {.fn custom_family}, whose priors are its {.arg parameters}.")
  }
  scales <- data_scales(spec, frame, group, k)
  label <- paste0("(observation", sprintf("[%s]", spec$responses$parts[k]), ")")
  hypers <- rename_hypers(family$custom$hypers, function(name) paste0(name, label))
  hypers <- lapply(hypers, c, list(data_scale = scales$change))
  theta <- lapply(hypers, function(hyper) hyper[["fixed"]] %||% hyper[["initial"]] %||% 0.3)
  eta <- stats::median(rough_rows(spec, frame, k, observed_rows(frame, k)), na.rm = TRUE) + c(0, scales$change)
  rows <- custom_rows(family$custom, link_functions[[family$link]]$inverse(eta), theta)
  below <- custom_cdf(rows, rows$mu[1L])
  for (mass in Filter(function(mass) !isTRUE(abs(mass - 1) < 0.01), custom_moments(rows)[, 1L])) {
    abort(
      "The density of the {.fn custom_family} sums to {signif(mass, 3L)}, not to one, near a {.arg mu} of
       {signif(rows$mu[1L], 3L)}.",
      "Keep all its constants, and check its {.arg support}."
    )
  }
  if (below[2L] >= below[1L] || below[1L] < 0.02) {
    abort("The response of the {.fn custom_family} must rise with {.arg mu}, which must lie in its bulk.")
  }
  family <- c(family[c("name", "link", "custom")], list(hypers = hypers, scale = scales$change))
  hand_to_dispersion(family, spec, NULL, theta[[1L]])
}
