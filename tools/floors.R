# Checks the rules of docs/architecture.md that R itself cannot: Rscript tools/floors.R
#
# 1. A file refers only to its own floor and those below.
# 2. A spec, a frame, a model or a fit is never assigned into.
# 3. That page places every file.
floors <- c("util", "model", "family", "term", "spec", "post", "fit", "api")
types <- c("spec", "frame", "model", "fit")

#' The names and fields that an assignment's target goes through, as `a$b[k]` does `a` and `b`
#' @param code Expression.
path_of <- function(code) {
  if (length(code) < 2L) {
    return(if (is.symbol(code)) as.character(code))
  }
  c(path_of(code[[2L]]), if (identical(code[[1L]], quote(`$`))) as.character(code[[3L]]) else "")
}

#' The assignments into one of the types, in some code
#' @param code Expression.
#' @return A character vector of their targets.
writes_in <- function(code) {
  if (!is.call(code)) {
    return()
  }
  verb <- deparse1(code[[1L]], backtick = FALSE)
  path <- if (verb %in% c("<-", "<<-")) utils::head(path_of(code[[2L]]), -1L)
  path <- if (verb %in% c("[[<-", "[<-", "$<-", "replace")) utils::tail(path_of(code[[2L]]), 1L) else path
  c(if (any(path %in% types)) deparse1(code[[2L]]), unlist(lapply(as.list(code), writes_in)))
}

files <- list.files("R", "[.]R$", full.names = TRUE)
height <- stats::setNames(match(sub("-.*", "", basename(files)), floors), files)
code <- lapply(stats::setNames(nm = files), function(file) Filter(is.call, as.list(parse(file, keep.source = FALSE))))
defined <- lapply(code, vapply, function(one) as.character(one[[2L]]), "")
home <- stats::setNames(rep(files, lengths(defined)), unlist(defined))

#' What is wrong with one definition
#' @param definition Call of `<-`.
#' @param file String.
faults_in <- function(definition, file) {
  used <- intersect(codetools::findGlobals(as.function(list(definition[[3L]]))), names(home))
  above <- used[which(height[home[used]] > height[[file]])]
  faults <- c(
    sprintf("refers up to %s, in %s", above, basename(home[above])),
    sprintf("assigns into %s", unique(writes_in(definition[[3L]])))
  )
  sprintf("%s: %s %s", basename(file), as.character(definition[[2L]]), faults)
}

page <- paste(readLines("docs/architecture.md"), collapse = "\n")
placed <- vapply(sub("(.*)[.]R$", "`\\1`", basename(files)), grepl, NA, page, fixed = TRUE)
faults <- c(
  sprintf("%s is not in docs/architecture.md", basename(files[!placed])),
  sprintf("%s is on no floor", basename(files[is.na(height)])),
  sprintf("%s is defined twice", names(home)[duplicated(names(home))]),
  unlist(lapply(files, function(file) lapply(code[[file]], faults_in, file)))
)
writeLines(faults)
quit(status = as.integer(length(faults) > 0L))
