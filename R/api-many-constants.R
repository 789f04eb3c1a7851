# A covariate may vary between the series of `dynla_many()` and be constant within one. There it is dropped.

#' The call that fits one series, without the terms that its constant covariates make needless
#' @param call Call of `dynla()`, which holds its formula.
#' @param data Data frame: the series.
#' @param newdata Any object: its new rows.
#' @return A list of the `call` and the labels of the `dropped` terms; or `NULL` if there are none.
#' @noRd
drop_constants <- function(call, data, newdata) {
  formula <- call[[2L]]
  value_of <- function(code, data) {
    code <- if (call_name(code) == "dynamic") read_special(code, list(data = data, env = env))$x else code
    tryCatch(clean_text(eval(code, data, env), ""), error = function(error) NULL)
  }
  env <- without_lags(environment(formula))
  terms <- stats::terms(formula, data = data)
  codes <- as.list(attr(terms, "variables"))[-1L]
  kept <- read_subset(call[["subset"]], nrow(data), data, env)$rows %||% seq_len(nrow(data))
  rows <- intersect(kept, which(stats::complete.cases(value_of(codes[[1L]], data))))
  latent <- vapply(codes, call_name, "") %in% setdiff(term_names(), "dynamic")
  values <- lapply(replace(codes, c(1L, which(latent)), list(NULL)), function(code) {
    x <- value_of(code, data)
    if (is_plain_column(x) && length(x) == nrow(data)) unique(x[rows][!is.na(x[rows])])
  })
  zero <- vapply(values, function(x) length(x) == 1L && !is_text(x) && x == 0, NA)
  constant <- lengths(values) == 1L & (zero | vapply(codes, call_name, "") != "dynamic")
  uses <- attr(terms, "factors") > 0L
  # An interaction with a constant is zero, or a multiple of the rest of it, which the model may have anyway.
  needless <- apply(uses, 2L, function(own) {
    rest <- own & !constant
    any(own & zero) || (any(own & constant) && (!any(rest) || any(colSums(uses != rest) == 0L)))
  })
  dropped <- colnames(uses)[needless]
  if (!length(dropped)) {
    return()
  }
  inform("{.var {dropped}} {?does/do} not vary in this series, so {?it is/they are} left out.")
  for (k in which(constant & rowSums(uses[, needless, drop = FALSE]) > 0L & is.list(newdata))) {
    if (all(all.vars(codes[[k]]) %in% names(newdata)) && !all(value_of(codes[[k]], newdata) %in% values[[k]])) {
      warn(
        "{.var {deparse1(codes[[k]])}} takes another value in {.arg newdata}, whose effect this series does not show.
         The forecast leaves it out.",
        kind = "input"
      )
    }
  }
  formula[[3L]] <- Reduce(function(rest, label) call("-", rest, str2lang(label)), dropped, formula[[3L]])
  call[[2L]] <- stats::formula(stats::terms(formula, data = data, simplify = TRUE))
  list(call = call, dropped = dropped)
}
