#' Terms of a dynamic model
#'
#' These terms are recognised in the formula of [dynla()], beside covariates and [f()]. They are not functions that can
#' be called alone. Each has a page with its equations and default priors. Periods and sds count in
#' [steps of time][dynla-time], and innovations are independent unless an option below joins them.
#'
#' | Term | Adds |
#' |---|---|
#' | [level()] | A random walk |
#' | [trend()] | A level with a slope, which may be damped |
#' | [season()] | A pattern that repeats, and may drift |
#' | [cycle()] | A swing of no fixed length or size |
#' | [ar()], [arma()] | A stationary autoregression, with any moving average |
#' | [noise()] | An independent effect at each time |
#' | [dynamic()] | A coefficient that changes |
#' | [level_shift()] | A step or a pulse at a known time |
#' | [holidays()], [easter()], [trading_days()] | Effects of the calendar |
#' | [var1()] | A vector autoregression |
#' | [factors()] | Series that the columns of a response share |
#' | [epidemic()] | Shares of the last counts |
#' | [state()] | Any linear system |
#' | [Random effects][dynla-effects] | Intercepts and slopes by group, written as in lme4 |
#' | [s()], [te()], [ti()] | Smooth functions of covariates |
#'
#' @section Options that terms share:
#' * `sd`: a [prior][priors] or a number, and by default [scaled to the data][dynla-defaults]. 0 makes a state static,
#'   exactly. A list gives one to each state, in order or by name.
#' * `initial`: the prior of the first state, `prior_normal()` or `prior_flat()`, recycled over its parts (a level
#'   and a slope, say), or a list with one for each.
#' * `by`: a variable with one path for each of its values, from that group's first time to its last. Without `by`, rows
#'   at one time share the state.
#' * `shared`: a flag. `FALSE` gives each group its own hyperparameters.
#' * `correlated`: a flag. `TRUE` gives each group its own sd, and their innovations a correlation matrix, whose prior
#'   is uniform. That is 3 hyperparameters an sd for two groups, 6 for three and 21 for six.
#' * `name`: a string that renames the term's states.
#'
#' @section Areas on a graph:
#' With `by = area`, `graph` makes the innovations of `level()`, `trend()`, `dynamic()`, `ar()`, `arma()` or `noise()`
#' correlated between neighbours. At each time they have the precision
#' \deqn{(I - \phi C / \lambda) / \sigma^2,}{(I - phi C / lambda) / sigma^2,}
#' where \eqn{C} is the adjacency matrix, \eqn{\lambda}{lambda} its largest eigenvalue and \eqn{\sigma}{sigma} the sd.
#' * `graph` is a symmetric matrix (whose entries are used as they are), an `nb` object, a GAL or R-INLA graph file, or
#'   an `sf` layer, in which areas that touch are neighbours. Islands and separate parts are allowed.
#' * Its names or ids are matched to the areas; for a layer, they are the column that holds them. Without names, the
#'   areas must be the nodes' numbers, or a factor whose levels were put in the nodes' order and are not sorted.
#' * `phi` is a number from 0 to below 1 or a `prior_beta()`, by default uniform. Each sd has its own.
#'
#' A Gaussian model is far faster if all its terms have the same `by` and graph, it has no coefficients, and each time
#' has all the areas or none. [map_states()] draws the result, and [dynla-limits] gives the largest graph.
#'
#' @section States that jump:
#' In `level()`, `trend()`, `dynamic()` and `ar()`, `df` makes the innovations Student's t with so many degrees of
#' freedom, so that a state can stay still and then jump. It is a number, a prior, or `TRUE` for the
#' [default prior][dynla-defaults]; for `trend()`, `list(3, NULL)` gives it to the level alone. `sd` remains the
#' innovations' sd, but with a `df` of 2 or less they have none, and it is their scale. Times must lie on a grid, and
#' `df` cannot go with `graph` or `correlated`. The default method then always runs chains, which take seconds, and
#' gives no marginal likelihood.
#'
#' @examples
#' # A trend for each chick, with sds that they share.
#' dynla(log(weight) ~ trend(by = Chick), subset(ChickWeight, Diet == 2), time = Time)
#'
#' # A prior of your own, a first state and a name.
#' dynla(Nile ~ level(sd = prior_halfnormal(50), initial = prior_normal(1000, 200), name = "flow"))
#' @name dynla-terms
NULL
