#' A latent term, as in R-INLA
#'
#' Inside a formula, `f(index, weights, model = )` adds `weights[r] * x[index[r]]` to the linear
#' predictor of row `r`, where `x` is a Gaussian vector with one node for each value of the index.
#' The arguments, definitions and default priors are R-INLA's, under both [inla()] and [dynla()].
#'
#' @section Models:
#' | `model` | Definition | Hyperparameters |
#' |---|---|---|
#' | `"iid"` | independent, with precision `scale` times tau | `prec` |
#' | `"rw1"`, `"rw2"` | first or second differences are independent | `prec` |
#' | `"seasonal"` | sums of `season.length` neighbours are independent | `prec` |
#' | `"ar1"` | stationary autoregression | `prec` (marginal), `rho` |
#' | `"ar"` | the same, of any `order` up to 10 | `prec` (marginal), `pacf1`, ... |
#' | `"besag"` | differences between a `graph`'s neighbours are independent | `prec` |
#' | `"besagproper"` | the same, plus tau d on the diagonal | `prec`, `diag` |
#' | `"bym"` | a `"besag"` field plus noise; the nodes are the sums, then the field | `prec.unstruct`, `prec.spatial` |
#' | `"bym2"` | a scaled `"besag"` field, with the share phi of the variance, plus noise | `prec`, `phi` |
#' | `"rw2d"` | a thin plate on a lattice of `nrow` by `ncol`, numbered down each column | `prec` |
#' | `"iid1d"`, `"iid2d"`, `"iid3d"` | independent vectors, by component, in `n` nodes | `prec1`, ..., `cor` |
#' | `"iidkd"` | the same, of any `order` up to 24 | `theta1`, ... |
#' | `"meb"` | `beta x`, where `x` varies about the index with precision `scale` times tau | `beta`, `prec.u` |
#' | `"mec"` | the same, where the index varies about a normal `x` | `beta`, `prec.u`, `mean.x`, `prec.x` |
#' | `"z"` | `Z z`, where `z` has precision tau C | `prec` |
#' | `"linear"` | one coefficient, with `mean.linear` and `prec.linear` | |
#' | `"generic0"` | precision tau C | `prec` |
#' | `"generic1"` | precision tau (I - beta C / largest eigenvalue of C) | `prec`, `beta` |
#'
#' @section The nodes:
#' The nodes are the `values`, in the order given; or else the index's sorted values, or its levels. Text is sorted as
#' [factor()] sorts it. Row `k` of a `graph`, a `Cmatrix` or `scale` belongs to node `k`. Without `values`, a numeric
#' index is the number of that row, and labels are matched to a graph's names if it has them all.
#'
#' A walk takes the index's values as positions, so gaps are elapsed time, unless it is cyclic. Codes such as 202152
#' are therefore an error, as are labels whose alphabetical order is not their order in time.
#' `"seasonal"`, `"ar1"`, `"ar"` and cyclic terms close any gaps, with a warning; list every time in `values` to keep
#' them. A gap that would put later times in the wrong season is an error, unless `values` has it too.
#'
#' @section Priors:
#' Each hyperparameter has an internal scale, on which `initial` and the prior are given:
#'
#' | Name | Internal scale | Default prior |
#' |---|---|---|
#' | `prec` | log precision | `"loggamma"`, `c(1, 5e-5)` |
#' | `rho` | log((1 + rho) / (1 - rho)) | `"normal"`, `c(0, 0.15)` |
#' | `beta` | logit | `"normal"`, `c(0, 0.1)` |
#' | `pacf1`, ... | as `rho` | `"pc.cor0"`, `c(0.5, 0.5)`, then 0.4, ..., 0.1 |
#' | `diag` | log | `"loggamma"`, `c(1, 1)` |
#' | `phi` | logit | `"pc"`, `c(0.5, 0.5)`: below `u` with probability `a` |
#'
#' Under `"ar"` and `"bym2"`, `prec` has `"pc.prec"` with `u` of 3 and 1, and `a = 0.01`. [inla.models()] has every
#' default. Under `"mec"` all but `beta` are fixed unless `fixed = FALSE`.
#'
#' The precision matrix of `"iid2d"` and its like has a Wishart prior. Its `param` is the degrees of freedom `r`, the
#' diagonal of a matrix `R`, and the rest of its lower triangle by column; its mean is `r` times the inverse of `R`. The
#' hyperparameters of `"iidkd"` are the Cholesky factor of the precision: the logs of its diagonal, then the rest.
#'
#' `"loggamma"` takes the shape and rate of a gamma prior on the precision. `"normal"` takes a mean
#' and a *precision*. `"pc.prec"` takes `c(u, a)`, where the sd exceeds `u` with probability `a`.
#' The default for `prec` depends on the units of the data, and suits sds from about 0.01 to 1. [inla.pc] describes
#' `"pc.cor0"` and `"pc.cor1"`, and `"logtnormal"` is a normal on the sd.
#'
#' Any log density of the internal value can be written as text. `"table: x1 ... xn y1 ... yn"` is a spline through
#' those points, with no mass beyond them. `"expression: s = exp(-x / 2); return(log(s) - s)"` is arithmetic, in which
#' the one name that is not set stands for that value. It is never run as R code. See also [inla.rprior.define()].
#'
#' @param index Vector with one value a row, which also names the term. `NA` adds nothing to a row.
#' @param weights Numeric vector with one value a row, or `NULL` for 1. `NA` counts as 0.
#' @param model String: one of the models below.
#' @param ... Options, by their full names. One that the model does not support is an error.
#'   * `hyper`: list by hyperparameter of lists of `prior` (string), `param` (two numbers),
#'     `initial` (number) and `fixed` (flag), as in `list(prec = list(param = c(1, 0.01)))`. These
#'     four may also be given directly. `initial` matters only when `fixed`: no start is needed.
#'   * `values`: vector of the index's values; by default those that occur. `n`: their count; they are
#'     `1:n` unless that many occur.
#'   * `constr`: flag: must the nodes sum to zero? By default only for walks, `"besag"`, `"bym"` and `"bym2"`.
#'   * `extraconstr`: list of a matrix `A` and a vector `e`, for the constraints `A x = e`.
#'   * `cyclic`, `scale.model`: flags, for walks and seasons: does the last node neighbour the first,
#'     and is the precision scaled so that the typical marginal variance is 1 / tau?
#'   * `season.length`: whole number. `Cmatrix`: symmetric matrix, dense or sparse, or the name of a file
#'     of rows, columns and values. `graph`: adjacency matrix, `nb` object, or the name of an R-INLA graph file.
#'   * `scale`: numeric vector with one value a node.
#'   * `rankdef`: number: the rank deficiency, if not the model's own.
#'   * `diagonal`: number added to the diagonal of the precision; by default none.
#'   * `copy`: string: the index of another term, whose very nodes this one uses, in place of a model.
#'     They are multiplied by `beta`, which is 1 unless `fixed = FALSE`. `range`, two numbers of which the second may
#'     be `Inf`, bounds it; its internal value, 1 by default, is then the logit or the log of its place there.
#'     `same.as`, a string, names another copy whose `beta` it shares.
#'   * `control.group`: list of the `model` between groups (`"exchangeable"` by default, `"ar1"`, `"ar"`, `"rw1"`,
#'     `"rw2"`, `"besag"` or `"iid"`) and its options. Under the last five the first hyperparameter is a log
#'     precision, which is fixed at 0. `ngroup`, `nrep`: counts, if more than occur.
#' @param group,replicate Vectors of whole numbers from 1, one a row. Each value has its own copy of the nodes.
#'   Replicates are independent; groups are related by `control.group`.
#' @return A list of class `dynla_f`, which only a formula can use.
#' @seealso [dynla-terms], whose priors follow the data's units; `vignette("from-r-inla")`.
#' @examples
#' d <- data.frame(flow = c(Nile), year = 1871:1970)
#' prior <- list(prec = list(prior = "pc.prec", param = c(500, 0.01)))
#' formula <- flow ~ f(year, model = "rw1", hyper = prior)
#' fit <- inla(formula, data = d, control.family = list(hyper = prior))
#' hyperparameters(fit)
#'
#' # A linear trend, with its equation 0 = level[t] - level[t - 1] - slope[t - 1] as faked zeros.
#' # They fill a second column of the response, and `copy` lets the level appear twice in a row.
#' n <- length(BJsales)
#' none <- rep(NA, n)
#' rows <- list(
#'   y = cbind(c(BJsales, none[-1]), c(none, numeric(n - 1))), minus = c(none, rep(-1, n - 1)),
#'   level = c(1:n, 2:n), before = c(none, 1:(n - 1)), slope = c(none, 1:(n - 1))
#' )
#' prior <- list(prec = list(prior = "pc.prec", param = c(3, 0.01)))
#' faked <- inla(
#'   y ~ f(level, initial = -20, fixed = TRUE) + f(before, minus, copy = "level") +
#'     f(slope, minus, model = "rw1", constr = FALSE, hyper = prior) - 1,
#'   family = c("gaussian", "gaussian"), data = rows,
#'   control.family = list(list(hyper = prior), list(initial = 10, fixed = TRUE))
#' )
#' hyperparameters(faked)
#'
#' # The same model, as a term.
#' pc <- prior_pc(3, 0.01)
#' hyperparameters(dynla(BJsales ~ trend(sd = 0, slope_sd = pc), priors = list(observation = pc)))
#' @export
f <- function(index, weights = NULL, model = "iid", ..., group = NULL, replicate = NULL) {
  if (missing(index)) {
    abort("{.fn f} needs an index.")
  }
  name <- deparse1(substitute(index), backtick = FALSE)
  where <- sprintf("`f(%s)`", name)
  blocks <- Filter(Negate(is.null), list(group = substitute(group), replicate = substitute(replicate)))
  options <- Filter(Negate(is.null), list(...))
  if (!is.null(options[["copy"]])) {
    if (!missing(model) && !identical(model, "copy")) {
      warn("{where} is a copy, so it has the model of its source and not {describe(model)}.", kind = "input")
    }
    model <- "copy"
  }
  model <- if (is.character(model)) sub("^generic$", "generic0", tolower(model)) else model
  model <- check_choice(model, definition("latent_"), paste("`model` in", where))
  known <- definition("latent_", model)$options
  if (is.null(definition("latent_", model)$bare)) {
    known <- c(known, "hyper", "prior", "param", "initial", "fixed", "values", "n", "constr", "extraconstr", "rankdef")
    known <- c(known, "diagonal", "group", "ngroup", "control.group", "replicate", "nrep")
  }
  options <- c(with_default_options(drop_idle_options(options, known), known, model), blocks)
  options <- check_options(options, known, sprintf("%s with model \"%s\"", where, model))
  term <- list(name = name, where = where, index = substitute(index), weights = substitute(weights))
  structure(c(term, list(model = model, options = options)), class = "dynla_f")
}

#' A term's options, without those that cannot change the answer
#' @param options List.
#' @param known Character vector: those that its model has.
#' @noRd
drop_idle_options <- function(options, known) {
  if (!length(options)) {
    return(options)
  }
  # Switching off what a model does not have changes nothing.
  off <- names(options) %in% setdiff(c("constr", "cyclic", "scale.model"), known) & vapply(options, isFALSE, NA)
  on <- names(options) %in% "adjust.for.con.comp" & vapply(options, isTRUE, NA)
  idle <- off | on | names(options) %in% c("compute", "vb.correct", "debug") | vapply(options, is.null, NA)
  options[setdiff(seq_along(options), which(idle))]
}

#' The session's settings from `inla.setOption()`
#' @noRd
inla_settings <- new.env(parent = emptyenv())

#' A term's options, with a graph under its own name, and with the `scale.model` of those settings
#' @inheritParams drop_idle_options
#' @param model String.
#' @noRd
with_default_options <- function(options, known, model) {
  names(options)[names(options) == "graph.file"] <- "graph"
  if (isTRUE(inla_settings$scale.model.default) && "scale.model" %in% known && model != "seasonal") {
    options$scale.model <- options[["scale.model"]] %||% TRUE
  }
  options
}
