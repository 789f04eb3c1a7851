library(testthat)
library(dynla)

test_check("dynla")
