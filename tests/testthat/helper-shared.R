# The data sets and papers that cannot be redistributed live in the folder that DYNLA_SHARED names.
shared_file <- function(...) {
  path <- file.path(Sys.getenv("DYNLA_SHARED", test_path("..", "..", "..", "shared")), ...)
  skip_if_not(file.exists(path), paste("shared file not found:", file.path(...)))
  path
}

shared_data <- function(name) utils::read.csv(shared_file("data", paste0(name, ".csv")))

# `reference/posteriors.csv` has exact posteriors, found by brute force to about 0.02 sd: a fine grid or importance
# sampling over the hyperparameters and the states. `helper-models.R` has their models.
#
# The fit's errors against a reference case, each as a multiple of its tolerance for agreement.
# `alias` renames the reference's states and hyperparameters to the fit's.
reference_errors <- function(fit, case, alias = character()) {
  reference <- utils::read.csv(test_path("reference", "posteriors.csv"))
  reference <- reference[reference$case == case & !startsWith(reference$quantity, "variance:"), ]
  renamed <- function(name) if (name %in% names(alias)) alias[[name]] else name
  hypers <- hyperparameters(fit, scale = "log_precision")
  ours <- vapply(
    reference$quantity,
    function(quantity) {
      parts <- strsplit(quantity, "\\[|]|:")[[1]]
      row <- if (parts[1] == "log_precision") {
        hypers[hypers$name == sprintf("sd(%s)", renamed(if (quantity %in% names(alias)) quantity else parts[2])), ]
      } else if (length(parts) == 2) {
        states(fit, renamed(parts[1]))[as.integer(parts[2]), ]
      } else {
        summary(fit)$coefficients[renamed(quantity), ]
      }
      c(row$estimate, row$sd)
    },
    numeric(2)
  )
  hyper <- startsWith(reference$quantity, "log_precision")
  cbind(
    mean = (ours[1, ] - reference$mean) / reference$sd / ifelse(hyper, 0.1, 0.05),
    sd = (ours[2, ] / reference$sd - 1) / ifelse(hyper, 0.1, 0.03)
  )
}

expect_agreement <- function(fit, case, alias = character()) {
  errors <- reference_errors(fit, case, alias)
  expect_gt(nrow(errors), 3)
  expect_lt(max(abs(errors)), 1, label = paste(case, rownames(errors)[which.max(apply(abs(errors), 1, max))]))
}

# A sampled fit's errors against a reference case, in standard errors: its own Monte Carlo error and the reference's.
reference_scores <- function(fit, case) {
  errors <- reference_errors(fit, case, native_aliases[[case]])
  hyper <- startsWith(rownames(errors), "log_precision")
  size <- min(check_chains(fit)$ess, na.rm = TRUE)
  cbind(
    mean = errors[, "mean"] * ifelse(hyper, 0.1, 0.05) / sqrt(1 / size + 0.02^2),
    sd = errors[, "sd"] * ifelse(hyper, 0.1, 0.03) / sqrt(ifelse(hyper, 2, 1) / size + 0.014^2)
  )
}

check_chains <- function(fit) summary(fit)$chains
