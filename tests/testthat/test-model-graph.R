in_file <- function(text, encoding = "UTF-8") {
  path <- tempfile()
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  path
}

test_that("a graph reads the same from a matrix, an nb object and any dialect of file", {
  exact <- list(size = 4L, from = 1:2, to = 2:3, names = NULL)
  forms <- list(
    block_diagonal(running(5, c(1, 1, 1))[, 2:4], 0),
    Matrix::sparseMatrix(1:2, 2:3, dims = c(4, 4), symmetric = TRUE),
    structure(list(2L, c(1L, 3L), 2L, 0L), class = "nb"),
    list(n = 4, nbs = list(2, c(1, 3), 2, numeric())),
    in_file("4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n"),
    in_file("\ufeff4\r\n\r\n3 0\r\n0\t1\t1 # first\r\n1 2\r\n0 2\r\n2 1 1"),
    in_file("\ufeff4\r1 1 2\r2 2 1 3\r3 1 2\r4 0\r", "UTF-16LE")
  )
  for (form in forms) {
    expect_equal(read_graph(form, "`graph`"), exact)
  }
})

test_that("a matrix file may hold one triangle or both, counted from 0 or 1", {
  texts <- c("1 1 2\n1 2 -1\n2 2 3", "i,j,x\n0,0,2\n1,0,-1\n1,1,3\n", "1 1 2\n2 1 -1\n1 2 -1\n2 2 3e0")
  for (text in c(texts, "\ufeff1\t1\t2\r\n\r\n1;2;-1;;\r\n,,\r\n2\t2\t3\r\n")) {
    expect_equal(as.matrix(read_matrix(in_file(text), "`Cmatrix`")), matrix(c(2, -1, -1, 3), 2), ignore_attr = TRUE)
  }
})

test_that("a bad graph or file is named", {
  graphs <- c(
    "not symmetric" = "2\n1 1 2\n2 0",
    "ends within node 2" = "9e9\n1 1 2\n2 5 1",
    "Line 2.*\"a\"" = "2\n1 1 a",
    "no numbers" = "\n",
    "neighbour 7" = "2\n1 1 7\n2 0",
    "each of its 2" = "2\n1 0\n1 0"
  )
  for (cause in names(graphs)) {
    expect_input_error(read_graph(in_file(graphs[[cause]]), "`graph`"), cause)
  }
  expect_input_error(read_graph(tempdir(), "`graph`"), "name of a file")
  expect_input_error(read_matrix(in_file("1 1 2\n1 2"), "`Cmatrix`"), "Line 2")
  expect_input_error(read_matrix(in_file("1 1 2\n1 1 2"), "`Cmatrix`"), "Line 2.*repeats")
  expect_error(read_matrix(in_file("1e12 1 2"), "`Cmatrix`"), class = "dynla_error_limit")
})
