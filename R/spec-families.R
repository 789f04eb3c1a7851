# The families that a user asks for, and their hyperparameters.

#' Check families and their links
#' @param family Character vector, `stats` family object or function, or a list of those.
#' @param links List or character vector with the link of each, where `NULL` is the default.
#' @param entry String: the entry point, to which a family may be restricted.
#' @return A list of `list(name, link)`.
#' @noRd
read_families <- function(family, links = NULL, entry = "inla") {
  families <- if (is.function(family) || inherits(family, "family")) list(family) else as.list(family)
  if (!length(families)) {
    abort("{.arg family} must name at least one family.")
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
  name <- if (is.character(family)) sub("^normal$", "gaussian", tolower(family)) else family
  serves <- function(name) {
    own <- definition("family_", name)
    entry == (own[["entry"]] %||% if (isTRUE(own$joint)) "dynla" else entry)
  }
  if (isTRUE(name %in% c("pom", "ordinal", "multinomial", "dirichlet")) && !serves(name)) {
    abort(
      "The family {.val {name}} is not for {.fn {entry}}.",
      "{.fn dynla} has {.val ordinal}, {.val multinomial} and {.val dirichlet}; {.fn inla} has {.val pom}."
    )
  }
  known <- definition("family_")
  served <- is.character(name) && isTRUE(name %in% known) && serves(name)
  name <- check_choice(name, if (served) name else Filter(serves, known), "`family`")
  links <- definition("family_", name)$links
  if (is.null(link) || identical(link, "default")) {
    link <- links[1L]
  }
  list(name = name, link = check_choice(link, links, sprintf("The link of the %s family", name)))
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
    family <- definition("family_", own$name)
    if (!length(family$hypers())) {
      if (!is.null(each[[k]]) && own$name != "dirichlet" && (!several || is_choices(given))) {
        abort("{what} does not apply to the {own$name} family, which has no parameter of its own.")
      }
      zero <- if (!is.null(family[["zero"]])) family$zero(frame$y[observed_rows(frame, k)])
      return(c(own[c("name", "link")], list(hypers = list()), if (length(zero)) list(zero = zero)))
    }
    rows <- observed_rows(frame, k)
    scales <- data_scales(spec, frame, group, k)
    defaults <- family$defaults(scales$change, frame$y[rows], row_sizes(spec, frame, k, rows))
    chosen <- if (is_choices(each[[k]])) one_each(each[[k]], names(defaults), what) else each[k]
    if (all(scales$constant, is.null(chosen[[1L]]), length(rows) > 0L, is.null(family$discrete))) {
      abort(
        "The response {.var {spec$response}} is constant or has one value, so the data cannot say how much it varies.",
        "Fix that with {.code priors = list(observation = )}, if a constant is what you meant to model."
      )
    }
    hyper <- function(inla, default, given) {
      label <- spec$responses$parts[k] %||% if (k > 1L) k
      name <- sub("%s", paste0("observation", if (length(label)) sprintf("[%s]", label)), inla$name, fixed = TRUE)
      hyper <- new_hyper(inla$kind, name, given %||% default, what, static = if (own$name == "gaussian") 0)
      c(hyper, if (!is.null(spec$responses)) list(data_scale = scales$change))
    }
    hypers <- Map(hyper, family$hypers(), defaults, chosen[seq_along(defaults)])
    c(own[c("name", "link")], list(hypers = hypers, scale = scales$change))
  })
}
