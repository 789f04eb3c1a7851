#' R-INLA's settings and catalogue
#'
#' `inla.setOption()` keeps settings until R ends. Two take effect: `scale.model.default`, the `scale.model` of every
#' [f()] walk or field that does not give its own, and `num.threads`, which [inla()] then takes. Those that cannot
#' change an answer, such as `smtp`, `inla.mode` and `inla.call`, are kept and not used. Any other is an error.
#'
#' @param ... For `inla.setOption()`, settings by name, or a name and a value. For `inla.dev.new()`, the arguments of
#'   [grDevices::dev.new()].
#' @param option Character vector of settings, or `NULL` for all.
#' @param section Character vector: the parts of `inla.models()` to print.
#' @return
#' * `inla.getOption()`: one setting's value, or a list of several. `inla.setOption()`: the old values, invisibly.
#' * `inla.models()`: a list of what is supported, by `latent` model, `likelihood`, `prior` and `link`. Each model and
#'   likelihood has a list `hyper` of its hyperparameters' `short.name`, `prior`, `param`, `initial` and `fixed`, with
#'   the functions `to.theta` and `from.theta`. `inla.list.models()` prints their names.
#' * `inla.dev.new()` opens a graphics device, if R is interactive.
#' @examples
#' old <- inla.setOption(scale.model.default = TRUE)
#' inla.getOption("scale.model.default")
#' do.call(inla.setOption, old)
#' inla.models()$latent$ar1$hyper$theta2$to.theta(0.9)
#' inla.list.models("latent")
#' @export
# nolint start: object_name_linter. These are R-INLA's names.
inla.setOption <- function(...) {
  given <- list(...)
  if (length(given) == 2L && is.null(names(given)) && is.character(given[[1L]])) {
    given <- stats::setNames(given[2L], given[[1L]][1L])
  }
  given <- check_options(given, names(default_settings), "`inla.setOption()`")
  if (!is.null(given[["scale.model.default"]])) {
    given$scale.model.default <- check_flag(given$scale.model.default, "`scale.model.default`")
  }
  read_thread_count(given[["num.threads"]])
  check_program_arguments(given[["inla.arg"]])
  old <- inla.getOption()[names(given)]
  list2env(given, inla_settings)
  invisible(old)
}

#' @rdname inla.setOption
#' @export
inla.getOption <- function(option = NULL) {
  all <- utils::modifyList(default_settings, Filter(Negate(is.null), as.list(inla_settings)))
  option <- vapply(option %||% names(all), check_choice, "", names(all), "`option`")
  if (length(option) == 1L) all[[option]] else all[option]
}

#' @rdname inla.setOption
#' @export
inla.models <- function() {
  latent <- function(name) {
    term <- list(model = name, options = list(order = if (name == "ar") 10))
    model <- latent_model(term)
    hypers <- if (name == "copy") list(beta_default(c(0, 0), "")) else if (name != "linear") model$hypers(term)
    list(doc = model[["title"]] %||% name, hyper = describe_hypers(hypers), constr = model$constr)
  }
  likelihood <- function(name) {
    family <- definition("family_", name)
    list(hyper = describe_hypers(if (name != "pom") family$hypers()), link = c("default", family$links))
  }
  listed <- function(names, describe = function(name) list()) sapply(unique(names), describe, simplify = FALSE)
  families <- listed(served_families("inla"), likelihood)
  list(
    latent = listed(definition("latent_"), latent),
    likelihood = families,
    prior = listed(c(unlist(inla_priors, use.names = FALSE), "pc", "dirichlet", "wishartkd", "table:", "expression:")),
    link = listed(gather(families, "link"))
  )
}

#' @rdname inla.setOption
#' @export
inla.list.models <- function(section = c("latent", "likelihood", "prior", "link")) {
  models <- inla.models()
  for (name in vapply(section, check_choice, "", names(models), "`section`")) {
    cat(strwrap(paste0(name, ": ", toString(names(models[[name]]))), exdent = 2L), sep = "\n")
  }
  invisible(lapply(models[section], names))
}

#' @rdname inla.setOption
#' @export
inla.dev.new <- function(...) {
  if (interactive()) {
    grDevices::dev.new(...)
  }
  invisible()
}

# nolint end

#' Each setting, with its value until it is set
#' @noRd
default_settings <- list(
  scale.model.default = FALSE, num.threads = NULL, inla.arg = NULL, blas.num.threads = 0L, smtp = "default",
  safe = TRUE, keep = FALSE, verbose = FALSE, save.memory = FALSE, internal.opt = TRUE, working.directory = NULL,
  silent = TRUE, debug = FALSE, show.warning.graph.file = TRUE, short.summary = FALSE, inla.timeout = 0,
  inla.mode = "compact", inla.call = NULL, malloc.lib = "default", numa = FALSE, disable.values.warning = FALSE,
  pardiso.license = NULL, mkl = FALSE, fmesher.evolution = 2L, fmesher.evolution.warn = FALSE,
  fmesher.evolution.verbosity = "default"
)

#' Some hyperparameters as `inla.models()` lists them
#' @param defaults List from `hyper_default()`.
#' @noRd
describe_hypers <- function(defaults) {
  describe_one <- function(default) {
    kind <- hyper_kinds[[default$kind]]
    own <- list(short.name = default$keys[1L], fixed = isTRUE(default[["fixed"]]))
    c(own, default[c("prior", "param", "initial")], list(to.theta = kind$from_inla, from.theta = kind$inla))
  }
  names <- if (length(defaults) == 1L) "theta" else sprintf("theta%d", seq_along(defaults))
  stats::setNames(lapply(defaults, describe_one), names)
}

#' The names in one part of `inla.models()`, for a help page
#' @param section String.
#' @noRd
supported_names <- function(section) toString(sprintf("`%s`", setdiff(names(inla.models()[[section]]), "default")))

#' The same for the functions that have R-INLA's names
#' @noRd
supported_functions <- function() {
  toString(sprintf("[%s()]", sort(ls(environment(inla), pattern = "^inla[.]"), method = "radix")))
}
