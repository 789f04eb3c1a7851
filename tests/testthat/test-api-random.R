for (kind in names(random_kinds)) {
  test_that(paste(kind, "ends in a sound fit or a classed condition, whatever the formula and the data"), {
    withr::local_preserve_seed()
    # It speaks when it is loaded.
    suppressMessages(loadNamespace("forecast"))
    trials <- lapply(random_seeds(40), random_trial, kind = kind)
    for (seed in seq_along(trials)) {
      expect_identical(trials[[seed]]$faults, character(), info = paste("seed", seed, trials[[seed]]$code))
    }
    # The cases are not all refused at the door.
    expect_gt(mean(vapply(trials, `[[`, NA, "answered")), 0.2)
  })
}

test_that("a malformed file gives a graph, a matrix or a classed error", {
  withr::local_preserve_seed()
  path <- withr::local_tempfile()
  files <- list(graph = "4\n1 1 2\n2 2 1 3\n3 2 2 4\n4 1 3\n", Cmatrix = "1 1 2\n1 2 -1\n2 2 2\n3 3 1\n4 4 1\n")
  words <- c("1e12", "4e7", "-1", "0", "2.5", "NA", "Inf", "\n", " ", ",", "\"", "#", "{", "\u00e9", "1e-320", "0x2")
  d <- data.frame(y = c(1, 3, 2, 5, 2, 3, 1, 4), i = 1:4)
  fits <- 0
  for (seed in random_seeds(200)) {
    set.seed(seed)
    kind <- sample(names(files), 1)
    bytes <- charToRaw(files[[kind]])
    for (accident in seq_len(sample(3, 1))) {
      at <- sample(0:length(bytes), 1)
      bytes <- pick(
        append(bytes, charToRaw(sample(words, 1)), at),
        append(bytes, as.raw(sample(0:255, 1)), at),
        c(as.raw(pick(c(0xff, 0xfe), c(0xef, 0xbb, 0xbf))), bytes),
        bytes[-at],
        bytes[seq_len(at)]
      )
    }
    writeBin(bytes, path)
    model <- c(graph = "besag", Cmatrix = "generic0")[[kind]]
    term <- as.call(c(quote(f), quote(i), model = model, setNames(path, kind)))
    judge <- function(fit) {
      fits <<- fits + inherits(fit, "dynla")
      judge_fit(fit, d[1, "i", drop = FALSE])
    }
    faults <- fault_in(inla(eval(call("~", quote(y), term)), "poisson", data = d), judge)
    expect_identical(faults, character(), info = paste("seed", seed))
  }
  expect_gt(fits, 5)
})

test_that("the harness notices an unclassed condition and an unsound fit", {
  expect_identical(fault_in(stop("plain"), identity), "plain")
  expect_identical(fault_in(as.numeric("a"), function(value) if (is.na(value)) "bad")[2], "bad")
  fit <- dynla(Nile ~ level())
  fit$summaries$reports[[1]]$sd[5] <- NaN
  expect_match(judge_fit(fit, NULL), "states are not all finite")
})
