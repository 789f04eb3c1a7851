#' @keywords internal
#' @aliases dynla-package NULL
#' @useDynLib dynla, .registration = TRUE
#' @importFrom Matrix sparseMatrix
"_PACKAGE"

# marginaleffects takes only the classes that it is told of.
.onLoad <- function(libname, pkgname) { # nolint: object_name_linter. It is R's own name.
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "dynla"))
}
