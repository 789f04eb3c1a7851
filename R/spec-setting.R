# A fit's own rows under other values of its covariates.

#' Those rows, as a `frame`, and which of the data's rows have `changed`
#' @param fit Fit.
#' @param own Frame: the fit's rows, with no responses.
#' @param set Any object: the user's.
#' @param columns List: those of the fit's rows, as far as it keeps them.
#' @noRd
set_covariates <- function(fit, own, set, columns) {
  spec <- fit$spec
  frame <- wide_frame(own)
  free <- Filter(function(one) one$role %in% c("covariate", "offset", "size", "weights"), spec$variables)
  reads <- lapply(free, function(one) intersect(all.vars(one$code), spec$predvars$columns))
  shifts <- Filter(function(term) identical(term[["type"]], "level_shift"), spec$terms)
  known <- c(unlist(reads), vapply(shifts, shift_name, ""), switch_columns(spec, names(set)))
  set <- read_setting(set, setdiff(known, response_names(spec)), spec, frame$rows)
  keys <- names(Filter(function(names) any(names %in% names(set)), reads))
  data <- c(set, lapply(spec$predvars[["past"]], without_time), columns)
  env <- list2env(spec$predvars$constants, parent = globalenv())
  new <- list(data = data[!duplicated(names(data))], env = env, sized = TRUE, observed = TRUE)
  values <- c(read_new_values(fit, frame, new, keys)[keys], read_switches(spec, set))
  for (key in intersect(keys, c("exposure", "trials"))) {
    check_rows(values[[key]] < 0, values[[key]], paste(quoted(key), "under `set`"), "zero or more")
  }
  other <- revise_frame(frame, values = replace(frame$values, names(values), values))
  covariates <- function(frame) {
    c(
      frame$values[keys], lapply(shifts, function(term) special_level_shift$design(term, values_of(term, frame), frame))
    )
  }
  differs <- function(a, b) {
    rowSums(cbind(if (is_text(a)) as.character(a) != as.character(b) else a != b), na.rm = TRUE) > 0L
  }
  changed <- Reduce(`|`, Map(differs, covariates(frame), covariates(other)), logical(frame$rows))
  long <- lapply(values, take_values, rep(seq_len(frame$rows), each = own$rows / frame$rows))
  list(frame = revise_frame(own, values = replace(own$values, names(long), long)), changed = changed)
}

#' A user's setting, with one value a row in each of its columns
#' @param set Any object; must be a named list, with one value or one a row for each.
#' @param known Character vector: the names that it may have.
#' @param spec Spec.
#' @param rows Count.
#' @noRd
read_setting <- function(set, known, spec, rows) {
  if (!is.list(set) || !length(set)) {
    abort("{.arg set} must be a list such as {.code list(law = 0)}, but is {describe(set)}.")
  }
  set <- tidy_columns(check_options(as.list(set), known, "`set`"))
  column <- function(x, name) {
    if (!is.atomic(x) || !NROW(x) %in% c(1L, rows) || anyNA(x)) {
      abort("{.var {name}} in {.arg set} must be one known value, or one for each of the {rows} rows.")
    }
    x <- take_values(without_time(x), rep_len(seq_len(NROW(x)), rows))
    if (is.null(spec$predvars$factors[[name]])) x else with_levels(x, spec$predvars$factors[[name]])
  }
  Map(column, set, names(set))
}
