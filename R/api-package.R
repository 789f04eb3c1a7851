#' @keywords internal
#' @aliases dynla-package NULL
#' @useDynLib dynla, .registration = TRUE
#' @importFrom Matrix sparseMatrix
"_PACKAGE"
