# A released name or argument must stay. Accept a change to this snapshot only if it adds.
test_that("the exported names and their arguments are as released", {
  package <- asNamespace("dynla")
  names <- sort(c(getNamespaceExports(package), getNamespaceInfo(package, "S3methods")[, 3]), method = "radix")
  usage <- function(name) {
    sub("^function ", name, gsub("\\s+", " ", sub("\\s*NULL$", "", deparse1(args(package[[name]])))))
  }
  expect_snapshot(writeLines(vapply(names, usage, "")), cran = TRUE)
})
