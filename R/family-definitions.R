# A family is a list named `family_<name>`, in a file of its own; `family-poisson.R` is the shortest. It must have:
# * `links`: its links, the default first;
# * `size`: which argument multiplies or bounds a response: "scale", "exposure", "trials" or "none";
# * `hypers()`: a list of R-INLA's defaults for its hyperparameters, which may be empty;
# * `check(y, size, what, size_what)`: stops at an invalid response; both vectors have one value a row;
# * `linked(y, size)`: a rough value of each response's predictor, under the default link;
#
# and its distribution, where `mu` is the inverse link and `theta` a list of the hyperparameters:
# * `moments(mean, variance, size, theta)`: the response's mean and variance, given those of `mu`;
# * `cdf(y, mu, size, theta)`, `log_density(y, mu, size, theta)` and `random(mu, size, theta)`;
# * `edge(y, size, theta)`: the `mu` near which `cdf(y)` falls, and its `width` under the default link;
#   and `limits`, the two ends of that fall, unless they are 1 and 0.
#
# With hyperparameters it also needs `subject`, its name in their labels; `defaults(scale, y, size)`, `dynla()`'s priors
# for them, named as `priors$observation` names them; and `unit(y, size)`, the variance on the predictor's scale when
# the first one is zero.
#
# It may be `discrete`, if its responses are counts, and then has `log_zero(mu, size, theta)`, the log probability of a
# zero, in arithmetic that can be traced; `one_sided`, if a response can bound its predictor on one side
# only, as a count of zero does; and `gcv`, if it is an exponential family with one predictor. It may have `zero(y)`,
# which `dynla()` puts in the place of a response of exactly zero; `noise`, the link of its thresholds; one `entry`
# point alone; `other_links`, the keys in `link_functions` of those of `glm()` that it takes through arithmetic;
# `scale`, the link on whose scale its response is unbounded, if that is not its default link; and its own
# `read_hypers(y, options, where)`. `post-joint.R` describes those with several predictors.
#
# One that the core lacks has `arithmetic(eta, y, size, theta)`, its log density in a form that can be traced; and, if
# it may be censored, the `lower` and `upper` of its `tails`, which are log probabilities in the same form. Its
# `variants` are functions, by R-INLA's number, which give the fields that differ. If the hyperparameters move a
# response's best predictor far from `linked()`, it has `peak(y, size, theta)`, which is that predictor.

#' @param y Numeric vector; must hold counts or `NA`.
#' @param what,family Strings.
#' @noRd
check_counts <- function(y, what, family) {
  check_rows(y < 0 | y != round(y) | y > 2^53, y, what, sprintf("a count (0, 1, 2, ...) under the %s family", family))
}

#' Whether the states' posterior is Gaussian at given hyperparameters
#' @param spec Spec.
#' @noRd
is_gaussian <- function(spec) has_normal_errors(spec) && !any(have(spec$terms, "tails"))

#' Whether each response is a linear predictor plus a normal error
#' @param spec Spec.
#' @noRd
has_normal_errors <- function(spec) {
  all(family_names(spec$families) == "gaussian", family_links(spec$families) == "identity") &&
    !is_nonlinear(spec) && is.null(spec[["wrapping"]]$censored)
}

#' Whether the rows' predictors are arithmetic on linear ones, by `predictors`, sides, `epidemic()` or totals of means
#' @param spec Spec.
#' @noRd
is_nonlinear <- function(spec) {
  !is.null(spec[["nonlinear"]]) || identical(spec[["wrapping"]]$totals, "means") ||
    "epidemic" %in% unlist(lapply(spec$terms, `[[`, "type"))
}

#' @param families List from `read_families()`, whose names are wanted.
#' @noRd
family_names <- function(families) vapply(families, `[[`, "", "name")

#' A frame in which each family's `zero` stands for its responses of exactly zero
#' @param spec,frame Lists: the model and its data.
#' @noRd
replace_zeros <- function(spec, frame) {
  for (k in which(have(spec$families, "zero"))) {
    frame <- revise_frame(frame, y = replace(frame$y, which(frame$y == 0 & frame$links == k), spec$families[[k]]$zero))
  }
  frame
}

#' @param families List from `read_families()`.
#' @noRd
family_links <- function(families) vapply(families, `[[`, "", "link")

#' The definition of one of a spec's families
#' @param spec Spec.
#' @param k Integer: which family.
#' @noRd
family_of <- function(spec, k = 1L) family_definition(spec$families[[k]])

#' @param family List: a family of a spec, whose definition is wanted.
#' @noRd
family_definition <- function(family) {
  own <- if (family$name == "custom") define_custom(family$custom) else definition("family_", family$name)
  changed <- if (!is.null(family[["variant"]])) own$variants[[family$variant]]()
  if (is.null(changed)) own else replace(own, names(changed), changed)
}

#' A family's name and link, as users give them
#' @param family List: a family of a spec.
#' @noRd
family_arguments <- function(family) {
  list(family = family[["custom"]] %||% public_family_name(family), link = link_name(family$link))
}

#' The name by which users know a family
#' @param family List: a family of a spec.
#' @noRd
public_family_name <- function(family) family_definition(family)[["name"]] %||% family$name

#' Whether the parts of a row are the predictors of one observation
#' @param spec Spec.
#' @noRd
is_joint <- function(spec) isTRUE(family_of(spec)$joint)

#' Whether some observation depends on several linear predictors, so that it has no site of its own
#' @param spec Spec.
#' @noRd
has_several_predictors <- function(spec) {
  uses <- lengths(lapply(spec[["nonlinear"]]$expressions, `[[`, "uses")) + length(spec[["wrapping"]]$sides)
  is_joint(spec) || any(uses > 1L) || identical(spec[["wrapping"]]$totals, "means")
}

#' Whether the parts are thresholds, from each of which the same terms are taken
#' @param spec Spec.
#' @noRd
is_ordinal <- function(spec) spec$families[[1L]]$name == "ordinal"

#' Whether a family gives probabilities, or densities
#' @param family List: a family of a spec.
#' @noRd
is_counted <- function(family) {
  isTRUE(family_definition(family)$discrete) || family$name %in% c("multinomial", "ordinal")
}
