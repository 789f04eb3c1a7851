test_that("each family has the fields that family-definitions.R asks for", {
  plain <- c("check", "linked", "moments", "cdf", "log_density", "random", "edge")
  joint <- c("read", "observed", "lower", "shares", "variance", "cdf", "log_density", "random")
  # Those of one entry point read their own thresholds, and the Gaussian's predictions have a closed form.
  for (name in setdiff(definition("family_"), c("acop", "pom"))) {
    family <- definition("family_", name)
    needed <- c("links", "size", "hypers", if (isTRUE(family$joint)) joint else plain)
    needed <- c(needed, if (is.function(family$hypers) && length(family$hypers())) c("subject", "defaults", "unit"))
    needed <- setdiff(needed, if (identical(family$entry, "inla")) "defaults")
    lacking <- setdiff(needed, c(names(family), if (name == "gaussian") c("cdf", "edge")))
    expect_identical(lacking, character(), label = paste("What", name, "lacks"))
  }
})
