#' Vectors, shares and categories
#'
#' Under [dynla()] a response may have several columns or categories. Each then has its own predictor, and every term
#' and coefficient has one copy a column, with its own hyperparameters: `a:x`, `sd(level[a])`. In [states()] the column
#' is the `group`.
#'
#' | `family` | Response | Predictors |
#' |---|---|---|
#' | any others, one for all the columns or one each | `cbind(a, b)`, with any values missing | one a column |
#' | `"dirichlet"` | `cbind(a, b, c)`: positive shares | each share's log concentration |
#' | `"multinomial"` | a factor, or a matrix of counts | each category's log odds against the first |
#' | `"ordinal"` | an ordered factor | `P(y <= k) = F(threshold_k - eta)`, logit or probit |
#'
#' The last three take up to 15 predictors, and a row of theirs is whole or missing. Shares in percent, or whose sum is
#' within 3% of the whole, are rescaled. Several families beside `f()` terms, with at most one value a row, keep
#' R-INLA's meaning instead, in which the columns share their terms.
#'
#' @section Joining the columns:
#' * `by = .category` gives a term one path a column, with shared hyperparameters.
#' * `correlated = TRUE` gives the columns' innovations a full covariance. With `by`, it correlates the groups instead.
#' * [var1()] lets each column's state depend on the last states of them all.
#' * [factors()] gives them common series, with estimated loadings.
#' * A [state()] whose `loading` has one row for each column is one system for them all.
#' * With [`predictors`][dynla-predictors], each column can be its own arithmetic on shared states.
#'
#' @section Shares:
#' The data may not tell a Dirichlet's own noise from that of its states, and under flat first states its posterior
#' would then be improper. So in a dynamic model the mean of the log concentrations at the first observed time gets a
#' normal prior, with sd 1.5 about a value that the changes between rows suggest, or that the fit shows if it
#' is sure. A slope or a covariate could still take later times' concentrations to infinity, so the same normal's log
#' density, less its constant, is also averaged over all the observations and added. The marginal likelihood includes
#' that penalty. There is neither if the levels have priors of yours, and `priors = list(observation = prior_normal())`
#' sets the first alone.
#'
#' @section Ordinal responses:
#' Terms, covariates and offsets enter `eta`, and have no copies. The thresholds are coefficients named `low|mid`. A
#' term with `by = .category` is added to each threshold instead, and a level there takes their place; a level in `eta`
#' fixes the first at zero. Thresholds that cross give the category between them no likelihood, and predictions and
#' simulations reject such draws: `predict()` at each time alone, and `simulate()` over the whole path. The two
#' thresholds around a category that never occurs are held just apart, so they cannot have terms of their own.
#'
#' @section Results:
#' [predict.dynla()] and [one_step()] have one row for each `category` of each row, and [fitted.dynla()] and
#' [residuals.dynla()] one column. Under the three joint families `type = "response"` gives the shares, whose estimates
#' sum to one, and `type = "link"` the predictors. An ordinal response has one quantile residual a row.
#'
#' Those families take the Gaussian strategy, with its corrected mean, or [chains][dynla-methods] where each time has
#' little data. Their predictions and criteria come from up to 4,000 quasi-random points a row.
#' @examples
#' dynla(cbind(mdeaths, fdeaths) ~ level(correlated = TRUE) + season(12, sd = 0), family = "poisson")
#'
#' seats <- dynla(cbind(drivers, front, rear) ~ law + level(by = .category), Seatbelts, "multinomial")
#' predict(seats, data.frame(law = 1), type = "response")
#' @name dynla-columns
#' @aliases .category
NULL
