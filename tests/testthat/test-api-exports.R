# A program that follows the help pages must keep working, so a change to this snapshot needs a look at NEWS.md.
test_that("the exported names and their arguments are as released", {
  package <- asNamespace("dynla")
  methods <- getNamespaceInfo(package, "S3methods")
  internal <- methods[, 1] %in% setdiff(ls(package), getNamespaceExports(package)) | methods[, 2] == "dynla_traced"
  names <- sort(c(getNamespaceExports(package), methods[!internal, 3]), method = "radix")
  usage <- function(name) {
    sub("^function ", name, gsub("\\s+", " ", sub("\\s*NULL$", "", deparse1(args(package[[name]])))))
  }
  expect_snapshot(writeLines(vapply(names, usage, "")), cran = TRUE)
})
