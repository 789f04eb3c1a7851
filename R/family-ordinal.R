# `post-joint.R` says what a joint family's list holds. Part `k` has the predictor `threshold_k - eta`, and its `y` says
# whether the response is at most category `k`. Given the shares, the response is a multinomial one.
family_ordinal <- c(
  list(
    joint = TRUE,
    one_sided = TRUE,
    links = c("logit", "probit"),
    size = "none",
    hypers = function() list(),
    read = function(y, name, what) {
      if (!is.ordered(y)) {
        abort(
          "{what} must be an ordered factor, but is {describe(y)}.",
          "Give its order with {.code ordered(x, levels = )}."
        )
      }
      count <- nlevels(y)
      empty <- setdiff(which(tabulate(y, count) == 0L), c(1L, count))
      below <- category_dummies(y, what) %*% outer(seq_len(count), seq_len(count - 1L), `<=`)
      colnames(below) <- paste(levels(y)[-count], levels(y)[-1L], sep = "|")
      unseen <- if (length(empty)) list(empty = empty, count = sum(!is.na(y)))
      list(columns = levels(y), y = below, linked = family_binomial$linked(below, 1), unseen = unseen)
    },
    observed = function(y, size) cbind(y, 1) - cbind(0, y),
    # The lowest and highest categories each depend on one predictor, and the others on two.
    lower = function(y, rows, size, link) {
      category <- ncol(y) + 1L - rowSums(y)
      ends <- which(category %in% c(1L, ncol(y) + 1L))
      inner <- setdiff(seq_along(category), ends)
      pairs <- c(rbind(rows[cbind(inner, category[inner])], rows[cbind(inner, category[inner] - 1L)]))
      binary <- new_likelihood("binomial", link, rows[cbind(ends, pmin(category[ends], ncol(y)))], y[ends, 1L], 1)
      c(list(binary), if (length(inner)) list(new_likelihood("between", link, pairs, numeric(length(pairs)), 1, 2L)))
    },
    shares = function(eta, link) {
      below <- lapply(eta, link_functions[[link]]$inverse)
      Map(`-`, c(below, list(1)), c(list(0), below))
    }
  ),
  family_multinomial[c("variance", "cdf", "log_density", "random")]
)

#' A model in which the two thresholds around each inner category that never occurs lie just apart
#'
#' Nothing in the likelihood would stop them crossing. The gap gives the category about half an observation.
#' @param model Model.
#' @param spec,frame Lists: the model and its data.
#' @noRd
with_empty_categories <- function(model, spec, frame) {
  first <- which(!is.na(frame$y))[1L]
  for (k in spec$responses$empty) {
    gap <- 2 / (spec$responses$count + 2)
    model <- with_predictor_prior(model, first + k - 1:2, c(1, -1), gap, gap / 4)
  }
  model
}

#' Refuse thresholds that move around a category that never occurs, since nothing would keep them in order
#' @param spec Spec.
#' @noRd
check_empty_categories <- function(spec) {
  for (k in utils::head(spec$responses$empty, 1L)) {
    for (term in Filter(function(term) isTRUE(term[["by_part"]]), spec$terms)) {
      abort(
        "{term$where} moves the thresholds around the level {.val {spec$responses$columns[k]}}, which never occurs.",
        "Remove that level with {.fn droplevels}, or leave out {.code by = .category}."
      )
    }
  }
}

#' Refuse thresholds that the user has fixed out of order, which leaves a level no chance
#' @param spec Spec with its priors.
#' @param design Matrix from `mean_design()`.
#' @noRd
check_fixed_thresholds <- function(spec, design) {
  own <- colnames(design) %in% attr(design, "flat")
  known <- own & spec$fixed$precision == Inf
  # A level in the predictor holds the first threshold at zero.
  held <- sum(own) < length(spec$responses$columns) - 1L
  if (is.unsorted(c(if (held) 0, spec$fixed$mean[known]), strictly = TRUE)) {
    abort(
      "{.arg priors} fixes {.var {colnames(design)[known]}} at {spec$fixed$mean[known]}, but thresholds must
       rise{if (held) ' from the first, which is 0' else ''}.",
      "Fix only the coefficients that you mean, by their names in {.code priors$coef}."
    )
  }
}
