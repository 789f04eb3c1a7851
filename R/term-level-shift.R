# A level shift is a coefficient, so it has columns of the design and no path.
special_level_shift <- list(
  arguments = function(at = NULL, steps = NULL) NULL,
  positional = 1L,
  prepare = function(term, context) {
    what <- paste("`at` in", term$where)
    clock <- context$clock
    at <- read_one_time(term$options$at, clock, what, "Write one term for each shift.")
    term$from <- first_position(at, clock)
    term$to <- if (!is.null(term$options$steps)) term$from + term_option(
      term, "steps", check_number, min = 0, open = TRUE
    )
    observed <- range(context$frame$position[!is.na(context$frame$y)])
    if (term$from <= observed[1L] - isTRUE(term[["to"]] > observed[1L]) || term$from > observed[2L]) {
      ends <- trimws(format(clock_times(clock, observed)))
      abort(
        "{what} is {format(at)}, but must lie after the first observation, at {ends[1L]}, and by the last, at
         {ends[2L]}."
      )
    }
    several <- sum(vapply(context$terms, function(other) identical(other$type, "level_shift"), NA)) > 1L
    name <- term$name %||% if (several) paste0("shift_", format(at)) else "shift"
    c(term, list(columns = if (is.null(term$levels)) name else paste0(name, ":", term$levels), times = "any"))
  },
  design = function(term, values, frame) {
    own <- if (is.null(term$levels)) 1 else outer(as.character(values$by), term$levels, `==`)
    given <- rep_len(frame$values[[switch_key(term)]] %||% NA, frame$rows)
    on <- ifelse(is.na(given), frame$position >= term$from & frame$position < term[["to"]] %||% Inf, given)
    matrix(as.double(on * own), frame$rows, dimnames = list(NULL, term$columns))
  }
)

#' The name of a level shift's coefficient, without any group
#' @param term List from `prepare_special()`.
#' @noRd
shift_name <- function(term) {
  substr(term$columns[1L], 1L, nchar(term$columns[1L]) - if (is.null(term$levels)) 0L else nchar(term$levels[1L]) + 1L)
}

#' The key under which new rows hold their own values of a level shift
#' @inheritParams shift_name
#' @noRd
switch_key <- function(term) paste("switch", shift_name(term))
