# A family is a list named `family_<name>`, with:
# * `links`: its links, the default first;
# * `size`: which argument multiplies or bounds a response: "scale", "exposure" or "trials";
# * `hypers()`: its hyperparameters' defaults, and `subject`, its name in their labels;
# * `check(y, size, what, size_what)`: stops at an invalid response; both vectors have one value a row;
# * `linked(y, size)`: a rough value of each response's predictor.

family_gaussian <- list(
  links = "identity",
  size = "scale",
  subject = "the Gaussian observations",
  hypers = function() list(precision_default()),
  check = function(y, size, what, size_what) {
    check_rows(!is.na(y) & size == 0, size, size_what, "positive")
    check_rows(abs(y) > 1e100, y, what, "smaller than 1e100", "Change its units.")
  },
  linked = function(y, size) y
)

family_poisson <- list(
  links = "log",
  size = "exposure",
  hypers = function() list(),
  check = function(y, size, what, size_what) {
    check_counts(y, what, "poisson")
    check_rows(y > 0 & size == 0, size, size_what, "positive where the count is")
  },
  linked = function(y, size) log((y + 0.5) / size)
)

family_binomial <- list(
  links = "logit",
  size = "trials",
  hypers = function() list(),
  check = function(y, size, what, size_what) {
    check_counts(y, what, "binomial")
    check_rows(!is.na(y) & size != round(size), size, size_what, "whole numbers")
    check_rows(y > size, y, what, paste("at most the number of trials,", size_what))
  },
  linked = function(y, size) log((y + 0.5) / (size - y + 0.5))
)

#' @param y Numeric vector; must hold counts or `NA`.
#' @param what,family Strings.
#' @noRd
check_counts <- function(y, what, family) {
  check_rows(y < 0 | y != round(y) | y > 2^53, y, what, sprintf("a count (0, 1, 2, ...) under the %s family", family))
}

#' Check families and their links
#' @param family Character vector, `stats` family object or function, or a list of those.
#' @param links List or character vector with the link of each, where `NULL` is the default.
#' @return A list of `list(name, link)`.
#' @noRd
read_families <- function(family, links = NULL) {
  families <- if (is.function(family) || inherits(family, "family")) list(family) else as.list(family)
  if (!length(families)) {
    abort("{.arg family} must name at least one family.")
  }
  if (!length(links) %in% c(0L, length(families))) {
    abort("{.arg link} must have one entry for each of the {length(families)} famil{?y/ies}.")
  }
  lapply(seq_along(families), function(k) read_family(families[[k]], if (length(links)) links[[k]]))
}

read_family <- function(family, link) {
  if (is.function(family)) {
    family <- user_code(family(), "`family`")
  }
  if (inherits(family, "family")) {
    link <- link %||% family$link
    family <- family$family
  }
  name <- if (is.character(family)) sub("^normal$", "gaussian", tolower(family)) else family
  name <- check_choice(name, definition("family_"), "`family`")
  links <- definition("family_", name)$links
  if (is.null(link) || identical(link, "default")) {
    link <- links[1L]
  }
  list(name = name, link = check_choice(link, links, sprintf("The link of the %s family", name)))
}
