#' The most latent nodes that a model may have
#' @noRd
max_nodes <- 5e7

#' Refuse a number of nodes past the limit, before anything of that size is made
#' @param count Number.
#' @param what String that names the term.
#' @noRd
check_size <- function(count, what) {
  if (count > max_nodes) {
    abort("{what} would have {format(count)} latent nodes; the limit is {format(max_nodes)}.", kind = "limit")
  }
  count
}

#' Join a response and components into the engine's model
#' @param response List from `read_response()`.
#' @param components List of components.
#' @param offset Numeric vector, one a row or one for all.
#' @return A list of `model`, which the engine reads, and `layout`, which says what its parts mean.
#' @noRd
assemble <- function(response, components, offset) {
  sizes <- vapply(components, function(one) as.double(one$size), 0)
  names(sizes) <- vapply(components, `[[`, "", "name")
  if (check_size(sum(sizes), "The model") == 0) {
    abort("The formula has no terms to estimate.")
  }
  before <- function(counts) cumsum(c(0L, counts))[seq_along(counts)]
  parts <- c(response$likelihoods, components)
  first_hypers <- before(lengths(lapply(parts, `[[`, "hypers")))
  own <- seq_along(response$likelihoods)
  bases <- before(sizes)[match(vapply(components, `[[`, "", "owner"), names(sizes))]
  placed <- Map(place, components, bases, before(lengths(lapply(components, `[[`, "blocks"))), first_hypers[-own])
  likelihoods <- Map(
    function(one, first) {
      c(one[c("family", "link", "rows", "y", "size")], list(hypers = first + seq_along(one$hypers)))
    },
    response$likelihoods,
    first_hypers[own]
  )

  reports <- gather(placed, "reports")
  counts <- vapply(reports, function(report) as.integer(report$rows$count), 0L)
  locate <- function(report, first, count) c(report[names(report) != "rows"], list(outputs = first + c(1L, count)))
  model <- list(
    nodes = sum(sizes),
    hypers = gather(parts, "hypers"),
    blocks = gather(placed, "blocks"),
    likelihoods = likelihoods,
    outputs = c(list(sheet(response$rows, gather(placed, "loading"), offset)), lapply(reports, `[[`, "rows")),
    penalties = gather(placed, "penalties"),
    constraints = gather(placed, "constraints"),
    log_constant = sum(vapply(components, `[[`, 0, "log_constant"))
  )
  layout <- list(
    rows = response$rows,
    links = response$links,
    sizes = sizes,
    reports = Map(locate, reports, response$rows + before(counts), counts)
  )
  list(model = model, layout = layout)
}

#' Renumber a component's nodes, blocks and hyperparameters for the whole model
#' @param one Component.
#' @param base,first_block,first_hyper Numbers of each that come before the component's own.
#' @noRd
place <- function(one, base, first_block, first_hyper) {
  place_strand <- function(strand) {
    strand$base <- base
    strand$block <- strand$block + first_block
    strand
  }
  place_sheet <- function(sheet) {
    sheet$strands <- lapply(sheet$strands, place_strand)
    if (!is.null(sheet$block)) {
      sheet$block <- sheet$block + first_block
    }
    sheet
  }
  list(
    loading = lapply(one$loading, place_strand),
    reports = lapply(one$reports, function(report) `[[<-`(report, "rows", place_sheet(report$rows))),
    penalties = lapply(one$penalties, place_sheet),
    constraints = lapply(one$constraints, place_sheet),
    blocks = lapply(one$blocks, function(block) `[[<-`(block, "hypers", block$hypers + first_hyper))
  )
}

#' The outputs of a report in a layout
#' @param report List with the first and last of its `outputs`.
#' @noRd
outputs_of <- function(report) report$outputs[1L]:report$outputs[2L]
