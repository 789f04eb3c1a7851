#' A component: the nodes of one term, with their prior and their part in the predictor
#' @param name String that names it in messages.
#' @param size Number of nodes.
#' @param loading List of `triplets()`, whose rows are the data's.
#' @param reports List of the states to summarise. Each has a `name` and the sparse `rows`, and either
#'   the `time` or the `position` and `group` of each row.
#' @param penalties,constraints Lists of sparse rows.
#' @param hypers List of hyperparameters.
#' @param parametrisation List from `tape_parametrisation()`, or `NULL` if nothing depends on hyperparameters.
#' @param log_constant Number: the part of the prior's log normalising constant that the parametrisation lacks.
#' @param owner String: the component whose nodes the triplets refer to.
#' @param term String: what its part in the predictor is called, unless each of the `loading` has its own.
#' @param interface Sparse rows: its last states, through which alone the past bears on later rows; or `NULL`.
#' @noRd
new_component <- function(name, size, loading, reports, penalties = list(), constraints = list(), hypers = list(),
                          parametrisation = NULL, log_constant = 0, owner = name, term = NULL, interface = NULL) {
  constructed(
    size = length(size) == 1L && size >= 0,
    penalties = all(have(penalties, "tag")),
    parametrisation = is.null(parametrisation) || !is.null(parametrisation[["tag"]])
  )
}

#' A likelihood: the observations of one family, as the core reads them
#' @param family,link Strings: the core's names for them.
#' @param rows Integer vector: the predictor of each observation, or its `predictors` in turn.
#' @param y,size Numeric vectors, one for each of `rows`; one size may stand for all.
#' @param predictors Count: how many each observation has.
#' @param hypers List of hyperparameters.
#' @param exact Number: a precision on the scale of the data, if the observations have no error; or `NULL`.
#' @param parametrisation List from `tape_parametrisation()` that adds a joint prior of `hypers`; or `NULL`.
#' @param traced List from `trace_family()`, or `NULL`.
#' @param weight Numeric vector like `size`: the multiplier of each log-likelihood.
#' @param wrapped List from `lower_wrapping()`, or `NULL`.
#' @noRd
new_likelihood <- function(family, link, rows, y, size, predictors = 1L, hypers = list(), exact = NULL,
                           parametrisation = NULL, traced = NULL, weight = 1, wrapped = NULL) {
  constructed(y = length(y) == length(rows), size = length(size) %in% c(1L, length(y)))
}
