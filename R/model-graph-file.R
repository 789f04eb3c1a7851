#' The neighbours of each node in a graph file, as an `nb` object
#'
#' The file holds the number of nodes and then, for each, its id, its count of neighbours and their ids. That is
#' R-INLA's format, and the GAL of GeoDa and spdep, whose first line may also be 0, that number, a layer and a key.
#' Ids that count from 0 or from 1 are the nodes' numbers. Any others are their names.
#' @param path String: the file's name, or its numbers.
#' @param what String.
#' @noRd
read_graph_file <- function(path, what) {
  written <- length(path) == 1L && grepl("^\\s*[0-9]+\\s[0-9[:space:]]+$", path) && !file.exists(path)
  lines <- if (written) strsplit(trimws(path), "\\s+") else read_words(path, what)
  keyed <- length(lines) && lines[[1L]][1L] == "0" && length(lines[[1L]]) > 1L
  lines[seq_len(keyed)] <- lapply(lines[seq_len(keyed)], `[`, 2L)
  words <- unlist(lines, use.names = FALSE)
  numbers <- suppressWarnings(as.double(words))
  malformed <- function(why) abort("The graph in {.file {path}}, for {what}, is malformed: {why}.")
  # Among ids that are numbers, a word is a slip.
  if (!keyed && !isTRUE(is.na(numbers[2L]) && length(words) > 1L)) {
    as_number_lines(lines, path, what)
  }
  starts <- node_starts(numbers, malformed)
  keys <- if (anyNA(numbers[starts])) words else numbers
  if (anyDuplicated(keys[starts])) {
    malformed(sprintf("it must list each of its %d nodes once", length(starts)))
  }
  starts <- if (is.numeric(keys)) starts[order(keys[starts])] else starts
  counts <- numbers[starts + 1]
  listed <- rep(starts + 1, counts) + sequence(counts)
  to <- match(keys[listed], keys[starts])
  for (k in utils::head(which(is.na(to)), 1L)) {
    pair <- words[c(rep(starts, counts)[k], listed[k])]
    malformed(sprintf("node %s has the neighbour %s, which is not listed", pair[1L], pair[2L]))
  }
  counted <- is.numeric(keys) && keys[starts[1L]] %in% 0:1 && all(diff(keys[starts]) == 1)
  neighbours <- unname(split(to, factor(rep(seq_along(starts), counts), seq_along(starts))))
  structure(neighbours, class = "nb", region.id = if (!counted) words[starts])
}

#' The place of each node's id among the words of a graph file
#' @param numbers Numeric vector: those words, with `NA` for any that is no number.
#' @param malformed Function of a string, which stops.
#' @noRd
node_starts <- function(numbers, malformed) {
  is_count <- is.finite(numbers) & numbers >= 0 & numbers == round(numbers)
  size <- numbers[1L]
  if (!is_count[1L] || size < 1) {
    malformed("it must start with the count of nodes")
  }
  starts <- numeric(min(size, length(numbers)))
  at <- 2
  for (k in seq_along(starts)) {
    if (!isTRUE(is_count[at + 1]) || at + 1 + numbers[at + 1] > length(numbers)) {
      malformed(sprintf("it ends within node %d of %.0f, or lacks the count of its neighbours", k, size))
    }
    starts[k] <- at
    at <- at + 2 + numbers[at + 1]
  }
  if (at <= length(numbers)) {
    malformed(sprintf("it goes on after its %.0f nodes", size))
  }
  starts
}
