# A long fit, continued without its past.
#
# A fit of many rows keeps the posterior of its model's interface in `posterior$carried`, with the position of its
# `anchor`, the count of `rows` up to that, and the frame of the `last` of them. Under it as a prior, the rows after the
# anchor are a small model of their own.

#' A model's interface and the sum of each pair in it, as further outputs; or `NULL` if it has none that can be carried
#' @param model Model.
#' @param spec,frame Its spec and frame.
#' @return A list of the `model`, and of the query's `group`.
#' @noRd
with_interface <- function(model, spec, frame) {
  count <- row_count(model$interface)
  plain <- spec$entry == "dynla" && is.null(frame$part) && !is_nonlinear(spec) && !has_spans(frame)
  if (frame$rows < carrying$rows || !count || count > carrying$states || !plain) {
    return()
  }
  pairs <- which(upper.tri(diag(count), diag = TRUE), arr.ind = TRUE)
  sums <- mix_interface(
    model, 1 * (outer(pairs[, 1L], seq_len(count), `==`) | outer(pairs[, 2L], seq_len(count), `==`))
  )
  group <- list(outputs = as.integer(output_count(model) + seq_len(nrow(pairs))), link = "identity")
  list(model = revise_model(model, outputs = c(model$outputs, list(sums))), group = group)
}

#' What a fit carries, or `NULL` if some of its interface is fixed by the rest
#' @param summary List: the `mean` and `sd` of the outputs of `with_interface()`.
#' @param frame Frame.
#' @noRd
carried_prior <- function(summary, frame) {
  count <- floor(sqrt(2 * length(summary$mean)))
  own <- cumsum(seq_len(count))
  sd <- summary$sd[own]
  variances <- replace(diag(count), upper.tri(diag(count), diag = TRUE), summary$sd^2)
  correlation <- `diag<-`((variances - outer(sd^2, sd^2, `+`)) / (2 * outer(sd, sd)), 1)
  root <- tryCatch(chol(correlation), error = function(error) NULL)
  if (!is.null(root) && isTRUE(min(diag(root)) > 1e-3 && max(sd) < 1e5 * min(sd))) {
    whitener <- t(backsolve(root, diag(count)) / sd)
    anchor <- max(frame$position)
    last <- frame_rows(frame, which(frame$position == anchor))
    list(mean = summary$mean[own], whitener = whitener, anchor = anchor, rows = frame$rows, last = last)
  }
}

#' A fit's rows after its anchor, as a fit of their own with no summaries
#' @param fit Fit that carries its past.
#' @noRd
recent_fit <- function(fit) {
  carried <- fit$posterior$carried
  spec <- fit$spec
  restart <- function(term) {
    flat <- list(mean = 0 * seq_along(term[["firsts"]]), sd = rep(Inf, length(term[["firsts"]])))
    with_fields(term, anchor = carried$anchor, initial = if (length(flat$sd)) flat, weak = NULL)
  }
  timed <- !have(spec$terms, "columns")
  terms <- replace(spec$terms, timed, lapply(spec$terms[timed], restart))
  fixed <- with_fields(spec$fixed, precision = 0 * seq_along(spec$fixed$precision))
  spec <- revise_spec(spec, terms = terms, fixed = with_fields(fixed, carried = carried[c("mean", "whitener")]))
  later <- frame_rows(fit$frame, carried$rows + seq_len(fit$frame$rows - carried$rows))
  # The states of the interface need rows, which hold no response.
  steps <- seq_len(max(lengths(lapply(terms, `[[`, "firsts")), 1L))
  first <- repeated_last_rows(list(spec = spec, frame = carried$last), carried$anchor + 1 - rev(steps))
  revise_fit(fit, spec = spec, frame = join_frames(first, later, spec))
}

#' A fit that can predict some rows: one with summaries, or the recent part of one without if the rows lie beyond it
#' @param fit Fit, which may lack summaries.
#' @param new Frame, or `NULL` for its own rows.
#' @noRd
forecasting_fit <- function(fit, new) {
  if (!lacks_summaries(fit) || is.null(new)) {
    return(open_fit(fit, averaged = TRUE))
  }
  known <- all(row_groups(fit$spec, new) %in% row_groups(fit$spec, fit$posterior$carried$last))
  if (known && min(new$position) > fit$posterior$carried$anchor) recent_fit(fit) else open_fit(fit)
}

#' @param fit Fit; were rows appended to it without a pass through its past?
#' @noRd
lacks_summaries <- function(fit) is.null(.subset2(fit, "summaries")) && !is.null(fit$posterior[["carried"]])

#' Such a fit with its reports and summaries, from one pass at its points
#' @param fit Fit.
#' @noRd
with_summaries <- function(fit) {
  task <- list(spec = fit$spec, frame = fit$frame, model = model_of(fit), probs = c(0.025, 0.975), summarised = "all")
  query <- task_query(task)
  answer <- revisit(fit, query, task$model, hyper_points(fit))
  revise_fit(fit, reports = task$model$reports, summaries = summarise_tables(answer, task, query))
}
