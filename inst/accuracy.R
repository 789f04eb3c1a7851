# The largest errors on each reference case, as multiples of the tolerances for agreement.
# Usage, from the source tree: Rscript inst/accuracy.R
library(dynla)
library(testthat)
invisible(source_test_helpers("tests/testthat", env = globalenv()))

cases <- list(
  van = list(fit_vans()),
  nile = list(fit_nile()),
  nile_default = list(suppressWarnings(fit_nile(c(1, 5e-5)))),
  market_share = list(fit_market_share(), market_share_names),
  mumps = list(fit_mumps(), mumps_names),
  tokyo_rw1 = list(fit_tokyo("rw1", 0.01)),
  tokyo_rw2 = list(fit_tokyo("rw2", 5e-5))
)
worst <- Map(
  function(case, name) {
    errors <- abs(reference_errors(case[[1L]], name, unlist(case[-1L])))
    hyper <- startsWith(rownames(errors), "log_precision")
    c(state = apply(errors[!hyper, , drop = FALSE], 2L, max), hyper = apply(errors[hyper, , drop = FALSE], 2L, max))
  },
  cases,
  names(cases)
)
print(round(do.call(rbind, worst), 2L))
